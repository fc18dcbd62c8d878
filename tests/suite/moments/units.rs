//! Moments, the likelihood, their tables and plots in any units, and data in levels.

use ndarray::Array2;
use seqspace::{Data, Dynamics, Method, Model, PlotOptions, Shock, Units};
use serde_json::json;

use crate::common::{Folder, assert_close, dynamics, from_file, small};

const NAMES: [&str; 6] = ["x", "pi", "i", "Y", "still", "rule"];

/// The textbook model. The first four of [`NAMES`], and then the two shocks, are multiplied by their `units`. The rule
/// offsets `rn`, which so moves only `i`.
fn textbook(units: [f64; 6]) -> Model {
    let [x, pi, i, y, u, rn] = units;
    from_file(&json!({
        "parameters": { "per_x": x, "per_pi": pi, "per_i": i, "per_Y": y, "per_u": u, "per_rn": rn, "u": 0, "rn": 0 },
        "unknowns": { "x": "per_x", "pi": "per_pi", "i": "per_i" },
        "define": ["Y = per_Y * exp(x / per_x)", "still = 0.3 * Y + 0.7 * Y - per_Y * (1 + x / per_x)"],
        "conditions": {
            "euler": "x = x(+1) - per_x * (i / per_i - pi(+1) / per_pi - rn / per_rn) / 3",
            "phillips": "pi = 0.99 * pi(+1) + per_pi * (0.1 * x / per_x + u / per_u)",
            "rule": "i = per_i * (0.1 * rn / per_rn + 1.5 * pi / per_pi + 0.9 * rn / per_rn)"
        }
    }))
}

fn shocks(units: [f64; 6]) -> [Shock; 2] {
    [Shock::decaying("u", 0.01 * units[4], 0.5, 0), Shock::decaying("rn", 0.01 * units[5], 0.8, 0)]
}

/// Each unit is 1e-12, 1 or 1e12, times a number that rounds.
fn random_units() -> impl Iterator<Item = [f64; 6]> {
    let mut random = fastrand::Rng::with_seed(3);
    (0..40).map(move |_| [(); 6].map(|()| (1.0 + random.f64()) * 10_f64.powi(12 * random.i32(-1..=1))))
}

#[test]
fn moments_have_their_closed_form_in_any_units() {
    let x_per_pi = -(1.5 - 0.5) / (3.0 * (1.0 - 0.5));
    let pi = 0.01 / (1.0 - 0.99 * 0.5 - 0.1 * x_per_pi) / 0.75_f64.sqrt();
    let i = f64::hypot(1.5 * pi, 0.01 / 0.6);
    for units in random_units() {
        let mut dynamics = dynamics(&textbook(units), 100);
        let moments = dynamics.moments(&shocks(units), &NAMES, 1).unwrap();
        let sds: Vec<f64> = (0..4).map(|at| moments.sd(NAMES[at]).unwrap() / units[at]).collect();
        assert_close(&format!("{units:?}"), &sds, &[-x_per_pi * pi, pi, i, -x_per_pi * pi], 1e-11);
        assert_eq!(["still", "rule"].map(|name| moments.sd(name).unwrap()), [0.0; 2], "{units:?}");
        let demand_alone = dynamics.moments(&shocks(units)[1..], &NAMES, 1).unwrap();
        let moves = NAMES.map(|name| demand_alone.sd(name).unwrap() > 0.0);
        assert_eq!(moves, [false, false, true, false, false, false], "{units:?}");
    }
}

#[test]
fn the_likelihood_changes_only_by_the_jacobian_of_the_units() {
    for missing in [99, 4] {
        let fit = |units: [f64; 6]| {
            let value = |(date, series): (usize, usize)| {
                let is_missing = date == missing && series == 0;
                if is_missing {
                    f64::NAN
                } else {
                    0.02 * units[2 + series] * ((date * date + series) as f64).sin()
                }
            };
            let values = Array2::from_shape_fn((20, 2), value);
            let jacobian: f64 = values
                .indexed_iter()
                .filter(|(_, it)| !it.is_nan())
                .map(|((_, at), _)| units[2 + at].ln())
                .sum();
            let data = Data::new(&["i", "Y"], values).unwrap();
            let errors = [("i", 0.001 * units[2])];
            let found =
                dynamics(&textbook(units), 100).log_likelihood(&shocks(units), &data, &errors).unwrap();
            assert_eq!(found.warnings(), []);
            found.value() + jacobian
        };
        let expected = fit([1.0; 6]);
        for units in random_units() {
            assert_close(&format!("{units:?}"), &[fit(units)], &[expected], 1e-7);
        }
    }
}

#[test]
fn kept_jacobians_and_households_serve_any_units() {
    let mut file = crate::common::bundled_file("krusell-smith");
    file["blocks"]["units"] =
        json!({ "define": ["tiny = 1e-12 * C", "huge = 1e12 * C", "excess = 1e12 * (A - K)"] });
    let mut model = from_file(&file);
    model.set("n_a", 40).unwrap();
    model.set("n_e", 3).unwrap();
    let mut dynamics = dynamics(&model, 200);
    for size in [1e-14, 1e-2, 1e10].repeat(2) {
        let shock = [Shock::decaying("Z", size, 0.5, 0)];
        let moments = dynamics.moments(&shock, &["C", "tiny", "huge", "excess"], 0).unwrap();
        let shares =
            ["tiny", "huge", "excess"].map(|name| moments.sd(name).unwrap() / moments.sd("C").unwrap());
        assert_close("shares", &[shares[0] * 1e12, shares[1] / 1e12], &[1.0; 2], 1e-9);
        assert_eq!(shares[2], 0.0);
    }
    assert!(dynamics.timings().any(|(stage, _)| stage == "jacobians"));
}

#[test]
fn bonds_that_only_walras_law_holds_at_zero_do_not_move() {
    let model = Model::bundled("davila-schaab-hank").unwrap();
    let moments = dynamics(&model, 320).moments(&[model.shock("tfp").unwrap()], &["B", "C"], 0).unwrap();
    assert!(moments.sd("B").unwrap() == 0.0 && moments.sd("C").unwrap() > 0.0);
    let fixed_supply = dynamics(&small("hank-one-asset", 40), 120)
        .moments(&[Shock::decaying("Z", 0.01, 0.5, 0)], &["A"], 0)
        .unwrap();
    assert_eq!(fixed_supply.sd("A").unwrap(), 0.0);
}

#[test]
fn a_table_keeps_the_digits_of_a_small_number_beside_a_large_one() {
    let model = r#"{ "parameters": { "u": 0 }, "define": ["dollars = 2e13 * u", "rate = 0.12345 * u"] }"#;
    let table = Folder::new().with("m.json", model).output("moments m.json --shock u=0.01");
    assert!(table.contains("0.0012345") && table.contains("2.000e11"), "{table}");
}

#[test]
fn a_plot_in_per_cent_is_the_same_in_any_units() {
    let heights = |units: [f64; 6]| {
        let model = textbook(units);
        let steady = model.steady_state().unwrap();
        let shock = shocks(units).into_iter().sum();
        let response = steady.dynamics(100).unwrap().response(&shock, Method::Linear).unwrap();
        let options = PlotOptions::default().variables(["Y", "i", "still"]).units(Units::Percent);
        let figure = model.figure(&steady, &[("linear", &response)], &options).unwrap();
        let labels: Vec<&str> = figure.panels.iter().map(|panel| panel.y_label.as_str()).collect();
        assert_eq!(labels, ["% of steady state", "deviation in levels", "deviation in levels"], "{units:?}");
        figure.panels[0].lines[0].y.clone()
    };
    let expected = heights([1.0; 6]);
    for units in random_units() {
        assert_close(&format!("{units:?}"), &heights(units), &expected, 1e-9);
    }
}

#[test]
fn the_best_steady_state_is_found_in_any_units() {
    for (unit, start) in [(1e-12, 1.0), (1.0, 1.0), (1e12, 1.0), (1.0, 1e-15), (1.0, 0.0)] {
        let file = json!({ "parameters": { "p": start * unit, "unit": unit }, "define": ["W = log(1 + p / unit) - p / unit / 3"] });
        let best = from_file(&file).steady_state().unwrap().maximise("1 + W", &["p"]).unwrap();
        assert_close(&format!("{unit}"), &[best.value("p").unwrap() / unit], &[2.0], 1e-5);
    }
}

/// An AR(1) with a standard deviation of `unit`, around `level` of those.
fn around(level: f64, rho: f64, unit: f64) -> (Dynamics, [Shock; 1]) {
    let file = json!({ "parameters": { "u": 0, "rho": rho, "level": level * unit }, "unknowns": { "z": 0 },
        "conditions": ["z = rho * z(-1) + u"], "define": ["x = level + z"] });
    (dynamics(&from_file(&file), 300), [Shock::decaying("u", unit * (1.0 - rho * rho).sqrt(), 0.0, 0)])
}

#[test]
fn data_in_levels_are_told_by_the_odds_of_their_mean() {
    let is_in_levels = |(dynamics, shocks): &mut (Dynamics, [Shock; 1]), values: Vec<f64>| {
        let data = Data::new(&["x"], Array2::from_shape_vec((values.len(), 1), values).unwrap()).unwrap();
        let found = dynamics.log_likelihood(shocks, &data, &[]).unwrap();
        found.warnings().iter().any(|warning| warning.message().contains("seems to be in levels"))
    };
    for (level, rho, unit, every) in [(1.0, 0.0, 1.0, 1), (-2.0, 0.8, 1e-12, 1), (3.0, 0.9, 1e12, 3)] {
        let dates: Vec<i32> = (0..100).step_by(every).collect();
        let pairs = dates.iter().flat_map(|a| dates.iter().map(move |b| f64::powi(rho, (a - b).abs())));
        let variance = pairs.sum::<f64>() / (dates.len() * dates.len()) as f64;
        // The mean at which the two normal densities stand at 1000 to 1.
        let edge = 0.5 * level + variance * 1000_f64.ln() / level;
        let mut economy = around(level, rho, unit);
        for (share, expected) in [(0.999, false), (1.001, true)] {
            let value = |date| if dates.contains(&date) { share * edge * unit } else { f64::NAN };
            assert_eq!(is_in_levels(&mut economy, (0..100).map(value).collect()), expected, "{level}");
        }
    }
    let mut economy = around(2.0, 0.8, 1.0);
    for seed in 0..100 {
        let sample = economy.0.simulate(&economy.1, &["x"], 400, seed).unwrap().path("x").unwrap().to_owned();
        assert!(
            !is_in_levels(&mut economy, sample.to_vec())
                && is_in_levels(&mut economy, (sample + 2.0).to_vec())
        );
    }
}
