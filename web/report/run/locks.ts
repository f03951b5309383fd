// Locks, semaphores and barriers: their figures, how long the waits were, and who handed over to whom.

import * as Plot from "@observablehq/plot";

import { h, menu, row, section, table } from "../dom";
import { type Chart, figure, WIDTH } from "../figure";
import { capitalised, compact, grouped, largest, ratio } from "../format";
import { mix, type Theme } from "../theme";
import { cited } from "./cited";
import type { RunData, Waits } from "./data";
import { places } from "./waiting";

const HEIGHT = 290;

function histogram(theme: Theme, waits: number[], what: string): Chart {
  const start = (bin: number) => (bin < 4 ? bin : (4 + (bin % 4)) * 2 ** ((bin >> 2) - 1));
  const bars = waits.map((count, bin) => ({ count, bin })).filter(({ count }) => count > 0);
  const title = ({ count, bin }: { count: number; bin: number }) =>
    `${grouped(start(bin))} to ${grouped(start(bin + 1) - 1)} cycles: ${grouped(count)}`;
  const last = Math.max(Math.ceil(waits.length / 4), 4);
  const first = Math.min((bars[0]?.bin ?? 0) >> 2, last - 4);
  const edges = Array.from({ length: last - first + 1 }, (_, index) => 4 * (first + index));
  return {
    plot: {
      height: HEIGHT,
      marginTop: 26,
      marginLeft: 48,
      marginBottom: 40,
      x: {
        label: "cycles waited (log scale)",
        labelAnchor: "center",
        labelArrow: false,
        domain: [4 * first, 4 * last],
        ticks: edges.filter((_, index) => index % Math.ceil(edges.length / 11) === 0),
        tickFormat: (bin: number) => (start(bin) < 10_000 ? grouped : compact)(start(bin)),
      },
      y: {
        label: what,
        labelArrow: false,
        grid: true,
        nice: true,
        ticks: Math.min(largest(waits), 5),
        tickFormat: compact,
      },
      marks: [
        Plot.rectY(bars, {
          x1: "bin",
          x2: (bar) => bar.bin + 1,
          y: "count",
          insetRight: 1,
          fill: theme.accent,
          title,
        }),
        Plot.ruleY([0], { strokeOpacity: 0.4 }),
      ],
    },
  };
}

function handovers(theme: Theme, successions: Waits["successions"], cores: number): Chart {
  const name = (master: number) => (master === cores ? "hw" : String(master));
  const masters = Math.max(cores, largest(successions.map(([from, to]) => Math.max(from, to) + 1)));
  const domain = Array.from({ length: masters }, (_, master) => name(master));
  const cells = successions.map(([from, to, count]) => ({ from: name(from), to: name(to), count }));
  const most = largest(cells.map((cell) => cell.count));
  const shade = (count: number) => mix(theme.paper, theme.accent, 0.15 + 0.85 * ratio(count, most));
  const axis = {
    domain,
    tickSize: 0,
    padding: masters > 16 ? 0 : 0.06,
    ticks: domain.filter((_, i) => masters <= 16 || i % 8 === 0),
  };
  const side = masters > 4 && masters <= 8 ? 70 : (WIDTH - (HEIGHT - 48)) / 2;
  const place = { x: "to", y: "from" };
  return {
    plot: {
      height: HEIGHT,
      marginTop: 8,
      marginBottom: 40,
      marginLeft: side,
      marginRight: side,
      x: { ...axis, label: "to core" },
      y: { ...axis, label: "from core", labelOffset: 44 },
      color: { type: "identity" },
      marks: [
        Plot.frame({ strokeOpacity: 0.15 }),
        Plot.cell(cells, {
          ...place,
          fill: (c) => shade(c.count),
          title: (c) => `${c.from} to ${c.to}: ${grouped(c.count)}`,
        }),
        masters <= 8
          ? Plot.text(cells, {
              ...place,
              text: (c) => compact(c.count),
              fill: (c) => (c.count > 0.6 * most ? theme.paper : theme.ink),
            })
          : null,
      ],
    },
    legend:
      masters > 8
        ? [...new Set([1, Math.ceil(most / 2), most])].map((n) => ({
            label: `${grouped(n)}×`,
            colour: shade(n),
          }))
        : [],
  };
}

export function locks(data: RunData, theme: Theme): HTMLElement | null {
  const { locks, semaphores, barriers, cores } = data.report;
  if (locks.length + semaphores.length + barriers.length === 0) return null;
  const lockRows = locks.map((lock, index) => {
    const at = `/locks/${index}`;
    return row(
      h(
        "span",
        {},
        h("code", {}, lock.name),
        places("allocated at", lock.allocated_at),
        places("taken at", lock.taken_at),
      ),
      cited(`${at}/acquisitions`, lock.acquisitions),
      cited(`${at}/contended`, lock.contended),
      cited(`${at}/wait_cycles/mean`, lock.wait_cycles.mean),
      cited(`${at}/wait_cycles/max`, lock.wait_cycles.max),
      cited(`${at}/hold_cycles/mean`, lock.hold_cycles.mean),
      cited(`${at}/fairness`, lock.fairness, (value) => value.toFixed(2)),
      cited(`${at}/bus_transactions`, lock.bus_transactions),
    );
  });
  const semaphoreRows = semaphores.map((semaphore, index) => {
    const at = `/semaphores/${index}`;
    return row(
      h("code", {}, semaphore.name),
      cited(`${at}/acquisitions`, semaphore.acquisitions),
      cited(`${at}/contended`, semaphore.contended),
      cited(`${at}/wait_cycles/mean`, semaphore.wait_cycles.mean),
      cited(`${at}/wait_cycles/max`, semaphore.wait_cycles.max),
      cited(`${at}/highest`, semaphore.highest),
      cited(`${at}/value`, semaphore.value, String),
    );
  });
  const barrierRows = barriers.map((barrier, index) => {
    const at = `/barriers/${index}`;
    return row(
      h("code", {}, barrier.name),
      cited(`${at}/episodes`, barrier.episodes),
      cited(`${at}/wait_cycles/mean`, barrier.wait_cycles.mean),
      cited(`${at}/wait_cycles/max`, barrier.wait_cycles.max),
      cited(`${at}/bus_transactions`, barrier.bus_transactions),
    );
  });
  const tables = h(
    "div",
    { class: "card" },
    locks.length > 0 &&
      table(
        [
          "Lock",
          "acquired",
          "contended",
          "mean wait",
          "longest wait",
          "mean hold",
          "fairness",
          "transactions",
        ],
        lockRows,
      ),
    semaphores.length > 0 &&
      table(
        [
          "Semaphore",
          "acquired",
          "contended",
          "mean wait",
          "longest wait",
          "highest",
          "at the end",
        ],
        semaphoreRows,
      ),
    barriers.length > 0 &&
      table(["Barrier", "episodes", "mean wait", "longest wait", "transactions"], barrierRows),
  );

  const subjects = [
    ...locks.map(({ name }, index) => ({ name, what: "acquisitions", seen: data.locks[index] })),
    ...barriers.map(({ name }, index) => ({ name, what: "arrivals", seen: data.barriers[index] })),
  ].flatMap(({ seen, ...rest }) => (seen?.waits.length ? [{ ...rest, ...seen }] : []));
  const charts = h("div", { class: "grid" });
  const show = (index: number) => {
    const subject = subjects[index];
    if (!subject) return;
    const { name, what, waits, successions } = subject;
    const short = [...name].length > 36 ? `${[...name].slice(0, 35).join("")}…` : name;
    charts.replaceChildren(
      figure(theme, `Waits for ${short}`, (theme) => histogram(theme, waits, what)),
    );
    if (successions.some(([from, to]) => from !== to)) {
      charts.append(
        figure(theme, `Who took ${short} next`, (theme) =>
          handovers(theme, successions, cores.length),
        ),
      );
    }
  };
  show(0);
  const chooser =
    subjects.length > 1 &&
    h(
      "div",
      { class: "bar" },
      menu(
        "Charts of",
        subjects.map(({ name }) => name),
        0,
        show,
      ),
    );
  const kinds = Object.entries({ locks, semaphores, barriers }).flatMap(([kind, all]) =>
    all.length > 0 ? [kind] : [],
  );
  return section(
    capitalised(kinds[0] ?? ""),
    capitalised(kinds.join(", ").replace(/, (\w+)$/, " and $1")),
    "Times are in cycles.",
    tables,
    chooser,
    charts,
  );
}
