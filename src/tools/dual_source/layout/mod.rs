//! Writes a syntax tree as source text for people: indented, wrapped, and with few parentheses.
//!
//! The text parses back to the same tree, but that a top-level expression becomes `let _ = …`.
//! The layout is Wadler's, from "A prettier printer".

mod expression;
mod pattern;
#[cfg(test)]
mod tests;

use crate::syntax::ast::{Declaration, DeclarationBody, Item, Recursion};
use crate::syntax::{module_item, value_name};
use pattern::{TypeRoom, ty};
use std::fmt::Display;

type Doc = pretty::RcDoc<'static>;

const WIDTH: usize = 100;
const INDENT: usize = 2;

/// The text of a file with these items.
pub fn layout(items: &[Item]) -> String {
    structure(items, 0)
}

/// A paragraph of several lines has an empty line on each side.
fn structure(items: &[Item], margin: usize) -> String {
    let (mut output, mut was_long) = (String::new(), None);
    for paragraph in items.iter().flat_map(|item| paragraphs(item, margin)) {
        let is_long = paragraph.contains('\n');
        if was_long.replace(is_long).is_some_and(|was_long| was_long || is_long) {
            output.push('\n');
        }
        paragraph.lines().for_each(|line| output.extend([line.trim_end(), "\n"]));
    }
    output
}

fn paragraphs(item: &Item, margin: usize) -> Vec<String> {
    let space = " ".repeat(margin);
    let docs = match item {
        Item::Let(definition) => expression::bindings(definition).into_iter().map(Doc::group).collect(),
        Item::Expression(expr) => vec![hanging(text("let _ ="), expression::whole(expr))],
        Item::Types(recursion, declarations) => {
            let first = if *recursion == Recursion::Recursive { "type" } else { "type nonrec" };
            keywords(first).zip(declarations).map(|(keyword, each)| declaration(keyword, each)).collect()
        }
        Item::Module(..) | Item::ModuleType(..) | Item::Open(_) | Item::Include(_) => {
            return vec![
                space.clone() + &module_item(item, &|items| structure(items, margin + INDENT) + &space),
            ];
        }
        Item::Exception(exception) => vec![text(exception)],
        Item::External(name, written, operations) => {
            let (name, written) = (value_name(name), ty(written, TypeRoom::Arrow));
            vec![text(format!("external {name} : {written} = \"{}\"", operations.join("\" \"")))]
        }
    };
    docs.into_iter()
        .map(|doc| format!("{space}{}", doc.nest(margin as isize).pretty(WIDTH - margin)))
        .collect()
}

fn declaration(
    keyword: &str,
    Declaration { name, parameters, body, is_private, restated }: &Declaration,
) -> Doc {
    let parameters: Vec<_> = parameters.iter().map(ToString::to_string).collect();
    let head = text(format!("{keyword} {}", pattern::applied_type(&parameters, name)));
    if let DeclarationBody::Abstract = body {
        return head;
    }
    let bodies = [body].into_iter().chain(restated).map(declaration_body);
    hanging(head.append(if *is_private { " = private" } else { " =" }), separated(bodies, " ="))
}

fn declaration_body(body: &DeclarationBody) -> Doc {
    match body {
        DeclarationBody::Abstract => Doc::nil(),
        DeclarationBody::Alias(written) => text(ty(written, TypeRoom::Arrow)),
        DeclarationBody::Record(fields) => braces(fields.iter().map(|field| {
            let mutable = if field.mutable { "mutable " } else { "" };
            text(format!("{mutable}{} : {}", field.name, ty(&field.ty, TypeRoom::Arrow)))
        })),
        DeclarationBody::Variant(cases) if cases.is_empty() => text("|"),
        DeclarationBody::Variant(cases) => alternatives(cases.iter().map(|(name, fields)| {
            let fields: Vec<_> = fields.iter().map(|field| ty(field, TypeRoom::Argument)).collect();
            let of = if fields.is_empty() { "" } else { " of " };
            text(format!("{}{of}{}", value_name(name), fields.join(" * ")))
        })),
    }
}

/// `first`, and then `and` for ever.
fn keywords(first: &str) -> impl Iterator<Item = &str> {
    std::iter::once(first).chain(std::iter::repeat("and"))
}

fn text(text: impl Display) -> Doc {
    Doc::as_string(text)
}

/// After a space, or on the next line and indented.
fn indented(doc: Doc) -> Doc {
    Doc::line().append(doc).nest(INDENT as isize)
}

fn hanging(head: Doc, body: Doc) -> Doc {
    head.append(indented(body)).group()
}

fn enclosed(open: &str, inside: Doc, close: &str) -> Doc {
    text(open).append(inside.nest(open.len() as isize)).append(text(close)).group()
}

/// All on one line, or each on its own.
fn separated(parts: impl IntoIterator<Item = Doc>, separator: &str) -> Doc {
    Doc::intersperse(parts, text(separator).append(Doc::line()))
}

/// As many to a line as fit.
fn filled(parts: impl IntoIterator<Item = Doc>, separator: &str) -> Doc {
    let follow =
        |earlier: Doc, part| earlier.append(text(separator)).append(Doc::line().append(part).group());
    parts.into_iter().reduce(follow).unwrap_or_else(Doc::nil)
}

fn braces(fields: impl IntoIterator<Item = Doc>) -> Doc {
    enclosed("{ ", separated(fields, ";"), " }")
}

/// A list or an array.
fn brackets(open: &str, elements: Vec<Doc>, close: &str) -> Doc {
    let space = if elements.is_empty() { "" } else { " " };
    enclosed(&format!("{open}{space}"), filled(elements, ";"), &format!("{space}{close}"))
}

/// The first has a bar only if they are on several lines.
fn alternatives(cases: impl IntoIterator<Item = Doc>) -> Doc {
    text("| ").flat_alt(Doc::nil()).append(Doc::intersperse(cases, Doc::line().append("| ")))
}
