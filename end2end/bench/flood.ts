// Floods a terminal and watches it, in a process of its own so that it does not hold up the one that measures.

import { FRAMING } from "./porthole.ts";
import { Shell } from "./shell.ts";

const [url = "", cookie, path] = process.argv.slice(2);
const shell = await Shell.open(url, FRAMING, { cookie });
await shell.time(`while cat ${path}; do :; done\r`, "INFO");
process.send?.("flooding");
