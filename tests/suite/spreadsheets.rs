//! CSV files as people type them and spreadsheets save them, and CSV output that is safe to open.

mod dates;

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqspace::{Method, Model};

use crate::common::{Folder, assert_close, numbers, respond};

const ECHO: &str = r#"{ "parameters": { "u": 0, "β": 0 }, "define": ["y = u + β"], "horizon": 3 }"#;

/// The path of `u` that a file gives, or the message that refuses it.
fn path_in(bytes: impl AsRef<[u8]>) -> Result<Vec<f64>, String> {
    let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    fs::write(&file, bytes).unwrap();
    let model = Model::from_json(ECHO).unwrap();
    let shock = model.shock(file.path().to_str().unwrap()).map_err(|error| error.to_string())?;
    Ok(respond(&model, &shock, Method::Linear).path("u").unwrap().to_vec())
}

#[test]
fn every_layout_gives_the_same_path() {
    let texts = [
        "t;u\r\n0;0,015\r\n1;-2,5\r\n",
        "t;u\n0;0.015\n1;-2.5",
        "t\tu\r0\t0,015\r1\t-2,5\r",
        "t|u\r\r\n0|0.015\r\r\n1|-2.5\r\r\n\u{1a}",
        "u\n0,015\n-2,5\n\n\n",
        "u\n\"0,015\"\n\"-2,5\"\n",
        "t,u\n0,\"0,015\"\n1,\"-2,5\"\n",
        "\u{feff}sep=;\nt;u\n0;0,015\n1;-2,5\n",
        "\"sep=:\"\nt:u\n0:0.015\n1:-2.5\n",
        "Shocks, first draft, by date\nt;u\n0;0,015\n1;-2,5\n",
        "2024 shocks; a draft,\nYear,2024\n\nt,u\n0,0.015\n1,-2.5\n",
        "\"A title\nof two lines\"\nu\n0.015\n-2.5\n",
        ";;;;\n;t;;u;\n;;;;\n;0;;0,015;\n\n;1;;-2,5;\n;;;;\n",
        " \"t\" , \"u\" \n 0.0 ,\u{a0}'0.015\n1,=\"-2.5\"\n",
        "u\n+1.5E\u{2212}02\n\u{2212}2.5\n",
        "t;u\n0;1,5\u{a0}%\n1;\u{2013}250%\n",
        "T,u,Remarks\n0,0.015,checked\n1,2.5-\n",
        "β,u\n0,.015\n0,(2.500)\n",
    ];
    for text in texts {
        assert_eq!(path_in(text), Ok(vec![0.015, -2.5, 0.0]), "{text:?}");
    }
}

#[test]
fn an_encoding_matters_only_for_names() {
    let wide: Vec<u8> = "β\tu\r\n0\t0,5\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(path_in(wide), Ok(vec![0.5, 0.0, 0.0]));
    assert_eq!(path_in(b"Choc mon\xE9taire\nu\n0,5\n"), Ok(vec![0.5, 0.0, 0.0]));
    let message = path_in(b"\xE2;u\n0;0,5\n").unwrap_err();
    assert!(message.contains("line 1") && message.contains("UTF-8"), "{message}");
}

#[test]
fn thousands_are_read_where_they_are_plain() {
    assert_eq!(path_in("t;u\n0;1.234,5\n1;1,234\n2;1 234 567\n"), Ok(vec![1234.5, 1.234, 1_234_567.0]));
    assert_eq!(path_in("t,u\n0,\"1,234.5\"\n1,1.234\n2,1'234\n"), Ok(vec![1234.5, 1.234, 1234.0]));
    assert_eq!(path_in("u\n1.234\n"), Ok(vec![1.234, 0.0, 0.0]));
}

#[test]
fn ambiguity_names_the_line_the_value_and_the_fix() {
    let cases = [
        ("t;u\n0;1.234\n", ["line 2", "`1.234`", "write 1.2340 or 1234"]),
        ("u\r\n1,234\r\n", ["line 2", "`1,234`", "write 1.2340 or 1234"]),
        ("t;u\n0;0,5\n\n\n1;1.234\n", ["line 5", "`1.234`", "write 1.2340 or 1234"]),
        ("t;u\n0;0,5\n1;0.25\n", ["line 3", "`0.25`", "throughout"]),
        ("t,u\n0,0,5\n", ["line 2", "`5`", "semicolons"]),
        (",u\n0,0.5\n", ["line 2", "`0`", "name or delete"]),
        ("t,u\n0,#N/A\n", ["line 2", "`#N/A`", "such as 0"]),
        ("u\npercent\n1\n", ["line 2", "`percent`", "units"]),
        ("t,u\n0,about 1\n", ["line 2", "`about 1`", "finite"]),
        ("u\nNA\n1\n", ["line 2", "`NA`", "such as 0"]),
        ("u,β\n1,2\n,\n3,4\n", ["line 3", "blank", "column `t`"]),
        ("0.5\nu\n1\n", ["line 1", "no header", "add a row"]),
        ("t,u\n01/02/2024,1\n", ["line 2", "`01/02/2024`", "whole numbers"]),
        ("u\n1\n1e999\n", ["line 3", "`1e999`", "finite"]),
        ("u\n1\n\"2\n3\n", ["line 3", "quotation mark", "close or delete"]),
    ];
    for (text, words) in cases {
        let message = path_in(text).unwrap_err();
        assert!(words.iter().all(|word| message.contains(word)), "{text:?}: {message}");
    }
}

#[test]
fn distributions_are_read_like_shocks() {
    let model = r#"{ "parameters": { "keep": 0.5 }, "horizon": 40, "blocks": { "people": {
        "states": { "a": "points([0, 1.5, 4])" }, "moves": { "a": "keep * a" }, "outputs": { "A": "a" } } } }"#;
    let masses = "Wealth;;\nwho;a;mass\npoor;0;25%\n\nmiddle;1,5;50%\nrich;4;25%\n";
    let json =
        Folder::new().with("m.json", model).with("d.csv", masses).json("irf m.json --distribution d.csv");
    assert_close("A", &numbers(&json["paths"]["A"])[..2], &[1.75, 0.875], 1e-9);
}

#[test]
fn text_is_never_written_as_a_formula() {
    let model = r#"{ "blocks": { "=1+1": { "define": ["x = -2"] }, "@b": { "define": ["y = x"] } } }"#;
    let folder = Folder::new().with("m.json", model);
    let blocks = folder.output("check m.json --format csv");
    assert!(blocks.contains("\n'=1+1,") && blocks.contains("\n'@b,"), "{blocks}");
    assert!(folder.output("steady m.json --format csv").contains("\nx,-2.0\n"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), failure_persistence: None, cases: 200, ..ProptestConfig::default() })]

    #[test]
    fn every_digit_survives_a_decimal_comma(digits in -1.0..1.0_f64, power in -20..20) {
        let number = digits * 10_f64.powi(power);
        let text = format!("t;u\n0;{number}\n1;{number:E}\n2;0.5\n").replace('.', ",");
        prop_assert_eq!(path_in(text), Ok(vec![number, number, 0.5]));
    }

    #[test]
    fn any_file_is_read_or_refused_by_name(text in "(sep=)?.?(t[;,]u\n)?[-01ut.,;%e\"'() \t\r\n\u{2212}]{0,20}") {
        match path_in(text) {
            Ok(path) => prop_assert!(path.iter().all(|number| number.is_finite())),
            Err(message) => prop_assert!(message.contains(".csv"), "{}", message),
        }
    }
}
