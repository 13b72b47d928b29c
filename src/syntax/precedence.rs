//! How tightly the infix operators bind.

/// The precedence of an infix operator, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Level {
    Assign,
    Comma,
    Or,
    And,
    Compare,
    Append,
    Cons,
    Add,
    Multiply,
    Power,
}

impl Level {
    /// That of an infix operator that names a value.
    pub fn of(operator: &str) -> Level {
        match operator.as_bytes() {
            b":=" => Level::Assign,
            b"||" | b"or" => Level::Or,
            b"&&" | b"&" => Level::And,
            b"lsl" | b"lsr" | b"asr" | [b'*', b'*', ..] => Level::Power,
            b"mod" | b"land" | b"lor" | b"lxor" | [b'*' | b'/' | b'%', ..] => Level::Multiply,
            [b'+' | b'-', ..] => Level::Add,
            [b'@' | b'^', ..] => Level::Append,
            _ => Level::Compare,
        }
    }

    /// The loosest operator that a right operand may hold. A level that gives itself associates
    /// to the right.
    pub fn right(self) -> Level {
        match self {
            Level::Assign | Level::Or | Level::And | Level::Append | Level::Power => self,
            Level::Comma => Level::Or,
            Level::Compare => Level::Append,
            Level::Cons => Level::Add,
            Level::Add => Level::Multiply,
            Level::Multiply => Level::Power,
        }
    }
}
