//! The primitives that are not in the table, because the embedding program supplies them.

/// One order of derivative of a host function. It takes `arity` reals, and gives a real for each
/// way of choosing `order` of them, with the last choice changing fastest.
///
/// Differentiating it asks for the next order. Whether the host has that is checked at the end,
/// against [`Executable::imports`](crate::exec::Executable::imports).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Foreign {
    /// Its position among the host's functions.
    pub index: u32,
    pub arity: u8,
    pub order: u8,
}

impl Foreign {
    pub fn results(self) -> usize {
        usize::from(self.arity).pow(self.order.into())
    }

    pub fn derivative(self) -> Self {
        Self { order: self.order + 1, ..self }
    }
}
