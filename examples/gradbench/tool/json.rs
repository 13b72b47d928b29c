//! Between GradBench's JSON and mljit's values.

use anyhow::{Context, Result, bail};
use mljit::Value;
use serde_json::Value as Json;

/// Numbers, truth values, and arrays of them. mljit accepts a whole number for a real.
pub fn value(json: &Json) -> Result<Value> {
    Ok(match json {
        Json::Number(number) => match number.as_i64() {
            Some(whole) => whole.into(),
            None => number.as_f64().context("a number is too large")?.into(),
        },
        Json::Bool(truth) => (*truth).into(),
        Json::Array(items) => items.iter().map(value).collect::<Result<Vec<_>>>()?.into(),
        Json::Null | Json::String(_) | Json::Object(_) => bail!("{json} is not a number or an array"),
    })
}

pub fn member(object: &Json, name: &str) -> Result<Value> {
    let member = object.get(name).with_context(|| format!("the input has no `{name}`"))?;
    value(member).with_context(|| format!("in `{name}`"))
}

pub fn members(object: &Json, names: &[&str]) -> Result<Vec<Value>> {
    names.iter().map(|name| member(object, name)).collect()
}

/// The record with these members as its fields.
pub fn record(object: &Json, names: &[&str]) -> Result<Value> {
    Ok(Value::record(names.iter().copied().zip(members(object, names)?)))
}

/// Numbers, and arrays or tuples of them.
pub fn plain(value: &Value) -> Json {
    let number = value.as_real().map(Json::from).or_else(|| value.as_int().map(Json::from));
    number.unwrap_or_else(|| value.items().map(|item| plain(&item)).collect())
}

/// The object with these fields of a record as its members.
pub fn object(record: &Value, names: &[&str]) -> Json {
    names.iter().filter_map(|&name| Some((name, plain(&record.field(name)?)))).collect()
}
