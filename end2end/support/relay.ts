import { once } from "node:events";
import { type AddressInfo, type Socket, connect, createServer } from "node:net";

const TICK_MS = 5;

/**
 * A TCP relay on loopback that can be slow, cut or silent.
 *
 * It reads all that the server sends and queues it, like a link with an oversized buffer, so only
 * the server's own pacing can keep the delay short.
 */
export class Relay {
  /** Towards the browser, shared by all connections. */
  bitsPerSecond = Infinity;
  /** Bytes passed on to the browser. */
  delivered = 0;
  /** Refuses new connections. */
  down = false;
  private readonly listener = createServer({ noDelay: true }, (client) => this.accept(client));
  private readonly sockets = new Set<Socket>();
  private readonly silenced = new WeakSet<Socket>();
  /** `null` is the end of that connection. */
  private queue: { to: Socket; data: Buffer | null }[] = [];
  private timer?: NodeJS.Timeout;
  private paidUntil = 0;

  private constructor(private readonly target: number) {}

  static async to(port: number): Promise<Relay> {
    const relay = new Relay(port);
    await once(relay.listener.listen(0, "127.0.0.1"), "listening");
    return relay;
  }

  get url(): string {
    return `http://localhost:${(this.listener.address() as AddressInfo).port}`;
  }

  /** Drops every connection, with whatever was on its way. */
  cut(): void {
    this.queue = [];
    for (const socket of this.sockets) socket.destroy();
  }

  /** The open connections stay open and carry nothing more, as when a phone changes networks. */
  silence(): void {
    for (const socket of this.sockets) this.silenced.add(socket);
  }

  close(): void {
    this.cut();
    clearTimeout(this.timer);
    this.listener.close();
  }

  private accept(client: Socket): void {
    if (this.down) return void client.destroy();
    const server = connect({ port: this.target, host: "127.0.0.1", noDelay: true });
    const live = () => !this.silenced.has(client);
    for (const socket of [client, server]) {
      this.sockets.add(socket);
      socket.on("error", () => undefined).on("close", () => this.sockets.delete(socket));
    }
    client.on("data", (data) => live() && server.write(data)).on("close", () => live() && server.destroy());
    server.on("data", (data) => live() && this.enqueue(client, data)).on("close", () => live() && this.enqueue(client, null));
  }

  private enqueue(to: Socket, data: Buffer | null): void {
    if (this.queue.length === 0) this.paidUntil = performance.now();
    this.queue.push({ to, data });
    this.pump();
  }

  private pump(): void {
    clearTimeout(this.timer);
    const bytesPerMs = this.bitsPerSecond / 8000;
    let budget = bytesPerMs === Infinity ? Infinity : Math.floor((performance.now() - this.paidUntil) * bytesPerMs);
    for (let next = this.queue[0]; next && budget > 0; next = this.queue[0]) {
      const piece = next.data?.subarray(0, Math.min(budget, next.data.length));
      if (piece) next.to.write(piece);
      else next.to.end();
      const length = piece?.length ?? 0;
      budget -= length;
      this.delivered += length;
      this.paidUntil += length / bytesPerMs;
      if (next.data && length < next.data.length) next.data = next.data.subarray(length);
      else this.queue.shift();
    }
    if (this.queue.length > 0) this.timer = setTimeout(() => this.pump(), TICK_MS);
  }
}
