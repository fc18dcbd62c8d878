//! Determinacy with households: their budgets, the parts of a model, and the same economy as plain equations.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, largest, numbers};

fn folder(file: &Value) -> Folder {
    Folder::new().with("model.json", &file.to_string())
}

#[track_caller]
fn verdict(file: &Value) -> Value {
    let outcome = folder(file).run("check model.json --format json");
    assert!(!outcome.stdout.is_empty(), "{file}\n{}", outcome.stderr);
    serde_json::from_str::<Value>(&outcome.stdout).unwrap()["determinacy"].clone()
}

fn path(result: &Value, name: &str) -> Vec<f64> {
    numbers(&result["paths"][name])
}

fn households(with: Value) -> Value {
    let mut all = json!({ "eis": 0.5, "n_a": 30, "n_e": 2, "rho_e": 0.8, "sd_e": 0.6, "a_max": 40 });
    all.as_object_mut().unwrap().extend(with.as_object().unwrap().clone());
    json!({ "use": "one-asset", "with": all })
}

fn add(file: &mut Value, unknown: &str, condition: &str) {
    file["unknowns"][unknown] = 0.into();
    file["conditions"].as_array_mut().unwrap().push(condition.into());
}

/// Households in a country whose income and rate are given. Its foreign assets are added up from the trade balance.
fn endowment_economy() -> Value {
    json!({
        "parameters": { "r": 0.03, "w": 1, "beta": 0.92, "transfer": 0 },
        "blocks": { "people": households(json!({})) },
        "unknowns": { "foreign": 1 },
        "conditions": ["foreign = (1 + r) * foreign(-1) + w - C"]
    })
}

/// Sticky prices and a rule with the coefficient `phi`. The goods market clears.
fn monetary_economy(phi: f64) -> Value {
    json!({
        "parameters": { "beta": 0.92, "v": 0 },
        "define": [format!("r = 0.02 + {phi} * pi(-1) + v(-1) - pi"), "w = Y - r"],
        "blocks": { "people": households(json!({})) },
        "unknowns": { "pi": 0, "Y": 1 },
        "conditions": ["pi = 0.9 * pi(+1) + 0.2 * (Y - ss(Y))", "Y = C"]
    })
}

#[test]
fn foreign_assets_from_the_trade_balance_are_the_households_savings() {
    let folder = folder(&endowment_economy());
    for (method, horizon) in
        [("linear", 40), ("nonlinear", 200), ("linear", 900), ("second-order", 500), ("nonlinear", 500)]
    {
        let result = folder
            .json(&format!("irf model.json --shock w=0.02,rho=0.5 --horizon {horizon} --method {method}"));
        let savings = path(&result, "A");
        assert_close(method, &path(&result, "foreign"), &savings, 1e-7 * largest(&savings));
        assert_eq!(result["warnings"], json!([]));
    }
}

#[test]
fn a_shock_or_a_start_that_breaks_a_budget_is_refused() {
    let mut file = endowment_economy();
    for request in [
        "irf model.json --shock transfer=0.01",
        "irf model.json --shock transfer=0.01,rho=0.9,start=5 --horizon 900",
        "irf model.json --initial foreign=2 --method nonlinear",
        "jacobian model.json --inputs w,transfer --outputs foreign",
    ] {
        folder(&file).assert_fails(request, 3, &["no stable solution", "3.0000%"]);
    }

    // Taxes that pay for the transfer later restore the budget.
    let paid_for = folder(&file)
        .with("shock.csv", "t,transfer\n0,0.01\n1,-0.0103\n")
        .json("irf model.json --shock shock.csv");
    assert_close("foreign", &path(&paid_for, "foreign")[1..], &path(&paid_for, "A")[1..], 1e-9);

    assert_eq!(verdict(&file)["verdict"], "determinate");
    file["shocks"] = json!({ "gift": { "transfer": { "size": 0.01 } } });
    assert_eq!(verdict(&file)["verdict"], "no stable solution");

    // A loss that only shows at second order is found too.
    file["parameters"]["cost"] = 0.into();
    file["conditions"][0] = "foreign = (1 + r) * foreign(-1) + w - C - cost^2".into();
    let request = "irf model.json --shock cost=0.1 --horizon 500 --method nonlinear";
    folder(&file).assert_fails(request, 3, &["no stable solution"]);
}

#[test]
fn a_debt_that_nothing_stabilises_is_no_budget_at_any_rate() {
    for growth in [1.005, 1.019, 1.021, 1.1, 3.0, -1.2] {
        let mut file = monetary_economy(1.5);
        add(&mut file, "debt", &format!("debt = {growth} * debt(-1) + C - ss(C)"));
        let found = verdict(&file);
        assert_eq!(
            (&found["verdict"], &found["winding_number"]),
            (&json!("no stable solution"), &json!(1)),
            "{growth}"
        );
    }
}

#[test]
fn an_explosive_part_cancels_an_indeterminate_one_only_if_it_reads_it() {
    assert_eq!(verdict(&monetary_economy(1.5))["verdict"], "determinate");
    assert_eq!(verdict(&monetary_economy(0.3))["verdict"], "indeterminate");
    let mut apart = monetary_economy(0.3);
    add(&mut apart, "debt", "debt = 1.1 * debt(-1) + v");
    folder(&apart).assert_fails("irf model.json --shock v=0.001", 3, &["no stable solution", "`debt`"]);

    // Written in sums and differences, the two are one part.
    let mut mixed = monetary_economy(1.5);
    add(&mut mixed, "p", "p + q = 1.01 * (p(+1) + q(+1))");
    add(&mut mixed, "q", "p - q = 1.01 * (p(-1) - q(-1))");
    assert_eq!(verdict(&mixed)["verdict"], "no stable solution");

    // Inflation now keeps the debt bounded, so the present value of what drives it is zero.
    let mut fiscal = monetary_economy(0.3);
    add(&mut fiscal, "debt", "debt = 1.1 * debt(-1) + v - pi");
    let result = folder(&fiscal).json("irf model.json --shock v=0.001");
    let value: f64 = path(&result, "pi").iter().zip(0..).map(|(pi, date)| pi / 1.1f64.powi(date)).sum();
    assert_close("present value", &[value], &[0.001], 1e-10);
}

#[test]
fn a_flaw_at_the_first_dates_is_named() {
    for (conditions, words) in [
        (["p(+1) = q(-1) + v", "q = -3 * q(-1) + 0.1 * p(+1)"], "nothing determines `p` at date 0"),
        (["p(-1) = 0.5 * q(-1) + v", "q = 3 * q(+1) + 0.1 * p"], "hold at date 0"),
    ] {
        let mut file = monetary_economy(1.5);
        add(&mut file, "p", conditions[0]);
        add(&mut file, "q", conditions[1]);
        assert_eq!(verdict(&file)["verdict"], "no stable solution");
        folder(&file).assert_fails("irf model.json --shock v=0.001", 3, &[words]);
    }
}

/// Two countries, whose governments each borrow more when the other's output is high.
fn countries(away_rate: f64, conditions: [&str; 2]) -> Value {
    let block = |rate: f64, own: &str| {
        let income = format!("Y_{own} - {} * B_{own}(-1) + B_{own}", 1.0 + rate);
        let mut block = households(json!({ "r": rate, "w": income, "beta": 0.92 }));
        block["rename"] = json!({ "A": format!("A_{own}"), "C": format!("C_{own}") });
        block
    };
    json!({
        "parameters": { "e": 0 },
        "define": ["B_home = 1 + 0.1 * (Y_away - ss(Y_away)) + e", "B_away = 1 - 0.1 * (Y_home - ss(Y_home))"],
        "blocks": { "home": block(0.02, "home"), "away": block(away_rate, "away") },
        "unknowns": { "Y_home": 1, "Y_away": 1 },
        "conditions": conditions
    })
}

#[test]
fn each_country_has_a_budget_of_its_own() {
    for away_rate in [0.02, 0.020_000_1, 0.020_01, 0.021, 0.04] {
        let solve = |conditions| {
            let request = "irf model.json --shock e=0.01,rho=0.5 --horizon 600";
            path(&folder(&countries(away_rate, conditions)).json(request), "Y_away")
        };
        let expected = solve(["A_home = B_home", "A_away = B_away"]);
        let found = solve(["Y_home = C_home", "Y_away = C_away"]);
        assert_close(&away_rate.to_string(), &found, &expected, 1e-8 * largest(&expected));
    }
}

#[test]
fn countries_that_trade_have_a_joint_budget_only_at_one_rate() {
    let trade = [
        "Y_home = C_home + 0.3 * (C_away - ss(C_away) - C_home + ss(C_home))",
        "Y_away = C_away + 0.3 * (C_home - ss(C_home) - C_away + ss(C_away))",
    ];
    assert_eq!(verdict(&countries(0.02, trade))["verdict"], "determinate");
    assert_eq!(verdict(&countries(0.03, trade))["verdict"], "no stable solution");
}

#[test]
fn households_who_never_look_ahead_have_a_budget_too() {
    let solve = |market: &str| {
        let file = json!({
            "parameters": { "r": 0.04, "B": 1, "thrift": 0.5 },
            "blocks": { "people": {
                "states": { "e": "rouwenhorst(0.8, 0.4, 2)", "a": "uniform_grid(0, 10, 30)" },
                "steps": ["cash = (1 + r) * a + (Y - (1 + r) * B(-1) + B) * e"],
                "moves": { "a": "thrift * cash" },
                "outputs": { "A": "thrift * cash", "C": "(1 - thrift) * cash" }
            } },
            "unknowns": { "Y": 1 },
            "conditions": [market]
        });
        path(&folder(&file).json("irf model.json --shock B=0.01,rho=0.5 --horizon 400"), "Y")
    };
    // Saving is half of all that is spent or saved, so output equals debt.
    let debt: Vec<f64> = (0..400).map(|date| 0.01 * 0.5f64.powi(date)).collect();
    assert_close("assets", &solve("A = B"), &debt, 1e-12);
    assert_close("goods", &solve("Y = C"), &debt, 1e-12);
}

/// Two random conditions in `x`, `y` and the households' mean state `M`, each at three dates. Most terms are absent.
fn random_rules(rng: &mut Rng) -> Vec<String> {
    let rule = |own: &str| {
        let terms =
            ["x(+1)", "x(-1)", "y(+1)", "y(-1)", "x", "y", "(M(+1) - 0.5)", "(M - 0.5)", "(M(-1) - 0.5)"];
        let mut rule = format!("{own}{} = e", ["", "", "", "(-1)", "(+1)"][rng.usize(..5)]);
        for term in terms.into_iter().filter(|term| *term != own) {
            if rng.f64() < 0.35 {
                rule += &format!(" + {:.3} * {term}", 4.0 * rng.f64() - 2.0);
            }
        }
        rule
    };
    ["x", "y"].map(rule).to_vec()
}

#[test]
fn a_small_household_gets_the_verdict_of_its_plain_equations() {
    let mut rng = Rng::with_seed(7);
    let mut verdicts = Vec::new();
    for trial in 0..80 {
        // A household in state `s` earns `x s`. It expects to move up by more, the more the top state is worth.
        let parameters = json!({ "e": 0, "keep": 0.2 + 0.7 * rng.f64(), "eager": 2.0 * rng.f64() - 1.0, "push": rng.f64() });
        let rules = random_rules(&mut rng);
        let block = json!({
            "parameters": parameters,
            "blocks": { "people": {
                "states": { "s": format!("uniform_grid(0, 1, {})", 2 + trial % 2) },
                "guess": { "V": "0 * s" },
                "steps": [
                    "gain = interp(1 + 0 * s, s, V(+1)) - interp(0 * s, s, V(+1))",
                    "next = (1 - keep) / 2 + keep * s + eager * gain + push * y",
                    "V = x * s + 0.9 * interp(next, s, V(+1))"
                ],
                "moves": { "s": "next" },
                "outputs": { "M": "next" }
            } },
            "unknowns": { "x": 0, "y": 0 },
            "conditions": rules
        });
        let laws = [
            "gain = x + 0.9 * keep * gain(+1)",
            "M = (1 - keep) / 2 + keep * M(-1) + eager * gain(+1) + push * y",
        ];
        let plain = json!({
            "parameters": parameters,
            "unknowns": { "x": 0, "y": 0, "gain": 0, "M": 0.5 },
            "conditions": ([rules, laws.map(str::to_owned).to_vec()].concat())
        });
        let expected = verdict(&plain);
        assert_eq!(verdict(&block)["verdict"], expected["verdict"], "{block}");

        // Paths agree too, unless a root is so slow that the horizon shows.
        let is_quick = numbers(&expected["root_moduli"]).iter().all(|modulus| modulus.ln().abs() > 0.1);
        if expected["verdict"] == "determinate" && is_quick {
            let [found, expected] =
                [&block, &plain].map(|file| folder(file).json("irf model.json --shock e=0.001,rho=0.5"));
            let expected = path(&expected, "M");
            assert_close(&block.to_string(), &path(&found, "M"), &expected, 1e-8 * largest(&expected));
        }
        verdicts.push(expected["verdict"].clone());
    }
    for verdict in ["determinate", "indeterminate", "no stable solution"] {
        assert!(verdicts.iter().filter(|found| *found == verdict).count() >= 8, "too few are {verdict}");
    }
}

#[test]
fn a_rate_that_is_set_ahead_clears_the_market_at_every_date() {
    let file = json!({
        "parameters": { "beta": 0.93, "Z": 1 },
        "define": ["r = agreed(-1)", "w = Z - r"],
        "blocks": { "people": households(json!({})) },
        "unknowns": { "agreed": 0.01 },
        "conditions": ["A = 1"],
        "identities": { "goods": "C = Z" }
    });
    for method in ["linear", "second-order", "nonlinear"] {
        let solve = |horizon| {
            folder(&file)
                .json(&format!("irf model.json --shock Z=0.01,rho=0.5 --method {method} --horizon {horizon}"))
        };
        let short = solve(80);
        let long = solve(300);
        assert_close("A", &path(&long, "A"), &[0.0; 300], 1e-10);
        assert_close("rate", &path(&short, "agreed"), &path(&long, "agreed")[..80], 1e-8);
        assert!(path(&long, "agreed")[0] < -1e-3 && long["warnings"] == json!([]));
    }
}

#[test]
fn an_output_that_never_moves_does_not_fail_the_check_of_a_solution() {
    let solve = |labour: &str| {
        let mut block = households(json!({}));
        block["outputs"] = json!({ "L": "e" });
        let file = json!({
            "parameters": { "beta": 0.93, "Z": 1 },
            "define": ["r = 0.2 * Z * k(-1)^(-0.8) - 0.08", "w = 0.8 * Z * k(-1)^0.2"],
            "blocks": { "people": block },
            "unknowns": { "k": 1.8 },
            "conditions": [format!("k = A / {labour}")]
        });
        path(&folder(&file).json("irf model.json --shock Z=0.01,rho=0.5"), "k")
    };
    assert_close("k", &solve("L"), &solve("1"), 1e-11);
}
