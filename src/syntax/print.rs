//! Writes a syntax tree back as source text, with parentheses that show how it was grouped.

mod module;

pub use module::module_item;

use super::ast::{
    Arms, Declaration, DeclarationBody, Direction, Exception, ExceptionBody, Expr, ExprKind,
    FieldDeclaration, Item, Let, Name, Path, Pattern, PatternKind, Recursion, Statement, Type,
};
use std::fmt::{self, Display, Formatter};

/// One line for each item.
pub fn print(items: &[Item]) -> String {
    items.iter().map(|item| format!("{item};;\n")).collect()
}

fn joined<T>(
    parts: &[T],
    separator: &str,
    write: impl Fn(&T, &mut Formatter) -> fmt::Result,
) -> impl Display {
    fmt::from_fn(move |f| {
        parts.iter().enumerate().try_for_each(|(position, part)| {
            f.write_str(if position == 0 { "" } else { separator })?;
            write(part, f)
        })
    })
}

fn each<T: Display>(parts: &[T], separator: &str) -> impl Display {
    joined(parts, separator, T::fmt)
}

fn fields<T: Display>(fields: &[(Path, T)]) -> impl Display {
    joined(fields, "; ", |(path, value), f| write!(f, "{path} = {value}"))
}

fn optional(before: &str, part: Option<impl Display>, after: &str) -> impl Display {
    fmt::from_fn(move |f| part.iter().try_for_each(|part| write!(f, "{before}{part}{after}")))
}

/// An operator goes in parentheses.
pub fn value_name(name: &impl Display) -> String {
    let text = name.to_string();
    let is_word = text == "[]" || text.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '\'' | '.'));
    let is_keyword = ["mod", "land", "lor", "lxor", "lsl", "lsr", "asr", "or"].contains(&text.as_str());
    if is_word && !is_keyword { text } else { format!("( {text} )") }
}

pub fn value_path(path: &Path) -> String {
    format!("{}{}", joined(&path.modules, "", |module, f| write!(f, "{module}.")), value_name(&path.name))
}

fn list<T: Display>(f: &mut Formatter, elements: &[T], tail: Option<&T>) -> fmt::Result {
    match tail {
        Some(tail) => write!(f, "({} :: {tail})", each(elements, " :: ")),
        None => write!(f, "[{}]", each(elements, "; ")),
    }
}

fn literal(f: &mut Formatter, literal: &impl Display) -> fmt::Result {
    let text = literal.to_string();
    if text.starts_with('-') { write!(f, "({text})") } else { f.write_str(&text) }
}

fn types(f: &mut Formatter, recursion: Recursion, declarations: &[Declaration]) -> fmt::Result {
    write!(
        f,
        "type {}{}",
        if recursion == Recursion::Plain { "nonrec " } else { "" },
        each(declarations, " and ")
    )
}

fn type_parameters(parameters: &[Name]) -> impl Display {
    optional("(", (!parameters.is_empty()).then(|| each(parameters, ", ")), ") ")
}

fn record_type(f: &mut Formatter, fields: &[FieldDeclaration]) -> fmt::Result {
    let fields = joined(fields, "; ", |field, f| {
        write!(f, "{}{} : {}", if field.mutable { "mutable " } else { "" }, field.name, field.ty)
    });
    write!(f, "{{ {fields} }}")
}

impl Display for Item {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Item::Let(definition) => definition.fmt(f),
            Item::Expression(expr) => expr.fmt(f),
            Item::Types(recursion, declarations) => types(f, *recursion, declarations),
            Item::Module(..) | Item::ModuleType(..) | Item::Open(_) | Item::Include(_) => {
                f.write_str(&module_item(self, &print))
            }
            Item::Exception(exception) => exception.fmt(f),
            Item::External(name, ty, operations) => {
                write!(f, "external {} : {ty} = \"{}\"", value_name(name), each(operations, "\" \""))
            }
        }
    }
}

impl Display for Let {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let bindings = joined(&self.bindings, " and ", |binding, f| {
            write!(f, "{} = {}", binding.pattern, binding.value)
        });
        write!(f, "let {}{bindings}", if self.recursion == Recursion::Recursive { "rec " } else { "" })
    }
}

impl Display for Declaration {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", type_parameters(&self.parameters), self.name)?;
        let equals = if self.is_private { " = private " } else { " = " };
        let body = Some(&self.body).filter(|body| !matches!(body, DeclarationBody::Abstract));
        write!(f, "{}{}", optional(equals, body, ""), optional(" = ", self.restated.as_ref(), ""))
    }
}

impl Display for DeclarationBody {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            DeclarationBody::Abstract => Ok(()),
            DeclarationBody::Alias(ty) => ty.fmt(f),
            DeclarationBody::Record(fields) => record_type(f, fields),
            DeclarationBody::Variant(cases) => {
                let cases = joined(cases, " | ", |(name, types), f| {
                    write!(
                        f,
                        "{}{}",
                        value_name(name),
                        optional(" of ", (!types.is_empty()).then(|| each(types, " * ")), "")
                    )
                });
                write!(f, "| {cases}")
            }
        }
    }
}

impl Display for Exception {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "exception {}", self.name)?;
        match &self.body {
            ExceptionBody::Fields(types) if types.is_empty() => Ok(()),
            ExceptionBody::Fields(types) => write!(f, " of {}", each(types, " * ")),
            ExceptionBody::Alias(path) => write!(f, " = {path}"),
        }
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Type::Any(_) => f.write_str("_"),
            Type::Variable(name) => name.fmt(f),
            Type::Named(path, arguments) if arguments.is_empty() => path.fmt(f),
            Type::Named(path, arguments) => write!(f, "({}) {path}", each(arguments, ", ")),
            Type::Applied(module, path, arguments) => {
                let arguments = optional("(", (!arguments.is_empty()).then(|| each(arguments, ", ")), ") ");
                write!(f, "{arguments}{module}.{path}")
            }
            Type::Record(fields) => record_type(f, fields),
            Type::Tuple(parts) => write!(f, "({})", each(parts, " * ")),
            Type::Arrow(label, from, to) => write!(f, "({}{from} -> {to})", label.in_type()),
        }
    }
}

impl Display for Pattern {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            PatternKind::Any => f.write_str("_"),
            PatternKind::Variable(name) => f.write_str(&value_name(name)),
            PatternKind::Literal(constant) => literal(f, constant),
            PatternKind::Range(first, last) if first == last => literal(f, first),
            PatternKind::Range(first, last) => write!(f, "{first}..{last}"),
            PatternKind::Labelled(label, inner, default) => {
                write!(f, "{label}:({inner}{})", optional(" = ", default.as_ref(), ""))
            }
            PatternKind::Construct(name, None) => f.write_str(&value_path(name)),
            PatternKind::Construct(name, Some(argument)) => write!(f, "({} {argument})", value_path(name)),
            PatternKind::Tuple(parts) => write!(f, "({})", each(parts, ", ")),
            PatternKind::List(elements, tail) => list(f, elements, tail.as_deref()),
            PatternKind::Array(elements) => write!(f, "[|{}|]", each(elements, "; ")),
            PatternKind::Record(parts) => write!(f, "{{ {} }}", fields(parts)),
            PatternKind::Or(alternatives) => write!(f, "({})", each(alternatives, " | ")),
            PatternKind::Lazy(inner) => write!(f, "(lazy {inner})"),
            PatternKind::Open(path, inner) => write!(f, "{path}.({inner})"),
            PatternKind::As(inner, name) => write!(f, "({inner} as {})", value_name(name)),
            PatternKind::Exception(inner) => write!(f, "exception {inner}"),
            PatternKind::Annotated(inner, ty) => write!(f, "({inner} : {ty})"),
        }
    }
}

impl Display for Arms {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let arms = joined(&self.arms, " | ", |arm, f| {
            write!(f, "{}{} -> ", arm.pattern, optional(" when ", arm.guard.as_ref(), ""))?;
            match &arm.body {
                Some(body) => body.fmt(f),
                None => f.write_str("."),
            }
        });
        arms.fmt(f)
    }
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Statement::Let(definition) => write!(f, "{definition} in "),
            Statement::Exception(exception) => write!(f, "let {exception} in "),
            Statement::Open(module) => write!(f, "let open {module} in "),
            Statement::Module(name, module) => write!(f, "let module {name} = {module} in "),
            Statement::Discard(expr) => write!(f, "{expr}; "),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            ExprKind::Literal(constant) => literal(f, constant),
            ExprKind::Ordinal(constant) => literal(f, constant),
            ExprKind::Labelled(label, value) => write!(f, "{label}:{value}"),
            ExprKind::Name(name) | ExprKind::Construct(name, None) => f.write_str(&value_path(name)),
            ExprKind::Construct(name, Some(argument)) => write!(f, "({} {argument})", value_path(name)),
            ExprKind::Tuple(parts) => write!(f, "({})", each(parts, ", ")),
            ExprKind::List(elements, tail) => list(f, elements, tail.as_deref()),
            ExprKind::Array(elements) => write!(f, "[|{}|]", each(elements, "; ")),
            ExprKind::Record(base, parts) => {
                write!(f, "{{ {}{} }}", optional("", base.as_ref(), " with "), fields(parts))
            }
            ExprKind::Field(record, field) => write!(f, "{record}.{field}"),
            ExprKind::SetField(record, field, value) => write!(f, "({record}.{field} <- {value})"),
            ExprKind::Index(array, index) => write!(f, "{array}.({index})"),
            ExprKind::SetIndex(array, index, value) => write!(f, "({array}.({index}) <- {value})"),
            ExprKind::Apply(function, arguments) => match (&function.kind, &arguments[..]) {
                (ExprKind::Name(operator), [left, right]) if left.span.start < function.span.start => {
                    write!(f, "({left} {operator} {right})")
                }
                _ => write!(f, "({function} {})", each(arguments, " ")),
            },
            ExprKind::Fun(parameters, body) => write!(f, "(fun {} -> {body})", each(parameters, " ")),
            ExprKind::Function(arms) => write!(f, "(function {arms})"),
            ExprKind::Match(scrutinee, arms) => write!(f, "(match {scrutinee} with {arms})"),
            ExprKind::Try(body, arms) => write!(f, "(try {body} with {arms})"),
            ExprKind::If(condition, consequent, alternative) => {
                write!(
                    f,
                    "(if {condition} then {consequent}{})",
                    optional(" else ", alternative.as_ref(), "")
                )
            }
            ExprKind::Block(statements, result) => write!(f, "({}{result})", each(statements, "")),
            ExprKind::For(it) => {
                let direction = if it.direction == Direction::Up { "to" } else { "downto" };
                write!(f, "(for {} = {} {direction} {} do {} done)", it.index, it.first, it.last, it.body)
            }
            ExprKind::While(condition, body) => write!(f, "(while {condition} do {body} done)"),
            ExprKind::Coerced(inner, ty) => write!(f, "({inner} :> {ty})"),
            ExprKind::Quantified(types, inner) => write!(f, "(fun (type {}) -> {inner})", each(types, " ")),
            ExprKind::Lazy(inner) => write!(f, "(lazy {inner})"),
            ExprKind::Assert(condition) => write!(f, "(assert {condition})"),
            ExprKind::Annotated(inner, ty) => write!(f, "({inner} : {ty})"),
        }
    }
}
