// Finds a rule in a file that may have been edited since the rule ran.

/** @import { Source } from "../language/source.js" */

/** @param {string} text */
const squeeze = (text) => text.replace(/\s+|…$/g, "");

/**
 * Returns the range that has the text which the rule had, if there still is one.
 * @param {Source} then
 * @param {Source} now
 * @param {number} line the rule's in then
 * @param {string} name the rule's :name, or the start of its text
 */
export function ruleByPlace(then, now, line, name) {
  const candidates = expressionsOnLine(then, line);
  const { start, end } = candidates.find((range) => squeeze(then.text.slice(range.start, range.end)).includes(squeeze(name))) ?? candidates[0];
  const text = then.text.slice(start, end);
  const found = [now.text.indexOf(text, start), now.text.lastIndexOf(text, start)].filter((at) => at >= 0).sort((a, b) => Math.abs(a - start) - Math.abs(b - start));
  return found.length > 0 ? { start: found[0], end: found[0] + text.length } : undefined;
}

/**
 * Returns the one command that has a name, or that begins with it.
 * @param {Source} source
 * @param {string} name
 */
export function ruleByName(source, name) {
  const found = source.commands().filter(({ start, end }) => {
    const text = squeeze(source.text.slice(start, end));
    return name !== "" && (text.includes(`:name"${squeeze(name)}"`) || text.startsWith(squeeze(name)));
  });
  return found.length === 1 ? found[0] : undefined;
}

/**
 * Returns the outermost lists that begin on a line, or else the line's start.
 * @param {Source} source
 * @param {number} line
 */
function expressionsOnLine(source, line) {
  const [from, to] = [line, line + 1].map((n) => source.offsetOf({ line: n, column: 1 }));
  const ranges = [];
  for (let i = source.tokenAt(from); source.tokens[i]?.start < to; i = Math.max(i, source.tokens[i].partner) + 1) {
    if (source.tokens[i].kind === "open") ranges.push(source.extentOf(i));
  }
  return ranges.length > 0 ? ranges : [{ start: from, end: from }];
}
