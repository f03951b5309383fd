// Colours from Okabe and Ito's and Paul Tol's schemes, which colour-blind readers can tell apart.
// Where there are more things than such colours, position, shape or a label tells them apart too.

export interface Theme {
  isDark: boolean;
  paper: string;
  ink: string;
  muted: string;
  accent: string;
}

export const LIGHT: Theme = {
  isDark: false,
  paper: "#ffffff",
  ink: "#1b2430",
  muted: "#5c6877",
  accent: "#0072b2",
};

export const DARK: Theme = {
  isDark: true,
  paper: "#171d26",
  ink: "#e3e9f0",
  muted: "#98a5b5",
  accent: "#56b4e9",
};

/** For light paper, and for dark. */
type Pair = [string, string];

const GREY: Pair = ["#8a96a3", "#8a96a3"];

const SERIES: Pair[] = [
  ["#0072b2", "#56b4e9"],
  ["#d55e00", "#f07f3c"],
  ["#009e73", "#1fc094"],
  ["#cc79a7", "#e094bf"],
  ["#e69f00", "#f0d642"],
  ["#332288", "#9d8df1"],
  ["#56b4e9", "#2f7fc1"],
  ["#555f6b", "#c4ccd6"],
];

/** A core's cycles, in the order in which they are stacked: work, hazards, then memory. */
export const ACTIVITIES: Record<string, { label: string; colour: Pair }> = {
  running: { label: "running", colour: ["#6dbfae", "#2c7f72"] },
  branch: { label: "branch", colour: ["#a9dbcf", "#225a54"] },
  load_use: { label: "load-use", colour: ["#d3ebe3", "#456d6c"] },
  pipeline_fill: { label: "pipeline fill", colour: ["#6b7785", "#a9b4c0"] },
  multiply: { label: "multiply", colour: ["#88ccee", "#88ccee"] },
  divide: { label: "divide", colour: ["#4477aa", "#5b8fc7"] },
  floating_point: { label: "floating point", colour: ["#117733", "#7fc97f"] },
  fetch_miss: { label: "fetch miss", colour: ["#ddcc77", "#eee1a0"] },
  bus_wait: { label: "bus queue", colour: ["#f2b444", "#d99a26"] },
  data_miss: { label: "data miss", colour: ["#cc3311", "#ef5b3c"] },
  upgrade: { label: "upgrade", colour: ["#661144", "#f6b8d9"] },
  atomic: { label: "atomic", colour: ["#aa4499", "#c45fb3"] },
  uncached: { label: "uncached", colour: ["#332288", "#9d8df1"] },
  store_buffer_full: { label: "store buffer full", colour: ["#999933", "#b5b545"] },
  fence: { label: "fence", colour: ["#ee99aa", "#cc6677"] },
  abort: { label: "abort", colour: ["#555f6b", "#c4ccd6"] },
  idle: { label: "idle", colour: ["#e9edf1", "#2a333e"] },
};

/** In the order of stacking. A cache's own transactions come first. */
const KINDS: Record<string, Pair> = {
  BusRd: ["#4477aa", "#6699cc"],
  BusRdX: ["#cc3311", "#ef5b3c"],
  BusUpgr: ["#661144", "#f6b8d9"],
  BusUpd: ["#009e73", "#1fc094"],
  BusWr: ["#f2b444", "#d99a26"],
  WriteBack: ["#999933", "#b5b545"],
  Fetch: ["#ddcc77", "#eee1a0"],
  LoadLinked: ["#88ccee", "#a5dcf5"],
  StoreCond: ["#aa4499", "#c45fb3"],
  Rmw: ["#ee99aa", "#cc6677"],
  LockedRd: ["#117733", "#7fc97f"],
  LockedWr: ["#ee7733", "#f5a373"],
  LockMemRd: ["#332288", "#9d8df1"],
  LockMemWr: ["#b9aef2", "#5a49b8"],
  DeviceRd: ["#6b7785", "#a9b4c0"],
  DeviceWr: ["#ccd5de", "#46525f"],
  UncachedRd: ["#5fb7a6", "#2f8a7b"],
  UncachedWr: ["#8c510a", "#bf812d"],
};

/** A thread's cycles, in the order in which they are stacked. */
export const WAITS: Record<string, Pair> = {
  working: ["#6dbfae", "#2c7f72"],
  lock: ["#0b4fb3", "#7db8ff"],
  barrier: ["#a995dc", "#7561b8"],
  condition: ["#f2b444", "#d99a26"],
  semaphore: ["#661144", "#f6b8d9"],
  join: ["#ccd5de", "#46525f"],
  spin: ["#cc3311", "#ef5b3c"],
};

const LOCKS: Pair[] = [
  ["#0b4fb3", "#7db8ff"],
  ["#b34700", "#ff9a57"],
  ["#3d4650", "#e3e9f0"],
  ["#9c3d74", "#f0a3cd"],
];

const BARRIERS: Pair[] = [
  ["#a995dc", "#7561b8"],
  ["#d8c45a", "#94832b"],
];

function pick(theme: Theme, pair: Pair = GREY): string {
  return pair[theme.isDark ? 1 : 0];
}

export const seriesColour = (theme: Theme, index: number): string =>
  pick(theme, SERIES[index % SERIES.length]);

export const SERIES_COLOURS = SERIES.length;

export const activityColour = (theme: Theme, name: string): string =>
  pick(theme, ACTIVITIES[name]?.colour);

export const activityLabel = (name: string): string => ACTIVITIES[name]?.label ?? name;

export const kindColour = (theme: Theme, name: string): string => pick(theme, KINDS[name]);

export const waitColour = (theme: Theme, name: string): string => pick(theme, WAITS[name]);

export const KIND_NAMES = Object.keys(KINDS);

/** A wait is a pale form of its lock's colour. */
export function syncColour(theme: Theme, state: string, rank: number): string {
  if (state === "barrier") return pick(theme, BARRIERS[rank]);
  const colour = pick(theme, LOCKS[rank]);
  return state === "holding" ? colour : mix(theme.paper, colour, 0.3);
}

export function channels(colour: string): number[] {
  return [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
}

export function mix(from: string, to: string, share: number): string {
  const end = channels(to);
  const mixed = channels(from).map((start, at) => start + share * ((end[at] ?? 0) - start));
  return `#${mixed.map((value) => Math.round(value).toString(16).padStart(2, "0")).join("")}`;
}
