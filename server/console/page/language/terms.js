// Writes terms from the API's lists of nodes. A term can be exponentially larger than its list, and of
// any depth, so only as much of it is written as there is room for.

import { clip, visible } from "../ui/format.js";

/** @typedef {import("../api/types.js").TermNode} TermNode */
/** @typedef {{path: number[], name: string}} Mark A subterm, by the argument positions that lead to it. */
/** @typedef {string | {mark: string, pieces: Piece[]}} Piece */

const mostDepth = 24;
const mostArguments = 16;
/** Of the calls around a marked subterm, only so many are written. */
const mostContext = 10;
const mostShown = 1_000_000;

/**
 * Spells out the line breaks and tabs in an expression's strings, since a field of one line would drop them.
 * @param {string} expression has no white space but spaces outside its strings
 */
export function onOneLine(expression) {
  return expression.replaceAll("\n", "\\n").replaceAll("\t", "\\t");
}

/**
 * Returns a literal's text, or the name that a node calls.
 * @param {TermNode} node
 */
export function headOf(node) {
  if (node.call !== undefined) return node.call;
  if (node.str !== undefined) return onOneLine(`"${node.str.replace(/["\\]/g, "\\$&")}"`);
  if (typeof node.f64 === "string") return node.f64.replace("Infinity", "inf");
  if (node.f64 !== undefined) return Object.is(node.f64, -0) ? "-0.0" : String(node.f64).replace(/^-?\d+$/, "$&.0");
  return node.unit ? "()" : String(node.i64 ?? node.boolean ?? "?");
}

/**
 * Writes a term down to a depth, which counts afresh along each mark's path. It gives up once it has passed its room.
 * @param {TermNode[]} nodes
 * @param {number} root
 * @param {Mark[]} marks
 * @param {number} depth
 * @param {number} room
 */
function write(nodes, root, marks, depth, room) {
  /** @type {(id: number, marks: Mark[], left: number) => Piece[]} */
  const term = (id, marks, left) => {
    const node = nodes[id];
    const head = visible(clip(headOf(node), 120));
    /** @type {Piece[]} */
    let pieces = [head];
    room -= head.length + 1;
    if (marks.length > 0) left = depth + 1;
    if (node.call !== undefined && (node.args.length > 0 || head[0] !== "$")) {
      room -= 2;
      pieces = [`(${head}`];
      let skipping = false;
      for (let i = 0; i < node.args.length && room >= 0; i++) {
        const below = marks.filter(({ path }) => path[0] === i).map(({ path, name }) => ({ path: path.slice(1), name }));
        const shown = below.length > 0 || (i < mostArguments && (left > 0 || nodes[node.args[i]].call === undefined));
        if (shown) pieces.push(" ", ...term(node.args[i], below, left - 1));
        else if (!skipping) pieces.push(" …");
        if (!shown && !skipping) room -= 2;
        skipping = !shown;
      }
      pieces.push(")");
    }
    for (const { path, name } of marks) {
      if (path.length === 0) pieces = [{ mark: name, pieces }];
    }
    return pieces;
  };
  const pieces = term(root, marks, depth);
  return room < 0 ? undefined : pieces;
}

/**
 * Writes as much of a term as fits in about so many characters. The first mark is always in it.
 * @param {TermNode[]} nodes
 * @param {number} root
 * @param {number} room
 * @param {Mark[]} marks
 * @returns {Piece[]}
 */
export function termPieces(nodes, root, room, marks = []) {
  const above = marks[0]?.path.slice(0, -mostContext) ?? [];
  for (const position of above) root = nodes[root].args[position];
  marks = marks
    .filter(({ path }) => path.length <= above.length + 2 * mostContext && above.every((position, i) => path[i] === position))
    .map(({ path, name }) => ({ path: path.slice(above.length), name }));
  let pieces = write(nodes, root, marks, 0, Infinity) ?? [];
  for (let depth = 1; depth <= mostDepth; depth++) {
    const deeper = write(nodes, root, marks, depth, room);
    if (!deeper) break;
    pieces = deeper;
  }
  return above.length > 0 ? ["… ", ...pieces, " …"] : pieces;
}

/**
 * @param {TermNode[]} nodes
 * @param {number} root
 * @param {number} room
 */
export function termText(nodes, root, room) {
  return termPieces(nodes, root, room).join("");
}

/**
 * Writes all of a value for the user to read, or as much of it as a page can hold.
 * @param {TermNode[]} nodes
 * @param {number} root
 * @param {(node: TermNode) => string} [writeHandle]
 */
export function wholeText(nodes, root, writeHandle) {
  return visible(exactText(nodes, root, mostShown, writeHandle) ?? (nodes[root].str === undefined ? termText(nodes, root, 10_000) : clip(headOf(nodes[root]), mostShown)));
}

/**
 * Writes a whole term as a program would, or returns undefined if that is too long or the term has a hole.
 * @param {TermNode[]} nodes
 * @param {number} root
 * @param {number} room
 * @param {(node: TermNode) => string | undefined} writeHandle
 */
export function exactText(nodes, root, room, writeHandle = () => undefined) {
  let text = "";
  /** @type {(number | string)[]} */
  const pending = [root];
  for (let next; (next = pending.pop()) !== undefined; ) {
    if (typeof next === "string") {
      text += next;
      continue;
    }
    const node = nodes[next];
    const head = node.handle === undefined ? headOf(node) : writeHandle(node);
    if (head === undefined || node.missing || text.length + head.length > room) return undefined;
    text += node.call === undefined ? head : `(${head}`;
    if (node.call !== undefined) pending.push(")");
    for (let i = node.args.length - 1; i >= 0; i--) pending.push(node.args[i], " ");
  }
  return text;
}
