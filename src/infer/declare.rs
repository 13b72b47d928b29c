//! Type declarations, and types as they are written.

use super::graph::{Class, Privacy, Scheme, TOP};
use super::scope::{AliasId, Meaning, ModuleId, STDLIB, Space};
use super::{Alias, Checker, Checking, Role};
use crate::ir::typed::{Case, DataId, Field, Form, Parameter, Type, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Span};
use crate::support::wording::counted;
use crate::syntax::Feature;
use crate::syntax::ast::{self, Declaration, DeclarationBody, Name, Recursion};
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::rc::Rc;

/// Gives the type that a variable, or `_`, stands for.
pub type Variables<'a, 'c> = &'a mut dyn FnMut(&mut Checker<'c>, Option<&Name>, Span) -> Checking<TypeId>;

/// One declaration of a group, once it has its name.
struct Declared<'a> {
    syntax: &'a Declaration,
    alias: AliasId,
    data: Option<DataId>,
    /// What stands for each parameter.
    variables: Vec<TypeId>,
}

impl<'c> Checker<'c> {
    pub(super) fn declare_basic_types(&mut self) {
        let (element, variable) = self.graph.parameter(Class::Any);
        let (array, basic) = (self.graph.known(Type::Array(variable)), &self.basic);
        let plain = [
            ("int", basic.int),
            ("real", basic.real),
            ("float", basic.real),
            ("bool", basic.bool),
            ("string", basic.string),
            ("unit", basic.unit),
        ];
        let all = plain
            .into_iter()
            .chain(basic.wrapped.all())
            .map(|(name, ty)| (name, Vec::new(), ty))
            .chain([("array", vec![element], array)]);
        for (name, parameters, ty) in all {
            let alias = self.aliases.push(Alias { parameters, ty: Some(ty), author: Author::Prelude });
            self.modules[STDLIB].bind(Space::Type, &name.into(), Meaning::Type(alias));
        }
    }

    /// As in OCaml, a variable is an unknown that the whole top-level definition shares.
    pub(super) fn annotation(&mut self, ty: &ast::Type) -> Checking<TypeId> {
        self.written_type(ty, &mut |checker, name, _| {
            let Some(name) = name else { return Ok(checker.graph.unknown()) };
            let variable = checker.file.type_variables.entry(name.text.clone());
            Ok(*variable.or_insert_with(|| checker.graph.unknown_at(TOP + checker.file.floor + 1)))
        })
    }

    pub(super) fn written_type(&mut self, ty: &ast::Type, variables: Variables<'_, 'c>) -> Checking<TypeId> {
        let mut all = |checker: &mut Self, types: &[ast::Type]| -> Checking<Vec<TypeId>> {
            types.iter().map(|ty| checker.written_type(ty, variables)).collect()
        };
        let known = match ty {
            ast::Type::Any(span) => return variables(self, None, *span),
            ast::Type::Variable(name) => return variables(self, Some(name), name.span),
            ast::Type::Tuple(parts) => Type::Tuple(all(self, parts)?),
            ast::Type::Arrow(label, from, to) => {
                let (mut from, to) = (self.written_type(from, variables)?, self.written_type(to, variables)?);
                if label.is_optional() {
                    from = self.option_of(from);
                }
                return Ok(self.graph.labelled_arrow(label, from, to));
            }
            // One `_` stands for all the arguments.
            ast::Type::Named(path, arguments) if matches!(arguments[..], [ast::Type::Any(_)]) => {
                let Meaning::Type(alias) = self.lookup(Space::Type, path)? else {
                    unreachable!("a type name means a type")
                };
                let arguments =
                    all(self, &vec![arguments[0].clone(); self.aliases[alias].parameters.len().max(1)])?;
                return self.expand(None, path, &arguments);
            }
            ast::Type::Named(path, arguments) => {
                let arguments = all(self, arguments)?;
                return self.expand(None, path, &arguments);
            }
            ast::Type::Applied(module, path, arguments) => {
                let (arguments, module) = (all(self, arguments)?, self.static_module(module)?);
                return self.expand(Some(module), path, &arguments);
            }
            ast::Type::Record(fields) => {
                let error =
                    Diagnostic::new(Kind::Unsupported, fields[0].name.span, "this record needs a name");
                return Err(error.with_hint("declare it as a type of its own").into());
            }
        };
        Ok(self.graph.known(known))
    }

    fn expand(
        &mut self,
        module: Option<ModuleId>,
        path: &ast::Path,
        arguments: &[TypeId],
    ) -> Checking<TypeId> {
        let Meaning::Type(alias) = self.lookup_within(module, Space::Type, path)? else {
            unreachable!("a type name means a type")
        };
        let Alias { parameters, ty, author } = &self.aliases[alias];
        let error = |message: String| Diagnostic::new(Kind::Type, path.span(), message);
        if parameters.len() != arguments.len() {
            let takes = counted(parameters.len(), "argument");
            return Err(
                error(format!("the type `{path}` takes {takes}, but is given {}", arguments.len())).into()
            );
        }
        let Some(ty) = *ty else {
            let hint = "a recursive type needs a constructor or a record in its cycle";
            return Err(error(format!("the alias `{path}` is defined in terms of itself"))
                .with_hint(hint)
                .into());
        };
        self.meanings.types.push((path.name.span, ty, *author));
        Ok(self.graph.instantiate(ty, parameters, arguments))
    }

    /// Gives each name with its meaning, those of inline records too.
    pub(super) fn declare_types(
        &mut self,
        recursion: Recursion,
        declarations: &[Declaration],
    ) -> Checking<Vec<(Name, AliasId)>> {
        let declarations = &*self.with_inline_records(declarations);
        distinct("type", declarations.iter().map(|declaration| &declaration.name))?;
        let group = declarations.iter().map(|syntax| self.name_type(syntax)).collect::<Checking<Vec<_>>>()?;
        let bind = |checker: &mut Self, is_early: bool| {
            for Declared { syntax: Declaration { name, .. }, alias, .. } in &group {
                if is_early == (recursion == Recursion::Recursive || is_inline_record(&name.text)) {
                    checker.file.scope.bind(Space::Type, &name.text, Meaning::Type(*alias));
                }
            }
        };
        bind(self, true);
        for index in aliases_in_order(declarations) {
            if let (DeclarationBody::Alias(ty), None) = (&declarations[index].body, group[index].data) {
                self.aliases[group[index].alias].ty = Some(self.declared_type(&group[index], ty)?);
            }
        }
        for declared in &group {
            self.define_data(declared)?;
            let Alias { ty, author, .. } = self.aliases[declared.alias];
            self.meanings.types.extend(ty.map(|ty| (declared.syntax.name.span, ty, author)));
            self.check_size(declared.syntax.name.span)?;
        }
        bind(self, false);
        self.analyse_group(&group)?;
        group.iter().try_for_each(|declared| self.restate_type(declared))?;
        Ok(group.iter().map(|declared| (declared.syntax.name.clone(), declared.alias)).collect())
    }

    /// `A of { x : int }` is given a record of its own, named `t.A`, whose fields only its type finds.
    fn with_inline_records<'a>(&mut self, declarations: &'a [Declaration]) -> Cow<'a, [Declaration]> {
        let mut all = Cow::Borrowed(declarations);
        for (index, Declaration { name: owner, parameters, body, .. }) in declarations.iter().enumerate() {
            let DeclarationBody::Variant(cases) = body else { continue };
            for (case, (constructor, types)) in cases.iter().enumerate() {
                let [ast::Type::Record(fields)] = &types[..] else { continue };
                self.note_elaborated(constructor.span, "inline records");
                let name = Name { text: format!("{owner}.{constructor}").into(), span: constructor.span };
                let parameters: Vec<_> =
                    parameters.iter().filter(|name| &*name.text != "_").cloned().collect();
                let arguments = parameters.iter().cloned().map(ast::Type::Variable).collect();
                if let DeclarationBody::Variant(cases) = &mut all.to_mut()[index].body {
                    cases[case].1 = vec![ast::Type::Named(name.clone().into(), arguments)];
                }
                let (body, is_private) =
                    (DeclarationBody::Record(fields.clone()), declarations[index].is_private);
                all.to_mut().push(Declaration { name, parameters, body, is_private, restated: None });
            }
        }
        all
    }

    /// Checks the last part of `type t = M.t = A | B`, and brings those names into sight.
    fn restate_type(&mut self, Declared { syntax, alias, .. }: &Declared) -> Checking<()> {
        let Some(body) = syntax.restated.clone() else { return Ok(()) };
        self.note_elaborated(syntax.name.span, "re-exported types");
        let copy = Declaration { body, restated: None, ..(*syntax).clone() };
        let copy = self.name_type(&copy)?;
        self.define_cases(&copy)?;
        let arguments: Vec<_> = copy.variables.iter().map(|_| self.graph.unknown()).collect();
        let [original, copy] =
            [*alias, copy.alias].map(|alias| self.graph.apply(&self.scheme(alias), &arguments));
        if let Some(difference) = self.difference(original, copy, &FxHashMap::default()) {
            let message = format!(
                "`{}` is not declared as `{}` is: {difference}",
                syntax.name,
                self.show([original])[0]
            );
            return Err(Diagnostic::new(Kind::Type, syntax.name.span, message).into());
        }
        self.members_of(original)
            .into_iter()
            .for_each(|(space, name, it)| self.file.scope.bind(space, &name, it));
        Ok(())
    }

    pub(super) fn scheme(&self, alias: AliasId) -> Scheme {
        let Alias { parameters, ty, .. } = &self.aliases[alias];
        Scheme { parameters: parameters.clone(), ty: ty.expect("its declaration has been read") }
    }

    /// What `with type` gives for the type `name`.
    pub(super) fn constrained_type(
        &mut self,
        name: &Name,
        parameters: &[Name],
        ty: &ast::Type,
    ) -> Checking<Scheme> {
        let (name, parameters, body) =
            (name.clone(), parameters.to_vec(), DeclarationBody::Alias(ty.clone()));
        let syntax = Declaration { name, parameters, body, is_private: false, restated: None };
        let declared = self.name_type(&syntax)?;
        self.aliases[declared.alias].ty = Some(self.declared_type(&declared, ty)?);
        Ok(self.scheme(declared.alias))
    }

    /// The constructors or the fields that come into sight with a type.
    pub(super) fn members_of(&self, ty: TypeId) -> Vec<(Space, Rc<str>, Meaning)> {
        let Some(id) = self.graph.declared(ty) else { return Vec::new() };
        let space = if self.graph.data[id].form == Form::Record { Space::Field } else { Space::Constructor };
        let mut members: Vec<_> = self.members[id].iter().collect();
        members.sort_by_key(|(_, position)| **position);
        members
            .into_iter()
            .map(|(name, &position)| (space, name.clone(), Meaning::Member(id, position)))
            .collect()
    }

    fn name_type<'a>(&mut self, syntax: &'a Declaration) -> Checking<Declared<'a>> {
        distinct("type parameter", syntax.parameters.iter().filter(|name| &*name.text != "_"))?;
        let (parameters, variables): (Vec<_>, Vec<_>) =
            syntax.parameters.iter().map(|_| self.graph.parameter(Class::Any)).unzip();
        let form = match (&syntax.body, self.file.role, &*syntax.name.text) {
            (DeclarationBody::Alias(_), _, _) if !syntax.is_private => None,
            (DeclarationBody::Record(_), _, _) => Some(Form::Record),
            (DeclarationBody::Variant(_), Role::Prelude, "list") if self.basic.list.is_none() => {
                Some(Form::List)
            }
            (DeclarationBody::Variant(_), Role::Prelude, "option") if self.basic.option.is_none() => {
                Some(Form::Option)
            }
            // Nothing can make a value of a structure's abstract type, so it is an empty variant.
            (DeclarationBody::Variant(_) | DeclarationBody::Abstract | DeclarationBody::Alias(_), _, _) => {
                Some(Form::Variant)
            }
        };
        let name = format!("{}{}", self.file.prefix, syntax.name);
        self.graph.spend(name.len());
        self.check_size(syntax.name.span)?;
        let (data, ty) = form.map(|form| self.new_data(name, &parameters, form)).unzip();
        match form {
            Some(Form::List) => self.basic.list = data,
            Some(Form::Option) => self.basic.option = data,
            _ => {}
        }
        let author = self.sources[syntax.name.span.file].author;
        let alias = self.aliases.push(Alias { parameters, ty, author });
        data.into_iter().for_each(|data| self.linker.declarations[data] = Some(alias));
        Ok(Declared { syntax, alias, data, variables })
    }

    fn declared_type(&mut self, declared: &Declared, ty: &ast::Type) -> Checking<TypeId> {
        let Declaration { name: owner, parameters, .. } = declared.syntax;
        self.written_type(ty, &mut |_, name, span| {
            let position =
                name.and_then(|name| parameters.iter().position(|parameter| parameter.text == name.text));
            position.map(|position| declared.variables[position]).ok_or_else(|| {
                let message = format!(
                    "`{}` is not a parameter of the type `{owner}`",
                    name.map_or("_", |name| &name.text)
                );
                Diagnostic::new(Kind::Type, span, message).into()
            })
        })
    }

    fn define_data(&mut self, declared: &Declared) -> Checking<()> {
        let (Some(data), Declaration { name, body, is_private, .. }) = (declared.data, declared.syntax)
        else {
            return Ok(());
        };
        if *is_private {
            self.note_elaborated(name.span, "private types");
            self.graph.privacy.insert(data, Privacy::Members);
        }
        if let DeclarationBody::Alias(ty) = body {
            let ty = self.declared_type(declared, ty)?;
            let ty = self.closed(data, ty);
            self.graph.privacy.insert(data, Privacy::Abbreviation(ty));
            self.represent(data, ty);
            return Ok(());
        }
        let names = self.define_cases(declared)?;
        let space =
            if self.graph.data[data].form == Form::Record { Space::Field } else { Space::Constructor };
        for (position, member) in names.into_iter().enumerate().filter(|_| !is_inline_record(&name.text)) {
            if matches!(&*member.text, "[]" | "::") && self.file.role != Role::Prelude {
                return Err(Feature::ListConstructors.refuse(member.span).into());
            }
            self.file.scope.bind(space, &member.text, Meaning::Member(data, position));
        }
        Ok(())
    }

    /// Gives the names of its constructors or fields.
    fn define_cases<'a>(&mut self, declared: &Declared<'a>) -> Checking<Vec<&'a Name>> {
        let Some(data) = declared.data else { return Ok(Vec::new()) };
        let mut field = |name: &str, mutable, ty| {
            let ty = self.declared_type(declared, ty)?;
            Ok(Field { name: name.to_owned(), mutable, ty: self.closed(data, ty) })
        };
        let mut cases = Vec::new();
        let (noun, names): (_, Vec<&Name>) = match &declared.syntax.body {
            DeclarationBody::Alias(_) | DeclarationBody::Abstract => ("", Vec::new()),
            DeclarationBody::Record(fields) => {
                let typed = fields.iter().map(|each| field(&each.name.text, each.mutable, &each.ty));
                cases.push(Case {
                    name: declared.syntax.name.to_string(),
                    fields: typed.collect::<Checking<_>>()?,
                });
                ("field", fields.iter().map(|each| &each.name).collect())
            }
            DeclarationBody::Variant(constructors) => {
                for (name, types) in constructors {
                    let fields = types.iter().map(|ty| field("", false, ty)).collect::<Checking<_>>()?;
                    cases.push(Case { name: name.to_string(), fields });
                }
                ("constructor", constructors.iter().map(|(name, _)| name).collect())
            }
        };
        distinct(noun, names.iter().copied())?;
        self.members[data]
            .extend(names.iter().enumerate().map(|(position, name)| (name.text.clone(), position)));
        self.graph.has_empty_type |= cases.is_empty();
        self.graph.data[data].cases = cases;
        Ok(names)
    }

    /// Every node of these types, once.
    pub(super) fn nodes_of(&self, roots: impl Iterator<Item = TypeId>) -> Vec<&Type> {
        let (mut pending, mut seen, mut nodes) =
            (roots.collect::<Vec<_>>(), FxHashSet::default(), Vec::new());
        while let Some(ty) = pending.pop() {
            if let Some(known) = self.graph.head(ty).filter(|_| seen.insert(ty)) {
                pending.extend(known.components());
                nodes.push(known);
            }
        }
        nodes
    }

    /// Finds which types of a group hold functions, and refuses one with infinitely many instances:
    /// one whose parameter comes back to itself inside a larger type.
    fn analyse_group(&mut self, group: &[Declared]) -> Checking<()> {
        let mut holders = Vec::new();
        let mut users: FxHashMap<DataId, Vec<DataId>> = FxHashMap::default();
        let mut flow = DiGraphMap::<Parameter, ()>::new();
        let mut growing = Vec::new();
        for (declared, data) in group.iter().filter_map(|declared| Some((declared, declared.data?))) {
            let fields = self.graph.data[data].cases.iter().flat_map(|case| &case.fields);
            let representation = self.graph.representations.get(&data).copied();
            for node in self.nodes_of(fields.map(|field| field.ty).chain(representation)) {
                let Type::Data(used, arguments) = node else {
                    holders.extend(matches!(node, Type::Arrow(_, _)).then_some(data));
                    continue;
                };
                holders.extend(self.graph.holds_function.contains(*used).then_some(data));
                users.entry(*used).or_default().push(data);
                for (&argument, &to) in arguments.iter().zip(&self.graph.data[*used].parameters) {
                    let inside = self.nodes_of([argument].into_iter());
                    for part in &inside {
                        if let &&Type::Parameter(from) = part {
                            flow.add_edge(from, to, ());
                            growing.extend((inside.len() > 1).then_some((from, to, &declared.syntax.name)));
                        }
                    }
                }
            }
        }
        while let Some(data) = holders.pop() {
            self.graph.holds_function.insert(data);
            holders.extend(users.remove(&data).unwrap_or_default());
        }
        let cycles = kosaraju_scc(&flow).into_iter().enumerate();
        let cycle: FxHashMap<_, _> =
            cycles.flat_map(|(index, all)| all.into_iter().map(move |one| (one, index))).collect();
        growing.iter().find(|(from, to, _)| cycle[from] == cycle[to]).map_or(Ok(()), |(_, _, name)| {
            let message = format!(
                "mljit does not support polymorphic recursion, and `{name}` recurs at ever larger arguments"
            );
            Err(Diagnostic::new(Kind::Unsupported, name.span, message).into())
        })
    }
}

pub fn is_inline_record(name: &str) -> bool {
    name.contains('.')
}

/// The positions in a group, each alias after those that it mentions unless they form a cycle.
fn aliases_in_order(declarations: &[Declaration]) -> Vec<usize> {
    let positions: FxHashMap<_, _> =
        declarations.iter().enumerate().map(|(index, each)| (&each.name.text, index)).collect();
    let mut mentions = DiGraphMap::<usize, ()>::new();
    for (index, declaration) in declarations.iter().enumerate() {
        let DeclarationBody::Alias(body) = &declaration.body else { continue };
        mentions.add_node(index);
        let mut pending = vec![body];
        while let Some(ty) = pending.pop() {
            match ty {
                ast::Type::Any(_) | ast::Type::Variable(_) | ast::Type::Record(_) => {}
                ast::Type::Tuple(parts) | ast::Type::Applied(_, _, parts) => pending.extend(parts),
                ast::Type::Arrow(_, from, to) => pending.extend([&**from, to]),
                ast::Type::Named(path, arguments) => {
                    if let Some(&mentioned) =
                        positions.get(&path.name.text).filter(|_| path.modules.is_empty())
                    {
                        mentions.add_edge(index, mentioned, ());
                    }
                    pending.extend(arguments);
                }
            }
        }
    }
    kosaraju_scc(&mentions).concat()
}

/// Refuses the second of two equal names.
pub fn distinct<'a>(noun: &str, names: impl Iterator<Item = &'a Name>) -> Checking<()> {
    let mut seen = FxHashMap::default();
    for name in names {
        if let Some(first) = seen.insert(&name.text, name.span) {
            let error = Diagnostic::new(Kind::Type, name.span, format!("the {noun} `{name}` appears twice"));
            return Err(error.with_related(first, "it first appears here").into());
        }
    }
    Ok(())
}
