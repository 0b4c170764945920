// What the calls of one client share: its transport, its sockets, its queue, and the register of calls under way.
import { during } from '../../codec/internal';
import { SystemTransport, type Transport } from '../../socket';
import { SocketPool } from '../sockets/pool';
import { trace } from '../sockets/trace';
import { closedError } from './errors';
import { checkClientOptions, type ClientOptions } from './options';
import { CallQueue } from './queue';

/** A call under way, as the register holds it. The links make joining and leaving cost no allocation. */
export interface RegisteredCall {
  readonly name: string;
  previous: RegisteredCall | undefined;
  next: RegisteredCall | undefined;
  cancel(error: Error): void;
}

export class ClientContext {
  readonly queue = new CallQueue();
  readonly sockets: SocketPool;
  readonly transport: Transport;
  /** The time limit of each call that gives none of its own. */
  readonly timeout: number | undefined;
  private readonly ownTransport: SystemTransport | undefined;
  private readonly onWarning: ClientOptions['onWarning'];
  private newestCall: RegisteredCall | undefined = undefined;
  private closing: Promise<void> | undefined = undefined;

  /** `name` names the client in errors. Throws if the socket cannot be opened. */
  constructor(
    name: string,
    readonly protocol: number,
    options: ClientOptions = {},
  ) {
    checkClientOptions(name, options);
    try {
      this.transport = options.transport ?? new SystemTransport(options);
      if (this.transport !== options.transport) this.ownTransport = this.transport as SystemTransport;
      this.sockets = new SocketPool(this.transport);
      this.sockets.forRequests(protocol);
    } catch (error) {
      void this.ownTransport?.close();
      throw during(name, error);
    }
    this.timeout = options.timeout;
    this.onWarning = options.onWarning;
  }

  get closed(): boolean {
    return this.closing !== undefined;
  }

  /** Notes a call that has begun, so that `close` cancels it. */
  register(call: RegisteredCall): void {
    call.next = this.newestCall;
    if (this.newestCall) this.newestCall.previous = call;
    this.newestCall = call;
  }

  unregister(call: RegisteredCall): void {
    if (call.previous) call.previous.next = call.next;
    else this.newestCall = call.next;
    if (call.next) call.next.previous = call.previous;
    call.previous = undefined;
    call.next = undefined;
  }

  /** Passes on a remark that the kernel attached to a request that succeeded. */
  warn(operation: string, message: string): void {
    trace('%s: warning: %s', operation, message);
    const { onWarning } = this;
    // Outside the decoding loop, so that a listener that throws harms no call.
    if (onWarning) queueMicrotask(() => onWarning({ operation, message }));
  }

  /** Resolves once all that was sent has been through the kernel, or never will be. */
  async allSent(): Promise<void> {
    await Promise.resolve(); // Lets a `close` that is cancelling calls finish first.
    if (!this.closing) await this.sockets.fence(this.protocol);
    await this.closing;
  }

  close(): Promise<void> {
    if (this.closing) return this.closing;
    let closed!: (sockets: Promise<void>) => void;
    this.closing = new Promise((resolve) => {
      closed = resolve;
    });
    // Newest first: cancelling the call that has the turn would start the next one.
    while (this.newestCall) this.newestCall.cancel(closedError(this.newestCall.name));
    closed(this.sockets.closeAll());
    void this.ownTransport?.close();
    return this.closing;
  }
}
