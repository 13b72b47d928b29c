//! Lets a command put its file in order before a signal ends the process.

use nix::sys::signal::{SigSet, Signal, raise};

fn stopping() -> SigSet {
    SigSet::from_iter([Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM])
}

/// Leaves the signals that ask a process to stop to threads other than this and those it starts.
pub fn leave_to_others() {
    // Failing that, a signal ends the process a moment sooner.
    _ = stopping().thread_block();
}

/// Has `prepare` called on each such signal. It must call its argument, which lets the signal take its
/// usual course: that ends the process, unless it was started to ignore the signal, as by `nohup`.
pub fn intercept(prepare: impl Fn(&dyn Fn()) + Send + 'static) {
    let listen = move || {
        leave_to_others();
        while let Ok(signal) = stopping().wait() {
            prepare(&|| _ = stopping().thread_unblock().and_then(|()| raise(signal)));
            leave_to_others();
        }
    };
    if std::thread::Builder::new().spawn(listen).is_ok() {
        leave_to_others();
    }
}
