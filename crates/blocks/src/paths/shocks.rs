//! A shock in numbers, from which its paths follow over any number of dates.

use seqspace_linalg::max_abs;
use seqspace_notices::Warning;

use super::Shock;
use crate::error::{Error, ShockPathError};
use crate::steady::SolvedSteadyState;
use crate::thresholds::SHOCK_CUT_SHORT;

/// Deviations in levels of some parameters, all learnt at date 0. They add up.
#[derive(Clone, Debug, Default)]
pub struct ShockProfile {
    components: Vec<Component>,
}

/// How one parameter moves.
#[derive(Clone, Debug)]
pub enum ShockShape {
    /// `size * rho^(t - start)` from date `start` on.
    Decaying {
        /// The first deviation.
        size: f64,
        /// The persistence. 1 makes the shock permanent.
        rho: f64,
        /// The first date, which must turn out to be whole.
        start: f64,
    },
    /// These deviations from date 0 on, and none after them.
    Path(Vec<f64>),
}

#[derive(Clone, Debug)]
struct Component {
    input: String,
    place: String,
    scale: f64,
    shape: ShockShape,
}

impl ShockProfile {
    /// Adds `scale` times `shape` to the parameter `input`. Messages call this addition `place`.
    pub fn add(&mut self, input: &str, place: &str, scale: f64, shape: ShockShape) {
        self.components.push(Component { input: input.to_owned(), place: place.to_owned(), scale, shape });
    }

    /// The parameters that it moves, each once.
    pub fn inputs(&self) -> Vec<&str> {
        let mut inputs = Vec::new();
        for component in &self.components {
            if !inputs.contains(&component.input.as_str()) {
                inputs.push(component.input.as_str());
            }
        }
        inputs
    }

    /// The parameters that never return, each with the deviation that remains for ever.
    pub fn lasting(&self) -> Vec<(&str, f64)> {
        let limit = |input| {
            self.components.iter().filter(|it| it.input == input).map(|it| it.scale * it.limit()).sum()
        };
        self.inputs()
            .into_iter()
            .map(|input| (input, limit(input)))
            .filter(|(_, limit): &(_, f64)| *limit != 0.0)
            .collect()
    }

    /// The first parameter that never returns, if there is one.
    pub fn permanent_input(&self) -> Option<String> {
        self.lasting().first().map(|(input, _)| (*input).to_owned())
    }

    /// The level that each lasting parameter ends at, from `steady`.
    pub(super) fn final_levels(&self, steady: &SolvedSteadyState) -> Result<Vec<(String, f64)>, Error> {
        let level = |(input, limit): (&str, f64)| {
            let var = steady.system().flat().require("parameter", input)?;
            Ok((input.to_owned(), steady.values()[var] + limit))
        };
        self.lasting().into_iter().map(level).collect()
    }

    /// One path over `dates` for each input, measured from the level that it ends at, and a warning for each that is
    /// cut short.
    ///
    /// # Errors
    ///
    /// If the shock explodes, is not finite, or is given for a later date.
    pub fn paths(&self, dates: usize) -> Result<(Vec<Shock>, Vec<Warning>), Error> {
        let at_rest = |input: &str| Shock { input: input.to_owned(), path: vec![0.0; dates] };
        let mut totals: Vec<Shock> = self.inputs().into_iter().map(at_rest).collect();
        for component in &self.components {
            let total = totals.iter_mut().find(|total| total.input == component.input);
            let total = total.expect("every component's input is among the inputs");
            for (date, (total, deviation)) in total.path.iter_mut().zip(component.path(dates)?).enumerate() {
                *total += component.scale * deviation;
                if !total.is_finite() {
                    let place = format!("{} at date {date}", component.place);
                    return Err(ShockPathError::NotFinite { place, value: *total }.into());
                }
            }
        }
        let warnings = totals.iter().filter_map(cut_short).collect();
        Ok((totals, warnings))
    }
}

impl Component {
    /// The deviation that remains for ever.
    fn limit(&self) -> f64 {
        match self.shape {
            ShockShape::Decaying { size, rho: 1.0, .. } => size,
            _ => 0.0,
        }
    }

    /// The deviations from that limit.
    fn path(&self, horizon: usize) -> Result<Vec<f64>, ShockPathError> {
        let place = self.place.clone();
        match self.shape {
            ShockShape::Path(ref path) => match path.iter().rposition(|&deviation| deviation != 0.0) {
                Some(date) if date >= horizon => Err(ShockPathError::PastHorizon { place, date, horizon }),
                _ => Ok(path.clone()),
            },
            ShockShape::Decaying { size, rho, start } => {
                if rho.is_nan() || rho <= -1.0 || rho > 1.0 {
                    return Err(ShockPathError::Explosive { place, rho });
                }
                if start.fract() != 0.0 || !(0.0..horizon as f64).contains(&start) {
                    return Err(ShockPathError::Start { place, start, last: horizon - 1 });
                }
                let limit = self.limit();
                let decaying = std::iter::successors(Some(size), |before| Some(before * rho));
                let levels = std::iter::repeat_n(0.0, start as usize).chain(decaying);
                Ok(levels.take(horizon).map(|level| level - limit).collect())
            }
        }
    }
}

fn cut_short(Shock { input, path }: &Shock) -> Option<Warning> {
    let share = path.last()?.abs() / max_abs(path);
    (share > SHOCK_CUT_SHORT).then(|| Warning::ShockOutlastsHorizon { input: input.clone(), share })
}
