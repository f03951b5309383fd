//! Summaries of many lengths of time.

use serde::Serialize;
use serde::ser::SerializeStruct;

/// The count, sum and maximum of some durations, in cycles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Durations {
    pub count: u64,
    pub total: u64,
    pub max: u64,
}

impl Durations {
    pub(crate) fn add(&mut self, cycles: u64) {
        self.count += 1;
        self.total = self.total.saturating_add(cycles);
        self.max = self.max.max(cycles);
    }

    /// 0 if there were none.
    pub fn mean(&self) -> f64 {
        self.total as f64 / self.count.max(1) as f64
    }
}

impl Serialize for Durations {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Durations", 3)?;
        fields.serialize_field("mean", &self.mean())?;
        fields.serialize_field("max", &self.max)?;
        fields.serialize_field("total", &self.total)?;
        fields.end()
    }
}

/// Jain's index: 1 if all shares are equal, and 1/n if one of n has everything.
pub(crate) fn jain_index(shares: impl Iterator<Item = f64>) -> f64 {
    let (n, sum, squares) =
        shares.fold((0.0, 0.0, 0.0), |(n, s, q), x| (n + 1.0, s + x, q + x * x));
    if squares == 0.0 { 1.0 } else { f64::min(sum * sum / (n * squares), 1.0) }
}
