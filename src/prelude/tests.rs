//! Checks that the manual keeps up with the prelude.

use super::{MODULES, SEQUELS, UNQUALIFIED};
use crate::primitive::{Primitive, Visibility};
use crate::support::source::FileId;
use crate::syntax::ast::Item;
use crate::syntax::parse;

/// Every value that a program may name, with its module.
pub fn public_names() -> Vec<(&'static str, String)> {
    let rows = Primitive::ALL.iter().map(|it| it.row()).filter(|row| row.visibility == Visibility::Public);
    let mut names: Vec<_> = rows.map(|row| ("Stdlib", row.name.to_owned())).collect();
    for (module, text) in
        MODULES.iter().chain(SEQUELS).copied().chain(UNQUALIFIED.map(|(_, text)| ("Stdlib", text)))
    {
        for item in parse(FileId::from_u32(0), text).unwrap() {
            let defined = match &item {
                Item::Let(definition) => {
                    definition.bindings.iter().filter_map(|it| it.pattern.as_variable()).collect()
                }
                Item::External(name, _, _) => vec![name],
                _ => Vec::new(),
            };
            let offered = defined.into_iter().filter(|name| !name.text.starts_with('_'));
            names.extend(offered.map(|name| (module, name.text.to_string())));
        }
    }
    names
}

/// A name must be in code, in a table: in its module's section, or else in its module's row.
#[test]
fn the_manual_names_every_public_definition() {
    let page = include_str!("../../docs/prelude.md").replace("\\|", "|");
    let is_named = |(module, name): &(&str, String)| {
        let heading = if *module == "Stdlib" { "Unqualified names" } else { module };
        let section = page.split("\n## ").find(|section| section.starts_with(&format!("{heading}\n")));
        let start = if section.is_some() { "|".to_owned() } else { format!("| `{module}` |") };
        let rows = section.unwrap_or(&page).lines().filter(|line| line.starts_with(&start));
        rows.flat_map(|row| row.split('`').skip(1).step_by(2))
            .flat_map(str::split_whitespace)
            .any(|word| word == name)
    };
    let missing: Vec<_> = public_names().into_iter().filter(|name| !is_named(name)).collect();
    assert!(missing.is_empty(), "docs/prelude.md lacks {missing:?}");
}
