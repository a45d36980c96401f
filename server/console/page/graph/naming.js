// Finds egglog expressions for classes and nodes. A handle ends with the session's state, but an expression can be
// evaluated again, watched and explained. Pictures come without whole terms, since one can be as large as the session.

import { exactText } from "../language/terms.js";
import { Part } from "./fragment.js";

/** @import { TableRow } from "../api/types.js" */
/** @typedef {{requests: number, names: Map<string, string | undefined>}} Search What one question has asked for and found. */

/** A term is fetched only if it costs no more than this, and is used only if it is no longer than that. */
const [mostCost, mostCharacters] = [10_000, 50_000];
/** A dearer term is followed down to its globals, with at most so many requests for so many classes. */
const [mostRequests, classesAtOnce] = [8, 64];

/**
 * Returns an expression for a class if the reply that has brought the class holds one.
 * @param {{part: Part, handle: string}} eClass
 */
export function nameAtHand({ part, handle }) {
  const { text = "", globals = [] } = part.classes.get(handle) ?? {};
  return text !== "" && !text.endsWith("…") ? text : globals.at(0);
}

export class Namer {
  #client;
  #sessionId;
  /** @type {Map<string, string | undefined>} */
  #fetched = new Map();

  /**
   * @param {import("../api/client.js").Client} client
   * @param {string} sessionId
   */
  constructor(client, sessionId) {
    this.#client = client;
    this.#sessionId = sessionId;
  }

  /**
   * Returns the whole text of a class's cheapest term, unless it has none or that is too large.
   * @param {{part: Part, handle: string}} eClass
   * @param {AbortSignal} signal
   */
  async term({ part, handle }, signal) {
    const { text = "", cost } = part.classes.get(handle) ?? {};
    if (!text.endsWith("…")) return text || undefined;
    if (!this.#fetched.has(handle) && Number(cost) <= mostCost) {
      const { nodes, classes } = (await this.#client.evaluate(this.#sessionId, { nodes: [{ handle }], roots: [0] }, signal)).fragment;
      this.#fetched.set(handle, classes[0].term === undefined ? undefined : exactText(nodes, classes[0].term, mostCharacters));
    }
    return this.#fetched.get(handle);
  }

  /**
   * Returns an expression whose value is a class. That is its cheapest term, with globals in place of the parts that are too large.
   * @param {{part: Part, handle: string}} eClass
   * @param {AbortSignal} signal
   * @param {Search} search
   * @returns {Promise<string | undefined>}
   */
  async expression({ part, handle }, signal, search = { requests: 0, names: new Map() }) {
    const { text = "", cost, open } = part.classes.get(handle) ?? {};
    const known = nameAtHand({ part, handle });
    if (known !== undefined) return known;
    if (text !== "" && Number(cost) <= mostCost) return this.term({ part, handle }, signal);
    if (search.names.has(handle)) return search.names.get(handle);
    search.names.set(handle, undefined); // which is the answer if the class turns out to be a part of itself
    if (!open) {
      if (search.requests++ >= mostRequests) return undefined;
      const request = { nodes: [{ handle }], roots: [0], maxEnodes: 1, maxClasses: classesAtOnce };
      part = new Part((await this.#client.explore(this.#sessionId, request, signal)).fragment);
    }
    const row = part.rows[part.classes.get(handle)?.enodes[0] ?? -1];
    search.names.set(handle, row && (await this.node({ part, row }, signal, search)));
    return search.names.get(handle);
  }

  /**
   * Returns a node as its operator over an expression for each argument, or undefined if one has none.
   * @param {{part: Part, row: TableRow}} node
   * @param {AbortSignal} signal
   * @param {Search} search
   */
  async node({ part, row }, signal, search = { requests: 0, names: new Map() }) {
    /** @type {Map<string, string | undefined>} */
    const names = new Map();
    const inside = new Set(row.args);
    for (const id of inside) {
      const { handle, args } = part.nodes[id];
      for (const arg of args) inside.add(arg);
      if (handle === undefined) continue;
      names.set(handle, await this.expression({ part, handle }, signal, search));
      if (names.get(handle) === undefined) return undefined;
    }
    const texts = row.args.map((arg) => exactText(part.nodes, arg, 2 * mostCharacters, ({ handle = "" }) => names.get(handle)));
    return texts.includes(undefined) ? undefined : `(${[row.table, ...texts].join(" ")})`;
  }
}
