//! Small households that between them use every primitive of the language.

use seqspace_expr::Formula;

use crate::{Definition, FULL_ACCURACY, Household, Stationary};

/// Each line of `text` is `key name: formula`, or a step.
pub fn definition(text: &str) -> Definition {
    let mut definition = Definition::default();
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let Some((head, formula)) = line.split_once(':') else {
            definition.steps.push(Formula::new(line, "steps"));
            continue;
        };
        let (key, name) = head.split_once(' ').unwrap_or((head, ""));
        let entry = (name.to_owned(), Formula::new(formula.trim(), head));
        match key {
            "state" => definition.states.push(entry),
            "axis" => definition.axes.push(entry),
            "guess" => definition.guess.push(entry),
            "implicit" => definition.implicit.push(entry),
            "move" => definition.moves.push(entry),
            "probability" => definition.probabilities.push(entry),
            "drift" => definition.drifts.push(entry),
            "volatility" => definition.volatilities.push(entry),
            "output" => definition.outputs.push(entry),
            "bind" => definition.bind.push(entry),
            "time_step" => definition.time_step = Some(entry.1),
            _ => panic!("unknown key {key}"),
        }
    }
    definition
}

pub struct Example {
    pub name: &'static str,
    pub text: &'static str,
    pub inputs: &'static [(&'static str, f64)],
}

impl Example {
    pub fn compile(&self) -> (Household, Vec<f64>) {
        let value =
            |name: &str| self.inputs.iter().find(|(other, _)| *other == name).map(|(_, value)| *value);
        let household = Household::compile(&definition(self.text), &value)
            .unwrap_or_else(|e| panic!("{}: {e}", self.name));
        let x = household.inputs().iter().map(|input| value(&input.name).expect(&input.name)).collect();
        (household, x)
    }

    pub fn solve(&self) -> (Household, Stationary) {
        let (household, x) = self.compile();
        let stationary =
            household.stationary(&x, None, FULL_ACCURACY).unwrap_or_else(|e| panic!("{}: {e}", self.name));
        (household, stationary)
    }
}

pub const ONE_ASSET: Example = Example {
    name: "one asset",
    text: "state e: rouwenhorst(rho_e, sd_e, 3)
        state a: log_grid(a_min, a_max, n_a)
        guess Va: (0.1 * (a + w * e))^(-1 / eis)
        cash = (1 + r) * a + w * e
        c_endo = (beta * expect(Va(+1)))^(-eis)
        saving = max(interp(cash, c_endo + a, a), limit)
        c = cash - saving
        Va = (1 + r) * c^(-1 / eis)
        move a: saving
        output A: saving
        output C: c
        output U: c^(1 - 1 / eis) / (1 - 1 / eis)",
    inputs: &[
        ("rho_e", 0.9),
        ("sd_e", 0.6),
        ("a_min", 0.0),
        ("a_max", 60.0),
        ("n_a", 40.0),
        ("limit", 0.013),
        ("w", 1.0),
        ("r", 0.01),
        ("beta", 0.95),
        ("eis", 0.6),
    ],
};

pub const HOURS: Example = Example {
    name: "endogenous hours, two chains, the asset first",
    text: "state a: double_exp_grid(0, a_max, 30)
        state e: tauchen(rho_e, sd_e, 4)
        state job: markov([0.6, 1], [[1 - find, find], [0.1, 0.9]])
        guess Va: (0.1 * (a + w * e))^(-2)
        wage = w * e * job
        W = beta * expect(Va(+1))
        c_endo = W^(-0.5)
        n_endo = (wage * W)^frisch
        knots = c_endo + a - wage * n_endo - T
        c_free = interp((1 + r) * a, knots, c_endo)
        n_free = interp((1 + r) * a, knots, n_endo)
        a_free = (1 + r) * a + wage * n_free + T - c_free
        x = exp(solve(u, exp(-0.5 * u) - wage * (wage * exp(u))^frisch - (1 + r) * a - T, 0, a_free < 0))
        c = if(a_free < 0, x^(-0.5), c_free)
        Va = (1 + r) * c^(-2)
        move a: max(a_free, 0)
        output A: max(a_free, 0)
        output N: if(a_free < 0, (wage * x)^frisch, n_free)",
    inputs: &[
        ("rho_e", 0.8),
        ("sd_e", 0.5),
        ("a_max", 50.0),
        ("find", 0.45),
        ("w", 1.0),
        ("r", 0.01),
        ("beta", 0.95),
        ("frisch", 0.7),
        ("T", 0.1),
    ],
};

pub const TWO_ASSETS: Example = Example {
    name: "two assets",
    text: "state e: rouwenhorst(0.9, 0.9, 2)
        state b: log_grid(0, 30, 12)
        state a: log_grid(0, 300, 15)
        axis next: a
        axis k: reversed(log_grid(0, 1, 8))
        guess Vb: (0.5 + b + 1.2 * a)^(-2)
        guess Va: (0.6 + 1.1 * b + a)^(-2)
        X = (1 + ra) * a + 0.25
        Wb = on(beta * expect(Vb(+1)), a, next)
        Wa = on(beta * expect(Va(+1)), a, next)
        cost = chi * (next - (1 + ra) * a) / X
        a1 = crossing(Wa / Wb - 1, cost, next, next)
        c1 = max(crossing(Wa / Wb - 1, cost, Wb, next), last(Wb, next) / 2)^(-0.5)
        b1 = (c1 + a1 + b - w * e - (1 + ra) * a + chi / 2 * (a1 - (1 + ra) * a)^2 / X) / (1 + rb)
        Wk = (1 + k) * first(Wb, b)
        a2 = crossing(first(Wa, b) / Wk - 1, cost, next, next)
        c2 = max(crossing(first(Wa, b) / Wk - 1, cost, Wk, next), last(Wk, next) / 2)^(-0.5)
        b2 = (c2 + a2 - w * e - (1 + ra) * a + chi / 2 * (a2 - (1 + ra) * a)^2 / X) / (1 + rb)
        free = interp(b, b1, b, b)
        liquid = max(free, 0)
        illiquid = if(free <= 0, interp(b, b2, a2, k), interp(b, b1, a1, b))
        d = illiquid - (1 + ra) * a
        c = w * e + (1 + rb) * b - liquid - d - chi / 2 * d^2 / X
        Vb = (1 + rb) * c^(-2)
        Va = (1 + ra) * (1 + chi * d / X + chi / 2 * (d / X)^2) * c^(-2)
        move b: liquid
        move a: illiquid
        output A: illiquid
        output B: liquid",
    inputs: &[("ra", 0.02), ("rb", 0.005), ("beta", 0.93), ("chi", 3.0), ("w", 0.6)],
};

pub const DISCRETE_CHOICE: Example = Example {
    name: "discrete choice",
    text: "state e: rouwenhorst(0.85, 0.4, 3)
        state worked: points([0, 1])
        state a: log_grid(0, 60, 50)
        axis work: worked
        guess V: log(0.5 + 0.1 * a) / (1 - beta)
        guess Va: 1 / (0.5 + 0.1 * a)
        W = on(beta * expect(V(+1)), worked, work)
        c_endo = 1 / on(beta * expect(Va(+1)), worked, work)
        cash = (1 + r) * a + if(work, w * e, benefit)
        saving = max(upper_envelope(cash, c_endo + a, log(c_endo) + W, a, a), 0)
        c = cash - saving
        value = log(c) - effort * work * (1.5 - 0.5 * worked) + interp(saving, a, W, a)
        chance = logit(value, taste, work)
        V = logsumexp(value, taste, work)
        Va = (1 + r) * sum(chance / c, work)
        probability work: chance
        move a: saving
        move worked: work
        output A: saving
        output N: work
        output V: V",
    inputs: &[("r", 0.01), ("beta", 0.94), ("w", 1.0), ("benefit", 0.3), ("effort", 0.8), ("taste", 0.04)],
};

pub const POISSON: Example = Example {
    name: "continuous time",
    text: "state z: poisson([0.8, 1.2], [[0, exit], [0.33, 0]])
        state a: uniform_grid(-1, 7, 41)
        guess V: -1 / (z + 0.03 * a) / rho
        y = r * a + z * N
        up = slope_up(V)^(-0.5)
        down = slope_down(V)^(-0.5)
        c = if(not is_last(a) and up < y, up, if(not is_first(a) and down > y, down, y))
        implicit V: (V - (1 - rho * dt) * V(+1)) / dt = -1 / c + generator(V)
        drift a: y - c
        time_step: dt
        output A: a
        output C: end_of_step(c)
        output V: V",
    inputs: &[("exit", 0.33), ("rho", 0.05), ("r", 0.02), ("N", 1.0), ("dt", 0.5)],
};

pub const DIFFUSION: Example = Example {
    name: "a diffusion, types, and slopes from the next step",
    text: "state impatience: types([0.05, rho], [share, 1 - share])
        state s: uniform_grid(-0.6, 0.6, 5)
        state a: log_grid(0, 15, 25)
        guess V: log(exp(s) + 0.05 * a) / impatience
        y = r * a + exp(s)
        up = 1 / slope_up(V(+1), a)
        down = 1 / slope_down(V(+1), a)
        c = if(not is_last(a) and up < y, up, if(not is_first(a) and down > y, down, y))
        implicit V: impatience * V + (V - V(+1)) / 0.25 = log(c) + generator(V)
        drift a: y - c
        drift s: -reversion * (s - 0.01)
        volatility s: sigma
        time_step: 0.25
        output A: end_of_step(a)
        output C: c",
    inputs: &[("rho", 0.08), ("share", 0.3), ("r", 0.02), ("reversion", 0.2), ("sigma", 0.2)],
};

pub const ALL: [Example; 6] = [ONE_ASSET, HOURS, TWO_ASSETS, DISCRETE_CHOICE, POISSON, DIFFUSION];
