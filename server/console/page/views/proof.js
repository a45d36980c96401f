// Draws an explanation as chains of rewrites.

import { termPieces, termText, wholeText } from "../language/terms.js";
import { abridged, button, html } from "../ui/dom.js";
import { clip, counted, visible } from "../ui/format.js";
import { ruleLink } from "./parts.js";

/** @import { Certificate, Explanation, Goal, Rewrite, Rule } from "../api/types.js" */
/** @import { App } from "../work/app.js" */

const pageSize = 100;

/**
 * @param {import("../language/terms.js").Piece[]} pieces
 * @returns {(string | HTMLElement)[]}
 */
function marked(pieces) {
  return pieces.map((piece) => (typeof piece === "string" ? piece : html(piece.mark === "new" ? "mark" : "u", {}, ...marked(piece.pieces))));
}

/**
 * @param {Certificate["nodes"]} nodes
 * @param {{name: string, term: number}} binding
 */
export function drawBinding(nodes, { name, term }) {
  return abridged(() => `${visible(name)} = ${wholeText(nodes, term)}`, {}, `${visible(name)} = ${termText(nodes, term, 60)}`);
}

/**
 * Says what justifies a rewrite.
 * @param {App} app
 * @param {Certificate} certificate
 * @param {Rule[]} rules
 * @param {Rewrite} rewrite
 */
function reason(app, { nodes, steps }, rules, rewrite) {
  const step = steps[rewrite.step];
  const rule = step.rule === undefined ? undefined : rules[step.rule];
  /** @type {Record<string, import("../ui/dom.js").Child[] | undefined>} */
  const words = {
    STEP_KIND_RULE: rule && [rewrite.reversed ? "backwards by " : "by ", ruleLink(app, rule, clip(rule.name, 60))],
    STEP_KIND_GIVEN: [step.note ? `given: ${step.note}` : "given", step.place && " at ", step.place && ruleLink(app, { name: "", place: step.place }, step.place)],
    STEP_KIND_ASSUMED: [`assumed: ${step.note}`],
    STEP_KIND_MERGE: ["by the merge of ", html("code", {}, step.function)],
    STEP_KIND_ELEMENTS: ["since their elements are equal"],
  };
  const bindings = step.bindings.slice(0, 12).map((binding) => drawBinding(nodes, binding));
  return html("div", { class: "reason" },
    html("span", {}, ...(words[step.kind] ?? [])), ...bindings,
    step.bindings.length > bindings.length && html("span", {}, `and ${step.bindings.length - bindings.length} more`));
}

/**
 * @param {App} app
 * @param {Certificate} certificate
 * @param {Rule[]} rules
 * @param {Goal} goal
 */
function chain(app, certificate, rules, { step, rewrites, truncated }) {
  const { nodes, steps } = certificate;
  const list = html("ol", { class: "chain" });
  const more = button("Show more steps", extend);

  /** @param {number} done how many rewrites have led to this term */
  function line(done) {
    const [last, next] = [rewrites[done - 1], rewrites[done]];
    const marks = [last && { path: last.path, name: "new" }, next && { path: next.path, name: "next" }].filter(Boolean);
    const term = last ? last.term : steps[step].left;
    return html("li", {}, last && reason(app, certificate, rules, last),
      abridged(() => wholeText(nodes, term), { class: "term" }, ...marked(termPieces(nodes, term, 300, marks))));
  }

  function extend() {
    const end = Math.min(list.children.length + pageSize, rewrites.length + 1);
    while (list.children.length < end) list.append(line(list.children.length));
    more.hidden = end > rewrites.length;
  }

  extend();
  return html("section", {},
    html("div", { class: "heading" }, html("h2", {}, `Equal in ${truncated ? "more than " : ""}${counted(rewrites.length, "step")}`),
      html("span", { class: "hint" }, html("mark", {}, "just rewritten"), " ", html("u", {}, "rewritten next"))),
    list, more,
    truncated && html("p", { class: "hint" }, "The chain is too long to list to its end. The server has checked the whole proof."));
}

/**
 * @param {App} app
 * @param {Explanation} explanation
 */
export function drawProof(app, { text, rules, certificate }) {
  const chains = certificate?.goals.filter(({ rewrites }) => rewrites.length > 0).slice(0, 20).map((goal) => chain(app, certificate, rules, goal)) ?? [];
  const assumed = [...new Set(certificate?.steps.filter(({ kind }) => kind === "STEP_KIND_ASSUMED").map(({ note }) => note))].filter(Boolean);
  return [
    ...chains,
    assumed.length > 0 && html("section", {}, html("h2", {}, "What the proof assumes"),
      html("ul", {}, ...assumed.slice(0, 20).map((note) => html("li", {}, visible(note))), assumed.length > 20 && html("li", {}, `and ${assumed.length - 20} more`))),
    html("details", { open: chains.length === 0 }, html("summary", {}, "The whole explanation as text"), html("pre", { tabindex: 0 }, text)),
  ];
}
