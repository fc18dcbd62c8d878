//! `seqspace rules`

use super::failure::Failure;
use super::options::{ModelOptions, ShockOptions};
use super::policy_options::PolicyOptions;
use super::ranking::{Entry, Ranking};
use super::report::Results;
use super::table::level;
use crate::{
    Coefficient, Concept, Error, ErrorKind, Method, Model, OptimisedRule, Plan, PlanMethod, Position,
    Response, Settings, Shock, Start, SteadyState, Warning, Welfare,
};

/// The share of welfare that may lie past the horizon without a warning.
const UNVALUED: f64 = 1e-4;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Paths {
    Linear,
    Nonlinear,
}

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.help(
    "A shock named in the model, INPUT=SIZE[,rho=RHO][,start=DATE], or a CSV file (repeats: welfare is summed)"
)))]
pub struct Arguments {
    #[command(flatten)]
    shock: ShockOptions,
    /// The coefficients of the rule to choose, each with limits if wanted, such as phi_pi=1:5,phi_x=0:
    #[arg(long, value_name = "NAME[=LOWER:UPPER],..", value_delimiter = ',')]
    over: Vec<Coefficient>,
    /// Of discretion: markov-perfect or path-as-given [default: the first if the objective is a quadratic loss]
    #[arg(long)]
    concept: Option<Concept>,
    /// The paths that are valued
    #[arg(long, default_value = "linear")]
    method: Paths,
    /// Skip the test that commitment is a maximum
    #[arg(long)]
    unchecked: bool,
    #[command(flatten)]
    policy: PolicyOptions,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    let shocks = arguments.shock.each(&job)?;
    let settings = arguments.policy.settings(&job)?;
    let steady = job.model.steady_state()?;
    let method = if arguments.method == Paths::Linear { Method::Linear } else { Method::Nonlinear };
    let mut contest =
        Contest { plan: job.model.ramsey(&steady, &settings)?, shocks, method, warnings: Vec::new() };

    let mut entries = vec![contest.rule()?];
    let mut optimal = None;
    if !arguments.over.is_empty() {
        entries.push(contest.optimised(&arguments.over, &steady, &mut optimal)?);
    }
    entries.push(contest.discretion(&job.model, &steady, arguments.concept, &settings)?);
    let is_tested = !arguments.unchecked && !entries[0].welfare.is_empty();
    entries.push(contest.commitment(is_tested, entries.iter().any(|entry| !entry.welfare.is_empty()))?);

    let Contest { plan, warnings, .. } = contest;
    let (shocks, coefficients) = (arguments.shock.specs(), plan.coefficients());
    let hint = if arguments.over.is_empty() { &coefficients[..] } else { &[] };
    let ranking = Ranking::new(&job.title, shocks, method, entries, optimal.as_ref(), hint);
    let beaten = ranking.commitment_beaten();
    let results = Results {
        steady: Some(plan.steady_state()),
        other_warnings: steady.warnings().iter().chain(&warnings).chain(&beaten).collect(),
        other_timings: plan.timings().chain([("steady_state", steady.elapsed())]).collect(),
        ..Results::default()
    };
    job.deliver(&results, &ranking)
}

type Outcomes = Vec<(Response, Welfare)>;

/// Values each policy at the multipliers of one plan, after the same shocks.
struct Contest {
    plan: Plan,
    shocks: Vec<Shock>,
    method: Method,
    warnings: Vec<Warning>,
}

impl Contest {
    fn rule(&mut self) -> Result<Entry, Failure> {
        if let Some(found) = self.plan.rule_determinacy().ok().filter(|found| !found.is_determinate()) {
            return Ok(unsolved("rule", "", &found));
        }
        let method = self.method;
        let outcomes = self.outcomes(|plan, shock| plan.under_rule(&Start::default(), shock, method));
        let intercept = |rule| self.plan.steady_state().value(&format!("intercept({rule})"));
        let is_shifted = self.plan.rules().iter().any(|rule| intercept(rule).is_ok_and(|it| it.abs() > 1e-9));
        let note =
            if is_shifted { "its intercept is set to give the steady state of commitment" } else { "" };
        self.entry("rule", note.to_owned(), outcomes)
    }

    fn optimised(
        &mut self,
        over: &[Coefficient],
        steady: &SteadyState,
        kept: &mut Option<OptimisedRule>,
    ) -> Result<Entry, Failure> {
        let found = self.plan.optimised_rule(over, &self.shocks, self.method).map(|it| &*kept.insert(it));
        let mut notes = Vec::new();
        for (asked, (name, value, position)) in over.iter().zip(found.iter().flat_map(|it| it.coefficients()))
        {
            let stop = match (position, asked.lower, asked.upper) {
                (Position::Lower, Some(_), _) => " (at its lower limit)",
                (Position::Upper, _, Some(_)) => " (at its upper limit)",
                (Position::Lower | Position::Upper, ..) => " (still improving where the search ends)",
                (Position::Edge, ..) => " (at the edge of determinacy)",
                _ => "",
            };
            notes.push(format!("{name} = {}{stop}", level(value)));
            self.warnings.extend(left_behind(steady, name)?);
        }
        self.entry("optimised rule", notes.join(", "), found.map(|it| it.outcomes().to_vec()))
    }

    fn discretion(
        &mut self,
        model: &Model,
        steady: &SteadyState,
        asked: Option<Concept>,
        settings: &Settings,
    ) -> Result<Entry, Failure> {
        let (method, concept) = (self.method, asked.map_or_else(|| model.default_concept(steady), Ok)?);
        let outcomes = match model.discretion(steady, concept, settings) {
            Ok(policy) if !self.plan.shares_steady_state(policy.steady_state()) => {
                let note = format!("{concept}; not ranked, since its steady state is not that of commitment");
                return Ok(Entry { policy: "discretion", note, welfare: Vec::new() });
            }
            Ok(mut policy) => self.outcomes(|_, shock| policy.response(shock, method)),
            Err(error) => Err(error),
        };
        match outcomes {
            // A concept that does not serve this model is a fault only if the user asked for it.
            Err(error) if asked.is_none() => Ok(unsolved("discretion", &concept.to_string(), &error)),
            outcomes => self.entry("discretion", concept.to_string(), outcomes),
        }
    }

    /// With no solution here and no `rivals`, there is nothing to show.
    fn commitment(&mut self, is_tested: bool, has_rivals: bool) -> Result<Entry, Failure> {
        let method = if self.method == Method::Linear { PlanMethod::Primal } else { PlanMethod::Nonlinear };
        let tested = if is_tested { self.plan.check_maximum() } else { Ok(()) };
        let note = if is_tested { "timeless" } else { "timeless; not tested for a maximum" };
        match tested.and_then(|()| self.outcomes(|plan, shock| plan.response(shock, method))) {
            Err(error) if !has_rivals => Err(error.into()),
            outcomes => self.entry("commitment", note.to_owned(), outcomes),
        }
    }

    fn outcomes(
        &mut self,
        mut respond: impl FnMut(&mut Plan, &Shock) -> Result<Response, Error>,
    ) -> Result<Outcomes, Error> {
        let outcome = |shock| {
            let response = respond(&mut self.plan, shock)?;
            let welfare = self.plan.welfare(&response)?;
            Ok((response, welfare))
        };
        self.shocks.iter().map(outcome).collect()
    }

    fn entry(
        &mut self,
        policy: &'static str,
        note: String,
        outcomes: Result<Outcomes, Error>,
    ) -> Result<Entry, Failure> {
        let outcomes = match outcomes {
            Ok(outcomes) => outcomes,
            Err(error) if error.kind() == ErrorKind::BadInput => return Err(error.into()),
            Err(error) => return Ok(unsolved(policy, &note, &error)),
        };
        let warnings = outcomes.iter().flat_map(|(response, _)| response.warnings());
        if let Some(doubt) = warnings.clone().find(|warning| warning.code() == "not-determinate") {
            return Ok(unsolved(policy, &note, &doubt.message()));
        }
        self.warnings.extend(warnings.cloned());
        if outcomes.iter().any(|(_, welfare)| welfare.unvalued() > UNVALUED) {
            let message =
                format!("the welfare of the {policy} row still accrues at the horizon; lengthen it");
            self.warnings.push(Warning::new("welfare-cut-short", message));
        }
        Ok(Entry { policy, note, welfare: outcomes.into_iter().map(|(_, welfare)| welfare).collect() })
    }
}

/// The planner's economy is calibrated once, so a parameter that is derived from a coefficient does not follow it.
fn left_behind(steady: &SteadyState, name: &str) -> Result<Option<Warning>, Error> {
    let (code, same) = ("derived-parameter", steady.after_change([(name, steady.value(name)?)])?);
    let message = format!(
        "parameters derived from `{name}` keep their values; define them in a block if they should follow"
    );
    Ok(same.warnings().iter().any(|warning| warning.code() == code).then(|| Warning::new(code, message)))
}

fn unsolved(policy: &'static str, note: &str, cause: &dyn std::fmt::Display) -> Entry {
    let cause = cause.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
    let note = format!("{note}{}not ranked: {cause}", if note.is_empty() { "" } else { "; " });
    Entry { policy, note, welfare: Vec::new() }
}
