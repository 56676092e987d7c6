import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";

export interface Notice {
  message: string;
  url: string;
}

/** What `NOTIFY_URL` gets. */
export class Webhook {
  readonly notices = new Array<Notice>();
  private readonly server = createServer((request, answer) => {
    void json(request).then((notice) => {
      this.notices.push(notice as Notice);
      this.server.emit("notice", notice);
      answer.end();
    });
  });

  async start(): Promise<string> {
    await once(this.server.listen(0, "127.0.0.1"), "listening");
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}/`;
  }

  async next(): Promise<Notice> {
    return ((await once(this.server, "notice")) as [Notice])[0];
  }

  stop(): void {
    this.server.close().closeAllConnections();
  }
}
