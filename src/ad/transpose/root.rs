//! The function that runs both halves of a derivative's own function. Having both, it keeps its
//! outermost residuals in registers.

use super::fuse_sweeps::EarlyCotangents;
use super::residuals::Residuals;
use super::{Sweeps, Transposition};
use crate::ad::linearise::Dual;
use crate::ad::walkers::Walk;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{
    Atom, Atoms, Contents, Fill, FuncId, HeapId, Op, Place, Runtime, Stmt, Ty, Vars, Write,
};
use crate::primitive::Primitive;

/// A root's halves, with the forward one in the builder.
struct Parts {
    name: String,
    builder: Builder,
    /// The dual's parameters and results that are not `vect`s.
    params: Vars,
    yields: Atoms,
    reverse: Vec<Stmt>,
    cotangents: Vars,
    adjoints: Atoms,
}

impl Transposition<'_> {
    fn parts(&mut self, root: &Dual, results: &[Ty]) -> Parts {
        let (mut transposer, dual) = self.start(root.id);
        transposer.residuals = Residuals::joined(&[]);
        let cotangents = transposer.builder.fresh(results);
        transposer.early_cotangents =
            (transposer.pass.sweeps == Sweeps::Once).then(|| EarlyCotangents::new(&dual.body, &cotangents));
        let linear: Vec<bool> = dual.results.iter().map(|&ty| ty == Ty::Vect).collect();
        let reals = root.varying_results.iter().filter(|&&index| results[index] == Ty::Real);
        let seeds: Atoms = reals.map(|&index| cotangents[index].into()).collect();
        let forward = transposer.body(&dual.body, &linear, &seeds);

        let same = std::mem::take(&mut transposer.residuals).same_in_both_halves(&forward.params);
        let adjoints = same.all(&transposer.adjoints_of_vects(&dual.body.params));
        let mut builder = transposer.builder;
        builder.vars.values_mut().for_each(|ty| *ty = ty.erased());
        builder.origin = Default::default();
        let mut reverse = std::mem::replace(&mut builder.stmts, forward.stmts);
        reverse.iter_mut().for_each(|stmt| stmt.substitute(&same));
        let name = dual.name.trim_end_matches("_dual").to_owned();
        Parts { name, builder, params: forward.params, yields: forward.yields, reverse, cotangents, adjoints }
    }

    /// Takes the dual's parameters that are not `vect`s, a cotangent for each original result, and
    /// a site. Gives the original results, and the adjoints of the `vect` parameters.
    pub fn pullback(&mut self, root: &Dual) -> FuncId {
        let results = self.program.functions[root.original].results.clone();
        let Parts { name, mut builder, params, yields, reverse, cotangents, adjoints } =
            self.parts(root, &results);
        let site = builder.vars.push(Ty::Int);
        let (values, shadows) = yields.split_at(results.len());
        let mut walker = self.walkers.start(self.program, Walk::CheckShape, site.into());
        walker.words(&mut builder, &results, &[values, &atoms(&cotangents)]);
        let pointers = root.varying_results.iter().filter(|&&index| results[index] != Ty::Real);
        for (&index, &shadow) in pointers.zip(shadows) {
            let mut walker = self.walkers.start(self.program, Walk::Seed, site.into());
            walker.word(&mut builder, results[index], &[cotangents[index].into(), shadow]);
        }
        let mut walker = self.walkers.start(self.program, Walk::Copy, site.into());
        let values = if root.restores_results {
            walker.words(&mut builder, &results, &[values])
        } else {
            values.into()
        };
        builder.stmts.extend(reverse);

        let params = params.into_iter().chain(cotangents).chain([site]).collect();
        let types = results.into_iter().chain(adjoints.iter().map(|_| Ty::Real)).collect();
        let yields = values.into_iter().chain(adjoints).collect();
        self.program.functions.push(builder.finish(format!("{name}_vjp"), params, types, yields))
    }

    /// For a function between real arrays. Takes the dual's parameters that are not `vect`s, and
    /// gives the result and the Jacobian, of type `matrix`. See [`Sweeps::Many`].
    pub fn jacobian(&mut self, root: &Dual, matrix: HeapId) -> FuncId {
        debug_assert!(self.sweeps == Sweeps::Many);
        let row = Place { heap: matrix, case: 0, field: 0 };
        let vector = row.ty(&self.program.heaps);
        let element = Place { heap: vector.heap().expect("a matrix holds arrays"), ..row };
        let Parts { name, mut builder, params, yields, reverse, .. } = self.parts(root, &[vector]);
        let (gradient, seeded) =
            (Atom::from(params[params.len() - 1]), yields.get(1).copied().unwrap_or(Atom::Immediate(0)));
        let rows = builder.value(Ty::Int, Op::Length, &yields[..1]);
        let jacobian = builder.value(Ty::Pointer(matrix), Op::NewArray(matrix, Fill::Unset), &[rows]);
        // With no rows there is still one sweep, which empties the tapes.
        let is_empty = builder.not(rows);
        let sweeps = builder.primitive(Primitive::IntAdd, &[rows, is_empty]);
        builder.each_index(sweeps, |builder, index| {
            let next = builder.primitive(Primitive::IntAdd, &[index, Atom::Int(1)]);
            let more = builder.primitive(Primitive::IntLess, &[next, rows]);
            builder.when(more, |builder| {
                for contents in [Contents::Numbers, Contents::Pointers] {
                    builder.effect(Op::Runtime(Runtime::RepeatTape(self.tape_for(contents), contents)), &[]);
                }
            });
            let is_null = builder.value(Ty::Int, Op::IsNull, &[seeded]);
            let is_zero = builder.primitive(Primitive::Or, &[is_empty, is_null]);
            let is_seeded = builder.not(is_zero);
            builder.when(is_seeded, |builder| {
                builder.effect(Op::Store(element, Write::Overwrite), &[seeded, index, Atom::real(1.0)]);
            });
            builder.stmts.extend(reverse);
            builder.when(rows, |builder| {
                let copy = self.walk(builder, Walk::Copy, vector, &[gradient]).expect("a copy is a result");
                builder.effect(Op::Store(row, Write::Initialise), &[jacobian, index, copy]);
                self.walk(builder, Walk::Clear, vector, &[gradient]);
            });
        });
        let (types, yields) = (vec![vector, Ty::Pointer(matrix)], [yields[0], jacobian][..].into());
        self.program.functions.push(builder.finish(format!("{name}_jacobian"), params, types, yields))
    }
}
