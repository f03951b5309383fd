// The source, with what each line cost.

import { button, h, section } from "../dom";
import { grouped, largest, percent, ratio, sum } from "../format";
import type { Cost, Listing } from "./data";

const COLUMNS = ["runs", "cycles", "misses", "transactions"] as const;
/** The first file is shown whole if it is no longer than this. */
const LONGEST_UNFOLDED = 150;
const SHORTEST_FOLD = 4;

/** Dims a comment, in assembly or in C. */
function code(text: string): HTMLElement {
  const start =
    /^(?:[^"'#/]|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)'|\/(?!\/))*/.exec(text)?.[0].length ?? 0;
  const isComment = text[start] === "#" || text[start] === "/";
  if (!isComment) return h("td", { class: "code" }, text);
  return h(
    "td",
    { class: "code" },
    text.slice(0, start),
    h("span", { class: "comment" }, text.slice(start)),
  );
}

/** Hides each long stretch of lines that did not run behind a button. */
function folded(rows: HTMLElement[], hasRun: boolean[]): HTMLElement[] {
  const isFar = (index: number) => !hasRun.slice(Math.max(index - 2, 0), index + 3).includes(true);
  const shown: HTMLElement[] = [];
  for (let start = 0; start < rows.length;) {
    let end = start;
    while (end < rows.length && isFar(end)) end++;
    const stretch = rows.slice(start, (start = Math.max(end, start + 1)));
    const unfold = button(`${stretch.length} lines that did not run`, () =>
      fold.replaceWith(...stretch),
    );
    const fold = h(
      "tr",
      { class: "fold" },
      h("td", { colspan: COLUMNS.length }),
      h("td", { class: "place" }),
      h("td", {}, unfold),
    );
    shown.push(...(stretch.length >= SHORTEST_FOLD ? [fold] : stretch));
  }
  return shown;
}

export function source({ files, functions, profile, is_cut }: Listing): HTMLElement | null {
  const ran = (lines: Listing["files"][number]["lines"]) =>
    lines.flatMap(([, , cost]) => cost ?? []);
  const all = [...files.flatMap((file) => ran(file.lines)), ...functions.map(([, cost]) => cost)];
  if (all.length === 0) return null;
  const most = COLUMNS.map((name) => largest(all.map((cost) => cost[name])));
  const cycles = (costs: Cost[]) => sum(costs.map((cost) => cost.cycles));
  const cells = (cost: Cost | null) =>
    COLUMNS.map((name, column) => {
      const value = cost?.[name] ?? 0;
      const style =
        value > 0 ? `--share:${(100 * ratio(value, most[column] ?? 0)).toFixed(1)}%` : undefined;
      return h("td", { class: `number ${name}`, style }, value > 0 && grouped(value));
    });
  const listing = (name: string, costs: Cost[], rows: HTMLElement[], isSupport = false) => {
    const head = h(
      "tr",
      {},
      ...COLUMNS.map((column) => h("th", { class: "number" }, column)),
      h("th"),
      h("th"),
    );
    const share = ratio(cycles(costs), cycles(all));
    const summary = h(
      "summary",
      {},
      h("code", {}, name),
      h("small", {}, `${percent(share)} of the cycles`),
    );
    const table = h("table", { class: "source" }, h("thead", {}, head), h("tbody", {}, ...rows));
    const isOpen = !isSupport && (share >= 0.02 || name === files[0]?.name);
    return h(
      "details",
      { class: "card", open: isOpen ? "" : undefined },
      summary,
      h("div", { class: "scroll" }, table),
    );
  };
  const listings = files.map(({ name, is_support, lines }, file) => {
    const rows = lines.map(([number, text, cost], index) => {
      const followsGap = number > (lines[index - 1]?.[0] ?? 0) + 1;
      return h(
        "tr",
        { class: followsGap ? "gap" : undefined },
        ...cells(cost),
        h("td", { class: "number place" }, String(number)),
        code(text),
      );
    });
    const isWhole = file === 0 && lines.length <= LONGEST_UNFOLDED;
    const hasRun = lines.map(([, , cost]) => cost !== null);
    return listing(name, ran(lines), isWhole ? rows : folded(rows, hasRun), is_support);
  });
  const rows = functions.map(([name, cost]) =>
    h("tr", {}, ...cells(cost), h("td"), h("td", { class: "code" }, name)),
  );
  const rest =
    functions.length > 0 &&
    listing(
      "code with no source, by symbol",
      functions.map(([, cost]) => cost),
      rows,
      profile.length > 0,
    );
  const cut = is_cut ? " The program is long, so only its costliest parts are here." : "";
  return section(
    "Source",
    "Source",
    `Summed over all cores. A line's cycles are its instructions and their stalls.${cut}`,
    ...listings,
    rest,
  );
}
