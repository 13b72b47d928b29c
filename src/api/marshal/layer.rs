//! Matches a value against a type, one layer at a time.

use crate::api::value::{Label, Node, Repr, Value};
use crate::api::{Error, ErrorKind};
use crate::ir::core::HeapId;
use crate::ir::core::layout::{CaseLayout, Layout, LayoutId, Layouts, Shape, Storage};
use crate::ir::typed::Form;
use crate::support::wording::{counted, listed, quoted};
use rustc_hash::FxHashMap;
use std::fmt::Display;

/// The most steps of a path that a message shows.
const LONGEST_PATH: usize = 12;

/// A part that takes this many steps to check is remembered, in case it is shared. So a value that
/// is exponentially large as a tree is checked quickly, and left for the memory limit to stop.
const WORTH_REMEMBERING: usize = 256;

/// The outermost layer of a value that suits its type so far.
pub enum Layer<'a> {
    Int(i64),
    Bool(bool),
    Real(f64),
    String(HeapId, &'a [u8]),
    /// With the type of its elements.
    Array(HeapId, LayoutId, &'a Node),
    List(LayoutId, &'a Node),
    /// A tuple, a record or a variant: its case, and its fields in declared order.
    Case(usize, Vec<(Value, LayoutId)>),
}

/// Where a value departs from its type, and how.
pub struct Mismatch {
    /// Such as `[3].weight`.
    pub path: String,
    pub problem: String,
}

impl Mismatch {
    /// The error for the argument with this name, which may have come from a file.
    pub fn into_error(self, name: &str, file: Option<&str>) -> Error {
        let Self { path, problem } = self;
        let file = file.map_or(String::new(), |file| format!(" in {file}"));
        Error::new(ErrorKind::Argument, format!("bad argument `{name}{path}`{file}: {problem}"))
    }
}

/// The outermost layer of `value`, or why it is not of this type.
pub fn open<'a>(layouts: &Layouts, layout: LayoutId, value: &'a Value) -> Result<Layer<'a>, String> {
    let Layout { name, shape, .. } = &layouts[layout];
    let layer = match (shape, &value.0) {
        (Shape::Int, Repr::Int(n)) => Some(Layer::Int(*n)),
        (Shape::Bool, Repr::Bool(truth)) => Some(Layer::Bool(*truth)),
        (Shape::Real, Repr::Int(n)) => Some(Layer::Real(*n as f64)),
        (Shape::Real, Repr::Real(x)) if !x.is_nan() => Some(Layer::Real(*x)),
        (Shape::String(heap), Repr::String(bytes)) => Some(Layer::String(*heap, bytes)),
        (Shape::Data(_, form @ (Form::Ordinal(_) | Form::Bytes), cases), _) => {
            value.wrapped(*form).map(|field| Layer::Case(0, vec![(field, cases[0].fields[0].1)]))
        }
        (_, Repr::Node(node)) => match (shape, &node.label) {
            (Shape::Array(heap, element), Label::Array) => Some(Layer::Array(*heap, *element, node)),
            (Shape::Data(_, Form::List, cases), Label::List) => Some(Layer::List(cases[1].fields[0].1, node)),
            (Shape::Tuple(_, parts), Label::Tuple) if parts.len() == node.len() => {
                Some(Layer::Case(0, value.items().zip(parts.iter().copied()).collect()))
            }
            (Shape::Data(_, Form::Record, cases), Label::Record(names)) => {
                Some(Layer::Case(0, record(name, &cases[0], names, node)?))
            }
            (Shape::Data(_, Form::Variant | Form::Option, cases), Label::Constructor(constructor)) => {
                let Some(case) = cases.iter().position(|case| case.name == **constructor) else {
                    let known = listed(cases.iter().map(|case| &case.name));
                    return Err(format!("{name} has no constructor `{constructor}`; it has {known}"));
                };
                Some(Layer::Case(case, arguments(&cases[case], value)?))
            }
            _ => None,
        },
        _ => None,
    };
    layer.ok_or_else(|| format!("expected {name}, found {}", describe(value)))
}

fn record(
    type_name: &str,
    case: &CaseLayout,
    names: &[String],
    node: &Node,
) -> Result<Vec<(Value, LayoutId)>, String> {
    let declared = || case.fields.iter().map(|(name, _)| name);
    if declared().eq(names) {
        return Ok(case
            .fields
            .iter()
            .enumerate()
            .map(|(index, field)| (node.item(index), field.1))
            .collect());
    }
    for (index, name) in names.iter().enumerate() {
        if declared().all(|field| field != name) {
            return Err(format!("{type_name} has no field `{name}`; it has {}", listed(declared())));
        }
        if names[..index].contains(name) {
            return Err(format!("the field `{name}` is given twice"));
        }
    }
    let find = |(field, layout): &(String, LayoutId)| match names.iter().position(|name| name == field) {
        Some(index) => Ok((node.item(index), *layout)),
        None => Err(missing_field(type_name, field, names)),
    };
    case.fields.iter().map(find).collect()
}

/// The complaint about a record that has only the fields `found`.
pub fn missing_field(type_name: &str, field: &str, found: &[impl Display]) -> String {
    format!("the field `{field}` of {type_name} is missing; found {}", listed(found.iter().take(20)))
}

fn arguments(case: &CaseLayout, value: &Value) -> Result<Vec<(Value, LayoutId)>, String> {
    let given = value.get(0).filter(|argument| case.fields.len() > 1 && argument.is_tuple());
    let given = given.as_ref().unwrap_or(value).items();
    if given.len() != case.fields.len() {
        let expected = counted(case.fields.len(), "argument");
        return Err(format!("`{}` takes {expected}, found {}", case.name, describe(value)));
    }
    Ok(given.zip(case.fields.iter().map(|field| field.1)).collect())
}

/// A value whose first `entered` parts have been checked, or are being.
struct Frame {
    value: Value,
    layout: LayoutId,
    parts: Parts,
    entered: usize,
    /// How many steps the check had taken when it came to this value.
    start: usize,
}

enum Parts {
    Elements(LayoutId),
    Fields(Vec<(Value, LayoutId)>),
}

/// Whether the whole of `value` is of this type.
pub fn check(layouts: &Layouts, layout: LayoutId, value: &Value) -> Result<(), Mismatch> {
    let mut frames: Vec<Frame> = Vec::new();
    let mut next = Some((value.clone(), layout));
    // Holding a part keeps its address taken.
    let (mut steps, mut checked) = (0, FxHashMap::default());
    let identity = |value: &Value, layout| (value.as_node().map(std::ptr::from_ref), layout);
    loop {
        steps += 1;
        if let Some((value, layout)) =
            next.filter(|(value, layout)| !checked.contains_key(&identity(value, *layout)))
        {
            let start = steps;
            let parts = match open(layouts, layout, &value) {
                Err(problem) => return Err(Mismatch { path: path(layouts, &frames), problem }),
                Ok(Layer::Int(_) | Layer::Bool(_) | Layer::Real(_) | Layer::String(_, _)) => None,
                Ok(Layer::Array(_, element, node) | Layer::List(element, node)) => {
                    let packed = packed_words(layouts, element, node);
                    steps += packed.map_or(0, <[f64]>::len);
                    Some(if packed.is_none_or(has_nan) {
                        Parts::Elements(element)
                    } else {
                        Parts::Fields(Vec::new())
                    })
                }
                Ok(Layer::Case(_, fields)) => Some(Parts::Fields(fields)),
            };
            frames.extend(parts.map(|parts| Frame { value, layout, parts, entered: 0, start }));
        }
        let Some(frame) = frames.last_mut() else { return Ok(()) };
        next = match &frame.parts {
            Parts::Elements(element) => {
                let passed = count_simple(layouts, *element, &frame.value, frame.entered);
                (frame.entered, steps) = (frame.entered + passed, steps + passed);
                frame.value.get(frame.entered).map(|item| (item, *element))
            }
            Parts::Fields(fields) => fields.get(frame.entered).cloned(),
        };
        frame.entered += 1;
        if let Some(Frame { value, layout, start, .. }) = frames.pop_if(|_| next.is_none())
            && steps - start > WORTH_REMEMBERING
            && !frames.is_empty()
        {
            checked.insert(identity(&value, layout), value);
            steps = start;
        }
    }
}

/// How many elements in a row, from `first` on, are sound and are numbers or short arrays of reals.
/// Most of a large argument is, and needs no frames.
fn count_simple(layouts: &Layouts, element: LayoutId, sequence: &Value, first: usize) -> usize {
    let is_simple = |item: &Value| match (&layouts[element].shape, &item.0) {
        (Shape::Int | Shape::Real, Repr::Int(_)) => true,
        (Shape::Real, Repr::Real(x)) => !x.is_nan(),
        (Shape::Array(_, part), Repr::Node(row)) if matches!(row.label, Label::Array) => {
            packed_words(layouts, *part, row)
                .is_some_and(|reals| reals.len() <= WORTH_REMEMBERING && !has_nan(reals))
        }
        _ => false,
    };
    sequence
        .as_node()
        .map_or(0, |node| (first..node.len()).take_while(|&at| is_simple(&node.lend(at))).count())
}

/// The words of all the elements of an array or a list, if it holds them as just those reals.
pub fn packed_words<'a>(layouts: &Layouts, element: LayoutId, sequence: &'a Node) -> Option<&'a [f64]> {
    let is_real = |layout: LayoutId| matches!(layouts[layout].shape, Shape::Real);
    if is_real(element) {
        return sequence.reals();
    }
    let (reals, first) = (sequence.rows_of_reals()?, sequence.item(0));
    let first = first.as_node()?;
    let is_alike = match (&layouts[element].shape, &first.label) {
        (Shape::Tuple(Storage::Inline, parts), Label::Tuple) => {
            parts.len() == first.len() && parts.iter().copied().all(is_real)
        }
        (Shape::Data(Storage::Inline, Form::Record, cases), Label::Record(names)) => {
            let fields = || cases[0].fields.iter();
            fields().map(|field| &field.0).eq(&**names) && fields().all(|field| is_real(field.1))
        }
        _ => false,
    };
    is_alike.then_some(reals)
}

pub fn has_nan(reals: &[f64]) -> bool {
    // With no early exit, the loop is vectorised.
    reals.iter().fold(false, |found, x| found | x.is_nan())
}

fn path(layouts: &Layouts, frames: &[Frame]) -> String {
    let step = |Frame { value, layout, parts, entered, .. }: &Frame| {
        let index = entered - 1;
        match (&layouts[*layout].shape, value.constructor(), parts) {
            (Shape::Data(_, Form::Record, cases), _, _) => format!(".{}", cases[0].fields[index].0),
            (_, Some(name), Parts::Fields(fields)) if fields.len() == 1 => format!(".{name}"),
            (_, Some(name), _) => format!(".{name}[{index}]"),
            (_, None, _) => format!("[{index}]"),
        }
    };
    let steps = |frames: &[Frame]| frames.iter().map(step).collect::<String>();
    if frames.len() <= LONGEST_PATH {
        return steps(frames);
    }
    format!(
        "{} ... {}",
        steps(&frames[..LONGEST_PATH / 2]),
        steps(&frames[frames.len() - LONGEST_PATH / 2..])
    )
}

fn describe(value: &Value) -> String {
    let class = match value.as_node().map(|node| &node.label) {
        Some(Label::Array) => "the array ",
        Some(Label::List) => "the list ",
        _ => "",
    };
    format!("{class}{}", quoted(value))
}
