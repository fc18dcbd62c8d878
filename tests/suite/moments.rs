//! Moments, simulation and the likelihood, against closed forms and a Kalman filter.

mod units;

use std::f64::consts::TAU;

use ndarray::{Array2, array};
use seqspace::{Data, Dynamics, Model, Settings, Shock};

use crate::common::{Folder, assert_close, dynamics, numbers, small};

/// `x` is an AR(1) in `u`, `y` is `x` a date later plus `v`, and `level` sums `u`.
const SERIES: &str = r#"{
  "parameters": { "a": 0.9, "u": 0, "v": 0 },
  "define": ["y = x(-1) + v"],
  "unknowns": { "x": 0 },
  "conditions": { "law": "x = a * x(-1) + u" },
  "shocks": { "first": { "u": { "size": 2 } }, "second": { "v": { "size": 1 } } },
  "variants": {
    "walk": {
      "unknowns": { "level": 0 },
      "conditions": { "sum": "level = level(-1) + u" },
      "steady_state": { "skip": ["sum"], "so_that": ["level = 0"] }
    }
  },
  "report": ["x", "y"]
}"#;

fn series(a: f64) -> Dynamics {
    let mut model = Model::from_json(SERIES).unwrap();
    model.set("a", a).unwrap();
    model.dynamics(&model.steady_state().unwrap(), &Settings::default()).unwrap()
}

fn shocks() -> [Shock; 2] {
    [Shock::decaying("u", 2.0, 0.0, 0), Shock::decaying("v", 1.0, 0.0, 0)]
}

fn small_households(horizon: usize) -> Dynamics {
    dynamics(&small("hank-one-asset", 40), horizon)
}

#[test]
fn an_autoregression_has_its_closed_form_even_when_it_outlasts_the_horizon() {
    for a in [-0.5, 0.0, 0.9, 0.998] {
        let moments = series(a).moments(&shocks(), &["x", "y", "law"], 2).unwrap();
        let own = 4.0 / (1.0 - a * a);
        for (first, second, expected) in [
            ("x", "x", [own, a * own, a * a * own]),
            ("x", "y", [a * own, own, a * own]),
            ("y", "x", [a * own, a * a * own, a * a * a * own]),
            ("law", "x", [0.0; 3]),
        ] {
            assert_close(first, moments.autocovariance(first, second).unwrap(), &expected, 1e-10 * own);
        }
        let shares = [1.0, 0.0, own / (own + 1.0), 1.0 / (own + 1.0), 0.0, 0.0];
        assert_close("shares", moments.variance_decomposition(), &shares, 1e-12);
        assert_eq!(moments.warnings(), []);
    }
}

/// The log-likelihood of `x` seen with an error of this variance.
fn kalman(a: f64, noise: f64, values: &[f64]) -> f64 {
    let (mut mean, mut variance, mut sum) = (0.0, 4.0 / (1.0 - a * a), 0.0);
    for value in values {
        if !value.is_nan() {
            let (error, total) = (value - mean, variance + noise);
            sum -= 0.5 * ((TAU * total).ln() + error * error / total);
            (mean, variance) = (mean + variance / total * error, variance * noise / total);
        }
        (mean, variance) = (a * mean, a * a * variance + 4.0);
    }
    sum
}

#[test]
fn the_likelihood_is_the_kalman_filters_with_or_without_gaps() {
    for (a, sd, every) in [(0.9, 0.0, 999), (0.99, 0.7, 999), (0.9, 0.0, 3), (-0.6, 1.5, 7)] {
        let value =
            |t: usize| if (t + 1).is_multiple_of(every) { f64::NAN } else { 3.0 * ((t * t) as f64).sin() };
        let values = Array2::from_shape_fn((130, 1), |(t, _)| value(t));
        let expected = kalman(a, sd * sd, values.as_slice().unwrap());
        let data = Data::new(&["x"], values).unwrap();
        let found = series(a).log_likelihood(&shocks(), &data, &[("x", sd)]).unwrap();
        assert_close("log-likelihood", &[found.value()], &[expected], 1e-8);
    }
}

#[test]
fn simulations_repeat_obey_the_model_and_start_stationary() {
    let mut dynamics = series(0.9);
    let mut draw = |periods, seed| dynamics.simulate(&shocks()[..1], &["x", "y"], periods, seed).unwrap();
    let (long, short) = (draw(50, 1), draw(20, 1));
    let x = long.path("x").unwrap().to_vec();
    assert_close("a prefix", short.path("x").unwrap(), &x[..20], 1e-12);
    assert_close("the lag", long.path("y").unwrap().iter().skip(1), &x[..49], 1e-12);
    let variance = (0..300).map(|seed| draw(1, seed).path("x").unwrap()[0].powi(2)).sum::<f64>() / 300.0;
    // Three standard errors.
    assert_close("variance at date 0", &[variance * 0.19 / 4.0], &[1.0], 3.0 * (2.0_f64 / 300.0).sqrt());
}

/// The peak of a parabola through three points, and its standard error.
fn peak(at: f64, step: f64, mut value: impl FnMut(f64) -> f64) -> (f64, f64) {
    let [below, here, above] = [at - step, at, at + step].map(&mut value);
    let bend = (2.0 * here - below - above) / (step * step);
    (at + (above - below) / (2.0 * step * bend), bend.sqrt().recip())
}

#[test]
fn simulated_data_give_back_their_shock_and_policy_parameters() {
    let (mut dynamics, truth, names) = (small_households(120), [0.0025, 0.6, 0.8, 1.5], ["Y", "pi"]);
    let shocks =
        |at: [f64; 4]| [Shock::decaying("rstar", at[0], at[1], 0), Shock::decaying("Z", 0.01, at[2], 0)];
    let sample = dynamics.simulate(&shocks(truth), &names, 1000, 7).unwrap();
    let values = Array2::from_shape_fn((1000, 2), |(t, i)| sample.path(names[i]).unwrap()[t]);
    let data = Data::new(&names, values).unwrap();
    for (which, true_value) in truth.into_iter().enumerate() {
        let mut value = |trial| {
            let mut at = truth;
            at[which] = trial;
            let mut moved = (which == 3).then(|| dynamics.with_parameters(&[("phi", trial)]).unwrap());
            moved.as_mut().unwrap_or(&mut dynamics).log_likelihood(&shocks(at), &data, &[]).unwrap().value()
        };
        let start = (0.92 * true_value, 0.0);
        let (found, error) = (0..5).fold(start, |(at, _), _| peak(at, 1e-3 * at, &mut value));
        assert!(error < 0.05 * true_value, "parameter {which} is hardly identified: {error}");
        assert_close("estimate", &[found], &[true_value], 3.0 * error);
    }
}

#[test]
fn kept_jacobians_give_what_a_solve_does() {
    let (mut used, outputs) = (small_households(120), ["Y", "Z", "phi", "asset_mkt", "goods_mkt", "r"]);
    for rho in [0.1, 0.5, 0.9, 0.3, 0.7, -0.4, 0.0, 0.95] {
        let both = Shock::decaying("Z", 0.01, rho, 0) + Shock::decaying("rstar", 0.001, 0.5, 3);
        let shocks = [both, Shock::path("rstar", [0.002, -0.001])];
        let mut fresh = used.with_parameters(&[]).unwrap();
        let [found, expected] = [&mut used, &mut fresh].map(|it| it.moments(&shocks, &outputs, 3).unwrap());
        assert_close("covariances", found.autocovariances(), expected.autocovariances(), 1e-14);
        assert_eq!(found.sd("goods_mkt").unwrap(), 0.0);
        assert_eq!(found.warnings().iter().any(|it| it.code() == "shock-outlasts-horizon"), rho == 0.95);
    }
    assert!(used.timings().any(|(stage, _)| stage == "jacobians"));
}

#[test]
fn a_response_that_outlasts_a_fixed_horizon_is_a_warning_then_an_error() {
    let mut dynamics = small_households(40);
    let mut moments = |rho| dynamics.moments(&[Shock::decaying("Z", 0.01, rho, 0)], &["Y"], 0);
    assert!(moments(0.9).unwrap().warnings().iter().any(|it| it.code() == "response-outlasts-horizon"));
    assert!(moments(0.99).unwrap_err().to_string().contains("`Y` has not died out"));
}

#[test]
fn data_in_memory_are_checked() {
    let message = |names: &[&str], values| Data::new(names, values).unwrap_err().to_string();
    assert!(message(&["x"], array![[1.0, 2.0]]).contains("1 names for 2 columns"));
    assert!(message(&["x", "x"], array![[1.0, 2.0]]).contains("two series"));
    assert!(message(&["x"], array![[1.0], [f64::INFINITY]]).contains("infinite at date 1"));
    assert!(message(&["x"], array![[f64::NAN]]).contains("no observation"));
}

#[test]
fn the_commands_report_moments_and_read_their_own_simulation() {
    let folder = Folder::new().with("m.json", SERIES);
    let found = folder.json("moments m.json --set a=0.6 --lags 1");
    assert_close("x then y", &numbers(&found["autocovariances"]["x"]["y"]), &[3.75, 6.25], 1e-12);
    let scalars = [&found["sd"]["x"], &found["variance_decomposition"]["y"]["second"]];
    assert_close("scalars", &scalars.map(|it| it.as_f64().unwrap()), &[2.5, 1.0 / 7.25], 1e-12);
    assert!(folder.output("moments m.json --set a=0.6").contains("13.8%"));

    folder.output("moments m.json --outputs x --simulate 30 --seed 4 --out data.csv");
    let value = |line: &str| line.split_once(',').unwrap().1.parse().unwrap();
    let values: Vec<f64> = folder.read("data.csv").lines().skip(1).map(value).collect();
    let found = folder.json("likelihood m.json --data data.csv --error x=0.5");
    assert_close(
        "sample",
        &[found["log_likelihood"].as_f64().unwrap()],
        &[kalman(0.9, 0.25, &values)],
        1e-10,
    );
}

#[test]
fn data_files_may_have_labels_gaps_and_means() {
    let expected = kalman(0.9, 0.0, &[1.5, f64::NAN, -2.0, 0.5]);
    for (text, options) in [
        ("date;x;note\n1990Q1;1,5;a\n1990Q2;;b\n1990Q3;-2;c\n1990Q4;0,5;d\n", ""),
        ("t,x\n1990,1.5\n1992,-2\n1993,0.5\n", ""),
        ("x\n101.5\nNA\n98\n100.5\n", "--demean"),
    ] {
        let folder = Folder::new().with("m.json", SERIES).with("d.csv", text);
        let found = folder.json(&format!("likelihood m.json --data d.csv {options}"));
        assert_close(text, &[found["log_likelihood"].as_f64().unwrap()], &[expected], 1e-10);
        assert_eq!((&found["missing"], found["warnings"].as_array().unwrap().len()), (&1.into(), 0));
    }
    let levels = Folder::new().with("m.json", SERIES).with("d.csv", "x\n100\n101\n");
    assert_eq!(levels.json("likelihood m.json --data d.csv")["warnings"][0]["code"], "data-off-centre");
}

#[test]
fn what_has_no_moments_or_no_density_is_refused() {
    let folder = Folder::new().with("m.json", SERIES).with("both.csv", "x,y\n1,2\n3,4\n");
    let folder = folder.with("typo.csv", "xx\n1\n").with("gap.csv", "x\n1\n\n2\n");
    for (arguments, status, words) in [
        ("moments m.json --variant walk --outputs level", 3, "`level` has a unit root"),
        ("moments m.json --shock u=1,rho=1", 2, "permanent"),
        ("moments m.json --outputs z", 2, "no variable named `z`"),
        ("moments m.json --lags 18446744073709551615", 2, "limit"),
        ("moments m.json --simulate 0", 2, "at least one period"),
        ("likelihood m.json --data both.csv --shock first", 2, "stochastic singularity"),
        ("likelihood m.json --data both.csv --shock first --shock u=1", 3, "`y` at date 1 exactly"),
        ("likelihood m.json --data both.csv --error x=-1", 2, "0 or more"),
        ("likelihood m.json --data both.csv --error x=1,x=2", 2, "twice"),
        ("likelihood m.json --data both.csv --error u=1", 2, "no observed series"),
        ("likelihood m.json --data both.csv --out both.csv", 2, "overwrite"),
        ("likelihood m.json --data typo.csv", 2, "`xx`"),
        ("likelihood m.json --data gap.csv", 2, "line 3 is blank"),
    ] {
        folder.assert_fails(arguments, status, &[words]);
    }
    // The unit root of another variable does no harm.
    assert!(folder.json("moments m.json --variant walk")["sd"]["x"].as_f64().unwrap() > 4.0);
}
