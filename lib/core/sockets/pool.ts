import { type ChannelOptions, type Transport, transportClosed } from '../../socket';
import { type EventHandler, Multiplexer } from './multiplexer';

const MAX_LISTS = 4;

/** The sockets of one client. */
export class SocketPool {
  private readonly all = new Set<Multiplexer>();
  private readonly requestSockets = new Map<number, Multiplexer>();
  private readonly spare = new Map<number, Multiplexer>();
  private readonly closing = new Set<Promise<void>>();
  private closed = false;
  private lists = 0;
  private readonly waitingLists: (() => void)[] = [];

  constructor(private readonly transport: Transport) {}

  open(options: ChannelOptions, events?: EventHandler): Multiplexer {
    // A step can outlive its call, when another step beside it has failed.
    if (this.closed) throw transportClosed();
    const socket = new Multiplexer(this.transport, options, events);
    this.all.add(socket);
    return socket;
  }

  /** The socket that carries all requests of a protocol, in order. */
  forRequests(protocol: number): Multiplexer {
    let socket = this.requestSockets.get(protocol);
    if (socket?.broken) void this.close(socket);
    if (socket === undefined || socket.broken) {
      socket = this.open({ protocol, role: 'request' });
      this.requestSockets.set(protocol, socket);
    }
    return socket;
  }

  /** Resolves once all that was sent on the socket for requests has been through the kernel. */
  fence(protocol: number): Promise<void> | undefined {
    return this.requestSockets.get(protocol)?.fence();
  }

  /** Resolves once earlier requests have been through the kernel. Gives nothing if none awaits its answer. */
  fenceIfBusy(protocol: number): Promise<void> | undefined {
    return this.requestSockets.get(protocol)?.busy ? this.fence(protocol) : undefined;
  }

  /** A socket for one dump: the kernel runs only one at a time on a socket. */
  borrowForDump(protocol: number): Multiplexer {
    const spare = this.spare.get(protocol);
    this.spare.delete(protocol);
    if (spare && !spare.broken) return spare;
    if (spare) void this.close(spare);
    const socket = this.open({ protocol, role: 'request' });
    // A dump's datagrams are as large as the socket's earlier reads, and 4 KiB before the first. An object larger
    // than that would end the dump early.
    void socket.fence();
    return socket;
  }

  /** Takes a borrowed socket back. A dump that has not ended can only be stopped by closing its socket. */
  giveBack(protocol: number, socket: Multiplexer, ended: boolean): Promise<void> | undefined {
    if (!ended || this.spare.has(protocol)) return this.close(socket);
    socket.pause(false);
    this.spare.set(protocol, socket);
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

  close(socket: Multiplexer): Promise<void> {
    const closing = socket.close();
    if (this.all.delete(socket)) {
      this.closing.add(closing);
      void closing.then(() => this.closing.delete(closing));
    }
    return closing;
  }

  async closeAll(): Promise<void> {
    this.closed = true;
    for (const socket of this.all) void this.close(socket);
    await Promise.all(this.closing);
  }
}
