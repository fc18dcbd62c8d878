//! The Rust interface.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use seqspace::{Block, ErrorKind, Guess, Household, Method, Model, Shock, Solved};

use crate::common::{assert_close, respond};

#[test]
fn a_model_composed_in_rust_equals_its_file() {
    let households = Household::new()
        .state("e", "rouwenhorst(0.966, 0.5, 7)")
        .state("a", "log_grid(0, 200, 50)")
        .guess("Va", "1 / (0.1 * (a + e))")
        .steps(["cash = (1 + r) * a + w * e", "Va = (1 + r) / (cash - saving)"])
        .steps(["saving = max(interp(cash, a + 1 / (beta * expect(Va(+1))), a), 0)"])
        .moves("a", "saving")
        .output("A", "saving");
    let firm = Block::simple(["Y = Z * K(-1)^alpha", "r = alpha * Y / K(-1) - 0.025", "w = (1 - alpha) * Y"]);
    let economy = Solved::new()
        .block("households", households)
        .block("firm", firm)
        .unknown("K", Guess::at(3).above(0))
        .condition("asset_mkt", "A = K");
    let composed = Model::builder()
        .parameter("alpha", 0.11)
        .solve_for("beta", Guess::between(0.97, 0.989))
        .solve_for("Z", Guess::at(0.9))
        .so_that("r = 0.01")
        .so_that("Y = 1")
        .build(economy)
        .unwrap();

    let mut bundled = Model::bundled("krusell-smith").unwrap();
    bundled.set("n_a", 50).unwrap();
    let shock = Shock::decaying("Z", 0.01, 0.8, 0);
    let [found, expected] = [composed, bundled].map(|model| respond(&model, &shock, Method::Nonlinear));
    assert_close("K", found.path("K").unwrap(), expected.path("K").unwrap(), 1e-8);
}

#[test]
fn a_name_given_twice_in_rust_is_refused() {
    let equations = Solved::new().block("only", Block::simple(["y = alpha"]));
    let error = Model::builder().parameter("alpha", 1).parameter("alpha", 2).build(equations).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BadInput);
    assert!(error.to_string().contains("`alpha`"), "{error}");
}

#[test]
fn the_first_order_gap_falls_as_the_square_of_the_shock() {
    let model = Model::bundled("rbc").unwrap();
    let mut dynamics = model.steady_state().unwrap().dynamics(100).unwrap();
    let comparison = dynamics.compare(&model.shock("tfp").unwrap(), &[0.1, 1.0]).unwrap();
    let gaps = |method| {
        let runs = comparison.runs().iter().filter(|run| run.method() == method);
        runs.map(|run| run.gap("Y").unwrap().absolute()).collect::<Vec<_>>()
    };
    assert_close("ratio", &[gaps(Method::Linear)[1] / gaps(Method::Linear)[0]], &[100.0], 1.0);
    assert_eq!(gaps(Method::Nonlinear), [0.0, 0.0]);
    assert_eq!(comparison.runs()[0].gap("goods_mkt").unwrap().relative(), None);
}

#[test]
fn every_bundled_shock_solves_without_warnings() {
    for name in Model::bundled_names() {
        let model = Model::bundled(name).unwrap();
        let steady = model.steady_state().unwrap();
        let mut dynamics = steady.dynamics(model.horizon()).unwrap();
        assert!(model.title().is_some() && model.shock_names().count() > 0, "{name}");
        for shock in model.shock_names() {
            let response = dynamics.response(&model.shock(shock).unwrap(), Method::Linear).unwrap();
            let mut warnings = [steady.warnings(), response.warnings()].concat();
            // These keep the horizons of their references, and the last one its grid.
            warnings.retain(|warning| match warning.code() {
                "short-horizon" => !["hank-two-asset", "vartuzova-debt", "vartuzova-capital"].contains(&name),
                code => !(code.contains("grid") && name == "nuno-thomas"),
            });
            assert_eq!(warnings, [], "{name}, {shock}");
        }
    }
}

#[test]
fn a_listener_hears_of_progress() {
    let steps = Arc::new(AtomicUsize::new(0));
    let (mut model, counter) = (Model::bundled("rbc").unwrap(), Arc::clone(&steps));
    model.on_progress(move |_| _ = counter.fetch_add(1, Ordering::Relaxed));
    model.steady_state().unwrap();
    assert!(steps.load(Ordering::Relaxed) > 0);
}

/// Bindings and parameter sweeps move these between threads, so this must go on compiling.
const _: () = {
    const fn shareable<T: Send + Sync>() {}
    shareable::<(Model, seqspace::SteadyState, seqspace::Dynamics, seqspace::Comparison, seqspace::Error)>();
};
