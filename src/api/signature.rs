//! What a handle takes and gives, in the program's own notation.

use std::fmt;

/// The names and types of a [`Func`](super::Func)'s parameters, and the type of its result.
///
/// Types are written as in a program, with `real` for any type variable.
///
/// ```
/// let jit = mljit::Jit::compile("let scale k v = Array.map (fun x -> k *. x) v")?;
/// let scale = jit.func("scale")?;
/// assert_eq!(scale.signature().to_string(), "scale (k : real) (v : real array) : real array");
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub(super) name: String,
    pub(super) params: Vec<(String, String)>,
    pub(super) result: String,
}

impl Signature {
    /// The name of the definition, after that of the derivative if it is one.
    ///
    /// ```
    /// let square = mljit::Jit::compile("let square x = x * x")?.func("square")?;
    /// assert_eq!(square.grad(&[])?.signature().name(), "grad square");
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name and the type of each parameter. One that is not a plain variable is named by its
    /// position.
    ///
    /// ```
    /// let f = mljit::Jit::compile("let f n (a, b) = powi a n + b")?.func("f")?;
    /// assert!(f.signature().params().eq([("n", "int"), ("arg2", "real * real")]));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn params(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.params.iter().map(|(name, ty)| (name.as_str(), ty.as_str()))
    }

    /// The type of the result.
    ///
    /// ```
    /// let sum = mljit::Jit::compile("let sum v = Array.dot v v")?.func("sum")?;
    /// assert_eq!(sum.grad(&[])?.signature().result(), "real * real array");
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn result(&self) -> &str {
        &self.result
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name)?;
        self.params().try_for_each(|(name, ty)| write!(f, " ({name} : {ty})"))?;
        write!(f, " : {}", self.result)
    }
}
