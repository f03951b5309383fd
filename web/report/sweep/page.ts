// The page of a sweep.

import { button, type Child, h, menu, row, section, sentence, table } from "../dom";
import { type Chart, figure } from "../figure";
import { capitalised, counted, grouped, printable, times } from "../format";
import { cycleStacks, trafficStacks } from "../stacks";
import type { Theme } from "../theme";
import { bars, curves, logScale, type Series } from "./charts";
import { isBest, labelsOf, type Metric, type SweepData, withSpread } from "./data";
import { Selection } from "./selection";

const MOST_ROWS = 2000;
const MOST_SERIES = 64;

function cutNote({ length }: Series[]): string {
  return length > MOST_SERIES
    ? ` The charts have the first ${MOST_SERIES} of ${grouped(length)}.`
    : "";
}

class SweepPage {
  private readonly selection: Selection;
  private readonly metrics: Metric[];
  /** The reader's choices of scale, by chart. */
  private readonly isLog = new Map<string, boolean>();
  private redraw = (): void => {};

  constructor(private readonly data: SweepData) {
    this.selection = new Selection(data);
    this.metrics = [...data.summary.metrics];
  }

  draw(theme: Theme): Child[] {
    const root = h("div");
    this.redraw = () => {
      const focused = document.activeElement?.getAttribute("aria-label");
      const parts = [
        this.opening(),
        this.controls(),
        this.scaling(theme),
        ...this.sideBySide(theme),
        this.figures(),
      ];
      root.replaceChildren(...parts.filter((part) => part !== null));
      const controls = [...root.querySelectorAll<HTMLElement>("select, button")];
      if (focused)
        controls.find((control) => control.ariaLabel === focused)?.focus({ preventScroll: true });
    };
    this.redraw();
    return [
      root,
      section(
        "Reproduce",
        "Reproduce this sweep",
        null,
        h("pre", { class: "card command" }, this.data.view.command),
      ),
    ];
  }

  private opening(): HTMLElement {
    const { view, axes, runs, shard, summary } = this.data;
    const chips = axes.map((axis) => {
      const labels = labelsOf(axis);
      const values = labels.length > 8 ? `${labels.length} values` : labels.join(", ");
      return h("span", {}, h("small", {}, printable(axis.name)), values);
    });
    const failed = summary.points.filter((point) => point.trouble).length;
    const trouble = `${grouped(failed)} of ${counted(summary.points.length, "combination")} did not end well, and ${failed === 1 ? "is" : "are"} left out of the charts.`;
    const headlines = this.metrics.flatMap(({ name }) => this.data.headlines[name] ?? []);
    const items = [...headlines, ...(failed > 0 ? [trouble] : [])].map((text) =>
      h("li", {}, ...sentence(text)),
    );
    return h(
      "header",
      { class: "opening" },
      h("h1", {}, printable(view.title) || "Comparison"),
      h(
        "p",
        { class: "chips" },
        h(
          "span",
          { class: "well" },
          counted(runs, "run") + (shard ? ` of shard ${shard.number}/${shard.of}` : ""),
        ),
        ...chips,
      ),
      view.description !== "" && h("p", { class: "lead" }, ...sentence(view.description)),
      items.length > 0 && h("ul", { class: "card findings" }, ...items),
    );
  }

  private chooser(axis: number): HTMLElement {
    const { selection } = this;
    return menu(
      printable(selection.axis(axis).name),
      labelsOf(selection.axis(axis)),
      selection.chosen[axis] ?? 0,
      (value) => {
        selection.chosen[axis] = value;
        this.redraw();
      },
    );
  }

  private controls(): HTMLElement {
    const { selection, data } = this;
    const { numeric, along } = selection;
    const isNew = (metric: Metric) => this.metrics.every(({ name }) => name !== metric.name);
    const others = data.metrics.filter(
      (metric) => isNew(metric) && data.summary.points.some((point) => point.figures[metric.name]),
    );
    const add = (index: number) => {
      this.metrics.push(...others.slice(Math.max(index - 1, 0), index));
      this.redraw();
    };
    const turn = (index: number) => {
      selection.along = numeric[index];
      this.redraw();
    };
    return h(
      "div",
      { class: "bar" },
      numeric.length > 1 &&
        menu(
          "Curves along",
          numeric.map((axis) => printable(selection.axis(axis).name)),
          numeric.indexOf(along ?? -1),
          turn,
        ),
      ...selection.split(along).held.map((axis) => this.chooser(axis)),
      menu("Add a metric", ["choose…", ...others.map(({ label }) => label)], 0, add),
    );
  }

  /** A chart of each metric, with a switch for its scale. */
  private charts(
    theme: Theme,
    series: Series[],
    suffix: string,
    mayBeLog: boolean,
    chart: (theme: Theme, metric: Metric, isLog: boolean) => Chart,
  ): HTMLElement {
    const cards = this.metrics.map((metric) => {
      const title = capitalised(metric.label) + suffix;
      const { fits, helps } = logScale(series, metric);
      const isLog = fits && (this.isLog.get(title) ?? (mayBeLog && helps));
      const flip = () => {
        this.isLog.set(title, !isLog);
        this.redraw();
      };
      const toggle =
        fits &&
        button("Log", flip, { "aria-pressed": String(isLog), "aria-label": `Log scale: ${title}` });
      return figure(theme, title, (theme) => chart(theme, metric, isLog), toggle);
    });
    return h("div", { class: "grid" }, ...cards);
  }

  private scaling(theme: Theme): HTMLElement | null {
    const { selection } = this;
    const { along } = selection;
    if (along === undefined) return null;
    const { drawn, held } = selection.split(along);
    const all = selection.series(drawn, held);
    const [series, axis] = [all.slice(0, MOST_SERIES), selection.axis(along)];
    const suffix = ` by ${axis.name}${selection.describe(held)}`;
    const charts = this.charts(theme, series, suffix, true, (theme, metric, isLog) =>
      curves(theme, series, metric, axis, along, isLog),
    );
    const overlap = series.length > 1 && "Where curves coincide, the last in the legend is on top.";
    return section(
      "Scaling",
      "Scaling",
      [this.seedNote(), overlap].filter(Boolean).join(" ") + cutNote(all),
      charts,
    );
  }

  private seedNote(): string | null {
    const { seeds } = this.data.summary;
    return seeds > 1 ? `Means of ${seeds} seeds, with their standard deviation.` : null;
  }

  private sideBySide(theme: Theme): HTMLElement[] {
    const { selection } = this;
    const along = this.data.summary.varied.length > 1 ? selection.along : undefined;
    const { drawn, held } = selection.split(along);
    const fixed = along === undefined ? held : [...held, along];
    const all = selection.series(drawn, fixed);
    const [series, suffix] = [all.slice(0, MOST_SERIES), selection.describe(fixed)];
    const { compared, baseline } = this.data.summary;
    const base = series.find(
      ({ points: [point] }) => compared !== null && point?.at[compared] === baseline,
    );
    const note = base ? `The best is in bold. Ratios are to ${base.label}.` : "";
    const charts = this.charts(theme, series, suffix, false, (theme, metric, isLog) =>
      bars(theme, series, base, metric, isLog),
    );
    const sound = series.flatMap(({ label, points: [point] }) =>
      point && !point.trouble ? [{ label, point }] : [],
    );
    const cycles = sound.map(({ label, point }) => ({
      label,
      parts: { running: point.figures.instructions?.mean ?? 0, ...point.stalls },
    }));
    const traffic = sound.map(({ label, point }) => ({ label, parts: point.by_kind }));
    const why = h(
      "div",
      { class: "grid" },
      figure(theme, `Where the cycles went${suffix}`, (theme) =>
        cycleStacks(theme, cycles, "cycles of all cores together", null),
      ),
      figure(theme, `Traffic by kind${suffix}`, (theme) => trafficStacks(theme, traffic)),
    );
    const chooser = along !== undefined && h("div", { class: "bar" }, this.chooser(along));
    return [
      section("Bars", "Side by side", note + cutNote(all), chooser, charts),
      ...(sound.length > 0
        ? [section("Why", "Why", "A spinning core counts as running.", why)]
        : []),
    ];
  }

  private baselineNote(): string {
    const { compared, baseline } = this.data.summary;
    return compared === null
      ? ""
      : `The best of each group is marked. Ratios are to the group's ${this.selection.label(compared, baseline)}.`;
  }

  private figures(): HTMLElement {
    const { points, varied, compared } = this.data.summary;
    const axes =
      varied.length > 0
        ? varied.toSorted((a, b) => Number(a === compared) - Number(b === compared))
        : [0];
    const labels = this.data.axes.map(labelsOf);
    const rows = points.slice(0, MOST_ROWS).map((point, index) => {
      const cells = this.metrics.map((metric) => {
        const figure = point.figures[metric.name];
        const value = h(
          figure && isBest(metric, figure) ? "mark" : "span",
          { "data-metric": metric.name },
          figure ? withSpread(metric, figure) : "–",
        );
        return h(
          "span",
          {},
          value,
          compared !== null &&
            h(
              "small",
              { class: "ratio" },
              figure?.ratio !== undefined && `${times(figure.ratio)}×`,
            ),
        );
      });
      const line = row(
        ...axes.map((axis) => labels[axis]?.[point.at[axis] ?? 0]),
        point.trouble ? h("span", { class: "trouble" }, point.trouble) : "ok",
        ...cells,
      );
      line.classList.toggle(
        "gap",
        index > 0 &&
          axes.some((axis) => axis !== compared && point.at[axis] !== points[index - 1]?.at[axis]),
      );
      return line;
    });
    const header = [
      ...axes.map((axis) => printable(this.selection.axis(axis).name)),
      "outcome",
      ...this.metrics.map(({ label }) => label),
    ];
    const cut =
      points.length > MOST_ROWS &&
      `These are the first ${grouped(MOST_ROWS)} of ${grouped(points.length)}; --csv has all.`;
    const hint = [this.baselineNote(), this.seedNote(), cut].filter(Boolean).join(" ");
    return section(
      "Table",
      "All figures",
      hint,
      h("div", { class: "card" }, table(header, rows, axes.length + 1)),
    );
  }
}

export function sweepPage(data: SweepData): (theme: Theme) => Child[] {
  const page = new SweepPage(data);
  return (theme) => page.draw(theme);
}
