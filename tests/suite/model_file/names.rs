//! No result depends on a name, and a name that nothing reads is not passed over in silence.

use seqspace::{Concept, Method, Model, PlanMethod, Settings, Shock, Start, Warning};
use serde_json::{Value, json};

use crate::common::{Folder, bundled_file, from_file};

/// Every key of the format, from its schema.
fn keys_of_the_format() -> Vec<String> {
    fn gather(value: &Value, keys: &mut Vec<String>) {
        keys.extend(value["properties"].as_object().into_iter().flatten().map(|(key, _)| key.clone()));
        value.as_object().into_iter().flatten().for_each(|(_, inner)| gather(inner, keys));
    }
    let mut keys = Vec::new();
    gather(&serde_json::from_str(&Model::schema()).unwrap(), &mut keys);
    keys.retain(|key| key != "$schema");
    keys.sort();
    keys.dedup();
    keys
}

#[test]
fn a_key_of_the_format_may_be_any_name() {
    // Under the variant NAME, each has `y` at 6.
    let templates = [
        r#"{ "unknowns": ["x", "y"], "conditions": { "NAME": "x = 3", "same": "y = x" },
             "variants": { "NAME": { "conditions": { "same": null, "twice": "y = 2 * x" } } } }"#,
        r#"{ "parameters": { "NAME": "1 + 2", "x": 0 }, "define": ["y = x"],
             "variants": { "NAME": { "parameters": { "x": null }, "define": ["x = NAME", "y = 2 * x"] } } }"#,
        r#"{ "parameters": { "NAME": 1 }, "define": ["y = NAME"],
             "variants": { "NAME": { "parameters": { "NAME": "2 * added", "added": 3 } } } }"#,
        r#"{ "unknowns": { "NAME": "1", "x": 1 }, "conditions": ["NAME = 3", "x = 1"],
             "variants": { "NAME": { "unknowns": { "x": null }, "conditions": ["NAME = 3"], "define": ["y = 2 * NAME"] } } }"#,
        r#"{ "define": ["y = 2 * x"], "blocks": { "NAME": { "define": ["x = 1"] } },
             "variants": { "NAME": { "parameters": { "added": 3 }, "blocks": { "NAME": { "define": ["x = added"] } } } } }"#,
        r#"{ "define": ["y = 6"], "variants": { "other": { "identities": { "gone": "y = 1" } },
             "NAME": { "identities": { "NAME": "y = 6", "gone": null } } } }"#,
    ];
    let keys = keys_of_the_format();
    assert!(
        ["use", "with", "title", "define", "blocks"].iter().all(|key| keys.iter().any(|known| known == key))
    );
    for (key, template) in keys.iter().flat_map(|key| templates.map(|template| (key, template))) {
        let text = template.replace("NAME", key);
        let solve = || {
            let mut model = Model::from_json(&text)?;
            model.set_variants(&[key])?;
            model.steady_state()?.value("y")
        };
        assert_eq!(solve().map(f64::round).map_err(|error| error.to_string()), Ok(6.0), "{text}");
    }
    let slip = r#"{ "parameters": { "use": "1" }, "define": ["y = use"], "variants": { "v": { "parameters": { "x": null } } } }"#;
    assert!(Model::from_json(slip).unwrap_err().to_string().contains("variants.v.parameters.x"));
}

#[test]
fn an_equation_that_is_only_a_comparison_is_refused() {
    for comparison in
        ["x == 2", "(x == 2)", "x != 1", "x <= 0", "x > 3 or x < 0", "not x", "x == 2 # a remark"]
    {
        let household = json!({ "states": { "a": "points([0, 1])" }, "moves": { "a": "0 * a" },
            "implicit": { "V": comparison }, "outputs": { "W": "V" } });
        for file in [
            json!({ "define": ["x = 1"], "identities": { "check": comparison } }),
            json!({ "unknowns": ["x"], "conditions": [comparison] }),
            json!({ "blocks": { "inner": { "unknowns": ["x"], "conditions": { "own": comparison } } } }),
            json!({ "define": ["y = x"], "steady_state": { "solve_for": { "x": 1 }, "so_that": [comparison] } }),
            json!({ "define": ["x = 1"], "blocks": { "people": household } }),
        ] {
            let message = from_file(&file).check().unwrap_err().to_string();
            assert!(message.contains("comparison and not an equation"), "{file}: {message}");
        }
    }
    let meant = json!({ "unknowns": ["x"], "conditions": ["x - (x > 0) - 1"], "identities": { "sign": "(x < 0) = 0" } });
    assert_eq!(from_file(&meant).steady_state().unwrap().value("x").unwrap().round(), 2.0);
}

fn with_code(warnings: &[Warning], code: &str) -> Vec<String> {
    warnings.iter().filter(|warning| warning.code() == code).map(|it| it.message().to_owned()).collect()
}

fn unread(model: &Model) -> Vec<String> {
    with_code(model.steady_state().unwrap().warnings(), "unread-parameter")
}

#[test]
fn a_parameter_is_read_wherever_a_formula_may_stand() {
    let base = json!({ "parameters": { "u": 0, "p": 0.5, "dt": 1 }, "unknowns": { "x": 0 },
        "conditions": { "rule": "ddt_back(x) = u - x" } });
    assert_eq!(unread(&from_file(&base)), ["nothing reads the parameter `p`"]);
    let planner = |key: &str, value: Value| {
        let mut planner = json!({ "objective": "-x^2", "discount": 0.9, "free": ["rule"] });
        planner[key] = value;
        planner
    };
    let readers = [
        ("define", json!(["y = ss(p)"])),
        ("identities", json!({ "same": "p * x = 0" })),
        ("unknowns", json!({ "x": { "start": 0, "upper": "p" } })),
        ("parameters", json!({ "u": "0 * q", "q": "p", "p": 0.5, "dt": 1 })),
        ("steady_state", json!({ "solve_for": { "u": 0 }, "so_that": ["x = p"] })),
        ("bounds", json!({ "x": { "upper": "p", "replaces": "rule" } })),
        ("shocks", json!({ "s": { "u": { "size": 1, "rho": "p" } } })),
        ("planner", planner("discount", json!("p"))),
        ("planner", planner("objective", json!("-(x - p)^2"))),
        ("planner", planner("marginal_consumption", json!("p"))),
        ("risk", json!({ "shocks": { "u": { "sd": "p", "nodes": 3 } } })),
        ("plot", json!({ "step": "p" })),
        ("report", json!(["p"])),
        ("variants", json!({ "other": { "define": ["y = p"] } })),
    ];
    for (key, value) in readers {
        let mut file = base.clone();
        file[key] = value;
        assert_eq!(unread(&from_file(&file)), [""; 0], "{file}");
    }
    let mut chained = base.clone();
    chained["parameters"]["q"] = "2 * p".into();
    chained["description"] = "It has p and q".into();
    let mut model = from_file(&chained);
    assert_eq!(unread(&model).len(), 2);
    model.set("u", "0 * q").unwrap();
    assert_eq!(unread(&model), [""; 0]);
}

#[test]
fn a_misspelt_or_hidden_parameter_of_households_is_named() {
    let file = |name: &str| {
        json!({ "parameters": { "r": 0.01, "w": 1, "eis": 1, "patience": 0.9, "n_a": 20, "n_e": 2, name: 0.3 },
            "blocks": { "people": { "use": "one-asset", "with": { "beta": "patience" } } } })
    };
    assert_eq!(unread(&from_file(&file("sd_e"))), [""; 0]);
    for (name, nearest) in [("sigma_e", "sd_e"), ("rho_z", "rho_e"), ("amin", "a_min"), ("EIS", "eis")] {
        let expected = format!("nothing reads the parameter `{name}`; did you mean `{nearest}`?");
        assert_eq!(unread(&from_file(&file(name))), [expected]);
    }
    // The household has a step of the first name, and `with` has bound the second.
    for name in ["cash", "beta"] {
        assert!(unread(&from_file(&file(name)))[0].contains(&format!("`{name}`")));
    }
}

#[test]
fn every_command_warns_of_an_unread_parameter_unless_its_request_reads_it() {
    let mut file = bundled_file("nk-textbook");
    file["parameters"]["spare"] = 0.01.into();
    let folder = Folder::new().with("m.json", &file.to_string()).with("d.csv", "pi\n0.01\n");
    let count = |call: &str| folder.run(call).stderr.matches("`spare`").count();
    for command in ["irf", "compare", "ramsey", "ramsey --efficiency", "discretion", "rules", "moments"] {
        assert_eq!(count(&format!("{command} m.json --shock u=0.01")), 1, "{command}");
        assert_eq!(count(&format!("{command} m.json --shock u=spare")), 0, "{command}");
    }
    for command in [
        "check",
        "steady",
        "jacobian --inputs u",
        "hessian --inputs u --horizon 3",
        "likelihood --data d.csv",
    ] {
        assert_eq!(count(&format!("{command} m.json")), 1, "{command}");
    }
}

#[test]
fn no_bundled_model_has_an_unread_parameter() {
    for name in Model::bundled_names() {
        let mut model = Model::bundled(name).unwrap();
        // The warning does not depend on the size of a grid.
        for (size, few) in [("n_e", 3), ("n_a", 60), ("n_b", 10)] {
            model.set(size, few).ok();
        }
        let steady = model.steady_state().or_else(|_| Model::bundled(name)?.steady_state()).unwrap();
        assert_eq!(with_code(steady.warnings(), "unread-parameter"), [""; 0], "{name}");
    }
}

#[test]
fn every_policy_warns_of_a_derived_parameter_as_a_response_does() {
    let mut model = Model::bundled("nk-textbook").unwrap();
    model.set("x_star", 0.05).unwrap();
    let steady = model.steady_state().unwrap();
    let settings = Settings::default();
    let derived = |warnings: &[Warning]| with_code(warnings, "derived-parameter");
    let mut plan = model.ramsey(&steady, &settings).unwrap();
    let mut discretion = model.discretion(&steady, Concept::PathAsGiven, &settings).unwrap();
    let mut efficiency = model.efficiency(&steady, 1.0, &settings).unwrap();
    for (input, count) in [("kappa", 1), ("u", 0)] {
        let shock = Shock::decaying(input, 0.01, 0.5, 0);
        let expected =
            derived(steady.dynamics(50).unwrap().response(&shock, Method::Linear).unwrap().warnings());
        assert_eq!(expected.len(), count);
        let responses = [
            plan.response(&shock, PlanMethod::Primal),
            plan.response(&shock, PlanMethod::Dual),
            plan.response(&shock, PlanMethod::Nonlinear),
            plan.under_rule(&Start::default(), &shock, Method::Linear),
            discretion.response(&shock, Method::Linear),
            efficiency.response(&shock, Method::Linear),
        ];
        for response in responses {
            assert_eq!(derived(response.unwrap().warnings()), expected);
        }
        let ranking = model.rank_policies(&steady, &[shock], &[], None, Method::Linear, &settings).unwrap();
        assert_eq!(derived(ranking.warnings()), expected);
    }
    let start = Start::from_steady_state(&plan.steady_state().after_change([("kappa", 0.2)]).unwrap());
    let response = plan.transition(&start, &Shock::default(), PlanMethod::Primal).unwrap();
    assert_eq!(derived(response.warnings()).len(), 1);
}
