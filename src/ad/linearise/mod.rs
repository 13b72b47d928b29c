//! The dual-numbers macro of Lucatelli Nunes and Vákár, "Logical Relations for Partial Features and
//! Automatic Differentiation Correctness".
//!
//! It pairs each varying real with a `vect`, applies the table's slopes at each primitive, and
//! preserves all other structure. It does not know what a `vect` is: that picks the mode.
//!
//! Note [Shadows]
//! The tangents of a heap value are not interleaved with it. They are in a second value of the
//! same type, its *shadow*, whose real fields hold tangents and whose pointer fields hold shadows.
//! So values stay contiguous, an argument is never converted, and data that is fixed has no shadow
//! at all. Where fixed data from outside the derivative meets varying data, its shadow is null and
//! reads as zero.
//!
//! ```text
//! x = load a, i            x = load a, i        x_tan = load a_tan, i
//! y = sin x          =>    y = sin x            y_tan = vect_scale x_tan, (cos x)
//! store b, i, y            store b, i, y        store b_tan, i, y_tan
//! ```

mod rules;

use super::instances::{Instances, Job, Solved};
use super::walkers::Walkers;
use crate::analysis::effects::Summaries;
use crate::analysis::flow::{Context, Facts, Flow};
use crate::ir::core::build::Builder;
use crate::ir::core::{Channel, FuncId, Function, Mode, Program, Substitution, Ty, Var};
use crate::passes::Driver;
use crate::support::diagnostic::Diagnostic;
use cranelift_entity::{EntitySet, PrimaryMap};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A function's image under the macro. It takes the original parameters and then the tangents of
/// those that have one, and gives its results likewise.
#[derive(Clone)]
pub struct Dual {
    pub id: FuncId,
    pub original: FuncId,
    /// The positions of the original parameters that have tangents.
    pub varying_params: Vec<usize>,
    pub varying_results: Vec<usize>,
    /// Whether it is a root whose reverse half may undo stores to what it returns.
    pub restores_results: bool,
}

/// What the macro knows of a dual function's variables, beyond their types.
#[derive(Clone, Default)]
pub struct Roles {
    /// Loaded from a value that nothing overwrites, so that loading again gives the same.
    pub stable: EntitySet<Var>,
    /// The pointers and shadows whose stores the reverse half undoes. See Note [Restoring].
    pub restored: EntitySet<Var>,
    /// The results of each loop whose iterations could be reversed early, as far as the heap goes.
    pub undisturbed: EntitySet<Var>,
}

/// The duals that the macro has written, with what each mode needs to finish them.
#[derive(Default)]
pub struct Linearised {
    pub functions: IndexMap<FuncId, (Dual, Roles), FxBuildHasher>,
    /// All the channels that the duals use, and those of them that carry `vect`s.
    channels: Vec<Channel>,
    pub linear_channels: EntitySet<Channel>,
}

/// Applies the macro to the functions that its roots reach, once for each context.
pub struct Lineariser<'a> {
    pub program: &'a mut Program,
    pub walkers: &'a mut Walkers,
    pub driver: &'a Driver<'a>,
    pub summaries: &'a Summaries,
    pub flow: &'a Flow,
    pub mode: Mode,
    /// For each custom gradient, the inner product on its argument's type.
    pub inner_products: &'a FxHashMap<FuncId, FuncId>,
    pub instances: Instances,
    /// For each solved group's channel, where its values and its tangents now go.
    pub renamed: FxHashMap<(usize, Channel), [Channel; 2]>,
    pub output: Linearised,
}

impl Roles {
    /// Gives the variables of a copy the roles of their originals.
    pub fn copy(&mut self, renaming: &Substitution) {
        for role in [&mut self.stable, &mut self.restored, &mut self.undisturbed] {
            let copies: Vec<Var> = role.iter().filter_map(|var| renaming.get(var.into()).var()).collect();
            role.extend(copies);
        }
    }
}

impl Linearised {
    /// Says what a mode makes of the tangents on the channels.
    pub fn retype_channels(
        &self,
        channels: &mut PrimaryMap<Channel, Vec<Ty>>,
        mut words: impl FnMut(Ty) -> Vec<Ty>,
    ) {
        for &channel in &self.channels {
            channels[channel] = channels[channel].iter().flat_map(|&ty| words(ty)).collect();
        }
    }
}

impl Lineariser<'_> {
    /// The dual of a function whose parameters vary, apart from the captures that come first.
    pub fn root(&mut self, function: FuncId, captures: usize) -> Dual {
        let mut context = self.flow.blank(function);
        let arity = self.program.functions[function].body.params.len();
        self.flow.seed(function, &mut context, 0..captures, Facts::FOREIGN);
        self.flow.seed(function, &mut context, captures..arity, Facts::varying(0));
        let restores_results =
            self.mode == Mode::Reverse && self.flow.restore_at_root(function, &mut context);
        Dual { restores_results, ..self.enter(function, context) }
    }

    /// Writes the duals that were asked for, and those that they call.
    pub fn finish(mut self) -> Result<Linearised, Diagnostic> {
        while let Some(job) = self.instances.next()? {
            self.function(&job);
        }
        Ok(self.output)
    }

    fn enter(&mut self, function: FuncId, mut context: Context) -> Dual {
        if matches!(self.mode, Mode::Forward | Mode::Lanes) {
            context.forget(Facts::WRITTEN);
        }
        let solved = self.instances.enter(self.flow, function, context, 0);
        self.dual(function, &solved)
    }

    fn dual(&mut self, original: FuncId, solved: &Solved) -> Dual {
        let id = self.instances.copy(self.program, original, solved);
        let (view, function) =
            (self.flow.view(original, &solved.solution), &self.program.functions[original]);
        let params = &function.body.params;
        Dual {
            id,
            original,
            restores_results: false,
            varying_params: (0..params.len()).filter(|&index| view.of(params[index]).varies()).collect(),
            varying_results: (0..function.results.len())
                .filter(|&index| view.of_result(index).varies())
                .collect(),
        }
    }

    fn function(&mut self, job: &Job) {
        let dual = self.dual(job.original, &job.solved);
        let Function { name, vars, mut results, body, is_half } =
            self.program.functions[job.original].clone();
        let tangent_types: Vec<Ty> =
            dual.varying_results.iter().map(|&index| results[index].tangent()).collect();
        let wanted: Vec<_> = dual.varying_results.iter().map(|&index| (index, results[index])).collect();
        let mut builder = Builder::with_vars(vars);
        let (body, roles) = rules::rewrite(self, job, &mut builder, body, &wanted);
        results.extend(tangent_types);
        let name = format!("{name}_dual");
        self.program.functions[dual.id] = Function { name, vars: builder.vars, results, body, is_half };
        self.output.functions.insert(dual.id, (dual, roles));
    }
}
