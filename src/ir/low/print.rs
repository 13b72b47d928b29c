//! The low IR as text, for `mljit dump`.

use super::{Boxed, Exit, Function, Hold, Op, Program, Transfer};
use crate::ir::core::print::list;
use crate::ir::core::{Constant, FuncId, Place, Var};
use std::fmt::{self, Debug, Display, Formatter};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (id, layout) in &self.layouts.heaps {
            let cases = layout.cases.iter().map(|fields| {
                format!("({})", list(fields.iter().map(|field| format!("{} at {}", field.ty, field.offset))))
            });
            writeln!(f, "{id} = {} {}", lowercase(&layout.kind), list(cases))?;
        }
        for &id in &self.order {
            let function = &self.functions[id];
            let role = if id == self.entry { "entry" } else { "function" };
            writeln!(f, "\n{role} {} -> ({})", self.callee(id), list(&function.results))?;
            for (id, block) in &function.blocks {
                writeln!(f, "{id}({}):", binders(function, &block.params))?;
                for inst in &block.insts {
                    let outs = if inst.outs.is_empty() {
                        String::new()
                    } else {
                        binders(function, &inst.outs) + " = "
                    };
                    writeln!(
                        f,
                        "{}",
                        format!("  {outs}{} {}", self.op(&inst.op), list(&inst.args)).trim_end()
                    )?;
                }
                writeln!(f, "  {}", self.exit(&block.exit).trim_end())?;
            }
        }
        Ok(())
    }
}

fn lowercase(name: &dyn Debug) -> String {
    format!("{name:?}").to_lowercase()
}

fn binders(function: &Function, vars: &[Var]) -> String {
    list(vars.iter().map(|&var| match (function.vars[var], function.holds[var]) {
        (ty, Hold::Lent) if function.is_pointer(var) => format!("{var}: {ty} lent"),
        (ty, Hold::Through(parent)) => format!("{var}: {ty} through {parent}"),
        (ty, _) => format!("{var}: {ty}"),
    }))
}

impl Program {
    fn callee(&self, id: FuncId) -> String {
        format!("{}@{id}", self.functions[id].name)
    }

    fn op(&self, op: &Op) -> String {
        let at = |name: &str, place: &Place| format!("{name}[+{}]", self.layouts.field(*place).offset);
        let counted = |name: &str, boxed: &Boxed| match boxed {
            Boxed::Surely => name.to_owned(),
            Boxed::Perhaps => format!("{name}_if_boxed"),
            Boxed::Never => format!("{name}_bare"),
        };
        match op {
            Op::Primitive(primitive) => primitive.row().name.to_owned(),
            Op::Select => "select".to_owned(),
            Op::LoopEnd => "loop_end".to_owned(),
            Op::Check(fault) => format!("check[{}]", lowercase(&self.faults[*fault].kind)),
            Op::CheckStack => "check_stack".to_owned(),
            Op::Call(callee) => format!("call {}", self.callee(*callee)),
            Op::New(_, case) => format!("new[{case}]"),
            Op::Renew(_, case) => format!("renew[{case}]"),
            Op::Hole => "hole".to_owned(),
            Op::HoleIn(place) => at("hole_in", place),
            Op::Fill => "fill".to_owned(),
            Op::Filled => "filled".to_owned(),
            Op::Keep => "keep".to_owned(),
            Op::NewArray(_, fill) => format!("new_array[{}]", lowercase(fill)),
            Op::CopyArray(_, constant) | Op::String(constant) => match &self.constants[*constant] {
                Constant::String(bytes) => format!("{:?}", String::from_utf8_lossy(bytes)),
                Constant::Words(_) => format!("copy {constant}"),
            },
            Op::CaseOf(_) => "case_of".to_owned(),
            Op::IsNull => "is_null".to_owned(),
            Op::Alias => "alias".to_owned(),
            Op::Pair(op) => op.to_string(),
            Op::Kernel(kernel) => format!("kernel[{}]", lowercase(kernel)),
            Op::Length => "length".to_owned(),
            Op::Load(place) => at("load", place),
            Op::Store(place) => at("store", place),
            Op::Exchange(place) => at("exchange", place),
            Op::Global(global) => global.to_string(),
            Op::SetGlobal(global) => format!("set {global}"),
            Op::Runtime(host) => format!("host[{}]", lowercase(host)),
            Op::TapeTop(tape) => format!("top[tape{}]", tape.0),
            Op::SetTapeTop(tape) => format!("set_top[tape{}]", tape.0),
            Op::Push(tape) => format!("push[tape{}]", tape.0),
            Op::Pop => "pop".to_owned(),
            Op::EnterRegion => "enter_region".to_owned(),
            Op::LeaveRegion => "leave_region".to_owned(),
            Op::InRegion => "in_region".to_owned(),
            Op::Retain(boxed) => counted("retain", boxed),
            Op::Release(boxed) => counted("release", boxed),
            Op::Unpack { case, fields, .. } => format!("unpack[{case}: {}]", list(fields)),
        }
    }

    fn exit(&self, Exit { transfer, args, targets }: &Exit) -> String {
        let arms = |cases: &[i64]| {
            let labels = cases.iter().map(i64::to_string).chain(["_".to_owned()]);
            list(labels.zip(targets).map(|(label, target)| format!("{label}: {target}")))
        };
        let args = list(args);
        match transfer {
            Transfer::Jump => format!("jump {}({args})", list(targets)),
            Transfer::Switch(cases) => format!("switch {args} [{}]", arms(cases)),
            Transfer::Match(_, cases) => format!("match {args} [{}]", arms(cases)),
            Transfer::Return => format!("return {args}"),
            Transfer::TailCall(callee) => format!("tail_call {} {args}", self.callee(*callee)),
            Transfer::Unreachable => "unreachable".to_owned(),
        }
    }
}
