// The cores with their caches under them. A line keeps to one row, so that its copies line up.

import { counted, hex } from "../../report/format";
import type { Core, Line, View } from "../messages";
import { inspect, selectCore, showPanel } from "../control";
import { BUBBLES, classes, coreColour, stallName, StateBadge, useSize, word } from "../parts";
import { state } from "../state";

// In pixels, as in style/caches.css.
const NAMES_WIDTH = 98;
const MEMORY_WIDTH = 86;
const NARROWEST = 30;
const ROW_HEIGHT = 23;
/** In a narrow column, one word stands under its state. */
const NARROW = { width: 60, rowHeight: 36 };
const HEAD_HEIGHT = 52;
const WIRES_HEIGHT = 16;
const BADGE_WIDTH = 34;
const CHARACTER_WIDTH = 7;

/** Which words of a line fit into `width`: an aligned group around the one last used. */
function wordsShown(line: Line, width: number): { from: number; count: number } {
  const copies = line.copies.flatMap((copy) => (copy ? [copy.words] : []));
  for (let count = Math.min(8, line.memory.length); count >= 1; count /= 2) {
    const from = line.focus - (line.focus % count);
    const values = copies.flatMap((words) => words.slice(from, from + count));
    const size = Math.max(1, ...values.map((value) => word(value).length));
    if (count * (size * CHARACTER_WIDTH + 8) <= width) return { from, count };
  }
  return { from: line.focus, count: 1 };
}

export function activity({ halted, stall, transaction }: Core): [kind: string, text: string] {
  if (halted) return ["halted", "halted"];
  if (transaction?.doomed) return ["stalled", "doomed"];
  if (stall === null) return ["running", "running"];
  return [
    stall === "idle" ? "halted" : BUBBLES.includes(stall) ? "bubble" : "stalled",
    stallName(stall),
  ];
}

function CoreHead({ core, index, width }: { core: Core; index: number; width: number }) {
  const [kind, text] = activity(core);
  const next = core.halted ? "" : (core.next ?? "");
  return (
    <th
      scope="col"
      class={classes("core", index === state.core && "chosen")}
      style={coreColour(index)}
    >
      <button
        aria-pressed={index === state.core}
        tabIndex={index === state.core || width > NARROW.width ? 0 : -1}
        title={`Core ${index}: ${text}\n${next}\n${counted(core.instructions, "instruction")} so far`}
        onClick={() => selectCore(index)}
      >
        <span>
          <b>
            <span class={classes(width <= NARROW.width && "spoken")}>Core </span>
            {index}
          </b>
          {width > 125 && <small class={kind}>{text}</small>}
        </span>
        {width > 125 ? (
          <code>{next}</code>
        ) : width > NARROW.width ? (
          <small class={kind}>{text}</small>
        ) : (
          <i class={`lamp ${kind}`} />
        )}
      </button>
    </th>
  );
}

function LineRow({ view, line, width }: { view: View; line: Line; width: number }) {
  const latest = view.latest?.line === line.addr ? view.latest : undefined;
  const isFresh = latest && latest.done >= view.cycle;
  const { from, count } = wordsShown(
    line,
    width - BADGE_WIDTH * (state.program?.transacts ? 1.6 : 1) - (width > 200 ? 36 : 8),
  );
  const name = line.names[line.focus];
  const inMemory = line.memory[line.focus] ?? 0;
  const isDirty = (index: number) => state.program?.states[index]?.dirty;
  const isStale = line.copies.some(
    (c) => c && isDirty(c.state) && c.words[line.focus] !== inMemory,
  );
  const show = () => {
    inspect({ chosenLine: line.addr + 4 * line.focus });
    showPanel("cache");
  };
  return (
    <tr key={line.addr} class={classes("line", latest && "latest")}>
      <th scope="row">
        <button class="link" title={`${name}: the line at ${hex(line.addr)}`} onClick={show}>
          {name}
        </button>
      </th>
      {line.copies.map((copy, core) => {
        const change = isFresh ? latest.changes.find((change) => change.core === core) : undefined;
        const isTouched = change || (isFresh && latest.updated.includes(core));
        const open = view.cores[core]?.transaction;
        const isIn = (set?: [number, string][]) => set?.some(([addr]) => addr === line.addr);
        const set = isIn(open?.written) ? "write" : isIn(open?.read) && "read";
        const tip = copy && `${name} = ${word(copy.words[line.focus] ?? 0)} in core ${core}`;
        return (
          <td class={classes(isTouched && "changed")} title={tip ?? undefined} onClick={show}>
            <div>
              <StateBadge index={copy?.state ?? 0} />
              {set && (
                <b class={`set ${set}`} title={`In the transaction's ${set} set`}>
                  {set === "write" ? "W" : "R"}
                </b>
              )}
              {copy?.words.slice(from, from + count).map((value, at) => (
                <span
                  class={classes("word", from + at === line.focus && "focus")}
                  title={`${line.names[from + at]} = ${word(value)}`}
                >
                  {word(value)}
                </span>
              ))}
              {change && !copy && width > 90 && (
                <small>was {state.program?.states[change.from]?.name}</small>
              )}
            </div>
          </td>
        );
      })}
      <td
        class={classes("memory", isStale && "stale")}
        title={isStale ? "A cache has a newer value" : undefined}
      >
        {word(inMemory)}
      </td>
    </tr>
  );
}

function BufferRow({ name, entries, width }: { name: string; entries: string[][]; width: number }) {
  return (
    <tr class="buffer">
      <th scope="row">{name}</th>
      {entries.map((all) => (
        <td title={all.join("\n")}>
          <div>
            {all.length > 0 &&
              (width > 90 ? all.map((entry) => <span>{entry}</span>) : <span>{all.length}</span>)}
          </div>
        </td>
      ))}
      <td class="memory" />
    </tr>
  );
}

/** What a core's link to the bus is doing. */
export function role({ under_way, queue }: View, core: number): string | false {
  if (under_way.some((grant) => grant.core === core)) return "master";
  if (under_way.some((grant) => grant.supplier === core)) return "supplier";
  if (under_way.some((grant) => [...grant.invalidated, ...grant.updated].includes(core)))
    return "snooped";
  return queue.some((request) => request.core === core) && "asking";
}

export function Caches({ view }: { view: View }) {
  const [frame, size] = useSize();
  const { cores } = view;
  const width = Math.max(NARROWEST, (size.width - NAMES_WIDTH - MEMORY_WIDTH) / cores.length);
  const buffers = [
    state.settings["core.memory_model"] !== "sc" && {
      name: "store buffer",
      entries: cores.map(({ stores }) => stores.map(([name, value]) => `${name}←${word(value)}`)),
    },
    Boolean(state.program?.transacts) && {
      name: "undo log",
      entries: cores.map(
        ({ transaction: open }) =>
          open?.stores.map(({ name, before }) => `${name}←${word(before)}`) ?? [],
      ),
    },
    cores.some((core) => core.write_back) && {
      name: "write-back",
      entries: cores.map(({ write_back }) => (write_back ? [write_back] : [])),
    },
  ].flatMap((buffer) => buffer || []);
  const rowHeight = width > NARROW.width ? ROW_HEIGHT : NARROW.rowHeight;
  const taken = HEAD_HEIGHT + WIRES_HEIGHT + buffers.length * ROW_HEIGHT;
  const room = Math.floor((size.height - taken) / rowHeight);
  const lines = view.lines.slice(0, Math.max(1, room)).sort((a, b) => a.addr - b.addr);
  const fromMemory = view.under_way.some(
    ({ supplier }) => supplier === "L2" || supplier === "memory",
  );
  return (
    <div class={classes("caches", width <= NARROW.width && "narrow")} ref={frame}>
      <table
        aria-label="Caches"
        style={`min-width:${NAMES_WIDTH + MEMORY_WIDTH + NARROWEST * cores.length}px`}
      >
        <thead>
          <tr>
            <th class="corner" scope="col">
              L1 data
              <small>
                {view.lines.length > lines.length
                  ? `latest ${counted(lines.length, "line")}`
                  : "line by line"}
              </small>
            </th>
            {cores.map((core, index) => (
              <CoreHead core={core} index={index} width={width} />
            ))}
            <th scope="col" class="memory">
              Memory<small>and L2</small>
            </th>
          </tr>
        </thead>
        <tbody>
          {buffers.map((buffer) => (
            <BufferRow key={buffer.name} {...buffer} width={width} />
          ))}
          {lines.map((line) => (
            <LineRow key={line.addr} view={view} line={line} width={width} />
          ))}
          <tr class="rest" aria-hidden="true">
            <th />
            {cores.map(() => (
              <td />
            ))}
            <td class="memory" />
          </tr>
          <tr class="wires" aria-hidden="true">
            <th />
            {cores.map((_, core) => (
              <td style={coreColour(core)}>
                <i class={classes(role(view, core))} />
              </td>
            ))}
            <td>
              <i class={classes(fromMemory && "supplier")} />
            </td>
          </tr>
        </tbody>
      </table>
    </div>
  );
}
