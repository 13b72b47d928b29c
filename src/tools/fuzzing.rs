//! The argument readers, for the targets in `tests/fuzz/`.
//!
//! The first byte of an input picks a type, and the rest is read at it. Whatever is accepted must
//! have that type, and must read back from its own literal and its own JSON.

use super::data::{Format, Input, Mark, Reading};
use super::{argument, json};
use crate::api::marshal::{Layouts, check};
use crate::api::{Error, Func, Jit, Value, on_large_stack};
use crate::ir::core::layout::LayoutId;
use std::io::Cursor;
use std::sync::LazyLock;

/// Has a parameter of each type that is read.
const PROGRAM: &str = "
    type colour = Red | Green
    type tree = Leaf | Node of tree * real * tree | Tag of (int * bool) | Many of tree list
    type row = { x : real; n : int; s : string option }
    type columns = { a : real array; b : int option list }
    type void = |
    let main (_ : real) (_ : int) (_ : bool) (_ : string) (_ : unit) (_ : real array) (_ : int list)
      (_ : real array array) (_ : real option list array array) (_ : (real * int) array)
      (_ : (string * colour * bool) list) (_ : row) (_ : row array) (_ : columns)
      (_ : real array * bool array) (_ : tree) (_ : unit option option array) (_ : real ref)
      (_ : (int, real * real) either list) (_ : void option) (_ : string array) = ()";

static MAIN: LazyLock<Func> =
    LazyLock::new(|| Jit::compile(PROGRAM).and_then(|jit| jit.func("main")).expect("the program compiles"));

/// Reads a word of the command line.
pub fn word(input: &[u8]) {
    let Some((&choice, text)) = input.split_first() else { return };
    let Some(text) = str::from_utf8(text).ok().filter(|text| !text.starts_with('@')) else { return };
    examine(choice, |layouts, layout| argument::read("x", text, layouts, layout, Reading::default()));
}

/// Reads a file that has this name. The top bits of the first byte pick `--decimal`.
pub fn file(name: &str, input: &[u8]) {
    let Some((&choice, bytes)) = input.split_first() else { return };
    let mark = [None, None, Some(Mark::Point), Some(Mark::Comma)][usize::from(choice >> 6)];
    let bytes = Box::new(Cursor::new(bytes.to_vec()));
    let input = Input { name: name.to_owned(), format: Format::of(name.as_ref()), bytes, pipe: None };
    let reading = Reading { mark, ..Reading::default() };
    examine(choice, |layouts, layout| argument::read_file("x", input, layouts, layout, reading));
}

fn examine(choice: u8, read: impl FnOnce(&Layouts, LayoutId) -> Result<Value, Error>) {
    let code = MAIN.code().expect("`main` compiles");
    let (layouts, parameters) = (&*code.layouts, &code.function.parameters);
    let layout = parameters[usize::from(choice) % parameters.len()].1;
    let as_json = |value: &Value| {
        let mut text = Vec::new();
        json::write(&mut text, layouts, layout, value).expect("memory can be written to");
        String::from_utf8(text).expect("JSON is UTF-8")
    };
    let examine = || match read(layouts, layout) {
        Err(error) => assert!(!error.to_string().is_empty(), "a refusal says why"),
        Ok(value) => {
            assert!(check(layouts, layout, &value).is_ok(), "{value} is not of its type");
            let json = as_json(&value);
            for text in [&value.to_string(), &json] {
                let again = argument::read("x", text, layouts, layout, Reading::default());
                assert_eq!(again.map(|it| as_json(&it)).map_err(|it| it.to_string()), Ok(json.clone()));
            }
        }
    };
    on_large_stack(examine).expect("there is memory for a stack");
}
