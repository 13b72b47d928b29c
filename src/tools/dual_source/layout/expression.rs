//! Expressions and definitions.

use super::pattern::{self, TypeRoom, is_negative, literal, pattern, ty};
use super::{
    Doc, alternatives, braces, brackets, enclosed, filled, hanging, indented, keywords, separated, text,
};
use crate::syntax::ast::{
    Arm, Binding, Direction, Expr, ExprKind, Let, Path, Pattern, PatternKind, Recursion, Statement,
};
use crate::syntax::{Level, Token, tokenise, value_path};

/// The loosest form that may stand without parentheses, or the one that an expression has.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Room {
    Sequence,
    Infix(Level),
    Sign,
    Application,
    Argument,
    Atom,
}

/// Room for anything but a sequence.
const EXPRESSION: Room = Room::Infix(Level::Assign);
/// Room for nothing that could run on into what follows.
const CLOSED: Room = Room::Infix(Level::Or);

/// The next token, if a form with no end of its own could take it.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    Nothing,
    Bar,
    Semicolon,
    Else,
}

/// How an application is written.
enum Notation<'a> {
    Infix(&'a str, &'a Expr, &'a Expr),
    /// The operator has no `~`.
    Sign(&'a str, &'a Expr),
    Prefix(&'a str, &'a Expr),
    Plain,
}

fn notation(expr: &Expr) -> Notation<'_> {
    let ExprKind::Apply(function, arguments) = &expr.kind else { return Notation::Plain };
    let ExprKind::Name(Path { modules, name }) = &function.kind else { return Notation::Plain };
    match (tokenise(&name.text)[0].token, &*name.text, &arguments[..]) {
        _ if !modules.is_empty() => Notation::Plain,
        (Token::Infix | Token::Equals, operator, [left, right]) => Notation::Infix(operator, left, right),
        // A sign before a literal would become part of it.
        (_, "~-" | "~-.", [operand]) if !matches!(operand.kind, ExprKind::Literal(_)) => {
            Notation::Sign(&name.text[1..], operand)
        }
        (Token::Prefix, operator, [operand]) => Notation::Prefix(operator, operand),
        _ => Notation::Plain,
    }
}

fn form(expr: &Expr) -> Room {
    match &expr.kind {
        ExprKind::Block(_, _) => Room::Sequence,
        ExprKind::Fun(_, _)
        | ExprKind::Function(_)
        | ExprKind::Match(_, _)
        | ExprKind::Try(_, _)
        | ExprKind::If(_, _, _)
        | ExprKind::For(_)
        | ExprKind::While(_, _)
        | ExprKind::SetField(_, _, _)
        | ExprKind::SetIndex(_, _, _) => EXPRESSION,
        ExprKind::List(_, Some(_)) => Room::Infix(Level::Cons),
        ExprKind::Literal(constant) if is_negative(constant) => Room::Sign,
        ExprKind::Ordinal(constant) if constant.code < 0 => Room::Sign,
        ExprKind::Assert(_) | ExprKind::Lazy(_) => Room::Sign,
        ExprKind::Apply(_, _) => match notation(expr) {
            Notation::Infix(operator, _, _) => Room::Infix(Level::of(operator)),
            Notation::Sign(_, _) => Room::Sign,
            Notation::Prefix(_, _) => Room::Argument,
            Notation::Plain => Room::Application,
        },
        ExprKind::Construct(_, Some(_)) => Room::Application,
        ExprKind::Field(_, _) | ExprKind::Index(_, _) => Room::Argument,
        ExprKind::Literal(_)
        | ExprKind::Ordinal(_)
        | ExprKind::Labelled(_, _)
        | ExprKind::Name(_)
        | ExprKind::Construct(_, None)
        | ExprKind::Tuple(_)
        | ExprKind::List(_, None)
        | ExprKind::Array(_)
        | ExprKind::Record(_, _)
        | ExprKind::Coerced(_, _)
        | ExprKind::Quantified(_, _)
        | ExprKind::Annotated(_, _) => Room::Atom,
    }
}

fn fits(expr: &Expr, room: Room, next: Next) -> bool {
    form(expr) >= room
        && match expr.kind {
            ExprKind::Function(_) | ExprKind::Match(_, _) | ExprKind::Try(_, _) => next == Next::Nothing,
            ExprKind::Fun(_, _) => matches!(next, Next::Nothing | Next::Bar),
            ExprKind::If(_, _, None) => next != Next::Else,
            _ => true,
        }
}

/// An expression that nothing follows, and so needs no parentheses.
pub fn whole(expr: &Expr) -> Doc {
    bare(expr, Next::Nothing)
}

fn before(expr: &Expr, room: Room, next: Next) -> Doc {
    if fits(expr, room, next) { bare(expr, next) } else { enclosed("(", whole(expr), ")") }
}

fn within(expr: &Expr, room: Room) -> Doc {
    before(expr, room, Next::Nothing)
}

fn bare(expr: &Expr, next: Next) -> Doc {
    let elements = |all: &[Expr]| all.iter().map(|each| before(each, EXPRESSION, Next::Semicolon)).collect();
    let field = |record, label| within(record, Room::Argument).append(format!(".{label}"));
    let index = |array, index| within(array, Room::Argument).append(enclosed(".(", whole(index), ")"));
    let assign = |target: Doc, value| hanging(target.append(" <-"), before(value, EXPRESSION, next));
    match &expr.kind {
        ExprKind::Literal(constant) => literal(constant),
        ExprKind::Ordinal(constant) => text(constant),
        ExprKind::Labelled(label, value) => text(format!("{label}:")).append(within(value, Room::Argument)),
        ExprKind::Name(path) | ExprKind::Construct(path, None) => text(value_path(path)),
        ExprKind::Construct(path, Some(argument)) => {
            hanging(text(value_path(path)), within(argument, Room::Argument))
        }
        ExprKind::Tuple(parts) => {
            enclosed("(", separated(parts.iter().map(|part| within(part, CLOSED)), ","), ")")
        }
        ExprKind::List(all, None) => brackets("[", elements(all), "]"),
        ExprKind::List(heads, Some(tail)) => {
            filled(heads.iter().chain([&**tail]).map(|part| within(part, Room::Infix(Level::Add))), " ::")
        }
        ExprKind::Array(all) => brackets("[|", elements(all), "|]"),
        ExprKind::Record(base, fields) => record(base.as_deref(), fields),
        ExprKind::Field(record, label) => field(record, label),
        ExprKind::SetField(record, label, value) => assign(field(record, label), value),
        ExprKind::Index(array, position) => index(array, position),
        ExprKind::SetIndex(array, position, value) => assign(index(array, position), value),
        ExprKind::Apply(function, arguments) => match notation(expr) {
            Notation::Infix(":=", target, value) => {
                hanging(within(target, CLOSED).append(" :="), before(value, EXPRESSION, next))
            }
            Notation::Infix(operator, _, _) => chain(expr, Level::of(operator)),
            Notation::Sign(sign, operand) => {
                let space = if starts_with_operator(operand) { " " } else { "" };
                text(format!("{sign}{space}")).append(within(operand, Room::Application))
            }
            Notation::Prefix(operator, operand) => text(operator).append(within(operand, Room::Atom)),
            Notation::Plain => application(function, arguments),
        },
        ExprKind::Fun(patterns, body) => hanging(fun(patterns), before(body, Room::Sequence, next)),
        ExprKind::Function(all) => text("function").append(Doc::line()).append(arms(&all.arms)).group(),
        ExprKind::Match(scrutinee, all) | ExprKind::Try(scrutinee, all) => {
            let keyword = if let ExprKind::Try(_, _) = expr.kind { "try " } else { "match " };
            let head = enclosed(keyword, within(scrutinee, CLOSED), " with");
            head.append(Doc::line()).append(arms(&all.arms)).group()
        }
        ExprKind::If(condition, then, otherwise) => {
            conditional(condition, then, otherwise.as_deref(), next).group()
        }
        ExprKind::Block(statements, result) => block(statements, result, next),
        ExprKind::For(it) => {
            let direction = if it.direction == Direction::Up { " to " } else { " downto " };
            let range = within(&it.first, CLOSED).append(direction).append(within(&it.last, CLOSED));
            repeat(enclosed("for ", text(format!("{} = ", it.index)).append(range), " do"), &it.body)
        }
        ExprKind::While(condition, body) => {
            repeat(enclosed("while ", within(condition, CLOSED), " do"), body)
        }
        ExprKind::Lazy(inner) => text("lazy ").append(within(inner, Room::Argument)),
        ExprKind::Assert(condition) => text("assert ").append(within(condition, Room::Argument)),
        ExprKind::Coerced(inner, written) => {
            enclosed("(", within(inner, CLOSED).append(format!(" :> {written}")), ")")
        }
        ExprKind::Quantified(types, inner) => {
            let head = text("(fun (type ").append(filled(types.iter().map(text), "")).append(") ->");
            hanging(head, whole(inner).append(")"))
        }
        ExprKind::Annotated(inner, written) => pattern::annotated(within(inner, CLOSED), written),
    }
}

/// Whether its text could, in which case a sign just before it would join that operator.
fn starts_with_operator(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Field(first, _) | ExprKind::Index(first, _) => starts_with_operator(first),
        ExprKind::Apply(first, _) => {
            matches!(notation(expr), Notation::Prefix(_, _)) || starts_with_operator(first)
        }
        _ => false,
    }
}

fn record(base: Option<&Expr>, fields: &[(Path, Expr)]) -> Doc {
    let fields = fields.iter().map(|(label, value)| match &value.kind {
        ExprKind::Name(path) if path.modules.is_empty() && path.name.text == label.name.text => text(label),
        _ => hanging(text(format!("{label} =")), before(value, EXPRESSION, Next::Semicolon)),
    });
    match base {
        Some(base) => braces([within(base, Room::Argument)
            .append(" with")
            .append(Doc::line())
            .append(separated(fields, ";"))]),
        None => braces(fields),
    }
}

/// A run of operators of one level.
fn chain(mut expr: &Expr, level: Level) -> Doc {
    let (is_rightward, mut links) = (level.right() == level, Vec::new());
    while let Notation::Infix(operator, left, right) = notation(expr)
        && Level::of(operator) == level
    {
        let operand;
        (operand, expr) = if is_rightward { (left, right) } else { (right, left) };
        links.push((operator, operand));
    }
    let (mut operators, mut operands): (Vec<_>, Vec<_>) = links.into_iter().unzip();
    operands.push(expr);
    if !is_rightward {
        operators.reverse();
        operands.reverse();
    }
    // `-x ** y` means `(-x) ** y`, which a reader would not expect.
    let operand = |expr| match form(expr) {
        Room::Sign if level == Level::Power => within(expr, Room::Application),
        form if form <= Room::Infix(level) => within(expr, Room::Atom),
        _ => whole(expr),
    };
    let rest = operators.iter().zip(&operands[1..]);
    let rest = rest.map(|(operator, right)| text(format!("{operator} ")).append(operand(right)));
    filled([operand(operands[0])].into_iter().chain(rest), "")
}

/// A function that is the last argument starts on the line of the call.
fn application(function: &Expr, arguments: &[Expr]) -> Doc {
    let call = |arguments: &[Expr], last: Option<Doc>| {
        let arguments = arguments.iter().map(|argument| within(argument, Room::Argument)).chain(last);
        Doc::concat([within(function, Room::Argument)].into_iter().chain(arguments.map(indented))).group()
    };
    match arguments {
        [earlier @ .., Expr { kind: ExprKind::Fun(patterns, body), .. }] => {
            hanging(call(earlier, Some(text("(").append(fun(patterns)))), whole(body).append(")"))
        }
        _ => call(arguments, None),
    }
}

fn parameters(patterns: &[Pattern]) -> Doc {
    filled(patterns.iter().map(|parameter| pattern(parameter, pattern::Room::Parameter)), "").nest(4)
}

fn fun(patterns: &[Pattern]) -> Doc {
    text("fun ").append(parameters(patterns)).append(" ->")
}

/// A `match` in the last arm needs no parentheses, but would be misread without them.
fn arms(all: &[Arm]) -> Doc {
    alternatives(all.iter().map(|Arm { pattern: case, guard, body }| {
        let guard = guard.as_ref().map(|guard| text(" when ").append(within(guard, CLOSED)));
        let body = body.as_ref().map_or_else(|| text("."), |body| before(body, Room::Sequence, Next::Bar));
        hanging(pattern(case, pattern::Room::As).append(guard).append(" ->"), body).nest(2)
    }))
}

fn conditional(condition: &Expr, then: &Expr, otherwise: Option<&Expr>, next: Next) -> Doc {
    let branch = |head: Doc, body: &Expr, next| {
        if fits(body, EXPRESSION, next) {
            return hanging(head, bare(body, next));
        }
        head.append(" begin").append(indented(whole(body))).append(Doc::line()).append("end").group()
    };
    let head = enclosed("if ", within(condition, CLOSED), " then");
    let Some(otherwise) = otherwise else { return branch(head, then, next) };
    branch(head, then, Next::Else).append(Doc::line()).append(match &otherwise.kind {
        ExprKind::If(condition, then, last) if fits(otherwise, EXPRESSION, next) => {
            text("else ").append(conditional(condition, then, last.as_deref(), next))
        }
        _ => branch(text("else"), otherwise, next),
    })
}

fn repeat(head: Doc, body: &Expr) -> Doc {
    head.append(indented(whole(body))).append(Doc::line()).append("done").group()
}

fn block(statements: &[Statement], result: &Expr, next: Next) -> Doc {
    let lines = statements.iter().map(|statement| match statement {
        Statement::Let(definition) => {
            let mut all = bindings(definition);
            let last = all.pop().map(|last| last.append(Doc::line()).append("in"));
            Doc::intersperse(all.into_iter().chain(last).map(Doc::group), Doc::hardline())
        }
        Statement::Open(_) | Statement::Module(..) | Statement::Exception(_) => {
            text(statement.to_string().trim_end())
        }
        Statement::Discard(expr) => before(expr, EXPRESSION, Next::Semicolon).append(";"),
    });
    Doc::intersperse(lines.chain([before(result, Room::Sequence, next)]), Doc::hardline())
}

/// Each is yet to be grouped, so that an `in` after it can break with it.
pub fn bindings(definition: &Let) -> Vec<Doc> {
    let first = if definition.recursion == Recursion::Recursive { "let rec" } else { "let" };
    keywords(first).zip(&definition.bindings).map(|(keyword, each)| binding(keyword, each)).collect()
}

fn binding(keyword: &str, Binding { pattern: name, value }: &Binding) -> Doc {
    let (mut head, mut body) = (text(format!("{keyword} ")).append(pattern(name, pattern::Room::As)), value);
    if let (PatternKind::Annotated(inner, written), Some(_)) = (&name.kind, name.as_variable()) {
        let inner = pattern(inner, pattern::Room::Parameter);
        head =
            text(format!("{keyword} ")).append(inner).append(format!(" : {}", ty(written, TypeRoom::Arrow)));
    } else if let (PatternKind::Variable(_), ExprKind::Fun(patterns, inner)) = (&name.kind, &value.kind) {
        (head, body) = (head.append(" ").append(parameters(patterns)), inner);
        if let ExprKind::Annotated(inner, result) = &body.kind {
            (head, body) = (head.append(format!(" : {}", ty(result, TypeRoom::Arrow))), inner);
        }
    }
    match &body.kind {
        ExprKind::Function(all) => head.append(" = function").append(indented(arms(&all.arms))),
        _ => head.append(" =").append(indented(whole(body))),
    }
}
