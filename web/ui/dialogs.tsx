// The report of the run so far, and the help.

import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

import { grouped } from "../report/format";
import { address } from "./api";
import { askRun, whenStill } from "./control";
import { KEYS } from "./keys";
import { state, update } from "./state";

function Dialog(props: {
  title: string;
  kind: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog
      ref={dialog}
      class={props.kind}
      aria-label={props.title}
      onClose={() => update({ dialog: null })}
    >
      <div class="bar">
        <h2>{props.title}</h2>
        {props.tools}
        <button onClick={() => dialog.current?.close()}>Close</button>
      </div>
      {props.children}
    </dialog>
  );
}

function Report() {
  const [progress, setProgress] = useState({ done: false, cycle: 0 });
  useLayoutEffect(() => {
    let isOpen = true;
    whenStill(async () => {
      for (let done = false; isOpen && !done;) {
        const next = await askRun("report", {});
        setProgress(next);
        done = next.done;
      }
    });
    return () => void (isOpen = false);
  }, []);
  const cycle = state.view?.cycle ?? 0;
  const page = address("/report", { run: String(state.build?.run) });
  const save = progress.done && (
    <a class="button" href={page} download="report.html">
      Download
    </a>
  );
  return (
    <Dialog title={`Report up to cycle ${grouped(cycle)}`} kind="report" tools={save}>
      {progress.done ? (
        <iframe title="Report" src={page} />
      ) : (
        <label class="empty">
          Going over the run again
          <progress max={cycle} value={progress.cycle} />
        </label>
      )}
    </Dialog>
  );
}

function Help() {
  return (
    <Dialog title="Keys and hints" kind="help">
      <div>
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
            An edit or a new setting starts the run again. Edits are kept in this browser until you
            save them.
          </li>
          <li>Click left of a line number for a breakpoint. Watches are set under Memory.</li>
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
    </Dialog>
  );
}

export function Dialogs() {
  return state.dialog && (state.dialog === "report" ? <Report /> : <Help />);
}
