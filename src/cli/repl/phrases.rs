//! Decides where each phrase ends.
//!
//! It ends at `;;`, or when it is whole and the next line starts at the margin and cannot continue
//! it. Someone at a terminal need not wait for a next line: see [`Splitter::enter`].

use crate::syntax::{Progress, progress, words};

/// Gathers lines into phrases.
#[derive(Default)]
pub struct Splitter {
    pending: String,
    /// Whether that was begun before the latest Enter.
    is_resumed: bool,
}

/// What follows the colon, if the text is a command.
pub fn command(text: &str) -> Option<&str> {
    text.trim_start().strip_prefix(':').filter(|rest| rest.starts_with(|c: char| c.is_ascii_alphabetic()))
}

fn last_word(text: &str) -> Option<&str> {
    words(text).filter(|word| !word.is_empty()).last()
}

impl Splitter {
    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    /// The phrases that are known to have ended, now that this line has come.
    pub fn push(&mut self, line: &str) -> Vec<String> {
        let mut ended = Vec::new();
        if self.is_followed_by(line) {
            ended.extend(self.take());
        }
        self.pending.extend([line, "\n"]);
        let is_closed =
            line.contains(";;") && last_word(&self.pending) == Some(";;") && !self.is_unfinished();
        if is_closed || command(&self.pending).is_some() || self.pending.trim_start().is_empty() {
            ended.extend(self.take());
        }
        ended
    }

    /// The phrases to run when someone has pressed Enter after these lines. The last need not wait if
    /// it is whole and came all at once, if an empty line has ended it, or if it is beyond saving.
    pub fn enter(&mut self, typed: &str) -> Vec<String> {
        let mut ended: Vec<String> = typed.split('\n').flat_map(|line| self.push(line)).collect();
        let is_ended = match progress(&self.pending) {
            Progress::Unfinished => false,
            Progress::Whole => typed.trim().is_empty() || !(self.is_resumed || self.is_unfinished()),
            Progress::Wrong | Progress::WrongAtOnce => true,
        };
        self.is_resumed = true;
        ended.extend(if is_ended { self.take() } else { None });
        ended
    }

    /// What is pending, unless that is only blanks, comments and `;;`.
    pub fn take(&mut self) -> Option<String> {
        Some(std::mem::take(self).pending).filter(|text| words(text).any(|word| !matches!(word, "" | ";;")))
    }

    /// A `;` may end a phrase, but is seldom meant to.
    fn is_unfinished(&self) -> bool {
        progress(&self.pending) == Progress::Unfinished || last_word(&self.pending) == Some(";")
    }

    /// Whether `line` starts another phrase.
    fn is_followed_by(&self, line: &str) -> bool {
        if line.starts_with(char::is_whitespace)
            || line.is_empty()
            || line.starts_with("(*")
            || self.is_unfinished()
        {
            return false;
        }
        // Such as one that starts with `|`, `and` or `else`.
        let only_continues = command(line).is_none()
            && progress(line) == Progress::WrongAtOnce
            && progress(&format!("{}{line}", self.pending)) != Progress::Wrong;
        !only_continues
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each phrase, with `/` for the ends of its lines.
    fn split(entries: &[&str], is_typed: bool) -> Vec<String> {
        let (mut splitter, mut phrases) = (Splitter::default(), Vec::new());
        for entry in entries {
            phrases.extend(match is_typed {
                true => splitter.enter(&entry.replace('/', "\n")),
                false => entry.split('/').flat_map(|line| splitter.push(line)).collect(),
            });
        }
        phrases.extend(splitter.take().map(|rest| format!("pending {rest}")));
        phrases.iter().map(|phrase| phrase.trim_end().replace('\n', "/")).collect()
    }

    #[test]
    fn a_script_is_split_at_the_margin() {
        for phrases in [
            &["let x = 1", "x + 1;;"][..],
            &["let f = function [] -> 0/| _ -> 1//  + 2", ":type f", "f []/  ;;"],
            &["let rec f x = g x/(* and/so *)/and g x = x", "let y =/let z = 1 in/z;;"],
            &["module M = struct/let a = 1;;/let b = 2/end", "print 1;/print 2;; (* done *)"],
            &["let a = 1", ") oops", "let s = \";;/\" ^ \"x\";;"],
        ] {
            assert_eq!(split(phrases, false), phrases);
        }
    }

    #[test]
    fn a_terminal_waits_only_for_what_was_unfinished() {
        assert_eq!(split(&["1 + 1", "", "(* aside *)", ";;", "let x = )"], true), ["1 + 1", "let x = )"]);
        let lines = ["let f = function", "| [] -> 0", "| _ -> 1"];
        assert_eq!(split(&lines, true), [format!("pending {}", lines.join("/"))]);
        assert_eq!(split(&[&lines[..], &[""]].concat(), true), [lines.join("/")]);
        assert_eq!(split(&[&lines[..], &["f []"]].concat(), true), [lines.join("/"), "f []".to_owned()]);
        // A phrase from the history, or a pasted one, comes all at once.
        assert_eq!(split(&[&lines.join("/")], true), [lines.join("/")]);
    }
}
