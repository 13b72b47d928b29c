//! Type declarations, and types as they are written.

use super::graph::{Class, TOP};
use super::scope::{AliasId, Meaning, STDLIB, Space};
use super::{Alias, Checker, Checking, Role};
use crate::ir::typed::{Case, Data, DataId, Field, Form, Parameter, Type, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Span};
use crate::support::wording::counted;
use crate::syntax::Feature;
use crate::syntax::ast::{self, Declaration, DeclarationBody, Name, Recursion};
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxHashMap, FxHashSet};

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
            Ok(*variable.or_insert_with(|| checker.graph.unknown_at(TOP + 1)))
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
            ast::Type::Named(path, arguments) => {
                let arguments = all(self, arguments)?;
                return self.expand(path, &arguments);
            }
        };
        Ok(self.graph.known(known))
    }

    fn expand(&mut self, path: &ast::Path, arguments: &[TypeId]) -> Checking<TypeId> {
        let Meaning::Type(alias) = self.lookup(Space::Type, path)? else {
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

    pub(super) fn declare_types(
        &mut self,
        recursion: Recursion,
        declarations: &[Declaration],
    ) -> Checking<()> {
        distinct("type", declarations.iter().map(|declaration| &declaration.name))?;
        let group = declarations.iter().map(|syntax| self.name_type(syntax)).collect::<Checking<Vec<_>>>()?;
        let bind = |checker: &mut Self| {
            for declared in &group {
                checker.file.scope.bind(
                    Space::Type,
                    &declared.syntax.name.text,
                    Meaning::Type(declared.alias),
                );
            }
        };
        if recursion == Recursion::Recursive {
            bind(self);
        }
        for index in aliases_in_order(declarations) {
            if let DeclarationBody::Alias(ty) = &declarations[index].body {
                self.aliases[group[index].alias].ty = Some(self.declared_type(&group[index], ty)?);
            }
        }
        for declared in &group {
            self.define_data(declared)?;
            let Alias { ty, author, .. } = self.aliases[declared.alias];
            self.meanings.types.extend(ty.map(|ty| (declared.syntax.name.span, ty, author)));
            self.check_size(declared.syntax.name.span)?;
        }
        if recursion == Recursion::Plain {
            bind(self);
        }
        self.analyse_group(&group)
    }

    fn name_type<'a>(&mut self, syntax: &'a Declaration) -> Checking<Declared<'a>> {
        distinct("type parameter", syntax.parameters.iter().filter(|name| &*name.text != "_"))?;
        let (parameters, variables): (Vec<_>, Vec<_>) =
            syntax.parameters.iter().map(|_| self.graph.parameter(Class::Any)).unzip();
        let form = match (&syntax.body, self.file.role, &*syntax.name.text) {
            (DeclarationBody::Alias(_), _, _) => None,
            (DeclarationBody::Record(_), _, _) => Some(Form::Record),
            (DeclarationBody::Variant(_), Role::Prelude, "list") => Some(Form::List),
            (DeclarationBody::Variant(_), Role::Prelude, "option") => Some(Form::Option),
            (DeclarationBody::Variant(_), _, _) => Some(Form::Variant),
        };
        let name = format!("{}{}", self.file.prefix, syntax.name);
        self.graph.spend(name.len());
        self.check_size(syntax.name.span)?;
        let data = form.map(|form| {
            self.graph.data.push(Data { name, parameters: parameters.clone(), form, cases: Vec::new() })
        });
        match form {
            Some(Form::List) => self.basic.list = data,
            Some(Form::Option) => self.basic.option = data,
            _ => {}
        }
        let ty = data.map(|data| self.graph.known(Type::Data(data, variables.clone())));
        let author = self.sources[syntax.name.span.file].author;
        Ok(Declared { syntax, alias: self.aliases.push(Alias { parameters, ty, author }), data, variables })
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
        let Some(data) = declared.data else { return Ok(()) };
        let mut field = |name: &str, mutable, ty| {
            Ok(Field { name: name.to_owned(), mutable, ty: self.declared_type(declared, ty)? })
        };
        let mut cases = Vec::new();
        let (space, names): (_, Vec<&Name>) = match &declared.syntax.body {
            DeclarationBody::Alias(_) => unreachable!("an alias declares no data"),
            DeclarationBody::Record(fields) => {
                let typed = fields.iter().map(|each| field(&each.name.text, each.mutable, &each.ty));
                cases.push(Case {
                    name: declared.syntax.name.to_string(),
                    fields: typed.collect::<Checking<_>>()?,
                });
                (Space::Field, fields.iter().map(|each| &each.name).collect())
            }
            DeclarationBody::Variant(constructors) => {
                for (name, types) in constructors {
                    let fields = types.iter().map(|ty| field("", false, ty)).collect::<Checking<_>>()?;
                    cases.push(Case { name: name.to_string(), fields });
                }
                (Space::Constructor, constructors.iter().map(|(name, _)| name).collect())
            }
        };
        distinct(if space == Space::Field { "field" } else { "constructor" }, names.iter().copied())?;
        for (position, name) in names.into_iter().enumerate() {
            if matches!(&*name.text, "[]" | "::") && self.file.role != Role::Prelude {
                return Err(Feature::ListConstructors.refuse(name.span).into());
            }
            self.members[data].insert(name.text.clone(), position);
            self.file.scope.bind(space, &name.text, Meaning::Member(data, position));
        }
        self.graph.has_empty_type |= cases.is_empty();
        self.graph.data[data].cases = cases;
        Ok(())
    }

    /// Every node of these types, once.
    fn nodes_of(&self, roots: impl Iterator<Item = TypeId>) -> Vec<&Type> {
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
            for node in self.nodes_of(fields.map(|field| field.ty)) {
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
                ast::Type::Any(_) | ast::Type::Variable(_) => {}
                ast::Type::Tuple(parts) => pending.extend(parts),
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
