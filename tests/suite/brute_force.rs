//! Fake-news Jacobians against central differences of the nonlinear path, in every column.

use seqspace::{Method, Model, Shock};

use crate::common::{assert_close, largest, test_model};

const HORIZON: usize = 15;
/// Small enough to cross no kink of the interpolation; rounding then leaves errors of about 1e-8.
const STEP: f64 = 1e-6;
const TOLERANCE: f64 = 1e-6;

fn check_every_column(mut model: Model, inputs: &[&str]) {
    model.set("n_e", 3).unwrap();
    model.set("n_a", 60).unwrap();
    let mut dynamics = model.steady_state().unwrap().dynamics(HORIZON).unwrap();
    let jacobians = dynamics.block_jacobians("households", inputs, &[]).unwrap();
    for input in inputs {
        for date in 0..HORIZON {
            let [up, down] = [STEP, -STEP].map(|size| {
                dynamics.household_response("households", &Shock::decaying(input, size, 0.0, date)).unwrap()
            });
            for (output, raised) in up.paths() {
                let difference = (&raised - &down.path(output).unwrap()) / (2.0 * STEP);
                let matrix = jacobians.matrix(output, input).unwrap();
                assert!(largest(matrix) > 1e-3, "{output} does not respond to {input}");
                let what = format!("d{output}/d{input}, column {date}");
                assert_close(&what, matrix.column(date), &difference, TOLERANCE * largest(matrix));
            }
        }
    }
}

#[test]
fn krusell_smith() {
    check_every_column(Model::bundled("krusell-smith").unwrap(), &["r", "w", "L", "beta", "eis"]);
}

#[test]
fn hank_one_asset() {
    let inputs = ["r", "w", "Div", "Tax", "beta", "vphi", "frisch", "eis"];
    check_every_column(Model::bundled("hank-one-asset").unwrap(), &inputs);
}

#[test]
fn a_household_with_a_tax_on_interest_and_a_moving_borrowing_limit() {
    check_every_column(test_model("interest-tax"), &["r", "tau", "limit", "w", "rebate", "beta"]);
}

#[test]
fn a_credit_crunch_lowers_the_interest_rate_and_keeps_the_goods_market_clear() {
    let model = test_model("interest-tax");
    let shock = model.shock("credit_crunch").unwrap();
    let mut dynamics = model.steady_state().unwrap().dynamics(model.horizon()).unwrap();
    for method in [Method::Linear, Method::Nonlinear] {
        let response = dynamics.response(&shock, method).unwrap();
        assert!(response.path("r").unwrap()[1] < -1e-5);
        let demand = &response.path("C").unwrap() + &response.path("I").unwrap();
        assert_close("C + I", &demand, response.path("Y").unwrap(), 1e-8);
    }
}

#[test]
fn general_equilibrium_jacobians_match_differences_of_nonlinear_paths() {
    let mut dynamics = Model::bundled("rbc").unwrap().steady_state().unwrap().dynamics(HORIZON).unwrap();
    let step = 1e-4;
    for (output, input, matrix) in dynamics.jacobians(&["Z", "beta"], &["K", "C"]).unwrap().matrices() {
        for date in 0..HORIZON {
            let [up, down] = [step, -step].map(|size| {
                dynamics.response(&Shock::decaying(input, size, 0.0, date), Method::Nonlinear).unwrap()
            });
            let difference = (&up.path(output).unwrap() - &down.path(output).unwrap()) / (2.0 * step);
            let what = format!("d{output}/d{input}, column {date}");
            assert_close(&what, matrix.column(date), &difference, 1e-5 * largest(matrix));
        }
    }
}
