//! How a measurement varies from seed to seed.

use serde::Serialize;

use super::SweepRow;

/// The spread of some measurements.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// How many there are.
    pub runs: usize,
    /// Their mean.
    pub mean: f64,
    /// Half the width of the mean's 95% confidence interval, by Student's t; 0 for one run.
    pub error: f64,
    /// The smallest.
    pub least: f64,
    /// The largest.
    pub most: f64,
}

impl Spread {
    /// `None` if there are no values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        Self::of_slice(&Vec::from_iter(values))
    }

    fn of_slice(values: &[f64]) -> Option<Self> {
        let least = values.iter().copied().reduce(f64::min)?;
        let most = values.iter().copied().reduce(f64::max)?;
        let count = values.len() as f64;
        // Rounding could put the mean of equal values just outside their range.
        let mean = (values.iter().sum::<f64>() / count).max(least).min(most);
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let variance = squares / (count - 1.0).max(1.0);
        let error = students_t(values.len()) * (variance / count).sqrt();
        Some(Self { runs: values.len(), mean, error, least, most })
    }
}

/// The factor for a 95% confidence interval from this many runs, of which there is at least one.
fn students_t(runs: usize) -> f64 {
    if runs <= 5 {
        return [0.0, 12.71, 4.30, 3.18, 2.78][runs - 1];
    }
    // This series is within 1% from here on.
    let degrees_of_freedom = runs as f64 - 1.0;
    1.96 + 2.4 / degrees_of_freedom + 3.0 / degrees_of_freedom.powi(2)
}

/// The runs of a [`Sweep`](crate::Sweep) that differ only in their seed.
#[derive(Clone, Debug)]
pub struct SweepSummary<'a> {
    rows: Vec<&'a SweepRow>,
}

impl<'a> SweepSummary<'a> {
    /// One for each size, overlay and pace, in the order of the rows.
    pub fn of(rows: &'a [SweepRow]) -> Vec<Self> {
        let mut summaries = Vec::<Self>::new();
        for row in rows {
            let key = |row: &'a SweepRow| (row.family, row.size, &row.overlay, row.pace);
            match summaries.iter_mut().rfind(|summary| key(summary.first()) == key(row)) {
                Some(summary) => summary.rows.push(row),
                None => summaries.push(Self { rows: vec![row] }),
            }
        }
        summaries
    }

    /// The run of the first seed, which has the size, overlay and pace of them all.
    pub fn first(&self) -> &'a SweepRow {
        self.rows[0]
    }

    /// How many seeds ran.
    pub fn runs(&self) -> usize {
        self.rows.len()
    }

    /// The spread of a number, or of an optional one over the runs that have it.
    pub fn spread<T: Into<Option<f64>>>(&self, value: impl Fn(&SweepRow) -> T) -> Option<Spread> {
        Spread::of(self.rows.iter().filter_map(|row| value(row).into()))
    }
}

#[cfg(test)]
mod tests {
    use super::Spread;

    #[test]
    fn the_interval_is_students() {
        let spread = Spread::of((1..=10).map(f64::from)).unwrap();
        assert_eq!((spread.runs, spread.mean, spread.least, spread.most), (10, 5.5, 1.0, 10.0));
        assert!((spread.error - 2.166).abs() < 0.01, "{spread:?}");
        assert_eq!(Spread::of([3.0]).map(|spread| spread.error), Some(0.0));
        assert_eq!(Spread::of([]), None);
    }
}
