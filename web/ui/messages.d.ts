// Generated from crates/workbench by `SIMSOC_UPDATE=1 cargo test -p simsoc-workbench`.

export type Action = { "kind": "type", text: string | null, } | { "kind": "press", key: number, held: boolean, } | { "kind": "clear_input" } | { "kind": "edit" } & Edit;

/**
 * An empty list leaves that axis as the project, or the experiment, has it.
 */
export type Axes = {
/**
 * A bundled one, in place of the project.
 */
experiment: string | null,
/**
 * These are run beside the project's program.
 */
rivals: Array<string>, cores: Array<string>, protocols: Array<string>,
/**
 * Each as `NAME=VALUE,VALUE`.
 */
settings: Array<string>, defines: Array<string>, };

export type Board = { description: string,
/**
 * The caches' table, and then the home's if there is one.
 */
tables: Array<Table>,
/**
 * The start, and then one for each move.
 */
turns: Array<Turn>,
/**
 * The messages so far, as SVG.
 */
chart: string | null, };

export type Breakpoint = { file: string, line: number, } | { addr: number, };

export type Build = { diagnostics: Array<Problem>,
/**
 * The files that were read.
 */
files: Array<string>,
/**
 * What is wrong, other than the sources.
 */
error: string | null,
/**
 * The config key that is to blame for the error, or `-D`.
 */
culprit: string | null, settings: { [key in string]: string } | null, run: number | null,
/**
 * It is the run from before, at the cycle where that stood.
 */
went_on: boolean, program: Program | null, };

export type CachePanel = { lines: Array<CachedLine>, held: number, accesses: number, misses: number, invalidations: number, chosen: Line | null, };

export type CachedLine = { addr: number, name: string, set: number | null, way: number | null, state: number, words: Array<number>, };

export type Call = { function: string, place: Place | null,
/**
 * Calls after this one that are left out, being from places already listed.
 */
recursive_calls: number, };

export type Cell = { text: string,
/**
 * The states that it can lead to.
 */
next: Array<number>, };

export type CodeRow = { addr: number, word: number, text: string, label: string | null, place: Place | null, };

export type Comparison = { html: string, csv: string, };

export type ConfigKey = { key: string,
/**
 * Its default.
 */
value: string, choices: Array<string>, help: string | null, };

export type Console = { parts: Array<ConsolePart>, skipped: number, overflowed: boolean, wanted_a_file: boolean, waiting: boolean,
/**
 * The program has looked at the memory-mapped keyboard.
 */
polling: boolean, };

export type ConsolePart = { text: string, typed: boolean, };

export type Core = { pc: number, place: Place | null, next: string | null, halted: boolean, stall: string | null, instructions: number, reservation: string | null, stores: Array<[string, number]>, write_back: string | null, transaction: OpenTransaction | null, };

/**
 * A request or a line of data on its way. Each end is a cache, or `None` for the memory.
 */
export type Crossing = { label: string, from: number | null, to: number | null, is_data: boolean,
/**
 * The move that delivers a message, unless it is behind another on an ordered network.
 */
delivery: string | null, };

export type DataSource = "L2" | "memory" | "device" | number;

export type DisplayPanel = { picture: string, shape: number, used: DisplaySettings, } | { error: string, };

/**
 * As `run`'s options have them. Empty ones are left to the program.
 */
export type DisplaySettings = { base: string, size: string, unit: string, };

export type Edit = { core: number, target: Target,
/**
 * As it was typed.
 */
value: string, };

export type Ending = { outcome: string,
/**
 * It is stuck for a reason that is no deadlock.
 */
is_endless_return: boolean, status: number,
/**
 * The core at fault, and the line of its instruction or its assertion.
 */
core: number | null, place: Place | null, problems: string, };

export type Example = { name: string, file: string, summary: string,
/**
 * What its comments say to try.
 */
suggestions: Array<Suggestion>, };

export type Explained = { sentence: string, line: number, changes: Array<StateChange>, cycle: number, done: number, waited: number, core: number, kind: string, name: string, place: Place | null, supplier: DataSource | null, invalidated: Array<number>, updated: Array<number>, };

export type Game = { protocol: string, files: PageTexts, caches: number, moves: string, };

export type Graded = { score: number, max_score: number,
/**
 * Why no check could be tried.
 */
refusal: string | null, checks: Array<GradedCheck>,
/**
 * All of it, as `grade` prints it.
 */
feedback: string, };

export type GradedCheck = { title: string, status: "passed" | "failed" | "skipped", score: number, max_score: number, message: string | null, hint: string | null,
/**
 * The run or the search that failed.
 */
inspect: Suggestion | null, };

export type Holding = { state: number, value: number | null,
/**
 * It has an access under way, and can begin no other.
 */
is_busy: boolean, notes: Array<string>, };

export type Home = "disk" | "bundled";

export type HomeEntry = { tile: number, state: string, is_transient: boolean, sharers: Array<number>, owner: number | null, };

export type HomeHolding = { line: Holding, sharers: Array<number>, owner: number | null, };

export type Instruction = { name: string, syntax: string, meaning: string, };

export type JournalEntry = { cycle: number, action: Action, };

export type LabSheet = { title: string,
/**
 * In Markdown.
 */
handout: string,
/**
 * The file that the student writes.
 */
answer: string,
/**
 * All that students get.
 */
files: Array<string>,
/**
 * What Run runs, on the machine of the first check.
 */
sources: Array<string>, options: Options, points: number, };

export type Line = { addr: number,
/**
 * The word that the bus last asked for.
 */
focus: number, names: Array<string>, memory: Array<number>, copies: Array<LineCopy | null>, home: HomeEntry | null, };

export type LineCopy = { state: number,
/**
 * None while it waits for its data.
 */
words: Array<number>, };

export type LineState = { name: string, description: string, dirty: boolean, exclusive: boolean, transient: boolean, };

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
 * A second panel that is on show.
 */
beside: Panel | null,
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

export type Moved = { arrived: boolean, why: string | null, view: View, };

export type Network = { topology: string, columns: number, rows: number,
/**
 * The first to arrive first.
 */
packets: Array<Packet>, in_flight: number, };

export type OpenTransaction = { started: Place | null,
/**
 * The lines that it has only read, and those that it has written. Each is cut short.
 */
read: Array<[number, string]>, written: Array<[number, string]>, lines: number, stores: Array<Undo>,
/**
 * Why it will abort on the core's next turn. Its stores have been undone already.
 */
doomed: string | null, };

/**
 * What a command line would say after the sources.
 */
export type Options = {
/**
 * A preset, or a config file of the page's. It takes the place of the command line's machine.
 */
preset: string | null, settings: { [key in string]: string },
/**
 * Each as `NAME=VALUE`.
 */
defines: Array<string>, args: Array<string>,
/**
 * A seed, as text since it may have 64 bits.
 */
jitter: string | null, };

/**
 * A move, and what may cut it short. A jump to a cycle or to a move of the schedule heeds neither.
 */
export type Order = { breakpoints: Array<Breakpoint>, watches: Array<WatchedPlace>, } & ({ "unit": "cycle", to: number, } | { "unit": "instruction", back: boolean, } | { "unit": "over" } | { "unit": "out" } | { "unit": "replay", journal: Array<JournalEntry>, to: number, } | { "unit": "transaction", back: boolean, } | { "unit": "invalidation", back: boolean, } | { "unit": "message", back: boolean, } | { "unit": "outcome", back: boolean, } | { "unit": "schedule", to: number, } | { "unit": "schedule_back" } | { "unit": "run", back: boolean,
/**
 * The most simulated time that this request is to go forwards.
 */
microseconds: number | null, });

export type Packet = { kind: string, name: string, line: number, is_code: boolean,
/**
 * The routers that it passes, with both ends.
 */
route: Array<number>, flits: number, leaves: number, arrives: number, };

/**
 * These stand in for the files of their names.
 */
export type PageTexts = { texts: { [key in string]: string },
/**
 * In Base64.
 */
binaries: { [key in string]: string }, };

export type Panel = "registers" | "memory" | "cache" | "pipeline" | "bus" | "code" | "display" | "machine";

export type Party = { who: string, core: number, };

export type Place = { file: string, line: number, };

export type Playground = {
/**
 * The table's file, to start one's own from.
 */
text: string, problems: Array<Problem>, error: string | null, board: Board | null, };

export type Problem = { severity: Severity, message: string, remarks: Array<string>, place: Span | null, };

export type Program = { command: string, protocol: string, states: Array<LineState>, directory: boolean,
/**
 * It has a `tstart`.
 */
transacts: boolean,
/**
 * The fewest cores that it is written for.
 */
least_cores: number,
/**
 * Its comments give settings for the Bitmap Display.
 */
draws: boolean,
/**
 * For each file, the lines that have code.
 */
code_lines: { [key in string]: Array<number> }, schedule: Array<ScheduledMove> | null, };

export type Project = { sources: Array<string>, schedule: ScheduleFile | null, texts: { [key in string]: string },
/**
 * In Base64.
 */
binaries: { [key in string]: string },
/**
 * A preset, or a config file of the page's. It takes the place of the command line's machine.
 */
preset: string | null, settings: { [key in string]: string },
/**
 * Each as `NAME=VALUE`.
 */
defines: Array<string>, args: Array<string>,
/**
 * A seed, as text since it may have 64 bits.
 */
jitter: string | null, };

export type Proof = { verdict: Verdict, violations: Array<Violation>, };

export type ProofStep = { core: number,
/**
 * In a Linux program.
 */
thread: number | null, does: string, place: Place | null, source: string | null, };

export type Registers = { general: Array<number>,
/**
 * The label that each general register points into.
 */
labels: Array<string | null>, special: Array<[string, number]>, floating: Array<number>, };

export type ReportProgress = { done: boolean, cycle: number,
/**
 * What `run --json` and `run --html` would write, once it is done.
 */
json: string | null, html: string | null, };

export type Request = { "do": "start" } | { "do": "manual" } | { "do": "read", name: string, } | { "do": "save", name: string, text: string, version: string, } | { "do": "build", project: Project, replaces: number | null, goes_on: boolean, } | { "do": "look", run: number, look: Look, } | { "do": "move", run: number, by: Order, look: Look, } | { "do": "act", run: number, action: Action, } | { "do": "journal", run: number, } | { "do": "report", run: number, html: boolean, } | { "do": "lab", name: string, files: PageTexts, } | { "do": "play", game: Game, };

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

export type Start = { sources: Array<string>, schedule: ScheduleFile | null,
/**
 * The config keys that the command line sets, or `None` if it gives a whole config.
 */
given: Array<string> | null, examples: Array<Example>,
/**
 * Each with its name and its title.
 */
labs: Array<[string, string]>, experiments: Array<[string, string]>, presets: Array<string>, keys: Array<ConfigKey>, instructions: Array<Instruction>,
/**
 * A preset, or a config file of the page's. It takes the place of the command line's machine.
 */
preset: string | null, settings: { [key in string]: string },
/**
 * Each as `NAME=VALUE`.
 */
defines: Array<string>, args: Array<string>,
/**
 * A seed, as text since it may have 64 bits.
 */
jitter: string | null, };

export type StateChange = { core: number, from: number, to: number, };

export type StoredFile = { name: string,
/**
 * Tells it from a file of the same name in another folder.
 */
key: string, text: string, version: string, home: Home, binary: boolean, editable: boolean, };

export type Suggestion = {
/**
 * Its options, as they were written.
 */
text: string,
/**
 * It is for the model checker, not for a run.
 */
proves: boolean, options: Options, };

export type Table = { states: Array<LineState>, events: Array<string>,
/**
 * How many of the events, at the start, are the core's own.
 */
own_events: number,
/**
 * By state, and then by event.
 */
cells: Array<Array<Cell | null>>, };

export type Target = string | number;

export type Task = { "do": "races", project: Project, input: string, } | { "do": "prove", project: Project, input: string, } | { "do": "compare", project: Project, input: string, axes: Axes, } | { "do": "grade", lab: string, files: PageTexts, } | { "do": "check_table", protocol: string, files: PageTexts, };

export type Tone = "passed" | "failed" | "open";

export type Transaction = { cycle: number, done: number, waited: number, core: number, kind: string, name: string, place: Place | null, supplier: DataSource | null, invalidated: Array<number>, updated: Array<number>, };

export type TransactionEnd = { cycle: number, is_abort: boolean, sentence: string,
/**
 * What an abort has put back. A run that is under way leaves it out.
 */
undone: Array<Undo>, };

export type Turn = { name: string, sentence: string,
/**
 * Each cache afterwards.
 */
caches: Array<Holding>, memory: number, home: HomeHolding | null,
/**
 * What has crossed the bus, or the messages that are in flight, in order.
 */
crossings: Array<Crossing>,
/**
 * The transactions or the messages that the move began.
 */
traffic: Array<string>, entries: Array<UsedEntry>, violations: Array<string>, };

/**
 * A word or a register, as it was before a transaction and as that has left it.
 */
export type Undo = { name: string, before: number, inside: number, };

export type UsedEntry = {
/**
 * `None` for the home.
 */
cache: number | null, from: number, event: number, to: number, };

export type Verdict = { tone: Tone, headline: string,
/**
 * As the command line words it.
 */
details: string,
/**
 * A failing table's accesses, for the playground.
 */
moves: string | null, };

export type View = { latest: Explained | null,
/**
 * On a tiled machine, what the last cycle's messages did, and the line of the first.
 */
exchange: [string, number] | null, transaction_end: TransactionEnd | null, network: Network | null, core: number, registers: Registers,
/**
 * The chosen core's calls, the innermost first. A run that is under way leaves them out.
 */
stack: Array<Call> | null,
/**
 * This and the next five are there only while their panel is on show.
 */
memory: MemoryPanel | null, cache: CachePanel | null, pipeline: Array<Slot> | null, log: Array<Transaction> | null, code: Array<CodeRow> | null, display: DisplayPanel | null, console: Console, end: Ending | null,
/**
 * The move of the schedule that is under way.
 */
move: number | null, cycle: number, instructions: number, transactions: number, busy_cycles: number, cores: Array<Core>, lines: Array<Line>, queue: Array<Waiter>, under_way: Array<Transaction>, lock_memory: Array<LockWord>, locks: Array<Lock>, };

export type Violation = { message: string, place: Place | null,
/**
 * The steps before `steps` that are left out.
 */
skipped: number, steps: Array<ProofStep>, schedule: ScheduleFile, };

/**
 * A request for the bus.
 */
export type Waiter = { core: number, name: string, waited: number, };

export type WatchedPlace = { at: string,
/**
 * Writes are always watched.
 */
reads: boolean, };
