//! Hessians of one block, or in general equilibrium.

use ndarray::Array3;
use rayon::prelude::*;

use super::{LONGEST_MATRIX, PathSolver, check_horizon, input_warnings};
use crate::error::Error;
use crate::graph::{BlockKind, Subsystem, Var};
use crate::linear::{Factorisation, Moves, Operator, TerminalCondition};
use crate::paths::results::Hessians;
use crate::second_order::{ChainRule, Dates};

impl PathSolver {
    /// The Hessians of `block`, or else in general equilibrium, for every pair of `inputs`. No `outputs` means all.
    /// Only the first `shown` dates are kept, or summed.
    ///
    /// # Errors
    ///
    /// If a name or a date does not fit, a derivative does not exist, or the linear model has no unique solution.
    pub fn hessians(
        &mut self,
        block: Option<&str>,
        [inputs, outputs]: [&[&str]; 2],
        dates: Dates,
        shown: usize,
    ) -> Result<Hessians, Error> {
        check_horizon(self.horizon(), LONGEST_MATRIX)?;
        check_horizon(shown, self.horizon())?;
        dates.check(shown)?;
        let (index, inputs, outputs) = self.select(block, inputs, outputs)?;
        let steady = self.steady.clone();
        let second_derivatives = self.second_derivatives();
        let system = steady.system();
        let horizon = self.horizon();
        let flat = system.flat();
        let subsystem = Subsystem::new(system, index, &outputs);

        // The linear model: of the block alone, or of general equilibrium.
        let is_household = block.is_some() && flat.blocks[index].kind == BlockKind::Household;
        let (terminal_condition, linearisation, own) = if block.is_some() {
            // A household alone needs none of its own Jacobians, only the leads and lags of its inputs.
            let wiring = flat.het_blocks.iter().find(|wiring| is_household && wiring.block == index);
            let subsystem = wiring
                .map_or_else(|| subsystem.clone(), |wiring| Subsystem::new(system, index, &wiring.inputs));
            let linearisation = self.linearise(&subsystem, &inputs, &TerminalCondition::default())?;
            let own = Factorisation::new(flat, &subsystem, &linearisation)?;
            (Default::default(), linearisation, Some(own))
        } else {
            let linearisation = self.equilibrium(subsystem.clone(), &inputs)?.0;
            self.check_inputs(&linearisation, &inputs)?;
            (self.terminal_condition()?, linearisation, None)
        };

        // Every variable's Jacobian in each input.
        let factorisation = self.own_or_cached(&own)?;
        let respond = |&input: &Var| {
            let mut moves: Moves = vec![None; flat.variables.len()];
            moves[input] = Some(Operator::diagonal(vec![1.0; horizon]));
            Ok(factorisation.respond(flat, &linearisation, moves)?.0)
        };
        let first: Vec<Moves> = inputs.par_iter().map(respond).collect::<Result<_, Error>>()?;
        let chain = ChainRule {
            steady: &steady,
            subsystem: &subsystem,
            terminal_condition: &terminal_condition,
            first: &first,
            horizon,
            shown,
        };

        // The households' second derivatives along those, and then the linear model again for each pair of inputs.
        let mut households =
            chain.households(self.het_jacobians.curvature, if is_household { dates } else { Dates::All })?;
        let tensors: Vec<Vec<Array3<f64>>> = if is_household {
            households.iter_mut().map(|sources| chain.outputs_among(sources, &outputs, dates)).collect()
        } else {
            // What is still at first order may move at second, and then has to be in the linear model.
            let moving =
                [inputs.clone(), chain.variables_with_sources(&second_derivatives, &households)].concat();
            let factored = factorisation.subsystem().clone();
            let linearisation = self.linearise(&factored, &moving, &terminal_condition)?;
            let model = (self.own_or_cached(&own)?, &linearisation);
            let solve = |(pair, households)| {
                chain.solve(pair, &second_derivatives, households, model, &outputs, dates)
            };
            chain.pairs().into_iter().zip(households).map(solve).collect::<Result<_, _>>()?
        };

        let mut warnings = input_warnings(system, &inputs);
        warnings.extend(steady.jumps(&|var| subsystem.needs(var), &|var| linearisation.moves(var)));
        warnings.extend(self.kinks().under_derivatives(&linearisation));
        warnings.extend(self.doubt().filter(|_| block.is_none()));
        Ok(Hessians {
            pairs: chain
                .pairs()
                .into_iter()
                .map(|pair| pair.map(|at| flat.name(inputs[at]).to_owned()))
                .collect(),
            outputs: flat.names(&outputs),
            tensors,
            is_timeless: is_household && matches!(dates, Dates::Discounted(_)),
            warnings,
        })
    }

    fn own_or_cached<'a>(&'a self, own: &'a Option<Factorisation>) -> Result<&'a Factorisation, Error> {
        own.as_ref().or(self.factorisation.as_ref()).ok_or_else(|| self.singular())
    }
}
