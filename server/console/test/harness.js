import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { after, before } from "node:test";
import { laptop, settled, startBrowser } from "../rig/browser.js";
import { corpus, startServer } from "../rig/server.js";

/** The options of a test that needs the corpus. Under CI it fails without one. */
export const needsCorpus = { skip: !process.env.CI && !existsSync(corpus) && `this test needs ${corpus}` };

/** Someone in front of a page. */
class User {
  /** Whatever the browser has logged as an error or a warning, and the test has not accounted for. */
  log = [];

  constructor(page, origin) {
    this.page = page;
    this.editor = page.getByRole("textbox", { name: "Program" });
    this.output = page.getByRole("log");
    this.view = page.getByRole("tabpanel");
    page.on("console", (message) => ["error", "warning"].includes(message.type()) && this.log.push(message.text()));
    page.on("pageerror", (error) => this.log.push(error.stack));
    page.on("request", (request) => new URL(request.url()).origin !== origin && this.log.push(`a request to ${request.url()}`));
    page.on("dialog", (dialog) => dialog.accept());
  }

  button(name) {
    return this.page.getByRole("button", { name, exact: true });
  }

  /** A class's head or a node in the picture. */
  spot(name) {
    return this.page.locator(".egraph").getByRole("option", { name });
  }

  async click(target) {
    await (typeof target === "string" ? this.button(target) : target).click();
    await settled(this.page);
  }

  async press(...keys) {
    for (const key of keys) {
      await this.page.keyboard.press(key);
      await settled(this.page);
    }
  }

  /** Fills in a field and presses Enter. */
  async enter(label, text) {
    await this.page.getByLabel(label, { exact: true }).fill(text);
    await this.press("Enter");
  }

  async run(program) {
    if (program !== undefined) await this.editor.fill(program);
    await this.click("Run");
  }

  async turnTo(name) {
    await this.click(this.page.getByRole("tab", { name }));
  }

  async reload() {
    await this.page.reload();
    await settled(this.page);
  }

  async sees(text, where = this.view) {
    await where.filter({ hasText: text }).first().waitFor().catch(async () => assert.fail(`${text} is not in:\n${await where.allInnerTexts()}`));
  }

  /** The text of each cell of the view's table. */
  cells() {
    return this.view.locator("tbody tr").evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.innerText.trim())));
  }

  selection() {
    return this.editor.evaluate((area) => area.value.slice(area.selectionStart, area.selectionEnd));
  }

  async download(name) {
    const [file] = await Promise.all([this.page.waitForEvent("download"), this.button(name).click()]);
    return { name: file.suggestedFilename(), content: await readFile(await file.path()) };
  }

  /** Accounts for the line that Chromium itself logs for a reply with an error's status, which the test has provoked. */
  wasRefused(status) {
    const at = this.log.findIndex((line) => line.startsWith(`Failed to load resource: the server responded with a status of ${status} `));
    assert.ok(at >= 0, `no call got ${status}: ${this.log}`);
    this.log.splice(at, 1);
  }
}

/** Starts a server and a browser for the tests of a suite. */
export function useConsole(...flags) {
  let devtools;
  const rig = {
    /** Opens the console in a new tab, with nothing stored. The test fails if the browser logs an error, or calls another origin. */
    async visit(t, { hash = "", server = rig.server, colorScheme = "light" } = {}) {
      const { origin } = new URL(server.url);
      const user = new User(await rig.profile.newPage(), origin);
      t.after(async () => {
        for (const page of rig.profile.pages().slice(1)) await page.close();
        assert.deepEqual(user.log, []);
      });
      await devtools.send("Storage.clearDataForOrigin", { origin, storageTypes: "local_storage" });
      await user.page.emulateMedia({ colorScheme });
      await user.page.goto(server.url + hash);
      await user.page.locator("main, .gate").waitFor();
      return user;
    },
  };
  before(async () => {
    rig.server = await startServer("--memory=2GiB", ...flags);
    rig.browser = await startBrowser();
    // A new profile or window costs Chromium a second, so the tests share one, which a blank tab keeps open.
    rig.profile = await rig.browser.newContext({ viewport: laptop });
    devtools = await rig.profile.newCDPSession(await rig.profile.newPage());
  });
  after(() => Promise.all([rig.browser?.close(), rig.server?.stop()]));
  return rig;
}
