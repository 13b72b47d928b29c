//! The list of passes, and the driver that runs each. Only the driver skips, times, checks and prints them.

mod list;
mod profile;
mod remarks;

pub use list::Pass;
pub use profile::{Profile, Tally};
pub use remarks::{Mention, Note, Remark};

use crate::ir::core::graph::CallGraph;
use crate::ir::core::{self, FuncId, Function, Origin};
use crate::ir::{first_order, low, typed};
use std::cell::{Cell, RefCell};
use std::fmt::Write;
use std::time::{Duration, Instant};

/// Which passes run, and how closely they are watched.
#[derive(Clone, Debug)]
pub struct Passes {
    /// A bit for each pass that is switched off.
    disabled: u64,
    /// Whether the checker runs after each.
    pub checks: bool,
    /// Whether a loop is transformed wherever that is legal, even if it is too short to gain. Small
    /// programs then reach every transformation.
    pub is_eager: bool,
    pub profile: Option<Profile>,
}

impl Default for Passes {
    fn default() -> Self {
        const { assert!(Pass::ALL.len() <= u64::BITS as usize) };
        Passes { disabled: 0, checks: cfg!(any(debug_assertions, test)), is_eager: false, profile: None }
    }
}

impl Passes {
    /// Switches off those of some passes that are optional.
    pub fn without(mut self, passes: &[Pass]) -> Self {
        passes.iter().filter(|pass| pass.is_optional()).for_each(|&pass| self.disabled |= 1 << pass as u32);
        self
    }

    pub fn is_on(&self, pass: Pass) -> bool {
        self.disabled & (1 << pass as u32) == 0
    }
}

/// The checker and the printer that every representation has.
pub trait Inspect {
    fn check(&self) -> Result<(), String>;

    fn print(&self) -> String;
}

/// Runs the passes of one compilation.
pub struct Driver<'a> {
    pub passes: &'a Passes,
    /// The innermost pass that is running, or else the last that ran.
    current: Cell<Pass>,
    depth: Cell<u32>,
    /// How long the passes that it has run so far took.
    nested: Cell<Duration>,
    /// The pass whose output is wanted, and all that it has made.
    listing: Option<(Pass, RefCell<String>)>,
    remarks: Option<RefCell<Vec<Remark>>>,
}

impl<'a> Driver<'a> {
    pub fn new(passes: &'a Passes) -> Self {
        let (current, nested) = (Cell::new(Pass::Infer), Cell::default());
        Driver { passes, current, depth: Cell::new(0), nested, listing: None, remarks: None }
    }

    /// Keeps what a pass makes, each time that it changes anything.
    pub fn listing(self, pass: Pass) -> Self {
        Driver { listing: Some((pass.host(), RefCell::default())), ..self }
    }

    pub fn explaining(self) -> Self {
        Driver { remarks: Some(RefCell::default()), ..self }
    }

    pub fn take_listing(&self) -> String {
        self.listing.as_ref().map(|(_, text)| text.take()).unwrap_or_default()
    }

    pub fn take_remarks(&self) -> Vec<Remark> {
        self.remarks.as_ref().map(RefCell::take).unwrap_or_default()
    }

    pub fn is_on(&self, pass: Pass) -> bool {
        self.passes.is_on(pass)
    }

    pub fn is_explaining(&self) -> bool {
        self.remarks.is_some()
    }

    /// The pass to blame for a panic.
    pub fn current(&self) -> Pass {
        self.current.get()
    }

    /// Runs and times a pass, if it is on. `changed` tells from its result whether it did anything.
    pub fn attempt<T>(
        &self,
        pass: Pass,
        work: impl FnOnce() -> T,
        changed: impl FnOnce(&T) -> bool,
    ) -> Option<T> {
        if !self.is_on(pass) {
            return None;
        }
        let outer = self.current.replace(pass);
        let depth = self.depth.replace(self.depth.get() + 1);
        let (result, time) = self.apart(work);
        self.depth.set(depth);
        if depth > 0 {
            self.current.set(outer);
        }
        if let Some(profile) = &self.passes.profile {
            profile.add(pass, Tally { runs: 1, changes: changed(&result).into(), time });
        }
        Some(result)
    }

    /// Does some work whose time the enclosing pass is not charged for. Gives the time that is its own.
    fn apart<T>(&self, work: impl FnOnce() -> T) -> (T, Duration) {
        if self.passes.profile.is_none() {
            return (work(), Duration::ZERO);
        }
        let (before, start) = (self.nested.take(), Instant::now());
        let result = work();
        let whole = start.elapsed();
        (result, whole.saturating_sub(self.nested.replace(before + whole)))
    }

    /// Runs a pass that is required.
    pub fn run<T>(&self, pass: Pass, work: impl FnOnce() -> T) -> T {
        self.attempt(pass, work, |_| true).expect("a required pass is never off")
    }

    /// Runs a pass that may decline, or a choice within one.
    pub fn choose<T>(&self, pass: Pass, work: impl FnOnce() -> Option<T>) -> Option<T> {
        self.attempt(pass, work, Option::is_some).flatten()
    }

    /// The same for one that only says whether it did anything.
    pub fn decide(&self, pass: Pass, work: impl FnOnce() -> bool) -> bool {
        self.attempt(pass, work, |&changed| changed) == Some(true)
    }

    /// Runs a pass over one function, which need not be in its place. Says whether that changed.
    pub fn function(
        &self,
        pass: Pass,
        program: &mut core::Program,
        (id, function): (FuncId, &mut Function),
        work: impl FnOnce(&mut core::Program, &mut Function) -> bool,
    ) -> bool {
        let changed = self.decide(pass, || work(program, function));
        if changed {
            self.inspect(pass, &OneFunction { program, id, function });
        }
        changed
    }

    /// Checks what a pass has made, and keeps its text if that is wanted.
    pub fn inspect(&self, pass: Pass, made: &dyn Inspect) {
        self.check(pass, made);
        if let Some((_, text)) = self.listing.as_ref().filter(|(wanted, _)| *wanted == pass) {
            text.borrow_mut().push_str(&made.print());
        }
    }

    /// Blames a pass for any invariant that is broken.
    pub fn check(&self, pass: Pass, made: &dyn Inspect) {
        if self.passes.checks {
            let outer = self.current.replace(pass);
            self.apart(|| made.check().unwrap_or_else(|problem| panic!("it broke an invariant: {problem}")));
            self.current.set(outer);
        }
    }

    /// Credits the remarks that `work` makes to a pass that has already run.
    pub fn speaking_for(&self, pass: Pass, work: impl FnOnce()) {
        let outer = self.current.replace(pass);
        work();
        self.current.set(outer);
    }

    /// Records what the current pass made of the loop at `at`, if anyone is listening.
    pub fn remark<N: Into<Note>>(&self, at: Origin, note: impl FnOnce() -> N) {
        if let Some(remarks) = &self.remarks {
            remarks.borrow_mut().push(Remark { pass: self.current(), at, note: note().into() });
        }
    }
}

struct OneFunction<'a> {
    program: &'a core::Program,
    id: FuncId,
    function: &'a Function,
}

impl Inspect for OneFunction<'_> {
    fn check(&self) -> Result<(), String> {
        core::check_function(self.program, self.id, self.function)
    }

    fn print(&self) -> String {
        self.program.listing(self.id, self.function).to_string()
    }
}

/// The functions of a program that some roots reach.
pub struct Reachable<'a>(pub &'a core::Program, pub &'a [FuncId]);

impl Inspect for Reachable<'_> {
    fn check(&self) -> Result<(), String> {
        let Reachable(program, roots) = *self;
        let calls = CallGraph::new(program, roots);
        calls.functions().try_for_each(|id| core::check_function(program, id, &program.functions[id]))
    }

    fn print(&self) -> String {
        let (Reachable(program, roots), mut text) = (self, String::new());
        for id in CallGraph::new(program, roots).functions() {
            _ = write!(text, "{}", program.listing(id, &program.functions[id]));
        }
        text
    }
}

impl Inspect for typed::Listing<'_> {
    fn check(&self) -> Result<(), String> {
        typed::check(self.program, self.entry)
    }

    fn print(&self) -> String {
        self.to_string()
    }
}

macro_rules! inspect {
    ($($ir:ident),*) => {$(
        impl Inspect for $ir::Program {
            fn check(&self) -> Result<(), String> {
                $ir::check(self)
            }

            fn print(&self) -> String {
                self.to_string()
            }
        }
    )*};
}
inspect!(first_order, core, low);
