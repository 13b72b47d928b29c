//! The small operations that the standard library asks of the runtime, and of its host.

/// The type of an operand or a result of a [`Service`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Int,
    Real,
    String,
}

/// None has a derivative, and none makes a call undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Service {
    /// Each of these five gives a state of [`crate::hash`] one more node.
    HashInt,
    HashSized,
    HashBlock,
    HashReal,
    HashString,
    BitsOfReal,
    RealOfBits,
    /// `x * y + z`, rounded once.
    MultiplyAdd,
    /// The nearest real to a decimal numeral, or a NaN.
    ParseReal,
    /// Writes to standard error, unless output is muted.
    PrintError,
    /// Some of standard input from this offset on, which is nothing only at its end.
    ReadInput,
    /// Takes an int that it ignores.
    CountArguments,
    Argument,
    /// Microseconds of processor time. Takes an int that it ignores.
    Clock,
    /// Stops the call, with this status.
    Exit,
}

impl Service {
    /// Each with the name that the prelude knows it by, in order.
    pub const ALL: [(Self, &str); 15] = [
        (Self::HashInt, "hash_int"),
        (Self::HashSized, "hash_sized"),
        (Self::HashBlock, "hash_block"),
        (Self::HashReal, "hash_real"),
        (Self::HashString, "hash_string"),
        (Self::BitsOfReal, "bits_of_real"),
        (Self::RealOfBits, "real_of_bits"),
        (Self::MultiplyAdd, "multiply_add"),
        (Self::ParseReal, "parse_real"),
        (Self::PrintError, "print_error"),
        (Self::ReadInput, "read_input"),
        (Self::CountArguments, "count_arguments"),
        (Self::Argument, "argument"),
        (Self::Clock, "clock"),
        (Self::Exit, "exit"),
    ];

    /// Its one to three operands, and its result if it has one.
    pub fn signature(self) -> (&'static [Sort], Option<Sort>) {
        use Sort::{Int, Real, String};
        match self {
            Self::HashInt | Self::HashSized | Self::HashBlock => (&[Int, Int], Some(Int)),
            Self::HashReal => (&[Int, Real], Some(Int)),
            Self::HashString => (&[Int, String], Some(Int)),
            Self::BitsOfReal => (&[Real], Some(Int)),
            Self::RealOfBits => (&[Int], Some(Real)),
            Self::MultiplyAdd => (&[Real, Real, Real], Some(Real)),
            Self::ParseReal => (&[String], Some(Real)),
            Self::PrintError => (&[String], None),
            Self::ReadInput | Self::Argument => (&[Int], Some(String)),
            Self::CountArguments | Self::Clock => (&[Int], Some(Int)),
            Self::Exit => (&[Int], None),
        }
    }

    /// Whether it reaches the host. Any other is a function of its operands, which [`Self::compute`] is.
    pub fn is_external(self) -> bool {
        use Service::{Argument, Clock, CountArguments, Exit, PrintError, ReadInput};
        matches!(self, PrintError | ReadInput | CountArguments | Argument | Clock | Exit)
    }

    /// The bits of its result, from those of its operands and the bytes of the one that is a string.
    #[inline]
    pub fn compute(self, [first, second, third]: [u64; 3], string: &[u8]) -> Option<u64> {
        use crate::hash::{Node, absorb};
        Some(match self {
            Self::HashInt => absorb(first, Node::Int(second.cast_signed())),
            Self::HashSized => absorb(first, Node::Sized((second ^ second >> 32) as u32)),
            Self::HashBlock => absorb(first, Node::Block(second.cast_signed())),
            Self::HashReal => absorb(first, Node::Real(f64::from_bits(second))),
            Self::HashString => absorb(first, Node::String(string)),
            Self::BitsOfReal | Self::RealOfBits => first,
            Self::MultiplyAdd => {
                f64::from_bits(first).mul_add(f64::from_bits(second), f64::from_bits(third)).to_bits()
            }
            Self::ParseReal => String::from_utf8_lossy(string).parse().unwrap_or(f64::NAN).to_bits(),
            Self::PrintError
            | Self::ReadInput
            | Self::CountArguments
            | Self::Argument
            | Self::Clock
            | Self::Exit => return None,
        })
    }
}

/// What a call may see of the process that runs it, besides standard output.
pub trait Process {
    fn print_error(&self, text: &[u8]);

    /// Some of the input from `offset` on. A call asks for each byte once, in order.
    fn read_input(&self, offset: usize) -> std::io::Result<Vec<u8>>;

    /// The program's name comes first.
    fn arguments(&self) -> &[String];

    fn microseconds(&self) -> u64;
}
