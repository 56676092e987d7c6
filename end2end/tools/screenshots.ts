// Makes the README's pictures, and one of every screen in target/screenshots to look through.

import { copyFileSync } from "node:fs";
import { chromium } from "@playwright/test";
import { launchOptions } from "../support/chromium.ts";
import { Server } from "../support/server.ts";
import { Tab } from "../support/tab.ts";
import { walk } from "../support/tour.ts";

const FOLDER = "target/screenshots";

const browser = await chromium.launch(launchOptions());
try {
  for (const size of ["desk", "phone"]) {
    for (const colorScheme of ["dark", "light"] as const) {
      const server = await new Server().start();
      await walk({
        server,
        isPhone: size === "phone",
        open: async (device) => new Tab(await browser.newPage({ ...device, colorScheme, baseURL: server.url })),
        visit: (name, page) => page.screenshot({ path: `${FOLDER}/${size}-${colorScheme}-${name}.png` }),
      }).finally(() => server.dispose());
    }
  }
} finally {
  await browser.close();
}
copyFileSync(`${FOLDER}/desk-dark-files.png`, "docs/screenshot.png");
copyFileSync(`${FOLDER}/phone-light-terminal.png`, "docs/screenshot-phone.png");
console.log(`Wrote docs/screenshot*.png and ${FOLDER}/`);
