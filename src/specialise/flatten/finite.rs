//! Checks that a derivative is finite, part by part, so that a failure names the input that it is for.

use super::Flattener;
use crate::ir::core::layout::Storage;
use crate::ir::core::{Ad, Atom, Fault, FaultId, Mode, Op};
use crate::ir::first_order::{Names, Ty, TyId};
use crate::ir::typed::Form;
use crate::support::undefined::{DERIVATIVE_OVERFLOWS, UndefinedKind};
use cranelift_entity::EntityRef;

/// Boxed data that is nested deeper is checked whole, since it may be recursive or very large.
const DEEPEST_BOX: usize = 1;

impl Flattener<'_> {
    /// `pair` is a value and its derivative, and has the type `ty`.
    pub(super) fn require_finite(&mut self, mode: Mode, names: &Names, ty: TyId, pair: &[Atom]) {
        let derivative = self.field(ty, pair, 0, 1);
        if mode == Mode::Reverse {
            let ty = self.program.types[ty].cases()[0][1];
            return self.finite_gradient(names, &mut Vec::new(), "", ty, &derivative);
        }
        // It has the shape of the result, and any of the inputs may be to blame.
        let names: Vec<&str> = names.iter().map(|(_, name)| &**name).collect();
        self.finite(&names.join("`, `"), &derivative);
    }

    /// The part at `path`, which is called `name` unless `names` knows better.
    fn finite_gradient(
        &mut self,
        names: &Names,
        path: &mut Vec<usize>,
        name: &str,
        ty: TyId,
        words: &[Atom],
    ) {
        let name = names.iter().find(|(at, _)| at == path).map_or(name, |(_, name)| name);
        let (program, is_inline) = (self.program, self.representations[ty].storage == Storage::Inline);
        match &program.types[ty] {
            _ if words.is_empty() => {}
            Ty::Int | Ty::Bool | Ty::String => {}
            Ty::Array { element, .. } if matches!(program.types[*element], Ty::Real) && !name.is_empty() => {
                self.finite(&format!("{name}.({{}})"), words);
            }
            Ty::Data(data) if data.cases.len() == 1 && (is_inline || path.len() <= DEEPEST_BOX) => {
                let declared = data.source.and_then(|source| program.source_types.declaration(source));
                let record = declared.filter(|declared| declared.form == Form::Record);
                for (index, &field) in data.cases[0].iter().enumerate() {
                    let label = record.map(|record| &*record.cases[0].fields[index].name);
                    let parts: Vec<&str> =
                        [name].into_iter().filter(|it| !it.is_empty()).chain(label).collect();
                    let words = self.field(ty, words, 0, index);
                    path.push(index);
                    self.finite_gradient(names, path, &parts.join("."), field, &words);
                    path.pop();
                }
            }
            Ty::Real | Ty::Array { .. } | Ty::Data(_) => self.finite(name, words),
        }
    }

    fn finite(&mut self, name: &str, words: &[Atom]) {
        let input = if name.is_empty() { String::new() } else { format!(" with respect to `{name}`") };
        let message = format!("{DERIVATIVE_OVERFLOWS}: it came out as {{}}{input}");
        let (fault, _) = self.faults.insert_full((Fault { kind: UndefinedKind::Overflow, message }, None));
        let args = self.sited(words);
        self.builder.effect(Op::Ad(Ad::Finite(FaultId::new(fault))), &args);
    }
}
