//! Types after inference, interned so that equal types have equal ids.

use super::OrdinalKind;
use crate::support::diagnostic::{Diagnostic, Kind};
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// The limit on the size of all the distinct types of a program, where each counts its components.
const MOST_PARTS: usize = 2_000_000;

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
    /// A record of one int, its code, that programs cannot take apart.
    Ordinal(OrdinalKind),
    /// Likewise, of one `char array`.
    Bytes,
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
    /// For each interned type, whether a parameter occurs in it.
    generic: Vec<bool>,
    pub data: PrimaryMap<DataId, Data>,
    /// How many of the interned types have had their fields interned too.
    unfolded: usize,
    parts: usize,
}

impl Form {
    /// Whether it is taken apart by selecting fields, rather than by matching.
    pub fn has_fields(self) -> bool {
        match self {
            Form::Record | Form::Ordinal(_) | Form::Bytes => true,
            Form::Variant | Form::List | Form::Option => false,
        }
    }
}

impl Type {
    /// The types that this one is built from.
    pub fn components(&self) -> impl Iterator<Item = TypeId> {
        let (first, second, rest) = match self {
            Type::Int | Type::Real | Type::Bool | Type::String | Type::Parameter(_) => (None, None, &[][..]),
            Type::Tuple(parts) | Type::Data(_, parts) => (None, None, &parts[..]),
            Type::Arrow(from, to) => (Some(*from), Some(*to), &[][..]),
            Type::Array(element) => (Some(*element), None, &[][..]),
        };
        first.into_iter().chain(second).chain(rest.iter().copied())
    }

    /// The same constructor over other components.
    pub fn map(&self, mut change: impl FnMut(TypeId) -> TypeId) -> Type {
        match self {
            Type::Int | Type::Real | Type::Bool | Type::String | Type::Parameter(_) => self.clone(),
            Type::Tuple(parts) => Type::Tuple(parts.iter().copied().map(change).collect()),
            Type::Data(data, parts) => Type::Data(*data, parts.iter().copied().map(change).collect()),
            Type::Arrow(from, to) => Type::Arrow(change(*from), change(*to)),
            Type::Array(element) => Type::Array(change(*element)),
        }
    }
}

impl Types {
    pub fn intern(&mut self, ty: Type) -> TypeId {
        let generic = matches!(ty, Type::Parameter(_)) || ty.components().any(|part| self.is_generic(part));
        let (index, is_new) = self.interned.insert_full(ty);
        if is_new {
            self.generic.push(generic);
            self.parts += 1 + self.interned[index].components().count();
        }
        TypeId::new(index)
    }

    /// Fails if there are too many types.
    pub fn check_count(&self) -> Result<(), Diagnostic> {
        if self.parts <= MOST_PARTS {
            return Ok(());
        }
        let hint =
            "a type with parameters counts once for each list of arguments that it has, in other types too";
        Err(Diagnostic::new(Kind::TooLarge, None, "the program has too many different types").with_hint(hint))
    }

    /// Interns every type that a value of these can hold, of which there may be exponentially many.
    /// After this, a walk over them needs no limit of its own.
    pub fn unfold(&mut self) -> Result<(), Diagnostic> {
        while self.unfolded < self.interned.len() {
            let ty = TypeId::new(self.unfolded);
            let generic = self.declaration(ty).filter(|data| !data.parameters.is_empty());
            for case in 0..generic.map_or(0, |data| data.cases.len()) {
                self.parts += self.fields(ty, case).len();
                self.check_count()?;
            }
            self.unfolded += 1;
        }
        Ok(())
    }

    /// Whether a parameter occurs in `ty`.
    pub fn is_generic(&self, ty: TypeId) -> bool {
        self.generic[ty.index()]
    }

    /// The declaration of a record or a variant.
    pub fn declaration(&self, ty: TypeId) -> Option<&Data> {
        if let Type::Data(data, _) = self[ty] { Some(&self.data[data]) } else { None }
    }

    /// Whether a value of type `ty` may have a part whose type passes `test`.
    pub fn holds(&mut self, ty: TypeId, test: impl Fn(&Type) -> bool) -> bool {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            if test(&self[ty]) {
                return true;
            }
            let parts: Vec<TypeId> = if let Type::Data(data, _) = self[ty] {
                (0..self.data[data].cases.len()).flat_map(|case| self.fields(ty, case)).collect()
            } else {
                self[ty].components().collect()
            };
            pending.extend(parts.into_iter().filter(|&part| seen.insert(part)));
        }
        false
    }

    /// Replaces each of `parameters` by the argument at its position, and keeps any others.
    pub fn substitute(&mut self, ty: TypeId, parameters: &[Parameter], arguments: &[TypeId]) -> TypeId {
        self.substitute_with(ty, &|found| parameters.iter().position(|&p| p == found).map(|i| arguments[i]))
    }

    /// Replaces each parameter for which `argument` has a type.
    pub fn substitute_with(&mut self, ty: TypeId, argument: &dyn Fn(Parameter) -> Option<TypeId>) -> TypeId {
        self.replace(ty, argument, &mut FxHashMap::default())
    }

    /// The same, where `done` remembers the results so far for these arguments.
    pub fn replace(
        &mut self,
        ty: TypeId,
        argument: &dyn Fn(Parameter) -> Option<TypeId>,
        done: &mut FxHashMap<TypeId, TypeId>,
    ) -> TypeId {
        if !self.is_generic(ty) {
            return ty;
        }
        if let Type::Parameter(parameter) = self[ty] {
            return argument(parameter).unwrap_or(ty);
        }
        if let Some(&result) = done.get(&ty) {
            return result;
        }
        let replaced = self[ty].clone().map(|part| self.replace(part, argument, done));
        let result = self.intern(replaced);
        done.insert(ty, result);
        result
    }

    /// The types of the fields of one case of a declared type at its arguments, or the
    /// components of a tuple.
    pub fn fields(&mut self, ty: TypeId, case: usize) -> Vec<TypeId> {
        match self[ty].clone() {
            Type::Tuple(parts) => parts,
            Type::Data(data, arguments) => {
                let data = &self.data[data];
                let parameters = data.parameters.clone();
                let declared: Vec<_> = data.cases[case].fields.iter().map(|field| field.ty).collect();
                declared.into_iter().map(|field| self.substitute(field, &parameters, &arguments)).collect()
            }
            other => panic!("{other:?} has no fields"),
        }
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.interned[id.index()]
    }
}
