import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, test } from "node:test";
import { scratch, startServer } from "../rig/server.js";
import { useConsole } from "./harness.js";

const algebra = '(datatype M (Num i64) (Var String) (Mul M M)) (let $e (Mul (Var "a") (Num 1)))';

describe("sessions, keys and other sites", () => {
  const rig = useConsole();

  test("a compiler's session is opened, forked and downloaded, and stays as it was", async (t) => {
    await rig.server.call("sessions", { sessionId: "compiler-1", program: algebra });
    const stored = async () => Buffer.from(await (await fetch(new URL("../v1/sessions/compiler-1:snapshot", rig.server.url))).arrayBuffer());
    const before = await stored();
    const user = await rig.visit(t);
    await user.turnTo("Sessions");
    await user.sees(/TenantanonymousSessions1 of 100,000/);
    await user.click("compiler-1");
    await user.sees("Mul", user.spot("Mul"));
    assert.ok(await user.page.getByLabel("Command").isDisabled());
    await user.turnTo("Why");
    await user.sees("This session records no proofs");

    await user.click("Fork");
    for (let i = 0; i < 2; i++) {
      await user.run("(rewrite (Mul x (Num 1)) x) (let $f $e) (run 1) (extract $f)");
      await user.sees('(Var "a")', user.output);
    }
    await user.turnTo("Sessions");
    assert.equal((await user.cells()).length, 2);
    const { name, content } = await user.download("Snapshot compiler-1");
    assert.equal(name, "compiler-1.snapshot");
    assert.ok(content.equals(before) && (await stored()).equals(before));
    await user.click(user.page.getByRole("button", { name: /^Delete console-/ }));
    await user.sees("No session", user.page.locator(".status"));

    await user.page.getByLabel("Snapshot to load").setInputFiles({ name, mimeType: "application/octet-stream", buffer: content });
    await user.sees("read only, 4 rows", user.page.locator(".status"));
  });

  test("sessions are listed in pages, and a server that has gone is named as the cause", async (t) => {
    const server = await startServer();
    t.after(server.stop);
    for (let i = 10; i < 62; i++) await server.call("sessions", { sessionId: `s${i}`, ephemeral: true });
    const user = await rig.visit(t, { server });
    await user.turnTo("Sessions");
    await user.click("Next");
    assert.deepEqual((await user.cells()).map(([name]) => name.slice(0, 3)), ["s60", "s61"]);
    await user.sees("No errors or warnings", user.page.locator(".verdict"));
    await server.stop();
    await user.run();
    await user.sees("The server cannot be reached", user.output);
    assert.ok(user.log.length > 0);
    user.log = user.log.filter((line) => !line.includes("net::ERR_CONNECTION_"));
  });

  test("a session that another client changes or deletes is drawn anew or given up", async (t) => {
    await rig.server.call("sessions", { sessionId: "live", program: algebra });
    const user = await rig.visit(t, { hash: "#session=live" });
    await user.click(user.spot("$e"));
    await user.click("Fold");
    await rig.server.call("sessions/live:run", { program: "(union $e (Num 5))" });
    await user.click(user.spot("$e"));
    user.wasRefused(400);
    await user.sees("Num 5", user.spot("Num 5"));
    await fetch(new URL("../v1/sessions/live", rig.server.url), { method: "DELETE" });
    await user.reload();
    user.wasRefused(404);
    await user.sees("The session live does not exist", user.output);
  });

  test("names, strings and messages stay text, in the page and in the saved picture", async (t) => {
    const user = await rig.visit(t);
    const [tag, text] = ["<i>&amp;", "<img src=x onerror=f()>]]>\u0001"];
    await user.run(`(datatype S${tag.replace(";", "")} (<b>A String) (<b>B))
(rewrite (<b>A s) (<b>B) :name "${tag}") (let $<hr> (<b>A "${text}")) (run 1) (extract "${text}") (panic "${tag}")`);
    await user.sees(`panic: ${tag}`, user.output);
    await user.click(user.spot("<b>A"));
    const { content } = await user.download("Save SVG");
    const saved = await user.page.context().newPage();
    writeFileSync(join(scratch, "picture.svg"), content);
    await saved.goto(`file://${join(scratch, "picture.svg")}`);
    const parts = await saved.locator("*").evaluateAll((all) => [...new Set(all.map((element) => element.localName))].sort());
    assert.deepEqual(parts, ["circle", "g", "rect", "svg", "text", "tspan"]);
    assert.match(await saved.locator("svg").textContent(), /<b>A "<img src=x onerror=f\(\)>]]>\\u\{1\}"/);

    await user.click("Why equal to the cheapest?");
    await user.sees(`by ${tag}`);
    for (const [view, shown] of [["Growth", "Rows"], ["Rules", tag], ["Tables", "<img src=x"]]) {
      await user.turnTo(view);
      await user.sees(shown);
    }
    await user.turnTo("Query");
    await user.enter("Facts", "(<b>A <i>)");
    await user.sees('<i>"<img src=x');
    assert.equal(await user.page.locator("main img, main hr").count(), 0);
  });

  test("with tenants the key is asked for, and is in no URL and no lasting store", async (t) => {
    const keyOf = (name) => `egd_secret_of_${name}`;
    const entries = ["acme", "other"].map((name) => `- {name: ${name}, sessions: 7, api_keys: ["sha256:${createHash("sha256").update(keyOf(name)).digest("hex")}"]}`);
    writeFileSync(join(scratch, "tenants.yaml"), `tenants:\n${entries.join("\n")}`);
    const server = await startServer("--config", join(scratch, "tenants.yaml"));
    const user = await rig.visit(t, { server });
    t.after(server.stop);
    await server.call("sessions", { sessionId: "theirs" }, keyOf("other"));
    const urls = [];
    user.page.on("request", (request) => urls.push(request.url()));
    const signIn = async (key) => {
      await user.page.getByLabel("API key").fill(key);
      await user.page.keyboard.press("Enter");
    };
    await signIn("wrong");
    await user.sees("does not know this key", user.page.getByRole("alert"));
    await signIn(keyOf("acme"));
    await user.run(`${algebra} ; acme's draft`);
    await user.reload();
    await user.turnTo("Sessions");
    await user.sees(/TenantacmeSessions1 of 7/);
    assert.equal((await user.cells()).length, 1);
    await user.download(await user.page.getByRole("button", { name: /^Snapshot/ }).getAttribute("aria-label"));
    const lasting = JSON.stringify(await user.page.context().storageState({ indexedDB: true }));
    assert.match(lasting, /acme's draft/);
    assert.doesNotMatch(lasting + urls + user.page.url(), /egd_secret/);

    await user.button("Forget key").click();
    await user.page.getByLabel("API key").waitFor();
    assert.doesNotMatch(await user.page.evaluate(() => JSON.stringify(sessionStorage)), /egd_secret/);
    await signIn(keyOf("other"));
    assert.doesNotMatch(await user.editor.inputValue(), /acme/);
    for (let i = 0; i < 3; i++) user.wasRefused(401);
  });

  test("a page of another origin can neither call a keyless server nor frame its console", async (t) => {
    const site = createServer((_, response) => response.setHeader("Content-Type", "text/html").end(`<iframe src="${rig.server.url}"></iframe>`));
    await once(site.listen(0, "127.0.0.1"), "listening");
    const page = await rig.profile.newPage();
    t.after(() => page.close().then(() => site.close()));
    const [api, { port }] = [new URL("../v1/sessions", rig.server.url).href, new URL(rig.server.url)];
    const create = (url) => page.evaluate((url) => Promise.all([
      fetch(url, { method: "POST", mode: "no-cors", body: '{"sessionId": "intruder"}' }),
      fetch(url, { method: "POST", headers: { "Content-Type": "application/json" }, body: '{"sessionId": "intruder"}' }),
      fetch(url),
    ].map((call) => call.then(({ ok }) => ok, () => false))), url);

    for (const host of ["site.test", "127.0.0.1"]) {
      await page.goto(`http://${host}:${site.address().port}/`);
      assert.deepEqual(await create(api), [false, false, false]);
      assert.notEqual(await page.frames()[1].title(), "egglogd console");
    }
    // After a rebinding, the site's own origin is the server.
    assert.equal((await page.goto(`http://site.test:${port}/console/`)).status(), 403);
    assert.deepEqual(await create("/v1/sessions"), [false, false, false]);
    assert.ok(!(await rig.server.call("sessions")).sessions.some(({ sessionId }) => sessionId === "intruder"));
  });

  test("the browser enforces the policy, and both themes follow the switch", async (t) => {
    const user = await rig.visit(t, { colorScheme: "dark" });
    const background = () => user.page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]));
    assert.ok((await background()) < 64);
    await user.click("Switch between light and dark");
    await user.reload();
    assert.ok((await background()) > 192);
    assert.ok(await user.page.evaluate(() => document.documentElement.scrollHeight <= innerHeight && document.documentElement.scrollWidth <= innerWidth));
    await assert.rejects(user.page.evaluate(() => (document.createElement("script").text = "1")), /TrustedScript/);
    assert.match(user.log.pop(), /TrustedScript/);
  });
});
