// Building the program and moving through its run. Jobs take turns, so answers come in order.

import { type Answers, ask, type Details } from "./api";
import { load } from "./documents";
import type { Breakpoint, Build, JournalEntry, Options, Order, Panel } from "./messages";
import type { ScheduleFile, Target, View } from "./messages";
import { openDocs, panelsOnShow, project } from "./project";
import { speed } from "./speeds";
import { choose, complain, state, update } from "./state";
import { CRASHED, GONE, Refusal } from "./transport/transport";
import { units } from "./units";

type Move = Order extends infer Each
  ? Each extends Order
    ? Omit<Each, "breakpoints" | "watches">
    : never
  : never;

const TYPING_PAUSE_MS = 350;
const FRAME_MS = 20;
/** A run that has fallen further behind real time does not catch up. */
const MOST_LAG_MS = 100;

let queue: Promise<unknown> = Promise.resolve();
let presses = Promise.resolve();
/** Raised to call off every move that has been asked for. */
let epoch = 0;
let waitingSteps = 0;
let changes = 0;
/** The latest run that was built, and whether the next build must leave it. */
let lastRun: number | null = null;
let mustRestart = true;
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
  return { core, ...panelsOnShow(), at: memoryAt, line: chosenLine, display: choices.display };
}

/** Asks about the run, making it again if the simulator has lost it. */
export async function askRun<K extends "look" | "move" | "act" | "journal" | "report">(
  what: K,
  details: Omit<Details<K>, "run">,
): Promise<Answers[K]> {
  try {
    return await ask(what, { run: state.build?.run, ...details } as Details<K>);
  } catch (error) {
    // Looking is part of building, so a crash there would come round again and again.
    const status = error instanceof Refusal && error.status;
    if (status === GONE || (status === CRASHED && what !== "look")) rebuild();
    throw error;
  }
}

/** A source that brings the simulator down is an error like any other. */
function crashedBuild(error: unknown): Build {
  if (!(error instanceof Refusal && error.status === CRASHED)) throw error;
  const nothing = { culprit: null, settings: null, run: null, went_on: false, program: null };
  return { ...nothing, diagnostics: [], files: [], error: error.message };
}

async function build(): Promise<void> {
  clearTimeout(buildTimer);
  if (!state.isOutdated) return;
  const seen = changes;
  await Promise.all(state.choices.sources.map((name) => load(name).catch(complain)));
  const request = { project: project(), replaces: lastRun, goes_on: !mustRestart };
  const built = await ask("build", request).catch(crashedBuild);
  const hasDrafts = (await Promise.all(built.files.map(load))).includes(true);
  [state.build, lastRun] = [built, built.run ?? lastRun];
  if (hasDrafts || seen !== changes) return build();
  if (built.program) await showBuilt(built.program, built.went_on);
  mustRestart &&= !built.run || seen !== changes;
  const docs = openDocs();
  update({
    isOutdated: seen !== changes,
    settings: built.settings ?? state.settings,
    shown: (docs.find(({ name }) => name === state.shown) ?? docs[0])?.name ?? "",
    previous: undefined,
    why: null,
  });
}

async function showBuilt(program: NonNullable<Build["program"]>, wentOn: boolean): Promise<void> {
  const startsToDraw = program.draws && !state.program?.draws;
  if (!wentOn) afterInput = undefined;
  let view = await askRun("look", { look: look() });
  // The messages at the end of a run quote its source, which has changed.
  const by = { unit: "cycle" as const, to: view.cycle, breakpoints: [], watches: [] };
  const started = epoch;
  for (let arrived = !(wentOn && view.end); !arrived && started === epoch;) {
    ({ arrived, view } = await askRun("move", { by, look: look() }));
  }
  Object.assign(state, { view, program, core: view.core });
  if (!units().includes(state.choices.unit)) choose({ unit: "instruction" });
  if (startsToDraw) choose({ panel: "display" });
  if (!hasPanel(view)) state.view = await askRun("look", { look: look() });
}

/** Starts again from cycle 0, unless the run `goesOn` and its code turns out to be the same. */
export function rebuild({ goesOn = false, isTyping = false } = {}): void {
  pause();
  changes++;
  mustRestart ||= !goesOn;
  clearTimeout(buildTimer);
  buildTimer = setTimeout(() => enqueue(build), isTyping ? TYPING_PAUSE_MS : 0);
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
  const { end, cores } = state.view ?? {};
  const place = (end?.core === state.core && end.place) || cores?.[state.core]?.place;
  if (!place || !state.docs.has(place.file)) return;
  if (mayChangeFile || place.file === state.shown)
    update({ shown: place.file, reveal: { ...place } });
}

/** Each call waits for the next frame, and gives the simulated time for it, if there is a limit. */
function frames(): () => Promise<number | null> {
  let last = performance.now() - FRAME_MS;
  return async () => {
    const { slowdown } = speed();
    if (!slowdown) return null;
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
    const { breakpoints, watches } = state.choices;
    const by = { ...move, breakpoints, watches };
    if (by.unit === "run" && !by.back) by.microseconds = await nextFrame();
    const asked = look();
    const moved = await askRun("move", { by, look: asked });
    const { view, why } = moved;
    const mover = move.unit.startsWith("schedule") && !view.end ? movingCore(view) : undefined;
    const core = view.end?.core ?? (state.core === asked.core ? view.core : state.core);
    arrived = moved.arrived;
    afterInput = view.console.waiting ? again : undefined;
    const activity = !arrived && state.activity === "stepping" ? "running" : state.activity;
    update({ view, previous, why, core: mover ?? core, activity });
  }
  if (state.view?.core !== state.core || !hasPanel(state.view) || !state.view.stack) {
    update({ view: await askRun("look", { look: look() }), previous: undefined });
  }
  // Whoever steps by the bus or by the clock is not following one core.
  const isOfACore = !["cycle", "transaction", "invalidation", "message", "run"].includes(move.unit);
  follow(isOfACore || state.why !== null || typeof state.view?.end?.core === "number");
}

function hasPanel(view: View): boolean {
  const isThere = (panel: Panel | null) =>
    !panel || panel === "machine" || view[panel === "bus" ? "log" : panel] !== null;
  return Object.values(panelsOnShow()).every(isThere);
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
  if (activity === "stepping" && state.choices.tool) choose({ tool: null });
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

export const stepOver = () => go(() => ({ unit: "over" }), "stepping");
export const stepOut = () => go(() => ({ unit: "out" }), "stepping");

export function run(back = false): void {
  go(() => ({ unit: "run", back, microseconds: null }), "running");
}

/** Takes a new run to a cycle, doing on the way what its user did. */
export function replay(journal: JournalEntry[], to: number, core: number): void {
  const move = (): Move => {
    state.core = core < (state.view?.cores.length ?? 0) ? core : 0;
    return { unit: "replay", journal, to };
  };
  go(move, "running");
}

export function jump(to: number): void {
  go(() => ({ unit: "cycle", to }), "stepping");
}

/** Steps on by itself, slowly enough to follow. */
async function play(): Promise<void> {
  pause();
  const started = epoch;
  update({ activity: "playing", notice: null });
  while (started === epoch) {
    await enqueue(() => travel(() => stepMove(false), started, play));
    const isOver = !canRun() || state.view?.end || state.view?.console.waiting || state.why;
    if (isOver && started === epoch) pause();
    await new Promise((resolve) => setTimeout(resolve, 1000 / (speed().steps ?? 1)));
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
  else if (speed().steps) play();
  else run();
}

/** A run that is under way goes on at the new speed. */
export function setSpeed(speed: string): void {
  choose({ speed });
  if (!isMoving()) return;
  pause();
  whenOver(async () => void setTimeout(runOrPause));
}

/** Null ends the input. */
export function typeIn(text: string | null): void {
  const then = afterInput;
  enqueue(() => askRun("act", { action: { kind: "type", text } }).then(then));
}

/** Keys keep their order, but do not wait for a run that is under way. */
export function press(key: number, held: boolean): void {
  if (state.isOutdated || !state.build?.run) return;
  const send = async () => {
    await askRun("act", { action: { kind: "press", key, held } });
    const then = afterInput;
    afterInput = undefined;
    then?.();
  };
  presses = presses.then(send).catch(complain);
}

/** Changes a register or a word of the chosen core's, in the present cycle. */
export function edit(target: Target, value: string): void {
  pause();
  whenOver(async () => {
    await askRun("act", { action: { kind: "edit", core: state.core, target, value } });
    update({ previous: state.view, view: await askRun("look", { look: look() }), notice: null });
  });
}

/** Gives `job` its turn once the moves that have been asked for are over. */
export function whenOver(job: () => Promise<void>): void {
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

/** A schedule holds only under the options that it was found with, so it is dropped. */
export function setOptions(change: Partial<Options>): void {
  choose({ options: { ...state.choices.options, ...change }, schedule: null });
  rebuild();
}

/** No value goes back to that of the preset or the command line. */
export function setSetting(key: string, value: string): void {
  const others = Object.entries(state.choices.options.settings).filter(([other]) => other !== key);
  setOptions({ settings: Object.fromEntries(value === "" ? others : [...others, [key, value]]) });
}

export function followSchedule(file: ScheduleFile, options: Options): void {
  choose({ schedule: { file, options }, unit: "schedule", tool: null });
  rebuild();
}

export const leaveSchedule = () => setOptions({});
