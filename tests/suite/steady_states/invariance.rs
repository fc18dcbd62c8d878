//! A steady state does not depend on units, on names, or on the order of the equations.

use fastrand::Rng;
use serde_json::{Map, Value, json};

use crate::common::from_file;

/// A model whose unknowns are written in braces, each with its guess and its steady state in closed form.
struct Example {
    unknowns: Vec<(&'static str, f64, f64)>,
    conditions: &'static [&'static str],
    /// The codes of its warnings, or `None` if it has no steady state.
    codes: Option<&'static [&'static str]>,
}

fn examples() -> Vec<Example> {
    let capital = (0.3_f64 / (1.0 / 0.96 - 0.9)).powf(1.0 / 0.7);
    let consumption = capital.powf(0.3) - 0.1 * capital;
    let solow = 4.0_f64.powf(1.0 / 0.6);
    vec![
        // Growth, with marginal utility and a shock in logarithms.
        Example {
            unknowns: vec![
                ("k", 2.0, capital),
                ("c", 1.0, consumption),
                ("mu", 1.0, consumption.powi(-3)),
                ("z", 0.0, 0.0),
            ],
            conditions: &[
                "{mu} - {c}^(-3)",
                "1 - 0.96 * {mu(+1)} / {mu} * (0.9 + 0.3 * exp({z(+1)}) * {k}^(-0.7))",
                "{c} + {k} - exp({z}) * {k(-1)}^0.3 - 0.9 * {k(-1)}",
                "{z} - 0.8 * {z(-1)}",
            ],
            codes: Some(&[]),
        },
        // Deviations, which are all zero.
        Example {
            unknowns: vec![("x", 0.0, 0.0), ("pi", 0.0, 0.0), ("i", 0.0, 0.0)],
            conditions: &[
                "{x} - {x(+1)} + {i} - {pi(+1)}",
                "{pi} - 0.99 * {pi(+1)} - 0.1 * {x}",
                "{i} - 1.5 * {pi} - {x}",
            ],
            codes: Some(&[]),
        },
        // Guesses of zero for values that are not.
        Example {
            unknowns: vec![("x", 0.0, 0.0005), ("pi", 0.0, 0.005), ("i", 0.0, 0.015)],
            conditions: &[
                "{x} - {x(+1)} + {i} - {pi(+1)} - 0.01",
                "{pi} - 0.99 * {pi(+1)} - 0.1 * {x}",
                "{i} - 0.007 - 1.5 * {pi} - {x}",
            ],
            codes: Some(&[]),
        },
        // Guesses that are rounding error.
        Example {
            unknowns: vec![("g", 2e-14, 0.0), ("nx", -1e-17, 0.0), ("share", 3e-18, 0.0), ("y", 1.5, 2.0)],
            conditions: &[
                "exp({g}) - 0.05 - 0.95 * exp({g(-1)})",
                "{y} - 2 * exp({g}) + {share}",
                "{nx} - 0.5 * ({y} - 2)",
                "{share} - {nx} / {y}",
            ],
            codes: Some(&[]),
        },
        // Two unit roots, whose stocks keep their guesses.
        Example {
            unknowns: vec![("b", 0.0, 0.0), ("c", 0.7, 1.0), ("P", 3.0, 3.0), ("pi", 0.0, 0.0)],
            conditions: &[
                "{c(+1)} - 0.8 * 1.25 * {c}",
                "{b} + {c} - 1 - 1.25 * {b(-1)}",
                "{P} - {P(-1)} * (1 + {pi})",
                "{pi(+1)} - 1.5 * {pi}",
            ],
            codes: Some(&["steady-state-not-unique"]),
        },
        // A root at zero that draws the search.
        Example {
            unknowns: vec![("k", 0.1, solow), ("y", 0.5, solow.powf(0.4))],
            conditions: &["{k} - 0.95 * {k(-1)} - 0.2 * {y}", "{y} - {k(-1)}^0.4"],
            codes: Some(&[]),
        },
        // A return that does not offset discounting.
        Example {
            unknowns: vec![("c", 2.0, f64::NAN), ("mu", 1.0, f64::NAN), ("b", 1.0, f64::NAN)],
            conditions: &[
                "{mu} - {c}^(-4)",
                "{mu} - 0.97 * 1.02 * {mu(+1)}",
                "{c} + {b} - 2 - 1.02 * {b(-1)}",
            ],
            codes: None,
        },
        // A level with a trend.
        Example {
            unknowns: vec![("g", 0.0, f64::NAN), ("A", 1.0, f64::NAN)],
            conditions: &["{g} - 0.5 * {g(-1)} + 0.01", "{A} - {A(-1)} * exp({g})"],
            codes: None,
        },
    ]
}

/// The example in random units, names and order, with the name and the unit of each unknown.
fn disguised(example: &Example, random: &mut Rng) -> (Value, Vec<(String, f64)>) {
    let factor = |random: &mut Rng| [1e-12, 1.0, 1e12][random.usize(..3)];
    let mut conditions: Vec<String> =
        example.conditions.iter().map(|residual| format!("{:e} * ({residual})", factor(random))).collect();
    random.shuffle(&mut conditions);

    let mut unknowns = Vec::new();
    let mut disguises = Vec::new();
    for (position, (name, guess, _)) in example.unknowns.iter().enumerate() {
        let alias = format!("{}{position}", random.alphabetic());
        let unit = factor(random);
        for (condition, shift) in (0..conditions.len()).flat_map(|at| ["", "(-1)", "(+1)"].map(|it| (at, it)))
        {
            let written = format!("({alias}{shift} / {unit:e})");
            conditions[condition] = conditions[condition].replace(&format!("{{{name}{shift}}}"), &written);
        }
        unknowns.push((alias.clone(), json!(guess * unit)));
        disguises.push((alias, unit));
    }
    random.shuffle(&mut unknowns);
    (json!({ "unknowns": Map::from_iter(unknowns), "conditions": conditions }), disguises)
}

#[test]
fn units_names_and_order_change_no_steady_state() {
    let mut random = Rng::with_seed(1);
    for example in examples() {
        for _ in 0..60 {
            let (file, disguises) = disguised(&example, &mut random);
            let steady = match (from_file(&file).steady_state(), example.codes) {
                (Ok(steady), Some(_)) => steady,
                (Err(_), None) => continue,
                (Ok(_), None) => panic!("there is no steady state, but one is returned: {file}"),
                (Err(error), Some(_)) => panic!("{error}: {file}"),
            };
            let codes: Vec<&str> = steady.warnings().iter().map(|warning| warning.code()).collect();
            assert_eq!(Some(&codes[..]), example.codes, "{file}");
            for ((alias, unit), (name, _, expected)) in disguises.iter().zip(&example.unknowns) {
                let found = steady.value(alias).unwrap() / unit;
                assert!(
                    (found - expected).abs() <= 1e-9 * expected.abs() + 1e-13,
                    "{name} is {found}: {file}"
                );
            }
        }
    }
}

#[test]
fn the_order_of_equations_does_not_choose_what_is_held() {
    let mut conditions = vec!["w = w(-1) + 0.3 * (p(-1) - w(-1))", "p = p(-1) + 0.3 * (w(-1) - p(-1))"];
    for _ in 0..2 {
        conditions.reverse();
        let file = json!({ "unknowns": { "p": 2, "w": 5 }, "conditions": conditions });
        let steady = from_file(&file).steady_state().unwrap();
        assert!((steady.value("w").unwrap() - 2.0).abs() < 1e-12, "{file}");
    }
}
