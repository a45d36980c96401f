// Splits egglog text into tokens, by the same rules as the server. Any text can be split.

import { keywords } from "./keywords.js";

/** @typedef {"open" | "close" | "comment" | "string" | "keyword" | "head" | "option" | "number" | "global" | "name"} Kind */
/**
 * @typedef {object} Token
 * @property {Kind} kind
 * @property {number} start
 * @property {number} end
 * @property {number} partner for a parenthesis, the index of the one that matches it; otherwise -1
 * @property {string} [fault] what is wrong with it
 */

/**
 * @param {string} word
 * @param {boolean} first in its list
 * @returns {Kind}
 */
function kindOf(word, first) {
  if (first) return keywords.has(word) ? "keyword" : "head";
  if (word[0] === ":") return "option";
  if (word[0] === "$") return "global";
  return /^([+-]?(\.?\d[\d._eE+-]*|0[xX][\da-fA-F_]+|0[bB][01_]+)|true|false|NaN|-?inf)$/.test(word) ? "number" : "name";
}

/**
 * @param {string} text
 * @param {number} start the opening quote
 * @returns {number} the offset after the closing quote, or -1
 */
function stringEnd(text, start) {
  for (let at = start + 1; at < text.length; at += text[at] === "\\" ? 2 : 1) {
    if (text[at] === '"') return at + 1;
  }
  return -1;
}

/** @param {string} text */
export function tokenize(text) {
  /** @type {Token[]} */
  const tokens = [];
  /** @type {number[]} */
  const open = [];
  const pattern = /[()"]|;[^\n]*|[^\s();]+/g;
  for (let match; (match = pattern.exec(text)); ) {
    const word = match[0];
    /** @type {Token} */
    const token = { kind: "comment", start: match.index, end: pattern.lastIndex, partner: -1 };
    if (word === "(") {
      token.kind = "open";
      open.push(tokens.length);
    } else if (word === ")") {
      token.kind = "close";
      token.partner = open.pop() ?? -1;
      if (token.partner < 0) token.fault = "this parenthesis closes nothing";
      else tokens[token.partner].partner = tokens.length;
    } else if (word === '"') {
      const end = stringEnd(text, token.start);
      token.kind = "string";
      token.end = pattern.lastIndex = end < 0 ? text.length : end;
      if (end < 0) token.fault = "this string is never closed";
    } else if (word[0] !== ";") {
      token.kind = kindOf(word, tokens.at(-1)?.kind === "open");
    }
    tokens.push(token);
  }
  // An open string swallows the closing parentheses, so it alone is to blame.
  if (tokens.at(-1)?.kind !== "string" || !tokens.at(-1)?.fault) {
    for (const index of open) tokens[index].fault = "this parenthesis is never closed";
  }
  return tokens;
}

/**
 * Returns the number of leading items that satisfy a test, which must hold for no item after one that fails it.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => boolean} test
 */
export function countWhile(items, test) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}
