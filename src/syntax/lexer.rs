//! Splits text into tokens. A mistake is a token too, so that errors come in the order of the text.

use super::Feature;
use logos::{FilterResult, Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(error = Fault)]
#[logos(skip r"[ \t\r\n\f]+")]
pub enum Token {
    #[regex("[a-z_][A-Za-z0-9_']*")]
    Lower,
    #[regex("[A-Z][A-Za-z0-9_']*")]
    Upper,
    #[token("'", quote)]
    TypeVariable,
    /// [`quote`] tells it from a type variable.
    Char,
    #[regex("[0-9]", number)]
    Number,
    #[token("\"", string)]
    String,
    /// `{id|...|id}`, which [`brace`] tells from a record.
    QuotedString,
    #[regex(r"[=<>|&$@^+\-*/%][!$%&*+\-./:<=>?@^|~]*", priority = 1)]
    #[regex("mod|land|lor|lxor|lsl|lsr|asr|or|!=|:=", priority = 20)]
    Infix,
    #[regex(r"![!$%&*+\-./:<=>?@^|~]*|[~?][!$%&*+\-./:<=>?@^|~]+")]
    Prefix,
    #[regex(r"let[$&*+\-/<=>@^|][!$%&*+\-/:=>?@^|]*")]
    LetOperator,
    #[regex(r"and[$&*+\-/<=>@^|][!$%&*+\-/:=>?@^|]*")]
    AndOperator,

    #[token("and")]
    And,
    #[token("as")]
    As,
    #[token("assert")]
    Assert,
    #[token("begin")]
    Begin,
    #[token("do")]
    Do,
    #[token("done")]
    Done,
    #[token("downto")]
    Downto,
    #[token("else")]
    Else,
    #[token("end")]
    End,
    #[token("exception")]
    Exception,
    #[token("external")]
    External,
    #[token("false")]
    False,
    #[token("for")]
    For,
    #[token("fun")]
    Fun,
    #[token("function")]
    Function,
    #[token("functor")]
    Functor,
    #[token("if")]
    If,
    #[token("in")]
    In,
    #[token("include")]
    Include,
    #[token("lazy")]
    Lazy,
    #[token("let")]
    Let,
    #[token("match")]
    Match,
    #[token("module")]
    Module,
    #[token("mutable")]
    Mutable,
    #[token("nonrec")]
    Nonrec,
    #[token("of")]
    Of,
    #[token("open")]
    Open,
    #[token("private")]
    Private,
    #[token("rec")]
    Rec,
    #[token("sig")]
    Sig,
    #[token("struct")]
    Struct,
    #[token("then")]
    Then,
    #[token("to")]
    To,
    #[token("true")]
    True,
    #[token("try")]
    Try,
    #[token("type")]
    Type,
    #[token("val")]
    Val,
    #[token("when")]
    When,
    #[token("while")]
    While,
    #[token("with")]
    With,

    #[token("(")]
    LeftParen,
    #[token(")")]
    RightParen,
    #[token("[")]
    LeftBracket,
    #[token("]")]
    RightBracket,
    #[token("[|")]
    LeftArray,
    #[token("|]")]
    RightArray,
    #[token("{", brace)]
    LeftBrace,
    #[token("}")]
    RightBrace,
    #[token("->")]
    Arrow,
    #[token("<-")]
    Assign,
    #[token("|")]
    Bar,
    #[token(":")]
    Colon,
    #[token(":>")]
    Coerce,
    #[token(",")]
    Comma,
    #[token("::")]
    Cons,
    #[token(".")]
    Dot,
    #[token("..")]
    DotDot,
    #[token("=")]
    Equals,
    #[token("?")]
    Question,
    #[token("~")]
    Tilde,
    #[token(";")]
    Semicolon,
    #[token(";;")]
    DoubleSemicolon,
    #[token("_", priority = 20)]
    Underscore,

    /// Never reaches the parser, and nor does what it encloses.
    #[regex(r"\[@+")]
    Attribute,
    /// No rule of the grammar accepts this.
    #[token("[%", |_| Feature::Extensions)]
    #[regex("class|inherit|initializer|method|new|object|virtual|#", |_| Feature::Objects, priority = 20)]
    #[regex(r"`|\[[<>]", |_| Feature::PolymorphicVariants)]
    #[token("constraint", |_| Feature::TypeConstraints)]
    Refused(Feature),
    /// Nor this. A comment that does end is skipped.
    #[token("(*", comment)]
    Invalid(Fault),
    EndOfFile,
}

/// Why some text is no token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fault {
    #[default]
    StrayCharacter,
    EndlessComment,
    EndlessString,
    EndlessAttribute,
}

/// A token, with its range of bytes.
#[derive(Clone, Copy, Debug)]
pub struct Lexeme {
    pub token: Token,
    pub start: u32,
    pub end: u32,
}

/// The tokens of `text`, which is shorter than 4 GiB. The last is the end of the file or invalid.
pub fn tokenise(text: &str) -> Vec<Lexeme> {
    let mut lexer = Token::lexer(text);
    let unmarked = text.trim_start_matches('\u{feff}');
    let shebang = if unmarked.starts_with("#!") { unmarked.find('\n').unwrap_or(unmarked.len()) } else { 0 };
    lexer.bump(text.len() - unmarked.len() + shebang);
    let mut lexemes: Vec<Lexeme> = Vec::new();
    while let Some(token) = lexer.next() {
        let (start, end) = (lexer.span().start as u32, lexer.span().end as u32);
        let token = match token.unwrap_or_else(Token::Invalid) {
            Token::Attribute if skip_attribute(&mut lexer) => continue,
            Token::Attribute => Token::Invalid(Fault::EndlessAttribute),
            token => token,
        };
        lexemes.push(Lexeme { token, start, end });
        if matches!(token, Token::Invalid(_)) {
            return lexemes;
        }
    }
    let end = lexemes.last().map_or(0, |last| last.end);
    lexemes.push(Lexeme { token: Token::EndOfFile, start: end, end });
    lexemes
}

/// The text of each token.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    tokenise(text).into_iter().map(|lexeme| &text[lexeme.start as usize..lexeme.end as usize])
}

/// Whether the attribute is closed.
fn skip_attribute(lexer: &mut Lexer<Token>) -> bool {
    let mut open = 1;
    while let Some(token) = lexer.next() {
        match token {
            Ok(Token::RightBracket | Token::RightArray) if open == 1 => return true,
            Ok(Token::RightBracket | Token::RightArray) => open -= 1,
            _ if lexer.slice().starts_with('[') => open += 1,
            _ => {}
        }
    }
    false
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'\''
}

/// Takes all that could belong to the number, and leaves it to the parser to judge.
fn number(lexer: &mut Lexer<Token>) {
    let rest = lexer.remainder().as_bytes();
    let exponents = if matches!(rest.first(), Some(b'x' | b'X')) { b"pP" } else { b"eE" };
    let (mut length, mut has_point) = (0, false);
    while let Some(&byte) = rest.get(length) {
        match byte {
            b'.' if !has_point => has_point = true,
            b'+' | b'-' if length > 0 && exponents.contains(&rest[length - 1]) => {}
            _ if is_word(byte) => {}
            _ => break,
        }
        length += 1;
    }
    lexer.bump(length);
}

fn quote(lexer: &mut Lexer<Token>) -> Token {
    let rest = lexer.remainder().as_bytes();
    if let Some(length) = char_length(rest) {
        lexer.bump(length);
        return Token::Char;
    }
    let length = rest.iter().take_while(|&&byte| is_word(byte)).count();
    lexer.bump(length);
    if length == 0 { Token::Invalid(Fault::StrayCharacter) } else { Token::TypeVariable }
}

fn string(lexer: &mut Lexer<Token>) -> Result<(), Fault> {
    lexer.bump(string_length(lexer.remainder().as_bytes()).ok_or(Fault::EndlessString)?);
    Ok(())
}

fn brace(lexer: &mut Lexer<Token>) -> Token {
    match quoted_string_length(lexer.remainder().as_bytes()) {
        None => Token::LeftBrace,
        Some(Err(fault)) => Token::Invalid(fault),
        Some(Ok(length)) => {
            lexer.bump(length);
            Token::QuotedString
        }
    }
}

/// Comments nest, and a `*)` inside a string does not end one.
fn comment(lexer: &mut Lexer<Token>) -> FilterResult<Fault, Fault> {
    let text = lexer.remainder().as_bytes();
    let (mut length, mut open) = (0, 1);
    while open > 0 {
        let step = match &text[length..] {
            [] => None,
            [b'(', b'*', ..] => {
                open += 1;
                Some(2)
            }
            [b'*', b')', ..] => {
                open -= 1;
                Some(2)
            }
            [b'"', rest @ ..] => string_length(rest).map(|length| 1 + length),
            [b'{', rest @ ..] => quoted_string_length(rest).unwrap_or(Ok(0)).ok().map(|length| 1 + length),
            [b'\'', b'\'', ..] => Some(2),
            [b'\'', rest @ ..] => Some(1 + char_length(rest).unwrap_or(0)),
            // The prime of a name opens no char.
            word @ [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
                Some(word.iter().take_while(|&&byte| is_word(byte)).count())
            }
            _ => Some(1),
        };
        let Some(step) = step else { return FilterResult::Emit(Fault::EndlessComment) };
        length += step;
    }
    lexer.bump(length);
    FilterResult::Skip
}

// Each of these is given the text after an opening delimiter, and counts the closing one.

fn char_length(text: &[u8]) -> Option<usize> {
    match text {
        [b'\\', _, b'\'', ..] => Some(3),
        [b'\\', b'x' | b'0'..=b'9', _, _, b'\'', ..] => Some(5),
        [b'\\', b'o', _, _, _, b'\'', ..] => Some(6),
        [byte, b'\'', ..] if !b"\\'".contains(byte) => Some(2),
        _ => None,
    }
}

fn string_length(text: &[u8]) -> Option<usize> {
    let mut length = 0;
    loop {
        match text.get(length)? {
            b'"' => return Some(length + 1),
            b'\\' => length += 2,
            _ => length += 1,
        }
    }
}

/// `None` if the brace opens no string.
fn quoted_string_length(text: &[u8]) -> Option<Result<usize, Fault>> {
    let tag = text.iter().take_while(|&&byte| byte.is_ascii_lowercase() || byte == b'_').count();
    let body = text[tag..].strip_prefix(b"|")?;
    let closer = [b"|", &text[..tag], b"}"].concat();
    let found = body.windows(closer.len()).position(|window| window == closer);
    Some(found.map(|length| tag + 1 + length + closer.len()).ok_or(Fault::EndlessString))
}
