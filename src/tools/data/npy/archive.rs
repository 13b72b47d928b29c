//! Reads a `.npz` file, which is a zip archive of named arrays.

use super::{positions, read_array};
use crate::api::Value;
use crate::api::marshal::Layouts;
use crate::ir::core::layout::{LayoutId, Shape};
use crate::support::wording::{counted, listed, quoted};
use crate::tools::data::{Flaw, label, parts};
use mljit_runtime::default_memory_limit;
use std::io::{Cursor, Read};
use zip::ZipArchive;

/// The arrays are the fields of a record, by name, or the components of a tuple, in order. A lone
/// array may also be the whole value. Those that the type has no place for are not unpacked.
pub fn read(layouts: &Layouts, layout: LayoutId, file: &[u8]) -> Result<Value, Flaw> {
    let damaged = |error: &dyn std::error::Error| Flaw::new(format!("it cannot be unpacked: {error}"));
    let mut archive = ZipArchive::new(Cursor::new(file)).map_err(|error| damaged(&error))?;
    let member = |index| Some((index, archive.name_for_index(index)?.strip_suffix(".npy")?.to_owned()));
    let members: Vec<(usize, String)> = (0..archive.len()).filter_map(member).collect();
    let names: Vec<&str> = members.iter().map(|member| &*member.1).collect();
    let mut read = |position: usize, layout| {
        let mut unpack = || {
            let member = archive.by_index(members[position].0).map_err(|error| damaged(&error))?;
            let (mut bytes, size) = (Vec::new(), member.size());
            if size > default_memory_limit() as u64 {
                return Err(Flaw::new(format!("its {size} bytes would not fit in memory")));
            }
            // The checksum is compared on reaching the end, which is one byte on.
            member.take(size + 1).read_to_end(&mut bytes).map_err(|error| damaged(&error))?;
            read_array(layouts, layout, &bytes)
        };
        unpack().map_err(|it| Flaw {
            problem: format!("array {}: {}", quoted(names[position]), it.problem),
            ..it
        })
    };
    let shape = &layouts[layout].shape;
    let fields = parts(shape).unwrap_or_default();
    let found = match shape {
        _ if names.is_empty() => {
            let flaw = Flaw::new("it is compressed, as .xlsx files are, and holds no NumPy arrays");
            return Err(flaw.with_hint("save it as CSV"));
        }
        Shape::Data(..) if !fields.is_empty() => positions(&fields, &names, "an array"),
        _ if fields.len() == names.len() => Ok((0..names.len()).collect()),
        _ if names.len() == 1 => return read(0, layout),
        _ => {
            let (ty, count) = (&layouts[layout].name, counted(names.len(), "array"));
            let flaw = Flaw::new(format!("expected {ty}, found {count}: {}", listed(names.iter().take(20))));
            Err(flaw.with_hint("a record such as { x : real array } picks arrays by name"))
        }
    };
    match found {
        Ok(found) => {
            let values = found.into_iter().zip(&fields).map(|(position, field)| read(position, field.1));
            Ok(Value::node(label(layouts, layout), values.collect::<Result<_, _>>()?))
        }
        Err(flaw) if names.len() == 1 => read(0, layout).map_err(|_| flaw),
        Err(flaw) => Err(flaw),
    }
}
