//! From points in time to the periods of a sample: their order, their common step, and the gaps between them.

/// The days of a mean month in the Gregorian calendar.
const MONTH: f64 = 365.2425 / 12.0;
/// How many days a step may be from a whole number of mean months. Months' lengths account for three, and a date that
/// is moved off a weekend for three more.
const MONTH_SLACK: f64 = 6.0;
/// A step of this many days can be a month.
const SHORTEST_MONTH: i64 = (MONTH - MONTH_SLACK) as i64 + 1;
const WEEK: i64 = 7;
const WORKING_WEEK: i64 = 5;

/// The period of each row, counted from the earliest.
pub(super) struct Periods {
    pub of_rows: Vec<usize>,
    /// A period's length, if it is known in months.
    pub months: Option<i64>,
}

/// Why some dates give no periods, with the row at fault.
#[derive(Clone, Copy)]
pub(super) enum Fault {
    NotADate(usize),
    /// It is spelled unlike most, as a year is among quarters.
    OtherKind(usize),
    Repeated {
        row: usize,
        first: usize,
    },
    Irregular(usize),
    /// Days leave most of their periods empty, as when months were taken for them.
    Sparse(usize),
    DayOrMonth(usize),
}

/// The rows in order of time, and the step from each to the next.
pub(super) struct Steps {
    order: Vec<usize>,
    lengths: Vec<i64>,
}

impl Steps {
    /// `times` has one entry for each row, in any unit.
    pub fn new(times: &[i64]) -> Result<Self, Fault> {
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by_key(|&row| times[row]);
        let lengths: Vec<i64> = order.windows(2).map(|pair| times[pair[1]] - times[pair[0]]).collect();
        match lengths.iter().position(|&length| length == 0) {
            Some(at) => Err(Fault::Repeated { row: order[at + 1], first: order[at] }),
            None => Ok(Self { order, lengths }),
        }
    }

    /// The periods, if each is `length` units long.
    pub fn periods(&self, length: i64, months: Option<i64>) -> Periods {
        let mut of_rows = vec![0; self.order.len()];
        for (pair, step) in self.order.windows(2).zip(&self.lengths) {
            of_rows[pair[1]] = of_rows[pair[0]] + (step / length) as usize;
        }
        Periods { of_rows, months }
    }

    /// The periods of times in months. Among quarters or years, a date between them is a slip and not a finer step.
    pub fn of_months(&self) -> Result<Periods, Fault> {
        let unit = [12, 3].into_iter().find(|&unit| unit <= self.typical()).unwrap_or(1);
        if !self.is_even() {
            self.require(|_, step| step % unit == 0)?;
        }
        Ok(self.periods(self.common(), Some(self.common())))
    }

    /// The periods of plain numbers. Long and uneven steps are months, counted in days as spreadsheets do, or in
    /// seconds.
    pub fn of_counts(mut self) -> Result<Periods, Fault> {
        let common = self.common();
        for step in &mut self.lengths {
            *step /= common;
        }
        if self.typical() < SHORTEST_MONTH {
            Ok(self.periods(1, None))
        } else {
            self.in_months()?.of_months()
        }
    }

    /// The periods of `days` since some Monday. `months` numbers each row's month of the calendar.
    pub fn of_days(days: &[i64], months: &[i64]) -> Result<Periods, Fault> {
        let steps = Self::new(days)?;
        if steps.typical() >= SHORTEST_MONTH {
            let by_calendar = steps.by_calendar(months);
            return by_calendar.or_else(|fault| steps.even_periods().ok_or(fault));
        }
        if let Some(periods) = steps.even_periods() {
            return Ok(periods);
        }
        let steps = if steps.typical() >= WEEK {
            steps.require(|_, step| step % WEEK == 0)?;
            steps
        } else if days.iter().all(|day| day.rem_euclid(WEEK) < WORKING_WEEK) {
            let working = days.iter().map(|day| day.div_euclid(WEEK) * WORKING_WEEK + day.rem_euclid(WEEK));
            Self::new(&Vec::from_iter(working))?
        } else {
            steps
        };
        steps.require_mostly_filled()?;
        Ok(steps.periods(steps.common(), None))
    }

    /// Counting days and counting months must agree. They do not if some rows give a month's first day, and others
    /// its last.
    fn by_calendar(&self, months: &[i64]) -> Result<Periods, Fault> {
        let by_name = Self::new(months)?;
        self.in_months()?.require(|at, step| step == by_name.lengths[at])?;
        by_name.of_months()
    }

    /// These steps of days, in whole months.
    fn in_months(&self) -> Result<Self, Fault> {
        let months = |days: i64| (days as f64 / MONTH).round().max(1.0);
        self.require(|_, days| (days as f64 - MONTH * months(days)).abs() <= MONTH_SLACK)?;
        let lengths = self.lengths.iter().map(|&days| months(days) as i64).collect();
        Ok(Self { order: self.order.clone(), lengths })
    }

    fn require(&self, is_regular: impl Fn(usize, i64) -> bool) -> Result<(), Fault> {
        let irregular = (0..self.lengths.len()).find(|&at| !is_regular(at, self.lengths[at]));
        irregular.map_or(Ok(()), |at| Err(Fault::Irregular(self.order[at + 1])))
    }

    fn require_mostly_filled(&self) -> Result<(), Fault> {
        let periods = self.lengths.iter().sum::<i64>() / self.common() + 1;
        let widest = (0..self.lengths.len()).max_by_key(|&at| self.lengths[at]);
        match widest {
            Some(at) if periods > 2 * self.order.len() as i64 => Err(Fault::Sparse(self.order[at + 1])),
            _ => Ok(()),
        }
    }

    fn even_periods(&self) -> Option<Periods> {
        self.is_even().then(|| self.periods(self.common(), None))
    }

    fn is_even(&self) -> bool {
        self.lengths.windows(2).all(|pair| pair[0] == pair[1])
    }

    /// The median step, which neither gaps nor slips move.
    fn typical(&self) -> i64 {
        let mut sorted = self.lengths.clone();
        sorted.sort_unstable();
        sorted.get(sorted.len().saturating_sub(1) / 2).copied().unwrap_or(1)
    }

    /// The longest step that divides them all.
    fn common(&self) -> i64 {
        self.lengths.iter().copied().reduce(num_integer::gcd).unwrap_or(1)
    }
}
