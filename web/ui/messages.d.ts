// Generated from crates/workbench by `SIMSOC_UPDATE=1 cargo test -p simsoc-workbench`.

export type Breakpoint = { file: string, line: number, } | { addr: number, };

export type Build = { diagnostics: Array<Problem>,
/**
 * The files that were read.
 */
files: Array<string>,
/**
 * What is wrong, other than the sources.
 */
error: string | null, settings: { [key in string]: string } | null, run: number | null, program: Program | null, };

export type CachePanel = { lines: Array<CachedLine>, held: number, accesses: number, misses: number, invalidations: number, chosen: Line | null, };

export type CachedLine = { addr: number, name: string, set: number | null, way: number | null, state: number, words: Array<number>, };

export type CodeRow = { addr: number, word: number, text: string, label: string | null, place: Place | null, };

export type ConfigKey = { key: string, choices: Array<string>, help: string | null, };

export type Console = { parts: Array<ConsolePart>, skipped: number, overflowed: boolean, wanted_a_file: boolean, waiting: boolean,
/**
 * The program has looked at the memory-mapped keyboard.
 */
polling: boolean, };

export type ConsolePart = { text: string, typed: boolean, };

export type Core = { pc: number, place: Place | null, next: string | null, halted: boolean, stall: string | null, instructions: number, reservation: string | null, stores: Array<[string, number]>, write_back: string | null, };

export type DataSource = "L2" | "memory" | "device" | number;

export type DisplayPanel = { picture: string, shape: number, used: DisplaySettings, } | { error: string, };

/**
 * As `run`'s options have them. Empty ones are left to the program.
 */
export type DisplaySettings = { base: string, size: string, unit: string, };

export type Ending = { outcome: string,
/**
 * It is stuck for a reason that is no deadlock.
 */
is_endless_return: boolean, status: number, core: number | null, problems: string, };

export type Example = { name: string, file: string, summary: string, cores: number, };

export type Explained = { sentence: string, line: number, changes: Array<StateChange>, cycle: number, done: number, waited: number, core: number, kind: string, name: string, place: Place | null, supplier: DataSource | null, invalidated: Array<number>, updated: Array<number>, };

export type Home = "disk" | "bundled";

export type Instruction = { name: string, syntax: string, meaning: string, };

export type Line = { addr: number,
/**
 * The word that the bus last asked for.
 */
focus: number, names: Array<string>, memory: Array<number>, copies: Array<LineCopy | null>, };

export type LineCopy = { state: number, words: Array<number>, };

export type LineState = { name: string, description: string, dirty: boolean, exclusive: boolean, };

export type Lock = { name: string,
/**
 * A barrier or a semaphore has none.
 */
holders: Array<Party> | null,
/**
 * What a semaphore holds.
 */
units: number | null, waiters: Array<Party>, violations: number, };

export type LockWord = { index: number, label: string | null, value: number, };

/**
 * What the page has on show besides the picture.
 */
export type Look = { core: number, panel: Panel,
/**
 * The place that the memory panel shows; empty for the list of labels.
 */
at: string,
/**
 * A word whose line the cache panel shows in every cache.
 */
line: number | null, display: DisplaySettings, };

export type MemoryPanel = { rows: Array<MemoryRow>,
/**
 * Labels that there was no room for.
 */
left_out: number, error: string | null, };

export type MemoryRow = { addr: number,
/**
 * What names the row in a request.
 */
at: string, name: string | null, size: number, words: Array<number | null> | null, bytes: Array<number | null>, };

export type Move = { "unit": "cycle", to: number, } | { "unit": "instruction", back: boolean, } | { "unit": "transaction", back: boolean, } | { "unit": "invalidation", back: boolean, } | { "unit": "schedule", to: number, } | { "unit": "schedule_back" } | { "unit": "run", back: boolean, breakpoints: Array<Breakpoint>, watches: Array<WatchedPlace>,
/**
 * The most simulated time that this request is to go forwards.
 */
microseconds: number | null, };

export type Moved = { arrived: boolean, why: string | null, view: View, };

export type Panel = "registers" | "memory" | "cache" | "pipeline" | "bus" | "code" | "display" | "machine";

export type Party = { who: string, core: number, };

export type Place = { file: string, line: number, };

export type Problem = { severity: Severity, message: string, remarks: Array<string>, place: Span | null, };

export type Program = { command: string, protocol: string, states: Array<LineState>, directory: boolean,
/**
 * Its comments give settings for the Bitmap Display.
 */
draws: boolean,
/**
 * For each file, the lines that have code.
 */
code_lines: { [key in string]: Array<number> }, schedule: Array<ScheduledMove> | null, };

export type Project = { sources: Array<string>,
/**
 * These stand in for the files of their names.
 */
texts: { [key in string]: string },
/**
 * Takes the place of the command line's machine.
 */
preset: string | null, settings: { [key in string]: string },
/**
 * Each as `NAME=VALUE`.
 */
defines: Array<string>, schedule: ScheduleFile | null, };

export type Registers = { general: Array<number>,
/**
 * The label that each general register points into.
 */
labels: Array<string | null>, special: Array<[string, number]>, floating: Array<number>, };

export type ReportProgress = { done: boolean, cycle: number, };

export type Request = { "do": "start" } | { "do": "read", name: string, } | { "do": "save", name: string, text: string, version: string, } | { "do": "build", project: Project, replaces: number | null, } | { "do": "look", run: number, look: Look, } | { "do": "move", run: number, by: Move, look: Look, } | { "do": "type", run: number, text: string | null, } | { "do": "press", run: number, key: number, held: boolean, } | { "do": "report", run: number, };

export type Saved = { version: string, };

export type ScheduleFile = { name: string, text: string, };

export type ScheduledMove = { core: number, text: string, };

export type Severity = "error" | "warning";

export type Slot = { cycle: number, cycles: number,
/**
 * The instruction, unless it is a stall.
 */
text: string | null, stall: string | null, };

export type Span = { file: string, line: number, column: number, length: number, };

export type Start = { sources: Array<string>, defines: Array<string>, schedule: ScheduleFile | null, has_cores: boolean, examples: Array<Example>, presets: Array<string>, keys: Array<ConfigKey>, instructions: Array<Instruction>, };

export type StateChange = { core: number, from: number, to: number, };

export type StoredFile = { name: string,
/**
 * Tells it from a file of the same name in another folder.
 */
key: string, text: string, version: string, home: Home, binary: boolean, editable: boolean, };

export type Transaction = { cycle: number, done: number, waited: number, core: number, kind: string, name: string, place: Place | null, supplier: DataSource | null, invalidated: Array<number>, updated: Array<number>, };

export type View = { latest: Explained | null, core: number, registers: Registers,
/**
 * This and the next five are there only while their panel is on show.
 */
memory: MemoryPanel | null, cache: CachePanel | null, pipeline: Array<Slot> | null, log: Array<Transaction> | null, code: Array<CodeRow> | null, display: DisplayPanel | null, console: Console, end: Ending | null,
/**
 * The move of the schedule that is under way.
 */
move: number | null, cycle: number, instructions: number, transactions: number, busy_cycles: number, cores: Array<Core>, lines: Array<Line>, queue: Array<Waiter>, under_way: Array<Transaction>, lock_memory: Array<LockWord>, locks: Array<Lock>, };

/**
 * A request for the bus.
 */
export type Waiter = { core: number, name: string, waited: number, };

export type WatchedPlace = { at: string,
/**
 * Writes are always watched.
 */
reads: boolean, };
