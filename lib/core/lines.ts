import { type ChannelOptions, type Transport, transportClosed } from '../socket/transport';
import { type Events, Line } from './line';

const MAX_LISTS = 4;

/** The sockets of one client. */
export class Lines {
  private readonly all = new Set<Line>();
  private readonly shared = new Map<number, Line>();
  private readonly spare = new Map<number, Line>();
  private readonly closing = new Set<Promise<void>>();
  private closed = false;
  private lists = 0;
  private readonly waitingLists: (() => void)[] = [];

  constructor(private readonly transport: Transport) {}

  open(options: ChannelOptions, events?: Events): Line {
    // A step can outlive its call, when another step beside it has failed.
    if (this.closed) throw transportClosed();
    const line = new Line(this.transport, options, events);
    this.all.add(line);
    return line;
  }

  /** The line that carries all requests of a protocol, in order. */
  main(protocol: number): Line {
    let line = this.shared.get(protocol);
    if (line?.broken) void this.close(line);
    if (line === undefined || line.broken) this.shared.set(protocol, (line = this.open({ protocol, role: 'request' })));
    return line;
  }

  /** Resolves once all that was sent on the main line has been through the kernel. */
  fence(protocol: number): Promise<void> | undefined {
    return this.shared.get(protocol)?.fence();
  }

  /** The same, but only if a request still awaits its answer. */
  settled(protocol: number): Promise<void> | undefined {
    return this.shared.get(protocol)?.busy ? this.fence(protocol) : undefined;
  }

  /** A line for one dump: the kernel runs only one at a time on a socket. */
  lease(protocol: number): Line {
    const spare = this.spare.get(protocol);
    this.spare.delete(protocol);
    if (spare && !spare.broken) return spare;
    if (spare) void this.close(spare);
    const line = this.open({ protocol, role: 'request' });
    // A dump's datagrams are as large as the socket's earlier reads, and 4 KiB before the first. An object larger
    // than that would end the dump early.
    void line.fence();
    return line;
  }

  /** Takes a leased line back. A dump that has not ended can only be stopped by closing its socket. */
  giveBack(protocol: number, line: Line, ended: boolean): Promise<void> | undefined {
    if (!ended || this.spare.has(protocol)) return this.close(line);
    line.pause(false);
    this.spare.set(protocol, line);
    return undefined;
  }

  /** Runs a few lists at a time, so that a crowd of them does not take a socket each. */
  async limitLists<T>(list: () => Promise<T>): Promise<T> {
    if (this.lists < MAX_LISTS) this.lists++;
    else await new Promise<void>((resolve) => this.waitingLists.push(resolve));
    try {
      return await list();
    } finally {
      const next = this.waitingLists.shift();
      if (next) next();
      else this.lists--;
    }
  }

  close(line: Line): Promise<void> {
    const closing = line.close();
    if (this.all.delete(line)) {
      this.closing.add(closing);
      void closing.then(() => this.closing.delete(closing));
    }
    return closing;
  }

  async closeAll(): Promise<void> {
    this.closed = true;
    for (const line of this.all) void this.close(line);
    await Promise.all(this.closing);
  }
}
