// Runs in a worker, around the WebAssembly module. crates/wasm is the other side.

export interface Letter {
  /** Comes with the first. */
  module?: WebAssembly.Module;
  text: string;
  isTask: boolean;
}

/** `status` is 102 for progress, 200 for an answer, and anything else for a refusal. */
export interface Reply {
  status: number;
  text: string;
}

interface Exports {
  memory: WebAssembly.Memory;
  reserve(length: number): number;
  answer(isTask: number): void;
}

const reply = (status: number, text: string) => postMessage({ status, text } satisfies Reply);

let simulator: Promise<Exports>;
let panic: string | undefined;

async function start(module: WebAssembly.Module): Promise<Exports> {
  const send = (status: number, at: number, length: number) => {
    const text = new TextDecoder().decode(bytes(exports, at, length));
    if (status === 500) panic = text;
    else reply(status, text);
  };
  const imports = { worker: { milliseconds: () => performance.now(), send } };
  const exports = (await WebAssembly.instantiate(module, imports)).exports as unknown as Exports;
  return exports;
}

/** An address past 2 GiB arrives as a negative number. */
function bytes({ memory }: Exports, at: number, length: number): Uint8Array {
  return new Uint8Array(memory.buffer, at >>> 0, length >>> 0);
}

function explain(error: unknown): string {
  if (/stack|recursion/i.test(String(error))) {
    return "The simulator ran out of stack: something is nested too deeply for a browser.";
  }
  // A failed allocation aborts with no panic.
  return panic && !/capacity overflow|alloc/i.test(panic)
    ? `The simulator itself failed: ${panic}`
    : "The simulator ran out of memory.";
}

onmessage = async ({ data: { module, text, isTask } }: MessageEvent<Letter>) => {
  if (module) simulator = start(module);
  try {
    const [exports, request] = [await simulator, new TextEncoder().encode(text)];
    const at = exports.reserve(request.length);
    bytes(exports, at, request.length).set(request);
    exports.answer(Number(isTask));
  } catch (error) {
    reply(500, explain(error));
  }
};
