// Runs the named measurements, or all but the soak.

import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { apps } from "./apps.ts";
import { drawing, interrupt, loading, reattach } from "./browser.ts";
import { calling } from "./calling.ts";
import { crowd } from "./crowd.ts";
import { compression, trips } from "./distance.ts";
import { features } from "./features.ts";
import { checkpoints, handover, opening } from "./keeping.ts";
import { machines } from "./machines.ts";
import { modules } from "./modules.ts";
import { profile } from "./profile.ts";
import { project, searching } from "./project.ts";
import { memory, scale } from "./resources.ts";
import { scripts } from "./scripts.ts";
import { soak } from "./soak.ts";
import { transfers } from "./transfers.ts";
import { typing } from "./typing.ts";
import { echo, shapes, throughput, viewers } from "./wire.ts";
import { Log } from "./workload.ts";

const USUAL = { throughput, shapes, drawing, interrupt, echo, typing, trips, compression, reattach, loading, memory, viewers, scale, opening, handover, checkpoints, apps, modules, transfers, features, calling, project, searching, scripts, machines, profile };
const ALL: Record<string, (log: Log) => Promise<void>> = { ...USUAL, soak, crowd };

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL);
const unknown = names.find((name) => !ALL[name]);
if (unknown) throw new Error(`there is no measurement "${unknown}"; choose from: ${Object.keys(ALL).join(" ")}`);

const folder = mkdtempSync(join(tmpdir(), "porthole-bench-"));
try {
  const log = new Log(folder);
  console.log(`${cpus().length} × ${cpus()[0]?.model}`);
  for (const name of names) await ALL[name]?.(log);
} finally {
  rmSync(folder, { recursive: true });
}
