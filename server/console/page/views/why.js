import { onOneLine } from "../language/terms.js";
import { codeField, emptyState, fill, form, html } from "../ui/dom.js";
import { cautions, Loader, problem } from "../ui/loader.js";
import { noSession } from "./parts.js";
import { drawBinding, drawProof } from "./proof.js";

/**
 * Any name that the session does not know is a variable, for which the server finds a value that makes the question hold.
 * So a slip of the pen gets no proof, and any other variable is shown with its value.
 * @param {import("../work/app.js").App} app
 * @param {import("../api/types.js").Explanation} explanation
 * @param {string[]} terms
 */
function drawAnswer(app, explanation, terms) {
  const { certificate: { nodes = [], bindings = [] } = {}, warnings = [] } = explanation;
  const suspects = warnings.filter(({ message }) => message.includes(" is a variable, "));
  const unknown = bindings.find(({ name }) => terms.includes(name));
  if (suspects.length > 0) return [...suspects.map(({ message }) => problem(message)), html("p", { class: "hint" }, "Correct the name, and ask again.")];
  if (unknown) return [problem(`The session has no global ${unknown.name}.`)];
  return [
    ...cautions(warnings),
    bindings.length > 0 && html("div", { class: "problem warning" }, html("p", {}, "The question has variables. This answer holds for these values of them:"),
      ...bindings.map((binding) => html("p", {}, drawBinding(nodes, binding)))),
    ...drawProof(app, explanation),
  ];
}

/**
 * Asks why two terms are equal.
 * @param {import("../work/app.js").App} app
 */
export function whyView(app) {
  const asked = app.tab.signal("why", { left: "", right: "" });
  const [left, right] = [codeField("First term", "A term, such as $e"), codeField("Second term", "A term that is equal to it")];
  const answer = html("div", { class: "page" });
  const loader = new Loader(answer);
  // It is not asked again after the next run or reload.
  loader.onCancel = () => asked.set({ left: "", right: "" });
  [left.value, right.value] = [asked.value.left, asked.value.right];

  function refresh() {
    const session = app.sessions.open.value;
    const terms = asked.value;
    loader.cancel();
    if (!session) return fill(answer, noSession(app, "This view shows the rewrites that make two terms equal."));
    if (!session.language?.proofs) {
      return fill(answer, emptyState("This session records no proofs", app.sessions.showsScratch && !app.runner.program.base
        ? "Turn on “Record proofs” under Options, and run the program again."
        : "Proofs must be on from the start. Have its client set language.proofs when it creates the session."));
    }
    if (!terms.left) {
      return fill(answer, emptyState("Why are two terms equal?",
        "Type them above, or pick two nodes of one class in the e-graph. To ask why a fact holds, such as a row of a relation, leave the second field empty."));
    }
    loader.load(async (signal) => {
      const explanation = await app.client.explain(session.sessionId, terms.right ? `(= ${terms.left}\n${terms.right}\n)` : terms.left, signal);
      fill(answer, ...drawAnswer(app, explanation, [terms.left, terms.right]));
    });
  }

  function submit() {
    asked.set({ left: left.value.trim(), right: right.value.trim() });
    refresh();
  }

  return {
    title: "Why",
    element: html("div", { class: "view" }, form(submit, { class: "bar" }, left, html("span", {}, "="), right, html("button", {}, "Explain")), answer),
    refresh,
    pause: () => loader.cancel(),
    /** @type {(first: string, second: string) => void} */
    ask(first, second) {
      asked.set({ left: onOneLine(first), right: onOneLine(second) });
      [left.value, right.value] = [asked.value.left, asked.value.right];
      refresh();
    },
    /** @param {import("../api/types.js").Explanation} explanation */
    show(explanation) {
      loader.cancel();
      fill(answer, html("p", { class: "hint" }, "This is what led to the error."), ...drawProof(app, explanation));
    },
  };
}
