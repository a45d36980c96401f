// Writes numbers, sizes and times for people. The API sends 64-bit numbers and durations as strings.

const whole = new Intl.NumberFormat("en");
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** @param {number | string} n */
export function count(n) {
  return whole.format(typeof n === "string" ? BigInt(n) : n);
}

/** @param {number} n */
export function brief(n) {
  return n < 1e15 ? compact.format(n) : n.toExponential(1).replace("+", "");
}

/**
 * @param {number | string} n
 * @param {string} one
 * @param {string} many
 */
export function counted(n, one, many = `${one}s`) {
  return `${count(n)} ${Number(n) === 1 ? one : many}`;
}

/** @param {number | string} n */
export function bytes(n) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(Number(n), 1)) / 10), units.length - 1);
  const value = Number(n) / 1024 ** power;
  return `${value.toFixed(power > 0 && value < 10 ? 1 : 0)} ${units[power]}`;
}

/** @param {string | undefined} duration such as "1.5s" */
export function seconds(duration) {
  return parseFloat(duration ?? "0");
}

/** @param {number} s seconds */
export function time(s) {
  if (s < 0.001) return `${Math.round(s * 1e6)} µs`;
  if (s < 1) return `${(s * 1000).toFixed(s < 0.01 ? 1 : 0)} ms`;
  if (s < 120) return `${s.toFixed(s < 10 ? 2 : 0)} s`;
  if (s < 7200) return `${Math.round(s / 60)} min`;
  return s < 172_800 ? `${Math.round(s / 3600)} h` : `${Math.round(s / 86_400)} days`;
}

/**
 * @param {string} text
 * @param {number} most characters
 */
export function clip(text, most) {
  return text.length <= most ? text : `${text.slice(0, most - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/**
 * Spells out the characters that XML cannot hold, or that would hide or reorder their neighbours.
 * @param {string} text
 */
export function visible(text) {
  return text.replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}\ufffe\uffff]/gu, (c) => `\\u{${c.charCodeAt(0).toString(16)}}`);
}
