// Elements, built so that a string can only ever be text.

export type Child = Node | string | false | null | undefined;
type Attributes = Record<string, string | number | undefined>;

function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value));
  }
  for (const child of children) if (child) element.append(child);
  return element;
}

export function h<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg<K extends keyof SVGElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[K] {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function button(label: string, act: () => void, attributes: Attributes = {}): HTMLElement {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", act);
  return element;
}

/** A labelled menu. `choose` gets the position of the choice. */
export function menu(
  label: string,
  options: string[],
  chosen: number,
  choose: (index: number) => void,
): HTMLElement {
  const select = h("select", { "aria-label": label }, ...options.map((o) => h("option", {}, o)));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => choose(select.selectedIndex));
  return h("label", { class: "menu" }, label, select);
}

/** `name` is also its link in the bar at the top. */
export function section(name: string, heading: string, hint: Child, ...body: Child[]): HTMLElement {
  const id = name.toLowerCase();
  const head = h("header", {}, h("h2", {}, heading), hint && h("p", { class: "hint" }, hint));
  return h("section", { id, "data-name": name }, head, ...body);
}

/** Columns of figures, but for the first `words`. */
export function table(header: string[], rows: HTMLElement[], words = 1): HTMLElement {
  const head = h("tr", {}, ...header.map((name) => h("th", { scope: "col" }, name)));
  for (const row of [head, ...rows]) {
    [...row.children].slice(words).forEach((cell) => cell.classList.add("number"));
  }
  const body = h("tbody");
  rows.forEach((row) => body.append(row));
  return h("div", { class: "scroll" }, h("table", {}, h("thead", {}, head), body));
}

export function row(...cells: Child[]): HTMLElement {
  return h("tr", {}, ...cells.map((cell) => h("td", {}, cell)));
}

/** A sentence, with what stands in backticks as code and each percentage in bold. */
export function sentence(text: string): Child[] {
  return text.split(/(`[^`]*`|[<>]?\d+%)/).map((part, index) => {
    if (index % 2 === 0) return part;
    return part.startsWith("`") ? h("code", {}, part.slice(1, -1)) : h("b", {}, part);
  });
}

export function swatch(colour: string): HTMLElement {
  return h("i", { class: "swatch", style: `background:${colour}` });
}
