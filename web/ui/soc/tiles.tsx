// Many cores, or the tiles of a network, as a grid that shows one line at a time.

import { useState } from "preact/hooks";

import { counted, hex } from "../../report/format";
import { selectCore } from "../control";
import type { Line, View } from "../messages";
import { classes, stateKind, useSize, word } from "../parts";
import { state } from "../state";
import { activity, role } from "./caches";
import { arrange, type Floorplan } from "./floorplan";
import { Links, NetworkFacts, Packets } from "./network";

function Lines(props: {
  lines: Line[];
  shown?: Line;
  pinned?: number;
  pin: (addr?: number) => void;
}) {
  const { lines, shown, pinned, pin } = props;
  return (
    <div class="lines" role="group" aria-label="Lines">
      <h3>Line on show</h3>
      <button aria-pressed={!shown || shown.addr !== pinned} onClick={() => pin(undefined)}>
        the latest
      </button>
      {[...lines]
        .sort((one, other) => one.addr - other.addr)
        .map(({ addr, names, focus, copies }) => {
          const held = copies.filter(Boolean).length;
          return (
            <button
              key={addr}
              class={classes(addr === shown?.addr && "shown")}
              aria-pressed={addr === pinned}
              title={`${names[focus]}: the line at ${hex(addr)}, in ${counted(held, "cache")}`}
              onClick={() => pin(addr)}
            >
              <code>{names[focus]}</code>
              <small>{held}</small>
            </button>
          );
        })}
    </div>
  );
}

function Tile({
  view,
  index,
  line,
  plan,
}: {
  view: View;
  index: number;
  line?: Line;
  plan: Floorplan;
}) {
  const [core, copy, home] = [view.cores[index], line?.copies[index], line?.home];
  if (!core) return null;
  const [[kind, doing], held] = [activity(core), state.program?.states[copy?.state ?? 0]];
  const value = line && copy?.words[line.focus];
  const isFresh = view.latest && view.latest.line === line?.addr && view.latest.done >= view.cycle;
  const [isHome, isListed] = [
    home?.tile === index,
    home?.sharers.includes(index) || home?.owner === index,
  ];
  const facts = [
    `Core ${index}: ${doing}`,
    line &&
      `${line.names[line.focus]}${value === undefined ? "" : ` = ${word(value)}`}, in ${held?.name}`,
    isHome && "This tile is the line's home.",
    isListed && "The home lists this cache.",
    core.transaction && "It is in a transaction.",
  ];
  const [[x, y], [width, height]] = [plan.centre(index), plan.tile];
  return (
    <button
      class={classes(
        "tile",
        stateKind(held, copy?.state ?? 0),
        !view.network && role(view, index),
        isFresh && view.latest?.changes.some(({ core }) => core === index) && "changed",
        isHome && "home",
        isListed && "listed",
      )}
      style={{
        left: x - width / 2 + "px",
        top: y - height / 2 + "px",
        width: `${width}px`,
        height: `${height}px`,
      }}
      aria-pressed={index === state.core}
      tabIndex={index === state.core ? 0 : -1}
      title={facts.filter(Boolean).join("\n")}
      onClick={() => selectCore(index)}
    >
      <span class="spoken">Core {index}</span>
      <span class="number" aria-hidden="true">
        {index}
      </span>
      <i class={`lamp ${kind}`} />
      <b
        style={{
          fontSize: `${Math.min(height > 44 ? 14 : 11, (1.55 * width) / (held?.name.length ?? 1))}px`,
        }}
      >
        {copy && (width >= 28 || !held?.transient) && held?.name}
      </b>
    </button>
  );
}

export function Tiles({ view }: { view: View }) {
  const [frame, size] = useSize();
  const [pinned, pin] = useState<number>();
  const { cores, network, lines } = view;
  const at = (wanted?: number) => lines.find(({ addr }) => addr === wanted);
  const line = at(pinned) ?? at(view.exchange?.[1]) ?? lines[0];
  const plan = arrange(cores.length, network, size);
  const [width, height] = plan.tile;
  const move = (event: KeyboardEvent) => {
    const by = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -plan.columns, ArrowDown: plan.columns }[
      event.key
    ];
    const to = by && frame.current?.querySelectorAll<HTMLElement>(".tile")[state.core + by];
    if (!to) return;
    event.preventDefault();
    to.focus();
    to.click();
  };
  const list = <Lines lines={lines} shown={line} pinned={pinned} pin={pin} />;
  return (
    <div class="many">
      {!network && list}
      <div
        ref={frame}
        class={classes("tiles", height < 27 && "flat", (width < 24 || height < 15) && "tiny")}
        role="group"
        aria-label="Caches"
        onKeyDown={move}
      >
        {network && <Links network={network} plan={plan} tiles={cores.length} />}
        {cores.map((_, index) => (
          <Tile view={view} index={index} line={line} plan={plan} />
        ))}
        {network && <Packets network={network} plan={plan} cycle={view.cycle} line={line?.addr} />}
      </div>
      {network && (
        <div class="facts" tabIndex={0}>
          <NetworkFacts view={view} network={network} line={line} />
          {list}
        </div>
      )}
    </div>
  );
}
