import assert from "node:assert/strict";
import { test } from "node:test";
import { Source } from "../page/language/source.js";
import { exactText, termPieces, termText } from "../page/language/terms.js";
import { excerpt, partsOf } from "../page/work/parts.js";

/** Each node calls Pair on the one before it twice, so the last is a tree of 2^depth leaves. */
const doubling = (depth) => [{ call: "Leaf", args: [] }, ...Array.from({ length: depth }, (_, i) => ({ call: "Pair", args: [i, i] }))];

test("each schedule is a part, and a part keeps its line and column", () => {
  const source = new Source('(f "(run 1)\\"") ; (run 2)\n(g "😀") (run 3) (run-schedule\n(run))\n(extract (h ; why\n 1))');
  assert.deepEqual(partsOf(source).map(({ commands, schedule }) => [schedule, excerpt(source, commands)]), [
    [false, { text: '(f "(run 1)\\"") ; (run 2)\n(g "😀")', linesBefore: 0 }],
    [true, { text: `${" ".repeat(8)}(run 3)`, linesBefore: 1 }],
    [true, { text: `${" ".repeat(16)}(run-schedule\n(run))`, linesBefore: 1 }],
    [false, { text: "(extract (h ; why\n 1))", linesBefore: 3 }],
  ]);
  assert.deepEqual(source.argumentsOf(source.commands().at(-1)), ["(h 1)"]);
});

test("any text is split without loss, and offsets and places agree", () => {
  for (let seed = 1; seed < 3000; seed++) {
    const text = Array.from((seed * 2654435761).toString(8), (digit) => ["(", ")", '"', ";", "\\", "\n", "run", "😀"][digit]).join("");
    const source = new Source(text);
    assert.equal(source.tokens.map(({ start, end }) => text.slice(start, end)).join("").replace(/\s/g, ""), text.replace(/\s/g, ""));
    for (const { start } of source.tokens) assert.equal(source.offsetOf(source.placeOf(start)), start);
    for (const command of source.commands()) source.argumentsOf(command);
  }
});

test("a term that is huge or deep is cut short, and keeps its marked subterm", () => {
  const nodes = doubling(100_000);
  assert.equal(termText(nodes, 1, 100), "(Pair (Leaf) (Leaf))");
  assert.ok(termText(nodes, 100_000, 100).length < 200);
  assert.equal(exactText(nodes, 100_000, 1000), undefined);
  const pieces = termPieces(nodes, 100_000, 100, [{ name: "new", path: Array(100_000).fill(1) }]);
  assert.deepEqual(pieces.filter((piece) => typeof piece !== "string"), [{ mark: "new", pieces: ["(Leaf", ")"] }]);
  assert.ok(pieces.length < 1000);
});

test("literals are written as a program would write them", () => {
  const nodes = [{ str: 'a"\\' }, { f64: 2 }, { f64: "-Infinity" }, { i64: "-9223372036854775808" }, { boolean: false }, { unit: true }].map((node) => ({ ...node, args: [] }));
  assert.equal(exactText([...nodes, { call: "f", args: [0, 1, 2, 3, 4, 5] }], 6, 100), '(f "a\\"\\\\" 2.0 -inf -9223372036854775808 false ())');
});
