//! Writes the first-order tree for `mljit dump`.

use super::{Block, Function, Op, Program, Stmt, Ty, TyId};
use crate::ir::typed::Builtin;
use std::fmt::{Display, Formatter, Result};

impl Display for Program {
    fn fmt(&self, out: &mut Formatter) -> Result {
        for (id, ty) in &self.types {
            let Ty::Data(data) = ty else { continue };
            let cases =
                data.cases.iter().map(|fields| format!("({})", list(fields.iter().map(|&f| self.name(f)))));
            let mutable = if data.is_mutable { "mutable " } else { "" };
            let source = data.source.map_or("static".to_owned(), |source| self.source_types.display(source));
            writeln!(out, "type {id} = {mutable}[{}]  ; {source}", cases.collect::<Vec<_>>().join(" | "))?;
        }
        for (id, &ty) in &self.globals {
            writeln!(out, "{id}: {}", self.name(ty))?;
        }
        for (id, function) in &self.functions {
            let params =
                function.params.iter().map(|&var| format!("{var}: {}", self.name(function.vars[var])));
            write!(
                out,
                "\nfunction {}@{id}({}) -> {} ",
                function.name,
                list(params),
                self.name(function.result())
            )?;
            self.block(out, function, &function.body, 0)?;
            writeln!(out)?;
        }
        Ok(())
    }
}

impl Program {
    fn name(&self, ty: TyId) -> String {
        match &self.types[ty] {
            Ty::Int => "int".to_owned(),
            Ty::Bool => "bool".to_owned(),
            Ty::Real => "real".to_owned(),
            Ty::String => "string".to_owned(),
            Ty::Array { element, .. } => self.name(*element) + " array",
            Ty::Data(_) => ty.to_string(),
        }
    }

    fn block(&self, out: &mut Formatter, function: &Function, block: &Block, indent: usize) -> Result {
        writeln!(out, "{{")?;
        for Stmt { out: var, op, args, blocks, site: _ } in &block.stmts {
            write!(out, "{:indent$}  {var}: {} = {}", "", self.name(function.vars[*var]), self.op(op))?;
            if !args.is_empty() {
                write!(out, " {}", list(args))?;
            }
            for block in blocks {
                write!(out, " ")?;
                self.block(out, function, block, indent + 2)?;
            }
            writeln!(out)?;
        }
        write!(out, "{0:indent$}  {1}\n{0:indent$}}}", "", block.result)
    }

    fn op(&self, op: &Op) -> String {
        let function = |id: &_| format!("{}@{id}", self.functions[*id].name);
        match op {
            Op::Literal(literal) => literal.to_string(),
            Op::Global(global) => global.to_string(),
            Op::SetGlobal(global) => format!("set {global}"),
            Op::Call(callee) => format!("call {}", function(callee)),
            Op::Builtin(Builtin::Primitive(primitive)) => primitive.row().name.to_owned(),
            Op::Builtin(builtin) => format!("{builtin:?}").to_lowercase(),
            Op::Require(failure, message) => format!("require {:?} {message:?}", failure.kind),
            Op::Raise(_) => "raise".to_owned(),
            Op::RequireFinite(..) => "require finite".to_owned(),
            Op::Operator(operator, functions) => {
                format!(
                    "{}[{}]",
                    format!("{operator:?}").to_lowercase(),
                    list(functions.iter().map(function))
                )
            }
            Op::Construct(case) => format!("construct[{case}]"),
            Op::Field { case, index } => format!("field[{case}.{index}]"),
            Op::SetField(index) => format!("set_field[{index}]"),
            Op::Array => "array".to_owned(),
            Op::List => "list".to_owned(),
            Op::Switch(values) => format!("switch{values:?}"),
            Op::Unreachable => "unreachable".to_owned(),
            Op::For(direction, index) => format!("for {index} {direction:?}").to_lowercase(),
            Op::While => "while".to_owned(),
        }
    }
}

fn list(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}
