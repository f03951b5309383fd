// Small pieces that several views share.

import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

import { hex } from "../report/format";
import type { LineState, Place } from "./messages";
import { baseName, isTable } from "./documents";
import { openDocs } from "./project";
import { state, update } from "./state";

/** A word in decimal, unless it is so large that it is more likely an address. */
export function word(value: number): string {
  const signed = value | 0;
  return state.choices.hex || Math.abs(signed) >= 0x3f0000 ? hex(value) : String(signed);
}

/** These stalls let earlier instructions go on. Any other freezes the whole pipeline. */
export const HAZARDS = ["load_use", "multiply", "divide", "floating_point"];
export const BUBBLES = [...HAZARDS, "branch", "pipeline_fill"];

export function stallName(cause: string): string {
  return cause === "load_use" ? "load-use" : cause.replaceAll("_", " ");
}

export function classes(...names: (string | false | null | undefined)[]): string {
  return names.filter(Boolean).join(" ");
}

export function coreColour(core: number): string {
  return `--core:var(--core${core % 8})`;
}

export function CoreChip({ core, title }: { core: number; title?: string }) {
  const isTask = core === state.view?.cores.length && !state.choices.isInPlayground;
  return (
    <span
      class="chip"
      style={coreColour(core)}
      title={title ?? (isTask ? "the hardware task" : `core ${core}`)}
    >
      {isTask ? "HW" : core}
    </span>
  );
}

const STATE_KINDS: Record<string, string> = {
  M: "modified",
  O: "owned",
  E: "exclusive",
  S: "shared",
  F: "forward",
};

export function namedKind(name: string): string {
  return (Object.hasOwn(STATE_KINDS, name) && STATE_KINDS[name]) || "";
}

/** A state's colour is the same in every protocol: it goes by its name, or else by what it allows. */
export function stateKind(held: LineState | undefined, index: number): string {
  if (!held || index === 0) return "invalid";
  const { name, dirty, exclusive, transient } = held;
  if (transient) return "transient";
  if (namedKind(name)) return namedKind(name);
  return dirty ? (exclusive ? "modified" : "owned") : exclusive ? "exclusive" : "shared";
}

export function StateName({ states, index }: { states?: LineState[]; index: number }) {
  const held = states?.[index];
  return (
    <b class={`state ${stateKind(held, index)}`} title={held?.description}>
      {held?.name ?? "?"}
    </b>
  );
}

/** A state of the run's protocol. */
export function StateBadge({ index }: { index: number }) {
  return <StateName states={state.program?.states} index={index} />;
}

/** The bundled protocols, and the tables among the open files. */
export function protocolNames(): string[] {
  const bundled = state.start?.keys.find(({ key }) => key === "protocol")?.choices ?? [];
  const tables = [...state.docs.values()]
    .filter(isTable)
    .filter(({ name }) => !/(^|\/)private\//.test(name));
  return [...new Set([...bundled, ...tables.map(({ name }) => name)])];
}

export function words(text: string): string[] {
  return text.split(/\s+/).filter((word) => word && word !== "-D");
}

/** With what stands in backticks as code. */
export function Sentence({ text }: { text: string }) {
  return <>{text.split("`").map((part, index) => (index % 2 ? <code>{part}</code> : part))}</>;
}

export function SourceLink({ place }: { place: Place & { column?: number } }) {
  const show = () => update({ shown: place.file, reveal: { ...place, focus: true } });
  return (
    <button class="link" onClick={show} disabled={!state.docs.has(place.file)}>
      {baseName(place.file)}:{place.line}
    </button>
  );
}

/** The simulator's messages, in which each `file:line` of an open file is a link. */
export function Findings({ text }: { text: string }) {
  const parts = text.split(/([^\s`'"(]{1,200}\.\w{1,4}:\d+)/).map((part, index) => {
    const [, file = "", line] = (index % 2 && /^(.*):(\d+)$/.exec(part)) || [];
    const namesake = openDocs().find(({ name }) => baseName(name) === baseName(file));
    const doc =
      namesake?.name === state.lab?.answer ? namesake : (state.docs.get(file) ?? namesake);
    return doc && line ? <SourceLink place={{ file: doc.name, line: Number(line) }} /> : part;
  });
  return <>{parts}</>;
}

interface TabsProps {
  label: string;
  tabs: { id: string; title?: string; content: ComponentChildren }[];
  chosen: string;
  choose: (id: string) => void;
}

export function Tabs({ label, tabs, chosen, choose }: TabsProps) {
  const list = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const tab = list.current?.querySelector<HTMLElement>("[aria-selected=true]");
    if (tab && list.current)
      list.current.scrollLeft = tab.offsetLeft + tab.offsetWidth - list.current.clientWidth;
  }, [chosen]);
  const move = (event: KeyboardEvent, from: number) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const to = (from + (by ?? 0) + tabs.length) % tabs.length;
    if (!by || !tabs[to]) return;
    event.preventDefault();
    choose(tabs[to].id);
    ((event.target as HTMLElement).parentElement?.children[to] as HTMLElement).focus();
  };
  return (
    <div ref={list} class="tabs" role="tablist" aria-label={label}>
      {tabs.map(({ id, title, content }, index) => (
        <button
          key={id}
          role="tab"
          title={title}
          aria-selected={id === chosen}
          tabIndex={id === chosen ? 0 : -1}
          onClick={() => choose(id)}
          onKeyDown={(event) => move(event, index)}
        >
          {content}
        </button>
      ))}
    </div>
  );
}

interface FieldProps {
  label: string;
  value: string;
  commit: (text: string) => void;
  placeholder?: string;
  id?: string;
  isWrong?: boolean;
}

/** A text box that keeps what is being typed while the page redraws, until Enter or leaving it. */
export function Field({ label, value, commit, placeholder, id, isWrong }: FieldProps) {
  const [typed, setTyped] = useState<string | null>(null);
  const finish = (input: HTMLInputElement) => {
    setTyped(null);
    commit(input.value.trim());
  };
  return (
    <input
      id={id}
      aria-label={label}
      aria-invalid={isWrong}
      placeholder={placeholder}
      spellcheck={false}
      autocomplete="off"
      value={typed ?? value}
      onFocus={(event) => event.currentTarget.select()}
      onInput={(event) => setTyped(event.currentTarget.value)}
      onBlur={(event) => typed !== null && finish(event.currentTarget)}
      onKeyDown={(event) => {
        if (event.key === "Enter") finish(event.currentTarget);
        if (event.key === "Escape") setTyped(null);
      }}
    />
  );
}

export function useSize() {
  const ref = useRef<HTMLDivElement>(null);
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const element = ref.current;
    if (!element) return;
    const measure = () => setSize({ width: element.clientWidth, height: element.clientHeight });
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    measure();
    return () => observer.disconnect();
  }, []);
  return [ref, size] as const;
}

const ICONS = {
  run: "M4 2.5v11l9.5-5.5z",
  pause: "M3.5 2.5h3.2v11H3.5zM9.3 2.5h3.2v11H9.3z",
  step: "M3 3v10l7.5-5zM11 3h2v10h-2z",
  back: "M13 3v10L5.5 8zM3 3h2v10H3z",
  rewind: "M8 3.5v9L1.5 8zM14.5 3.5v9L8 8z",
  restart: "M8 2a6 6 0 1 1-5.8 7.5h2.1A4 4 0 1 0 5.3 5.1L7 7H2V2l1.8 1.7A6 6 0 0 1 8 2z",
};

export function Icon({ name }: { name: keyof typeof ICONS }) {
  return (
    <svg viewBox="0 0 16 16" width="14" height="14" aria-hidden="true">
      <path d={ICONS[name]} fill="currentColor" />
    </svg>
  );
}
