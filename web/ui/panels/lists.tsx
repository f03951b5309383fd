// The machine code around the chosen core, and the latest transactions.

import { useLayoutEffect, useRef } from "preact/hooks";

import { grouped, hex } from "../../report/format";
import type { Transaction, View } from "../messages";
import { jump, toggleBreakpoint } from "../control";
import { classes, CoreChip, coreColour, SourceLink } from "../parts";
import { state } from "../state";

export function Code({ view: { code, cores, core } }: { view: View }) {
  const table = useRef<HTMLTableElement>(null);
  const pc = cores[core]?.pc;
  useLayoutEffect(() => {
    const [row, panel] = [
      table.current?.querySelector<HTMLElement>(".here"),
      table.current?.parentElement,
    ];
    if (row && panel) panel.scrollTop = row.offsetTop - panel.clientHeight / 3;
  }, [pc, code?.[0]?.addr]);
  if (code?.length === 0) return <p class="empty">Core {core} is outside the program's code.</p>;
  return (
    <table class="list" ref={table}>
      <tbody>
        {code?.map(({ addr, word, text, label, place }) => (
          <tr key={addr} class={classes(addr === pc && "here chosen")} style={coreColour(core)}>
            <td class="margin">
              <button
                class="breakpoint"
                aria-label={`Breakpoint at ${hex(addr)}`}
                onClick={() => toggleBreakpoint({ addr })}
                aria-pressed={state.choices.breakpoints.some(
                  (at) => "addr" in at && at.addr === addr,
                )}
              />
            </td>
            <td class="muted">{hex(addr)}</td>
            <td class="muted">{hex(word).slice(2)}</td>
            <th scope="row">{label && `${label}:`}</th>
            <td>{text}</td>
            <td>{place && <SourceLink place={place} />}</td>
            <td class="crowd">
              {cores.map(
                (other, index) => other.pc === addr && !other.halted && <CoreChip core={index} />,
              )}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function effect({ invalidated, updated }: Transaction): string {
  const part = (verb: string, cores: number[]) =>
    cores.length === 0
      ? []
      : `${verb} ${cores.length > 4 ? `${cores.length} caches` : cores.join(", ")}`;
  return [part("invalidates", invalidated), part("updates", updated)].flat().join("; ");
}

export function BusLog({ view: { log } }: { view: View }) {
  if (log?.length === 0) return <p class="empty">No transaction has been granted yet.</p>;
  return (
    <table class="list">
      <thead>
        <tr>
          <th class="number">granted</th>
          <th>core</th>
          <th>kind</th>
          <th>address</th>
          <th class="number">queued</th>
          <th class="number">takes</th>
          <th>data from</th>
          <th>effect</th>
          <th>source</th>
        </tr>
      </thead>
      <tbody>
        {log?.map((grant) => (
          <tr>
            <td class="number">
              <button
                class="link"
                title="Go back to just after this cycle"
                onClick={() => jump(grant.cycle + 1)}
              >
                {grouped(grant.cycle)}
              </button>
            </td>
            <td>
              <CoreChip core={grant.core} />
            </td>
            <th scope="row">{grant.kind}</th>
            <td>{grant.name}</td>
            <td class="number">{grouped(grant.waited)}</td>
            <td class="number">{grouped(grant.done - grant.cycle)}</td>
            <td>
              {typeof grant.supplier === "number" ? `core ${grant.supplier}` : grant.supplier}
            </td>
            <td>{effect(grant)}</td>
            <td>{grant.place && <SourceLink place={grant.place} />}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
