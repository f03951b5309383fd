// A chart on a card, which can be saved as an SVG file that stands by itself.

import * as Plot from "@observablehq/plot";

import { button, type Child, h, svg } from "./dom";
import { largest, printable } from "./format";
import { LIGHT, type Theme } from "./theme";

export const WIDTH = 560;
const FONT = "system-ui, -apple-system, 'Segoe UI', Helvetica, Arial, sans-serif";
const TITLE_HEIGHT = 30;
const LEGEND_ROW = 20;
const ruler = document.createElement("canvas").getContext("2d");

export interface Key {
  label: string;
  colour: string;
  /** The path of a line's marker. Without one, the key is a square. */
  marker?: string;
  dashes?: string;
}

export interface Chart {
  plot: Plot.PlotOptions & { height: number };
  legend?: Key[];
}

/** A little generous, as another viewer of a saved chart may choose another font. */
function textWidth(text: string): number {
  if (ruler) ruler.font = `600 12px ${FONT}`;
  return Math.ceil(ruler?.measureText(text).width ?? 8 * text.length);
}

/** Room for these labels beside an axis. */
export function marginFor(labels: string[]): number {
  return Math.min(14 + largest(["00", ...labels].map(textWidth)), 0.4 * WIDTH);
}

function legend(keys: Key[], top: number): { marks: SVGElement[]; height: number } {
  let [x, y] = [0, top + LEGEND_ROW / 2];
  const marks = keys.map(({ label, colour, marker, dashes }) => {
    const indent = marker ? 32 : 16;
    const width = indent + textWidth(label) + 10;
    if (x > 0 && x + width > WIDTH) [x, y] = [0, y + LEGEND_ROW];
    const sample = marker
      ? [
          svg("path", {
            d: "M0 0H26",
            stroke: colour,
            "stroke-width": 2,
            "stroke-dasharray": dashes,
          }),
          svg("path", { d: marker, transform: "translate(13)", fill: colour }),
        ]
      : [svg("rect", { y: -6, width: 11, height: 11, rx: 2, fill: colour })];
    const text = svg("text", { x: indent, y: 4 }, printable(label));
    const mark = svg("g", { transform: `translate(${x} ${y})` }, ...sample, text);
    x += width;
    return mark;
  });
  return { marks, height: keys.length === 0 ? 0 : y - top + LEGEND_ROW / 2 + 4 };
}

function compose(title: string, chart: Chart, theme: Theme): SVGSVGElement {
  const style = { fontFamily: FONT, fontSize: "12px", overflow: "visible" };
  const plot = Plot.plot({ width: WIDTH, style, figure: false, ...chart.plot });
  plot.setAttribute("y", String(TITLE_HEIGHT));
  const keys = legend(chart.legend ?? [], TITLE_HEIGHT + chart.plot.height + 4);
  const [width, height] = [WIDTH + 16, TITLE_HEIGHT + chart.plot.height + keys.height + 12];
  return svg(
    "svg",
    {
      width,
      height,
      viewBox: `-8 -4 ${width} ${height}`,
      role: "img",
      "aria-label": title,
      color: theme.ink,
      fill: "currentColor",
      "font-family": FONT,
      "font-size": 12,
    },
    svg("rect", { x: -8, y: -4, width, height, fill: theme.paper }),
    svg("text", { y: 14, "font-size": 14, "font-weight": 600 }, title),
    plot,
    ...keys.marks,
  );
}

export function saveButton(name: string, picture: () => Element): HTMLElement {
  const save = () => {
    const text = new XMLSerializer().serializeToString(picture());
    const href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
    const stem = name
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, "-")
      .replace(/^-|-$/g, "");
    h("a", { href, download: `${stem || "chart"}.svg` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  return button("SVG", save, { class: "save", title: "Save this chart for a report" });
}

/** A saved chart is always drawn for white paper. */
export function figure(
  theme: Theme,
  title: string,
  chart: (theme: Theme) => Chart,
  ...controls: Child[]
): HTMLElement {
  const shown = printable(title);
  const save = saveButton(shown, () => compose(shown, chart(LIGHT), LIGHT));
  const tools = h("div", { class: "tools" }, ...controls, save);
  return h("figure", { class: "card" }, tools, compose(shown, chart(theme), theme));
}
