//! Counts the work of the kernels, so that benchmarks can give a floor and tests can see a slowdown with no clock.

use std::cell::Cell;

thread_local! {
    static DONE: Cell<Work> = const { Cell::new(Work { multiply_adds: 0, numbers_moved: 0 }) };
}

/// What the kernels did. Formulas on single paths, bookkeeping and the set-up of kernels are not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    /// In dense products, factorisations and solves.
    pub multiply_adds: u64,
    /// Read or written by the other kernels, which do too little arithmetic on each for that to matter.
    pub numbers_moved: u64,
}

impl Work {
    /// What `task` does. Whatever else the pool runs meanwhile is counted too.
    pub fn of<R>(task: impl FnOnce() -> R) -> (R, Work) {
        let collect = || {
            let own = DONE.take();
            rayon::broadcast(|_| DONE.take()).into_iter().fold(own, Work::plus)
        };
        // Drop what was counted before.
        collect();
        let result = task();
        (result, collect())
    }

    fn plus(self, other: Work) -> Work {
        Work {
            multiply_adds: self.multiply_adds.wrapping_add(other.multiply_adds),
            numbers_moved: self.numbers_moved.wrapping_add(other.numbers_moved),
        }
    }
}

/// Records that a kernel reads or writes this many numbers.
#[inline]
pub fn count_moved(numbers: usize) {
    DONE.set(DONE.get().plus(Work { multiply_adds: 0, numbers_moved: numbers as u64 }));
}

pub(crate) fn count_multiply_adds(count: usize) {
    DONE.set(DONE.get().plus(Work { multiply_adds: count as u64, numbers_moved: 0 }));
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;
    use crate::testing::noise_matrix;
    use crate::{dot, product};

    #[test]
    fn work_is_added_up_over_the_threads() {
        let a = noise_matrix(4, 5, 1);
        let b = noise_matrix(5, 6, 2);
        let task = |_| product(a.view(), b.view()).sum() + dot(&[1.0; 7], &[2.0; 7]);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let (_, work) = pool.install(|| Work::of(|| (0..100).into_par_iter().map(task).sum::<f64>()));
        assert_eq!(work, Work { multiply_adds: 100 * 4 * 5 * 6, numbers_moved: 100 * 14 });
    }
}
