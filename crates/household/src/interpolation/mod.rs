//! Reading a function between its knots, and the transpose of that: the lottery, which shares mass among knots.
//!
//! While a definition is compiled, `bracket` says where a point lies and an [`Interpolation`] gives the formulas.
//! `curvature` and `kinks` put back what those hide from a second derivative. While a period runs, `search` finds
//! the brackets and `lottery` moves the mass.

mod bracket;
mod curvature;
mod kinks;
mod lottery;
mod search;

pub(crate) use bracket::Position;
pub(crate) use curvature::LinearWithCurvature;
pub(crate) use kinks::Kinks;
pub(crate) use lottery::{Lookup, Lottery};
pub(crate) use search::{Locate, Search};

use seqspace_expr::{Binary, Id};

use crate::arrays::Arrays;
use crate::error::Error;

/// A way to read a function between its knots, and its transpose. Both add formulas to the graph, so they cost
/// nothing while a period runs, and their derivatives follow.
pub(crate) trait Interpolation {
    /// `values` at a position, which was found as the zero of `sides[0] - sides[1]`, plus a constant.
    fn read(&self, arrays: &mut Arrays, values: Id, sides: [Id; 2], at: Position) -> Result<Id, Error>;

    /// The weight that [`Self::read`] gives each of `knots`. The upper end of the bracket gets at most `ceiling`.
    fn shares(&self, arrays: &mut Arrays, knots: Id, at: Position, ceiling: Id) -> Result<Shares, Error>;
}

/// How a lottery shares a point's mass along one axis.
pub(crate) struct Shares {
    /// For the lower and the upper end of the bracket.
    pub ends: [Id; 2],
    /// Shares that are zero but for their second derivatives, each with its knot, counted from the lower end.
    pub second_order: Vec<(isize, Id)>,
}

/// Linear interpolation, which extrapolates beyond the first knot and the last.
pub(crate) struct PiecewiseLinear;

impl Interpolation for PiecewiseLinear {
    fn read(&self, arrays: &mut Arrays, values: Id, _: [Id; 2], at: Position) -> Result<Id, Error> {
        Ok(arrays.between(values, at))
    }

    fn shares(&self, arrays: &mut Arrays, _: Id, at: Position, ceiling: Id) -> Result<Shares, Error> {
        let upper = arrays.graph.binary(Binary::Min, at.fraction, ceiling);
        let lower = arrays.graph.number_with(Binary::Sub, 1.0, upper);
        Ok(Shares { ends: [lower, upper], second_order: Vec::new() })
    }
}
