// The report of the run so far.

import { useLayoutEffect, useState } from "preact/hooks";

import { grouped } from "../../report/format";
import { askRun, pause, run, whenOver } from "../control";
import { download } from "../documents";
import type { ReportProgress } from "../messages";
import { state } from "../state";
import { Dialog, Frame } from "./dialog";

export function Report() {
  const [progress, setProgress] = useState<ReportProgress>();
  useLayoutEffect(() => {
    let isOpen = true;
    // A run that has not begun has nothing to report.
    if (state.isOutdated || !state.view?.cycle) run();
    else pause();
    whenOver(async () => {
      for (let done = !state.build?.run; isOpen && !done;) {
        const next = await askRun("report", { html: true });
        setProgress(next);
        done = next.done;
      }
    });
    return () => {
      isOpen = false;
      pause();
    };
  }, []);
  const cycle = state.view?.cycle ?? 0;
  const { html, json } = progress ?? {};
  const tools = html && json && (
    <>
      <button onClick={() => download("report.html", html)}>Download</button>
      <button onClick={() => download("report.json", json)}>Download JSON</button>
    </>
  );
  return (
    <Dialog title={`Report up to cycle ${grouped(cycle)}`} kind="large" tools={tools}>
      {html ? (
        <Frame title="Report" html={html} />
      ) : state.activity === "running" ? (
        <div class="empty">
          Running to the end
          <progress aria-label="Running" />
          <button onClick={pause}>Stop here</button>
        </div>
      ) : (
        <label class="empty">
          {state.notice ?? "Going over the run again"}
          <progress max={cycle} value={progress?.cycle ?? 0} />
        </label>
      )}
    </Dialog>
  );
}
