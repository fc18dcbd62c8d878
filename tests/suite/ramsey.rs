//! Ramsey plans in the textbook New Keynesian model, whose plan has a closed form.

use seqspace::{Method, Model, Plan, PlanMethod, Response, Settings, Shock, Start};
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, bundled, bundled_file, numbers, plan_of};

const METHODS: [PlanMethod; 3] = [PlanMethod::Primal, PlanMethod::Dual, PlanMethod::Nonlinear];
const BETA: f64 = 0.99;
const KAPPA: f64 = 0.17;
const WEIGHT: f64 = KAPPA / 9.0;
const DATES: usize = 100;

/// The bundled model's text, with a change.
fn textbook(change: impl FnOnce(&mut Value)) -> String {
    let mut file = bundled_file("nk-textbook");
    change(&mut file);
    file.to_string()
}

fn levels(plan: &Plan, response: &Response, name: &str) -> Vec<f64> {
    (&response.path(name).unwrap() + plan.steady_state().value(name).unwrap()).to_vec()
}

/// With `M` the multiplier on the Phillips curve, the planner sets `pi = M - beta / discount * M(-1)`,
/// `x = x_star - kappa / weight * M` and `tax = -tax_ease * M`. The curve is then an equation in `M` alone.
#[derive(Clone, Copy)]
struct Problem {
    discount: f64,
    x_star: f64,
    promises: f64,
    rho: f64,
    tax_ease: f64,
}

const PLAIN: Problem = Problem { discount: BETA, x_star: 0.0, promises: 1.0, rho: 0.8, tax_ease: 0.0 };

impl Problem {
    /// `M` from date -1 on.
    fn multipliers(self) -> Vec<f64> {
        let (carried, slope) = (BETA / self.discount, KAPPA * KAPPA / WEIGHT + self.tax_ease);
        let middle = 1.0 + BETA * carried + slope;
        let root = (middle - (middle * middle - 4.0 * BETA * carried).sqrt()) / (2.0 * BETA);
        let rest = KAPPA * self.x_star / ((1.0 - BETA) * (1.0 - carried) + slope);
        let mut path = vec![self.promises * rest];
        for date in 0..DATES {
            let push = 0.01 * self.rho.powi(date as i32) / (middle - BETA * (root + self.rho));
            path.push(rest + root * (path[date] - rest) + push);
        }
        path
    }

    fn model(self) -> Model {
        let text = textbook(|file| {
            file["parameters"]["beta_planner"] = json!(self.discount);
            file["parameters"]["x_star"] = json!(self.x_star);
            if self.tax_ease > 0.0 {
                file["unknowns"]["tax"] = json!(0);
                file["conditions"]["phillips"] = json!("pi = beta * pi(+1) + kappa * x + u + tax");
                file["conditions"]["fiscal"] = json!("tax = 0.1 * x");
                file["planner"]["objective"] = json!(format!("-loss - tax^2 / 2 / {}", self.tax_ease));
                file["planner"]["free"] = json!(["rule", "fiscal"]);
            }
        });
        Model::from_json(&text).unwrap()
    }

    fn assert_solved(self) {
        let (mut plan, multipliers) = (plan_of(&self.model(), None), self.multipliers());
        plan.set_promises(self.promises);
        let pi: Vec<f64> = multipliers.windows(2).map(|m| m[1] - BETA / self.discount * m[0]).collect();
        let x: Vec<f64> = multipliers[1..].iter().map(|m| self.x_star - KAPPA / WEIGHT * m).collect();
        let i: Vec<f64> = (1..DATES).map(|next| x[next] - x[next - 1] + pi[next]).collect();
        let shift: Vec<f64> = (0..DATES - 1).map(|t| i[t] - 1.5 * pi[t] - 0.125 * x[t]).collect();
        for method in METHODS {
            let response = plan.response(&Shock::decaying("u", 0.01, self.rho, 0), method).unwrap();
            assert_eq!(response.warnings(), []);
            let expect = |name: &str, path: &[f64]| {
                let found = levels(&plan, &response, name);
                assert_close(&format!("{method} {name}"), &found[..path.len()], path, 1e-10);
            };
            expect("multiplier(phillips)", &multipliers[1..]);
            expect("pi", &pi);
            expect("x", &x);
            expect("i", &i);
            expect("intercept(rule)", &shift);
            if self.tax_ease > 0.0 {
                expect("tax", &multipliers[1..].iter().map(|m| -self.tax_ease * m).collect::<Vec<_>>());
            }
            assert!(plan.welfare(&response).unwrap().total().is_finite());
        }
    }
}

#[test]
fn the_timeless_plan_has_its_closed_form() {
    PLAIN.assert_solved();
    Problem { x_star: 0.05, ..PLAIN }.assert_solved();
}

#[test]
fn the_time_0_plan_and_partial_promises_have_their_closed_form() {
    Problem { x_star: 0.05, promises: 0.0, ..PLAIN }.assert_solved();
    Problem { x_star: 0.05, promises: 0.4, ..PLAIN }.assert_solved();
}

#[test]
fn a_planner_may_have_its_own_discount_factor() {
    Problem { x_star: 0.05, discount: 0.9, promises: 0.5, ..PLAIN }.assert_solved();
}

#[test]
fn several_instruments_stack() {
    Problem { x_star: 0.05, tax_ease: 2.0, promises: 0.0, ..PLAIN }.assert_solved();
}

#[test]
fn the_dual_follows_an_instrument_that_outlasts_the_horizon() {
    Problem { rho: 0.96, ..PLAIN }.assert_solved();
}

#[test]
fn a_shock_may_move_the_planners_discount_factor_alone() {
    let model = Problem { x_star: 0.05, ..PLAIN }.model();
    let (mut plan, shock) = (plan_of(&model, None), model.shock("beta_planner=-0.05,rho=0.5").unwrap());
    let response = plan.response(&shock, PlanMethod::Nonlinear).unwrap();
    let [m, discount, pi] =
        ["multiplier(phillips)", "beta_planner", "pi"].map(|it| levels(&plan, &response, it));
    let expected: Vec<f64> = (1..DATES).map(|t| m[t] - BETA / discount[t - 1] * m[t - 1]).collect();
    assert!(pi[1].abs() > 1e-5);
    assert_close("pi", &pi[1..], &expected, 1e-10);
}

#[test]
fn a_demand_shock_is_offset_in_full() {
    let model = PLAIN.model();
    for method in METHODS {
        let response = plan_of(&model, None).response(&model.shock("demand").unwrap(), method).unwrap();
        assert_close("i", response.path("i").unwrap(), response.path("r_natural").unwrap(), 1e-12);
        assert_close("x", response.path("x").unwrap(), &[0.0; DATES], 1e-12);
    }
}

#[test]
fn welfare_is_the_discounted_loss_and_the_worth_of_the_promise() {
    let model = Problem { x_star: 0.05, ..PLAIN }.model();
    let (mut plan, shock) = (plan_of(&model, None), model.shock("cost_push").unwrap());
    let timeless = plan.response(&shock, PlanMethod::Primal).unwrap();
    plan.set_promises(0.0);
    let time_0 = plan.response(&shock, PlanMethod::Dual).unwrap();
    let rule = plan.under_rule(&Start::default(), &shock, Method::Linear).unwrap();
    let promise = plan.steady_state().value("multiplier(phillips)").unwrap();
    let [timeless, time_0, rule] = [timeless, time_0, rule].map(|response| {
        let [pi, x] = ["pi", "x"].map(|name| levels(&plan, &response, name));
        let loss = |t: usize| (pi[t].powi(2) + WEIGHT * ((x[t] - 0.05).powi(2) - 0.05_f64.powi(2))) / 2.0;
        let sum: f64 = (0..DATES).map(|t| -BETA.powi(t as i32) * loss(t)).sum();
        let welfare = plan.welfare(&response).unwrap();
        assert_close("welfare", &[welfare.discounted(), welfare.penalty()], &[sum, -promise * pi[0]], 1e-12);
        let equivalent = (1.0 - BETA) * welfare.total() * 6.0 / WEIGHT;
        assert_close("equivalent", &[welfare.total_equivalent().unwrap()], &[equivalent], 1e-14);
        welfare
    });
    assert!(
        time_0.discounted() > timeless.discounted() && timeless.total() > time_0.total().max(rule.total())
    );

    let foreign = model.steady_state().unwrap().dynamics(DATES).unwrap().response(&shock, Method::Linear);
    assert!(plan.welfare(&foreign.unwrap()).unwrap_err().to_string().contains("response of this plan"));
}

#[test]
fn the_gradient_and_the_hessian_are_those_of_simulated_welfare() {
    let model = Problem { x_star: 0.05, ..PLAIN }.model();
    let (mut plan, push) = (plan_of(&model, None), model.shock("cost_push").unwrap());
    let direction = [0.3, -1.0, 0.0, 0.7, 0.2];
    let [down, middle, up] = [-0.01, 0.0, 0.01].map(|size| {
        let shock = push.clone() + Shock::path("intercept(rule)", direction).scaled(size);
        let response = plan.under_rule(&Start::default(), &shock, Method::Nonlinear).unwrap();
        plan.welfare(&response).unwrap().total()
    });

    let mut efficiency = model.efficiency(&model.steady_state().unwrap(), 1.0, &Settings::default()).unwrap();
    let along = efficiency.response(&push, Method::Linear).unwrap();
    let gradient = along.path("gradient(rule)").unwrap();
    let slope: f64 = (0..5).map(|t| BETA.powi(t as i32) * gradient[t] * direction[t]).sum();
    assert_close("slope", &[slope], &[(up - down) / 0.02], 1e-10);

    let hessian = plan.hessian().unwrap();
    let term =
        |index: usize| direction[index / 5] * hessian.matrix()[[index / 5, index % 5]] * direction[index % 5];
    assert_close("curvature", &[(0..25).map(term).sum()], &[(up - 2.0 * middle + down) / 1e-4], 1e-9);
    assert!(hessian.is_maximum());
}

/// At 0.995 the rule's explosive root is 1.0013, which is below `beta^(-1/2)`.
#[test]
fn the_gradient_is_along_the_rule_s_own_path_or_refused() {
    let (folder, options) = (Folder::new(), "nk-textbook --shock cost_push --set phi_pi");
    let inflation = |command: &str| numbers(&folder.json(command)["paths"]["pi"]);
    let [tested, own] = ["ramsey --efficiency", "irf"].map(|it| inflation(&format!("{it} {options}=1.01")));
    assert_close("pi", &tested, &own, 1e-12);
    folder.assert_fails(&format!("ramsey --efficiency {options}=0.995"), 3, &["only just determinate"]);
    let mut plan = plan_of(&bundled("nk-textbook", &[], &[("phi_pi", 0.995)]), None);
    assert!(plan.hessian().is_err() && plan.check_maximum().is_ok());
    let [dual, primal] =
        ["dual", "primal"].map(|it| inflation(&format!("ramsey {options}=0.995 --method {it}")));
    assert_close("the plan", &dual, &primal, 1e-10);
}

#[test]
fn a_rule_with_too_much_inflation_is_inefficient_at_rest() {
    let gradient = |settings: &str| {
        let json =
            Folder::new().json(&format!("ramsey nk-textbook --efficiency --set x_star=0.05 {settings}"));
        json["gradient"]["rule"].as_f64().unwrap()
    };
    assert!(gradient("").abs() < 1e-14);
    assert!(gradient("--set e_i=-0.01") > 1e-4 && gradient("--set e_i=0.01") < -1e-4);
}

#[test]
fn the_command_shows_the_plan_beside_the_rule() {
    let (folder, command) = (Folder::new(), "ramsey nk-textbook --shock cost_push --set x_star=0.05");
    let json = folder.json(&format!("{command} --start time-0 --method dual"));
    let expected = Problem { x_star: 0.05, promises: 0.0, ..PLAIN }.multipliers();
    let rest = json["multipliers"]["phillips"].as_f64().unwrap();
    let found: Vec<f64> = numbers(&json["paths"]["multiplier(phillips)"]).iter().map(|m| m + rest).collect();
    assert_close("multiplier", &found, &expected[1..], 1e-10);
    let own = folder.json("irf nk-textbook --shock cost_push");
    assert_close("rule", &numbers(&json["rule"]["paths"]["pi"]), &numbers(&own["paths"]["pi"]), 1e-12);
    assert!(json["welfare"]["plan"]["discounted"].as_f64() > json["welfare"]["rule"]["discounted"].as_f64());
    assert_eq!(json["is_maximum"], true);
    for format in ["table", "csv"] {
        let text = folder.output(&format!("{command} --start time-0 --all --format {format}"));
        assert!(text.contains("multiplier(phillips)") && !text.contains("planner("), "{text}");
    }
}

#[test]
fn a_plan_can_start_from_the_steady_state_of_the_rule() {
    // The best path for a stock that costs to move closes a fixed share of its gap, the stable root, each period.
    let model = r#"{ "unknowns": ["k"], "conditions": { "rule": "k = 1" },
        "planner": { "objective": "-k^2 - (k - k(-1))^2", "discount": 0.9, "free": ["rule"] } }"#;
    let root = (2.9 - (2.9_f64 * 2.9 - 3.6).sqrt()) / 1.8;
    let expected: Vec<f64> = (1..=40).map(|t| root.powi(t)).collect();
    for method in METHODS {
        let command = format!("ramsey stock.json --from-rule --horizon 40 --method {method}");
        let json = Folder::new().with("stock.json", model).json(&command);
        assert_close("k", &numbers(&json["paths"]["k"]), &expected, 1e-10);
    }
}

#[test]
fn a_plan_that_is_a_minimum_is_refused() {
    let text = textbook(|file| file["planner"]["objective"] = json!("loss"));
    assert!(!plan_of(&Model::from_json(&text).unwrap(), None).hessian().unwrap().is_maximum());
    let folder = Folder::new().with("model.json", &text);
    for method in METHODS {
        let command = format!("ramsey model.json --shock cost_push --method {method}");
        folder.assert_fails(&command, 3, &["not a maximum", "intercept(rule)"]);
    }
    assert_eq!(folder.json("ramsey model.json --unchecked")["is_maximum"], Value::Null);
}

#[test]
fn a_peg_leaves_the_primal_plan_alone_and_has_no_dual() {
    let (folder, command) =
        (Folder::new(), "ramsey nk-textbook --shock cost_push --set phi_pi=0 --set phi_x=0");
    let json = folder.json(command);
    assert_close("M", &numbers(&json["paths"]["multiplier(phillips)"]), &PLAIN.multipliers()[1..], 1e-10);
    assert_eq!(
        (&json["warnings"][0]["code"], &json["rule"]["paths"]),
        (&json!("rule-not-determinate"), &Value::Null)
    );
    for option in ["--method dual", "--efficiency"] {
        folder.assert_fails(&format!("{command} {option}"), 3, &["indeterminate", "Taylor rule"]);
    }
}

#[test]
fn a_bad_planner_or_request_is_refused() {
    let faults = [
        ("free", json!(["rul"]), "Did you mean `rule`"),
        ("free", json!([]), "planner.free is empty"),
        ("free", json!(["rule", "rule"]), "twice"),
        ("objective", json!("-los"), "planner.objective"),
        ("objective", json!("u"), "nothing that it can move"),
        ("discount", json!(1.2), "between 0 and 1"),
        ("discount", json!("0.9 + x"), "not with what it chooses"),
        ("normalise", json!({ "budget": 0 }), "planner.normalise.budget"),
        ("marginal_consumption", json!(0), "must be positive"),
    ];
    for (key, value, words) in faults {
        let folder = Folder::new().with("model.json", &textbook(|file| file["planner"][key] = value));
        folder.assert_fails("ramsey model.json", 2, &[words]);
    }
    let requests = [
        ("ramsey brock-mirman", "has no planner"),
        ("ramsey nk-textbook --shock u=0.01,rho=1", "permanent"),
        ("ramsey nk-textbook --promises 2", "from 0"),
        ("ramsey nk-textbook --method linear", "primal, dual, nonlinear"),
        ("ramsey nk-textbook --by z", "needs a path"),
        ("ramsey nk-textbook --by z --shock demand", "needs a household"),
        ("ramsey nk-textbook --shock demand --method dual --horizon 100000", "SEQSPACE_MEMORY_GB"),
        ("irf nk-textbook --shock beta_planner=0.001", "would move nothing"),
    ];
    requests.into_iter().for_each(|(command, words)| Folder::new().assert_fails(command, 2, &[words]));
}

#[test]
fn households_have_multipliers_and_consumption_equivalents_by_group() {
    let command = "ramsey davila-schaab-hank --set n_a=30 --set dt=1 --horizon 80 --method nonlinear --by z";
    let json = Folder::new().json(&format!("{command} --shock A=0.01,rho=0.5"));
    let multipliers = &json["household_multipliers"]["households"];
    assert_eq!(
        [numbers(&multipliers["lambda"][1]).len(), numbers(&multipliers["phi"][0][1]).len()],
        [30, 30]
    );
    let equivalents = |json: &Value, policy: &str| -> Vec<f64> {
        let groups = json["welfare"][policy]["households"].as_array().unwrap();
        groups.iter().map(|group| group["consumption_equivalent"].as_f64().unwrap()).collect()
    };
    // Output is 2% of a quarter's higher in all, which is worth about rho times that for ever.
    assert_close("gain", &equivalents(&json, "plan"), &[0.02 * 0.02; 3], 1.5e-4);

    // Without the subsidy the plan's steady state is not the rule's, and it is the one that they are measured against.
    let json = Folder::new().json(&format!("{command} --shock A=0 --set tauL=0 --set intercept=0.001"));
    assert_ne!(json["steady_state"]["piw"], json["rule"]["steady_state"]["piw"]);
    for policy in ["plan", "rule"] {
        assert_close(policy, &equivalents(&json, policy), &[0.0; 3], 1e-7);
    }
}

#[test]
fn the_dual_allows_an_instrument_that_households_feel_with_a_lag() {
    let mut model = Model::bundled("hank-sticky-wage").unwrap();
    model.set("n_a", 40).unwrap();
    let mut plan = model.ramsey(&model.steady_state().unwrap(), &Settings::default().horizon(100)).unwrap();
    let shock = model.shock("costpush").unwrap();
    let [primal, dual] = [PlanMethod::Primal, PlanMethod::Dual].map(|it| plan.response(&shock, it).unwrap());
    assert_close("N", dual.path("N").unwrap(), primal.path("N").unwrap(), 1e-9);
}
