//! Cuts a very long or deep block into functions, since register allocation is not linear in their size.
//!
//! ```text
//! s1; …; s1500; rest    =>    x = piece (…); y = piece (x, …); z = piece (y, …); rest
//! ```

use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{Atom, Atoms, Block, Function, Op, Pair, Program, Stmt, Substitution, Ty, Var, Vars};
use rustc_hash::FxHashMap;

/// About how many statements a piece has. A call costs little beside as many.
const PIECE: usize = 400;
/// A block is left whole up to this size.
const LONGEST: usize = 3 * PIECE;

/// Adds the pieces to the program, and says whether there were any.
pub fn cut_long_blocks(program: &mut Program, function: &mut Function) -> bool {
    let before = program.functions.len();
    let mut builder = Builder::with_vars(std::mem::take(&mut function.vars));
    cut(program, &mut builder, &mut function.body, false);
    function.vars = builder.vars;
    program.functions.len() > before
}

/// Gives the size that the block is left with.
fn cut(program: &mut Program, builder: &mut Builder, block: &mut Block, is_nested: bool) -> usize {
    let size = |stmt: &mut Stmt| {
        1 + stmt.blocks.iter_mut().map(|block| cut(program, builder, block, true)).sum::<usize>()
    };
    let sizes: Vec<usize> = block.stmts.iter_mut().map(size).collect();
    if sizes.iter().sum::<usize>() <= LONGEST {
        return sizes.iter().sum();
    }
    let mut last_uses = FxHashMap::<Var, usize>::default();
    for (position, stmt) in block.stmts.iter().enumerate() {
        stmt.uses(&mut |var| _ = last_uses.insert(var, position));
    }
    last_uses.extend(block.yields.iter().filter_map(|atom| Some((atom.var()?, usize::MAX))));

    let (outer, mut piece, mut filled) = (builder.open(), Vec::new(), 0);
    for (position, stmt) in std::mem::take(&mut block.stmts).into_iter().enumerate() {
        piece.push(stmt);
        filled += sizes[position];
        // The last two stay together, since they may be a call under a constructor. If they are
        // large they go too, or a chain of `else if` would never be cut. A tail call remains one.
        let is_full = match sizes.len() - position {
            1 => is_nested && filled > LONGEST,
            2 => false,
            _ => filled >= PIECE,
        };
        if is_full {
            let outlives = |out: &Var| last_uses.get(out).is_some_and(|&last| last > position);
            let results: Vars = piece.iter().flat_map(|stmt| &stmt.outs).copied().filter(outlives).collect();
            call_piece(program, builder, std::mem::take(&mut piece), &results);
            filled = 0;
        }
    }
    let calls = builder.stmts.len();
    builder.stmts.extend(piece);
    block.stmts = std::mem::replace(&mut builder.stmts, outer);
    calls + filled
}

/// A pair goes in and out as its two reals.
fn call_piece(program: &mut Program, builder: &mut Builder, stmts: Vec<Stmt>, results: &[Var]) {
    let mut piece = Block { stmts, ..Block::default() };
    let (local, mut pairs) = (piece.bound(), Vars::new());
    piece.uses(&mut |var| {
        if builder.vars[var] == Ty::Pair && !local.contains(&var.into()) && !pairs.contains(&var) {
            pairs.push(var);
        }
    });
    let lanes: Vec<Atoms> = pairs.iter().map(|&pair| words(builder, pair)).collect();
    let body = builder.block(&[], |builder, _| {
        let mut joined = Substitution::default();
        pairs
            .iter()
            .zip(&lanes)
            .for_each(|(&pair, lanes)| joined.bind(&[pair], &[builder.pair(Pair::Join, lanes)]));
        piece.substitute(&joined);
        builder.stmts.extend(piece.stmts);
        results.iter().flat_map(|&result| words(builder, result)).collect()
    });
    let (mut outs, mut joins) = (Vars::new(), Vec::new());
    for &result in results {
        if builder.vars[result] == Ty::Pair {
            let lanes = builder.fresh(&[Ty::Real; 2]);
            joins.push(Stmt::new(&[result], Op::Pair(Pair::Join), &atoms(&lanes)));
            outs.extend(lanes);
        } else {
            outs.push(result);
        }
    }
    let (function, free) = builder.outline_block("piece", body, builder.types_of(&outs));
    builder.stmts.push(Stmt::new(&outs, Op::Call(program.functions.push(function)), &atoms(&free)));
    builder.stmts.extend(joins);
}

fn words(builder: &mut Builder, var: Var) -> Atoms {
    if builder.vars[var] != Ty::Pair {
        return Atoms::from_elem(Atom::from(var), 1);
    }
    [0, 1].map(|lane| builder.pair(Pair::Lane(lane), &[var.into()]))[..].into()
}
