import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/** The window of a browser on a small laptop. */
export const laptop = { width: 1280, height: 720 };

/**
 * Starts the Chromium that CHROMIUM names, or else the one on the PATH. It can look up no name on the
 * network. Names that end in .test lead to loopback, as those of a site that rebinds its DNS would.
 */
export function startBrowser() {
  const candidates = (process.env.PATH ?? "").split(delimiter).flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)));
  const executablePath = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  if (!executablePath) throw new Error("install Chromium, or set CHROMIUM to its path");
  return chromium.launch({
    executablePath,
    ignoreDefaultArgs: ["--hide-scrollbars"],
    args: ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync",
      "--no-proxy-server", "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
}

/**
 * Waits until no run and no request of a view is in progress.
 * @param {import("playwright-core").Page} page
 */
export async function settled(page) {
  await page.locator('body:has(.status[data-state="idle"]):not(:has([aria-busy]))').waitFor();
}
