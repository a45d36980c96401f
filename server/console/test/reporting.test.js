import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { settled } from "../rig/browser.js";
import { file, runaway, useConsole } from "./harness.js";

const status = (user) => user.page.locator(".status");
const marks = (user) => user.page.locator(".painting .error").allTextContents();
const counter = (name, most) => `(relation n (i64)) (n 0)\n(rule ((n a) (< a ${most})) ((n (+ a 1))) :name "${name}")\n(run 999)`;

describe("saying only what is so", () => {
  const rig = useConsole();

  test("a double click on Stop stops, and a Cancel that comes too late reports the work that was kept", async (t) => {
    const user = await rig.visit(t);
    await user.editor.fill(runaway.replace("(check (tick -1))", ""));
    await user.button("Run").click();
    await user.sees(/\d iterations/, status(user));
    await user.button("Stop").evaluate((button) => (button.click(), button.click()));
    await settled(user.page);
    await user.sees(/\(Num 7\)Stopped after [\d,]+ iterations/, user.output);
    assert.doesNotMatch(await user.output.innerText(), /Cancelled/);

    // The server finishes the schedule, but its answer does not arrive.
    await user.page.evaluate(() => {
      const send = window.fetch;
      window.fetch = async (url, init) => {
        const response = await send(url, init);
        if (!String(url).endsWith(":runStream") || !init.body.includes("(run 999)")) return response;
        await response.text();
        document.body.dataset.finished = "";
        return new Promise((_, reject) => init.signal.addEventListener("abort", () => reject(init.signal.reason)));
      };
    });
    await user.editor.fill(counter("up", 30));
    await user.button("Run").click();
    await user.page.locator("body[data-finished]").waitFor();
    await user.button("Stop").click();
    await user.click("Cancel");
    await user.sees(/^Saturated after 31 iterations.* 31 rows\.$/, user.output);
    await user.sees("31 iterations, 31 rows", status(user));
  });

  test("a reload during a run says so, and shows that run's figures", async (t) => {
    const user = await rig.visit(t);
    await user.run(counter("earlier", 30));
    await user.open(file("runaway.egg", runaway.replace("(run-schedule", "(run 2) (run-schedule")));
    await user.turnTo("Rules");
    await user.button("Run").click();
    await user.button("slow").waitFor();
    await user.sees(/\d\d iterations/, status(user));
    await user.reload();
    await user.sees("The reload has cancelled the run", user.output);
    assert.equal(await user.output.locator(".error").count(), 0);
    await user.sees("2 iterations", status(user));
    assert.deepEqual((await user.view.locator("tbody button").allTextContents()).sort(), ["count", "drop", "slow"]);
  });

  test("Step after an error begins again, and Reset stops at a schedule in an included file", async (t) => {
    const user = await rig.visit(t);
    user.expectsRefusals(400);
    await user.run(`(relation m (i64)) (check (m 1)) ${counter("up", 9)}`);
    await user.click("Step");
    await user.sees("check failed", user.output);
    assert.doesNotMatch(await user.output.innerText(), /Iteration/);

    await user.open(file("main.egg", '(import "a.egg") (n 50) (check (n 9)) (check (n 50))'), file("a.egg", '(include "b.egg") (n 60)'), file("b.egg", counter("up", 9)));
    await user.click("Reset");
    await user.sees("0 iterations, 1 row", status(user));
    await user.click("Step");
    await user.sees("1 iteration, 2 rows", status(user));
    await user.run();
    await user.sees("All 2 checks have passed.", user.output);
    await user.enter("Command", "(check (n 60))");
    await user.sees("The check has passed.", user.output);
    await user.run("(relation r (i64))");
    await user.sees("have printed nothing", user.output);
  });

  test("Tables follows what another client adds and deletes", async (t) => {
    await rig.server.call("sessions", { sessionId: "live", program: "(relation n (i64)) (relation m (i64)) (n 0) (m 0)" });
    const change = (program) => rig.server.call("sessions/live:run", { program });
    const user = await rig.visit(t, { hash: "#session=live" });
    await user.turnTo("Tables");
    await user.click(user.view.getByRole("radio", { name: "m 1" }));
    await change("(rule ((n a) (< a 119)) ((n (+ a 1)))) (run 999)");
    await user.click(user.view.getByRole("radio", { name: "n 1" }));
    await user.view.getByRole("radio", { name: "n 120" }).waitFor();
    await user.sees("121 rows", status(user));
    await user.click("Next");
    await change("(ruleset cut) (rule ((n a) (> a 9)) ((delete (n a))) :ruleset cut) (run cut 1)");
    await user.click("Next");
    assert.equal((await user.cells()).length, 10);
    await user.press("Shift+Tab");
    await user.view.getByRole("radio", { name: "n 10" }).press("ArrowDown");
    await user.sees("mrelation", user.view.locator("h2"));
  });

  test("a reload says what it has cut, and marks only an error that is still there", async (t) => {
    const user = await rig.visit(t);
    user.expectsRefusals(400);
    const program = `(relation r (i64)) (extract "${"x".repeat(30_000)}") (output "o.txt" "${"y".repeat(30_000)}") (run 1)`;
    await user.run(`(relation q (i64))\n(run 1)\n${program.replace("(run 1)", "")}\n(run 1) (check (r 1))`);
    await user.reload();
    await user.sees("kept the first 20,000 of 30,003 characters", user.output);
    await user.sees("o.txt, which was too long to keep", user.output);

    await user.run("(relation r (i64)) (r 2) (check (r 1))");
    await user.reload();
    assert.equal((await marks(user)).join(""), "(r 1)");
    await user.editor.fill("(relation r (i64)) (r 1) (check (r 1))");
    await user.reload();
    await user.sees("check failed", user.output);
    assert.deepEqual(await marks(user), []);
  });

  test("results name their program, and a rule's link leads only to that rule", async (t) => {
    const user = await rig.visit(t);
    const labels = () => user.page.locator(".origin:visible").allTextContents();
    await user.open(file("b.egg", '(include "rules.egg") ; b'), file("rules.egg", counter("of-b", 5)));
    await user.open(file("a.egg", '(include "rules.egg") ; a'), file("rules.egg", counter("of-a", 5)));
    await user.run();
    await user.turnTo("Rules");
    assert.deepEqual(await labels(), []);
    await user.choose("b.egg");
    assert.deepEqual(await labels(), ["The last run was of a.egg.", "The views show a run of a.egg. Go back to it"]);
    await user.click("of-a");
    assert.match(await user.selection(), /^\(rule .*"of-a"\)$/);
    await user.editor.fill(`\n${counter("of-a", 6)}`);
    assert.deepEqual(await labels(), ["The views show a run of a.egg from before your edits."]);
    await user.reload();
    await user.click("of-a");
    assert.match(await user.selection(), /^\(rule .*"of-a"\)$/);
    await user.editor.fill(counter("another", 7));
    await user.click("of-a");
    await user.sees("rules.egg:2 has been edited", user.output);
    assert.equal(await user.selection(), "");

    await rig.server.call("sessions", {
      sessionId: "theirs", language: { proofs: true }, options: { name: "rules.egg" }, program: '(datatype M (A) (B))\n(rewrite (A) (B) :name "theirs") (A) (run 1)',
    });
    await user.turnTo("Sessions");
    await user.click("theirs");
    await user.turnTo("Why");
    await user.enter("First term", "(= (A) (B))");
    await user.sees("by theirs");
    assert.equal(await user.view.locator(".reason button").count(), 0);
  });
});
