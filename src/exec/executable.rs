//! Runs compiled code, and says what came of it.

use super::words::{Heap, OutOfMemory, Word, Words};
use crate::ir::core::layout::LayoutId;
use crate::ir::core::{Atom, Fault, FaultId, Ty, UNCHECKED};
use crate::ir::low::layout::Layouts;
use crate::primitive::Foreign;
use crate::support::source::Span;
use crate::support::undefined::UndefinedKind;
use cranelift_entity::PrimaryMap;
use cranelift_jit::JITModule;
use indexmap::IndexMap;
use mljit_runtime::service::Process;
use mljit_runtime::{
    Entry, Image, Interruption, Limits, Machine, Shortage, Signal, Stop, Usage, with_machine,
};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use std::fmt;
use std::io::{self, Write};
use std::mem::ManuallyDrop;

/// Native code for one program. Any number of threads may run it at once.
pub struct Executable {
    pub(crate) entry: Entry,
    pub(crate) image: Image,
    pub(crate) tables: Tables,
    pub(crate) _code: Code,
}

/// What it takes to talk to the code of a program.
pub(crate) struct Tables {
    pub layouts: Layouts,
    pub parameters: Vec<Ty>,
    pub results: Vec<Ty>,
    pub faults: PrimaryMap<FaultId, Fault>,
    pub sites: Vec<Span>,
    pub reports: Vec<Report>,
    /// Those that the code may name on its way out. See Note [Traces].
    pub traces: Vec<Vec<Span>>,
    /// For each use of `Runtime::Show`, the value's words and then the site.
    pub shows: Vec<(LayoutId, Operands)>,
    /// For each use of `Runtime::Foreign`, its operands and then the site.
    pub imports: Vec<(Foreign, Operands)>,
    /// The slots of the globals that are pointers.
    pub roots: Vec<usize>,
    /// The first of the slots through which words pass in and out.
    pub exchange: usize,
    /// Whether the parameters, and the results, fit [`Scalars`].
    pub has_only_scalars: bool,
}

/// What a check says if it fails: its fault, its site and then its values, and its trace.
pub(crate) type Report = (FaultId, Operands, Vec<Span>);

/// How often each thing occurs in a chain of calls, in order from the inside.
type Tally<T> = IndexMap<T, usize, FxBuildHasher>;

/// Words that compiled code hands out. Those that vary are in the exchange slots, in order.
pub(crate) type Operands = SmallVec<[Operand; 3]>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Constant(Atom),
    Slot(Ty),
}

/// Owns the memory that the code and its constants are in.
pub(crate) struct Code(ManuallyDrop<JITModule>);

impl Code {
    pub fn new(module: JITModule) -> Self {
        Self(ManuallyDrop::new(module))
    }

    pub fn module(&mut self) -> &mut JITModule {
        &mut self.0
    }
}

// SAFETY: nothing can be done with the module through a shared reference to this.
unsafe impl Sync for Code {}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the module is not used again. Running its code borrows the `Executable`, so
        // nothing is running it.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() };
    }
}

/// Writes the value that has this layout and these words as a literal, or says why not.
pub type Show<'a> = dyn Fn(LayoutId, &[Word<'_>], &mut Text<'_>) -> Result<(), Unreadable> + 'a;

/// Why a value cannot be taken out of the heap.
pub enum Unreadable {
    Undefined(Fault),
    TooLarge,
}

/// Takes a literal, until that is too long or the call is interrupted.
pub struct Text<'a> {
    bytes: Vec<u8>,
    pub room: usize,
    signal: &'a Signal,
}

impl fmt::Write for Text<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = self.room.checked_sub(text.len()).filter(|_| self.signal.raised().is_none());
        self.room = room.ok_or(fmt::Error)?;
        self.bytes.try_reserve(text.len()).map_err(|_| fmt::Error)?;
        self.bytes.extend_from_slice(text.as_bytes());
        Ok(())
    }
}

/// Fills in the results of a host function from its operands. It is told where the call is.
pub type Import<'a> = dyn Fn(Foreign, &[f64], &mut [f64], Option<Span>) -> Result<(), Failure> + 'a;

/// Builds the entry's arguments on a heap, and appends their words.
pub trait Arguments: for<'h> FnOnce(&mut Heap<'h>, &mut Words<'h>) -> Result<(), OutOfMemory> {}

impl<F: for<'h> FnOnce(&mut Heap<'h>, &mut Words<'h>) -> Result<(), OutOfMemory>> Arguments for F {}

/// The bits of a few numbers, which are all that a small call takes or gives.
pub type Scalars = [usize; 16];

/// What one call runs with.
pub struct Environment<'a> {
    /// Only code that polls can be interrupted.
    pub limits: &'a Limits,
    /// Takes what the program prints. It may itself run compiled code, and may panic.
    pub output: &'a mut dyn Write,
    pub process: &'a dyn Process,
    pub show: &'a Show<'a>,
    pub import: &'a Import<'a>,
}

/// Why a call has no value.
#[derive(Debug)]
pub enum Failure {
    Undefined {
        kind: UndefinedKind,
        message: String,
        site: Option<Span>,
        hint: Option<String>,
        /// The calls that were under way, innermost first, each with how many times over.
        calls: Vec<(Span, usize)>,
    },
    Memory(Shortage),
    Interrupted(Interruption),
    Output(io::Error),
    Input(io::Error),
    Exit(i64),
    /// A host function panicked.
    Host {
        message: String,
        site: Option<Span>,
    },
}

impl Failure {
    pub fn undefined(kind: UndefinedKind, message: String, site: Option<Span>) -> Self {
        Self::Undefined { kind, message, site, hint: None, calls: Vec::new() }
    }
}

/// What a call that had a value used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// Free blocks included.
    pub peak_heap_bytes: usize,
    /// The sum of each tape's peak. Exact in audited code, and otherwise rounded up.
    pub peak_tape_bytes: usize,
    /// Only audited code has one.
    pub audit: Option<Audit>,
}

/// What an audited call has counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Audit {
    /// Not counting the arguments.
    pub allocations: usize,
    /// Free blocks that were put back in order.
    pub sorted_blocks: usize,
    /// The objects left once the arguments, the results and the globals were released: cycles, or
    /// leaks.
    pub live_objects: usize,
}

impl Executable {
    /// The host functions that the code calls, each with the position of a call if that is fixed.
    pub fn imports(&self) -> impl Iterator<Item = (Foreign, Option<Span>)> {
        self.tables.imports.iter().map(|(foreign, operands)| match operands.last() {
            Some(&Operand::Constant(Atom::Int(site))) => (*foreign, self.tables.site(Word::Int(site))),
            _ => (*foreign, None),
        })
    }

    /// Runs the program on a fresh heap. `results` reads the words of the entry's result before
    /// that is released.
    #[inline]
    pub fn run<T>(
        &self,
        environment: Environment<'_>,
        arguments: impl Arguments,
        results: impl FnOnce(&[Word<'_>]) -> T,
    ) -> Result<(T, Counters), Failure> {
        let (tables, limits) = (&self.tables, environment.limits);
        let call = |machine: &mut Machine| {
            if tables.pass_arguments(machine, arguments).is_err() {
                return Err(tables.explain(machine.root_cause(Stop::Memory(Shortage::Heap)), machine));
            }
            let before = self.image.audited.then(|| tables.start_audit(machine));
            // SAFETY: the arguments have their types.
            unsafe { self.execute(machine, environment) }.map_err(|failure| *failure)?;
            // Collecting would move them, which costs more than all the rest of a small call.
            let mut words = Words::new();
            for (&bits, &ty) in machine.slots()[tables.exchange..].iter().zip(&tables.results) {
                // SAFETY: the code left its results there, and has stopped.
                words.push(unsafe { Word::from_bits(bits, ty, &tables.layouts) });
            }
            let value = results(&words);
            let Usage { peak_heap_bytes, peak_tape_bytes, .. } = machine.usage();
            // SAFETY: the call has ended with a value, and no word is used again.
            let audit = before.map(|before| unsafe { tables.finish_audit(machine, before) });
            let counters = Counters { peak_heap_bytes, peak_tape_bytes, audit };
            Ok((value, counters))
        };
        // SAFETY: `call` leaves the machine in place, and its callbacks cannot reach it.
        unsafe { with_machine(&self.image, limits, call) }.unwrap_or(Err(Failure::Memory(Shortage::System)))
    }

    /// Whether [`Self::run_on_scalars`] may be used.
    pub fn has_only_scalars(&self) -> bool {
        self.tables.has_only_scalars
    }

    /// As [`Self::run`], in half the time. The results replace the arguments.
    #[inline]
    pub fn run_on_scalars(
        &self,
        environment: Environment<'_>,
        words: &mut Scalars,
    ) -> Result<(), Box<Failure>> {
        assert!(self.has_only_scalars(), "a pointer cannot be passed as its bits");
        let (tables, limits) = (&self.tables, environment.limits);
        let call = |machine: &mut Machine| {
            let arguments = machine.slots_mut()[tables.exchange..].iter_mut().zip(&tables.parameters);
            arguments.zip(&*words).for_each(|((slot, _), &word)| *slot = word);
            // SAFETY: any bits make a number.
            unsafe { self.execute(machine, environment)? };
            let results = machine.slots()[tables.exchange..].iter().zip(&tables.results);
            words.iter_mut().zip(results).for_each(|(word, (&bits, _))| *word = bits);
            Ok(())
        };
        // SAFETY: as in `run`.
        unsafe { with_machine(&self.image, limits, call) }
            .unwrap_or_else(|| Err(Failure::Memory(Shortage::System).into()))
    }

    /// # Safety
    /// The machine was begun for this code's image, and holds arguments of the right types.
    #[inline(always)]
    unsafe fn execute(
        &self,
        machine: &mut Machine,
        environment: Environment<'_>,
    ) -> Result<(), Box<Failure>> {
        let (Environment { output, process, show, import, .. }, tables) = (environment, &self.tables);
        let mut host = Services { tables, output, process, show, import, refusal: None, retraced: None };
        // SAFETY: those are the caller's promises.
        unsafe { machine.execute(self.entry, &mut host) }.map_err(|stop| {
            let refusal = host.refusal.take().filter(|_| !matches!(stop, Stop::Interrupted(_)));
            let failure = refusal.unwrap_or_else(|| tables.explain(stop, machine));
            Box::new(tables.complete_chain(failure, host.retraced.as_deref()))
        })
    }
}

impl Tables {
    /// Puts the arguments where the code expects them.
    #[inline]
    fn pass_arguments(&self, machine: &mut Machine, arguments: impl Arguments) -> Result<(), OutOfMemory> {
        let (mut heap, mut words) = (Heap { machine, layouts: &self.layouts }, Words::new());
        arguments(&mut heap, &mut words)?;
        assert!(words.len() == self.parameters.len(), "the wrong number of argument words");
        let slots = &mut heap.machine.slots_mut()[self.exchange..];
        for ((word, &ty), slot) in words.iter().zip(&self.parameters).zip(slots) {
            *slot = word.hand_over(ty, &self.layouts);
        }
        Ok(())
    }

    /// The pointers in the exchange slots, which hold words of these types.
    fn pointers(&self, machine: &Machine, types: &[Ty]) -> Vec<usize> {
        let slots = machine.slots()[self.exchange..].iter().zip(types);
        slots.filter_map(|(&bits, ty)| ty.heap().map(|_| bits)).collect()
    }

    /// The pointers among the arguments, and how many allocations those took.
    #[cold]
    fn start_audit(&self, machine: &Machine) -> (Vec<usize>, usize) {
        (self.pointers(machine, &self.parameters), machine.usage().allocations)
    }

    /// # Safety
    /// The call has given a value, and nothing of its heap is read again.
    #[cold]
    unsafe fn finish_audit(&self, machine: &mut Machine, (mut roots, before): (Vec<usize>, usize)) -> Audit {
        roots.extend(self.pointers(machine, &self.results));
        roots.extend(self.roots.iter().map(|&slot| machine.slots()[slot]));
        // SAFETY: the arguments, the results and the globals hold a reference each.
        roots.iter().for_each(|&root| unsafe { machine.release(root) });
        let live_objects = machine.live_objects().expect("no object is freed twice");
        let Usage { allocations, sorted_blocks, .. } = machine.usage();
        Audit { allocations: allocations - before, sorted_blocks, live_objects }
    }

    /// # Safety
    /// Compiled code has just stored these operands in `slots`, and waits during `'h`.
    unsafe fn read<'h>(&'h self, operands: &[Operand], slots: &'h [usize]) -> Words<'h> {
        let mut slots = slots.iter();
        let read = |&operand| match operand {
            Operand::Constant(Atom::Int(n)) => Some(Word::Int(n)),
            Operand::Constant(Atom::Real(bits)) => Some(Word::Real(f64::from_bits(bits))),
            Operand::Constant(Atom::Immediate(case)) => Some(Word::Immediate(case)),
            Operand::Constant(Atom::Var(_)) => None,
            Operand::Slot(ty) => {
                // SAFETY: the caller vouches for the slots.
                Some(unsafe { Word::from_bits(*slots.next()?, ty, &self.layouts) })
            }
        };
        operands.iter().filter_map(read).collect()
    }

    fn site(&self, site: Word<'_>) -> Option<Span> {
        let Word::Int(index) = site else { return None };
        self.sites.get(usize::try_from(index).ok()?).copied()
    }

    #[cold]
    fn explain(&self, stop: Stop, machine: &Machine) -> Failure {
        let (fault, operands, trace) = match stop {
            Stop::Failed { report } => &self.reports[report],
            Stop::Memory(shortage) => return Failure::Memory(shortage),
            Stop::Interrupted(reason) => return Failure::Interrupted(reason),
            Stop::Output(error) => return Failure::Output(error),
            Stop::Input(error) => return Failure::Input(error),
            Stop::Exit(status) => return Failure::Exit(status),
            Stop::Miscounted => panic!("a reference to a freed object was counted"),
        };
        // SAFETY: the check stored them, and the way out from a check frees nothing.
        let words = unsafe { self.read(operands, &machine.slots()[self.exchange..]) };
        let (kind, message, hint) = describe(&self.faults[*fault], &words[1..]);
        let calls = trace.iter().map(|&call| (call, 1)).collect();
        Failure::Undefined { kind, message, site: self.site(words[0]), hint, calls }
    }

    /// Adds the traces that the code has named. Each call is listed once, at its innermost.
    #[cold]
    fn complete_chain(&self, mut failure: Failure, retraced: Option<&Tally<usize>>) -> Failure {
        if let Failure::Undefined { site, calls, .. } = &mut failure {
            let outer = retraced.into_iter().flatten();
            let outer =
                outer.flat_map(|(&trace, &count)| self.traces[trace].iter().map(move |&call| (call, count)));
            let mut tally = Tally::default();
            calls.drain(..).chain(outer).for_each(|(call, count)| *tally.entry(call).or_default() += count);
            // A call of the prelude that fails is already named, as the site.
            tally
                .first_mut()
                .filter(|(call, _)| Some(**call) == *site)
                .into_iter()
                .for_each(|first| *first.1 -= 1);
            calls.extend(tally.into_iter().filter(|&(_, count)| count > 0));
        }
        failure
    }
}

/// The kind, the message and the hint.
fn describe(fault: &Fault, values: &[Word<'_>]) -> (UndefinedKind, String, Option<String>) {
    let quotes_operation = matches!(fault.kind, UndefinedKind::Domain | UndefinedKind::Kink);
    if let (UndefinedKind::Domain, Some((_, overflow)), [operands @ .., Word::Int(is_in_domain)]) =
        (fault.kind, fault.message.split_once('\n'), values)
    {
        let domain = fault.message.lines().next().unwrap_or_default();
        let (kind, message) =
            if *is_in_domain == 0 { (fault.kind, domain) } else { (UndefinedKind::Overflow, overflow) };
        return describe(&Fault { kind, message: message.to_owned() }, operands);
    }
    let mut lines = fault.message.lines();
    let mut pieces = lines.next().unwrap_or_default().splitn(values.len() + 1, "{}");
    let mut message = pieces.next().unwrap_or_default().to_owned();
    for (value, piece) in values.iter().zip(pieces) {
        message += &match value {
            Word::Int(n) => n.to_string(),
            Word::Real(x) if x.is_nan() => "nan".to_owned(),
            // `log -1.0` would read as another expression.
            Word::Real(x) if quotes_operation && x.is_sign_negative() => format!("({x:?})"),
            Word::Real(x) => format!("{x:?}"),
            Word::Immediate(_) => String::new(),
            Word::Object(string) => String::from_utf8_lossy(string.bytes()).into_owned(),
        };
        message += piece;
    }
    let has_nan = values.iter().any(|value| matches!(value, Word::Real(x) if x.is_nan()));
    if has_nan && quotes_operation {
        (UndefinedKind::Overflow, message, None)
    } else {
        (fault.kind, message, lines.next().map(str::to_owned))
    }
}

struct Services<'a> {
    tables: &'a Tables,
    output: &'a mut dyn Write,
    process: &'a dyn Process,
    show: &'a Show<'a>,
    import: &'a Import<'a>,
    /// Why a value could not be shown, or a host function gave no result.
    refusal: Option<Failure>,
    /// The traces that have been named. Boxed, so that a call which succeeds sets only one word.
    retraced: Option<Box<Tally<usize>>>,
}

impl mljit_runtime::Host for Services<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.output.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    fn process(&self) -> &dyn Process {
        self.process
    }

    fn retrace(&mut self, trace: usize) {
        *self.retraced.get_or_insert_default().entry(trace).or_default() += 1;
    }

    fn call(&mut self, request: usize, slots: &mut [usize]) -> Option<()> {
        let (foreign, operands) = &self.tables.imports[request];
        // SAFETY: only compiled code calls this, through the runtime, after storing them.
        let mut words = unsafe { self.tables.read(operands, slots) };
        let is_unchecked = matches!(words.last(), Some(Word::Int(UNCHECKED)));
        let site = self.tables.site(words.pop()?);
        let real = |word| if let Word::Real(x) = word { Some(x) } else { None };
        let operands: SmallVec<[f64; 16]> = words.into_iter().map(real).collect::<Option<_>>()?;
        let mut results = SmallVec::<[f64; 16]>::from_elem(0.0, foreign.results());
        match (self.import)(*foreign, &operands, &mut results, site) {
            Err(Failure::Undefined { .. }) if is_unchecked => results.fill(f64::NAN),
            outcome => outcome.map_err(|why| self.refusal = Some(why)).ok()?,
        }
        slots.iter_mut().zip(results).for_each(|(slot, result)| *slot = result.to_bits() as usize);
        Some(())
    }

    fn show(&mut self, request: usize, slots: &[usize], room: usize, signal: &Signal) -> Option<Vec<u8>> {
        let (layout, operands) = &self.tables.shows[request];
        // SAFETY: only compiled code calls this, through the runtime, after storing them.
        let mut words = unsafe { self.tables.read(operands, slots) };
        let site = self.tables.site(words.pop()?);
        let mut text = Text { bytes: Vec::new(), room, signal };
        self.refusal = Some(match (self.show)(*layout, &words, &mut text) {
            Ok(()) => return Some(text.bytes),
            Err(Unreadable::Undefined(Fault { kind, message })) => Failure::undefined(kind, message, site),
            Err(Unreadable::TooLarge) => Failure::Memory(Shortage::Text),
        });
        None
    }
}
