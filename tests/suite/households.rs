//! The library's households, types, chains and time derivatives, each against an independent answer.

use seqspace::{Method, Model, Shock};
use serde_json::{Value, json};

use crate::common::{assert_close, bundled_file, from_file, largest, respond};

mod jumps;
mod stationary;

/// One household block at given prices.
fn alone(household: &Value) -> Model {
    from_file(&json!({
        "parameters": {
            "r": 0.01, "w": 1, "eis": 1, "beta": 0.975, "rho": 0.04, "dt": 0.5, "frisch": 0.5, "vphi": 1,
            "benefit": 0.3, "effort": 0.6, "taste": 0.05, "find": 0.4, "n_a": 60, "n_e": 3
        },
        "horizon": 40,
        "blocks": { "households": household }
    }))
}

#[test]
fn library_households_keep_their_budgets_and_have_the_value_that_they_maximise() {
    // Each with its income, and the mean value from its own Bellman equation or from its mean utility.
    let utility = "if(eis == 1, log(c), -1 / c)";
    for (name, income, value) in [
        ("one-asset", "e", format!("{utility} / (1 - beta)")),
        ("one-asset-hours", "e * n", format!("({utility} - n^3 / 3) / (1 - beta)")),
        ("work-choice", "if(work, e, benefit)", "V".to_owned()),
        ("ct-one-asset", "e", "V".to_owned()),
        ("ct-diffusion", "e", "V".to_owned()),
    ] {
        for eis in [1.0, 0.5] {
            let mut model = alone(&json!({ "use": name, "outputs": { "Y": income, "U": value } }));
            model.set("eis", eis).unwrap();
            let steady = model.steady_state().unwrap();
            let [assets, consumption, income, value] = ["A", "C", "Y", "U"].map(|x| steady.value(x).unwrap());
            assert!(assets > 0.01, "{name}");
            let welfare = steady.population("households").unwrap().welfare().unwrap();
            assert_close(name, &[consumption, welfare], &[0.01 * assets + income, value], 1e-7);
        }
    }
}

#[test]
fn continuous_time_households_keep_their_budget_along_a_path() {
    for name in ["ct-one-asset", "ct-diffusion"] {
        let model = from_file(&json!({
            "parameters": { "r": 0.02, "w": 1, "eis": 0.5, "rho": 0.04, "dt": 0.5, "n_a": 40, "n_e": 5 },
            "horizon": 30,
            "blocks": { "households": { "use": name } },
            "define": ["saved = ddt_back(A)", "left = r * A + w * NE - C"]
        }));
        let response = respond(&model, &Shock::decaying("w", 0.05, 0.6, 2), Method::Nonlinear);
        assert!(largest(response.path("saved").unwrap()) > 1e-3);
        assert_close(name, response.path("saved").unwrap(), response.path("left").unwrap(), 1e-9);
    }
}

#[test]
fn time_derivatives_give_the_implicit_euler_schemes() {
    let model = from_file(&json!({
        "parameters": { "dt": 0.25, "u": 0 },
        "horizon": 20,
        "unknowns": { "x": 0, "p": 0 },
        "conditions": ["ddt_back(x) = u - 2 * x", "ddt(3 * p) = 6 * p - 3 * u"]
    }));
    // Both solve 1.5 y = 0.25 u + its neighbour, from a blip at date 8: x after it and p before it.
    let decay = |distance: i32| if distance < 0 { 0.0 } else { 0.25 / 1.5_f64.powi(distance + 1) };
    for method in [Method::Linear, Method::Nonlinear] {
        let response = respond(&model, &Shock::decaying("u", 1.0, 0.0, 8), method);
        for (name, direction) in [("x", 1), ("p", -1)] {
            let expected: Vec<f64> = (0..20).map(|date| decay(direction * (date - 8))).collect();
            assert_close(name, response.path(name).unwrap(), &expected, 1e-12);
        }
    }
}

/// The bundled economy of types, with other blocks in place of its households.
fn economy(blocks: &Value) -> Model {
    let mut file = bundled_file("patience-types");
    file["plot"] = json!({});
    file["variants"] = json!({ "test": { "parameters": { "n_a": 60, "n_e": 3, "impatient_share": 0.3 }, "blocks": blocks, "report": [] } });
    let mut model = from_file(&file);
    model.set_variants(&["test"]).unwrap();
    model
}

fn assert_same_economy(models: &[Model; 2], names: &[&str]) {
    let steady = models.each_ref().map(|model| model.steady_state().unwrap());
    for name in names.iter().chain(&["beta_high"]) {
        assert_close(name, &[steady[0].value(name).unwrap()], &[steady[1].value(name).unwrap()], 1e-8);
    }
    let mut dynamics = steady.map(|steady| steady.dynamics(300).unwrap());
    for method in [Method::Linear, Method::Nonlinear] {
        let shock = Shock::decaying("Z", 0.01, 0.8, 0);
        let [first, second] = dynamics.each_mut().map(|dynamics| dynamics.response(&shock, method).unwrap());
        for name in names {
            let path = first.path(name).unwrap();
            assert_close(name, path, second.path(name).unwrap(), 1e-8);
            assert!(path[280].abs() < 1e-3 * largest(path), "{name} does not return");
        }
    }
}

#[test]
fn identical_types_give_the_one_type_answer() {
    let mut types = economy(&json!({}));
    types.set("beta_gap", 0).unwrap();
    let one = json!({ "households": null, "one": { "use": "one-asset", "with": { "beta": "beta_high" } } });
    assert_same_economy(&[types, economy(&one)], &["K", "C"]);
}

#[test]
fn distinct_types_equal_two_blocks_and_each_returns_to_its_own_steady_state() {
    let group = |name: &str, beta: &str| {
        let rename = json!({ "A": format!("A_{name}"), "C": format!("C_{name}") });
        json!({ "use": "one-asset", "with": { "beta": beta }, "rename": rename })
    };
    let two = json!({
        "households": null,
        "patient": group("patient", "beta_high"),
        "impatient": group("impatient", "beta_high - beta_gap"),
        "totals": { "define": ["A = 0.3 * A_impatient + 0.7 * A_patient", "C = 0.3 * C_impatient + 0.7 * C_patient"] }
    });
    assert_same_economy(&[economy(&json!({})), economy(&two)], &["K", "C_patient", "C_impatient"]);
}

#[test]
fn two_chains_with_a_moving_job_finding_rate_match_one_joint_chain_and_brute_force() {
    let steps = |income: &str| {
        json!([
            format!("cash = (1 + r) * a + w * {income}"),
            "saving = max(interp(cash, 1 / (beta * expect(Va(+1))) + a, a), 0)",
            "c = cash - saving",
            "Va = (1 + r) / c"
        ])
    };
    let two = alone(
        &json!({ "use": "one-asset", "steps": steps("e * job"), "outputs": { "N": "job == 1" }, "states": {
            "e": "markov([0.5, 1.5], [[0.8, 0.2], [0.2, 0.8]])",
            "job": "markov([0.2, 1], [[1 - find, find], [0.1, 0.9]])"
        }}),
    );
    let joint = "markov([0.1, 0.3, 0.5, 1.5], [
        [0.8 * (1 - find), 0.2 * (1 - find), 0.8 * find, 0.2 * find],
        [0.2 * (1 - find), 0.8 * (1 - find), 0.2 * find, 0.8 * find],
        [0.08, 0.02, 0.72, 0.18], [0.02, 0.08, 0.18, 0.72]])";
    let one = alone(&json!({ "use": "one-asset", "states": { "e": joint } }));
    let shock = Shock::decaying("find", -0.1, 0.5, 0);
    let [apart, together] = [&two, &one].map(|model| respond(model, &shock, Method::Nonlinear));
    assert_close("A", apart.path("A").unwrap(), together.path("A").unwrap(), 1e-9);

    let mut employed = vec![0.8];
    for date in 0..39 {
        let last = employed[date as usize];
        employed.push(0.9 * last + (0.4 - 0.1 * 0.5_f64.powi(date)) * (1.0 - last));
    }
    assert_close("N", &(&apart.path("N").unwrap() + 0.8), &employed, 1e-10);

    let mut dynamics = two.steady_state().unwrap().dynamics(10).unwrap();
    let jacobians = dynamics.block_jacobians("households", &["find"], &["A"]).unwrap();
    for date in 0..10 {
        let [up, down] = [1e-6, -1e-6].map(|size| {
            dynamics.household_response("households", &Shock::decaying("find", size, 0.0, date)).unwrap()
        });
        let difference = (&up.path("A").unwrap() - &down.path("A").unwrap()) / 2e-6;
        assert_close("dA/dfind", jacobians.matrix("A", "find").unwrap().column(date), &difference, 1e-6);
    }
}

/// Values by skill and assets, from trying every point of `grid` as saving: no first-order condition.
fn value_iteration(grid: &[f64], beta: f64, taste: f64) -> [Vec<f64>; 2] {
    // The utility of each saving, by income (the benefit, then each wage) and assets.
    let utility = [0.3, 0.6, 1.4].map(|income| {
        let of_saving = |cash: f64| grid.iter().take_while(|&&a| a < cash).map(|a| (cash - a).ln()).collect();
        grid.iter().map(|a| of_saving(1.01 * a + income)).collect::<Vec<Vec<f64>>>()
    });
    let mut values = [vec![0.0; grid.len()], vec![0.0; grid.len()]];
    for _ in 0..130 {
        values = [0, 1].map(|skill| {
            let pairs = values[skill].iter().zip(&values[1 - skill]);
            let later: Vec<f64> = pairs.map(|(same, other)| beta * (0.9 * same + 0.1 * other)).collect();
            let best = |now: &[f64]| now.iter().zip(&later).map(|(u, v)| u + v).fold(f64::MIN, f64::max);
            let value = |(idle, work): (&Vec<f64>, &Vec<f64>)| {
                let (idle, work) = (best(idle), best(work) - 0.6);
                idle.max(work) + taste * (-(idle - work).abs() / taste).exp().ln_1p()
            };
            utility[0].iter().zip(&utility[1 + skill]).map(value).collect()
        });
    }
    values
}

#[test]
fn the_work_choice_matches_value_iteration_where_the_value_is_not_concave() {
    let (beta, taste, points) = (0.9, 0.01, 801);
    let model = alone(&json!({ "use": "work-choice", "with": { "beta": beta, "taste": taste }, "states": {
        "e": "markov([0.6, 1.4], [[0.9, 0.1], [0.1, 0.9]])", "a": format!("uniform_grid(0, 8, {points})")
    }}));
    let population = model.steady_state().unwrap().population("households").unwrap();
    let knots = population.array("c_endo + a").unwrap();
    let knots: Vec<f64> = knots.iter().copied().collect();
    assert!(knots.chunks(points).any(|row| !row.is_sorted()), "the envelope has nothing to do");
    let limit_wins = population.array("at_limit and a_free > 0").unwrap();
    assert!(limit_wins.sum() > 0.0, "the limit never beats an interior optimum");

    let grid: Vec<f64> = (0..points).map(|point| point as f64 / 100.0).collect();
    let expected = value_iteration(&grid, beta, taste).concat();
    // Saving in steps of 0.01 loses up to u'' * 0.005^2 / 2, about 1e-4, in each of about ten periods.
    assert_close("V", &population.array("V").unwrap(), &expected, 1e-3);
}

#[test]
fn inputs_share_a_sweep_only_if_they_act_through_one_formula_alone() {
    for (points, direct) in [(1, 0.0), (1, 1.0), (3, 0.0), (3, 1.0)] {
        let household = json!({
            "states": { "e": format!("rouwenhorst(0.9, 0.5, {points})") },
            "axes": { "k": "log_grid(0, 1, 2)" },
            "outputs": { "S": format!("sum((r + 2 * w) * k, k) + {direct} * r") }
        });
        let mut dynamics = alone(&household).steady_state().unwrap().dynamics(2).unwrap();
        let jacobians = dynamics.block_jacobians("households", &["r", "w"], &["S"]).unwrap();
        let slopes = ["r", "w"].map(|input| jacobians.matrix("S", input).unwrap()[[0, 0]]);
        assert_close("slopes", &slopes, &[1.0 + direct, 2.0], 1e-12);
    }
}
