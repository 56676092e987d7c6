import { join } from "node:path";
import { expect, test } from "../support/fixtures.ts";
import { BINARY } from "../support/server.ts";

const PACKAGE = `'${join(import.meta.dirname, "../../scripts/package.sh")}' '${BINARY}'`;

test("both packages unpack to a whole program, with its man page and completions", ({ server }) => {
  server.bash(`${PACKAGE} dist . '${BINARY}' "$(uname -m)" 2.28 2>&1; mkdir tar; tar -xf *.tar.gz -C tar --strip-components 1; dpkg-deb -x *.deb deb`);
  expect(server.bash("dpkg-deb -f *.deb Depends")).toMatch(/^libc6 \(>= 2\.\d+\)/);
  for (const prefix of ["tar", "deb/usr"]) {
    server.bash(`cmp '${BINARY}' ${prefix}/bin/porthole; test -s ${prefix}/share/bash-completion/completions/porthole`);
    expect(server.bash(`zcat -f ${prefix}/share/man/man1/porthole.1*`)).toContain("doctor");
  }
});

test("installing over the running program and restarting keeps the shell", async ({ server, tab, expectedErrors }) => {
  expectedErrors.push(/WebSocket connection to|Failed to load resource: net::/);
  await tab.run("kept=yes");
  for (let round = 0; round < 2; round++) server.bash(`${PACKAGE} install '~/my programs' 2>&1; 'my programs/bin/porthole' restart --port ${server.port}`);
  await tab.page.reload();
  await tab.shows("kept=yes");
  await tab.run("echo kept-$kept");
  await tab.shows("kept-yes");
});
