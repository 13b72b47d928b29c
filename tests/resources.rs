//! What the library allocates, and what it gives back. The checks run one after another, since they
//! watch the whole process.

use mljit::{Error, HostFunc, Jit};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

struct Counting;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: it hands every request on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// How often `call` allocates, once the thread has made a call before.
fn allocations(mut call: impl FnMut() -> Result<(), Error>) -> Result<usize, Error> {
    call()?;
    let before = ALLOCATIONS.load(Relaxed);
    (0..100).try_for_each(|_| call())?;
    Ok(ALLOCATIONS.load(Relaxed) - before)
}

fn typed_calls_allocate_nothing() -> Result<(), Error> {
    let twice = HostFunc::new("twice", |[x]| 2.0 * x).gradient(|_| [2.0]);
    let jit =
        Jit::builder().define(twice).compile("let f x n = twice (powi x n)  let norm v = Array.dot v v")?;
    let (f, norm) = (jit.func("f")?, jit.func("norm")?);
    let (value, gradient) = (f.typed::<(f64, i64), f64>()?, f.grad(&[])?.typed::<(f64, i64), (f64, f64)>()?);
    assert_eq!(allocations(|| value.call((2.0, 3)).map(|y| assert_eq!(y, 16.0)))?, 0);
    assert_eq!(allocations(|| gradient.call((2.0, 3)).map(|both| assert_eq!(both, (16.0, 24.0))))?, 0);

    let gradient = norm.grad(&[])?.typed::<&[f64], (f64, Vec<f64>)>()?;
    let mut result = (0.0, Vec::new());
    assert_eq!(allocations(|| gradient.call_into(&[1.5; 1000], &mut result))?, 0);
    assert_eq!(result, (2250.0, vec![3.0; 1000]));
    assert_ne!(allocations(|| gradient.call(&[1.5; 1000]).map(drop))?, 0, "a fresh `Vec` is counted");
    Ok(())
}

fn a_handle_is_compiled_once() -> Result<(), Error> {
    let jit = Jit::compile("let f x = sin x * x")?;
    let derive = || jit.func("f")?.grad(&[]).map(drop);
    let before = ALLOCATIONS.load(Relaxed);
    derive()?;
    let first = ALLOCATIONS.load(Relaxed) - before;
    let again = allocations(derive)? / 100;
    assert!(again * 20 < first, "{first} allocations the first time, and {again} each time after");
    Ok(())
}

/// The bytes of address space that the process has mapped, where the system says.
fn mapped_bytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:"))?;
    Some(size.trim_end_matches("kB").trim().parse::<usize>().ok()? << 10)
}

fn dropping_a_jit_frees_it() -> Result<(), Error> {
    // An unoptimised compiler takes minutes over the full count.
    let rounds = if cfg!(debug_assertions) { 500 } else { 10_000 };
    let round = |n: i32| {
        let gradient = Jit::compile(&format!("let f x = {n}.0 * x"))?.func("f")?.grad(&[])?;
        gradient.typed::<f64, (f64, f64)>()?.call(1.0).map(|(_, slope)| assert_eq!(slope, f64::from(n)))
    };
    (0..20).try_for_each(round)?;
    let (live, mapped) = (LIVE_BYTES.load(Relaxed), mapped_bytes());
    (0..rounds).try_for_each(round)?;
    assert_eq!(LIVE_BYTES.load(Relaxed), live);
    if let Some((before, after)) = mapped.zip(mapped_bytes()) {
        assert!(after < before + (1 << 20), "the mappings grew from {before} to {after} bytes");
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    typed_calls_allocate_nothing()?;
    a_handle_is_compiled_once()?;
    dropping_a_jit_frees_it()
}
