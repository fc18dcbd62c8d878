//! A local maximum within limits, by Nelder and Mead's simplex.
//!
//! It needs no derivative, so the kinks of a household's grid do not stop it, and it treats a point with no solution
//! as merely a bad one.

use ndarray::Array1;

use crate::error::SearchError;

/// The width of the simplex at which a search ends, in first steps. Near a top the objective changes by its square, so
/// a much smaller one would compare rounding errors.
const SIMPLEX_WIDTH: f64 = 1e-5;
/// How many first steps from the result the objective must be seen to be lower.
const PROBE: f64 = 0.1;
/// The most trials for each parameter. An objective that rises for ever uses them all.
const MOST_TRIALS_EACH: usize = 400;

/// What is maximised.
pub trait Landscape<E> {
    /// The finite value at `x`, if there is one.
    ///
    /// # Errors
    ///
    /// Whatever should end the search.
    fn height(&mut self, x: &Array1<f64>) -> Result<Option<f64>, E>;
}

/// One parameter of a search.
pub struct Axis<'a> {
    /// Its name, for messages.
    pub name: &'a str,
    /// The length of the first step.
    pub step: f64,
    /// Its least and its greatest value.
    pub limits: [f64; 2],
}

/// Where a coordinate of the best point lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    /// The objective is lower on both sides.
    Interior,
    /// At its lower limit.
    Lower,
    /// At its upper limit.
    Upper,
    /// Next to values at which the model has no determinate solution.
    Edge,
}

/// A local maximum.
pub struct Top {
    /// The value of each parameter.
    pub x: Array1<f64>,
    /// Where each lies.
    pub positions: Vec<Position>,
    /// How many points were tried.
    pub trials: usize,
    /// The point, in words.
    pub place: String,
}

/// Climbs from a point and its height. Heights that differ by less than the share `resolution` are the same.
///
/// # Errors
///
/// If the objective ignores a parameter, keeps rising, or gives an error.
pub fn climb<E: From<SearchError>>(
    landscape: &mut dyn Landscape<E>,
    axes: &[Axis],
    (x, value): (Array1<f64>, f64),
    resolution: f64,
) -> Result<Top, E> {
    let mut search = Search { landscape, axes, resolution, best: Point { x, value }, trials: 0 };
    // A simplex can collapse short of the top, so it starts anew until no probe does better.
    loop {
        search.contract()?;
        log::debug!("simplex, shrunk at {} after {} trials", search.place(), search.trials);
        if let Some(positions) = search.positions()? {
            return Ok(Top { place: search.place(), x: search.best.x, positions, trials: search.trials });
        }
    }
}

#[derive(Clone)]
struct Point {
    x: Array1<f64>,
    /// Minus infinity where there is no value.
    value: f64,
}

struct Search<'a, E> {
    landscape: &'a mut dyn Landscape<E>,
    axes: &'a [Axis<'a>],
    resolution: f64,
    best: Point,
    trials: usize,
}

impl<E: From<SearchError>> Search<'_, E> {
    /// The nearest point within the limits.
    fn trial(&mut self, mut x: Array1<f64>) -> Result<Point, E> {
        if self.trials == MOST_TRIALS_EACH * self.axes.len() {
            return Err(SearchError::Unbounded { trials: self.trials, at: self.place() }.into());
        }
        self.trials += 1;
        for (x, axis) in x.iter_mut().zip(self.axes) {
            *x = x.max(axis.limits[0]).min(axis.limits[1]);
        }
        if x == self.best.x {
            return Ok(self.best.clone());
        }
        let point = Point { value: self.landscape.height(&x)?.unwrap_or(f64::NEG_INFINITY), x };
        if point.value > self.best.value {
            self.best = point.clone();
        }
        Ok(point)
    }

    fn beside(&mut self, centre: &Point, axis: usize, steps: f64) -> Result<Point, E> {
        let mut x = centre.x.clone();
        x[axis] += steps * self.axes[axis].step;
        self.trial(x)
    }

    /// Moves a new simplex around the best point until it has shrunk to nothing.
    fn contract(&mut self) -> Result<(), E> {
        let axes = self.axes;
        let start = self.best.clone();
        let mut simplex = Vec::new();
        let count = axes.len();
        for (axis, Axis { limits: [lower, upper], .. }) in axes.iter().enumerate() {
            let has_more_room_below = upper - start.x[axis] < start.x[axis] - lower;
            simplex.push(self.beside(&start, axis, if has_more_room_below { -1.0 } else { 1.0 })?);
        }
        simplex.push(start);
        loop {
            simplex.sort_by(|a, b| b.value.total_cmp(&a.value));
            let is_near = |point: &Point| {
                (&point.x - &simplex[0].x)
                    .iter()
                    .zip(axes)
                    .all(|(gap, axis)| gap.abs() < SIMPLEX_WIDTH * axis.step)
            };
            if simplex.iter().all(is_near) {
                return Ok(());
            }
            if let Some(better) = self.replacement(&simplex)? {
                simplex[count] = better;
            } else {
                for vertex in 1..=count {
                    simplex[vertex] = self.trial((&simplex[vertex].x + &simplex[0].x) / 2.0)?;
                }
            }
        }
    }

    /// A point to replace the worst of a sorted simplex, on its line through the centre of the others.
    fn replacement(&mut self, simplex: &[Point]) -> Result<Option<Point>, E> {
        let count = self.axes.len();
        let others = &simplex[..count];
        let worst = &simplex[count];
        let centre = others.iter().fold(Array1::<f64>::zeros(count), |sum, it| sum + &it.x) / count as f64;
        let along = |share: f64| &centre + (&centre - &worst.x) * share;
        let reflected = self.trial(along(1.0))?;
        if reflected.value > others[0].value {
            let expanded = self.trial(along(2.0))?;
            return Ok(Some(if expanded.value > reflected.value { expanded } else { reflected }));
        }
        if reflected.value > others[count - 1].value {
            return Ok(Some(reflected));
        }
        let contracted = self.trial(along(if reflected.value > worst.value { 0.5 } else { -0.5 }))?;
        Ok((contracted.value > reflected.value.max(worst.value)).then_some(contracted))
    }

    /// Where each coordinate of the best point lies, unless a probe beside it does better.
    fn positions(&mut self) -> Result<Option<Vec<Position>>, E> {
        let top = self.best.clone();
        let mut positions = Vec::new();
        for (axis, &Axis { name, step, limits }) in self.axes.iter().enumerate() {
            let sides = [self.beside(&top, axis, PROBE)?.value, self.beside(&top, axis, -PROBE)?.value];
            if sides.iter().all(|side| (side - top.value).abs() <= self.resolution * top.value.abs()) {
                return Err(SearchError::Unchanging { name: name.to_owned(), at: self.place() }.into());
            } else if self.best.value > top.value {
                return Ok(None);
            }
            positions.push(match limits.map(|limit| (top.x[axis] - limit).abs() <= SIMPLEX_WIDTH * step) {
                [true, _] => Position::Lower,
                [_, true] => Position::Upper,
                _ if sides.contains(&f64::NEG_INFINITY) => Position::Edge,
                _ => Position::Interior,
            });
        }
        Ok(Some(positions))
    }

    fn place(&self) -> String {
        let values = self.axes.iter().zip(&self.best.x).map(|(axis, x)| format!("{} = {x:.6e}", axis.name));
        values.collect::<Vec<_>>().join(", ")
    }
}
