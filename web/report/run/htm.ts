// Memory transactions: how they ended, and which accesses conflicted.

import { h, row, section, table } from "../dom";
import { counted, grouped } from "../format";
import { cited } from "./cited";
import type { Report, Spot } from "./data";

function place({ file, line, symbol, source }: Spot): HTMLElement {
  const where = file === null ? symbol : `${file.split("/").at(-1) ?? file}:${line ?? 0}`;
  return h("span", {}, where, " ", source !== null && h("code", {}, source.split("#")[0]));
}

export function htm({ htm }: Report): HTMLElement | null {
  if (!htm) return null;
  const causes = ["conflict", "capacity", "cancelled", "other"] as const;
  const sites = htm.sites.map(({ at, commits, aborts, wasted_cycles }, index) =>
    row(
      place(at),
      cited(`/htm/sites/${index}/commits`, commits),
      ...causes.map((cause) => cited(`/htm/sites/${index}/aborts/${cause}`, aborts[cause])),
      cited(`/htm/sites/${index}/wasted_cycles`, wasted_cycles),
    ),
  );
  const conflicts = htm.conflicts.map(({ name, used_at, by, aborts, false_sharing }) =>
    row(
      h("code", {}, name),
      place(used_at),
      by ? place(by) : "a system call",
      grouped(aborts),
      grouped(false_sharing),
    ),
  );
  const header = ["Conflict on", "The transaction used it at", "Another wanted it at"];
  return section(
    "Transactions",
    "Memory transactions",
    `The largest that committed read ${counted(htm.most_lines_read, "line")} and wrote ${grouped(htm.most_lines_written)}.`,
    h("div", { class: "card" }, table(["Begun at", "commits", ...causes, "wasted cycles"], sites)),
    conflicts.length > 0 &&
      h("div", { class: "card" }, table([...header, "aborts", "false sharing"], conflicts, 3)),
  );
}
