//! The tests of shocks and paths against the budgets that a model holds among its conditions.

use super::PathSolver;
use super::Shocked;
use crate::determinacy::Budget;
use crate::error::Error;
use crate::graph::Var;
use crate::linear::Linearisation;
use crate::paths::results::Shock;
use crate::thresholds::BUDGET_LEAK;

impl PathSolver {
    /// Refuses paths, `given` to inputs or added to equations, that break a budget of the model.
    pub(super) fn check_budgets(&self, linearisation: &Linearisation, given: &Shocked) -> Result<(), Error> {
        if self.budgets().is_empty() {
            return Ok(());
        }
        let given = Vec::from_iter(given.clone());
        self.budgets().iter().try_for_each(|budget| budget.check(self.system().flat(), linearisation, &given))
    }

    /// Whether the `shocks` are refused for that. Any other fault of theirs is for a solve to report.
    pub(crate) fn breaks_budget(&mut self, shocks: &[Shock]) -> bool {
        let mut check = || {
            let shocked = self.add_up(shocks)?;
            let linearisation = self.linearise_conditions(None, &Vec::from_iter(shocked.keys().copied()))?;
            self.check_budgets(&linearisation, &shocked)
        };
        matches!(check(), Err(Error::Unbalanced { .. }))
    }

    /// The budgets that paths are held to.
    fn budgets(&self) -> &[Budget] {
        self.examined.as_ref().map_or(&[], |examined| &examined.budgets)
    }

    /// Refuses a path on which the condition that gave way to a budget's pin does not hold after all.
    pub(super) fn check_pinned_budgets(
        &self,
        deviations: &[Vec<f64>],
        error_sizes: &[f64],
    ) -> Result<(), Error> {
        for budget in self.budgets().iter().filter(|budget| self.horizon() >= budget.pin().least_horizon) {
            let relative = deviations[budget.condition][0].abs() / error_sizes[budget.condition];
            if relative > BUDGET_LEAK {
                return Err(budget.broken(self.system().flat(), relative));
            }
        }
        Ok(())
    }

    /// Refuses inputs whose Jacobians would not exist, because a change in one of them alone breaks a budget.
    pub(super) fn check_inputs(&self, linearisation: &Linearisation, inputs: &[Var]) -> Result<(), Error> {
        let change = |&input: &Var| Shocked::from([(input, vec![1.0])]);
        inputs.iter().try_for_each(|input| self.check_budgets(linearisation, &change(input)))
    }
}
