//! The arguments, the input and the standard error that a host gives to a program.

use mljit_runtime::service::Process;
use std::fmt;
use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex, PoisonError};

/// The most input that is handed over at once.
const CHUNK: usize = 1 << 16;

/// Takes what a program writes to standard error.
pub type OnError = Arc<dyn Fn(&[u8]) + Send + Sync>;

/// By default there are no arguments, the input is empty and the clock stands at zero.
#[derive(Clone, Default)]
pub struct Surroundings {
    /// `Sys.argv`
    pub arguments: Arc<[String]>,
    pub input: Input,
    /// Without this it goes to the process's own.
    pub on_error: Option<OnError>,
    pub has_clock: bool,
}

/// Every call reads it from the start.
#[derive(Clone, Default)]
pub enum Input {
    #[default]
    Empty,
    Bytes(Arc<[u8]>),
    /// The process's own, with what has been read of it, which later calls read again.
    Recorded(Arc<Mutex<Vec<u8>>>),
    /// The process's own, for a single call.
    Streamed,
    /// What that has become for a second call, which fails if it reads.
    Spent,
}

impl Surroundings {
    /// Suits them to repeating a call, which must neither be heard nor take more input.
    pub fn rewind(&mut self) {
        self.on_error = Some(Arc::new(|_| {}));
        if let Input::Streamed = self.input {
            self.input = Input::Spent;
        }
    }
}

fn chunk(bytes: &[u8], offset: usize) -> Vec<u8> {
    let rest = bytes.get(offset..).unwrap_or_default();
    rest[..rest.len().min(CHUNK)].to_vec()
}

/// Waits for no more than one read gives, so that a program can hold a dialogue.
fn standard_input() -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; CHUNK];
    loop {
        match io::stdin().read(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            count => return count.map(|count| bytes[..count].to_vec()),
        }
    }
}

impl Process for Surroundings {
    fn print_error(&self, text: &[u8]) {
        match &self.on_error {
            Some(take) => take(text),
            // There is nowhere left to say that standard error has failed.
            None => _ = io::stderr().write_all(text),
        }
    }

    fn read_input(&self, offset: usize) -> io::Result<Vec<u8>> {
        match &self.input {
            Input::Empty => Ok(Vec::new()),
            Input::Bytes(bytes) => Ok(chunk(bytes, offset)),
            Input::Streamed => standard_input(),
            Input::Spent => Err(io::Error::other("it has been read already")),
            Input::Recorded(record) => {
                let mut record = record.lock().unwrap_or_else(PoisonError::into_inner);
                if offset >= record.len() {
                    record.extend(standard_input()?);
                }
                Ok(chunk(&record, offset))
            }
        }
    }

    fn arguments(&self) -> &[String] {
        &self.arguments
    }

    fn microseconds(&self) -> u64 {
        if self.has_clock { mljit_runtime::processor_time().as_micros() as u64 } else { 0 }
    }
}

impl fmt::Debug for Surroundings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Surroundings").field("arguments", &self.arguments).finish_non_exhaustive()
    }
}
