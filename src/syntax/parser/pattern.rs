//! Patterns.

use super::{Parsed, Parser};
use crate::support::source::Span;
use crate::syntax::Feature;
use crate::syntax::ast::{Name, OrdinalKind, Path, Pattern, PatternKind, Type};
use crate::syntax::lexer::Token;
use crate::syntax::literal::Sign;

/// The precedence of an operator on patterns, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    As,
    Or,
    Comma,
    Cons,
    Constructor,
}

impl Pattern {
    pub(super) fn annotated(self, annotation: Option<Box<Type>>) -> Pattern {
        match annotation {
            Some(ty) => Pattern { span: self.span, kind: PatternKind::Annotated(self.into(), ty) },
            None => self,
        }
    }
}

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        self.pattern_at(Level::As)
    }

    /// As many as there are, perhaps none, after the types that any `(type a)` among them names.
    pub(super) fn parameters(&mut self) -> Parsed<(Vec<Name>, Vec<Pattern>)> {
        self.nested(|parser| {
            let (mut types, mut parameters) = (Vec::new(), Vec::new());
            while parser.at_simple_pattern() || parser.at_label() {
                if parser.peek() == Token::LeftParen && parser.peek_at(1) == Token::Type {
                    let (opener, _) = (parser.advance(), parser.advance());
                    types.extend(parser.type_names());
                    parser.close(Token::RightParen, "`)`", opener)?;
                    continue;
                }
                // A function's type has an arrow for each parameter, one inside the other.
                parser.deepen()?;
                parameters.push(if parser.at_label() {
                    parser.labelled_parameter()?
                } else {
                    parser.simple_pattern()?
                });
            }
            Ok((types, parameters))
        })
    }

    fn at_simple_pattern(&self) -> bool {
        self.at_atom() || self.peek() == Token::Underscore || self.at_signed_number()
    }

    /// Whether `M.(`, `M.[` or the like is next.
    fn at_opened_pattern(&self) -> bool {
        let is_qualifier =
            |&at: &usize| (self.peek_at(at), self.peek_at(at + 1)) == (Token::Upper, Token::Dot);
        (0..).step_by(2).find(|at| !is_qualifier(at)).is_some_and(|end| self.peek_at(end) != Token::Upper)
    }

    fn at_signed_number(&self) -> bool {
        matches!(self.slice(), "-" | "+") && self.peek_at(1) == Token::Number
    }

    fn pattern_at(&mut self, loosest: Level) -> Parsed<Pattern> {
        self.nested(|parser| {
            let start = parser.span();
            let mut left = parser.constructor_pattern()?;
            loop {
                let at = |level| move |parser: &mut Self| parser.pattern_at(level);
                let kind = match parser.peek() {
                    Token::As if loosest <= Level::As => {
                        parser.advance();
                        PatternKind::As(left.into(), parser.value_name()?)
                    }
                    Token::Bar if loosest <= Level::Or => {
                        PatternKind::Or(parser.separated(left, Token::Bar, at(Level::Comma))?)
                    }
                    Token::Comma if loosest <= Level::Comma => {
                        PatternKind::Tuple(parser.separated(left, Token::Comma, at(Level::Cons))?)
                    }
                    Token::Cons if loosest <= Level::Cons => {
                        let mut elements = parser.separated(left, Token::Cons, at(Level::Constructor))?;
                        let tail = elements.pop().map(Box::new);
                        parser.list_pattern(elements, tail)?
                    }
                    _ => return Ok(left),
                };
                parser.deepen()?;
                left = Pattern { kind, span: parser.since(start) };
            }
        })
    }

    /// Matching goes one level down for each element.
    fn list_pattern(&mut self, elements: Vec<Pattern>, tail: Option<Box<Pattern>>) -> Parsed<PatternKind> {
        elements.iter().try_for_each(|_| self.deepen())?;
        Ok(PatternKind::List(elements, tail))
    }

    fn constructor_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        if !self.is_reserved_name() && self.eat(Token::Lazy) {
            let kind = PatternKind::Lazy(self.nested(Self::simple_pattern)?.into());
            return Ok(Pattern { kind, span: self.since(start) });
        }
        if self.eat(Token::Exception) {
            let kind = PatternKind::Exception(self.pattern_at(Level::Constructor)?.into());
            return Ok(Pattern { kind, span: self.since(start) });
        }
        let path = if self.eat_cons_name() {
            Name { text: "::".into(), span: self.since(start) }.into()
        } else if self.peek() == Token::Upper && !self.at_opened_pattern() {
            self.path(Token::Upper, "a constructor")?
        } else {
            return self.simple_pattern();
        };
        let argument =
            if self.at_simple_pattern() { Some(self.pattern_at(Level::Constructor)?.into()) } else { None };
        if self.at_atom() || self.peek() == Token::Underscore {
            return Err(self.curried_constructor(&path, self.span()));
        }
        Ok(Pattern { kind: PatternKind::Construct(path, argument), span: self.since(start) })
    }

    pub(super) fn simple_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        let kind = match self.peek() {
            Token::LeftParen if !self.at_operator_name() => return self.parenthesised_pattern(),
            Token::Lower | Token::LeftParen => PatternKind::Variable(self.value_name()?),
            Token::Upper if self.at_opened_pattern() => {
                let mut modules = self.qualifiers();
                let name = modules.pop().expect("a module is next");
                PatternKind::Open(Path { modules, name }, self.nested(Self::simple_pattern)?.into())
            }
            Token::Upper => PatternKind::Construct(self.path(Token::Upper, "a constructor")?, None),
            Token::Underscore => {
                self.advance();
                PatternKind::Any
            }
            Token::LeftBracket => {
                self.advance();
                let elements = self.elements(start, Self::pattern)?;
                self.list_pattern(elements, None)?
            }
            Token::LeftArray => {
                self.advance();
                PatternKind::Array(self.elements(start, Self::pattern)?)
            }
            Token::LeftBrace => self.record_pattern(start)?,
            _ => self.constant_pattern()?,
        };
        Ok(Pattern { kind, span: self.since(start) })
    }

    fn constant_pattern(&mut self) -> Parsed<PatternKind> {
        let is_negative = self.at_signed_number() && &*self.take_name().text == "-";
        let sign = if is_negative { Sign::Minus } else { Sign::Plus };
        let kind = match self.ordinal(sign)? {
            Some(first) if first.kind == OrdinalKind::Char && self.eat(Token::DotDot) => {
                let last = if self.peek() == Token::Char { self.ordinal(sign)? } else { None };
                let last = last.ok_or_else(|| self.unexpected("a char"))?;
                PatternKind::Range(first.min(last), first.max(last))
            }
            Some(only) => PatternKind::Range(only, only),
            None => PatternKind::Literal(self.literal(sign)?.ok_or_else(|| self.unexpected("a pattern"))?),
        };
        if self.peek() == Token::DotDot {
            let error = self.error("only chars can be matched by a range");
            return Err(error.with_hint("compare other values with `when`").into());
        }
        Ok(kind)
    }

    fn parenthesised_pattern(&mut self) -> Parsed<Pattern> {
        let opener = self.advance();
        let kind = match self.peek() {
            Token::Module => return Err(self.refuse(Feature::FirstClassModules)),
            Token::RightParen => PatternKind::Tuple(Vec::new()),
            _ => self.pattern()?.annotated(self.annotation()?).kind,
        };
        self.close(Token::RightParen, "`)`", opener)?;
        Ok(Pattern { kind, span: self.since(opener) })
    }

    fn record_pattern(&mut self, opener: Span) -> Parsed<PatternKind> {
        self.advance();
        if matches!(self.peek(), Token::Underscore | Token::RightBrace) {
            return Err(self.unexpected("a field"));
        }
        let fields = self.elements(opener, Self::field_pattern)?;
        Ok(PatternKind::Record(fields.into_iter().flatten().collect()))
    }

    /// `None` for the `_` that stands for the other fields.
    fn field_pattern(&mut self) -> Parsed<Option<(Path, Pattern)>> {
        if self.eat(Token::Underscore) {
            return Ok(None);
        }
        let path = self.path(Token::Lower, "a field")?;
        let annotation = self.annotation()?;
        let pattern = if self.eat(Token::Equals) {
            self.pattern()?
        } else {
            Pattern { kind: PatternKind::Variable(path.name.clone()), span: path.name.span }
        };
        Ok(Some((path, pattern.annotated(annotation))))
    }
}
