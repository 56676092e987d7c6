// Files on their way in and out.

import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Porthole } from "./porthole.ts";
import { figure, inTurns, median, report, timed } from "./report.ts";

const BYTES = 1e9;
const SOURCE = resolve(import.meta.dirname, "../../crates/screen/src");

export const transfers = (): Promise<void> =>
  Porthole.with(async (porthole) => {
    const [{ server }, curl] = [porthole, `curl -sSf -H 'cookie: ${porthole.headers.cookie}' -H expect:`];
    server.bash(`head -c ${BYTES} /dev/urandom > large; sync`);
    const copying = (line: string) => () => timed(() => Promise.resolve(server.bash(line))).finally(() => server.bash("cmp large copy; rm copy; sync"));
    const tus = `${curl} -H 'tus-resumable: 1.0.0'`;
    const order = `${tus} -X POST -H 'upload-length: ${BYTES}' -H 'upload-metadata: path ${btoa("copy")}' -o /dev/null -w '%header{location}' ${porthole.url("files/tus")}`;
    const times = await inTurns(5, {
      dd: copying("dd if=large of=copy bs=1M conv=fsync status=none"),
      whole: copying(`${curl} -X POST -T large ${porthole.url("files/upload?path=copy")}`),
      tus: copying(`${tus} -X PATCH -H 'upload-offset: 0' -H 'content-type: application/offset+octet-stream' -T large ${server.url}$(${order})`),
    });
    const dd = median(times.dd);
    report("an upload of 1 GB, in one request", median(times.whole) / dd, "× dd", { most: 1.5, note: `dd conv=fsync: ${figure(dd)} ms` });
    report("  by tus", median(times.tus) / dd, "× dd", { most: 1.5 });

    server.bash(`cat ${SOURCE}/*.rs > text; mkdir many; cd many; seq 50000 | awk '{ printf "report-%x-%d.txt\\n", $1 * 2654435761 % 16777216, $1 }' | xargs touch`);
    const sent = (route: string, flag = "") => Number(server.bash(`${curl} ${flag} -o /dev/null -w '%{size_download}' '${porthole.url(route)}'`));
    const listing = sent("files/list?path=many");
    report("bytes sent for a listing of 50,000 files", (100 * sent("files/list?path=many", "--compressed")) / listing, "%", { most: 15, note: `of ${figure(listing / 1e6)} MB` });
    report("  for a text file", (100 * sent("files/content?path=text", "--compressed")) / readFileSync(join(server.home, "text")).length, "%", { most: 35 });
  });
