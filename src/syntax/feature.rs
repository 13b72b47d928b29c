//! The parts of OCaml that mljit leaves out, and what to write in their place.

use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    Directives,
    ExtensibleVariants,
    Extensions,
    Externals,
    FirstClassModules,
    Gadts,
    ListConstructors,
    NativeInts,
    Objects,
    PolymorphicFields,
    PolymorphicRecursion,
    PolymorphicVariants,
    RecursiveModules,
    RecursiveValues,
    TypeConstraints,
}

impl Feature {
    /// The error for a use of this feature.
    pub fn refuse(self, span: Span) -> Diagnostic {
        let (name, hint) = self.wording();
        let error = Diagnostic::new(Kind::Unsupported, span, format!("mljit does not support {name}"));
        Diagnostic { hint: hint.map(str::to_owned), ..error }
    }

    fn wording(self) -> (&'static str, Option<&'static str>) {
        match self {
            Self::Directives => ("toplevel directives", Some("naming a module `Foo` loads `foo.ml`")),
            Self::ExtensibleVariants => ("extensible variants", None),
            Self::Extensions => ("extension nodes", None),
            Self::Externals => ("`external` declarations", None),
            Self::FirstClassModules => ("first-class modules", Some("pass a record of functions")),
            Self::Gadts => ("GADTs", None),
            Self::ListConstructors => ("redefining `[]` and `::`", None),
            Self::NativeInts => ("`nativeint`", Some("an `int` has 64 bits")),
            Self::Objects => ("objects or classes", Some("use a record of functions")),
            Self::PolymorphicFields => {
                ("polymorphic record fields", Some("make the variable a parameter of the type"))
            }
            Self::PolymorphicRecursion => (
                "polymorphic recursion",
                Some("a function can call itself only at its own type, even if it is annotated"),
            ),
            Self::PolymorphicVariants => ("polymorphic variants", Some("declare a variant with `type`")),
            Self::RecursiveModules => ("recursive modules", None),
            Self::RecursiveValues => (
                "recursive values that are needed in order to make themselves",
                Some("every cycle must pass through a function, a `lazy` or a mutable field"),
            ),
            Self::TypeConstraints => ("`constraint` in a type declaration", None),
        }
    }
}
