//! The labels of arguments, of parameters and in types.

use super::{Parsed, Parser};
use crate::syntax::ast::{Expr, ExprKind, Label, Name, Pattern, PatternKind};
use crate::syntax::lexer::Token;

/// Makes the label that a `~` or a `?` begins.
fn label(sigil: Token, name: &Name) -> Label {
    if sigil == Token::Tilde { Label::Named(name.text.clone()) } else { Label::Optional(name.text.clone()) }
}

impl Parser<'_> {
    pub(super) fn at_label(&self) -> bool {
        matches!(self.peek(), Token::Tilde | Token::Question)
    }

    /// Takes `name:`, if it is next. After a space, the colon would begin an annotation.
    fn label_with_colon(&mut self) -> Option<Name> {
        let (name, colon) = (self.lexeme(0), self.lexeme(1));
        let is_next = (name.token, colon.token) == (Token::Lower, Token::Colon) && name.end == colon.start;
        is_next.then(|| (self.take_name(), self.advance()).0)
    }

    /// `~x`, `~x:e`, `~(x : t)`, or one of those with `?`.
    pub(super) fn labelled_argument(&mut self) -> Parsed<Expr> {
        let (sigil, start) = (self.peek(), self.advance());
        let opener = self.span();
        let (name, value) = if let Some(name) = self.label_with_colon() {
            (name, self.argument()?)
        } else if self.eat(Token::LeftParen) {
            let name = self.name(Token::Lower, "a label")?;
            let value = Expr::named(name.clone()).annotated(self.annotation()?);
            self.close(Token::RightParen, "`)`", opener)?;
            (name, value)
        } else {
            let name = self.name(Token::Lower, "a label")?;
            (name.clone(), Expr::named(name))
        };
        Ok(self.node(start, ExprKind::Labelled(label(sigil, &name), value.into())))
    }

    /// `~x`, `~x:p`, `~(x : t)`, `?(x : t = e)`, `?x:(p : t = e)`, and so on.
    pub(super) fn labelled_parameter(&mut self) -> Parsed<Pattern> {
        let (sigil, start) = (self.peek(), self.advance());
        let (written, opener) = (self.label_with_colon(), self.span());
        let is_enclosed = (written.is_none() || sigil == Token::Question) && self.eat(Token::LeftParen);
        let (name, mut pattern) = match written {
            Some(name) if is_enclosed => (name, self.pattern()?),
            Some(name) => (name, self.simple_pattern()?),
            None => {
                let name = self.name(Token::Lower, "a label")?;
                (name.clone(), Pattern { span: name.span, kind: PatternKind::Variable(name) })
            }
        };
        let mut default = None;
        if is_enclosed {
            pattern = pattern.annotated(self.annotation()?);
            if sigil == Token::Tilde && self.peek() == Token::Equals {
                let error = self.error("only an optional parameter can have a default");
                return Err(error.with_hint(format!("write `?({name} = ...)`")).into());
            }
            if self.eat(Token::Equals) {
                default = Some(self.sequence()?.into());
            }
            self.close(Token::RightParen, "`)`", opener)?;
        }
        let kind = PatternKind::Labelled(label(sigil, &name), pattern.into(), default);
        Ok(Pattern { kind, span: self.since(start) })
    }

    /// Takes the `x:` or `?x:` before the type of a parameter, if there is one.
    pub(super) fn type_label(&mut self) -> Parsed<Label> {
        let sigil = match (self.peek(), self.peek_at(1)) {
            (Token::Question, _) => (Token::Question, self.advance()).0,
            (Token::Lower, Token::Colon) => Token::Tilde,
            (Token::Tilde, _) => return Err(self.error("a label in a type is written without `~`").into()),
            _ => return Ok(Label::Positional),
        };
        let name = self.name(Token::Lower, "a label")?;
        self.expect(Token::Colon, "`:`")?;
        Ok(label(sigil, &name))
    }
}
