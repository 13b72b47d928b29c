//! Evidence that compiled code is right: a reference interpreter, a generator of random programs,
//! and the tests that hold the compiler to them. None of it is in the product.

#[cfg(feature = "_aarch64")]
mod aarch64;
mod agreement;
mod cases;
mod generator;
mod interpreter;
mod primitives;
mod properties;
mod random;
