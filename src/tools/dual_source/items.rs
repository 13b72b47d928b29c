//! Files, modules and types.
//!
//! A declared type that holds reals takes the type of those as one more parameter. So one
//! declaration serves the program, on duals, and the arguments and the result of `main`.
//!
//! ```text
//! type tree = Leaf of real | Node of tree * tree
//! type 'real tree = Leaf of 'real | Node of 'real tree * 'real tree
//! ```

use super::{Macro, Unit, quote};
use crate::ir::typed::{DataId, Type};
use crate::support::source::Author;
use crate::syntax::ast::{self, Declaration, DeclarationBody, Item, Module, ModuleKind};
use crate::syntax::value_name;

/// Rewritten items, last first, with the names that the macro defined among them for later use.
#[derive(Default)]
struct Structure {
    reversed: Vec<Item>,
    exports: Vec<String>,
}

impl Structure {
    fn prepend(&mut self, items: impl IntoIterator<Item = Item, IntoIter: DoubleEndedIterator>) {
        self.reversed.extend(items.into_iter().rev());
    }

    fn into_items(mut self) -> Vec<Item> {
        self.reversed.reverse();
        self.reversed
    }
}

impl Macro<'_> {
    /// A file that is loaded becomes a module. The root comes last.
    pub(super) fn own_files(&mut self, units: Vec<Unit>) -> Vec<Item> {
        let items = units.into_iter().flat_map(|unit| match &unit.module {
            None => unit.items,
            Some(module) => {
                let name = quote::name(module);
                vec![Item::Module(
                    name.clone(),
                    Module { kind: ModuleKind::Structure(unit.items), span: name.span },
                )]
            }
        });
        self.structure(items.collect()).into_items()
    }

    /// Only the copies and the walkers that are wanted, with no modules around them.
    pub(super) fn prelude_files(&mut self, units: Vec<Unit>) -> Vec<Item> {
        self.author = Author::Prelude;
        let mut output = Structure::default();
        for item in units.into_iter().flat_map(|unit| unit.items).rev() {
            match item {
                Item::Let(definition)
                    if definition.bindings.iter().any(|it| !self.needs.variables(it).is_empty()) =>
                {
                    output.prepend(self.definition(definition).into_iter().map(Item::Let));
                }
                Item::Types(_, declarations) => {
                    output.prepend(self.write_walkers(&self.declared(&declarations)))
                }
                _ => {}
            }
        }
        output.into_items()
    }

    fn structure(&mut self, items: Vec<Item>) -> Structure {
        let (mut output, wanted_outside) = (Structure::default(), self.walkers.len());
        for mut item in items.into_iter().rev() {
            match item {
                Item::Let(definition) => {
                    if let Some((entry, alias)) = self.entry_alias.clone()
                        && definition.bindings.iter().any(|it| self.needs.variables(it).contains(&entry))
                    {
                        let name = value_name(&self.program.variables[entry].name);
                        output.prepend(quote::items(&format!("let {alias} = {name}")));
                        output.exports.push(alias);
                    }
                    output.prepend(self.definition(definition).into_iter().map(Item::Let));
                    continue;
                }
                Item::Expression(ref mut expr) => self.expr(expr),
                Item::Types(_, ref mut declarations) => {
                    let group = self.declared(declarations);
                    output.prepend(self.write_walkers(&group));
                    output.exports.extend(self.walkers_of(&group).into_iter().map(|(_, _, name)| name));
                    declarations.iter_mut().for_each(|declaration| self.declaration(declaration));
                }
                Item::Module(ref name, Module { kind: ModuleKind::Structure(ref mut items), .. }) => {
                    let mut inner = self.structure(std::mem::take(items));
                    // A module's name may be hidden later, but the macro's own names never are.
                    let lifted: String =
                        inner.exports.iter().map(|it| format!("let {it} = {name}.{it}\n")).collect();
                    output.prepend(quote::items(&lifted));
                    output.exports.append(&mut inner.exports);
                    *items = inner.into_items();
                }
                Item::Exception(_)
                | Item::Module(..)
                | Item::ModuleType(..)
                | Item::Open(_)
                | Item::Include(_)
                | Item::External(..) => {}
            }
            output.reversed.push(item);
        }
        output
            .exports
            .retain(|name| !self.walkers.values().skip(wanted_outside).any(|inside| inside == name));
        output
    }

    /// The records and variants among some declarations.
    fn declared(&self, declarations: &[Declaration]) -> Vec<DataId> {
        let data = declarations.iter().filter(|it| !matches!(it.body, DeclarationBody::Alias(_)));
        data.map(|it| match self.types[self.needs.type_names[&it.name.span].0] {
            Type::Data(data, _) => data,
            _ => unreachable!("a record or a variant is a declared type"),
        })
        .collect()
    }

    fn declaration(&mut self, Declaration { name, parameters, body, .. }: &mut Declaration) {
        let mut real = self.dual_type();
        if self.needs.mentions_real(&self.types, self.needs.type_names[&name.span].0) {
            parameters.insert(0, quote::name(&self.real));
            real = ast::Type::Variable(quote::name(&self.real));
        }
        let written: Vec<_> = match body {
            DeclarationBody::Abstract => Vec::new(),
            DeclarationBody::Alias(ty) => vec![ty],
            DeclarationBody::Record(fields) => fields.iter_mut().map(|field| &mut field.ty).collect(),
            DeclarationBody::Variant(cases) => cases.iter_mut().flat_map(|(_, fields)| fields).collect(),
        };
        written.into_iter().for_each(|ty| self.replace_reals(ty, &real));
    }

    pub(super) fn annotation(&self, ty: &mut ast::Type) {
        self.replace_reals(ty, &self.dual_type());
    }

    fn dual_type(&self) -> ast::Type {
        ast::Type::Named(quote::name(&self.dual).into(), Vec::new())
    }

    fn replace_reals(&self, ty: &mut ast::Type, real: &ast::Type) {
        match ty {
            ast::Type::Any(_) | ast::Type::Variable(_) | ast::Type::Applied(..) | ast::Type::Record(_) => {}
            ast::Type::Tuple(parts) => parts.iter_mut().for_each(|part| self.replace_reals(part, real)),
            ast::Type::Arrow(_, from, to) => {
                [from, to].into_iter().for_each(|part| self.replace_reals(part, real))
            }
            ast::Type::Named(path, arguments) => {
                arguments.iter_mut().for_each(|argument| self.replace_reals(argument, real));
                let (meaning, author) = self.needs.type_names[&path.name.span];
                if author == Author::User && self.needs.mentions_real(&self.types, meaning) {
                    arguments.insert(0, real.clone());
                } else if self.types[meaning] == Type::Real {
                    *ty = real.clone();
                }
            }
        }
    }
}
