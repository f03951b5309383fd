// The stored form of a link and of a .simsoc file. docs/sharing.md describes it, and later versions
// must read it: add fields with defaults, and change none.

import { deflateSync, inflateSync, strFromU8, strToU8 } from "fflate";

import { toBase64 } from "../documents";
import type { Breakpoint, JournalEntry, Options, PageTexts, ScheduleFile } from "../messages";
import type { PlaygroundChoices } from "../state";

export const FORMAT = 1;
export const LONGEST_FRAGMENT = 256 << 10;
const LARGEST_CONTENT = 4 << 20;

export interface Shared extends PageTexts {
  format: number;
  sources: string[];
  /** The bundled files that are to have no edits. */
  unedited: string[];
  options: Options;
  schedule: ScheduleFile | null;
  lab: string | null;
  /** Files of which whoever opens it keeps their own version: a lab's answer. */
  starters: string[];
  journal: JournalEntry[];
  cycle: number;
  core: number;
  panel: string;
  display: Record<string, string>;
  breakpoints: Breakpoint[];
  playground: PlaygroundChoices | null;
}

function damaged(what: string): never {
  throw new Error(`This link or file is damaged: ${what}.`);
}

// Anyone can write a link, so each field is checked. One that is missing has its default.
type Reader<T> = (value: unknown) => T;
const wrong = (kind: string) => damaged(`something in it should be ${kind}`);
const text: Reader<string> = (value = "") => (typeof value === "string" ? value : wrong("text"));
const count: Reader<number> = (value = 0) =>
  Number.isSafeInteger(value) && Number(value) >= 0 ? Number(value) : wrong("a whole number");
const fields: Reader<Record<string, unknown>> = (value = {}) =>
  value && typeof value === "object" && !Array.isArray(value) ? { ...value } : wrong("an object");
const optional = <T>(value: unknown, read: Reader<T>) =>
  value === null || value === undefined ? null : read(value);
const list = <T>(value: unknown = [], read: Reader<T>) =>
  Array.isArray(value) ? value.map((item) => read(item)) : wrong("a list");
const texts: Reader<Record<string, string>> = (value) =>
  Object.fromEntries(Object.entries(fields(value)).map(([key, item]) => [key, text(item)]));

const options: Reader<Options> = (value) => {
  const { preset, settings, defines, args, jitter } = fields(value);
  return {
    preset: optional(preset, text) ?? "default",
    settings: texts(settings),
    defines: list(defines, text),
    args: list(args, text),
    jitter: optional(jitter, text),
  };
};

const breakpoint: Reader<Breakpoint> = (value) => {
  const { file, line, addr } = fields(value);
  return addr === undefined ? { file: text(file), line: count(line) } : { addr: count(addr) };
};

const playground: Reader<PlaygroundChoices> = (value) => {
  const { protocols, caches, moves } = fields(value);
  return {
    protocols: list(protocols, text).slice(0, 2),
    caches: count(caches),
    moves: text(moves),
  };
};

export function parse(json: string): Shared {
  if (json.length > LARGEST_CONTENT) damaged("it holds more than 4 MiB");
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch {
    damaged("it may have been cut short");
  }
  const all = fields(value);
  if (count(all.format) > FORMAT) throw new Error("This link or file needs a newer simsoc.");
  return {
    format: count(all.format) || damaged("it has no format"),
    sources: list(all.sources, text),
    texts: texts(all.texts),
    binaries: texts(all.binaries),
    unedited: list(all.unedited, text),
    options: options(all.options),
    schedule: optional(all.schedule, (file) => ({
      name: text(fields(file).name),
      text: text(fields(file).text),
    })),
    lab: optional(all.lab, text),
    starters: list(all.starters, text),
    // The simulator checks these.
    journal: list(all.journal, fields) as JournalEntry[],
    cycle: count(all.cycle),
    core: count(all.core),
    panel: text(all.panel),
    display: texts(all.display),
    breakpoints: list(all.breakpoints, breakpoint),
    playground: optional(all.playground, playground),
  };
}

/** The value of a fragment's `z`. */
export function pack(shared: Shared): string {
  const packed = toBase64(deflateSync(strToU8(JSON.stringify(shared)), { level: 9 }));
  return packed.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export function unpack(packed: string): Shared {
  let bytes: Uint8Array;
  try {
    const deflated = strToU8(atob(packed.replaceAll("-", "+").replaceAll("_", "/")), true);
    bytes = inflateSync(deflated, { out: new Uint8Array(LARGEST_CONTENT + 1) });
  } catch (error) {
    damaged(
      error instanceof RangeError ? "it holds more than 4 MiB" : "it may have been cut short",
    );
  }
  return bytes.length > LARGEST_CONTENT
    ? damaged("it holds more than 4 MiB")
    : parse(strFromU8(bytes));
}
