import assert from "node:assert/strict";
import { test } from "node:test";
import { headHeight, layOut, rowHeight } from "../page/graph/layout.js";

/** Returns a seeded source of whole numbers below a bound. */
function dice(seed) {
  return (bound) => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) % 65521 % bound;
}

const box = (rows, width = 80) => ({ width, rows: Array.from({ length: rows }, () => ({ pinned: false })) });

/** Counts the pairs of lines that swap sides between two columns, from the routes alone. */
function crossings(routes) {
  const spans = new Map(routes.flatMap((points) => points.slice(1, -1).flatMap((point, i, inner) =>
    (i % 2 === 0 ? [[point, inner[i + 1]].sort((a, b) => a.x - b.x)] : []))).map((span) => [JSON.stringify(span), span]));
  return [...spans.values()].flatMap(([a, b], i, all) => all.slice(i + 1).filter(([c, d]) => a.x === c.x && (a.y - c.y) * (b.y - d.y) < 0)).length;
}

test("on any graph, boxes stay apart, and lines join their ends without passing through a box", () => {
  for (let seed = 1; seed <= Number(process.env.PROPERTY_RUNS ?? 25); seed++) {
    const roll = dice(seed);
    const boxes = Array.from({ length: 1 + roll(25) }, () => box(roll(4), 40 + roll(150)));
    const links = boxes.flatMap(({ rows }, from) => rows.flatMap((_, row) => Array.from({ length: roll(3) }, () => ({ from, row, to: roll(boxes.length) }))));
    const layout = layOut(boxes, links);
    const { frames, routes } = layout;
    const meets = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
    frames.forEach((frame, i) => {
      assert.ok(!frames.slice(i + 1).some((other) => meets(frame, other)), `seed ${seed}`);
      assert.ok(frame.x >= 0 && frame.y >= 0 && frame.x + frame.width <= layout.width && frame.y + frame.height <= layout.height, `seed ${seed}`);
    });
    links.forEach(({ from, row, to }, i) => {
      const points = routes[i];
      assert.equal(points[0].y, frames[from].y + frames[from].rowTops[row] + rowHeight / 2);
      assert.equal(points.at(-1).y, frames[to].y + (frames[to].x < frames[from].x ? frames[to].height - 8 : headHeight / 2));
      for (let n = 1; n < points.length; n++) {
        const [a, b] = [points[n - 1], points[n]];
        const stretch = { x: Math.min(a.x, b.x), y: Math.min(a.y, b.y), width: Math.abs(a.x - b.x), height: Math.abs(a.y - b.y) };
        assert.ok(!frames.some((frame) => meets(frame, stretch)), `seed ${seed}`);
      }
    });
    assert.equal(crossings(routes), layout.crossings, `seed ${seed}`);
  }
});

test("a tree has no crossing, in whatever order its boxes come", () => {
  for (let seed = 1; seed <= 40; seed++) {
    const roll = dice(seed);
    const boxes = Array.from({ length: 30 }, () => box(1 + roll(3)));
    const links = boxes.slice(1).map((_, i) => roll(i + 1)).map((from, i) => ({ from, row: roll(boxes[from].rows.length), to: i + 1 }));
    assert.equal(crossings(layOut(boxes, links).routes), 0, `seed ${seed}`);
  }
});

test("rows are reordered to undo a crossing, unless they are pinned", () => {
  const links = [[0, 0, 1], [0, 1, 2], [0, 2, 1]].map(([from, row, to]) => ({ from, row, to }));
  const boxes = [box(3), box(0), box(0)];
  boxes[0].rows[2].pinned = true;
  const { frames, routes } = layOut(boxes, links);
  assert.equal(crossings(routes), 0);
  assert.equal(frames[0].rowTops[2], headHeight + 2 * rowHeight);
});

test("only a link that closes a cycle leads to the left", () => {
  const links = [[0, 1], [0, 2], [2, 1], [1, 3], [3, 0]].map(([from, to]) => ({ from, row: 0, to }));
  const { routes } = layOut([box(1), box(1), box(1), box(1)], links);
  assert.deepEqual(routes.map((points) => points.at(-1).x < points[0].x), [false, false, false, false, true]);
  assert.equal(crossings(routes), 0);
});
