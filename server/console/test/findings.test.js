import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { repository } from "../rig/server.js";
import { file, useConsole } from "./harness.js";

const painted = (user, style) => user.page.locator(`.painting .${style}`).allTextContents();
const verdict = (user) => user.page.locator(".verdict:not(.stale)");
const caret = (user) => user.editor.evaluate((area) => area.value.slice(area.selectionStart, area.selectionStart + 5));

describe("checking and formatting", () => {
  const rig = useConsole();

  test("errors and warnings are marked as one types, without a run", async (t) => {
    const user = await rig.visit(t);
    await user.editor.fill(`(datatype M (Num i64) (Var String) (Add M M))
(Var "😀") (Add (Var "😀") 0x11) (Nun 1)
(rule ((= total (Add left right))) ((union left (Add right right))))
(rule ((= e (Add first second)) (= f (Add frist second))) ((union e (Add first f))))`);
    await user.sees("2 errors, 1 warning", verdict(user));
    assert.deepEqual([await painted(user, "error"), await painted(user, "warning")], [["0x11", "Nun"], ["frist"]]);
    assert.ok((await painted(user, "t-number")).includes("0x11"));

    for (const [place, message] of [["0x11)", "Add takes an M"], ["Nun 1", "Num"], ["frist", "first"], ["0x11)", "Add takes an M"]]) {
      await user.press("F8");
      assert.equal(await caret(user), place);
      await user.sees(message, user.page.locator(".callout"));
    }
    await user.editor.fill("(datatype M (Num i64");
    await user.sees("1 error", verdict(user));
    assert.ok(await user.page.locator(".callout").isHidden());
    await user.editor.pressSequentially("))");
    await user.sees("No errors or warnings", verdict(user));
    assert.deepEqual(await painted(user, "error"), []);
  });

  test("a finding in an included file leads to that file", async (t) => {
    const user = await rig.visit(t);
    await user.page.getByLabel("Files to open").setInputFiles([file("main.egg", '(relation r (i64))\n(include "more.egg")'), file("more.egg", "(r 1)\n(r true)")]);
    await user.sees("1 error", verdict(user));
    assert.deepEqual(await painted(user, "error"), []);
    await user.click("1 error");
    assert.deepEqual([await caret(user), await painted(user, "error")], ["true)", ["true"]]);
  });

  test("a program on a fork is checked after that session's declarations", async (t) => {
    await rig.server.call("sessions", { sessionId: "base", program: "(relation r (i64))" });
    const user = await rig.visit(t);
    await user.turnTo("Sessions");
    await user.click(user.view.getByRole("row", { name: /base/ }).getByRole("button", { name: "Fork" }));
    await user.editor.fill("(r 1) (s 1)");
    await user.sees("1 error", verdict(user));
    assert.deepEqual(await painted(user, "error"), ["s"]);
  });

  test("the examples have no findings", async (t) => {
    const user = await rig.visit(t);
    for (const name of readdirSync(join(repository, "examples")).filter((name) => name.endsWith(".egg"))) {
      await user.page.getByLabel("Choose a program").selectOption(name);
      await user.sees(readFileSync(join(repository, "examples", name), "utf8").split("\n")[0], user.page.locator(".painting"));
      await user.sees("No errors or warnings", verdict(user));
    }
  });

  test("Format keeps the caret and can be undone, and leaves a syntax error alone", async (t) => {
    const user = await rig.visit(t);
    const untidy = '( relation  r (String) )(r\n"😀" ) (r "last") ; <b>';
    await user.editor.fill(untidy);
    await user.editor.evaluate((area) => area.setSelectionRange(area.value.indexOf("ast"), area.value.indexOf("ast")));
    await user.press("Shift+Alt+KeyF");
    await user.sees("(relation r (String))", user.page.locator(".painting"));
    assert.deepEqual([await user.editor.inputValue(), await caret(user)], ['(relation r (String))\n(r "😀")\n(r "last") ; <b>\n', 'ast")']);
    await user.press("Control+z");
    assert.equal(await user.editor.inputValue(), untidy);

    await user.editor.fill("(r  1)\n");
    await user.click("Format");
    await user.sees("(r 1)", user.page.locator(".painting"));
    assert.equal(await user.editor.inputValue(), "(r 1)\n");

    const long = `(relation r (i64))${"(r  1)".repeat(3000)}`;
    await user.editor.fill(long);
    await user.click("Format");
    await user.sees("(r 1)\n(r 1)", user.page.locator(".painting"));
    await user.reload();
    assert.equal((await user.editor.inputValue()).split("\n").length, 3002);

    await user.editor.fill("( a )\n(rewrite  b)");
    await user.click("Format");
    await user.sees(/:2:\d+ rewrite/, user.output);
    user.wasRefused(400);
    assert.equal(await user.editor.inputValue(), "( a )\n(rewrite  b)");
  });

  test("Query warns of a mistyped global, and Why proves nothing about one", async (t) => {
    const user = await rig.visit(t);
    await user.run("(datatype M (Num i64)) (let $e (Num 1))");
    await user.turnTo("Query");
    await user.enter("Facts", "(= $ee (Num 1))");
    await user.sees("$ee", user.view.locator(".problem.warning"));
    await user.turnTo("Why");
    for (const [left, right, message] of [["(= $ee (Num 1))", "", "$e?"], ["$ee", "(Num 1)", "$e?"], ["(Num 1)", "other", "no global other"]]) {
      await user.page.getByLabel("First term").fill(left);
      await user.enter("Second term", right);
      await user.sees(message, user.view.getByRole("alert"));
      assert.equal(await user.view.locator(".chain, details").count(), 0);
    }
    await user.enter("Second term", "(Num n)");
    await user.sees(/has variables.*n = 1/);
  });
});
