// What crosses between the playground's caches and its memory: on a bus, or as messages.

import type { Crossing, Turn } from "../messages";
import { classes, useSize } from "../parts";
import { makeMove } from "./games";

// In pixels.
const WIRE = 16;
const LANE = 19;
const LEAST_LANES = 3;

interface WireProps {
  crossing: Crossing;
  /** Its place in the order of crossings, which is also its lane. */
  order: number;
  isMessage: boolean;
  caches: number;
  width: number;
  height: number;
}

/** A request on a bus goes all along it, for every cache to snoop. All else goes to one place. */
function Wire({ crossing, order, isMessage, caches, width, height }: WireProps) {
  const { from, to, label, is_data, delivery } = crossing;
  const shift = 9 * ((order % 5) - 1);
  const end = (cache: number | null) =>
    cache === null
      ? [width / 2 + 50 + shift, height]
      : [((cache + 0.5) * width) / caches + shift, 0];
  const [[x = 0, y = 0], [toX = 0, toY = 0]] = [end(from), end(to)];
  const [lane, tip, isAimed] = [
    WIRE + LANE * (order + 0.5) + 2,
    toY === 0 ? 8 : -8,
    is_data || isMessage,
  ];
  const path = `M${x} ${y}V${lane}${isAimed ? `H${toX}V${toY + tip}` : `H12M${x} ${lane}H${width - 12}`}`;
  const half = label.length * 3.8 + 7;
  const aside =
    x < width * 0.7
      ? Math.max(x, isAimed ? toX : x) + half + 22
      : Math.min(x, isAimed ? toX : x) - half - 22;
  const middle = isAimed && Math.abs(toX - x) > 2 * half + 8 ? (x + toX) / 2 : aside;
  return (
    <g
      class={classes(
        "crossing",
        is_data && "data",
        isMessage && (delivery ? "deliverable" : "held-back"),
      )}
      style={`--order:${isMessage ? 0 : order}`}
      onClick={() => delivery && makeMove(delivery)}
    >
      <path d={path} pathLength={1} />
      {isAimed && <path class="head" d={`M${toX} ${toY}l5 ${tip}h-10z`} />}
      <rect x={middle - half} y={lane - 8} width={2 * half} height={16} rx={8} />
      <text x={middle} y={lane + 4}>
        {label}
      </text>
    </g>
  );
}

/** `count` is that of the moves: a bus draws each move's crossings anew. */
export function Bus({ turn, count }: { turn: Turn; count: number }) {
  const [frame, { width }] = useSize();
  const [caches, isMessage] = [turn.caches.length, turn.home !== null];
  const band = LANE * Math.max(LEAST_LANES, turn.crossings.length) + 4;
  const height = band + 2 * WIRE;
  const stubs = turn.caches.map((_, cache) => `M${((cache + 0.5) * width) / caches} 0V${WIRE}`);
  return (
    <div ref={frame} class="wires-frame">
      <svg key={isMessage ? 0 : count} width={width} height={height} aria-hidden="true">
        <path class="stub" d={`${stubs.join("")}M${width / 2} ${height}v-${WIRE}`} />
        <rect class="band" y={WIRE} width={width} height={band} rx={6} />
        <text class="name" x={8} y={WIRE + band - 6}>
          {isMessage ? "Network" : "Bus"}
        </text>
        {turn.crossings.map((crossing, order) => (
          <Wire {...{ crossing, order, isMessage, caches, width, height }} />
        ))}
      </svg>
    </div>
  );
}

/** The messages in flight, of which the user chooses the next to arrive. */
export function Deliveries({ turn: { crossings } }: { turn: Turn }) {
  const node = (cache: number | null) => (cache === null ? "home" : `P${cache}`);
  return (
    <div class="tools deliveries" role="group" aria-label="Messages in flight">
      <button
        aria-disabled={crossings.length === 0}
        onClick={() => crossings.length > 0 && makeMove("*")}
      >
        Deliver all
      </button>
      {crossings.length === 0 ? <span class="muted">No message is in flight.</span> : "or next:"}
      {crossings.map(({ label, from, to, delivery }) => (
        <button
          aria-disabled={!delivery}
          title={delivery ? undefined : "It is behind another on an ordered network"}
          onClick={() => delivery && makeMove(delivery)}
        >
          <b>{label}</b> {node(from)} to {node(to)}
        </button>
      ))}
    </div>
  );
}
