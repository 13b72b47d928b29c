//! What a file or a module holds, and `let` wherever it stands.

use super::{Parsed, Parser};
use crate::support::source::Span;
use crate::syntax::Feature;
use crate::syntax::ast::{
    Binding, Expr, ExprKind, Item, Let, Path, Pattern, PatternKind, Recursion, Statement,
};
use crate::syntax::lexer::Token;

impl Parser<'_> {
    /// Up to the first token that begins no item.
    pub(super) fn items(&mut self) -> Parsed<Vec<Item>> {
        let mut items = Vec::new();
        loop {
            items.push(match self.peek() {
                Token::DoubleSemicolon => {
                    self.advance();
                    continue;
                }
                Token::Let if !matches!(self.peek_at(1), Token::Open | Token::Module | Token::Exception) => {
                    self.let_item()?
                }
                Token::Type => self.type_item()?,
                Token::Exception => Item::Exception(self.exception()?),
                Token::Module => self.module()?,
                Token::Open => Item::Open(self.opened()?),
                Token::Include => Item::Include(self.opened()?),
                Token::External => self.external()?,
                _ if self.slice() == "#" && self.at_margin() => return Err(self.refuse(Feature::Directives)),
                _ if self.at_expression() => Item::Expression(self.sequence()?),
                _ => return Ok(items),
            });
        }
    }

    /// A definition, or an expression if it turns out to have an `in`.
    fn let_item(&mut self) -> Parsed<Item> {
        let start = self.span();
        let definition = self.let_bindings()?;
        if !self.eat(Token::In) {
            return Ok(Item::Let(definition));
        }
        Ok(Item::Expression(self.rest_of_sequence(start, vec![Statement::Let(definition)])?))
    }

    /// From `let` up to any `in`.
    pub(super) fn let_bindings(&mut self) -> Parsed<Let> {
        self.advance();
        let recursion = if self.eat(Token::Rec) { Recursion::Recursive } else { Recursion::Plain };
        let first = self.binding()?;
        Ok(Let { recursion, bindings: self.separated(first, Token::And, Self::binding)? })
    }

    fn binding(&mut self) -> Parsed<Binding> {
        if self.peek() == Token::Upper && [1, 2].map(|ahead| self.peek_at(ahead)) == [Token::Lower; 2] {
            // No pattern starts so, but a function with a capital does.
            self.name(Token::Lower, "a name")?;
        }
        let mut pattern = self.pattern()?;
        let start = self.span();
        let parameters =
            if matches!(pattern.kind, PatternKind::Variable(_)) { self.parameters()? } else { Vec::new() };
        let mut annotation = self.annotation()?;
        if let Some(ty) = annotation.take_if(|_| parameters.is_empty()) {
            pattern = Pattern { span: pattern.span, kind: PatternKind::Annotated(pattern.into(), ty) };
        }
        self.expect(Token::Equals, "`=`")?;
        let body = self.sequence()?.annotated(annotation);
        let value = if parameters.is_empty() { body } else { self.fun(start, parameters, body) };
        Ok(Binding { pattern, value })
    }

    pub(super) fn fun(&self, start: Span, parameters: Vec<Pattern>, body: Expr) -> Expr {
        self.node(start, ExprKind::Fun(parameters, body.into()))
    }

    fn module(&mut self) -> Parsed<Item> {
        self.advance();
        match self.peek() {
            Token::Type => return Err(self.refuse(Feature::Signatures)),
            Token::Rec => return Err(self.refuse(Feature::RecursiveModules)),
            _ => {}
        }
        let name = self.name(Token::Upper, "a module name, which starts with a capital")?;
        match self.peek() {
            Token::LeftParen => return Err(self.refuse(Feature::Functors)),
            Token::Colon => return Err(self.refuse(Feature::Signatures)),
            _ => self.expect(Token::Equals, "`=`")?,
        }
        let opener = self.span();
        if !self.eat(Token::Struct) {
            return Ok(Item::ModuleAlias(name, self.module_path("`struct`")?));
        }
        let items = self.nested(Self::items)?;
        self.close(Token::End, "`end`", opener)?;
        Ok(Item::Module(name, items))
    }

    /// `open M`, `open! M` or `include M`.
    pub(super) fn opened(&mut self) -> Parsed<Path> {
        self.advance();
        if self.slice() == "!" {
            self.advance();
        }
        self.module_path("a module name")
    }

    fn module_path(&mut self, wanted: &str) -> Parsed<Path> {
        if self.peek() == Token::LeftParen {
            let is_unpacked = matches!(self.peek_at(1), Token::Refused(_));
            return Err(self.refuse(if is_unpacked {
                Feature::FirstClassModules
            } else {
                Feature::Signatures
            }));
        }
        let path = self.path(Token::Upper, wanted)?;
        if self.peek() == Token::LeftParen {
            return Err(Feature::Functors.refuse(path.span()).into());
        }
        Ok(path)
    }

    fn external(&mut self) -> Parsed<Item> {
        self.advance();
        let name = self.value_name()?;
        self.expect(Token::Colon, "`:`")?;
        let ty = self.ty()?;
        self.expect(Token::Equals, "`=`")?;
        let mut operations = Vec::new();
        while self.peek() == Token::String {
            operations.push(self.take_name().text.trim_matches('"').to_owned());
        }
        Ok(Item::External(name, ty, operations))
    }
}
