//! Phrases that several messages share.

use std::fmt::{self, Write};

const LONGEST_QUOTE: usize = 60;

/// In backquotes, and cut short if it is long. The rest is never even formatted.
pub fn quoted(text: impl fmt::Display) -> String {
    struct Bounded(String);

    impl Write for Bounded {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let fits = text.floor_char_boundary(LONGEST_QUOTE - self.0.len());
            self.0.push_str(&text[..fits]);
            if fits < text.len() { Err(fmt::Error) } else { Ok(()) }
        }
    }

    let mut quote = Bounded(String::new());
    let ellipsis = if write!(quote, "{text}").is_err() { "..." } else { "" };
    format!("`{}{ellipsis}`", quote.0)
}

/// Names in backquotes, with commas between.
pub fn listed(names: impl IntoIterator<Item = impl fmt::Display>) -> String {
    let names: Vec<_> = names.into_iter().map(quoted).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}

/// Such as "no arguments" or "1 argument".
pub fn counted(count: usize, noun: &str) -> String {
    match count {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}

/// The hint for a name that starts with a capital where it may not.
pub fn lowercase_hint(name: &str) -> String {
    let (first, rest) = name.split_at(1);
    format!("only constructors and modules start with a capital; write `{}{rest}`", first.to_lowercase())
}
