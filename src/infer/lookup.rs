//! Resolves names, and explains those that mean nothing.

use super::files::file_name;
use super::scope::{Meaning, ModuleId, STDLIB, Scope, Space};
use super::traps::foreign_spelling;
use super::{Checker, Checking};
use crate::ir::typed::{DataId, Form, TypeId};
use crate::prelude;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::wording::lowercase_hint;
use crate::syntax::Feature;
use crate::syntax::ast::{Name, Path};

/// The modules of OCaml's library that the prelude lacks.
const ABSENT_MODULES: &str = "\
    Arg Bigarray Domain Ephemeron Filename Lexing Marshal MoreLabels Mutex Obj Str Stream Thread Unix Weak";

/// The values of OCaml's `Stdlib` that the prelude lacks.
const ABSENT_VALUES: &str = "\
    in_channel_length input_value open_in open_in_bin open_in_gen open_out open_out_bin open_out_gen \
    output_value seek_in seek_out";

impl Space {
    pub fn noun(self) -> &'static str {
        match self {
            Space::Value => "name",
            Space::Constructor => "constructor",
            Space::Field => "field",
            Space::Type => "type",
            Space::Module => "module",
            Space::Signature => "module type",
        }
    }
}

impl Checker<'_> {
    /// Where a name is sought: in the module that qualifies it, or else in all that is in sight.
    fn scopes(&self, module: Option<ModuleId>) -> impl Iterator<Item = &Scope> {
        module
            .is_none()
            .then_some(&self.file.scope)
            .into_iter()
            .chain([&self.modules[module.unwrap_or(STDLIB)]])
    }

    pub(super) fn meanings(
        &self,
        module: Option<ModuleId>,
        space: Space,
        name: &Name,
    ) -> impl Iterator<Item = Meaning> {
        self.scopes(module).flat_map(move |scope| scope.meanings(space, &name.text))
    }

    fn qualifier(&mut self, path: &Path) -> Checking<Option<ModuleId>> {
        self.qualifier_within(None, path)
    }

    fn qualifier_within(&mut self, outermost: Option<ModuleId>, path: &Path) -> Checking<Option<ModuleId>> {
        (0..path.modules.len()).try_fold(outermost, |outer, depth| {
            self.submodule(outer, &path.modules[..depth], &path.modules[depth]).map(Some)
        })
    }

    fn submodule(&mut self, outer: Option<ModuleId>, qualifiers: &[Name], name: &Name) -> Checking<ModuleId> {
        if let Some(outer) = outer.filter(|&outer| outer != STDLIB) {
            self.seek_in_sequel(Some(outer), Space::Module, name);
        }
        if let Some(Meaning::Module(module)) = self.meanings(outer, Space::Module, name).next() {
            return Ok(module);
        }
        let file = match outer {
            None => self.file_module(name)?,
            Some(STDLIB) => self.prelude_module(name)?,
            Some(_) => None,
        };
        file.ok_or_else(|| {
            self.unknown(outer, Space::Module, &Path { modules: qualifiers.to_vec(), name: name.clone() })
        })
    }

    pub(super) fn module(&mut self, path: &Path) -> Checking<ModuleId> {
        let outer = self.qualifier(path)?;
        self.submodule(outer, &path.modules, &path.name)
    }

    pub(super) fn lookup(&mut self, space: Space, path: &Path) -> Checking<Meaning> {
        self.lookup_within(None, space, path)
    }

    /// The same, for a path that starts inside `outermost` if that is given.
    pub(super) fn lookup_within(
        &mut self,
        outermost: Option<ModuleId>,
        space: Space,
        path: &Path,
    ) -> Checking<Meaning> {
        let module = self.qualifier_within(outermost, path)?;
        if space == Space::Type
            && &*path.name.text == "lazy_t"
            && self.meanings(module, space, &path.name).next().is_none()
        {
            return self.lazy_meaning(Space::Type, "t", path.span());
        }
        self.seek_in_sequel(module, space, &path.name);
        self.meanings(module, space, &path.name).next().ok_or_else(|| self.unknown(module, space, path))
    }

    fn seek_in_sequel(&mut self, module: Option<ModuleId>, space: Space, name: &Name) {
        if self.meanings(module, space, name).next().is_none() {
            self.add_sequel(module.unwrap_or(STDLIB));
        }
    }

    /// A constructor or a field. It belongs to `ty` if that is known to have one of this name, and
    /// otherwise to the latest type that `suits`, or failing that to the latest of all.
    pub(super) fn member(
        &mut self,
        space: Space,
        path: &Path,
        ty: TypeId,
        suits: &dyn Fn(&Self, DataId) -> bool,
    ) -> Checking<(DataId, usize)> {
        // The prelude declares all its types in `Stdlib`, and OCaml programs say `Either.Left`.
        let module = self.qualifier(path)?.map(|module| {
            self.seek_in_sequel(Some(module), space, &path.name);
            let is_own = self.meanings(Some(module), space, &path.name).next().is_some();
            if self.is_prelude(module) && !is_own { STDLIB } else { module }
        });
        let is_record = |&data: &DataId| self.graph.data[data].form == Form::Record;
        let known = self.graph.declared(ty).filter(|data| is_record(data) == (space == Space::Field));
        // Exceptions may share a name, so only the scope can tell which is meant.
        let wants_exception = known == Some(DataId::exception());
        let known = known.filter(|_| !wants_exception);
        let suits =
            |this: &Self, data| if wants_exception { data == DataId::exception() } else { suits(this, data) };
        if let Some(data) = known
            && let Some(&position) = self.members[data].get(&path.name.text)
        {
            return Ok((data, position));
        }
        self.seek_in_sequel(module, space, &path.name);
        let candidates = || {
            self.meanings(module, space, &path.name).filter_map(|meaning| match meaning {
                Meaning::Member(data, position) => Some((data, position)),
                _ => None,
            })
        };
        let mut tried = 0;
        let suited = candidates().inspect(|_| tried += 1).find(|&(data, _)| suits(self, data));
        let member = suited.or_else(|| candidates().next());
        self.graph.spend(tried);
        match (member, known) {
            (Some(member), _) => Ok(member),
            (None, Some(data)) => Err(self.no_such_member(space, data, &path.name)),
            (None, None) => Err(self.unknown(module, space, path)),
        }
    }

    pub(super) fn no_such_member(&self, space: Space, data: DataId, name: &Name) -> Box<Diagnostic> {
        let message = format!("the type `{}` has no {} `{name}`", self.graph.data[data].name, space.noun());
        let hint = suggestion(name, self.members[data].keys().map(|member| &**member));
        Diagnostic { hint, ..Diagnostic::new(Kind::Type, name.span, message) }.into()
    }

    fn unknown(&self, module: Option<ModuleId>, space: Space, path: &Path) -> Box<Diagnostic> {
        let name = &path.name;
        if let Some((module, last)) = module.zip(path.modules.last())
            && self.is_functor(module)
        {
            return self.unapplied(last.span);
        }
        let is_in_prelude = module.is_some_and(|module| self.is_prelude(module));
        if let Some(error) = absent(space, name).filter(|_| module.is_none_or(|module| module == STDLIB)) {
            return error.into();
        }
        let (kind, message) = match path.modules.last() {
            Some(last) if is_in_prelude => (Kind::Unsupported, format!("mljit's `{last}` has no `{name}`")),
            Some(last) => (
                Kind::Type,
                format!("the module `{last}` has no {} `{name}`", space.noun().replace("name", "value")),
            ),
            None => (Kind::Type, format!("unknown {} `{name}`", space.noun())),
        };
        let names = self.scopes(module).flat_map(Scope::entries).filter(|entry| entry.0 == space);
        let files = prelude::module_names().filter(|_| space == Space::Module);
        let similar =
            suggestion(name, names.map(|entry| &**entry.1).chain(files.map(|name| -> &str { name })));
        let kind = if similar.is_some() { Kind::Type } else { kind };
        let hint = match path.modules.last() {
            None => self.whereabouts(space, name, similar),
            Some(last) if !is_in_prelude && prelude::module_names().any(|own| own == &*last.text) => similar
                .or_else(|| Some(format!("your own `{last}` hides the prelude's, which is `Stdlib.{last}`"))),
            Some(_) => similar,
        };
        Diagnostic { hint, ..Diagnostic::new(kind, path.span(), message) }.into()
    }

    fn is_prelude(&self, module: ModuleId) -> bool {
        module == STDLIB
            || self.files.iter().any(|(key, found)| *found == Some(module) && key.starts_with('<'))
    }

    /// The best guess at what an unqualified name was meant to be.
    fn whereabouts(&self, space: Space, name: &Name, similar: Option<String>) -> Option<String> {
        if space == Space::Value && self.file.defining.contains(&name.text) {
            return Some(format!("for `{name}` to call itself, define it with `let rec`"));
        }
        let owner = self.file.scope.entries().find_map(|(_, owner, meaning)| match meaning {
            Meaning::Module(module) => self.modules[module].meanings(space, &name.text).next().map(|_| owner),
            _ => None,
        });
        let no_file =
            || (space == Space::Module).then(|| format!("no file `{}` was found either", file_name(name)));
        let variable = || (space == Space::Constructor).then(|| lowercase_hint(&name.text));
        let qualified = owner.map(|owner| format!("did you mean `{owner}.{name}`?"));
        qualified.or_else(|| foreign_spelling(&name.text)).or(similar).or_else(no_file).or_else(variable)
    }
}

/// The error for a name that OCaml has and mljit does not.
fn absent(space: Space, name: &Name) -> Option<Diagnostic> {
    let is_among = |names: &str| names.split_whitespace().any(|found| found == &*name.text);
    let feature = match (space, &*name.text) {
        (Space::Type, "nativeint") | (Space::Module, "Nativeint") => Feature::NativeInts,
        (Space::Module, _) if is_among(ABSENT_MODULES) => {
            let modules = prelude::module_names().collect::<Vec<_>>().join(", ");
            let error = Diagnostic::new(
                Kind::Unsupported,
                name.span,
                format!("mljit does not have OCaml's `{name}` module"),
            );
            return Some(error.with_hint(format!("the prelude has {modules}")));
        }
        (Space::Value, _) if is_among(ABSENT_VALUES) => {
            return Some(Diagnostic::new(
                Kind::Unsupported,
                name.span,
                format!("mljit does not have OCaml's `{name}`"),
            ));
        }
        _ => return None,
    };
    Some(feature.refuse(name.span))
}

/// Names the candidate that is most like `name`, if it is near enough to be a slip of the fingers.
pub fn suggestion<'a>(name: &Name, candidates: impl Iterator<Item = &'a str>) -> Option<String> {
    let length = name.text.len();
    let furthest = (length / 3).min(2);
    let candidates =
        candidates.filter(|candidate| length < 100 && candidate.len().abs_diff(length) <= furthest);
    let (distance, best) =
        candidates.map(|candidate| (strsim::osa_distance(candidate, &name.text), candidate)).min()?;
    (distance <= furthest).then(|| format!("did you mean `{best}`?"))
}
