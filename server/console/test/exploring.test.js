import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { corpus } from "../rig/server.js";
import { needsCorpus, useConsole } from "./harness.js";

const boxes = (user) => user.page.locator(".egraph .box").count();
const transform = (user) => user.page.locator(".egraph > g").evaluate((scene) => (({ a, e, f }) => ({ scale: a, x: e, y: f }))(scene.getCTM()));

/** Fails if two boxes overlap, or a label reaches out of its box. */
async function assertTidy(user) {
  assert.deepEqual(await user.page.locator(".egraph .box").evaluateAll((all) => {
    const frames = all.map((box) => box.querySelector(".frame").getBBox());
    const meet = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
    const spills = (text, frame) => text.x + text.width > frame.x + frame.width;
    return all.filter((box, i) => frames.some((other, j) => j > i && meet(frames[i], other))
      || [...box.querySelectorAll("text")].some((text) => spills(text.getBBox(), frames[i]))).map((box) => box.textContent);
  }), []);
}

describe("looking into a session", () => {
  const rig = useConsole();

  test("the picture lights the cheapest term, and can be searched, panned, zoomed and saved", async (t) => {
    const user = await rig.visit(t);
    await user.run();
    assert.deepEqual(await user.page.locator(".egraph .node.lit").allTextContents(), ['Var "a"']);
    assert.equal(await boxes(user), 4);
    await assertTidy(user);

    const start = await transform(user);
    const { x, y } = await user.page.locator(".egraph").boundingBox();
    await user.page.mouse.move(x + 10, y + 10);
    await user.page.mouse.down();
    await user.page.mouse.move(x + 70, y + 40, { steps: 2 });
    await user.page.mouse.up();
    const moved = await transform(user);
    assert.deepEqual([Math.round(moved.x - start.x), Math.round(moved.y - start.y)], [60, 30]);
    await user.page.locator(".egraph").dispatchEvent("wheel", { deltaY: -100 });
    assert.ok((await transform(user)).scale > start.scale);
    await user.click("Fit");
    assert.deepEqual(await transform(user), start);

    const { content } = await user.download("Save SVG");
    assert.equal(String(content).match(/<text/g).length, await user.page.locator(".egraph text").count());
    assert.doesNotMatch(String(content), /var\(|class=|light-dark/);

    await user.enter("Expression to find", "(Div (Num 2) (Num 2))");
    assert.deepEqual(await user.page.locator(".egraph .node.lit").allTextContents(), ["Num 1"]);
    assert.equal(await boxes(user), 2);
    await user.click(user.spot("#1 Math"));
    await user.click(user.page.locator(".users").getByRole("button", { name: /^\(Shl/ }));
    await user.sees("Shl", user.page.locator('.egraph [aria-selected="true"]'));
    await user.enter("Expression to find", "(Num 99)");
    await user.sees("The e-graph does not hold this term");
    await user.enter("Expression to find", "(Nun 1)");
    user.wasRefused(400);
    await user.sees("did you mean Num");
  });

  test("two picked nodes are explained step by step, with the keyboard alone too", async (t) => {
    const user = await rig.visit(t, { colorScheme: "dark" });
    await user.run();
    await user.click(user.spot(/^Div #\d #\d/).first());
    await user.click("Pick to compare");
    await user.click(user.spot('Var "a"'));
    await user.click(user.page.getByRole("button", { name: /^Why equal to \(Div/ }));
    await user.sees(/Equal in \d steps/);

    await user.page.getByLabel("First term").fill('(Div (Mul (Var "a") (Num 2)) (Num 2))');
    await user.enter("Second term", '(Var "a")');
    assert.deepEqual(await user.view.locator(".chain .reason button").allTextContents(), ["regroup", "cancel", "times-one"]);
    assert.deepEqual(await user.view.locator(".chain mark").allTextContents(), ['(Mul (Var "a") (Div (Num 2) (Num 2)))', "(Num 1)", '(Var "a")']);
    assert.equal(await user.view.locator(".chain u").nth(1).textContent(), "(Div (Num 2) (Num 2))");
    await user.click("cancel");
    assert.match(await user.selection(), /^\(rewrite \(Div \(Num n\)/);
    await user.enter("Second term", "(Num 2)");
    user.wasRefused(400);
    await user.sees("are not equal");

    await user.page.getByRole("tab", { name: "Why" }).focus();
    await user.press("Home", "Tab", "Tab", "Tab", "Tab", "Tab", "Escape", "ArrowDown");
    await user.sees("Class #1", user.page.locator(".details"));
    await user.press("Enter");
    assert.equal(await boxes(user), 1);
    await user.press("Enter");
    for (let i = 0; i < 2 && !(await user.button("Why equal to the cheapest?").count()); i++) await user.press("ArrowDown");
    await user.press("Tab", "Tab", "Tab", "Tab", "Tab", "Enter");
    await user.sees(/Equal in \d step/);
  });

  test("a rule's panic comes with its explanation", async (t) => {
    const user = await rig.visit(t);
    await user.run(`(datatype M (Num i64) (Div M M))
(rewrite (Div a a) (Num 1) :name "cancel") (rewrite (Div (Num 0) a) (Num 0) :name "zero")
(rule ((= (Num m) (Num n)) (< m n)) ((panic "two numbers are equal")))
(Div (Num 0) (Num 0))
(run 5)`);
    user.wasRefused(400);
    await user.click("See what led to this");
    assert.deepEqual((await user.view.locator(".chain .reason button").allTextContents()).sort(), ["cancel", "zero"]);
  });

  test("tables come in pages, and their cells and a query's lead to the e-graph", async (t) => {
    const user = await rig.visit(t);
    await user.run(`(datatype* (M (Num i64) (All Many)) (sort Many (Vec M)))
(function square (M) i64 :no-merge) (relation unused (f64))
(rule ((= e (Num n)) (< n 120)) ((Num (+ n 1)) (set (square e) (* n n))))
(All (vec-of (Num 0))) (run 200) (subsume (Num 1))`);
    await user.turnTo("Tables");
    assert.equal((await user.cells()).length, 50);
    assert.match((await user.cells())[1].at(-1), /subsumed/);
    await user.page.getByRole("radio", { name: "square 120" }).check();
    await user.click("Next");
    assert.deepEqual((await user.cells())[0], ["51", "(Num 50)", "2500", ""]);
    await user.retype("Page", "99");
    await user.press("Enter");
    assert.equal((await user.cells()).length, 20);
    await user.click("(Num 100)");
    assert.deepEqual(await user.page.locator(".egraph .node").allTextContents(), ["Num 100"]);
    await user.click(user.spot("#1"));
    await user.sees("(square #1) → 10000");

    await user.turnTo("Query");
    await user.enter("Facts", "(= s (square e)) (> s 14000)");
    assert.deepEqual(await user.cells(), [["14161", "(Num 119)"]]);
    await user.enter("Facts", "(Num n)");
    await user.sees("The first 100 matches");
    await user.click("Show more");
    await user.sees("121 matches");
    await user.enter("Facts", "(unused x)");
    await user.sees("No match");
    await user.enter("Facts", "(= e (All v))");
    await user.click("(All (vec-of (Num 0)))");
    await user.sees("All (vec-of");
  });

  test("a session of a million rows opens from a neighbourhood, and unfolds on a click", needsCorpus, async (t) => {
    const program = readFileSync(join(corpus, "tests/math-microbenchmark.egg"), "utf8");
    const { sessionId } = await rig.server.call("sessions", { program, ephemeral: true });
    const user = await rig.visit(t, { hash: `#session=${sessionId}` });
    await user.sees(/read only, 1,\d{3},\d{3} rows/, user.page.locator(".status"));
    await user.page.locator(".egraph .folded").first().waitFor();
    const sent = await user.page.evaluate(() => performance.getEntriesByType("resource").filter(({ name }) => name.includes("/v1/")).reduce((sum, { decodedBodySize }) => sum + decodedBodySize, 0));
    assert.ok(sent < 1 << 20 && (await boxes(user)) < 30, `${sent} bytes`);

    const unfolded = () => user.page.locator(".egraph .box:not(.folded)").count();
    const before = await unfolded();
    await user.click("Fit");
    await user.click(user.page.locator(".egraph .folded").first());
    assert.ok((await unfolded()) > before);
    const [frame, opened] = await Promise.all([".egraph", ".egraph .anchor .class"].map((part) => user.page.locator(part).boundingBox()));
    assert.ok(opened.x >= frame.x && opened.y >= frame.y && opened.x + opened.width <= frame.x + frame.width && opened.y + opened.height <= frame.y + frame.height);
    await user.enter("Expression to find", '(Integral (Mul (Cos (Var "x")) (Var "x")) (Var "x"))');
    const listed = () => user.page.locator(".egraph .box").first().locator(".node").count();
    assert.equal(await listed(), 6);
    await user.click(user.page.locator(".egraph .box").first().locator(".more"));
    assert.equal(await listed(), 12);
    await assertTidy(user);
  });

  test("a deep term is sent a little at a time, and what is unfolded stays so after a step", async (t) => {
    const user = await rig.visit(t);
    await user.run(`(datatype N (Zero) (Succ N) (Twice N)) (function nat (i64) N :no-merge) (set (nat 0) (Zero))
(rule ((= x (nat n)) (< n 3000)) ((set (nat (+ n 1)) (Succ x)))) (run 2999)`);
    await user.enter("Expression to find", "(nat 2999)");
    const sizes = await user.page.evaluate(() => performance.getEntriesByType("resource").filter(({ name }) => name.endsWith(":explore")).map(({ decodedBodySize }) => decodedBodySize));
    assert.ok(sizes.length > 0 && Math.max(...sizes) < 50_000, String(sizes));
    const before = await boxes(user);
    await user.click("Fit");
    await user.click(user.page.locator(".egraph .folded"));
    assert.equal(await boxes(user), before + 1);
    await user.click("Step");
    await user.sees("Iteration 3,000 left", user.output);
    assert.equal(await boxes(user), before + 1);
  });

  test("llama runs from its two files, and every view shows it", needsCorpus, async (t) => {
    const user = await rig.visit(t);
    await user.page.getByLabel("Files to open").setInputFiles(["tests/llama.egg", "tests/header/luminal-header.egg"].map((path) => join(corpus, path)));
    await user.button("luminal-header.egg").waitFor();
    await user.run();
    await user.sees("t1634", user.page.locator(".egraph"));
    await assertTidy(user);
    // As a tree, this term has more than a million nodes.
    await user.enter("Expression to find", "t1036");
    await user.click(user.page.locator(".egraph .box").first().locator(".node:not(.best)"));
    await user.sees("(dtype #1) → (F32)", user.page.locator(".users code"));
    await user.click("Why equal to the cheapest?");
    await user.sees("KernelScatter", user.view.locator(".chain"));
    await user.turnTo("Rules");
    await user.click(user.view.locator("tbody button").first());
    assert.match(await user.selection(), /^\((rule|rewrite)\s/);
    await user.turnTo("Tables");
    assert.ok((await user.cells()).length > 0);
    await user.turnTo("Query");
    await user.enter("Facts", "(= t1634 (OutputJoin a b))");
    assert.equal((await user.cells()).length, 1);
  });
});
