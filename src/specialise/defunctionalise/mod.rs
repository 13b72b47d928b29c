//! Turns function values into data, by specialising each function to the closures it is given.
//!
//! It assumes a monomorphic program whose entry takes and gives only data, or says what it holds.
//! It guarantees that a call is direct wherever one lambda can reach it, that tail calls which can
//! recur stay tail calls, and that a function calls itself through a derivative only if recursion, a
//! data structure or a branch feeds it back there.
//!
//! Lambda sets, as in Morphic, would not do by themselves. In `twice deriv f` they give the argument
//! and the result of `deriv` one set, which then holds its own derivative. So closures are followed
//! exactly, from the entry down, and fall into sets only where that fails: see Note [Shapes].

mod calls;
mod carry;
mod coerce;
mod eta;
mod expr;
mod inputs;
mod lambdas;
mod lift;
mod resolve;
mod separate;
mod shapes;

use super::{MOST_COPIED, Monomorphic};
use crate::ir::core::FuncId;
use crate::ir::first_order::{Block, Function, Global, Op, Program, Stmt, Var, Vars};
use crate::ir::typed::{self, Binding, Entry, Type};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Sources, Span};
use crate::support::stack;
use calls::Instances;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use lambdas::{LambdaId, Lambdas};
use rustc_hash::FxHashMap;
use separate::{Reach, nests_without_end, separate};
use shapes::{ShapeId, Shapes};

/// Fails only if there are too many specialisations.
pub fn defunctionalise(monomorphic: &Monomorphic, sources: &Sources) -> Result<Program, Diagnostic> {
    let program = attempt(monomorphic, sources, CLONING_WORK)?;
    if !nests_without_end(&program) {
        return Ok(program);
    }
    // Merged sets may be to blame: see Note [Separation]. If not, differentiation refuses the program.
    let mut separated = [Reach::Functions, Reach::Data]
        .into_iter()
        .filter_map(|reach| attempt(&separate(monomorphic, sources, reach), sources, 64 * CLONING_WORK).ok());
    Ok(separated.find(|separated| !nests_without_end(separated)).unwrap_or(program))
}

/// How many nodes may be specialised to give the calls of one function lambda sets of their own.
const CLONING_WORK: usize = 1024;

fn attempt(monomorphic: &Monomorphic, sources: &Sources, cloning_work: usize) -> Specialised<Program> {
    let Monomorphic { program, entry, .. } = monomorphic;
    let lambdas = Lambdas::find(&program.variables, &program.items, entry);
    let mut shapes = Shapes::new(program.types.clone());
    let unit = shapes.types.intern(Type::Tuple(Vec::new()));
    let mut specialiser = Specialiser {
        sources,
        variables: &program.variables,
        lambdas: &lambdas,
        cloning_work,
        unit: shapes.general(unit),
        shapes,
        slots: PrimaryMap::new(),
        globals: PrimaryMap::new(),
        global_of: FxHashMap::default(),
        instances: Instances::default(),
        injections: SecondaryMap::new(),
        frame: Frame::default(),
        latest_site: None,
        depth: 0,
        copied: 0,
    };
    let (mut arrivals, params) = match &entry.incoming {
        Some(incoming) => {
            let (arrivals, params) = specialiser.arrivals(incoming, monomorphic);
            (Some(arrivals), params)
        }
        None => {
            let types = entry.parameters.iter().map(|&var| program.variables[var].ty);
            (None, types.map(|ty| specialiser.shapes.general(ty)).collect())
        }
    };
    let (entry, result) = specialiser.entry(program, entry, &params)?;
    arrivals.iter_mut().try_for_each(|arrivals| specialiser.fill_arrivals(arrivals))?;
    specialiser.finish_deferred()?;
    let outgoing = arrivals.map(|arrivals| specialiser.departures(arrivals, result, monomorphic));
    let Specialiser { shapes, slots, globals, unit, .. } = specialiser;
    Ok(Program { outgoing, ..resolve::resolve(shapes, slots, &globals, unit, entry) })
}

type Specialised<T> = Result<T, Diagnostic>;

/// What a function's id stands for until the lambda sets are complete.
enum Slot {
    Reserved,
    Function(Box<Function<ShapeId>>),
    /// The same as another.
    Alias(FuncId),
    /// Applies a closure of this lambda set to an argument.
    Apply(ShapeId),
}

/// A function under construction.
#[derive(Default)]
struct Frame {
    vars: PrimaryMap<Var, ShapeId>,
    /// Of the current block.
    stmts: Vec<Stmt>,
    values: FxHashMap<typed::Var, Var>,
    /// The site of the statements being emitted.
    site: Option<Span>,
}

struct Specialiser<'a> {
    sources: &'a Sources,
    variables: &'a PrimaryMap<typed::Var, typed::Variable>,
    lambdas: &'a Lambdas<'a>,
    cloning_work: usize,
    shapes: Shapes,
    unit: ShapeId,
    slots: PrimaryMap<FuncId, Slot>,
    globals: PrimaryMap<Global, ShapeId>,
    global_of: FxHashMap<typed::Var, Global>,
    instances: Instances,
    /// The closures of each lambda that are on their way into a set, with their sets.
    injections: SecondaryMap<LambdaId, Vec<(ShapeId, ShapeId)>>,
    frame: Frame,
    /// Where to report that the program is too large.
    latest_site: Option<Span>,
    depth: usize,
    copied: usize,
}

impl Specialiser<'_> {
    /// Gives the shape of its result too.
    fn entry(
        &mut self,
        program: &typed::Program,
        entry: &Entry,
        params: &[ShapeId],
    ) -> Specialised<(FuncId, ShapeId)> {
        let function = self.function("entry", Author::User, params, |this, params| {
            this.frame.values.extend(entry.parameters.iter().copied().zip(params.iter().copied()));
            for item in &program.items {
                this.binding(item)?;
                if let Binding::Let(var, _) = *item
                    && this.lambdas.shared.contains(var)
                {
                    let value = this.frame.values[&var];
                    let global = this.globals.push(this.shape(value));
                    this.global_of.insert(var, global);
                    this.emit(this.unit, Op::SetGlobal(global), &[value]);
                }
            }
            this.expr(&entry.body)
        })?;
        let result = function.vars[function.body.result];
        Ok((self.slots.push(Slot::Function(function)), result))
    }

    fn function(
        &mut self,
        name: &str,
        author: Author,
        params: &[ShapeId],
        body: impl FnOnce(&mut Self, &[Var]) -> Specialised<Var>,
    ) -> Specialised<Box<Function<ShapeId>>> {
        let outer = std::mem::take(&mut self.frame);
        let params: Vars = params.iter().map(|&shape| self.frame.vars.push(shape)).collect();
        let result = self.deeper(|this| body(this, &params))?;
        let Frame { vars, stmts, .. } = std::mem::replace(&mut self.frame, outer);
        Ok(Box::new(Function { name: name.to_owned(), author, vars, params, body: Block { stmts, result } }))
    }

    /// A nested block that begins with `stmts`.
    fn block(
        &mut self,
        stmts: Vec<Stmt>,
        body: impl FnOnce(&mut Self) -> Specialised<Var>,
    ) -> Specialised<Block> {
        let outer = std::mem::replace(&mut self.frame.stmts, stmts);
        let result = body(self)?;
        Ok(Block { stmts: std::mem::replace(&mut self.frame.stmts, outer), result })
    }

    fn nest(&mut self, shape: ShapeId, op: Op, args: &[Var], blocks: Vec<Block>) -> Var {
        let out = self.frame.vars.push(shape);
        self.frame.stmts.push(Stmt { out, op, args: args.into(), blocks, site: self.frame.site });
        out
    }

    fn emit(&mut self, shape: ShapeId, op: Op, args: &[Var]) -> Var {
        self.nest(shape, op, args, Vec::new())
    }

    fn field(&mut self, data: Var, case: usize, index: usize) -> Var {
        let shape = self.shapes.part(self.shape(data), (case, index));
        self.emit(shape, Op::Field { case, index }, &[data])
    }

    /// The parts of a value whose shape is static.
    fn unpack(&mut self, value: Var) -> Vars {
        (0..self.shapes[self.shape(value)].parts.len()).map(|index| self.field(value, 0, index)).collect()
    }

    fn shape(&self, var: Var) -> ShapeId {
        self.frame.vars[var]
    }

    fn shapes_of(&self, vars: &[Var]) -> Vec<ShapeId> {
        vars.iter().map(|&var| self.shape(var)).collect()
    }

    /// Accounts for work that the size of the program does not bound.
    fn charge(&mut self, nodes: usize) -> Specialised<()> {
        self.copied += nodes;
        if self.copied > MOST_COPIED {
            return Err(self.too_large("functions are used with too many different function arguments"));
        }
        Ok(())
    }

    /// Bounds the native stack, which grows with chains of calls as well as with nested syntax.
    fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Specialised<T>) -> Specialised<T> {
        const DEEPEST: usize = 50_000;
        if self.depth == stack::deepest(DEEPEST) {
            return Err(self.too_large("functions are passed through too long a chain of calls"));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    fn too_large(&self, message: &str) -> Diagnostic {
        Diagnostic::new(Kind::TooLarge, self.latest_site, message).with_hint(
            "a function is compiled once for each function it is given, unless that comes out of a \
             list, an array or a ref",
        )
    }
}
