//! How fast this machine multiplies and moves numbers with all its threads, and the floor that this sets.

use ndarray::Array2;
use seqspace::Error;
use seqspace_linalg::{Work, add_product, axpy};
use serde_json::{Value, json};

use crate::common::BenchError;
use crate::measure::seconds;

/// Large enough to reach the full rate of products.
const SIDE: usize = 384;
/// Two vectors of this length fit the second-level cache, and not the first. So do one period's arrays.
const LENGTH: usize = 16_384;

pub struct Machine {
    multiply_adds_per_second: f64,
    numbers_per_second: f64,
}

/// How often per second the threads together can do the task that `prepare` gives each of them.
fn rate<T: FnMut()>(prepare: impl Fn() -> T + Sync) -> Result<f64, Error> {
    let own_rate = |_: rayon::BroadcastContext| {
        let mut task = prepare();
        seconds(30, || {
            task();
            Ok(())
        })
        .map(f64::recip)
    };
    rayon::broadcast(own_rate).into_iter().sum()
}

impl Machine {
    pub fn measure() -> Result<Self, BenchError> {
        let sweeps = rate(|| {
            let mut y = vec![0.0; LENGTH];
            let x = vec![1.0; LENGTH];
            move || (0..100).for_each(|_| axpy(&mut y, 0.5, &x))
        })?;
        // A product shares itself among threads, so its rate is taken on one.
        let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        let products = alone.install(|| {
            rate(|| {
                let mut c = Array2::zeros((SIDE, SIDE));
                let a = Array2::ones((SIDE, SIDE));
                move || add_product(c.view_mut(), 1.0, a.view(), a.view())
            })
        })?;
        Ok(Self {
            multiply_adds_per_second: products * (SIDE.pow(3) * rayon::current_num_threads()) as f64,
            numbers_per_second: sweeps * (100 * 3 * LENGTH) as f64,
        })
    }

    /// The seconds that some work takes at these rates, and the work itself.
    pub fn floor(&self, work: Work) -> Value {
        let multiply_adds = work.multiply_adds as f64;
        let numbers = work.numbers_moved as f64;
        json!({
            "products": multiply_adds / self.multiply_adds_per_second,
            "traffic": numbers / self.numbers_per_second,
            "flops": 2.0 * multiply_adds,
            "bytes": 8.0 * numbers,
        })
    }
}
