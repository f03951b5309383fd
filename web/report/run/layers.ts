// One layer of the timeline, as crates/report/src/html/timeline.rs packs it.

import { inflateSync } from "fflate";

import type { LayerData } from "./data";

/** The byte that stands for a full bucket. */
const FULL = 200;

export interface Span {
  category: number;
  start: number;
  end: number;
}

interface Row {
  /** By their start. */
  spans: Span[];
  /** For each span, the latest end of any up to it. */
  reach: number[];
  shares: [category: number, buckets: Uint8Array][];
}

function decodeSpans(bytes: Uint8Array): Span[] {
  let at = 0;
  const next = () => {
    for (let [number, scale] = [0, 1]; ; scale *= 128) {
      const byte = bytes[at++] ?? 0;
      number += (byte & 127) * scale;
      if (byte < 128) return number;
    }
  };
  const spans: Span[] = [];
  for (let end = 0; at < bytes.length;) {
    const [category, gap, length] = [next(), next(), next()];
    const start = end + (gap % 2 === 0 ? gap / 2 : -(gap + 1) / 2);
    end = start + length;
    spans.push({ category, start, end });
  }
  return spans.sort((a, b) => a.start - b.start);
}

export class Layer {
  readonly exact: [number, number];
  readonly bucketCycles: number;
  private readonly rows: Row[];

  constructor(
    data: LayerData,
    readonly categories: number,
    private readonly end: number,
  ) {
    const bytes = inflateSync(Uint8Array.from(atob(data.data), (c) => c.charCodeAt(0)));
    let at = 0;
    const take = (count: number) => bytes.subarray(at, (at += count));
    this.exact = data.exact;
    this.bucketCycles = data.bucket_cycles;
    this.rows = data.rows.map((row) => {
      const spans = decodeSpans(take(row.span_bytes));
      let latest = 0;
      const reach = spans.map((span) => (latest = Math.max(latest, span.end)));
      return {
        spans,
        reach,
        shares: row.shares.map(([category, count]) => [category, take(count)]),
      };
    });
  }

  isExact(from: number, to: number): boolean {
    return this.exact[0] <= from && to <= this.exact[1];
  }

  /** Visits the exact spans that overlap these cycles. */
  eachSpan(row: number, from: number, to: number, visit: (span: Span) => void): void {
    const { spans, reach } = this.rows[row] ?? { spans: [], reach: [] };
    let [low, high] = [0, spans.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((reach[middle] ?? 0) > from) high = middle;
      else low = middle + 1;
    }
    for (let span = spans[low]; span && span.start < to; span = spans[++low]) {
      if (span.end > from) visit(span);
    }
  }

  /** Cuts these cycles into `columns`, and gives each category's share of each, column by column. */
  sample(row: number, from: number, to: number, columns: number): Float64Array {
    const shares = new Float64Array(columns * this.categories);
    const scale = columns / (to - from);
    const add = (category: number, start: number, end: number, weight: number) => {
      const [left, right] = [
        Math.max((start - from) * scale, 0),
        Math.min((end - from) * scale, columns),
      ];
      for (let column = Math.floor(left); column < right && left < right; column++) {
        const at = column * this.categories + category;
        shares[at] =
          (shares[at] ?? 0) + weight * (Math.min(right, column + 1) - Math.max(left, column));
      }
    };
    this.eachSpan(row, from, to, (span) => add(span.category, span.start, span.end, 1));
    const width = this.bucketCycles;
    for (const [category, buckets] of this.rows[row]?.shares ?? []) {
      const last = Math.min(buckets.length, Math.ceil(to / width));
      for (let bucket = Math.floor(from / width); bucket < last; bucket++) {
        const [start, end] = [bucket * width, Math.min((bucket + 1) * width, this.end)];
        const weight = (buckets[bucket] ?? 0) / FULL;
        add(category, start, Math.min(end, this.exact[0]), weight);
        add(category, Math.max(start, this.exact[1]), end, weight);
      }
    }
    return shares;
  }
}
