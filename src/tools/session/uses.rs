//! Which top-level variables depend on which.

use super::graph::Group;
use crate::ir::typed::{Binding, Expr, ExprKind, Program, Var};
use cranelift_entity::EntitySet;
use rustc_hash::FxHashMap;

/// The mentions of top-level variables in a session's program.
pub struct Uses {
    /// What the text of each function or polymorphic value mentions.
    mentions: FxHashMap<Var, Vec<Var>>,
    /// What the items of the latest phrase mention.
    pub latest: Vec<Var>,
}

impl Uses {
    /// The latest phrase starts at `first_item`.
    pub fn new(program: &mut Program, first_item: usize) -> Self {
        let mut uses = Self { mentions: FxHashMap::default(), latest: Vec::new() };
        let mut items = std::mem::take(&mut program.items);
        for (index, item) in items.iter_mut().enumerate() {
            let mut mentioned = Vec::new();
            item.for_each_value(&mut |value| find_mentions(value, &mut mentioned));
            if index >= first_item {
                uses.latest.extend(&mentioned);
            }
            // The functions of one `let rec` stay together.
            let mut variables = item.variables().filter(|_| is_code(program, item));
            if let Some(first) = variables.next() {
                uses.mentions.extend(variables.map(|other| (other, vec![first])));
                uses.mentions.insert(first, mentioned);
            }
        }
        program.items = items;
        uses
    }

    /// All that it takes to use these variables. A value needs what its closures use.
    pub fn reach(&self, mut pending: Vec<Var>, groups: &[Group]) -> EntitySet<Var> {
        let roots = groups.iter().flat_map(|group| group.roots.iter().map(move |root| (root.var, group)));
        let (mut unvisited, mut reached) = (roots.collect::<FxHashMap<_, _>>(), EntitySet::new());
        while let Some(var) = pending.pop() {
            if reached.insert(var) {
                pending.extend(self.mentions.get(&var).into_iter().flatten());
            }
            if let Some(&group) = unvisited.get(&var) {
                pending
                    .extend(group.roots.iter().map(|root| root.var).inspect(|var| _ = unvisited.remove(var)));
                let cases = group
                    .holdings()
                    .into_iter()
                    .flat_map(|id| group.legend.holdings[id].cases.iter().flatten());
                let codes = cases.filter_map(|case| case.code.as_ref());
                pending.extend(codes.flat_map(|code| code.imports.values().map(|import| import.0)));
            }
        }
        reached
    }
}

/// Whether an item is compiled again by each phrase that uses it, rather than having its value kept.
pub fn is_code(program: &Program, item: &Binding) -> bool {
    match item {
        Binding::Let(var, value) => {
            !program.variables[*var].generic.is_empty()
                || matches!(value.kind, ExprKind::Lambda(..) | ExprKind::Literal(_))
        }
        Binding::Recursive(_) => true,
        Binding::Discard(_) => false,
    }
}

fn find_mentions(expr: &mut Expr, mentioned: &mut Vec<Var>) {
    if let ExprKind::Var(var, _) = expr.kind {
        mentioned.push(var);
    }
    expr.for_each_child(&mut |child| find_mentions(child, mentioned));
}
