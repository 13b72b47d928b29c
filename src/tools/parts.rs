//! The parts of a function's parameters that a derivative is taken along, such as `p.rate` or `w[2]`.
//!
//! The derivative is compiled for whole parameters. Its results are then narrowed to the parts, and
//! its tangents widened from them.

use super::evaluation::Typed;
use super::point::{canonical, is_in, no_such_part, paths};
use crate::api::derivative::parameter_of;
use crate::api::marshal::{Layouts, tuple};
use crate::api::value::Label;
use crate::api::{Error, ErrorKind, Func, Value};
use crate::ir::core::layout::{LayoutId, Shape};
use crate::ir::typed::Form;
use crate::support::undefined::UndefinedKind;
use crate::support::wording::{listed, quoted};
use indexmap::IndexSet;
use std::ops::Range;
use std::sync::Arc;

/// The parts, in the order in which they were named.
#[derive(Default)]
pub struct Parts {
    parts: Vec<Part>,
    /// The position and the type of each parameter that varies.
    inputs: Vec<(usize, LayoutId)>,
    layouts: Arc<Layouts>,
}

struct Part {
    path: String,
    /// Which of the parameters that vary it is in.
    input: usize,
    layout: LayoutId,
}

/// One step of a path: `.name` for a field or a constructor, and `[index]` for all else.
#[derive(Clone, Copy)]
enum Step<'a> {
    Name(&'a str),
    Index(usize),
}

/// The parameters that these paths are in, each once.
pub fn parameters<'a>(paths: &[&'a str]) -> Vec<&'a str> {
    paths.iter().copied().map(parameter_of).collect::<IndexSet<_>>().into_iter().collect()
}

impl Parts {
    /// `derivative` is taken with respect to the [`parameters`] of `wrt`. With no paths, those are the parts.
    pub fn new(derivative: &Func, wrt: &[&str]) -> Result<Self, Error> {
        let usage = |message: String| Error::new(ErrorKind::Usage, message);
        let code = derivative.code()?;
        let positions = derivative.derivative().into_iter().flat_map(|it| it.inputs.iter().copied());
        let inputs: Vec<_> =
            positions.map(|position| (position, code.function.parameters[position].1)).collect();
        let all: Vec<&str> = derivative.signature().params().map(|(name, _)| name).collect();
        let names: Vec<&str> = inputs.iter().map(|&(position, _)| all[position]).collect();
        let (mut layouts, mut parts) = (Layouts::clone(&code.layouts), Vec::<Part>::new());
        for &path in if wrt.is_empty() { &names[..] } else { wrt } {
            if let Some(earlier) = parts.iter().find(|it| is_in(path, &it.path) || is_in(&it.path, path)) {
                let inner = if earlier.path.len() > path.len() { &earlier.path } else { path };
                let noun = if inner == parameter_of(inner) { "parameter" } else { "part" };
                return Err(usage(format!("the {noun} `{inner}` is named twice")));
            }
            let name = parameter_of(path);
            let input =
                names.iter().position(|it| *it == name).expect("the derivative varies each parameter");
            let layout = steps(path)
                .ok_or_else(|| "a path is written like p.rate or w[2]".to_owned())
                .and_then(|steps| {
                    steps.into_iter().try_fold(inputs[input].1, |at, step| enter(&mut layouts, at, step))
                })
                .map_err(|problem| usage(format!("{} is no part of `{name}`: {problem}", quoted(path))))?;
            parts.push(Part { path: path.to_owned(), input, layout });
        }
        Ok(Self { parts, inputs, layouts: Arc::new(layouts) })
    }

    /// The path and the type of each.
    pub fn iter(&self) -> impl Iterator<Item = (&str, LayoutId)> {
        self.parts.iter().map(|part| (part.path.as_str(), part.layout))
    }

    pub fn layouts(&self) -> &Layouts {
        &self.layouts
    }

    /// Whether each is a whole parameter.
    pub fn are_whole(&self) -> bool {
        self.parts.iter().all(|part| part.path == parameter_of(&part.path))
    }

    /// Each part, by its path, of values that are shaped like the parameters that vary.
    pub fn narrow(&self, inputs: &[Value]) -> Result<Vec<(String, Typed)>, Error> {
        let narrow = |part: &Part| {
            let value = part.find(&inputs[part.input], |_, _| ())?;
            Ok((part.path.clone(), Typed::new(&self.layouts, part.layout, value)))
        };
        self.parts.iter().map(narrow).collect()
    }

    /// The positions of the parts' reals among those of the parameters that vary.
    pub fn positions(&self, inputs: &[Value]) -> Result<Vec<usize>, Error> {
        let mut positions = Vec::new();
        for part in &self.parts {
            let before: usize = inputs[..part.input].iter().map(|input| input.reals().len()).sum();
            positions.extend(part.locate(&inputs[part.input])?.1.map(|position| before + position));
        }
        Ok(positions)
    }

    /// A tangent for each parameter that varies, which is zero but for the tangent of each part.
    pub fn widen(&self, arguments: &[Value], tangents: &[Value]) -> Result<Vec<Value>, Error> {
        let widen = |(input, &(position, layout)): (usize, &(usize, LayoutId))| {
            let argument = canonical(&self.layouts, layout, &arguments[position]);
            let mut reals = vec![0.0; argument.reals().len()];
            for (part, tangent) in self.parts.iter().zip(tangents).filter(|(part, _)| part.input == input) {
                let ((value, range), tangent) =
                    (part.locate(&argument)?, canonical(&self.layouts, part.layout, tangent));
                if !paths("", &value).eq(paths("", &tangent)) {
                    let message = format!(
                        "the tangent of `{}` has other lengths or constructors than it has",
                        part.path
                    );
                    return Err(Error::new(ErrorKind::Undefined(UndefinedKind::Shape), message));
                }
                reals[range].copy_from_slice(&tangent.reals());
            }
            let mut reals = reals.into_iter();
            Ok(argument.map_reals(|_| reals.next().unwrap_or_default()))
        };
        self.inputs.iter().enumerate().map(widen).collect()
    }
}

impl Part {
    /// The part of `whole`. `on_step` is given each value on the way, and which of its items is next.
    fn find(&self, whole: &Value, mut on_step: impl FnMut(&Value, usize)) -> Result<Value, Error> {
        let steps = steps(&self.path).unwrap_or_default();
        let found = steps.iter().try_fold(whole.clone(), |value, &step| {
            let index = match (step, &value.as_node()?.label) {
                (Step::Index(index), _) => index,
                (Step::Name(name), Label::Record(names)) => names.iter().position(|it| it == name)?,
                (Step::Name(name), _) => (value.constructor()? == name).then_some(0)?,
            };
            on_step(&value, index);
            value.get(index)
        });
        let all = || paths(parameter_of(&self.path), whole);
        found
            .filter(|value| steps.is_empty() || paths("", value).next().is_some())
            .ok_or_else(|| no_such_part(all(), &self.path, "holds no reals"))
    }

    /// The same, with where its reals are among those of `whole`.
    fn locate(&self, whole: &Value) -> Result<(Value, Range<usize>), Error> {
        let mut first = 0;
        let value = self.find(whole, |value, index| {
            first += value.items().take(index).map(|item| item.reals().len()).sum::<usize>();
        })?;
        let range = first..first + value.reals().len();
        Ok((value, range))
    }
}

/// Those after the parameter's name, if the path is well formed.
fn steps(path: &str) -> Option<Vec<Step<'_>>> {
    let (mut rest, mut steps) = (&path[parameter_of(path).len()..], Vec::new());
    while !rest.is_empty() {
        if let Some(tail) = rest.strip_prefix('.') {
            let name = parameter_of(tail);
            steps.push(Step::Name(name));
            rest = &tail[name.len()..];
        } else {
            let (digits, tail) = rest.strip_prefix('[')?.split_once(']')?;
            steps.push(Step::Index(digits.parse().ok().filter(|index: &usize| index.to_string() == digits)?));
            rest = tail;
        }
    }
    Some(steps)
}

/// The type that a step leads to, or why there is none.
fn enter(layouts: &mut Layouts, layout: LayoutId, step: Step) -> Result<LayoutId, String> {
    let (ty, shape) = (layouts[layout].name.clone(), layouts[layout].shape.clone());
    match (step, &shape, shape.element()) {
        (Step::Index(_), _, Some(element)) => Ok(element),
        (Step::Name(_), _, Some(_)) => Err(format!("the elements of {ty} are [0], [1] and so on")),
        (Step::Index(index), Shape::Tuple(_, parts), _) if index < parts.len() => Ok(parts[index]),
        (_, Shape::Tuple(_, parts), _) if !parts.is_empty() => {
            Err(format!("the components of {ty} are [0] to [{}]", parts.len() - 1))
        }
        (_, Shape::Data(_, form, cases), _) => {
            let named: Vec<(&String, Vec<LayoutId>)> = match form {
                Form::Record => cases[0].fields.iter().map(|(name, field)| (name, vec![*field])).collect(),
                _ => cases
                    .iter()
                    .map(|case| (&case.name, case.fields.iter().map(|it| it.1).collect()))
                    .collect(),
            };
            match named.iter().find(|(name, _)| matches!(step, Step::Name(wanted) if wanted == *name)) {
                Some((_, fields)) if fields.len() == 1 => Ok(fields[0]),
                Some((_, fields)) => Ok(tuple(layouts, fields.clone())),
                None => Err(format!("{ty} has {}", listed(named.iter().map(|it| it.0)))),
            }
        }
        _ => Err(format!("{ty} has no parts")),
    }
}
