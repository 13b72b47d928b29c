//! Reads any `.csv` or `.tsv` file, in any encoding. The text decides the delimiter.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| mljit::fuzzing::file("x.csv", input));
