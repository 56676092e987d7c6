// Fails on an import circle between sibling modules, or on an import against the layers.
//
//   node --import tsx scripts/imports/main.ts [ROOT]

import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { LAYERS } from "./layers.ts";
import { readCrate } from "./modules.ts";
import { faultsOf } from "./rules.ts";

const [root = "."] = process.argv.slice(2);
const inside = (folder: string) => (existsSync(join(root, folder)) ? readdirSync(join(root, folder)).map((name) => join(folder, name)) : []);
const folders = [".", "crates"].flatMap(inside).filter((folder) => existsSync(join(root, folder, "Cargo.toml")));
const faults = faultsOf(folders.map((folder) => readCrate(root, folder)), LAYERS);
for (const fault of faults) console.error(`${fault}\n`);
console.error(`Faults in the imports of ${folders.join(", ")}: ${faults.length}`);
process.exitCode = faults.length > 0 ? 1 : 0;
