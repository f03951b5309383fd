// The panels, in the order of their tabs.

import type { Panel } from "../messages";

export const PANELS: Panel[] = [
  "memory",
  "registers",
  "cache",
  "pipeline",
  "code",
  "bus",
  "display",
  "machine",
];
