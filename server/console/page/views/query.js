import { termText, wholeText } from "../language/terms.js";
import { abridged, button, codeField, emptyState, fill, form, html, table } from "../ui/dom.js";
import { clip, counted, visible } from "../ui/format.js";
import { cautions, Loader } from "../ui/loader.js";
import { noSession, roomPerColumn } from "./parts.js";

const firstLimit = 100;
const lastLimit = 6400;
/** No i64 or f64 has more characters. */
const longestNumber = 26;

/**
 * Finds the values for which some facts hold.
 * @param {import("../work/app.js").App} app
 * @returns {import("../ui/tabs.js").View}
 */
export function queryView(app) {
  const asked = app.tab.signal("query", "");
  const field = codeField("Facts", "Facts, such as (= product (Mul x y))");
  const answer = html("div", { class: "page values" });
  const loader = new Loader(answer);
  // It is not asked again after the next run or reload.
  loader.onCancel = () => asked.set("");
  field.value = asked.value;

  /** @type {(nodes: import("../api/types.js").TermNode[], value: {root: number, handle: string}, room: number) => HTMLElement} */
  const cell = (nodes, { root, handle }, room) => {
    const text = clip(termText(nodes, root, 3 * room), Math.max(room, longestNumber));
    return handle ? button(text, () => app.go.eClass(handle), { class: "link code", title: termText(nodes, root, 300) }) : abridged(() => wholeText(nodes, root), {}, text);
  };

  function search(limit = firstLimit) {
    const session = app.sessions.open.value;
    loader.cancel();
    if (!session) return fill(answer, noSession(app, "This view finds what a rule's query would match."));
    if (!asked.value) {
      return fill(answer, emptyState("What would a rule match?",
        "Type facts as you would in a rule or a check. Each match is listed with the cheapest term of each variable. A query changes nothing."));
    }
    loader.load(async (signal) => {
      const rows = [];
      const warnings = [];
      /** @type {string[]} */
      let variables = [];
      for await (const batch of app.client.query(session.sessionId, { query: asked.value, limit: limit + 1, handles: true, omitText: true }, signal)) {
        variables = batch.variables;
        warnings.push(...cautions(batch.warnings));
        const room = roomPerColumn(answer, variables.length, 50);
        rows.push(...batch.bindings.map(({ values }) => values.map((value) => cell(batch.nodes, value, room))));
      }
      if (rows.length === 0) return fill(answer, ...warnings, emptyState("No match", "Try the facts one at a time, to find the one that fails."));
      if (variables.length === 0) return fill(answer, ...warnings, emptyState("The facts hold", "The query has no variables, so there is nothing to list."));
      fill(answer, ...warnings,
        html("p", { class: "hint", role: "status" }, rows.length > limit ? `The first ${counted(limit, "match", "matches")}` : counted(rows.length, "match", "matches")),
        table(variables.map((name) => html("code", {}, visible(name))), rows.slice(0, limit)),
        rows.length > limit && limit < lastLimit && html("p", {}, button("Show more", () => search(4 * limit))));
    });
  }

  function submit() {
    asked.set(field.value.trim());
    search();
  }

  const element = html("div", { class: "view" }, form(submit, { class: "bar" }, field, html("button", {}, "Find")), answer);
  return { title: "Query", element, refresh: () => search(), pause: () => loader.cancel() };
}
