// The page of one run.

import { type Child, h, section, sentence } from "../dom";
import { saveButton } from "../figure";
import { counted, grouped, percent, printable, ratio, sum } from "../format";
import { activityLabel, type Theme } from "../theme";
import { cited } from "./cited";
import { costs } from "./costs";
import type { Report, RunData } from "./data";
import { functions } from "./functions";
import { htm } from "./htm";
import { lines } from "./lines";
import { locks } from "./locks";
import { network } from "./network";
import { source } from "./source";
import { Timeline } from "./timeline";
import { waiting } from "./waiting";

const ENDINGS: Record<string, string> = {
  fault: "Faulted",
  deadlock: "Deadlocked",
  limit: "Stopped at a limit",
  violation: "Failed a check",
  interrupted: "Interrupted",
};

function tiles(report: Report): HTMLElement {
  const { network, region } = report;
  const { cycles, instructions, bus, cores } = region ?? report;
  const part = region ? "/region" : "";
  const tile = (value: Child, label: string) =>
    h("div", {}, h("dd", {}, value), h("dt", {}, label));
  const misses = sum(cores.map(({ l1d }) => l1d.read_misses + l1d.write_misses));
  const accesses = sum(cores.map(({ l1d }) => l1d.reads + l1d.writes));
  return h(
    "dl",
    { class: "tiles" },
    region && tile(cited("/cycles", report.cycles), "cycles in all"),
    tile(cited(`${part}/cycles`, cycles), region ? "cycles in the region" : "cycles"),
    tile(cited(`${part}/instructions`, instructions), "instructions"),
    tile(cited(`${part}/bus/transactions`, bus.transactions), "transactions"),
    tile(
      cited(`${part}/bus/utilization`, bus.utilization, percent),
      network ? "busiest home" : bus.messages ? "directory busy" : "bus busy",
    ),
    tile(grouped(misses), `L1D misses (${percent(ratio(misses, accesses))})`),
  );
}

/** For a run in which nothing stands out. */
function plainFinding({ cores, instructions }: Report): string {
  const cycles = sum(cores.map((core) => core.cycles));
  const stalls = Object.keys(cores[0]?.stalls ?? {}).map((cause) => ({
    cause,
    lost: sum(cores.map((core) => core.stalls[cause] ?? 0)),
  }));
  const [worst] = stalls.sort((a, b) => b.lost - a.lost);
  const stall = worst?.lost
    ? `; the largest stall was ${activityLabel(worst.cause)}, at ${percent(worst.lost / cycles)}`
    : "";
  return `Instructions took ${percent(ratio(instructions, cycles))} of the cycles${stall}.`;
}

function opening({ title, findings, problems, report }: RunData): HTMLElement {
  const isWell = report.outcome === "exited" && report.exit_code === 0;
  const ending = report.is_endless_return
    ? "Stuck"
    : (ENDINGS[report.outcome] ?? `Exited with ${report.exit_code}`);
  const { protocol, core } = report.config;
  const items = [...(findings.length > 0 ? findings : [plainFinding(report)]), ...report.notes].map(
    (text) => h("li", {}, ...sentence(text)),
  );
  return h(
    "header",
    { class: "opening" },
    h("h1", {}, printable(title)),
    h(
      "p",
      { class: "chips" },
      h("span", { class: isWell ? "well" : "ill" }, ending),
      ...[counted(report.cores.length, "core"), protocol, core.memory_model].map((text) =>
        h("span", {}, text),
      ),
    ),
    problems !== "" && h("pre", { class: "card problems" }, problems.trimEnd()),
    h("ul", { class: "card findings" }, ...items),
    tiles(report),
  );
}

function protocol(diagram: string): HTMLElement {
  const picture = () => new DOMParser().parseFromString(diagram, "image/svg+xml").documentElement;
  const tools = h("div", { class: "tools" }, saveButton("state diagram", picture));
  const hint = "How often each transition was taken, over all caches. Faded ones never were.";
  return section(
    "Protocol",
    "Protocol",
    hint,
    h("figure", { class: "card diagram" }, tools, picture()),
  );
}

function output({ output, output_cut }: RunData): HTMLElement | false {
  const hint = output_cut > 0 && `${counted(output_cut, "more byte")} followed.`;
  return (
    output !== "" &&
    section("Output", "Program output", hint, h("pre", { class: "card output" }, output))
  );
}

/** The settings as a config file, with those that differ from the defaults in bold. */
function reproduce({ command, settings, defaults }: RunData): HTMLElement {
  const tables = new Map<string, HTMLElement>();
  settings.forEach(([key, value], index) => {
    const [name = "", table = ""] = key.split(".").reverse();
    const block =
      tables.get(table) ?? h("div", {}, table && h("span", { class: "comment" }, `[${table}]\n`));
    block.append(
      h(value === defaults[index]?.[1] ? "span" : "mark", {}, `${name} = ${value}`),
      "\n",
    );
    tables.set(table, block);
  });
  return section(
    "Reproduce",
    "Reproduce this run",
    "The same command gives the same figures on any computer. Marked settings differ from the defaults.",
    h("pre", { class: "card command" }, command),
    h("pre", { class: "card config" }, ...tables.values()),
  );
}

export function runPage(data: RunData): (theme: Theme) => Child[] {
  const timeline = new Timeline(data);
  return (theme) => [
    opening(data),
    timeline.section(theme),
    waiting(data.report, theme),
    costs(data.report, theme),
    functions(data.source, data.report),
    network(data.report, theme),
    htm(data.report),
    locks(data, theme),
    lines(data.lines, data.report.cores.length, theme),
    source(data.source),
    protocol(data.diagram),
    output(data),
    reproduce(data),
  ];
}
