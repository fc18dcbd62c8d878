//! Model files as people write them, and the places and suggestions in messages about them.

use std::fs;

use proptest::prelude::*;
use seqspace::{Error, Model};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::{Folder, bundled_file, project_file};

/// Loads the first file.
fn load(files: &[(&str, impl AsRef<[u8]>)]) -> Result<Model, Error> {
    let folder = TempDir::new().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    Model::from_path(folder.path().join(files[0].0))
}

fn message(files: &[(&str, impl AsRef<[u8]>)]) -> String {
    load(files).and_then(|model| model.check()).unwrap_err().to_string()
}

#[track_caller]
fn assert_has(message: &str, words: &[&str]) {
    for word in words {
        assert!(message.contains(word), "`{word}` is missing from\n{message}");
    }
}

/// `file:line:column` of the first `part` in `text`, counted the plain way.
fn position(file: &str, text: &str, part: &str) -> String {
    let (index, line) = text.lines().enumerate().find(|(_, line)| line.contains(part)).unwrap();
    format!("{file}:{}:{}", index + 1, line[..line.find(part).unwrap()].chars().count() + 1)
}

/// Asserts that the message gives the position of `part`, and underlines it.
#[track_caller]
fn assert_points(message: &str, file: &str, text: &str, part: &str) {
    let position = position(file, text, part);
    let lines: Vec<&str> = message.lines().collect();
    let ends = [format!("{position}:"), format!("{position}):")];
    let at = lines.iter().position(|line| ends.iter().any(|end| line.ends_with(end)));
    let at = at.unwrap_or_else(|| panic!("{position} is missing from\n{message}"));
    let marked = lines[at + 1].chars().zip(lines[at + 2].chars()).filter(|&(_, mark)| mark == '^');
    assert_eq!(marked.map(|(character, _)| character).collect::<String>(), part, "{message}");
}

const TYPED: &str = r#"// Dávila's notes, with "quotes"
{
  "$schema": "model.schema.json",
  "title": "a − b // no comment",
  "parameters": { "β": .5, "x": +3, "shift": −2, /* a pasted minus */ },
  "define": [
    "a = -x^2;", "b = x**2 − 1", "c = ln(x) # a comment",
    "d = β × z(1) + z(+1) + z(−1)", "e = 2^-1 + 1e−1 + shift", // the last
  ],
  "unknowns": ["z",], "horizon": 50.0,
  "conditions": ["z = 4;",],
}
"#;

#[test]
fn what_economists_type_reads_alike_in_every_encoding() {
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let windows = format!("\u{feff}{}", TYPED.replace('\n', "\r\n"));
    let old_mac = TYPED.replace('\n', "\r");
    let (little, big) = (wide(&windows, u16::to_le_bytes), wide(&windows, u16::to_be_bytes));
    for bytes in [TYPED.into(), old_mac.into(), windows.into(), little, big] {
        let model = load(&[("m.json", &bytes)]).unwrap();
        assert_eq!(model.horizon(), 50);
        assert_eq!(model.title(), Some("a − b // no comment"));
        let steady = model.steady_state().unwrap();
        for (name, expected) in [("a", -9.0), ("b", 8.0), ("c", 3f64.ln()), ("d", 10.0), ("e", -1.4)] {
            assert!((steady.value(name).unwrap() - expected).abs() < 1e-9, "{name}");
        }
    }
    let part = wide("\u{feff}{\"define\": [\"y = 2\",], // used\r\n}", u16::to_le_bytes);
    let model = load(&[("m.json", br#"{"blocks": {"b": {"use": "p.json"}}}"#.to_vec()), ("p.json", part)]);
    assert_eq!(model.unwrap().steady_state().unwrap().value("y").unwrap(), 2.0);
}

#[test]
fn a_syntax_error_names_its_likely_cause() {
    for (text, words) in [
        ("{\n “title”: \"a\"}", ["curly", "m.json:2:2"]),
        ("{\"title\": \"a”,\n \"horizon\": 3}", ["curly", "m.json:2"]),
        ("{\"parameters\": {\"a\": 0,3}}", ["decimal point", "m.json:1:24"]),
        ("{\"parameters\": {\"a\": 1/3}}", ["double quotes", "m.json:1:23"]),
        ("{\r\n# note\r\n}", ["starts with //", "m.json:2:1"]),
        ("```json\n{}\n```", ["Markdown", "m.json:1:1"]),
        ("{\"horizon\": 2.5}", ["a whole number", "m.json:1:2"]),
        ("{\"horizon\": 1e999}", ["too large", "m.json:1:13"]),
        ("{\"define\": [\"a = 1\" \"b = 2\"]}", ["expected comma", "m.json:1:"]),
    ] {
        assert_has(&message(&[("m.json", text)]), &words);
    }
    assert_has(&message(&[("m.json", b"{\n\"title\": \"D\xE1vila\"}")]), &["line 2", "code page", "UTF-8"]);
}

#[test]
fn a_place_is_counted_through_escapes() {
    let text = r#"{"parameters": {"alpha": 1, "β": 2, "𝜋": 3},
	"define": ["Y = \u03b2 \/ \ud835\udf0b +\n\tβ − alpah"]}"#;
    let found = message(&[("m.json", text.replace('\n', "\r\n"))]);
    assert_points(&found, "m.json", text, "alpah");
    assert_has(&found, &["define[0] (", "did you mean `alpha`"]);
}

#[test]
fn a_place_is_found_in_the_variant_that_gave_it() {
    let text = r#"{"parameters": {"a": 1}, "define": ["y = a"],
        "variants": {"first": {"parameters": {"a": "2 * one"}},
                     "second": {"parameters": {"a": "two"}}}}"#;
    let mut model = load(&[("m.json", text)]).unwrap();
    for (variants, part) in [(["first", "second"], "two"), (["second", "first"], "one")] {
        model.set_variants(&variants).unwrap();
        assert_points(&model.check().unwrap_err().to_string(), "m.json", text, part);
    }
}

#[test]
fn a_place_is_found_through_use_with_and_rename() {
    let model = r#"{"parameters": {"k": 1}, "blocks": {"a.b": {"use": "outer.json",
        "with": {"p": "k + bound"}, "rename": {"y": "renamed"}}}}"#;
    let outer = r#"{"blocks": {"in": {"use": "inner.json"}},
        "define": ["z = 2 * middle"]}"#;
    let inner = r#"{"defaults": {"q": "1 + fallback"},
        "define": ["y = p * q + deepest"]}"#;
    let found = message(&[("m.json", model), ("outer.json", outer), ("inner.json", inner)]);
    assert_points(&found, "m.json", model, "bound");
    assert_points(&found, "outer.json", outer, "middle");
    assert_points(&found, "inner.json", inner, "deepest");
    assert_points(&found, "inner.json", inner, "fallback");
    let absent = r#"{"blocks": {"b": {"use": "absent.json"}}}"#;
    assert_points(&message(&[("m.json", absent)]), "m.json", absent, r#""absent.json""#);
}

#[test]
fn a_fault_in_solving_gives_its_line() {
    let model = load(&[("m.json", "{\"parameters\": {\"a\": -1},\n\"define\": [\"y = sqrt(a)\"]}")]).unwrap();
    assert_has(&model.steady_state().unwrap_err().to_string(), &["NaN", "m.json:2)"]);
}

#[test]
fn counts_and_cycles_give_their_line() {
    let nested = r#"{"blocks": {"outer": {"blocks": {"inner": {"use": "p.json"}}}}}"#;
    let part = "{\"unknowns\": [\"x\", \"y\"],\n\"conditions\": [\"x = y\"]}";
    assert_points(&message(&[("m.json", nested), ("p.json", part)]), "p.json", part, r#""conditions""#);
    for (keys, part) in [
        (r#""unknowns": ["x"]"#, r#""unknowns""#),
        (r#""steady_state": {"so_that": ["y = 2"]}"#, r#""so_that""#),
        (r#""steady_state": {"solve_for": {"b": 1}}"#, r#""solve_for""#),
        (r#""blocks": {"b": {"define": ["u = 2 * u(-1)"]}}"#, "u = 2 * u(-1)"),
        (r#""parameters": {"p": "1 + q", "q": "2 * p"}"#, "1 + q"),
    ] {
        let text = format!("{{\"define\": [\"y = 1\"],\n{keys}}}");
        assert_points(&message(&[("m.json", &text)]), "m.json", &text, part);
    }
}

#[test]
fn a_key_that_only_some_commands_read_is_checked_with_the_rest() {
    let planner = |keys: &str| format!(r#""planner": {{"discount": 0.9, "free": ["rule"], {keys}}}"#);
    let risk = |keys: &str| format!(r#""risk": {{"shocks": {{{keys}}}}}"#);
    for (keys, part) in [
        (planner(r#""objective": "-los""#), "los"),
        (planner(r#""objective": "-ss(x) * x(+1)", "marginal_consumption": "1 / spent""#), "spent"),
        (planner(r#""objective": "x", "normalise": {"rule": "zero"}"#), "zero"),
        (risk(r#""ee": {"sd": 1, "nodes": 3}"#), r#""ee""#),
        (risk(r#""e": {"sd": "sigma", "nodes": 3}"#), "sigma"),
        (r#""plot": {"step": "dt"}"#.to_owned(), "dt"),
        (r#""horizon": 1"#.to_owned(), r#""horizon""#),
        (r#""bounds": {"xx": {"lower": 0}}"#.to_owned(), r#""xx""#),
        (r#""bounds": {"x": {"lower": 0, "replaces": "rul"}}"#.to_owned(), r#""rul""#),
    ] {
        let text = format!(
            "{{{keys},\n{}}}",
            r#""parameters": {"e": 0}, "unknowns": ["x"], "conditions": {"rule": "x = e"}"#
        );
        assert_points(&message(&[("m.json", &text)]), "m.json", &text, part);
    }
    let twice = r#"{"unknowns": ["x"], "conditions": {"a": "x = 1"}, "steady_state": {"skip": ["a", "a"]}}"#;
    assert_has(&message(&[("m.json", twice)]), &["`a` twice", "m.json:1:"]);
}

#[test]
fn a_slip_in_any_variant_is_refused_when_the_file_is_read() {
    let with = |patch: &str| {
        let model = r#""title": "hpi", "parameters": {"phi": 1}, "define": ["y = phi"], "bounds": {"y": {"upper": 9}}"#;
        format!("{{\"variants\": {{\"v\": {patch}}},\n{model}}}")
    };
    for (patch, part, words) in [
        (r#"{"parameters": {"hpi": 2}}"#, r#""hpi""#, "Did you mean `phi`"),
        (r#"{"parameters": {"Phi": null}}"#, r#""Phi""#, "Did you mean `phi`"),
        (r#"{"bonds": null}"#, r#""bonds""#, "Did you mean `bounds`"),
        (r#"{"bounds": {"y": {"lower": null}}}"#, r#""lower""#, "deletes nothing"),
        (r#"{"default_variant": "v"}"#, r#""default_variant""#, "whole file"),
        (r#"{"format": 2}"#, r#""format""#, "whole file"),
    ] {
        let (text, found) = (with(patch), load(&[("m.json", with(patch))]).unwrap_err().to_string());
        assert_points(&found, "m.json", &text, part);
        assert_has(&found, &[words]);
    }
}

#[test]
fn a_variant_may_add_what_is_read_and_delete_what_is_added_anywhere() {
    let file = json!({
        "parameters": { "a": 1 },
        "blocks": { "b": { "use": "p.json" } },
        "variants": {
            "set": { "parameters": { "share": 3, "slope": 5, "dt": 1 } },
            "read": { "define": ["z = slope * y + ddt(y)"], "report": ["z"] },
            "quiet": { "report": null },
        },
    });
    let part = json!({ "defaults": { "share": 2 }, "define": ["y = share * a"] });
    let mut model = load(&[("m.json", file.to_string()), ("p.json", part.to_string())]).unwrap();
    model.set_variants(&["set", "read", "quiet"]).unwrap();
    assert_eq!(model.steady_state().unwrap().value("z").unwrap(), 15.0);
}

#[test]
fn every_bad_key_is_reported_with_a_suggestion() {
    let text = r#"{"paramters": {},
        "blocks": {"b": {"defines": []}},
        "unknowns": {"x": {"strat": 1}},
        "shocks": {"s": {"Z": {"sise": 1}}},
        "horizon": "long",
        "variants": {"unused": {"steady_state": {"so_taht": []}}}}"#;
    let found = message(&[("m.json", text)]);
    let keys = [
        ("paramters", "parameters"),
        ("defines", "define"),
        ("strat", "start"),
        ("sise", "size"),
        ("so_taht", "so_that"),
    ];
    for (key, meant) in keys {
        assert_points(&found, "m.json", text, &format!("\"{key}\""));
        assert_has(&found, &[&format!("Did you mean `{meant}`")]);
    }
    assert_has(&found, &["6 errors", "m.json:5:9"]);
    let repeated = "{\"parameters\": {\"a\": 1,\n\"a\": 2},\n\"parameters\": {}}";
    assert_has(&message(&[("m.json", repeated)]), &["2 errors", "on line 1", "m.json:2:1", "m.json:3:1"]);
}

#[test]
fn every_bad_formula_is_reported_and_none_twice() {
    let text = r#"{"parameters": {"alpha": "0.3 @", "r": "alpha / first"},
        "define": ["Y = K ^ $", "C = Y - second * third / second"],
        "unknowns": {"K": {"lower": "fourth"}},
        "conditions": {"euler": "C = sqr(K)"},
        "steady_state": {"so_that": ["Y = fifth"], "skip": ["eulr"]}}"#;
    let found = message(&[("m.json", text)]);
    for part in ["@", "first", "$", "second", "third", "fourth", "sqr(K)", "fifth", "\"eulr\""] {
        assert_points(&found, "m.json", text, part);
    }
    assert_has(&found, &["9 errors", "`sqrt`", "`euler`"]);
    let many: Vec<String> = (0..100).map(|index| format!("y{index} = x{index}")).collect();
    assert_has(&message(&[("m.json", json!({ "define": many }).to_string())]), &["more than 20", "20. "]);
}

#[test]
fn a_household_reports_all_its_faults() {
    let model =
        r#"{"parameters": {"r": 0.01, "w": 1, "beta": 0.9, "eis": 1}, "blocks": {"h": {"use": "h.json"}}}"#;
    let mut household = bundled_file("one-asset");
    household["outputs"] = json!({ "A": "2 * savng", "B": "cahs + 1" });
    let household = format!("{household:#}");
    let found = message(&[("m.json", model), ("h.json", &household)]);
    assert_points(&found, "h.json", &household, "savng");
    assert_points(&found, "h.json", &household, "cahs");
    assert_has(&found, &["2 errors", "`saving`", "`cash`"]);
}

#[test]
fn one_fault_brings_no_false_ones() {
    for name in Model::bundled_names() {
        let mut model = bundled_file(name);
        model["parameters"]["extra"] = "absent".into();
        let found = message(&[("m.json", model.to_string())]);
        assert!(found.starts_with("unknown name `absent`"), "{name}: {found}");
    }
}

#[test]
fn nesting_and_uses_are_limited() {
    let chain = |length: usize, link: &dyn Fn(String) -> Value, last: Value| {
        let mut files = vec![("m.json".to_owned(), json!({ "blocks": { "b": { "use": "0.json" } } }))];
        files.extend((0..length).map(|at| (format!("{at}.json"), link(format!("{}.json", at + 1)))));
        files.push((format!("{length}.json"), last));
        message(&files.iter().map(|(name, json)| (name.as_str(), json.to_string())).collect::<Vec<_>>())
    };
    let block = json!({ "define": ["y = x"] });
    let fan = |next: String| json!({ "blocks": Value::from_iter((0..9).map(|at| (format!("b{at}"), json!({ "use": next })))) });
    let grow = |next: String| json!({ "use": next, "with": { "x": (["x"; 20].join("+")) } });
    assert_has(&chain(8, &|next| json!({ "use": next }), block.clone()), &["limit of 8 deep"]);
    assert_has(&chain(7, &fan, block.clone()), &["uses, past the limit of 1000"]);
    assert_has(&chain(2, &fan, json!({ "description": "a".repeat(100_000) })), &["bytes, past the limit"]);
    assert_has(&chain(7, &grow, block), &["limit of 20000 bytes"]);
    let deep = format!("{}1{}", "{\"a\":".repeat(41), "}".repeat(41));
    assert_has(&message(&[("m.json", deep)]), &["nested past the limit of 40"]);
    assert_has(&message(&[("m.json", " ".repeat(5 << 20))]), &["limit"]);
}

#[test]
fn the_committed_schema_is_current() {
    let committed =
        fs::read_to_string(project_file("schema/model.schema.json")).unwrap().replace("\r\n", "\n");
    let printed = Folder::new().output("schema");
    assert!(committed == printed, "run `seqspace schema --out schema/model.schema.json`");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::with_cases(2000)
    })]

    #[test]
    fn a_slip_of_the_finger_gives_a_model_or_a_short_message(
        at in 0..TYPED.chars().count(),
        cut in 0..3usize,
        typed in prop::sample::select(vec!["", "\"", "\\", "\\u", "−", "“", "é", "{", "]", ",", "\r", "/*", "𝜋"]),
    ) {
        let text: String = TYPED.chars().take(at).chain(typed.chars()).chain(TYPED.chars().skip(at + cut)).collect();
        if let Err(error) = Model::from_json(&text).and_then(|model| model.check()) {
            prop_assert!((1..5000).contains(&error.to_string().len()));
        }
    }
}
