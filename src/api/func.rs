//! Handles on a program's definitions and on their derivatives.

use super::derivative::{Derivative, DerivativeKind, halves};
use super::marshal::{Layouts, tuple};
use super::store::Store;
use super::typed::{Params, Results, TypedFunc};
use super::{Error, ErrorKind, Function, Signature, Value, complete};
use crate::entry::{self, Goal, Operator};
use crate::ir::core::HeapId;
use crate::ir::core::layout::{Layout, LayoutId, Shape};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt;
use std::io::Write;
use std::sync::{Arc, OnceLock};

/// A top-level definition of a program, or a derivative of one.
///
/// A handle is cheap to clone, keeps its program alive, and may be called from many threads at
/// once. Its code is compiled once, however often it is asked for.
///
/// A derivative is taken with respect to the parameters named in `wrt`, in that order, or with `&[]`
/// to all that hold reals. The others are fixed. Each returns the function's value first. Below,
/// *gradients* is one value shaped like its parameter, or a tuple of them if there are several.
///
/// | handle | takes | returns |
/// |---|---|---|
/// | [`grad`](Self::grad) | the arguments | `(value, gradients)` |
/// | [`jvp`](Self::jvp) | the arguments, then a tangent for each of `wrt` | `(value, tangent)` |
/// | [`vjp`](Self::vjp) | the arguments, then a cotangent | `(value, gradients)` |
/// | [`jacobian`](Self::jacobian), [`hessian`](Self::hessian) | the arguments | `(value, rows)` |
///
/// ```
/// let jit = mljit::Jit::compile("let loss w x = (Array.dot w x - 1.0) ** 2.0")?;
/// let gradient = jit.func("loss")?.grad(&["w"])?.typed::<(&[f64], &[f64]), (f64, Vec<f64>)>()?;
/// assert_eq!(gradient.call((&[1.0, 1.0], &[1.0, 2.0]))?, (4.0, vec![4.0, 8.0]));
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone)]
pub struct Func(Arc<Handle>);

struct Handle {
    store: Arc<Store>,
    definition: entry::Signature,
    derivative: Option<Derivative>,
    signature: Signature,
    code: OnceLock<Code>,
}

/// The compiled entry of a handle, and the types that its callers see.
pub struct Code {
    pub function: Arc<Function>,
    /// Those of the function, and some more.
    pub layouts: Arc<Layouts>,
    /// The only parameter, or else a tuple of them all.
    pub arguments: LayoutId,
    pub result: LayoutId,
    /// Whether a call is just a call of the function.
    pub is_direct: bool,
}

impl Func {
    /// What it takes and returns.
    ///
    /// ```
    /// let norm = mljit::Jit::compile("let norm x y = hypot x y")?.func("norm")?;
    /// let signature = "jvp norm (x : real) (y : real) (y_tan : real) : real * real";
    /// assert_eq!(norm.jvp(&["y"])?.signature().to_string(), signature);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn signature(&self) -> &Signature {
        &self.0.signature
    }

    /// Runs the program's top level and then the function. The arguments are checked on each call,
    /// as in [`Jit::call`](super::Jit::call).
    ///
    /// ```
    /// let norm = mljit::Jit::compile("let norm x y = hypot x y")?.func("norm")?;
    /// assert_eq!(norm.call(&[3.0.into(), 4.0.into()])?.as_real(), Some(5.0));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn call(&self, arguments: &[Value]) -> Result<Value, Error> {
        self.call_printing(&complete(Some(self.signature()), arguments, Value::unit)?, &mut self.store())
    }

    /// Calls it with any types that serde can convert. `arguments` is the only argument, or else a
    /// tuple of them all.
    ///
    /// A struct is a record, an enum a variant, and a sequence an array or a list, as the parameter
    /// requires. Fields and constructors are matched by name.
    ///
    /// ```
    /// #[derive(Debug, PartialEq, serde::Serialize, serde::Deserialize)]
    /// struct Cylinder { radius: f64, height: f64 }
    ///
    /// let source = "type t = { radius : real; height : real }  let mass k c = k * c.radius * c.radius * c.height";
    /// let gradient = mljit::Jit::compile(source)?.func("mass")?.grad(&["c"])?;
    /// let (mass, slopes): (f64, Cylinder) = gradient.call_serde(&(3.0, Cylinder { radius: 1.0, height: 2.0 }))?;
    /// assert_eq!((mass, slopes), (6.0, Cylinder { radius: 12.0, height: 3.0 }));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn call_serde<P: Serialize + ?Sized, R: DeserializeOwned>(&self, arguments: &P) -> Result<R, Error> {
        let code = self.code()?;
        let arguments = super::serde::to_value(&code.layouts, code.arguments, arguments)?;
        super::serde::from_value(self.call_packed(arguments)?)
    }

    /// Checks once that it takes `P` and returns `R`, so that calls need no checks and no [`Value`]s.
    /// `P` is the only parameter, or else a tuple of them all.
    ///
    /// ```
    /// let power = mljit::Jit::compile("let power x n = powi x n")?.func("power")?;
    /// assert_eq!(power.typed::<(f64, i64), f64>()?.call((2.0, 10))?, 1024.0);
    /// assert!(power.typed::<(f64, f64), f64>().is_err());
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn typed<P: Params, R: Results>(&self) -> Result<TypedFunc<P, R>, Error> {
        TypedFunc::new(self)
    }

    /// The value and gradient of a function that returns a real, in reverse mode.
    ///
    /// ```
    /// let area = mljit::Jit::compile("let area w h = w * h")?.func("area")?;
    /// assert_eq!(area.grad(&[])?.call(&[2.0.into(), 3.0.into()])?.to_string(), "(6.0, (3.0, 2.0))");
    /// assert_eq!(area.grad(&["h"])?.call(&[2.0.into(), 3.0.into()])?.to_string(), "(6.0, 2.0)");
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn grad(&self, wrt: &[&str]) -> Result<Func, Error> {
        self.derive(DerivativeKind::Gradient, wrt)
    }

    /// The value, and its rate of change in one direction, in forward mode.
    ///
    /// ```
    /// let powers = mljit::Jit::compile("let powers x = (x * x, x * x * x)")?.func("powers")?;
    /// let jvp = powers.jvp(&[])?.typed::<(f64, f64), ((f64, f64), (f64, f64))>()?;
    /// assert_eq!(jvp.call((2.0, 1.0))?, ((4.0, 8.0), (4.0, 12.0)));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn jvp(&self, wrt: &[&str]) -> Result<Func, Error> {
        self.derive(DerivativeKind::Jvp, wrt)
    }

    /// The value, and the gradient of the sum of its reals weighted by a cotangent, in reverse mode.
    ///
    /// ```
    /// let powers = mljit::Jit::compile("let powers x = (x * x, x * x * x)")?.func("powers")?;
    /// let vjp = powers.vjp(&[])?.typed::<(f64, (f64, f64)), ((f64, f64), f64)>()?;
    /// assert_eq!(vjp.call((2.0, (1.0, 10.0)))?, ((4.0, 8.0), 124.0));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn vjp(&self, wrt: &[&str]) -> Result<Func, Error> {
        self.derive(DerivativeKind::Vjp, wrt)
    }

    /// The value and all first derivatives, as a `real array array` with a row for each real of the
    /// result. The reals of any data are numbered from left to right.
    ///
    /// Each call takes whichever mode needs fewer passes, and compiles it if no call has yet.
    ///
    /// ```
    /// let f = mljit::Jit::compile("let f x y = [| x * y; x + y |]")?.func("f")?;
    /// let jacobian = f.jacobian(&[])?.typed::<(f64, f64), (Vec<f64>, Vec<Vec<f64>>)>()?;
    /// assert_eq!(jacobian.call((2.0, 3.0))?.1, [[3.0, 2.0], [1.0, 1.0]]);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn jacobian(&self, wrt: &[&str]) -> Result<Func, Error> {
        self.derive(DerivativeKind::Jacobian, wrt)
    }

    /// The value and all second derivatives of a function that returns a real, numbered as in
    /// [`jacobian`](Self::jacobian).
    ///
    /// ```
    /// let f = mljit::Jit::compile("let f x y = x * x * y")?.func("f")?;
    /// let hessian = f.hessian(&[])?.typed::<(f64, f64), (f64, [[f64; 2]; 2])>()?;
    /// assert_eq!(hessian.call((2.0, 3.0))?, (12.0, [[6.0, 4.0], [4.0, 0.0]]));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn hessian(&self, wrt: &[&str]) -> Result<Func, Error> {
        self.derive(DerivativeKind::Hessian, wrt)
    }

    pub(crate) fn new(store: &Arc<Store>, definition: entry::Signature) -> Result<Self, Error> {
        let result =
            store.with_module(|module| Ok(module.checked.program.types.display(definition.result)))?;
        let params = definition.parameters.iter().map(|it| (it.name.clone(), it.notation.clone())).collect();
        let signature = Signature { name: definition.name.clone(), params, result };
        let handle =
            Handle { store: store.clone(), definition, derivative: None, signature, code: OnceLock::new() };
        Ok(Self(Arc::new(handle)))
    }

    pub(crate) fn derive(&self, form: DerivativeKind, wrt: &[&str]) -> Result<Func, Error> {
        let (store, definition) = (self.0.store.clone(), self.0.definition.clone());
        let mut signature = self.0.signature.clone();
        if self.0.derivative.is_some() {
            let error = Error::new(ErrorKind::Usage, format!("`{}` is already a derivative", signature.name));
            return Err(error.with_hint("derivatives nest in a program, as in `let g x = grad f x`"));
        }
        let derivative = store.with_module(|module| {
            let derivative = Derivative::new(module, &definition, form, wrt)?;
            derivative.amend(&mut signature, &definition, &mut module.checked.program.types);
            Ok(derivative)
        })?;
        if form == DerivativeKind::Hessian {
            store.compile(Goal::Derivative(&definition, Operator::Hessian, &derivative.inputs))?;
        }
        let handle =
            Handle { store, definition, derivative: Some(derivative), signature, code: OnceLock::new() };
        let func = Self(Arc::new(handle));
        func.code()?;
        Ok(func)
    }

    /// This handle with new code. It traps overflows, as all will that the program compiles from now on.
    pub(crate) fn trap_overflow(&self) -> Result<Func, Error> {
        let Handle { store, definition, derivative, signature, .. } = &*self.0;
        store.trap_overflow()?;
        Ok(Self(Arc::new(Handle {
            store: store.clone(),
            definition: definition.clone(),
            derivative: derivative.clone(),
            signature: signature.clone(),
            code: OnceLock::new(),
        })))
    }

    pub(crate) fn derivative(&self) -> Option<&Derivative> {
        self.0.derivative.as_ref()
    }

    #[inline]
    pub(super) fn store(&self) -> &Store {
        &self.0.store
    }

    #[inline]
    pub(crate) fn code(&self) -> Result<&Code, Error> {
        self.0.code.get().map_or_else(|| self.compile(), Ok)
    }

    fn compile(&self) -> Result<&Code, Error> {
        let Handle { store, definition, derivative, code, .. } = &*self.0;
        let goal = derivative.as_ref().map_or(Goal::Value(definition), |it| it.goal(definition));
        let is_direct = !derivative.as_ref().is_some_and(Derivative::is_matrix);
        let function = store.compile(goal)?;
        Ok(code.get_or_init(|| Code::new(function, is_direct)))
    }

    /// Takes one argument for each parameter.
    pub(crate) fn call_printing(&self, arguments: &[Value], output: &mut dyn Write) -> Result<Value, Error> {
        let result = self.code()?.function.call(arguments, output)?;
        if !self.derivative().is_some_and(Derivative::is_matrix) {
            return Ok(result);
        }
        let [value, _] = halves(&result);
        Ok(Value::from((value, self.matrix(arguments, &result, None)?)))
    }

    /// The second call of a Jacobian or a Hessian. See [`Derivative::matrix`].
    pub(crate) fn matrix(
        &self,
        arguments: &[Value],
        first: &Value,
        columns: Option<&[usize]>,
    ) -> Result<Value, Error> {
        let derivative = self.derivative().expect("only a derivative has a matrix");
        derivative.matrix(self.store(), &self.0.definition, arguments, first, columns)
    }

    /// Takes the only argument, or else a tuple of them all.
    pub(super) fn call_packed(&self, arguments: Value) -> Result<Value, Error> {
        if self.signature().params.len() == 1 || !arguments.is_tuple() {
            return self.call(&[arguments]);
        }
        self.call(&arguments.items().collect::<Vec<_>>())
    }
}

impl fmt::Debug for Func {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Func({})", self.signature())
    }
}

impl Code {
    fn new(function: Arc<Function>, is_direct: bool) -> Self {
        let mut layouts = Layouts::clone(&function.layouts);
        let parameters: Vec<LayoutId> = function.parameters.iter().map(|parameter| parameter.1).collect();
        let arguments = if let [only] = parameters[..] { only } else { tuple(&mut layouts, parameters) };
        let mut result = function.result;
        if let (false, Shape::Tuple(_, pair)) = (is_direct, layouts[result].shape.clone()) {
            // The matrix comes from a second entry, so it is never on the heap of this one.
            let real = layouts.push(Layout { name: "real".to_owned(), width: 1, shape: Shape::Real });
            let matrix = (0..2).fold(real, |element, _| {
                let name = format!("{} array", layouts[element].name);
                layouts.push(Layout { name, width: 1, shape: Shape::Array(HeapId::from_u32(0), element) })
            });
            result = tuple(&mut layouts, vec![pair[0], matrix]);
        }
        Self { function, layouts: Arc::new(layouts), arguments, result, is_direct }
    }
}
