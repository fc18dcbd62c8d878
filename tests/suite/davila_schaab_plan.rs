//! The Ramsey plans of Dávila and Schaab, against an independent computation with hand-derived conditions.
//!
//! The reference weighs the objective and every equation by `dt`, and the model files weigh neither. So `mu` and
//! `theta` are the same in both, while its `lambda`, `phi`, gradient and Hessian are `dt` times ours.

use ndarray::{Array1, s};
use seqspace::{Method, Model, PlanMethod, Settings, Shock};
use serde_json::Value;

use crate::cases::model_of;
use crate::common::{assert_close, largest, numbers, plan_of, reference};

const HANK: &str = "davila-schaab-hank";
const DT: f64 = 0.25;

fn expected(part: &str) -> Value {
    reference("davila-schaab-plan")[part].take()
}

fn our_name(name: &str) -> &str {
    match name {
        "mu" => "multiplier(goods)",
        "theta" => "multiplier(phillips)",
        name => name,
    }
}

fn check_plans(name: &str, part: &str) {
    for case in expected(part).as_array().unwrap() {
        let model = model_of(name, case);
        let label = format!("{name} {} {}", case["variants"], case["set"]);
        let mut plan = plan_of(&model, case["horizon"].as_u64().unwrap() as usize);
        for (variable, expected) in case["stationary"].as_object().unwrap() {
            let found = plan.steady_state().value(our_name(variable)).unwrap();
            let tolerance = if variable == "piw" { 1e-10 } else { 1e-8 };
            assert_close(&format!("{label}: {variable}"), &[found], &[expected.as_f64().unwrap()], tolerance);
        }
        for run in case["responses"].as_array().unwrap() {
            let is_linear = run["method"] == "linear";
            let method = if is_linear { PlanMethod::Primal } else { PlanMethod::Nonlinear };
            let label = format!("{label}, {} {}, promises {}", run["method"], run["shock"], run["promises"]);
            let shock = run["shock"].as_str().map_or_else(Shock::default, |name| model.shock(name).unwrap());
            plan.set_promises(run["promises"].as_f64().unwrap());
            let response = plan.response(&shock, method).unwrap_or_else(|error| panic!("{label}: {error}"));
            for (variable, expected) in run["paths"].as_object().unwrap() {
                let (path, expected) = (response.path(our_name(variable)).unwrap(), numbers(expected));
                let found: Vec<f64> =
                    numbers(&run["dates"]).iter().map(|date| path[*date as usize]).collect();
                let peak = largest(&expected);
                let tolerance = if peak < 1e-10 { 1e-10 } else { 1e-6 * peak };
                let tolerance = if is_linear { tolerance } else { tolerance.min(1e-8) };
                assert_close(&format!("{label}: {variable}"), &found, &expected, tolerance);
            }
        }
    }
}

#[test]
fn hank_linear_and_nonlinear() {
    check_plans(HANK, "hank");
}

#[test]
fn rank_linear_nonlinear_and_time_0() {
    check_plans("davila-schaab-rank", "rank");
}

#[test]
fn low_risk_no_subsidy_and_a_tight_limit() {
    check_plans(HANK, "sensitivity");
}

#[test]
fn the_time_0_plan_with_quarterly_steps() {
    check_plans(HANK, "time_0");
}

#[test]
fn plans_that_keep_part_of_their_promises() {
    check_plans(HANK, "partial");
}

/// Kinks in the upwind scheme leave several local optima close together. Ours is not the reference's, so only their
/// worth is compared. The reference's is its `g_dot_V0` and half its penalty, each less the stationary value.
#[test]
fn the_plan_that_keeps_half_its_promises_is_worth_as_much() {
    let mut plan = plan_of(&Model::bundled(HANK).unwrap(), 320);
    plan.set_promises(0.5);
    let response = plan.response(&Shock::default(), PlanMethod::Nonlinear).unwrap();
    let welfare = plan.welfare(&response).unwrap();
    assert_close("worth", &[DT * (welfare.discounted() + 0.5 * welfare.penalty())], &[9.62764e-4], 1e-7);
}

#[test]
fn the_time_0_plan_with_short_steps_sits_on_a_kink_and_is_refused() {
    let mut plan = plan_of(&Model::bundled(HANK).unwrap(), 32);
    plan.set_promises(0.0);
    let message = plan.response(&Shock::default(), PlanMethod::Nonlinear).err().unwrap().to_string();
    assert!(message.contains("cycles") || message.contains("stalled"), "{message}");
}

#[test]
fn rank_closes_the_gap_after_productivity_and_demand_shocks() {
    let mut model = Model::bundled("davila-schaab-rank").unwrap();
    let mut plan = plan_of(&model, 320);
    model.set_variants(&["flex"]).unwrap();
    for name in ["tfp", "demand"] {
        let shock = model.shock(name).unwrap();
        let optimal = plan.response(&shock, PlanMethod::Primal).unwrap();
        let natural = crate::common::respond(&model, &shock, seqspace::Method::Linear);
        for variable in ["Y", "piw", "i"] {
            assert_close(variable, optimal.path(variable).unwrap(), natural.path(variable).unwrap(), 1e-10);
        }
    }
}

#[test]
fn household_multipliers_wedges_and_the_targeting_rule() {
    let plan = plan_of(&Model::bundled(HANK).unwrap(), 20);
    let (lambda, phi) = plan.household_multipliers("households").unwrap();
    let [lambda, phi] = [lambda, phi].map(|array| DT * Array1::from_iter(array));
    let nodes = expected("nodes");
    assert_close("lambda", &lambda, &numbers(&nodes["lambda"]), 1e-7);
    assert_close("phi", &phi, &numbers(&nodes["phi"]), 1e-7);
    assert!(phi.sum().abs() < 1e-10);

    let value = |name| plan.steady_state().value(our_name(name)).unwrap();
    let people = plan.steady_state().population("households").unwrap();
    let array = |formula| Array1::from_iter(people.array(formula).unwrap());
    let [z, a, drift, slope, curvature] = ["z", "a", "income - c", "c^(-2)", "-2 * c^(-3)"].map(array);
    let mass = Array1::from_iter(people.mass().iter().copied());
    let (output, q) = (value("Y"), value("theta") * value("eps") / value("delta"));

    // Consumption is a step here, not a constraint. Its multiplier follows from the planner's condition for it.
    let chi = Array1::from_shape_fn(mass.len(), |node| {
        if drift[node] == 0.0 {
            return 0.0;
        }
        let next = if drift[node] > 0.0 { node + 1 } else { node - 1 };
        let saved = (lambda[next] - lambda[node]) / (a[next] - a[node]);
        let consumed = slope[node] - value("mu") + q * output * z[node] * curvature[node];
        (saved - consumed) * mass[node] / curvature[node]
    });
    assert_close("chi", &chi, &numbers(&nodes["chi"]), 1e-7);
    assert!((0..mass.len()).all(|node| mass[node] <= 1e-12 || drift[node] == 0.0 || chi[node] < 0.0));

    // Definition 7 and equation (51), with gamma = eta = 2 and A = k = 1.
    let first = output.powi(2) * z.dot(&(&slope * (&mass + &phi) + &curvature * &chi));
    let second = -output.powi(2) * (&z * &mass).dot(&(&slope + output * &z * &curvature));
    let wedges = expected("wedges");
    assert_close(
        "wedges",
        &[first, second],
        &["Omega1", "Omega2"].map(|name| wedges[name].as_f64().unwrap()),
        1e-8,
    );
    assert_close("target", &[output.powi(4)], &[(first - q * second) / (1.0 + 3.0 * q)], 1e-8);
}

#[test]
fn dual_gradient_and_hessian() {
    let model = Model::bundled(HANK).unwrap();
    let mut plan = plan_of(&model, 320);
    let hessian = plan.hessian().unwrap();
    let corner: Vec<f64> = expected("hessian").as_array().unwrap().iter().flat_map(numbers).collect();
    assert_close("Hessian", &(DT * &hessian.matrix().slice(s![..5, ..5])), &corner, 1e-6);
    assert!(hessian.is_maximum());

    // The Taylor rule has the plan's steady state, so its gradient is the plan's. It is reported in current value.
    let (steady, beta) = (model.steady_state().unwrap(), 1.0 - 0.02 * DT);
    for (promises, expected, tolerance) in [(1.0, [0.0; 2], 1e-7), (0.0, [-0.029034, -0.025283], 1e-6)] {
        let mut test = model.efficiency(&steady, promises, &Settings::default().horizon(320)).unwrap();
        let (_, at_rest) = test.at_rest().next().unwrap();
        let along = test.response(&Shock::default(), Method::Linear).unwrap();
        let gradient = along.path("gradient(rule)").unwrap();
        let found = [0, 4].map(|date| DT * beta.powi(date) * (at_rest + gradient[date as usize]));
        assert_close("gradient", &found, &expected, tolerance);
    }
}
