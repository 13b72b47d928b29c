//! Generated functions that walk whole values at the boundary of a derivative.
//!
//! They are ordinary Core, so an enclosing derivative goes through them like anything else. They
//! treat a value as a tree: what is shared is visited once for each path to it, and a cycle makes
//! the call undefined.

use crate::analysis::flow::HeapGraph;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::cycles::{Knots, Trail};
use crate::ir::core::{
    Ad, Atom, Atoms, Direction, Fault, FaultId, Fill, FuncId, Function, Heap, HeapId, Op, Place, Program, Ty,
    Write,
};
use crate::primitive::Primitive;
use crate::support::undefined::UndefinedKind;
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

/// Each walk follows the shape of its first operand, and is documented as `result = operands`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Walk {
    /// `copy = value`
    Copy,
    /// `copy = value`, fixed for every derivative.
    Fix,
    /// `zeros = value`: a copy with 0 for each real.
    Zeros,
    /// `tangent = value, shadow`: a copy with the shadow's reals, or 0 where it is null.
    Tangent,
    /// `= value, tangent`: undefined unless constructors and lengths agree.
    CheckShape,
    /// `= derivative`: undefined unless every real is finite. The fault is given the real, and its
    /// index if it is in an array.
    CheckFinite(FaultId),
    /// `= value`: undefined, with this fault, if any real is a NaN.
    CheckNumbers(FaultId),
    /// `= cotangent, shadow`: adds to the shadow's reals, where it is not null.
    Seed,
    /// `= shadow, shadow`: moves the first's reals to the second, except where they are one object.
    Move,
    /// `= shadow`: sets its reals to 0.
    Clear,
    /// `sum = value, value`: the inner product.
    Dot,
}

impl Walk {
    fn operands(self) -> usize {
        match self {
            Walk::Copy
            | Walk::Fix
            | Walk::Zeros
            | Walk::CheckFinite(_)
            | Walk::CheckNumbers(_)
            | Walk::Clear => 1,
            Walk::Tangent | Walk::CheckShape | Walk::Seed | Walk::Move | Walk::Dot => 2,
        }
    }

    fn builds(self) -> bool {
        matches!(self, Walk::Copy | Walk::Fix | Walk::Zeros | Walk::Tangent)
    }

    /// The type of the result, when walking a word of this type.
    fn result(self, ty: Ty) -> Vec<Ty> {
        if self.builds() { vec![ty] } else { Vec::from_iter((self == Walk::Dot).then_some(Ty::Real)) }
    }
}

/// The functions that walk heap values, each written when it is first needed.
pub struct Walkers {
    pub heaps: HeapGraph,
    made: FxHashMap<(Walk, HeapId), FuncId>,
    knots: Knots,
    cyclic: FaultId,
    wrong_case: FaultId,
    wrong_length: FaultId,
}

/// One walk in the making.
pub struct Walker<'a> {
    walkers: &'a mut Walkers,
    program: &'a mut Program,
    walk: Walk,
    site: Atom,
    trail: Trail,
    /// Of the element being walked.
    index: Option<Atom>,
}

impl Walkers {
    pub fn new(program: &mut Program) -> Self {
        let mut fault =
            |kind, message: &str| program.faults.push(Fault { kind, message: message.to_owned() });
        Walkers {
            cyclic: fault(
                UndefinedKind::Failure,
                "the value is cyclic, so it can be neither differentiated nor fixed",
            ),
            wrong_case: fault(
                UndefinedKind::Shape,
                "a tangent has another constructor or list length than its value",
            ),
            wrong_length: fault(UndefinedKind::Shape, "an array of length {} has a tangent of length {}"),
            heaps: HeapGraph::new(&program.heaps),
            knots: knots(program),
            made: FxHashMap::default(),
        }
    }

    /// A walk whose failures are reported at `site`.
    pub fn start<'a>(&'a mut self, program: &'a mut Program, walk: Walk, site: Atom) -> Walker<'a> {
        Walker { walkers: self, program, walk, site, trail: Trail::default(), index: None }
    }
}

fn knots(Program { heaps, .. }: &Program) -> Knots {
    let holds = heaps.iter().flat_map(|(whole, heap)| {
        heap.cases().iter().flatten().filter_map(move |part| Some((whole.index(), part.heap()?.index())))
    });
    let mutable =
        |heap| Some(HeapId::new(heap)).filter(|&it| matches!(heaps[it], Heap::Cell(_) | Heap::Array(_)));
    Knots::new(heaps.len(), holds.collect(), mutable, 1)
}

impl Walker<'_> {
    /// Walks one word of each operand.
    pub fn word(&mut self, builder: &mut Builder, ty: Ty, operands: &[Atom]) -> Option<Atom> {
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        match (ty, self.walk) {
            (Ty::Vect | Ty::Shadow(_), _) => unreachable!("a walk is given ordinary values"),
            (Ty::Pointer(heap), Walk::Fix)
                if self.enters(heap) && !self.walkers.heaps.holds_mutable[heap] =>
            {
                let identity = self.identity(heap);
                Some(builder.value(ty, Op::Ad(Ad::Detached(identity)), &[first, self.site]))
            }
            (Ty::Pointer(heap), _) if self.enters(heap) => {
                let trail = self.walkers.knots.arguments(heap.index(), &self.trail);
                let (callee, args) = (self.function(heap), [operands, &[self.site], &trail].concat());
                builder.values(&self.walk.result(ty), Op::Call(callee), &args).first().copied()
            }
            (Ty::Tag, Walk::CheckShape) => {
                let same = builder.primitive(Primitive::IntEqual, operands);
                builder.check(self.walkers.wrong_case, same, self.site, &[]);
                None
            }
            (Ty::Int | Ty::Tag | Ty::Pair | Ty::Pointer(_), walk) => walk.builds().then_some(first),
            (Ty::Real, Walk::Copy | Walk::Tangent) => Some(last),
            (Ty::Real, Walk::Fix) => Some(builder.primitive(Primitive::Fix, operands)),
            (Ty::Real, Walk::Zeros | Walk::Clear) => Some(Atom::real(0.0)),
            (Ty::Real, Walk::CheckShape) => None,
            (Ty::Real, Walk::CheckFinite(fault)) => {
                let size = builder.primitive(Primitive::Abs, operands);
                let finite = builder.primitive(Primitive::Less, &[size, Atom::real(f64::INFINITY)]);
                builder.check(fault, finite, self.site, &[operands, self.index.as_slice()].concat());
                None
            }
            (Ty::Real, Walk::CheckNumbers(fault)) => {
                let is_number = builder.primitive(Primitive::Ordered, &[first, first]);
                builder.check(fault, is_number, self.site, &[]);
                None
            }
            (Ty::Real, Walk::Seed | Walk::Move) => Some(builder.primitive(Primitive::Add, operands)),
            (Ty::Real, Walk::Dot) => Some(builder.primitive(Primitive::Multiply, operands)),
        }
    }

    /// Walks the words of whole values, given one list for each operand.
    pub fn words(&mut self, builder: &mut Builder, types: &[Ty], operands: &[&[Atom]]) -> Atoms {
        let word = |(index, &ty): (usize, &Ty)| {
            self.word(builder, ty, &operands.iter().map(|words| words[index]).collect::<Atoms>())
        };
        types.iter().enumerate().filter_map(word).collect()
    }

    fn enters(&self, heap: HeapId) -> bool {
        let heaps = &self.walkers.heaps;
        match self.walk {
            Walk::Copy => heaps.holds_mutable[heap],
            Walk::Fix | Walk::Zeros | Walk::Tangent => heaps.holds_mutable[heap] || heaps.holds_reals[heap],
            Walk::CheckShape => self.program.heaps[heap] != Heap::String,
            Walk::CheckNumbers(_) => heaps.holds_reals[heap],
            Walk::CheckFinite(_) | Walk::Seed | Walk::Move | Walk::Clear | Walk::Dot => {
                heaps.holds_reals[heap]
            }
        }
    }

    /// What cannot change needs no copy to be fixed, only a call that no derivative looks into.
    fn identity(&mut self, heap: HeapId) -> FuncId {
        *self.walkers.made.entry((Walk::Fix, heap)).or_insert_with(|| {
            let (types, mut builder) = (vec![Ty::Pointer(heap)], Builder::default());
            let params = builder.fresh(&types);
            let yields = atoms(&params);
            self.program.functions.push(builder.finish(format!("fix_{heap}"), params, types, yields))
        })
    }

    /// The function that walks a pointer. It takes the operands, a site and a trail.
    fn function(&mut self, heap: HeapId) -> FuncId {
        if let Some(&made) = self.walkers.made.get(&(self.walk, heap)) {
            return made;
        }
        let id = self.program.functions.push(Function::default());
        self.walkers.made.insert((self.walk, heap), id);
        let (walk, pointer, mut builder) = (self.walk, Ty::Pointer(heap), Builder::default());
        let trail = self.walkers.knots.parameters(heap.index());
        let params = builder.fresh(&[vec![pointer; walk.operands()], vec![Ty::Int], trail].concat());
        let (operands, trail) = (atoms(&params[..walk.operands()]), atoms(&params[walk.operands() + 1..]));
        let mut walker = self.walkers.start(self.program, walk, params[walk.operands()].into());
        let yields = walker.pointer(&mut builder, heap, &operands, trail);
        let name = format!("{walk:?}_{heap}").to_lowercase().replace('(', "_").replace(')', "");
        self.program.functions[id] = builder.finish(name, params, walk.result(pointer), yields);
        id
    }

    fn pointer(&mut self, builder: &mut Builder, heap: HeapId, operands: &[Atom], trail: Atoms) -> Atoms {
        let (walk, pointer) = (self.walk, Ty::Pointer(heap));
        if walk == Walk::CheckShape && matches!(self.program.heaps[heap], Heap::Object(_)) {
            let cases: Atoms =
                operands.iter().map(|&at| builder.value(Ty::Int, Op::CaseOf(heap), &[at])).collect();
            self.word(builder, Ty::Tag, &cases);
        }
        // A shadow is null wherever its value is a placeholder or has no fields.
        let tested = if matches!(walk, Walk::Tangent | Walk::Seed) { operands[1] } else { operands[0] };
        let mut is_null = builder.value(Ty::Int, Op::IsNull, &[tested]);
        if walk == Walk::Move {
            let is_same = builder.value(Ty::Int, Op::Alias, operands);
            is_null = builder.primitive(Primitive::Or, &[is_null, is_same]);
        }
        let absent = builder.block(&[], |builder, _| {
            if walk == Walk::Tangent {
                self.walkers.start(self.program, Walk::Zeros, self.site).words(
                    builder,
                    &[pointer],
                    &[operands],
                )
            } else {
                walk.result(pointer).into_iter().map(Atom::zero).collect()
            }
        });
        let present = builder.block(&[], |builder, _| {
            let Walkers { knots, cyclic, .. } = &self.walkers;
            self.trail = knots.enter(builder, heap.index(), trail, &operands[..1], (*cyclic, self.site));
            match self.program.heaps[heap].clone() {
                Heap::Array(fields) => self.array(builder, heap, &fields, operands),
                object => self.object(builder, heap, object.cases(), operands),
            }
        });
        builder.nest(&walk.result(pointer), Op::Switch([0].into()), &[is_null], vec![present, absent])
    }

    fn object(&mut self, builder: &mut Builder, heap: HeapId, cases: &[Vec<Ty>], operands: &[Atom]) -> Atoms {
        let mut arm = |builder: &mut Builder, case: u32, fields: &[Ty]| -> Atoms {
            let results = self.fields(builder, Place { heap, case, field: 0 }, fields, operands, None);
            match self.walk {
                Walk::Dot => [total(builder, Atom::real(0.0), &results)][..].into(),
                walk if !walk.builds() => Atoms::new(),
                _ if fields.is_empty() && cases.len() > 1 => [Atom::Immediate(case)][..].into(),
                _ => builder.values(&[Ty::Pointer(heap)], Op::New(heap, case), &results),
            }
        };
        match cases {
            [] => self.walk.result(Ty::Pointer(heap)).into_iter().map(Atom::zero).collect(),
            [fields] => arm(builder, 0, fields),
            _ => {
                let case = builder.value(Ty::Int, Op::CaseOf(heap), &operands[..1]);
                let arms =
                    (0..).zip(cases).map(|(case, fields)| builder.block(&[], |b, _| arm(b, case, fields)));
                let (arms, listed) = (arms.collect(), (0..cases.len() as i64 - 1).collect());
                builder.nest(&self.walk.result(Ty::Pointer(heap)), Op::Switch(listed), &[case], arms)
            }
        }
    }

    fn array(&mut self, builder: &mut Builder, heap: HeapId, fields: &[Ty], operands: &[Atom]) -> Atoms {
        let length = builder.value(Ty::Int, Op::Length, &operands[..1]);
        if self.walk == Walk::CheckShape {
            let other = builder.value(Ty::Int, Op::Length, &operands[1..]);
            let same = builder.primitive(Primitive::IntEqual, &[length, other]);
            builder.check(self.walkers.wrong_length, same, self.site, &[length, other]);
        }
        if self.walk == Walk::Zeros && fields.iter().all(|&ty| ty == Ty::Real) {
            return builder.values(&[Ty::Pointer(heap)], Op::NewArray(heap, Fill::Zero), &[length]);
        }
        if let (Walk::CheckFinite(fault), true) = (self.walk, fields.iter().all(|&ty| ty == Ty::Real)) {
            let is_suspect = any_not_finite(builder, heap, fields.len(), operands[0], length);
            builder.when(is_suspect, |builder| {
                self.elements(builder, heap, fields, operands, length);
                // Some element has failed by now. Saying so keeps the loop from being optimised.
                builder.check(fault, Atom::Int(0), self.site, &[Atom::real(0.0)]);
            });
            return Atoms::new();
        }
        self.elements(builder, heap, fields, operands, length)
    }

    fn elements(
        &mut self,
        builder: &mut Builder,
        heap: HeapId,
        fields: &[Ty],
        operands: &[Atom],
        length: Atom,
    ) -> Atoms {
        let new = Op::NewArray(heap, Fill::Unset);
        let copy = self.walk.builds().then(|| builder.value(Ty::Pointer(heap), new, &[length]));
        let state = if self.walk == Walk::Dot { &[Ty::Real][..] } else { &[] };
        let last = builder.primitive(Primitive::IntSubtract, &[length, Atom::Int(1)]);
        let body = builder.block(&[&[Ty::Int], state].concat(), |builder, params| {
            let results =
                self.fields(builder, Place { heap, case: 0, field: 0 }, fields, operands, Some(params[0]));
            if let Some(copy) = copy {
                for (field, &value) in (0..).zip(&results) {
                    builder.effect(
                        Op::Store(Place { heap, case: 0, field }, Write::Initialise),
                        &[copy, params[0], value],
                    );
                }
            }
            params[1..].iter().map(|&sum| total(builder, sum, &results)).collect()
        });
        let args: Atoms =
            [Atom::Int(0), last].into_iter().chain(state.iter().map(|&ty| Atom::zero(ty))).collect();
        let sum = builder.nest(state, Op::For(Direction::Up), &args, vec![body]);
        copy.into_iter().chain(sum).collect()
    }

    /// Walks the fields of one case, or of the element at `index`.
    fn fields(
        &mut self,
        builder: &mut Builder,
        case: Place,
        types: &[Ty],
        operands: &[Atom],
        index: Option<Atom>,
    ) -> Atoms {
        let mut results = Atoms::new();
        self.index = index;
        for (field, &ty) in (0..).zip(types) {
            let (place, address) = (Place { field, ..case }, |pointer| [pointer].into_iter().chain(index));
            let load =
                |&pointer: &Atom| builder.value(ty, Op::Load(place), &address(pointer).collect::<Atoms>());
            let words: Atoms = operands.iter().map(load).collect();
            match self.word(builder, ty, &words) {
                Some(sum) if matches!(self.walk, Walk::Seed | Walk::Move | Walk::Clear) => {
                    let emptied = (self.walk == Walk::Move).then_some((operands[0], Atom::real(0.0)));
                    for (pointer, value) in emptied.into_iter().chain([(operands[operands.len() - 1], sum)]) {
                        builder.effect(
                            Op::Store(place, Write::Overwrite),
                            &address(pointer).chain([value]).collect::<Atoms>(),
                        );
                    }
                }
                result => results.extend(result),
            }
        }
        results
    }
}

/// `x - x` is NaN just where `x` is not finite, and a sum of those vectorises where a check does not.
fn any_not_finite(builder: &mut Builder, heap: HeapId, width: usize, array: Atom, length: Atom) -> Atom {
    let body = builder.block(&[Ty::Int, Ty::Real], |builder, params| {
        let residue = |field| {
            let loaded =
                builder.value(Ty::Real, Op::Load(Place { heap, case: 0, field }), &[array, params[0]]);
            let fixed = builder.primitive(Primitive::Fix, &[loaded]);
            builder.primitive(Primitive::Subtract, &[fixed, fixed])
        };
        let residues: Atoms = (0..width as u32).map(residue).collect();
        [total(builder, params[1], &residues)][..].into()
    });
    let args =
        [Atom::Int(0), builder.primitive(Primitive::IntSubtract, &[length, Atom::Int(1)]), Atom::real(0.0)];
    let sum = builder.nest(&[Ty::Real], Op::For(Direction::Up), &args, vec![body])[0];
    let is_number = builder.primitive(Primitive::Ordered, &[sum, sum]);
    builder.not(is_number)
}

/// `start` plus the terms.
pub fn total(builder: &mut Builder, start: Atom, terms: &[Atom]) -> Atom {
    terms.iter().fold(start, |sum, &term| builder.primitive(Primitive::Accumulate, &[sum, term]))
}
