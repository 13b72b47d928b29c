//! Runs every block of code in the README and in `docs/`, and compares the output that is shown.
//!
//! Each page runs from top to bottom in a folder of its own, which starts with a copy of `examples/`.
//! A block *has a name* if the text before it ends in a colon, and the last thing in backticks there
//! is the name of a file, as in "With `polar.ml`:". A block of any other kind than these is refused.
//!
//! | fence | what happens |
//! |---|---|
//! | `console` | Each line after `$ ` is run by `sh`, with `mljit` on the path and in place of `cargo run --quiet --`. The lines below it are its standard output and standard error together. `$ echo $?` shows the status. |
//! | `console`, after `$ mljit repl` | A line that starts with one of [`PROMPTS`] is typed, and the others are the answers. |
//! | `ocaml` | It is saved if it has a name, and must compile with no warning. If it ends in a comment, that is the result of `mljit run`. |
//! | `ocaml from=FILE`, `rust,ignore from=FILE` and so on | It must be a quotation from that file, in the page's folder or else in the checkout, apart from indentation and blank lines. |
//! | `csv`, `json` | It must have a name, and is saved. |
//! | `rust` | It is a doctest, so its page must be listed in `src/lib.rs`. |
//! | `sh` | It is not run. Each line must be in [`NOT_RUN`], with the reason. |
//! | `text`, `toml` | It is not a program: a synopsis, a diagram or a setting. |
//!
//! In output and in quotations, `…` stands for any text, and alone on a line for
//! any lines. Reals may differ after their ninth digit, since kernels add in another order on another
//! processor. `PAGE=tutorial cargo test manual` runs one page.

use crate::support::{Outcome, Program, in_parallel, root};
use anyhow::{Context, Result, bail, ensure};
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

const PROMPTS: [&str; 2] = ["> ", ". "];

/// What follows one of these on its line is decided by rounding, and is not compared.
const ROUNDING: [&str; 2] = ["converged after ", "derivatives: the worst is "];

/// The start of each command that the manual shows and this test cannot run, and why.
const NOT_RUN: &[(&str, &str)] = &[
    ("cargo test", "it would run this test again"),
    ("cargo install", "it writes outside the checkout; .ci/package runs it"),
    ("cargo bench", "it takes many minutes, and needs the peers"),
    ("cargo fuzz", "it needs cargo-fuzz, and runs until it is stopped"),
    ("mkdir -p tests/fuzz", "it is for the fuzzers"),
    ("mljit completions", "it writes to the shell's own folders"),
    ("MLJIT_PROGRAMS=", "it is the hour-long run of a test whose short run is in `cargo test`"),
    ("MLJIT_SEED=", "it needs a program that crashes the compiler"),
];

struct Block<'a> {
    line: usize,
    fence: &'a str,
    name: Option<&'a str>,
    lines: Vec<&'a str>,
}

fn pages() -> Vec<String> {
    let names = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().file_name());
    let pages = names.map(|name| format!("docs/{}", name.display())).filter(|page| page.ends_with(".md"));
    pages.chain(["README.md".to_owned()]).collect()
}

fn read(path: &str) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

#[test]
fn every_block_does_what_it_shows() {
    let filter = std::env::var("PAGE").unwrap_or_default();
    let pages: Vec<String> = pages().into_iter().filter(|page| page.contains(&filter)).collect();
    assert!(!pages.is_empty(), "no page has `{filter}` in its name");
    let failures = in_parallel(&pages, |page| failures(page, &read(page))).concat();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn a_block_that_misleads_is_caught() {
    let program = "With `a.ml`:\n```ocaml\nlet main x = x / 3.0\n```\n";
    let count = |block: &str| failures("a.md", &format!("{program}```{block}\n```\n")).len();
    assert_eq!(count("console\n$ mljit grad a.ml 1\nvalue: 0.33333333333\n…\n  x: 0.3…\n$ echo $?\n0"), 0);
    for block in [
        "console\n$ mljit run a.ml 1\n0.3333",
        "console\n$ mljit grad a.ml 3\nvalue: 1.0",
        "console\n$ mljit run a.ml\n…\n$ echo $?\n0",
        "ocaml\nlet main = 1 + 1.0",
        "ocaml\nlet main = 1 + 1 (* 3 *)",
        "ocaml from=a.ml\nlet main x = x / 4.0",
        "rust\nfn main() {}",
        "sh\nmljit run a.ml 1",
        "\nmljit run a.ml 1",
    ] {
        assert_eq!(count(block), 1, "{block}");
    }
}

#[test]
fn the_readme_lists_every_page_and_every_link_leads_somewhere() {
    let readme = read("README.md");
    for page in pages() {
        let is_listed = |line: &str| line.starts_with("| [") && line.contains(&format!("]({page}) |"));
        assert!(page == "README.md" || readme.lines().any(is_listed), "the README's table lacks {page}");
        let text = read(&page);
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let here = root().join(&page);
            let target = if file.is_empty() { here } else { here.with_file_name(file) };
            assert!(
                target.exists() && (anchor.is_empty() || has_heading(&target, anchor)),
                "{page} links to {link}"
            );
        }
    }
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let slug = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    fs::read_to_string(page).unwrap().lines().any(|line| line.starts_with('#') && slug(line) == anchor)
}

fn failures(page: &str, text: &str) -> Vec<String> {
    let scratch = Program::new("");
    let folder = &scratch.folder;
    assert!(
        Command::new("cp").arg("-R").arg(root().join("examples")).arg(folder).status().unwrap().success()
    );
    let failure =
        |block: Block| check(page, &block, folder).err().map(|why| format!("{page}:{}: {why:#}", block.line));
    blocks(text).into_iter().filter_map(failure).collect()
}

fn blocks(text: &str) -> Vec<Block<'_>> {
    let (mut blocks, mut lines, mut before) = (Vec::new(), text.lines().zip(1..), "");
    while let Some((text, line)) = lines.next() {
        if let Some(fence) = text.trim_start().strip_prefix("```") {
            let quoted =
                std::mem::take(&mut before).strip_suffix(':').and_then(|text| text.rsplit('`').nth(1));
            let name = quoted.filter(|name| name.ends_with(&format!(".{}", fence.replace("ocaml", "ml"))));
            let lines = lines.by_ref().map(|line| line.0).take_while(|line| line.trim() != "```").collect();
            blocks.push(Block { line, fence, name, lines });
        } else if !text.is_empty() {
            before = text;
        }
    }
    blocks
}

fn check(page: &str, Block { fence, name, lines, .. }: &Block, folder: &Path) -> Result<()> {
    if let Some((_, file)) = fence.split_once(" from=") {
        let source =
            fs::read_to_string(folder.join(file)).or_else(|_| fs::read_to_string(root().join(file)))?;
        let bare = |text: &str| -> Vec<String> {
            text.lines().map(str::trim).filter(|line| !line.is_empty()).map(str::to_owned).collect()
        };
        ensure!(
            lines_match(&bare(&format!("…\n{}\n…", lines.join("\n"))), &bare(&source)),
            "{file} does not say this"
        );
        return Ok(());
    }
    let save = |name: &str| fs::write(folder.join(name), lines.join("\n") + "\n");
    match *fence {
        "console" => session(lines, folder)?,
        "ocaml" => {
            let name = name.unwrap_or("snippet.ml");
            save(name)?;
            session(&[&format!("$ mljit check {name} > /dev/null")], folder)?;
            if let Some((_, result)) =
                lines.last().and_then(|line| line.strip_suffix(" *)")?.rsplit_once("(* "))
            {
                session(&[&format!("$ mljit run {name}"), result], folder)?;
            }
        }
        "csv" | "json" => save(name.context("the text before this block must name its file")?)?,
        "rust" => {
            ensure!(read("src/lib.rs").contains(&format!("\"../{page}\"")), "src/lib.rs must list this page")
        }
        "sh" => {
            let unlisted =
                lines.iter().find(|line| !NOT_RUN.iter().any(|(start, _)| line.starts_with(start)));
            ensure!(unlisted.is_none(), "put {unlisted:?} in a console block, or list it in NOT_RUN");
        }
        "text" | "toml" => {}
        _ => bail!("no block has the fence `{fence}`"),
    }
    Ok(())
}

fn session(lines: &[&str], folder: &Path) -> Result<()> {
    let mut status = 0;
    for exchange in lines.chunk_by(|_, next| !next.starts_with("$ ")) {
        let command = exchange[0].strip_prefix("$ ").context("a console block starts with `$ `")?;
        let typed = |line: &str| {
            let text = PROMPTS.iter().find_map(|prompt| line.strip_prefix(prompt));
            text.filter(|_| command.starts_with("mljit repl")).map(|text| format!("{text}\n"))
        };
        let input: String = exchange[1..].iter().filter_map(|line| typed(line)).collect();
        let shown = exchange[1..].iter().filter(|line| typed(line).is_none());
        let shown: Vec<String> = shown.map(|line| line.trim_end().to_owned()).collect();
        // Cargo has already built the command.
        let script = format!("(exit {status}); {}", command.replace("cargo run --quiet --", "mljit"));
        let outcome = shell(&script, &input, folder)?;
        status = outcome.status.context("a signal ended it")?;
        let actual: Vec<String> = outcome.stdout.lines().map(|line| line.trim_end().to_owned()).collect();
        ensure!(lines_match(&shown, &actual), "`{command}` prints\n{}", outcome.stdout);
    }
    Ok(())
}

fn shell(script: &str, input: &str, folder: &Path) -> Result<Outcome> {
    let binaries = Path::new(env!("CARGO_BIN_EXE_mljit")).with_file_name("");
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH")?);
    fs::write(folder.join(".input"), input)?;
    let stdin = Stdio::from(fs::File::open(folder.join(".input"))?);
    let script = format!("exec 2>&1; {script}");
    Ok(Outcome::of(
        Command::new("sh").args(["-c", &script]).env("PATH", path).current_dir(folder).stdin(stdin),
    ))
}

fn lines_match(shown: &[String], actual: &[String]) -> bool {
    match (shown, actual) {
        ([any, rest @ ..], _) if any.trim() == "…" => {
            (0..=actual.len()).any(|skip| lines_match(rest, &actual[skip..]))
        }
        ([first, shown @ ..], [line, actual @ ..]) => text_matches(first, line) && lines_match(shown, actual),
        _ => shown.is_empty() && actual.is_empty(),
    }
}

fn text_matches(shown: &str, actual: &str) -> bool {
    if ROUNDING.iter().any(|phrase| shown.starts_with(phrase) && actual.starts_with(phrase)) {
        return true;
    }
    if let Some(rest) = shown.strip_prefix('…') {
        return (0..=actual.len())
            .filter_map(|skip| actual.get(skip..))
            .any(|actual| text_matches(rest, actual));
    }
    if let (Some((x, shown)), Some((y, actual))) = (leading_real(shown), leading_real(actual))
        && (x - y).abs() <= 1e-9 * y.abs()
        && text_matches(shown, actual)
    {
        return true;
    }
    let (mut shown, mut actual) = (shown.chars(), actual.chars());
    let first = shown.next();
    first == actual.next() && (first.is_none() || text_matches(shown.as_str(), actual.as_str()))
}

/// A number with a point in it, and what follows.
fn leading_real(text: &str) -> Option<(f64, &str)> {
    let (number, rest) = text.split_at(text.find(|c| !"0123456789.e-".contains(c)).unwrap_or(text.len()));
    Some((number.parse().ok().filter(|_| number.contains('.'))?, rest))
}
