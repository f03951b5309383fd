//! Rows of spans of time: all of them summed in buckets, and as many as fit kept exactly.

use std::ops::Range;

/// Past this many sums, buckets widen however short the run is.
const MOST_SUMS: usize = 1 << 21;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    pub category: usize,
    pub cycles: Range<u64>,
}

impl Span {
    pub fn new(category: usize, cycles: Range<u64>) -> Span {
        Span { category, cycles }
    }
}

#[derive(Clone)]
pub struct Layer {
    rows: Vec<Row>,
    /// The cycles of which every span is kept.
    exact: Range<u64>,
    bytes_left: usize,
    /// A bucket is 2 to this power cycles wide.
    shift: u32,
    most_buckets: usize,
    sums: usize,
}

#[derive(Clone, Default)]
struct Row {
    /// For each span its category, its start from the end of the one before, and its length.
    encoded: Vec<u8>,
    end: u64,
    /// By category, the cycles in each bucket.
    sums: Vec<Vec<u64>>,
}

impl Layer {
    pub fn new(rows: usize, most_buckets: usize, exact_from: u64, bytes: usize) -> Layer {
        let (rows, exact) = (vec![Row::default(); rows], exact_from..u64::MAX);
        Layer { rows, exact, bytes_left: bytes, shift: 0, most_buckets, sums: 0 }
    }

    #[inline]
    pub fn add(&mut self, row: usize, Span { category, cycles }: Span) {
        // Most spans of a long run fall within one bucket that is already there.
        let bucket = cycles.start >> self.shift;
        let sums = self.rows[row].sums.get_mut(category);
        match sums.and_then(|sums| sums.get_mut(bucket as usize)) {
            Some(sum) if cycles.end >> self.shift == bucket => *sum += cycles.end - cycles.start,
            _ => self.spread(row, category, &cycles),
        }
        if cycles.start < self.exact.end {
            self.keep(row, category, cycles);
        }
    }

    fn spread(&mut self, row: usize, category: usize, cycles: &Range<u64>) {
        if cycles.is_empty() {
            return;
        }
        while (cycles.end - 1) >> self.shift >= self.most_buckets as u64 || self.sums > MOST_SUMS {
            self.widen();
        }
        let (shift, all) = (self.shift, &mut self.rows[row].sums);
        if all.len() <= category {
            all.resize(category + 1, Vec::new());
        }
        let (sums, last) = (&mut all[category], (cycles.end - 1) >> shift);
        if let more @ 1.. = (last as usize + 1).saturating_sub(sums.len()) {
            sums.resize(sums.len() + more, 0);
            self.sums += more;
        }
        for bucket in cycles.start >> shift..=last {
            sums[bucket as usize] +=
                cycles.end.min((bucket + 1) << shift) - cycles.start.max(bucket << shift);
        }
    }

    fn widen(&mut self) {
        (self.shift, self.sums) = (self.shift + 1, 0);
        for sums in self.rows.iter_mut().flat_map(|row| &mut row.sums) {
            *sums = sums.chunks(2).map(|pair| pair.iter().sum()).collect();
            self.sums += sums.len();
        }
    }

    /// A span arrives when it ends, so some that began in the exact part arrive after it is full.
    fn keep(&mut self, row: usize, category: usize, cycles: Range<u64>) {
        let (start, end) = (cycles.start.max(self.exact.start), cycles.end.min(self.exact.end));
        if start >= end {
            return;
        }
        let row = &mut self.rows[row];
        let before = row.encoded.len();
        Layer::encode(&Span::new(category, start..end), &mut row.end, &mut row.encoded);
        self.bytes_left = self.bytes_left.saturating_sub(row.encoded.len() - before);
        if self.bytes_left == 0 && self.exact.end == u64::MAX {
            self.exact.end = end;
        }
    }

    /// Appends `span` as three LEB128 numbers: the category, the start as a zigzag distance from
    /// `previous_end`, and the length.
    pub fn encode(span: &Span, previous_end: &mut u64, bytes: &mut Vec<u8>) {
        let Range { start, end } = span.cycles;
        let gap = start as i64 - std::mem::replace(previous_end, end) as i64;
        for mut number in [span.category as u64, (gap << 1 ^ gap >> 63) as u64, end - start] {
            while number >= 0x80 {
                bytes.push(number as u8 | 0x80);
                number >>= 7;
            }
            bytes.push(number as u8);
        }
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The cycles of which [`Layer::spans`] has everything.
    pub fn exact(&self) -> Range<u64> {
        self.exact.clone()
    }

    pub fn spans(&self, row: usize) -> Vec<Span> {
        let numbers = self.rows[row].encoded.split_inclusive(|byte| byte & 0x80 == 0);
        let mut numbers = numbers.map(|bytes| {
            bytes.iter().rfold(0, |number, byte| number << 7 | u64::from(byte & 0x7f))
        });
        let mut end = 0u64;
        std::iter::from_fn(move || {
            let (category, gap, length) = (numbers.next()?, numbers.next()?, numbers.next()?);
            let start = end.wrapping_add_signed((gap >> 1) as i64 ^ -((gap & 1) as i64));
            end = start + length;
            Some(Span::new(category as usize, start..end))
        })
        .collect()
    }

    pub fn bucket_cycles(&self) -> u64 {
        1 << self.shift
    }

    /// For each category, the cycles in each bucket as far as the last that has any.
    pub fn sums(&self, row: usize) -> &[Vec<u64>] {
        &self.rows[row].sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_come_back_as_they_went_in() {
        let spans =
            [Span::new(3, 10..12), Span::new(300, 5..100_000), Span::new(0, 1 << 40..1 << 41)];
        let mut layer = Layer::new(2, 16, 0, 1000);
        spans.iter().for_each(|span| layer.add(1, span.clone()));
        assert_eq!(layer.spans(1), spans);
        assert_eq!(layer.spans(0).len(), 0);
    }

    #[test]
    fn a_long_run_keeps_its_sums_and_only_its_first_spans() {
        let mut layer = Layer::new(2, 4, 10, 30);
        (0..100_000).for_each(|n| layer.add(0, Span::new(1, 10 * n..10 * n + 3)));
        layer.add(1, Span::new(0, 50..1_000_000));
        // Ten spans of three bytes, from cycle 10 on.
        assert_eq!((layer.exact(), layer.spans(0).len()), (10..103, 10));
        assert_eq!(layer.spans(1), [Span::new(0, 50..103)]);
        assert_eq!(layer.bucket_cycles(), 262_144);
        assert_eq!(layer.sums(0)[1].iter().sum::<u64>(), 300_000);
        assert_eq!(layer.sums(1)[0], [262_094, 262_144, 262_144, 213_568]);
    }
}
