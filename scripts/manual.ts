// Fails if a page of the manual links to a page or a heading that is not there, or names a source file that is not.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const files = execFileSync("git", ["ls-files", "--cached", "--others", "--exclude-standard"], { encoding: "utf8" })
  .split("\n")
  .filter((file) => existsSync(file));

const prose = (page: string): string => readFileSync(page, "utf8").replace(/```[^]*?```/g, "");

/** The anchors that GitHub gives the headings. */
function anchors(page: string): string[] {
  const headings = [...prose(page).matchAll(/^#+ (.*)$/gm)].map((match) => match[1]);
  return headings.map((text) => text.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-"));
}

function faults(page: string): string[] {
  const text = prose(page);
  const links = [...text.matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(target) || (anchor !== "" && !anchors(target).includes(anchor));
  });
  // The other pages have file names as examples.
  const named = page.includes("internals/") ? [...text.matchAll(/`([\w./-]+\.(?:rs|ts|js|sh))`/g)] : [];
  const missing = named.filter(([, name]) => !files.some((file) => `/${file}`.endsWith(`/${name}`)));
  return [...links, ...missing].map(([found]) => `${page}: ${found} leads nowhere`);
}

const found = files.filter((file) => file.endsWith(".md")).flatMap(faults);
for (const fault of found) console.error(fault);
process.exitCode = found.length > 0 ? 1 : 0;
