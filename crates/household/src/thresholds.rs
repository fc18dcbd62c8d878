//! The thresholds that several modules use. Any other is beside the code that uses it.

/// The tolerance for a final answer: the most that a value may change, relative to itself, in one more period.
pub const FULL_ACCURACY: f64 = 1e-12;

/// A share of all households this little below zero, from rounding or from a far tail that leaves the grid, changes
/// no result.
pub(crate) const MASS_SLACK: f64 = 1e-9;

/// How far below zero rounding may take a share of all households along a path, which starts within [`MASS_SLACK`].
pub(crate) const PATH_SLACK: f64 = 10.0 * MASS_SLACK;

/// The most numbers in one period's arrays: 8 GB, and within the range of a 32-bit index.
pub(crate) const MAX_POINTS: f64 = 1e9;

/// A step is shared among threads if each gets this many points, which is some microseconds of work.
pub(crate) const POINTS_PER_THREAD: usize = 4000;

/// A grid with fewer points lists alternatives. It stands for no continuum, and its last point is as good as any.
pub(crate) const FEWEST_POINTS: usize = 10;

/// How many changes between neighbouring points count as near a kink. It must cover the two points that the kink's
/// delta is spread over; a wider reach would take more true jumps for kinks.
pub(crate) const NEAR_KINK: f64 = 3.0;
