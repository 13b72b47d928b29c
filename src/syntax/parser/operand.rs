//! What binds tighter than any infix operator: signs, applications, fields and brackets.

use super::{Parsed, Parser};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;
use crate::syntax::Feature;
use crate::syntax::ast::{Expr, ExprKind, Literal, Name, Path, Statement};
use crate::syntax::lexer::Token;
use crate::syntax::literal::Sign;

/// A function of the prelude, whatever modules the program has of its own.
fn library_function(module: &str, name: &str, span: Span) -> Expr {
    let [stdlib, module, name] = ["Stdlib", module, name].map(|text| Name { text: text.into(), span });
    Expr { kind: ExprKind::Name(Path { modules: vec![stdlib, module], name }), span }
}

impl Parser<'_> {
    pub(super) fn at_sign(&self) -> bool {
        self.peek() == Token::Infix && matches!(self.slice(), "-" | "-." | "+" | "+.")
    }

    pub(super) fn at_argument(&self) -> bool {
        self.at_atom() || matches!(self.peek(), Token::Prefix | Token::Begin)
    }

    /// `-e` is `~-e`, unless `e` is a number, which takes the sign.
    pub(super) fn signed(&mut self) -> Parsed<ExprKind> {
        let Name { text, span } = self.take_name();
        let operator = Expr::named(Name { text: format!("~{text}").into(), span });
        if &*text == "-" && self.peek() == Token::Number {
            return self.constant(Sign::Minus);
        }
        let operand = self.nested(Self::operand)?;
        Ok(match (&*text, &operand.kind) {
            ("-" | "-.", ExprKind::Literal(Literal::Real(x))) => ExprKind::Literal(Literal::Real(-x)),
            _ => ExprKind::Apply(operator.into(), vec![operand]),
        })
    }

    pub(super) fn application(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let is_enclosed = matches!(self.peek(), Token::LeftParen | Token::Begin);
        let head = self.argument()?;
        if self.peek() == Token::Assign {
            return self.assignment(start, head);
        }
        let mut arguments = Vec::new();
        while self.at_argument() || self.at_label() {
            arguments.push(if self.at_label() { self.labelled_argument()? } else { self.argument()? });
        }
        let kind = match head.kind {
            _ if arguments.is_empty() => return Ok(head),
            ExprKind::Construct(path, None) if !is_enclosed || &*path.name.text == "::" => {
                self.constructor_application(path, arguments)?
            }
            _ => ExprKind::Apply(head.into(), arguments),
        };
        Ok(self.node(start, kind))
    }

    fn constructor_application(&self, path: Path, mut arguments: Vec<Expr>) -> Parsed<ExprKind> {
        if let ExprKind::Labelled(..) = arguments[0].kind {
            let error = self.error(format!("the constructor `{path}` takes no labelled argument"));
            return Err(Diagnostic { span: Some(arguments[0].span), ..error }.into());
        }
        if let Some(second) = arguments.get(1) {
            return Err(self.curried_constructor(&path, second.span));
        }
        Ok(ExprKind::Construct(path, arguments.pop().map(Box::new)))
    }

    pub(super) fn curried_constructor(&self, path: &Path, second: Span) -> Box<Diagnostic> {
        let mut error = self.error(format!("the constructor `{path}` is followed by more than one argument"));
        error.span = Some(second);
        error
            .with_hint(format!("write `{path} (a, b)` for several arguments, or `{path} (f x)` for one"))
            .into()
    }

    fn assignment(&mut self, start: Span, target: Expr) -> Parsed<Expr> {
        let is_char = self.lexemes[self.position - 1].token == Token::RightBracket;
        let mut value = || {
            self.advance();
            self.expression().map(Box::new)
        };
        let kind = match target.kind {
            ExprKind::Field(record, field) => ExprKind::SetField(record, field, value()?),
            ExprKind::Index(array, index) => ExprKind::SetIndex(array, index, value()?),
            ExprKind::Apply(get, mut operands) if is_char && operands.len() == 2 => {
                operands.push(*value()?);
                ExprKind::Apply(library_function("Bytes", "set", get.span).into(), operands)
            }
            _ => {
                let error = self.error("`<-` can only write to `a.(i)` or `r.field`");
                return Err(error.with_hint("write to a ref with `:=`").into());
            }
        };
        Ok(self.node(start, kind))
    }

    /// An atom with its fields and indices.
    pub(super) fn argument(&mut self) -> Parsed<Expr> {
        let start = self.span();
        // Siblings must not count as being above one another.
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let mut expr = self.atom()?;
        while self.eat(Token::Dot) {
            self.deepen()?;
            let kind = match self.peek() {
                Token::LeftParen => ExprKind::Index(expr.into(), self.parenthesised()?.into()),
                Token::LeftBracket => self.string_index(expr)?,
                _ => ExprKind::Field(expr.into(), self.path(Token::Lower, "a field or `(`")?),
            };
            expr = self.node(start, kind);
        }
        self.deepest = self.deepest.max(outer);
        Ok(expr)
    }

    /// `s.[i]` is `String.get s i`.
    fn string_index(&mut self, string: Expr) -> Parsed<ExprKind> {
        let opener = self.advance();
        let index = self.sequence()?;
        self.close(Token::RightBracket, "`]`", opener)?;
        let mut get = library_function("String", "get", opener);
        get.span.start = string.span.start;
        Ok(ExprKind::Apply(get.into(), vec![string, index]))
    }

    fn constant(&mut self, sign: Sign) -> Parsed<ExprKind> {
        if let Some(ordinal) = self.ordinal(sign)? {
            return Ok(ExprKind::Ordinal(ordinal));
        }
        self.literal(sign)?.map(ExprKind::Literal).ok_or_else(|| self.unexpected("an expression"))
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let kind = match self.peek() {
            Token::Lower => return Ok(Expr::named(self.take_name())),
            Token::LeftParen if self.at_operator_name() => return self.value_name().map(Expr::named),
            Token::LeftParen => return self.parenthesised(),
            Token::Begin => return self.begin_end(),
            Token::Upper => self.qualified(),
            Token::Prefix => self.prefixed(),
            Token::LeftBracket => self.bracketed().map(|elements| ExprKind::List(elements, None)),
            Token::LeftArray => self.bracketed().map(ExprKind::Array),
            Token::LeftBrace => self.record(),
            _ => self.constant(Sign::Plus),
        };
        Ok(self.node(start, kind?))
    }

    /// `!r.f` is `(!r).f`.
    fn prefixed(&mut self) -> Parsed<ExprKind> {
        let operator = Expr::named(self.take_name());
        Ok(ExprKind::Apply(operator.into(), vec![self.nested(Self::atom)?]))
    }

    fn bracketed(&mut self) -> Parsed<Vec<Expr>> {
        let opener = self.advance();
        self.elements(opener, Self::expression)
    }

    fn parenthesised(&mut self) -> Parsed<Expr> {
        let opener = self.span();
        if self.eat_cons_name() {
            let name = Name { text: "::".into(), span: self.since(opener) };
            return Ok(self.node(opener, ExprKind::Construct(name.into(), None)));
        }
        self.advance();
        if self.eat(Token::RightParen) {
            return Ok(self.node(opener, ExprKind::Tuple(Vec::new())));
        }
        if self.peek() == Token::Module {
            return Err(self.refuse(Feature::FirstClassModules));
        }
        let mut inner = self.sequence()?.annotated(self.annotation()?);
        if self.eat(Token::Coerce) {
            inner = Expr { span: inner.span, kind: ExprKind::Coerced(inner.into(), self.ty()?.into()) };
        }
        self.close(Token::RightParen, "`)`", opener)?;
        // Other parentheses are left out, so that the position of a call is that of its function.
        Ok(if matches!(inner.kind, ExprKind::Tuple(_)) { self.node(opener, inner.kind) } else { inner })
    }

    fn begin_end(&mut self) -> Parsed<Expr> {
        let opener = self.advance();
        if self.eat(Token::End) {
            return Ok(self.node(opener, ExprKind::Tuple(Vec::new())));
        }
        let inner = self.sequence()?;
        self.close(Token::End, "`end`", opener)?;
        Ok(inner)
    }

    /// `C`, `M.C`, `M.x`, or a bracket in which `M` is open.
    fn qualified(&mut self) -> Parsed<ExprKind> {
        let mut modules = self.qualifiers();
        let is_bracket = matches!(
            self.peek(),
            Token::LeftParen | Token::LeftBracket | Token::LeftArray | Token::LeftBrace
        );
        if self.peek() == Token::Upper {
            Ok(ExprKind::Construct(Path { modules, name: self.take_name() }, None))
        } else if let Some(name) = modules.pop_if(|_| is_bracket && !self.at_operator_name()) {
            Ok(ExprKind::Block(
                vec![Statement::Open(Box::new(Path { modules, name }.into()))],
                self.nested(Self::atom)?.into(),
            ))
        } else {
            Ok(ExprKind::Name(Path { modules, name: self.value_name()? }))
        }
    }

    fn record(&mut self) -> Parsed<ExprKind> {
        let opener = self.advance();
        let mut label = 0;
        while self.peek_at(label) == Token::Upper && self.peek_at(label + 1) == Token::Dot {
            label += 2;
        }
        let starts_with_field = matches!(self.peek_at(label), Token::Lower | Token::Upper)
            && matches!(
                self.peek_at(label + 1),
                Token::Equals | Token::Semicolon | Token::Colon | Token::RightBrace
            );
        let mut base = None;
        if !starts_with_field {
            if !self.at_argument() {
                return Err(self.unexpected("a field"));
            }
            base = Some(self.nested(Self::application)?.into());
            self.expect(Token::With, "`=` or `with`")?;
        }
        if self.peek() == Token::RightBrace {
            return Err(self.unexpected("a field"));
        }
        Ok(ExprKind::Record(base, self.elements(opener, Self::field)?))
    }

    fn field(&mut self) -> Parsed<(Path, Expr)> {
        let path = self.path(Token::Lower, "a field")?;
        let annotation = self.annotation()?;
        let value = if self.eat(Token::Equals) { self.expression()? } else { Expr::named(path.name.clone()) };
        Ok((path, value.annotated(annotation)))
    }
}
