//! The checker for the low IR: the form of the graph, and the balance of reference counts.
//!
//! It follows every path, counting the references that each variable has. Paths that meet must
//! agree, none may be left at a return, and a pointer may be used only while something holds it.
//! Paths that are about to fail free nothing, and are not followed. Scopes and machine types are left to Cranelift's verifier.

use super::set::Set;
use super::{Block, BlockId, Function, Hold, Inst, Op, Program, Transfer};
use crate::ir::core::{Atom, Var};
use cranelift_entity::SecondaryMap;

type Checked = Result<(), String>;

/// Describes the first broken invariant, which is always a bug in the compiler.
pub fn check(program: &Program) -> Checked {
    for &id in &program.order {
        let function = &program.functions[id];
        let (mut entries, doomed) = (SecondaryMap::new(), function.doomed());
        entries[BlockId::ENTRY] = Some(Set::new(function.vars.len()));
        for (block_id, block) in &function.blocks {
            let problem = |problem: String| format!("in {}@{id}, {block_id}: {problem}", function.name);
            let references =
                entries[block_id].clone().ok_or_else(|| problem("no earlier block leads here".into()))?;
            let mut path = Path { program, function, references, extra: Vec::new(), just_loaded: None };
            path.form(block).map_err(problem)?;
            if !doomed.contains(block_id) {
                path.block(block).map_err(problem)?;
            }
            for &target in &block.exit.targets {
                if block.exit.transfer != Transfer::Jump && entries[target].is_some() {
                    return Err(problem(format!("{target} is an arm, and has another predecessor")));
                }
                let expected = entries[target].get_or_insert_with(|| path.references.clone());
                if !doomed.contains(target) {
                    let (more, fewer) =
                        (path.references.without(expected), expected.without(&path.references));
                    if !(more.is_empty() && fewer.is_empty()) {
                        return Err(problem(format!("has {more:?} where {target} has {fewer:?}")));
                    }
                }
            }
        }
    }
    Ok(())
}

struct Path<'a> {
    program: &'a Program,
    function: &'a Function,
    /// The variables that have a reference.
    references: Set,
    /// An entry for each reference beyond a variable's first. None outlasts its block.
    extra: Vec<Var>,
    /// What the last instruction loaded, which cannot have been freed yet.
    just_loaded: Option<Var>,
}

impl Path<'_> {
    fn form(&self, block: &Block) -> Checked {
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
        Ok(())
    }

    fn block(&mut self, block: &Block) -> Checked {
        self.define(&block.params);
        for inst in &block.insts {
            self.inst(inst).map_err(|problem| format!("{:?} {:?}: {problem}", inst.op, inst.args))?;
        }
        let (program, function, exit) = (self.program, self.function, &block.exit);
        let consumes = |index| program.exit_consumes(function, exit, index);
        if exit.transfer == Transfer::Jump {
            // A jump frees nothing, so one argument may hold another.
            self.borrow(&exit.args, consumes)?;
            self.consume(&exit.args, consumes)?;
        } else {
            self.consume(&exit.args, consumes)?;
            self.borrow(&exit.args, consumes)?;
        }
        if exit.targets.is_empty() {
            self.extra.extend(self.references.without(&Set::default()));
        }
        self.extra.first().map_or(Ok(()), |var| Err(format!("{var} is leaked")))
    }

    fn inst(&mut self, inst: &Inst) -> Checked {
        let program = self.program;
        if let Op::Unpack { .. } = inst.op {
            self.function.pointers(&inst.args[1..]).for_each(|(_, heir)| self.gain(heir));
        }
        // What is borrowed must stay alive even if what is consumed is freed at once.
        self.consume(&inst.args, |index| program.inst_consumes(inst, index))?;
        self.borrow(&inst.args, |index| program.inst_consumes(inst, index))?;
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
        if !self.references.insert(var) {
            self.extra.push(var);
        }
    }

    fn consume(&mut self, args: &[Atom], consumes: impl Fn(usize) -> bool) -> Checked {
        for (_, var) in self.function.pointers(args).filter(|&(index, _)| consumes(index)) {
            if let Some(position) = self.extra.iter().position(|&extra| extra == var) {
                self.extra.swap_remove(position);
            } else if !self.references.remove(var) {
                return Err(format!("{var} has no reference to give"));
            }
        }
        Ok(())
    }

    fn borrow(&self, args: &[Atom], consumes: impl Fn(usize) -> bool) -> Checked {
        match self.function.pointers(args).find(|&(index, var)| !consumes(index) && !self.is_held(var)) {
            Some((_, var)) => Err(format!("nothing holds {var}")),
            None => Ok(()),
        }
    }

    fn is_held(&self, var: Var) -> bool {
        let holds = &self.function.holds;
        let mut chain = std::iter::successors(Some(var), |&var| holds[var].parent());
        self.just_loaded == Some(var)
            || chain.any(|var| holds[var] == Hold::Lent || self.references.contains(var))
    }
}
