//! Names for what the macro defines, chosen so that nothing captures them and they capture nothing.

use super::needs::Needs;
use crate::infer::Checked;
use crate::support::source::{Author, Sources};
use crate::syntax::words;
use rustc_hash::{FxHashMap, FxHashSet};

/// The names that are taken, in the program and in the output so far.
pub struct Names {
    /// Those that some code binds or opens, and those given out.
    bound: FxHashSet<String>,
    /// Those that some code may use for something else.
    mentioned: FxHashSet<String>,
    /// How many variations on each stem have been tried.
    tried: FxHashMap<String, usize>,
    shared: FxHashMap<String, String>,
}

impl Names {
    pub fn new(sources: &Sources, checked: &Checked, needs: &Needs) -> Self {
        let own = sources.values().filter(|file| file.author == Author::User);
        let mut mentioned: FxHashSet<_> = own.flat_map(|file| words(&file.text)).map(str::to_owned).collect();
        let mut bound = checked.meanings.opened.clone();
        for (var, variable) in &checked.program.variables {
            if needs.prelude.contains_key(&var) { &mut mentioned } else { &mut bound }
                .insert(variable.name.clone());
        }
        Self { bound, mentioned, tried: FxHashMap::default(), shared: FxHashMap::default() }
    }

    /// A name for the image of something in the prelude, every use of which is being replaced. So
    /// the image may hide the original, and keeps its name unless the program binds that.
    pub fn replacing(&mut self, name: &str) -> String {
        if self.bound.insert(name.to_owned()) { name.to_owned() } else { self.fresh(name) }
    }

    /// `stem`, or a variation that appears nowhere. That of an operator has the same precedence.
    pub fn fresh(&mut self, stem: &str) -> String {
        let tried = self.tried.entry(stem.to_owned()).or_default();
        loop {
            *tried += 1;
            let name = match *tried {
                1 => stem.to_owned(),
                2 if is_word(stem) => format!("{stem}'"),
                count if is_word(stem) => format!("{stem}'{}", count - 1),
                count => format!("{stem}{}", ".".repeat(count - 1)),
            };
            if !self.mentioned.contains(&name) && self.bound.insert(name.clone()) {
                return name;
            }
        }
    }

    /// The same fresh name each time, for parameters whose scopes do not overlap.
    pub fn shared(&mut self, stem: String) -> String {
        if let Some(name) = self.shared.get(&stem) {
            return name.clone();
        }
        let name = self.fresh(&stem);
        self.shared.insert(stem, name.clone());
        name
    }

    /// A fresh name for another version of `name`.
    pub fn version(&mut self, name: &str, suffix: &str) -> String {
        match name {
            // No operator starts with this one.
            ":=" => self.fresh(&format!("assign_{suffix}")),
            _ if is_word(name) => self.fresh(&format!("{name}_{suffix}")),
            _ => self.fresh(name),
        }
    }
}

fn is_word(name: &str) -> bool {
    name.starts_with(|first: char| first.is_alphabetic() || matches!(first, '_' | '\''))
}
