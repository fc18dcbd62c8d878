//! Model files of any size, for the benchmark of scale and for its tests.

use serde_json::{Value, json};

/// The average of a term over `count` units, as a formula.
fn mean(count: usize, term: impl Fn(usize) -> String) -> String {
    format!("({}) / {count}", Vec::from_iter((0..count).map(term)).join(" + "))
}

/// Numbers between 0 and 1 that differ from unit to unit. Each `step` gives another sequence.
fn scattered(unit: usize, step: f64) -> f64 {
    (unit as f64 * step).fract()
}

fn extend<const N: usize>(list: &mut Value, items: [String; N]) {
    list.as_array_mut().into_iter().for_each(|list| list.extend(items.clone().map(Value::from)));
}

/// A currency union, with one bond market and one Taylor rule. Regions differ in debt, income risk, patience and the
/// stickiness of wages. Each buys its own good, its neighbour's and the union's basket. `q` is a good's log price,
/// relative to the average. There are two unknowns for each region, and inflation.
pub fn regions(count: usize) -> Value {
    let mut file = json!({
        "parameters": { "r_ss": 0.005, "phi": 1.5, "open": 0.3, "eis": 0.5, "e_i": 0 },
        "define": ["i = r_ss + phi * pi + e_i", format!("E = {}", mean(count, |k| format!("E{k}")))],
        "unknowns": { "pi": 0 },
        "conditions": { "index": mean(count, |k| format!("q{k}")) },
        "steady_state": { "so_that": ["pi = 0"], "skip": ["index"] },
        "shocks": { "monetary": { "e_i": { "size": -0.0025, "rho": 0.6 } } }
    });
    for k in 0..count {
        let next = (k + 1) % count;
        let last = (k + count - 1) % count;
        let mut set = |key: &str, name: &str, value: Value| file[key][format!("{name}{k}")] = value;
        set("parameters", "B", json!(2.0 + 3.0 * k as f64 / count as f64));
        set("parameters", "kappa", json!(0.03 + 0.1 * scattered(k, 0.618)));
        set("parameters", "sd", json!(0.5 + 0.2 * scattered(k, 0.414)));
        set("unknowns", "Y", json!(1));
        set("unknowns", "q", json!(0));
        let gap = format!("Y{k} * C{k}^(1 / eis) - exp(q{k} - cpi{k})");
        set("conditions", "phillips", json!(format!("pi{k} = kappa{k} * ({gap}) + pi{k}(+1) / (1 + r_ss)")));
        let demand = format!("(1 - open) * E{k} + open / 2 * (E{last} + E)");
        set("conditions", "goods", json!(format!("exp(q{k}) * Y{k} = {demand}")));
        let own = |name: &str| format!("{name}{k}");
        let with = json!({ "r": own("r"), "w": own("w"), "beta": own("beta"), "sd_e": own("sd") });
        let rename = json!({ "A": own("A"), "C": own("C") });
        set("blocks", "households", json!({ "use": "one-asset", "with": with, "rename": rename }));
        let definitions = [
            format!("cpi{k} = (1 - open) * q{k} + open / 2 * q{next}"),
            format!("pi{k} = pi + q{k} - q{k}(-1)"),
            format!("r{k} = (1 + i(-1)) / exp(pi + cpi{k} - cpi{k}(-1)) - 1"),
            format!("w{k} = exp(q{k} - cpi{k}) * Y{k} - r{k} * B{k}"),
            format!("E{k} = exp(cpi{k}) * C{k}"),
        ];
        extend(&mut file["define"], definitions);
        let steady = &mut file["steady_state"];
        steady["solve_for"][own("beta")] = json!({ "start": 0.98, "lower": 0.9, "upper": "1 / (1 + r_ss)" });
        extend(&mut steady["so_that"], [format!("Y{k} = 1"), format!("q{k} = 0"), format!("A{k} = B{k}")]);
        extend(&mut steady["skip"], [own("goods"), own("phillips")]);
    }
    file
}

/// Sticky-price sectors with no household, each of which buys from the next. The slopes of their Phillips curves lie
/// within `spread` of each other. There are three equations for each sector, and two more.
pub fn sectors(count: usize, spread: f64) -> Value {
    let loss = mean(count, |k| format!("pi{k}^2 / kappa{k} + y{k}^2 / 6"));
    let mut file = json!({
        "parameters": { "beta": 0.99, "u": 0 },
        "define": [format!("pi = {}", mean(count, |k| format!("pi{k}"))), format!("loss = {loss}")],
        "unknowns": { "x": 0, "i": 0 },
        "conditions": { "euler": "exp(-x) = exp(i - pi(+1) - x(+1))", "rule": "i = 1.5 * pi + 0.125 * x" },
        "planner": { "objective": "-loss", "discount": "beta", "free": ["rule"] },
        "shocks": { "cost_push": { "u": { "size": 0.002, "rho": 0.8 } } }
    });
    for k in 0..count {
        let mut set = |key: &str, name: &str, value: Value| file[key][format!("{name}{k}")] = value;
        set("parameters", "kappa", json!(0.03 + spread * scattered(k, 0.618)));
        ["p", "pi", "y"].into_iter().for_each(|name| set("unknowns", name, json!(0)));
        // Relative prices average zero, which stands in for the law of motion of one.
        let price =
            if k == 0 { mean(count, |k| format!("p{k}")) } else { format!("p{k} = p{k}(-1) + pi{k} - pi") };
        set("conditions", "price", json!(price));
        let cost = format!("exp(y{k} + x + 0.4 * p{} - p{k}) - 1", (k + 1) % count);
        set("conditions", "phillips", json!(format!("pi{k} = beta * pi{k}(+1) + kappa{k} * ({cost}) + u")));
        set("conditions", "demand", json!(format!("y{k} = 0.5 * y{k}(-1) + 0.5 * (x - 2 * p{k})")));
    }
    file
}
