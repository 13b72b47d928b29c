//! What the library allocates, and what it gives back. The checks run one after another, since they
//! watch the whole process.

use mljit::{Error, ErrorKind, HostFunc, Jit};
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

/// One of the process's sizes in bytes, where the system says.
fn size(name: &str) -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let size = status.lines().find_map(|line| line.strip_prefix(name))?;
    Some(size.trim_end_matches("kB").trim().parse::<usize>().ok()? << 10)
}

/// The bytes of address space that the process has mapped.
fn mapped_bytes() -> Option<usize> {
    size("VmSize:")
}

const HOGS: &str = "let rec deep n = if n = 0 then 0.0 else 1.0 + deep (n + 1)
  let long n = let l = ref [] in while n > 0 do l := 1.0 :: !l done; List.sum !l
  let taped n = grad (fun x -> let y = ref x in while n > 0 do y := !y * !y done; !y - x) 1.0
  let main which n = match which with 0 -> deep n | 1 -> long n | _ -> taped n";

fn reach_the_limit(jit: &Jit, which: i64) {
    assert_eq!(jit.call(&[which.into(), 1.into()]).map_err(|error| error.kind()), Err(ErrorKind::Memory));
    assert_eq!(jit.call(&[which.into(), 0.into()]).ok(), Some(0.0.into()));
}

fn a_call_at_its_limit_gives_its_memory_back() -> Result<(), Error> {
    let jit = Jit::builder().max_memory(128 << 20).compile(HOGS)?;
    for which in 0..3 {
        let before = size("VmRSS:");
        reach_the_limit(&jit, which);
        if let Some((before, after)) = before.zip(size("VmRSS:")) {
            assert!(after < before + (16 << 20), "the process grew from {before} to {after} bytes");
        }
    }
    Ok(())
}

/// This program's argument when it runs itself in a small address space.
const CROWDED: &str = "--crowded";

fn threads_share_the_default_limit() -> Result<(), Error> {
    let (jit, barrier) = (Jit::compile(HOGS)?, std::sync::Barrier::new(64));
    std::thread::scope(|scope| {
        for which in (0..3).cycle().take(64) {
            let (jit, barrier) = (&jit, &barrier);
            let calls = move || {
                barrier.wait();
                reach_the_limit(jit, which);
            };
            let thread = std::thread::Builder::new().stack_size(64 << 10);
            thread.spawn_scoped(scope, calls).expect("there is room for the threads");
        }
    });
    Ok(())
}

fn limits_hold_in_a_small_address_space() {
    let this = std::env::current_exe().expect("the test has a file");
    let mut shell = std::process::Command::new("sh");
    // Otherwise glibc reserves 64 MiB for each of as many threads as the machine's cores allow.
    shell.env("MALLOC_ARENA_MAX", "2").args(["-c", "ulimit -v 4000000 && exec \"$0\" \"$1\""]);
    assert!(shell.arg(this).arg(CROWDED).status().is_ok_and(|status| status.success()));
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
    if std::env::args().any(|word| word == CROWDED) {
        return threads_share_the_default_limit();
    }
    typed_calls_allocate_nothing()?;
    a_handle_is_compiled_once()?;
    dropping_a_jit_frees_it()?;
    if cfg!(target_os = "linux") {
        limits_hold_in_a_small_address_space();
    }
    a_call_at_its_limit_gives_its_memory_back()
}
