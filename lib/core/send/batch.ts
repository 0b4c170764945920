// Many messages in one datagram, with no ACK for each.
import { align, LITTLE, NLMSG, type Source } from '../../codec/internal';
import { ERRNO } from '../../socket';
import type { Call, Cancellable } from '../call/call';
import { fenceMessage, type Multiplexer, type PendingRequest, type Registration } from '../sockets/multiplexer';
import { readStatus, type Status } from './status';

/** What the kernel said to a batch. */
export interface BatchOutcome {
  /** Each refused message by its index, in the kernel's order. */
  readonly refusals: { index: number; status: Status }[];
  /** Set if the kernel refuses all that this socket sends. It then answers only the first message of a datagram. */
  denied?: Status;
  /** Whether answers were dropped, so that `refusals` and replies may be incomplete. */
  overflowed: boolean;
}

/** A batch to send. */
export interface MessageBatch {
  readonly bytes: Buffer;
  /** How many messages it holds. */
  readonly count: number;
  readonly secret?: boolean;
  /** Takes a reply, such as an echo, to message `index`. `offset` is that of the reply's header. */
  reply?(source: Source, offset: number, length: number, index: number): void;
}

/**
 * The kernel answers only the messages that fail. A fence after the datagram tells when it is done: its ACK goes into
 * an empty receive queue, so it arrives even if the batch's own answers overran it.
 */
class PendingBatch implements PendingRequest, Cancellable {
  readonly writes = true;
  private readonly outcome: BatchOutcome = { refusals: [], overflowed: false };
  private readonly registrations: Registration[] = [];
  private over = false;

  constructor(
    private readonly call: Call,
    private readonly socket: Multiplexer,
    private readonly batch: MessageBatch,
    private readonly resolve: (outcome: BatchOutcome) => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  send(): void {
    this.call.addStep(this);
    this.post(this.batch.bytes, this.batch.count, this);
    if (this.over) return;
    this.post(fenceMessage(), 1, {
      message: (source, offset, length, type) => this.guarded(() => this.end(readStatus(source, offset, length, type))),
      overflow: () => {},
      failed: (error) => this.failed(error, true),
    });
  }

  private post(bytes: Buffer, count: number, pending: PendingRequest): void {
    const registration = this.socket.register(bytes, count, pending);
    this.registrations.push(registration);
    this.socket.send(bytes, registration);
  }

  private guarded(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.cancel(error as Error);
    }
  }

  message(source: Source, offset: number, length: number, type: number, index: number): void {
    this.guarded(() => {
      if (type === NLMSG.OVERRUN) return this.overflow();
      if (type > NLMSG.OVERRUN) return this.batch.reply?.(source, offset, length, index);
      const status = readStatus(source, offset, length, type);
      if (status.errno !== 0) this.outcome.refusals.push({ index, status });
      else if (status.message !== undefined) this.call.client.warn(this.call.name, status.message);
    });
  }

  overflow(): void {
    this.outcome.overflowed = true;
  }

  failed(error: Error, sent: boolean): void {
    this.cancel(this.call.socketError(error, sent));
  }

  private end(fence: Status): void {
    // Audit knows no NOOP, and answers it with EINVAL.
    if (fence.errno !== 0 && fence.errno !== -ERRNO.EINVAL) this.outcome.denied = fence;
    this.leave();
    this.resolve(this.outcome);
  }

  cancel(error: Error): void {
    this.leave();
    this.reject(error);
  }

  private leave(): void {
    this.over = true;
    for (const registration of this.registrations) this.socket.forget(registration);
    this.call.removeStep(this);
  }
}

/** Sends a batch on the client's socket before it returns, and resolves when the kernel is done with it. */
export function sendBatch(call: Call, batch: MessageBatch): Promise<BatchOutcome> {
  return new Promise((resolve, reject) => {
    call.check();
    const socket = call.client.sockets.forRequests(call.client.protocol);
    if (batch.secret) socket.secret = true;
    call.wrote = true;
    new PendingBatch(call, socket, batch, resolve, reject).send();
  });
}

/** The offset of each message in a datagram that we built. */
export function messageOffsets(bytes: Buffer): number[] {
  const offsets = [];
  for (let at = 0; at < bytes.length; at += align(LITTLE ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at))) {
    offsets.push(at);
  }
  return offsets;
}
