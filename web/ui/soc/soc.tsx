// The picture of the chip, under one sentence on what has just happened in it.

import { counted, grouped } from "../../report/format";
import type { View } from "../messages";
import { setSetting } from "../control";
import { Sentence, StateBadge } from "../parts";
import { state } from "../state";
import { Caches } from "./caches";
import { Bus, Devices } from "./shared";

const CORE_COUNTS = ["1", "2", "3", "4", "8", "16", "32", "64"];

function Menu({
  name,
  label,
  options,
  text,
}: {
  name: string;
  label: string;
  options: string[];
  text: (option: string) => string;
}) {
  const value = state.choices.settings[name] ?? state.settings[name] ?? "";
  return (
    <select
      aria-label={label}
      value={value}
      onChange={(event) => setSetting(name, event.currentTarget.value)}
    >
      {(options.includes(value) ? options : [...options, value]).map((option) => (
        <option value={option}>{text(option)}</option>
      ))}
    </select>
  );
}

function Story({ view: { latest, cycle, move } }: { view: View }) {
  const moves = state.program?.schedule;
  const next = move === null ? undefined : moves?.[move]?.text;
  return (
    <div class={latest && latest.done >= cycle ? "story fresh" : "story"}>
      <p
        aria-label="Latest transaction"
        role="note"
        aria-live={state.activity === "running" ? "off" : "polite"}
      >
        {latest ? (
          <Sentence text={latest.sentence} />
        ) : (
          "Nothing has used the bus yet. Press Step or Run."
        )}
      </p>
      <small>
        {latest && <span>cycle {grouped(latest.cycle)}</span>}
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
    </div>
  );
}

export function Soc() {
  const { view, program, start } = state;
  const protocols = start?.keys.find(({ key }) => key === "protocol")?.choices ?? [];
  return (
    <section class="pane soc" aria-label="Chip">
      <div class="bar">
        <Menu
          name="cores"
          label="Cores"
          options={CORE_COUNTS}
          text={(n) => counted(Number(n), "core")}
        />
        <Menu name="protocol" label="Protocol" options={protocols} text={(name) => name} />
        <span class="legend">
          {program?.states.map((_, index) => (
            <StateBadge index={index} />
          ))}
        </span>
        {view && (
          <span class="totals">
            {counted(view.instructions, "instruction")} ·{" "}
            {counted(view.transactions, "transaction")}
          </span>
        )}
      </div>
      {view ? (
        <div class="picture">
          <Story view={view} />
          <Caches view={view} />
          <Bus view={view} />
          <Devices view={view} />
        </div>
      ) : (
        <p class="empty">The chip appears once the program assembles.</p>
      )}
    </section>
  );
}
