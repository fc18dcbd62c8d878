//! Grids and chains against closed forms, and definitions that must be refused.

use super::assert_close;
use super::examples::{Example, ONE_ASSET, POISSON, definition};
use crate::{Error, FULL_ACCURACY, Household};

fn aggregates(text: &str) -> Result<Vec<f64>, Error> {
    let value =
        |name: &str| ONE_ASSET.inputs.iter().find(|(other, _)| *other == name).map(|(_, value)| *value);
    let household = Household::compile(&definition(text), &value)?;
    let x: Vec<f64> = household.inputs().iter().map(|input| value(&input.name).unwrap()).collect();
    Ok(household.stationary(&x, None, FULL_ACCURACY)?.aggregates().to_vec())
}

#[test]
fn chains_have_the_moments_asked_for() {
    for (chain, correlation) in [("rouwenhorst(0.9, 0.6, 9)", 1e-10), ("tauchen(0.9, 0.6, 41)", 3e-3)] {
        let text = format!(
            "state e: {chain}\noutput M: e\noutput L: log(e)\noutput S: log(e)^2\noutput X: log(e) * expect(log(e))"
        );
        let [mean, log, square, cross] = aggregates(&text).unwrap()[..] else { panic!() };
        assert_close(chain, &[mean, square - log * log], &[1.0, 0.36], 1e-10);
        assert_close(chain, &[(cross - log * log) / 0.36], &[0.9], correlation);
    }
    let employed = aggregates("state e: markov([0, 1], [[0.7, 0.3], [0.1, 0.9]])\noutput E: e").unwrap();
    assert_close("markov", &employed, &[0.75], 1e-12);
}

#[test]
fn a_diffusion_has_its_stationary_variance() {
    let text = "state s: uniform_grid(-3, 3, 3001)\ndrift s: -0.5 * s\nvolatility s: 0.4\ntime_step: 1\noutput V: s^2";
    assert_close("Ornstein-Uhlenbeck", &aggregates(text).unwrap(), &[0.16], 3e-3);
}

#[test]
fn grids_have_the_stated_points() {
    let double = ((0.5 * 9f64.ln_1p().ln_1p()).exp_m1()).exp_m1() - 1.0;
    let log = 0.25 * (9.25f64 / 0.25).sqrt() - 1.25;
    for (grid, middle) in
        [("uniform_grid(-1, 8, 3)", 3.5), ("log_grid(-1, 8, 3)", log), ("double_exp_grid(-1, 8, 3)", double)]
    {
        let text = format!(
            "state a: {grid}\nmove a: a\noutput L: first(a)\noutput M: sum(a * (index(a) == 1))\noutput H: last(a)"
        );
        assert_close(grid, &aggregates(&text).unwrap(), &[-1.0, middle, 8.0], 1e-14);
    }
}

#[test]
fn the_upper_envelope_finds_the_global_maximum() {
    // Maximise log(cash - a') + W(a'), where a smoothed step in W makes two local maxima.
    let text = "state a: uniform_grid(0, 6, 601)
        axis x: uniform_grid(0, 6, 1201)
        W = log(1 + x) + 0.4 * normcdf(x, 2, 0.1)
        c_endo = 1 / (1 / (1 + x) + 0.4 * normpdf(x, 2, 0.1))
        saving = upper_envelope(cash, c_endo + x, log(c_endo) + W, x, x)
        move a: 0
        output S: saving
        bind cash: CASH";
    for cash in [2.0, 2.6, 2.9, 3.3, 5.0, 7.0] {
        let cdf = |x: f64| seqspace_expr::Unary::NormalCdf.apply((x - 2.0) / 0.1);
        let objective = |x: &f64| (cash - x).ln() + x.ln_1p() + 0.4 * cdf(*x);
        let choices = (0..20_000).map(|step| cash * f64::from(step) / 20_000.0);
        let best = choices.max_by(|a, b| objective(a).total_cmp(&objective(b))).unwrap();
        assert_close(
            "envelope",
            &aggregates(&text.replace("CASH", &cash.to_string())).unwrap(),
            &[best],
            2e-3,
        );
    }
}

#[test]
fn steps_may_come_in_any_order() {
    let mut lines: Vec<&str> = ONE_ASSET.text.lines().collect();
    lines[3..8].reverse();
    assert_close("order", &aggregates(&lines.join("\n")).unwrap(), ONE_ASSET.solve().1.aggregates(), 1e-10);
}

#[test]
fn a_loose_solve_holds_savers_at_the_top_of_the_grid() {
    let short = Example { text: ONE_ASSET.text.replace("beta", "0.995").leak(), ..ONE_ASSET };
    let (household, x) = short.compile();
    assert!(household.stationary(&x, None, 1e-6).unwrap().aggregates()[0] > 40.0);
    assert!(matches!(household.stationary(&x, None, FULL_ACCURACY), Err(Error::ShortGrid { .. })));
}

#[test]
fn faults_are_named() {
    for (old, new, message, bad_input) in [
        ("c = cash - saving", "c = cash - saving\ncash = 1", "`cash` is defined twice", true),
        ("w * e\n", "w * e + c\n", "cash -> c -> cash", true),
        ("Va(+1)", "c(+1)", "needs an entry under `guess`", true),
        ("Va(+1)", "Va(-1)", "its only lead", true),
        ("expect(", "expct(", "did you mean `expect`", true),
        ("n_a)", "2.5)", "whole number", true),
        ("a_max", "-3", "must increase", true),
        ("rho_e", "1.2", "probabilities", true),
        ("move a: saving", "", "needs an entry under `moves`", true),
        ("move a:", "move e:", "needs an entry under `moves`", true),
        ("(0.1 * (a + w * e))", "c", "guess cannot depend", true),
        ("sd_e, 3", "c, 3", "only the model's names", true),
        ("c_endo + a, a)", "1, a, a)", "must vary along `a`", true),
        ("output C: c", "output C: solve(u, c, 1)", "must read its unknown", true),
        ("output C: c", "output C: solve(u, u^2 + 1, 1)", "no solution", false),
        ("output C: c", "root = sqrt(a - 1)\noutput C: root + c", "`root` is NaN at a[0]", false),
        ("output C: c", "output C: interp(1, sin(a), a)", "more than one answer", false),
    ] {
        assert!(ONE_ASSET.text.contains(old), "{old}");
        let error = aggregates(&ONE_ASSET.text.replace(old, new)).unwrap_err();
        assert!(error.to_string().contains(message), "{new}: {error}");
        assert_eq!(error.is_bad_input(), bad_input, "{error}");
    }
}

#[test]
fn a_definition_lists_each_formula_under_its_key() {
    let mut definition = definition(POISSON.text);
    let keys: Vec<&str> = definition.formulas().map(|(key, _)| key).collect();
    assert_eq!(keys.len(), POISSON.text.lines().count());
    let mut distinct = keys.clone();
    distinct.dedup();
    assert_eq!(distinct, ["steps", "states", "implicit", "guess", "drifts", "outputs", "time_step"]);
    assert!(definition.formulas_mut().map(|(key, _)| key).eq(keys));
}
