//! The parts of OCaml that mljit leaves out, and what to write in their place.

use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    BindingOperators,
    Directives,
    ExtensibleVariants,
    Extensions,
    Externals,
    FirstClassModules,
    Functors,
    Gadts,
    InlineRecords,
    Lazy,
    ListConstructors,
    LocalModules,
    NativeInts,
    Objects,
    PhysicalEquality,
    PolymorphicFields,
    PolymorphicRecursion,
    PolymorphicVariants,
    PrivateTypes,
    RecursiveModules,
    RecursiveValues,
    Signatures,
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
            Self::BindingOperators => {
                ("binding operators", Some("call the function that the operator stands for"))
            }
            Self::Directives => ("toplevel directives", Some("naming a module `Foo` loads `foo.ml`")),
            Self::ExtensibleVariants => ("extensible variants", None),
            Self::Extensions => ("extension nodes", None),
            Self::Externals => ("`external` declarations", None),
            Self::FirstClassModules => ("first-class modules", Some("pass a record of functions")),
            Self::Functors => ("functors", Some("write a function that takes a record of functions")),
            Self::Gadts => ("GADTs or locally abstract types", None),
            Self::InlineRecords => ("inline records", Some("declare the record as a type of its own")),
            Self::Lazy => ("`lazy`", Some("delay a computation with `fun () -> ...`")),
            Self::ListConstructors => ("redefining `[]` and `::`", None),
            Self::LocalModules => ("local modules", Some("define the module at the top level")),
            Self::NativeInts => ("`nativeint`", Some("an `int` has 64 bits")),
            Self::Objects => ("objects or classes", Some("use a record of functions")),
            Self::PhysicalEquality => ("physical equality (`==` and `!=`)", Some("compare with `=` or `<>`")),
            Self::PolymorphicFields => {
                ("polymorphic record fields", Some("make the variable a parameter of the type"))
            }
            Self::PolymorphicRecursion => (
                "polymorphic recursion or explicitly polymorphic annotations",
                Some("a function that calls itself at one type needs no annotation to be polymorphic"),
            ),
            Self::PolymorphicVariants => ("polymorphic variants", Some("declare a variant with `type`")),
            Self::PrivateTypes => ("private types", None),
            Self::RecursiveModules => ("recursive modules", None),
            Self::RecursiveValues => (
                "recursive values that are not functions",
                Some("give the definition a parameter, such as `()`"),
            ),
            Self::Signatures => ("signatures", Some("a module needs none: it exports all that it defines")),
            Self::TypeConstraints => ("type constraints or re-exported definitions", None),
        }
    }
}
