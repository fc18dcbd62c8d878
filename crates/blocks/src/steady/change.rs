//! The steady state at other parameter values, found from a known one.

use ndarray::Array2;
use seqspace_linalg::DenseLu;
use seqspace_notices::{Progress, Warning};

use super::SolvedSteadyState;
use super::newton::Equations;
use super::piece::starting_at;
use super::state::{PieceEquations, State};
use crate::error::Error;
use crate::graph::{FlatModel, Kind, Piece, Search, Source, Var};

/// The smallest share of the change that one stage of the continuation may add. Each stage costs a whole search.
const SMALLEST_CHANGE_STAGE: f64 = 1.0 / 64.0;
/// An elasticity below this is taken to be zero. Households' derivatives are computed well beyond it.
const NO_EFFECT: f64 = 1e-6;
/// The tolerance of households' derivatives when they are compared with `NO_EFFECT`.
const ELASTICITY_TOLERANCE: f64 = 1e-4 * NO_EFFECT;

/// The parameters that keep their values, whatever their formulas or the calibration would give.
#[derive(Clone)]
pub(super) enum Held {
    /// Those that were set.
    Set(Vec<Var>),
    /// All of them, and the grids.
    All,
}

impl Held {
    pub fn contains(&self, flat: &FlatModel, var: Var) -> bool {
        match (self, flat.variables[var].kind) {
            (Self::Set(vars), _) => vars.contains(&var),
            (_, Kind::Parameter(source, _)) => matches!(source, Source::Listed | Source::Grid | Source::Size),
            (_, kind) => kind == Kind::Calibrated,
        }
    }
}

impl SolvedSteadyState {
    /// The steady state of the same economy once these parameters have these values for good.
    ///
    /// Every other parameter, calibrated or derived, and every grid keeps its value, and calibration targets no
    /// longer hold. `ss(x)` follows. If Newton's method fails from here, the change is made in stages.
    ///
    /// # Errors
    ///
    /// If a parameter cannot be shocked, or the new steady state is not found or not determined.
    pub fn with_parameters(&self, changes: &[(&str, f64)], progress: &Progress) -> Result<Self, Error> {
        let changed = resolved(changes, |name| self.system().shockable(name))?;
        self.changed(&changed, Held::All, progress)
    }

    /// The steady state that the model would have if it gave these values: derived parameters follow, and it is
    /// calibrated again. After [`Self::with_parameters`], which gave up both, nothing follows.
    ///
    /// # Errors
    ///
    /// If a parameter cannot be set, or the new steady state is not found or not determined.
    pub fn with_settings(&self, changes: &[(&str, f64)], progress: &Progress) -> Result<Self, Error> {
        let changed = resolved(changes, |name| self.system().settable(name))?;
        let mut held = self.0.held.clone();
        if let Held::Set(vars) = &mut held {
            vars.extend(changed.iter().map(|(var, _)| var));
            vars.sort_unstable();
            vars.dedup();
        }
        self.changed(&changed, held, progress)
    }

    /// Het blocks whose inputs stay as they are here are shared, not solved again.
    fn changed(&self, changed: &[(Var, f64)], held: Held, progress: &Progress) -> Result<Self, Error> {
        let system = self.system();
        let flat = self.system().flat();
        let is_frozen = matches!(held, Held::All);
        let left_behind = changed.iter().filter(|_| is_frozen).flat_map(|&(var, _)| system.warnings_for(var));
        let warnings: Vec<Warning> = left_behind.collect();
        if let Some(reused) = self.reused(changed, &held, &warnings)? {
            return Ok(reused);
        }
        let equations = if is_frozen { self.lasting_equations(progress)? } else { flat.steady_equations() };
        let is_held = |var| held.contains(flat, var);
        let changes = || changed.iter().map(|&(var, value)| (flat.name(var).to_owned(), value));
        let not_determined = || Error::ChangeUndetermined { names: changes().map(|it| it.0).collect() };
        let (pieces, rest) =
            system.solve_order().holding(system.flat(), is_held, equations).map_err(|_| not_determined())?;

        let mut near = self.clone();
        let mut reached = 0.0;
        let mut stage = 1.0;
        while reached < 1.0 {
            let share = f64::min(reached + stage, 1.0);
            log::debug!("steady state, solving for {:.1}% of the change", 100.0 * share);
            let mut state = State::near(&near, progress);
            state.held = held.clone();
            for &(var, value) in changed {
                state.values[var] = (1.0 - share) * self.values()[var] + share * value;
                state.sizes[var] = state.values[var].abs();
            }
            match self.system().solve(state, &pieces, &rest, &|var| near.search_from(var), warnings.clone()) {
                Ok(solved) if self.is_unique() && !solved.is_unique() => return Err(not_determined()),
                Err(Error::Redundant(_)) => return Err(not_determined()),
                Err(cancelled @ Error::Cancelled(_)) => return Err(cancelled),
                Ok(solved) => {
                    near = solved;
                    stage = 2.0 * (share - reached);
                    reached = share;
                }
                Err(cause) if cause.is_bad_input() || share - reached <= SMALLEST_CHANGE_STAGE => {
                    let changes = changes().collect();
                    return Err(Error::NoChangedSteadyState { changes, reached, cause: Box::new(cause) });
                }
                Err(_) => stage = 0.5 * (share - reached),
            }
        }
        Ok(near)
    }

    fn is_unique(&self) -> bool {
        !self.warnings().iter().any(|warning| {
            matches!(warning, Warning::SteadyStateHeld { .. } | Warning::SteadyStateSingular { .. })
        })
    }

    /// Makes the searches of a system whose first variables are this one's start here.
    pub fn start_searches(&self, flat: &mut FlatModel) {
        for (var, search) in
            flat.searches.iter_mut().filter(|(var, _)| self.system().flat().searches.contains_key(var))
        {
            *search = self.search_from(*var);
        }
    }

    /// The model's search for an unknown, but starting here.
    fn search_from(&self, var: Var) -> Search {
        let search = self.system().flat().searches[&var];
        // A start also sets the unknown's unit, which rounding error around zero must not do.
        starting_at(search, self.values()[var], self.0.units[var])
    }

    /// The conditions, with the `so_that` equations that stand in for the skipped ones. If those cannot be told
    /// from calibration targets, the skipped conditions are solved themselves.
    ///
    /// # Errors
    ///
    /// If telling the two apart needs derivatives that do not exist.
    pub fn lasting_equations(&self, progress: &Progress) -> Result<Vec<Var>, Error> {
        let flat = self.system().flat();
        let stand_ins = match flat.skipped.len() {
            0 => Vec::new(),
            count if count == flat.targets.len() => flat.targets.clone(),
            _ => self.stand_ins(progress)?,
        };
        if stand_ins.len() != flat.skipped.len() {
            return Ok(flat.conditions.clone());
        }
        Ok(flat.unskipped().chain(stand_ins).collect())
    }

    /// Imagine the calibration missing one `so_that` equation a little. If it is a target, a calibrated parameter
    /// moves and the skipped conditions still hold. Any other is a stand-in.
    fn stand_ins(&self, progress: &Progress) -> Result<Vec<Var>, Error> {
        let flat = self.system().flat();
        let sizes = self.sizes();
        let mut whole: Piece = self.system().solve_order().as_one_piece();
        let count = whole.unknowns.len();
        whole.equations.extend(&flat.skipped);

        let mut state = State::near(self, progress);
        state.derivative_tolerance = ELASTICITY_TOLERANCE;
        let mut equations = PieceEquations { state: &mut state, piece: &whole };
        equations
            .residuals(&whole.unknowns.iter().map(|&var| self.values()[var]).collect::<Vec<_>>(), 0.0)?;
        let mut elasticities = equations.jacobian()?;
        for ((row, column), entry) in elasticities.indexed_iter_mut() {
            *entry *= sizes[whole.unknowns[column]] / sizes[whole.equations[row]].max(f64::MIN_POSITIVE);
        }
        let (solved, skipped) = elasticities.view().split_at(ndarray::Axis(0), count);
        let Ok(lu) = DenseLu::new(solved.to_owned()) else { return Ok(Vec::new()) };

        let is_stand_in = |target: &Var| {
            let miss =
                Array2::from_shape_fn((count, 1), |(row, _)| f64::from(whole.equations[row] == *target));
            let moves = lu.solve(miss.view());
            let moves_parameter = (whole.unknowns.iter().zip(&moves))
                .any(|(&var, moved)| flat.variables[var].kind == Kind::Calibrated && moved.abs() > NO_EFFECT);
            !moves_parameter || skipped.dot(&moves).iter().any(|moved| moved.abs() > NO_EFFECT)
        };
        Ok(flat.targets.iter().copied().filter(is_stand_in).collect())
    }
}

fn resolved(
    changes: &[(&str, f64)],
    find: impl Fn(&str) -> Result<Var, Error>,
) -> Result<Vec<(Var, f64)>, Error> {
    let resolve = |&(name, value): &(&str, f64)| match find(name)? {
        var if value.is_finite() => Ok((var, value)),
        _ => Err(Error::StartNotFinite { name: name.to_owned(), value }),
    };
    changes.iter().map(resolve).collect()
}
