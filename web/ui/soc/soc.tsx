// The picture of the chip, under one sentence on what has just happened in it.

import { capitalised, grouped } from "../../report/format";
import { leaveSchedule } from "../control";
import type { View } from "../messages";
import { classes, Sentence, word } from "../parts";
import { state } from "../state";
import { Caches } from "./caches";
import { Bus, Devices } from "./shared";
import { Tiles } from "./tiles";

/** More cores than this get a tile each, in place of a column. */
const MOST_COLUMNS = 16;
const MOST_UNDONE = 4;

/** The sentence, its cycle, and how it is to stand out. */
function news(view: View): [text: string, cycle?: number, tone?: string | false] {
  const { latest, cycle, end, exchange, transaction_end: ended } = view;
  const failure = /^error: (.*)/.exec(end?.problems ?? "")?.[1];
  if (failure) return [capitalised(failure), undefined, "failed"];
  if (ended && (!exchange || ended.cycle + 1 === cycle)) {
    const undone = ended.undone.map(
      ({ name, before, inside }) => `\`${name}\` from ${word(inside)} to ${word(before)}`,
    );
    const more = undone.length > MOST_UNDONE ? ` and ${undone.length - MOST_UNDONE} more` : "";
    const list =
      undone.length > 0 ? ` That sets ${undone.slice(0, MOST_UNDONE).join(", ")}${more}.` : "";
    return [ended.sentence + list, ended.cycle, ended.is_abort ? "failed" : "fresh"];
  }
  if (exchange) return [exchange[0], cycle - 1, "fresh"];
  if (latest) return [latest.sentence, latest.cycle, latest.done >= cycle && "fresh"];
  return [cycle > 0 ? "No data has been asked for yet." : "Press Step or Run."];
}

function Story({ view }: { view: View }) {
  const [{ move }, moves] = [view, state.program?.schedule];
  const next = move === null ? undefined : moves?.[move]?.text;
  const [text, cycle, tone] = news(view);
  return (
    <div class={classes("story", tone)}>
      <p
        aria-label="Latest transaction"
        role="note"
        aria-live={state.activity === "running" ? "off" : "polite"}
      >
        <Sentence text={text} />
      </p>
      <small>
        {cycle !== undefined && <span>cycle {grouped(cycle)}</span>}
        {moves && (
          <span class="move">
            {next ? (
              <Sentence text={`move ${(move ?? 0) + 1} of ${moves.length}: ${next}`} />
            ) : (
              "the schedule is over"
            )}
          </span>
        )}
      </small>
      {state.choices.schedule && <button onClick={leaveSchedule}>Drop the schedule</button>}
    </div>
  );
}

export function Soc() {
  const { view } = state;
  return (
    <section class="pane soc" aria-label="Chip">
      {view && (
        <div class="picture">
          <Story view={view} />
          {view.network || view.cores.length > MOST_COLUMNS ? (
            <Tiles view={view} />
          ) : (
            <Caches view={view} />
          )}
          {!view.network && <Bus view={view} />}
          {!view.network && <Devices view={view} />}
        </div>
      )}
    </section>
  );
}
