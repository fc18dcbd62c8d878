//! What must hold of any Ramsey plan, on every bundled model that has a planner.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use seqspace::{Curvature, Method, Model, Plan, PlanMethod, Response, Settings, Shock, Start};
use serde_json::{Map, Value, json};

use crate::common::{assert_close, bundled_file, largest};

/// A model file on a small grid, and how to try it.
#[derive(Clone)]
struct Case {
    name: &'static str,
    file: Value,
    horizon: usize,
    /// The share of a shock that nonlinear plans meet. A larger one can put the optimum on a household's kink.
    share: f64,
    /// The size of a perturbation of the instrument.
    step: f64,
}

impl Case {
    fn new(name: &'static str) -> Self {
        let mut file = bundled_file(name);
        let (parameters, horizon, share, step) = match name {
            "davila-schaab-hank" => (json!({ "n_a": 41, "dt": 1 }), 80, 0.1, 1e-4),
            "hank-sticky-wage" => (json!({ "n_e": 3, "n_a": 40 }), 120, 0.01, 1e-5),
            "harrison-nonlinear" => (json!({}), 300, 0.01, 1e-4),
            "nuno-thomas" => (json!({ "n_a": 41 }), 150, 0.1, 1e-4),
            "vartuzova-debt" => (json!({ "n_b": 41, "dt": 2 }), 120, 0.01, 1e-4),
            "vartuzova-debt-rank" => (json!({ "dt": 2 }), 200, 0.01, 1e-4),
            _ => (json!({}), 300, 0.1, 1e-4),
        };
        merge(&mut file, &json!({ "parameters": parameters }));
        Self { name, file, horizon, share, step }
    }

    fn model(&self) -> Model {
        Model::from_json(&self.file.to_string()).unwrap_or_else(|error| panic!("{}: {error}", self.name))
    }

    fn plan(&self) -> Plan {
        self.plan_with(Curvature::Smooth)
    }

    fn plan_with(&self, curvature: Curvature) -> Plan {
        let (model, settings) =
            (self.model(), Settings::default().horizon(self.horizon).curvature(curvature));
        let plan = model.ramsey(&model.steady_state().unwrap(), &settings);
        plan.unwrap_or_else(|error| panic!("{}: {error}", self.name))
    }

    /// The model's first shock that is not to a policy rule.
    fn shock(&self) -> Shock {
        let model = self.model();
        model.shock(model.shock_names().find(|name| *name != "monetary").unwrap()).unwrap()
    }

    fn instruments(&self) -> Vec<String> {
        let rules = self.file["planner"]["free"].as_array().unwrap();
        rules.iter().map(|rule| format!("intercept({})", rule.as_str().unwrap())).collect()
    }

    /// The paths of the instruments and of the reported variables, end to end.
    fn paths(&self, response: &Response) -> Vec<f64> {
        let names = [self.instruments(), self.model().reported().to_vec()].concat();
        names.iter().flat_map(|name| response.path(name).unwrap().to_vec()).collect()
    }

    /// Welfare plus penalty on the nonlinear path under the rules.
    fn welfare(&self, plan: &mut Plan, shock: &Shock) -> f64 {
        let path = plan.under_rule(&Start::default(), shock, Method::Nonlinear);
        plan.welfare(&path.unwrap_or_else(|error| panic!("{}: {error}", self.name))).unwrap().total()
    }

    fn respond(&self, plan: &mut Plan, shock: &Shock, method: PlanMethod) -> Vec<f64> {
        self.paths(&plan.response(shock, method).unwrap_or_else(|error| panic!("{}: {error}", self.name)))
    }
}

fn cases() -> Vec<Case> {
    let cases: Vec<Case> =
        Model::bundled_names().map(Case::new).filter(|case| case.file.get("planner").is_some()).collect();
    assert!(cases.len() >= 3);
    cases
}

fn merge(file: &mut Value, changes: &Value) {
    match changes.as_object() {
        Some(changes) => changes.iter().for_each(|(key, change)| merge(&mut file[key], change)),
        None => *file = changes.clone(),
    }
}

fn check_rest(case: &Case, plan: &mut Plan) {
    for method in [PlanMethod::Primal, PlanMethod::Dual, PlanMethod::Nonlinear] {
        let moved = largest(&case.respond(plan, &Shock::default(), method));
        assert!(moved < 1e-8, "{}: with no shock the plan moves by {moved:e}", case.name);
    }
    // Proposition 3, by central differences of simulated welfare plus penalty.
    for instrument in case.instruments() {
        let nudge = Shock::path(&instrument, [0.5 * case.step, -0.2 * case.step, case.step]);
        let [up, down] = [1.0, -1.0].map(|sign| case.welfare(plan, &nudge.scaled(sign)));
        assert!((up - down).abs() < 0.02 * -(up + down), "{}: the gains are {up:e} and {down:e}", case.name);
    }
}

fn check_methods(case: &Case, plan: &mut Plan) {
    let shock = case.shock();
    let primal = case.respond(plan, &shock, PlanMethod::Primal);
    let peak = largest(&primal);
    let dual = case.respond(plan, &shock, PlanMethod::Dual);
    assert_close(&format!("{}: dual", case.name), &dual, &primal, 1e-7 * peak.min(1.0));

    // The nonlinear plan is the scheme's, so its limit holds brackets fixed.
    let plan = &mut case.plan_with(Curvature::Frozen);
    let primal = case.respond(plan, &shock, PlanMethod::Primal);
    let [large, small] = [case.share, 0.05 * case.share].map(|scale| {
        let nonlinear = case.respond(plan, &shock.scaled(scale), PlanMethod::Nonlinear);
        let gaps: Vec<f64> = nonlinear.iter().zip(&primal).map(|(x, linear)| x / scale - linear).collect();
        largest(&gaps) / peak
    });
    assert!(
        small < 1e-3 && small < 0.1 * large + 1e-5,
        "{}: the gaps are {large:e} and {small:e}",
        case.name
    );
}

/// Uses no derivative but the stationary multipliers of the penalty: the economy is simulated under its rule.
fn check_maximum(case: &Case, plan: &mut Plan) {
    let (shock, instruments) = (case.shock().scaled(case.share), case.instruments());
    let optimal = plan.response(&shock, PlanMethod::Nonlinear);
    let optimal = optimal.unwrap_or_else(|error| panic!("{}: {error}", case.name));
    let policy = instruments.iter().map(|name| Shock::path(name, optimal.path(name).unwrap().to_vec()));
    let policy = shock + policy.sum();
    let mut welfare = |change: Shock| case.welfare(plan, &(policy.clone() + change));
    let (best, mut random) = (welfare(Shock::default()), TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    for _ in 0..3 {
        let mut draw = || case.step * (2.0 * f64::from(random.next_u32()) / f64::from(u32::MAX) - 1.0);
        let change: Shock = instruments.iter().map(|name| Shock::path(name, [(); 8].map(|()| draw()))).sum();
        let losses = [1.0, -1.0, 2.0].map(|scale| best - welfare(change.scaled(scale)));
        let [up, down, double] = losses;
        let is_quadratic = (down / up - 1.0).abs() < 0.05 && (double / up - 4.0).abs() < 0.2;
        assert!(up > 0.0 && is_quadratic, "{}: the losses are {losses:?}", case.name);
    }
}

/// Runs `check` on every case, and fails with all that fail.
fn on_every_plan(check: fn(&Case, &mut Plan)) {
    let fails = |case: &Case| std::panic::catch_unwind(|| check(case, &mut case.plan())).is_err();
    let failed: Vec<_> = cases().into_iter().filter(fails).map(|case| case.name).collect();
    assert!(failed.is_empty(), "{failed:?}");
}

#[test]
fn with_no_shock_a_plan_rests_and_its_gradient_is_zero() {
    on_every_plan(check_rest);
}

#[test]
fn primal_dual_and_small_nonlinear_plans_agree() {
    on_every_plan(check_methods);
}

#[test]
fn perturbing_the_instrument_lowers_welfare_at_second_order() {
    on_every_plan(check_maximum);
}

/// Gives each definition a block of its own, last first.
fn split(block: &mut Value, count: &mut usize) {
    for inner in block.get_mut("blocks").and_then(Value::as_object_mut).into_iter().flat_map(Map::values_mut)
    {
        split(inner, count);
    }
    let Some(Value::Array(lines)) = block.as_object_mut().unwrap().remove("define") else { return };
    for line in lines.iter().rev() {
        *count += 1;
        block["blocks"][format!("line_{count}")] = json!({ "define": [line] });
    }
}

/// Puts the blocks inside another, and has the objective found by a solved block inside that.
fn nest(file: &mut Value) {
    let objective = file["planner"]["objective"].take();
    file["planner"]["objective"] = json!("payoff_found");
    file["blocks"]["inner"] = json!({
        "unknowns": { "payoff_found": 0 },
        "conditions": { "payoff_gap": format!("payoff_found = {}", objective.as_str().unwrap()) },
    });
    file["blocks"] = json!({ "outer": { "blocks": file["blocks"].take() } });
}

#[test]
fn splitting_or_nesting_blocks_leaves_a_plan_alone() {
    on_every_plan(|case, plan| {
        let shock = case.shock();
        let expected = case.respond(plan, &shock, PlanMethod::Primal);
        for (what, change) in [("split", (|file| split(file, &mut 0)) as fn(&mut Value)), ("nested", nest)] {
            let mut changed = case.clone();
            change(&mut changed.file);
            let found = changed.respond(&mut changed.plan(), &shock, PlanMethod::Primal);
            assert_close(&format!("{}, {what}", case.name), &found, &expected, 1e-7 * largest(&expected));
        }
    });
}

#[test]
fn a_planner_may_weigh_groups() {
    let equal = Case::new("davila-schaab-hank");
    let mut tilted = equal.clone();
    let weights = json!({ "U": "end_of_step(if(is_first(z), 1.2, 0.8) * u)" });
    merge(&mut tilted.file["blocks"]["households"]["outputs"], &weights);
    let mut plan = tilted.plan();
    for check in [check_rest, check_methods, check_maximum] {
        check(&tilted, &mut plan);
    }
    // Low earners are the debtors, so a planner who favours them is more tempted to cut the rate.
    let [favouring, utilitarian] = [plan, equal.plan()].map(|mut plan| {
        plan.set_promises(0.0);
        plan.response(&Shock::default(), PlanMethod::Primal).unwrap().path("r").unwrap()[0]
    });
    assert!(favouring < utilitarian - 1e-4 && utilitarian < 0.0, "{favouring} against {utilitarian}");
}

#[test]
fn a_plan_on_a_kink_is_feasible_and_says_so() {
    let model = Model::bundled("hank-sticky-wage").unwrap();
    let mut plan = model.ramsey(&model.steady_state().unwrap(), &Settings::default()).unwrap();
    let shock = model.shock("tfp").unwrap();
    assert!(
        plan.response(&shock, PlanMethod::Nonlinear)
            .is_err_and(|error| error.to_string().contains("--accept-kinks"))
    );
    let accepting = Settings::default().accept_kinks(true);
    let mut plan = model.ramsey(&model.steady_state().unwrap(), &accepting).unwrap();
    let found = plan.response(&shock, PlanMethod::Nonlinear).unwrap();
    assert!(found.warnings().iter().any(|warning| warning.code() == "plan-on-kink"));
    let instrument = format!("intercept({})", plan.rules()[0]);
    let shifted = shock + Shock::path(&instrument, found.path(&instrument).unwrap().to_vec());
    let simulated = plan.under_rule(&Start::default(), &shifted, Method::Nonlinear).unwrap();
    for name in model.reported() {
        let gap = &found.path(name).unwrap() - &simulated.path(name).unwrap();
        assert!(gap.iter().all(|gap| gap.abs() < 1e-8), "{name}");
    }
}
