//! Types and their declarations.

use super::{Parsed, Parser};
use crate::syntax::Feature;
use crate::syntax::ast::{
    Declaration, DeclarationBody, FieldDeclaration, Label, Name, Path, Recursion, Specification, Type,
};
use crate::syntax::lexer::Token;

impl Parser<'_> {
    /// `: t`, if it is next.
    pub(super) fn annotation(&mut self) -> Parsed<Option<Box<Type>>> {
        if !self.eat(Token::Colon) {
            return Ok(None);
        }
        Ok(Some(self.ty()?.into()))
    }

    /// The names in `'a 'b.` or `type a b.`, if that is next.
    pub(super) fn quantifier(&mut self) -> Parsed<Vec<Name>> {
        if !self.eat(Token::Type) && !self.at_quantifier() {
            return Ok(Vec::new());
        }
        let names = self.type_names();
        self.expect(Token::Dot, "`.`").map(|()| names)
    }

    pub(super) fn type_names(&mut self) -> Vec<Name> {
        std::iter::from_fn(|| {
            matches!(self.peek(), Token::Lower | Token::TypeVariable).then(|| self.take_name())
        })
        .collect()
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
            arguments = vec![self.named_type(arguments)?];
        }
        Ok(arguments.remove(0))
    }

    fn named_type(&mut self, arguments: Vec<Type>) -> Parsed<Type> {
        let start = self.position;
        let modules = self.qualifiers();
        if (self.peek(), self.peek_at(1)) != (Token::Upper, Token::LeftParen) {
            return Ok(Type::Named(Path { modules, name: self.name(Token::Lower, "a type")? }, arguments));
        }
        self.position = start;
        let module = self.module()?;
        self.expect(Token::Dot, "`.`")?;
        Ok(Type::Applied(module.into(), self.path(Token::Lower, "a type")?, arguments))
    }

    pub(super) fn type_item(&mut self) -> Parsed<(Recursion, Vec<Declaration>)> {
        self.advance();
        let recursion = if self.eat(Token::Nonrec) { Recursion::Plain } else { Recursion::Recursive };
        let first = self.declaration("=")?;
        Ok((recursion, self.separated(first, Token::And, |parser| parser.declaration("="))?))
    }

    pub(super) fn type_specification(&mut self) -> Parsed<Specification> {
        let start = self.position;
        let (recursion, declarations) = self.type_item()?;
        if self.slice() != ":=" {
            return Ok(Specification::Types(recursion, declarations));
        }
        self.position = start + 1;
        let first = self.declaration(":=")?;
        Ok(Specification::LocalTypes(self.separated(first, Token::And, |parser| parser.declaration(":="))?))
    }

    fn declaration(&mut self, equals: &str) -> Parsed<Declaration> {
        let parameters = self.type_parameters()?;
        let name = self.name(Token::Lower, "a type name, which starts with a small letter")?;
        if self.slice() == "+=" {
            return Err(self.refuse(Feature::ExtensibleVariants));
        }
        let (mut body, mut is_private, mut restated) = (DeclarationBody::Abstract, false, None);
        if self.slice() == equals {
            self.advance();
            (is_private, body) = (self.eat(Token::Private), self.declaration_body()?);
        }
        if matches!(body, DeclarationBody::Alias(_)) && !is_private && self.eat(Token::Equals) {
            self.eat(Token::Private);
            restated = Some(self.declaration_body()?);
        }
        Ok(Declaration { name, parameters, body, is_private, restated })
    }

    /// `'a`, `('a, 'b)` or nothing.
    pub(super) fn type_parameters(&mut self) -> Parsed<Vec<Name>> {
        let opener = self.span();
        if self.eat(Token::LeftParen) {
            let first = self.type_parameter()?;
            let parameters = self.separated(first, Token::Comma, Self::type_parameter)?;
            self.close(Token::RightParen, "`)`", opener).map(|()| parameters)
        } else if matches!(
            self.peek(),
            Token::TypeVariable | Token::Underscore | Token::Infix | Token::Prefix
        ) {
            Ok(vec![self.type_parameter()?])
        } else {
            Ok(Vec::new())
        }
    }

    /// Variance and injectivity are skipped, since nothing here depends on them.
    fn type_parameter(&mut self) -> Parsed<Name> {
        self.position += usize::from(matches!(self.slice(), "+" | "-" | "!" | "+!" | "-!" | "!+" | "!-"));
        if self.peek() == Token::Underscore {
            Ok(self.take_name())
        } else {
            self.name(Token::TypeVariable, "a type variable")
        }
    }

    fn declaration_body(&mut self) -> Parsed<DeclarationBody> {
        if self.peek() == Token::LeftBrace {
            return self.field_declarations().map(DeclarationBody::Record);
        }
        if self.peek() == Token::DotDot {
            return Err(self.refuse(Feature::ExtensibleVariants));
        }
        let has_bar = self.eat(Token::Bar);
        let at_case = matches!(
            (self.peek(), self.peek_at(1)),
            (Token::LeftBracket, Token::RightBracket) | (Token::LeftParen, Token::Cons)
        ) || (self.peek() == Token::Upper
            && !matches!(self.peek_at(1), Token::Dot | Token::LeftParen));
        if at_case {
            let first = self.case()?;
            Ok(DeclarationBody::Variant(self.separated(first, Token::Bar, Self::case)?))
        } else if has_bar {
            Ok(DeclarationBody::Variant(Vec::new()))
        } else {
            Ok(DeclarationBody::Alias(self.ty()?))
        }
    }

    fn field_declarations(&mut self) -> Parsed<Vec<FieldDeclaration>> {
        let opener = self.advance();
        if self.peek() == Token::RightBrace {
            return Err(self.unexpected("a field"));
        }
        self.elements(opener, Self::field_declaration)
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
            return Ok((name, vec![Type::Record(self.field_declarations()?)]));
        }
        let fields = self.factors()?;
        if self.peek() == Token::Arrow {
            return Err(self.error("a function type after `of` needs parentheses").into());
        }
        Ok((name, fields))
    }
}
