//! The session at a terminal: line editing, history and completion.

use super::phrases::{self, Splitter};
use super::{COMMANDS, Repl};
use crate::api::{Error, ErrorKind};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{
    Behavior, Cmd, CompletionType, Config, Context, Editor, Helper, KeyCode, KeyEvent, Modifiers,
};
use std::path::{Path, PathBuf};

const PROMPT: &str = "> ";
const CONTINUATION: &str = ". ";
const LONGEST_HISTORY: usize = 1000;

/// Reads and answers phrases until the user leaves.
pub fn converse(repl: Repl) -> Result<(), Error> {
    read_phrases(repl)
        .map_err(|error| Error::new(ErrorKind::Io, format!("cannot read the terminal: {error}")))
}

fn read_phrases(repl: Repl) -> rustyline::Result<()> {
    let config = Config::builder().max_history_size(LONGEST_HISTORY)?.completion_type(CompletionType::List);
    let mut editor = Editor::<Repl, FileHistory>::with_config(config.behavior(Behavior::PreferTerm).build())?;
    editor.set_helper(Some(repl));
    editor.bind_sequence(KeyEvent(KeyCode::Enter, Modifiers::ALT), Cmd::Newline);
    // A session goes on without a history file.
    let history = history_file();
    history.iter().for_each(|path| _ = editor.load_history(path));
    let mut splitter = Splitter::default();
    loop {
        let ended = match editor.readline(if splitter.is_empty() { PROMPT } else { CONTINUATION }) {
            Ok(typed) => splitter.enter(&typed),
            Err(ReadlineError::Interrupted) => {
                splitter.take();
                continue;
            }
            Err(ReadlineError::Eof) if splitter.is_empty() => return Ok(()),
            Err(ReadlineError::Eof) => splitter.take().into_iter().collect(),
            Err(error) => return Err(error),
        };
        for phrase in ended {
            editor.add_history_entry(phrase.trim_end())?;
            history.iter().for_each(|path| _ = editor.append_history(path));
            if editor.helper_mut().is_some_and(|repl| repl.answer(&phrase).is_break()) {
                return Ok(());
            }
        }
    }
}

fn history_file() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = chosen.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("mljit");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

impl Repl {
    /// Where the word at the end of `typed` starts, and what it might be.
    fn completions(&self, typed: &str) -> (usize, Vec<String>) {
        let is_in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '\'');
        let before = typed.trim_end_matches(is_in_name);
        let (start, stem) = (before.len(), &typed[before.len()..]);
        let path = &before[before.trim_end_matches(|c| is_in_name(c) || c == '.').len()..];
        let qualifiers =
            path.split_terminator('.').rev().take_while(|name| name.starts_with(char::is_uppercase));
        let modules: Vec<&str> = qualifiers.collect::<Vec<_>>().into_iter().rev().collect();
        let mut names = match before.trim_start() {
            ":" => COMMANDS.map(str::to_owned).into(),
            _ if stem.is_empty() && modules.is_empty() => Vec::new(),
            _ => self.session.names(&modules, Path::new("")),
        };
        names.retain(|name| name.starts_with(stem) && name.chars().all(is_in_name));
        names.sort();
        names.dedup();
        (start, names)
    }
}

impl Completer for Repl {
    type Candidate = Pair;

    fn complete(&self, line: &str, end: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let command = phrases::command(&line[..end]).and_then(|command| command.split_once(' '));
        if command.is_some_and(|(word, _)| "load".starts_with(word)) {
            return FilenameCompleter::new().complete_path(line, end);
        }
        let (start, names) = self.completions(&line[..end]);
        Ok((start, names.into_iter().map(|name| Pair { display: name.clone(), replacement: name }).collect()))
    }
}

impl rustyline::hint::Hinter for Repl {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Repl {}

impl rustyline::validate::Validator for Repl {}

impl Helper for Repl {}
