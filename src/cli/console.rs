//! Standard output, standard error and the exit status.

use super::answer::Answer;
use super::timing::{PassTimes, Timing};
use super::wording::hint;
use crate::api::{CallSite, Error, ErrorKind, Warning};
use crate::passes::Profile;
use crate::tools::data::Remark;
use codespan_reporting::term::termcolor::{Buffer, BufferWriter, ColorChoice};
use serde_json::json;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::process::exit;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

/// The exit status of a search that does not converge, or of derivatives that disagree.
pub const FELL_SHORT: i32 = 5;

/// How long the time limit waits for a write to standard output to end.
const PATIENCE: Duration = Duration::from_millis(50);

/// Writing to it is how the program prints. Clones share one buffer, so that whichever thread
/// finishes first has the last word.
#[derive(Clone)]
pub struct Console {
    pub is_json: bool,
    /// What to report at the end, for `--time`.
    pub timing: Option<Timing>,
    pub profile: Option<Profile>,
    out: Arc<Mutex<Out>>,
}

struct Out {
    stdout: BufWriter<Stdout>,
    /// Whether the program has left a line of standard output unfinished.
    is_mid_line: bool,
}

impl Console {
    pub fn new(is_json: bool) -> Self {
        let out = Out { stdout: BufWriter::with_capacity(1 << 16, io::stdout()), is_mid_line: false };
        Self { is_json, timing: None, profile: None, out: Arc::new(Mutex::new(out)) }
    }

    pub fn warn(&self, warning: &Warning) {
        report(|stderr| warning.render(stderr));
    }

    /// A warning about the command's own result.
    pub fn caution(&self, text: &str) {
        report(|stderr| write!(stderr, "warning: {text}"));
    }

    /// A remark on the command itself.
    pub fn note(&self, text: &str) {
        remark(Remark::Note, text);
    }

    /// Writes whole lines of the command's own to standard output, at once.
    pub fn emit(&self, lines: &[u8]) {
        let stdout = &mut self.lock().stdout;
        stdout
            .write_all(lines)
            .and_then(|()| stdout.flush())
            .unwrap_or_else(|error| exit(unwritable(&error)));
    }

    /// Finishes any line that the program has left unfinished, and flushes what it has printed.
    pub fn end_line(&self) {
        let is_mid_line = std::mem::take(&mut self.lock().is_mid_line);
        self.emit(&b"\n"[..usize::from(is_mid_line)]);
    }

    /// Notes that the terminal has echoed a key, and so left a line unfinished.
    pub fn note_echo(&self) {
        self.lock().is_mid_line |= io::stdout().is_terminal();
    }

    /// Writes lines of the command's own, after what the program has printed.
    pub fn say(&self, text: &str) {
        self.end_line();
        self.emit(format!("{text}\n").as_bytes());
    }

    /// Reports an error that does not end the command.
    pub fn complain(&self, error: &Error) {
        self.end_line();
        report_error(error);
    }

    pub fn report_timing(&self, timing: &Timing) {
        report(|stderr| write!(stderr, "{timing}"));
    }

    /// Prints the outcome of the command, and exits.
    pub fn finish(&self, outcome: Result<Answer, Error>) -> ! {
        self.finish_with(&mut self.lock(), outcome)
    }

    /// The same from another thread, which waits only briefly for one that is writing.
    pub fn interrupt(&self, error: Error) -> ! {
        let (console, late) = (self.clone(), error.clone());
        let (has_turn, turn) = mpsc::channel();
        _ = std::thread::Builder::new().spawn(move || {
            if turn.recv_timeout(PATIENCE).is_err() {
                report_error(&late);
                console.exit(status(late.kind()))
            }
        });
        let out = &mut self.lock();
        _ = has_turn.send(());
        self.finish_with(out, Err(error))
    }

    fn finish_with(&self, Out { stdout, is_mid_line }: &mut Out, outcome: Result<Answer, Error>) -> ! {
        let written = match &outcome {
            Ok(Answer::Finished(status)) => self.exit(*status),
            Ok(answer) if self.is_json => answer.write_json(stdout),
            Ok(answer) if answer.is_silent() => Ok(()),
            Ok(answer) => {
                stdout.write_all(&b"\n"[..usize::from(*is_mid_line)]).and_then(|()| answer.write(stdout))
            }
            Err(error) if self.is_json => writeln!(stdout, "{}", failure(error)),
            Err(_) => Ok(()),
        };
        let written = written.and_then(|()| stdout.flush());
        match outcome {
            Ok(_) => written.map_or_else(|error| exit(unwritable(&error)), |()| self.exit(0)),
            Err(error) => {
                if *is_mid_line && io::stdout().is_terminal() {
                    _ = writeln!(io::stdout());
                }
                if !self.is_json && !matches!(error.kind(), ErrorKind::Exit(_)) {
                    report_error(&error);
                }
                self.exit(status(error.kind()))
            }
        }
    }

    fn exit(&self, status: i32) -> ! {
        self.profile.iter().for_each(|profile| report(|stderr| write!(stderr, "{}", PassTimes(profile))));
        self.timing.iter().for_each(|timing| self.report_timing(timing));
        exit(status)
    }

    fn lock(&self) -> MutexGuard<'_, Out> {
        self.out.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Console {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        if self.is_json {
            // The answer goes to standard output, and is still wanted if no one is reading this.
            if let Err(error) = io::stderr().write_all(text)
                && identity(io::stdout()).is_some_and(|stdout| Some(stdout) == identity(io::stderr()))
            {
                exit(unwritable(&error));
            }
        } else if let Some(&last) = text.last() {
            let out = &mut *self.lock();
            out.is_mid_line = last != b'\n';
            out.stdout.write_all(text).unwrap_or_else(|error| exit(unwritable(&error)));
        }
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.lock().stdout.flush().or_else(|error| exit(unwritable(&error)))
    }
}

/// Tells one file or pipe from another.
fn identity(stream: impl AsFd) -> Option<(u64, u64)> {
    let metadata = File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()?;
    Some((metadata.dev(), metadata.ino()))
}

/// The exit status when standard output fails. A reader that has seen enough is no error.
fn unwritable(error: &io::Error) -> i32 {
    if error.kind() == io::ErrorKind::BrokenPipe {
        return 0;
    }
    let error = Error::new(ErrorKind::Io, format!("cannot write to standard output: {error}"));
    report_error(&error);
    status(error.kind())
}

/// Tells of a guess that a reader has made.
pub fn remark(kind: Remark, text: &str) {
    let label = match kind {
        Remark::Note => "note",
        Remark::Warning => "warning",
    };
    report(|stderr| write!(stderr, "{label}: {text}"));
}

fn report_error(error: &Error) {
    report(|stderr| hint(error).into_iter().fold(error.clone(), Error::with_hint).render(stderr));
}

fn report(render: impl FnOnce(&mut Buffer) -> io::Result<()>) {
    // `Auto` heeds `NO_COLOR` and `TERM`, but does not ask whether there is a terminal.
    let colour = if io::stderr().is_terminal() { ColorChoice::Auto } else { ColorChoice::Never };
    let mut text = BufferWriter::stderr(colour).buffer();
    // There is nowhere left to say that standard error has failed.
    _ = render(&mut text)
        .and_then(|()| io::stderr().write_all(&[text.as_slice().trim_ascii_end(), b"\n"].concat()));
}

/// The exit status for an error of this kind.
pub fn status(kind: ErrorKind) -> i32 {
    match kind {
        ErrorKind::Syntax | ErrorKind::Type | ErrorKind::Unsupported => 1,
        ErrorKind::Derivative | ErrorKind::TooLarge => 1,
        ErrorKind::Usage | ErrorKind::Argument | ErrorKind::Io | ErrorKind::Host => 2,
        ErrorKind::Undefined(_) => 3,
        ErrorKind::Memory | ErrorKind::Time | ErrorKind::Cancelled => 4,
        ErrorKind::Exit(status) => status,
        // `EX_SOFTWARE`, by the convention of `sysexits.h`.
        ErrorKind::Internal => 70,
    }
}

/// The object that `--json` writes for an error.
pub fn failure(error: &Error) -> serde_json::Value {
    let (kind, is_undefined) = (error.kind(), matches!(error.kind(), ErrorKind::Undefined(_)));
    if let ErrorKind::Exit(status) = kind {
        return json!({ "exit": status });
    }
    let hint = hint(error).map_or(String::new(), |hint| format!("\nhint: {hint}"));
    let mut body = json!({ "kind": kind.to_string(), "message": format!("{}{hint}", error.message()) });
    if is_undefined || kind.is_compile_error() {
        body["file"] = error.file().into();
        body["line"] = error.line().into();
        body["column"] = error.column().into();
    }
    if is_undefined {
        let call = |call: CallSite| json!({ "file": call.file(), "line": call.line(), "column": call.column(), "count": call.count() });
        body["calls"] = error.calls().map(call).collect();
    }
    json!({ if is_undefined { "undefined" } else { "error" }: body })
}
