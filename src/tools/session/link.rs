//! Makes the program for one phrase.
//!
//! ```text
//! let r = ref 0                   let r = r'                                  earlier items
//! let c = counter ()              let c = c'
//!                                 let code n () = incr n; !n                  that of closures
//! let x = c () + !r               let x = c () + !r                           the phrase
//!                                 entry r' c' = (r, c, x, x, code)
//! ```

use super::graph::{Group, Purpose};
use super::uses::is_code;
use crate::ir::typed::carried::{Code, HeldCase, Holding, HoldingId, Incoming};
use crate::ir::typed::{Binding, DataId, Entry, Expr, ExprKind, Program, Type, TypeId, Types, Var, Variable};
use crate::support::source::Span;
use cranelift_entity::{EntityRef, EntitySet};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::Arc;

/// What a phrase's program is to be made from.
pub struct Request<'a> {
    /// Where the phrase's items start.
    pub first_item: usize,
    /// The earlier variables that they can reach.
    pub needed: &'a EntitySet<Var>,
    /// The values of those that are not code.
    pub given: &'a [&'a Group],
    pub weak: &'a [(DataId, Var)],
    pub shown: &'a [Var],
}

/// A phrase's program, ready for the pipeline.
pub struct Linked {
    pub program: Program,
    pub entry: Entry,
    pub incoming: Arc<Incoming>,
    /// What the entry's result starts with.
    pub results: Vec<(Var, Purpose)>,
}

struct Linker {
    program: Program,
    /// What each weak type has become. See Note [Weak types].
    weak: FxHashMap<DataId, TypeId>,
    /// The types of earlier programs, in this one.
    types: FxHashMap<(*const Types, TypeId), TypeId>,
    incoming: Incoming,
    codes: IndexMap<*const Code, Arc<Code>, FxBuildHasher>,
}

/// Keeps only those of the earlier items that are code and are needed.
pub fn link(mut program: Program, Request { first_item, needed, given, weak, shown }: Request) -> Linked {
    let latest = program.items.split_off(first_item);
    let earlier = std::mem::take(&mut program.items);
    let weak = weak.iter().map(|&(data, var)| (data, program.variables[var].ty)).collect();
    let (types, incoming, codes) = Default::default();
    let mut linker = Linker { program, weak, types, incoming, codes };

    given.iter().for_each(|group| linker.admit(group));
    let mut kept: Vec<Var> = given.iter().flat_map(|group| &group.roots).map(|root| root.var).collect();
    let variables = &mut linker.program.variables;
    let parameters: Vec<Var> = kept.iter().map(|&var| variables.push(variables[var].clone())).collect();
    for (&var, &parameter) in kept.iter().zip(&parameters) {
        let value = linker.mention(parameter);
        linker.program.items.push(Binding::Let(var, value));
    }
    let is_used =
        |item: &Binding| is_code(&linker.program, item) && item.variables().any(|var| needed.contains(var));
    let used: Vec<Binding> = earlier.into_iter().filter(is_used).collect();
    linker.program.items.extend(used);
    for code in std::mem::take(&mut linker.codes).into_values() {
        let var = linker.define(&code);
        linker.incoming.functions.push((code, var));
    }
    kept.extend(latest.iter().filter(|item| !is_code(&linker.program, item)).flat_map(Binding::variables));
    linker.program.items.extend(latest);

    let kept = kept.into_iter().map(|var| (var, Purpose::Keep));
    let results: Vec<_> = kept.chain(shown.iter().map(|&var| (var, Purpose::Show))).collect();
    let incoming = Arc::new(std::mem::take(&mut linker.incoming));
    let mentioned = results.iter().map(|result| result.0).chain(incoming.functions.iter().map(|it| it.1));
    let fields: Vec<Expr> = mentioned.map(|var| linker.mention(var)).collect();
    let ty = linker.program.types.intern(Type::Tuple(fields.iter().map(|field| field.ty).collect()));
    let body = Expr { kind: ExprKind::Construct { case: 0, fields }, ty, span: Span::nowhere() };
    let entry = Entry { parameters, body, incoming: Some(incoming.clone()) };
    Linked { program: linker.program, entry, incoming, results }
}

impl Linker {
    /// With `real` for any type parameters.
    fn mention(&mut self, var: Var) -> Expr {
        let (types, variable) = (&mut self.program.types, &self.program.variables[var]);
        let real = types.intern(Type::Real);
        let ty = types.substitute_with(variable.ty, &|_| Some(real));
        Expr { kind: ExprKind::Var(var, vec![real; variable.generic.len()]), ty, span: Span::nowhere() }
    }

    fn ty(&mut self, types: &Types, ty: TypeId) -> TypeId {
        if let Some(&known) = self.types.get(&(types, ty)) {
            return known;
        }
        let new = match &types[ty] {
            Type::Data(data, _) if let Some(&decided) = self.weak.get(data) => decided,
            old => {
                let new = old.map(|part| self.ty(types, part));
                self.program.types.intern(new)
            }
        };
        self.types.insert((types, ty), new);
        new
    }

    /// Adds the holdings of a group's values, and notes the code of its closures.
    fn admit(&mut self, group: &Group) {
        let (reached, base) = (group.holdings(), self.incoming.holdings.len());
        let moved =
            |id: &HoldingId| HoldingId::new(base + reached.get_index_of(id).expect("every part is reached"));
        for &id in &reached {
            let Holding { ty, is_static, cases } = &group.legend.holdings[id];
            let codes = cases.iter().flatten().filter_map(|case| case.code.clone());
            self.codes.extend(codes.map(|code| (Arc::as_ptr(&code), code)));
            let case = |case: &HeldCase| HeldCase {
                code: case.code.clone(),
                parts: case.parts.iter().map(moved).collect(),
            };
            let cases = cases.iter().map(|held| held.as_ref().map(case)).collect();
            let ty = self.ty(&group.legend.types, *ty);
            self.incoming.holdings.push(Holding { ty, is_static: *is_static, cases });
        }
        self.incoming.parameters.extend(group.roots.iter().map(|root| moved(&root.holding)));
    }

    /// Makes code into a top-level function.
    fn define(&mut self, code: &Code) -> Var {
        let base = self.program.variables.len();
        for variable in code.variables.values() {
            let ty = self.ty(&code.types, variable.ty);
            self.program.variables.push(Variable { ty, ..variable.clone() });
        }
        let mut body = code.body.clone();
        self.relocate(&mut body, code, base);
        let parameters: Vec<Var> = code.parameters.iter().map(|var| Var::new(base + var.index())).collect();
        let Program { types, variables, items } = &mut self.program;
        let ty = parameters
            .iter()
            .rfold(body.ty, |result, &var| types.intern(Type::Arrow(variables[var].ty, result)));
        let var = variables.push(Variable { name: code.name.clone(), generic: Vec::new(), ty });
        items.push(Binding::Let(
            var,
            Expr { kind: ExprKind::Lambda(parameters, body.into()), ty, span: code.span },
        ));
        var
    }

    /// The code's variables are the program's from `base` on.
    fn relocate(&mut self, expr: &mut Expr, code: &Code, base: usize) {
        expr.ty = self.ty(&code.types, expr.ty);
        expr.for_each_binder(&mut |var| *var = Var::new(base + var.index()));
        if let ExprKind::Var(var, _) = expr.kind {
            expr.kind = match code.imports.get(&var) {
                Some((var, arguments)) => {
                    ExprKind::Var(*var, arguments.iter().map(|&ty| self.ty(&code.types, ty)).collect())
                }
                None => ExprKind::Var(Var::new(base + var.index()), Vec::new()),
            };
        }
        expr.for_each_child(&mut |child| self.relocate(child, code, base));
    }
}
