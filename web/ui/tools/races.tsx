// Find races: the race check, on one whole run.

import { project } from "../project";
import { choose } from "../state";
import { jobs, startJob, typedInput } from "./jobs";
import { Progress, ToolPane, VerdictText } from "./parts";

export function findRaces(): void {
  choose({ tool: "races", isInPlayground: false });
  startJob("races", async () => ({ project: project(), input: await typedInput() }));
}

export function Races() {
  const verdict = jobs.races?.result;
  return (
    <ToolPane title="Data races" controls={<button onClick={findRaces}>Check again</button>}>
      <Progress job={jobs.races} doing="Running" />
      {verdict && <VerdictText verdict={verdict} />}
      <p class="muted">
        Two accesses race if they are to one word from different cores, one of them writes, and no
        lock or atomic orders them. This watches one run; <b>Prove</b> tries every interleaving.
      </p>
    </ToolPane>
  );
}
