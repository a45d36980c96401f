// What the requests in a session have done, added up. These are plain data, so that they survive a reload.

import { seconds } from "../ui/format.js";

/** @import { Rule, RuleFigures, Stats } from "../api/types.js" */
/** @typedef {Rule & Record<"matches" | "time" | "rows" | "unions" | "searches", number> & {emptyTable: string}} RuleTotals */
/** @typedef {{expression: string, best: string, costs: {iteration: number, cost: string}[], fault?: string}} Watched */
/**
 * @typedef {object} Figures
 * @property {number} iterations
 * @property {{iteration: number, rows: number, classes: number}[]} sizes
 * @property {RuleTotals[]} rules
 * @property {Watched[]} watched
 */

const mostPoints = 1000;

/** @type {Figures} */
export const noFigures = { iterations: 0, sizes: [], rules: [], watched: [] };

/**
 * Drops every second point of a list that has grown long, but never the last.
 * @template T
 * @param {T[]} points
 */
function thinned(points) {
  return points.length <= mostPoints ? points : points.filter((_, i) => i % 2 === 0 || i === points.length - 1);
}

/**
 * Tells a rule from the others of its session.
 * @param {Pick<Rule, "place" | "ruleset" | "name">} rule
 */
export function keyOf({ place, ruleset, name }) {
  return JSON.stringify([place, ruleset, name]);
}

/**
 * @param {RuleTotals[]} before
 * @param {RuleFigures[]} added
 */
function addRules(before, added) {
  const totals = new Map(before.map((rule) => [keyOf(rule), rule]));
  for (const rule of added) {
    const { matches = 0, time = 0, rows = 0, unions = 0, searches = 0 } = totals.get(keyOf(rule)) ?? {};
    totals.set(keyOf(rule), {
      name: rule.name, named: rule.named, place: rule.place, ruleset: rule.ruleset, emptyTable: rule.emptyTable,
      matches: matches + Number(rule.matches), time: time + seconds(rule.time), rows: rows + Number(rule.rows),
      unions: unions + Number(rule.unions), searches: searches + Number(rule.searches),
    });
  }
  return [...totals.values()];
}

/**
 * Adds a request's figures, final or not, to those of the requests before it.
 * @param {Figures} before
 * @param {Stats} stats
 */
export function withStats(before, stats) {
  const sizes = stats.byIteration.filter(({ stopped }) => !stopped)
    .map(({ number, rows, classes }) => ({ iteration: before.iterations + Number(number), rows: Number(rows), classes: Number(classes) }));
  return {
    iterations: before.iterations + Number(stats.iterations),
    sizes: thinned([...before.sizes, ...sizes]),
    rules: addRules(before.rules, stats.rules),
  };
}

/**
 * Notes the cheapest term of a watched expression, or why it cannot be watched.
 * @param {Watched[]} watched
 * @param {string} expression
 * @param {{iteration: number, cost: string, best: string} | {fault: string}} news
 * @returns {Watched[]}
 */
export function withSighting(watched, expression, news) {
  const { best = "", costs = [] } = watched.find((w) => w.expression === expression) ?? {};
  const others = watched.filter((w) => w.expression !== expression);
  if ("fault" in news) return [...others, { expression, best, costs, fault: news.fault }];
  const added = costs.at(-1)?.cost === news.cost ? [] : [{ iteration: news.iteration, cost: news.cost }];
  return [...others, { expression, best: news.best, costs: thinned([...costs, ...added]) }];
}
