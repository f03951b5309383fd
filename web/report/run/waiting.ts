// What each thread waited for, and what the waiting was for.

import { h, row, section, table } from "../dom";
import { figure } from "../figure";
import { grouped, percent, printable, ratio, sum } from "../format";
import { waitingStacks } from "../stacks";
import type { Theme } from "../theme";
import { cited } from "./cited";
import type { Report } from "./data";

/** Places in the source, as a table's cell or under a name. */
export function places(lead: string, all: string[]): HTMLElement | false {
  return all.length > 0 && h("small", { class: "places" }, `${lead} ${all.join(", ")}`);
}

export function waiting(report: Report, theme: Theme): HTMLElement | null {
  const { waiting_by_thread: threads, waited_for } = report;
  if (sum(Object.values(report.waiting)) === 0) return null;
  const whole = sum(threads.map(({ cycles }) => cycles));
  const stacks = threads.map(({ who, function: start, cycles, waiting }) => ({
    label: printable(start && threads.length <= 16 ? `${who} (${start})` : who),
    parts: { working: cycles - sum(Object.values(waiting)), ...waiting },
  }));
  const causes = Object.entries(report.waiting)
    .filter(([, cycles]) => cycles > 0)
    .sort((a, b) => b[1] - a[1])
    .map(([cause, cycles]) =>
      row(cause, cited(`/waiting/${cause}`, cycles), percent(ratio(cycles, whole))),
    );
  const subjects = waited_for.map(({ cause, name, waits, cycles, at }, index) =>
    row(
      h("span", {}, name !== null && h("code", {}, name), places("at", at)),
      cause,
      grouped(waits),
      cited(`/waited_for/${index}/cycles`, cycles),
      percent(ratio(cycles, whole)),
    ),
  );
  return section(
    "Waiting",
    "What was waited for",
    "Spinning counts as waiting. A share is of the cycles of all the threads.",
    h(
      "div",
      { class: "grid" },
      figure(theme, "Cycles of each thread", (theme) => waitingStacks(theme, stacks)),
      h("div", { class: "card" }, table(["Cause", "cycles", "share"], causes)),
    ),
    h("div", { class: "card" }, table(["For", "cause", "waits", "cycles", "share"], subjects, 2)),
  );
}
