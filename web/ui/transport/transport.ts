// What carries the page's requests to the simulator: HTTP, or messages to a worker.

export const CONFLICT = 409;
export const GONE = 410;
/** The simulator itself has failed, and has been started again without its runs. */
export const CRASHED = 500;

export class Refusal extends Error {
  /** By HTTP's numbers; 0 if the simulator did not answer. */
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

/** Requests are JSON. */
export interface Transport {
  ask(request: string): Promise<unknown>;
  /** Long work, beside which requests are still answered. `signal` stops it. */
  carryOut(task: string, hear: (progress: string) => void, signal: AbortSignal): Promise<unknown>;
}
