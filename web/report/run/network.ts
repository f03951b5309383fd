// The network of a tiled machine: a heat map of its links and homes.

import { h, section, sentence, svg } from "../dom";
import { saveButton, WIDTH } from "../figure";
import { counted, decimal, largest, percent } from "../format";
import { LIGHT, mix, seriesColour, type Theme } from "../theme";
import type { Network, Report } from "./data";

type Point = [x: number, y: number];

const KEY_HEIGHT = 44;
const LARGEST_PITCH = 110;

interface Plan {
  height: number;
  /** The side of a tile. */
  side: number;
  place: (node: number) => Point;
}

/** A mesh is a grid. A ring or a crossbar is a circle, with the switch in its middle. */
function plan({ columns, rows, homes }: Network, topology: string): Plan {
  if (topology === "mesh") {
    const pitch = Math.min(LARGEST_PITCH, WIDTH / columns);
    const left = (WIDTH - pitch * (columns - 1)) / 2;
    const place = (node: number): Point => [
      left + pitch * (node % columns),
      pitch * (Math.floor(node / columns) + 0.5),
    ];
    return { height: pitch * rows, side: 0.52 * pitch, place };
  }
  const radius = Math.min(WIDTH / 2 - 24, 60 + 12 * homes.length);
  const side = Math.min(40, (3.6 * radius) / homes.length);
  const place = (node: number): Point => {
    const [angle, reach] = [(2 * Math.PI * node) / homes.length, node < homes.length ? radius : 0];
    return [WIDTH / 2 + reach * Math.sin(angle), radius + 24 - reach * Math.cos(angle)];
  };
  return { height: 2 * radius + 48, side, place };
}

function heatMap(network: Network, topology: string, theme: Theme): SVGSVGElement {
  const { height, side, place } = plan(network, topology);
  const most = largest([...network.links, ...network.homes].map((part) => part.utilization));
  const cold = mix(theme.paper, theme.muted, 0.18);
  const heat = (share: number) => mix(cold, seriesColour(theme, 1), most > 0 ? share / most : 0);
  const thickness = Math.max(1.2, side / 6);
  const name = (node: number) =>
    topology === "crossbar" && node === network.homes.length ? "the switch" : String(node);

  // Each direction keeps to its right, as on a road.
  const links = network.links.map(({ from, to, flits, utilization }) => {
    const [[x1, y1], [x2, y2]] = [place(from), place(to)];
    const scale = (0.65 * thickness) / Math.hypot(x2 - x1, y2 - y1);
    const transform = `translate(${(y1 - y2) * scale} ${(x2 - x1) * scale})`;
    const title = `${name(from)} to ${name(to)}: ${percent(utilization)} busy, ${counted(flits, "flit")}`;
    const style = { stroke: heat(utilization), "stroke-width": thickness };
    return svg("line", { x1, y1, x2, y2, transform, ...style }, svg("title", {}, title));
  });
  const homes = network.homes.map(({ utilization }, tile) => {
    const [x, y] = place(tile);
    const shape = { x: x - side / 2, y: y - side / 2, width: side, height: side, rx: side / 6 };
    const label = { x, y, "font-size": Math.min(12, side / 2.1), "dominant-baseline": "central" };
    return svg(
      "g",
      { "text-anchor": "middle" },
      svg("title", {}, `the home at tile ${tile}: ${percent(utilization)} busy`),
      svg("rect", { ...shape, fill: heat(utilization), stroke: theme.muted, "stroke-width": 0.5 }),
      side >= 16 && svg("text", label, String(tile)),
    );
  });
  const steps = Array.from({ length: 20 }, (_, step) =>
    svg("rect", { x: 10 * step - 100, width: 10.5, height: 12, fill: heat((most * step) / 19) }),
  );
  const key = svg(
    "g",
    { transform: `translate(${WIDTH / 2} ${height + 18})` },
    svg("text", { x: -108, y: 10, "text-anchor": "end" }, "idle"),
    ...steps,
    svg("text", { x: 108, y: 10 }, `${percent(most)} busy`),
  );
  const size = { width: WIDTH, height: height + KEY_HEIGHT };
  return svg(
    "svg",
    {
      ...size,
      viewBox: `0 0 ${size.width} ${size.height}`,
      role: "img",
      "aria-label": "How busy each link and home was",
      fill: theme.ink,
      "font-family": "system-ui, sans-serif",
      "font-size": 12,
    },
    svg("rect", { ...size, fill: theme.paper }),
    ...links,
    ...homes,
    key,
  );
}

export function network({ network, config }: Report, theme: Theme): HTMLElement | null {
  if (!network) return null;
  const { topology } = config.network;
  const save = saveButton("network", () => heatMap(network, topology, LIGHT));
  const hint =
    `Squares are homes and lines are links, each direction on its right. ` +
    `${counted(network.messages, "message")} took ${decimal(network.mean_latency)} cycles on average, ` +
    `and would have taken ${decimal(network.mean_idle_latency)} on an idle network.`;
  return section(
    "Network",
    "Busy links and homes",
    h("span", {}, ...sentence(hint)),
    h(
      "figure",
      { class: "card" },
      h("div", { class: "tools" }, save),
      heatMap(network, topology, theme),
    ),
  );
}
