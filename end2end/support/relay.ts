import { once } from "node:events";
import { type AddressInfo, type Socket, connect, createServer } from "node:net";

const TICK_MS = 5;

/**
 * A TCP relay on loopback that can be slow, far, cut or silent.
 *
 * It reads all that the server sends and queues it, like a link with an oversized buffer, so only
 * the server's own pacing can keep the delay short.
 */
export class Relay {
  /** Towards the browser, shared by all connections. */
  bitsPerSecond = Infinity;
  /** In milliseconds. Change it only while nothing is on its way. */
  roundTrip = 0;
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
  private held?: (() => void)[];

  private constructor(
    private readonly target: number,
    private readonly isReversed: boolean,
  ) {}

  /** A machine dials its hub, so there the bulk comes from the client, and the two change places. */
  static async to(port: number, bulk?: "from the client"): Promise<Relay> {
    const relay = new Relay(port, bulk !== undefined);
    await once(relay.listener.listen(0, "127.0.0.1"), "listening");
    return relay;
  }

  get port(): number {
    return (this.listener.address() as AddressInfo).port;
  }

  get url(): string {
    return `http://localhost:${this.port}`;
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

  /** Nothing reaches the server until the result is called. */
  hold(): () => void {
    const held: (() => void)[] = (this.held = []);
    return () => {
      this.held = undefined;
      held.forEach((pass) => pass());
    };
  }

  close(): void {
    this.cut();
    clearTimeout(this.timer);
    this.listener.close();
  }

  private accept(near: Socket): void {
    if (this.down) return void near.destroy();
    const far = connect({ port: this.target, host: "127.0.0.1", noDelay: true });
    const [client, server] = this.isReversed ? [far, near] : [near, far];
    const live = () => !this.silenced.has(client);
    for (const socket of [client, server]) {
      this.sockets.add(socket);
      socket.on("error", () => undefined).on("close", () => this.sockets.delete(socket));
    }
    const down = (pass: () => void) => live() && (this.roundTrip > 0 ? setTimeout(pass, this.roundTrip / 2) : pass());
    const up = (pass: () => void) => down(() => (this.held ? this.held.push(pass) : pass()));
    client.on("data", (data) => up(() => server.write(data))).on("close", () => up(() => server.destroy()));
    server.on("data", (data) => down(() => this.enqueue(client, data))).on("close", () => down(() => this.enqueue(client, null)));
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
