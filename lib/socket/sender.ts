import { explain } from './addon';
import { ERRNO, systemError } from './errno';
import { Mailbox, Reading, Stop } from './mailbox';
import type { OpenSocket } from './open';

const MAX_PIECES = 1024;
const MAX_RETRY_MS = 50;

interface Datagram {
  readonly bytes: Buffer;
  readonly port: number;
  readonly done: (error?: Error) => void;
}

/** Sends the datagrams of a bare socket, in order, to any port. */
export class Sender {
  private readonly queue = new Set<Datagram>();
  /** The one that a pool thread has. */
  private sending: Datagram | undefined;
  private retry: NodeJS.Timeout | undefined;
  private retryMs = 0;
  private onIdle: (() => void) | undefined;

  constructor(
    private readonly socket: OpenSocket,
    private readonly inline: boolean,
  ) {}

  /** Gives a function that withdraws the datagram, and says whether that was in time. */
  send(pieces: readonly Buffer[], port: number, done: Datagram['done']): () => boolean {
    const tooLarge = this.socket.makeRoom(pieces.reduce((size, piece) => size + piece.length, 0));
    const inPlace = this.inline && this.queue.size === 0 && pieces.length <= MAX_PIECES;
    const result = inPlace && !tooLarge ? this.socket.native.send(pieces, port) : -ERRNO.EAGAIN;
    if (tooLarge || result !== -ERRNO.EAGAIN) {
      done(tooLarge ?? errorOf(result));
      return () => false;
    }
    // What has to wait is copied: the caller may reuse, detach or transfer its Buffers at once.
    const datagram = { bytes: Buffer.concat(pieces), port, done };
    this.queue.add(datagram);
    this.pump();
    return () => this.withdraw(datagram);
  }

  /** Resolves when no thread uses the socket. */
  idle(): Promise<void> {
    return new Promise((resolve) => {
      if (this.sending) this.onIdle = resolve;
      else resolve();
    });
  }

  private withdraw(datagram: Datagram): boolean {
    const queued = this.queue.delete(datagram);
    if (this.queue.size === 0) {
      clearTimeout(this.retry);
      this.retry = undefined;
    }
    return queued && this.sending !== datagram;
  }

  private pump(): void {
    for (const datagram of this.queue) {
      if (this.sending || this.retry) return;
      if (this.inline) this.finish(datagram, this.socket.native.send([datagram.bytes], datagram.port));
      else this.submit(datagram);
    }
  }

  private submit(datagram: Datagram): void {
    const [outbox, inbox] = [Mailbox.take(datagram.bytes.length), Mailbox.take()];
    outbox.put(datagram.bytes, datagram.port);
    try {
      this.socket.native.exchange(outbox.bytes, 0, outbox.end, inbox.bytes, Reading.NEVER, () => {
        this.sending = undefined;
        this.finish(datagram, inbox.stop === Stop.SEND_FAILED ? -inbox.detail : 0);
        outbox.release();
        inbox.release();
        this.onIdle?.();
        this.pump();
      });
      this.sending = datagram;
    } catch (error) {
      this.queue.delete(datagram);
      datagram.done(explain(error));
    }
  }

  private finish(datagram: Datagram, result: number): void {
    if (result === -ERRNO.EAGAIN && this.queue.has(datagram)) {
      // Netlink has no way to poll for room in another socket.
      this.retryMs = Math.min(MAX_RETRY_MS, 2 * this.retryMs + 1);
      this.retry = setTimeout(() => {
        this.retry = undefined;
        this.pump();
      }, this.retryMs);
      return;
    }
    this.retryMs = 0;
    this.queue.delete(datagram);
    datagram.done(errorOf(result));
  }
}

function errorOf(result: number): Error | undefined {
  if (result >= 0) return undefined;
  const hint = result === -ERRNO.EPERM ? 'in this protocol, sending to a process needs CAP_NET_ADMIN' : undefined;
  return systemError('sendmsg', result, hint);
}
