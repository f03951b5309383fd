// The transport to `simsoc ui`. crates/cli/server.rs is the other side.

import { Refusal, type Transport } from "./transport";

const KEPT = "Your edits are kept in this browser.";

async function post(path: string, body: string, signal?: AbortSignal): Promise<Response> {
  const token = new URLSearchParams(location.search).get("token") ?? "";
  const address = `${path}?${new URLSearchParams({ token })}`;
  const response = await fetch(address, { method: "POST", body, signal }).catch(() => {
    throw new Refusal(`The simulator does not answer. Start \`simsoc ui\` again. ${KEPT}`, 0);
  });
  if (response.ok) return response;
  const { error } = await response.json();
  const isStale = String(error).startsWith("the token");
  const stale = `This tab is out of date: open the address that \`simsoc ui\` printed last. ${KEPT}`;
  throw new Refusal(isStale ? stale : error, response.status);
}

export const http: Transport = {
  ask: async (request) => (await post("/api", request)).json(),

  async carryOut(task, hear, signal) {
    const { body } = await post("/task", task, signal);
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    let pending = "";
    for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
      const lines = (pending + part.value).split("\n");
      pending = lines.pop() ?? "";
      for (const message of lines.map((line) => JSON.parse(line))) {
        if ("result" in message) return message.result;
        if ("error" in message) throw new Refusal(message.error, 400);
        hear(message.progress);
      }
    }
    throw new Refusal("The simulator stopped before it had finished.", 0);
  },
};
