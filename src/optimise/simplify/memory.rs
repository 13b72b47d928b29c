//! What is known of the heap: constructors, lengths, and the fields last stored or loaded.
//!
//! Any two pointers of one type may be aliases, so a store forgets all about its field.

use super::{Key, Nesting, Simplifier};
use crate::ir::core::{Atom, Atoms, Block, Constant, Op, Pair, Place, Ty, Write};

impl Simplifier<'_> {
    fn load_key(&self, place: Place, address: &[Atom]) -> Key {
        let stored = self.last_store.get(&place).map_or(self.last_call, |&time| time.max(self.last_call));
        Key::Load(place, address.into(), if self.knowledge.overwritten.contains(&place) { stored } else { 0 })
    }

    fn forget_stores(&mut self, place: Place) {
        self.clock += 1;
        self.last_store.insert(place, self.clock);
    }

    pub(super) fn forget_all_stores(&mut self) {
        self.clock += 1;
        self.last_call = self.clock;
    }

    /// A loop's body also runs after itself.
    pub(super) fn forget_stores_in(&mut self, body: &Block) {
        body.walk(&mut |stmt| {
            stmt.op.overwritten().for_each(|place| self.forget_stores(place));
            if let Op::Call(_) | Op::Kernel(_) = stmt.op {
                self.forget_all_stores();
            }
        });
    }

    pub(super) fn allocate(&mut self, ty: Ty, op: Op, args: Atoms) -> Atom {
        let pointer = self.emit(&[ty], op.clone(), args.clone(), Vec::new())[0];
        let mut answers = vec![(Op::IsNull, Atom::Int(0))];
        if let Op::New(heap, case) = op {
            answers.push((Op::CaseOf(heap), Atom::Int(case.into())));
            for (field, &value) in (0..).zip(&args) {
                self.learn(self.depth(), self.load_key(Place { heap, case, field }, &[pointer]), value);
            }
        } else if let Op::Constant(heap, constant) = op {
            let length = match &self.program.constants[constant] {
                Constant::String(bytes) => bytes.len(),
                Constant::Words(words) => words.len() / self.program.heaps[heap].cases()[0].len(),
            };
            answers.push((Op::Length, Atom::Int(length as i64)));
        } else {
            self.note_length(args[0]);
            answers.push((Op::Length, args[0]));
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
        let is_total = matches!(op, Op::IsNull | Op::Alias | Op::Global(_));
        let depth = self.hoisted_depth(&args, |nesting| is_total && nesting != Nesting::Arm);
        let is_length = op == Op::Length;
        let result = self.shared(depth, ty, op, args).into();
        if is_length {
            self.note_length(result);
        }
        result
    }

    pub(super) fn load(&mut self, ty: Ty, place: Place, address: Atoms) -> Atom {
        // Only code that never runs reads through a constant.
        if address[0].var().is_none() {
            return Atom::zero(ty);
        }
        let key = self.load_key(place, &address);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let value = self.emit(&[ty], Op::Load(place), address, Vec::new())[0];
        self.learn(self.depth(), key, value);
        value
    }

    pub(super) fn store(&mut self, place: Place, write: Write, args: Atoms) -> Atoms {
        let (address, value) = (&args[..args.len() - 1], args[args.len() - 1]);
        let is_there = self.known.get(&self.load_key(place, address)) == Some(&value);
        if is_there || address[0].var().is_none() {
            return Atoms::new();
        }
        if write == Write::Overwrite {
            let overwritten = self.recent(Op::Store(place, write), address);
            overwritten.into_iter().for_each(|index| _ = self.scope().stmts.remove(index));
            self.forget_stores(place);
        }
        self.learn(self.depth(), self.load_key(place, address), value);
        let source = self.recent(Op::Load(place), address);
        if source.is_some_and(|index| value == self.scope().stmts[index].outs[0].into()) {
            return Atoms::new();
        }
        self.emit(&[], Op::Store(place, write), args, Vec::new())
    }

    pub(super) fn access_pair(&mut self, op: Pair, args: Atoms, types: &[Ty]) -> Atoms {
        Op::Pair(op).overwritten().for_each(|place| self.forget_stores(place));
        self.emit(types, Op::Pair(op), args, Vec::new())
    }

    /// The position of the latest statement that touches the heap, if it is this access.
    fn recent(&mut self, access: Op, address: &[Atom]) -> Option<usize> {
        const LOOK_BACK: usize = 8;
        let is_harmless = |op: &Op| matches!(op, Op::Primitive(_) | Op::Check(_) | Op::Length | Op::Pop(..));
        let mut recent = self.scope().stmts.iter().enumerate().rev().take(LOOK_BACK);
        let (index, stmt) = recent.find(|(_, stmt)| !is_harmless(&stmt.op))?;
        (stmt.op == access && stmt.args.starts_with(address)).then_some(index)
    }
}
