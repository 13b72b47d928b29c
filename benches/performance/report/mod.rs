//! The results, as Markdown and as a chart.

mod chart;
mod table;

use crate::peers::{Peers, answer};
use anyhow::{Context, Result};
use std::path::Path;
use std::process::Command;
use std::{env, fs, io};
pub use table::{Row, Table};

/// A sentence on the hardware and the versions.
pub fn setting(peers: &Peers) -> String {
    let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = processors.lines().find_map(|line| Some(line.strip_prefix("model name")?.split_once(':')?.1));
    let rustc = answer(Command::new("rustc").arg("--version"));
    let rustc = rustc.as_deref().and_then(|version| version.split(" (").next()).map(String::from);
    let versions: Vec<_> = rustc.into_iter().chain(peers.versions.clone()).collect();
    let warning = if cfg!(debug_assertions) { " **This was an unoptimised build.**" } else { "" };
    let (model, system) = (model.map_or(env::consts::ARCH, str::trim), env::consts::OS);
    format!("Measured on one thread of {model} ({system}), with {}.{warning}", versions.join(", "))
}

/// Updates a page, and leaves alone all that is not between the markers of these tables.
pub fn write(page: &Path, setting: &str, tables: &[Table]) -> Result<()> {
    let mut text = match fs::read_to_string(page) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => String::new(),
        outcome => outcome.with_context(|| format!("cannot read {}", page.display()))?,
    };
    put(&mut text, "setting", setting)?;
    for table in tables {
        if !table.series.is_empty() {
            let file = page.with_extension("svg");
            chart::draw(&file, table).with_context(|| format!("cannot draw {}", file.display()))?;
            let name = file.file_name().unwrap_or_default().display();
            put(&mut text, "chart", &format!("![{}]({name})", table.title))?;
        }
        put(&mut text, table.name, &table.to_string())?;
    }
    fs::write(page, text).with_context(|| format!("cannot write {}", page.display()))
}

/// Replaces what is between a pair of markers, which are added at the end if they are missing.
fn put(text: &mut String, name: &str, content: &str) -> Result<()> {
    let (begin, end) = (format!("<!-- begin {name} -->"), format!("<!-- end {name} -->"));
    if !text.contains(&begin) {
        *text += &format!("\n{begin}{end}\n");
    }
    let start = text.find(&begin).expect("the marker was just added") + begin.len();
    let length = text[start..].find(&end).with_context(|| format!("the page has no {end} after {begin}"))?;
    text.replace_range(start..start + length, &format!("\n\n{content}\n\n"));
    Ok(())
}
