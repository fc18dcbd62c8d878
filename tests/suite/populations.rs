//! Distributional results against closed forms, brute force and the aggregates.

use seqspace::{Method, Model, Shock};

use crate::common::{Folder, assert_close, respond};

/// A third earn 4 and the rest 1, at random; nobody saves.
const HAND_TO_MOUTH: &str = r#"{
  "parameters": { "w": 1, "beta": 0.9 },
  "blocks": { "people": {
    "states": { "e": "markov([1, 4], [[2/3, 1/3], [2/3, 1/3]])" },
    "steps": ["c = w * e"],
    "outputs": { "C": "c" },
    "welfare": { "utility": "-1 / c", "consumption": "c", "discount": "beta" } } },
  "horizon": 150
}"#;

#[test]
fn statistics_match_closed_forms() {
    let steady = Model::from_json(HAND_TO_MOUTH).unwrap().steady_state().unwrap();
    let people = steady.population("people").unwrap();
    let found = [
        people.mean("c").unwrap(),
        people.sd("c").unwrap(),
        people.gini("c").unwrap().unwrap(),
        people.quantile("c", 0.6).unwrap(),
        people.quantile("c", 0.7).unwrap(),
        people.given("c > C").unwrap().share(),
        people.welfare().unwrap(),
        people.given("e == 1").unwrap().welfare().unwrap(),
    ];
    assert_close(
        "statistics",
        &found,
        &[2.0, 2f64.sqrt(), 1.0 / 3.0, 1.0, 4.0, 1.0 / 3.0, -7.5, -1.0 - 6.75],
        1e-11,
    );
    assert_eq!(people.gini("c - 2").unwrap(), None);
    for (formula, words) in
        [("c > 9", "nobody"), ("betta", "did you mean `beta`"), ("log(1 - c)", "not finite")]
    {
        assert!(people.given(formula).unwrap_err().to_string().contains(words), "{formula}");
    }
}

#[test]
fn consumption_equivalents_match_a_closed_form() {
    let model = Model::from_json(HAND_TO_MOUTH).unwrap();
    let response = respond(&model, &Shock::decaying("w", 0.5, 0.0, 0), Method::Nonlinear);
    let [first, second] = &response.populations("people", &[0, 1]).unwrap()[..] else { panic!() };
    // Scaling consumption divides the value; the shock takes a third off today's disutility.
    let equivalent = |today: f64| (today + 6.75) / (today / 1.5 + 6.75) - 1.0;
    assert_close(
        "each",
        &first.consumption_equivalents().unwrap(),
        &[equivalent(1.0), equivalent(0.25)],
        1e-11,
    );
    let common = [first, second].map(|population| population.consumption_equivalent().unwrap());
    assert_close("common", &common, &[equivalent(0.75), 0.0], 1e-11);
    assert!(response.populations("people", &[150]).is_err());
}

#[test]
fn populations_along_a_path_add_up_to_its_aggregates() {
    let mut model = Model::bundled("krusell-smith").unwrap();
    model.set("n_a", 80).unwrap();
    let steady = model.steady_state().unwrap();
    let response = respond(&model, &Shock::decaying("Z", 0.05, 0.8, 0), Method::Nonlinear);
    let dates: Vec<usize> = (0..12).collect();
    let populations = response.populations("households", &dates).unwrap();
    for (date, population) in populations.iter().enumerate() {
        assert!(population.mass().iter().all(|mass| *mass >= 0.0));
        let groups = population.groups("e").unwrap();
        let by_group = groups.iter().map(|(_, group)| group.share() * group.mean("c").unwrap()).sum();
        let level = |name| steady.value(name).unwrap() + response.path(name).unwrap()[date];
        let found = [population.mass().sum(), population.mean("saving").unwrap(), by_group];
        assert_close("aggregates", &found, &[1.0, level("A"), level("C")], 1e-8);
    }
    // Mean value is mean utility plus the discounted mean value of the next date.
    let beta = steady.value("beta").unwrap();
    for pair in populations.windows(2) {
        let expected = pair[0].mean("log(c)").unwrap() + beta * pair[1].welfare().unwrap();
        assert_close("value", &[pair[0].welfare().unwrap()], &[expected], 1e-9);
    }
    let gain =
        populations[0].welfare().unwrap() - steady.population("households").unwrap().welfare().unwrap();
    let expected = ((1.0 - beta) * gain).exp_m1();
    assert_close("log utility", &[populations[0].consumption_equivalent().unwrap()], &[expected], 1e-10);
}

#[test]
fn in_continuous_time_the_value_is_the_hjb_equation_s() {
    for (name, value) in [("davila-schaab-hank", "V"), ("nuno-thomas", "v")] {
        let people = Model::bundled(name).unwrap().steady_state().unwrap().population("households").unwrap();
        assert_close(name, &people.values().unwrap(), &people.array(value).unwrap(), 1e-8);
    }
}

#[test]
fn the_command_reports_groups_and_every_state() {
    let folder = Folder::new().with("people.json", HAND_TO_MOUTH);
    let json = folder.json("distribution people.json --by e --shock w=0.5 --dates 0,1");
    assert_eq!(json["populations"][1]["groups"]["e: 4"]["statistics"]["c"]["mean"], 6.0);
    assert_eq!(json["populations"][2]["arrays"]["c"], serde_json::json!([1.0, 4.0]));
    let csv = folder.output("distribution people.json --format csv");
    assert!(csv.starts_with("t,mass,welfare,consumption_equivalent,e,c\nsteady,0.6666"), "{csv}");
    assert!(folder.output("distribution people.json").contains("gini"));
    folder.assert_fails("distribution rbc", 2, &["no household"]);
    folder.assert_fails("distribution people.json --dates 3", 2, &["--shock"]);
}
