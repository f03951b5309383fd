// The profile by function.

import { h, row, section, table } from "../dom";
import { grouped, percent, ratio, sum } from "../format";
import type { Listing, Report } from "./data";

const SHOWN = 12;
const HEADER = ["Function", "share", "cycles", "calls", "misses", "transactions"];

export function functions({ profile }: Listing, { cores }: Report): HTMLElement | null {
  if (profile.length === 0) return null;
  const whole = sum(cores.map(({ cycles, stalls }) => cycles - (stalls.idle ?? 0)));
  const rows = profile.map(([name, { cycles, runs, misses, transactions }]) => {
    const share = ratio(cycles, whole);
    const line = row(
      h("code", {}, name),
      percent(share),
      ...[cycles, runs, misses, transactions].map(grouped),
    );
    line.children[1]?.setAttribute("style", `--share:${(100 * share).toFixed(1)}%`);
    return line;
  });
  const rest =
    rows.length > SHOWN &&
    h(
      "details",
      {},
      h("summary", {}, `${rows.length - SHOWN} more`),
      table(HEADER, rows.slice(SHOWN)),
    );
  return section(
    "Functions",
    "Profile by function",
    "A function's own cycles on all cores, without those of its callees. A sleeping thread uses none.",
    h("div", { class: "card profile" }, table(HEADER, rows.slice(0, SHOWN)), rest),
  );
}
