//! Reads the header of a `.npy` file, which is a Python dictionary.
//!
//! npyz parses it, but takes a good deal on trust: that the length is honest, that the text is UTF-8,
//! that the dimensions can be multiplied, and that the nesting is shallow, since its parser takes
//! exponential time in that. So it is given only a text that has been looked over.

use crate::tools::data::Flaw;
use npyz::{NpyHeader, TypeStr};
use std::thread;

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// In bytes. It leaves room for tens of thousands of fields.
const LONGEST: usize = 1 << 20;

/// Enough for an array in a record in a record in a record.
const DEEPEST: usize = 8;

/// As many as NumPy itself allows.
const MOST_DIMENSIONS: usize = 64;

/// The header of a file, and the data that follows it.
pub fn split(file: &[u8]) -> Result<(NpyHeader, &[u8]), Flaw> {
    let (text, data) = decode(file).ok_or_else(|| Flaw::new("it does not have the header of a .npy file"))?;
    let unreadable = |why: &str| Flaw::new(format!("its .npy header cannot be read: {why}"));
    let text = vet(&text).map_err(unreadable)?;
    if text.contains("'|O'") {
        let flaw = Flaw::new("it holds pickled Python objects");
        return Err(
            flaw.with_hint("convert the array to numbers before saving it, as `a.astype(float)` does")
        );
    }
    let header = [MAGIC, &[3, 0], &(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    // The parser measures what is left of its thread's own stack, so it cannot run on the compiler's.
    let parsed = thread::scope(|threads| {
        let parser = thread::Builder::new().spawn_scoped(threads, || NpyHeader::from_reader(&header[..]))?;
        parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    Ok((parsed.map_err(|error| unreadable(error.to_string().split(':').next().unwrap_or_default()))?, data))
}

/// The text is Latin-1 before the third version, and UTF-8 in that.
fn decode(file: &[u8]) -> Option<(String, &[u8])> {
    let (version, length, rest) = match *file.strip_prefix(MAGIC)? {
        [1, 0, a, b, ref rest @ ..] => (1, u16::from_le_bytes([a, b]).into(), rest),
        [version @ (2 | 3), 0, a, b, c, d, ref rest @ ..] => {
            (version, u32::from_le_bytes([a, b, c, d]), rest)
        }
        _ => return None,
    };
    let (text, data) = rest.split_at_checked(length as usize).filter(|(text, _)| text.len() <= LONGEST)?;
    let text =
        if version == 3 { str::from_utf8(text).ok()?.into() } else { encoding_rs::mem::decode_latin1(text) };
    Some((text.into_owned(), data))
}

/// The same text, without what NumPy may write and npyz cannot read: line ends, the titles of fields,
/// rare units of time, and the `L` that Python 2 put after a long integer.
fn vet(mut text: &str) -> Result<String, &'static str> {
    const MALFORMED: &str = "it is not a dictionary as NumPy writes one";
    // For each bracket that is open, how many numbers it has held, and their product.
    let (mut vetted, mut open) = (Vec::new(), Vec::<(usize, u64)>::new());
    while let Some(first) = text.chars().next() {
        let length = match first {
            '\'' | '"' => string_length(text).ok_or(MALFORMED)?,
            _ => text.bytes().take_while(u8::is_ascii_alphanumeric).count().max(first.len_utf8()),
        };
        let mut token = &text[..length];
        match first {
            '\'' if is_rare_time(token) => token = "'|V8'",
            '\'' | '"' | ',' | ':' => {}
            '{' if !open.is_empty() => return Err(MALFORMED),
            '(' | '[' if open.len() == DEEPEST => return Err("it is nested too deeply"),
            '(' | '[' | '{' => open.push((0, 1)),
            ')' | ']' | '}' => _ = open.pop().ok_or(MALFORMED)?,
            '0'..='9' => {
                token = token.strip_suffix('L').unwrap_or(token);
                let (count, product) = open.pop().filter(|it| it.0 < MOST_DIMENSIONS).ok_or(MALFORMED)?;
                let product = token.parse::<u64>().ok().and_then(|length| product.checked_mul(length.max(1)));
                open.push((count + 1, product.ok_or("its shape is not one that an array can have")?));
            }
            _ if first.is_ascii_whitespace() => token = "",
            _ if matches!(token, "True" | "False") => {}
            _ => return Err(MALFORMED),
        }
        vetted.extend(Some(token).filter(|token| !token.is_empty()));
        if let [.., "(", "(", title, ",", name, ")"] = vetted[..]
            && title.starts_with(['\'', '"'])
        {
            vetted.splice(vetted.len() - 5.., [name]);
        }
        text = &text[length..];
    }
    Ok(vetted.join(" "))
}

/// Such as `'<M8[15m]'`. No time is read, but its size says where the next field is.
fn is_rare_time(token: &str) -> bool {
    matches!(token.as_bytes(), [_, b'<' | b'>', b'M' | b'm', b'8', ..])
        && token.trim_matches('\'').parse::<TypeStr>().is_err()
}

/// Of the string that `text` starts with. To the parser, `\N{...}` can hide a quote.
fn string_length(text: &str) -> Option<usize> {
    let (bytes, mut at) = (text.as_bytes(), 1);
    loop {
        at += match bytes.get(at..)? {
            [b'\\', b'N', ..] => return None,
            [b'\\', ..] => 2,
            [byte, ..] if *byte == bytes[0] => return Some(at + 1),
            _ => 1,
        };
    }
}
