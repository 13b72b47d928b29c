//! The checker for the low IR: the form of the graph, and the balance of reference counts.
//!
//! It follows every path, counting the references that each variable has. Paths that meet must
//! agree, none may be left at a return, and a pointer may be used only while something holds it.
//! Scopes and machine types are left to Cranelift's verifier.

use super::{Block, BlockId, Function, Hold, Inst, Op, Program, Transfer};
use crate::ir::{Atom, Var};
use cranelift_entity::SecondaryMap;
use std::collections::BTreeMap;

type Checked = Result<(), String>;

/// Describes the first broken invariant, which is always a bug in the compiler.
pub fn check(program: &Program) -> Checked {
    for &id in &program.order {
        let function = &program.functions[id];
        let mut entries = SecondaryMap::new();
        entries[BlockId::ENTRY] = Some(References::new());
        for (block_id, block) in &function.blocks {
            let problem = |problem: String| format!("in {}@{id}, {block_id}: {problem}", function.name);
            let references =
                entries[block_id].clone().ok_or_else(|| problem("no earlier block leads here".into()))?;
            let mut path = Path { program, function, references, just_loaded: None };
            path.block(block).map_err(problem)?;
            for &target in &block.exit.targets {
                if block.exit.transfer != Transfer::Jump && entries[target].is_some() {
                    return Err(problem(format!("{target} is an arm, and has another predecessor")));
                }
                let expected = entries[target].get_or_insert_with(|| path.references.clone());
                if *expected != path.references {
                    return Err(problem(format!("has {:?}, and {target} {expected:?}", path.references)));
                }
            }
        }
    }
    Ok(())
}

/// The variables that have references, and how many.
type References = BTreeMap<Var, usize>;

struct Path<'a> {
    program: &'a Program,
    function: &'a Function,
    references: References,
    /// What the last instruction loaded, which cannot have been freed yet.
    just_loaded: Option<Var>,
}

impl Path<'_> {
    fn block(&mut self, block: &Block) -> Checked {
        self.define(&block.params);
        for inst in &block.insts {
            self.inst(inst).map_err(|problem| format!("{:?} {:?}: {problem}", inst.op, inst.args))?;
        }
        let (program, function, exit) = (self.program, self.function, &block.exit);
        let (args, targets) = match &exit.transfer {
            Transfer::Jump => {
                (exit.targets.first().map_or(0, |&target| function.blocks[target].params.len()), 1)
            }
            Transfer::Switch(cases) | Transfer::Match(_, cases) => (1, cases.len() + 1),
            Transfer::Return => (function.results.len(), 0),
            Transfer::TailCall(callee) => (program.functions[*callee].params().len(), 0),
            Transfer::Unreachable => {
                let fails = |inst: &Inst| matches!(inst.op, Op::Check(_)) && inst.args[0] == Atom::Int(0);
                return if block.insts.iter().any(fails) { Ok(()) } else { Err("has no exit".into()) };
            }
        };
        if (exit.args.len(), exit.targets.len()) != (args, targets) {
            return Err(format!("its exit needs {args} operands and {targets} targets"));
        }
        self.operands(&exit.args, |index| program.exit_consumes(function, exit, index))?;
        match self.references.keys().next() {
            Some(var) if targets == 0 => Err(format!("{var} is leaked")),
            _ => Ok(()),
        }
    }

    fn inst(&mut self, inst: &Inst) -> Checked {
        let program = self.program;
        if let Op::Unpack { .. } = inst.op {
            self.function.pointers(&inst.args[1..]).for_each(|(_, heir)| self.gain(heir));
        }
        self.operands(&inst.args, |index| program.inst_consumes(inst, index))?;
        self.just_loaded = None;
        if let Op::Load(_) = inst.op {
            self.just_loaded = Some(inst.outs[0]);
        } else if let Op::Retain(_) = inst.op {
            self.function.pointers(&inst.args).for_each(|(_, var)| self.gain(var));
        } else {
            self.define(&inst.outs);
        }
        Ok(())
    }

    fn define(&mut self, vars: &[Var]) {
        for &var in vars {
            if self.function.is_pointer(var) && self.function.holds[var] == Hold::Owned {
                self.gain(var);
            }
        }
    }

    fn gain(&mut self, var: Var) {
        *self.references.entry(var).or_default() += 1;
    }

    /// What is borrowed must stay alive even if what is consumed is freed at once.
    fn operands(&mut self, args: &[Atom], consumes: impl Fn(usize) -> bool) -> Checked {
        for (_, var) in self.function.pointers(args).filter(|&(index, _)| consumes(index)) {
            let count =
                self.references.remove(&var).ok_or_else(|| format!("{var} has no reference to give"))?;
            self.references.extend((count > 1).then_some((var, count - 1)));
        }
        match self.function.pointers(args).find(|&(index, var)| !consumes(index) && !self.is_held(var)) {
            Some((_, var)) => Err(format!("nothing holds {var}")),
            None => Ok(()),
        }
    }

    fn is_held(&self, var: Var) -> bool {
        let holds = &self.function.holds;
        let mut chain = std::iter::successors(Some(var), |&var| holds[var].parent());
        self.just_loaded == Some(var)
            || chain.any(|var| holds[var] == Hold::Lent || self.references.contains_key(&var))
    }
}
