//! Modules and their types.

use super::{each, print, type_parameters, types, value_name};
use crate::syntax::ast::{
    Constraint, Item, Module, ModuleKind, ModuleType, ModuleTypeKind, Parameter, Specification,
};
use std::fmt::{self, Display, Formatter};

/// Writes what stands between `struct` and `end`.
type Contents<'a> = &'a dyn Fn(&[Item]) -> String;

/// An item that defines, opens or includes a module, or defines a module type.
pub fn module_item(item: &Item, contents: Contents) -> String {
    match item {
        Item::Module(name, inner) => format!("module {name} = {}", module(inner, contents)),
        Item::ModuleType(name, ty) => format!("module type {name} = {ty}"),
        Item::Open(inner) => format!("open {}", module(inner, contents)),
        Item::Include(inner) => format!("include {}", module(inner, contents)),
        _ => item.to_string(),
    }
}

fn module(whole: &Module, contents: Contents) -> String {
    match &whole.kind {
        ModuleKind::Path(path) => path.to_string(),
        ModuleKind::Structure(items) => format!("struct\n{}end", contents(items)),
        ModuleKind::Functor(it) => {
            format!("(functor {} -> {})", parameter(&it.parameter), module(&it.body, contents))
        }
        ModuleKind::Apply(functor, argument) => {
            let argument = argument.as_ref().map_or(String::new(), |argument| module(argument, contents));
            format!("{} ({argument})", module(functor, contents))
        }
        ModuleKind::Constrained(inner, ty) => format!("({} : {ty})", module(inner, contents)),
    }
}

fn parameter(parameter: &Parameter) -> String {
    parameter.as_ref().map_or("()".to_owned(), |(name, ty)| format!("({name} : {ty})"))
}

impl Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&module(self, &print))
    }
}

impl Display for ModuleType {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            ModuleTypeKind::Path(path) => path.fmt(f),
            ModuleTypeKind::Signature(specifications) => {
                write!(f, "sig\n{}\nend", each(specifications, "\n"))
            }
            ModuleTypeKind::Functor(given, result) => write!(f, "(functor {} -> {result})", parameter(given)),
            ModuleTypeKind::With(base, constraints) => {
                write!(f, "({base} with {})", each(constraints, " and "))
            }
            ModuleTypeKind::Of(module) => write!(f, "(module type of {module})"),
        }
    }
}

impl Display for Constraint {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let equals = |removes: bool| if removes { ":=" } else { "=" };
        match self {
            Constraint::Type { path, parameters, ty, removes } => {
                write!(f, "type {}{path} {} {ty}", type_parameters(parameters), equals(*removes))
            }
            Constraint::Module { path, module, removes } => {
                write!(f, "module {path} {} {module}", equals(*removes))
            }
        }
    }
}

impl Display for Specification {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Specification::Value(name, ty) => write!(f, "val {} : {ty}", value_name(name)),
            Specification::Types(recursion, declarations) => types(f, *recursion, declarations),
            Specification::LocalTypes(declarations) => declarations.iter().try_for_each(|it| {
                write!(f, "type {}{} := {} ", type_parameters(&it.parameters), it.name, it.body)
            }),
            Specification::Exception(name, fields) if fields.is_empty() => write!(f, "exception {name}"),
            Specification::Exception(name, fields) => {
                write!(f, "exception {name} of {}", each(fields, " * "))
            }
            Specification::Module(name, ty) => write!(f, "module {name} : {ty}"),
            Specification::Alias(name, path) => write!(f, "module {name} = {path}"),
            Specification::ModuleType(name, ty) => write!(f, "module type {name} = {ty}"),
            Specification::Open(path) => write!(f, "open {path}"),
            Specification::Include(ty) => write!(f, "include {ty}"),
        }
    }
}
