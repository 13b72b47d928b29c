//! `char`, `bytes`, `int32` and `int64`.
//!
//! Each is a record of one field that only the prelude can open. Such a record is held as its field
//! is, so the types cost nothing, and no later pass needs a case for them.

use super::Checker;
use super::build::{construct, field};
use super::graph::Graph;
use crate::ir::typed::{Case, Data, Expr, Field, Form, Literal, Ordinal, OrdinalKind, Type, TypeId};
use crate::support::source::Span;

/// The four types.
pub struct Wrapped {
    ordinals: [TypeId; 3],
    bytes: TypeId,
}

fn declare(graph: &mut Graph, name: &str, form: Form, ty: TypeId) -> TypeId {
    let fields = vec![Field { name: name.to_owned(), ty, mutable: false }];
    let cases = vec![Case { name: name.to_owned(), fields }];
    let data = graph.data.push(Data { name: name.to_owned(), parameters: Vec::new(), form, cases });
    graph.known(Type::Data(data, Vec::new()))
}

impl Wrapped {
    pub fn declare(graph: &mut Graph, int: TypeId) -> Self {
        let kinds =
            [("char", OrdinalKind::Char), ("int32", OrdinalKind::Int32), ("int64", OrdinalKind::Int64)];
        let ordinals = kinds.map(|(name, kind)| declare(graph, name, Form::Ordinal(kind), int));
        let chars = graph.known(Type::Array(ordinals[OrdinalKind::Char as usize]));
        Self { ordinals, bytes: declare(graph, "bytes", Form::Bytes, chars) }
    }

    pub fn ordinal(&self, kind: OrdinalKind) -> TypeId {
        self.ordinals[kind as usize]
    }

    /// Each with its name.
    pub fn all(&self) -> [(&'static str, TypeId); 4] {
        let [char, int32, int64] = self.ordinals;
        [("char", char), ("int32", int32), ("int64", int64), ("bytes", self.bytes)]
    }
}

impl Checker<'_> {
    pub(super) fn ordinal(&self, Ordinal { kind, code }: Ordinal, span: Span) -> Expr {
        construct(0, vec![self.literal(Literal::Int(code), span)], self.basic.wrapped.ordinal(kind), span)
    }

    /// The int that a char, an `int32` or an `int64` holds.
    pub(super) fn code(&self, ordinal: Expr) -> Expr {
        let span = ordinal.span;
        field(ordinal, 0, self.basic.int, span)
    }
}
