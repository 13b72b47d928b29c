//! The reference interpreter: the meaning of the typed tree, written to be plainly right.
//!
//! It shares the front end and the prelude with the compiler, and the spelling of numbers, but no
//! pass. Types are passed at run time, closures are closures, and derivatives are tagged dual
//! numbers. It recurses freely, so it runs on the compiler's large stack, and has a limit on depth.
//!
//! The contract leaves an implementation some freedom. [`Notes`] says which of it a run touched.

mod ball;
mod builtin;
mod derivative;
mod dual;
mod handlers;
mod partial;
mod rules;
mod service;
mod value;

pub use ball::Ball;

use crate::ir::typed::{
    Binding, Direction, Entry, Expr, ExprKind, Literal, Parameter, Program, Type, TypeId, Var,
};
use crate::primitive::Primitive;
use crate::support::source::{Author, Sources, Span};
use crate::support::undefined::{Kinks, UndefinedKind};
use cranelift_entity::SecondaryMap;
use handlers::Cause;
use rustc_hash::{FxHashSet, FxHasher};
use std::collections::BTreeSet;
use std::rc::Rc;
use value::{Head, Object, Value};

const DEEPEST: usize = 20_000;

/// One entry of a well-typed program, ready to run.
pub struct Interpreter<'p> {
    pub program: &'p Program,
    pub entry: &'p Entry,
    pub sources: &'p Sources,
    pub kinks: Kinks,
    /// About how many steps a run may take.
    pub fuel: usize,
}

/// What the interpreter did.
pub struct Run {
    /// A value, with a ball for each of its reals from left to right.
    pub result: Flow<(crate::Value, Vec<Ball>)>,
    pub output: Vec<u8>,
    pub notes: Notes,
    pub census: Census,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    Undefined(UndefinedKind, Option<Span>),
    OutOfFuel,
}

type Flow<T> = Result<T, Stop>;

/// How far a run can be held against another.
#[derive(Default)]
pub struct Notes {
    /// A choice, or some printed text, hung on bits that the contract does not fix. See Note [Balls].
    pub is_in_doubt: bool,
    /// A derivative met a number so large or small that some ways of finding it may overflow.
    pub is_extreme: bool,
    /// What varies met `stop_gradient`, `with_gradient` or an allowed kink.
    pub is_not_the_derivative: bool,
    pub wrote_outside: bool,
    /// An `attempt` caught what one under a derivative would not have.
    pub caught_a_kink: bool,
    /// The kinks passed under a derivative because their operands were fixed, which a compiler may
    /// count as varying. Each has the length of the output by then.
    pub fixed_kinks: Vec<(Span, usize)>,
    /// A digest of the choices made on reals. Runs with the same one are on the same smooth piece.
    pub path: FxHasher,
}

/// What a run did under a derivative.
#[derive(Default)]
pub struct Census {
    /// Where each expression of the user's that was evaluated starts.
    pub evaluated: BTreeSet<usize>,
    /// The primitives that gave a varying real.
    pub differentiated: FxHashSet<Primitive>,
    /// Each from the outermost derivative in.
    pub nests: BTreeSet<Vec<Mode>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    Forward,
    Reverse,
}

/// The local variables, latest first.
#[derive(Clone, Default)]
pub struct Environment<'p>(Option<Rc<(Link<'p>, Environment<'p>)>>);

enum Link<'p> {
    Value(Var, Value<'p>),
    /// Generic or recursive. Its expressions are syntactic values, evaluated at each use.
    Delayed(&'p Binding),
    /// Whether a type parameter is `int`, which is all that any builtin needs to know.
    Type(Parameter, bool),
}

impl<'p> Environment<'p> {
    fn with(&self, link: Link<'p>) -> Self {
        Self(Some(Rc::new((link, self.clone()))))
    }

    /// Each link, with the environment that it starts.
    fn links(&self) -> impl Iterator<Item = (&Link<'p>, &Self)> {
        let tails = std::iter::successors(Some(self), |this| Some(&this.0.as_ref()?.1));
        tails.filter_map(|this| Some((&this.0.as_ref()?.0, this)))
    }
}

struct Machine<'p> {
    program: &'p Program,
    sources: &'p Sources,
    kinks: Kinks,
    fuel: usize,
    depth: usize,
    /// For each top-level variable, an environment of one link.
    globals: SecondaryMap<Var, Environment<'p>>,
    unit: Value<'p>,
    /// The enclosing derivatives.
    modes: Vec<Mode>,
    /// How many of those, from the outermost, have no kinks here.
    detached: usize,
    /// The number of the latest region.
    clock: usize,
    /// The birth of the oldest object that may be written.
    region: usize,
    /// Emptied at the end, since counted references do not free a cycle.
    perhaps_cyclic: Vec<Rc<Object<'p>>>,
    output: Vec<u8>,
    mutes: i64,
    /// Why the run is stopping, if it is undefined.
    cause: Cause<'p>,
    /// How each exception that has been caught would have been reported.
    origins: Vec<Stop>,
    notes: Notes,
    census: Census,
}

impl Interpreter<'_> {
    /// Each real in the arguments is taken as `ball` of it.
    pub fn run(&self, arguments: &[crate::Value], ball: fn(f64) -> Ball) -> Run {
        let mut machine = Machine {
            program: self.program,
            sources: self.sources,
            kinks: self.kinks,
            fuel: self.fuel,
            depth: 0,
            globals: SecondaryMap::new(),
            unit: Value::Object(Rc::new(Object { head: Head::Tuple, birth: 0, fields: Default::default() })),
            modes: Vec::new(),
            detached: 0,
            clock: 0,
            region: 0,
            perhaps_cyclic: Vec::new(),
            output: Vec::new(),
            mutes: 0,
            cause: Cause::Other,
            origins: Vec::new(),
            notes: Notes::default(),
            census: Census::default(),
        };
        let arguments = arguments.iter().map(|argument| machine.import(argument, ball)).collect();
        let result = machine.run(self.entry, arguments);
        machine.perhaps_cyclic.iter().for_each(|object| drop(object.fields.take()));
        Run { result, output: machine.output, notes: machine.notes, census: machine.census }
    }
}

impl<'p> Machine<'p> {
    fn run(&mut self, entry: &'p Entry, arguments: Vec<Value<'p>>) -> Flow<(crate::Value, Vec<Ball>)> {
        let (mut environment, site) = (Environment::default(), entry.body.span);
        for item in &self.program.items {
            let defined = self.bind(item, environment.clone(), site)?;
            for (var, _) in definitions(item) {
                self.globals[var] = defined.clone();
            }
        }
        for (&parameter, argument) in entry.parameters.iter().zip(arguments) {
            environment = environment.with(Link::Value(parameter, argument));
        }
        let result = self.evaluate(&entry.body, &environment, site)?;
        let (value, balls) = self.export(&result)?;
        if balls.iter().any(|ball| ball.centre.is_nan()) {
            return Err(Stop::Undefined(UndefinedKind::Overflow, None));
        }
        Ok((value, balls))
    }

    fn undefined<T>(&mut self, kind: UndefinedKind, site: Span) -> Flow<T> {
        self.stop(Cause::Other, kind, site)
    }

    fn stop<T>(&mut self, cause: Cause<'p>, kind: UndefinedKind, site: Span) -> Flow<T> {
        self.cause = cause;
        Err(Stop::Undefined(kind, Some(site)))
    }

    fn spend(&mut self, steps: usize) -> Flow<()> {
        self.fuel = self.fuel.checked_sub(steps).ok_or(Stop::OutOfFuel)?;
        Ok(())
    }

    /// One step of a recursion.
    fn nested<T>(&mut self, step: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        self.spend(if self.depth < DEEPEST { 1 } else { usize::MAX })?;
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    fn bind(
        &mut self,
        binding: &'p Binding,
        environment: Environment<'p>,
        site: Span,
    ) -> Flow<Environment<'p>> {
        Ok(match binding {
            Binding::Discard(expr) => self.evaluate(expr, &environment, site).map(|_| environment)?,
            Binding::Let(var, expr) if self.program.variables[*var].generic.is_empty() => {
                environment.with(Link::Value(*var, self.evaluate(expr, &environment, site)?))
            }
            Binding::Let(..) | Binding::Recursive(_) => environment.with(Link::Delayed(binding)),
        })
    }

    fn variable(
        &mut self,
        var: Var,
        types: &[TypeId],
        environment: &Environment<'p>,
        site: Span,
    ) -> Flow<Value<'p>> {
        let global = self.globals[var].clone();
        for (link, home) in if global.0.is_some() { global.links() } else { environment.links() } {
            match link {
                Link::Value(bound, value) if *bound == var => return Ok(value.clone()),
                Link::Delayed(binding) => {
                    let Some((_, expr)) = definitions(binding).find(|(bound, _)| *bound == var) else {
                        continue;
                    };
                    let instance = self.program.variables[var].generic.iter().zip(types);
                    let home = instance.fold(home.clone(), |home, (&parameter, &ty)| {
                        home.with(Link::Type(parameter, self.is_int(ty, environment)))
                    });
                    return self.evaluate(expr, &home, site);
                }
                Link::Value(..) | Link::Type(..) => {}
            }
        }
        panic!("{var:?} is not in scope")
    }

    fn is_int(&self, ty: TypeId, environment: &Environment<'p>) -> bool {
        let Type::Parameter(wanted) = self.program.types[ty] else {
            return self.program.types[ty] == Type::Int;
        };
        let mut latest = environment.links().filter_map(|(link, _)| match link {
            Link::Type(parameter, is_int) if *parameter == wanted => Some(*is_int),
            _ => None,
        });
        latest.next().unwrap_or(false)
    }

    pub(super) fn apply(&mut self, function: Value<'p>, argument: Value<'p>, site: Span) -> Flow<Value<'p>> {
        let Value::Closure([parameter, rest @ ..], body, environment) = function else {
            panic!("a well-typed program has a function here")
        };
        let environment = environment.with(Link::Value(*parameter, argument));
        if rest.is_empty() {
            self.evaluate(body, &environment, site)
        } else {
            Ok(Value::Closure(rest, body, environment))
        }
    }

    /// `site` is the innermost position in the user's files.
    fn evaluate(&mut self, expr: &'p Expr, environment: &Environment<'p>, mut site: Span) -> Flow<Value<'p>> {
        if self.sources[expr.span.file].author == Author::User {
            site = expr.span;
            if !self.modes.is_empty() {
                self.census.evaluated.insert(site.start as usize);
            }
        }
        self.nested(|this| this.step(expr, environment, site))
    }

    fn each(&mut self, exprs: &'p [Expr], environment: &Environment<'p>, site: Span) -> Flow<Vec<Value<'p>>> {
        exprs.iter().map(|expr| self.evaluate(expr, environment, site)).collect()
    }

    fn head(&self, ty: TypeId, case: usize) -> Head {
        if let Type::Data(data, _) = self.program.types[ty] { Head::Data(data, case) } else { Head::Tuple }
    }

    fn step(&mut self, expr: &'p Expr, environment: &Environment<'p>, site: Span) -> Flow<Value<'p>> {
        match &expr.kind {
            ExprKind::Literal(literal) => Ok(constant(literal)),
            ExprKind::Var(var, types) => self.variable(*var, types, environment, site),
            ExprKind::Lambda(parameters, body) => Ok(Value::Closure(parameters, body, environment.clone())),
            ExprKind::Apply(function, args) => {
                let function = self.evaluate(function, environment, site)?;
                let mut args = self.each(args, environment, site)?.into_iter();
                args.try_fold(function, |function, argument| self.apply(function, argument, site))
            }
            ExprKind::Builtin(builtin, args) => {
                let args = self.each(args, environment, site)?;
                self.builtin(*builtin, &args, expr.ty, environment, site)
            }
            ExprKind::Block(bindings, result) => {
                let inner =
                    bindings.iter().try_fold(environment.clone(), |inner, it| self.bind(it, inner, site))?;
                self.evaluate(result, &inner, site)
            }
            ExprKind::Construct { case, fields } => {
                let fields = self.each(fields, environment, site)?;
                Ok(self.make(self.head(expr.ty, *case), fields))
            }
            ExprKind::Field(record, index) => Ok(self.evaluate(record, environment, site)?.field(*index)),
            ExprKind::SetField(record, index, new) => {
                let record = self.evaluate(record, environment, site)?;
                let new = self.evaluate(new, environment, site)?;
                self.write(&record, *index, new, site)
            }
            ExprKind::Array(elements) => {
                self.each(elements, environment, site).map(|it| self.make(Head::Array, it))
            }
            ExprKind::List(elements) => {
                let elements = self.each(elements, environment, site)?.into_iter();
                let (empty, cell) = (self.make(self.head(expr.ty, 0), Vec::new()), self.head(expr.ty, 1));
                Ok(elements.rfold(empty, |tail, element| self.make(cell, vec![element, tail])))
            }
            ExprKind::If(condition, yes, no) => {
                let holds = self.evaluate(condition, environment, site)?.is_true();
                self.evaluate(if holds { yes } else { no }, environment, site)
            }
            ExprKind::Match { scrutinee, arms, default } => {
                let value = self.evaluate(scrutinee, environment, site)?;
                let Head::Data(_, case) = value.object().head else { panic!("only a variant is matched") };
                let Some(arm) = arms.iter().find(|arm| arm.case == case) else {
                    return self.evaluate(default.as_ref().unwrap(), environment, site);
                };
                let links =
                    arm.fields.iter().enumerate().map(|(index, &var)| Link::Value(var, value.field(index)));
                self.evaluate(
                    &arm.body,
                    &links.fold(environment.clone(), |inner, link| inner.with(link)),
                    site,
                )
            }
            ExprKind::Switch { scrutinee, arms, default } => {
                let key = self.evaluate(scrutinee, environment, site)?.int();
                self.evaluate(
                    arms.iter().find(|arm| arm.0 == key).map_or(default, |arm| &arm.1),
                    environment,
                    site,
                )
            }
            ExprKind::For { index, first, last, direction, body } => {
                let first = self.evaluate(first, environment, site)?.int();
                let last = self.evaluate(last, environment, site)?.int();
                let turn = |i| {
                    self.evaluate(body, &environment.with(Link::Value(*index, Value::Int(i))), site).map(drop)
                };
                match direction {
                    Direction::Up => (first..=last).try_for_each(turn)?,
                    Direction::Down => (last..=first).rev().try_for_each(turn)?,
                }
                Ok(self.unit.clone())
            }
            ExprKind::While(condition, body) => {
                while self.evaluate(condition, environment, site)?.is_true() {
                    self.evaluate(body, environment, site)?;
                }
                Ok(self.unit.clone())
            }
        }
    }
}

fn constant<'p>(literal: &Literal) -> Value<'p> {
    match literal {
        Literal::Int(n) => Value::Int(*n),
        Literal::Real(x) => Value::Real((*x).into()),
        Literal::Bool(truth) => Value::Bool(*truth),
        Literal::String(bytes) => Value::String(bytes[..].into()),
    }
}

fn definitions(binding: &Binding) -> impl Iterator<Item = (Var, &Expr)> {
    let (one, group) = match binding {
        Binding::Let(var, expr) => (Some((*var, expr)), &[][..]),
        Binding::Recursive(group) => (None, &group[..]),
        Binding::Discard(_) => (None, &[][..]),
    };
    one.into_iter().chain(group.iter().map(|(var, expr)| (*var, expr)))
}
