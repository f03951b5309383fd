// The hottest cache lines, and which core read and wrote which word.

import { h, section, swatch } from "../dom";
import { compact, counted, grouped, hex, largest } from "../format";
import { mix, seriesColour, type Theme } from "../theme";
import { cited } from "./cited";
import type { HotLine } from "./data";
import { places } from "./waiting";

/** With more cores than this, a cell is too small for its counts. */
const MOST_WITH_COUNTS = 8;
const OPEN = 3;

/** The upper half of a cell is its reads, the lower its writes. */
function words(line: HotLine, cores: number, theme: Theme): HTMLElement {
  const uses = line.words.flatMap((word) => word.uses);
  const masters = Math.max(cores, largest(uses.map(([core]) => core + 1)));
  const isRoomy = masters <= MOST_WITH_COUNTS;
  const half = (kind: 0 | 1, count: number) => {
    const most = largest(uses.map((use) => use[kind + 1] ?? 0));
    const depth = (isRoomy ? 0.4 : 1) * (0.35 + (0.65 * count) / most);
    const style =
      count > 0 ? `background:${mix(theme.paper, seriesColour(theme, kind), depth)}` : undefined;
    return h(
      "span",
      { style },
      isRoomy && count > 0 && `${(count < 1e5 ? grouped : compact)(count)} ${kind ? "W" : "R"}`,
    );
  };
  const all = Array.from({ length: masters }, (_, core) => core);
  const name = (core: number) => (core === cores ? "hw task" : `core ${core}`);
  const head = all.map((core) =>
    h("th", { scope: "col" }, isRoomy ? name(core) : core % 4 === 0 && String(core)),
  );
  const rows = line.words.map((word) => {
    const cells = all.map((core) => {
      const [, reads = 0, writes = 0] = word.uses.find((use) => use[0] === core) ?? [];
      const title = `${name(core)}: ${counted(reads, "read")}, ${counted(writes, "write")}`;
      return h("td", { title }, half(0, reads), half(1, writes));
    });
    return h(
      "tr",
      {},
      h("th", { scope: "row" }, h("code", {}, word.name), places("written by", word.written_by)),
      ...cells,
    );
  });
  const grid = h(
    "table",
    { class: isRoomy ? "words" : "words crowded" },
    h("tr", {}, h("th", {}, !isRoomy && "core"), ...head),
    ...rows,
  );
  return h("div", { class: "scroll" }, grid);
}

export function lines(all: HotLine[], cores: number, theme: Theme): HTMLElement | null {
  if (all.length === 0) return null;
  const entries = all.map((line, index) => {
    const count = (
      name: "transactions" | "invalidations" | "misses" | "true_sharing" | "false_sharing",
    ) =>
      h(
        "span",
        {},
        cited(`/lines/${index}/${name}`, line[name]),
        h("small", {}, name.replace("_", " ")),
      );
    const summary = h(
      "summary",
      {},
      h(
        "span",
        { class: "name" },
        h("code", {}, line.name),
        h("small", {}, hex(line.address)),
        places("allocated at", line.allocated_at),
      ),
      ...(
        ["transactions", "invalidations", "misses", "true_sharing", "false_sharing"] as const
      ).map(count),
    );
    const caveat = "The program used so many lines that these counts miss part of the run.";
    const isOpen = index < OPEN && line.transactions * 20 >= (all[0]?.transactions ?? 0);
    return h(
      "details",
      { class: "line", open: isOpen ? "" : undefined },
      summary,
      words(line, cores, theme),
      line.is_partial && h("p", { class: "hint" }, caveat),
    );
  });
  const hint = h(
    "span",
    {},
    "The lines with most transactions, and each core's ",
    swatch(seriesColour(theme, 0)),
    "reads above its ",
    swatch(seriesColour(theme, 1)),
    "writes. An atomic counts as a write.",
  );
  return section("Lines", "Hottest cache lines", hint, h("div", { class: "card" }, ...entries));
}
