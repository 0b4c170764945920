// Many messages in one datagram, with no ACK for each.
import { align, LITTLE } from '../codec/bytes';
import { NLMSG } from '../codec/constants';
import type { Source } from '../codec/type';
import { ERRNO } from '../socket/errno';
import type { Call, Step } from './call';
import { type Exchange, fenceMessage, type Line, type Ticket } from './line';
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
export interface Batch {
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
class BatchExchange implements Exchange, Step {
  readonly writes = true;
  private readonly outcome: BatchOutcome = { refusals: [], overflowed: false };
  private readonly tickets: Ticket[] = [];
  private over = false;

  constructor(
    private readonly call: Call,
    private readonly line: Line,
    private readonly batch: Batch,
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

  private post(bytes: Buffer, count: number, exchange: Exchange): void {
    const ticket = this.line.register(bytes, count, exchange);
    this.tickets.push(ticket);
    this.line.send(bytes, ticket);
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
      else if (status.message !== undefined) this.call.engine.warn(this.call.name, status.message);
    });
  }

  overflow(): void {
    this.outcome.overflowed = true;
  }

  failed(error: Error, sent: boolean): void {
    this.cancel(this.call.lineError(error, sent));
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
    for (const ticket of this.tickets) this.line.forget(ticket);
    this.call.removeStep(this);
  }
}

/** Puts a batch on the client's line before it returns, and resolves when the kernel is done with it. */
export function sendBatch(call: Call, batch: Batch): Promise<BatchOutcome> {
  return new Promise((resolve, reject) => {
    call.check();
    const line = call.engine.lines.main(call.engine.protocol);
    if (batch.secret) line.secret = true;
    call.wrote = true;
    new BatchExchange(call, line, batch, resolve, reject).send();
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
