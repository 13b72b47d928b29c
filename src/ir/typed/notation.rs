//! Writes types as a program would, whichever way they are represented.

use super::{Data, DataId, Parameter, Type, TypeId, Types};
use cranelift_entity::PrimaryMap;
use indexmap::IndexSet;

/// A type is cut off after about this many bytes, since sharing lets a small graph spell a huge one.
const LONGEST: usize = 2000;

/// The outermost layer of a type, as it is written.
pub enum Outline<T> {
    /// A variable, or a constructor after its arguments.
    Named(String, Vec<T>),
    Tuple(Vec<T>),
    /// With what is written before the parameter's type, such as `?scale:`.
    Arrow(String, T, T),
}

/// How much of a type its surroundings let stand without parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Room {
    Name,
    Tuple,
    Arrow,
}

/// Writes `ty`, asking `outline` for each layer from left to right.
pub fn write_type<T>(ty: T, outline: &mut dyn FnMut(T) -> Outline<T>) -> String {
    let mut writer = Writer { text: String::new(), outline };
    writer.ty(ty, Room::Arrow, 0);
    writer.text
}

/// The name of the `index`th type variable, without its quote: `a` to `z`, then `a1`.
pub fn letters(index: usize) -> String {
    let letter = char::from(b'a' + (index % 26) as u8);
    if index < 26 { letter.to_string() } else { format!("{letter}{}", index / 26) }
}

struct Writer<'a, T> {
    text: String,
    outline: &'a mut dyn FnMut(T) -> Outline<T>,
}

impl<T> Writer<'_, T> {
    fn ty(&mut self, ty: T, room: Room, depth: usize) {
        if self.text.len() + depth > LONGEST {
            return self.text.push_str("...");
        }
        let outline = (self.outline)(ty);
        let parenthesised = match &outline {
            Outline::Named(_, _) => false,
            Outline::Tuple(parts) => room < Room::Tuple && !parts.is_empty(),
            Outline::Arrow(..) => room < Room::Arrow,
        };
        if parenthesised {
            self.text.push('(');
        }
        match outline {
            Outline::Named(name, arguments) => {
                let (open, room, close) = match arguments.len() {
                    0 => ("", Room::Name, ""),
                    1 => ("", Room::Name, " "),
                    _ => ("(", Room::Arrow, ") "),
                };
                self.text.push_str(open);
                self.several(arguments, ", ", room, depth);
                self.text.push_str(close);
                self.text.push_str(&name);
            }
            Outline::Tuple(parts) if parts.is_empty() => self.text.push_str("unit"),
            Outline::Tuple(parts) => self.several(parts, " * ", Room::Name, depth),
            Outline::Arrow(label, from, to) => {
                self.text.push_str(&label);
                self.ty(from, Room::Tuple, depth + 1);
                self.text.push_str(" -> ");
                self.ty(to, Room::Arrow, depth + 1);
            }
        }
        if parenthesised {
            self.text.push(')');
        }
    }

    fn several(&mut self, types: Vec<T>, separator: &str, room: Room, depth: usize) {
        for (position, ty) in types.into_iter().enumerate() {
            if position > 0 {
                self.text.push_str(separator);
            }
            let is_cut_off = self.text.len() > LONGEST;
            self.ty(ty, room, depth + 1);
            if is_cut_off {
                break;
            }
        }
    }
}

impl Type {
    /// Its outermost layer, given the declared types and a name for each parameter.
    pub fn outline(
        &self,
        data: &PrimaryMap<DataId, Data>,
        name: &mut dyn FnMut(Parameter) -> String,
    ) -> Outline<TypeId> {
        let plain = |name: &str| Outline::Named(name.to_owned(), Vec::new());
        match self {
            Type::Int => plain("int"),
            Type::Real => plain("real"),
            Type::Bool => plain("bool"),
            Type::String => plain("string"),
            Type::Tuple(parts) => Outline::Tuple(parts.clone()),
            Type::Arrow(from, to) => Outline::Arrow(String::new(), *from, *to),
            Type::Array(element) => Outline::Named("array".to_owned(), vec![*element]),
            Type::Data(id, arguments) => Outline::Named(data[*id].name.clone(), arguments.clone()),
            Type::Parameter(parameter) => plain(&name(*parameter)),
        }
    }
}

impl Types {
    /// `ty` as a program would write it, with parameters lettered in order of appearance.
    pub fn display(&self, ty: TypeId) -> String {
        let mut seen = IndexSet::new();
        self.display_with(ty, &mut |parameter| format!("'{}", letters(seen.insert_full(parameter).0)))
    }

    /// `ty` as a program would write it, with these names for its parameters.
    pub fn display_with(&self, ty: TypeId, name: &mut dyn FnMut(Parameter) -> String) -> String {
        write_type(ty, &mut |ty| self[ty].outline(&self.data, name))
    }
}
