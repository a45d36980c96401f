import { button, codeField, fill, form, html } from "../ui/dom.js";
import { clip, count, visible } from "../ui/format.js";
import { watchesOf } from "../work/programs.js";
import { Chart } from "./chart.js";
import { noFiguresYet, shownFigures } from "./parts.js";

/** @import { App } from "../work/app.js" */

/**
 * Changes the list of watched expressions of the program that has run.
 * @param {App} app
 * @param {(watches: string[]) => string[]} change
 */
export async function changeWatches({ programs, runner }, change) {
  const { program } = runner;
  program.watch = [...new Set(change(watchesOf(program)))];
  programs.save(program);
  runner.figures.set(runner.figures.value);
  await runner.look();
}

/**
 * The size of the e-graph and the cost of the watched terms, by iteration.
 * @param {App} app
 * @returns {import("../ui/tabs.js").View}
 */
export function growthView(app) {
  const logarithmic = app.tab.signal("logarithmic", false);
  const scale = html("input", { type: "checkbox", checked: logarithmic.value });
  const sizes = new Chart("Rows and classes by iteration", false);
  const costs = new Chart("Cost of the watched terms by iteration", true);
  const empty = html("div");
  const size = html("section", {}, html("div", { class: "heading" }, html("h2", {}, "Size by iteration"), html("label", {}, scale, "Logarithmic")), sizes.element);
  const list = html("ul", { class: "watched" });
  const field = codeField("Expression to watch", "An expression to watch, such as $e");

  function add() {
    const expression = field.value.trim();
    field.value = "";
    if (expression) changeWatches(app, (watches) => [...watches, expression]);
  }

  /**
   * @param {string} expression
   * @param {import("../work/figures.js").Watched | undefined} seen
   * @param {number} index
   */
  function item(expression, seen, index) {
    const cost = seen?.costs.at(-1)?.cost;
    const since = seen?.costs[0]?.iteration ?? 0;
    const remove = () => changeWatches(app, (watches) => watches.filter((other) => other !== expression));
    return html("li", {},
      html("div", {}, html("i", { class: `swatch series-${index % 6}` }), html("code", {}, visible(clip(expression, 200))),
        cost && html("span", { class: "hint" }, `cost ${count(cost)}`, since > 0 && `, watched since iteration ${count(since)}`),
        button("Remove", remove, { class: "quiet", "aria-label": `Stop watching ${expression}` })),
      seen?.fault ? html("p", { class: "problem" }, seen.fault)
        : cost ? html("code", { class: "term" }, visible(seen.best) || "Its cheapest term is too long to print.")
        : html("p", { class: "hint" }, "It has no term yet. The globals that it names must exist when a schedule starts."));
  }

  function refresh() {
    const figures = shownFigures(app);
    const points = figures?.sizes ?? [];
    size.hidden = points.length === 0;
    fill(empty, size.hidden && noFiguresYet(app, "This view follows the rows, the classes and the cost of your terms as a run goes."));
    sizes.show([
      { label: "Rows", points: points.map(({ iteration, rows }) => ({ x: iteration, y: rows })) },
      { label: "Classes", points: points.map(({ iteration, classes }) => ({ x: iteration, y: classes })) },
    ], figures?.iterations ?? 0, logarithmic.value);

    const watches = watchesOf(app.runner.program);
    const seen = watches.map((expression) => figures?.watched.find((w) => w.expression === expression));
    costs.element.hidden = !seen.some((w) => w?.costs.length);
    costs.show(seen.map((w, i) => ({ label: visible(clip(watches[i], 24)), points: (w?.costs ?? []).map(({ iteration, cost }) => ({ x: iteration, y: Number(cost) })) })),
      figures?.iterations ?? 0, logarithmic.value);
    fill(list, ...watches.map((expression, i) => item(expression, seen[i], i)));
  }

  scale.addEventListener("change", () => {
    logarithmic.set(scale.checked);
    refresh();
  });
  const element = html("div", { class: "page" }, empty, size,
    html("section", {}, html("div", { class: "heading" }, html("h2", {}, "Cost of watched terms")), costs.element, list,
      form(add, { class: "fields" }, field, html("button", {}, "Watch"))));
  return { title: "Growth", element, refresh };
}
