//! What is known of the heap: constructors, lengths, and the fields last stored or loaded.
//!
//! Any two pointers of one type may be aliases, so a store forgets all about its field.

use super::{Key, Nesting, Round, Simplifier};
use crate::analysis::effects::Locations;
use crate::ir::core::{
    Address, Atom, Atoms, Block, Constant, Effects, FieldAccess, Location, Op, Place, Ty, Write,
};
use crate::primitive::Primitive;

/// How many statements back a store looks for the access that it makes needless.
const LOOK_BACK: usize = 8;

impl Simplifier<'_> {
    fn load_key(&self, place: Place, address: Address) -> Key {
        let covering = Location::covering(place);
        let may_change = covering.iter().any(|location| self.knowledge.overwritten.contains(location));
        let stores =
            covering.iter().filter(|_| may_change).filter_map(|location| self.last_store.get(location));
        Key::Load(place, address, stores.copied().max().unwrap_or(0))
    }

    fn forget_stores(&mut self, location: Location) {
        self.clock += 1;
        self.last_store.insert(location, self.clock);
    }

    fn forget(&mut self, overwritten: &Locations) {
        overwritten.iter().for_each(|location| self.forget_stores(location));
    }

    /// A loop's body also runs after itself.
    pub(super) fn forget_stores_in(&mut self, body: &Block) {
        self.forget(&self.knowledge.summaries.of_block(body).overwrites);
    }

    /// An operation of which only the effects are known.
    pub(super) fn opaque(&mut self, types: &[Ty], op: Op, args: Atoms) -> Atoms {
        let may_overwrite = op.effects().intersects(Effects::OVERWRITES | Effects::CALLS);
        let results = self.emit(types, op, args, Vec::new());
        let emitted = self.scopes[self.depth()].stmts.last().filter(|_| may_overwrite);
        if let Some(summary) = emitted.map(|stmt| self.knowledge.summaries.of_stmt(stmt)) {
            self.forget(&summary.overwrites);
        }
        results
    }

    pub(super) fn allocate(&mut self, ty: Ty, op: Op, args: Atoms) -> Atom {
        let pointer = self.emit(&[ty], op.clone(), args.clone(), Vec::new())[0];
        let mut answers = vec![(Op::IsNull, Atom::Int(0))];
        if let Op::New(heap, case) = op {
            answers.push((Op::CaseOf(heap), Atom::Int(case.into())));
            for (field, &value) in (0..).zip(&args) {
                self.learn(
                    self.depth(),
                    self.load_key(Place { heap, case, field }, Address::of(&[pointer])),
                    value,
                );
            }
        } else if let Op::Constant(heap, constant) = op {
            let length = match &self.program.constants[constant] {
                Constant::String(bytes) => bytes.len(),
                Constant::Words(words) => words.len() / self.program.heaps[heap].cases()[0].len(),
            };
            answers.push((Op::Length, Atom::Int(length as i64)));
        } else {
            let [length] = args[..] else { unreachable!("a new array has only a length") };
            self.note_length(length);
            answers.push((Op::Length, length));
        }
        for (question, answer) in answers {
            self.learn(self.depth(), Key::Result(question, [pointer][..].into()), answer);
        }
        pointer
    }

    /// A question about a pointer or a global whose answer never changes.
    pub(super) fn inspect(&mut self, ty: Ty, op: Op, args: Atoms) -> Atom {
        if let [Atom::Immediate(case)] = args[..] {
            return Atom::Int(if op == Op::IsNull { (case == 0).into() } else { case.into() });
        }
        if let Some(&known) = self.known.get(&Key::Result(op.clone(), args.clone())) {
            return known;
        }
        // The others read through a pointer, which may be a placeholder outside this scope.
        let is_total = op.is_pure();
        let depth = self.hoisted_depth(&args, |nesting| is_total && nesting != Nesting::Arm);
        let is_length = op == Op::Length;
        let result = self.shared(depth, ty, op, args).into();
        if is_length {
            self.note_length(result);
        }
        result
    }

    pub(super) fn load(&mut self, ty: Ty, place: Place, address: Address) -> Atom {
        // Only code that never runs reads through a constant.
        if address.pointer.var().is_none() {
            return Atom::zero(ty);
        }
        let key = self.load_key(place, address);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let value = self.emit(&[ty], Op::Load(place), address.operands(), Vec::new())[0];
        self.learn(self.depth(), key, value);
        value
    }

    pub(super) fn store(
        &mut self,
        FieldAccess { place, address, value }: FieldAccess,
        write: Write,
    ) -> Atoms {
        let is_there = self.known.get(&self.load_key(place, address)) == Some(&value);
        if is_there || address.pointer.var().is_none() {
            return Atoms::new();
        }
        if write == Write::Overwrite {
            let overwritten = self.recent(Op::Store(place, write), address);
            overwritten.into_iter().for_each(|index| _ = self.scope().stmts.remove(index));
            self.forget_stores(Location::Field(place));
        }
        self.learn(self.depth(), self.load_key(place, address), value);
        let source = self.recent(Op::Load(place), address);
        if source.is_some_and(|index| value == self.scope().stmts[index].result().into()) {
            return Atoms::new();
        }
        self.emit(&[], Op::Store(place, write), address.with_value(value), Vec::new())
    }

    pub(super) fn add_to(&mut self, access: FieldAccess) -> Atoms {
        let FieldAccess { place, address, value: mut amount } = access;
        let is_known = self.known.contains_key(&self.load_key(place, address));
        if is_known || self.round == Round::Last || address.pointer.var().is_none() {
            let old = self.load(Ty::Real, place, address);
            let value = self.primitive(Primitive::Accumulate, &[old, amount]);
            return self.store(FieldAccess { value, ..access }, Write::Overwrite);
        }
        if let Some(index) = self.recent(Op::AddTo(place), address) {
            let earlier = FieldAccess::of_write(place, &self.scope().stmts.remove(index).args);
            amount = self.primitive(Primitive::Accumulate, &[earlier.value, amount]);
        }
        self.forget_stores(Location::Field(place));
        self.emit(&[], Op::AddTo(place), address.with_value(amount), Vec::new())
    }

    /// The position of the latest statement that touches the heap, if it is this access.
    fn recent(&mut self, access: Op, address: Address) -> Option<usize> {
        let unaware = Effects::FAILS | Effects::DEREFERENCES | Effects::POPS;
        let mut recent = self.scope().stmts.iter().enumerate().rev().take(LOOK_BACK);
        let (index, stmt) =
            recent.find(|(_, stmt)| !(stmt.blocks.is_empty() && stmt.op.effects().are_within(unaware)))?;
        (stmt.op == access && stmt.as_field_access()?.address == address).then_some(index)
    }
}
