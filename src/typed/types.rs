//! Types after inference, interned so that equal types have equal ids.

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);
entity_impl!(TypeId, "type");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DataId(u32);
entity_impl!(DataId, "data");

/// A type variable bound by a `let` or a type declaration, unique in the program.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Parameter(u32);
entity_impl!(Parameter, "'t");

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Real,
    Bool,
    String,
    /// `unit` is the empty tuple.
    Tuple(Vec<TypeId>),
    Arrow(TypeId, TypeId),
    Array(TypeId),
    Data(DataId, Vec<TypeId>),
    Parameter(Parameter),
}

/// A declared record or variant. Recursion is regular: it has finitely many instances.
#[derive(Clone, Debug)]
pub struct Data {
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub form: Form,
    pub cases: Vec<Case>,
}

/// How a declared type is written, read and printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// One case, with named fields. `ref` is the record `{ mutable contents }`.
    Record,
    Variant,
    /// Case 0 is `[]`, case 1 is `head :: tail`.
    List,
    /// Case 0 is `None`, case 1 is `Some`.
    Option,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub name: String,
    /// `Node of a * b` has two fields, and `Pair of (a * b)` has one.
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// Empty outside records.
    pub name: String,
    pub ty: TypeId,
    pub mutable: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Types {
    interned: IndexSet<Type, FxBuildHasher>,
    pub data: PrimaryMap<DataId, Data>,
}

impl Types {
    pub fn intern(&mut self, ty: Type) -> TypeId {
        TypeId::new(self.interned.insert_full(ty).0)
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.interned[id.index()]
    }
}
