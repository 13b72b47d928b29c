//! Turns a decision tree into typed expressions.

use super::decide::Decision;
use super::{Branch, Clause, Key, Piece, Place, Places, ROOT, Step, Tree};
use crate::infer::Checker;
use crate::infer::build::{block, builtin, conditional, construct, field};
use crate::ir::typed::{
    Arm, Binding, Builtin, Expr, ExprKind, Failure, Literal, Standard, Type, TypeId, Var,
};
use crate::primitive::Comparison;
use crate::support::source::Span;
use crate::support::undefined::UndefinedKind;
use cranelift_entity::SecondaryMap;

/// A guard or a body of at most this many nodes, with no variables of its own, is copied freely.
const TINY: usize = 24;

/// More strings than this are found by halving, rather than one after another.
const LONGEST_CHAIN: usize = 8;

/// How the leaves of one clause get at its guard or its body.
enum Access {
    /// The only leaf takes it.
    Once(Option<Piece>),
    Copied(Piece),
    /// A local function of the pattern's variables, or of `()` if there are none.
    Called(Var, TypeId),
}

struct Emitter<'a, 'c> {
    checker: &'a mut Checker<'c>,
    places: Places,
    /// For each clause, its guard and its body.
    pieces: Vec<[Access; 2]>,
    /// The variable that holds each place on the current path. Holding it means that a guard which
    /// writes to the value cannot undo a test.
    held: SecondaryMap<Place, Option<Var>>,
    /// Those places, in the order in which they came to be held.
    trail: Vec<Place>,
    /// The components of a scrutinee that is written as a tuple, which is only built if it is named.
    components: Vec<Var>,
    ty: TypeId,
    span: Span,
}

pub(super) fn emit(
    checker: &mut Checker,
    decision: Decision,
    scrutinee: Expr,
    clauses: Vec<Clause>,
    ty: TypeId,
    span: Span,
) -> Expr {
    let (mut bindings, mut held, mut components) = (Vec::new(), SecondaryMap::new(), Vec::new());
    match scrutinee.kind {
        ExprKind::Construct { fields, .. }
            if matches!(checker.graph.head(scrutinee.ty), Some(Type::Tuple(_))) =>
        {
            components.extend(fields.into_iter().map(|component| checker.hold(component, &mut bindings)));
        }
        _ => held[ROOT] = Some(checker.hold(scrutinee, &mut bindings)),
    }
    let pieces = clauses.into_iter().zip(decision.uses);
    let pieces = pieces.map(|(clause, uses)| {
        [clause.guard, clause.body].map(|piece| share(checker, piece, uses, &mut bindings))
    });
    let pieces = pieces.collect();
    let mut emitter =
        Emitter { checker, places: decision.places, pieces, held, trail: Vec::new(), components, ty, span };
    block(bindings, emitter.tree(decision.tree))
}

fn share(checker: &mut Checker, piece: Option<Piece>, uses: usize, bindings: &mut Vec<Binding>) -> Access {
    let mut piece = match piece {
        Some(piece) if uses > 1 => piece,
        piece => return Access::Once(piece),
    };
    if fits(&mut piece.expr, &mut { TINY }) {
        return Access::Copied(piece);
    }
    if piece.variables.is_empty() {
        piece.variables.push(checker.variable("", checker.basic.unit));
    }
    let Expr { ty, span, .. } = piece.expr;
    let function = checker.lambda(piece.variables, piece.expr, span);
    Access::Called(checker.hold(function, bindings), ty)
}

/// Whether `expr` binds nothing and has no more nodes than `room`, from which it takes them.
fn fits(expr: &mut Expr, room: &mut usize) -> bool {
    let binds = matches!(
        expr.kind,
        ExprKind::Lambda(_, _) | ExprKind::Block(_, _) | ExprKind::Match { .. } | ExprKind::For { .. }
    );
    if binds || *room == 0 {
        return false;
    }
    *room -= 1;
    let mut all_fit = true;
    expr.for_each_child(&mut |child| all_fit = all_fit && fits(child, room));
    all_fit
}

fn rename(checker: &Checker, expr: &mut Expr, from: &[Var], to: &[Var]) {
    if let ExprKind::Var(var, _) = &mut expr.kind
        && let Some(slot) = from.iter().position(|&old| old == checker.original(*var))
    {
        *var = to[slot];
    }
    expr.for_each_child(&mut |child| rename(checker, child, from, to));
}

impl Emitter<'_, '_> {
    fn mention(&self, var: Var) -> Expr {
        self.checker.mention(var, self.span)
    }

    fn hold(&mut self, place: Place, bindings: &mut Vec<Binding>) -> Var {
        if let Some(var) = self.held[place] {
            return var;
        }
        let (from, ty) = self.places.all[place];
        let value = match from {
            None => {
                construct(0, self.components.iter().map(|&var| self.mention(var)).collect(), ty, self.span)
            }
            Some((ROOT, Step::Component(position))) if !self.components.is_empty() => {
                return self.components[position];
            }
            Some((parent, Step::Component(position))) => {
                field(self.read(parent, bindings), position, ty, self.span)
            }
            Some((parent, Step::Element(index))) => {
                let operands = vec![
                    self.read(parent, bindings),
                    self.checker.literal(Literal::Int(index as i64), self.span),
                ];
                builtin(Builtin::Get, operands, ty, self.span)
            }
            Some((parent, Step::Forced(force))) => {
                let suspension = self.read(parent, bindings);
                self.checker.forced(force, suspension, ty)
            }
            Some((_, Step::Field { .. })) => unreachable!("the arm of a case holds its fields"),
        };
        let var = self.checker.hold(value, bindings);
        self.held[place] = Some(var);
        self.trail.push(place);
        var
    }

    fn read(&mut self, place: Place, bindings: &mut Vec<Binding>) -> Expr {
        let var = self.hold(place, bindings);
        self.mention(var)
    }

    fn tree(&mut self, tree: Tree) -> Expr {
        let (start, mut bindings) = (self.trail.len(), Vec::new());
        let expr = match tree {
            Tree::Fail(message) => {
                let failure = Failure::raising(Standard::MatchFailure, UndefinedKind::Match);
                self.checker.fail(failure, &message, self.ty, self.span)
            }
            Tree::Leaf { clause, slots, otherwise } => {
                let values: Vec<_> = slots.into_iter().map(|place| self.hold(place, &mut bindings)).collect();
                self.leaf(clause, &values, otherwise)
            }
            Tree::Test { mut branches, .. } if matches!(branches[0].key, Key::Forced(_)) => {
                let Branch { parts, tree, .. } = branches.swap_remove(0);
                self.hold(parts[0], &mut bindings);
                self.tree(tree)
            }
            Tree::Test { place, branches, default } => {
                let scrutinee = self.read(place, &mut bindings);
                self.test(scrutinee, branches, default)
            }
        };
        self.trail.drain(start..).for_each(|place| self.held[place] = None);
        block(bindings, expr)
    }

    fn leaf(&mut self, clause: usize, values: &[Var], otherwise: Option<Box<Tree>>) -> Expr {
        let [guard, body] = &mut self.pieces[clause];
        let body = enter(self.checker, body, values, self.span);
        let Some(otherwise) = otherwise else { return body };
        let guard = enter(self.checker, guard, values, self.span);
        conditional(guard, body, self.tree(*otherwise), self.span)
    }

    fn test(&mut self, scrutinee: Expr, branches: Vec<Branch>, default: Option<Box<Tree>>) -> Expr {
        let (ty, span) = (self.ty, self.span);
        let mut arms = Vec::new();
        for Branch { key, parts, tree } in branches {
            let mut fields = Vec::new();
            for part in parts.into_iter().filter(|_| matches!(key, Key::Case(_))) {
                let var = self.checker.variable("", self.places.ty(part));
                self.held[part] = Some(var);
                fields.push(var);
            }
            arms.push((key, fields, self.tree(tree)));
        }
        let default = default.map(|tree| self.tree(*tree));
        if let Key::Case(_) = arms[0].0 {
            let arm = |(key, fields, body)| {
                if let Key::Case(case) = key { Some(Arm { case, fields, body }) } else { None }
            };
            let arms = arms.into_iter().filter_map(arm).collect();
            return Expr {
                kind: ExprKind::Match { scrutinee: scrutinee.into(), arms, default: default.map(Box::new) },
                ty,
                span,
            };
        }
        let default = default.or_else(|| arms.pop().map(|(_, _, body)| body)).expect("a test has an outcome");
        self.choose(scrutinee, arms.into_iter().map(|(key, _, body)| (key, body)).collect(), default)
    }

    /// A test of something other than a variant.
    fn choose(&self, mut scrutinee: Expr, mut arms: Vec<(Key, Expr)>, default: Expr) -> Expr {
        let (basic, span) = (&self.checker.basic, self.span);
        if matches!(arms[0].0, Key::String(_)) && arms.len() > LONGEST_CHAIN {
            let number = |(position, (key, _)): (i64, &mut (Key, Expr))| {
                (std::mem::replace(key, Key::Int(position)), position)
            };
            let mut strings: Vec<_> = (0..).zip(&mut arms).map(number).collect();
            strings.sort();
            scrutinee = self.search(&scrutinee, &strings);
        }
        if let Key::Length(_) = arms[0].0 {
            scrutinee = builtin(Builtin::Length, vec![scrutinee], basic.int, span);
        }
        if let Key::Range(..) = arms[0].0 {
            scrutinee = self.checker.code(scrutinee);
        }
        let (mut numbered, mut chain) = (Vec::new(), default);
        for (key, body) in arms.into_iter().rev() {
            match key {
                Key::Int(n) => numbered.push((n, body)),
                Key::Length(n) | Key::Case(n) => numbered.push((n as i64, body)),
                Key::Range(only, last) if only == last => numbered.push((only.code, body)),
                Key::Range(first, last) => {
                    let from_first =
                        self.relation(Comparison::GreaterEqual, &scrutinee, &Key::Int(first.code));
                    let to_last = self.relation(Comparison::LessEqual, &scrutinee, &Key::Int(last.code));
                    let no = self.checker.literal(Literal::Bool(false), span);
                    chain = conditional(conditional(from_first, to_last, no, span), body, chain, span);
                }
                Key::Bool(true) => chain = conditional(scrutinee.clone(), body, chain, span),
                Key::Bool(false) => chain = conditional(scrutinee.clone(), chain, body, span),
                Key::Forced(_) => unreachable!("forcing makes no choice"),
                Key::Stamp(stamp) => {
                    let stamps = vec![scrutinee.clone(), self.mention(stamp)];
                    chain = conditional(builtin(Builtin::Same, stamps, basic.bool, span), body, chain, span);
                }
                Key::Real(_) | Key::String(_) => {
                    chain =
                        conditional(self.relation(Comparison::Equal, &scrutinee, &key), body, chain, span);
                }
            }
        }
        if numbered.is_empty() {
            return chain;
        }
        numbered.reverse();
        Expr {
            kind: ExprKind::Switch { scrutinee: scrutinee.into(), arms: numbered, default: chain.into() },
            ty: self.ty,
            span,
        }
    }

    /// The number that goes with the scrutinee among these sorted keys, or -1.
    fn search(&self, scrutinee: &Expr, keys: &[(Key, i64)]) -> Expr {
        let int = |n| self.checker.literal(Literal::Int(n), self.span);
        if let [(key, number)] = keys {
            return conditional(
                self.relation(Comparison::Equal, scrutinee, key),
                int(*number),
                int(-1),
                self.span,
            );
        }
        let (lower, upper) = keys.split_at(keys.len() / 2);
        let is_lower = self.relation(Comparison::Less, scrutinee, &upper[0].0);
        conditional(is_lower, self.search(scrutinee, lower), self.search(scrutinee, upper), self.span)
    }

    fn relation(&self, relation: Comparison, scrutinee: &Expr, key: &Key) -> Expr {
        let literal = key.literal().map(|literal| self.checker.literal(literal, self.span));
        let operands = [scrutinee.clone()].into_iter().chain(literal).collect();
        builtin(Builtin::Relation(relation), operands, self.checker.basic.bool, self.span)
    }
}

/// A guard or a body, with `values` for the variables of its pattern.
fn enter(checker: &mut Checker, access: &mut Access, values: &[Var], span: Span) -> Expr {
    match access {
        Access::Once(piece) => {
            let Piece { variables, expr } = piece.take().expect("a clause with one leaf is entered once");
            for (var, &value) in variables.into_iter().zip(values) {
                checker.synonyms[var] = Some(value);
                if checker.variables[value].name.is_empty() {
                    checker.variables[value].name = checker.variables[var].name.clone();
                }
            }
            expr
        }
        Access::Copied(piece) => {
            let mut copy = piece.expr.clone();
            rename(checker, &mut copy, &piece.variables, values);
            copy
        }
        Access::Called(function, ty) => {
            let mut arguments: Vec<_> = values.iter().map(|&value| checker.mention(value, span)).collect();
            arguments.extend(values.is_empty().then(|| checker.unit(span)));
            Expr { kind: ExprKind::Apply(checker.mention(*function, span).into(), arguments), ty: *ty, span }
        }
    }
}
