//! Translates expressions, giving each value its shape.

use super::lambdas::{LambdaId, Role};
use super::shapes::{ELEMENT, Position};
use super::{Slot, Specialised, Specialiser};
use crate::ir::core::Mode;
use crate::ir::first_order::{Block, Op, Operator, Var, Vars};
use crate::ir::typed::{self, Arm, Binding, Builtin, Exceptions, Expr, ExprKind, Literal, TypeId};
use crate::specialise::site;
use crate::support::source::{Author, Span};
use smallvec::SmallVec;

impl Specialiser<'_> {
    pub(super) fn binding(&mut self, binding: &Binding) -> Specialised<()> {
        match binding {
            Binding::Let(var, value) => self.define(*var, value),
            Binding::Recursive(group) => group.iter().try_for_each(|(var, lambda)| self.define(*var, lambda)),
            Binding::Discard(value) => self.expr(value).map(drop),
        }
    }

    fn define(&mut self, var: typed::Var, value: &Expr) -> Specialised<()> {
        let is_made_where_used = match self.lambdas.roles[var] {
            Role::Function(lambda) => self.lambdas.all[lambda].is_lifted(),
            Role::Literal(_) => true,
            Role::Local | Role::Global => false,
        };
        if !is_made_where_used {
            let value = self.expr(value)?;
            self.frame.values.insert(var, value);
        }
        Ok(())
    }

    fn variable(&mut self, var: typed::Var) -> Specialised<Var> {
        if let Some(&value) = self.frame.values.get(&var) {
            return Ok(value);
        }
        match self.lambdas.roles[var] {
            Role::Function(lambda) => self.saturate(lambda, &[]),
            Role::Literal(literal) => self.expr(literal),
            Role::Global => {
                let global = self.global_of[&var];
                Ok(self.emit(self.globals[global], Op::Global(global), &[]))
            }
            Role::Local => panic!("{var} is neither bound nor captured"),
        }
    }

    /// Applies a lambda whose captures are in scope, making no closure if there are enough arguments.
    fn saturate(&mut self, lambda: LambdaId, arguments: &[Var]) -> Specialised<Var> {
        let captures = self.lambdas.all[lambda].captures.iter();
        let captures = captures.map(|&var| self.variable(var)).collect::<Specialised<_>>()?;
        self.give(lambda, captures, arguments)
    }

    fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Specialised<Vars> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    /// Evaluates the operands of the node at `span`, and then moves to its site.
    fn operands<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>, span: Span) -> Specialised<Vars> {
        let operands = self.exprs(exprs)?;
        self.frame.site = site(self.sources, span);
        self.latest_site = self.frame.site.or(self.latest_site);
        Ok(operands)
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> Specialised<Var> {
        self.instances.work += 1;
        self.deeper(|this| this.node(expr))
    }

    fn node(&mut self, &Expr { ref kind, ty, span }: &Expr) -> Specialised<Var> {
        match kind {
            ExprKind::Literal(literal) => Ok(self.general(ty, Op::Literal(literal.clone()), &[])),
            ExprKind::Var(var, _) => self.variable(*var),
            ExprKind::Lambda(parameters, _) => self.saturate(self.lambdas.with_parameters(parameters), &[]),
            ExprKind::Apply(function, arguments) => self.application(function, arguments, span),
            ExprKind::Builtin(builtin, arguments) => self.builtin(*builtin, arguments, ty, span),
            ExprKind::Block(bindings, body) => {
                bindings.iter().try_for_each(|binding| self.binding(binding))?;
                self.expr(body)
            }
            ExprKind::Construct { case, fields } => self.construct(ty, *case, fields),
            ExprKind::Field(record, index) => self.expr(record).map(|record| self.field(record, 0, *index)),
            ExprKind::SetField(record, index, value) => {
                let args = self.operands([&**record, value], span)?;
                self.store(Op::SetField(*index), args, (0, *index))
            }
            ExprKind::Array(elements) => self.collection(ty, Op::Array, elements, ELEMENT),
            ExprKind::List(elements) => self.collection(ty, Op::List, elements, (1, 0)),
            ExprKind::If(condition, then, otherwise) => self.conditional(condition, then, otherwise),
            ExprKind::Match { scrutinee, arms, default } => {
                self.by_case(ty, scrutinee, arms, default.as_deref())
            }
            ExprKind::Switch { scrutinee, arms, default } => self.by_int(scrutinee, arms, default),
            ExprKind::For { index, first, last, direction, body } => {
                let bounds = self.exprs([&**first, last])?;
                let counter = self.frame.vars.push(self.shape(bounds[0]));
                self.frame.values.insert(*index, counter);
                let body = self.blocks([&**body])?;
                self.frame.site = site(self.sources, span);
                Ok(self.nest(self.unit, Op::For(*direction, counter), &bounds, body))
            }
            ExprKind::While(condition, body) => {
                let blocks = self.blocks([&**condition, body])?;
                self.frame.site = site(self.sources, span);
                Ok(self.nest(self.unit, Op::While, &[], blocks))
            }
        }
    }

    /// Emits a statement whose result holds no closure yet.
    fn general(&mut self, ty: TypeId, op: Op, args: &[Var]) -> Var {
        let shape = self.shapes.general(ty);
        self.emit(shape, op, args)
    }

    fn application(&mut self, function: &Expr, arguments: &[Expr], span: Span) -> Specialised<Var> {
        if let ExprKind::Var(var, _) = function.kind
            && let Role::Function(lambda) = self.lambdas.roles[var]
            && !self.frame.values.contains_key(&var)
        {
            let arguments = self.operands(arguments, span)?;
            return self.saturate(lambda, &arguments);
        }
        let function = self.expr(function)?;
        let arguments = self.operands(arguments, span)?;
        self.apply(function, &arguments)
    }

    fn construct(&mut self, ty: TypeId, case: usize, fields: &[Expr]) -> Specialised<Var> {
        let fields = self.exprs(fields)?;
        let shape = self.shapes.data(ty, &self.shapes_of(&fields));
        self.build(shape, case, fields)
    }

    fn collection(&mut self, ty: TypeId, op: Op, elements: &[Expr], position: Position) -> Specialised<Var> {
        let shape = self.shapes.general(ty);
        if let Op::List = op {
            // Its cells have tails, whether or not anything reads one.
            self.shapes.part(shape, (1, 1));
        }
        let element = self.shapes.part(shape, position);
        let mut values = self.exprs(elements)?;
        for value in &mut values {
            *value = self.coerce(*value, element)?;
        }
        Ok(self.emit(shape, op, &values))
    }

    /// Stores the last argument into the first.
    fn store(&mut self, op: Op, mut args: Vars, position: Position) -> Specialised<Var> {
        let (last, place) = (args.len() - 1, self.shapes.part(self.shape(args[0]), position));
        args[last] = self.coerce(args[last], place)?;
        Ok(self.emit(self.unit, op, &args))
    }

    fn blocks<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Specialised<Vec<Block>> {
        exprs.into_iter().map(|expr| self.block(Vec::new(), |this| this.expr(expr))).collect()
    }

    fn conditional(&mut self, condition: &Expr, then: &Expr, otherwise: &Expr) -> Specialised<Var> {
        let condition = self.expr(condition)?;
        let mut blocks = self.blocks([then, otherwise])?;
        blocks.reverse();
        self.switch(condition, [0], blocks)
    }

    fn by_int(&mut self, scrutinee: &Expr, arms: &[(i64, Expr)], default: &Expr) -> Specialised<Var> {
        let scrutinee = self.expr(scrutinee)?;
        let blocks = self.blocks(arms.iter().map(|(_, body)| body).chain([default]))?;
        self.switch(scrutinee, arms.iter().map(|&(n, _)| n), blocks)
    }

    fn by_case(
        &mut self,
        ty: TypeId,
        scrutinee: &Expr,
        arms: &[Arm],
        default: Option<&Expr>,
    ) -> Specialised<Var> {
        let scrutinee = self.expr(scrutinee)?;
        let mut blocks = Vec::new();
        for arm in arms {
            blocks.push(self.block(Vec::new(), |this| {
                for (index, &var) in arm.fields.iter().enumerate() {
                    if this.lambdas.used.contains(var) {
                        let field = this.field(scrutinee, arm.case, index);
                        this.frame.values.insert(var, field);
                    }
                }
                this.expr(&arm.body)
            })?);
        }
        blocks.extend(self.blocks(default)?);
        let Some(listed) = blocks.len().checked_sub(1) else {
            return Ok(self.general(ty, Op::Unreachable, &[]));
        };
        self.switch(scrutinee, arms[..listed].iter().map(|arm| arm.case as i64), blocks)
    }

    /// Each arm is coerced by itself, so one that ends in a tail call is left as it is. See
    /// Note [Results].
    fn switch(
        &mut self,
        scrutinee: Var,
        values: impl IntoIterator<Item = i64>,
        mut arms: Vec<Block>,
    ) -> Specialised<Var> {
        if let [only] = &mut arms[..] {
            self.frame.stmts.append(&mut only.stmts);
            return Ok(only.result);
        }
        let shape = self.join(&arms.iter().map(|arm| self.shape(arm.result)).collect::<Vec<_>>())?;
        let coerce = |arm: Block| self.block(arm.stmts, |this| this.coerce(arm.result, shape));
        let arms = arms.into_iter().map(coerce).collect::<Specialised<_>>()?;
        Ok(self.nest(shape, Op::Switch(values.into_iter().collect()), &[scrutinee], arms))
    }

    fn builtin(&mut self, builtin: Builtin, arguments: &[Expr], ty: TypeId, span: Span) -> Specialised<Var> {
        if let (Builtin::Require(failure), [condition, message, values]) = (builtin, arguments) {
            let ExprKind::Literal(Literal::String(message)) = &message.kind else {
                panic!("the message of a requirement is a literal")
            };
            let args = self.operands([condition, values], span)?;
            return Ok(self.emit(
                self.unit,
                Op::Require(failure, String::from_utf8_lossy(message).into()),
                &args,
            ));
        }
        let args = self.operands(&arguments[usize::from(builtin == Builtin::MatrixProduct)..], span)?;
        match builtin {
            Builtin::Get | Builtin::GetUnchecked => {
                let element = self.shapes.part(self.shape(args[0]), ELEMENT);
                Ok(self.emit(element, Op::Builtin(builtin), &args))
            }
            Builtin::Set | Builtin::Initialise => self.store(Op::Builtin(builtin), args, ELEMENT),
            Builtin::Jvp => self.operator(Operator::Derive(Mode::Forward), &["jvp"], &args, ty),
            Builtin::Vjp => self.operator(Operator::Derive(Mode::Reverse), &["vjp"], &args, ty),
            Builtin::JacobianColumns => {
                self.operator(Operator::Derive(Mode::Columns), &["jacobian"], &args, ty)
            }
            Builtin::JacobianRows => self.operator(Operator::Derive(Mode::Rows), &["jacobian"], &args, ty),
            Builtin::Checkpoint => self.operator(Operator::Checkpoint, &["checkpoint"], &args, ty),
            Builtin::Detached => self.operator(Operator::Detached, &["detached"], &args, ty),
            Builtin::WithGradient => self.operator(Operator::WithGradient, &["value", "gradient"], &args, ty),
            Builtin::Catch(caught) => self.operator(Operator::Catch(caught), &["try"], &args, ty),
            Builtin::Attempt => self.operator(Operator::Attempt, &["attempt"], &args, ty),
            Builtin::Same | Builtin::Identical => {
                let shape = self.join(&self.shapes_of(&args))?;
                let pair = [self.coerce(args[0], shape)?, self.coerce(args[1], shape)?];
                Ok(self.general(ty, Op::Builtin(builtin), &pair))
            }
            Builtin::Raise => {
                let known =
                    if let ExprKind::Construct { case, .. } = arguments[0].kind { Some(case) } else { None };
                Ok(self.general(ty, Op::Raise(known.map_or(Exceptions::ALL, Exceptions::only)), &args))
            }
            Builtin::Primitive(_)
            | Builtin::Reraise
            | Builtin::Describe
            | Builtin::Placeholder
            | Builtin::SwapRegion
            | Builtin::InRegion
            | Builtin::Foreign(_)
            | Builtin::Relation(_)
            | Builtin::Compare
            | Builtin::Length
            | Builtin::Allocate
            | Builtin::MatrixProduct
            | Builtin::Fail(_)
            | Builtin::Concat
            | Builtin::StringLength
            | Builtin::ByteAt
            | Builtin::Pack
            | Builtin::Format
            | Builtin::StringOfReal
            | Builtin::Show
            | Builtin::Print
            | Builtin::Flush
            | Builtin::Mute
            | Builtin::Service(_)
            | Builtin::Hash
            | Builtin::Nesting
            | Builtin::StopGradient => Ok(self.general(ty, Op::Builtin(builtin), &args)),
            Builtin::Overloaded { .. } | Builtin::Zero | Builtin::Require(_) => {
                panic!("{builtin:?} is gone by now")
            }
        }
    }

    /// `args` begins with one closure for each of `names`, and then the input.
    fn operator(&mut self, operator: Operator, names: &[&str], args: &[Var], ty: TypeId) -> Specialised<Var> {
        let params = self.shapes_of(&args[..=names.len()]);
        let (mut functions, mut result) = (SmallVec::new(), self.unit);
        // A detached call alone among the derivative operators may give closures.
        let detached = matches!(operator, Operator::Detached).then(|| self.shapes.general(ty));
        for (index, name) in names.iter().enumerate() {
            let function =
                self.function(&format!("{name}.fun"), Author::Prelude, &params, |this, params| {
                    let result = this.apply(params[index], &params[names.len()..])?;
                    detached.map_or(Ok(result), |shape| this.coerce(result, shape))
                })?;
            result = function.vars[function.body.result];
            functions.push(self.slots.push(Slot::Function(function)));
        }
        let (Operator::Catch(_) | Operator::Attempt) = operator else {
            let shape = detached.unwrap_or_else(|| self.shapes.general(ty));
            let result = self.emit(shape, Op::Operator(operator, functions), args);
            if let Operator::Derive(mode) = operator {
                self.emit(self.unit, Op::RequireFinite(mode, self.input_names(args[0])), &[result]);
            }
            return Ok(result);
        };
        // A handler's result ends with that of its function, which may hold closures.
        let types = self.shapes.field_types(ty, 0);
        let outcome = types[..types.len() - 1].iter().map(|&part| self.shapes.general(part));
        let parts: Vec<_> = outcome.chain([result]).collect();
        let shape = self.shapes.data(ty, &parts);
        Ok(self.emit(shape, Op::Operator(operator, functions), args))
    }
}
