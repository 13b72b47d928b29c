//! Turns the first-order tree into Core: spreads aggregates over words, and expands builtins.
//!
//! Every operation that can fail gets its check and its site (Note [Sites]), except that the
//! domains and kinks of primitives wait until it is known what varies. A call that ended a block
//! still does. Functions keep their ids, and a site, where one is taken, is the first parameter.

mod builtins;
mod compare;
mod data;
mod exceptions;
mod finite;
mod hash;
mod layouts;
mod representation;

pub use exceptions::{Detail, ExceptionTable, Raising};

use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::cycles::{Knots, Trail};
use crate::ir::core::{
    self, Atom, Atoms, Constant, ConstantId, Fault, FuncId, GlobalId, Heap, HeapId, NO_SITE, Trace, Ty,
};
use crate::ir::first_order::{self, Block, Global, Op, Operator, Stmt, TyId, Var};
use crate::ir::typed::{Literal, split_requirement};
use crate::support::source::{Author, Span};
use crate::support::undefined::UndefinedKind;
use compare::Question;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use indexmap::IndexSet;
use layouts::Layouts;
use representation::{Representations, represent};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Core for a first-order program, with the layouts of its entry, and its exceptions if it has any.
/// With `traps_overflow`, every operation that has a slope keeps its position.
pub fn flatten(
    program: &first_order::Program,
    traps_overflow: bool,
) -> (core::Program, Option<ExceptionTable>) {
    let (representations, heaps) = represent(program);
    let mut globals = PrimaryMap::new();
    let mut spread = |&ty: &TyId| representations[ty].words.iter().map(|&word| globals.push(word)).collect();
    let mut flattener = Flattener {
        program,
        traps_overflow,
        representations: &representations,
        globals: &program.globals.values().map(&mut spread).collect(),
        heaps,
        constants: PrimaryMap::new(),
        strings: FxHashMap::default(),
        faults: IndexSet::default(),
        exceptions: None,
        sites: IndexSet::default(),
        origins: Vec::new(),
        layouts: Layouts::default(),
        walks: IndexSet::default(),
        knots: compare::knots(program, &representations),
        trail: Trail::default(),
        function: &program.functions[program.entry],
        builder: Builder::default(),
        values: SecondaryMap::new(),
        callers_site: Atom::Int(NO_SITE),
        position: None,
    };
    flattener.exceptions = flattener.exception_table();
    let mut functions: PrimaryMap<FuncId, _> =
        program.functions.values().map(|function| flattener.function(function)).collect();
    while let Some(&(ty, walk)) = flattener.walks.get_index(functions.len() - program.functions.len()) {
        functions.push(match walk {
            Walk::Compare(question) => flattener.comparison_function(ty, question),
            Walk::Hash => flattener.hash_function(ty),
        });
    }
    let Flattener { origins, heaps, constants, faults, exceptions, sites, mut layouts, .. } = flattener;
    let entry = &program.functions[program.entry];
    let core = core::Program {
        stage: core::Stage::Unguarded,
        channels: PrimaryMap::new(),
        origins,
        functions,
        entry: program.entry,
        heaps,
        globals,
        constants,
        faults: faults.into_iter().map(|(fault, _)| fault).collect(),
        sites: sites.into_iter().collect(),
        parameters: entry.params.iter().map(|&param| layouts.of(entry.vars[param])).collect(),
        result: layouts.of(entry.result()),
        layouts: layouts.describe(program, &representations),
    };
    (core, exceptions)
}

/// A function that is written for each type that it is used at.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Walk {
    Compare(Question),
    Hash,
}

struct Flattener<'a> {
    program: &'a first_order::Program,
    traps_overflow: bool,
    representations: &'a Representations,
    globals: &'a PrimaryMap<Global, Vec<GlobalId>>,
    heaps: PrimaryMap<HeapId, Heap>,
    constants: PrimaryMap<ConstantId, Constant>,
    strings: FxHashMap<&'a [u8], ConstantId>,
    faults: IndexSet<(Fault, Option<Raising>), FxBuildHasher>,
    exceptions: Option<ExceptionTable>,
    sites: IndexSet<Span, FxBuildHasher>,
    origins: Vec<Span>,
    layouts: Layouts,
    /// The functions that follow the program's own.
    walks: IndexSet<(TyId, Walk), FxBuildHasher>,
    knots: Knots,
    /// Of the comparison being written.
    trail: Trail,

    function: &'a first_order::Function,
    builder: Builder,
    values: SecondaryMap<Var, Atoms>,
    callers_site: Atom,
    /// Of the current statement, if it is the user's.
    position: Option<Span>,
}

impl<'a> Flattener<'a> {
    fn function(&mut self, function: &'a first_order::Function) -> core::Function {
        self.function = function;
        self.values.clear();
        let mut params = self.begin(function.author);
        for &param in &function.params {
            let words = self.builder.fresh(self.words(function.vars[param]));
            self.values[param] = atoms(&words);
            params.extend(words);
        }
        let yields = self.body(&function.body);
        let results = self.words(function.result()).to_vec();
        std::mem::take(&mut self.builder).finish(function.name.clone(), params, results, yields)
    }

    /// Starts a function, and gives the parameter for its caller's site if it has one.
    fn begin(&mut self, author: Author) -> core::Vars {
        let site = self.builder.fresh(if author == Author::Prelude { &[Ty::Int] } else { &[] });
        self.callers_site = site.first().map_or(Atom::Int(NO_SITE), |&site| site.into());
        self.position = None;
        site
    }

    fn site(&mut self) -> Atom {
        self.position.map_or(self.callers_site, |span| Atom::Int(self.sites.insert_full(span).0 as i64))
    }

    /// `args`, and then the site.
    fn sited(&mut self, args: &[Atom]) -> Atoms {
        args.iter().copied().chain([self.site()]).collect()
    }

    fn words(&self, ty: TyId) -> &'a [Ty] {
        &self.representations[ty].words
    }

    fn placeholders(&self, ty: TyId) -> Atoms {
        self.words(ty).iter().map(|&word| Atom::zero(word)).collect()
    }

    fn ty(&self, var: Var) -> TyId {
        self.function.vars[var]
    }

    /// The words of all these variables, in order.
    fn operands(&self, vars: &[Var]) -> Atoms {
        vars.iter().flat_map(|&var| &self.values[var]).copied().collect()
    }

    fn block(&mut self, types: &[Ty], body: impl FnOnce(&mut Self, &[Atom]) -> Atoms) -> core::Block {
        let (outer, params) = (self.builder.open(), self.builder.fresh(types));
        let yields = body(self, &atoms(&params));
        self.builder.close(outer, params, yields)
    }

    fn body(&mut self, block: &'a Block) -> Atoms {
        for stmt in &block.stmts {
            self.position = stmt.site;
            let is_call =
                !stmt.op.callees().is_empty() && !matches!(stmt.op, Op::Operator(Operator::Catch(_), _));
            self.builder.trace = Trace::of_call(stmt.site.filter(|_| is_call));
            let origin = stmt.site.map(|span| core::Origin::new(&mut self.origins, span));
            let outer = std::mem::replace(&mut self.builder.origin, origin.unwrap_or_default());
            self.values[stmt.out] = self.stmt(stmt);
            self.builder.origin = outer;
        }
        self.values[block.result].clone()
    }

    fn stmt(&mut self, Stmt { out, op, args, blocks, site: _ }: &'a Stmt) -> Atoms {
        let (ty, operands) = (self.ty(*out), self.operands(args));
        match op {
            Op::Literal(literal) => [self.literal(literal, ty)][..].into(),
            Op::Global(global) => {
                let words = self.globals[*global].iter().zip(self.words(ty));
                words.map(|(&word, &ty)| self.builder.value(ty, core::Op::Global(word), &[])).collect()
            }
            Op::SetGlobal(global) => {
                for (&word, value) in self.globals[*global].iter().zip(operands) {
                    self.builder.effect(core::Op::SetGlobal(word), &[value]);
                }
                Atoms::new()
            }
            Op::Call(callee) => {
                let site = (self.program.functions[*callee].author == Author::Prelude).then(|| self.site());
                let args: Atoms = site.into_iter().chain(operands).collect();
                self.builder.values(self.words(ty), core::Op::Call(*callee), &args)
            }
            Op::Builtin(builtin) => self.builtin(*builtin, args, &operands, ty),
            Op::Require(failure, text) => {
                let (message, payload) = split_requirement(text);
                self.require(*failure, (message, Some(payload)), operands[0], &operands[1..]);
                Atoms::new()
            }
            Op::Raise(exceptions) => self.raise(Raising::Value(*exceptions), &operands, ty),
            Op::RequireFinite(mode, names) => {
                self.require_finite(*mode, names, self.ty(args[0]), &operands);
                Atoms::new()
            }
            Op::Operator(operator, functions) => self.operator(*operator, functions, args, ty),
            Op::Construct(case) => self.construct(ty, *case, &operands),
            Op::Field { case, index } => self.field(self.ty(args[0]), &operands, *case, *index),
            Op::SetField(index) => {
                self.set_field(self.ty(args[0]), *index, operands[0], &operands[1..]);
                Atoms::new()
            }
            Op::Array => [self.array(self.representations[ty].heap(), args.len(), &operands)][..].into(),
            Op::List => self.list(ty, args, &operands),
            Op::Switch(values) => {
                let scrutinee = self.case(self.ty(args[0]), &operands);
                let arms = blocks.iter().map(|arm| self.block(&[], |this, _| this.body(arm))).collect();
                self.builder.nest(self.words(ty), core::Op::Switch(values.clone()), &[scrutinee], arms)
            }
            Op::Unreachable => {
                self.check(UndefinedKind::Match, "no value of this type can exist", Atom::Int(0), &[]);
                self.placeholders(ty)
            }
            Op::For(direction, index) => {
                let body = self.block(&[Ty::Int], |this, params| {
                    this.values[*index] = params.into();
                    this.body(&blocks[0]);
                    Atoms::new()
                });
                self.builder.nest(&[], core::Op::For(*direction), &operands, vec![body])
            }
            Op::While => self.while_loop(&blocks[0], &blocks[1]),
        }
    }

    fn literal(&mut self, literal: &'a Literal, ty: TyId) -> Atom {
        match literal {
            Literal::Int(n) => Atom::Int(*n),
            Literal::Bool(b) => Atom::Int(i64::from(*b)),
            Literal::Real(x) => Atom::real(*x),
            Literal::String(bytes) => {
                let add = || self.constants.push(Constant::String(bytes.clone()));
                let (constant, heap) =
                    (*self.strings.entry(bytes).or_insert_with(add), self.representations[ty].heap());
                self.builder.value(Ty::Pointer(heap), core::Op::Constant(heap, constant), &[])
            }
        }
    }

    fn while_loop(&mut self, condition: &'a Block, body: &'a Block) -> Atoms {
        let turn = self.block(&[], |this, _| {
            let again = this.body(condition);
            let skip = this.block(&[], |_, _| Atoms::new());
            let run = this.block(&[], |this, _| {
                this.body(body);
                Atoms::new()
            });
            this.builder.nest(&[], core::Op::Switch([0].into()), &again, vec![skip, run]);
            again
        });
        self.builder.nest(&[], core::Op::Loop, &[], vec![turn])
    }
}
