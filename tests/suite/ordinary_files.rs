//! Files as other programs write them: NumPy, R, pandas, Fortran, Stan, data loggers and Python.

use crate::data::{assert_tables, identity, npy, read, written};
use crate::support::root;

const POINTS: &str = "[{ x = 0.5; level = 2.25 }; { x = 1.5; level = 3.75 }]";
const MATRIX: &str = "[[0.5; 2.25]; [1.5; 3.75]]";

/// What a file is read as, and what is said about it.
fn remarked(ty: &str, contents: &str, flags: &[&str]) -> [String; 2] {
    let outcome = identity(ty).with_file("d.txt", contents).run("run", &[&["@d.txt"], flags].concat());
    [outcome.text(), &outcome.stderr].map(|text| text.trim_end().to_owned())
}

#[test]
fn a_table_with_headings_reads_by_name_and_in_order() {
    let long_preamble = format!("{}x,level\n0.5,2.25\n1.5,3.75\n", "# a line, 1, 2; 3\n".repeat(5000));
    for contents in [
        "# x and level of a peak, fitted\n#----------\n#  x    level\n    0.5     2.25\n    1.5     3.75\n",
        "         X (s)  Level [m]\n 0.5 \t2.25 # first\n 1.5  3.75\n",
        "x level\n0,5 2,25\n1,5 3,75",
        "# model = decay\nx,level\n# it's,\"open\n0.5,2.25\n#9\n1.5,3.75 # last, at last\n# Elapsed: 0.1 s, in all\n",
        "\"x\"\t\"level\"\n\"1\"\t0.5\t2.25\n\"2\"\t1.5\t3.75\n",
        "\"x\" \"level\"\n\"a b\" 0.5 2.25\n\"c\" 1.5 3.75\n",
        "x,level\n0.5D+00,0.225D+01\n0.15D+01,0.375d+01\n",
        "X (s),Level [m]\n0.5,2.25\n1.5,3.75\n",
        "TABLE NO.  1\n X          LEVEL\n  5.0000E-01  2.2500E+00\n  1.5000E+00  3.7500E+00\n",
        &long_preamble,
    ] {
        assert_eq!(remarked("point list", contents, &[]), [POINTS, ""], "{contents:.200}");
        assert_eq!(remarked("real list list", contents, &[]), [MATRIX, ""], "{contents:.200}");
    }
}

#[test]
fn a_guess_is_reported() {
    for contents in ["x,level\ns,m\n0.5,2.25\n1.5,3.75\n", "x level\n[-] mg/L\n0.5 2.25\n1.5 3.75\n"] {
        for (ty, value) in [("point list", POINTS), ("real list list", MATRIX)] {
            assert_eq!(
                remarked(ty, contents, &[]),
                [value, "note: in d.txt: row 2 is skipped as a row of units"]
            );
        }
    }
    let [value, note] = remarked("point list", "x level\n1 0.5 2.25\n2 1.5 3.75\n", &[]);
    assert!(value == POINTS && note.contains("skipped as the rows' names"), "{value} {note}");
    let [value, warning] = remarked("(string * int) list", "red,1\n# a note\n#ff0000,2\n", &[]);
    assert!(
        value == r##"[("red", 1); ("#ff0000", 2)]"## && warning.contains("row 3 starts with `#`"),
        "{value}"
    );
}

#[test]
fn a_row_that_starts_like_a_comment_is_read_or_reported() {
    for (ty, contents, value, remark) in [
        ("point list", "id,x,level\n1,0.5,2.25\n#3,1.5,3.75\n", POINTS, "row 3 starts with `#`, but fits"),
        ("point list", "id,x,level\n1,0.5,2.25\n# 2,9,9\n3,1.5,3.75\n", POINTS, "row 3 looks like data"),
        ("point list", "x,level\n0.5,2.25\n#9,9\n1.5,3.75\n", POINTS, "row 3 looks like data"),
        ("point list", "id\tx\tlevel\n1\t0.5\t2.25\n#\t1.5\t3.75\n", POINTS, "row 3 starts with `#`"),
        ("point list", "x,level\n0.5,2.25\n#9,n/a\n1.5,3.75\n", POINTS, "row 3 looks like data"),
        ("real list list", "#9,9\n0.5,2.25\n1.5,3.75\n", MATRIX, "row 1 looks like data"),
        ("real list list", "0.5 2.25\n# 9 9\n1.5 3.75\n", MATRIX, "row 2 looks like data"),
        ("point list", "id,note,x,level\n# 1,\"a\nb\",0.5,2.25\nc,d,1.5,3.75\n", POINTS, ""),
        ("point list", "id,x,level\nsum,0.5,2.25\n#b,1.5,3.75\n", POINTS, "row 3 starts with `#`"),
    ] {
        let [found, said] = remarked(ty, contents, &[]);
        assert!(found == value && said.contains(remark), "{contents:?} gave {found} and {said}");
    }
}

#[test]
fn the_header_flag_settles_what_is_ambiguous() {
    let (numbered, with_numbers) = ("0,1\n0.5,2.25\n1.5,3.75\n", "[[0.0; 1.0]; [0.5; 2.25]; [1.5; 3.75]]");
    let [value, warning] = remarked("real list list", numbered, &[]);
    assert!(
        value == with_numbers && warning.starts_with("warning:") && warning.contains("--header"),
        "{warning}"
    );
    let samples = [
        ("real list list", numbered, "yes", MATRIX),
        ("real list list", numbered, "no", with_numbers),
        ("real list list", "# years\n2020 2021\n0.5 2.25\n1.5 3.75\n", "yes", MATRIX),
        ("real list list", "a,b\n0.5,2.25\n1.5,3.75\n", "yes", MATRIX),
        ("point list", "0.5,2.25\n1.5,3.75\n", "no", POINTS),
        ("string list", "a\nb\n", "yes", r#"["b"]"#),
        ("string list", "a 1\nb 2\n", "no", r#"["a 1"; "b 2"]"#),
    ];
    for (ty, contents, header, expected) in samples {
        assert_eq!(remarked(ty, contents, &["--header", header]), [expected, ""], "{contents:?}");
    }
    assert!(read("real list", "d.csv", "x\n1\n", &["--header", "no"]).contains("found `x`"));
}

#[test]
fn other_habits_are_read_and_their_lookalikes_are_not() {
    assert_tables(&[
        ("real list list", "5.000000000000000000e-01 2.25e+00\n1.5 3.75\n", MATRIX),
        ("real list list", ",0,1\n0,0.5,2.25\n1,1.5,3.75\n", MATRIX),
        ("real list", "\"x\"\n\"1\" 0.5\n\"2\" 0.25\n", "[0.5; 0.25]"),
        ("real list", "0.1234-100\n1d0\n", "[1.234e-101; 1.0]"),
        ("real option list", "x\n1\n# none\n#N/A\n", "[Some 1.0; None]"),
        ("row", "Time,Case.Count\n190,7\n", "{ time = 190.0; case_count = 7 }"),
        ("point", "x (sd),x,level\n1,2,3\n", "{ x = 2.0; level = 3.0 }"),
        ("point list", "id,x,level\n#1,0.5,2.25\n#2,1.5,3.75\n", POINTS),
        (
            "(int * string) list",
            "n,name\n1, \"a,b\"\n2, \"a\"\"b\"\n3,\" c \"\n",
            r#"[(1, "a,b"); (2, "a\"b"); (3, " c ")]"#,
        ),
        ("(int * string) list", "1,Flat #4\n2, \"5 inch\n", r#"[(1, "Flat #4"); (2, "\"5 inch")]"#),
        ("real list list", "1,2\n#DIV/0!,3\n", "row 2, column 1: expected real, found `#DIV/0!`"),
        (
            "(string * int) list",
            "a,1\n#b,c\n",
            "warning: in d.csv: row 2 starts with `#`, but fits the table, so it is read as data",
        ),
        ("point list", "x,level\nNA,NA\n1,2\n", "row 2, column 1 (`x`): expected real, found `NA`"),
        ("point list", "x,level\ns,2\n1,2\n", "row 2, column 1 (`x`): expected real, found `s`"),
        ("point list", "x (s),x (min),level\n1,2,3\n", "row 1: columns 1 and 2 could both be `x`"),
        ("point list", "# x level\n1 2 3\n", "row 2, column 3: the row is ragged: expected 2 cells, found 3"),
        ("(string * int) list", "1 2,1\n", r#"[("1 2", 1)]"#),
        ("(string * int) list", "#a,2,\n", r##"[("#a", 2)]"##),
        ("real list", "Week 1\n", "[]"),
        ("real list", "1 234\n", "row 1: `1 234` may be one number or two"),
        ("real list", "1.5-200\n", "row 1, column 1: expected real, found `1.5-200`"),
    ]);
}

#[test]
fn json_keys_are_matched_as_headings_are() {
    for (ty, contents, expected) in [
        ("point list", r#"[{"X": 0.5, "LEVEL": 2.25}, {"X": [], "x": 1.5, "Level (m)": 3.75}]"#, POINTS),
        ("point", r#"{"X": 1, "X_": 2, "x": 3, "level": 4}"#, "{ x = 3.0; level = 4.0 }"),
        ("point", r#"{"x": 1, "Level": 2, "LEVEL": 3}"#, "`Level` and `LEVEL` could both be `level`"),
        ("point", r#"{"x": 1, "x": 2, "level": 3}"#, "`x` is given twice"),
        ("point", r#"{"x": 1, "depth": 2}"#, "the field `level` of point is missing; found `x`, `depth`"),
        (
            "real option list",
            "[1.5, NaN, Infinity, -Infinity]",
            "[Some 1.5; None; Some infinity; Some neg_infinity]",
        ),
        ("string option list", r#"["NaN", "\"NaN", NaN]"#, r#"[Some "NaN"; Some "\"NaN"; None]"#),
    ] {
        let found = read(ty, "d.json", contents, &[]);
        assert!(found.ends_with(expected), "{found}");
    }
}

#[test]
fn a_literal_needs_no_spaces_around_its_signs() {
    for (ty, word, expected) in [
        ("point", "{x=-1;level=+2.5}", "{ x = -1.0; level = 2.5 }"),
        ("point", "{x=-.5;level=.25}", "{ x = -0.5; level = 0.25 }"),
        ("point", "{x=-.5.;level=-inf}", "{ x = -5.0; level = neg_infinity }"),
        ("net", "{w=[|-1;.5;-.5|];b=-1e-3}", "{ w = [|-1.0; 0.5; -0.5|]; b = -0.001 }"),
        ("int option * string", r#"(Some -1, "a=-.5")"#, r#"(Some (-1), "a=-.5")"#),
    ] {
        assert_eq!(identity(ty).run("run", &[word]).text().trim_end(), expected);
    }
    let refusal = identity("point").run("run", &["{x=-.5;level=-y}"]).stderr;
    assert!(refusal.contains("column 15: `y` is neither"), "{refusal}");
}

#[test]
fn a_string_keeps_its_spaces_through_a_table() {
    let (program, literal) = (identity("(string * int) list"), r#"[(" a ", 1); ("b ", 2)]"#);
    program.run("run", &[literal, "-o", "o.csv"]).text();
    assert_eq!(program.run("run", &["@o.csv"]).text().trim_end(), literal);
}

fn stored(name: &str) -> Vec<u8> {
    std::fs::read(root().join("tests/files").join(name)).unwrap()
}

#[test]
fn an_archive_of_arrays_is_a_record() {
    // Both have `B = 2.0`, `w = [1, 2, 3]`, and `notes`, which is pickled.
    for name in ["savez.npz", "savez_compressed.npz"] {
        let read = |ty| read(ty, name, stored(name), &[]);
        assert_eq!(read("net"), "{ w = [|1.0; 2.0; 3.0|]; b = 2.0 }");
        assert_eq!(read("point"), "expected an array `x`, found `B`, `w`, `notes`");
        assert_eq!(read("real list"), "expected real list, found 3 arrays: `B`, `w`, `notes`");
        assert_eq!(read("int * int list * int"), "array `notes`: it holds pickled Python objects");
    }
    let mut file = stored("savez.npz");
    let two = file.windows(8).position(|bytes| bytes == 2.0_f64.to_le_bytes()).unwrap();
    file[two] ^= 1;
    assert!(read("net", "d.npz", &file, &[]).starts_with("array `B`: it cannot be unpacked"));
    assert!(read("net", "d.npz", &file[..100], &[]).starts_with("it cannot be unpacked"));
}

#[test]
fn an_array_in_a_record_is_written_as_a_subarray() {
    let net = "{ w = [|1.0; 2.0|]; b = 3.0 }";
    let deep = |layers: &str, m: &str| {
        format!("{{ first = {net}; layers = [|{layers}|]; m = {m}; pair = (1, true) }}")
    };
    let samples = [
        ("net", net.to_owned(), "[('w', '<f8', (2,)), ('b', '<f8')]"),
        ("net", "{ w = [||]; b = 3.0 }".to_owned(), "('w', '<f8', (0,))"),
        ("net list", format!("[{net}; {net}]"), "('w', '<f8', (2,))"),
        ("net list list", format!("[[{net}; {net}]]"), "'shape': (1, 2,)"),
        (
            "deep",
            deep(&format!("{net}; {net}"), "[[1]; [2]]"),
            "('layers', [('w', '<f8', (2,)), ('b', '<f8')], (2,))",
        ),
        (
            "deep",
            deep(&format!("{net}; {{ w = [|4.0|]; b = 5.0 }}"), "[[1]; [2; 3]]"),
            "('layers[1].w', '<f8', (1,))",
        ),
    ];
    for (ty, literal, descr) in samples {
        let program = identity(ty);
        program.run("run", &[&literal, "-o", "o.npy"]).text();
        let file = String::from_utf8_lossy(&written(&program, "o.npy")).replace('"', "'");
        assert!(file.contains(descr), "{file}");
        assert_eq!(program.run("run", &["@o.npy"]).text().trim_end(), literal);
    }
}

#[test]
fn a_file_with_a_field_for_each_element_still_reads() {
    let data = [1.0_f64, 2.0, 3.0].map(f64::to_le_bytes);
    let file = npy(r#"[("w[0]", '<f8'), ("w[1]", '<f8'), ("b", '<f8')]"#, false, "(1,)", data.as_flattened());
    assert_eq!(read("net", "d.npy", &file, &[]), "{ w = [|1.0; 2.0|]; b = 3.0 }");
    assert_eq!(read("(real * real * real) list", "d.npy", &file, &[]), "[(1.0, 2.0, 3.0)]");
}
