import { ApiError } from "../api/client.js";
import { button, codeField, download, emptyState, fill, form, html, offerFocus } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { Loader, problem } from "../ui/loader.js";
import { noSession } from "../views/parts.js";
import { Canvas } from "./canvas.js";
import { Details } from "./details.js";
import { Explorer } from "./explorer.js";
import { asFile } from "./save.js";

/** @import { Bookmark } from "./explorer.js" */
/** @import { EClass } from "./model.js" */

/** @type {Bookmark} */
const nowhere = { sessionId: "", expression: "", roots: [], shape: [] };

function legend() {
  return [["lit", "cheapest term"], ["recent", "added by the last iteration"], ["back", "closes a cycle"]]
    .map(([style, words]) => html("span", {}, html("i", { class: `key ${style}` }), words));
}

/**
 * The e-graph around some roots.
 * @param {import("../work/app.js").App} app
 */
export function graphView(app) {
  /** Each run makes a new scratch session, in which the user wants the same place for as long as the program is the same. */
  const subject = () => (app.sessions.showsScratch ? `program ${app.runner.origin.value.name}` : `session ${app.sessions.open.value?.sessionId}`);
  const bookmark = app.tab.signal("place", { ...nowhere, subject: "" });
  const inlining = app.tab.signal("inlining", /** @type {boolean | null} */ (null));
  /** @type {Explorer} */
  const explorer = new Explorer(app.client, (graph) => canvas.fits(graph));
  const details = new Details(app, explorer, { expand, fold, climb, recover, request: withHandles });
  const canvas = new Canvas({ expand, fold, select: (spot) => details.show(spot) });
  const field = codeField("Expression to find", "Find an expression, such as $e");
  const inline = html("input", { type: "checkbox" });
  const [messages, empty, tally] = [html("div", { class: "messages" }), html("div", { class: "cover" }), html("span", { class: "tally" })];
  const stage = html("div", { class: "stage" }, canvas.element, messages, html("div", { class: "zoom" },
    button("−", () => canvas.camera.zoom(0.8), { "aria-label": "Zoom out" }),
    button("+", () => canvas.camera.zoom(1.25), { "aria-label": "Zoom in" }),
    button("Fit", () => canvas.camera.fit(canvas.picture))));
  const loader = new Loader(stage, messages);
  const content = html("div", { class: "view" },
    form(() => open({ ...nowhere, expression: field.value.trim() }), { class: "bar" }, field, html("button", {}, "Find"),
      html("label", { title: "Write a class that has one node and no children inside the nodes that use it" }, inline, "Inline leaves"),
      button("Save SVG", () => download(`${bookmark.value.sessionId}.svg`, asFile(canvas.picture)))),
    stage, details.element, html("div", { class: "legend foot" }, ...legend(), tally));
  const element = html("div", { class: "view graph" }, content, empty);
  /** Set when the picture was made while the view was hidden, where it cannot be fitted. */
  let unfitted = false;

  /** @param {HTMLElement | false} advice is shown in place of the picture */
  function cover(advice) {
    fill(empty, advice);
    empty.hidden = !advice;
    content.hidden = Boolean(advice);
  }

  /** @param {EClass} [anchor] */
  function draw(anchor) {
    cover(explorer.graph.roots.length === 0 && emptyState("The e-graph is empty",
      "This session has no classes. Add a term with let, or look under Tables for the rows of its relations and functions."));
    unfitted = element.offsetParent === null;
    canvas.draw(explorer.graph, anchor);
    inline.checked = explorer.graph.inlinesLeaves;
    const boxes = explorer.graph.drawn();
    const folded = boxes.filter(({ expanded }) => !expanded).length;
    tally.textContent = counted(boxes.length, "class", "classes") + (folded > 0 ? `, ${folded} to unfold with a click` : "");
    bookmark.set({ ...explorer.bookmark(), subject: subject() });
  }

  /**
   * Draws the picture anew if a request has failed because another client has changed the session.
   * @param {unknown} error
   */
  async function recover(error) {
    if (!(error instanceof ApiError) || error.reason !== "STALE_HANDLE") throw error;
    await app.sessions.show();
    fill(messages, problem("Another client has changed this session, so the picture is drawn anew."));
  }

  /** @param {(signal: AbortSignal) => Promise<void>} work */
  function withHandles(work) {
    loader.load((signal) => work(signal).catch(recover));
  }

  /**
   * @param {Bookmark & {handle?: string}} place
   * @param {boolean} orAnywhere lets the server pick the roots if the place no longer exists
   */
  function open(place, orAnywhere = false) {
    const sessionId = app.sessions.open.value?.sessionId ?? "";
    const typed = field.value;
    cover(false);
    withHandles(async (signal) => {
      /** @param {typeof place} from */
      const start = (from) => explorer.open({ ...from, sessionId }, inlining.value ?? undefined, signal);
      await start(place).catch((error) => {
        if (!orAnywhere || !(error instanceof ApiError) || !(place.expression || place.roots.length + place.shape.length > 0)) throw error;
        return start(nowhere);
      });
      if (field.value === typed) field.value = explorer.bookmark().expression;
      draw();
    });
  }

  /** @param {EClass} eClass */
  function expand(eClass) {
    withHandles(async (signal) => {
      await explorer.expand(eClass, signal);
      draw(eClass);
    });
  }

  /** @param {EClass} eClass */
  function fold(eClass) {
    explorer.fold(eClass);
    draw(eClass);
    canvas.element.focus();
  }

  /** @type {import("./details.js").Moves["climb"]} */
  function climb(owner, part, row) {
    withHandles(async (signal) => {
      const node = await explorer.climb(owner, part, row, signal);
      draw(canvas.selected?.eClass);
      canvas.select(canvas.spotOf(owner, node));
      offerFocus(canvas.element);
    });
  }

  inline.addEventListener("change", () => {
    inlining.set(inline.checked);
    explorer.graph.inlinesLeaves = inline.checked;
    for (const eClass of explorer.graph.drawn()) eClass.expanded ||= eClass.total === 1 && eClass.nodes[0].children.length === 0;
    draw();
  });
  new ResizeObserver(() => unfitted && element.offsetParent !== null && draw()).observe(stage);

  return {
    title: "E-graph",
    element,
    refresh() {
      const session = app.sessions.open.value;
      loader.cancel();
      canvas.select(undefined);
      if (!session) return cover(noSession(app, "This view draws the classes around a term, and unfolds more as you click."));
      open(bookmark.value.subject === subject() ? bookmark.value : nowhere, true);
    },
    pause: () => loader.cancel(),
    /** @param {string} handle */
    startFrom: (handle) => open({ ...nowhere, handle }),
  };
}
