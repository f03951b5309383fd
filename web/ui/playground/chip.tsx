// The playground's caches and its memory, with a button for each access.

import type { Board, Holding, LineState, Turn } from "../messages";
import { classes, coreColour, Sentence, StateName } from "../parts";
import { Bus, Deliveries } from "./bus";
import { makeMove } from "./games";

const OPERATIONS = [
  ["R", "Read"],
  ["W", "Write"],
  ["E", "Evict"],
];

function Held({
  name,
  states,
  now,
  old,
}: {
  name: string;
  states?: LineState[];
  now: Holding;
  old?: Holding;
}) {
  return (
    <div class="holding">
      <h3>{name}</h3>
      {old && old.state !== now.state && <small class="was">{states?.[old.state]?.name} →</small>}
      <StateName states={states} index={now.state} />
      <code>{now.value ?? "–"}</code>
    </div>
  );
}

const differs = (now: Holding, old = now) => old.state !== now.state || old.value !== now.value;

function Memory({ board, turn, before }: { board: Board; turn: Turn; before: Turn }) {
  const { home, memory, caches } = turn;
  if (home) {
    const listed = [
      home.owner !== null && `owner P${home.owner}`,
      home.sharers.length > 0 && `sharers ${home.sharers.map((cache) => `P${cache}`).join(" ")}`,
    ];
    return (
      <div
        class={classes("card home", differs(home.line, before.home?.line) && "changed")}
        role="group"
        aria-label="Home"
      >
        <Held
          name="Home"
          states={board.tables[1]?.states}
          now={home.line}
          old={before.home?.line}
        />
        <small class="notes">
          {[...listed.filter(Boolean), ...home.line.notes].join("; ") || "no sharers"}
        </small>
      </div>
    );
  }
  const isStale = caches.some(
    ({ state, value }) => board.tables[0]?.states[state]?.dirty && value !== memory,
  );
  return (
    <div
      class={classes("card memory", before.memory !== memory && "changed")}
      role="group"
      aria-label="Memory"
    >
      <h3>Memory</h3>
      {isStale && <small>stale</small>}
      <code>{memory}</code>
    </div>
  );
}

export function Chip({ board, turn, isBroken }: { board: Board; turn: Turn; isBroken: boolean }) {
  const [states, before] = [board.tables[0]?.states, board.turns.at(-2) ?? turn];
  const told = [turn.sentence, ...turn.violations.map((violation) => `Wrong: ${violation}.`)].join(
    " ",
  );
  const card = (now: Holding, cache: number) => (
    <div
      class={classes("card", differs(now, before.caches[cache]) && "changed")}
      style={coreColour(cache)}
      role="group"
      aria-label={`P${cache}`}
    >
      <Held name={`P${cache}`} states={states} now={now} old={before.caches[cache]} />
      {turn.home && <small class="notes">{now.notes.join("; ")}</small>}
      <div class="joined">
        {OPERATIONS.map(([letter, name]) => (
          <button
            aria-label={`${name} P${cache}`}
            aria-disabled={now.is_busy}
            onClick={() => now.is_busy || makeMove(`${letter}${cache}`)}
          >
            {name}
          </button>
        ))}
      </div>
    </div>
  );
  return (
    <div class={classes("little-chip", isBroken && "void")} inert={isBroken}>
      <div class={classes("story", turn.violations.length > 0 ? "failed" : turn.name && "fresh")}>
        <p role="note" aria-live="polite">
          <Sentence text={told || "All caches are empty, and the word is 0. Choose an access."} />
        </p>
      </div>
      <div class="cards">{turn.caches.map(card)}</div>
      <Bus turn={turn} count={board.turns.length} />
      <Memory board={board} turn={turn} before={before} />
      {turn.home && <Deliveries turn={turn} />}
    </div>
  );
}
