// The transport of simsoc.html, which holds the simulator itself. One worker answers requests.
// Each task gets another, so that stopping it is ending that worker, which frees its memory too.

import { CRASHED, Refusal, type Transport } from "./transport";
import type { Letter, Reply } from "./worker";

const PROGRESS = 102;
const ANSWER = 200;

/** `packed` is the gzipped module, in Base64. */
async function compile(packed: string): Promise<WebAssembly.Module> {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return WebAssembly.compile(await new Response(stream).arrayBuffer());
}

class Simulator {
  private readonly worker: Worker;
  private isNew = true;

  constructor(
    script: string,
    private readonly module: WebAssembly.Module,
  ) {
    this.worker = new Worker(script);
  }

  /** One at a time. */
  call(text: string, hear?: (progress: string) => void): Promise<unknown> {
    const module = this.isNew ? this.module : undefined;
    this.isNew = false;
    this.worker.postMessage({ module, text, isTask: hear !== undefined } satisfies Letter);
    return new Promise((resolve, reject) => {
      this.worker.onerror = () => reject(new Refusal("The simulator could not start.", CRASHED));
      this.worker.onmessage = ({ data: { status, text } }: MessageEvent<Reply>) => {
        if (status === PROGRESS) hear?.(text);
        else if (status === ANSWER) resolve(JSON.parse(text));
        else if (status === CRASHED) reject(new Refusal(`${text} Your source is kept.`, status));
        else reject(new Refusal(text, status));
      };
    });
  }

  end(): void {
    this.worker.terminate();
  }
}

export function embedded(packedModule: string, workerScript: string): Transport {
  const module = compile(packedModule).catch((error) => {
    throw new Refusal(`This browser cannot run the simulator: ${error}`, 0);
  });
  const script = URL.createObjectURL(new Blob([workerScript], { type: "text/javascript" }));
  let main: Simulator | undefined;
  let queue: Promise<unknown> = module.catch(() => {});

  const answer = async (request: string) => {
    main ??= new Simulator(script, await module);
    return main.call(request).catch((error: Refusal) => {
      if (error.status === CRASHED) main = void main?.end();
      throw error;
    });
  };
  return {
    ask(request) {
      const answered = queue.then(() => answer(request));
      queue = answered.catch(() => {});
      return answered;
    },

    async carryOut(task, hear, signal) {
      const simulator = new Simulator(script, await module);
      return new Promise((resolve, reject) => {
        signal.throwIfAborted();
        signal.addEventListener("abort", () => reject(signal.reason));
        simulator.call(task, hear).then(resolve, reject);
      }).finally(() => simulator.end());
    },
  };
}
