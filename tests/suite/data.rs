//! Tables and NumPy arrays as arguments, and `--output`.

use crate::support::{Outcome, Program};

const TYPES: &str = "type row = { time : real; case_count : int }
type columns = { t : real array; y : real list }
type point = { x : real; level : real }
type net = { w : real array; b : real }
type deep = { first : net; layers : net array; m : int list list; pair : int * bool }
type kind = Train | Test
type mixed = { name : string; kind : kind; seen : bool; dose : real option }\n";

pub fn identity(ty: &str) -> Program {
    Program::new(format!("{TYPES}let main (v : {ty}) = v"))
}

/// The value that a file is read as, or why it is refused.
pub fn read(ty: &str, name: &str, contents: impl AsRef<[u8]>, flags: &[&str]) -> String {
    let outcome =
        identity(ty).with_file(name, contents).run("run", &[&[&*format!("@{name}")], flags].concat());
    let (prefix, is_refused) = (format!("error: bad argument `v` in {name}: "), outcome.status == Some(2));
    let text = if is_refused { outcome.stderr.trim_start_matches(&prefix) } else { outcome.text() };
    text.lines().next().unwrap().to_owned()
}

#[track_caller]
pub fn assert_tables(samples: &[(&str, &str, &str)]) {
    for (ty, contents, expected) in samples {
        assert_eq!(read(ty, "d.csv", contents, &[]), *expected, "{contents:?} at {ty}");
    }
}

#[test]
fn a_table_is_read_at_each_kind_of_type() {
    assert_tables(&[
        ("real array", "1\n2.5\n", "[|1.0; 2.5|]"),
        ("real array", "dose (mg)\n1\n-inf", "[|1.0; neg_infinity|]"),
        ("real array", "x\n", "[||]"),
        ("real array", "Report\n\"\"\nx\n1\n", "[|1.0|]"),
        ("(string * int) list", "Total,1\nb,2\n", "[(\"Total\", 1); (\"b\", 2)]"),
        ("real array", "\"\",\"x\"\n\"1\",0.5\n\"2\",0.25\n", "[|0.5; 0.25|]"),
        ("int list", "1,2,3.0\n", "[1; 2; 3]"),
        ("real array array", "1,2\n3,4\n", "[|[|1.0; 2.0|]; [|3.0; 4.0|]|]"),
        ("real list array", "# a,b\n1,2\n", "[|[1.0; 2.0]|]"),
        ("real list array", "Weights\n1.5,2\n", "[|[1.5; 2.0]|]"),
        ("(string * int) list", "city,size\n\"Bath, UK\",3\n", "[(\"Bath, UK\", 3)]"),
        ("(string * int) list", "NA,3\n", "[(\"NA\", 3)]"),
        ("real array * int list", "1,2\n3,4\n", "([|1.0; 3.0|], [2; 4])"),
        ("columns", "y,t\n1,2\n3,4\n", "{ t = [|2.0; 4.0|]; y = [1.0; 3.0] }"),
        ("row", "time,case_count\n1,2\n", "{ time = 1.0; case_count = 2 }"),
        ("real option list", "x\n1\n\"\"\nNA\n", "[Some 1.0; None; None]"),
        (
            "mixed list",
            "name,kind,seen,dose\n\"a\n\"\"b\"\"\",train,TRUE,\n",
            r#"[{ name = "a\n\"b\""; kind = Train; seen = true; dose = None }]"#,
        ),
    ]);
}

#[test]
fn a_table_as_people_save_it_reads_as_the_clean_one() {
    let clean = "time,case_count\n0.5,3\n1.125,-4\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let mut files: Vec<Vec<u8>> = [
        clean,
        "\u{FEFF}time,case_count\r\n0.5,3\r\n1.125,-4",
        "time,case_count\r0.5,3\r1.125,-4\r",
        "time;case_count\n0,5;3\n1,125;-4\n",
        "sep=;\ntime;case_count\n0.5;3\n1.125;-4\n",
        "time\tcase_count\n0,5\t3\n1,125\t\u{2212}4\n",
        "\"time\",\"case_count\"\n\"0,5\",\"3\"\n\"1,125\",\"-4\"\n",
        " Case Count , TIME\n 3, \"0.5\"\n-4 ,1.125 \n",
        ",note,time,case_count,\n0,\"a, b\",0.5,3,\n1,,1.125,-4,\n",
        "Cases by time; 2020, final\n\ntime,case_count\n\n0.5,3\n,\n  \n1.125,-4\n\n",
        "Time\nTime;CaseCount\n5E-1;3;\n1,1250;-4;\n",
    ]
    .map(Into::into)
    .into();
    files.extend([
        utf16(&format!("\u{FEFF}{clean}")),
        utf16(clean),
        b"time,\xB5g,case_count\n0.5,\x80,3\n1.125,,-4".into(),
    ]);
    for (name, file) in ["d.csv", "d.TSV", "d.txt"].iter().cycle().zip(files) {
        let expected = "[{ time = 0.5; case_count = 3 }; { time = 1.125; case_count = -4 }]";
        assert_eq!(read("row list", name, &file, &[]), expected, "{:?}", String::from_utf8_lossy(&file));
    }
    assert_eq!(read("(real * int) list", "d.csv", "Run 7 of 9,\n\nt,n\n0.5,3\n", &[]), "[(0.5, 3)]");
}

#[test]
fn what_is_missing_or_ambiguous_is_refused_where_it_is() {
    let doubt = "which may be a decimal or in thousands";
    assert_tables(&[
        ("columns", "t,y\n\n1,2\n3,\n", "row 4, column 2 (`y`): expected real, found an empty cell"),
        (
            "real option array",
            "y\n1\n\n2\n",
            "row 3, column 1: an empty row may be a missing value, or no row at all",
        ),
        ("columns", "t,y,note\n1,2,\"a\nb\"\nNA,2,\n", "row 4, column 1 (`t`): expected real, found `NA`"),
        (
            "columns",
            "t,y\n1.5,\"1,234\"\n",
            "row 2, column 2 (`y`): expected real, found `1,234`, where the decimal mark is a point",
        ),
        (
            "columns",
            "t,y\n1,\"1,234\"\n",
            &format!("row 2, column 2 (`y`): expected real, found `1,234`, {doubt}"),
        ),
        (
            "columns",
            "t;y\n1;1.234\n",
            &format!("row 2, column 2 (`y`): expected real, found `1.234`, {doubt}"),
        ),
        (
            "columns",
            "t,y,tags\n1,\"1,234\",\"1,2\"\n",
            &format!("row 2, column 2 (`y`): expected real, found `1,234`, {doubt}"),
        ),
        (
            "columns",
            "date;t;y\n12.03;1;1.234\n",
            &format!("row 2, column 3 (`y`): expected real, found `1.234`, {doubt}"),
        ),
        (
            "columns",
            "t\ty\twells\n1\t1,234\t1,2\n",
            &format!("row 2, column 2 (`y`): expected real, found `1,234`, {doubt}"),
        ),
        (
            "columns",
            "t\ty\theat\n1\t1.234\t21,5\n",
            &format!("row 2, column 2 (`y`): expected real, found `1.234`, {doubt}"),
        ),
        (
            "real option list list",
            "a,b\n1,2\n\n3,4\n,\n5,6\n",
            "row 5, column 1: an empty row may be a missing value, or no row at all",
        ),
        ("real array", "<LOD\n1\n", "row 1, column 1: expected real, found `<LOD`"),
        ("(string * real) list", "a,ND\nb,1\n", "row 1, column 2: expected real, found `ND`"),
        (
            "columns",
            "k,t,y\na,1,2\nTotal,1,2\nMean,1,2\n",
            "row 4, column 1: `Mean` looks like a total of the rows above",
        ),
        ("columns", "Title\nt,\"y\n1,2\n", "row 2, column 2: a quote is never closed"),
        ("columns", "t,y\n1,1,234\n", "row 2, column 3: the row is ragged: expected 2 cells, found 3"),
        (
            "columns",
            "t,y,note\n1,2,\n1,1,234,\n",
            "row 3, column 4: the row is ragged: expected 3 cells, found 4",
        ),
        ("columns", "t,y,note\n1,2,\"open\n3,4,\n", "row 2, column 3: a quote is never closed"),
        ("columns", "t,z\n1,2\n", "row 1: expected a column `y` of type real, found `t`, `z`"),
        ("columns", "t,y,y\n1,2,3\n", "row 1: columns 2 and 3 could both be `y`"),
        ("row", "time,case_count\n1,2.5\n", "row 2, column 2 (`case_count`): expected int, found `2.5`"),
        ("row", "time,case_count\n1,2\n3,4\n", "expected one row, for row, found more"),
        (
            "columns",
            ",t,y\na,1,2\nTotal,1,2\n\n",
            "row 3, column 1: `Total` looks like a total of the rows above",
        ),
        ("real array", "NA\n1\n", "row 1, column 1: expected real, found `NA`"),
        ("real array", "5 mg\n1\n", "row 1, column 1: expected real, found `5 mg`"),
        ("real array", "x\nlost\n1\n", "row 2, column 1 (`x`): expected real, found `lost`"),
        ("real array", "1e999\n", "row 1, column 1: expected real, found `1e999`"),
        ("real array", "1,234\n", "row 1: `1,234` may be one number or two"),
        ("real array", "x\n1,234\n", "row 2, column 2: the row is ragged: expected 1 cell, found 2"),
        (
            "real array",
            "1,5\n2,5\n",
            "row 1: expected one column or one row, for real array, found 2 columns",
        ),
        ("real array", "", "expected a table, found no rows"),
        ("real array array", "1,2\n3\n", "row 2, column 2: the row is ragged: expected 2 cells, found 1"),
        ("real array array", "1,x\n3,4\n", "row 1, column 2: expected real, found `x`"),
        ("(real * real) list", "1,2,3\n", "row 1: expected 2 columns, found 3"),
        ("string list", "a\nb\n", "every column is text, so the first row may be a header or data"),
        ("real list list list", "1\n", "a table cannot hold a value of type real list list list"),
    ]);
    assert_eq!(read("real array", "d.csv", "1,234\n", &["--decimal", "comma"]), "[|1.234|]");
    assert_eq!(read("real array", "d.csv", "1,234\n", &["--decimal", "point"]), "[|1.0; 234.0|]");
}

#[test]
fn a_comma_in_a_lone_number_does_not_part_the_cells_of_a_tsv_file() {
    assert_eq!(read("real list list", "d.tsv", "1,5\n2,5\n", &[]), "[[1.5]; [2.5]]");
    assert!(
        read("real list list", "d.tsv", "1,234\n2,345\n", &[]).contains("may be a decimal or in thousands")
    );
}

#[test]
fn a_row_of_missing_values_reads_back() {
    let (program, rows) = (
        identity("(real option * string option) list"),
        r##"[(None, None); (Some 1.0, Some "#N/A"); (None, None)]"##,
    );
    program.run("run", &[rows, "-o", "o.csv"]).text();
    assert_eq!(program.run("run", &["@o.csv"]).text().trim_end(), rows);
}

#[test]
fn a_stray_quote_does_not_swallow_the_rows_before_the_next() {
    let refusal = |row| format!("row {row}, column 3: a quote is never closed");
    let rows = "1,2,\n".repeat(5000);
    assert_tables(&[
        ("columns", "t,y,note\n1,2,\"open\n3,4,\"fine\"\n5,6,\n", &refusal(2)),
        ("columns", &format!("t,y,note\n{rows}1,2,\"open\n{rows}3,4,\"open"), &refusal(5002)),
        ("columns", "t,y,note\n1,2,\"open", &refusal(2)),
        (
            "columns",
            "t,y,note\n1,2,\"a\n\"\"b\"\"\" \n3,4,\"big\" one\n",
            "{ t = [|1.0; 3.0|]; y = [2.0; 4.0] }",
        ),
    ]);
}

#[test]
fn a_refusal_names_the_real_cause() {
    assert_tables(&[
        ("real array", "about 0.5\n1.25\n", "row 1, column 1: expected real, found `about 0.5`"),
        ("real array", "Week 1\n1.25\n", "[|1.25|]"),
        (
            "real list list",
            "a;b\n0,5;1,5\n2,5;1.000,5\n",
            "row 3, column 2 (`b`): expected real, found `1.000,5`",
        ),
    ]);
    assert!(read("int list", "d.json", "```json\n[1]\n```", &[]).contains("this is not JSON"));
    assert_eq!(
        read("real array", "d.json", "[1,NaN]", &[]),
        "error: bad argument `v[1]` in d.json: expected real, found `nan`"
    );
    assert!(
        read("real array", "d.json", "[Infinity,}", &[])
            .starts_with("at line 1, column 11: this is not JSON")
    );
    let from_python = identity("row").run("run", &[r#"{"time": Infinity}"#]);
    assert!(from_python.stderr.contains("JSON has no NaN or Infinity"), "{from_python:?}");
}

#[test]
fn another_code_page_is_refused_and_extra_keys_are_skipped() {
    let refusal = "line 2 is in neither UTF-8 nor Windows-1252; save it as UTF-8";
    assert_eq!(read("(string * int) list", "d.csv", b"a,1\n\xD2\xF3\xEB\xE8,2\n", &[]), refusal);
    let json = r#"{"time": 1, "note": [{}], "case_count": 2}"#;
    assert_eq!(read("row", "d.json", json, &[]), "{ time = 1.0; case_count = 2 }");
    assert!(identity("row").run("run", &[json]).stderr.contains("row has no field `note`"));
}

#[test]
fn a_whole_real_will_do_for_an_int_in_any_file() {
    for (number, int) in [("3.0", "3"), ("1e+05", "100000"), ("-0", "0"), ("3.000000000000000000e+00", "3")] {
        assert_eq!(read("int list", "d.json", format!("[{number}]"), &[]), format!("[{int}]"));
        assert_eq!(read("int list", "d.csv", number, &[]), format!("[{int}]"));
    }
    for number in ["3.5", "9007199254740993.0", "-9223372036854775809"] {
        assert!(read("int array", "d.json", format!("[{number}]"), &[]).contains("expected int"), "{number}");
        assert!(read("int array", "d.csv", number, &[]).contains("expected int"), "{number}");
    }
    assert!(read("int list", "d.csv", "3.000", &[]).contains("expected int"), "it may be three thousand");
    assert!(identity("int").run("run", &["3.0"]).stderr.contains("expected int, found `3.0`"));
}

#[test]
fn a_fault_in_json_is_placed_in_characters_from_one() {
    assert!(read("string list", "d.json", "[\"é€\", }", &[]).starts_with("at line 1, column 8:"));
    assert!(read("row", "d.json", "{\"time\": 1,\n", &[]).starts_with("at line 2, column 1:"));
}

#[test]
fn a_decimal_mark_may_be_settled_far_into_the_file() {
    let table = format!("t;y\n{}0,5;0\n", "1,000;0\n".repeat(20_000));
    let program = Program::new(format!("{TYPES}let main c = Array.sum c.t")).with_file("d", table);
    let stdin = std::fs::File::open(program.folder.join("d")).unwrap();
    assert_eq!(Outcome::of(program.command("run", &["@-"]).stdin(stdin)).text(), "20000.5\n");
}

pub fn npy(descr: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn npy_is_read_in_any_byte_order_memory_order_and_width() {
    let (rows, columns) = ([1_i8, -2, 3, 4, 5, 6], [1_i8, 4, -2, 5, 3, 6]);
    type Encode = fn(i8) -> Vec<u8>;
    let encodings: [(&str, Encode); 6] = [
        ("'<f8'", |n| f64::from(n).to_le_bytes().into()),
        ("'>f8'", |n| f64::from(n).to_be_bytes().into()),
        ("'>f4'", |n| f32::from(n).to_be_bytes().into()),
        ("'<i8'", |n| i64::from(n).to_le_bytes().into()),
        ("'>i2'", |n| i16::from(n).to_be_bytes().into()),
        ("'|i1'", |n| n.to_le_bytes().into()),
    ];
    for (descr, encode) in encodings {
        for (is_fortran, order) in [(false, rows), (true, columns)] {
            let file = npy(descr, is_fortran, "(2, 3)", &order.map(encode).concat());
            assert_eq!(
                read("real list array", "d.npy", file, &[]),
                "[|[1.0; -2.0; 3.0]; [4.0; 5.0; 6.0]|]",
                "{descr}"
            );
        }
    }
}

#[test]
fn npy_is_read_at_each_kind_of_type_or_refused() {
    let bytes = |shape| npy("'|u1'", false, shape, &[1, 200]);
    let reals =
        |shape, reals: [f64; 2]| npy("'<f8'", false, shape, reals.map(f64::to_le_bytes).as_flattened());
    let structured =
        npy("[('Y', '|u1'), ('id', '|S2'), ('t', '|i1')]", false, "(2,)", b"\x01ab\x02\x03cd\xFC");
    let samples = [
        ("real array", bytes("(2, 1)"), "[|1.0; 200.0|]"),
        ("int list", bytes("(1, 2)"), "[1; 200]"),
        ("(int * real) list", bytes("(1, 2)"), "[(1, 200.0)]"),
        ("real", npy("'|u1'", false, "()", &[7]), "7.0"),
        ("real array array", npy("'<f8'", false, "(0, 3)", &[]), "[||]"),
        ("bool list", npy("'|b1'", false, "(2,)", &[1, 0]), "[true; false]"),
        ("columns", structured.clone(), "{ t = [|2.0; -4.0|]; y = [1.0; 3.0] }"),
        ("int option list", reals("(2,)", [f64::NAN, 2.0]), "[None; Some 2]"),
        ("row list", structured, "expected a field `time`, found `Y`, `id`, `t`"),
        ("real list list", reals("(1, 2)", [1.0, f64::NAN]), "at index [0, 1]: expected real, found `nan`"),
        ("int list", reals("(2,)", [1.0, 1.5]), "at index [1]: expected int, found `1.5`"),
        (
            "real list list",
            bytes("(2,)"),
            "expected real list list, found an array of shape (2) and type '|u1'",
        ),
        (
            "real list",
            npy("'<c8'", false, "(1,)", &[0; 8]),
            "expected real list, found an array of shape (1) and type '<c8'",
        ),
        ("real list", bytes("(3,)"), "its header has shape (3) and type '|u1', but 2 bytes of data follow"),
        (
            "real list",
            bytes("(4294967296, 4294967296)"),
            "its .npy header cannot be read: its shape is not one that an array can have",
        ),
        ("real list", b"1,2\n".into(), "it does not have the header of a .npy file"),
    ];
    for (ty, file, expected) in samples {
        assert_eq!(read(ty, "d.npy", file, &[]), expected, "{ty}");
    }
}

#[test]
fn npy_is_read_in_the_rarer_forms_that_numpy_writes() {
    let halves = [0x3C00_u16, 0xC100, 0x0001, 0x7BFF, 0xFC00].map(u16::to_le_bytes);
    // Before its third version, the header is in Latin-1.
    let mut accented =
        npy("[('dur?e', '|u1'), ('time', '|u1'), ('case_count', '|u1')]", false, "()", &[1, 2, 3]);
    accented.iter_mut().skip(10).filter(|byte| **byte == b'?').for_each(|byte| *byte = 0xE9);
    let brackets = npy("[('((((((((((', '|u1'), ('t', '|u1'), ('y', '|u1')]", false, "(1,)", &[1, 2, 3]);
    let nested = npy("[('n', '|u1'), ('m', '|u1', (2, 2))]", true, "(2,)", &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
    let samples = [
        (
            "real list",
            npy("'<f2'", false, "(5,)", halves.as_flattened()),
            "[1.0; -2.5; 5.960464477539063e-8; 65504.0; neg_infinity]",
        ),
        ("real list list", npy("'<f8'", false, "(0, 2000000)", &[]), "[]"),
        ("real list list", npy("'<f8'", false, "(0, 9000000000000000000)", &[]), "[]"),
        (
            "columns",
            npy("[(('Time (s)', 't'), '|u1'), ('y', '|u1')]", false, "(1,)", &[2, 3]),
            "{ t = [|2.0|]; y = [3.0] }",
        ),
        (
            "columns",
            npy("[('t', '|u1'), ('on', '<M8[15m]'), ('y', '|u1')]", false, "(1,)", b"\x02whenever\x03"),
            "{ t = [|2.0|]; y = [3.0] }",
        ),
        ("int list list", npy("'|u1'", false, "(1L, 2L)", &[1, 2]), "[[1; 2]]"),
        ("row", accented, "{ time = 2.0; case_count = 3 }"),
        ("columns", brackets, "{ t = [|2.0|]; y = [3.0] }"),
        ("(int * int list list) list", nested, "[(0, [[1; 2]; [3; 4]]); (5, [[6; 7]; [8; 9]])]"),
        ("real list", npy("'|O'", false, "(1,)", b"pickle"), "it holds pickled Python objects"),
    ];
    for (ty, file, expected) in samples {
        assert_eq!(read(ty, "d.npy", file, &[]), expected, "{ty}");
    }
}

#[test]
fn a_npy_header_that_lies_is_refused() {
    let hidden = format!("{}1{}", "[')', ".repeat(60), "]".repeat(60));
    let samples = [
        (b"\x93NUMPY\x02\x00\xFF\xFF\xFF\xFF{}".to_vec(), "does not have the header"),
        (npy("'<f8'", false, "(1000000000000,)", &[0; 8]), "but 8 bytes of data follow"),
        (npy("'<f8'", false, "(1000000000000, 0)", &[]), "but 0 bytes of data follow"),
        (
            npy("'|u1'", false, "[4294967296, 4294967296], 'shapes': ()", &[]),
            "not one that an array can have",
        ),
        (npy("'|u1'", false, "(0x100000000, 0x100000000)", &[]), "not one that an array can have"),
        (npy("'|u1'", false, "(-1,)", &[]), "not a dictionary"),
        (npy(&hidden, false, "()", &[]), "nested too deeply"),
        (npy("[('a', '|u1', (1000000000000, 0)), ('b', '|u1')]", false, "()", &[0]), "expected"),
    ];
    for (file, words) in samples {
        let refusal = read("int list list * int", "d.npy", file, &[]);
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn rows_of_reals_reach_the_program_in_its_order_of_fields() {
    let program =
        Program::new("type p = { a : real; b : real }  let main v = Array.map (fun p -> p.a - p.b) v");
    for rows in [
        r#"[{"a":5,"b":1},{"a":7,"b":2}]"#,
        r#"[{"b":1,"a":5},{"b":2,"a":7}]"#,
        r#"[{"a":5,"b":1},{"b":2,"a":7}]"#,
    ] {
        assert_eq!(program.run("run", &[rows]).text(), "[|4.0; 5.0|]\n");
    }
    let refusal = read("(real * real) array", "d.json", "[[1, 2], [3, 4, 5]]", &[]);
    assert!(refusal.contains("`v[1]`"), "{refusal}");
}

pub fn written(program: &Program, name: &str) -> Vec<u8> {
    std::fs::read(program.folder.join(name)).unwrap()
}

#[test]
fn what_is_written_reads_back_exactly() {
    let samples = [
        ("real", "0.1"),
        ("real array", "[|0.1; -1e-300; infinity; 1.234|]"),
        ("real option list", "[None; Some 1.0]"),
        ("int array array", "[|[|1; 2; 3|]; [|4; 5; -9223372036854775808|]|]"),
        ("(int * real) list", "[(1, 0.5); (2, 1.5)]"),
        ("row list", "[{ time = 0.5; case_count = 3 }; { time = 1.5; case_count = 4 }]"),
        ("row", "{ time = 0.5; case_count = 3 }"),
        ("columns", "{ t = [|1.0; 2.0|]; y = [3.0; 4.0] }"),
        ("columns", "{ t = [||]; y = [] }"),
        ("real array * real list", "([|1.0; 2.0; 3.0|], [4.0; 5.0; 6.0])"),
    ];
    for (ty, literal) in samples {
        let program = identity(ty);
        for name in ["o.json", "o.csv", "o.tsv", "o.npy"] {
            assert_eq!(program.run("run", &[literal, "--output", name]).text(), "");
            assert_eq!(program.run("run", &[&format!("@{name}")]).text().trim_end(), literal, "{name}");
        }
    }
}

#[test]
fn npy_is_written_as_numpy_lays_it_out() {
    let program = identity("real array array");
    program.run("run", &["[[1], [2]]", "-o", "o.npy"]).text();
    let header = format!("{:117}\n", "{'descr': '<f8', 'fortran_order': False, 'shape': (2, 1,), }");
    let data = [1.0_f64, 2.0].map(f64::to_le_bytes);
    assert_eq!(
        written(&program, "o.npy"),
        [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), data.as_flattened()].concat()
    );
}

#[test]
fn text_stays_text_in_a_spreadsheet() {
    let literal =
        r#"[("=1+1", -1); ("007", 2); ("MARCH1", 3); ("'x", 4); ("é, \"b\"", 5); ("@a", 6); ("True", 7)]"#;
    let program = identity("(string * int) list");
    program.run("run", &[literal, "-o", "o.csv"]).text();
    let expected = "\u{FEFF}'=1+1,-1\n'007,2\n'MARCH1,3\n''x,4\n\"é, \"\"b\"\"\",5\n'@a,6\n'True,7\n";
    assert_eq!(String::from_utf8(written(&program, "o.csv")).unwrap(), expected);
    assert_eq!(program.run("run", &["@o.csv"]).text().trim_end(), literal);
}

#[test]
fn a_derivative_goes_to_the_file_and_its_value_to_the_screen() {
    let program = Program::new("let main w b = Array.dot w w * b");
    let samples: [(&str, &[&str], &str, &str); 4] = [
        ("grad", &["--wrt", "w"], "o.csv", "6.0\n12.0\n"),
        ("grad", &[], "o.csv", "w[0],w[1],b\n6.0,12.0,5.0\n"),
        ("grad", &[], "o.json", "{\"w\":[6.0,12.0],\"b\":5.0}\n"),
        ("hessian", &["--wrt", "w"], "o.tsv", "6.0\t0.0\n0.0\t6.0\n"),
    ];
    for (command, flags, name, expected) in samples {
        assert_eq!(program.run(command, &[&["[1, 2]", "3", "-o", name], flags].concat()).text(), "15.0\n");
        assert_eq!(written(&program, name), expected.as_bytes());
    }
}

#[test]
fn a_failure_leaves_the_old_file_as_it_was() {
    let program =
        Program::new("let main x = [[log x]; [x; x]]").with_file("o.csv", "old").with_file("o.npy", "old");
    for (x, name, status) in
        [("0", "o.csv", 3), ("1", "o.csv", 2), ("1", "o.npy", 2), ("1", "o.xls", 2), ("1", "no/o.csv", 2)]
    {
        assert_eq!(program.run("run", &[x, "-o", name]).status, Some(status), "{name}");
    }
    assert_eq!([written(&program, "o.csv"), written(&program, "o.npy")], [b"old"; 2]);
    assert_eq!(program.folder.read_dir().unwrap().count(), 3);
}
