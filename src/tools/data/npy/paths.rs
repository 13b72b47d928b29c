//! Gathers fields whose names are paths, such as `p.rate` and `w[0]`, into the values that they are
//! parts of. That is how nested records and ragged arrays are written, and how all arrays once were.

use npyz::{DType, Field};

/// Longer paths are left as they are.
const DEEPEST: usize = 32;

/// The same bytes, as records within records. The fields of an array are named `[0]`, `[1]` and so on.
pub fn nest(dtype: &DType) -> DType {
    nest_within(dtype, DEEPEST)
}

fn nest_within(dtype: &DType, room: usize) -> DType {
    match dtype {
        DType::Array(length, element) => DType::Array(*length, Box::new(nest_within(element, room))),
        DType::Record(fields) if room > 0 => {
            let is_sibling =
                |a: &Field, b: &Field| split(&a.name).zip(split(&b.name)).is_some_and(|(a, b)| a.0 == b.0);
            let gather = |group: &[Field]| {
                let Some((head, _)) = split(&group[0].name) else {
                    return Field { name: group[0].name.clone(), dtype: nest_within(&group[0].dtype, room) };
                };
                let part = |field: &Field| {
                    Some(Field { name: split(&field.name)?.1.to_owned(), dtype: field.dtype.clone() })
                };
                let parts = DType::Record(group.iter().filter_map(part).collect());
                Field { name: head.to_owned(), dtype: nest_within(&parts, room - 1) }
            };
            DType::Record(fields.chunk_by(is_sibling).map(gather).collect())
        }
        DType::Record(_) | DType::Plain(_) => dtype.clone(),
    }
}

/// The first step of a path and the rest, if it has several.
fn split(path: &str) -> Option<(&str, &str)> {
    let (at, _) = path.char_indices().skip(1).find(|(_, c)| matches!(c, '.' | '['))?;
    Some((&path[..at], path[at..].strip_prefix('.').unwrap_or(&path[at..])))
}

/// Whether they are `[0]`, `[1]` and so on.
pub fn are_indices<'a>(names: impl Iterator<Item = &'a str>) -> bool {
    names.enumerate().all(|(index, name)| name == format!("[{index}]"))
}
