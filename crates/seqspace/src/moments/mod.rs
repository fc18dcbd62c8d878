//! Second moments, simulation and the likelihood, from the linear responses to independent innovations.

mod data;
mod likelihood;

use ndarray::{ArrayView1, ArrayView2, ArrayView3};
use seqspace_estimate::{Innovations, MovingAverage};

use crate::error::{NameKind, find};
use crate::{Dynamics, Error, Response, Shock, Structure, Warning};

pub use data::Data;
pub use likelihood::Likelihood;

/// The second moments of some variables, in levels, to first order in the shocks.
#[derive(Clone, Debug)]
pub struct Moments {
    names: Vec<String>,
    values: seqspace_estimate::Moments,
    warnings: Vec<Warning>,
}

impl Dynamics {
    /// The moments of `outputs` at the lags `0..=lags`. No `outputs` means all variables.
    ///
    /// Each shock is the path that follows an innovation of one standard deviation. Innovations arrive every
    /// period, independent of each other and over time.
    ///
    /// ```
    /// use seqspace::{Model, Settings, Shock};
    ///
    /// let model = Model::load("rbc")?;
    /// let mut dynamics = model.dynamics(&model.steady_state()?, &Settings::default())?;
    /// let moments = dynamics.moments(&[Shock::decaying("Z", 0.01, 0.9, 0)], &["Y", "C"], 4)?;
    /// assert!(moments.sd("C")? < moments.sd("Y")?);
    /// # Ok::<(), seqspace::Error>(())
    /// ```
    pub fn moments(&mut self, shocks: &[Shock], outputs: &[&str], lags: usize) -> Result<Moments, Error> {
        let average = self.moving_average(shocks, outputs)?;
        let values = seqspace_estimate::Moments::new(&average, lags).map_err(Error::new)?;
        Ok(Moments { values, names: average.names, warnings: Warning::collect(average.warnings) })
    }

    /// Deviations from the steady state over `periods` dates, under normal innovations to the `shocks` of
    /// [`Dynamics::moments`]. Date 0 is already a draw from the stationary distribution.
    ///
    /// The innovations depend only on `seed` and on each shock's place in the list.
    pub fn simulate(
        &mut self,
        shocks: &[Shock],
        outputs: &[&str],
        periods: usize,
        seed: u64,
    ) -> Result<Response, Error> {
        if periods == 0 {
            return Err(Error::new(seqspace_estimate::Error::NoPeriods));
        }
        let average = self.moving_average(shocks, outputs)?;
        Response::new(average.simulate(periods, seed).map_err(Error::new)?, average.warnings)
    }

    /// The responses of `outputs`, or else of every variable.
    fn moving_average(&mut self, shocks: &[Shock], outputs: &[&str]) -> Result<MovingAverage, Error> {
        let structure = outputs.is_empty().then(|| Structure::new(self.steady().system()));
        let all: Option<Vec<&str>> =
            structure.as_ref().map(|it| it.variables().iter().map(String::as_str).collect());
        self.innovations(shocks)?.moving_average(all.as_deref().unwrap_or(outputs)).map_err(Error::new)
    }

    fn innovations(&mut self, shocks: &[Shock]) -> Result<Innovations<'_>, Error> {
        let shocks = shocks.iter().map(|shock| shock.profile(self.steady())).collect::<Result<_, _>>()?;
        Ok(Innovations { solver: &mut self.solver, cache: &mut self.responses, shocks })
    }
}

impl Moments {
    /// The variables, in the order of every array.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Entry `[lag, i, j]` is the covariance of variable `i` at date `t` with variable `j` at date `t + lag`.
    pub fn autocovariances(&self) -> ArrayView3<'_, f64> {
        self.values.autocovariances.view()
    }

    /// By lag, the covariance of `first` with `second` at that many dates later.
    pub fn autocovariance(&self, first: &str, second: &str) -> Result<ArrayView1<'_, f64>, Error> {
        Ok(self.values.autocovariances.slice(ndarray::s![.., self.position(first)?, self.position(second)?]))
    }

    /// A variable's standard deviation.
    pub fn sd(&self, name: &str) -> Result<f64, Error> {
        Ok(self.autocovariance(name, name)?[0].sqrt())
    }

    /// Entry `[i, k]` is the share of variable `i`'s variance that is due to shock `k`. A variable that does not
    /// move has only zeros.
    pub fn variance_decomposition(&self) -> ArrayView2<'_, f64> {
        self.values.shares.view()
    }

    /// What to know about these moments.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn position(&self, name: &str) -> Result<usize, Error> {
        Ok(find(NameKind::Output, name, self.names.iter().map(String::as_str).zip(0..))?)
    }
}
