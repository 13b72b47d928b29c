//! Recursive descent, with precedence climbing for operators. It stops at the first error.

mod binding_operator;
mod exception;
mod expression;
mod item;
mod label;
mod module;
mod operand;
mod pattern;
mod types;

use super::ast::{Expr, Item, Literal, Name, Ordinal, Path};
use super::lexer::{Fault, Lexeme, Token, tokenise};
use super::literal::{self, Sign};
use super::{DEEPEST, Feature};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::internal::pass;
use crate::support::source::{FileId, LONGEST_PROGRAM, Span};
use crate::support::stack;
use crate::support::wording::lowercase_hint;

/// The limit on the size of one text, in bytes. An argument may be longer than a program.
const LONGEST: usize = 64 << 20;

/// The limit on the length of a name, in bytes. Each copy of a definition has a copy of its names.
const LONGEST_NAME: u32 = 1000;

/// The error is boxed to keep the frames of a deep recursion small.
type Parsed<T> = Result<T, Box<Diagnostic>>;

/// Refuses a program that has this many bytes once it has `file`, if they are too many.
pub fn check_length(file: FileId, bytes: usize) -> Result<(), Box<Diagnostic>> {
    if bytes <= LONGEST_PROGRAM {
        return Ok(());
    }
    let message = format!("the program is longer than the limit of {} MiB", LONGEST_PROGRAM >> 20);
    let error = Diagnostic::new(Kind::TooLarge, Span { file, start: 0, end: 0 }, message);
    Err(error.with_hint("pass data as an argument").into())
}

/// Reads the text of `file`.
pub fn parse(file: FileId, text: &str) -> Result<Vec<Item>, Box<Diagnostic>> {
    parse_with_depth(file, text).map(|(items, _)| items)
}

/// The same, with how deeply it is nested.
pub fn parse_with_depth(file: FileId, text: &str) -> Result<(Vec<Item>, usize), Box<Diagnostic>> {
    pass("parse", || parse_whole(file, text, |parser| Ok((parser.items()?, parser.deepest)), "a definition"))?
}

/// Reads a text that is one expression.
pub fn parse_expression(file: FileId, text: &str) -> Result<Expr, Box<Diagnostic>> {
    parse_whole(file, text, Parser::expression, "nothing more")
}

/// How far a text gets towards being a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Whole,
    /// More text could make it one.
    Unfinished,
    Wrong,
    /// Not even its first token could start one.
    WrongAtOnce,
}

/// Parses `text` as far as it can, for a session to tell where a phrase ends.
pub fn progress(text: &str) -> Progress {
    let mut parser = Parser::new(FileId::from_u32(0), text);
    match (parser.items().is_ok(), parser.peek()) {
        (true, Token::EndOfFile) => Progress::Whole,
        (_, Token::Invalid(Fault::StrayCharacter)) => Progress::Wrong,
        (_, Token::EndOfFile | Token::Invalid(_)) => Progress::Unfinished,
        _ if parser.position == 0 => Progress::WrongAtOnce,
        _ => Progress::Wrong,
    }
}

/// `wanted` is what could have followed, should `rule` stop short of the end.
fn parse_whole<'a, T>(
    file: FileId,
    text: &'a str,
    rule: fn(&mut Parser<'a>) -> Parsed<T>,
    wanted: &str,
) -> Parsed<T> {
    if text.len() > LONGEST {
        let message = format!("this text is longer than the limit of {} MiB", LONGEST >> 20);
        return Err(Diagnostic::new(Kind::TooLarge, Span { file, start: 0, end: 0 }, message).into());
    }
    let mut parser = Parser::new(file, text);
    let is_name = |token| matches!(token, Token::Lower | Token::Upper | Token::Infix | Token::Prefix);
    let is_too_long = |it: &&Lexeme| it.end - it.start > LONGEST_NAME && is_name(it.token);
    if let Some(&Lexeme { start, end, .. }) = parser.lexemes.iter().find(is_too_long) {
        let message = format!("this name is longer than the limit of {LONGEST_NAME} bytes");
        return Err(Diagnostic::new(Kind::TooLarge, Span { file, start, end }, message).into());
    }
    let whole = rule(&mut parser)?;
    parser.expect(Token::EndOfFile, wanted)?;
    Ok(whole)
}

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    lexemes: Vec<Lexeme>,
    position: usize,
    /// How many calls of [`Parser::nested`] are running.
    depth: usize,
    /// The greatest depth of the tree that the innermost of them has made so far.
    deepest: usize,
}

impl<'a> Parser<'a> {
    fn new(file: FileId, text: &'a str) -> Self {
        Parser { file, text, lexemes: tokenise(text), position: 0, depth: 0, deepest: 0 }
    }

    fn lexeme(&self, ahead: usize) -> Lexeme {
        self.lexemes[(self.position + ahead).min(self.lexemes.len() - 1)]
    }

    fn peek(&self) -> Token {
        self.lexeme(0).token
    }

    fn peek_at(&self, ahead: usize) -> Token {
        self.lexeme(ahead).token
    }

    /// The span of the next token.
    fn span(&self) -> Span {
        let Lexeme { start, end, .. } = self.lexeme(0);
        Span { file: self.file, start, end }
    }

    /// The text of the next token.
    fn slice(&self) -> &'a str {
        let Lexeme { start, end, .. } = self.lexeme(0);
        &self.text[start as usize..end as usize]
    }

    /// Whether the next token begins its line.
    fn at_margin(&self) -> bool {
        self.text[..self.span().start as usize].bytes().next_back().is_none_or(|byte| byte == b'\n')
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: Span) -> Span {
        Span { end: self.lexemes[self.position - 1].end, ..start }
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        self.position += 1;
        span
    }

    fn eat(&mut self, token: Token) -> bool {
        let is_next = self.peek() == token;
        self.position += usize::from(is_next);
        is_next
    }

    fn eat_operator(&mut self, operator: &str) -> bool {
        self.slice() == operator && self.eat(Token::Infix)
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    /// Takes the token that goes with the one at `opener`.
    fn close(&mut self, token: Token, wanted: &str, opener: Span) -> Parsed<()> {
        self.expect(token, wanted).map_err(|mut error| {
            if !matches!(self.peek(), Token::Refused(_) | Token::Invalid(_)) {
                error.related.push((opener, format!("this has no {wanted}")));
            }
            error
        })
    }

    fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        let found = self.slice();
        let message = match self.peek() {
            _ if self.is_reserved_name() => format!("`{found}` is a reserved word, and cannot be a name"),
            Token::Refused(feature) => return self.refuse(feature),
            Token::Invalid(Fault::StrayCharacter) if found == "'" => {
                let hint =
                    "a char is one byte between single quotes, and a string goes between double quotes";
                return self.error("this quote begins no char").with_hint(hint).into();
            }
            Token::Invalid(Fault::StrayCharacter) => {
                format!("unexpected character `{}`", found.escape_debug())
            }
            Token::Invalid(Fault::EndlessString) => "this string never ends".to_owned(),
            Token::Invalid(Fault::EndlessAttribute) => "this attribute never ends".to_owned(),
            Token::Invalid(Fault::EndlessComment) => {
                let hint =
                    "comments nest, a string in one must be closed, and multiplication is written `( * )`";
                return self.error("this comment never ends").with_hint(hint).into();
            }
            Token::EndOfFile => format!("expected {wanted}, but the file ends"),
            Token::String | Token::QuotedString => format!("expected {wanted}, but found a string"),
            _ => format!("expected {wanted}, but found `{found}`"),
        };
        let hint = "a branch with `;` in it needs `begin ... end`, and no `;` may come before `else`";
        Diagnostic { hint: (self.peek() == Token::Else).then(|| hint.to_owned()), ..self.error(message) }
            .into()
    }

    /// Whether the next token is one of OCaml's rarer keywords, and stands where a name would.
    fn is_reserved_name(&self) -> bool {
        matches!(
            self.peek(),
            Token::Refused(_)
                | Token::Functor
                | Token::Lazy
                | Token::Private
                | Token::Sig
                | Token::Val
                | Token::Try
                | Token::Exception
        ) && matches!(self.peek_at(1), Token::Equals | Token::Arrow | Token::Colon)
            && self.slice().bytes().all(|byte| byte.is_ascii_lowercase())
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Kind::Syntax, self.span(), message)
    }

    fn refuse(&self, feature: Feature) -> Box<Diagnostic> {
        feature.refuse(self.span()).into()
    }

    /// Parses something one level further down the tree.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        self.depth += 1;
        self.deepen()?;
        let result = parse(self);
        self.depth -= 1;
        self.deepest = self.deepest.max(outer);
        result
    }

    /// Notes that all that this level has parsed gets a new node above it, as `a + b` does in
    /// `a + b + c`. A loop makes such a tree deep without any recursion.
    fn deepen(&mut self) -> Parsed<()> {
        self.deepest += 1;
        let limit = stack::deepest(DEEPEST);
        if self.deepest <= limit {
            return Ok(());
        }
        let message = format!("this is nested more than {limit} levels deep");
        Err(Diagnostic::new(Kind::TooLarge, self.span(), message)
            .with_hint("name its parts with `let`")
            .into())
    }

    /// `first`, and one more for each `separator` that follows.
    fn separated<T>(
        &mut self,
        first: T,
        separator: Token,
        mut parse: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut all = vec![first];
        while self.eat(separator) {
            all.push(parse(self)?);
        }
        Ok(all)
    }

    /// What stands between semicolons in the bracket at `opener`, and the closing bracket.
    fn elements<T>(&mut self, opener: Span, mut parse: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let (closer, wanted) = match &self.text[opener.start as usize..opener.end as usize] {
            "[" => (Token::RightBracket, "`]`"),
            "[|" => (Token::RightArray, "`|]`"),
            _ => (Token::RightBrace, "`}`"),
        };
        let mut all = Vec::new();
        while self.peek() != closer {
            all.push(parse(self)?);
            if !self.eat(Token::Semicolon) {
                break;
            }
        }
        self.close(closer, wanted, opener)?;
        Ok(all)
    }

    /// Takes the next token as a name.
    fn take_name(&mut self) -> Name {
        Name { text: self.slice().into(), span: self.advance() }
    }

    fn name(&mut self, token: Token, wanted: &str) -> Parsed<Name> {
        match (self.peek(), token) {
            (found, _) if found == token => Ok(self.take_name()),
            (Token::Upper, Token::Lower) => {
                Err(self.unexpected(wanted).with_hint(lowercase_hint(self.slice())).into())
            }
            _ => Err(self.unexpected(wanted)),
        }
    }

    fn at_operator_name(&self) -> bool {
        self.peek() == Token::LeftParen
            && matches!(
                self.peek_at(1),
                Token::Infix | Token::Prefix | Token::Equals | Token::LetOperator | Token::AndOperator
            )
            && self.peek_at(2) == Token::RightParen
    }

    /// `x` or `( + )`.
    fn value_name(&mut self) -> Parsed<Name> {
        if !self.at_operator_name() {
            return self.name(Token::Lower, "a name");
        }
        let start = self.advance();
        let Name { text, .. } = self.take_name();
        self.advance();
        Ok(Name { text, span: self.since(start) })
    }

    /// Each `M.` that comes next.
    fn qualifiers(&mut self) -> Vec<Name> {
        let mut modules = Vec::new();
        while self.peek() == Token::Upper && self.peek_at(1) == Token::Dot {
            modules.push(self.take_name());
            self.advance();
        }
        modules
    }

    fn path(&mut self, token: Token, wanted: &str) -> Parsed<Path> {
        Ok(Path { modules: self.qualifiers(), name: self.name(token, wanted)? })
    }

    /// Takes a char, an `int32` or an `int64`, if one is next.
    fn ordinal(&mut self, sign: Sign) -> Parsed<Option<Ordinal>> {
        let ordinal = match self.peek() {
            Token::Char => Some(literal::character(self.slice(), self.span())?),
            Token::Number => literal::sized_int(self.slice(), sign, self.span())?,
            _ => None,
        };
        self.position += usize::from(ordinal.is_some());
        Ok(ordinal)
    }

    /// Takes a number, a string or a bool, if one is next.
    fn literal(&mut self, sign: Sign) -> Parsed<Option<Literal>> {
        let literal = match self.peek() {
            Token::Number => literal::number(self.slice(), sign, self.span())?,
            Token::String => Literal::String(literal::string(self.slice(), self.span())?),
            Token::QuotedString => Literal::String(literal::quoted_string(self.slice())),
            Token::True => Literal::Bool(true),
            Token::False => Literal::Bool(false),
            _ => return Ok(None),
        };
        self.advance();
        Ok(Some(literal))
    }

    /// Whether the next token may begin an argument, and a parameter too.
    fn at_atom(&self) -> bool {
        use Token::*;
        matches!(
            self.peek(),
            Lower
                | Upper
                | Number
                | Char
                | String
                | QuotedString
                | True
                | False
                | LeftParen
                | LeftBracket
                | LeftArray
                | LeftBrace
        )
    }

    /// Takes `( :: )` if it is next.
    fn eat_cons_name(&mut self) -> bool {
        let is_next =
            [0, 1, 2].map(|ahead| self.peek_at(ahead)) == [Token::LeftParen, Token::Cons, Token::RightParen];
        self.position += 3 * usize::from(is_next);
        is_next
    }
}
