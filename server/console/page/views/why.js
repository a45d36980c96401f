import { codeField, emptyState, fill, form, html } from "../ui/dom.js";
import { cautions, Loader } from "../ui/loader.js";
import { noSession } from "./parts.js";
import { drawProof } from "./proof.js";

/**
 * Asks why two terms are equal.
 * @param {import("../work/app.js").App} app
 */
export function whyView(app) {
  const asked = app.tab.signal("why", { left: "", right: "" });
  const [left, right] = [codeField("First term", "A term, such as $e"), codeField("Second term", "A term that is equal to it")];
  const answer = html("div", { class: "page" });
  const loader = new Loader(answer);
  [left.value, right.value] = [asked.value.left, asked.value.right];

  function refresh() {
    const session = app.sessions.open.value;
    const terms = asked.value;
    loader.cancel();
    if (!session) return fill(answer, noSession(app, "This view shows the rewrites that make two terms equal."));
    if (!session.language?.proofs) {
      return fill(answer, emptyState("This session records no proofs", app.sessions.showsScratch && !app.programs.current.value.base
        ? "Turn on “Record proofs” under Options, and run the program again."
        : "Proofs must be on from the start. Have its client set language.proofs when it creates the session."));
    }
    if (!terms.left) {
      return fill(answer, emptyState("Why are two terms equal?",
        "Type them above, or pick two nodes of one class in the e-graph. To ask why a fact holds, such as a row of a relation, leave the second field empty."));
    }
    loader.load(async (signal) => {
      const explanation = await app.client.explain(session.sessionId, terms.right ? `(= ${terms.left}\n${terms.right}\n)` : terms.left, signal);
      fill(answer, ...cautions(explanation.warnings), ...drawProof(app, explanation));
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
    /** @type {(first: string, second: string) => void} */
    ask(first, second) {
      [left.value, right.value] = [first, second];
      submit();
    },
    /** @param {import("../api/types.js").Explanation} explanation */
    show(explanation) {
      loader.cancel();
      fill(answer, html("p", { class: "hint" }, "This is what led to the error."), ...drawProof(app, explanation));
    },
  };
}
