//! Core as text, for `mljit dump`.

use super::{
    Ad, Atom, Block, Constant, FuncId, Function, Handler, Heap, Op, Pair, Place, Program, Stmt, Ty, Var,
    Write,
};
use std::fmt::{self, Display, Formatter};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (id, heap) in &self.heaps {
            writeln!(f, "{id} = {heap}")?;
        }
        for (id, ty) in &self.globals {
            writeln!(f, "{id}: {ty}")?;
        }
        for (id, types) in self.channels.iter().filter(|(_, types)| !types.is_empty()) {
            writeln!(f, "{id}: ({})", list(types))?;
        }
        self.functions.iter().try_for_each(|(id, function)| write!(f, "{}", self.listing(id, function)))
    }
}

impl Program {
    /// The text of one function, which need not be in its place.
    pub fn listing<'a>(&'a self, id: FuncId, function: &'a Function) -> impl Display + 'a {
        fmt::from_fn(move |f| {
            let printer = Printer { program: self, function };
            let role = if id == self.entry { "entry" } else { "function" };
            write!(
                f,
                "\n{role} {}({}) ",
                format_args!("{}@{id}", function.name),
                printer.binders(&function.body.params)
            )?;
            writeln!(f, "-> ({}) {{", list(&function.results))?;
            printer.contents(f, &function.body, 1)?;
            writeln!(f, "}}")
        })
    }
}

struct Printer<'a> {
    program: &'a Program,
    function: &'a Function,
}

impl Printer<'_> {
    fn callee(&self, id: FuncId) -> String {
        format!("{}@{id}", self.program.functions[id].name)
    }

    fn binders(&self, vars: &[Var]) -> String {
        list(vars.iter().map(|&var| format!("{var}: {}", self.function.vars[var])))
    }

    fn contents(&self, f: &mut Formatter<'_>, block: &Block, depth: usize) -> fmt::Result {
        for stmt in &block.stmts {
            self.stmt(f, stmt, depth)?;
        }
        if !block.yields.is_empty() {
            writeln!(f, "{}yield {}", "  ".repeat(depth), list(&block.yields))?;
        }
        Ok(())
    }

    fn stmt(&self, f: &mut Formatter<'_>, stmt: &Stmt, depth: usize) -> fmt::Result {
        let indent = "  ".repeat(depth);
        let binders = if stmt.outs.is_empty() { String::new() } else { self.binders(&stmt.outs) + " = " };
        let line = format!("{indent}{binders}{} {}", self.op(&stmt.op), list(&stmt.args));
        write!(f, "{}", line.trim_end())?;
        for (index, block) in stmt.blocks.iter().enumerate() {
            let label = if let Op::Switch(cases) = &stmt.op {
                cases.get(index).map_or("_".to_owned(), i64::to_string)
            } else {
                format!("({})", self.binders(&block.params))
            };
            writeln!(f, " {label} -> {{")?;
            self.contents(f, block, depth + 1)?;
            write!(f, "{indent}}}")?;
        }
        writeln!(f)
    }

    fn op(&self, op: &Op) -> String {
        let word = |name: &dyn fmt::Debug| format!("{name:?}").to_lowercase();
        match op {
            Op::Primitive(primitive) => primitive.row().name.to_owned(),
            Op::Check(fault) => format!("check[{}]", word(&self.program.faults[*fault].kind)),
            Op::Call(function) => format!("call {}", self.callee(*function)),
            Op::Switch(_) => "switch".to_owned(),
            Op::For(direction) => format!("for_{}", word(direction)),
            Op::Loop => "loop".to_owned(),
            Op::New(_, case) => format!("new[{case}]"),
            Op::NewArray(_, fill) => format!("new_array[{}]", word(fill)),
            Op::Constant(_, constant) => match &self.program.constants[*constant] {
                Constant::String(bytes) => format!("{:?}", String::from_utf8_lossy(bytes)),
                Constant::Words(words) => format!("{constant}[{} words]", words.len()),
            },
            Op::CaseOf(_) => "case_of".to_owned(),
            Op::Alias => "alias".to_owned(),
            Op::IsNull => "is_null".to_owned(),
            Op::Length => "length".to_owned(),
            Op::Load(place) => format!("load[{place}]"),
            Op::Store(place, Write::Initialise) => format!("initialise[{place}]"),
            Op::Store(place, Write::Overwrite) => format!("store[{place}]"),
            Op::AddTo(place) => format!("add_to[{place}]"),
            Op::Global(global) => global.to_string(),
            Op::SetGlobal(global) => format!("set {global}"),
            Op::Runtime(host) => format!("runtime[{}]", word(host)),
            Op::Pair(op) => op.to_string(),
            Op::Kernel(kernel) => format!("kernel[{}]", word(kernel)),
            Op::Push(tape, channel) => format!("push[tape{}, {channel}]", tape.0),
            Op::Pop(tape, channel) => format!("pop[tape{}, {channel}]", tape.0),
            Op::EnterRegion => "enter_region".to_owned(),
            Op::LeaveRegion => "leave_region".to_owned(),
            Op::InRegion => "in_region".to_owned(),
            Op::Ad(op) => match op {
                Ad::Partial(primitive) => format!("partial {}", primitive.row().name),
                Ad::Handle(Handler::Try(_), function) => format!("try {}", self.callee(*function)),
                Ad::Handle(_, function) => format!("attempt {}", self.callee(*function)),
                Ad::Rehearse { function, .. } => format!("rehearse {}", self.callee(*function)),
                Ad::Varies => "varies".to_owned(),
                Ad::Writable => "writable".to_owned(),
                Ad::Share => "share".to_owned(),
                Ad::Nesting => "nesting".to_owned(),
                Ad::StopGradient => "stop_gradient".to_owned(),
                Ad::Finite(_) => "finite".to_owned(),
                Ad::Derive { mode, function, captures } => {
                    format!("derive[{}, {captures} captured] {}", word(mode), self.callee(*function))
                }
                Ad::Checkpoint(function) => format!("checkpoint {}", self.callee(*function)),
                Ad::Detached(function) => format!("detached {}", self.callee(*function)),
                Ad::WithGradient { value, gradient, captures } => {
                    let (value, gradient) = (self.callee(*value), self.callee(*gradient));
                    format!("with_gradient[{captures} captured] {value} {gradient}")
                }
                Ad::Linear(linear) => format!("vect_{}", word(linear)),
            },
        }
    }
}

/// The items, with commas between them.
pub fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Atom::Var(var) => write!(f, "{var}"),
            Atom::Int(n) => write!(f, "{n}"),
            Atom::Real(bits) => write!(f, "{:?}", f64::from_bits(bits)),
            Atom::Immediate(case) => write!(f, "#{case}"),
        }
    }
}

impl Display for Ty {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Ty::Int => write!(f, "int"),
            Ty::Tag => write!(f, "tag"),
            Ty::Real => write!(f, "real"),
            Ty::Vect => write!(f, "vect"),
            Ty::Shadow(heap) => write!(f, "shadow {heap}"),
            Ty::Pair => write!(f, "pair"),
            Ty::Pointer(heap) => write!(f, "{heap}"),
        }
    }
}

impl Display for Heap {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Heap::Object(cases) => {
                write!(f, "object {}", list(cases.iter().map(|fields| format!("({})", list(fields)))))
            }
            Heap::Cell(fields) => write!(f, "cell ({})", list(fields)),
            Heap::Array(fields) => write!(f, "array ({})", list(fields)),
            Heap::String => write!(f, "string"),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.case, self.field)
    }
}

impl Display for Pair {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Pair::Join => write!(f, "pair"),
            Pair::Lane(lane) => write!(f, "lane[{lane}]"),
            Pair::Each(instruction) => write!(f, "pair_{}", format!("{instruction:?}").to_lowercase()),
            Pair::Load(place) => write!(f, "pair_load[{place}]"),
            Pair::Store(place) => write!(f, "pair_store[{place}]"),
        }
    }
}
