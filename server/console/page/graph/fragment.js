import { headOf, wholeText } from "../language/terms.js";
import { clip, visible } from "../ui/format.js";

/** @import { Fragment } from "../api/types.js" */
/** @typedef {string | {handle: string}} Piece Text, or a class. */

/** Of the values inside one container, so many are written. */
const mostElements = 16;

/** A part of a session's database as one reply has brought it, and the ways of writing its values. */
export class Part {
  /** @param {Fragment} fragment */
  constructor({ nodes, classes, rows }) {
    this.nodes = nodes;
    this.rows = rows;
    this.classes = new Map(classes.map((c) => [nodes[c.node].handle ?? "", c]));
  }

  /**
   * Writes a value, and leaves the classes in it for the caller to write.
   * @param {number} id
   */
  pieces(id) {
    let room = mostElements;
    /** @type {(id: number) => Piece[]} */
    const write = (id) => {
      const node = this.nodes[id];
      if (node.handle !== undefined) return [{ handle: node.handle }];
      const head = visible(clip(headOf(node), 60));
      if (node.call === undefined) return [head];
      /** @type {Piece[]} */
      const pieces = [`(${head}`];
      for (const arg of node.args) {
        if (room-- <= 0) return [...pieces, " …)"];
        pieces.push(" ", ...write(arg));
      }
      return [...pieces, ")"];
    };
    return write(id);
  }

  /**
   * Writes a value with all its characters and elements, and with the start of each class's cheapest term.
   * @param {number} id
   */
  whole(id) {
    return wholeText(this.nodes, id, ({ handle = "" }) => this.mention(handle, 200));
  }

  /**
   * Writes the start of a class's cheapest term.
   * @param {string} handle
   * @param {number} room
   */
  describe(handle, room) {
    const { text, node = 0 } = this.classes.get(handle) ?? {};
    const start = clip(text || `some ${this.nodes[node].sort}`, room);
    // It ends after a whole word, if there is one.
    return visible(start.endsWith("…") ? start.replace(/ [^ ]*$/, " …") : start);
  }

  /**
   * Writes a class's cheapest term if that fits. Otherwise it writes its global, or the start of the term.
   * @param {string} handle
   * @param {number} room
   */
  mention(handle, room) {
    const { text = "", globals = [] } = this.classes.get(handle) ?? {};
    return globals.length > 0 && (text === "" || text.length > room) ? visible(clip(globals[0], room)) : this.describe(handle, room);
  }
}
