//! Reads any word of the command line.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| mljit::fuzzing::word(input));
