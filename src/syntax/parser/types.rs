//! Types and their declarations.

use super::{Parsed, Parser};
use crate::syntax::Feature;
use crate::syntax::ast::{
    Declaration, DeclarationBody, FieldDeclaration, Item, Label, Name, Recursion, Type,
};
use crate::syntax::lexer::Token;

impl Parser<'_> {
    /// `: t`, if it is next.
    pub(super) fn annotation(&mut self) -> Parsed<Option<Box<Type>>> {
        if !self.eat(Token::Colon) {
            return Ok(None);
        }
        if self.peek() == Token::Type {
            return Err(self.refuse(Feature::Gadts));
        }
        if self.at_quantifier() {
            return Err(self.refuse(Feature::PolymorphicRecursion));
        }
        Ok(Some(self.ty()?.into()))
    }

    /// Whether `'a.` or `'a 'b.` is next.
    fn at_quantifier(&self) -> bool {
        self.peek() == Token::TypeVariable && matches!(self.peek_at(1), Token::Dot | Token::TypeVariable)
    }

    pub(super) fn ty(&mut self) -> Parsed<Type> {
        self.nested(|parser| {
            let label = parser.type_label()?;
            let mut factors = parser.factors()?;
            let left = if factors.len() == 1 { factors.remove(0) } else { Type::Tuple(factors) };
            if label == Label::Positional && parser.peek() != Token::Arrow {
                return Ok(left);
            }
            parser.expect(Token::Arrow, "`->`")?;
            Ok(Type::Arrow(label, left.into(), parser.ty()?.into()))
        })
    }

    /// `a * b * c`
    fn factors(&mut self) -> Parsed<Vec<Type>> {
        let mut factors = vec![self.nested(Self::applied_type)?];
        while self.eat_operator("*") {
            factors.push(self.nested(Self::applied_type)?);
        }
        Ok(factors)
    }

    /// `int`, `'a list array` or `(a, b) either`.
    pub(super) fn applied_type(&mut self) -> Parsed<Type> {
        let opener = self.span();
        let mut arguments = match self.peek() {
            Token::TypeVariable => vec![Type::Variable(self.take_name())],
            Token::Underscore => vec![Type::Any(self.advance())],
            Token::LeftParen if self.peek_at(1) == Token::Module => {
                return Err(self.refuse(Feature::FirstClassModules));
            }
            Token::LeftParen => {
                self.advance();
                let first = self.ty()?;
                let arguments = self.separated(first, Token::Comma, Self::ty)?;
                self.close(Token::RightParen, "`)`", opener)?;
                arguments
            }
            Token::LeftBracket => return Err(self.refuse(Feature::PolymorphicVariants)),
            Token::Infix if self.slice() == "<" => return Err(self.refuse(Feature::Objects)),
            _ => Vec::new(),
        };
        while arguments.len() != 1 || matches!(self.peek(), Token::Lower | Token::Upper) {
            self.deepen()?;
            arguments = vec![Type::Named(self.path(Token::Lower, "a type")?, arguments)];
        }
        Ok(arguments.remove(0))
    }

    pub(super) fn type_item(&mut self) -> Parsed<Item> {
        self.advance();
        let recursion = if self.eat(Token::Nonrec) { Recursion::Plain } else { Recursion::Recursive };
        let first = self.declaration()?;
        Ok(Item::Types(recursion, self.separated(first, Token::And, Self::declaration)?))
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        let opener = self.span();
        let parameters = if self.eat(Token::LeftParen) {
            let first = self.type_parameter()?;
            let parameters = self.separated(first, Token::Comma, Self::type_parameter)?;
            self.close(Token::RightParen, "`)`", opener)?;
            parameters
        } else if matches!(self.peek(), Token::TypeVariable | Token::Underscore | Token::Infix) {
            vec![self.type_parameter()?]
        } else {
            Vec::new()
        };
        let name = self.name(Token::Lower, "a type name, which starts with a small letter")?;
        if self.slice() == "+=" {
            return Err(self.refuse(Feature::ExtensibleVariants));
        }
        // Nothing can make a value of an abstract type, so it is the same as an empty one.
        let body = if self.eat(Token::Equals) {
            self.declaration_body()?
        } else {
            DeclarationBody::Variant(Vec::new())
        };
        if self.peek() == Token::Equals {
            return Err(self.refuse(Feature::TypeConstraints));
        }
        Ok(Declaration { name, parameters, body })
    }

    /// Variance means nothing without subtyping, and is skipped.
    fn type_parameter(&mut self) -> Parsed<Name> {
        let _ = self.eat_operator("+") || self.eat_operator("-");
        if self.peek() == Token::Underscore {
            Ok(self.take_name())
        } else {
            self.name(Token::TypeVariable, "a type variable")
        }
    }

    fn declaration_body(&mut self) -> Parsed<DeclarationBody> {
        let opener = self.span();
        if self.eat(Token::LeftBrace) {
            if self.peek() == Token::RightBrace {
                return Err(self.unexpected("a field"));
            }
            return Ok(DeclarationBody::Record(self.elements(opener, Self::field_declaration)?));
        }
        if self.peek() == Token::DotDot {
            return Err(self.refuse(Feature::ExtensibleVariants));
        }
        let has_bar = self.eat(Token::Bar);
        let at_case = matches!(
            (self.peek(), self.peek_at(1)),
            (Token::LeftBracket, Token::RightBracket) | (Token::LeftParen, Token::Cons)
        ) || (self.peek() == Token::Upper && self.peek_at(1) != Token::Dot);
        if at_case {
            let first = self.case()?;
            Ok(DeclarationBody::Variant(self.separated(first, Token::Bar, Self::case)?))
        } else if has_bar {
            Ok(DeclarationBody::Variant(Vec::new()))
        } else {
            Ok(DeclarationBody::Alias(self.ty()?))
        }
    }

    fn field_declaration(&mut self) -> Parsed<FieldDeclaration> {
        let mutable = self.eat(Token::Mutable);
        let name = self.name(Token::Lower, "a field")?;
        self.expect(Token::Colon, "`:`")?;
        if self.at_quantifier() {
            return Err(self.refuse(Feature::PolymorphicFields));
        }
        Ok(FieldDeclaration { name, mutable, ty: self.ty()? })
    }

    pub(super) fn case(&mut self) -> Parsed<(Name, Vec<Type>)> {
        let start = self.span();
        let name = if self.eat_cons_name() {
            Name { text: "::".into(), span: self.since(start) }
        } else if self.eat(Token::LeftBracket) {
            self.close(Token::RightBracket, "`]`", start)?;
            Name { text: "[]".into(), span: self.since(start) }
        } else {
            self.name(Token::Upper, "a constructor, which starts with a capital")?
        };
        if self.peek() == Token::Colon {
            return Err(self.refuse(Feature::Gadts));
        }
        if !self.eat(Token::Of) {
            return Ok((name, Vec::new()));
        }
        if self.peek() == Token::LeftBrace {
            return Err(self.refuse(Feature::InlineRecords));
        }
        let fields = self.factors()?;
        if self.peek() == Token::Arrow {
            return Err(self.error("a function type after `of` needs parentheses").into());
        }
        Ok((name, fields))
    }
}
