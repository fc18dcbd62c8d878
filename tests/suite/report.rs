//! Household responses by input, and the HTML page. How a browser renders it is tested in `crates/python/tests`.

use ndarray::Array1;
use seqspace::{Decomposition, Dynamics, Method, Model, PlanMethod, Response, Settings, Shock, Start};

use crate::common::{Folder, assert_close, dynamics, largest, numbers, small};

const SMALL: &str = "--set n_a=40 --set n_e=3 --horizon 150";

fn solved(name: &str) -> (Model, Dynamics) {
    let model = small(name, 40);
    let dynamics = dynamics(&model, 150);
    (model, dynamics)
}

/// The names of the parts, which must sum to the response.
#[track_caller]
fn parts(response: &Response, output: &str) -> Vec<String> {
    let (split, total) = (response.decomposition(output).unwrap(), response.path(output).unwrap());
    let sum = split.parts().fold(Array1::<f64>::zeros(total.len()), |sum, (_, part)| sum + part);
    assert_close(output, &sum, total, 1e-9 * largest(total));
    let mut names: Vec<_> = split.parts().map(|(name, _)| name.to_owned()).collect();
    names.sort();
    names
}

#[test]
fn each_part_is_what_households_do_when_that_input_alone_moves() {
    let (model, mut dynamics) = solved("hank-one-asset");
    let response = dynamics.response(&model.shock("monetary").unwrap(), Method::Linear).unwrap();
    assert_eq!(parts(&response, "C"), ["Div", "Tax", "r", "w"]);
    for (input, part) in response.decomposition("C").unwrap().parts() {
        let alone = |scale: f64| {
            let shock = Shock::path(input, response.path(input).unwrap().to_vec()).scaled(scale);
            dynamics.household_response("households", &shock).unwrap().path("C").unwrap().to_owned()
        };
        assert_close(input, part, &((alone(1e-3) - alone(-1e-3)) / 2e-3), 1e-5 * largest(part));
    }
}

#[test]
fn the_remainder_is_shown_apart_and_is_of_second_order() {
    let (model, mut dynamics) = solved("krusell-smith");
    let mut remainder = |method, scale| {
        let response = dynamics.response(&model.shock("tfp").unwrap().scaled(scale), method).unwrap();
        assert_eq!(parts(&response, "C"), [Decomposition::REMAINDER, "r", "w"]);
        largest(response.decomposition("C").unwrap().part(Decomposition::REMAINDER).unwrap())
    };
    let ratio = remainder(Method::SecondOrder, 0.2) / remainder(Method::SecondOrder, 0.1);
    assert!((ratio - 4.0).abs() < 0.05, "{ratio}");
    assert!(remainder(Method::Nonlinear, 1.0) > 0.0);
}

#[test]
fn a_start_and_a_new_steady_state_are_shown_apart() {
    let (model, mut dynamics) = solved("krusell-smith");
    let steady = model.steady_state().unwrap();
    let poorer = steady.after_change([("beta", "beta - 0.001")]).unwrap();
    let start = Start::from_steady_state(&poorer);
    let response = dynamics.transition(&start, &Shock::default(), Method::Linear).unwrap();
    assert_eq!(parts(&response, "C"), [Decomposition::START, "r", "w"]);
    // On impact, it is the stationary policy weighed by the change of the distribution.
    let [now, before] = [&steady, &poorer].map(|it| it.population("households").unwrap());
    let impact = ((&before.mass() - &now.mass()) * now.array("c").unwrap()).sum();
    let found = response.decomposition("C").unwrap().part(Decomposition::START).unwrap()[0];
    assert_close("start", [&found], [&impact], 1e-9);

    let response = dynamics.response(&Shock::decaying("Z", 0.01, 1.0, 0), Method::Linear).unwrap();
    assert_eq!(parts(&response, "A"), [Decomposition::START, Decomposition::STEADY_STATE, "r", "w"]);
}

#[test]
fn a_plan_in_continuous_time_is_decomposed_around_its_own_steady_state() {
    let mut model = Model::load("davila-schaab-hank").unwrap();
    model.set("n_a", 25).unwrap();
    let mut plan = model.ramsey(&model.steady_state().unwrap(), &Settings::default().horizon(80)).unwrap();
    let response = plan.response(&model.shock("tfp").unwrap(), PlanMethod::Primal).unwrap();
    assert_eq!(parts(&response, "C"), ["A", "N", "piw", "r"]);
}

#[test]
fn irf_gives_the_parts_in_every_format() {
    let (folder, command) = (Folder::new(), format!("irf krusell-smith --shock tfp {SMALL} --decompose C"));
    let json = folder.json(&command);
    let [r, w] = ["r", "w"].map(|input| Array1::from(numbers(&json["decomposition"]["C"][input])));
    assert_close("C", &(r + w), &numbers(&json["paths"]["C"]), 1e-12);
    assert!(folder.output(&format!("{command} --format csv")).lines().next().unwrap().contains("C[w]"));
    assert!(folder.output(&command).contains("C by input of block households"));
    folder.assert_fails("irf krusell-smith --shock tfp --decompose Y", 2, &["household output", "A, C"]);
    folder.assert_fails("irf rbc --shock tfp --decompose C", 2, &["The model has none"]);
}

fn sections(page: &str) -> Vec<&str> {
    page.split("<h2>").skip(1).filter_map(|rest| rest.split('<').next()).collect()
}

#[test]
fn each_command_has_its_sections() {
    let (folder, shared) = (Folder::new(), ["Jacobians", "Hessians", "Block graph", "Settings"]);
    let households = format!("irf krusell-smith --shock tfp {SMALL}");
    let cases: [(&str, &[&str]); 6] = [
        (&households, &["Responses", "Decomposition", "Steady state", "Distribution and policies"]),
        ("steady rbc --horizon 60", &["Steady state"]),
        ("check rbc --horizon 60", &["Results", "Steady state"]),
        ("compare rbc --shock tfp --scales 1,2", &["Responses", "Comparison of methods", "Steady state"]),
        ("ramsey nk-textbook --shock cost_push --horizon 60", &["Responses", "Welfare", "Steady state"]),
        ("discretion nk-textbook --shock cost_push --horizon 60", &["Responses", "Welfare", "Steady state"]),
    ];
    for (command, own) in cases {
        assert_eq!(folder.output(&format!("{command} --out page.html")), "");
        let page = folder.read("page.html");
        let found: Vec<_> = sections(&page).into_iter().filter(|title| *title != "Warnings").collect();
        assert_eq!(found, [own, &shared].concat(), "{command}");
        assert!(!page.contains("Cannot show") && !page.contains("NaN"), "{command}");
        assert!(page.contains(&format!("seqspace {command} --out page.html")), "{command}");
    }
    folder.assert_fails("models --out models.html", 2, &["solves none"]);
}

#[test]
fn users_text_stays_text() {
    let model = r#"{
        "title": "</title><script>alert(1)</script>", "description": "<img src=x> & co",
        "parameters": { "e": 0 }, "unknowns": ["x"], "conditions": ["x = if(e < 5, 0.5 * x(-1) + e, 0) # <img>"],
        "shocks": { "<img>": { "e": { "size": 1 } } }, "horizon": 20
    }"#;
    let page = Folder::new().with("<img>.json", model).output("irf <img>.json --shock <img> --format html");
    assert!(page.contains("<h1>&lt;/title&gt;&lt;script&gt;alert(1)&lt;/script&gt;</h1>"));
    assert!(page.contains("&lt;img src=x&gt; &amp; co") && page.contains("--shock &#39;&lt;img&gt;&#39;"));
    assert!(!page.contains("<script") && !page.contains("<img") && !page.contains("e < 5"));
}

#[test]
fn a_part_that_fails_says_why_and_leaves_the_rest() {
    let folder = Folder::new();
    let page = folder.output("steady nk-textbook --set phi_pi=0.5 --format html");
    assert!(page.contains("Cannot show these Jacobians: ") && page.contains("indeterminate"));
    assert_eq!(sections(&page), ["Steady state", "Jacobians", "Hessians", "Block graph", "Settings"]);

    let shocks = "--shock tfp --shock Z=0.01,rho=0.99 --interaction --method second-order";
    let page = folder.output(&format!("irf krusell-smith {SMALL} {shocks} --format html"));
    assert!(page.contains("Cannot show the decomposition: ") && page.contains("[shock-outlasts-horizon]"));
    assert_eq!(sections(&page)[..2], ["Warnings", "Responses"]);
}
