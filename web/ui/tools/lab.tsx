// A lab: its handout beside the editor, and the grade of the answer.

import { setOptions } from "../control";
import { baseName, download } from "../documents";
import { Markdown } from "../markdown";
import type { Graded, GradedCheck, Options, Suggestion } from "../messages";
import { Findings } from "../parts";
import { openLab } from "../programs";
import { pageTexts } from "../project";
import { attempt, choose, state } from "../state";
import { jobs, startJob } from "./jobs";
import { Progress, ToolPane } from "./parts";
import { prove } from "./prove";

/** With no lab open, it offers the bundled ones. */
export function grade(): void {
  const { lab } = state.choices;
  choose({ tool: "lab", isInPlayground: false });
  if (lab) startJob("grade", () => ({ lab, files: pageTexts() }));
}

function inspect({ proves, options }: Suggestion): void {
  // Feedback calls a table by its plain name, which the page's copy does not have.
  const table = state.lab?.options.settings.protocol;
  const isTable = table && table === state.lab?.answer;
  const own: Options = isTable
    ? { ...options, settings: { ...options.settings, protocol: table } }
    : options;
  if (proves) return prove(own);
  choose({ tool: null });
  setOptions(own);
}

function Check({ check }: { check: GradedCheck }) {
  const { status, title, score, max_score, message, hint, inspect: failed } = check;
  return (
    <li class={status}>
      <div>
        <b>{status}</b>
        <span>{title}</span>
        <span class="points">
          {score}/{max_score}
        </span>
      </div>
      {message && status !== "skipped" && (
        <pre class="findings">
          <Findings text={message} />
        </pre>
      )}
      {hint && <p>Hint: {hint}</p>}
      {failed && (
        <button onClick={() => inspect(failed)}>
          {failed.proves ? "Open this search" : "Open this run"}
        </button>
      )}
    </li>
  );
}

function Result({ graded: { score, max_score, refusal, checks, feedback } }: { graded: Graded }) {
  const isPerfect = checks.every(({ status }) => status === "passed");
  return (
    <>
      <p class={`verdict ${isPerfect ? "passed" : "failed"}`} role="alert">
        <span>
          {score} of {max_score} points
        </span>
        <button class="link" onClick={() => download("feedback.txt", feedback)}>
          Download the feedback
        </button>
      </p>
      {refusal ? (
        <pre class="findings">
          <Findings text={refusal} />
        </pre>
      ) : (
        <ul class="checks" aria-label="Checks">
          {checks.map((check) => (
            <Check check={check} />
          ))}
        </ul>
      )}
    </>
  );
}

function Labs() {
  return (
    <ToolPane title="Labs">
      <p>
        Choose a lab, write your answer in the editor, and press <b>Grade</b>. For your course's own
        lab, open its folder, its zip or its link.
      </p>
      <ul class="labs">
        {state.start?.labs.map(([name, title]) => (
          <li>
            <button onClick={() => attempt(openLab(name))}>
              <b>{title}</b>
              <code>{name}</code>
            </button>
          </li>
        ))}
      </ul>
    </ToolPane>
  );
}

export function Lab() {
  const { lab } = state;
  if (!lab) return <Labs />;
  const graded = jobs.grade?.result;
  const button = (
    <button class="accent" onClick={grade}>
      Grade {baseName(lab.answer)}
    </button>
  );
  return (
    <ToolPane key={jobs.grade?.started} title="Lab" controls={button}>
      <Progress job={jobs.grade} doing="Grading" />
      {graded && <Result graded={graded} />}
      <Markdown text={lab.handout || `# ${lab.title}`} />
    </ToolPane>
  );
}
