// Gives the items of each column their heights on the page, so that lines are short and level.

import { portsOf } from "./order.js";

/** @typedef {import("./order.js").Item} Item */

/** @type {(above: Item, below: Item) => number} */
const gap = (above, below) => (above.lane && below.lane ? 8 : above.lane || below.lane ? 12 : 18);

/**
 * Moves a column's items as near to their neighbours as their order allows. Items that would
 * overlap are pooled into a block that moves as one, which minimizes the squares of the distances.
 * @param {Item[]} column
 * @param {import("./order.js").Side[]} sides
 */
function settle(column, sides) {
  /** @type {{sum: number, weight: number, size: number}[]} */
  const blocks = [];
  /** @type {number[]} */
  const stacked = [];
  column.forEach((item, i) => {
    stacked.push(i === 0 ? 0 : stacked[i - 1] + column[i - 1].height + gap(column[i - 1], item));
    const inertia = 0.001;
    const block = { sum: inertia * (item.y - stacked[i]), weight: inertia, size: 1 };
    for (const port of portsOf(item)) {
      for (const other of sides.flatMap((side) => port[side])) {
        // A bend in a long line is more noticeable than a slope in a short one.
        const weight = item.lane && other.item.lane ? 8 : 1;
        block.sum += weight * (other.item.y + other.offset - port.offset - stacked[i]);
        block.weight += weight;
      }
    }
    for (let last; (last = blocks.at(-1)) && last.sum / last.weight > block.sum / block.weight; blocks.pop()) {
      block.sum += last.sum;
      block.weight += last.weight;
      block.size += last.size;
    }
    blocks.push(block);
  });
  blocks.flatMap(({ sum, weight, size }) => Array(size).fill(sum / weight)).forEach((shift, i) => (column[i].y = stacked[i] + shift));
}

/**
 * Makes each run of lanes level, as far as their neighbours leave room. It prefers the height of one of the run's ends.
 * @param {Item[][]} columns
 */
function straighten(columns) {
  const places = new Map(columns.flatMap((column) => column.map((item, i) => [item, { column, i }])));
  /** @param {Item} lane */
  const roomOf = (lane) => {
    const { column = [], i = 0 } = places.get(lane) ?? {};
    const [above, below] = [column[i - 1], column[i + 1]];
    return { low: above ? above.y + above.height + gap(above, lane) : -Infinity, high: below ? below.y - gap(lane, below) : Infinity };
  };
  /** @type {Set<Item>} */
  const done = new Set();
  for (const first of columns.flat().filter(({ lane }) => lane)) {
    if (done.has(first)) continue;
    const run = [first];
    let { low, high } = roomOf(first);
    for (let next; (next = run[run.length - 1].head.right.find(({ item }) => item.lane)?.item); run.push(next)) {
      const room = roomOf(next);
      if (room.low > high + 0.01 || room.high < low - 0.01) break;
      [low, high] = [Math.max(low, room.low), Math.min(high, room.high)];
    }
    const mean = run.reduce((sum, { y }) => sum + y, 0) / run.length;
    const ends = [...run[run.length - 1].head.right, ...first.head.left].map(({ item, offset }) => item.y + offset);
    const y = ends.find((end) => end >= low && end <= high && Math.abs(end - mean) < 24) ?? Math.min(Math.max(mean, low), high);
    for (const lane of run) done.add(Object.assign(lane, { y }));
  }
}

/**
 * Sets the y of every item. The topmost gets 0.
 * @param {Item[][]} columns
 */
export function placeVertically(columns) {
  const backwards = [...columns].reverse();
  for (const column of columns) settle(column, ["left"]);
  for (let round = 0; round < 12; round++) {
    for (const column of round % 2 ? columns : backwards) settle(column, ["left", "right"]);
  }
  for (let round = 0; round < 3; round++) straighten(columns);
  const top = Math.min(...columns.map((column) => column[0].y));
  for (const item of columns.flat()) item.y = Math.round(item.y - top);
}
