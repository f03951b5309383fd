// The moves so far: a worksheet, and for messages a sequence chart.

import { counted } from "../../report/format";
import type { Board } from "../messages";
import { classes, StateName } from "../parts";

export function History({ board: { turns, tables, chart } }: { board: Board }) {
  if (turns.length === 1) return null;
  const [hasHome, traffic] = [tables.length > 1, turns.flatMap((turn) => turn.traffic)];
  const rows = turns.map(({ name, caches, home, traffic, memory, violations }, index) => (
    <tr class={classes(violations.length > 0 && "ill")}>
      <td class="number">{index}</td>
      <th scope="row">{name}</th>
      {caches.map(({ state }) => (
        <td>
          <StateName states={tables[0]?.states} index={state} />
        </td>
      ))}
      {home && (
        <td>
          <StateName states={tables[1]?.states} index={home.line.state} />
        </td>
      )}
      <td class="traffic">{traffic.join(", ") || "–"}</td>
      <td class="number">{memory}</td>
    </tr>
  ));
  return (
    <>
      <table class="list history">
        <caption>
          {counted(traffic.length, hasHome ? "message" : "transaction")} in{" "}
          {counted(turns.length - 1, "move")}
        </caption>
        <thead>
          <tr>
            <th class="number">step</th>
            <th>move</th>
            {turns[0]?.caches.map((_, cache) => (
              <th>P{cache}</th>
            ))}
            {hasHome && <th>home</th>}
            <th>{hasHome ? "sent" : "bus"}</th>
            <th class="number">memory</th>
          </tr>
        </thead>
        <tbody>{rows.slice(1).reverse()}</tbody>
      </table>
      {chart && (
        <img
          class="chart"
          alt="Message sequence chart"
          src={`data:image/svg+xml,${encodeURIComponent(chart)}`}
        />
      )}
    </>
  );
}
