// A protocol's state diagram, with the arrows that the last move took.

import type { Table, UsedEntry } from "../messages";
import { classes, coreColour, stateKind } from "../parts";

type Point = [x: number, y: number];

const NODE = 17;
/** Room around the circle of states, for a loop and its label. */
const MARGIN = 44;

const toward = ([x, y]: Point, [toX, toY]: Point, distance: number): Point => {
  const share = distance / (Math.hypot(toX - x, toY - y) || 1);
  return [x + (toX - x) * share, y + (toY - y) * share];
};

/** A curve that bends to its right, so that the one back does not cover it. A loop points outwards. */
function curve(from: Point, to: Point): { path: string; head: string; label: Point } {
  const [[x, y], [toX, toY]] = [from, to];
  const arrowhead = (tail: Point, tip: Point) => {
    const [backX, backY] = toward(tip, tail, 9);
    const [dx, dy] = [(backY - tip[1]) * 0.45, (tip[0] - backX) * 0.45];
    return `M${tip}L${backX + dx},${backY + dy}L${backX - dx},${backY - dy}z`;
  };
  if (from === to) {
    const [outX, outY] = toward([0, 0], from, 1);
    const side = (sign: number): Point => [
      x + 48 * outX + sign * 24 * outY,
      y + 48 * outY - sign * 24 * outX,
    ];
    const [start, end] = [toward(from, side(1), NODE), toward(from, side(-1), NODE)];
    const label: Point =
      Math.abs(outY) > 0.5 ? [x + 46 * outX, y + 48 * outY] : [x + 20 * outX, y - 28];
    return {
      path: `M${start}C${side(1)} ${side(-1)} ${end}`,
      head: arrowhead(side(-1), end),
      label,
    };
  }
  const bend: Point = [(x + toX) / 2 - (toY - y) * 0.16, (y + toY) / 2 + (toX - x) * 0.16];
  const [start, end] = [toward(from, bend, NODE), toward(to, bend, NODE + 1)];
  return { path: `M${start}Q${bend} ${end}`, head: arrowhead(bend, end), label: bend };
}

export function Diagram({ table, entries }: { table: Table; entries: UsedEntry[] }) {
  const { states, events, cells, own_events } = table;
  const radius = Math.max(72, states.length * 8);
  const places = states.map((_, index): Point => {
    const angle = (2 * Math.PI * index) / states.length;
    return [-radius * Math.sin(angle), radius * Math.cos(angle)];
  });
  const arrows = cells.flatMap((row, from) =>
    states.flatMap((_, to) => {
      const causes = row.flatMap((cell, event) => (cell?.next.includes(to) ? event : []));
      const taken = entries.filter((used) => used.from === from && used.to === to);
      const [start, end] = [places[from], places[to]];
      // Loops would crowd the picture, so only those that were just taken are drawn.
      const isDrawn = taken.length > 0 || (causes.length > 0 && from !== to);
      return start && end && isDrawn ? { from, to, causes, taken, ...curve(start, end) } : [];
    }),
  );
  const said = (taken: UsedEntry[]) =>
    [...new Set(taken.map(({ event }) => events[event]))].join(", ");
  const story = arrows
    .filter(({ taken }) => taken.length > 0)
    .map(({ from, to, taken }) => `${states[from]?.name} to ${states[to]?.name} on ${said(taken)}`);
  const half = radius + MARGIN;
  return (
    <svg
      class={classes("diagram", states.length > 8 && "large")}
      viewBox={`${-half} ${-half} ${2 * half} ${2 * half}`}
      role="img"
      aria-label={["State diagram", ...story].join("; ")}
    >
      {arrows
        .sort((one, other) => one.taken.length - other.taken.length)
        .map(({ from, to, causes, taken, path, head }) => (
          <g
            class={classes(
              "arrow",
              taken.length > 0 && "taken",
              causes.every((event) => event >= own_events) && "snooped",
            )}
            style={coreColour(taken[0]?.cache ?? 0)}
          >
            <title>
              {states[from]?.name} to {states[to]?.name}:{" "}
              {causes.map((event) => events[event]).join(", ")}
            </title>
            <path d={path} />
            <path class="head" d={head} />
          </g>
        ))}
      {states.map((held, index) => (
        <g class={`node ${stateKind(held, index)}`} transform={`translate(${places[index]})`}>
          <title>{held.description}</title>
          <circle r={NODE} />
          <text y={4.5} font-size={Math.min(13, 52 / held.name.length)}>
            {held.name}
          </text>
        </g>
      ))}
      {arrows.map(
        ({ taken, label: [x, y] }) =>
          taken.length > 0 && (
            <text class="label" x={x} y={y + 4}>
              {said(taken)}
            </text>
          ),
      )}
    </svg>
  );
}
