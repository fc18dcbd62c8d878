//! A result does not depend on how its model is written, nor on the solver.
//!
//! Each test rewrites some economies at random, and compares their linear and nonlinear paths with those of the original.

use fastrand::Rng;
use serde_json::{Map, Value, json};

use crate::common::{Folder, assert_close, largest, numbers};

/// A model in parts that can be rewritten. Its shock is to the parameter `z`.
#[derive(Clone)]
struct Economy {
    parameters: Vec<(String, f64)>,
    unknowns: Vec<(String, f64)>,
    definitions: Vec<(String, String)>,
    /// The two sides of each.
    conditions: Vec<[String; 2]>,
    /// For each household block: its `r`, `w` and `beta`, and the names of its `A` and `C`.
    households: Vec<[String; 5]>,
    /// A planner's objective. It is free of the last condition.
    objective: Option<String>,
    /// Each input of the shock, and its size.
    shock: Vec<(String, f64)>,
}

fn economy(
    parameters: &[(&str, f64)],
    unknowns: &[(&str, f64)],
    definitions: &[&str],
    conditions: &[&str],
) -> Economy {
    let owned = |list: &[(&str, f64)]| list.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
    let sides =
        |equation: &&str| equation.split_once(" = ").map(|(a, b)| (a.to_owned(), b.to_owned())).unwrap();
    Economy {
        parameters: owned(&[parameters, &[("z", 0.0)]].concat()),
        unknowns: owned(unknowns),
        definitions: definitions.iter().map(sides).collect(),
        conditions: conditions.iter().map(sides).map(<[String; 2]>::from).collect(),
        households: Vec::new(),
        objective: None,
        shock: vec![("z".to_owned(), 0.01)],
    }
}

fn growth() -> Economy {
    economy(
        &[("share", 0.3), ("patience", 0.95)],
        &[("K", 2.5), ("C", 1.0), ("mu", 1.0)],
        &["Y = exp(z) * K(-1)^share", "R = share * Y / K(-1) + 0.9"],
        &["mu = C^(-2)", "mu = patience * mu(+1) * R(+1)", "C + K = Y + 0.9 * K(-1)"],
    )
}

fn new_keynesian() -> Economy {
    economy(
        &[("slope", 0.1)],
        &[("x", 0.0), ("pi", 0.0), ("i", 0.0), ("dispersion", 0.0)],
        &["real = i - pi(+1)"],
        &[
            "x = x(+1) - real",
            "pi = 0.99 * pi(+1) + slope * expm1(x)",
            "i = 0.7 * i(-1) + 0.45 * pi + z",
            "dispersion = 0.5 * dispersion(-1) + pi^2",
        ],
    )
}

fn with_households(economy: Economy) -> Economy {
    Economy { households: vec![["rate", "income", "patience", "A", "C"].map(str::to_owned)], ..economy }
}

/// A government hands out what it borrows, and output meets demand. `market` is the one that clears.
fn keynesian_cross(rate: f64, market: &str) -> Economy {
    with_households(economy(
        &[("rate", rate), ("patience", 0.94 / (1.0 + rate))],
        &[("Y", 1.0), ("B", 1.0)],
        &["tax = (1 + rate) * B(-1) - B", "income = Y - tax"],
        &["B = 0.2 + 0.8 * B(-1) + z", market],
    ))
}

fn rate_set_ahead() -> Economy {
    with_households(economy(
        &[("patience", 0.93)],
        &[("agreed", 0.01)],
        &["rate = agreed(-1)", "income = exp(z) - rate"],
        &["A = 1"],
    ))
}

fn economies() -> [Economy; 5] {
    [
        growth(),
        new_keynesian(),
        keynesian_cross(0.02, "A = B"),
        keynesian_cross(0.05, "Y = C"),
        rate_set_ahead(),
    ]
}

/// `text` with each name, and any lead or lag on it, replaced by what `image` makes of the two.
fn substitute(text: &str, image: &dyn Fn(&str, &str) -> String) -> String {
    let Some(start) = text.find(|it: char| it.is_alphabetic()) else { return text.to_owned() };
    let rest = &text[start..];
    let end = rest.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(rest.len());
    let (name, rest) = rest.split_at(end);
    let shift = ["(+1)", "(-1)"].into_iter().find(|shift| rest.starts_with(shift)).unwrap_or("");
    format!("{}{}{}", &text[..start], image(name, shift), substitute(&rest[shift.len()..], image))
}

impl Economy {
    fn rewrite_formulas(&mut self, image: &dyn Fn(&str, &str) -> String) {
        let definitions = self.definitions.iter_mut().map(|(_, formula)| formula);
        let inputs = self.households.iter_mut().flat_map(|block| &mut block[..3]);
        for formula in
            definitions.chain(self.conditions.iter_mut().flatten()).chain(inputs).chain(&mut self.objective)
        {
            *formula = substitute(formula, image);
        }
    }

    fn variables(&self) -> Vec<String> {
        let unknowns = self.unknowns.iter().map(|(name, _)| name.clone());
        unknowns.chain(self.definitions.iter().map(|(name, _)| name.clone())).collect()
    }

    fn renamed(mut self, rename: &dyn Fn(&str) -> String) -> Self {
        let is_function = |name: &str| ["exp", "expm1"].contains(&name);
        self.rewrite_formulas(&|name, shift| {
            if is_function(name) { name.to_owned() } else { rename(name) + shift }
        });
        let valued =
            self.parameters.iter_mut().chain(&mut self.unknowns).chain(&mut self.shock).map(|it| &mut it.0);
        let outputs = self.households.iter_mut().flat_map(|block| &mut block[3..]);
        for name in valued.chain(self.definitions.iter_mut().map(|it| &mut it.0)).chain(outputs) {
            *name = rename(name);
        }
        self
    }

    /// The same economy, in which the variable or parameter `name` is `unit` times as large a number.
    fn change_unit(&mut self, name: &str, unit: f64) {
        self.rewrite_formulas(&|found, shift| {
            if found == name { format!("({found}{shift} / {unit:.12})") } else { format!("{found}{shift}") }
        });
        let valued = self.parameters.iter_mut().chain(&mut self.unknowns).chain(&mut self.shock);
        valued.filter(|(found, _)| found == name).for_each(|(_, value)| *value *= unit);
        for (_, formula) in self.definitions.iter_mut().filter(|(found, _)| found == name) {
            *formula = format!("{unit:.12} * ({formula})");
        }
    }

    fn beside(mut self, other: Self) -> Self {
        self.parameters.extend(other.parameters);
        self.unknowns.extend(other.unknowns);
        self.definitions.extend(other.definitions);
        self.conditions.extend(other.conditions);
        self.households.extend(other.households);
        self.shock.extend(other.shock);
        self
    }

    fn file(&self) -> Value {
        let object = |list: &[(String, f64)]| {
            Map::from_iter(list.iter().map(|(name, value)| (name.clone(), json!(value))))
        };
        let block = |(number, [r, w, beta, assets, consumption]): (usize, &[String; 5])| {
            let with = json!({ "r": r, "w": w, "beta": beta, "eis": 0.5, "n_a": 30, "n_e": 2, "rho_e": 0.8, "sd_e": 0.6, "a_max": 40 });
            (
                format!("households_{number}"),
                json!({ "use": "one-asset", "with": with, "rename": { "A": assets, "C": consumption } }),
            )
        };
        let shock = self.shock.iter().map(|(name, size)| (name.clone(), json!({ "size": size, "rho": 0.6 })));
        json!({
            "parameters": object(&self.parameters),
            "unknowns": object(&self.unknowns),
            "define": Vec::from_iter(self.definitions.iter().map(|(name, formula)| format!("{name} = {formula}"))),
            "conditions": Vec::from_iter(self.conditions.iter().map(|sides| sides.join(" = "))),
            "blocks": Map::from_iter(self.households.iter().enumerate().map(block)),
            "shocks": { "shock": Map::from_iter(shock) },
        })
    }

    /// The linear and the nonlinear result.
    fn solve_by(&self, solver: &str, horizon: usize) -> [Value; 2] {
        let file = self.file().to_string();
        let folder = Folder::new().with("model.json", &file);
        ["linear", "nonlinear"].map(|method| {
            let arguments =
                format!("irf model.json --shock shock --horizon {horizon} --method {method} --format json");
            let output = folder.command(&arguments).env("SEQSPACE_SOLVER", solver).output().unwrap();
            assert!(output.status.success(), "{method}, {file}\n{}", String::from_utf8_lossy(&output.stderr));
            serde_json::from_slice(&output.stdout).unwrap()
        })
    }

    fn solve(&self) -> [Value; 2] {
        self.solve_by("direct", HORIZON)
    }
}

/// Long enough for a budget at a rate of 5% to be pinned, and short enough for one at 2% not to be.
const HORIZON: usize = 250;

/// Asserts that each variable's paths, and the warnings, are as `expected`. `image` gives its new name and unit.
#[track_caller]
fn assert_same(
    economy: &Economy,
    found: &[Value; 2],
    expected: &[Value; 2],
    image: &dyn Fn(&str) -> (String, f64),
) {
    // A nonlinear path is solved to 1e-10 of levels that are a hundred times its peak, and a budget lets that grow.
    for ((found, expected), tolerance) in found.iter().zip(expected).zip([1e-8, 1e-6]) {
        for name in economy.variables() {
            let (new_name, unit) = image(&name);
            let path: Vec<f64> = numbers(&found["paths"][&new_name]).iter().map(|it| it / unit).collect();
            let expected = numbers(&expected["paths"][&name]);
            assert_close(
                &format!("{new_name} in {}", economy.file()),
                &path,
                &expected,
                tolerance * largest(&expected),
            );
        }
        let codes = |result: &Value| {
            let mut codes = Vec::from_iter(
                result["warnings"].as_array().unwrap().iter().map(|it| it["code"].to_string()),
            );
            codes.dedup();
            codes
        };
        assert_eq!(codes(found), codes(expected), "{}\n{}", found["warnings"], economy.file());
    }
}

fn unchanged(name: &str) -> (String, f64) {
    (name.to_owned(), 1.0)
}

/// Gives every variable, parameter and condition a unit of 1e-12, 1 or 1e12. Returns those of the names.
fn change_units(economy: &mut Economy, rng: &mut Rng) -> Vec<(String, f64)> {
    let mut unit = || [1e-12, 1.0, 1e12][rng.usize(..3)];
    let names = economy.variables().into_iter().chain(economy.parameters.iter().map(|it| it.0.clone()));
    let units: Vec<(String, f64)> = names.map(|name| (name, unit())).collect();
    for (name, unit) in &units {
        economy.change_unit(name, *unit);
    }
    for sides in &mut economy.conditions {
        let unit = unit();
        *sides = sides.clone().map(|side| format!("{unit:.12} * ({side})"));
    }
    units
}

fn in_units(units: &[(String, f64)], name: &str) -> (String, f64) {
    units.iter().find(|(known, _)| known == name).unwrap().clone()
}

#[test]
fn units_change_no_result() {
    let mut rng = Rng::with_seed(1);
    for economy in economies() {
        let expected = economy.solve();
        for solver in ["direct", "iterative"].repeat(3) {
            let mut changed = economy.clone();
            let units = change_units(&mut changed, &mut rng);
            assert_same(&changed, &changed.solve_by(solver, HORIZON), &expected, &|name| {
                in_units(&units, name)
            });
        }
    }
}

#[test]
fn units_change_no_plan() {
    let saving = economy(
        &[],
        &[("K", 2.5), ("C", 1.0), ("s", 0.2)],
        &["Y = exp(z) * K(-1)^0.3"],
        &["K = 0.9 * K(-1) + s * Y", "C = (1 - s) * Y", "s = 0.2"],
    );
    let stabilising = economy(
        &[],
        &[("Y", 1.0), ("P", 1.0), ("R", 1.05)],
        &[],
        &[
            "Y(+1)^2 * P(+1) = 0.95 * R * Y^2",
            "P - 1 = 0.95 * (P(+1) - 1) + 0.1 * (Y - 1) + z",
            "0.95 * R = P^1.5",
        ],
    );
    let mut rng = Rng::with_seed(8);
    for (economy, objective) in [(saving, "-1 / C"), (stabilising, "-(P - 1)^2 - 0.1 * (Y - 1)^2")] {
        let economy = Economy { objective: Some(objective.to_owned()), ..economy };
        let solve = |economy: &Economy, commands: [&str; 2]| {
            let mut file = economy.file();
            let rule = file["conditions"].as_array().unwrap().len() - 1;
            let named = file["conditions"]
                .as_array()
                .unwrap()
                .iter()
                .zip(0..)
                .map(|(it, at)| (format!("c{at}"), it.clone()));
            file["conditions"] = Map::from_iter(named).into();
            file["planner"] =
                json!({ "objective": economy.objective, "discount": 0.95, "free": [format!("c{rule}")] });
            let folder = Folder::new().with("model.json", &file.to_string());
            commands.map(|command| folder.json(&format!("{command} model.json --shock shock --horizon 100")))
        };
        for commands in [["ramsey", "ramsey --method nonlinear"], ["discretion", "ramsey --method dual"]] {
            let expected = solve(&economy, commands);
            for unit in ["0.000000000001", "1", "1000000000000"] {
                let mut changed = economy.clone();
                let units = change_units(&mut changed, &mut rng);
                changed.objective = changed.objective.map(|objective| format!("{unit} * ({objective})"));
                assert_same(&changed, &solve(&changed, commands), &expected, &|name| in_units(&units, name));
            }
        }
    }
}

#[test]
fn names_change_no_result() {
    let mut rng = Rng::with_seed(2);
    for economy in economies() {
        // Names that the file's keys, the households or the output also use.
        let mut names = [
            "use", "with", "c", "a", "t", "date", "size", "rho", "start", "lower", "C", "A", "beta", "blocks",
        ];
        rng.shuffle(&mut names);
        let parameters = economy.parameters.iter().map(|it| it.0.clone());
        let outputs = economy.households.iter().flat_map(|block| block[3..].to_vec());
        let old: Vec<String> = economy.variables().into_iter().chain(parameters).chain(outputs).collect();
        let rename = |name: &str| names[old.iter().position(|known| known == name).unwrap()].to_owned();
        let found = economy.clone().renamed(&rename).solve();
        assert_same(&economy, &found, &economy.solve(), &|name| (rename(name), 1.0));
    }
}

#[test]
fn order_changes_no_result() {
    let mut rng = Rng::with_seed(3);
    for economy in economies() {
        let expected = economy.solve();
        for _ in 0..2 {
            let mut changed = economy.clone();
            rng.shuffle(&mut changed.parameters);
            rng.shuffle(&mut changed.unknowns);
            rng.shuffle(&mut changed.definitions);
            rng.shuffle(&mut changed.conditions);
            changed.conditions.iter_mut().for_each(|sides| rng.shuffle(sides));
            assert_same(&changed, &changed.solve(), &expected, &unchanged);
        }
    }
}

#[test]
fn a_definition_may_be_an_unknown() {
    for economy in economies() {
        let expected = economy.solve();
        for index in 0..economy.definitions.len() {
            let mut changed = economy.clone();
            let (name, formula) = changed.definitions.remove(index);
            changed
                .unknowns
                .push((name.clone(), 1.05 * expected[0]["steady_state"][&name].as_f64().unwrap()));
            changed.conditions.push([name, formula]);
            assert_same(&changed, &changed.solve(), &expected, &unchanged);
        }
    }
}

#[test]
fn the_goods_market_may_stand_in_for_the_asset_market_at_any_horizon() {
    let mut rng = Rng::with_seed(4);
    for (rates, horizons) in
        [(-0.02..-0.005, 3..300), (0.002..0.02, 3..300), (0.02..0.06, 3..60), (0.06..0.5, 500..700)]
    {
        let rate = rates.start + rng.f64() * (rates.end - rates.start);
        let horizon = rng.usize(horizons);
        let [assets, goods] = ["A = B", "Y = C"].map(|market| keynesian_cross(rate, market));
        assert_same(
            &goods,
            &goods.solve_by("direct", horizon),
            &assets.solve_by("direct", horizon),
            &unchanged,
        );
    }
}

#[test]
fn two_separate_copies_are_each_as_one() {
    let mut rng = Rng::with_seed(5);
    for economy in economies() {
        let expected = economy.solve();
        let mut copy = economy.clone().renamed(&|name| format!("{name}_2"));
        let units = change_units(&mut copy, &mut rng);
        let found = economy.clone().beside(copy).solve();
        assert_same(&economy, &found, &expected, &unchanged);
        assert_same(&economy, &found, &expected, &|name| in_units(&units, &format!("{name}_2")));
    }
}

#[test]
fn either_solver_gives_the_same_paths() {
    let mut rng = Rng::with_seed(6);
    for economy in economies().into_iter().filter(|economy| !economy.households.is_empty()) {
        for horizon in [rng.usize(100..200), rng.usize(600..700)] {
            let [direct, iterative] = ["direct", "iterative"].map(|solver| economy.solve_by(solver, horizon));
            assert_same(&economy, &iterative, &direct, &unchanged);
        }
    }
}
