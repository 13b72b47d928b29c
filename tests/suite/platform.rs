//! Systems that are stricter than usual.

#![cfg(target_os = "linux")]

use crate::support::{Outcome, Program};
use std::os::unix::process::CommandExt;

#[test]
fn denied_executable_memory_is_a_clear_error() {
    let program = Program::new("let main x = x + 1.0");
    let denied = |command, words: &[&str]| {
        let mut command = program.command(command, words);
        // SAFETY: between the fork and the exec, the child makes one system call.
        unsafe {
            command.pre_exec(|| {
                libc::prctl(
                    libc::PR_SET_MDWE,
                    libc::c_ulong::from(libc::PR_MDWE_REFUSE_EXEC_GAIN),
                    0_u64,
                    0_u64,
                    0_u64,
                );
                Ok(())
            })
        };
        Outcome::of(&mut command)
    };
    // SAFETY: this only asks a question. Kernels before 6.3 do not know it.
    if unsafe { libc::prctl(libc::PR_GET_MDWE, 0_u64, 0_u64, 0_u64, 0_u64) } < 0 {
        return;
    }
    let error = &denied("run", &["1", "--json"]).json(4)["error"];
    assert!(
        error["kind"] == "memory" && error["message"].as_str().unwrap().contains("executable"),
        "{error}"
    );
    assert!(denied("dump", &["--stage", "asm"]).text().contains("ret"));
}
