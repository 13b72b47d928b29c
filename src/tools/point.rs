//! A function's arguments, with some of their reals seen as one vector that a command may move.

use super::argument;
use super::data::Reading;
use crate::api::derivative::parameter_of;
use crate::api::marshal::{Layer, Layouts, open};
use crate::api::value::Label;
use crate::api::{Error, ErrorKind, Func, Value, complete};
use crate::ir::core::layout::{LayoutId, Shape};
use crate::support::wording::{listed, quoted};
use rustc_hash::FxHashSet;

/// The arguments that a command starts from.
pub struct Point {
    arguments: Vec<Value>,
    /// The position and the name of each parameter that varies.
    inputs: Vec<(usize, String)>,
    /// The reals of those that stay as they are, by their positions among them all.
    held: FxHashSet<usize>,
}

impl Point {
    /// The reals that move are those that `derivative`, a handle of `function`, is taken along.
    pub fn read(
        function: &Func,
        derivative: &Func,
        words: &[String],
        reading: Reading,
    ) -> Result<Self, Error> {
        let words = complete(Some(function.signature()), words, || "()".to_owned())?;
        Self::from_words(derivative, &words, reading)
    }

    /// Takes an `ARG` for each of the definition's own parameters.
    pub fn from_words(derivative: &Func, words: &[String], reading: Reading) -> Result<Self, Error> {
        let code = derivative.code()?;
        let parameters =
            || derivative.signature().params().map(|(name, _)| name).zip(&code.function.parameters);
        let read = |(word, (name, &(_, layout))): (&String, (&str, &(String, LayoutId)))| {
            argument::read(name, word, &code.layouts, layout, reading)
        };
        let mut arguments = words.iter().zip(parameters()).map(read).collect::<Result<Vec<_>, _>>()?;
        let mut inputs = Vec::new();
        for &position in derivative.derivative().into_iter().flat_map(|it| &it.inputs) {
            let (name, (_, layout)) = parameters().nth(position).expect("an input is a parameter");
            arguments[position] = canonical(&code.layouts, *layout, &arguments[position]);
            inputs.push((position, name.to_owned()));
        }
        Ok(Self { arguments, inputs, held: FxHashSet::default() })
    }

    /// Holds all reals but those in these parts, such as `p`, `p.rate` or `w[2]`.
    pub fn moving_only(self, parts: &[&str]) -> Result<Self, Error> {
        if parts.iter().all(|part| parameter_of(part) == *part) {
            return Ok(self);
        }
        if let Some(part) = parts.iter().find(|part| !self.paths().any(|path| is_in(&path, part))) {
            return Err(no_such_part(self.paths(), part, "holds no reals"));
        }
        let is_held = |path: &str| !parts.iter().any(|part| is_in(path, part));
        let held =
            self.paths().enumerate().filter(|(_, path)| is_held(path)).map(|(index, _)| index).collect();
        Ok(Self { held, ..self })
    }

    /// Given an item for each real of the parameters that vary, those of the reals that move.
    pub fn moving<T>(&self, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        items.into_iter().enumerate().filter(|(index, _)| !self.held.contains(index)).map(|(_, item)| item)
    }

    /// Those that move, from left to right.
    pub fn reals(&self) -> Vec<f64> {
        self.moving(self.inputs.iter().flat_map(|(position, _)| self.arguments[*position].reals())).collect()
    }

    /// The position and the name of each parameter that varies.
    pub fn inputs(&self) -> &[(usize, String)] {
        &self.inputs
    }

    /// The parameters that vary, with these reals in place of those that move.
    pub fn shaped(&self, reals: &[f64]) -> Vec<Value> {
        self.filled(reals, |own| own)
    }

    /// A tangent for each of them, which is zero for the reals that are held.
    pub fn tangents(&self, direction: &[f64]) -> Vec<Value> {
        self.filled(direction, |_| 0.0)
    }

    fn filled(&self, reals: &[f64], held: fn(f64) -> f64) -> Vec<Value> {
        let (mut reals, mut indices) = (reals.iter().copied(), 0..);
        let mut next = |own| match indices.next() {
            Some(index) if self.held.contains(&index) => held(own),
            _ => reals.next().expect("there is a real for each that moves"),
        };
        self.inputs.iter().map(|(position, _)| self.arguments[*position].map_reals(&mut next)).collect()
    }

    /// All the arguments, moved to these reals.
    pub fn arguments(&self, reals: &[f64]) -> Vec<Value> {
        let mut arguments = self.arguments.clone();
        for ((position, _), value) in self.inputs.iter().zip(self.shaped(reals)) {
            arguments[*position] = value;
        }
        arguments
    }

    /// The path of each real that moves, such as `layers[1].bias`.
    pub fn paths(&self) -> impl Iterator<Item = String> {
        self.moving(self.inputs.iter().flat_map(|(position, name)| paths(name, &self.arguments[*position])))
    }

    pub fn path(&self, index: usize) -> String {
        self.paths().nth(index).expect("the point has this many reals")
    }
}

/// The error for a path that a command cannot use, with some of `paths` that it could.
pub fn no_such_part(paths: impl Iterator<Item = String>, part: &str, problem: &str) -> Error {
    let parameter = parameter_of(part);
    let examples = listed(paths.filter(|path| is_in(path, parameter)).take(3));
    let message = format!("{} {problem}; the first reals in `{parameter}` are {examples}", quoted(part));
    Error::new(ErrorKind::Usage, message)
}

/// Whether the real at `path` is `part`, or is inside it.
pub fn is_in(path: &str, part: &str) -> bool {
    path.strip_prefix(part).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

/// The same value as a call would return it: with reals for reals, and fields in declared order.
pub fn canonical(layouts: &Layouts, layout: LayoutId, value: &Value) -> Value {
    let each = |element| value.items().map(move |item| canonical(layouts, element, &item));
    match open(layouts, layout, value).expect("an argument is checked as it is read") {
        Layer::Int(_) | Layer::Bool(_) | Layer::String(..) => value.clone(),
        Layer::Case(..) if value.as_node().is_none() => value.clone(),
        Layer::Real(x) => x.into(),
        Layer::Array(_, element, _) => Value::array(each(element)),
        Layer::List(element, _) => Value::list(each(element)),
        Layer::Case(_, fields) => {
            let fields = fields.iter().map(|(field, layout)| canonical(layouts, *layout, field));
            match (value.constructor(), &layouts[layout].shape) {
                (Some(constructor), _) => Value::variant(constructor, fields),
                (None, Shape::Data(_, _, cases)) => {
                    Value::record(cases[0].fields.iter().map(|it| &it.0).zip(fields))
                }
                (None, _) => Value::node(Label::Tuple, fields.collect()),
            }
        }
    }
}

/// The path of each real in a value that is called `name`, from left to right.
pub fn paths(name: &str, value: &Value) -> impl Iterator<Item = String> + use<> {
    let mut path = name.to_owned();
    // Each open value, with the length of its path and how many of its items have been entered.
    let mut open = vec![(value.clone(), path.len(), 0)];
    std::iter::from_fn(move || {
        loop {
            let (value, length, entered) = open.last_mut()?;
            path.truncate(*length);
            let Some(item) = value.get(*entered) else {
                if open.pop()?.0.as_real().is_some() {
                    return Some(path.clone());
                }
                continue;
            };
            path += &match &value.as_node()?.label {
                Label::Record(names) => format!(".{}", names[*entered]),
                Label::Constructor(constructor) => format!(".{constructor}"),
                Label::Tuple | Label::Array | Label::List => format!("[{entered}]"),
            };
            *entered += 1;
            open.push((item, path.len(), 0));
        }
    })
}

/// Weights between 1/2 and 1 in size, with no pattern that a function is likely to share.
pub fn irregular(index: usize) -> f64 {
    let phase = ((index as f64 + 1.0).sqrt() * 1_618.033_988_749_895).fract();
    if phase < 0.5 { phase - 1.0 } else { phase }
}
