// What crates/report/src/html puts in the page of a sweep. Axes go by their positions.

import { decimal, printable } from "../format";

export interface Axis {
  name: string;
  values: string[];
}

export interface Metric {
  name: string;
  label: string;
  best: "lowest" | "highest" | "neither";
  is_share: boolean;
  is_time: boolean;
}

export interface Figure {
  mean: number;
  spread?: number;
  ratio?: number;
  /** Among its rivals. */
  extremes?: [best: number, worst: number];
}

/** The runs that differ only in their seed. */
export interface Point {
  at: number[];
  trouble: string | null;
  figures: Record<string, Figure>;
  stalls: Record<string, number>;
  by_kind: Record<string, number>;
}

export interface SweepData {
  page: "sweep";
  version: string;
  axes: Axis[];
  view: { title: string; description: string; command: string };
  shard: { number: number; of: number } | null;
  runs: number;
  metrics: Metric[];
  /** For each metric, sentences that say who wins over all the runs. */
  headlines: Record<string, string[]>;
  summary: {
    varied: number[];
    compared: number | null;
    baseline: number;
    across: number | null;
    metrics: Metric[];
    seeds: number;
    points: Point[];
  };
}

const LONGEST_LABEL = 32;

/** An axis's values, without the folder that they all share. */
export function labelsOf({ values }: Axis): string[] {
  const names = values.map((value) => printable(value.replace(/^example:/, "")));
  const folder = /^.*\//.exec(names[0] ?? "")?.[0] ?? "";
  const start = names.every((name) => name.startsWith(folder)) ? folder.length : 0;
  const short = names.map((name) => {
    const rest = [...name.slice(start)];
    return rest.length > LONGEST_LABEL
      ? `…${rest.slice(1 - LONGEST_LABEL).join("")}`
      : rest.join("");
  });
  return new Set(short).size === short.length ? short : values.map(printable);
}

/** An axis's values as numbers, if all are numbers or sizes. */
export function numbersOf({ values }: Axis): number[] | undefined {
  const numbers = values.map((value) => {
    const [, digits, unit = ""] =
      /^(-?\d+|0x[\da-f]+)\s*([kmg]?)(?:i?b)?$/i.exec(value.replaceAll("_", "")) ?? [];
    return Number(digits) * 1024 ** (unit ? "kmg".indexOf(unit.toLowerCase()) + 1 : 0);
  });
  return numbers.every(Number.isFinite) ? numbers : undefined;
}

export function shown(metric: Metric, value: number): string {
  return metric.is_share ? `${(100 * value).toFixed(1)}%` : decimal(value);
}

export function withSpread(metric: Metric, { mean, spread }: Figure): string {
  return shown(metric, mean) + (spread === undefined ? "" : ` ±${shown(metric, spread)}`);
}

/** Whether it reads as the best does, unless all its rivals do. */
export function isBest(metric: Metric, { mean, extremes }: Figure): boolean {
  const rounded = (value: number) => parseFloat(shown(metric, value).replaceAll(",", ""));
  const [best, worst] = extremes?.map(rounded) ?? [];
  return best !== worst && best === rounded(mean);
}
