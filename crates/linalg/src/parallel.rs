//! Sharing short pieces of work among threads.

use faer::Par;

/// Parts begin at multiples of this many points, so that no result depends on where an array was cut.
pub(crate) const GRAIN: usize = 512;
/// The work, as the cube of a matrix's size, that is worth a thread of a factorisation. That synchronises at every
/// panel, so it needs far more than a product does.
const WORK_PER_FACTORING_THREAD: usize = 100_000_000;

/// How many of the pool's threads to use, so that each has at least `work_per_thread`.
pub(crate) fn threads_for(work: usize, work_per_thread: usize) -> usize {
    (work / work_per_thread).clamp(1, rayon::current_num_threads())
}

/// The threads for one of faer's factorisations.
pub(crate) fn factoring_threads(work: usize) -> Par {
    match threads_for(work, WORK_PER_FACTORING_THREAD) {
        1 => Par::Seq,
        threads => Par::rayon(threads),
    }
}

/// Runs `work` on one of the pool's threads. From there, handing a task to another takes a microsecond, and from
/// outside the pool it takes fifty.
pub fn in_pool<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    rayon::scope(|_| work())
}

/// Some arrays of one length, which can be cut at the same place.
pub trait Divisible: Send + Sized {
    /// That length.
    fn points(&self) -> usize;

    /// The points before `at`, and the others.
    fn cut(self, at: usize) -> (Self, Self);
}

impl<T: Send> Divisible for &mut [T] {
    fn points(&self) -> usize {
        self.len()
    }

    fn cut(self, at: usize) -> (Self, Self) {
        self.split_at_mut(at)
    }
}

impl<T: Divisible> Divisible for Vec<T> {
    fn points(&self) -> usize {
        self.first().map_or(0, T::points)
    }

    fn cut(self, at: usize) -> (Self, Self) {
        self.into_iter().map(|array| array.cut(at)).unzip()
    }
}

/// Calls `work(first point, part)` on parts that have about `least` points or more. Only a caller that is
/// [in the pool](in_pool) gets more than one part.
pub fn in_parts<P: Divisible>(whole: P, least: usize, work: &(impl Fn(usize, P) + Sync)) {
    let most = whole.points() / least.max(GRAIN);
    let is_shared = most > 1 && rayon::current_thread_index().is_some();
    share(whole, 0, if is_shared { most.min(rayon::current_num_threads()) } else { 1 }, work);
}

fn share<P: Divisible>(part: P, first: usize, threads: usize, work: &(impl Fn(usize, P) + Sync)) {
    if threads <= 1 {
        return work(first, part);
    }
    let half = threads / 2;
    let points = part.points();
    let at = (points * half / threads + GRAIN / 2) / GRAIN * GRAIN;
    let (left, right) = part.cut(at.min(points));
    rayon::join(|| share(left, first, half, work), || share(right, first + at, threads - half, work));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_point_is_visited_once_with_its_own_number() {
        for (threads, len) in [(1, 5000), (2, 0), (2, 1025), (3, 5000), (7, 3600)] {
            let mut a = vec![0; len];
            let mut b = vec![0; len];
            let number = |first: usize, parts: Vec<&mut [usize]>| {
                for part in parts {
                    for (entry, at) in part.iter_mut().zip(first..) {
                        *entry += at;
                    }
                }
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| in_parts(vec![&mut a[..], &mut b[..]], 1, &number));
            assert_eq!([a, b], [Vec::from_iter(0..len), Vec::from_iter(0..len)]);
        }
    }
}
