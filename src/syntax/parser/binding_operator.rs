//! `let*` and its kin, which are read as the calls that they stand for.
//!
//! ```text
//! let* x = a and* y = b in c        ( let* ) (( and* ) a b) (fun (x, y) -> c)
//! ```

use super::{Parsed, Parser};
use crate::syntax::ast::{Binding, Expr, ExprKind, Pattern, PatternKind};
use crate::syntax::lexer::Token;

impl Parser<'_> {
    pub(super) fn binding_operator(&mut self) -> Parsed<ExprKind> {
        let operator = Expr::named(self.take_name());
        let Binding { mut pattern, mut value } = self.operator_binding()?;
        while self.peek() == Token::AndOperator {
            self.deepen()?;
            let (operator, next) = (Expr::named(self.take_name()), self.operator_binding()?);
            let span = self.since(pattern.span);
            pattern = Pattern { span, kind: PatternKind::Tuple(vec![pattern, next.pattern]) };
            value = self.node(operator.span, ExprKind::Apply(operator.into(), vec![value, next.value]));
        }
        self.close(Token::In, "`in`", operator.span)?;
        let body = self.nested(Self::sequence)?;
        Ok(ExprKind::Apply(operator.into(), vec![value, self.fun(pattern.span, vec![pattern], body)]))
    }

    /// `x` alone stands for `x = x`.
    fn operator_binding(&mut self) -> Parsed<Binding> {
        if self.peek() != Token::Lower || !matches!(self.peek_at(1), Token::In | Token::AndOperator) {
            return self.binding();
        }
        let name = self.take_name();
        let pattern = Pattern { span: name.span, kind: PatternKind::Variable(name.clone()) };
        Ok(Binding { pattern, value: Expr::named(name) })
    }
}
