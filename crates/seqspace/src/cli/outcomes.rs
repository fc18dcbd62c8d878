//! The welfare of a policy along a path, as tables and JSON give it.

use std::time::Duration;

use serde_json::{Value, json};

use super::report::Results;
use crate::plan::Group;
use crate::{AgainstRule, Outcome, SteadyState, Warning};

/// `stationary` has the steady states of the policy and of the model. `warnings` are all that there are.
pub fn results<'a>(
    [own, model]: [&'a SteadyState; 2],
    paths: Option<&'a AgainstRule>,
    warnings: &'a [Warning],
    timings: impl Iterator<Item = (&'a str, Duration)>,
) -> Results<'a> {
    Results {
        steady: Some(own),
        response: paths.map(|paths| paths.policy().response()),
        all_warnings: Some(warnings),
        other_timings: timings.chain([("steady_state", model.elapsed())]).collect(),
        ..Results::default()
    }
}

impl Outcome {
    /// With no commitment there is no penalty to show.
    pub(super) fn measures(&self, is_committed: bool) -> [(&'static str, &'static str, Option<f64>); 6] {
        let welfare = self.welfare();
        [
            ("discounted", "discounted objective", Some(welfare.discounted())),
            ("penalty", "timeless penalty", is_committed.then(|| welfare.penalty())),
            ("total", "their sum", is_committed.then(|| welfare.total())),
            ("discounted_equivalent", "objective, share of consumption", welfare.discounted_equivalent()),
            (
                "total_equivalent",
                "sum, share of consumption",
                welfare.total_equivalent().filter(|_| is_committed),
            ),
            ("level", "objective, with nothing subtracted", Some(welfare.level())),
        ]
    }

    pub(super) fn welfare_json(&self, is_committed: bool) -> Value {
        let group = |it: &Group| json!({ "block": it.block, "group": it.value, "share": it.share, "consumption_equivalent": it.equivalent });
        let measures = self.measures(is_committed).map(|(key, _, value)| (key, json!(value)));
        measures.into_iter().chain([("households", self.groups.iter().map(group).collect())]).collect()
    }
}
