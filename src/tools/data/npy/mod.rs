//! Reads NumPy's `.npy` and `.npz` files. Each dimension is an array, a list or a tuple, and the fields of a
//! structured array are like a table's columns.

mod archive;
mod header;
mod paths;

pub use header::MAGIC;

use super::input::is_archive;
use super::names::find_key;
use super::{Flaw, label, parts, whole};
use crate::api::Value;
use crate::api::marshal::Layouts;
use crate::api::value::Sequence;
use crate::ir::core::layout::{LayoutId, Shape};
use crate::ir::typed::Form;
use crate::support::wording::listed;
use npyz::{DType, Endianness, Order, TypeChar};

/// How many empty rows a file of no data may claim.
const MOST_EMPTY_ROWS: u64 = 1 << 20;

/// One dimension: how many items it has, and how many bytes apart they are.
#[derive(Clone, Copy)]
struct Axis {
    length: usize,
    stride: usize,
}

/// Part of an array.
#[derive(Clone, Copy)]
struct View<'a> {
    offset: usize,
    axes: &'a [Axis],
    dtype: &'a DType,
}

struct Reader<'a> {
    layouts: &'a Layouts,
    data: &'a [u8],
    /// The complaint for when the array is not shaped like the type.
    misfit: Flaw,
}

pub fn read(layouts: &Layouts, layout: LayoutId, file: &[u8]) -> Result<Value, Flaw> {
    if is_archive(file) { archive::read(layouts, layout, file) } else { read_array(layouts, layout, file) }
}

fn read_array(layouts: &Layouts, layout: LayoutId, file: &[u8]) -> Result<Value, Flaw> {
    let (header, data) = header::split(file)?;
    let (dtype, shape) = (header.dtype(), header.shape());
    let size =
        dtype.num_bytes().filter(|&size| size > 0).ok_or_else(|| Flaw::new("its elements have no size"))?;
    let shown = format!(
        "shape ({}) and type {}",
        shape.iter().map(u64::to_string).collect::<Vec<_>>().join(", "),
        dtype.descr()
    );
    let rows = shape.iter().take_while(|&&length| length > 0).product::<u64>();
    if header.len().checked_mul(size as u64) != Some(data.len() as u64)
        || (data.is_empty() && rows > MOST_EMPTY_ROWS)
    {
        return Err(Flaw::new(format!("its header has {shown}, but {} bytes of data follow", data.len())));
    }
    let mut axes: Vec<Axis> =
        shape.iter().map(|&length| Axis { length: length as usize, stride: 0 }).collect();
    let place = |stride: usize, axis: &mut Axis| {
        axis.stride = stride;
        // It can overflow only in an empty array, where no stride is used.
        stride.saturating_mul(axis.length)
    };
    match header.order() {
        Order::C => axes.iter_mut().rev().fold(size, place),
        Order::Fortran => axes.iter_mut().fold(size, place),
    };
    let misfit = Flaw::new(format!("expected {}, found an array of {shown}", layouts[layout].name));
    let reader = Reader { layouts, data, misfit };
    let read = |dtype: &DType| reader.value(layout, View { offset: 0, axes: &axes, dtype }, &mut Vec::new());
    // A name such as `Solar.R` may be a path, or only a name.
    read(&dtype).or_else(|flaw| match paths::nest(&dtype) {
        nested if nested == dtype => Err(flaw),
        nested => read(&nested).map_err(|own| if shown.contains("]'") { own } else { flaw }),
    })
}

/// Where each field of a record is among `names`, each of which is that of `noun`.
fn positions(fields: &[(String, LayoutId)], names: &[&str], noun: &str) -> Result<Vec<usize>, Flaw> {
    let find = |(name, _): &(String, LayoutId)| {
        let missing = || format!("expected {noun} `{name}`, found {}", listed(names.iter().take(20)));
        find_key(name, names)?.ok_or_else(missing)
    };
    fields.iter().map(find).collect::<Result<_, _>>().map_err(Flaw::new)
}

/// The real that these bits of a `float16` stand for.
fn half(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 0x1F) as i32, (bits & 0x3FF) as f64);
    let size = match exponent {
        0 => libm::ldexp(fraction, -24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => libm::ldexp(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 == 0 { size } else { -size }
}

impl<'a> View<'a> {
    fn at(self, index: usize) -> Self {
        Self { offset: self.offset + index * self.axes[0].stride, axes: &self.axes[1..], ..self }
    }

    /// The name and the view of each field, if the elements have fields.
    fn fields(self) -> Option<Vec<(&'a str, Self)>> {
        let DType::Record(fields) = self.dtype else { return None };
        let mut next = self.offset;
        let view = |field: &'a npyz::Field| {
            let offset = next;
            next += field.dtype.num_bytes()?;
            Some((field.name.as_str(), Self { offset, dtype: &field.dtype, ..self }))
        };
        fields.iter().map(view).collect()
    }
}

impl Reader<'_> {
    /// `index` leads to the view from the whole array.
    fn value(&self, layout: LayoutId, view: View, index: &mut Vec<usize>) -> Result<Value, Flaw> {
        // A field may be an array itself, always in C order. No data would vouch for an empty one's shape.
        if let ([], DType::Array(length, dtype)) = (view.axes, view.dtype) {
            let stride = dtype.num_bytes().filter(|&size| size > 0).ok_or_else(|| self.misfit.clone())?;
            let axes = &[Axis { length: *length as usize, stride }];
            return self.value(layout, View { offset: view.offset, axes, dtype }, index);
        }
        let shape = &self.layouts[layout].shape;
        // One record is written as an array of one, whose fields may be arrays. Those are not columns.
        if let (Some(parts), DType::Record(_), [Axis { length: 1, .. }]) =
            (parts(shape), view.dtype, view.axes)
        {
            let row = self.value(layout, view.at(0), &mut index.clone());
            if row.is_ok() || parts.iter().any(|part| self.is_scalar(part.1)) {
                return row;
            }
        }
        let mut item = |layout, view: View, position| {
            index.push(position);
            self.value(layout, view.at(position), index).inspect(|_| _ = index.pop())
        };
        let items: Result<Sequence, Flaw> = match (shape.element(), parts(shape), view.fields(), view.axes) {
            // A matrix of one row will do for a vector, as one of one column does below.
            (Some(element), _, None, [Axis { length: 1, .. }, _]) if self.is_scalar(element) => {
                return item(layout, view, 0);
            }
            (Some(element), _, _, [axis, ..]) => (0..axis.length).map(|at| item(element, view, at)).collect(),
            (Some(element), _, Some(fields), []) if paths::are_indices(fields.iter().map(|it| it.0)) => {
                fields.iter().map(|field| self.value(element, field.1, index)).collect()
            }
            (None, Some(parts), Some(fields), _) => {
                let views = self.columns(shape, &parts, &fields)?;
                parts.iter().zip(views).map(|(part, view)| self.value(part.1, view, index)).collect()
            }
            (None, Some(parts), None, [axis, ..])
                if matches!(shape, Shape::Tuple(_, _)) && axis.length == parts.len() =>
            {
                parts.iter().enumerate().map(|(at, part)| item(part.1, view, at)).collect()
            }
            (None, Some(_), None, _) if matches!(shape, Shape::Data(_, _, _)) => Err(self
                .misfit
                .clone()
                .with_hint("a record needs a structured array, whose fields have names")),
            (None, None, None, [Axis { length: 1, .. }, ..]) => return item(layout, view, 0),
            (None, None, None, []) => return self.scalar(layout, view, index),
            _ => Err(self.misfit.clone()),
        };
        Ok(items?.finish(label(self.layouts, layout)))
    }

    fn is_scalar(&self, layout: LayoutId) -> bool {
        super::cell::holds(self.layouts, layout)
    }

    /// The field of a structured array for each part of a record or a tuple.
    fn columns<'v>(
        &self,
        shape: &Shape,
        parts: &[(String, LayoutId)],
        fields: &[(&str, View<'v>)],
    ) -> Result<Vec<View<'v>>, Flaw> {
        // Fields without names are padding.
        let fields: Vec<_> = fields.iter().filter(|field| !field.0.is_empty()).collect();
        if let Shape::Tuple(_, _) = shape {
            let views = fields.iter().map(|field| field.1).collect();
            return if parts.len() == fields.len() { Ok(views) } else { Err(self.misfit.clone()) };
        }
        let names: Vec<&str> = fields.iter().map(|field| field.0).collect();
        Ok(positions(parts, &names, "a field")?.into_iter().map(|at| fields[at].1).collect())
    }

    fn scalar(&self, layout: LayoutId, view: View, index: &[usize]) -> Result<Value, Flaw> {
        let found = self.element(view).ok_or_else(|| {
            self.misfit.clone().with_hint("elements must be floats of up to 64 bits, integers or bools")
        })?;
        self.convert(layout, &found).ok_or_else(|| {
            let flaw = Flaw::new(format!(
                "at index {index:?}: expected {}, found `{found}`",
                self.layouts[layout].name
            ));
            if found.as_real().is_some_and(f64::is_nan) {
                flaw.with_hint("an `option` type reads a NaN as None")
            } else {
                flaw
            }
        })
    }

    fn convert(&self, layout: LayoutId, found: &Value) -> Option<Value> {
        match (&self.layouts[layout].shape, found.as_real(), found.as_int()) {
            (Shape::Data(_, Form::Option, _), Some(x), _) if x.is_nan() => Some(None::<Value>.into()),
            (Shape::Data(_, Form::Option, cases), _, _) => {
                Some(Some(self.convert(cases[1].fields[0].1, found)?).into())
            }
            (Shape::Real, Some(x), _) if !x.is_nan() => Some(x.into()),
            (Shape::Real, _, Some(n)) => Some((n as f64).into()),
            (Shape::Int, _, Some(n)) => Some(n.into()),
            (Shape::Int, Some(x), _) => whole(x).map(Value::from),
            (Shape::Bool, _, _) => found.as_bool().map(Value::from),
            _ => None,
        }
    }

    fn element(&self, View { offset, dtype, .. }: View) -> Option<Value> {
        let DType::Plain(ty) = dtype else { return None };
        let size = ty.num_bytes().filter(|size| (1..=8).contains(size))?;
        let mut bytes = [0; 8];
        bytes[..size].copy_from_slice(self.data.get(offset..offset + size)?);
        if ty.endianness() == Endianness::Big {
            bytes[..size].reverse();
        }
        let (bits, unused) = (u64::from_le_bytes(bytes), 64 - 8 * size);
        Some(match (ty.type_char(), size) {
            (TypeChar::Float, 8) => f64::from_bits(bits).into(),
            (TypeChar::Float, 4) => f64::from(f32::from_bits(bits as u32)).into(),
            (TypeChar::Float, 2) => half(bits).into(),
            (TypeChar::Int, _) => ((bits << unused).cast_signed() >> unused).into(),
            (TypeChar::Uint, _) => i64::try_from(bits).map_or(Value::from(bits as f64), Value::from),
            (TypeChar::Bool, _) => (bits != 0).into(),
            _ => return None,
        })
    }
}
