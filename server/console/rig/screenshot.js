// Makes the README's picture: npm --prefix server/console run screenshot

import { join } from "node:path";
import { laptop, settled, startBrowser } from "./browser.js";
import { repository, startServer } from "./server.js";

const server = await startServer();
const browser = await startBrowser();
try {
  const page = await browser.newPage({ viewport: { ...laptop, height: 800 }, deviceScaleFactor: 1.5, colorScheme: "light" });
  await page.goto(server.url);
  await page.getByRole("button", { name: "Run", exact: true }).click();
  await page.locator(".egraph .lit").first().waitFor({ state: "attached" });
  await settled(page);
  await page.getByRole("option", { name: /^Div/ }).first().click();
  await page.getByText("No errors or warnings").waitFor();
  await page.mouse.move(0, 0);
  await settled(page);
  await page.screenshot({ path: join(repository, "docs/console.png") });
} finally {
  await browser.close();
  await server.stop();
}
