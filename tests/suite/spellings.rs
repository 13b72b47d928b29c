//! Each loop optimisation must apply however its loop is spelt.
//!
//! A file in `tests/spellings` starts with a pass, and some words that it must say of a loop on the line of
//! each definition whose name starts with an underscore. A second line may limit the memory. Each such
//! definition must also give what it gives without the pass.

use crate::support::{Outcome, assert_close, in_parallel, mljit, numbers, root};

#[test]
fn every_optimisation_applies_to_every_spelling() {
    let folder = root().join("tests/spellings");
    let read = |entry: std::io::Result<std::fs::DirEntry>| {
        let path = entry.unwrap().path();
        (std::fs::read_to_string(&path).unwrap(), path)
    };
    let files: Vec<_> = std::fs::read_dir(&folder).unwrap().map(read).collect();
    let mut spellings = Vec::new();
    for (source, path) in &files {
        let names = source.lines().zip(1..).filter_map(|(text, line)| {
            Some((
                source,
                path,
                text.strip_prefix("let ")?.split(' ').next().filter(|name| name.starts_with('_'))?,
                line,
            ))
        });
        let before = spellings.len();
        spellings.extend(names);
        assert!(spellings.len() - before >= 4, "{} has too few spellings", path.display());
    }
    in_parallel(&spellings, |&(source, path, name, line)| {
        let mut directives =
            source.lines().map_while(|text| text.strip_prefix("(* ")?.strip_suffix(" *)")?.split_once(": "));
        let ((pass, words), limit) =
            (directives.next().unwrap(), directives.next().map_or("1G", |(_, size)| size));
        let ask = |words: &[&str]| {
            Outcome::of(mljit(&folder).args(words).arg(path).args(["--entry", name, "--json"])).json(0)["value"].take()
        };
        let loops = ask(&["explain"]);
        let own = loops.as_array().unwrap().iter().filter(|each| each["line"] == line);
        let findings =
            own.flat_map(|each| each["findings"].as_array().unwrap()).filter(|it| it["pass"] == pass);
        let said: Vec<&str> = findings.map(|it| it["text"].as_str().unwrap()).collect();
        let is_done = said.iter().any(|text| text.contains(words) && !text.starts_with("not "));
        assert!(is_done, "{name} in {}: {said:?}", path.display());
        let values =
            [ask(&["run", "--max-memory", limit]), ask(&["run", "--disable", pass])].map(|it| numbers(&it));
        assert_close(&values[0], &values[1], 1e-9);
    });
}
