//! Values as JSON, in the forms that serde gives the like Rust types.
//!
//! JSON does not tell a tuple from an array or a constructor from a string, so both directions are
//! guided by the type.

use super::data::names::{Likeness, find_key, likeness};
use super::data::{Malformed, whole};
use crate::api::Value;
use crate::api::marshal::{Layer, Layouts, missing_field, open};
use crate::api::value::{Label, Sequence};
use crate::ir::core::layout::{CaseLayout, Layout, LayoutId, Shape};
use crate::ir::typed::Form;
use crate::support::stack;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::de::{IoRead, Read, StrRead};
use std::collections::BTreeMap;
use std::io::{self, Write};

/// serde_json recurses. This many levels take a fraction of the compiler's stack.
const DEEPEST: usize = 100_000;
const SHALLOW: usize = 32;

/// Python's additions to JSON. Each is handed to serde_json as a string that starts with a zero byte.
const NOT_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// Where some JSON comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The command line, where it must have just its type.
    Word,
    /// As in a table, keys are matched to fields loosely, those that match none are skipped, and a whole
    /// real will do for an int. Python's words for what is not finite are read too.
    File,
}

/// Reads any JSON. What does not suit the type is read as it stands, for the caller's check of the
/// type to find and explain.
pub fn read(layouts: &Layouts, layout: LayoutId, text: &str, origin: Origin) -> Result<Value, Malformed> {
    let Layout { name, shape, .. } = &layouts[layout];
    let reader = |room| Reader { layouts, expected: Expected::Type(shape), name, room, origin };
    // Reading a string is faster, but an error then counts its lines again at every level it leaves.
    let read = |text: &str| match reader(SHALLOW).document(StrRead::new(text)) {
        Err(too_deep) if too_deep.is_data() => {
            reader(stack::deepest(DEEPEST) + 1).document(IoRead::new(text.as_bytes()))
        }
        read => read,
    };
    let error = match read(text) {
        Err(error) if error.is_syntax() && origin == Origin::File => {
            match respell(text, |word| format!("\"\\u0000{word}\"")).map(|python| read(&python)) {
                Some(Ok(value)) => return Ok(value),
                // A stand-in of the word's own length leaves the fault where it is in the file.
                Some(Err(shifted)) => {
                    let aligned = respell(text, |word| format!("{:1$}", 0, word.len()));
                    aligned.and_then(|text| read(&text).err()).unwrap_or(shifted)
                }
                None => error,
            }
        }
        Err(error) => error,
        Ok(value) => return Ok(value),
    };
    Err(malformed(&error, text))
}

/// The text with each of `NOT_FINITE` replaced where it is outside strings, if it has any.
fn respell(text: &str, replacement: impl Fn(&str) -> String) -> Option<String> {
    let (mut respelt, mut copied, mut is_in_string) = (String::new(), 0, false);
    let mut bytes = text.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => is_in_string = !is_in_string,
            b'\\' => _ = bytes.next(),
            b'N' | b'I' | b'-' if !is_in_string && at >= copied => {
                if let Some(word) = NOT_FINITE.iter().find(|word| text[at..].starts_with(**word)) {
                    respelt.extend([&text[copied..at], &replacement(word)]);
                    copied = at + word.len();
                }
            }
            _ => {}
        }
    }
    (copied > 0).then(|| respelt + &text[copied..])
}

/// serde_json counts a column in bytes, and gives 0 at the start of an empty line.
fn malformed(error: &serde_json::Error, text: &str) -> Malformed {
    let (line, bytes) = (error.line(), error.column());
    let problem = error.to_string().replace(&format!(" at line {line} column {bytes}"), "");
    let characters = text.split('\n').nth(line.saturating_sub(1)).unwrap_or_default().char_indices();
    let column = characters.take_while(|&(at, _)| at < bytes).count().max(1);
    let problem = if error.is_data() { problem } else { format!("this is not JSON: {problem}") };
    Malformed { is_parsed: error.is_data(), line, column, problem }
}

/// The keys of a text that is an object, however deep its values are.
pub fn keys(text: &str) -> Vec<String> {
    let plain = respell(text, |_| "0".to_owned());
    serde_json::from_str::<BTreeMap<String, IgnoredAny>>(plain.as_deref().unwrap_or(text))
        .unwrap_or_default()
        .into_keys()
        .collect()
}

/// Whether this is an option whose `Some x` is written as plain `x`, since `x` is never `null`.
fn transparent_option(layouts: &Layouts, shape: &Shape) -> Option<LayoutId> {
    let Shape::Data(_, Form::Option, cases) = shape else { return None };
    let inner = cases[1].fields[0].1;
    match &layouts[inner].shape {
        Shape::Data(_, Form::Option, _) => None,
        Shape::Tuple(_, parts) if parts.is_empty() => None,
        _ => Some(inner),
    }
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    layouts: &'a Layouts,
    expected: Expected<'a>,
    /// That of the expected type.
    name: &'a str,
    /// How many more levels there may be, with this one.
    room: usize,
    origin: Origin,
}

#[derive(Clone, Copy)]
enum Expected<'a> {
    Type(&'a Shape),
    /// The several arguments of a constructor.
    Arguments(&'a CaseLayout),
    Nothing,
}

impl<'a> Reader<'a> {
    fn document<'de>(self, text: impl Read<'de>) -> serde_json::Result<Value> {
        let mut source = serde_json::Deserializer::new(text);
        source.disable_recursion_limit();
        let value = self.deserialize(&mut source)?;
        source.end().map(|()| value)
    }

    fn within(self, layout: Option<LayoutId>) -> Self {
        let expected = layout.map_or(Expected::Nothing, |layout| Expected::Type(&self.layouts[layout].shape));
        let name = layout.map_or("", |layout| &self.layouts[layout].name);
        Self { expected, name, room: self.room - 1, ..self }
    }

    fn item(self, index: usize) -> Self {
        self.within(match self.expected {
            Expected::Type(Shape::Tuple(_, parts)) => parts.get(index).copied(),
            Expected::Type(shape) => shape.element(),
            Expected::Arguments(case) => case.fields.get(index).map(|field| field.1),
            Expected::Nothing => None,
        })
    }

    fn member(self, key: &str) -> Self {
        if let Expected::Type(Shape::Data(_, Form::Record, cases)) = self.expected {
            return self.within(cases[0].fields.iter().find(|field| field.0 == key).map(|field| field.1));
        }
        match self.constructors().and_then(|cases| cases.iter().find(|case| case.name == key)) {
            Some(case) if case.fields.len() > 1 => {
                Self { expected: Expected::Arguments(case), ..self.within(None) }
            }
            case => self.within(case.and_then(|case| case.fields.first()).map(|field| field.1)),
        }
    }

    /// A record of a file, with the key that is most like each field.
    fn record<'de, A: MapAccess<'de>>(self, case: &CaseLayout, mut source: A) -> Result<Value, A::Error> {
        let fields = &case.fields;
        let (mut keys, mut found) = (Vec::new(), vec![(Likeness::Different, Value::unit()); fields.len()]);
        let mut is_doubtful = false;
        while let Some(key) = source.next_key::<String>()? {
            let exact = fields.iter().position(|field| field.0 == key).map(|at| (Likeness::Exact, at));
            let alike = || fields.iter().enumerate().map(|(at, field)| (likeness(&field.0, &key), at)).max();
            match exact
                .or_else(alike)
                .filter(|&(likeness, at)| likeness > Likeness::Different && likeness >= found[at].0)
            {
                Some((likeness, at)) => {
                    is_doubtful |= likeness == found[at].0;
                    found[at] = (likeness, source.next_value_seed(self.within(Some(fields[at].1)))?);
                }
                None => _ = source.next_value::<IgnoredAny>()?,
            }
            keys.push(key);
        }
        for ((field, _), (likeness, _)) in fields.iter().zip(&found) {
            if *likeness == Likeness::Different {
                return Err(de::Error::custom(missing_field(self.name, field, &keys)));
            } else if is_doubtful {
                find_key(field, &keys.iter().map(String::as_str).collect::<Vec<_>>())
                    .map_err(de::Error::custom)?;
            }
        }
        Ok(Value::record(fields.iter().zip(found).map(|(field, (_, value))| (&field.0, value))))
    }

    fn constructors(self) -> Option<&'a [CaseLayout]> {
        match self.expected {
            Expected::Type(Shape::Data(_, Form::Variant | Form::Option, cases)) => Some(cases),
            _ => None,
        }
    }

    fn transparent_option(self) -> Option<LayoutId> {
        if let Expected::Type(shape) = self.expected { transparent_option(self.layouts, shape) } else { None }
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> Result<Value, D::Error> {
        if self.room == 0 {
            return Err(de::Error::custom(format!(
                "it is nested more than {} deep",
                stack::deepest(DEEPEST)
            )));
        }
        match self.transparent_option() {
            Some(_) => source.deserialize_option(self),
            None => source.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("JSON")
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(truth.into())
    }

    fn visit_i64<E>(self, n: i64) -> Result<Value, E> {
        Ok(if matches!(self.expected, Expected::Type(Shape::Real)) { (n as f64).into() } else { n.into() })
    }

    fn visit_u64<E: de::Error>(self, n: u64) -> Result<Value, E> {
        i64::try_from(n).map_or(Ok((n as f64).into()), |n| self.visit_i64(n))
    }

    fn visit_f64<E>(self, x: f64) -> Result<Value, E> {
        let may_be_int = self.origin == Origin::File && matches!(self.expected, Expected::Type(Shape::Int));
        Ok(whole(x).filter(|_| may_be_int).map_or(x.into(), Value::from))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(match (self.expected, text) {
            (_, "\0NaN") if self.origin == Origin::File => f64::NAN.into(),
            (_, "\0Infinity") if self.origin == Origin::File => f64::INFINITY.into(),
            (_, "\0-Infinity") if self.origin == Origin::File => f64::NEG_INFINITY.into(),
            (Expected::Type(Shape::Real), "inf") => f64::INFINITY.into(),
            (Expected::Type(Shape::Real), "-inf") => f64::NEG_INFINITY.into(),
            (Expected::Type(Shape::Data(_, Form::Variant, _)), _) => Value::variant(text, []),
            _ => text.into(),
        })
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        match self.expected {
            Expected::Type(Shape::Tuple(_, parts)) if parts.is_empty() => Ok(Value::unit()),
            Expected::Type(Shape::Data(_, Form::Option, _)) => self.visit_none(),
            // No constructor is spelt so, and the check will quote it as the user wrote it.
            _ => Ok(Value::variant("null", [])),
        }
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(None::<Value>.into())
    }

    fn visit_some<D: Deserializer<'de>>(self, source: D) -> Result<Value, D::Error> {
        let value = self.within(self.transparent_option()).deserialize(source)?;
        Ok(Some(value).filter(|value| !value.as_real().is_some_and(f64::is_nan)).into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        let mut items = Sequence::default();
        while let Some(item) = source.next_element_seed(self.item(items.len()))? {
            items.push(item);
        }
        let label = match self.expected {
            Expected::Type(Shape::Tuple(_, _)) | Expected::Arguments(_) if items.len() > 1 => Label::Tuple,
            Expected::Type(Shape::Data(_, Form::List, _)) => Label::List,
            _ => Label::Array,
        };
        Ok(items.finish(label))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        if let (Expected::Type(Shape::Data(_, Form::Record, cases)), Origin::File) =
            (self.expected, self.origin)
        {
            return self.record(&cases[0], source);
        }
        let mut members = Vec::new();
        while let Some(key) = source.next_key::<String>()? {
            let value = source.next_value_seed(self.member(&key))?;
            members.push((key, value));
        }
        Ok(match (self.constructors(), &members[..]) {
            (Some(_), [(name, argument)]) => Value::variant(name, [argument.clone()]),
            _ => Value::record(members),
        })
    }
}

/// What remains to be written.
enum Piece<'a> {
    Text(&'static str),
    Name(&'a str),
    Value(Value, LayoutId),
    /// The elements of an array or a list, from this index on.
    Elements(Value, LayoutId, usize),
}

/// Writes a value that is of this type, however deep it is.
pub fn write(out: &mut dyn Write, layouts: &Layouts, layout: LayoutId, value: &Value) -> io::Result<()> {
    let mut pending = vec![Piece::Value(value.clone(), layout)];
    while let Some(piece) = pending.pop() {
        match piece {
            Piece::Text(text) => out.write_all(text.as_bytes())?,
            Piece::Name(name) => serde_json::to_writer(&mut *out, name)?,
            Piece::Elements(sequence, element, index) => match sequence.get(index) {
                None => out.write_all(b"]")?,
                Some(item) => {
                    out.write_all(if index > 0 { b"," } else { b"" })?;
                    pending
                        .extend([Piece::Elements(sequence, element, index + 1), Piece::Value(item, element)]);
                }
            },
            Piece::Value(value, layout) => {
                match open(layouts, layout, &value).expect("a result has its type") {
                    Layer::Int(n) => write!(out, "{n}")?,
                    Layer::Bool(truth) => write!(out, "{truth}")?,
                    Layer::Real(x) => real(out, x)?,
                    Layer::String(_, bytes) => {
                        serde_json::to_writer(&mut *out, &String::from_utf8_lossy(bytes))?
                    }
                    Layer::Array(_, element, _) | Layer::List(element, _) => {
                        pending.extend([Piece::Elements(value.clone(), element, 0), Piece::Text("[")]);
                    }
                    Layer::Case(..) if value.as_node().is_none() => match (value.as_char(), value.as_bytes())
                    {
                        (Some(byte), _) => serde_json::to_writer(&mut *out, &char::from(byte))?,
                        (_, Some(bytes)) => {
                            serde_json::to_writer(&mut *out, &String::from_utf8_lossy(bytes))?
                        }
                        _ => write!(out, "{value}")?,
                    },
                    Layer::Case(case, fields) => {
                        pending
                            .extend(spell(layouts, &layouts[layout].shape, case, fields).into_iter().rev());
                    }
                }
            }
        }
    }
    Ok(())
}

fn real(out: &mut dyn Write, x: f64) -> io::Result<()> {
    if x.is_finite() { write!(out, "{x:?}") } else { write!(out, "\"{x}\"") }
}

/// The pieces of a tuple, a record or a variant.
fn spell<'a>(
    layouts: &Layouts,
    shape: &'a Shape,
    case: usize,
    fields: Vec<(Value, LayoutId)>,
) -> Vec<Piece<'a>> {
    let fields = fields.into_iter().map(|(value, layout)| vec![Piece::Value(value, layout)]);
    let Shape::Data(_, form, cases) = shape else { return tuple(fields) };
    let CaseLayout { name, fields: declared } = &cases[case];
    let member = |name: &'a str, mut pieces: Vec<Piece<'a>>| {
        pieces.splice(..0, [Piece::Name(name), Piece::Text(":")]);
        pieces
    };
    match form {
        Form::Record => {
            enclose("{", declared.iter().zip(fields).map(|((name, _), it)| member(name, it)), "}")
        }
        Form::Option if declared.is_empty() || transparent_option(layouts, shape).is_some() => tuple(fields),
        _ if declared.is_empty() => vec![Piece::Name(name)],
        _ => enclose("{", [member(name, tuple(fields))].into_iter(), "}"),
    }
}

fn tuple<'a>(components: impl ExactSizeIterator<Item = Vec<Piece<'a>>>) -> Vec<Piece<'a>> {
    match components.len() {
        0 => vec![Piece::Text("null")],
        1 => components.flatten().collect(),
        _ => enclose("[", components, "]"),
    }
}

fn enclose<'a>(
    open: &'static str,
    items: impl Iterator<Item = Vec<Piece<'a>>>,
    close: &'static str,
) -> Vec<Piece<'a>> {
    let mut pieces = vec![Piece::Text(open)];
    for (index, item) in items.enumerate() {
        pieces.extend((index > 0).then_some(Piece::Text(",")).into_iter().chain(item));
    }
    pieces.push(Piece::Text(close));
    pieces
}
