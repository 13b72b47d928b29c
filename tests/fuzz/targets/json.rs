//! Reads any `.json` file, in any encoding.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| mljit::fuzzing::file("x.json", input));
