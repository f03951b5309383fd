// Numbers as the text report writes them, whatever the reader's locale.

export function grouped(value: number): string {
  return Math.round(value).toLocaleString("en-US");
}

/** With decimals while they still say something. */
export function decimal(value: number): string {
  if (Number.isInteger(value) || value >= 99.95) return grouped(value);
  return value.toFixed(value < 9.995 ? 2 : 1);
}

/** Only nothing is 0%, and only everything is 100%. */
export function percent(share: number): string {
  const whole = Math.round(100 * share);
  if (whole === 0 && share > 0) return "<1%";
  return whole === 100 && share < 1 - 1e-9 ? ">99%" : `${whole}%`;
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

const COMPACT = new Intl.NumberFormat("en-US", {
  notation: "compact",
  maximumSignificantDigits: 3,
});

export function compact(value: number): string {
  return COMPACT.format(value).replace("K", "k").replace("B", "G");
}

/** A ratio, with two digits that count however small it is. */
export function times(value: number): string {
  if (value > 0 && value < 0.1) return String(Number(value.toPrecision(2)));
  return value < 10 ? value.toFixed(2) : decimal(value);
}

export function hex(address: number): string {
  return `0x${address.toString(16).padStart(8, "0")}`;
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function largest(values: number[]): number {
  return values.reduce((most, value) => Math.max(most, value), 0);
}

export function ratio(part: number, whole: number): number {
  return whole === 0 ? 0 : part / whole;
}

/** A user's text without the characters that XML forbids. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\ufffe\uffff]/gu, "\ufffd");
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
