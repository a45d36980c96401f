import assert from "node:assert/strict";
import { test } from "node:test";
import { beforeFirstSchedule, pathsRead } from "../page/work/files.js";

const files = [
  { path: "app/main.egg", text: '(import "../lib/rules.egg") (import "./../lib/types.egg") (run 2)' },
  { path: "lib/rules.egg", text: '(import "types.egg") (include "types.egg") (input r "r.csv") (import "/all.egg") (run 1) (r 1)' },
  { path: "lib/types.egg", text: '(import "../app/main.egg") (relation r (i64))' },
];

test("an import starts at its own file, and an include or an input does not", () => {
  assert.deepEqual(pathsRead(files), ["lib/rules.egg", "lib/types.egg", "app/main.egg", "types.egg", "r.csv", "/all.egg"]);
});

test("a program is cut before a schedule that it imports", () => {
  const texts = beforeFirstSchedule(files).map(({ text }) => text);
  assert.deepEqual(texts, ['(import "../lib/rules.egg")', files[1].text.replace("(run 1) (r 1)", ""), files[2].text]);
});
