//! What the passes say about the user's loops, for `mljit explain`.

use super::Pass;
use crate::analysis::dependence::Obstacle;
use crate::ir::core::{Effects, Origin};

/// One thing that a pass did to a loop, or its reason for leaving it alone.
#[derive(Clone)]
pub struct Remark {
    pub pass: Pass,
    /// The loop.
    pub at: Origin,
    pub note: Note,
}

/// Some words, which may be completed by a statement to point at.
#[derive(Clone, PartialEq)]
pub struct Note {
    pub text: String,
    pub mention: Option<Mention>,
}

/// A statement that a note ends with.
#[derive(Clone, Copy, PartialEq)]
pub enum Mention {
    /// "the loop at line 3"
    Loop(Origin),
    /// "line 3 writes to `total`, which a later iteration reads"
    State(Origin),
    /// "line 3 writes to `a.(i)`, which another iteration may read or write"
    Write(Origin),
    /// "line 3 prints"
    Does(Origin, &'static str),
}

impl From<&str> for Note {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<String> for Note {
    fn from(text: String) -> Self {
        Note { text, mention: None }
    }
}

impl Note {
    pub fn mentioning(text: &str, mention: Mention) -> Self {
        Note { text: text.to_owned(), mention: Some(mention) }
    }

    /// This as the reason for a verdict, such as "not vectorised".
    pub fn explaining(self, verdict: &str) -> Self {
        Note { text: format!("{verdict}: {}", self.text), ..self }
    }
}

impl From<Obstacle> for Note {
    fn from(obstacle: Obstacle) -> Self {
        const VERBS: [(Effects, &str); 7] = [
            (Effects::PRINTS, "prints"),
            (Effects::EXTERNAL, "takes input or calls the host"),
            (Effects::CALLS, "calls a function that is recursive or too large to inline"),
            (Effects::ALLOCATES, "allocates"),
            (Effects::DIVERGES, "has a loop whose count is not known beforehand"),
            (Effects::TAPE, "uses the tape"),
            (Effects::MACHINE_STATE, "checks where an array was made"),
        ];
        let mention = match obstacle {
            Obstacle::State(origin) => Mention::State(origin),
            Obstacle::Write(origin) => Mention::Write(origin),
            Obstacle::Effect(origin, effects) => {
                let verb = VERBS.iter().find(|(effect, _)| effects.intersects(*effect));
                Mention::Does(origin, verb.map_or("has an effect whose order matters", |(_, verb)| verb))
            }
        };
        Note::mentioning("", mention)
    }
}
