//! The operations that the prelude cannot write for itself.
//!
//! In the signatures, `'num` is `int` or `real`, and `'data` is a type with no function in it.

use super::{Exceptions, Failure};
use crate::primitive::{Comparison, Foreign, Primitive};
use mljit_runtime::service::Service;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    /// A row of the table, with its domain and kinks.
    Primitive(Primitive),
    /// `real -> … -> real`: a function of the host's.
    Foreign(Foreign),
    /// Whichever row suits the type of the first operand, `'num`.
    Overloaded { int: Primitive, real: Primitive },
    /// `unit -> 'num`
    Zero,
    /// `'data -> 'data -> bool`, structurally.
    Relation(Comparison),
    /// `'data -> 'data -> int`, giving -1, 0 or 1.
    Compare,
    /// `'a -> 'a -> bool`: `==`. What is on the heap is compared by address, and all else by its parts.
    Same,
    /// The same, but it compares no real: it is false of any value that holds one outside the heap.
    Identical,
    /// `unit -> 'a`: fills a mutable field that is written before anything reads it.
    Placeholder,

    /// `'a array -> int`
    Length,
    /// `'a array -> int -> 'a`
    Get,
    /// `'a array -> int -> 'a -> unit`
    Set,
    /// [`Builtin::Get`] with an index that the prelude knows to be in range.
    GetUnchecked,
    /// `int -> 'a array`, with a size that is not negative. Each element must be given by
    /// [`Builtin::Initialise`], once, before anything reads it.
    Allocate,
    /// `'a array -> int -> 'a -> unit`, with an index in range.
    Initialise,

    /// `('operands -> unit) -> 'operands -> unit`, where the operands are three sizes and three real arrays.
    /// It means the function applied to them, which must add the product of the last two arrays to the
    /// first. The compiler calls a kernel instead.
    MatrixProduct,

    /// `string -> 'a`: fails with this message. An exception that holds a string holds the message,
    /// unless a second operand gives another.
    Fail(Failure),
    /// `bool -> string -> 'a -> unit`: fails unless the condition holds. The message is a
    /// literal, in which each `{}` stands for the next int or real of the third argument.
    /// See [`super::split_requirement`].
    Require(Failure),
    /// `exn -> 'a`
    Raise,
    /// `(unit -> 'a) -> unit -> int * int * exn * 'a`: a kind and a site, and then an exception if the
    /// kind is not 0, or else the value. It catches at least these exceptions.
    Catch(Exceptions),
    /// `int -> int -> exn -> 'a`: passes on what a [`Builtin::Catch`] in the same function gave.
    Reraise,
    /// `(unit -> 'a) -> unit -> int * 'a`: the value if the int is 0, and otherwise nothing to read.
    Attempt,
    /// `exn -> string`, as OCaml's `Printexc.to_string`.
    Describe,

    /// `string -> string -> string`
    Concat,
    /// `string -> int`
    StringLength,
    /// `string -> int -> int`, with an index in range.
    ByteAt,
    /// `char array -> int -> int -> string`: so many elements from a start, all in range.
    Pack,
    /// `string -> 'a -> string`: one `printf` conversion, such as `"%-8.3f"`, of an int, a real
    /// or a string.
    Format,
    /// `real -> string`, as OCaml's `string_of_float`.
    StringOfReal,
    /// `'data -> string`, as a literal.
    Show,
    /// `string -> unit`
    Print,
    /// `unit -> unit`
    Flush,
    /// `int -> unit`: adds to a count, and nothing is printed while that is above zero.
    Mute,
    /// With the operands and the result that it says, or `unit` for no result.
    Service(Service),
    /// `int -> int -> 'data -> int`: gives a state of the hash the nodes at this depth of the value.
    Hash,

    /// `('data_a -> 'data_b) -> 'data_a -> 'data_a -> 'data_b * 'data_b`
    Jvp,
    /// `('data_a -> 'data_b) -> 'data_a -> 'data_b -> 'data_b * 'data_a`
    Vjp,
    /// `(real array -> real array) -> real array -> real array * real array array`, in forward mode.
    JacobianColumns,
    /// The same, in reverse mode.
    JacobianRows,
    /// `unit -> int`: how many derivatives enclose this.
    Nesting,
    /// `int -> int`: makes this the current region, and gives the one that was. Regions are numbered
    /// 0 outside every derivative, and then by the even numbers in the order of their entry.
    SwapRegion,
    /// `'a ref -> bool`: whether it was made in the current region or a later one, and so may be written.
    InRegion,
    /// `'data -> 'data`
    StopGradient,
    /// `('data_a -> 'data_b) -> 'data_a -> 'data_b`
    Checkpoint,
    /// `('data_a -> 'data_b) -> 'data_a -> 'data_b`: a call in which nothing varies, not even a capture.
    /// Its result may share parts with those, so it must go straight to [`Builtin::StopGradient`].
    Detached,
    /// `('data -> real) -> ('data -> 'data) -> 'data -> real`
    WithGradient,
}
