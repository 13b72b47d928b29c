//! Compiles any text, and the gradient of its `main`, to native code. Nothing is run.
#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use mljit::Jit;

fuzz_target!(|source: &str| {
    let gradient = Jit::compile(source).and_then(|jit| {
        assert!(jit.warnings().iter().all(|warning| !warning.to_string().is_empty()));
        jit.func("main")?.grad(&[])
    });
    if let Err(error) = gradient {
        assert!(!error.to_string().is_empty());
    }
});

// Few changes of bytes leave a program that parses, so most are of whole words or brackets.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    match (random.u8(..3) > 0).then(|| transplant(&data[..size], &mut random)).flatten() {
        Some(text) if text.len() <= max_size => {
            data[..text.len()].copy_from_slice(&text);
            text.len()
        }
        _ => fuzzer_mutate(data, size, max_size),
    }
});

/// Replaces one phrase of the text by a copy of another.
fn transplant(text: &[u8], random: &mut fastrand::Rng) -> Option<Vec<u8>> {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.".contains(byte);
    let (mut phrases, mut open, mut at) = (Vec::new(), Vec::new(), 0);
    for token in text.chunk_by(|left, right| is_word(left) && is_word(right)) {
        match token[0] {
            b'(' | b'[' | b'{' => open.push(at),
            b')' | b']' | b'}' => phrases.extend(open.pop().map(|start| start..at + 1)),
            first if is_word(&first) => phrases.push(at..at + token.len()),
            _ => {}
        }
        at += token.len();
    }
    // Neighbours are more often in scope, and of the right type.
    let target = random.choice(0..phrases.len())?;
    let reach = 2 << random.usize(..8);
    let donor = random.usize(target.saturating_sub(reach)..phrases.len().min(target + reach));
    let (target, donor) = (&phrases[target], &phrases[donor]);
    Some([&text[..target.start], &text[donor.clone()], &text[target.end..]].concat())
}
