// The user's own files: opening, dropping, naming and removing them.

import { unzipSync } from "fflate";

import { rebuild } from "./control";
import {
  addDoc,
  browserKey,
  inBrowser,
  isTable,
  refresh,
  setText,
  toBase64,
  unusedName,
} from "./documents";
import * as drafts from "./drafts";
import { openFirstProgram, openLab, openProgram } from "./programs";
import { openShared, parseShared } from "./sharing/open";
import { attempt, choose, complain, type Doc, state, update } from "./state";

const LARGEST_FILE = 4 << 20;
const MOST_FILES = 500;
/** The settings that a schedule brings. */
const BROUGHT = ["cores", "seed", "core.memory_model", "l1d.line"];

/** A file, with its path in the folder or the zip that it came in. */
export type Incoming = [path: string, file: Blob];
type Read = { path: string; text: string; binary: boolean };

function decode(bytes: Uint8Array): string {
  const marks: Record<string, string> = { "255 254": "utf-16le", "254 255": "utf-16be" };
  const utf = marks[`${bytes[0]} ${bytes[1]}`] ?? "utf-8";
  try {
    return new TextDecoder(utf, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("latin1").decode(bytes);
  }
}

const isHidden = (path: string) => /(^|\/)(\.|__MACOSX)/.test(path);

function checkSize(path: string, size: number, count: number): void {
  if (count > MOST_FILES) throw new Error(`At most ${MOST_FILES} files can be opened at once.`);
  if (size > LARGEST_FILE) {
    throw new Error(`${path} is larger than 4 MiB. Open it with \`simsoc ui ${path}\`.`);
  }
}

function unzip(path: string, bytes: Uint8Array): [string, Uint8Array][] {
  let count = 0;
  const filter = ({ name, originalSize }: { name: string; originalSize: number }) => {
    const isWanted = !name.endsWith("/") && !isHidden(name);
    if (isWanted) checkSize(name, originalSize, ++count);
    return isWanted;
  };
  const members = Object.entries(unzipSync(bytes, { filter }));
  // A lab is known by its folder.
  const folder = members.some(([name]) => name === "lab.toml") ? `${path.slice(0, -4)}/` : "";
  return members.map(([name, member]) => [folder + name, member]);
}

async function readAll(files: Incoming[]): Promise<Read[]> {
  const all: [string, Uint8Array][] = [];
  for (const [path, file] of files.filter(([path]) => !isHidden(path))) {
    checkSize(path, file.size, all.length + 1);
    const bytes = new Uint8Array(await file.arrayBuffer());
    all.push(...(/\.zip$/i.test(path) ? unzip(path, bytes) : [[path, bytes] as (typeof all)[0]]));
  }
  return all.map(([path, bytes]) => {
    const text = decode(bytes).replace(/\r\n?/g, "\n");
    const binary = text.includes("\0");
    return { path, text: binary ? toBase64(bytes) : text, binary };
  });
}

/** A folder gets another name if that of its files would hide other texts. */
function addAll(files: Read[]): Read[] {
  const top = ({ path }: Read) => (path.includes("/") ? path.split("/")[0] : undefined);
  const hides = (path: string, text: string) => (state.docs.get(path)?.text ?? text) !== text;
  const folders = new Map<string | undefined, string>();
  for (const folder of new Set(files.flatMap((file) => top(file) ?? []))) {
    const inside = files.filter((file) => top(file) === folder);
    const clashes = (name: string) =>
      inside.some(({ path, text }) => hides(name + path.slice(folder.length), text));
    let name = folder;
    for (let n = 2; clashes(name); n++) name = `${folder}-${n}`;
    folders.set(folder, name);
  }
  return files.map((file) => {
    const folder = top(file);
    const wanted = folder ? folders.get(folder) + file.path.slice(folder.length) : file.path;
    return { ...file, path: addDoc(wanted, file.text, file.binary) };
  });
}

/** The files that make one program: an ELF file, or the sources that no other includes. */
function programIn(files: Read[], isFolder: boolean): string[] {
  const elf = files.find(({ text, binary }) => binary && text.startsWith("f0VMR"));
  const isIncluded = ({ path }: Read) =>
    files.some(({ text }) => text.includes(`${path.split("/").at(-1)}"`));
  const isSource = ({ path, binary }: Read) =>
    !binary && (isFolder ? /\.(s|asm)$/i.test(path) : !/\.(inc|h|c|toml|md)$/i.test(path));
  const sources = files.filter(
    (file) => isSource(file) && (files.length === 1 || !isIncluded(file)),
  );
  const mains = sources.filter(({ text }) => /^\s*main\s*:/m.test(text));
  const chosen =
    elf && sources.length === 0 ? [elf] : mains.length > 1 ? mains.slice(0, 1) : sources;
  return chosen.map(({ path }) => path);
}

function useToml({ path, text }: Read): void {
  const { options } = state.choices;
  const settings = { ...options.settings, protocol: path };
  choose({
    options: isTable({ name: path, text })
      ? { ...options, settings }
      : { ...options, preset: path, settings: {} },
  });
}

function follow({ path, text }: Read): void {
  const { options } = state.choices;
  const kept = Object.entries(options.settings).filter(([key]) => !BROUGHT.includes(key));
  const own = { ...options, settings: Object.fromEntries(kept), defines: [] };
  choose({ schedule: { file: { name: path, text }, options: own }, unit: "schedule" });
}

/** Takes a lab, a program with its includes, a table, a config, a schedule, or a shared file. */
export async function openFiles(incoming: Incoming[]): Promise<void> {
  const read = await readAll(incoming);
  const shared = read.find(({ path }) => path.endsWith(".simsoc"));
  if (shared) return openShared(parseShared(shared.text));
  const isSchedule = ({ text }: Read) => /^\s*\{\s*"schedule"/.test(text);
  const isFolder = read.some(({ path }) => path.includes("/"));
  const schedule = read.find(
    (file) => !isFolder && (isSchedule(file) || /\.json$/.test(file.path)),
  );
  const files = addAll(read.filter((file) => file !== schedule));
  const manifest = files.find(({ path }) => path.endsWith("/lab.toml"));
  if (manifest) return openLab(manifest.path.slice(0, -"/lab.toml".length));

  const sources = programIn(files, isFolder);
  const extras = files.filter(({ binary }) => !binary).map(({ path }) => path);
  if (sources.length > 0) openProgram(sources, undefined, extras);
  else if (extras.length > 0) choose({ extras: [...state.choices.extras, ...extras] });
  else if (!schedule) complain("There is no source, ELF file, table or schedule in that.");
  if (sources.length === 0 && extras[0]) update({ shown: extras[0] });
  if (!isFolder) files.filter(({ path }) => path.endsWith(".toml")).forEach(useToml);
  if (schedule) follow(schedule);
  rebuild();
}

async function within(entry: FileSystemEntry, found: Incoming[]): Promise<void> {
  if (isHidden(entry.name) || found.length > MOST_FILES) return;
  if (entry.isFile) {
    const file = await new Promise<File>((...ends) => (entry as FileSystemFileEntry).file(...ends));
    return void found.push([entry.fullPath.slice(1), file]);
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const batch = () => new Promise<FileSystemEntry[]>((...ends) => reader.readEntries(...ends));
  for (let entries = await batch(); entries.length > 0; entries = await batch()) {
    for (const inner of entries) await within(inner, found);
  }
}

async function openDropped({ items, files }: DataTransfer): Promise<void> {
  const loose = [...files].map((file): Incoming => [file.name, file]);
  const entries = [...items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (!entries.some((entry) => entry.isDirectory)) return openFiles(loose);
  const found: Incoming[] = [];
  for (const entry of entries) await within(entry, found);
  return openFiles(found);
}

export function listenForDrops(): void {
  const hear = (event: DragEvent) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.type === "drop") attempt(openDropped(event.dataTransfer));
  };
  addEventListener("dragover", hear, { capture: true });
  addEventListener("drop", hear, { capture: true });
}

/** A further source of the program. */
export function addFile(): void {
  const name = addDoc(unusedName("part.s"), "        .text\n");
  choose({ sources: [...state.choices.sources, name] });
  update({ shown: name });
  rebuild();
}

/** A source that becomes an `.inc` file is left for another to include. */
export function rename(doc: Doc, name: string): void {
  if (name === "" || name === doc.name) return;
  if (name.includes(":") || unusedName(name) !== name) {
    return complain(`\`${name}\` is taken, or is no name for a file.`);
  }
  const renamed = { ...inBrowser(name, doc.text), saved: doc.saved };
  state.docs.set(name, renamed);
  setText(renamed, doc.text);
  state.docs.delete(doc.name);
  drafts.drop(doc.key);
  const { sources, extras, options, breakpoints } = state.choices;
  const swap = (old: string) => (old === doc.name ? name : old);
  const settings = Object.entries(options.settings).map(([key, value]) => [key, swap(value)]);
  choose({
    sources: sources.map(swap).filter((source, at) => at === 0 || !source.endsWith(".inc")),
    extras: [...extras, name],
    options: { ...options, settings: Object.fromEntries(settings) },
    breakpoints: breakpoints.map((at) => ("file" in at ? { ...at, file: swap(at.file) } : at)),
  });
  update({ shown: name });
  rebuild();
}

/** Goes back to the text on disk or in the bundle. Undo brings the edits back. */
export async function discardEdits(doc: Doc): Promise<void> {
  setText(doc, doc.saved);
  await refresh(doc).catch(complain);
  rebuild();
}

export function forget(doc: Doc): void {
  if (!confirm(`Remove ${doc.name} from this browser? Only a copy that you saved will remain.`))
    return;
  drafts.drop(browserKey(doc.name));
  state.docs.delete(doc.name);
  const sources = state.choices.sources.filter((name) => name !== doc.name);
  if (sources.length === 0) return openFirstProgram();
  choose({ sources });
  rebuild();
}

/** Notices changes that were made elsewhere: in another editor, or in another tab. */
export function watchOutside(): void {
  const look = async (matters: (doc: Doc) => boolean) => {
    const changed = await Promise.all([...state.docs.values()].filter(matters).map(refresh));
    if (changed.includes(true)) rebuild({ goesOn: true });
  };
  addEventListener("focus", () => look((doc) => doc.home === "disk").catch(complain));
  drafts.onChange((key) => look((doc) => doc.key === key).catch(complain));
  addEventListener("beforeunload", (event) => drafts.isUnsafe && event.preventDefault());
}
