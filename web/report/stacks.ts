// Horizontal bars made of coloured parts, as both pages draw them.

import * as Plot from "@observablehq/plot";

import { type Chart, marginFor } from "./figure";
import { compact, grouped, percent, ratio, sum } from "./format";
import {
  ACTIVITIES,
  activityColour,
  activityLabel,
  KIND_NAMES,
  kindColour,
  type Theme,
  WAITS,
  waitColour,
} from "./theme";

export interface Stack {
  label: string;
  parts: Record<string, number>;
}

interface Scheme {
  order: string[];
  label: (name: string) => string;
  colour: (name: string) => string;
  axis: string;
}

function stacks(all: Stack[], scheme: Scheme, rowName: string | null): Chart {
  const names = [
    ...new Set([...scheme.order, ...all.flatMap((stack) => Object.keys(stack.parts))]),
  ];
  const present = names.filter((name) => all.some((stack) => (stack.parts[name] ?? 0) > 0));
  const parts = all.flatMap(({ label, parts }) => {
    const whole = sum(Object.values(parts));
    return present.flatMap((name) => {
      const value = parts[name] ?? 0;
      const title = `${scheme.label(name)}: ${grouped(value)} (${percent(ratio(value, whole))})`;
      return value > 0 ? [{ label, value, title, fill: scheme.colour(name) }] : [];
    });
  });
  const labels = all.map((stack) => stack.label);
  const isCrowded = rowName !== null && all.length > 16;
  const step = 4 * Math.ceil(all.length / 64);
  const rowHeight = isCrowded ? 288 / all.length : Math.min(40, Math.max(20, 180 / all.length));
  return {
    plot: {
      height: 52 + rowHeight * all.length,
      marginTop: 8,
      marginBottom: 40,
      marginLeft: marginFor(labels) + (rowName ? 16 : 0),
      x: {
        label: scheme.axis,
        labelAnchor: "center",
        labelArrow: false,
        grid: true,
        ticks: 6,
        tickFormat: compact,
      },
      y: {
        label: rowName,
        domain: labels,
        padding: isCrowded ? 0.08 : 0.25,
        tickSize: 0,
        ticks: labels.filter((_, index) => !isCrowded || index % step === 0),
      },
      color: { type: "identity" },
      marks: [Plot.barX(parts, { x: "value", y: "label", fill: "fill", title: "title" })],
    },
    legend: present.map((name) => ({ label: scheme.label(name), colour: scheme.colour(name) })),
  };
}

/** `rowName` is for numbered rows, of which many may go without a label. */
export function cycleStacks(
  theme: Theme,
  all: Stack[],
  axis: string,
  rowName: string | null,
): Chart {
  const colour = (name: string) => activityColour(theme, name);
  return stacks(
    all,
    { order: Object.keys(ACTIVITIES), label: activityLabel, colour, axis },
    rowName,
  );
}

export function waitingStacks(theme: Theme, all: Stack[]): Chart {
  const colour = (name: string) => waitColour(theme, name);
  return stacks(
    all,
    { order: Object.keys(WAITS), label: String, colour, axis: "cycles" },
    all.length > 16 ? "" : null,
  );
}

export function trafficStacks(theme: Theme, all: Stack[]): Chart {
  const colour = (name: string) => kindColour(theme, name);
  return stacks(all, { order: KIND_NAMES, label: String, colour, axis: "transactions" }, null);
}
