// The textbook's staircase. The simulator gives each instruction one cycle, in which it reaches
// memory: that is MEM here, and the other stages are laid out around it.

import { grouped } from "../../report/format";
import type { Slot, View } from "../messages";
import { BUBBLES, classes, HAZARDS, stallName, useSize } from "../parts";

/** A longer hazard is drawn with its middle as one column. */
const LONGEST_DRAWN = 5;

// In pixels, as in style/panels.css.
const ROW_HEIGHT = 19;
const COLUMN_WIDTH = 36;
const NAMES_WIDTH = 190;

interface Column extends Slot {
  isFrozen: boolean;
}

function columnsOf(slots: Slot[]): Column[] {
  return slots.flatMap((slot): Column[] => {
    const { cycle, cycles, stall } = slot;
    if (stall && !BUBBLES.includes(stall)) return [{ ...slot, isFrozen: true }];
    const part = (from: number, cycles = 1) => ({
      ...slot,
      cycle: cycle + from,
      cycles,
      isFrozen: cycles > 1,
    });
    if (cycles <= LONGEST_DRAWN) return Array.from({ length: cycles }, (_, at) => part(at));
    return [part(0), part(1, cycles - 3), part(cycles - 2), part(cycles - 1)];
  });
}

/** For each instruction, what it does in each column in which the pipeline moves. */
function rowsOf(columns: Column[]): { text: string; stages: Map<Column, string> }[] {
  const moving = columns.filter((column) => !column.isFrozen);
  const isHazard = (at: number) => HAZARDS.includes(moving[at]?.stall ?? "");
  const hazardsBefore = (at: number): number => (isHazard(at - 1) ? 1 + hazardsBefore(at - 1) : 0);
  return moving.flatMap(({ text }, at) => {
    if (text === null) return [];
    const own = hazardsBefore(at);
    const ahead = at - own - 1;
    const inherited = moving[ahead]?.text ? hazardsBefore(ahead) : 0;
    const wait = (cycles: number) => Array<string>(cycles).fill("wait");
    const names = ["IF", ...wait(inherited), "ID", ...wait(own), "EX", "MEM", "WB"];
    const stages = new Map<Column, string>();
    names.forEach((name, index) => {
      const column = moving[at + 2 - names.length + index];
      if (column) stages.set(column, name);
    });
    return { text, stages };
  });
}

function Diagram({ slots, width, height }: { slots: Slot[]; width: number; height: number }) {
  const all = columnsOf(slots);
  const fitting = all.slice(-Math.max(6, Math.floor((width - NAMES_WIDTH) / COLUMN_WIDTH)));
  const rows = rowsOf(all)
    .filter(({ stages }) => fitting.some((column) => stages.has(column)))
    .slice(-Math.max(3, Math.floor(height / ROW_HEIGHT) - 3));
  const columns = fitting.slice(
    Math.max(
      0,
      fitting.findIndex((column) => rows[0]?.stages.has(column)),
    ),
  );
  const short = (cycle: number) => (cycle < 10_000 ? cycle : `…${String(cycle).slice(-3)}`);
  const tip = ({ cycle, cycles, stall }: Column) =>
    `cycle ${grouped(cycle)}${cycles > 1 ? ` to ${grouped(cycle + cycles - 1)}` : ""}${stall ? `: ${stallName(stall)}` : ""}`;
  const band = (column: Column) => (
    <td
      class={classes("band", column.isFrozen && "frozen")}
      rowSpan={rows.length + 1}
      title={tip(column)}
    >
      <span>
        {stallName(column.stall ?? "")} <b>{grouped(column.cycles)}</b>
      </span>
    </td>
  );
  const cause = (column: Column) => (
    <td class={classes(column.stall && "cause")} title={tip(column)}>
      {column.stall &&
        {
          load_use: "load",
          pipeline_fill: "fill",
          floating_point: "fp",
          branch: "br",
          multiply: "mul",
          divide: "div",
        }[column.stall]}
    </td>
  );
  return (
    <table aria-label="Pipeline" style={`width:${NAMES_WIDTH + COLUMN_WIDTH * columns.length}px`}>
      <thead>
        <tr>
          <th>cycle</th>
          {columns.map((column) => (
            <th title={tip(column)}>{short(column.cycle)}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(({ text, stages }, row) => (
          <tr>
            <th scope="row" title={text}>
              {text}
            </th>
            {columns.map((column) => {
              const stage = stages.get(column);
              if (column.isFrozen) return row === 0 && band(column);
              return (
                <td class={stage && `stage ${stage}`}>{stage === "wait" ? "stall" : stage}</td>
              );
            })}
          </tr>
        ))}
        <tr class="causes">
          <th scope="row">bubble in MEM</th>
          {columns.map((column) =>
            column.isFrozen ? rows.length === 0 && band(column) : cause(column),
          )}
        </tr>
      </tbody>
    </table>
  );
}

export function Pipeline({ view: { pipeline } }: { view: View }) {
  const [frame, size] = useSize();
  return (
    <div class="staircase" ref={frame}>
      {pipeline?.length === 0 && <p class="empty">Step, and the core's cycles appear here.</p>}
      {pipeline && pipeline.length > 0 && <Diagram slots={pipeline} {...size} />}
    </div>
  );
}
