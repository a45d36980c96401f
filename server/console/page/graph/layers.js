// Puts the boxes of a graph into columns, so that as many links as possible lead to the right.

/**
 * @typedef {object} Link From a row of one box to another box.
 * @property {number} from
 * @property {number} row
 * @property {number} to
 * @property {boolean} [strong] it should lead to the right even where it is part of a cycle
 */

/**
 * Returns each box's column. The boxes come in the order in which they were reached from the roots.
 * @param {number} count
 * @param {Link[]} links
 */
export function assignColumns(count, links) {
  /** @type {Set<number>[]} */
  const after = Array.from({ length: count }, () => new Set());
  /** @type {(from: number, to: number) => boolean} */
  const reaches = (from, to) => {
    const seen = new Set([from]);
    for (const box of seen) {
      if (box === to) return true;
      for (const next of after[box]) seen.add(next);
    }
    return false;
  };
  // A link that would close a cycle is turned round. Those that lead away from the roots are taken
  // first, which keeps the roots on the left, and among the others the strong ones.
  /** @param {Link} link */
  const rank = ({ from, to, strong }) => (to > from ? 0 : 2) + (strong ? 0 : 1);
  for (const { from, to } of [...links].sort((a, b) => rank(a) - rank(b))) {
    if (from === to || after[from].has(to)) continue;
    if (reaches(to, from)) after[to].add(from);
    else after[from].add(to);
  }

  /** @type {number[][]} */
  const before = after.map(() => []);
  after.forEach((targets, box) => targets.forEach((target) => before[target].push(box)));
  const waiting = before.map((sources) => sources.length);
  const order = [...waiting.keys()].filter((box) => waiting[box] === 0);
  const columns = waiting.map(() => 0);
  for (const box of order) {
    for (const next of after[box]) {
      columns[next] = Math.max(columns[next], columns[box] + 1);
      if (--waiting[next] === 0) order.push(next);
    }
  }
  // A box with more links to the right than to the left shortens them by moving right.
  for (const box of order.reverse()) {
    if (after[box].size > before[box].length) columns[box] = Math.min(...[...after[box]].map((next) => columns[next])) - 1;
  }
  const used = [...new Set(columns)].sort((a, b) => a - b);
  return columns.map((column) => used.indexOf(column));
}
