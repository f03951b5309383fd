// The whole of the chosen core's data cache, or one line in every cache.

import { counted, grouped, hex } from "../../report/format";
import type { Line, View } from "../messages";
import { inspect } from "../control";
import { classes, CoreChip, StateBadge, word } from "../parts";

function Copies({ line }: { line: Line }) {
  const differs = (value: number, at: number) => value !== line.memory[at];
  return (
    <>
      <div class="tools">
        <button onClick={() => inspect({ chosenLine: null })}>All lines</button>
        <span>
          The line at <code>{hex(line.addr)}</code> in every cache that has it. Words that differ
          from memory are marked.
        </span>
      </div>
      <table class="list">
        <thead>
          <tr>
            <th colSpan={2} />
            {line.names.map((name, at) => (
              <th class="number" title={name}>
                {at > 0 && /\+|^0x/.test(name) ? `+${4 * at}` : name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          <tr>
            <th scope="row" colSpan={2}>
              memory
            </th>
            {line.memory.map((value) => (
              <td class="number">{word(value)}</td>
            ))}
          </tr>
          {line.copies.map(
            (copy, core) =>
              copy && (
                <tr>
                  <th scope="row">
                    <CoreChip core={core} />
                  </th>
                  <td>
                    <StateBadge index={copy.state} />
                  </td>
                  {copy.words.map((value, at) => (
                    <td class={classes("number", differs(value, at) && "changed")}>
                      {word(value)}
                    </td>
                  ))}
                </tr>
              ),
          )}
        </tbody>
      </table>
    </>
  );
}

export function Cache({ view: { cache } }: { view: View }) {
  if (!cache) return null;
  if (cache.chosen) return <Copies line={cache.chosen} />;
  const { lines, held, accesses, misses, invalidations } = cache;
  return (
    <>
      <div class="tools muted">
        {counted(held, "valid line")}
        {held > lines.length && ` (the ${lines.length} used last are shown)`} · {grouped(misses)} of{" "}
        {grouped(accesses)} accesses missed · {counted(invalidations, "line")} lost to other cores
      </div>
      <table class="list" hidden={held === 0}>
        <thead>
          <tr>
            <th class="number">set</th>
            <th class="number">way</th>
            <th>line</th>
            <th>state</th>
            {lines[0]?.words.map((_, at) => (
              <th class="number">+{4 * at}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {lines.map(({ addr, name, set, way, state, words }) => (
            <tr>
              {set === null ? (
                <td colSpan={2}>write-back</td>
              ) : (
                [set, way].map((n) => <td class="number muted">{n}</td>)
              )}
              <th scope="row">
                <button
                  class="link"
                  title={hex(addr)}
                  onClick={() => inspect({ chosenLine: addr })}
                >
                  {name}
                </button>
              </th>
              <td>
                <StateBadge index={state} />
              </td>
              {words.map((value) => (
                <td class="number">{word(value)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </>
  );
}
