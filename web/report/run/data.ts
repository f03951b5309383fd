// What crates/report/src/html puts in the page of a run.

export interface Durations {
  mean: number;
  max: number;
  total: number;
}

export interface Core {
  instructions: number;
  cycles: number;
  stalls: Record<string, number>;
  l1d: {
    reads: number;
    writes: number;
    read_misses: number;
    write_misses: number;
    invalidations: number;
  };
}

export interface Lock {
  name: string;
  acquisitions: number;
  contended: number;
  wait_cycles: Durations;
  hold_cycles: Durations;
  bus_transactions: number;
  fairness: number;
  taken_at: string[];
  allocated_at: string[];
}

export interface Semaphore {
  name: string;
  acquisitions: number;
  contended: number;
  wait_cycles: Durations;
  highest: number;
  value: number;
}

export interface Barrier {
  name: string;
  episodes: number;
  wait_cycles: Durations;
  bus_transactions: number;
}

export interface Network {
  columns: number;
  rows: number;
  messages: number;
  by_kind: Record<string, number>;
  mean_latency: number;
  mean_idle_latency: number;
  links: { from: number; to: number; flits: number; utilization: number }[];
  homes: { utilization: number }[];
}

export interface Spot {
  symbol: string;
  file: string | null;
  line: number | null;
  source: string | null;
}

export interface Htm {
  most_lines_read: number;
  most_lines_written: number;
  sites: {
    at: Spot;
    commits: number;
    aborts: Record<"conflict" | "capacity" | "cancelled" | "other", number>;
    wasted_cycles: number;
  }[];
  conflicts: {
    name: string;
    aborts: number;
    false_sharing: number;
    used_at: Spot;
    by: Spot | null;
  }[];
}

/** Cycles by cause. */
export type Waiting = Record<string, number>;

/** Part of the JSON report, under the same names. */
export interface Report {
  outcome: string;
  /** It is stuck for a reason that is no deadlock. */
  is_endless_return: boolean;
  exit_code: number;
  cycles: number;
  instructions: number;
  config: { protocol: string; core: { memory_model: string }; network: { topology: string } };
  cores: Core[];
  bus: {
    transactions: number;
    by_kind: Record<string, number>;
    utilization: number;
    messages?: Record<string, number>;
  };
  network: Network | null;
  htm: Htm | null;
  locks: Lock[];
  semaphores: Semaphore[];
  barriers: Barrier[];
  waiting: Waiting;
  waiting_by_thread: { who: string; function: string | null; cycles: number; waiting: Waiting }[];
  waited_for: { cause: string; name: string | null; waits: number; cycles: number; at: string[] }[];
  region: Pick<Report, "cycles" | "instructions" | "cores" | "bus"> | null;
  notes: string[];
}

export interface LayerData {
  exact: [number, number];
  bucket_cycles: number;
  rows: { span_bytes: number; shares: [category: number, buckets: number][] }[];
  data: string;
}

export interface TimelineData {
  stall_names: string[];
  bus_names: string[];
  sync_categories: {
    state: "holding" | "waiting" | "barrier";
    name: string | null;
    rank: number;
  }[];
  untracked: number;
  has_hardware_task: boolean;
  stalls: LayerData;
  sync: LayerData;
  bus: LayerData;
}

export interface Waits {
  /** A histogram with four bins for each doubling: 0 to 7 singly, then 8-9, 10-11 and so on. */
  waits: number[];
  successions: [from: number, to: number, count: number][];
}

export interface HotLine {
  name: string;
  address: number;
  transactions: number;
  invalidations: number;
  misses: number;
  true_sharing: number;
  false_sharing: number;
  allocated_at: string[];
  words: {
    name: string;
    written_by: string[];
    uses: [core: number, reads: number, writes: number][];
  }[];
  is_partial: boolean;
}

export interface Cost {
  runs: number;
  cycles: number;
  misses: number;
  transactions: number;
}

export interface Listing {
  files: {
    name: string;
    is_support: boolean;
    lines: [number: number, text: string, cost: Cost | null][];
  }[];
  functions: [name: string, cost: Cost][];
  /** Here `runs` are calls. */
  profile: [name: string, cost: Cost][];
  is_cut: boolean;
}

export interface RunData {
  page: "run";
  version: string;
  title: string;
  command: string;
  findings: string[];
  problems: string;
  report: Report;
  timeline: TimelineData;
  locks: (Waits | null)[];
  barriers: (Waits | null)[];
  lines: HotLine[];
  source: Listing;
  diagram: string;
  settings: [string, string][];
  defaults: [string, string][];
  output: string;
  output_cut: number;
}
