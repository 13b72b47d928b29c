//! Exception declarations and handlers. See Note [Exceptions].
//!
//! Note [Handlers in the typed tree]
//! A handler is a call of [`Builtin::Catch`], and then an ordinary match on what that gives.
//!
//! ```text
//! try body with Exit -> 0
//!
//! let (kind, site, raised, value) = %catch (fun () -> body) in
//! if kind = 0 then value else match raised with Exit -> 0 | _ -> %reraise kind site raised
//! ```

use super::build::{block, builtin, field};
use super::graph::Graph;
use super::matching::{Clause, Key, Pattern, PatternKind, Piece};
use super::scope::{Meaning, STDLIB, Space};
use super::{Alias, Checker, Checking, Referent};
use crate::ir::typed::{
    Binding, Builtin, Case, Data, DataId, Exceptions, Expr, ExprKind, Field, Form, Literal, STAMP, Type,
    TypeId, Var,
};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Span};
use crate::syntax::ast::{self, Arm, Arms, ExceptionBody, PatternKind as Syntax};

const EXN: &str = "exn";

/// Declares `exn`, as yet with no cases.
pub fn declare_type(graph: &mut Graph) {
    let data = Data { name: EXN.to_owned(), parameters: Vec::new(), form: Form::Variant, cases: Vec::new() };
    assert!(graph.data.push(data) == DataId::exception(), "`exn` is the first declared type");
}

impl Checker<'_> {
    pub(super) fn name_exception_type(&mut self) {
        let ty = Some(self.exception_type());
        let alias = self.aliases.push(Alias { parameters: Vec::new(), ty, author: Author::Prelude });
        self.modules[STDLIB].bind(Space::Type, &EXN.into(), Meaning::Type(alias));
    }

    fn exception_type(&mut self) -> TypeId {
        self.graph.known(Type::Data(DataId::exception(), Vec::new()))
    }

    /// A declaration that may run more than once is given the block that is to make its stamp.
    pub(super) fn declare_exception(
        &mut self,
        ast::Exception { keyword, name, body }: &ast::Exception,
        local: Option<&mut Vec<Binding>>,
    ) -> Checking<()> {
        self.note_handling(*keyword);
        let case = match body {
            ExceptionBody::Alias(path) => self.exception_named(path)?,
            ExceptionBody::Fields(types) => self.add_exception(name, types, local)?,
        };
        self.file.scope.bind(Space::Constructor, &name.text, Meaning::Member(DataId::exception(), case));
        self.check_size(name.span)
    }

    fn exception_named(&mut self, path: &ast::Path) -> Checking<usize> {
        let ty = self.exception_type();
        let (data, case) = self.member(Space::Constructor, path, ty, &|_, _| true)?;
        if data == DataId::exception() {
            return Ok(case);
        }
        let message =
            format!("`{path}` is a constructor of `{}`, not an exception", self.graph.data[data].name);
        Err(Diagnostic::new(Kind::Type, path.span(), message).into())
    }

    fn add_exception(
        &mut self,
        name: &ast::Name,
        types: &[ast::Type],
        local: Option<&mut Vec<Binding>>,
    ) -> Checking<usize> {
        let types = self.payload_types(name, types)?;
        let is_abstract = |&ty: &TypeId| self.graph.head(ty).is_none();
        let nodes = self.nodes_of(types.iter().copied());
        if nodes
            .iter()
            .flat_map(|node| node.components())
            .chain(types.iter().copied())
            .any(|ty| is_abstract(&ty))
        {
            let message = "mljit does not support exceptions that hold a locally abstract type";
            let error = Diagnostic::new(Kind::Unsupported, name.span, message);
            return Err(error.with_hint("put the value in a ref, and raise an exception without it").into());
        }
        Ok(self.add_case(name, types, local))
    }

    pub(super) fn payload_types(&mut self, name: &ast::Name, types: &[ast::Type]) -> Checking<Vec<TypeId>> {
        let mut refuse = |_: &mut Self, _: Option<&ast::Name>, span| {
            let error =
                Diagnostic::new(Kind::Type, span, format!("the exception `{name}` has a type variable"));
            Err(error.with_hint("a handler must know the type of what it catches, so write that type").into())
        };
        types.iter().map(|ty| self.written_type(ty, &mut refuse)).collect()
    }

    pub(super) fn add_case(
        &mut self,
        name: &ast::Name,
        types: Vec<TypeId>,
        local: Option<&mut Vec<Binding>>,
    ) -> usize {
        let mut fields: Vec<_> =
            types.into_iter().map(|ty| Field { name: String::new(), ty, mutable: false }).collect();
        let case = self.graph.data[DataId::exception()].cases.len();
        let prefix = if local.is_some() { "" } else { &self.file.prefix };
        let full_name = format!("{prefix}{name}");
        if let Some(bindings) = local {
            let ty = self.graph.known(Type::Array(self.basic.int));
            let kind = ExprKind::Array(vec![self.literal(Literal::Int(0), name.span)]);
            let stamp = self.hold(Expr { kind, ty, span: name.span }, bindings);
            self.stamps.insert(case, stamp);
            fields.insert(0, Field { name: STAMP.to_owned(), ty, mutable: false });
        }
        self.graph.spend(full_name.len());
        self.graph.data[DataId::exception()].cases.push(Case { name: full_name, fields });
        case
    }

    /// An exception as a signature shows it, with these types for its fields. It has a position
    /// among the members of `exn` that no case has.
    pub(super) fn shown_exception(&mut self, case: usize, fields: Vec<TypeId>) -> Meaning {
        let position = usize::MAX - self.shown_exceptions.len();
        self.shown_exceptions.insert(position, (case, fields));
        Meaning::Member(DataId::exception(), position)
    }

    /// The case at a position among the members of `exn`, and the types of the fields that the user sees.
    pub(super) fn exception_at(&self, position: usize) -> (usize, Vec<TypeId>) {
        self.shown_exceptions.get(&position).cloned().unwrap_or_else(|| {
            let fields = &self.graph.data[DataId::exception()].cases[position].fields;
            let hidden = usize::from(self.stamps.contains_key(&position));
            (position, fields[hidden..].iter().map(|field| field.ty).collect())
        })
    }

    /// The variable that holds the stamp, if this case of `ty` is a local exception.
    pub(super) fn stamp(&self, ty: TypeId, case: usize) -> Option<Var> {
        self.stamps.get(&case).copied().filter(|_| self.graph.declared(ty) == Some(DataId::exception()))
    }

    /// The pattern for a case, given those for the fields that the user sees.
    pub(super) fn case_pattern(&self, ty: TypeId, case: usize, mut fields: Vec<Pattern>) -> PatternKind {
        if let Some(stamp) = self.stamp(ty, case) {
            let kind = PatternKind::Test(Key::Stamp(stamp), Vec::new());
            fields.insert(0, Pattern { kind, ty: self.variables[stamp].ty });
        }
        PatternKind::Test(Key::Case(case), fields)
    }

    /// Lets tools find the keyword among the names that a definition uses.
    fn note_handling(&mut self, keyword: Span) {
        self.meanings
            .uses
            .push((keyword, Referent::Builtin(Builtin::Catch(Exceptions::NONE), self.basic.unit)));
    }

    pub(super) fn try_with(&mut self, body: &ast::Expr, arms: &Arms, expected: TypeId) -> Checking<Expr> {
        self.note_handling(arms.keyword);
        let body = self.check(body, expected)?;
        self.handle(body, None, arms, expected)
    }

    /// A `match`, which may have `exception` arms.
    pub(super) fn match_with(
        &mut self,
        scrutinee: &ast::Expr,
        arms: &Arms,
        expected: TypeId,
    ) -> Checking<Expr> {
        let scrutinee = self.infer(scrutinee)?;
        let mut patterns = arms.arms.iter().flat_map(|arm| alternatives(&arm.pattern));
        let Some(first) = patterns.find(|pattern| matches!(pattern.kind, Syntax::Exception(_))) else {
            return self.arms(scrutinee, arms, expected);
        };
        if self.source(first.span).starts_with("exception") {
            self.note_handling(Span { end: first.span.start + "exception".len() as u32, ..first.span });
        } else {
            self.note_handling(arms.keyword);
        }
        let values =
            select(arms, |pattern| (!matches!(pattern.kind, Syntax::Exception(_))).then_some(pattern));
        if values.arms.is_empty() {
            let error = Diagnostic::new(Kind::Type, arms.keyword, "this match has no case for a value");
            return Err(error.with_hint("to handle only exceptions, write `try ... with`").into());
        }
        let exceptions = select(arms, |pattern| match &pattern.kind {
            Syntax::Exception(inner) => Some(inner),
            _ => None,
        });
        self.handle(scrutinee, Some(&values), &exceptions, expected)
    }

    /// See Note [Handlers in the typed tree].
    fn handle(
        &mut self,
        body: Expr,
        values: Option<&Arms>,
        handlers: &Arms,
        expected: TypeId,
    ) -> Checking<Expr> {
        let span = handlers.keyword;
        let types = [self.basic.int, self.basic.int, self.exception_type(), body.ty];
        let outcome_type = self.graph.known(Type::Tuple(types.to_vec()));
        let outcome = self.variable("", outcome_type);
        let [kind, site, raised, value] =
            [0, 1, 2, 3].map(|position| field(self.mention(outcome, span), position, types[position], span));
        let on_value = match values {
            Some(arms) => self.arms(value, arms, expected)?,
            None => value,
        };

        let mut bindings = Vec::new();
        let raised = self.hold(raised, &mut bindings);
        let reraise = vec![kind.clone(), site, self.mention(raised, span)];
        let mut clauses = self.clauses(types[2], handlers, expected)?;
        let caught = clauses.iter().fold(Exceptions::NONE, |all, clause| all.union(cases(&clause.pattern)));
        if !clauses.iter().any(|clause| clause.guard.is_none() && cases(&clause.pattern) == Exceptions::ALL) {
            let expr = builtin(Builtin::Reraise, reraise.clone(), expected, span);
            let body = Some(Piece { variables: Vec::new(), expr });
            clauses.push(Clause { pattern: Pattern::any(types[2]), span, guard: None, body });
        }
        let mut on_exception = self.compile_match(self.mention(raised, span), clauses, expected, span)?;
        self.keep_origin(&mut on_exception, raised, &reraise);

        let parameter = self.variable("", self.basic.unit);
        let operands = vec![self.lambda(vec![parameter], body, span), self.unit(span)];
        let catch = builtin(Builtin::Catch(caught), operands, outcome_type, span);
        let (arms, default) = (vec![(0, on_value)], block(bindings, on_exception).into());
        let choice =
            Expr { kind: ExprKind::Switch { scrutinee: kind.into(), arms, default }, ty: expected, span };
        Ok(block(vec![Binding::Let(outcome, catch)], choice))
    }

    /// A handler that raises what it caught passes it on, with the kind and position that it had.
    fn keep_origin(&self, expr: &mut Expr, raised: Var, operands: &[Expr]) {
        match &expr.kind {
            ExprKind::Builtin(Builtin::Raise, given) if matches!(given[0].kind, ExprKind::Var(var, _) if self.original(var) == raised) =>
            {
                expr.kind = ExprKind::Builtin(Builtin::Reraise, operands.to_vec());
            }
            ExprKind::Lambda(_, _) => {}
            _ => expr.for_each_child(&mut |child| self.keep_origin(child, raised, operands)),
        }
    }
}

/// The error for an `exception` pattern anywhere but at the top of an arm of a `match`.
pub fn misplaced(span: Span) -> Box<Diagnostic> {
    let error = Diagnostic::new(Kind::Type, span, "an `exception` pattern must be a whole case of a `match`");
    error.with_hint("the cases of a `try` name their exceptions without this word").into()
}

/// The sides of an or-pattern, or else the pattern itself.
fn alternatives(pattern: &ast::Pattern) -> Vec<&ast::Pattern> {
    if let Syntax::Or(sides) = &pattern.kind {
        sides.iter().flat_map(alternatives).collect()
    } else {
        vec![pattern]
    }
}

/// The arms with the alternatives that `keep` gives, but for those that are left with none.
fn select(arms: &Arms, keep: fn(&ast::Pattern) -> Option<&ast::Pattern>) -> Arms {
    let arm = |arm: &Arm| {
        let mut sides: Vec<_> = alternatives(&arm.pattern).into_iter().filter_map(keep).cloned().collect();
        let span = arm.pattern.span;
        let pattern =
            if sides.len() > 1 { ast::Pattern { kind: Syntax::Or(sides), span } } else { sides.pop()? };
        Some(Arm { pattern, guard: arm.guard.clone(), body: arm.body.clone() })
    };
    Arms { keyword: arms.keyword, arms: arms.arms.iter().filter_map(arm).collect() }
}

/// The exceptions that a pattern may match.
fn cases(pattern: &Pattern) -> Exceptions {
    match &pattern.kind {
        PatternKind::Test(Key::Case(case), _) => Exceptions::only(*case),
        PatternKind::Bind(_, inner) => cases(inner),
        PatternKind::Or(sides) => sides.iter().map(cases).fold(Exceptions::NONE, Exceptions::union),
        PatternKind::Any | PatternKind::Product(_) | PatternKind::Test(_, _) => Exceptions::ALL,
    }
}
