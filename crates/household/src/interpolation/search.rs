//! Finding brackets. Each search starts from its last answer, which seldom moves.

use std::sync::Arc;

use seqspace_expr::{CHUNK, Operand, Place, gather};
use seqspace_linalg::{count_moved, in_parts, vectorised};

use crate::arrays::{Arrays, Goal, Shape, Slot, Via};
use crate::error::Error;
use crate::frame::{Access, Frame, Tap};
use crate::thresholds::POINTS_PER_THREAD;

/// An array that is read along the search's axis.
#[derive(Debug)]
struct Lanes {
    slot: Slot,
    /// For each point, where its lane starts.
    starts: Arc<[u32]>,
    stride: usize,
}

impl Lanes {
    /// Loads the two ends of the segments `found`, for the points from `start` on.
    #[inline(always)]
    fn ends(&self, frame: &Frame, start: usize, found: &[u32], ends: [&mut [f64]; 2]) {
        let mut index = [0; CHUNK];
        for ((at, first), knot) in index.iter_mut().zip(&self.starts[start..]).zip(found) {
            *at = first + knot * self.stride as u32;
        }
        let values = &frame.arrays[self.slot];
        gather([values, &values[self.stride..]], &index, ends);
    }

    #[inline(always)]
    fn lane<'a>(&self, frame: &'a Frame) -> impl Fn(usize, usize) -> f64 + use<'a, '_> {
        let values = &frame.arrays[self.slot][..];
        let starts = &self.starts[..];
        let stride = self.stride;
        move |point, knot| values[starts[point] as usize + knot * stride]
    }
}

/// Writes, for each point, the number of the knot at the lower end of its segment.
#[derive(Debug)]
pub(crate) struct Search {
    pub goal: Goal,
    pub bracket: usize,
    lanes: Vec<Lanes>,
    /// For each point, the entry of the query, and the fastest way to read them all. A crossing has no query.
    queries: Arc<[u32]>,
    query: Option<Tap>,
    knots: usize,
    place: Place,
}

impl Search {
    pub fn new(arrays: &Arrays, bracket: usize) -> Search {
        let found = &arrays.brackets[bracket];
        let (query, along) = found.goal.slots();
        let lanes = |slot: Slot| Lanes {
            slot,
            starts: arrays.index(found.shape, arrays.shapes[slot], Via::Bracket { bracket, side: 0 }),
            stride: arrays.axes.stride(arrays.shapes[slot], found.axis),
        };
        let query_shape = query.map_or(Shape::SCALAR, |slot| arrays.shapes[slot]);
        let queries: Arc<[u32]> = arrays.axes.project(found.shape, query_shape, Shape::SCALAR).into();
        let access = if query_shape == found.shape {
            Access::Same
        } else {
            Access::by_index(queries.clone(), arrays.axes.len(query_shape))
        };
        Search {
            query: query.map(|slot| Tap { slot, access }),
            goal: found.goal,
            bracket,
            lanes: along.into_iter().map(lanes).collect(),
            queries,
            knots: arrays.axes.lens[found.axis],
            place: found.place.clone(),
        }
    }

    pub fn run(&self, frame: &mut Frame) {
        let mut found = std::mem::take(&mut frame.indices[self.bracket]);
        found.resize(self.queries.len(), 0);
        count_moved((2 * self.lanes.len() + 1) * found.len());
        match self.goal {
            Goal::Sorted { query, .. } => self.sorted(frame, query, &mut found),
            Goal::Crossing { .. } => self.crossing(frame, &mut found),
            Goal::Envelope { query, .. } => self.envelope(frame, query, &mut found),
        }
        frame.indices[self.bracket] = found;
    }

    /// A query on a knot takes the segment below it, and the end segments extend beyond the knots.
    fn sorted(&self, frame: &Frame, query: Slot, found: &mut [u32]) {
        let values = &frame.arrays[query];
        let knot = &self.lanes[0].lane(frame);
        let query = self.query.as_ref().expect("a search among knots has a query").read(values, frame);
        self.update(
            found,
            #[inline(always)]
            |start, found, [below, above, loaded, _], failed| {
                self.lanes[0].ends(frame, start, found, [below, above]);
                let queries = if let Operand::Array(values) = query {
                    &values[start..]
                } else {
                    query.load(start, loaded);
                    loaded
                };
                self.judge(found, [below, queries, above, queries], |knot, query| knot < query, failed);
            },
            |point| {
                let query = values[self.queries[point] as usize];
                move |at| knot(point, at) < query
            },
        );
    }

    fn crossing(&self, frame: &Frame, found: &mut [u32]) {
        let left = &self.lanes[0].lane(frame);
        let right = &self.lanes[1].lane(frame);
        self.update(
            found,
            #[inline(always)]
            |start, found, [below, above, right_below, right_above], failed| {
                self.lanes[0].ends(frame, start, found, [below, above]);
                self.lanes[1].ends(frame, start, found, [right_below, right_above]);
                self.judge(
                    found,
                    [below, right_below, above, right_above],
                    |left, right| left >= right,
                    failed,
                );
            },
            |point| move |at| left(point, at) >= right(point, at),
        );
    }

    /// An answer stands if the lower end of its segment has been passed, and the upper has not. `sides` has the two
    /// numbers that tell, for each end.
    #[inline(always)]
    fn judge(&self, found: &[u32], sides: [&[f64]; 4], passed: impl Fn(f64, f64) -> bool, failed: &mut [u8]) {
        let last = self.knots as u32 - 2;
        let len = found.len();
        let lower = [&sides[0][..len], &sides[1][..len]];
        let upper = [&sides[2][..len], &sides[3][..len]];
        for (k, failed) in failed[..len].iter_mut().enumerate() {
            let is_too_high = (found[k] > 0) & !passed(lower[0][k], lower[1][k]);
            let is_too_low = (found[k] < last) & passed(upper[0][k], upper[1][k]);
            *failed = u8::from(is_too_high | is_too_low);
        }
    }

    /// Lets `test` judge a chunk of old answers at once, with four buffers to work in, and hunts only where they fail.
    #[inline(always)]
    fn update<P: Fn(usize) -> bool>(
        &self,
        found: &mut [u32],
        test: impl Fn(usize, &[u32], [&mut [f64]; 4], &mut [u8]) + Sync,
        passed: impl Fn(usize) -> P + Sync,
    ) {
        #[repr(align(64))]
        struct Buffers([[f64; CHUNK]; 4]);
        in_parts(found, POINTS_PER_THREAD, &|first, found: &mut [u32]| {
            vectorised(
                #[inline(always)]
                || {
                    let mut buffers = Buffers([[0.0; CHUNK]; 4]);
                    for (start, found) in (first..).step_by(CHUNK).zip(found.chunks_mut(CHUNK)) {
                        let mut failed = [0u8; CHUNK];
                        test(
                            start,
                            found,
                            buffers.0.each_mut().map(|it| &mut it[..found.len()]),
                            &mut failed,
                        );
                        if failed.iter().fold(0, |any, failed| any | failed) == 0 {
                            continue;
                        }
                        // Few fail, so eight flags are looked at as one word.
                        for (word, bytes) in failed.as_chunks::<8>().0.iter().enumerate() {
                            let mut bits = u64::from_le_bytes(*bytes);
                            while bits != 0 {
                                let k = 8 * word + bits.trailing_zeros() as usize / 8;
                                found[k] =
                                    hunt(found[k] as usize, 0, self.knots - 2, passed(start + k)) as u32;
                                bits &= bits - 1;
                            }
                        }
                    }
                },
            );
        });
    }

    /// Falling segments are local minima, so only rising runs compete. A query that none holds takes the nearest.
    fn envelope(&self, frame: &Frame, query: Slot, found: &mut [u32]) {
        let knot = self.lanes[0].lane(frame);
        let objective = self.lanes[1].lane(frame);
        let mut runs: Vec<Option<Vec<(usize, usize)>>> = vec![None; frame.arrays[self.lanes[0].slot].len()];
        for (point, found) in found.iter_mut().enumerate() {
            let query = frame.arrays[query][self.queries[point] as usize];
            let runs = runs[self.lanes[0].starts[point] as usize]
                .get_or_insert_with(|| rising_runs(self.knots, |at| knot(point, at)));
            // The nearest segment wins, and of those that hold the query the one with the highest objective.
            let mut best = (f64::NEG_INFINITY, f64::NEG_INFINITY, 0);
            for &(first, last) in runs.iter() {
                let at =
                    hunt((*found as usize).clamp(first, last), first, last, |at| knot(point, at) < query);
                let below = knot(point, at);
                let above = knot(point, at + 1);
                let rise = objective(point, at + 1) - objective(point, at);
                let outside = (below - query).max(query - above).max(0.0);
                let candidate =
                    (-outside, objective(point, at) + rise * (query - below) / (above - below), at);
                if candidate > best {
                    best = candidate;
                }
            }
            *found = best.2 as u32;
        }
    }

    /// Refuses knots that fall and, if `thorough`, a second crossing.
    pub fn check(&self, frame: &Frame, thorough: bool) -> Result<(), Error> {
        let single = match self.goal {
            Goal::Sorted { knots, .. } => {
                let stride = self.lanes[0].stride;
                frame.arrays[knots].chunks(stride * self.knots).all(|slab| {
                    vectorised(|| {
                        slab.iter().zip(&slab[stride..]).fold(true, |rising, (a, b)| rising & (a <= b))
                    })
                })
            }
            Goal::Crossing { .. } if thorough => {
                let left = self.lanes[0].lane(frame);
                let right = self.lanes[1].lane(frame);
                let first = |(point, &found): (usize, &u32)| {
                    found == 0 || (0..found as usize).all(|knot| left(point, knot) >= right(point, knot))
                };
                frame.indices[self.bracket].iter().enumerate().all(first)
            }
            _ => true,
        };
        if single { Ok(()) } else { Err(Error::Ambiguous { place: self.place.clone() }) }
    }
}

/// The last of `first..=last` at which `passed` holds, or `first` if it never does. `passed` holds on a prefix.
#[inline(always)]
fn hunt(guess: usize, first: usize, last: usize, passed: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = if guess > first && !passed(guess) {
        if passed(guess - 1) {
            return guess - 1;
        }
        (first, guess - 1)
    } else if guess < last && passed(guess + 1) {
        if guess + 1 == last || !passed(guess + 2) {
            return guess + 1;
        }
        (guess + 2, last)
    } else {
        return guess;
    };
    while low < high {
        let middle = (low + high).div_ceil(2);
        if passed(middle) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    low
}

/// The first and last segment of each stretch over which the knots rise.
fn rising_runs(knots: usize, knot: impl Fn(usize) -> f64) -> Vec<(usize, usize)> {
    let mut runs: Vec<(usize, usize)> = Vec::new();
    for segment in (0..knots - 1).filter(|&segment| knot(segment) < knot(segment + 1)) {
        match runs.last_mut() {
            Some((_, last)) if *last + 1 == segment => *last = segment,
            _ => runs.push((segment, segment)),
        }
    }
    runs
}

/// Turns a bracket into positions within an array of a given shape.
#[derive(Debug)]
pub(crate) struct Locate {
    pub bracket: usize,
    starts: Arc<[u32]>,
    stride: u32,
    /// The bracket's point for each of the reader's, where their shapes differ.
    points: Option<Vec<u32>>,
}

impl Locate {
    pub fn new(arrays: &Arrays, bracket: usize, over: Shape, into: Shape) -> Locate {
        let found = &arrays.brackets[bracket];
        Locate {
            bracket,
            starts: arrays.index(over, into, Via::Bracket { bracket, side: 0 }),
            stride: arrays.axes.stride(into, found.axis) as u32,
            points: (over != found.shape).then(|| arrays.axes.project(over, found.shape, Shape::SCALAR)),
        }
    }

    /// Fills one of the frame's index arrays.
    pub fn run(&self, frame: &mut Frame, index: usize) {
        let mut out = std::mem::take(&mut frame.indices[index]);
        out.resize(self.starts.len(), 0);
        in_parts(&mut out[..], POINTS_PER_THREAD, &|first, out: &mut [u32]| {
            out.copy_from_slice(&self.starts[first..][..out.len()]);
            self.add_offsets(frame, first, out);
        });
        frame.indices[index] = out;
    }

    /// Moves each position from the start of its lane to its bracket, for the points from `first` on.
    pub fn add_offsets(&self, frame: &Frame, first: usize, positions: &mut [u32]) {
        let found = &frame.indices[self.bracket];
        let stride = self.stride;
        match &self.points {
            None => vectorised(|| {
                for (at, knot) in positions.iter_mut().zip(&found[first..]) {
                    *at += knot * stride;
                }
            }),
            Some(points) => {
                for (at, &point) in positions.iter_mut().zip(&points[first..]) {
                    *at += found[point as usize] * stride;
                }
            }
        }
    }
}
