// Memory as the chosen core would load it, and the watches on it.

import { counted, hex } from "../../report/format";
import type { View } from "../messages";
import { cycleWatch, inspect } from "../control";
import { classes, Field, Sentence, word } from "../parts";
import { choose, state } from "../state";
import { Editable } from "./editable";

function WatchButton({ at }: { at: string }) {
  const watch = state.choices.watches.find((watch) => watch.at === at);
  return (
    <button
      class="watch"
      aria-pressed={watch !== undefined}
      aria-label={`Watch ${at}`}
      title="Run stops after a write here. Click again for reads too."
      onClick={() => cycleWatch(at)}
    >
      {watch ? (watch.reads ? "all access" : "writes") : "watch"}
    </button>
  );
}

type Row = NonNullable<View["memory"]>["rows"][number];

function MemoryRow({ row, before }: { row: Row; before?: Row }) {
  const { addr, at, name, size, words, bytes } = row;
  const earlier = before?.addr === addr ? before : row;
  // A string reads better as one, until its label is clicked.
  const isText =
    state.memoryAt === "" &&
    bytes.length !== 4 &&
    /^([\n -~]{5,}\0*|[\n -~]+\0)$/.test(String.fromCharCode(...bytes.map(Number)));
  const character = (byte: number | null) =>
    byte && byte >= 32 && byte < 127 ? String.fromCharCode(byte) : "·";
  const cell = (value: number | null | undefined, index: number) => (
    <td class={classes("number", earlier.words?.[index] !== value && "changed")}>
      {value === null
        ? "–"
        : value !== undefined && (
            <Editable
              target={addr + 4 * index}
              name={index > 0 ? `${name ?? at}+${4 * index}` : (name ?? at)}
              text={word(value)}
            />
          )}
    </td>
  );
  return (
    <tr>
      <th scope="row">
        <button class="link" title={hex(addr)} onClick={() => inspect({ memoryAt: at })}>
          {name ?? hex(addr)}
        </button>
      </th>
      <td class="muted address">{name && hex(addr)}</td>
      {isText ? (
        <td
          colSpan={4}
          class={classes("string", String(earlier.bytes) !== String(bytes) && "changed")}
        >
          {JSON.stringify(String.fromCharCode(...bytes.map(Number)).replace(/\0+$/, ""))}
          {size > bytes.length && "…"}
        </td>
      ) : words ? (
        [0, 1, 2, 3].map((index) => cell(words[index], index))
      ) : (
        <td colSpan={4} class={classes(String(earlier.bytes) !== String(bytes) && "changed")}>
          {bytes.map((byte) => byte?.toString(16).padStart(2, "0") ?? "--").join(" ")}
        </td>
      )}
      <td class="muted text">
        {bytes.map(character).join("")}
        {size > bytes.length && "…"}
      </td>
      <td class="number">
        <WatchButton at={at} />
      </td>
    </tr>
  );
}

export function Memory({ view: { memory, core } }: { view: View }) {
  const { memoryAt, previous, choices } = state;
  const earlier = previous?.core === core ? previous.memory?.rows : undefined;
  const go = (memoryAt: string) => inspect({ memoryAt });
  const unwatch = (at: string) =>
    choose({ watches: choices.watches.filter((watch) => watch.at !== at) });
  return (
    <>
      <div class="tools">
        <Field label="Address" placeholder="label, address, $reg" value={memoryAt} commit={go} />
        <button aria-pressed={memoryAt === ""} onClick={() => go("")}>
          Labels
        </button>
        <button aria-pressed={memoryAt === "$sp"} onClick={() => go("$sp")}>
          Stack
        </button>
        {choices.watches.map(({ at }) => (
          <button
            class="watch"
            aria-pressed
            aria-label={`Stop watching ${at}`}
            onClick={() => unwatch(at)}
          >
            {at} ×
          </button>
        ))}
      </div>
      {memory?.error && (
        <p class="ill">
          <Sentence text={memory.error} />
        </p>
      )}
      {memory?.rows.length === 0 && !memory.error && (
        <p class="empty">The program has no labels in its data.</p>
      )}
      <table class="list">
        <tbody>
          {memory?.rows.map((row, index) => (
            <MemoryRow row={row} before={earlier?.[index]} />
          ))}
        </tbody>
      </table>
      {Boolean(memory?.left_out) && (
        <p class="muted">{counted(memory?.left_out ?? 0, "more label")}: type a name above.</p>
      )}
    </>
  );
}
