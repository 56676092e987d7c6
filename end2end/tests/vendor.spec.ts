import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { expect, test } from "../support/fixtures.ts";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

test("the page gets each package that it depends on exactly as that is published", async ({ tab }) => {
  const loaded = await tab.page.evaluate(() => performance.getEntriesByType("resource").map((it) => it.name));
  // What is fetched late lies beside the rest, under its published name.
  const find = (name) => loaded.find((url) => url.endsWith(`/${name}`));
  const served = async (name) => (await tab.page.request.get(find(name) ?? new URL(name.replace(/js$/, "mjs"), find("xterm.js")).href)).text();
  const packages = Object.keys(JSON.parse(read("package.json")).dependencies).filter((name) => name !== "sixel");
  expect(packages).toContain("@xterm/xterm");
  const fonts = {
    "@azurity/pure-nerd-font": "PureNerdFont.woff2",
    "@fontsource/jetbrains-mono": "files/jetbrains-mono-latin-400-normal.woff2",
    "@fontsource/noto-sans-symbols": "files/noto-sans-symbols-symbols-400-normal.woff2",
    "@fontsource/noto-sans-symbols-2": "files/noto-sans-symbols-2-symbols-400-normal.woff2",
  };
  for (const [name, file] of Object.entries(fonts)) {
    const font = await tab.page.request.get(new URL(file.split("/").at(-1), find("xterm.js")).href);
    expect((await font.body()).equals(readFileSync(new URL(`../../node_modules/${name}/${file}`, import.meta.url))), name).toBe(true);
  }
  const viewer = {
    "@codemirror/legacy-modes": ["mode/rust.js", "mode/simple-mode.js"],
    "markdown-it": ["dist/browser/markdown-it.esm.min.mjs"],
    "pdfjs-dist": ["legacy/build/pdf.min.mjs", "legacy/build/pdf.worker.min.mjs"],
  };
  const beside = async (file) => (await tab.page.request.get(new URL(file, find("xterm.js")).href)).text();
  for (const [name, files] of Object.entries(viewer)) {
    for (const file of files) expect((await beside(file.split("/").at(-1))) === read(`node_modules/${name}/${file}`), file).toBe(true);
  }
  const { imports } = JSON.parse(await tab.page.locator("script[type=importmap]").textContent());
  const editor = Object.keys(imports).filter((name) => !name.startsWith("xterm"));
  for (const name of editor) {
    expect((await (await tab.page.request.get(imports[name])).text()) === readFileSync(new URL(import.meta.resolve(name)), "utf8"), name).toBe(true);
  }
  for (const name of packages.filter((name) => !(name in fonts || name in viewer || editor.includes(name)))) {
    const published = read(`node_modules/${name}/${JSON.parse(read(`node_modules/${name}/package.json`)).module}`);
    expect((await served(`${name.split("/").at(-1)}.js`)) === published, name).toBe(true);
  }
  const decoder = await tab.page.request.get(new URL("decode.esm.js", find("xterm.js")).href);
  expect((await decoder.text()) === read("node_modules/sixel/dist/decode.esm.js")).toBe(true);
  expect((await served("porthole.css")).startsWith(read("node_modules/@xterm/xterm/css/xterm.css"))).toBe(true);
});

test("the client, which anyone can fetch, names no folder of whoever built it", async ({ tab }) => {
  const styles = await tab.page.locator("link[rel=stylesheet]").first().evaluate((link) => link.href);
  for (const file of ["porthole_bg.wasm", "split_late.wasm"]) {
    const code = (await (await tab.page.request.get(new URL(file, styles).href)).body()).toString("latin1");
    expect([code.includes("/registry/src/"), code.includes(process.env.CARGO_HOME ?? `${homedir()}/.cargo`)], file).toEqual([true, false]);
  }
});

test("each language that the editor can pick is served, with its export", async ({ tab }) => {
  const modes = [...read("app/src/files/language.rs").matchAll(/^ {4}\("([\w-]+)", "(\w+)", /gm)].map((it) => it.slice(1));
  expect(modes.length).toBeGreaterThan(40);
  const kinds = await tab.page.evaluate((modes) => {
    const load = (file) => import(new URL(`${file}.js`, document.querySelector("link[rel=stylesheet]").href).href);
    return Promise.all(modes.map(async ([file, name]) => typeof (await load(file))[name]?.token));
  }, modes);
  expect(modes.filter((_, index) => kinds[index] !== "function")).toEqual([]);
});
