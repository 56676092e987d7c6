import { defineConfig } from "@playwright/test";
import { launchOptions } from "./support/chromium.ts";

// Generous: it bounds a failure, and measures nothing. Set FAIL_FAST to hear of one sooner.
const STEP_MS = process.env.FAIL_FAST ? 7000 : 30_000;

export default defineConfig({
  projects: [
    { name: "chromium", testDir: "tests" },
    { name: "main-path", testDir: "browsers", testMatch: "main-path.ts", timeout: 300_000 },
    ...(process.env.AGENTS ? [{ name: "agents", testDir: "agents" }] : []),
  ],
  outputDir: "../target/playwright",
  fullyParallel: true,
  forbidOnly: true,
  workers: 2,
  reporter: "list",
  timeout: 120_000,
  expect: { timeout: STEP_MS },
  use: { launchOptions: launchOptions(), viewport: { width: 1100, height: 700 }, actionTimeout: STEP_MS },
});
