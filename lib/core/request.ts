// One request and its answers.
import { NLMSG } from '../codec/constants';
import type { Source } from '../codec/type';
import { ERRNO } from '../socket/errno';
import type { Call, Step } from './call';
import { maybeApplied, NetlinkError } from './errors';
import type { Exchange, Line, Ticket } from './line';
import { type Operation, prepare, type Prepared, readPayload } from './operation';
import { readStatus, refusalOf } from './status';

/** The error for replies that the kernel dropped. */
export function lostError(operation: string): NetlinkError {
  return new NetlinkError({ operation, errno: -ERRNO.ENOBUFS, text: 'replies overran the receive buffer' });
}

class Request<In, Out> implements Exchange, Step {
  private readonly replies: Out[] = [];
  readonly ticket: Ticket;

  constructor(
    private readonly call: Call,
    private readonly line: Line,
    private readonly prepared: Prepared<In, Out>,
    private readonly resolve: (replies: Out[]) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.ticket = line.register(prepared.bytes, 1, this);
    call.addStep(this);
  }

  get writes(): boolean {
    return !this.prepared.operation.readOnly;
  }

  message(source: Source, offset: number, length: number, type: number): void {
    const { operation, input, bytes } = this.prepared;
    try {
      if (type === NLMSG.OVERRUN) return this.lost();
      if (type === NLMSG.ERROR || type === NLMSG.DONE) {
        const status = readStatus(source, offset, length, type);
        if (status.errno !== 0) return this.cancel(refusalOf(operation, input, bytes, status));
        if (status.message !== undefined) this.call.engine.warn(operation.name, status.message);
        // An ACK may overtake a late reply.
        if (type === NLMSG.ERROR && (operation.ends ?? 'ack') !== 'ack') return;
      } else {
        const reply = operation.reply && readPayload(operation.reply, this.call.options, source, offset, length);
        if (reply !== undefined) this.replies.push(reply);
        if (operation.ends !== 'reply') return;
      }
      this.leave();
      this.resolve(this.replies);
    } catch (error) {
      this.cancel(error as Error);
    }
  }

  // The loss may be another request's. By the time a fence comes back, this one has ended or never will.
  overflow(): void {
    void this.line.fence().then(() => this.lost());
  }

  private lost(): void {
    const { name, readOnly } = this.prepared.operation;
    this.cancel(readOnly ? lostError(name) : maybeApplied(lostError(name)));
  }

  failed(error: Error, sent: boolean): void {
    this.cancel(this.call.lineError(error, sent && !this.prepared.operation.readOnly));
  }

  cancel(error: Error): void {
    this.leave();
    this.reject(error);
  }

  private leave(): void {
    this.line.forget(this.ticket);
    this.call.removeStep(this);
  }
}

/** How a request is sent. */
export interface SendOptions {
  /** It is the call's last write, so later calls may go ahead as soon as it is on the line. */
  last?: boolean;
  /** Another line than the client's main one, such as a subscription's. */
  line?: Line;
}

/** Sends a request that has nothing left to look up. Either callback may be called before it returns. */
export function dispatch<In, Out>(
  call: Call,
  prepared: Prepared<In, Out>,
  options: SendOptions,
  resolve: (replies: Out[]) => void,
  reject: (error: unknown) => void,
): void {
  const { operation, bytes } = prepared;
  call.check();
  const line = options.line ?? call.engine.lines.main(operation.protocol ?? call.engine.protocol);
  if (operation.secret) line.secret = true;
  if (!operation.readOnly) call.wrote = true;
  line.send(bytes, new Request(call, line, prepared, resolve, reject).ticket);
  if (options.last) call.release();
}

/** Sends a prepared request and gives its replies. */
export function perform<In, Out>(call: Call, prepared: Prepared<In, Out>, options: SendOptions = {}): Promise<Out[]> {
  const send = (): Promise<Out[]> =>
    new Promise((resolve, reject) => dispatch(call, prepared, options, resolve, reject));
  return prepared.references.length === 0 ? send() : call.resolve(prepared).then(send);
}

/** Sends a request within a call, and gives its replies. */
export function request<In, Out>(
  call: Call,
  operation: Operation<In, Out>,
  input: In,
  options?: SendOptions,
): Promise<Out[]> {
  return perform(call, prepare(operation, input), options);
}

export function noReplyError(operation: string): NetlinkError {
  return new NetlinkError({ operation, errno: -ERRNO.ENOMSG, text: 'the kernel sent no reply' });
}

/** The reply of a request that must have one. */
export function onlyReply<Out>(operation: { name: string }, replies: readonly Out[]): Out {
  if (replies.length > 0) return replies[0];
  throw noReplyError(operation.name);
}
