//! Substitution, copying, and replacing statements by others.

use super::build::{Builder, atoms};
use super::{Atom, Atoms, Block, Function, Stmt, Ty, Var, Vars};
use rustc_hash::FxHashMap;

/// The atoms that stand for some variables from here on.
#[derive(Clone, Default)]
pub struct Substitution(FxHashMap<Var, Atom>);

impl Substitution {
    pub fn bind(&mut self, vars: &[Var], atoms: &[Atom]) {
        self.0.extend(vars.iter().copied().zip(atoms.iter().copied()));
    }

    pub fn binds(&self, var: Var) -> bool {
        self.0.contains_key(&var)
    }

    pub fn get(&self, atom: Atom) -> Atom {
        atom.var().and_then(|var| self.0.get(&var).copied()).unwrap_or(atom)
    }

    pub fn apply(&self, atoms: &mut [Atom]) {
        atoms.iter_mut().for_each(|atom| *atom = self.get(*atom));
    }

    pub fn all(&self, atoms: &[Atom]) -> Atoms {
        atoms.iter().map(|&atom| self.get(atom)).collect()
    }
}

impl Block {
    /// Drops some statements that have no results, at any depth.
    pub fn remove(&mut self, unwanted: &dyn Fn(&Stmt) -> bool) {
        self.stmts.retain(|stmt| !unwanted(stmt));
        self.stmts.iter_mut().flat_map(|stmt| &mut stmt.blocks).for_each(|block| block.remove(unwanted));
    }

    /// Replaces every use at any depth.
    pub fn substitute(&mut self, substitution: &Substitution) {
        self.stmts.iter_mut().for_each(|stmt| stmt.substitute(substitution));
        substitution.apply(&mut self.yields);
    }
}

impl Stmt {
    pub fn substitute(&mut self, substitution: &Substitution) {
        substitution.apply(&mut self.args);
        self.blocks.iter_mut().for_each(|block| block.substitute(substitution));
    }
}

impl Builder {
    /// Fresh variables like these, which stand for them from here on.
    pub fn rebind(&mut self, vars: &[Var], renaming: &mut Substitution) -> Vars {
        let fresh = self.fresh(&self.types_of(vars));
        renaming.bind(vars, &atoms(&fresh));
        fresh
    }

    /// Appends a copy of some of this function's statements, with fresh variables.
    pub fn copy(&mut self, stmts: &[Stmt], renaming: &mut Substitution) {
        for stmt in stmts {
            let args = renaming.all(&stmt.args);
            let copy_block = |block: &Block| {
                let (outer, params) = (self.open(), self.rebind(&block.params, renaming));
                self.copy(&block.stmts, renaming);
                self.close(outer, params, renaming.all(&block.yields))
            };
            let blocks = stmt.blocks.iter().map(copy_block).collect();
            let outs = self.rebind(&stmt.outs, renaming);
            let trace = stmt.trace.within(&stmt.op.traced(&self.trace));
            let origin = stmt.origin.or(self.origin);
            self.stmts.push(Stmt { outs, op: stmt.op.clone(), args, blocks, trace, origin });
        }
    }

    /// Appends a copy of one statement, and returns its results.
    pub fn copy_one(&mut self, stmt: &Stmt, renaming: &mut Substitution) -> Atoms {
        self.copy(std::slice::from_ref(stmt), renaming);
        renaming.all(&atoms(&stmt.outs))
    }

    /// A function that runs one of this one's statements and gives its results, and the variables
    /// that it is to be called with.
    pub fn outline(&self, name: &str, stmt: Stmt) -> (Function, Vars) {
        let (results, yields) = (self.types_of(&stmt.outs), atoms(&stmt.outs));
        self.outline_block(name, Block { yields, stmts: vec![stmt], params: Vars::new() }, results)
    }

    /// The same for a block without parameters, whose yields have these types.
    pub fn outline_block(&self, name: &str, mut body: Block, results: Vec<Ty>) -> (Function, Vars) {
        let (mut inner, mut renaming, mut free) = (Builder::default(), Substitution::default(), Vars::new());
        let mut rename = |vars: &[Var], renaming: &mut Substitution| {
            let fresh = inner.fresh(&self.types_of(vars));
            renaming.bind(vars, &atoms(&fresh));
            fresh
        };
        body.walk_mut(&mut |stmt| {
            stmt.outs = rename(&stmt.outs, &mut renaming);
            stmt.blocks.iter_mut().for_each(|block| block.params = rename(&block.params, &mut renaming));
        });
        let mut params = Vars::new();
        body.uses(&mut |var| {
            if !renaming.binds(var) {
                free.push(var);
                params.extend(rename(&[var], &mut renaming));
            }
        });
        body.substitute(&renaming);
        body.params = params;
        (Function { name: name.to_owned(), vars: inner.vars, results, body, is_half: false }, free)
    }

    /// Appends a copy of a block's statements with `values` for `vars`, and returns its yields.
    pub fn inline(&mut self, block: &Block, vars: &[Var], values: &[Atom]) -> Atoms {
        let mut renaming = Substitution::default();
        renaming.bind(vars, values);
        self.copy(&block.stmts, &mut renaming);
        renaming.all(&block.yields)
    }
}

/// May write other statements in the place of one, and return their results.
pub type Replace<'a> = dyn FnMut(&mut Builder, &Stmt) -> Option<Atoms> + 'a;

impl Function {
    /// Makes each `vect` a real and each shadow a pointer.
    pub fn erase_tangent_types(&mut self) {
        self.vars.values_mut().chain(&mut self.results).for_each(|ty| *ty = ty.erased());
    }

    /// Offers each statement to `replace`, after those nested in it. It may use the variables that
    /// the statement mentions, even if they were the results of one that it has replaced.
    pub fn expand(&mut self, replace: &mut Replace) {
        self.expand_in(|_| true, replace);
    }

    /// The same, for a pass that makes code faster and larger: what only leads to a failure is left alone.
    pub fn expand_unless_failing(&mut self, replace: &mut Replace) {
        self.expand_in(|block| !block.only_fails(), replace);
    }

    fn expand_in(&mut self, enters: fn(&Block) -> bool, replace: &mut Replace) {
        let mut builder = Builder::with_vars(std::mem::take(&mut self.vars));
        let mut replaced = Substitution::default();
        self.body.expand(enters, &mut builder, &mut replaced, replace);
        self.vars = builder.vars;
    }
}

impl Block {
    fn expand(
        &mut self,
        enters: fn(&Block) -> bool,
        builder: &mut Builder,
        replaced: &mut Substitution,
        replace: &mut Replace,
    ) {
        if !enters(self) {
            self.stmts.iter_mut().for_each(|stmt| stmt.substitute(replaced));
            return replaced.apply(&mut self.yields);
        }
        let outer = builder.open();
        for mut stmt in std::mem::take(&mut self.stmts) {
            stmt.blocks.iter_mut().for_each(|block| block.expand(enters, builder, replaced, replace));
            let start = builder.stmts.len();
            (builder.trace, builder.origin) = (stmt.trace.clone(), stmt.origin);
            if let Some(results) = replace(builder, &stmt) {
                builder.stmts[start..].iter_mut().for_each(|written| written.substitute(replaced));
                replaced.bind(&stmt.outs, &replaced.all(&results));
            } else {
                replaced.apply(&mut stmt.args);
                builder.stmts.push(stmt);
            }
        }
        replaced.apply(&mut self.yields);
        self.stmts = std::mem::replace(&mut builder.stmts, outer);
    }
}
