// Building the program and moving through its run. Jobs take turns, so answers come in order.

import { type Answers, ask, type Details, GONE, Refusal } from "./api";
import { load } from "./documents";
import type { Breakpoint, Move, Panel, View } from "./messages";
import { choose, complain, state, update } from "./state";

const PLAY_PAUSE_MS = 450;
const FRAME_MS = 20;
/** A run that has fallen further behind real time does not catch up. */
const MOST_LAG_MS = 100;

let queue: Promise<unknown> = Promise.resolve();
let presses = Promise.resolve();
/** Raised to call off every move that has been asked for. */
let epoch = 0;
let waitingSteps = 0;
let changes = 0;
let buildTimer: ReturnType<typeof setTimeout> | undefined;
/** What to go on with once the program has its input. */
let afterInput: (() => void) | undefined;

function enqueue(job: () => Promise<unknown>): Promise<unknown> {
  const guarded = () => job().catch((error) => (pause(), complain(error)));
  update({ jobs: state.jobs + 1 });
  return (queue = queue.then(guarded).then(() => update({ jobs: state.jobs - 1 })));
}

function look() {
  const { core, memoryAt, chosenLine, choices } = state;
  return { core, panel: choices.panel, at: memoryAt, line: chosenLine, display: choices.display };
}

/** Asks about the run, making it again if the server has let it go. */
export async function askRun<K extends "look" | "move" | "type" | "press" | "report">(
  what: K,
  details: Omit<Details<K>, "run">,
): Promise<Answers[K]> {
  try {
    return await ask(what, { run: state.build?.run, ...details } as Details<K>);
  } catch (error) {
    if (error instanceof Refusal && error.status === GONE) rebuild();
    throw error;
  }
}

async function build(): Promise<void> {
  clearTimeout(buildTimer);
  if (!state.isOutdated) return;
  const seen = changes;
  const { sources, preset, settings, defines, schedule } = state.choices;
  await Promise.all(sources.map((name) => load(name).catch(complain)));
  const docs = [...state.docs.values()].filter((doc) => doc.editable);
  const texts = Object.fromEntries(docs.map((doc) => [doc.name, doc.text]));
  const project = { sources, texts, preset, settings, defines, schedule };
  const built = await ask("build", { project, replaces: state.build?.run ?? null });
  const hasDrafts = (await Promise.all(built.files.map(load))).includes(true);
  state.build = built;
  if (hasDrafts || seen !== changes) return build();

  if (built.program?.draws && !state.program?.draws) choose({ panel: "display" });
  const view = built.run && (await askRun("look", { look: look() }));
  if (view) Object.assign(state, { view, program: built.program, core: view.core });
  if (built.program && !built.program.schedule && state.choices.unit === "schedule") {
    choose({ unit: "instruction" });
  }
  update({
    isOutdated: seen !== changes,
    settings: built.settings ?? state.settings,
    shown: [...sources, ...built.files].includes(state.shown) ? state.shown : (sources[0] ?? ""),
    previous: undefined,
    why: null,
  });
}

/** Starts again from cycle 0 with the present text and settings. */
export function rebuild(delay = 0): void {
  pause();
  [changes, afterInput] = [changes + 1, undefined];
  clearTimeout(buildTimer);
  buildTimer = setTimeout(() => enqueue(build), delay);
  update({ isOutdated: true });
}

export function canRun(): boolean {
  return state.isOutdated || Boolean(state.build?.run);
}

/** Changes what is looked at, without moving. */
export function inspect(change: Partial<typeof state> = {}): void {
  update(change);
  if (state.activity === "running") return;
  enqueue(async () => {
    if (state.isOutdated || !state.build?.run) return;
    update({ view: await askRun("look", { look: look() }) });
  });
}

export function selectCore(core: number): void {
  inspect({ core, previous: undefined });
  follow();
}

export function showPanel(panel: Panel): void {
  choose({ panel });
  inspect();
}

/** Brings the chosen core's line into the editor. */
function follow(mayChangeFile = true): void {
  const place = state.view?.cores[state.core]?.place;
  if (!place || !state.docs.has(place.file)) return;
  if (mayChangeFile || place.file === state.shown)
    update({ shown: place.file, reveal: { ...place } });
}

/** Each call waits for the next frame, and gives the simulated time for it, if there is a limit. */
function frames(): () => Promise<number | null> {
  let last = performance.now() - FRAME_MS;
  return async () => {
    const { panel, slowdown } = state.choices;
    if (!slowdown || !(panel === "display" || state.view?.console.polling)) return null;
    await new Promise((resolve) => setTimeout(resolve, last + FRAME_MS - performance.now()));
    const elapsed = Math.min(performance.now() - last, MOST_LAG_MS);
    last = performance.now();
    return Math.round((1000 * elapsed) / slowdown);
  };
}

/** Repeats a move until it has arrived, or is called off. */
async function travel(next: () => Move, started: number, again: () => void): Promise<void> {
  await build();
  if (!state.build?.run || started !== epoch) return;
  const [move, previous] = [next(), state.view];
  const nextFrame = frames();
  for (let arrived = false; !arrived && started === epoch;) {
    const by = move.unit === "run" ? next() : move;
    if (by.unit === "run" && !by.back) by.microseconds = await nextFrame();
    const asked = look();
    const moved = await askRun("move", { by, look: asked });
    const { view, why } = moved;
    const mover = move.unit.startsWith("schedule") ? movingCore(view) : undefined;
    const core = view.end?.core ?? (state.core === asked.core ? view.core : state.core);
    arrived = moved.arrived;
    afterInput = view.console.waiting ? again : undefined;
    const activity = !arrived && state.activity === "stepping" ? "running" : state.activity;
    update({ view, previous, why, core: mover ?? core, activity });
  }
  if (state.view?.core !== state.core || !hasPanel(state.view)) {
    update({ view: await askRun("look", { look: look() }), previous: undefined });
  }
  // Whoever steps by the bus or by the clock is not following one core.
  const isOfACore = move.unit === "instruction" || move.unit.startsWith("schedule");
  follow(isOfACore || state.why !== null || typeof state.view?.end?.core === "number");
}

function hasPanel(view: View): boolean {
  const { panel } = state.choices;
  return panel === "machine" || view[panel === "bus" ? "log" : panel] !== null;
}

/** The core of the schedule's move that has just been made. */
function movingCore({ move }: View): number | undefined {
  return move === null ? undefined : state.program?.schedule?.[move - 1]?.core;
}

function go(next: () => Move, activity: "stepping" | "running"): void {
  if (state.activity === "running" || state.activity === "playing") pause();
  // A key that is held down must not store up steps.
  if (waitingSteps > 8) return;
  const started = epoch;
  waitingSteps++;
  update({ activity, notice: null });
  enqueue(() => travel(next, started, () => go(next, activity))).then(() => {
    if (--waitingSteps === 0 && state.activity !== "playing") update({ activity: "paused" });
  });
}

function stepMove(back: boolean): Move {
  const { unit } = state.choices;
  const { cycle = 0, move = null } = state.view ?? {};
  const moves = state.program?.schedule?.length ?? 0;
  if (unit === "cycle") return { unit, to: Math.max(0, cycle + (back ? -1 : 1)) };
  if (unit !== "schedule") return { unit, back };
  if (back) return { unit: "schedule_back" };
  return move === null || move >= moves ? { unit: "instruction", back } : { unit, to: move + 1 };
}

export function step(back = false): void {
  go(() => stepMove(back), "stepping");
}

export function run(back = false): void {
  const next = (): Move => {
    const { breakpoints, watches } = state.choices;
    return { unit: "run", back, breakpoints, watches, microseconds: null };
  };
  go(next, "running");
}

export function jump(to: number): void {
  go(() => ({ unit: "cycle", to }), "stepping");
}

/** Steps on by itself, slowly enough to follow. */
export async function play(): Promise<void> {
  pause();
  const started = epoch;
  update({ activity: "playing", notice: null });
  while (started === epoch) {
    await enqueue(() => travel(() => stepMove(false), started, play));
    const isOver = !canRun() || state.view?.end || state.view?.console.waiting;
    if (isOver && started === epoch) pause();
    await new Promise((resolve) => setTimeout(resolve, PLAY_PAUSE_MS));
  }
}

export function isMoving(): boolean {
  return state.activity === "running" || state.activity === "playing";
}

export function pause(): void {
  epoch++;
  update({ activity: "paused" });
}

export function runOrPause(): void {
  if (isMoving()) pause();
  else run();
}

/** Null ends the input. */
export function typeIn(text: string | null): void {
  const then = afterInput;
  enqueue(() => askRun("type", { text }).then(then));
}

/** Keys keep their order, but do not wait for a run that is under way. */
export function press(key: number, held: boolean): void {
  if (state.isOutdated || !state.build?.run) return;
  const send = async () => {
    await askRun("press", { key, held });
    const then = afterInput;
    afterInput = undefined;
    then?.();
  };
  presses = presses.then(send).catch(complain);
}

/** Stops the run, and gives `job` its turn. */
export function whenStill(job: () => Promise<void>): void {
  pause();
  enqueue(() => build().then(job));
}

export function toggleBreakpoint(breakpoint: Breakpoint): void {
  const all = state.choices.breakpoints;
  const others = all.filter((other) => JSON.stringify(other) !== JSON.stringify(breakpoint));
  choose({ breakpoints: others.length < all.length ? others : [...all, breakpoint] });
}

/** Goes round from no watch to writes, to reads and writes, and back. */
export function cycleWatch(at: string): void {
  const { watches } = state.choices;
  const present = watches.find((watch) => watch.at === at);
  const others = watches.filter((watch) => watch !== present);
  choose({ watches: present?.reads ? others : [...others, { at, reads: present !== undefined }] });
}

/** No value goes back to that of the preset or the command line. */
export function setSetting(key: string, value: string): void {
  const others = Object.entries(state.choices.settings).filter(([other]) => other !== key);
  const settings = Object.fromEntries(value === "" ? others : [...others, [key, value]]);
  choose({ settings, hasCores: state.choices.hasCores || key === "cores" });
  rebuild();
}
