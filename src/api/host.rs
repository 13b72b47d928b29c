//! Primitives that the embedding program supplies.

use super::{Error, ErrorKind};
use crate::exec::Failure;
use crate::infer::Loader;
use crate::primitive::Foreign;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::internal::panic_message;
use crate::support::source::{File, FileId, Span};
use crate::support::undefined::UndefinedKind;
use crate::syntax::ast::ExprKind;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// Fills in the results from the operands, unless there are none at that point.
type Callback = Arc<dyn Fn(&[f64], &mut [f64]) -> Option<()> + Send + Sync>;

/// A Rust function of `N` reals, which a program can call and differentiate as it does `sin`.
///
/// Each closure returns either its result or an `Option` of it. `None` from the function, or a NaN,
/// means that the point is outside its domain. `None` from a derivative means a kink. A panic ends
/// the call with [`ErrorKind::Host`].
///
/// The closures should be pure: a derivative may run them more than once at a point.
///
/// ```
/// use mljit::{HostFunc, Jit};
///
/// let entropy = HostFunc::new("entropy", |[p]| (p > 0.0).then(|| -p * p.ln())).gradient(|[p]| [-p.ln() - 1.0]);
/// let jit = Jit::builder().define(entropy).compile("let main p = grad entropy p")?;
/// assert_eq!(jit.call(&[1.0.into()])?.as_real(), Some(-1.0));
/// assert_eq!(jit.call(&[0.0.into()]).unwrap_err().message(), "entropy 0.0 is undefined");
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct HostFunc<const N: usize>(pub(super) AnyHostFunc);

/// A host function of any arity.
#[derive(Clone)]
pub struct AnyHostFunc {
    name: String,
    arity: u8,
    /// By the order of the derivative.
    callbacks: [Option<Callback>; 3],
}

impl<const N: usize> HostFunc<N> {
    /// A function of type `real -> … -> real`, with from 1 to 16 parameters. Until it is given a
    /// [`gradient`](Self::gradient), a program that needs its derivative does not compile.
    ///
    /// ```
    /// # use mljit::{HostFunc, Jit};
    /// let fma = HostFunc::new("fma", |[a, b, c]| a.mul_add(b, c));
    /// let jit = Jit::builder().define(fma).compile("let main = fma 2.0 3.0 1.0")?;
    /// assert_eq!(jit.call(&[])?.as_real(), Some(7.0));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn new<R: Into<Option<f64>>>(
        name: impl Into<String>,
        function: impl Fn([f64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        const { assert!(1 <= N && N <= 16, "a host function takes from 1 to 16 reals") };
        Self(AnyHostFunc { name: name.into(), arity: N as u8, callbacks: [None, None, None] })
            .with(0, move |at, out| {
                function(at).into().filter(|value| !value.is_nan()).map(|value| out[0] = value)
            })
    }

    /// Supplies the partial derivative for each parameter, which both modes use.
    ///
    /// ```
    /// # use mljit::{HostFunc, Jit};
    /// let area = HostFunc::new("area", |[w, h]| w * h).gradient(|[w, h]| [h, w]);
    /// let jit = Jit::builder().define(area).compile("let main = deriv (area 3.0) 5.0")?;
    /// assert_eq!(jit.call(&[])?.as_real(), Some(3.0));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn gradient<R: Into<Option<[f64; N]>>>(
        self,
        gradient: impl Fn([f64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        self.with(1, move |at, out| gradient(at).into().map(|slopes| out.copy_from_slice(&slopes)))
    }

    /// Supplies the second derivatives. A program that needs third ones does not compile.
    ///
    /// ```
    /// # use mljit::{HostFunc, Jit};
    /// let cube = HostFunc::new("cube", |[x]| x * x * x).gradient(|[x]| [3.0 * x * x]).hessian(|[x]| [[6.0 * x]]);
    /// let jit = Jit::builder().define(cube).compile("let main = deriv (grad cube) 2.0")?;
    /// assert_eq!(jit.call(&[])?.as_real(), Some(12.0));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn hessian<R: Into<Option<[[f64; N]; N]>>>(
        self,
        hessian: impl Fn([f64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        self.with(2, move |at, out| hessian(at).into().map(|rows| out.copy_from_slice(rows.as_flattened())))
    }

    fn with(
        mut self,
        order: usize,
        callback: impl Fn([f64; N], &mut [f64]) -> Option<()> + Send + Sync + 'static,
    ) -> Self {
        let erased = move |at: &[f64], out: &mut [f64]| callback(std::array::from_fn(|index| at[index]), out);
        self.0.callbacks[order] = Some(Arc::new(erased));
        self
    }
}

impl fmt::Debug for AnyHostFunc {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.name, self.arity)
    }
}

impl AnyHostFunc {
    pub fn check_name(&self) -> Result<(), Error> {
        let name = &self.name;
        let parsed = crate::syntax::parse_expression(FileId::from_u32(0), name);
        let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '\''));
        if is_word && parsed.is_ok_and(|expr| matches!(expr.kind, ExprKind::Name(_))) {
            return Ok(());
        }
        let message = format!("a host function cannot be called `{name}`, which is not the name of a value");
        Err(Error::new(ErrorKind::Usage, message))
    }

    fn callback(&self, order: u8) -> Option<&Callback> {
        self.callbacks.get(usize::from(order))?.as_ref()
    }

    /// Fails unless it has the derivative that the code at `site` needs.
    pub fn supplies(&self, order: u8, site: Option<Span>) -> Result<(), Diagnostic> {
        let (needed, hint) = match order {
            _ if self.callback(order).is_some() => return Ok(()),
            1 => ("a derivative".to_owned(), "supply it with `HostFunc::gradient`"),
            2 => ("a second derivative".to_owned(), "supply it with `HostFunc::hessian`"),
            _ => (format!("a derivative of order {order}"), "write the function in mljit instead"),
        };
        let message = format!("this needs {needed} of `{}`, which the host does not supply", self.name);
        Err(Diagnostic::new(Kind::Derivative, site, message).with_hint(hint))
    }
}

/// Runs a host function, or one of its derivatives, for compiled code.
pub fn call(
    hosts: &[AnyHostFunc],
    Foreign { index, order, .. }: Foreign,
    operands: &[f64],
    results: &mut [f64],
    site: Option<Span>,
) -> Result<(), Failure> {
    let host = &hosts[index as usize];
    let applied = || operands.iter().fold(host.name.clone(), |text, x| format!("{text} {x:?}"));
    let undefined = |kind, why| Failure::undefined(kind, format!("{} {why}", applied()), site);
    if operands.iter().any(|x| x.is_nan()) {
        return Err(undefined(UndefinedKind::Overflow, "is undefined: an operand is not a number"));
    }
    let callback = host.callback(order).expect("imports are checked when code is compiled");
    match catch_unwind(AssertUnwindSafe(|| callback(operands, results))) {
        Ok(Some(())) => Ok(()),
        Ok(None) if order == 0 => Err(undefined(UndefinedKind::Domain, "is undefined")),
        Ok(None) => {
            Err(undefined(UndefinedKind::Kink, "is a kink, where there is a value but no derivative"))
        }
        Err(panic) => {
            let said = panic_message(&*panic).map_or(String::new(), |said| format!(": {said}"));
            Err(Failure::Host { message: format!("the host function panicked in {}{said}", applied()), site })
        }
    }
}

/// A loader that also declares these functions to the program.
pub struct Declaring<'a>(pub &'a [AnyHostFunc], pub &'a mut dyn Loader);

impl Loader for Declaring<'_> {
    fn load(&mut self, name: &str) -> Result<Option<File>, String> {
        self.1.load(name)
    }

    fn host_functions(&self) -> Vec<(String, u8)> {
        self.0.iter().map(|host| (host.name.clone(), host.arity)).collect()
    }
}
