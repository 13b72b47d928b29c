//! Writes a typed tree much as a program would, with a number after each name to tell it apart.

use super::{
    Binding, Builtin, Direction, Entry, Expr, ExprKind, Form, Parameter, Program, TypeId, Var, letters,
};
use crate::support::source::{Author, Sources};
use indexmap::IndexSet;
use std::fmt;

/// Deeper code is indented no further, so that the text stays in proportion to the tree.
const MOST_INDENTED: usize = 40;

/// A program with its entry. Of the prelude it shows only what is used.
pub struct Listing<'a> {
    pub program: &'a Program,
    pub entry: &'a Entry,
    pub sources: &'a Sources,
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A rehearsal, backwards, since what is used is known from what comes after.
        let (mut rehearsal, mut shown) = (Printer::new(self.program), Vec::new());
        rehearsal.entry(self.entry);
        for item in self.program.items.iter().rev() {
            let is_shown = |var: &Var, value: &Expr| {
                rehearsal.variables.contains(var) || self.sources[value.span.file].author == Author::User
            };
            let is_shown = match item {
                Binding::Let(var, value) => is_shown(var, value),
                Binding::Recursive(functions) => functions.iter().any(|(var, value)| is_shown(var, value)),
                Binding::Discard(_) => true,
            };
            if is_shown {
                rehearsal.binding(item);
                shown.push(item);
            }
        }
        let mut printer = Printer::new(self.program);
        for item in shown.into_iter().rev() {
            printer.binding(item);
            printer.put("\n\n");
        }
        printer.entry(self.entry);
        writeln!(f, "{}", printer.text)
    }
}

struct Printer<'a> {
    program: &'a Program,
    text: String,
    indent: usize,
    /// Those written so far, which are numbered in this order.
    variables: IndexSet<Var>,
    parameters: IndexSet<Parameter>,
}

/// Whether an expression takes lines of its own.
fn is_tall(expr: &Expr) -> bool {
    use ExprKind::*;
    matches!(expr.kind, Block(_, _) | If(_, _, _) | Match { .. } | Switch { .. } | For { .. } | While(_, _))
}

impl<'a> Printer<'a> {
    fn new(program: &'a Program) -> Self {
        Self {
            program,
            text: String::new(),
            indent: 0,
            variables: IndexSet::new(),
            parameters: IndexSet::new(),
        }
    }

    fn entry(&mut self, entry: &Entry) {
        self.put("entry");
        self.parameters(&entry.parameters);
        self.put(" =");
        self.body(&entry.body);
    }

    fn put(&mut self, text: impl AsRef<str>) {
        self.text.push_str(text.as_ref());
    }

    fn line(&mut self, text: impl AsRef<str>) {
        self.put(format!("\n{}", "  ".repeat(self.indent.min(MOST_INDENTED))));
        self.put(text);
    }

    fn name(&mut self, var: Var) -> String {
        let number = self.variables.insert_full(var).0;
        match self.program.variables[var].name.as_str() {
            name if name.contains(char::is_alphanumeric) || name.is_empty() => format!("{name}_{number}"),
            operator => format!("( {operator} )_{number}"),
        }
    }

    fn type_parameter(&mut self, parameter: Parameter) -> String {
        format!("'{}", letters(self.parameters.insert_full(parameter).0))
    }

    fn ty(&mut self, ty: TypeId) -> String {
        self.program.types.display_with(ty, &mut |parameter| self.type_parameter(parameter))
    }

    fn parameters(&mut self, parameters: &[Var]) {
        for &parameter in parameters {
            let (name, ty) = (self.name(parameter), self.ty(self.program.variables[parameter].ty));
            self.put(format!(" ({name} : {ty})"));
        }
    }

    fn instance(&mut self, var: Var, arguments: &[String]) {
        let name = self.name(var);
        self.put(if arguments.is_empty() { name } else { format!("{name}<{}>", arguments.join(", ")) });
    }

    fn definition(&mut self, keyword: &str, var: Var, mut value: &Expr) {
        self.put(format!("{keyword} "));
        let generic: Vec<_> =
            self.program.variables[var].generic.iter().map(|&each| self.type_parameter(each)).collect();
        self.instance(var, &generic);
        if let ExprKind::Lambda(parameters, body) = &value.kind {
            self.parameters(parameters);
            value = body;
        }
        let ty = self.ty(value.ty);
        self.put(format!(" : {ty} ="));
        self.body(value);
    }

    fn binding(&mut self, binding: &Binding) {
        match binding {
            Binding::Let(var, value) => self.definition("let", *var, value),
            Binding::Recursive(functions) => {
                for (position, (var, function)) in functions.iter().enumerate() {
                    if position > 0 {
                        self.line("");
                    }
                    self.definition(if position == 0 { "let rec" } else { "and" }, *var, function);
                }
            }
            Binding::Discard(value) => {
                self.put("let _ =");
                self.body(value);
            }
        }
    }

    /// What follows an `=`, a `->` or a keyword.
    fn body(&mut self, expr: &Expr) {
        self.indent += 1;
        if is_tall(expr) {
            self.line("")
        } else {
            self.put(" ")
        }
        self.expr(expr);
        self.indent -= 1;
    }

    fn operand(&mut self, expr: &Expr) {
        use ExprKind::*;
        let is_closed = match &expr.kind {
            Literal(literal) => !literal.to_string().starts_with('-'),
            Construct { fields, .. } => {
                fields.is_empty()
                    || self.program.types.declaration(expr.ty).is_none_or(|data| data.form == Form::Record)
            }
            other => matches!(other, Var(_, _) | Field(_, _) | Array(_) | List(_)),
        };
        if is_closed {
            return self.expr(expr);
        }
        self.put("(");
        self.indent += 1;
        self.expr(expr);
        self.indent -= 1;
        self.put(")");
    }

    fn several(&mut self, [open, separator, close]: [&str; 3], parts: &[Expr]) {
        self.put(open);
        for (position, part) in parts.iter().enumerate() {
            self.put(if position == 0 { "" } else { separator });
            self.operand(part);
        }
        self.put(close);
    }

    fn case(&self, ty: TypeId, case: usize) -> String {
        self.program
            .types
            .declaration(ty)
            .map_or_else(String::new, |data| data.cases[case].name.replace("::", "(::)"))
    }

    fn label(&self, ty: TypeId, position: usize) -> String {
        self.program
            .types
            .declaration(ty)
            .map_or_else(|| position.to_string(), |data| data.cases[0].fields[position].name.clone())
    }

    fn field(&mut self, record: &Expr, position: usize) {
        self.operand(record);
        self.put(format!(".{}", self.label(record.ty, position)));
    }

    fn construct(&mut self, ty: TypeId, case: usize, fields: &[Expr]) {
        match self.program.types.declaration(ty).map(|data| data.form) {
            None => self.several(["(", ", ", ")"], fields),
            Some(Form::Record | Form::Ordinal(_) | Form::Bytes) => {
                for (position, field) in fields.iter().enumerate() {
                    self.put(format!(
                        "{} {} = ",
                        if position == 0 { "{" } else { ";" },
                        self.label(ty, position)
                    ));
                    self.operand(field);
                }
                self.put(" }");
            }
            Some(Form::Variant | Form::List | Form::Option) => {
                self.put(self.case(ty, case));
                if !fields.is_empty() {
                    self.several([" (", ", ", ")"], fields);
                }
            }
        }
    }

    fn arms<'e>(&mut self, scrutinee: &Expr, arms: Vec<(String, &'e Expr)>, default: Option<&'e Expr>) {
        self.put("match ");
        self.operand(scrutinee);
        self.put(" with");
        for (pattern, body) in arms.into_iter().chain(default.map(|body| ("_".to_owned(), body))) {
            self.line(format!("| {pattern} ->"));
            self.body(body);
        }
    }

    fn loop_body(&mut self, body: &Expr) {
        self.put(" do");
        self.body(body);
        self.line("done");
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Literal(literal) => self.put(literal.to_string()),
            ExprKind::Var(var, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(|&argument| self.ty(argument)).collect();
                self.instance(*var, &arguments);
            }
            ExprKind::Lambda(parameters, body) => {
                self.put("fun");
                self.parameters(parameters);
                self.put(" ->");
                self.body(body);
            }
            ExprKind::Apply(function, arguments) => {
                self.operand(function);
                self.several([" ", " ", ""], arguments);
            }
            ExprKind::Builtin(builtin, operands) => {
                self.several([&format!("%{} ", builtin_name(*builtin)), " ", ""], operands)
            }
            ExprKind::Block(bindings, result) => {
                for binding in bindings {
                    self.binding(binding);
                    self.put(" in");
                    self.line("");
                }
                self.expr(result);
            }
            ExprKind::Construct { case, fields } => self.construct(expr.ty, *case, fields),
            ExprKind::Field(record, position) => self.field(record, *position),
            ExprKind::SetField(record, position, value) => {
                self.field(record, *position);
                self.put(" <-");
                self.body(value);
            }
            ExprKind::Array(elements) => self.several(["[|", "; ", "|]"], elements),
            ExprKind::List(elements) => self.several(["[", "; ", "]"], elements),
            ExprKind::If(condition, consequent, alternative) => {
                self.several(["if ", "", " then"], std::slice::from_ref(condition));
                self.body(consequent);
                self.line("else");
                self.body(alternative);
            }
            ExprKind::Match { scrutinee, arms, default } => {
                let arms = arms.iter().map(|arm| {
                    let fields: Vec<_> = arm.fields.iter().map(|&field| self.name(field)).collect();
                    let fields =
                        if fields.is_empty() { String::new() } else { format!(" ({})", fields.join(", ")) };
                    (self.case(scrutinee.ty, arm.case) + &fields, &arm.body)
                });
                let arms = arms.collect();
                self.arms(scrutinee, arms, default.as_deref());
            }
            ExprKind::Switch { scrutinee, arms, default } => {
                self.arms(
                    scrutinee,
                    arms.iter().map(|(n, body)| (n.to_string(), body)).collect(),
                    Some(default),
                );
            }
            ExprKind::For { index, first, last, direction, body } => {
                let index = self.name(*index);
                self.put(format!("for {index} = "));
                self.operand(first);
                self.put(if *direction == Direction::Up { " to " } else { " downto " });
                self.operand(last);
                self.loop_body(body);
            }
            ExprKind::While(condition, body) => {
                self.put("while ");
                self.operand(condition);
                self.loop_body(body);
            }
        }
    }
}

fn builtin_name(builtin: Builtin) -> String {
    if let Builtin::Primitive(row) | Builtin::Overloaded { real: row, .. } = builtin {
        row.row().name.to_owned()
    } else if let Builtin::Fail(failure) = builtin {
        format!("Fail({:?})", failure.kind)
    } else if let Builtin::Require(failure) = builtin {
        format!("Require({:?})", failure.kind)
    } else if let Builtin::Catch(_) = builtin {
        "Catch".to_owned()
    } else if let Builtin::Relation(relation) = builtin {
        format!("{relation:?}")
    } else {
        format!("{builtin:?}")
    }
}
