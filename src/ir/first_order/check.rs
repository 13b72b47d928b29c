//! The checker for the first-order tree: scopes, and that every closure keeps one type.
//!
//! Core's checker sees only words, so it would let two closures of equal width be confused.

use super::{Block, Function, Op, Program, Stmt, Ty, TyId, Var};
use crate::ir::core::FuncId;
use crate::ir::typed::Builtin;
use cranelift_entity::EntitySet;

/// Describes the first broken invariant, which is always a bug in the compiler.
pub fn check(program: &Program) -> Result<(), String> {
    for (id, function) in &program.functions {
        let mut checker = Checker { program, function, scope: EntitySet::new() };
        checker.scope.extend(function.params.iter().copied());
        checker.block(&function.body).map_err(|problem| format!("in {}@{id}: {problem}", function.name))?;
    }
    Ok(())
}

struct Checker<'a> {
    program: &'a Program,
    function: &'a Function,
    scope: EntitySet<Var>,
}

impl Checker<'_> {
    fn block(&mut self, block: &Block) -> Result<(), String> {
        for stmt in &block.stmts {
            stmt.args.iter().try_for_each(|&arg| self.in_scope(arg))?;
            if let Op::For(_, index) = stmt.op {
                self.scope.insert(index);
            }
            stmt.blocks.iter().try_for_each(|block| self.block(block))?;
            if self.is_well_typed(stmt) != Some(true) {
                return Err(format!("{} = {:?} {:?} is ill typed", stmt.out, stmt.op, stmt.args));
            }
            if !self.scope.insert(stmt.out) {
                return Err(format!("{} is bound twice", stmt.out));
            }
        }
        self.in_scope(block.result)?;
        for stmt in &block.stmts {
            self.scope.remove(stmt.out);
        }
        Ok(())
    }

    fn in_scope(&self, var: Var) -> Result<(), String> {
        if self.scope.contains(var) { Ok(()) } else { Err(format!("{var} is not in scope")) }
    }

    /// `None` if the statement asks a type for a part that it does not have.
    fn is_well_typed(&self, stmt: &Stmt) -> Option<bool> {
        let (program, vars) = (self.program, &self.function.vars);
        let (out, args) = (vars[stmt.out], stmt.args.iter().map(|&arg| vars[arg]).collect::<Vec<_>>());
        let fields = |ty: TyId, case: usize| program.types[ty].cases().get(case);
        let element =
            |ty| if let Ty::Array { element, .. } = program.types[ty] { Some(element) } else { None };
        let all_are = |ty| args.iter().all(|&arg| arg == ty);
        let takes = |callee: FuncId, args: &[TyId]| {
            let callee = &program.functions[callee];
            callee.params.iter().map(|&param| &callee.vars[param]).eq(args)
        };
        Some(match &stmt.op {
            Op::Global(global) => out == program.globals[*global],
            Op::SetGlobal(global) => args == [program.globals[*global]],
            Op::Call(callee) => takes(*callee, &args) && out == program.functions[*callee].result(),
            Op::Operator(_, functions) => {
                let given = args.get(..=functions.len())?;
                functions.iter().all(|&function| takes(function, given))
            }
            Op::Construct(case) => *fields(out, *case)? == args,
            Op::Field { case, index } => *fields(*args.first()?, *case)?.get(*index)? == out,
            Op::SetField(index) => fields(*args.first()?, 0)?.get(*index)? == args.get(1)?,
            Op::Array => all_are(element(out)?),
            Op::List => args.is_empty() || (all_are(fields(out, 1)?[0]) && fields(out, 1)?[1] == out),
            Op::Builtin(Builtin::Get | Builtin::GetUnchecked) => element(*args.first()?)? == out,
            Op::Builtin(Builtin::Set | Builtin::Initialise) => element(*args.first()?)? == *args.get(2)?,
            Op::Switch(values) => {
                stmt.blocks.len() == values.len() + 1 && stmt.blocks.iter().all(|arm| vars[arm.result] == out)
            }
            // These handle no closures, and Core's checker has their types.
            Op::Literal(_)
            | Op::Builtin(_)
            | Op::Require(..)
            | Op::Raise(_)
            | Op::RequireFinite(..)
            | Op::Unreachable
            | Op::For(..)
            | Op::While => true,
        })
    }
}
