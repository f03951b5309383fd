// A protocol's table, with the entries that the last move used.

import { useState } from "preact/hooks";

import type { Table, UsedEntry } from "../messages";
import { classes, CoreChip, StateName } from "../parts";

/** A table with transient states shows at first only those that are `held`, or have just been left. */
export function EntryTable(props: {
  name: string;
  table: Table;
  entries: UsedEntry[];
  held: number[];
}) {
  const { name, table, entries, held } = props;
  const { states, events, cells, own_events } = table;
  const [isWhole, setWhole] = useState(false);
  const isLarge = states.some(({ transient }) => transient);
  const matters = (index: number) =>
    held.includes(index) || entries.some(({ from }) => from === index);
  const shown = [...states.keys()].filter((index) => !isLarge || isWhole || matters(index));
  const cell = (from: number, event: number) => {
    const users = entries.filter((used) => used.from === from && used.event === event);
    const text = cells[from]?.[event]?.text ?? "";
    const isImpossible = text === "impossible" && users.length === 0;
    return (
      <td
        class={classes(users.length > 0 && "used", (isImpossible || text === "stall") && "muted")}
      >
        {isImpossible ? <span title={text}>×</span> : text.replaceAll("-> ", "→\u00a0")}
        {users.map(({ cache }) => cache !== null && <CoreChip core={cache} title={`P${cache}`} />)}
      </td>
    );
  };
  return (
    <div class="entries" tabIndex={isWhole ? 0 : undefined}>
      <table aria-label={name}>
        <thead>
          <tr>
            <td>{name !== "Table" && <b>{name}</b>}</td>
            {shown.map((index) => (
              <th scope="col">
                <StateName states={states} index={index} />
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {events.map(
            (name, event) =>
              shown.some((from) => cells[from]?.[event]) && (
                <tr class={classes(event === own_events && "first-snooped")}>
                  <th scope="row">{name}</th>
                  {shown.map((from) => cell(from, event))}
                </tr>
              ),
          )}
        </tbody>
      </table>
      {isLarge && (
        <button class="link" onClick={() => setWhole(!isWhole)}>
          {isWhole ? "Show only the states in play" : `Show all ${states.length} states`}
        </button>
      )}
    </div>
  );
}
