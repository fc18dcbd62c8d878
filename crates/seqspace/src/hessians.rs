//! Second derivatives: what to ask for, and what comes back.

use ndarray::{ArrayViewD, Axis};
use seqspace_blocks as engine;

use crate::error::{NameKind, find, named_choices};
use crate::{Error, Warning};

/// How second derivatives treat households' linear interpolations and lotteries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Curvature {
    /// Restores the curvature that straight segments hide, which gives that of the economy.
    #[default]
    Smooth,
    /// Keeps every household between the same grid points, which gives that of the discrete scheme exactly.
    Frozen,
}

named_choices!(Curvature, Curvature: Smooth = "smooth", Frozen = "frozen");

impl Curvature {
    pub(crate) fn inner(self) -> seqspace_household::Curvature {
        match self {
            Self::Smooth => seqspace_household::Curvature::Smooth,
            Self::Frozen => seqspace_household::Curvature::Frozen,
        }
    }
}

/// Which dates of an output to differentiate twice.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Dates {
    /// Each date, which gives a tensor `[t, k, m]`.
    All,
    /// One date, which gives a matrix `[k, m]`.
    At(usize),
    /// The sum over the horizon with this discount factor, which gives a matrix `[k, m]`. For a household block
    /// alone it is the planner's sum: see [`Hessians::is_timeless`].
    Discounted(f64),
}

impl Dates {
    pub(crate) fn inner(self) -> engine::Dates {
        match self {
            Self::All => engine::Dates::All,
            Self::At(date) => engine::Dates::At(date),
            Self::Discounted(discount) => engine::Dates::Discounted(discount),
        }
    }
}

/// One array for each output and pair of inputs. Entry `[t, k, m]` is the second derivative of the output at date
/// `t` with respect to the first input at date `k` and the second at date `m`. Only [`Dates::All`] has the axis `t`.
#[derive(Clone, Debug)]
pub struct Hessians {
    inner: engine::Hessians,
    dates: Dates,
    warnings: Vec<Warning>,
}

impl Hessians {
    pub(crate) fn new(mut inner: engine::Hessians, dates: Dates) -> Result<Self, Error> {
        let warnings = Warning::collect(std::mem::take(&mut inner.warnings));
        let hessians = Self { inner, dates, warnings };
        let finite = |array: &ArrayViewD<f64>| array.fold(true, |all, entry| all & entry.is_finite());
        if let Some((output, [a, b], _)) = hessians.arrays().find(|(.., array)| !finite(array)) {
            let what = format!("the Hessian of `{output}` with respect to `{a}` and `{b}`");
            return Err(Error::new(engine::Error::ResultNotFinite { what }));
        }
        Ok(hessians)
    }

    /// The Hessian of one output with respect to two inputs, in either order.
    pub fn array(&self, output: &str, [first, second]: [&str; 2]) -> Result<ArrayViewD<'_, f64>, Error> {
        let output = find(NameKind::Output, output, self.inner.outputs.iter().map(String::as_str).zip(0..))?;
        let pairs = || self.inner.pairs.iter().zip(0..);
        find(
            NameKind::Input,
            first,
            pairs().filter(|([a, b], _)| a == b).map(|([a, _], _)| (a.as_str(), ())),
        )?;
        let partners =
            pairs().filter(|(pair, _)| pair.iter().any(|input| input == first)).map(|([a, b], at)| {
                if a == first { (b.as_str(), (at, false)) } else { (a.as_str(), (at, true)) }
            });
        let (pair, is_reversed) = find(NameKind::Input, second, partners)?;
        let mut array = self.view(pair, output);
        if is_reversed {
            array.swap_axes(array.ndim() - 2, array.ndim() - 1);
        }
        Ok(array)
    }

    /// Every output, pair of inputs and array, grouped by output. A pair comes once, in the order asked for.
    pub fn arrays(&self) -> impl Iterator<Item = (&str, [&str; 2], ArrayViewD<'_, f64>)> {
        self.inner.outputs.iter().enumerate().flat_map(move |(output, name)| {
            let pairs = self.inner.pairs.iter().enumerate();
            pairs
                .map(move |(pair, [a, b])| (name.as_str(), [a.as_str(), b.as_str()], self.view(pair, output)))
        })
    }

    /// Whether these are discounted sums of a household block alone. Those include the two terms that make a
    /// planner's problem stationary: the value of the distribution left at the horizon, and the timeless promise.
    pub fn is_timeless(&self) -> bool {
        self.inner.is_timeless
    }

    /// What to know about these Hessians.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn view(&self, pair: usize, output: usize) -> ArrayViewD<'_, f64> {
        let tensor = self.inner.tensors[pair][output].view().into_dyn();
        if self.dates == Dates::All { tensor } else { tensor.index_axis_move(Axis(0), 0) }
    }
}
