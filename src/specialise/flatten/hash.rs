//! Structural hashing, with a function for each type that needs one.
//!
//! OCaml hashes the first few nodes of a value, breadth first. A queue would have to hold values of
//! many types, so the prelude instead asks for one level at a time: `hash state depth value` mixes in
//! the nodes at that depth, from left to right.

use super::{Flattener, Walk};
use crate::ir::core::build::atoms;
use crate::ir::core::{self, Atom, FuncId, HeapId, Op, Runtime};
use crate::ir::first_order::{Ty, TyId};
use crate::ir::typed::{Direction, Form, OrdinalKind};
use crate::primitive::Primitive;
use crate::support::source::Author;
use mljit_runtime::hash::{MOST_NODES, header};
use mljit_runtime::service::Service;

const INT: &[core::Ty] = &[core::Ty::Int];

impl Flattener<'_> {
    pub(super) fn hash(&mut self, [state, depth]: [Atom; 2], ty: TyId, value: &[Atom]) -> Atom {
        let function = self.program.functions.len() + self.walks.insert_full((ty, Walk::Hash)).0;
        let args = [&[self.site(), state, depth], value].concat();
        self.builder.value(core::Ty::Int, Op::Call(FuncId::from_u32(function as u32)), &args)
    }

    pub(super) fn hash_function(&mut self, ty: TyId) -> core::Function {
        let mut params = self.begin(Author::Prelude);
        let (counts, value) = (self.builder.fresh(&[core::Ty::Int; 2]), self.builder.fresh(self.words(ty)));
        params.extend(counts.iter().chain(&value).copied());
        let (state, depth, value) = (counts[0].into(), counts[1].into(), atoms(&value));
        let answer = self.choose(depth, &[0], |this, is_top| match is_top {
            Some(_) => this.hash_node(state, ty, &value),
            None => {
                let depth = this.builder.primitive(Primitive::IntSubtract, &[depth, Atom::Int(1)]);
                this.hash_parts([state, depth], ty, &value)
            }
        });
        std::mem::take(&mut self.builder).finish("hash".to_owned(), params, INT.to_vec(), [answer][..].into())
    }

    fn absorb(&mut self, service: Service, state: Atom, word: Atom) -> Atom {
        self.builder.value(core::Ty::Int, Op::Runtime(Runtime::Service(service)), &[state, word])
    }

    fn form(&self, ty: TyId) -> Option<Form> {
        let Ty::Data(data) = &self.program.types[ty] else { return None };
        Some(self.program.source_types.declaration(data.source?)?.form)
    }

    /// OCaml holds the reals of an array, or of a record of reals, with no block of their own.
    fn is_flat(&self, ty: TyId) -> bool {
        let is_real = |&part: &TyId| matches!(self.program.types[part], Ty::Real);
        match &self.program.types[ty] {
            Ty::Array { element, .. } => is_real(element),
            data => self.form(ty) == Some(Form::Record) && data.cases()[0].iter().all(is_real),
        }
    }

    fn hash_node(&mut self, state: Atom, ty: TyId, value: &[Atom]) -> Atom {
        if self.is_flat(ty) {
            return self.hash_fields([state, Atom::Int(0)], ty, value);
        }
        match (&self.program.types[ty], self.form(ty)) {
            (Ty::Int | Ty::Bool, _) | (_, Some(Form::Ordinal(OrdinalKind::Char))) => {
                self.absorb(Service::HashInt, state, value[0])
            }
            (_, Some(Form::Ordinal(OrdinalKind::Int64))) => self.absorb(Service::HashSized, state, value[0]),
            (_, Some(Form::Ordinal(OrdinalKind::Int32))) => {
                let low = self.builder.primitive(Primitive::And, &[value[0], Atom::Int(u32::MAX.into())]);
                self.absorb(Service::HashSized, state, low)
            }
            (_, Some(Form::Bytes)) => {
                let length = self.builder.value(core::Ty::Int, Op::Length, value);
                let string = core::Ty::Pointer(self.string_heap());
                let text =
                    self.builder.value(string, Op::Runtime(Runtime::Pack), &[value[0], Atom::Int(0), length]);
                self.absorb(Service::HashString, state, text)
            }
            (Ty::Real, _) => self.absorb(Service::HashReal, state, value[0]),
            (Ty::String, _) => self.absorb(Service::HashString, state, value[0]),
            (Ty::Array { .. }, _) => {
                let length = self.builder.value(core::Ty::Int, Op::Length, value);
                let header =
                    self.builder.primitive(Primitive::IntMultiply, &[length, Atom::Int(header(0, 1))]);
                self.absorb(Service::HashBlock, state, header)
            }
            (Ty::Data(data), _) => self.by_case(state, ty, value, |this, case| {
                let fields = data.cases[case].len();
                let tag = data.cases[..case].iter().filter(|it| it.is_empty() == (fields == 0)).count();
                match fields {
                    0 => this.absorb(Service::HashInt, state, Atom::Int(tag as i64)),
                    _ => this.absorb(Service::HashBlock, state, Atom::Int(header(tag, fields))),
                }
            }),
        }
    }

    fn string_heap(&self) -> HeapId {
        let string = self.program.types.iter().find(|(_, ty)| matches!(ty, Ty::String));
        self.representations[string.expect("the prelude's hash mentions a string").0].heap()
    }

    fn hash_parts(&mut self, counts: [Atom; 2], ty: TyId, value: &[Atom]) -> Atom {
        let is_leaf = self.is_flat(ty) || matches!(self.form(ty), Some(Form::Ordinal(_) | Form::Bytes));
        if is_leaf { counts[0] } else { self.hash_fields(counts, ty, value) }
    }

    fn hash_fields(&mut self, [state, depth]: [Atom; 2], ty: TyId, value: &[Atom]) -> Atom {
        match &self.program.types[ty] {
            Ty::Int | Ty::Bool | Ty::Real | Ty::String => state,
            Ty::Data(data) => self.by_case(state, ty, value, |this, case| {
                data.cases[case].iter().enumerate().fold(state, |state, (index, &field)| {
                    let part = this.field(ty, value, case, index);
                    this.hash([state, depth], field, &part)
                })
            }),
            &Ty::Array { element, .. } => {
                let length = self.builder.value(core::Ty::Int, Op::Length, value);
                let is_long = self.builder.primitive(Primitive::IntGreater, &[length, Atom::Int(MOST_NODES)]);
                let count = self.builder.select(is_long, Atom::Int(MOST_NODES), length);
                let last = self.builder.primitive(Primitive::IntSubtract, &[count, Atom::Int(1)]);
                let turn = self.block(&[core::Ty::Int; 2], |this, params| {
                    let part = this.element(this.representations[ty].heap(), value[0], params[0]);
                    [this.hash([params[1], depth], element, &part)][..].into()
                });
                let each = Op::For(Direction::Up);
                self.builder.nest(INT, each, &[Atom::Int(0), last, state], vec![turn])[0]
            }
        }
    }

    fn by_case(
        &mut self,
        state: Atom,
        ty: TyId,
        value: &[Atom],
        arm: impl Fn(&mut Self, usize) -> Atom,
    ) -> Atom {
        match self.program.types[ty].cases().len() {
            0 => state,
            1 => arm(self, 0),
            count => {
                let (tag, cases) = (self.case(ty, value), Vec::from_iter(0..count - 1));
                self.choose(tag, &cases, |this, case| arm(this, case.unwrap_or(count - 1)))
            }
        }
    }
}
