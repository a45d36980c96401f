// Lays out boxes of rows from left to right, in the manner of Sugiyama: columns, order, positions, lines.
// It knows nothing of e-graphs or of the page. No two boxes overlap, and no line passes through a box.

import { assignColumns } from "./layers.js";
import { reduceCrossings } from "./order.js";
import { placeVertically } from "./place.js";

/** @typedef {import("./order.js").Item} Item */
/** @typedef {import("./order.js").Port} Port */
/** @typedef {import("./layers.js").Link} Link */
/** @typedef {{width: number, rows: {pinned: boolean}[]}} Box A pinned row stays at the bottom. */
/** @typedef {{x: number, y: number}} Point */
/** @typedef {Point & {width: number, height: number, rowTops: number[]}} Frame */
/**
 * @typedef {object} Layout
 * @property {Frame[]} frames one for each box
 * @property {Point[][]} routes one for each link, with two points for each column that it touches. A link that leads
 *   right ends at its box's head, and one that leads left at its foot. One to its own box has two points in all.
 * @property {number} width
 * @property {number} height
 * @property {number} crossings
 */

export const headHeight = 24;
export const rowHeight = 24;
/** The room that a link from a box to itself takes on the box's left. */
export const loopWidth = 26;
/** A box ends in a thin margin, or in a foot if links arrive there. */
const [marginHeight, footHeight] = [3, 12];

/**
 * @param {Box} [box] none makes a lane
 * @param {boolean} footed gives it a last, low row at which links from the right arrive
 * @returns {Item}
 */
function newItem(box, footed = false) {
  const rows = box?.rows ?? [];
  const height = box ? headHeight + rows.length * rowHeight + (footed ? footHeight : rows.length > 0 ? marginHeight : 0) : 0;
  const item = /** @type {Item} */ ({ width: box?.width ?? 0, height, lane: !box, y: 0 });
  /** @type {(pinned: boolean) => Port} */
  const port = (pinned) => ({ item, left: [], right: [], rank: 0, offset: box ? headHeight / 2 : 0, pinned });
  return Object.assign(item, { head: port(true), rows: [...rows.map(({ pinned }) => port(pinned)), ...(footed ? [port(true)] : [])] });
}

/**
 * Leads each link through a lane in every column that it passes, and returns the ports on its way.
 * Links that come to one box from the same side share their lanes, so they merge instead of running abreast.
 * @param {Link[]} links
 * @param {Item[]} items
 * @param {number[]} columnOf
 * @param {Item[][]} columns
 */
function thread(links, items, columnOf, columns) {
  /** @type {Map<string, Item>} */
  const lanes = new Map();
  return links.map(({ from, row, to }) => {
    const step = Math.sign(columnOf[to] - columnOf[from]);
    const ports = [items[from].rows[row]];
    for (let column = columnOf[from] + step; column !== columnOf[to]; column += step) {
      const key = `${to} ${column}`;
      const lane = lanes.get(key) ?? newItem();
      if (!lanes.has(key)) columns[column].push(lane);
      lanes.set(key, lane);
      ports.push(lane.head);
    }
    // Arriving at the foot, the line back from a child need not cross the line that leads to the child's head.
    ports.push(step < 0 ? items[to].rows[items[to].rows.length - 1] : items[to].head);
    for (let i = 1; i < ports.length && step !== 0; i++) {
      const [left, right] = step > 0 ? [ports[i - 1], ports[i]] : [ports[i], ports[i - 1]];
      if (left.right.includes(right)) continue;
      left.right.push(right);
      right.left.push(left);
    }
    return ports;
  });
}

/**
 * Returns the left and right edge of each column. Columns between which lines are steep stand further apart.
 * @param {Item[][]} columns
 * @param {number} x where the first begins
 */
function placeHorizontally(columns, x) {
  return columns.map((column) => {
    const edges = { left: x, right: x + Math.max(...column.map((item) => item.width)) };
    const drops = column.flatMap((item) => [item.head, ...item.rows]).flatMap((port) => port.right.map((end) => Math.abs(heightOf(port) - heightOf(end))));
    x = edges.right + Math.round(Math.min(44 + Math.max(0, ...drops) / 8, 160));
    return edges;
  });
}

/** @param {Port} port */
function heightOf(port) {
  return port.item.y + port.offset;
}

/**
 * @param {Box[]} boxes in the order in which they were reached from the roots
 * @param {Link[]} links
 * @returns {Layout}
 */
export function layOut(boxes, links) {
  if (boxes.length === 0) return { frames: [], routes: [], width: 0, height: 0, crossings: 0 };
  const columnOf = assignColumns(boxes.length, links);
  const footed = new Set(links.filter(({ from, to }) => columnOf[to] < columnOf[from]).map(({ to }) => to));
  const items = boxes.map((box, i) => newItem(box, footed.has(i)));
  const givenRows = items.map((item, i) => item.rows.slice(0, boxes[i].rows.length));
  /** @type {Item[][]} */
  const columns = Array.from({ length: Math.max(...columnOf) + 1 }, () => []);
  items.forEach((item, i) => columns[columnOf[i]].push(item));
  const ways = thread(links, items, columnOf, columns);

  const crossings = reduceCrossings(columns);
  for (const item of items) item.rows.forEach((row, i) => (row.offset = Math.min(headHeight + (i + 0.5) * rowHeight, item.height - 8)));
  placeVertically(columns);
  const edges = placeHorizontally(columns, links.some(({ from, to }) => from === to && columnOf[from] === 0) ? loopWidth : 0);

  const frames = items.map(({ y, width, height }, i) =>
    ({ x: edges[columnOf[i]].left, y, width, height, rowTops: givenRows[i].map((row) => row.offset - rowHeight / 2) }));
  const routes = links.map(({ from, to }, i) => {
    const step = Math.sign(columnOf[to] - columnOf[from]);
    const [start, end] = [frames[from], frames[to]];
    const points = ways[i].flatMap((port, n) => {
      const { left, right } = edges[columnOf[from] + n * step];
      return (step < 0 ? [right, left] : [left, right]).map((x) => ({ x, y: heightOf(port) }));
    });
    const last = points.length - 1;
    points[0].x = step <= 0 ? start.x : start.x + start.width;
    points[last].x = step >= 0 ? end.x : end.x + end.width;
    return step === 0 ? [points[0], points[last]] : points;
  });
  const height = Math.max(...columns.flat().map((item) => item.y + item.height));
  return { frames, routes, width: edges[edges.length - 1].right, height, crossings };
}
