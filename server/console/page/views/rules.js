import { button, fill, html, table } from "../ui/dom.js";
import { count, counted, time, visible } from "../ui/format.js";
import { noFiguresYet, ruleLink, shownFigures } from "./parts.js";
import { Verdicts } from "./verdicts.js";

/** @import { RuleTotals } from "../work/figures.js" */
/** @typedef {"matches" | "time" | "rows" | "unions"} Measure */

/** @type {[Measure, string][]} */
const measures = [["matches", "Matches"], ["time", "Time"], ["rows", "Rows added"], ["unions", "Unions"]];
const pageSize = 100;

/** @param {RuleTotals} rule */
function whyIdle({ matches, emptyTable, searches }) {
  if (matches > 0) return "";
  if (emptyTable) return `${emptyTable} has no rows`;
  return searches === 0 ? "not searched" : "no match";
}

/**
 * The rules, ranked by what they have done, and with their verdicts if the session has meanings.
 * @param {import("../work/app.js").App} app
 * @returns {import("../ui/tabs.js").View}
 */
export function rulesView(app) {
  const ranking = app.tab.signal("ranking", /** @type {Measure} */ ("matches"));
  const element = html("div", { class: "page rules" });
  const sorters = measures.map(([measure, label]) => button(label, () => {
    ranking.set(measure);
    refresh();
  }, { class: "sorter", title: `Rank by ${label.toLowerCase()}` }));
  const ranked = table(["Rule", ...sorters], [], (column) => column > 0);
  const more = html("p");
  const verdicts = new Verdicts(app, refresh);
  let shown = pageSize;

  /** @type {(rule: RuleTotals, most: number) => HTMLElement} */
  const row = (rule, most) => {
    const meter = html("div", { class: "meter" });
    meter.style.width = `${(100 * rule[ranking.value]) / (most || 1)}%`;
    const about = [rule.place, rule.ruleset, whyIdle(rule)].filter(Boolean).join(" · ");
    return html("tr", {},
      html("td", {}, ruleLink(app, rule), html("div", { class: "hint" }, visible(about)), verdicts.of(rule), meter),
      ...measures.map(([measure]) => html("td", { class: "number" }, measure === "time" ? time(rule.time) : count(rule[measure]))));
  };

  function refresh() {
    const by = ranking.value;
    const rules = (shownFigures(app)?.rules ?? []).toSorted((a, b) => b[by] - a[by] || b.time - a.time);
    verdicts.refresh(rules);
    if (rules.length === 0) {
      return fill(element, verdicts.summary, verdicts.rest,
        noFiguresYet(app, "This view ranks the rules by their matches and their time, and leads to their source."));
    }
    if (!ranked.isConnected) fill(element, verdicts.summary, ranked, more, verdicts.rest);
    sorters.forEach((sorter, i) => sorter.parentElement?.setAttribute("aria-sort", measures[i][0] === by ? "descending" : "none"));
    fill(ranked.tBodies[0], ...rules.slice(0, shown).map((rule) => row(rule, rules[0][by])));
    fill(more, rules.length > shown && button(`Show ${counted(rules.length - shown, "more rule")}`, () => {
      shown = Infinity;
      refresh();
    }));
  }
  return { title: "Rules", element, refresh };
}
