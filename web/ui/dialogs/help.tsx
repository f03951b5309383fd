// Help: the keys, and pages of the manual.

import { useLayoutEffect, useState } from "preact/hooks";

import { type Answers, ask } from "../api";
import { KEYS } from "../keys";
import { Markdown } from "../markdown";
import { attempt } from "../state";
import { Dialog } from "./dialog";

function Keys() {
  return (
    <div class="keys">
      <table>
        <tbody>
          {KEYS.map(([keys, what]) => (
            <tr>
              <td>{what}</td>
              <td>
                {keys.map((key) => (
                  <kbd>{key}</kbd>
                ))}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      <ul>
        <li>Single letters work outside the editor. Escape and then Tab leaves it.</li>
        <li>
          A change to the code or to a setting starts the run again. Edits are kept in this browser.
        </li>
        <li>Click left of a line number for a breakpoint. Watches are set under Memory.</li>
        <li>Click a register or a word of memory to change it.</li>
        <li>
          Point at an instruction for its meaning, or at a register for its value. Ctrl+Space
          completes.
        </li>
        <li>Click a core to follow it, and a line of the caches to see all its words.</li>
        <li>
          Step by <b>invalidation</b> to go straight to the next time that one cache changes
          another's copy.
        </li>
      </ul>
    </div>
  );
}

export function Help() {
  const [manual, setManual] = useState<Answers["manual"]>([]);
  const [shown, show] = useState("");
  useLayoutEffect(() => void attempt(ask("manual", {}).then(setManual)), []);
  const find = (name: string) => manual.find(([own]) => own === name)?.[1];
  const pages = (target: string) => {
    const name = target.replace(/\.md(#.*)?$/, "");
    return find(name) ? () => show(name) : undefined;
  };
  const text = find(shown);
  return (
    <Dialog title="Help" kind="large help">
      <div>
        <nav aria-label="Pages">
          {[["", "# Keys and hints"], ...manual].map(([name = "", page = ""]) => (
            <button class="quiet" aria-pressed={name === shown} onClick={() => show(name)}>
              {page.slice(2).split("\n", 1)[0]?.replaceAll("`", "")}
            </button>
          ))}
        </nav>
        <article key={shown} tabIndex={0}>
          {text ? <Markdown text={text} pages={pages} /> : <Keys />}
        </article>
      </div>
    </Dialog>
  );
}
