//! Finds every lambda and what it captures.
//!
//! Note [Lifting]
//! A function bound by `let` is not captured. Whatever uses it captures its captures instead, and
//! makes its closure again where one is needed. So the closures of a `let rec` do not hold each
//! other, and a variable that two helpers share is captured once.
//!
//! ```text
//! let f x = a * x in let g x = f x + a + b in fun y -> f (g y)      captures a and b
//! ```
//!
//! Outside its own `let rec`, a function with many captures is captured like any other value, or a
//! chain of definitions would take quadratic space. Top-level variables and literals are never
//! captured.

use crate::ir::typed::{Binding, Entry, Expr, ExprKind, TypeId, Var, Variable};
use crate::support::source::Span;
use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The most captures that a function may have and still be lifted.
const MOST_LIFTED: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LambdaId(u32);
entity_impl!(LambdaId, "lambda");

pub struct Lambda<'a> {
    pub name: String,
    pub span: Span,
    pub ty: TypeId,
    pub params: &'a [Var],
    pub body: &'a Expr,
    /// Shared by the functions of one `let rec`.
    pub captures: Rc<[Var]>,
    /// The nodes of its body, without those of the lambdas in it.
    pub size: usize,
}

/// Where the value of a variable comes from.
#[derive(Clone, Copy, Default)]
pub enum Role<'a> {
    #[default]
    Local,
    Global,
    Literal(&'a Expr),
    Function(LambdaId),
}

#[derive(Default)]
pub struct Lambdas<'a> {
    pub all: PrimaryMap<LambdaId, Lambda<'a>>,
    pub roles: SecondaryMap<Var, Role<'a>>,
    pub used: EntitySet<Var>,
    /// The top-level values that some lambda reads.
    pub shared: EntitySet<Var>,
    by_first_parameter: FxHashMap<Var, LambdaId>,
}

impl Lambda<'_> {
    /// Whether what uses it by name makes its closure afresh. See Note [Lifting].
    pub fn is_lifted(&self) -> bool {
        self.captures.len() <= MOST_LIFTED
    }
}

impl<'a> Lambdas<'a> {
    pub fn find(variables: &'a PrimaryMap<Var, Variable>, items: &'a [Binding], entry: &'a Entry) -> Self {
        let mut finder = Finder {
            variables,
            found: Lambdas::default(),
            depths: SecondaryMap::new(),
            groups: Vec::new(),
            open: Vec::new(),
            name: "top",
            size: 0,
        };
        for item in items {
            finder.binding(item, Role::Global);
        }
        finder.expr(&entry.body);
        let mut found = finder.found;
        for group in finder.groups {
            found.capture(&group);
        }
        found
    }

    /// The lambda that has these parameters.
    pub fn with_parameters(&self, parameters: &[Var]) -> LambdaId {
        self.by_first_parameter[&parameters[0]]
    }

    /// The lambda that a variable names, if `let` has bound it to one.
    pub fn named(&self, var: Var) -> Option<LambdaId> {
        if let Role::Function(id) = self.roles[var] { Some(id) } else { None }
    }

    /// Needs the captures of every group that begins earlier.
    fn capture(&mut self, group: &Group) {
        let mut captures = Vec::new();
        for &var in &group.free {
            match self.roles[var] {
                Role::Function(id) if self.all[id].is_lifted() => captures.extend(&*self.all[id].captures),
                Role::Function(_) | Role::Local => captures.push(var),
                Role::Global | Role::Literal(_) => {}
            }
        }
        captures.sort_unstable();
        captures.dedup();
        let captures: Rc<[Var]> = captures.into();
        for &id in &group.members {
            self.all[id].captures = captures.clone();
        }
    }
}

/// One lambda, or those of one `let rec`.
#[derive(Default)]
struct Group {
    members: Vec<LambdaId>,
    free: Vec<Var>,
}

struct Finder<'a> {
    variables: &'a PrimaryMap<Var, Variable>,
    found: Lambdas<'a>,
    /// How many groups are around each variable's binder.
    depths: SecondaryMap<Var, usize>,
    /// In the order that they begin.
    groups: Vec<Group>,
    /// The groups around the current node, outermost first.
    open: Vec<usize>,
    name: &'a str,
    size: usize,
}

impl<'a> Finder<'a> {
    fn bind(&mut self, vars: &[Var]) {
        for &var in vars {
            self.depths[var] = self.open.len();
        }
    }

    fn mention(&mut self, var: Var) {
        self.found.used.insert(var);
        let Some(&group) = self.open.last() else { return };
        if let Role::Global = self.found.roles[var] {
            self.found.shared.insert(var);
        } else if self.depths[var] < self.open.len() {
            self.groups[group].free.push(var);
        }
    }

    /// `role` is what a variable gets if it is neither a function nor a literal.
    fn binding(&mut self, binding: &'a Binding, role: Role<'a>) {
        match binding {
            Binding::Let(var, value) if matches!(value.kind, ExprKind::Lambda(..)) => {
                self.group(&[(Some(*var), value)]);
            }
            Binding::Let(var, value) => {
                self.expr(value);
                self.bind(&[*var]);
                let is_literal = matches!(value.kind, ExprKind::Literal(_));
                self.found.roles[*var] = if is_literal { Role::Literal(value) } else { role };
            }
            Binding::Recursive(group) => {
                self.group(&group.iter().map(|(var, lambda)| (Some(*var), lambda)).collect::<Vec<_>>());
            }
            Binding::Discard(value) => self.expr(value),
        }
    }

    fn group(&mut self, members: &[(Option<Var>, &'a Expr)]) {
        let (index, outer) = (self.groups.len(), (self.name, self.size));
        self.groups.push(Group::default());
        self.open.push(index);
        let names: Vec<_> = members.iter().filter_map(|&(var, _)| var).collect();
        self.bind(&names);
        for &(var, lambda) in members {
            let ExprKind::Lambda(params, body) = &lambda.kind else { panic!("`let rec` binds only lambdas") };
            let own_name = var.map(|var| &*self.variables[var].name).filter(|name| !name.is_empty());
            (self.name, self.size) = (own_name.unwrap_or(outer.0), 0);
            self.bind(params);
            self.expr(body);
            let name = own_name.map_or_else(|| format!("{}.fun", outer.0), str::to_owned);
            let (span, ty, size) = (lambda.span, lambda.ty, self.size);
            let id =
                self.found.all.push(Lambda { name, span, ty, params, body, captures: Rc::default(), size });
            self.found.by_first_parameter.insert(params[0], id);
            self.groups[index].members.push(id);
            if let Some(var) = var {
                self.found.roles[var] = Role::Function(id);
            }
        }
        self.open.pop();
        (self.name, self.size) = outer;
        self.bind(&names);
        let mut free = std::mem::take(&mut self.groups[index].free);
        free.sort_unstable();
        free.dedup();
        free.iter().for_each(|&var| self.mention(var));
        self.groups[index].free = free;
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &'a Expr) {
        self.size += 1;
        match &expr.kind {
            ExprKind::Literal(_) => {}
            ExprKind::Var(var, _) => self.mention(*var),
            ExprKind::Lambda(..) => self.group(&[(None, expr)]),
            ExprKind::Apply(function, arguments) => self.exprs([&**function].into_iter().chain(arguments)),
            ExprKind::Builtin(_, parts)
            | ExprKind::Construct { fields: parts, .. }
            | ExprKind::Array(parts)
            | ExprKind::List(parts) => self.exprs(parts),
            ExprKind::Block(bindings, body) => {
                bindings.iter().for_each(|binding| self.binding(binding, Role::Local));
                self.expr(body);
            }
            ExprKind::Field(record, _) => self.expr(record),
            ExprKind::SetField(first, _, second) | ExprKind::While(first, second) => {
                self.exprs([&**first, second])
            }
            ExprKind::If(condition, then, otherwise) => self.exprs([&**condition, then, otherwise]),
            ExprKind::Match { scrutinee, arms, default } => {
                self.expr(scrutinee);
                for arm in arms {
                    self.bind(&arm.fields);
                    self.expr(&arm.body);
                }
                self.exprs(default.as_deref());
            }
            ExprKind::Switch { scrutinee, arms, default } => {
                self.exprs([&**scrutinee, default].into_iter().chain(arms.iter().map(|(_, body)| body)));
            }
            ExprKind::For { index, first, last, direction: _, body } => {
                self.bind(&[*index]);
                self.exprs([&**first, last, body]);
            }
        }
    }
}
