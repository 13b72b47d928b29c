//! The copies of functions that a pass makes, one for each context they are called in.

use crate::analysis::flow::{Context, Flow, Solution};
use crate::ir::core::{FuncId, Function, Program};
use crate::support::diagnostic::{Diagnostic, Kind};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How many statements one pass may copy.
const STATEMENT_LIMIT: usize = 2_000_000;

/// One recursive group in one context.
#[derive(Clone)]
pub struct Solved {
    id: usize,
    pub solution: Rc<Solution>,
    /// How many derivatives enclose it.
    pub depth: u32,
}

impl Solved {
    pub fn id(&self) -> usize {
        self.id
    }
}

/// A copy that has its name and is yet to be written.
pub struct Job {
    pub original: FuncId,
    pub copy: FuncId,
    pub solved: Solved,
}

/// The contexts that have been solved, and the copies made or promised for them.
#[derive(Default)]
pub struct Instances {
    solutions: FxHashMap<(FuncId, Context, u32), Solved>,
    copies: FxHashMap<(usize, FuncId), FuncId>,
    pending: Vec<Job>,
    statements: usize,
}

impl Instances {
    /// Solves the group of a function that is entered from outside it.
    pub fn enter(&mut self, flow: &Flow, function: FuncId, context: Context, depth: u32) -> Solved {
        let id = self.solutions.len();
        let entry = self.solutions.entry((function, context, depth));
        let solve = |(_, context, _): &(_, _, _)| Solved {
            id,
            solution: Rc::new(flow.solve(function, context)),
            depth,
        };
        entry.or_insert_with_key(solve).clone()
    }

    /// The copy of a function of that group.
    pub fn copy(&mut self, program: &mut Program, original: FuncId, solved: &Solved) -> FuncId {
        *self.copies.entry((solved.id, original)).or_insert_with(|| {
            self.statements += program.functions[original].vars.len();
            let copy = program.functions.push(Function::default());
            self.pending.push(Job { original, copy, solved: solved.clone() });
            copy
        })
    }

    pub fn next(&mut self) -> Result<Option<Job>, Diagnostic> {
        if self.statements > STATEMENT_LIMIT {
            let message =
                format!("differentiating this program takes more than {STATEMENT_LIMIT} operations of code");
            let hint =
                "a function is copied for each mix of varying and fixed arguments, at each level of nesting";
            return Err(Diagnostic::new(Kind::TooLarge, None, message).with_hint(hint));
        }
        Ok(self.pending.pop())
    }
}
