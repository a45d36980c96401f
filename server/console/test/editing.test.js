import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { settled } from "../rig/browser.js";
import { repository } from "../rig/server.js";
import { file, runaway, useConsole } from "./harness.js";

describe("editing and running", () => {
  const rig = useConsole();

  test("the editor colours tokens, pairs parentheses, indents, and marks errors in place", async (t) => {
    const user = await rig.visit(t);
    const painted = (style) => user.page.locator(`.painting .${style}`).allTextContents();
    await user.editor.fill('(let $s "a;(") ; note\n(extract (+ 1 2)');
    assert.deepEqual(await Promise.all(["t-keyword", "t-global", "t-string", "t-comment", "t-number", "unbalanced"].map(painted)),
      [["let", "extract"], ["$s"], ['"a;("'], ["; note"], ["1", "2"], ["("]]);
    assert.deepEqual(await painted("paired"), ["(", ")"]);
    await user.press("Enter", "Control+Enter");
    assert.match(await user.editor.inputValue(), /2\)\n {2}$/);
    await user.sees(":2:1 this parenthesis is never closed", user.output);

    await user.run('(datatype M (Num i64) (Var String) (Add M M))\n(Var "😀") (extract 5) (Add (Var "😀") 17)');
    await user.sees("Add takes an M as its second argument", user.page.locator(".callout"));
    assert.deepEqual(await painted("error"), ["17"]);
    assert.equal(await user.page.locator(".gutter .error").textContent(), "2");
    await user.sees("Var", user.spot('Var "😀"'));
    await user.editor.press("End");
    await user.editor.press("Space");
    assert.deepEqual(await painted("error"), []);
  });

  test("every example prints what it says", async (t) => {
    const user = await rig.visit(t);
    for (const name of readdirSync(join(repository, "examples")).filter((name) => name.endsWith(".egg"))) {
      const program = readFileSync(join(repository, "examples", name), "utf8");
      await user.page.getByLabel("Choose a program").selectOption(name);
      await user.sees(program.split("\n")[0], user.page.locator(".painting"));
      await user.press("Control+Enter");
      await user.sees(/aturated after/, user.output);
      assert.equal((await user.output.locator(".output").allTextContents()).join("\n"), program.match(/(?<=^;> ).*/gm).join("\n"), name);
      assert.equal(await user.page.locator(".transcript .error, .problem").count(), 0, name);
    }
  });

  test("files are opened with what they include and read, and what they write can be saved", async (t) => {
    const user = await rig.visit(t);
    const chooser = user.page.getByLabel("Files to open");
    const main = '(include "lib/paths.egg")\r\n(input edge "edge.csv")\r\n(run 9)\r\n(print-size path)\r\n(output "out.txt" (+ 40 2))';
    const paths = "(relation edge (i64 i64)) (relation path (i64 i64))\n(rule ((edge a b)) ((path a b)))\n(rule ((path a b) (edge b c)) ((path a c)))";
    await chooser.setInputFiles([file("paths.egg", paths), file("main.egg", `\ufeff${main}`, "utf16le")]);
    await user.button("paths.egg").waitFor();
    await user.run();
    user.wasRefused(400);
    await user.sees("Choose that file with Open", user.output);
    await chooser.setInputFiles(file("edge.csv", "1\t2\n2\t3\n3\t4\n"));
    await user.button("edge.csv").waitFor();
    await user.run();
    await user.sees(/^6$/, user.output.locator(".output"));
    await user.sees("This session has no classes");
    assert.equal(String((await user.download("out.txt")).content), "42\n");
    assert.equal(String((await user.download("Download")).content), main.replaceAll("\r", ""));

    await chooser.setInputFiles(file("latin.egg", "; caf\xe9", "latin1"));
    await user.sees("latin.egg is not text in UTF-8 or UTF-16", user.output);
    await user.click("Remove");
    await user.sees("Simplifying", user.page.locator(".painting"));
  });

  test("steps grow the e-graph, and the charts and the rules follow", async (t) => {
    const user = await rig.visit(t);
    const nodes = (style) => user.page.locator(`.egraph .node${style}`).evaluateAll((all) => all.map((node) => node.textContent.split(" ")[0]).sort());
    await user.click("Reset");
    assert.deepEqual(await nodes(""), ["Div", "Mul", "Num", "Var"]);
    await user.press("Control+Shift+Enter");
    assert.deepEqual(await nodes(".recent"), ["Div", "Mul", "Num", "Shl"]);
    for (let i = 0; i < 2; i++) await user.click("Step");
    await user.sees("3 iterations", user.page.locator(".status"));

    await user.turnTo("Growth");
    const { sessionId, rows } = (await rig.server.call("sessions")).sessions.sort((a, b) => Date.parse(b.createTime) - Date.parse(a.createTime))[0];
    await user.sees(sessionId, user.page.locator(".status"));
    await user.sees(`Rows ${rows}`);
    assert.equal(await user.view.locator(".plot").first().locator(".series-1 circle").count(), 3);
    await user.sees('$ecost 2Remove(Var "a")', user.view.locator("li"));
    assert.equal(await user.view.locator(".plot").last().locator("circle").count(), 4);
    await user.enter("Expression to watch", "(Div (Num 2) (Num 2))");
    await user.sees("(Num 1)", user.view.locator("li"));
    await user.enter("Expression to watch", "(Nonsense 1)");
    await user.sees("Nonsense", user.view.locator(".problem"));

    await user.turnTo("Rules");
    const matches = (await user.cells()).map((row) => Number(row[1]));
    assert.deepEqual(matches, matches.toSorted((a, b) => b - a));
    assert.equal(matches.length, 4);
    await user.click("Time");
    assert.equal(await user.view.locator('[aria-sort="descending"]').textContent(), "Time");
    await user.editor.press("Control+Home");
    await user.press("Enter", "Enter");
    await user.click("regroup");
    assert.equal(await user.selection(), '(rewrite (Div (Mul x y) z) (Mul x (Div y z)) :name "regroup")');
  });

  test("a runaway is seen as it goes, and stopping it keeps its best term even if a later check fails", async (t) => {
    const user = await rig.visit(t);
    await user.editor.fill(runaway);
    await user.button("Run").click();
    await user.button("Watch it grow").click();
    await user.sees(/Rows [\d,]+Classes 1/);
    await user.sees("(Num 7)", user.view.locator("li"));
    await user.page.getByRole("tab", { name: "Rules" }).click();
    // The list is drawn anew all the time, so the click goes to a place, and is held over several drawings.
    const place = await user.page.waitForFunction(() => [...document.querySelectorAll(".rules tbody button")].find((link) => link.textContent === "slow")?.getBoundingClientRect().toJSON());
    const { x, y } = await place.jsonValue();
    await user.page.mouse.click(x + 5, y + 5, { delay: 250 });
    assert.match(await user.selection(), /:name "slow"\)$/);
    await user.sees("Running", user.page.locator(".status"));
    await user.click("Stop");
    await user.sees(/\(Num 7\)Stopped after [\d,]+ iterations.* grew most is count\..*:10:\d+ check failed/s, user.output);
    await user.enter("Command", "(check (tick 2)) (extract (+ 1 1))");
    await user.sees(/^2$/, user.output.locator(".output"));

    await user.page.getByText("Options").click();
    await user.retype("Stop at this many rows", "40");
    await user.run();
    await user.sees("Reached the limit on rows", user.output);
  });

  test("a second stop cancels a command that runs no rules, and a full store is reported", async (t) => {
    const user = await rig.visit(t);
    await user.editor.fill(`(relation n (i64)) (n 0) (rule ((n a) (< a 2000)) ((n (+ a 1)))) (run 2000) (extract "counted")
(check (n a) (n b) (n c) (n d) (= (% (+ (* a b) (* c d)) 7) 8))`);
    await user.button("Run").click();
    await user.sees('"counted"', user.output);
    await user.button("Stop").click();
    await user.click("Cancel");
    await user.sees("Cancelled", user.output);
    await user.sees("2,001 rows", user.page.locator(".status"));

    await user.page.evaluate(() => {
      for (let size = 1 << 22; size >= 1; size >>= 1) {
        try {
          localStorage.setItem(size, "x".repeat(size));
        } catch { /* a smaller one may fit */ }
      }
    });
    await user.editor.fill(`; ${"more ".repeat(100)}`);
    await user.sees("no room to keep arithmetic.egg", user.page.getByRole("alert"));
  });

  test("a reload loses nothing, and a second tab shares the programs", async (t) => {
    const user = await rig.visit(t);
    const program = `${await user.editor.inputValue()}(print-size Mul)`;
    await user.run(program);
    await user.enter("Expression to find", "(Num 1)");
    await user.turnTo("Query");
    await user.enter("Facts", "(Num n)");
    await user.editor.evaluate((area) => (area.setSelectionRange(300, 310), area.scrollTo(0, 40)));
    const snapshot = () => Promise.all([user.editor.inputValue(), user.selection(), user.editor.evaluate((area) => area.scrollTop), user.output.innerText(), user.page.locator(".status").innerText(), user.cells()]);
    const before = await snapshot();
    await user.reload();
    await user.sees("Saturated", user.output);
    assert.deepEqual(await snapshot(), before);
    await user.turnTo("E-graph");
    assert.equal(await user.page.getByLabel("Expression to find").inputValue(), "(Num 1)");
    assert.equal(await user.spot("$e").count(), 0);
    await user.turnTo("Rules");
    assert.equal((await user.cells()).length, 4);

    const other = await user.page.context().newPage();
    await other.goto(rig.server.url);
    await settled(other);
    assert.equal(await other.getByRole("textbox", { name: "Program" }).inputValue(), program);
    await other.getByRole("textbox", { name: "Program" }).fill("; from the other tab");
    await user.sees("from the other tab", user.page.locator(".painting"));
  });
});
