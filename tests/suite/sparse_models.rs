//! Random sparse linear models, shocked in each position, on both sides of each size at which a solver changes.
//!
//! A shock to one sector leaves those that do not depend on it at exactly zero, which dense examples never do.

use std::ops::Range;

use seqspace::{Method, Model, Shock};
use serde_json::{Value, json};

use crate::common::{assert_close, dynamics, from_file};

/// The dates over which a solution is compared.
const SHOWN: usize = 12;
/// Each root is at most a half in size, so the horizon's error is far below the tolerance on the dates shown.
const HORIZON: usize = 60;
const TOLERANCE: f64 = 1e-9;

/// Which other dates an equation reads.
#[derive(Clone, Copy, Debug)]
struct Timing {
    lead: usize,
    lag: usize,
}

const LEAD_AND_LAG: Timing = Timing { lead: 1, lag: 1 };

/// `(1 - forward F^lead) (1 - backward L^lag) p = e + the sum of weight * p[other]`, with lead and lag operators `F` and `L`.
struct Sector {
    forward: f64,
    backward: f64,
    links: Vec<(usize, f64)>,
}

struct Economy {
    sectors: Vec<Sector>,
    timing: Timing,
    /// Enough dates for the slowest root to die out.
    horizon: usize,
}

impl Economy {
    /// Half the sectors depend on up to two others, weakly enough that [`Self::solution`] converges.
    fn random(count: usize, timing: Timing, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut sector = |_| {
            let mut root = |periods: usize| if periods == 0 { 0.0 } else { 0.1 + 0.3 * random.f64() };
            let forward = root(timing.lead);
            let backward = root(timing.lag);
            let links = random.usize(..4).saturating_sub(1);
            let links = (0..links).map(|_| (random.usize(..count), 0.06 * random.f64() - 0.03)).collect();
            Sector { forward, backward, links }
        };
        let sectors = (0..count).map(&mut sector).collect();
        Self { sectors, timing, horizon: HORIZON * timing.lead.max(timing.lag).max(1) }
    }

    fn file(&self) -> Value {
        let Timing { lead, lag } = self.timing;
        let mut file = json!({"parameters": {}, "unknowns": {}, "conditions": {}});
        for (at, Sector { forward, backward, links }) in self.sectors.iter().enumerate() {
            let now = format!("(p{at} - {backward} * p{at}(-{lag}))");
            let later = format!("(p{at}(+{lead}) - {backward} * p{at}({:+}))", lead as isize - lag as isize);
            let others: String =
                links.iter().map(|(other, weight)| format!(" + {weight} * p{other}")).collect();
            file["parameters"][format!("e{at}")] = json!(0);
            file["unknowns"][format!("p{at}")] = json!(0);
            file["conditions"][format!("c{at}")] =
                json!(format!("{now} - {forward} * {later} = e{at}{others}"));
        }
        file
    }

    /// Each sector's path after a unit impulse to one. A sector alone is solved by a sweep back in time and a sweep
    /// forward, and the links by repeating that.
    fn solution(&self, shocked: usize, date: usize) -> Vec<Vec<f64>> {
        let Timing { lead, lag } = self.timing;
        let mut paths = vec![vec![0.0; self.horizon]; self.sectors.len()];
        let mut change = f64::INFINITY;
        while change > 1e-3 * TOLERANCE {
            change = 0.0;
            for (at, sector) in self.sectors.iter().enumerate() {
                if at != shocked && sector.links.iter().all(|(other, _)| paths[*other][date] == 0.0) {
                    continue;
                }
                let mut path = vec![0.0; self.horizon + lead];
                path[date] = f64::from(at == shocked);
                for t in (0..self.horizon).rev() {
                    let links: f64 =
                        sector.links.iter().map(|(other, weight)| weight * paths[*other][t]).sum();
                    path[t] += links + sector.forward * path[t + lead];
                }
                path.truncate(self.horizon);
                for t in lag..self.horizon {
                    path[t] += sector.backward * path[t - lag];
                }
                change =
                    path.iter().zip(&paths[at]).fold(change, |most, (new, old)| most.max((new - old).abs()));
                paths[at] = path;
            }
        }
        paths
    }

    /// Shocks each of some sectors of `model`, alternately at once and with notice.
    fn assert_solved(
        &self,
        model: &Model,
        horizon: usize,
        shocked: impl IntoIterator<Item = usize>,
        method: Method,
    ) {
        let mut dynamics = dynamics(model, horizon);
        for sector in shocked {
            let date = 3 * (sector % 2);
            let shock = Shock::decaying(&format!("e{sector}"), 1.0, 0.0, date);
            let response = dynamics.response(&shock, method).unwrap();
            for (at, expected) in self.solution(sector, date).iter().enumerate() {
                let what = format!("{} sectors, {:?}, e{sector}: p{at}", self.sectors.len(), self.timing);
                let found = response.path(&format!("p{at}")).unwrap();
                assert_close(&what, found.iter().take(SHOWN), &expected[..SHOWN], TOLERANCE);
            }
        }
    }

    fn assert_solved_alone(&self, shocked: impl IntoIterator<Item = usize>, method: Method) {
        self.assert_solved(&from_file(&self.file()), self.horizon, shocked, method);
    }

    /// The sectors, with households whose income the first one moves. They make the system dense, and change no sector.
    fn with_households(&self) -> Model {
        let mut file = self.file();
        file["blocks"] = json!({"households": {
            "states": {"e": "rouwenhorst(0.5, 0.5, 2)", "a": "log_grid(0, 20, 12)"},
            "guess": {"Va": "1 / (0.1 * a + e)"},
            "steps": [
                "cash = a + (1 + 0.1 * p0 + transfer) * e",
                "saving = max(interp(cash, 1 / (0.8 * expect(Va(+1))) + a, a), 0)",
                "c = cash - saving",
                "Va = 1 / c",
            ],
            "moves": {"a": "saving"},
            "outputs": {"C": "c"},
        }});
        file["unknowns"]["transfer"] = json!(0);
        file["conditions"]["budget"] = json!("transfer = 0.1 * (1 - C)");
        from_file(&file)
    }
}

/// The first, second, middle and last of some sectors.
fn ends_and_middle(Range { start, end }: Range<usize>) -> [usize; 4] {
    [start, start + 1, (start + end) / 2, end - 1]
}

#[test]
fn separate_sectors_decay_at_their_stable_root() {
    for count in [23, 24] {
        let mut economy = Economy::random(count, LEAD_AND_LAG, 0);
        economy.sectors.fill_with(|| Sector { forward: 0.5, backward: 0.5, links: Vec::new() });
        let shock = Shock::decaying("e5", 1.0, 0.0, 0);
        let response =
            dynamics(&from_file(&economy.file()), HORIZON).response(&shock, Method::Linear).unwrap();
        let expected = Vec::from_iter((0..SHOWN).map(|date| 0.5_f64.powi(date as i32)));
        assert_close("p5", response.path("p5").unwrap().iter().take(SHOWN), &expected, 1e-12);
        assert!(response.path("p0").unwrap().iter().all(|deviation| *deviation == 0.0));
    }
}

/// From 24 unknowns on, the system is factored date by date. Without leads or lags, some of its blocks are empty.
#[test]
fn each_sector_can_be_shocked_around_the_smallest_staircase() {
    for (lead, lag) in [(1, 1), (1, 0), (0, 1), (0, 0), (2, 1)] {
        for count in [1, 2, 23, 24, 25] {
            Economy::random(count, Timing { lead, lag }, count as u64)
                .assert_solved_alone(0..count, Method::Linear);
        }
    }
}

/// With more than six dates of leads and lags to an equation, the general sparse solver takes over again.
#[test]
fn each_sector_can_be_shocked_around_the_longest_reach() {
    for lag in [3, 4] {
        Economy::random(24, Timing { lead: 3, lag }, 1).assert_solved_alone(0..24, Method::Linear);
    }
}

#[test]
fn a_linear_model_has_one_answer_by_every_method() {
    for count in [23, 24] {
        for method in [Method::SecondOrder, Method::Nonlinear] {
            Economy::random(count, LEAD_AND_LAG, 2).assert_solved_alone(ends_and_middle(0..count), method);
        }
    }
}

/// Many right-hand sides at once take other kernels than one does, and those of 100 sectors are shared among threads.
#[test]
fn the_columns_of_a_jacobian_are_the_responses() {
    for (count, horizon) in [(23, HORIZON), (24, HORIZON), (100, 420)] {
        let economy = Economy::random(count, LEAD_AND_LAG, 3);
        let mut dynamics = dynamics(&from_file(&economy.file()), horizon);
        let sector = count - 1;
        let input = format!("e{sector}");
        let jacobians = dynamics.jacobians(&[&input], &["p0", &format!("p{sector}")]).unwrap();
        for date in [0, 5] {
            let expected = economy.solution(sector, date);
            for at in [0, sector] {
                let matrix = jacobians.matrix(&format!("p{at}"), &input).unwrap();
                assert_close(
                    &input,
                    matrix.column(date).iter().take(SHOWN),
                    &expected[at][..SHOWN],
                    TOLERANCE,
                );
            }
        }
    }
}

/// Past 1,000 unknowns, the general sparse solver takes over again.
#[test]
fn sectors_can_be_shocked_around_the_largest_staircase() {
    for count in [1000, 1001] {
        let economy = Economy::random(count, Timing { lead: 0, lag: 0 }, 4);
        economy.assert_solved(&from_file(&economy.file()), SHOWN, [0, count - 1], Method::Linear);
    }
}

/// With households the system is dense. It is factored up to 6,000 unknowns times dates, and past that left to GMRES.
#[test]
fn sectors_can_be_shocked_beside_households() {
    for (count, horizon) in [(3, HORIZON), (24, 240), (24, 241)] {
        let economy = Economy::random(count, LEAD_AND_LAG, 5);
        economy.assert_solved(&economy.with_households(), horizon, ends_and_middle(0..count), Method::Linear);
    }
}
