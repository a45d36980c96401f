import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, firefox } from "playwright-core";

/** The window of a browser on a small laptop. */
export const laptop = { width: 1280, height: 720 };

export const inFirefox = process.env.CONSOLE_BROWSER === "firefox";

/**
 * Returns the program that a variable names, or else the first of some on the PATH.
 * @param {string} variable
 * @param {string[]} names
 */
function find(variable, ...names) {
  const candidates = (process.env.PATH ?? "").split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const path = process.env[variable] ?? candidates.find((candidate) => existsSync(candidate));
  if (!path) throw new Error(`install ${names[0]}, or set ${variable} to its path`);
  return path;
}

/**
 * Starts Chromium, or Firefox if CONSOLE_BROWSER says so. Neither can look up a name on the network. In
 * Chromium, names that end in .test lead to loopback, as those of a site that rebinds its DNS would.
 */
export function startBrowser() {
  if (inFirefox) {
    // This channel drives an unpatched Firefox, over WebDriver BiDi. From 1.65 on, Playwright sends a command that Firefox 153 lacks.
    return firefox.launch({
      channel: "moz-firefox", executablePath: find("FIREFOX", "firefox-esr", "firefox"),
      firefoxUserPrefs: { "network.dns.disabled": true, "network.proxy.type": 0 },
    });
  }
  return chromium.launch({
    executablePath: find("CHROMIUM", "chromium", "chromium-browser", "google-chrome"),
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
