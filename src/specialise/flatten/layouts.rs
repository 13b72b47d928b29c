//! Describes the types that cross the program's boundary, in the user's names.

use super::representation::Representations;
use crate::ir::core::layout::{CaseLayout, Layout, LayoutId, Shape};
use crate::ir::first_order::{Program, Ty, TyId};
use crate::ir::typed::{Case, Form, Type};
use cranelift_entity::{EntityRef, PrimaryMap};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// The types that need layouts. A known closure is laid out as a tuple, and a lambda set as a variant.
#[derive(Default)]
pub struct Layouts(IndexSet<TyId, FxBuildHasher>);

impl Layouts {
    pub fn of(&mut self, ty: TyId) -> LayoutId {
        LayoutId::new(self.0.insert_full(ty).0)
    }

    pub fn describe(mut self, program: &Program, all: &Representations) -> PrimaryMap<LayoutId, Layout> {
        let mut layouts = PrimaryMap::new();
        while let Some(&ty) = self.0.get_index(layouts.len()) {
            let (name, shape) = self.shape(ty, program, all);
            layouts.push(Layout { name, width: all[ty].words.len(), shape });
        }
        layouts
    }

    fn shape(&mut self, ty: TyId, program: &Program, all: &Representations) -> (String, Shape) {
        let (types, representation) = (&program.source_types, &all[ty]);
        match &program.types[ty] {
            Ty::Int => ("int".to_owned(), Shape::Int),
            Ty::Bool => ("bool".to_owned(), Shape::Bool),
            Ty::Real => ("real".to_owned(), Shape::Real),
            Ty::String => ("string".to_owned(), Shape::String(representation.heap())),
            Ty::Array { element, source } => {
                (types.display(*source), Shape::Array(representation.heap(), self.of(*element)))
            }
            Ty::Data(data) => {
                let shape = if let Some(declared) = data.source.and_then(|source| types.declaration(source)) {
                    let cases =
                        declared.cases.iter().zip(&data.cases).map(|(case, fields)| self.case(case, fields));
                    Shape::Data(representation.storage, declared.form, cases.collect())
                } else if data.source.is_some_and(|source| matches!(types[source], Type::Arrow(..))) {
                    let members = data.cases.iter().map(|parts| self.member(parts));
                    Shape::Data(representation.storage, Form::Variant, members.collect())
                } else {
                    Shape::Tuple(
                        representation.storage,
                        data.cases[0].iter().map(|&part| self.of(part)).collect(),
                    )
                };
                (data.source.map_or(String::new(), |source| types.display(source)), shape)
            }
        }
    }

    fn member(&mut self, parts: &[TyId]) -> CaseLayout {
        CaseLayout {
            name: String::new(),
            fields: parts.iter().map(|&ty| (String::new(), self.of(ty))).collect(),
        }
    }

    fn case(&mut self, case: &Case, types: &[TyId]) -> CaseLayout {
        let fields = case.fields.iter().zip(types).map(|(field, &ty)| (field.name.clone(), self.of(ty)));
        CaseLayout { name: case.name.clone(), fields: fields.collect() }
    }
}
