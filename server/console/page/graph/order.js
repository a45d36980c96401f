// Orders the items of each column, and the rows of each box, so that few lines cross.

/**
 * A box, or the lane in which links pass through a column.
 * @typedef {object} Item
 * @property {number} width
 * @property {number} height
 * @property {Port} head where links arrive
 * @property {Port[]} rows where links leave, from the top down
 * @property {boolean} lane
 * @property {number} y
 */
/**
 * @typedef {object} Port
 * @property {Item} item
 * @property {Port[]} left the ports that it is joined to in the column on its left
 * @property {Port[]} right
 * @property {number} rank its position among the ports of its column
 * @property {number} offset from the top of its item
 * @property {boolean} pinned it is a row that stays at the bottom of its box
 */
/** @typedef {"left" | "right"} Side */

/** @param {Item} item */
export function portsOf(item) {
  return [item.head, ...item.rows];
}

/** @param {Item[]} column */
function rank(column) {
  column.flatMap(portsOf).forEach((port, i) => (port.rank = i));
}

/**
 * Counts the crossings between each column and the next, as the inversions of the lines' right ends.
 * @param {Item[][]} columns
 */
function crossings(columns) {
  let total = 0;
  for (let c = 0; c + 1 < columns.length; c++) {
    const tree = new Int32Array(columns[c + 1].flatMap(portsOf).length + 1);
    let seen = 0;
    for (const port of columns[c].flatMap(portsOf)) {
      for (const end of port.right) {
        total += seen;
        for (let i = end.rank + 1; i > 0; i -= i & -i) total -= tree[i];
      }
      for (const end of port.right) {
        seen++;
        for (let i = end.rank + 1; i < tree.length; i += i & -i) tree[i]++;
      }
    }
  }
  return total;
}

/**
 * Sorts things by the mean rank of their neighbours. Those without any keep their places.
 * @template T
 * @param {T[]} things
 * @param {(thing: T) => Port[]} neighbours
 */
function sortByNeighbours(things, neighbours) {
  const movable = things
    .map((thing, place) => ({ thing, place, ports: neighbours(thing) }))
    .filter(({ ports }) => ports.length > 0)
    .map(({ thing, place, ports }) => ({ thing, place, mean: ports.reduce((sum, port) => sum + port.rank, 0) / ports.length }));
  [...movable].sort((a, b) => a.mean - b.mean).forEach(({ thing }, i) => (things[movable[i].place] = thing));
}

/**
 * Moves each thing to the place among the others where its lines cross fewest of theirs.
 * @template T
 * @param {T[]} things
 * @param {(thing: T) => Port[]} ports
 * @param {(thing: T) => boolean} pinned
 */
function sift(things, ports, pinned) {
  const reach = 24;
  const ends = new Map(things.map((thing) => [thing, [ports(thing).flatMap((p) => p.left), ports(thing).flatMap((p) => p.right)]]));
  /** How many more crossings there are with a above b than with b above a. @type {(a: T, b: T) => number} */
  const excess = (a, b) => {
    const [ofA, ofB] = [ends.get(a) ?? [], ends.get(b) ?? []];
    let sum = 0;
    for (const side of [0, 1]) {
      for (const p of ofA[side]) for (const q of ofB[side]) sum += Math.sign(p.rank - q.rank);
    }
    return sum;
  };
  for (const thing of things.filter((t) => !pinned(t))) {
    const from = things.indexOf(thing);
    let [best, most] = [from, 0];
    for (const step of [-1, 1]) {
      let saved = 0;
      for (let at = from + step; at >= 0 && at < things.length && Math.abs(at - from) <= reach && !pinned(things[at]); at += step) {
        saved += step * excess(thing, things[at]);
        if (saved > most) [best, most] = [at, saved];
      }
    }
    things.splice(best, 0, ...things.splice(from, 1));
  }
}

/**
 * @param {Item[][]} columns
 * @param {Side} side the one whose order each column follows
 */
function sweep(columns, side) {
  for (const column of side === "left" ? columns : [...columns].reverse()) {
    sortByNeighbours(column, (item) => portsOf(item).flatMap((port) => port[side]));
    for (const item of column) sortByNeighbours(item.rows, (row) => (row.pinned ? [] : row[side]));
    rank(column);
  }
}

/** @param {Item[][]} columns */
function polish(columns) {
  for (const column of columns) {
    sift(column, portsOf, () => false);
    for (const item of column) sift(item.rows, (row) => [row], (row) => row.pinned);
    rank(column);
  }
}

/**
 * @param {unknown[]} things
 * @param {number} count of the first things, which alone move
 * @param {() => number} random
 */
function shuffle(things, count, random) {
  for (let i = count - 1; i > 0; i--) {
    const other = random() % (i + 1);
    [things[i], things[other]] = [things[other], things[i]];
  }
}

/**
 * Reorders columns and rows in place, and returns the number of crossings that remain.
 * @param {Item[][]} columns
 */
export function reduceCrossings(columns) {
  const remember = () => columns.map((column) => column.map((item) => ({ item, rows: [...item.rows] })));
  columns.forEach(rank);
  const ports = columns.flat().flatMap(portsOf).length;
  let [best, fewest] = [remember(), crossings(columns)];
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647);
  for (let round = 0; round < Math.min(Math.max(6000 / ports, 2), 60) && fewest > 0; round++) {
    // Sweeps soon repeat themselves, so every few start from a shuffled order. It is the same each time.
    for (const column of round % 3 === 0 && round > 0 ? columns : []) {
      for (const { rows } of column) shuffle(rows, rows.filter(({ pinned }) => !pinned).length, random);
      shuffle(column, column.length, random);
      rank(column);
    }
    sweep(columns, round % 2 ? "right" : "left");
    polish(columns);
    polish(columns);
    const count = crossings(columns);
    if (count < fewest) [best, fewest] = [remember(), count];
  }
  best.forEach((column, c) => rank((columns[c] = column.map(({ item, rows }) => Object.assign(item, { rows })))));
  return fewest;
}
