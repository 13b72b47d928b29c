//! `mljit repl`: reads phrases and commands, and answers each.

mod editor;
mod phrases;

use super::answer::Answer;
use super::console::Console;
use super::options::Common;
use super::timing::Timing;
use crate::api::files::{self, Text};
use crate::api::{Error, ErrorKind, contained};
use crate::pipeline::Settings;
use crate::support::source::File;
use crate::tools::session::{Phrase, Session, Surroundings};
use mljit_runtime::Limits;
use phrases::Splitter;
use std::io::{self, BufRead, IsTerminal};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const COMMANDS: [&str; 4] = ["help", "load", "quit", "type"];

const HELP: &str = "\
Type a definition or an expression. One that is unfinished goes on until `;;` or an empty line.

  :type EXPRESSION   show its type, without evaluating it
  :load FILE         evaluate a file, and keep its definitions
  :help              show this
  :quit              leave, as Ctrl-D does

Tab completes a name, Alt-Enter adds a line, Up and Ctrl-R find earlier phrases, and Ctrl-C stops one.";

struct Repl {
    session: Session,
    console: Console,
    settings: Settings,
    is_timed: bool,
    interrupted: Arc<AtomicBool>,
    /// How many phrases there have been, by which messages name them.
    count: usize,
}

/// Loads the file, if there is one, and then answers standard input.
pub fn run(
    file: Option<&Path>,
    common: &Common,
    settings: Settings,
    console: &Console,
) -> Result<Answer, Error> {
    if common.json || common.entry.is_some() {
        return Err(Error::new(ErrorKind::Usage, "`mljit repl` takes neither --json nor --entry"));
    }
    let interrupted = Arc::new(AtomicBool::new(false));
    let flag = interrupted.clone();
    ctrlc::set_handler(move || flag.store(true, Relaxed))
        .map_err(|error| Error::new(ErrorKind::Io, format!("cannot listen for Ctrl-C: {error}")))?;
    let limits = Limits { time: common.timeout, cancelled: Some(interrupted.clone()), ..settings.limits };
    let (session, settings) = (Session::default(), Settings { limits, ..settings });
    let mut repl =
        Repl { session, console: console.clone(), settings, is_timed: common.time, interrupted, count: 0 };
    let first = file.map(|path| files::source(path).map(|file| (file, path))).transpose()?;
    let is_terminal = io::stdin().is_terminal();
    if is_terminal {
        console.say(&format!("mljit {}; type :help for help", env!("CARGO_PKG_VERSION")));
    }
    first.into_iter().for_each(|(file, path)| repl.load(file, path));
    if is_terminal { editor::converse(repl) } else { read_script(repl) }?;
    Ok(Answer::Finished(0))
}

fn read_script(mut repl: Repl) -> Result<(), Error> {
    let mut splitter = Splitter::default();
    for line in Text::new(io::stdin()).lines() {
        let line = line.map_err(|error| files::unreadable("standard input", &error))?;
        if splitter.push(&line).iter().try_for_each(|phrase| repl.answer(phrase)).is_break() {
            return Ok(());
        }
    }
    _ = splitter.take().map(|phrase| repl.answer(&phrase));
    Ok(())
}

impl Repl {
    /// Breaks if the session is over.
    fn answer(&mut self, text: &str) -> ControlFlow<()> {
        let Some(command) = phrases::command(text) else {
            let file = self.file(text);
            self.evaluate(Phrase { file, is_loaded: false }, Path::new(""));
            return ControlFlow::Continue(());
        };
        let command = command.trim_end().trim_end_matches(";;");
        let (word, operand) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
        let usage = |message: String| Err(Error::new(ErrorKind::Usage, message));
        let outcome = match (COMMANDS.into_iter().find(|name| name.starts_with(word)), operand.trim()) {
            (Some("quit"), _) => return ControlFlow::Break(()),
            (Some("help"), _) => Ok(Some(HELP.to_owned())),
            (Some("load"), "") => usage("`:load` needs a file".to_owned()),
            (Some("load"), name) => {
                let path = expand_home(name.trim_matches('"'));
                files::source(&path).map(|file| self.load(file, &path)).map(|()| None)
            }
            (Some(_), "") => usage("`:type` needs an expression".to_owned()),
            (Some(_), expression) => {
                let file = self.file(expression);
                contained("session", || self.session.type_of(file, Path::new("")))
                    .map(|ty| Some(format!("{expression} : {ty}")))
            }
            (None, _) => usage(format!("there is no command `:{word}`; `:help` lists them")),
        };
        match outcome {
            Ok(text) => text.iter().for_each(|text| self.console.say(text)),
            Err(error) => self.console.complain(&error),
        }
        ControlFlow::Continue(())
    }

    fn file(&mut self, text: &str) -> File {
        self.count += 1;
        File::user(format!("<phrase {}>", self.count), text)
    }

    fn load(&mut self, file: File, path: &Path) {
        self.evaluate(Phrase { file, is_loaded: true }, path.parent().unwrap_or(path));
    }

    fn evaluate(&mut self, phrase: Phrase, folder: &Path) {
        self.interrupted.store(false, Relaxed);
        let (timing, console) = (Timing::start(), &self.console);
        let settings = Settings { compiling: timing.compiling.clone(), ..self.settings.clone() };
        let surroundings =
            Surroundings { settings, folder, output: &mut console.clone(), warn: &|it| console.warn(it) };
        let outcome = contained("session", || self.session.evaluate(phrase, surroundings));
        if self.interrupted.load(Relaxed) && io::stdin().is_terminal() {
            console.note_echo();
        }
        match outcome {
            Ok(lines) if lines.is_empty() => console.end_line(),
            Ok(lines) => console.say(&lines.join("\n")),
            Err(error) => console.complain(&match error.kind() {
                ErrorKind::Cancelled => Error::new(ErrorKind::Cancelled, "interrupted"),
                _ => error,
            }),
        }
        if self.is_timed {
            console.report_timing(&timing);
        }
    }
}

/// No shell has seen the path, so `~/` is still there.
fn expand_home(path: &str) -> PathBuf {
    path.strip_prefix("~/").zip(std::env::home_dir()).map_or(path.into(), |(rest, home)| home.join(rest))
}
