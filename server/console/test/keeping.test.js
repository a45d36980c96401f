import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { settled } from "../rig/browser.js";
import { file, useConsole } from "./harness.js";

const tabs = (user) => user.page.locator(".files button").allTextContents();
const printed = (user) => user.output.locator(".output").allTextContents();
const reader = (path) => `(relation r (i64)) (input r "${path}") (print-size r)`;

describe("keeping the user's work", () => {
  const rig = useConsole();

  test("undo never puts one file's text into another", async (t) => {
    const user = await rig.visit(t);
    const [a, b] = ['(include "lib.egg") ; a', "; b, first line\n; b, last line"];
    await user.open(file("a.egg", a), file("lib.egg", "; lib"));
    await user.open(file("b.egg", b));
    await user.editor.press("Control+a");
    await user.press("Control+x");
    await user.choose("a.egg");
    await user.editor.press("Control+z");
    assert.equal(await user.editor.inputValue(), a);
    await user.press("Control+Home", "Shift+End", "Backspace", "Control+z");
    assert.equal(await user.editor.inputValue(), a);
    await user.press("Control+End", "Backspace");
    await user.click("lib.egg");
    await user.editor.press("Control+z");
    await user.reload();
    assert.equal(await user.editor.inputValue(), "; lib");
    await user.choose("b.egg");
    assert.equal(await user.editor.inputValue(), "");
  });

  test("an error that arrives while one types leaves the caret alone, and F8 goes to it", async (t) => {
    const user = await rig.visit(t);
    const program = "(relation r (i64))\n(check (r 1))\n; ";
    await user.editor.fill(program);
    const release = await user.holdBack(":runStream");
    await user.page.keyboard.press("Control+Enter");
    await release();
    await user.sees("check failed", user.page.locator(".callout"));
    user.expectsRefusals(400);
    await user.page.keyboard.type("note");
    assert.equal(await user.editor.inputValue(), `${program}note`);

    const releaseAgain = await user.holdBack(":runStream");
    await user.button("Run").click();
    await user.page.getByLabel("Command").focus();
    await releaseAgain();
    await settled(user.page);
    await user.page.keyboard.type("(r");
    assert.equal(await user.page.getByLabel("Command").inputValue(), "(r");
    await user.press("F8");
    assert.equal(await user.editor.evaluate((area) => area.value.slice(0, area.selectionStart).split("\n").length), 2);
  });

  test("Download and Remove take the file in the editor, and Open asks before it replaces edits", async (t) => {
    const user = await rig.visit(t);
    await user.open(file("main.egg", reader("data/r.csv")), file("r.csv", "1\n"));
    await user.open(file("r.csv", "2\n"));
    assert.deepEqual(user.questions, []);
    await user.click("r.csv");
    assert.equal(await user.editor.inputValue(), "2\n");
    await user.editor.fill("3\n");
    const { name, content } = await user.download("Download");
    assert.deepEqual([name, String(content)], ["r.csv", "3\n"]);
    for (const [answer, text] of [[false, "3\n"], [true, "4\n"]]) {
      user.answers.push(answer);
      await user.open(file("r.csv", "4\n"));
      assert.match(user.questions.pop(), /^Replace data\/r.csv/);
      assert.equal(await user.editor.inputValue(), text);
    }
    await user.click("Remove");
    assert.deepEqual([await tabs(user), await user.editor.inputValue()], [["main.egg"], reader("data/r.csv")]);
  });

  test("a fact file of 6 MB is kept, and so is the program beside it", async (t) => {
    const user = await rig.visit(t);
    const program = '(relation r (String)) (input r "r.csv") (print-size r)';
    await user.open(file("main.egg", "; nothing yet"));
    await user.editor.fill(program);
    await user.open(file("r.csv", Array.from({ length: 600 }, (_, i) => `${i}`.padEnd(10_000, "x")).join("\n")));
    await user.page.waitForFunction(() => Object.values(localStorage).some((value) => value.includes('"large"')));
    await user.editor.fill(`${program} ; edited`);
    await user.reload();
    assert.equal(await user.editor.inputValue(), `${program} ; edited`);
    await user.run();
    assert.deepEqual([await printed(user), user.questions, await user.page.getByRole("alert").count()], [["600"], [], 0]);
  });

  test("a program that an earlier release has stored opens with its files", async (t) => {
    const user = await rig.visit(t);
    const files = [{ path: "old.egg", text: reader("./r.csv") }, { path: "./r.csv", text: Array.from({ length: 20_000 }, (_, i) => i).join("\n") }];
    await user.page.evaluate((files) => localStorage.setItem("egglogd/1/anonymous/program/old.egg", JSON.stringify({ name: "old.egg", files })), files);
    await user.reload();
    await user.choose("old.egg");
    await user.editor.press("Space");
    await user.page.waitForFunction(() => Object.values(localStorage).some((value) => value.includes('"large"')));
    await user.reload();
    await user.run();
    assert.deepEqual(await printed(user), ["20000"]);
  });

  test("files attach to two programs, to one that is opened again, and under the same base name", async (t) => {
    const user = await rig.visit(t);
    const lib = file("lib.egg", reader("r.csv"));
    await user.open(file("a.egg", '(include "lib.egg")'), file("b.egg", '(import "./lib.egg")'), lib, file("r.csv", "1\n2\n"));
    for (const name of ["a.egg", "b.egg"]) {
      await user.choose(name);
      assert.deepEqual(await tabs(user), [name, "lib.egg", "r.csv"]);
    }
    await user.open(file("a.egg", '(include "lib.egg") (extract 7)'));
    await user.sees("a-2.egg has got a copy of lib.egg from a.egg", user.output);
    await user.run();
    assert.deepEqual(await printed(user), ["2\n7"]);

    await user.open(file("two.egg", `${reader("x/n.csv")} (relation s (i64)) (input s "y/n.csv") (print-size s) (include "old/two.egg")`));
    user.answers.push(false);
    await user.open(file("n.csv", "1\n"));
    await user.open(file("n.csv", "1\n2\n3\n"));
    await user.open(file("two.egg", "(extract 9)"));
    assert.deepEqual(user.questions.map((question) => question.match(/the file (\S+)/)[1]), ["x/n.csv", "y/n.csv", "x/n.csv", "old/two.egg"]);
    assert.deepEqual(await tabs(user), ["two.egg", "y/n.csv", "x/n.csv", "old/two.egg"]);
    await user.run();
    assert.deepEqual(await printed(user), ["3\n1\n9"]);
  });

  test("a duplicated tab gets a session of its own, and Delete asks about any session but that", async (t) => {
    const user = await rig.visit(t);
    await user.run();
    const id = await user.page.locator(".status b").textContent();
    // A browser duplicates a tab by copying its session storage.
    const stored = await user.page.evaluate(() => ({ ...sessionStorage }));
    const copy = await rig.profile.newPage();
    await copy.goto(`${rig.server.url}icon.svg`);
    await copy.evaluate((stored) => Object.entries(stored).forEach(([key, value]) => sessionStorage.setItem(key, value)), stored);
    await copy.goto(rig.server.url);
    await copy.getByRole("button", { name: "Run", exact: true }).click();
    await copy.getByRole("log").getByText("Saturated").waitFor();
    await settled(copy);
    const theirs = await copy.locator(".status b").textContent();
    await user.page.bringToFront();
    await user.enter("Command", "(extract $e)");
    await user.sees('(extract $e)(Var "a")', user.output);

    await user.turnTo("Sessions");
    for (const [answer, left] of [[false, 1], [true, 0]]) {
      user.answers.push(answer);
      await user.click(`Delete ${theirs}`);
      assert.match(user.questions.pop(), /someone else may be working in it/);
      assert.equal((await rig.server.call("sessions")).sessions.filter(({ sessionId }) => sessionId === theirs).length, left);
    }
    await user.click(`Delete ${id}`);
    assert.deepEqual(user.questions, []);
  });
});
