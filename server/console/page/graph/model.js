import { Part } from "./fragment.js";

/** @import { Exploration, TableRow } from "../api/types.js" */
/** @import { Piece } from "./fragment.js" */

/**
 * @typedef {object} ENode
 * @property {string} key tells it from the other nodes of its class
 * @property {TableRow} row
 * @property {Part} part the reply that its row came in
 * @property {Piece[]} pieces its operator and arguments
 * @property {string[]} children the handles among them
 */
/**
 * @typedef {object} EClass
 * @property {string} handle
 * @property {Part} part a reply that has its cheapest term
 * @property {string} sort
 * @property {string[]} globals
 * @property {string | undefined} cost
 * @property {ENode[]} nodes those that have been fetched, the cheapest first
 * @property {number} fetched how many of the server's list those are
 * @property {number} total zero until it is known
 * @property {boolean} expanded
 * @property {number} number by which the picture calls it, or zero until it is first drawn
 */

/** The classes that have been fetched from one state of a session, and which of them the user has unfolded. */
export class Neighbourhood {
  /** @type {Map<string, EClass>} */
  #classes = new Map();
  /** @type {EClass[]} */
  roots = [];
  /** Whether a class whose only node has no children is written inside the nodes that use it. */
  inlinesLeaves = false;
  #numbered = 0;

  /** @param {string} handle */
  at(handle) {
    const found = this.#classes.get(handle);
    if (!found) throw new Error(`the reply lacks the class ${handle}`);
    return found;
  }

  /**
   * Takes in a reply, and returns the classes in the values of its roots.
   * @param {Exploration} reply
   * @param {number} skipped the request's enode_offset
   */
  absorb({ values, fragment }, skipped = 0) {
    const part = new Part(fragment);
    for (const [handle, { node, globals, text, cost, open, enodes, totalEnodes }] of part.classes) {
      const eClass = this.#classes.get(handle) ?? {
        handle, part, globals, sort: part.nodes[node].sort ?? "", cost: text ? cost : undefined,
        nodes: [], fetched: 0, total: 0, expanded: false, number: 0,
      };
      this.#classes.set(handle, eClass);
      if (!open) continue;
      eClass.total = Number(totalEnodes);
      eClass.fetched = Math.max(eClass.fetched, (values.includes(node) ? skipped : 0) + enodes.length);
      for (const index of enodes) this.addNode(eClass, part, part.rows[index]);
    }
    return { part, classes: values.map((id) => handlesIn(part.pieces(id)).map((handle) => this.at(handle))) };
  }

  /**
   * @param {EClass} eClass
   * @param {Part} part
   * @param {TableRow} row
   */
  addNode(eClass, part, row) {
    const pieces = [row.table, ...row.args.flatMap((arg) => [" ", ...part.pieces(arg)])];
    const key = JSON.stringify([pieces, row.args.map((arg) => ({ ...part.nodes[arg], args: part.nodes[arg].args.length }))]);
    const node = eClass.nodes.find((other) => other.key === key) ?? { key, row, part, pieces, children: [...new Set(handlesIn(pieces))] };
    if (!eClass.nodes.includes(node)) eClass.nodes.push(node);
    return node;
  }

  /** @param {EClass} eClass */
  isInlined(eClass) {
    return this.inlinesLeaves && eClass.total === 1 && eClass.nodes[0].children.length === 0 && !this.roots.includes(eClass);
  }

  /**
   * Returns the classes that a node's lines lead to.
   * @param {ENode} node
   */
  targetsOf(node) {
    return node.children.map((handle) => this.at(handle)).filter((child) => !this.isInlined(child));
  }

  /**
   * Starts a picture: it unfolds fetched classes breadth first while there is room. Of
   * the candidates, those become roots that find room and that no other leads to.
   * @param {EClass[]} candidates
   * @param {number} room in boxes
   */
  unfold(candidates, room) {
    for (const eClass of this.#classes.values()) Object.assign(eClass, { expanded: false, number: 0 });
    [this.roots, this.#numbered] = [[], 0];
    /** @type {Set<EClass>} */
    const drawn = new Set();
    for (const root of candidates) {
      if (drawn.has(root) || (drawn.size > 0 && this.isInlined(root))) continue;
      if (drawn.size >= room - 1) break;
      this.roots.push(root);
      const reached = new Set([root]);
      drawn.add(root);
      for (const eClass of reached) {
        const children = eClass.nodes.flatMap((node) => this.targetsOf(node));
        const added = new Set(children.filter((child) => !drawn.has(child)));
        eClass.expanded = eClass.fetched > 0 && (added.size === 0 || drawn.size + added.size <= room || eClass === candidates[0]);
        if (!eClass.expanded) continue;
        for (const child of added) {
          reached.add(child);
          drawn.add(child);
        }
        this.roots = this.roots.filter((other) => other === root || other === candidates[0] || !children.includes(other));
      }
    }
  }

  /** Returns the classes that can be reached from the roots through unfolded ones, nearest first. */
  drawn() {
    const reached = new Set(this.roots);
    for (const eClass of reached) {
      eClass.number ||= ++this.#numbered;
      for (const node of eClass.expanded ? eClass.nodes : []) for (const child of this.targetsOf(node)) reached.add(child);
    }
    return [...reached];
  }

  /**
   * Returns a drawn class, and those that lead to it from a root on a shortest way.
   * @param {EClass} eClass
   */
  wayTo(eClass) {
    const drawn = this.drawn();
    const way = [eClass];
    for (const inner of way) {
      const outer = drawn.find(({ expanded, nodes }) => expanded && nodes.some(({ children }) => children.includes(inner.handle)));
      if (outer && !this.roots.includes(inner) && !way.includes(outer)) way.push(outer);
    }
    return way;
  }

  /**
   * Returns the nodes of the cheapest terms of some classes, as far as they are unfolded.
   * @param {EClass[]} classes
   * @param {ENode} [top] takes the place of the first class's cheapest node
   */
  cheapestNodes(classes, top) {
    const bestOf = (/** @type {EClass} */ eClass) => (eClass.expanded ? eClass.nodes.filter(({ row }) => row.best) : []);
    const nodes = new Set(top ? [top] : classes.flatMap(bestOf));
    for (const node of nodes) for (const best of this.targetsOf(node).flatMap(bestOf)) nodes.add(best);
    return nodes;
  }
}

/** @param {Piece[]} pieces */
function handlesIn(pieces) {
  return pieces.flatMap((piece) => (typeof piece === "string" ? [] : piece.handle));
}
