// One request and its answers.
import { NLMSG, type Source } from '../../codec/internal';
import { ERRNO } from '../../socket';
import type { Call, Cancellable } from '../call/call';
import { maybeApplied, NetlinkError } from '../call/errors';
import type { Multiplexer, PendingRequest, Registration } from '../sockets/multiplexer';
import { type Operation, prepare, type Prepared, readPayload } from './operation';
import { readStatus, refusalOf, withMark } from './status';

/** The error for replies that the kernel dropped. */
export function lostError(operation: string): NetlinkError {
  return new NetlinkError({ operation, errno: -ERRNO.ENOBUFS, text: 'replies overran the receive buffer' });
}

class SingleRequest<In, Out> implements PendingRequest, Cancellable {
  private readonly replies: Out[] = [];
  readonly registration: Registration;

  constructor(
    private readonly call: Call,
    private readonly socket: Multiplexer,
    private readonly prepared: Prepared<In, Out>,
    private readonly resolve: (replies: Out[]) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.registration = socket.register(prepared.bytes, 1, this);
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
        if (status.errno !== 0) {
          return this.cancel(refusalOf(operation, input, bytes, withMark(status, operation, source, offset, length)));
        }
        if (status.message !== undefined) this.call.client.warn(operation.name, status.message);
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
    void this.socket.fence().then(() => this.lost());
  }

  private lost(): void {
    const { name, readOnly } = this.prepared.operation;
    this.cancel(readOnly ? lostError(name) : maybeApplied(lostError(name)));
  }

  failed(error: Error, sent: boolean): void {
    this.cancel(this.call.socketError(error, sent && !this.prepared.operation.readOnly));
  }

  cancel(error: Error): void {
    this.leave();
    this.reject(error);
  }

  private leave(): void {
    this.socket.forget(this.registration);
    this.call.removeStep(this);
  }
}

/** How a request is sent. */
export interface SendOptions {
  /** It is the call's last write, so later calls may go ahead as soon as it is sent. */
  last?: boolean;
  /** Another socket than the client's own for requests, such as a subscription's. */
  socket?: Multiplexer;
}

/** Sends a request that has nothing left to look up. Either callback may be called before it returns. */
export function sendWithCallbacks<In, Out>(
  call: Call,
  prepared: Prepared<In, Out>,
  options: SendOptions,
  resolve: (replies: Out[]) => void,
  reject: (error: unknown) => void,
): void {
  const { operation, bytes } = prepared;
  call.check();
  const socket = options.socket ?? call.client.sockets.forRequests(operation.protocol ?? call.client.protocol);
  if (operation.secret) socket.secret = true;
  if (!operation.readOnly) call.wrote = true;
  socket.send(bytes, new SingleRequest(call, socket, prepared, resolve, reject).registration);
  if (options.last) call.release();
}

/** Sends a prepared request and gives its replies. */
export function sendPrepared<In, Out>(
  call: Call,
  prepared: Prepared<In, Out>,
  options: SendOptions = {},
): Promise<Out[]> {
  const send = (): Promise<Out[]> =>
    new Promise((resolve, reject) => sendWithCallbacks(call, prepared, options, resolve, reject));
  return prepared.references.length === 0 ? send() : call.resolve(prepared).then(send);
}

/** Sends a request within a call, and gives its replies. */
export function request<In, Out>(
  call: Call,
  operation: Operation<In, Out>,
  input: In,
  options?: SendOptions,
): Promise<Out[]> {
  return sendPrepared(call, prepare(operation, input), options);
}

export function noReplyError(operation: string): NetlinkError {
  return new NetlinkError({ operation, errno: -ERRNO.ENOMSG, text: 'the kernel sent no reply' });
}

/** The reply of a request that must have one. */
export function onlyReply<Out>(operation: { name: string }, replies: readonly Out[]): Out {
  if (replies.length > 0) return replies[0];
  throw noReplyError(operation.name);
}
