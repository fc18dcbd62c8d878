//! `use`: blocks from the library and from other files.

use std::fs;

use seqspace::{Household, Method, Model, Shock, Solved};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::{Folder, assert_close, respond};

/// Loads `model` from among these files, which are gone by the time that it is returned.
fn load(model: &Value, files: &[(&str, Value)]) -> Result<Model, seqspace::Error> {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("parts")).unwrap();
    for (name, json) in files.iter().chain([&("model.json", model.clone())]) {
        fs::write(folder.path().join(name), json.to_string()).unwrap();
    }
    Model::load(folder.path().join("model.json"))
}

fn saver(block: &Value) -> Value {
    json!({
        "parameters": { "r": 0.01, "w": 1, "beta": 0.96, "eis": 1, "n_a": 40, "n_e": 3 },
        "blocks": { "savers": block }
    })
}

fn value(model: &Model, name: &str) -> f64 {
    model.steady_state().unwrap().value(name).unwrap()
}

#[test]
fn used_simple_and_solved_blocks_equal_the_same_equations_written_out() {
    let asset = json!({
        "description": "A price.",
        "defaults": { "rate": 0.05, "unread": 1 },
        "define": ["payoff = d(+1) + p(+1)", "gap = (d) - ss(d) + d(-1)^2"],
        "unknowns": { "p": 10 },
        "conditions": { "arbitrage": "(1 + rate) * p = payoff" }
    });
    let used = json!({ "parameters": { "x": 1, "y": 2 }, "horizon": 30, "blocks": {
        "first": { "use": "parts/asset.json", "with": { "d": "x - y(-1) / 4  # net" } },
        "second": { "use": "parts/asset.json", "with": { "d": "p", "rate": 0.5 },
                    "rename": { "p": "q", "payoff": "payoff_q", "gap": "gap_q", "arbitrage": "arbitrage_q" } },
        "third": { "use": "parts/swap.json", "with": { "x": "y", "y": "x" } }
    }});
    let plain = json!({ "parameters": { "x": 1, "y": 2 }, "horizon": 30,
        "define": ["d = x - y(-1) / 4", "gap = d - ss(d) + d(-1)^2", "z = y(-1) / x"],
        "unknowns": { "p": 10, "q": 10 },
        "conditions": ["1.05 * p = x(+1) - y / 4 + p(+1)", "1.5 * q = p(+1) + q(+1)"]
    });
    let files = [("parts/asset.json", asset), ("parts/swap.json", json!({ "define": ["z = x(-1) / y"] }))];
    let models = [load(&used, &files).unwrap(), load(&plain, &[]).unwrap()];
    assert!(models[0].steady_state().unwrap().value("unread").is_err());
    let [used, plain] =
        models.map(|model| respond(&model, &Shock::decaying("y", 0.1, 0.3, 2), Method::Nonlinear));
    for name in ["p", "q", "gap", "z"] {
        assert_close(name, used.path(name).unwrap(), plain.path(name).unwrap(), 1e-9);
    }
}

#[test]
fn nested_uses_compose_their_bindings_from_their_own_folders() {
    let files = [
        (
            "parts/outer.json",
            json!({ "use": "taxed.json", "with": { "tax": "2 * c" }, "rename": { "A": "B" } }),
        ),
        (
            "parts/taxed.json",
            json!({ "use": "one-asset", "with": { "w": "(1 - tax) * w" }, "defaults": { "a_max": 80 } }),
        ),
    ];
    // The model's `c` is not the household's.
    let mut nested =
        saver(&json!({ "use": "parts/outer.json", "with": { "w": 2 }, "outputs": { "M": "cash - c" } }));
    nested["parameters"]["c"] = 0.1.into();
    let nested = load(&nested, &files).unwrap();
    let direct =
        load(&saver(&json!({ "use": "one-asset", "with": { "w": 1.6, "a_max": 80 } })), &[]).unwrap();
    assert_close("assets", &[value(&nested, "B"), value(&nested, "M")], &[value(&direct, "A"); 2], 1e-9);
}

#[test]
fn a_default_is_a_parameter_unless_the_model_defines_the_name() {
    let mut file = saver(&json!({ "use": "one-asset" }));
    let mut set = load(&file, &[]).unwrap();
    set.set("transfer", 0.25).unwrap();
    file["define"] = json!(["transfer = w / 4"]);
    for model in [set, load(&file, &[]).unwrap()] {
        assert_close("budget", &[value(&model, "C") - 0.01 * value(&model, "A")], &[1.25], 1e-9);
    }
}

#[test]
fn variants_patch_and_swap_used_blocks_after_the_files_are_gone() {
    let mut file = saver(&json!({ "use": "one-asset", "with": { "transfer": 1 } }));
    file["variants"] = json!({
        "drop": { "blocks": { "savers": { "outputs": { "C": null }, "with": { "transfer": null } } } },
        "swap": { "blocks": { "savers": { "use": "parts/other.json" } } }
    });
    let other = json!({ "use": "one-asset", "outputs": { "C": "2 * c" } });
    let mut model = load(&file, &[("parts/other.json", other)]).unwrap();
    let consumption = value(&model, "C");
    model.set_variants(&["swap"]).unwrap();
    assert_close("C", &[value(&model, "C")], &[2.0 * consumption], 1e-12);
    model.set_variants(&["drop"]).unwrap();
    assert!(model.steady_state().unwrap().value("C").is_err());
    assert_eq!(value(&model, "transfer"), 0.0);
}

#[test]
fn faults_are_named_with_their_file() {
    let files = [
        ("a.json", json!({ "use": "parts/b.json" })),
        ("parts/b.json", json!({ "blocks": { "inner": { "use": "../a.json" } } })),
        ("name.json", json!({ "define": ["x = 1", "y = missing"] })),
        ("syntax.json", json!({ "define": ["x = 1 +"] })),
        ("key.json", json!({ "defin": [] })),
    ];
    let twice = json!({ "blocks": {
        "one": { "use": "one-asset" }, "two": { "use": "one-asset-hours", "rename": { "A": "A2", "C": "C2" } }
    }});
    for (block, words) in [
        (json!({ "use": "a.json" }), "a.json uses parts/b.json uses ../a.json"),
        (json!({ "use": "one-aset" }), "Did you mean `one-asset`"),
        (json!({ "use": "absent.json" }), "absent.json"),
        (json!({ "use": 3 }), "expected a string"),
        (json!({ "use": "name.json" }), "blocks.savers (name.json).define[1]"),
        (json!({ "use": "syntax.json" }), "blocks.savers (syntax.json).define[0]"),
        (json!({ "use": "key.json" }), "key.json:1:2"),
        (json!({ "use": "one-asset", "with": { "bta": 1 } }), "Did you mean `beta`"),
        (json!({ "use": "one-asset", "with": { "cash": 1 } }), "no input of the used block named `cash`"),
        (json!({ "use": "one-asset", "rename": { "K": "B" } }), "no result of the used block named `K`"),
        (json!({ "use": "one-asset", "rename": { "A": "C" } }), "would be named `C`"),
        (json!({ "define": ["x = r"], "with": { "r": 1 } }), "no `use`"),
        (twice, "different defaults for `a_max`"),
    ] {
        let message = load(&saver(&block), &files).and_then(|model| model.check()).unwrap_err().to_string();
        assert!(message.contains(words), "`{words}` is missing from: {message}");
    }
}

#[test]
fn the_command_line_lists_and_prints_the_library() {
    let folder = Folder::new();
    assert!(folder.output("models").contains("ct-diffusion"));
    let copy = folder.output("models one-asset");
    let folder =
        folder.with("mine.json", &copy).with("m.json", &saver(&json!({ "use": "mine.json" })).to_string());
    assert!(folder.output("check m.json").contains("savers"));
}

#[test]
fn rust_composes_the_same_households_as_a_file() {
    let build = |household: Household| {
        let parameters = [("r", 0.01), ("w", 1.0), ("rho", 0.03), ("eis", 1.0), ("dt", 0.5), ("n_a", 30.0)];
        let builder = parameters.into_iter().fold(Model::builder(), |all, (name, x)| all.parameter(name, x));
        builder.build(Solved::new().block("savers", household)).unwrap()
    };
    let used = Household::using("ct-diffusion").with("sd_e", 0.2).state("s", "uniform_grid(-0.5, 0.5, 5)");
    let written = Household::new()
        .state("s", "uniform_grid(-0.5, 0.5, 5)")
        .state("a", "log_grid(0, 50, n_a)")
        .guess("V", "log(exp(s) + rho * a) / rho")
        .steps(["y = r * a + exp(s)", "up = 1 / slope_up(V, a)", "down = 1 / slope_down(V, a)"])
        .steps(["c = if(not is_last(a) and up < y, up, if(not is_first(a) and down > y, down, y))"])
        .implicit("V", "rho * V = log(c) + generator(V) + (V(+1) - V) / dt")
        .drift("a", "y - c")
        .drift("s", "-0.1 * s")
        .volatility("s", "0.2 * sqrt(0.2)")
        .time_step("dt / (1 + rho * dt)")
        .welfare("end_of_step(log(c) * dt / (1 + rho * dt))", "c", "1 / (1 + rho * dt)")
        .output("B", "a");
    assert_close("B", &[value(&build(used.rename("A", "B")), "B")], &[value(&build(written), "B")], 1e-8);

    let coin = Household::new()
        .state("a", "points([0, 1])")
        .axis("side", "a")
        .probability("side", "logit(side, 1, side)")
        .moves("a", "side")
        .output("A", "a");
    assert_close("A", &[value(&build(coin), "A")], &[1.0 / (1.0 + (-1.0_f64).exp())], 1e-10);
}
