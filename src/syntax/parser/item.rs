//! What a file or a module holds, and `let` wherever it stands.

use super::{Parsed, Parser};
use crate::support::source::Span;
use crate::syntax::Feature;
use crate::syntax::ast::{
    Binding, Expr, ExprKind, Item, Let, Name, Pattern, PatternKind, Recursion, Statement, Type,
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
                Token::Exception => Item::Exception(self.exception()?),
                Token::Type => self.type_item().map(|(recursion, group)| Item::Types(recursion, group))?,
                Token::Module if self.peek_at(1) == Token::Type => {
                    self.module_type_binding().map(|(name, ty)| Item::ModuleType(name, ty))?
                }
                Token::Module => self.module_binding().map(|(name, module)| Item::Module(name, module))?,
                Token::Open => Item::Open(self.opened()?),
                Token::Include => Item::Include(self.opened()?),
                Token::External => {
                    self.value_declaration().map(|(name, ty, names)| Item::External(name, ty, names))?
                }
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

    pub(super) fn binding(&mut self) -> Parsed<Binding> {
        if self.peek() == Token::Upper && [1, 2].map(|ahead| self.peek_at(ahead)) == [Token::Lower; 2] {
            // No pattern starts so, but a function with a capital does.
            self.name(Token::Lower, "a name")?;
        }
        let mut pattern = self.pattern()?;
        let start = self.span();
        let (mut types, parameters) = if matches!(pattern.kind, PatternKind::Variable(_)) {
            self.parameters()?
        } else {
            Default::default()
        };
        let mut annotation = None;
        if self.eat(Token::Colon) {
            types.extend(self.quantifier()?);
            annotation = Some(self.ty()?.into());
        }
        if let Some(ty) = annotation.take_if(|_| parameters.is_empty() && types.is_empty()) {
            pattern = Pattern { span: pattern.span, kind: PatternKind::Annotated(pattern.into(), ty) };
        }
        self.expect(Token::Equals, "`=`")?;
        let body = self.sequence()?.annotated(annotation);
        Ok(Binding { pattern, value: self.fun(start, parameters, body).quantified(types) })
    }

    /// With no parameters, it is just its body.
    pub(super) fn fun(&self, start: Span, parameters: Vec<Pattern>, body: Expr) -> Expr {
        if parameters.is_empty() { body } else { self.node(start, ExprKind::Fun(parameters, body.into())) }
    }

    /// `val x : t`, or `external x : t = "…"` with its strings.
    pub(super) fn value_declaration(&mut self) -> Parsed<(Name, Type, Vec<String>)> {
        let (keyword, _) = (self.peek(), self.advance());
        let name = self.value_name()?;
        self.expect(Token::Colon, "`:`")?;
        // Its variables are quantified whether or not it says so.
        self.quantifier()?;
        let (ty, mut operations) = (self.ty()?, Vec::new());
        if keyword == Token::External {
            self.expect(Token::Equals, "`=`")?;
            while self.peek() == Token::String {
                operations.push(self.take_name().text.trim_matches('"').to_owned());
            }
        }
        Ok((name, ty, operations))
    }
}
