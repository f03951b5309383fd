// Draws the page that the embedded data describes, and again when the theme changes.

import { button, h } from "./dom";
import type { RunData } from "./run/data";
import { runPage } from "./run/page";
import type { SweepData } from "./sweep/data";
import { sweepPage } from "./sweep/page";
import { DARK, LIGHT } from "./theme";

const data = JSON.parse(document.getElementById("data")?.textContent ?? "") as RunData | SweepData;
const draw = data.page === "run" ? runPage(data) : sweepPage(data);
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const root = document.body.appendChild(h("div"));

function show(isDark: boolean): void {
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  const main = h("main", {}, ...draw(isDark ? DARK : LIGHT));
  const links = [...main.querySelectorAll<HTMLElement>("section[id]")].map((section) => {
    const link = h("a", { href: `#${section.id}` }, section.dataset.name);
    // Inside a frame, following the link would load another page.
    link.addEventListener("click", (event) => {
      event.preventDefault();
      section.scrollIntoView();
    });
    return link;
  });
  const toggle = button(isDark ? "Light" : "Dark", () => show(!isDark));
  root.replaceChildren(
    h("nav", {}, h("div", {}, h("b", {}, "simsoc"), h("span", {}, ...links), toggle)),
    main,
    h("footer", {}, `Made by simsoc ${data.version}. Charts by Observable Plot and D3.`),
  );
}

prefersDark.addEventListener("change", () => show(prefersDark.matches));
show(prefersDark.matches);
