//! Core to the low IR: layouts, flow graphs and reference counts.

pub mod layout;
mod low;

pub use low::*;

use crate::ir;

/// Lowers a program that has no abstract operation and no tangent left.
pub fn lower(program: &ir::Program) -> Program {
    Program {
        order: Vec::new(),
        functions: Default::default(),
        entry: program.entry,
        layouts: layout::Layouts::new(&program.heaps, |_| true),
        globals: program.globals.clone(),
        constants: program.constants.clone(),
        faults: program.faults.clone(),
        sites: program.sites.clone(),
        tapes: 0,
    }
}

/// Describes the first broken invariant, which is always a bug in the compiler.
pub fn check(_: &Program) -> Result<(), String> {
    Err("lowering is not written yet".to_owned())
}

impl std::fmt::Display for Program {
    fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Ok(())
    }
}
