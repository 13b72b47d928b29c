//! The `mljit` command.

mod answer;
mod batch;
mod commands;
mod console;
mod gradcheck;
mod minimize;
mod options;
mod plot;
mod repl;
mod signals;
mod time_limit;
mod timing;
mod wording;

use crate::api::{Error, ErrorKind, contained};
use console::Console;
use options::Options;
use std::ffi::OsString;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static IS_JSON: AtomicBool = AtomicBool::new(false);

/// Ends the command when the system refuses memory to the compiler, or to data outside a call.
pub fn out_of_memory() -> ! {
    let (descriptor, words) = if IS_JSON.load(Relaxed) {
        (
            1,
            "{\"error\":{\"kind\":\"memory\",\"message\":\"the system ran out of memory or address space\"}}\n",
        )
    } else {
        (2, "error: the system ran out of memory or address space\n")
    };
    mljit_runtime::last_words(descriptor, words, console::status(ErrorKind::Memory))
}

/// Carries out the process's command line, and exits.
pub fn main() -> ! {
    let words: Vec<OsString> = std::env::args_os().collect();
    let options = Options::read(&words).unwrap_or_else(|refusal| refuse(&refusal, &words));
    IS_JSON.store(options.common.json, Relaxed);
    let mut console = Console::new(options.common.json);
    // A session limits and times each phrase instead.
    let is_session = matches!(options.command, options::Command::Repl { .. });
    console.timing = (options.common.time && !is_session).then(timing::Timing::start);
    console.profile = options.common.time_passes.then(Default::default);
    if let Some(limit) = options.common.timeout.filter(|_| !is_session) {
        time_limit::watch(limit, console.clone());
    }
    console.finish(contained("command", || commands::perform(&options, &console)))
}

/// Ends with clap's help or complaint, the latter as JSON if that was asked for.
fn refuse(refusal: &clap::Error, words: &[OsString]) -> ! {
    if !refusal.use_stderr() || words.iter().all(|word| word != "--json") {
        refusal.exit()
    }
    let report = refusal.to_string();
    let first_paragraph = report.split("\n\n").next().unwrap_or_default().trim_start_matches("error:");
    let message = first_paragraph.split_whitespace().collect::<Vec<_>>().join(" ");
    Console::new(true).finish(Err(Error::new(ErrorKind::Usage, message)))
}
