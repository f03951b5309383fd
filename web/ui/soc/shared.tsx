// What the cores share: the bus, the controller's reservations, the lock memory and the locks.

import type { ComponentChildren } from "preact";

import { counted, percent, ratio } from "../../report/format";
import type { Lock, Party, View } from "../messages";
import { CoreChip, coreColour, word } from "../parts";
import { state } from "../state";

const MOST_CHIPS = 8;

export function Chips({ cores, titles = [] }: { cores: number[]; titles?: string[] }) {
  const shown = cores.length > MOST_CHIPS ? cores.slice(0, MOST_CHIPS - 1) : cores;
  return (
    <span class="chips">
      {shown.map((core, index) => (
        <CoreChip core={core} title={titles[index]} />
      ))}
      {shown.length < cores.length && (
        <span class="chip more" title={cores.slice(shown.length).join(", ")}>
          +{cores.length - shown.length}
        </span>
      )}
    </span>
  );
}

export function Bus({ view: { under_way, queue, cycle, busy_cycles } }: { view: View }) {
  const waits = queue.map(
    ({ core, name, waited }) => `core ${core} has waited ${counted(waited, "cycle")} for ${name}`,
  );
  return (
    <div class="bus" role="group" aria-label="Bus">
      <h3>
        {state.program?.directory ? "Directory" : "Bus"}
        <small>{percent(ratio(busy_cycles, cycle))} busy</small>
      </h3>
      <div class="under-way">
        {under_way.length === 0 && <span class="none">idle</span>}
        {under_way.map((grant) => {
          const [passed, whole] = [cycle - grant.cycle, grant.done - grant.cycle];
          return (
            <span
              class="transaction"
              style={`${coreColour(grant.core)};--done:${100 * ratio(passed, whole)}%`}
              title={`${grant.kind} ${grant.name}: ${passed} of ${counted(whole, "cycle")}`}
            >
              <CoreChip core={grant.core} />
              <b>{grant.kind}</b>
              {under_way.length < 3 && <code>{grant.name}</code>}
              {under_way.length < 3 && (
                <small>
                  {passed}/{whole}
                </small>
              )}
            </span>
          );
        })}
      </div>
      <div class="queue">
        queue
        {queue.length === 0 ? (
          <span class="none">empty</span>
        ) : (
          <Chips cores={queue.map(({ core }) => core)} titles={waits} />
        )}
      </div>
    </div>
  );
}

function Box({
  title,
  none,
  isWide,
  children,
}: {
  title: string;
  none: string;
  isWide?: boolean;
  children: ComponentChildren[];
}) {
  return (
    <div class={isWide ? "box wide" : "box"} role="group" aria-label={title}>
      <h3>{title}</h3>
      <ul tabIndex={children.length > 0 ? 0 : undefined}>
        {children.length > 0 ? children : <li class="none">{none}</li>}
      </ul>
    </div>
  );
}

function Parties({ all }: { all: Party[] }) {
  const areCores = all.every(({ who, core }) => who === `core ${core}`);
  return areCores ? (
    <Chips cores={all.map(({ core }) => core)} />
  ) : (
    <b>{all.map(({ who }) => who).join(", ")}</b>
  );
}

export function LockRow({ lock: { name, holders, units, waiters, violations } }: { lock: Lock }) {
  const isBarrier = !holders && units === null;
  return (
    <li>
      <code>{name}</code>
      {holders &&
        (holders.length > 0 ? (
          <>
            held by <Parties all={holders} />
          </>
        ) : (
          <b>free</b>
        ))}
      {units !== null && `semaphore, value ${units}`}
      {isBarrier && waiters.length === 0 && "barrier, nobody waits"}
      {waiters.length > 0 && (
        <span class="waiters">
          {isBarrier ? "arrived" : "waiting"} <Parties all={waiters} />
        </span>
      )}
      {violations > 0 && <b class="ill">{counted(violations, "violation")}</b>}
    </li>
  );
}

export function transactionRows({ cores }: View) {
  const names = (set: [number, string][]) => <code>{set.map(([, name]) => name).join(", ")}</code>;
  return cores.flatMap(({ transaction: open }, core) =>
    !open ? (
      []
    ) : (
      <li>
        <CoreChip core={core} />
        {open.read.length > 0 && <>read {names(open.read)}</>}
        {open.written.length > 0 && <>wrote {names(open.written)}</>}
        {open.lines === 0 && "has used no line yet"}
        {open.doomed && <b class="ill">doomed by {open.doomed}</b>}
      </li>
    ),
  );
}

export function Devices({ view }: { view: View }) {
  const { cores, lock_memory, locks } = view;

  const reserved = [...new Set(cores.flatMap(({ reservation }) => reservation ?? []))].sort();
  const place = state.settings["atomics.llsc"] === "cache" ? "Link registers" : "Reservations";
  return (
    <div class="devices">
      {state.program?.transacts ? (
        <Box title="Open transactions" none="none is open" isWide>
          {transactionRows(view)}
        </Box>
      ) : (
        <>
          <Box title={place} none="no ll is open">
            {reserved.map((name) => (
              <li>
                <code>{name}</code>
                <Chips
                  cores={cores.flatMap(({ reservation }, core) =>
                    reservation === name ? core : [],
                  )}
                />
              </li>
            ))}
          </Box>
          <Box title="Lock memory" none="every word is 0">
            {lock_memory.map(({ index, label, value }) => (
              <li>
                <code>
                  {label ?? `[${index}]`} = {word(value)}
                </code>
              </li>
            ))}
          </Box>
        </>
      )}
      <Box title="Locks" none="none has been used yet">
        {locks.map((lock) => (
          <LockRow lock={lock} />
        ))}
      </Box>
    </div>
  );
}
