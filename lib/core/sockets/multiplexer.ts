import {
  align,
  Builder,
  headerPort,
  headerSeq,
  headerType,
  LITTLE,
  messageLength,
  NLM_F,
  NLMSG,
  setFirstSeq,
  setHeaderSeq,
  Source,
  viewOf,
} from '../../codec/internal';
import type { Channel, ChannelOptions, Receiver, Transport } from '../../socket';
import { trace, traceMessage, tracing } from './trace';

/** A datagram that awaits its answers. */
export interface PendingRequest {
  /** Whether the datagram may change something. */
  readonly writes?: boolean;
  /** A message that answers the datagram's message number `index`. `offset` is that of its header. Must not throw. */
  message(source: Source, offset: number, length: number, type: number, index: number): void;
  /** Some replies on the socket were dropped. */
  overflow(): void;
  /** The datagram was not sent (`sent` is false), or its answers will not come. */
  failed(error: Error, sent: boolean): void;
}

/** Takes what answers no request. */
export interface EventHandler {
  /** Takes a whole datagram in place of the socket, for protocols that frame it in their own way. */
  datagram?(source: Source, start: number, end: number, group: number): boolean;
  message(source: Source, offset: number, length: number, type: number): void;
  overflow(): void;
  failed(error: Error): void;
}

/** The sequence numbers under which a pending request hears its answers. */
export interface Registration {
  readonly seq: number;
  readonly count: number;
  readonly pending: PendingRequest;
}

const MAX_SEQ = 0xffffffff;
const CLOSED = new Error('the socket is closed');
const sources = new WeakMap<Buffer, Source>();

/** A message that does nothing but get an ACK, after all that was sent before it has been answered. */
export function fenceMessage(): Buffer {
  const out = new Builder(NLMSG.HDRLEN);
  return out.endMessage(out.startMessage({ type: NLMSG.NOOP, flags: NLM_F.REQUEST | NLM_F.ACK })).buffer;
}

/** Gives the `count` messages of a datagram the numbers from `seq` on. */
function putSeqs(datagram: Buffer, count: number, seq: number): void {
  if (count === 1) return setFirstSeq(datagram, seq);
  const view = viewOf(datagram);
  for (let index = 0, offset = 0; index < count; index++, offset += align(view.getUint32(offset, LITTLE))) {
    setHeaderSeq(view, offset, seq + index);
  }
}

/** One channel, shared by many requests: numbers what is sent, and routes each answer by sequence number and port. */
export class Multiplexer implements Receiver {
  readonly channel: Channel;
  /** Keeps payloads out of the trace, from the first request that carries a secret on. */
  secret = false;
  /** Why the socket can no longer be used. */
  broken: Error | undefined = undefined;
  /** Whether reading is held back. Set it with `pause`. */
  paused = false;
  nextSeq = 1;
  private wrapped = false;
  private readonly registrations = new Map<number, Registration>();
  private readonly batches = new Set<Registration>();
  private wanted = false;
  private closing: Promise<void> | undefined = undefined;

  constructor(
    transport: Transport,
    private readonly options: ChannelOptions,
    private readonly events?: EventHandler,
  ) {
    this.secret = options.secret === true;
    this.channel = transport.open(options, this);
    try {
      this.update();
    } catch (error) {
      void this.channel.close();
      throw error;
    }
  }

  /** Whether any request awaits an answer. */
  get busy(): boolean {
    return this.registrations.size > 0;
  }

  /** Numbers the `count` messages of a datagram and registers who awaits their answers. `send` must follow. */
  register(datagram: Buffer, count: number, pending: PendingRequest): Registration {
    const registration = { seq: this.allocate(count), count, pending };
    putSeqs(datagram, count, registration.seq);
    this.registrations.set(registration.seq, registration);
    if (count > 1) this.batches.add(registration);
    return registration;
  }

  /** The pending request may hear its answers before this returns. */
  send(datagram: Buffer, registration: Registration): void {
    if (this.broken) return this.fail(registration, this.broken, false);
    if (tracing) this.traceSent(datagram);
    this.channel.send(datagram, { writes: registration.pending.writes === true, secret: this.secret });
    // Afterwards, so that a channel has no need to wait for an answer that came with the send.
    this.update();
  }

  /** Ends a registration. Later answers to it are dropped. */
  forget(registration: Registration): void {
    if (this.registrations.get(registration.seq) !== registration) return;
    this.registrations.delete(registration.seq);
    if (registration.count > 1) this.batches.delete(registration);
    this.update();
  }

  /** Resolves when all that was sent or multicast before has been delivered, or lost, or the socket has failed. */
  fence(): Promise<void> {
    return new Promise((resolve) => {
      const datagram = fenceMessage();
      const end = (): void => {
        this.forget(registration);
        resolve();
      };
      // Among events the ACK itself can be dropped. On a request socket it cannot.
      const registration = this.register(datagram, 1, {
        message: end,
        failed: end,
        overflow: () => this.events && end(),
      });
      this.send(datagram, registration);
    });
  }

  /** Stops or resumes reading. */
  pause(paused: boolean): void {
    this.paused = paused;
    this.update();
  }

  private update(): void {
    const wanted = !this.paused && !this.broken && (this.busy || this.events !== undefined);
    if (wanted !== this.wanted) {
      this.wanted = wanted;
      this.channel.want(wanted);
    }
  }

  /** A run of unused numbers. It never includes 0, which events use, and never straddles the wrap. */
  private allocate(count: number): number {
    for (;;) {
      if (this.nextSeq + count - 1 > MAX_SEQ) {
        this.nextSeq = 1;
        this.wrapped = true;
      }
      const seq = this.nextSeq;
      const taken = this.wrapped ? this.overlapping(seq, count) : undefined;
      this.nextSeq = taken ? taken.seq + taken.count : seq + count;
      if (!taken) return seq;
    }
  }

  private overlapping(seq: number, count: number): Registration | undefined {
    for (let i = 0; i < count; i++) {
      const registration = this.find(seq + i);
      if (registration) return registration;
    }
    return undefined;
  }

  private find(seq: number): Registration | undefined {
    const registration = this.registrations.get(seq);
    if (registration !== undefined || this.batches.size === 0) return registration;
    for (const batch of this.batches) if (seq > batch.seq && seq < batch.seq + batch.count) return batch;
    return undefined;
  }

  data(bytes: Buffer, start: number, end: number, sender: number, group: number): void {
    // Any local process can write to our port. Only the kernel sends from port 0.
    if (sender !== 0) return trace('ignored a datagram from port %d', sender);
    let source = sources.get(bytes);
    if (source === undefined) {
      source = new Source(bytes);
      sources.set(bytes, source);
    }
    const { view } = source;
    const ours = this.channel.port;
    try {
      if (this.events?.datagram?.(source, start, end, group)) return;
      for (let offset = start, length; offset < end && !this.broken; offset += align(length)) {
        length = messageLength(view, offset, end);
        if (tracing) traceMessage(`${this.label()} <`, bytes, view, offset, length, this.secret);
        const type = headerType(view, offset);
        const seq = headerSeq(view, offset);
        const port = headerPort(view, offset);
        // An event repeats the numbers of the request that caused it, whoever made that. Audit leaves the port 0.
        const registration =
          group === 0 && (port === ours || port === 0 || ours === undefined) ? this.find(seq) : undefined;
        if (type === NLMSG.NOOP) continue;
        if (registration) registration.pending.message(source, offset, length, type, seq - registration.seq);
        else if (type === NLMSG.OVERRUN) this.overflow();
        else if (type >= NLMSG.MIN_TYPE) this.events?.message(source, offset, length, type);
      }
    } catch (error) {
      // There is no telling whose answer was in the rest of the datagram.
      for (const registration of [...this.registrations.values()]) this.fail(registration, error as Error, true);
      this.events?.failed(error as Error);
    }
  }

  overflow(): void {
    trace('%s overflow', this.label());
    this.events?.overflow();
    for (const { pending } of [...this.registrations.values()]) pending.overflow();
  }

  sendFailed(seq: number, error: Error): void {
    const registration = this.registrations.get(seq);
    if (registration) this.fail(registration, error, false);
  }

  failed(error: Error): void {
    if (this.broken) return;
    void this.close(error);
    this.events?.failed(error);
  }

  private fail(registration: Registration, error: Error, sent: boolean): void {
    this.forget(registration);
    registration.pending.failed(error, sent);
  }

  close(reason: Error = CLOSED): Promise<void> {
    this.broken ??= reason;
    this.closing ??= this.channel.close();
    for (const registration of [...this.registrations.values()]) this.fail(registration, reason, true);
    return this.closing;
  }

  private label(): string {
    return `protocol ${this.options.protocol} port ${this.channel.port}`;
  }

  private traceSent(datagram: Buffer): void {
    const view = viewOf(datagram);
    for (let offset = 0, length; offset < datagram.length; offset += align(length)) {
      length = messageLength(view, offset, datagram.length);
      traceMessage(`${this.label()} >`, datagram, view, offset, length, this.secret);
    }
  }
}
