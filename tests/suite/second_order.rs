//! Second-order responses, against closed forms and nonlinear paths.

use seqspace::{Method, Model, Response, Shock, Start};

use crate::common::{Folder, assert_close, dynamics, frozen, largest, numbers, small};

/// How many times closer to the nonlinear path the second-order one is than the first-order one.
fn gain(name: &str, mut solve: impl FnMut(Method) -> Response) -> f64 {
    let exact = solve(Method::Nonlinear);
    let mut gap = |method| largest(&(&solve(method).path(name).unwrap() - &exact.path(name).unwrap()));
    gap(Method::Linear) / gap(Method::SecondOrder)
}

#[test]
fn on_rbc_the_errors_fall_as_the_square_and_the_cube() {
    let model = Model::bundled("rbc").unwrap();
    let comparison =
        dynamics(&model, 100).compare(&model.shock("tfp").unwrap(), &[0.5, 2.0, -0.5, -2.0]).unwrap();
    for name in model.reported() {
        let orders =
            [Method::Linear, Method::SecondOrder].map(|it| comparison.order(it, name).unwrap().unwrap());
        assert_close(name, &orders, &[2.0, 3.0], 0.02);
    }
    assert_eq!(comparison.order(Method::Nonlinear, "Y").unwrap(), None);
    let one_size = dynamics(&model, 100).compare(&model.shock("tfp").unwrap(), &[1.0, -1.0]).unwrap();
    assert_eq!(one_size.order(Method::Linear, "Y").unwrap(), None);
}

#[test]
fn with_households_output_is_five_times_closer() {
    for (name, shock) in [("krusell-smith", "Z=0.05*Z,rho=0.8"), ("hank-one-asset", "rstar=-0.01,rho=0.61")] {
        let model = Model::bundled(name).unwrap();
        let (mut dynamics, shock) = (dynamics(&model, 300), model.shock(shock).unwrap());
        let gain = gain("Y", |method| dynamics.response(&shock, method).unwrap());
        assert!(gain > 5.0, "{name}: {gain}");
    }
}

/// `x^2` is still at first order, and so is all that follows from it.
#[test]
fn a_quadratic_model_is_solved_exactly() {
    let text = r#"{
        "parameters": { "z": 0 },
        "define": ["square = x(-1) * x(+1)", "twice = 2 * square"],
        "unknowns": ["x", "p"],
        "conditions": ["x = 0.5 * x(-1) + z", "p = twice + 0.9 * p(+1)"],
        "identities": { "product": "twice = 2 * x(-1) * x(+1)" }
    }"#;
    let mut dynamics = dynamics(&Model::from_json(text).unwrap(), 30);
    let (start, shock) = (Start::default().initial("x", 0.3), Shock::decaying("z", 1.0, 0.5, 2));
    let [second, exact] = [Method::SecondOrder, Method::Nonlinear]
        .map(|method| dynamics.transition(&start, &shock, method).unwrap());
    assert!(largest(exact.path("p").unwrap()) > 1.0);
    exact.paths().for_each(|(name, path)| assert_close(name, second.path(name).unwrap(), path, 1e-9));
}

#[test]
fn a_false_identity_and_an_infinite_curvature_are_refused() {
    let model = |define: &str, identity: &str| {
        format!(
            r#"{{ "parameters": {{ "z": 0 }}, "define": ["{define}"], "identities": {{ "rule": "{identity}" }} }}"#
        )
    };
    let folder = Folder::new()
        .with("a.json", &model("y = z + z^2", "y = z"))
        .with("b.json", &model("y = z^1.5", "y = z^1.5"));
    for (file, word) in [("a.json", "rule"), ("b.json", "second derivative")] {
        folder.output(&format!("irf {file} --shock z=0.1"));
        folder.assert_fails(&format!("irf {file} --shock z=0.1 --method second-order"), 3, &[word]);
    }
}

/// With an error of third order, the gain doubles when the distance is halved.
#[test]
fn starts_and_permanent_changes_are_second_order_too() {
    let mut rbc = dynamics(&Model::bundled("rbc").unwrap(), 200);
    let [far, near] = [0.02, 0.01].map(|size| {
        let (start, shock) =
            (Start::default().initial("K", format!("K * (1 - {size})")), Shock::decaying("Z", size, 1.0, 3));
        gain("C", |method| rbc.transition(&start, &shock, method).unwrap())
    });
    assert!(far > 10.0 && (near / far - 2.0).abs() < 0.1, "{far}, {near}");

    // So small a change moves nobody past a grid point.
    let mut households = frozen(&small("krusell-smith", 60), 200);
    let gain = gain("K", |method| households.response(&Shock::decaying("Z", 1e-4, 1.0, 0), method).unwrap());
    assert!(gain > 20.0, "{gain}");
}

#[test]
fn the_interaction_is_the_cross_derivative() {
    let folder = Folder::new()
        .with("m.json", r#"{ "parameters": { "a": 0, "b": 0 }, "define": ["y = exp(a + 2 * b(-1))"] }"#);
    let command = "irf m.json --horizon 3 --interaction --shock a=0.1,rho=0.5";
    let json = folder.json(&format!("{command} --shock b=0.3 --method second-order"));
    assert_close("y", &numbers(&json["paths"]["y"]), &[0.0, 2.0 * 0.05 * 0.3, 0.0], 1e-14);
    folder.assert_fails(&format!("{command} --method second-order"), 2, &["exactly two"]);
    folder.assert_fails(&format!("{command} --shock b=0.3"), 2, &["--method second-order"]);
    folder.assert_fails(&format!("{command} --shock b=0.3 --initial b=1"), 2, &["--initial"]);
}

#[test]
fn welfare_under_second_order_prices_has_a_third_order_error() {
    let folder = Folder::new();
    let errors = |size: f64| {
        let welfare = |method: &str| {
            let options =
                format!("--set n_e=3 --set n_a=200 --horizon 200 --shock Z={size},rho=0.8 --method {method}");
            let json = folder.json(&format!("distribution krusell-smith {options}"));
            json["populations"][1]["groups"]["all"]["welfare"].as_f64().unwrap()
        };
        let exact = welfare("nonlinear");
        ["linear", "second-order"].map(|method| (welfare(method) - exact).abs())
    };
    let [large, small] = [0.08, 0.04].map(errors);
    assert!(large[1] < large[0] / 5.0 && small[1] < large[1] / 6.0, "{large:?}, {small:?}");
}
