//! Exception declarations, `try`, and `exception` patterns.

use super::{Parsed, Parser};
use crate::syntax::ast::{Exception, ExceptionBody, ExprKind};
use crate::syntax::lexer::Token;

impl Parser<'_> {
    /// `exception E`, `exception E of t` or `exception E = F`.
    pub(super) fn exception(&mut self) -> Parsed<Exception> {
        let keyword = self.advance();
        if self.peek() != Token::Upper {
            return Err(self.unexpected("the name of an exception, which starts with a capital"));
        }
        let (name, fields) = self.case()?;
        let body = if fields.is_empty() && self.eat(Token::Equals) {
            ExceptionBody::Alias(self.path(Token::Upper, "an exception")?)
        } else {
            ExceptionBody::Fields(fields)
        };
        Ok(Exception { keyword, name, body })
    }

    pub(super) fn try_with(&mut self) -> Parsed<ExprKind> {
        let keyword = self.advance();
        let body = self.sequence()?.into();
        self.close(Token::With, "`with`", keyword)?;
        Ok(ExprKind::Try(body, self.arms(keyword)?))
    }
}
