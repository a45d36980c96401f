import { ApiError } from "../api/client.js";
import { Neighbourhood } from "./model.js";
import { nameAtHand, Namer } from "./naming.js";

/** @import { EClass } from "./model.js" */
/**
 * Where the user is in a session. Handles end with the session's state, so this holds expressions.
 * @typedef {object} Bookmark
 * @property {string} sessionId
 * @property {string} expression the root that the user has typed, if any
 * @property {string[]} roots those that the user has chosen by a click
 * @property {[string, number][]} shape once the user has folded or unfolded a class, how many nodes each class lists
 */

/** An e-graph with at most so many classes starts with all of them unfolded. */
const smallGraph = 24;
/** The first picture of a larger one has the first of these numbers of boxes that fits on the screen. */
const firstBoxes = [20, 14, 10, 7];
const nodesAtOnce = 6;

/** @param {{handle: string}} eClass */
const asRoot = ({ handle }) => ({ nodes: [{ handle }], roots: [0] });

/** Fetches the neighbourhood that is shown, and finds it again after the session has changed. */
export class Explorer {
  #client;
  #fits;
  #sessionId = "";
  #expression = "";
  /** The roots that the user has chosen by clicks, with their expressions. @type {Map<EClass, string | undefined>} */
  #chosen = new Map();
  /** The same for the classes whose state is to last. @type {Map<EClass, string | undefined>} */
  #kept = new Map();
  /** The names of the session's constructors, once they are needed. @type {Set<string> | undefined} */
  #constructors;
  namer;
  graph = new Neighbourhood();

  /**
   * @param {import("../api/client.js").Client} client
   * @param {(graph: Neighbourhood) => boolean} fits says whether a picture can be read as a whole
   */
  constructor(client, fits) {
    this.#fits = fits;
    this.#client = client;
    this.namer = new Namer(client, "");
  }

  /** @returns {Bookmark} */
  bookmark() {
    const roots = this.graph.roots.flatMap((eClass) => this.#chosen.get(eClass) ?? []);
    /** @type {Bookmark["shape"]} */
    const shape = [];
    for (const eClass of this.#kept.size > 0 ? this.graph.drawn() : []) {
      const name = this.#kept.get(eClass) ?? (eClass.expanded ? nameAtHand(eClass) : undefined);
      if (name) shape.push([name, eClass.expanded ? Math.max(eClass.fetched, 1) : 0]);
    }
    return { sessionId: this.#sessionId, expression: this.#expression, roots, shape };
  }

  /**
   * Starts a new picture. Without any root, the server picks some.
   * @param {Bookmark & {handle?: string}} place a handle takes the place of the roots
   * @param {boolean | undefined} inlinesLeaves undefined leaves it to the e-graph's size
   * @param {AbortSignal} signal
   */
  async open({ sessionId, expression, roots, shape, handle }, inlinesLeaves, signal) {
    const terms = roots.length > 0 ? roots : [expression].filter(Boolean);
    const start = handle ? asRoot({ handle }) : { terms };
    const reply = await this.#client.explore(sessionId, { ...start, maxClasses: 2 * smallGraph, maxEnodes: nodesAtOnce }, signal);
    const graph = new Neighbourhood();
    const { part, classes } = graph.absorb(reply);
    const candidates = classes.flat();
    if (candidates.length === 0 && terms.length > 0) {
      const [value] = reply.values;
      throw new ApiError({ message: part.nodes[value].missing ? "The e-graph does not hold this term." : `Its value is ${part.pieces(value).join("")}, which is not a class.` });
    }
    const small = part.classes.size <= smallGraph;
    graph.inlinesLeaves = inlinesLeaves ?? !small;
    for (const room of small ? [Infinity] : firstBoxes) {
      graph.unfold(candidates, room);
      if (small || this.#fits(graph)) break;
    }

    const namer = new Namer(this.#client, sessionId);
    const names = handle ? [await namer.expression(candidates[0], signal)] : roots;
    const kept = await this.#restore(graph, sessionId, shape, signal);
    [this.graph, this.namer, this.#sessionId, this.#expression] = [graph, namer, sessionId, expression];
    this.#constructors = undefined;
    this.#chosen = new Map(names.map((name, i) => [classes[i][0], name]));
    this.#kept = kept;
  }

  /**
   * Folds and unfolds classes as they were, and returns them with their expressions.
   * @param {Neighbourhood} graph
   * @param {string} sessionId
   * @param {Bookmark["shape"]} shape
   * @param {AbortSignal} signal
   */
  async #restore(graph, sessionId, shape, signal) {
    /** @type {Map<EClass, string | undefined>} */
    const kept = new Map();
    if (shape.length === 0) return kept;
    const { classes } = graph.absorb(await this.#client.explore(sessionId, { terms: shape.map(([name]) => name), ...reach(shape.length) }, signal));
    // Where classes have merged, the one that listed most nodes decides.
    for (const { name, listed, found } of shape.map(([name, listed], i) => ({ name, listed, found: classes[i] })).sort((a, b) => a.listed - b.listed)) {
      for (const eClass of found) {
        const { fetched, total } = eClass;
        if (fetched < Math.min(listed, total)) {
          graph.absorb(await this.#client.explore(sessionId, { ...asRoot(eClass), ...reach(1), maxEnodes: listed - fetched, enodeOffset: fetched }, signal), fetched);
        }
        eClass.expanded = listed > 0 && eClass.fetched > 0;
        kept.set(eClass, name);
      }
    }
    return kept;
  }

  /** @param {EClass} eClass */
  fold(eClass) {
    eClass.expanded = false;
    this.#kept.set(eClass, this.#kept.get(eClass) ?? nameAtHand(eClass));
  }

  /**
   * Unfolds a class, or lists more of the nodes of one that is unfolded.
   * @param {EClass} eClass
   * @param {AbortSignal} signal
   */
  async expand(eClass, signal) {
    const skipped = eClass.expanded ? eClass.fetched : 0;
    this.graph.absorb(await this.#client.explore(this.#sessionId, { ...asRoot(eClass), ...reach(1), enodeOffset: skipped }, signal), skipped);
    // It stays in the picture only if the classes that lead to it stay unfolded too.
    for (const each of this.graph.wayTo(eClass)) this.#kept.set(each, this.#kept.get(each) ?? (await this.namer.expression(each, signal)));
    eClass.expanded = true;
  }

  /**
   * Returns a page of the rows that use a class.
   * @param {EClass} eClass
   * @param {number} limit
   * @param {AbortSignal} signal
   */
  async users(eClass, limit, signal) {
    const { part } = this.graph.absorb(await this.#client.explore(this.#sessionId, { ...asRoot(eClass), maxClasses: 1, maxEnodes: nodesAtOnce, maxParents: limit }, signal));
    const { parents = [], totalParents } = part.classes.get(eClass.handle) ?? {};
    const constructors = (this.#constructors ??= new Set(
      (await this.#client.schema(this.#sessionId, signal)).tables.filter(({ kind }) => kind === "TABLE_KIND_CONSTRUCTOR").map(({ name }) => name)));
    const rows = parents.map((index) => ({ row: part.rows[index], isNode: constructors.has(part.rows[index].table) }));
    return { part, rows, total: Number(totalParents) };
  }

  /**
   * Adds a node that uses a drawn class to the picture, with its own class as a root.
   * @param {EClass} owner
   * @param {import("./fragment.js").Part} part
   * @param {import("../api/types.js").TableRow} row
   * @param {AbortSignal} signal
   */
  async climb(owner, part, row, signal) {
    if (!owner.expanded) await this.expand(owner, signal);
    if (!this.graph.drawn().includes(owner)) {
      for (const root of [owner, ...this.graph.roots]) this.#chosen.set(root, await this.namer.expression(root, signal));
      this.graph.roots.unshift(owner);
    }
    return this.graph.addNode(owner, part, row);
  }
}

/**
 * Asks for the classes one level further too, to know which of them are leaves.
 * @param {number} roots
 */
function reach(roots) {
  return { maxDepth: 2, maxClasses: roots + 40, maxEnodes: nodesAtOnce };
}
