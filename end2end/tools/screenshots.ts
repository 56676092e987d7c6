// Makes the README's pictures, and one of every screen in target/screenshots to look through. With `readme`, only the former.

import { chromium } from "@playwright/test";
import { launchOptions } from "../support/chromium.ts";
import { Server } from "../support/server.ts";
import { Tab } from "../support/tab.ts";
import { walk } from "../support/tour.ts";
import { showcase } from "./showcase.ts";

const FOLDER = "target/screenshots";

const browser = await chromium.launch(launchOptions());
try {
  await showcase(browser);
  for (const size of process.argv.includes("readme") ? [] : ["desk", "phone"]) {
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
console.log(`Wrote docs/screenshot*.png and ${FOLDER}/`);
