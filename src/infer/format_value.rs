//! Formats as values, for `fprintf`, `ksprintf`, `Format` and the program's own functions.
//!
//! A string literal is a format where one is expected. It becomes a function that gathers the
//! operands, and hands a list of pieces to a continuation, which `prelude/formats.ml` interprets:
//!
//! ```text
//! "x = %d%a"   Format ((fun k n f y -> k [Text "x = "; Data (sprintf "%d" n); Printer (fun c -> f c y)]), "x = %d%a")
//! ```

use super::apply::Callee;
use super::build::construct;
use super::format::{Destination, Segment, segments};
use super::scope::{Meaning, Space};
use super::{Checker, Checking};
use crate::ir::typed::{Expr, ExprKind, Type, TypeId, Var};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Span};
use crate::syntax::ast;

const FORMATS: &str = "Formats";

/// The cases of `Formats.piece`, in order.
enum Piece {
    Text,
    Data,
    Printer,
    Flush,
}

impl Checker<'_> {
    /// A string literal as a format, if that is what is expected of it.
    pub(super) fn as_format(&mut self, text: &[u8], expected: TypeId, span: Span) -> Option<Checking<Expr>> {
        let made_by = Some(Meaning::Member(self.graph.declared(expected)?, 0));
        if self.loaded(FORMATS, Space::Constructor, "Format") == made_by {
            return Some(self.format_value(text, expected, span));
        }
        let is_scanned = self.loaded("Scanner", Space::Constructor, "Scan") == made_by;
        is_scanned.then(|| self.scan_format(text, expected, span))
    }

    /// Requires a function from these operands to `result` to have the type `wanted`.
    pub(super) fn expect_of_format(
        &mut self,
        operands: Vec<TypeId>,
        result: TypeId,
        wanted: TypeId,
        span: Span,
    ) -> Checking<()> {
        let found = self.function_type(operands.into_iter(), result);
        self.graph.unify(found, wanted).map_err(|_| {
            let [found, wanted] = self.show([found, wanted]);
            let message =
                format!("this format goes with a function of type `{found}`, but `{wanted}` is expected");
            Diagnostic::new(Kind::Type, span, message).into()
        })
    }

    /// A use of `printf` or `sprintf` that cannot be expanded in place.
    pub(super) fn general_printf(
        &mut self,
        destination: Destination,
        name: &ast::Path,
        format: Option<&ast::Expr>,
    ) -> Checking<Callee> {
        self.module_for(Author::Prelude, FORMATS);
        let general = if destination == Destination::Output { "printf" } else { "sprintf" };
        let general = self.loaded(FORMATS, Space::Value, general).expect("the prelude defines both");
        let callee = self.named_callee(general, name, &mut &[][..], name.span())?;
        let Some(syntax) = format else { return Ok(callee) };
        let (expected, ty) = self.graph.arrow(callee.ty()).expect("it takes a format");
        let format = self.check(syntax, expected).map_err(|error| {
            if error.span != Some(syntax.span) || !error.message.contains("`string`") {
                return error;
            }
            Diagnostic::new(
                Kind::Unsupported,
                syntax.span,
                format!("`{name}` needs a string literal as its format"),
            )
            .with_hint(format!("for a string `s` that is computed, write `{name} \"%s\" s`"))
            .into()
        })?;
        Ok(Callee::Value(self.invoke(callee, vec![format], ty, name.span())))
    }

    fn format_value(&mut self, text: &[u8], expected: TypeId, span: Span) -> Checking<Expr> {
        let [function, channel, printed, result] = self.graph.parts(expected)[..] else {
            unreachable!("a format has four parameters")
        };
        let gather = self.graph.field(expected, 0, 0);
        let (continuation, _) = self.graph.arrow(gather).expect("a format takes a continuation");
        let (list, _) = self.graph.arrow(continuation).expect("a continuation takes the pieces");
        let (piece, printer) = (self.graph.parts(list)[0], self.graph.known(Type::Arrow(channel, printed)));

        let (mut operands, mut pieces) = (Vec::<Var>::new(), Vec::new());
        for segment in segments(text, span)? {
            let mut operand = |this: &mut Self, ty| {
                operands.push(this.variable("", ty));
                this.mention(operands[operands.len() - 1], span)
            };
            let (case, field) = match segment {
                Segment::Text(text) => (Piece::Text, Some(self.text(text, span))),
                Segment::Escaped(byte) => (Piece::Data, Some(self.text([byte], span))),
                Segment::Conversion(text, sort) => {
                    let values: Vec<_> =
                        self.operand_types(&text, sort).into_iter().map(|ty| operand(self, ty)).collect();
                    (Piece::Data, Some(self.convert(&text, sort, &mut values.into_iter(), span)))
                }
                Segment::Printer => (Piece::Printer, Some(operand(self, printer))),
                Segment::Applied => {
                    let value = self.graph.unknown();
                    let print = self.function_type([channel, value].into_iter(), printed);
                    let (print, value) = (operand(self, print), operand(self, value));
                    let target = self.variable("", channel);
                    let call = self.apply(print, vec![self.mention(target, span), value], printed, span);
                    (Piece::Printer, Some(self.lambda(vec![target], call, span)))
                }
                Segment::Flush => (Piece::Flush, None),
            };
            pieces.push(construct(case as usize, field.into_iter().collect(), piece, span));
        }
        self.check_size(span)?;

        let types: Vec<_> = operands.iter().map(|&operand| self.variables[operand].ty).collect();
        self.expect_of_format(types, result, function, span)?;
        let continuation = self.variable("", continuation);
        let kind = if pieces.is_empty() {
            ExprKind::Construct { case: 0, fields: pieces }
        } else {
            ExprKind::List(pieces)
        };
        let body =
            self.apply(self.mention(continuation, span), vec![Expr { kind, ty: list, span }], result, span);
        let gather = self.lambda([continuation].into_iter().chain(operands).collect(), body, span);
        Ok(construct(0, vec![gather, self.text(text, span)], expected, span))
    }
}
