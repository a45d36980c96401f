import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { scratch, startServer } from "../rig/server.js";
import { file, useConsole } from "./harness.js";

/** Returns the controls that the window, or a pane around them, cuts off. In a part that scrolls up and down, only the sides count. */
function cutOff(user) {
  return user.page.locator("button:visible, select:visible, input:visible, summary:visible").evaluateAll((controls) => controls.filter((control) => {
    const box = control.getBoundingClientRect();
    let scrolls = false;
    for (let outer = control.parentElement; outer; outer = outer.parentElement) {
      const frame = outer === document.documentElement ? new DOMRect(0, 0, innerWidth, innerHeight) : outer.getBoundingClientRect();
      scrolls ||= outer.matches(".page, .transcript, .users ul");
      // A menu hangs out of its bar.
      if (control.closest(".menu > div") && outer !== document.documentElement) continue;
      if (box.left < frame.left - 1 || box.right > frame.right + 1 || (!scrolls && !control.matches(".link") && (box.top < frame.top - 1 || box.bottom > frame.bottom + 1))) return true;
    }
    return false;
  }).map((control) => control.textContent || control.ariaLabel));
}

describe("finding a way on", () => {
  const rig = useConsole();

  test("a loaded snapshot can be deleted at the quota, and a lost session or key is explained", async (t) => {
    const tenants = join(scratch, "tenants.yaml");
    const allow = (key) => writeFileSync(tenants, `tenants:\n- {name: acme, sessions: 2, api_keys: ["sha256:${createHash("sha256").update(key).digest("hex")}"]}`);
    allow("egd_first");
    const server = await startServer("--config", tenants);
    const user = await rig.visit(t, { server });
    t.after(server.stop);
    for (const status of [401, 404, 429]) user.expectsRefusals(status);
    await server.call("sessions", { sessionId: "base", program: "(relation r (i64)) (r 1)" }, "egd_first");
    await user.enter("API key", "egd_first");
    await user.turnTo("Sessions");
    const { content } = await user.download("Snapshot base");
    await user.page.getByLabel("Snapshot to load").setInputFiles(file("base.snapshot", content));
    await user.sees("read only", user.page.locator(".status"));
    await user.run();
    await user.sees("there are already 2 sessions", user.output);
    await user.click("Delete one under Sessions");
    await user.click(user.page.getByRole("button", { name: /^Delete console-snapshot-/ }));
    await user.click("Fork base");
    await user.run("(print-size r)");
    await user.sees(/^1$/, user.output);

    const id = await user.page.locator(".status b").textContent();
    await user.turnTo("Query");
    await fetch(new URL(`../v1/sessions/${id}`, server.url), { method: "DELETE", headers: { Authorization: "Bearer egd_first" } });
    await user.page.getByRole("tab", { name: "Tables" }).click();
    await user.sees(`The session ${id} does not exist. It may have expired, have been deleted, or have ended with the server. Run the program`);
    await user.click("Step");
    await user.sees("Iteration 1 changed nothing", user.output);

    allow("egd_second");
    await server.reload();
    await user.run();
    await user.sees("no longer accepts your key", user.output);
    await user.button("Enter another key").click();
    await user.enter("API key", "egd_second");
    assert.equal(await user.editor.inputValue(), "(print-size r)");
  });

  test("a slow query can be cancelled, and is not asked again", async (t) => {
    const user = await rig.visit(t);
    await user.run("(relation n (i64)) (n 0) (rule ((n a) (< a 2000)) ((n (+ a 1)))) (run 2000)");
    for (const [view, field] of [["Query", "Facts"], ["Why", "First term"]]) {
      await user.turnTo(view);
      await user.page.getByLabel(field).fill("(n a) (n b) (n c) (n d) (= (% (+ (* a b) (* c d)) 7) 8)");
      await user.page.keyboard.press("Enter");
      await user.click("Cancel the request");
      await user.sees("Cancelled.");
      await user.click("Step");
    }
    await user.sees("Iteration 2,002", user.output);
  });

  test("long strings and integers can be read whole, and a string with a newline can be explained", async (t) => {
    const user = await rig.visit(t);
    const [text, least] = [`"one\\ntwo \\"${"long ".repeat(100)}\\\\end"`, "-9223372036854775808"];
    await user.run(`(relation r (String i64 i64 i64 i64)) (r ${text} ${`${least} `.repeat(4)})
(datatype M (Text String) (Id M)) (rewrite (Id x) x :name "drop") (let $e (Id (Text "a\\nb\\t\\"\\\\"))) (let $f (Text ${text})) (run 1)`);
    await user.click(user.spot(/^Text "one/));
    await user.sees(`(Text ${text})`, user.page.locator(".details"));
    await user.click(user.spot(/^Id/));
    await user.click("Why equal to the cheapest?");
    await user.sees("by drop");
    await user.click("Explain");
    await user.sees("by drop");

    await user.turnTo("Tables");
    await user.click(user.view.getByRole("radio", { name: "r 1" }));
    await user.click("Show the whole value");
    assert.deepEqual((await user.cells())[0].slice(1, 3), [text, least]);
    await user.turnTo("Query");
    await user.enter("Facts", "(r s a b c d)");
    await user.click("Show the whole value");
    assert.deepEqual(await user.cells(), [[text, least, least, least, least]]);
  });

  test("the nodes that were listed and the classes that were folded stay so after a step", async (t) => {
    const user = await rig.visit(t);
    const nodes = () => user.page.locator(".egraph .node").count();
    await user.run(`(datatype M (Num i64) (Box M) (Pair M M)) (let $e (Pair (Num 0) (Box (Num -1))))
(rule ((= x (Num n)) (>= n 0) (< n 30)) ((union x (Num (+ n 1))))) (run 20)`);
    await user.click(user.spot("15 more"));
    await user.click(user.spot(/^#3 M/));
    await user.click("Fold");
    assert.equal(await nodes(), 13);
    await user.click("Step");
    await user.spot("10 more").waitFor();
    assert.equal(await nodes(), 13);
    await user.run();
    assert.equal(await nodes(), 13);
  });

  test("in a window of 900 by 600 no control is cut off", async (t) => {
    const id = `a-compiler-s-session-${"with-a-long-name-".repeat(4)}1`;
    await rig.server.call("sessions", { sessionId: id, program: "(datatype M (Num i64)) (Num 0) (rule ((Num n)) ((Num (+ n 1)))) (run 60)" });
    const user = await rig.visit(t);
    await user.page.setViewportSize({ width: 900, height: 600 });
    await user.run(`${await user.editor.inputValue()} (ruleset more) (rewrite (Num 7) (Num 7) :ruleset more)`);
    await user.click(user.spot(/^Div #\d #\d/).first());
    await user.click("Pick to compare");
    await user.click(user.spot('Var "a"'));
    assert.deepEqual(await cutOff(user), []);
    await user.click(user.spot("$e"));
    for (const view of ["E-graph", "Growth", "Rules", "Why", "Tables", "Query", "Sessions"]) {
      await user.turnTo(view);
      assert.deepEqual(await cutOff(user), [], view);
    }
    await user.click(id);
    await user.turnTo("Tables");
    await user.page.getByText("Options").click();
    assert.deepEqual(await cutOff(user), []);
  });
});
