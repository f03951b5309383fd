// What the tools have in common: their frame, their progress and their verdict.

import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

import type { Verdict } from "../messages";
import { Findings, Sentence } from "../parts";
import { choose } from "../state";
import { isOutdated, type Job } from "./jobs";

interface PaneProps {
  title: string;
  controls?: ComponentChildren;
  children: ComponentChildren;
}

export function ToolPane({ title, controls, children }: PaneProps) {
  const pane = useRef<HTMLElement>(null);
  // On a narrow screen it lies under the editor.
  useLayoutEffect(() => pane.current?.scrollIntoView({ block: "nearest" }), []);
  return (
    <section ref={pane} class="pane tool" aria-label={title}>
      <div class="bar">
        <h2>{title}</h2>
        {controls}
        <button class="quiet" onClick={() => choose({ tool: null })}>
          Show the machine
        </button>
      </div>
      <div class="body" tabIndex={0}>
        {children}
      </div>
    </section>
  );
}

/** How a job stands, unless it has a result that still holds. */
export function Progress({
  job,
  doing,
  ages = true,
}: {
  job?: Job<unknown>;
  doing: string;
  ages?: boolean;
}) {
  if (!job) return null;
  if (job.stop) {
    const seconds = Math.floor((Date.now() - job.started) / 1000);
    return (
      <div class="progress">
        <progress aria-label={doing} />
        <span>
          {doing}
          {job.progress && `: ${job.progress}`} {seconds > 0 && `(${seconds} s)`}
        </span>
        <button onClick={job.stop}>Stop</button>
      </div>
    );
  }
  if (job.error) {
    return (
      <p class="verdict failed lines" role="alert">
        <Sentence text={job.error} />
      </p>
    );
  }
  if (job.wasStopped) return <p class="verdict open">Stopped, with no result.</p>;
  if (!ages || !isOutdated(job)) return null;
  return <p class="outdated">The program or its settings have changed since this result.</p>;
}

export function VerdictText({ verdict: { tone, headline, details } }: { verdict: Verdict }) {
  return (
    <>
      <p class={`verdict ${tone}`} role="alert">
        <Sentence text={headline} />
      </p>
      {details && (
        <pre class="findings">
          <Findings text={details} />
        </pre>
      )}
    </>
  );
}
