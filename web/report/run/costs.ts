// Where the cycles went, and what the bus carried.

import * as Plot from "@observablehq/plot";

import { h, row, section, table } from "../dom";
import { type Chart, figure, marginFor } from "../figure";
import { compact, grouped, largest } from "../format";
import { cycleStacks } from "../stacks";
import { kindColour, type Theme } from "../theme";
import { cited } from "./cited";
import type { Report } from "./data";

function counts(
  all: Record<string, number>,
  axis: string,
  colour: (name: string) => string,
): Chart {
  const ranked = Object.entries(all)
    .filter(([, count]) => count > 0)
    .sort((a, b) => b[1] - a[1]);
  const bars = ranked.map(([name, count]) => ({ name, count }));
  const names = bars.map((bar) => bar.name);
  return {
    plot: {
      height: 52 + 30 * Math.max(bars.length, 1),
      marginTop: 8,
      marginBottom: 40,
      marginLeft: marginFor(names),
      marginRight: marginFor([grouped(largest(Object.values(all)))]),
      x: {
        label: axis,
        labelAnchor: "center",
        labelArrow: false,
        grid: true,
        ticks: Math.min(largest(Object.values(all)), 6),
        tickFormat: compact,
      },
      y: { label: null, domain: names, tickSize: 0, padding: 0.25 },
      color: { type: "identity" },
      marks: [
        Plot.barX(bars, { x: "count", y: "name", fill: (bar) => colour(bar.name) }),
        Plot.text(bars, {
          x: "count",
          y: "name",
          text: (bar) => grouped(bar.count),
          dx: 6,
          textAnchor: "start",
        }),
      ],
    },
  };
}

export function costs(report: Report, theme: Theme): HTMLElement {
  const { cores, bus } = report.region ?? report;
  const part = report.region ? "/region" : "";
  const stacks = cores.map((core, index) => ({
    label: String(index),
    parts: { running: core.instructions, ...core.stalls },
  }));
  const messages = report.network?.by_kind ?? bus.messages;
  const charts = h(
    "div",
    { class: "grid" },
    figure(theme, "Cycles of each core", (theme) => cycleStacks(theme, stacks, "cycles", "core")),
    figure(theme, "Traffic by kind", (theme) =>
      counts(bus.by_kind, "transactions", (kind) => kindColour(theme, kind)),
    ),
    messages &&
      figure(theme, "Directory messages", (theme) =>
        counts(messages, "messages", () => theme.accent),
      ),
  );
  const rows = cores.map((core, index) =>
    row(
      String(index),
      cited(`${part}/cores/${index}/cycles`, core.cycles),
      cited(`${part}/cores/${index}/instructions`, core.instructions),
      core.instructions === 0 ? "–" : (core.cycles / core.instructions).toFixed(2),
      ...(["reads", "writes", "read_misses", "write_misses", "invalidations"] as const).map(
        (name) => cited(`${part}/cores/${index}/l1d/${name}`, core.l1d[name]),
      ),
    ),
  );
  const header = [
    "Core",
    "cycles",
    "instructions",
    "CPI",
    "reads",
    "writes",
    "read misses",
    "write misses",
    "lines lost",
  ];
  const details = h(
    "details",
    { class: "card" },
    h("summary", {}, "The figures of each core"),
    table(header, rows),
  );
  const hint =
    "Each cycle of a core is one instruction or one stall. A spinning core is running too.";
  return section(
    "Cycles",
    `Where the ${report.region ? "region's " : ""}cycles went`,
    hint,
    charts,
    details,
  );
}
