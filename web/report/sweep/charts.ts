// Curves and bars of one metric.

import * as Plot from "@observablehq/plot";
import { scaleLinear } from "d3-scale";

import { type Chart, marginFor } from "../figure";
import { compact, largest, printable, times } from "../format";
import { SERIES_COLOURS, seriesColour, type Theme } from "../theme";
import {
  type Axis,
  isBest,
  labelsOf,
  type Metric,
  numbersOf,
  type Point,
  withSpread,
} from "./data";

export interface Series {
  label: string;
  points: Point[];
}

/** Shapes tell series apart as well as colours do. */
const MARKERS = [
  "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  "M-3.5-3.5h7v7h-7z",
  "M0-5l4.6 8h-9.2z",
  "M0-5l5 5-5 5-5-5z",
  "M0 5l4.6-8h-9.2z",
  "M-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
  "M-3-4.6l8 4.6-8 4.6z",
];
const LOG_FACTOR = 20;
const DASHES = [undefined, "6 3", "2 3"];

function measured(points: Point[], metric: Metric) {
  return points.flatMap((point) => {
    const figure = point.figures[metric.name];
    return figure && !point.trouble
      ? [{ point, figure, mean: figure.mean, spread: figure.spread ?? 0 }]
      : [];
  });
}

/** Whether a log scale can show the values, and whether they span enough to need one. */
export function logScale(series: Series[], metric: Metric): { fits: boolean; helps: boolean } {
  const means = series.flatMap(({ points }) => measured(points, metric)).map(({ mean }) => mean);
  const positive = means.filter((mean) => mean > 0);
  const floor = largest(positive) / LOG_FACTOR;
  // A log scale has no zero, so it would hide a series that is nothing else.
  const hides = series.some(({ points }) => {
    const own = measured(points, metric);
    return own.length > 0 && own.every(({ mean }) => mean === 0);
  });
  const helps = !metric.is_share && !hides && positive.some((mean) => mean < floor);
  return { fits: positive.length > 0, helps };
}

/** The scale of a metric, and its axis. Left alone, a log axis would leave ticks unlabelled. */
function valueScale(metric: Metric, values: number[], isLog: boolean) {
  const text = (value: number) => (metric.is_share ? `${compact(100 * value)}%` : compact(value));
  const most = largest(values) || 1;
  const least = values.reduce((low, value) => (value > 0 ? Math.min(low, value) : low), most);
  const powers = Array.from({ length: 30 }, (_, index) => 10 ** (index - 9));
  const steps = powers.flatMap((power) =>
    (most / least > 300 ? [1] : [1, 2, 5]).map((step) => step * power),
  );
  const [floor = 0, ceiling = most] = isLog
    ? [steps.findLast((step) => step < least), steps.find((step) => step >= most)]
    : scaleLinear([0, most], [0, 1]).nice(5).domain();
  const ticks = isLog
    ? steps.filter((step) => step >= floor && step <= ceiling)
    : scaleLinear([0, ceiling], [0, 1]).ticks(5);
  const scale = { type: isLog ? "log" : "linear", domain: [floor, ceiling] } as const;
  const label =
    metric.label +
    (metric.is_time ? ", in cycles" : "") +
    (isLog ? ` (log scale${values.includes(0) ? ", without zeros" : ""})` : "");
  return { scale, floor, ticks, axis: { text, label, labelArrow: false } };
}

export function curves(
  theme: Theme,
  series: Series[],
  metric: Metric,
  axis: Axis,
  position: number,
  isLog: boolean,
): Chart {
  const [numbers, labels] = [numbersOf(axis) ?? [], labelsOf(axis)];
  const sorted = numbers.toSorted((a, b) => a - b);
  const gap = (index: number) => (sorted.at(index) ?? 0) - (sorted.at(index - 1) ?? 0);
  const doubles = (sorted[0] ?? 0) > 0 && sorted.length > 2 && gap(-1) >= 2 * gap(1);
  const keys = series.map(({ label }, index) => ({
    label,
    colour: seriesColour(theme, index),
    marker: MARKERS[index % MARKERS.length],
    dashes: DASHES[Math.floor(index / SERIES_COLOURS) % DASHES.length],
  }));
  const lines = series.map(({ label, points }) =>
    measured(points, metric)
      .map(({ point, figure, mean, spread }) => {
        const at = point.at[position] ?? 0;
        const title = `${label}, ${axis.name} ${labels[at]}: ${withSpread(metric, figure)}`;
        const low = mean - spread > 0 ? mean - spread : isLog ? mean : 0;
        return { x: numbers[at] ?? 0, mean, low, high: mean + spread, title: printable(title) };
      })
      .sort((a, b) => a.x - b.x),
  );
  const marks = lines.flatMap((all, index) => {
    const line = all.filter(({ mean }) => mean > 0 || !isLog);
    const { colour, marker, dashes } = keys[index] ?? {};
    const render: Plot.RenderFunction = (rows, scales, values, dimensions, context, next) => {
      const group = next?.(rows, scales, values, dimensions, context) ?? null;
      group?.querySelectorAll("path").forEach((dot) => dot.setAttribute("d", marker ?? ""));
      return group;
    };
    return [
      Plot.ruleX(
        line.filter(({ low, high }) => low < high),
        { x: "x", y1: "low", y2: "high", stroke: colour, marker: "tick" },
      ),
      Plot.line(line, {
        x: "x",
        y: "mean",
        stroke: colour,
        strokeWidth: 2,
        strokeDasharray: dashes,
      }),
      Plot.dot(line, { x: "x", y: "mean", fill: colour, symbol: "square", title: "title", render }),
    ];
  });
  const ideal =
    metric.name === "speedup" &&
    axis.name === "cores" &&
    sorted.map((x) => ({ x, y: x / (sorted[0] ?? 1) }));
  const y = valueScale(
    metric,
    [...lines.flat().flatMap(({ low, high }) => [low, high]), ...(ideal || []).map(({ y }) => y)],
    isLog,
  );
  return {
    plot: {
      height: 320,
      marginTop: 28,
      marginLeft: 52,
      marginBottom: 42,
      x: { type: doubles ? "log" : "linear", domain: [sorted[0], sorted.at(-1)], inset: 14 },
      y: y.scale,
      marks: [
        Plot.axisX(
          sorted.filter((_, index) => index % Math.ceil(sorted.length / 12) === 0),
          {
            label: printable(axis.name) + (doubles ? " (log scale)" : ""),
            labelAnchor: "center",
            labelArrow: false,
            text: (value: number) => labels[numbers.indexOf(value)],
          },
        ),
        Plot.gridY(y.ticks),
        Plot.axisY(y.ticks, y.axis),
        Plot.frame({ anchor: "bottom", strokeOpacity: 0.4 }),
        ideal
          ? Plot.line(ideal, { x: "x", y: "y", stroke: theme.muted, strokeDasharray: "2 3" })
          : null,
        ...marks,
      ],
    },
    legend: [
      ...(series.length > 1 ? keys : []),
      ...(ideal ? [{ label: "ideal", colour: theme.muted, marker: "M0 0", dashes: "2 3" }] : []),
    ],
  };
}

/** Each series has one point here, or none. All are set against each other, and against `base`. */
export function bars(
  theme: Theme,
  series: Series[],
  base: Series | undefined,
  metric: Metric,
  isLog: boolean,
): Chart {
  const unit = measured(base?.points ?? [], metric)[0]?.mean;
  const means = series.flatMap(({ points }) => measured(points, metric)).map(({ mean }) => mean);
  const [least, most] = [Math.min(...means), Math.max(...means)];
  const extremes: [number, number] = metric.best === "highest" ? [most, least] : [least, most];
  const rows = series.flatMap(({ label, points }, index) =>
    measured(points, metric).map(({ figure, mean, spread }) => {
      const text = withSpread(metric, figure) + (unit ? `  (${times(mean / unit)}×)` : "");
      return {
        label,
        mean,
        spread,
        text,
        isBest: metric.best !== "neither" && isBest(metric, { mean, extremes }),
        colour: seriesColour(theme, index),
      };
    }),
  );
  const { scale, floor, ticks, axis } = valueScale(
    metric,
    rows.flatMap(({ mean, spread }) => [mean, mean + spread]),
    isLog,
  );
  const failed = series.filter(({ label }) => !rows.some((row) => row.label === label));
  const labels = series.map(({ label }) => label);
  const beside = { y: "label", dx: 6, textAnchor: "start" } as const;
  const text = (isBold: boolean) =>
    Plot.text(
      rows.filter((row) => row.isBest === isBold),
      {
        ...beside,
        x: (row) => Math.max(floor, row.mean + row.spread),
        text: "text",
        fontWeight: isBold ? 700 : 400,
      },
    );
  return {
    plot: {
      height: 52 + series.length * (series.length > 8 ? 22 : 30),
      marginTop: 8,
      marginBottom: 42,
      marginLeft: marginFor(labels),
      marginRight: marginFor(rows.map((row) => row.text)),
      x: scale,
      y: { label: null, domain: labels, tickSize: 0, padding: 0.25 },
      color: { type: "identity" },
      marks: [
        Plot.gridX(ticks),
        Plot.axisX(
          ticks.filter((_, index) => ticks.length < 9 || index % 2 === 0),
          { ...axis, labelAnchor: "center" },
        ),
        Plot.barX(rows, {
          x1: floor,
          x2: (row) => Math.max(floor, row.mean),
          y: "label",
          fill: "colour",
        }),
        Plot.ruleY(
          rows.filter((row) => row.spread > 0),
          {
            y: "label",
            x1: (row) => Math.max(floor, row.mean - row.spread),
            x2: (row) => row.mean + row.spread,
            marker: "tick",
          },
        ),
        text(false),
        text(true),
        Plot.text(failed, {
          ...beside,
          frameAnchor: "left",
          text: ({ points }: Series) => printable(points[0]?.trouble ?? "none"),
          fill: theme.muted,
        }),
      ],
    },
  };
}
