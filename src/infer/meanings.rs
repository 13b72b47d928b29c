//! What the names in the text turned out to mean, for tools that work on the syntax tree.

use crate::ir::typed::{Builtin, TypeId, Var};
use crate::support::source::{Author, FileId, Span};
use rustc_hash::FxHashSet;

/// Each name is known by its span, which leaves out the modules that qualify it.
#[derive(Clone, Debug, Default)]
pub struct Meanings {
    /// Each file comes after those that it names, with the name of its module if it is one.
    pub files: Vec<(FileId, Option<String>)>,
    /// The names that a `let` defines, where it first writes them.
    pub binders: Vec<(Span, Var)>,
    /// The uses of values. Those inside a definition come before those of it, recursion aside.
    pub uses: Vec<(Span, Referent)>,
    /// The declarations and the uses of type names, with the type at its own parameters and who
    /// declared it.
    pub types: Vec<(Span, TypeId, Author)>,
    /// The values that an `open` or an `include` brings into a file of the user's.
    pub opened: FxHashSet<String>,
    /// The first of the user's constructs after which a name may not mean just what is listed here,
    /// such as a functor, and what it is called.
    pub elaborated: Option<(Span, &'static str)>,
}

/// What the name of a value refers to. The `TypeId` of an operation is its type at this use.
#[derive(Clone, Debug)]
pub enum Referent {
    /// With a type for each generic parameter, or with none inside its own definition.
    Variable(Var, Vec<TypeId>),
    Builtin(Builtin, TypeId),
    /// `**`
    Power,
    /// The unary `+`.
    Identity(TypeId),
    /// `printf` or `sprintf`, whose type is that which it has once it is given its format.
    Formatted(TypeId),
    /// An operation that never looks at a number, such as `fst`, `:=` or `&&`.
    Structural,
}

impl Meanings {
    /// Replaces every type. See Note [Type ids during inference].
    pub(super) fn resolve(&mut self, mut resolve: impl FnMut(TypeId) -> TypeId) {
        let used = self.uses.iter_mut().flat_map(|(_, referent)| match referent {
            Referent::Variable(_, arguments) => &mut arguments[..],
            Referent::Builtin(_, ty) | Referent::Identity(ty) | Referent::Formatted(ty) => {
                std::slice::from_mut(ty)
            }
            Referent::Power | Referent::Structural => &mut [],
        });
        used.chain(self.types.iter_mut().map(|(_, ty, _)| ty)).for_each(|ty| *ty = resolve(*ty));
    }
}
