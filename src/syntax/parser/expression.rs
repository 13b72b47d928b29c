//! Sequences, infix operators, and the expressions that begin with a keyword.

use super::{Parsed, Parser};
use crate::support::source::Span;
use crate::syntax::ast::{Arm, Arms, Direction, Expr, ExprKind, For, Name, Statement, Type};
use crate::syntax::lexer::Token;
use crate::syntax::precedence::Level;

impl Expr {
    pub(super) fn annotated(self, annotation: Option<Box<Type>>) -> Expr {
        match annotation {
            Some(ty) => Expr { span: self.span, kind: ExprKind::Annotated(self.into(), ty) },
            None => self,
        }
    }

    pub(super) fn quantified(self, types: Vec<Name>) -> Expr {
        if types.is_empty() {
            self
        } else {
            Expr { span: self.span, kind: ExprKind::Quantified(types, self.into()) }
        }
    }

    pub(super) fn named(name: Name) -> Expr {
        Expr { span: name.span, kind: ExprKind::Name(name.into()) }
    }
}

impl Parser<'_> {
    pub(super) fn node(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind, span: self.since(start) }
    }

    pub(super) fn at_expression(&self) -> bool {
        use Token::*;
        self.at_argument()
            || self.at_sign()
            || matches!(
                self.peek(),
                Let | LetOperator | If | Match | Try | Fun | Function | For | While | Assert | Lazy
            )
    }

    /// An expression, in which `;` and the body of a `let` reach as far as they can.
    pub(super) fn sequence(&mut self) -> Parsed<Expr> {
        self.rest_of_sequence(self.span(), Vec::new())
    }

    pub(super) fn rest_of_sequence(&mut self, start: Span, mut statements: Vec<Statement>) -> Parsed<Expr> {
        loop {
            if self.peek() == Token::Let {
                let follows_semicolon = matches!(statements.last(), Some(Statement::Discard(_)));
                let semicolon = follows_semicolon.then(|| self.lexemes[self.position - 1].start);
                statements.push(self.nested(|parser| parser.let_statement(semicolon))?);
                continue;
            }
            let last = self.expression()?;
            if self.eat(Token::Semicolon) && self.at_expression() {
                statements.push(Statement::Discard(last));
            } else if statements.is_empty() {
                return Ok(last);
            } else {
                return Ok(self.node(start, ExprKind::Block(statements, last.into())));
            }
        }
    }

    fn let_statement(&mut self, semicolon: Option<u32>) -> Parsed<Statement> {
        let (opener, is_at_margin) = (self.span(), self.at_margin());
        let statement = match self.peek_at(1) {
            Token::Exception => {
                self.advance();
                Statement::Exception(self.exception()?)
            }
            Token::Module => {
                self.advance();
                let (name, module) = self.module_binding()?;
                Statement::Module(name, module.into())
            }
            Token::Open => {
                self.advance();
                Statement::Open(self.opened()?.into())
            }
            _ => Statement::Let(self.let_bindings()?),
        };
        self.close(Token::In, "`in`", opener).map_err(|error| match semicolon {
            Some(start) if is_at_margin && error.hint.is_none() => {
                let label = "this `;` makes the next `let` part of the definition above";
                error.with_related(Span { start, end: start + 1, ..opener }, label).into()
            }
            _ => error,
        })?;
        Ok(statement)
    }

    /// An expression that stops at a `;`.
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.operators(Level::Assign)
    }

    fn level(&self) -> Option<Level> {
        Some(match self.peek() {
            Token::Comma => Level::Comma,
            Token::Cons => Level::Cons,
            Token::Equals => Level::Compare,
            Token::Infix => Level::of(self.slice()),
            _ => return None,
        })
    }

    fn operators(&mut self, loosest: Level) -> Parsed<Expr> {
        self.nested(|parser| {
            let start = parser.span();
            let mut left = parser.operand()?;
            while let Some(level) = parser.level().filter(|&level| level >= loosest) {
                parser.deepen()?;
                let kind = parser.infix(left, level)?;
                left = parser.node(start, kind);
            }
            Ok(left)
        })
    }

    fn infix(&mut self, left: Expr, level: Level) -> Parsed<ExprKind> {
        let right = |parser: &mut Self| parser.operators(level.right());
        Ok(match level {
            Level::Comma => ExprKind::Tuple(self.separated(left, Token::Comma, right)?),
            Level::Cons => {
                let mut elements = self.separated(left, Token::Cons, right)?;
                let tail = elements.pop().map(Box::new);
                ExprKind::List(elements, tail)
            }
            _ => ExprKind::Apply(Expr::named(self.take_name()).into(), vec![left, right(self)?]),
        })
    }

    /// What may stand on either side of an infix operator.
    pub(super) fn operand(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let kind = match self.peek() {
            Token::Let => return self.sequence(),
            Token::Fun => return self.anonymous_function(),
            Token::LetOperator => self.binding_operator(),
            Token::If => self.conditional(),
            Token::Match => self.match_with(),
            Token::Try => self.try_with(),
            Token::Function => self.function(),
            Token::For => self.for_loop(),
            Token::While => self.while_loop(),
            Token::Lazy => self.suspension(),
            Token::Assert => self.assertion(),
            _ if self.at_sign() => self.signed(),
            _ => return self.application(),
        };
        Ok(self.node(start, kind?))
    }

    fn anonymous_function(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let (types, parameters) = self.parameters()?;
        if types.is_empty() && parameters.is_empty() {
            return Err(self.unexpected("a parameter"));
        }
        let annotation = if self.eat(Token::Colon) { Some(self.applied_type()?.into()) } else { None };
        self.expect(Token::Arrow, "`->`")?;
        let body = self.sequence()?.annotated(annotation);
        Ok(self.fun(start, parameters, body).quantified(types))
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        let opener = self.advance();
        let condition = self.sequence()?.into();
        self.close(Token::Then, "`then`", opener)?;
        let consequent = self.expression()?.into();
        let alternative = if self.eat(Token::Else) { Some(self.expression()?.into()) } else { None };
        Ok(ExprKind::If(condition, consequent, alternative))
    }

    fn match_with(&mut self) -> Parsed<ExprKind> {
        let keyword = self.advance();
        let scrutinee = self.sequence()?.into();
        self.close(Token::With, "`with`", keyword)?;
        Ok(ExprKind::Match(scrutinee, self.arms(keyword)?))
    }

    fn function(&mut self) -> Parsed<ExprKind> {
        let keyword = self.advance();
        Ok(ExprKind::Function(self.arms(keyword)?))
    }

    pub(super) fn arms(&mut self, keyword: Span) -> Parsed<Arms> {
        self.eat(Token::Bar);
        let first = self.arm()?;
        Ok(Arms { keyword, arms: self.separated(first, Token::Bar, Self::arm)? })
    }

    fn arm(&mut self) -> Parsed<Arm> {
        let pattern = self.pattern()?;
        let guard = if self.eat(Token::When) { Some(self.sequence()?) } else { None };
        self.expect(Token::Arrow, "`->`")?;
        let body = if guard.is_none() && self.eat(Token::Dot) { None } else { Some(self.sequence()?) };
        Ok(Arm { pattern, guard, body })
    }

    fn for_loop(&mut self) -> Parsed<ExprKind> {
        let opener = self.advance();
        let index = if self.peek() == Token::Underscore { self.take_name() } else { self.value_name()? };
        self.expect(Token::Equals, "`=`")?;
        let first = self.sequence()?;
        let direction = if self.eat(Token::Downto) {
            Direction::Down
        } else {
            self.expect(Token::To, "`to` or `downto`")?;
            Direction::Up
        };
        let last = self.sequence()?;
        Ok(ExprKind::For(For { index, first, direction, last, body: self.loop_body(opener)? }.into()))
    }

    fn while_loop(&mut self) -> Parsed<ExprKind> {
        let opener = self.advance();
        Ok(ExprKind::While(self.sequence()?.into(), self.loop_body(opener)?.into()))
    }

    fn loop_body(&mut self, opener: Span) -> Parsed<Expr> {
        self.close(Token::Do, "`do`", opener)?;
        let body = self.sequence()?;
        self.close(Token::Done, "`done`", opener)?;
        Ok(body)
    }

    fn suspension(&mut self) -> Parsed<ExprKind> {
        self.advance();
        Ok(ExprKind::Lazy(self.argument()?.into()))
    }

    fn assertion(&mut self) -> Parsed<ExprKind> {
        self.advance();
        Ok(ExprKind::Assert(self.argument()?.into()))
    }
}
