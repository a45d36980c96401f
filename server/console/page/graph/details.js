import { ApiError } from "../api/client.js";
import { abridged, button, fill, html } from "../ui/dom.js";
import { clip, count, counted, visible } from "../ui/format.js";
import { Loader } from "../ui/loader.js";
import { changeWatches } from "../views/growth.js";

/** @import { TableRow } from "../api/types.js" */
/** @import { Part } from "./fragment.js" */
/** @import { EClass, ENode } from "./model.js" */
/**
 * @typedef {object} Moves
 * @property {(eClass: EClass) => void} fold
 * @property {(eClass: EClass) => void} expand
 * @property {(owner: EClass, part: Part, row: TableRow) => void} climb
 * @property {(error: unknown) => Promise<void>} recover
 * @property {(work: (signal: AbortSignal) => Promise<void>) => void} request shows a failure over the picture
 */

/**
 * Writes a value with the start of each class's cheapest term.
 * @param {Part} part
 * @param {number} id
 * @param {number} room for each class
 * @param {EClass} [known] is written by its number
 */
function valueText(part, id, room, known) {
  return part.pieces(id).map((piece) => {
    if (typeof piece === "string") return piece;
    return piece.handle === known?.handle ? `#${known.number}` : part.mention(piece.handle, room);
  }).join("");
}

/** @type {(part: Part, row: TableRow, room: number, known?: EClass) => string} */
const rowText = (part, row, room, known) => `(${[visible(row.table), ...row.args.map((arg) => valueText(part, arg, room, known))].join(" ")})`;

/** @type {(part: Part, row: TableRow) => string} */
const wholeRow = (part, row) => `(${[visible(row.table), ...row.args.map((arg) => part.whole(arg))].join(" ")})`;

/** @param {string | undefined} expression */
function required(expression) {
  if (expression === undefined) throw new ApiError({ message: "The term is too large to write out. Give its larger parts names with let." });
  return expression;
}

/** Describes the selected class or node, and offers what can be done with it. */
export class Details {
  #app;
  #explorer;
  #moves;
  #users = html("div", { class: "users" });
  #loader = new Loader(this.#users);
  #term = html("code", { class: "term", tabindex: 0 });
  #termLoader = new Loader(this.#term);
  /** The first of two terms to compare. @type {{node: ENode, eClass: EClass} | undefined} */
  #picked;
  /** The class whose users are listed. @type {EClass | undefined} */
  #listed;
  element = html("aside", { class: "details", "aria-label": "Selection", hidden: true });

  /**
   * @param {import("../work/app.js").App} app
   * @param {import("./explorer.js").Explorer} explorer
   * @param {Moves} moves
   */
  constructor(app, explorer, moves) {
    this.#app = app;
    this.#explorer = explorer;
    this.#moves = moves;
  }

  /** @param {{eClass: EClass, node?: ENode} | undefined} selection */
  show(selection) {
    this.element.hidden = !selection;
    if (!selection) return this.#termLoader.cancel();
    const { eClass, node } = selection;
    const facts = node
      ? [node.row.cost && `cost ${count(node.row.cost)}`, node.row.best && "the cheapest", node.row.recent && "new", node.row.subsumed && "subsumed"]
      : [visible(eClass.sort), eClass.total > 0 && counted(eClass.total, "node"), eClass.cost ? `cost ${count(eClass.cost)}` : "no term to extract"];
    fill(this.element,
      html("div", {},
        html("h2", {}, node ? `Node of #${eClass.number}` : `Class #${eClass.number}`, html("span", { class: "hint" }, facts.filter(Boolean).join(" · "))),
        this.#term,
        html("div", { class: "actions" }, ...(node ? this.#nodeActions(eClass, node) : this.#classActions(eClass)))),
      this.#users);
    fill(this.#term, node ? wholeRow(node.part, node.row) : eClass.part.describe(eClass.handle, Infinity));
    this.#termLoader.load(async (signal) => {
      const whole = node ? undefined : await this.#explorer.namer.term(eClass, signal).catch(this.#moves.recover);
      if (whole && !signal.aborted) fill(this.#term, visible(whole));
    });
    if (this.#listed !== eClass) this.#listUsers(eClass, 20);
  }

  /** @param {EClass} eClass */
  #classActions(eClass) {
    const { go, sessions } = this.#app;
    const watch = () => this.#moves.request(async (signal) => {
      const expression = eClass.globals.at(0) ?? required(await this.#explorer.namer.expression(eClass, signal));
      go.view("growth");
      changeWatches(this.#app, (watches) => [...watches, expression]);
    });
    return [
      eClass.expanded ? button("Fold", () => this.#moves.fold(eClass)) : button("Unfold", () => this.#moves.expand(eClass)),
      button("Start from here", () => go.eClass(eClass.handle)),
      eClass.cost && sessions.showsScratch && button("Watch its cost", watch),
    ];
  }

  /**
   * @param {EClass} eClass
   * @param {ENode} node
   */
  #nodeActions(eClass, node) {
    /** @param {ENode[]} nodes */
    const ask = (...nodes) => this.#moves.request(async (signal) => {
      const [left, right = ""] = (await Promise.all(nodes.map((each) => this.#explorer.namer.node(each, signal)))).map(required);
      this.#app.go.why(left, right);
    });
    const best = eClass.nodes.find(({ row }) => row.best);
    const first = this.#picked?.eClass === eClass ? this.#picked.node : undefined;
    const prompt = "Now pick another node";
    const pick = button(first === node ? prompt : "Pick to compare", () => {
      this.#picked = { node, eClass };
      pick.textContent = prompt;
    });
    if (eClass.total === 1) return [button("Why does it exist?", () => ask(node))];
    if (first && first !== node) {
      return [button(`Why equal to ${clip(rowText(first.part, first.row, 12), 24)}?`, () => ask(first, node), { class: "primary" }), pick];
    }
    return [best && best !== node && button("Why equal to the cheapest?", () => ask(node, best)), pick];
  }

  /**
   * @param {EClass} eClass
   * @param {number} limit
   */
  #listUsers(eClass, limit) {
    if (this.#listed !== eClass) fill(this.#users);
    this.#listed = eClass;
    this.#loader.load(async (signal) => {
      const reply = await this.#explorer.users(eClass, limit, signal).catch(this.#moves.recover);
      if (!reply) return;
      const { part, rows, total } = reply;
      const items = rows.map(({ row, isNode }) => {
        const { handle, unit } = part.nodes[row.value];
        const text = rowText(part, row, 24, eClass) + (isNode || unit ? "" : ` → ${valueText(part, row.value, 24, eClass)}`);
        const climb = () => this.#moves.climb(this.#explorer.graph.at(handle ?? ""), part, row);
        const whole = () => wholeRow(part, row) + (unit ? "" : ` → ${part.whole(row.value)}`);
        return html("li", { title: text }, isNode ? button(text, climb, { class: "link code" }) : abridged(whole, {}, text));
      });
      fill(this.#users, html("h2", {}, total > 0 ? `#${eClass.number} is used by ${counted(total, "row")}` : `No row uses #${eClass.number}`),
        html("ul", {}, ...items, total > rows.length && html("li", {}, button("Show more", () => this.#listUsers(eClass, 4 * limit), { class: "link" }))));
    });
  }
}
