// Measures how soon the console shows a session's e-graph: npm --prefix server/console run benchmark
//
// Each trial opens the session's link in a browser profile with an empty cache. It counts from the start of
// the navigation to the end of the first frame that has the picture. The session is new each time, so the server has kept nothing either.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { laptop, startBrowser } from "./browser.js";
import { corpus, repository, startServer } from "./server.js";

const trials = 5;
const programs = { arithmetic: join(repository, "examples/arithmetic.egg"), "math-microbenchmark": join(corpus, "tests/math-microbenchmark.egg") };

/** Runs in the page, before its own scripts. */
function noteFirstPicture() {
  const observer = new MutationObserver(() => {
    if (!document.querySelector(".egraph .node")) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => (document.documentElement.dataset.pictured = String(performance.now()))));
  });
  observer.observe(document, { childList: true, subtree: true });
}

const server = await startServer();
const browser = await startBrowser();
try {
  /** @type {Map<string, {rows: string, times: number[]}>} */
  const results = new Map();
  for (let trial = 0; trial < trials; trial++) {
    for (const [name, path] of Object.entries(programs)) {
      const { sessionId, stats } = await server.call("sessions", { program: readFileSync(path, "utf8"), ephemeral: true });
      const page = await browser.newPage({ viewport: laptop });
      await page.addInitScript(noteFirstPicture);
      await page.waitForTimeout(2000); // Chromium is busy with a new window's own parts for a while
      await page.goto(`${server.url}#session=${sessionId}`);
      const time = Number(await page.locator("html[data-pictured]").getAttribute("data-pictured"));
      results.set(name, { rows: stats.rows, times: [...(results.get(name)?.times ?? []), time].sort((a, b) => a - b) });
      await page.close();
      await fetch(new URL(`../v1/sessions/${sessionId}`, server.url), { method: "DELETE" });
    }
  }
  const toy = results.get("arithmetic")?.times[trials >> 1] ?? NaN;
  for (const [name, { rows, times }] of results) {
    const median = times[trials >> 1];
    console.log(`${name}: ${rows} rows, median ${median.toFixed()} ms, slowest of ${trials} ${times[trials - 1].toFixed()} ms, ${(median / toy).toFixed(1)}× the toy`);
  }
} finally {
  await browser.close();
  await server.stop();
}
