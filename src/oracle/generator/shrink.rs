//! Makes a program that fails smaller, for as long as it still fails.
//!
//! A step puts a shorter phrase of the same type in place of another. It pays no heed to scope: the
//! type checker refuses the candidates that lose a binding.

use super::{Generator, Phrase, RULES, Scope};
use fastrand::Rng;

/// How many of a phrase's descendants are tried in its place.
const DESCENDANTS: usize = 8;

/// The source of the smallest program found for which `fails` holds.
pub fn shrink(mut program: Phrase, fails: &mut dyn FnMut(&str) -> bool) -> String {
    loop {
        let before = program.length();
        shrink_at(&mut program, &mut Vec::new(), fails);
        if program.length() == before {
            return drop_lines(&program.text().source, fails);
        }
    }
}

fn shrink_at(program: &mut Phrase, path: &mut Vec<usize>, fails: &mut dyn FnMut(&str) -> bool) {
    for candidate in program.at(path).candidates() {
        let original = std::mem::replace(program.at(path), candidate);
        if fails(&program.text().source) {
            return shrink_at(program, path, fails);
        }
        *program.at(path) = original;
    }
    for index in 0..program.at(path).parts.len() {
        path.push(index);
        shrink_at(program, path, fails);
        path.pop();
    }
}

/// Removes the unused parts of the preamble, and any `let` that has a line to itself.
fn drop_lines(source: &str, fails: &mut dyn FnMut(&str) -> bool) -> String {
    let mut lines: Vec<&str> = source.lines().collect();
    for index in (0..lines.len()).rev() {
        let line = lines.remove(index);
        if !fails(&lines.join("\n")) {
            lines.insert(index, line);
        }
    }
    lines.join("\n")
}

impl Phrase {
    fn at(&mut self, path: &[usize]) -> &mut Phrase {
        path.iter().fold(self, |phrase, &index| &mut phrase.parts[index])
    }

    fn length(&self) -> usize {
        self.texts.iter().map(String::len).chain(self.parts.iter().map(Phrase::length)).sum()
    }

    /// Shorter phrases of its type, the shortest first.
    fn candidates(&self) -> Vec<Phrase> {
        let mut found: Vec<_> =
            self.stand_ins.iter().map(|name| Phrase::word(&self.ty, name.clone())).collect();
        let basic = (0..4).map(|seed| {
            let weights = RULES.iter().map(|rule| rule.weight).collect();
            Generator { random: &mut Rng::with_seed(seed), weights, names: 0 }.phrase(
                &self.ty,
                &Scope::default(),
                0,
            )
        });
        found.extend(basic.min_by_key(Phrase::length));

        let mut descendants: Vec<&Phrase> = self.parts.iter().collect();
        let mut next = 0;
        while let Some(&phrase) = descendants.get(next) {
            descendants.extend(&phrase.parts);
            next += 1;
        }
        found
            .extend(descendants.into_iter().filter(|phrase| phrase.ty == self.ty).take(DESCENDANTS).cloned());
        found.retain(|phrase| phrase.length() < self.length());
        found.sort_by_key(Phrase::length);
        found
    }
}
