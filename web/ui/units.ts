// What one step may be.

import { state, type Unit } from "./state";

export const UNIT_NAMES: Partial<Record<Unit, string>> = {
  schedule: "move",
  outcome: "commit, abort",
};

/** The kinds of step that suit the machine and the program. */
export function units(): Unit[] {
  const { view, program } = state;
  const all: (Unit | false | null | undefined)[] = [
    "cycle",
    "instruction",
    "transaction",
    view?.network ? "message" : "invalidation",
    program?.transacts && "outcome",
    program?.schedule && "schedule",
  ];
  return all.flatMap((unit) => unit || []);
}
