//! Hessians, and the interaction of two shocks.

use super::{Dynamics, Method};
use crate::memory;
use crate::{Dates, Error, Hessians, Response, Shock};

impl Dynamics {
    /// General-equilibrium Hessians with respect to every pair of the parameters `inputs`. No `outputs` means all.
    ///
    /// ```
    /// use seqspace::{Dates, Model};
    ///
    /// let mut dynamics = Model::load("rbc")?.steady_state()?.dynamics(40)?;
    /// let hessians = dynamics.hessians(&["Z", "beta"], &["C"], Dates::At(0))?;
    /// assert_eq!(hessians.array("C", ["Z", "beta"])?.shape(), [40, 40]);
    /// # Ok::<(), seqspace::Error>(())
    /// ```
    pub fn hessians(&mut self, inputs: &[&str], outputs: &[&str], dates: Dates) -> Result<Hessians, Error> {
        self.hessians_of(None, inputs, outputs, dates)
    }

    /// The Hessians of one block, with its other inputs held fixed. No `outputs` means all of the block's.
    pub fn block_hessians(
        &mut self,
        block: &str,
        inputs: &[&str],
        outputs: &[&str],
        dates: Dates,
    ) -> Result<Hessians, Error> {
        self.hessians_of(Some(block), inputs, outputs, dates)
    }

    fn hessians_of(
        &mut self,
        block: Option<&str>,
        inputs: &[&str],
        outputs: &[&str],
        dates: Dates,
    ) -> Result<Hessians, Error> {
        let horizon = self.horizon;
        memory::check_hessians(self.steady.system(), horizon, block, [inputs, outputs], dates)?;
        self.shorten()?;
        let mut inner = self
            .timed("hessians", |engine| engine.hessians(block, [inputs, outputs], dates.inner(), horizon))?;
        inner
            .warnings
            .extend(crate::bounds::ignored_by_derivatives(&self.steady).filter(|_| block.is_none()));
        Hessians::new(inner, dates)
    }

    /// The response to two shocks together, less the response to each alone.
    ///
    /// To second order that is the cross derivative along the two, so it is proportional to each shock's size.
    pub fn interaction(&mut self, [a, b]: [&Shock; 2], method: Method) -> Result<Response, Error> {
        loop {
            let together = self.response(&(a.clone() + b.clone()), method)?;
            let spans = (self.horizon, self.engine.horizon());
            let alone = [self.response(a, method)?, self.response(b, method)?];
            // The first-order terms cancel only if all three were solved over the same dates.
            if spans == (self.horizon, self.engine.horizon()) {
                return Ok(alone.into_iter().fold(together, Response::less));
            }
        }
    }
}
