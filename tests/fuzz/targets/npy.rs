//! Reads any `.npy` file.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    mljit::fuzzing::file("x.npy", input);
    // Chance seldom gives a header its own length, so the first line is also tried as one.
    if let [choice, rest @ ..] = input
        && let Some(end) = rest.iter().position(|&byte| byte == b'\n')
    {
        let length = (end as u32 + 1).to_le_bytes();
        mljit::fuzzing::file("x.npy", &[&[*choice][..], b"\x93NUMPY\x03\x00", &length, rest].concat());
    }
});
