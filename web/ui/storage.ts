// The browser's storage, which may be refused. A view in another page's frame keeps nothing.

export const isEmbedded = new URLSearchParams(location.hash.slice(1)).get("embed") === "1";

type Kind = "localStorage" | "sessionStorage";

function attempt<T>(act: () => T): T | undefined {
  try {
    return isEmbedded ? undefined : act();
  } catch {
    return undefined;
  }
}

/** Gives whether the browser has kept it. */
export function store(kind: Kind, key: string, value: unknown): boolean {
  return attempt(() => (window[kind].setItem(key, JSON.stringify(value)), true)) ?? false;
}

export function recall<T>(kind: Kind, key: string): T | undefined {
  return attempt(() => JSON.parse(window[kind].getItem(key) ?? "") as T);
}

export function remove(key: string): void {
  attempt(() => localStorage.removeItem(key));
}

export function keys(): string[] {
  return attempt(() => Object.keys(localStorage)) ?? [];
}
