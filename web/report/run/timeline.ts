// The timeline that can be zoomed.

import { scaleLinear } from "d3-scale";
import { select } from "d3-selection";
import { type D3ZoomEvent, zoom, zoomIdentity } from "d3-zoom";

import { button, type Child, h, menu, section, swatch } from "../dom";
import { compact, counted, grouped, percent, sum } from "../format";
import { mix, type Theme } from "../theme";
import {
  type Category,
  decodeLayers,
  type Lane,
  layOut,
  type Layers,
  paint,
  sample,
} from "./bands";
import type { RunData } from "./data";

const FEWEST_CYCLES = 16;
/** What has a smaller share in every band in view is left out of the legend. Pointing at it still names it. */
const LEAST_IN_LEGEND = 0.02;
const SHOWINGS: [string, ("sync" | "stalls")[]][] = [
  ["everything", ["sync", "stalls"]],
  ["locks and barriers", ["sync"]],
  ["stalls", ["stalls"]],
];
const LAYER_NAMES: [keyof Layers, string][] = [
  ["sync", "Sync"],
  ["stalls", "Core"],
  ["bus", "Bus"],
];

/** It keeps what the reader is looking at when the page is drawn again. */
export class Timeline {
  private readonly layers: Layers;
  private readonly end: number;
  private readonly hasSync: boolean;
  private from: number;
  private to: number;
  private showing: number;

  constructor(private readonly data: RunData) {
    this.layers = decodeLayers(data);
    this.end = Math.max(data.report.cycles, 1);
    [this.from, this.to] = this.closeUp();
    this.hasSync = data.timeline.sync_categories.length > 0;
    // Many thin lanes have room for one band each.
    this.showing = !this.hasSync ? 2 : Number(data.report.cores.length > 16);
  }

  section(theme: Theme): HTMLElement {
    const card = h("div", { class: "card timeline" });
    this.fill(card, theme);
    const hint =
      "Scroll to zoom and drag to move, or use + − and the arrow keys. Point at a lane to read it.";
    return section("Timeline", "Timeline", hint, card);
  }

  private fill(card: HTMLElement, theme: Theme): void {
    const shown = SHOWINGS[this.showing]?.[1] ?? [];
    const lanes = layOut(this.data, this.layers, theme, shown);
    const height = lanes.reduce((_, lane) => lane.top + lane.height, 0);
    const canvas = h("canvas", {
      height,
      tabindex: 0,
      role: "img",
      "aria-label": "What each core did over time",
    });
    const [axis, readout] = [h("div", { class: "axis" }), h("output", { id: "window" })];
    const tip = h("div", { class: "tip", hidden: "" });
    const stage = h("div", { class: "stage" }, ...laneNames(lanes), canvas, axis, tip);

    const legends = h("div", { class: "legends" });

    let width = 0;
    let frame = 0;
    const draw = () => {
      const image = new ImageData((canvas.width = Math.round(width)), height);
      const empty = mix(theme.paper, theme.muted, 0.06);
      for (const band of lanes.flatMap((lane) => lane.bands))
        paint(image, band, this.from, this.to, empty);
      canvas.getContext("2d")?.putImageData(image, 0, 0);
      axis.replaceChildren(...this.ticks(width));
      legends.replaceChildren(...this.legends(lanes));
      const isExact = lanes.every(({ bands }) =>
        bands.every(({ layer }) =>
          layer.isExact(this.from, Math.min(this.to, this.data.report.cycles)),
        ),
      );
      readout.value = `cycles ${grouped(this.from)} to ${grouped(this.to)}${isExact ? "" : " (summarised)"}`;
    };
    const behaviour = zoom<HTMLCanvasElement, unknown>().scaleExtent([
      1,
      Math.max(1, this.end / FEWEST_CYCLES),
    ]);
    behaviour.on("zoom", ({ transform }: D3ZoomEvent<HTMLCanvasElement, unknown>) => {
      this.from = Math.max(0, (transform.invertX(0) / width) * this.end);
      this.to = Math.min(this.end, (transform.invertX(width) / width) * this.end);
      tip.hidden = true;
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(draw);
    });
    const target = select(canvas).call(behaviour);
    const lookAt = (from: number, to: number) => {
      const view = zoomIdentity
        .scale(this.end / (to - from))
        .translate((-from * width) / this.end, 0);
      behaviour.transform(target, view);
    };
    new ResizeObserver(() => {
      if (canvas.clientWidth === 0 || canvas.clientWidth === width) return;
      width = canvas.clientWidth;
      behaviour.translateExtent([
        [0, 0],
        [width, height],
      ]);
      lookAt(this.from, this.to);
      draw();
    }).observe(stage);

    const scale = (factor: number) => () => behaviour.scaleBy(target, factor);
    const move = (share: number) => () =>
      behaviour.translateBy(target, (share * width * (this.to - this.from)) / this.end, 0);
    const whole = () => lookAt(0, this.end);
    const keys: Record<string, () => void> = {
      "+": scale(2),
      "=": scale(2),
      "-": scale(0.5),
      "0": whole,
      ArrowLeft: move(0.2),
      ArrowRight: move(-0.2),
    };
    canvas.addEventListener("keydown", (event) => {
      const act = event.ctrlKey || event.metaKey || event.altKey ? undefined : keys[event.key];
      if (act) event.preventDefault();
      act?.();
    });
    canvas.addEventListener("pointermove", (event) => this.point(tip, lanes, event, width));
    canvas.addEventListener("pointerleave", () => (tip.hidden = true));

    const choose = (showing: number) => {
      this.showing = showing;
      this.fill(card, theme);
      card.querySelector("select")?.focus();
    };
    const bar = h(
      "div",
      { class: "bar" },
      button("+", scale(2), { "aria-label": "Zoom in" }),
      button("−", scale(0.5), { "aria-label": "Zoom out" }),
      button("Close-up", () => lookAt(...this.closeUp())),
      button("Whole run", whole),
      readout,
      this.hasSync &&
        menu(
          "Show",
          SHOWINGS.map(([name]) => name),
          this.showing,
          choose,
        ),
    );

    card.replaceChildren(bar, stage, legends, ...this.caveats());
  }

  /** About a dozen acquisitions or a few episodes, from the middle of what is exact. */
  private closeUp(): [number, number] {
    const { locks, barriers } = this.data.report;
    const beats = (locks[0]?.acquisitions ?? 0) / 12 || (barriers[0]?.episodes ?? 0) / 4;
    const [first, last] = this.layers.stalls.exact;
    const wanted = Math.min(beats >= 2 ? this.end / beats : 600, last - first || this.end);
    const length = Math.min(Math.max(Math.round(wanted), FEWEST_CYCLES), this.end);
    const from = Math.max(0, Math.min(Math.round((first + last - length) / 2), this.end - length));
    return [from, from + length];
  }

  /** The keys to what is in view. */
  private legends(lanes: Lane[]): HTMLElement[] {
    return LAYER_NAMES.flatMap(([layer, name]) => {
      const bands = lanes
        .flatMap((lane) => lane.bands)
        .filter((band) => band.layer === this.layers[layer]);
      const shares = bands.map((band) => sample(band, this.from, this.to, 1));
      const isSeen = ({ index }: Category) =>
        shares.some((all) => (all[index] ?? 0) > LEAST_IN_LEGEND * sum([...all]));
      return bands[0] ? legend(name, bands[0].categories.filter(isSeen)) : [];
    });
  }

  private ticks(width: number): HTMLElement[] {
    const scale = scaleLinear([this.from, this.to], [0, width]);
    const ticks = scale.ticks(Math.max(2, width / 120)).filter(Number.isInteger);
    const isShort =
      this.to > 1e6 &&
      new Set(ticks.map(compact)).size === ticks.length &&
      ticks.every((tick) => Number(tick.toPrecision(3)) === tick);
    return ticks.map((tick) =>
      h("span", { style: `left:${scale(tick)}px` }, (isShort ? compact : grouped)(tick)),
    );
  }

  /** Says what the lane under the pointer was doing. */
  private point(tip: HTMLElement, lanes: Lane[], event: PointerEvent, width: number): void {
    const { offsetX: x, offsetY: y } = event;
    const lane = lanes.find(({ top, height }) => top <= y && y <= top + height);
    tip.hidden = !lane || event.buttons !== 0;
    if (!lane) return;
    const perPixel = (this.to - this.from) / width;
    const from = Math.min(Math.max(Math.floor(this.from + x * perPixel), 0), this.end - 1);
    const to = Math.min(from + Math.max(1, Math.round(perPixel)), this.end);
    const lines = lane.bands.flatMap((band) => {
      const shares = sample(band, from, to, 1);
      return band.categories.flatMap(({ index, label, colour }) => {
        const share = shares[index] ?? 0;
        let detail = (band.layer.isExact(from, to) ? "" : "about ") + percent(share);
        band.layer.eachSpan(band.row, from, to, ({ category, start, end }) => {
          if (category !== index || start > from || end < to) return;
          detail = `${counted(end - start, "cycle")} from ${grouped(start)}`;
        });
        return share > 1e-9 ? [h("div", {}, swatch(colour), label, h("span", {}, detail))] : [];
      });
    });
    const when =
      to - from === 1 ? `cycle ${grouped(from)}` : `cycles ${grouped(from)} to ${grouped(to - 1)}`;
    const nothing = h("div", {}, lane === lanes.at(-1) ? "free" : "nothing");
    tip.replaceChildren(
      h("b", {}, `${lane.name}, ${when}`),
      ...(lines.length > 0 ? lines : [nothing]),
    );
    tip.style.cssText = `top:${y + 14}px;${x < width / 2 ? `left:${x + 14}` : `right:${width - x + 14}`}px`;
  }

  private caveats(): HTMLElement[] {
    const { report, timeline } = this.data;
    const parts = LAYER_NAMES.filter(([name]) => name !== "sync" || this.hasSync).flatMap(
      ([name, label]) => {
        const { exact, bucketCycles } = this.layers[name];
        if (this.layers[name].isExact(0, report.cycles)) return [];
        const kept =
          exact[0] < exact[1]
            ? `exact from cycle ${grouped(exact[0])} to ${grouped(exact[1])}, elsewhere `
            : "";
        return [`${label}: ${kept}averaged over ${counted(bucketCycles, "cycle")}.`];
      },
    );
    const summarised: Child[] = [
      h("b", {}, "Detail was summarised. "),
      `${parts.join(" ")} Totals are exact. For detail elsewhere, add `,
      h("code", {}, "--trace-cycles FROM.."),
    ];
    const untracked = `${grouped(timeline.untracked)} locks and barriers came into use too late to be shown here.`;
    return [
      ...(parts.length > 0 ? [h("p", { class: "hint", id: "summarised" }, ...summarised)] : []),
      ...(timeline.untracked > 0 ? [h("p", { class: "hint" }, untracked)] : []),
    ];
  }
}

function laneNames(lanes: Lane[]): HTMLElement[] {
  const named = lanes.filter((lane, index) => lane.height >= 12 || index % 4 === 0);
  return named.map((lane) => {
    const scale = lane === lanes.at(-1) && h("small", {}, "0–100% busy");
    return h(
      "div",
      { class: "lane", style: `top:${lane.top + lane.height / 2}px` },
      lane.name,
      scale,
    );
  });
}

function legend(name: string, categories: Category[]): HTMLElement[] {
  const keys = categories.map(({ label, colour }) => h("span", {}, swatch(colour), label));
  return [h("b", {}, name), h("div", {}, ...keys)];
}
