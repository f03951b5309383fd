// The timeline's bands: what each shows, where it lies, and how it is painted.

import {
  ACTIVITIES,
  activityColour,
  activityLabel,
  channels,
  kindColour,
  syncColour,
  type Theme,
} from "../theme";
import type { RunData } from "./data";
import { Layer } from "./layers";

const BUS_HEIGHT = 56;
const BUS_GAP = 14;

export interface Category {
  index: number;
  label: string;
  colour: string;
}

export interface Band {
  layer: Layer;
  row: number;
  /** In the order of stacking, from the bottom. */
  categories: Category[];
  /** For a core's activity: until this cycle, whatever is no stall is `running`. */
  runsUntil?: number;
  top: number;
  height: number;
}

export interface Lane {
  name: string;
  top: number;
  height: number;
  bands: Band[];
}

export interface Layers {
  stalls: Layer;
  sync: Layer;
  bus: Layer;
}

export function decodeLayers({ timeline, report }: RunData): Layers {
  return {
    // One more category than there are stalls: `running`.
    stalls: new Layer(timeline.stalls, timeline.stall_names.length + 1, report.cycles),
    sync: new Layer(timeline.sync, timeline.sync_categories.length, report.cycles),
    bus: new Layer(timeline.bus, timeline.bus_names.length, report.cycles),
  };
}

function categoriesOf(
  { timeline, report }: RunData,
  theme: Theme,
): Record<keyof Layers, Category[]> {
  const names = [...timeline.stall_names, "running"];
  const occurs = (name: string) =>
    name === "running" || report.cores.some((core) => core.stalls[name]);
  const ordered = [...new Set([...Object.keys(ACTIVITIES), ...names])].filter(occurs);
  const verbs = { holding: "holding", waiting: "waiting for", barrier: "in barrier" };
  return {
    stalls: ordered.map((name) => ({
      index: names.indexOf(name),
      label: activityLabel(name),
      colour: activityColour(theme, name),
    })),
    sync: timeline.sync_categories.map(({ state, name, rank }, index) => ({
      index,
      label: `${verbs[state]} ${name ?? (state === "barrier" ? "(others)" : "another lock")}`,
      colour: syncColour(theme, state, rank),
    })),
    bus: timeline.bus_names
      .map((label, index) => ({ index, label, colour: kindColour(theme, label) }))
      .filter(({ label }) => report.bus.by_kind[label]),
  };
}

/** A lane for each core, with a band for each of `shown`, and the bus beneath them. */
export function layOut(
  data: RunData,
  layers: Layers,
  theme: Theme,
  shown: ("sync" | "stalls")[],
): Lane[] {
  const { cores, bus } = data.report;
  const categories = categoriesOf(data, theme);
  const count = cores.length + Number(data.timeline.has_hardware_task && shown.includes("sync"));
  const pitch = Math.max(10, Math.min(count === 1 ? 72 : 48, Math.floor(480 / count)));
  const height = pitch - Math.max(1, Math.round(pitch / 6));
  const lanes = Array.from({ length: count }, (_, row): Lane => {
    const core = cores[row];
    const names = core ? shown : (["sync"] as const);
    const upper = names.length === 1 ? height : Math.round(height * 0.56);
    const seam = height > 20 ? 1 : 0;
    const bands = names.map((name, position) => ({
      layer: layers[name],
      row,
      categories: categories[name],
      runsUntil: name === "stalls" ? core?.cycles : undefined,
      top: row * pitch + position * (upper + seam),
      height: position === 0 ? upper : height - upper - seam,
    }));
    return { name: core ? `core ${row}` : "hw task", top: row * pitch, height, bands };
  });
  const place = { top: count * pitch + BUS_GAP, height: BUS_HEIGHT };
  const band = { layer: layers.bus, row: 0, categories: categories.bus, ...place };
  return [
    ...lanes,
    {
      name: data.report.network ? "misses" : bus.messages ? "directory" : "bus",
      ...place,
      bands: [band],
    },
  ];
}

/** Like `Layer.sample`, with `running` filled in. */
export function sample(band: Band, from: number, to: number, columns: number): Float64Array {
  const shares = band.layer.sample(band.row, from, to, columns);
  const stride = band.layer.categories;
  if (band.runsUntil === undefined) return shares;
  const alive = ((band.runsUntil - from) * columns) / (to - from);
  for (let column = 0; column < Math.min(columns, alive); column++) {
    let rest = Math.min(alive - column, 1);
    for (let at = 0; at < stride - 1; at++) rest -= shares[column * stride + at] ?? 0;
    shares[(column + 1) * stride - 1] = Math.max(rest, 0);
  }
  return shares;
}

/** Each column of pixels is a stack of the shares of its cycles, on a background of `empty`. */
export function paint(image: ImageData, band: Band, from: number, to: number, empty: string): void {
  const { width, data } = image;
  const shares = sample(band, from, to, width);
  const stride = band.layer.categories;
  const fills = band.categories.map(({ index, colour }) => ({ index, rgb: channels(colour) }));
  const background = channels(empty);
  const column = new Float32Array(3 * band.height);
  const cover = (low: number, high: number, rgb: number[]) => {
    for (let y = Math.floor(low); y < high; y++) {
      const part = Math.min(high, y + 1) - Math.max(low, y);
      for (let c = 0; c < 3; c++)
        column[3 * y + c] = (column[3 * y + c] ?? 0) + part * (rgb[c] ?? 0);
    }
  };
  for (let x = 0; x < width; x++) {
    let total = 0;
    for (const { index } of fills) total += shares[x * stride + index] ?? 0;
    // A core can hold one lock while it waits for another.
    const scale = band.height / Math.max(total, 1);
    let level = 0;
    column.fill(0);
    for (const { index, rgb } of fills) {
      const share = shares[x * stride + index] ?? 0;
      if (share > 0) cover(level, (level = Math.min(level + share * scale, band.height)), rgb);
    }
    cover(level, band.height, background);
    for (let y = 0; y < band.height; y++) {
      const at = 4 * ((band.top + band.height - 1 - y) * width + x);
      for (let c = 0; c < 3; c++) data[at + c] = column[3 * y + c] ?? 0;
      data[at + 3] = 255;
    }
  }
}
