//! Patterns, types and literals.

use super::{Doc, braces, brackets, enclosed, filled, text};
use crate::syntax::ast::{Literal, Path, Pattern, PatternKind, Type};
use crate::syntax::{value_name, value_path};
use std::fmt::Display;

/// The loosest form of pattern that may stand without parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Room {
    As,
    Or,
    Cons,
    Constructor,
    Parameter,
}

/// The loosest form of type that may stand without parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum TypeRoom {
    Arrow,
    Tuple,
    Argument,
}

pub fn pattern(whole: &Pattern, room: Room) -> Doc {
    let each = |parts: &[Pattern], room| parts.iter().map(|part| pattern(part, room)).collect::<Vec<_>>();
    let (needs, doc) = match &whole.kind {
        PatternKind::Any => (Room::Parameter, text("_")),
        PatternKind::Variable(name) => (Room::Parameter, text(value_name(name))),
        PatternKind::Literal(constant) => {
            (if is_negative(constant) { Room::Constructor } else { Room::Parameter }, literal(constant))
        }
        PatternKind::Range(first, last) if first == last => (Room::Constructor, text(first)),
        PatternKind::Range(first, last) => (Room::Constructor, text(format!("{first}..{last}"))),
        PatternKind::Labelled(label, inner, default) => {
            let default =
                default.as_ref().map(|default| text(" = ").append(super::expression::whole(default)));
            (Room::Parameter, enclosed(&format!("{label}:("), pattern(inner, Room::As).append(default), ")"))
        }
        PatternKind::Construct(path, None) => (Room::Parameter, text(value_path(path))),
        PatternKind::Construct(path, Some(argument)) => {
            (Room::Constructor, text(value_path(path) + " ").append(pattern(argument, Room::Parameter)))
        }
        PatternKind::Tuple(parts) => {
            (Room::Parameter, enclosed("(", filled(each(parts, Room::Cons), ","), ")"))
        }
        PatternKind::List(parts, None) => (Room::Parameter, brackets("[", each(parts, Room::As), "]")),
        PatternKind::List(parts, Some(tail)) => {
            let tail = pattern(tail, Room::Constructor);
            (Room::Cons, filled(each(parts, Room::Constructor).into_iter().chain([tail]), " ::"))
        }
        PatternKind::Array(parts) => (Room::Parameter, brackets("[|", each(parts, Room::As), "|]")),
        PatternKind::Record(fields) => (Room::Parameter, braces(fields.iter().map(field))),
        PatternKind::Or(alternatives) => (Room::Or, filled(each(alternatives, Room::Cons), " |")),
        PatternKind::Lazy(inner) => {
            (Room::Constructor, text("lazy ").append(pattern(inner, Room::Parameter)))
        }
        PatternKind::Open(path, inner) => {
            (Room::Parameter, enclosed(&format!("{path}.("), pattern(inner, Room::As), ")"))
        }
        PatternKind::As(inner, name) => {
            (Room::As, pattern(inner, Room::As).append(" as ").append(value_name(name)))
        }
        PatternKind::Exception(inner) => {
            (Room::Cons, text("exception ").append(pattern(inner, Room::Constructor)))
        }
        PatternKind::Annotated(inner, written) => {
            (Room::Parameter, annotated(pattern(inner, Room::As), written))
        }
    };
    if needs < room { enclosed("(", doc, ")") } else { doc }
}

fn field((label, value): &(Path, Pattern)) -> Doc {
    match &value.kind {
        PatternKind::Variable(name) if name.text == label.name.text => text(label),
        _ => text(format!("{label} = ")).append(pattern(value, Room::As)),
    }
}

pub fn annotated(inner: Doc, written: &Type) -> Doc {
    enclosed("(", inner.append(format!(" : {}", ty(written, TypeRoom::Arrow))), ")")
}

pub fn ty(written: &Type, room: TypeRoom) -> String {
    let each = |parts: &[Type], room| parts.iter().map(|part| ty(part, room)).collect::<Vec<_>>();
    let (needs, text) = match written {
        Type::Any(_) => (TypeRoom::Argument, "_".to_owned()),
        Type::Variable(name) => (TypeRoom::Argument, name.to_string()),
        Type::Named(path, arguments) => {
            let room = if arguments.len() == 1 { TypeRoom::Argument } else { TypeRoom::Arrow };
            (TypeRoom::Argument, applied_type(&each(arguments, room), path))
        }
        Type::Applied(..) | Type::Record(_) => (TypeRoom::Argument, written.to_string()),
        Type::Tuple(parts) => (TypeRoom::Tuple, each(parts, TypeRoom::Argument).join(" * ")),
        Type::Arrow(label, from, to) => (
            TypeRoom::Arrow,
            format!("{}{} -> {}", label.in_type(), ty(from, TypeRoom::Tuple), ty(to, TypeRoom::Arrow)),
        ),
    };
    if needs < room { format!("({text})") } else { text }
}

pub fn applied_type(arguments: &[String], name: &impl Display) -> String {
    match arguments {
        [] => name.to_string(),
        [only] => format!("{only} {name}"),
        _ => format!("({}) {name}", arguments.join(", ")),
    }
}

pub fn is_negative(constant: &Literal) -> bool {
    match constant {
        Literal::Int(n) => *n < 0,
        Literal::Real(x) => x.is_sign_negative(),
        Literal::Bool(_) | Literal::String(_) => false,
    }
}

pub fn literal(constant: &Literal) -> Doc {
    match constant {
        // A literal too large for a real is infinite.
        Literal::Real(x) if x.is_infinite() => text(if *x < 0.0 { "-0x1p1024" } else { "0x1p1024" }),
        Literal::String(bytes) => match str::from_utf8(bytes) {
            Ok(string) => text(format!("\"{}\"", string.chars().map(escaped).collect::<String>())),
            Err(_) => text(constant),
        },
        Literal::Int(_) | Literal::Real(_) | Literal::Bool(_) => text(constant),
    }
}

fn escaped(character: char) -> String {
    if character.is_control() || matches!(character, '"' | '\\') {
        return character.to_string().as_bytes().escape_ascii().to_string();
    }
    character.to_string()
}
