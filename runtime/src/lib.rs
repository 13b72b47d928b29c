//! The heap, stacks and helpers that code compiled by mljit runs on.
//!
//! A call borrows a [`Machine`] from its thread: a heap, a native stack and tapes, all under one
//! memory limit. Whatever the call leaves on them is released whole at its end, so a call that
//! stops early needs no clean-up. Nothing here unwinds into compiled code.
//!
//! It is a part of mljit, and promises no interface to any other crate.

#[cfg(not(all(unix, target_pointer_width = "64")))]
compile_error!("the mljit runtime needs a 64-bit Unix");

mod budget;
mod cgroup;
mod exhaustion;
pub mod format;
pub mod hash;
mod heap;
pub mod helpers;
mod kernels;
mod machine;
mod mapping;
pub mod object;
mod pool;
pub mod service;
mod stack;
mod tape;
mod tidy;
mod watch;

pub use budget::{Limits, address_space, default_memory_limit, peak_resident_bytes, processor_time};
pub use exhaustion::{OnExhaustion, last_words};
pub use machine::{Entry, Host, Image, Machine, Shortage, Stop, Usage, offsets};
pub use mapping::probe_executable_memory;
pub use pool::with_machine;
pub use watch::{Interruption, Signal};
