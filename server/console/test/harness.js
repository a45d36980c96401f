import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { after, before } from "node:test";
import { inFirefox, laptop, settled, startBrowser } from "../rig/browser.js";
import { corpus, startServer } from "../rig/server.js";

/** The options of a test that needs the corpus. Under CI it fails without one. Such tests are long, and one browser is enough for them. */
export const needsCorpus = { skip: inFirefox ? "it runs in Chromium" : !process.env.CI && !existsSync(corpus) && `this test needs ${corpus}` };

/** A file as the user would choose it. */
export const file = (name, text, encoding) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text, encoding) });

// Each iteration is slow and adds one row, so that a run lasts until it is stopped and needs little memory.
export const runaway = `(datatype M (Num i64) (Id M))
(rewrite (Id x) x :name "drop")
(relation tick (i64))
(rule ((tick n)) ((tick (+ n 1))) :name "count")
(rule ((tick a) (tick b) (< (+ a b) 0)) ((panic "never")) :name "slow")
(tick 0)
(let $e (Id (Id (Num 7))))
(run-schedule (saturate (run)))
(extract $e)
(check (tick -1))`;

/** Someone in front of a page. */
class User {
  /** Whatever the browser has logged as an error or a warning, and the test has not accounted for. */
  log = [];
  /** What the page has asked in dialogs, and the answers to the next ones. Without any, the answer is yes. */
  questions = [];
  answers = [];
  /** The starts of lines that may be in the log. */
  expected = [];

  constructor(page, origin) {
    this.page = page;
    this.editor = page.getByRole("textbox", { name: "Program" });
    this.output = page.getByRole("log");
    this.view = page.getByRole("tabpanel");
    page.on("console", (message) => ["error", "warning"].includes(message.type()) && this.log.push(message.text()));
    page.on("pageerror", (error) => this.log.push(error.stack));
    page.on("request", (request) => new URL(request.url()).origin !== origin && this.log.push(`a request to ${request.url()}`));
    page.on("dialog", (dialog) => {
      this.questions.push(dialog.message());
      return (this.answers.shift() ?? true) ? dialog.accept() : dialog.dismiss();
    });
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

  /** Opens files from the disk, and waits until the page has taken them. */
  async open(...files) {
    await this.page.getByLabel("Files to open").setInputFiles(files);
    await settled(this.page);
  }

  async choose(program) {
    await this.page.getByLabel("Choose a program").selectOption(program);
    await settled(this.page);
  }

  /** Holds back the calls whose URLs end with a verb, until the returned function is called. */
  async holdBack(verb) {
    await this.page.evaluate((verb) => {
      const [send, released] = [window.fetch, new Promise((resolve) => (window.release = resolve))];
      window.fetch = async (url, init) => (String(url).endsWith(verb) && (await released), send(url, init));
    }, verb);
    return () => this.page.evaluate(() => window.release());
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

  /** Replaces a field's text key by key. Firefox's fields for numbers take it in no other way. */
  async retype(label, text) {
    await this.page.getByLabel(label, { exact: true }).press("Control+a");
    await this.page.keyboard.type(text);
  }

  async download(name) {
    if (inFirefox) return this.#handedOver(name);
    const [file] = await Promise.all([this.page.waitForEvent("download"), this.button(name).click()]);
    return { name: file.suggestedFilename(), content: await readFile(await file.path()) };
  }

  /** Playwright sees no download from a link in Firefox, so there the file is read as the page hands it over. */
  async #handedOver(name) {
    await this.page.evaluate(() => {
      window.handed = new Promise((resolve) => {
        URL.createObjectURL = (blob) => {
          HTMLAnchorElement.prototype.click = async function () {
            resolve({ name: this.download, bytes: [...new Uint8Array(await blob.arrayBuffer())] });
          };
          return "blob:";
        };
      });
    });
    await this.button(name).click();
    const handed = await this.page.evaluate(() => window.handed);
    return { name: handed.name, content: Buffer.from(handed.bytes) };
  }

  /** Accounts for the line that Chromium itself logs for a reply with an error's status, which the test has provoked. */
  wasRefused(status) {
    if (inFirefox) return;
    const at = this.log.findIndex((line) => line.startsWith(`Failed to load resource: the server responded with a status of ${status} `));
    assert.ok(at >= 0, `no call got ${status}: ${this.log}`);
    this.log.splice(at, 1);
  }

  /** Does the same for any number of such replies. */
  expectsRefusals(status) {
    this.expected.push(`Failed to load resource: the server responded with a status of ${status} `);
  }
}

/** Starts a server and a browser for the tests of a suite. */
export function useConsole(...flags) {
  let keeper;
  const rig = {
    /** Opens the console in a new tab, with nothing stored. The test fails if the browser logs an error, or calls another origin. */
    async visit(t, { hash = "", server = rig.server, colorScheme = "light" } = {}) {
      const { origin } = new URL(server.url);
      const user = new User(await rig.profile.newPage(), origin);
      t.after(async () => {
        for (const page of rig.profile.pages().slice(1)) await page.close();
        assert.deepEqual(user.log.filter((line) => !user.expected.some((start) => line.startsWith(start))), []);
      });
      if (!keeper.url().startsWith(server.url)) await keeper.goto(`${server.url}icon.svg`);
      await keeper.evaluate(() => new Promise((resolve) => {
        localStorage.clear();
        indexedDB.deleteDatabase("egglogd").onsuccess = () => resolve();
      }));
      if (!inFirefox) await user.page.emulateMedia({ colorScheme });
      await user.page.goto(server.url + hash);
      await user.page.locator("main, .gate").waitFor();
      return user;
    },
  };
  before(async () => {
    rig.server = await startServer("--memory=2GiB", ...flags);
    rig.browser = await startBrowser();
    // A new profile or window costs a second, so the tests share one, which a further tab keeps open.
    rig.profile = await rig.browser.newContext({ viewport: laptop });
    keeper = await rig.profile.newPage();
  });
  after(() => Promise.all([rig.browser?.close(), rig.server?.stop()]));
  return rig;
}
