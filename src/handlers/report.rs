//! Gives a message to each raise that nothing catches.
//!
//! This comes after `attempt`, which would otherwise pay for messages that no one reads.

use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Fault, Op, Program, Ty};
use crate::primitive::Primitive;
use crate::specialise::{Detail, ExceptionTable, Raising};
use crate::support::undefined::UndefinedKind;

/// The kinds that an exception may be reported with.
const KINDS: [UndefinedKind; 5] = {
    use UndefinedKind::{Domain, Failure, Index, Match, Shape};
    [Domain, Index, Match, Shape, Failure]
};

/// The first word of a failure of this kind.
pub fn kind_code(kind: UndefinedKind) -> Atom {
    let position = KINDS.iter().position(|&it| it == kind).expect("no exception has another kind");
    Atom::Int(1 + position as i64)
}

pub fn report_exceptions(program: &mut Program, table: &ExceptionTable) {
    let message = || "uncaught exception {}".to_owned();
    let faults = KINDS.map(|kind| (kind_code(kind), program.faults.push(Fault { kind, message: message() })));
    let [others @ .., (_, failure)] = faults;

    let (mut builder, string) = (Builder::default(), Ty::Pointer(table.string));
    let params = builder.fresh(&[Ty::Pointer(table.heap), Ty::Int]);
    let text = table.describe(
        &mut builder,
        &mut program.constants,
        Detail::Data,
        params[0].into(),
        params[1].into(),
    );
    let describe = program.functions.push(builder.finish(
        "describe".to_owned(),
        params,
        vec![string],
        [text][..].into(),
    ));

    for function in program.functions.values_mut() {
        function.expand(&mut |builder, stmt| {
            let Op::Check(fault) = stmt.op else { return None };
            let others = match table.checks.get(&fault)? {
                Raising::Standard(..) => return None,
                Raising::Value(_) => &[][..],
                Raising::Again => &others,
            };
            let (site, exception) = (stmt.args[1], stmt.args[stmt.args.len() - 1]);
            let text = builder.values(&[string], Op::Call(describe), &[exception, site]);
            for &(code, fault) in others {
                let is_another = builder.primitive(Primitive::IntNotEqual, &[stmt.args[2], code]);
                builder.check(fault, is_another, site, &text);
            }
            builder.check(failure, Atom::Int(0), site, &text);
            Some(Atoms::new())
        });
    }
    program.prune();
}
