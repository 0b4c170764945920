// A transport that passes all on to another, and makes some of it go wrong.
import {
  checked,
  copyOf,
  headerFlags,
  headerSeq,
  type Message,
  NLM_F,
  NLMSG,
  parseMessages,
  setHeaderFlags,
  viewOf,
} from '../codec/internal';
import { acknowledgement, asksForDump, encodeMessage, opensTransaction, wrapChannel } from '../remote/internal';
import {
  type Channel,
  type ChannelOptions,
  checkTransport,
  type DatagramTraits,
  type Receiver,
  Transport,
} from '../socket';
import { type FaultKind, type FaultPlan, type Triggers, triggersOf } from './fault-plan';

const NOTHING = Buffer.alloc(0);

class Saboteur implements Receiver {
  readonly channel: Channel;
  private readonly inner: Channel;
  /** By sequence number: what to deliver in place of the ACK of the NOOP that took a request's place. */
  private readonly refusals = new Map<number, Buffer>();
  private readonly interruptedDumps = new Set<number>();
  private readonly held: { ms: number; deliver(): void }[] = [];
  private timer: NodeJS.Timeout | undefined = undefined;
  private wanted = false;
  private closed = false;

  constructor(
    transport: Transport,
    private readonly options: ChannelOptions,
    private readonly receiver: Receiver,
    private readonly triggers: () => Triggers,
  ) {
    this.inner = transport.open(options, this);
    this.channel = wrapChannel(this.inner, {
      send: (datagram, traits) => this.send(datagram, traits),
      want: (wanted) => this.want(wanted),
      close: () => this.close(),
    });
  }

  private send(datagram: Buffer, traits: DatagramTraits): void {
    const messages = parseMessages(datagram);
    const whole = opensTransaction(this.options.protocol, messages[0]);
    const passed = (whole ? messages.slice(0, 1) : messages).map((message) => this.pass(message, traits));
    const changed = passed.some((message, index) => message !== messages[index]);
    this.inner.send(changed ? Buffer.concat(passed.map(encodeMessage)) : datagram, traits);
  }

  /** A refused request goes out as a NOOP, so that its error comes back in its place among the other answers. */
  private pass(message: Message, { writes }: DatagramTraits): Message {
    if (message.type < NLMSG.MIN_TYPE) return message;
    const { writeError, readError, interrupt } = this.triggers();
    const refusal = writes ? writeError : readError;
    if (refusal.fires()) {
      this.refusals.set(message.seq, acknowledgement(message, this.inner.port ?? 0, refusal.errno, 'injected fault'));
      return { ...message, type: NLMSG.NOOP, flags: NLM_F.REQUEST | NLM_F.ACK, payload: NOTHING };
    }
    if (!writes && asksForDump(message) && interrupt.fires()) this.interruptedDumps.add(message.seq);
    return message;
  }

  data(bytes: Buffer, start: number, end: number, sender: number, group: number): void {
    const { overflow, delay } = this.triggers();
    // Logged and queued packets are sent to their reader alone. They answer no request, so their sequence number is 0.
    const isDirectEvent =
      this.options.role === 'listen' && end - start >= NLMSG.HDRLEN && headerSeq(viewOf(bytes), start) === 0;
    if ((group !== 0 || isDirectEvent) && overflow.fires()) return this.overflow();
    const copy = copyOf(bytes, start, end);
    const datagram = group === 0 && sender === 0 && copy.length >= NLMSG.HDRLEN ? this.altered(copy) : copy;
    this.inOrder(() => this.receiver.data(datagram, 0, datagram.length, sender, group), delay.fires() ? delay.ms : 0);
  }

  private altered(answer: Buffer): Buffer {
    const view = viewOf(answer);
    const seq = headerSeq(view, 0);
    if (this.interruptedDumps.delete(seq)) setHeaderFlags(view, 0, headerFlags(view, 0) | NLM_F.DUMP_INTR);
    const refusal = this.refusals.get(seq);
    this.refusals.delete(seq);
    return refusal ?? answer;
  }

  overflow(): void {
    this.inOrder(() => this.receiver.overflow());
  }

  sendFailed(seq: number, error: Error): void {
    this.inOrder(() => this.receiver.sendFailed(seq, error));
  }

  failed(error: Error): void {
    this.inOrder(() => this.receiver.failed(error));
  }

  private inOrder(deliver: () => void, ms = 0): void {
    if (this.timer === undefined && ms === 0) return deliver();
    this.held.push({ ms, deliver });
    if (this.timer === undefined) this.hold();
  }

  private hold(): void {
    this.timer = setTimeout(() => {
      do this.held.shift()?.deliver();
      while (this.held[0]?.ms === 0);
      this.timer = undefined;
      if (this.held.length > 0) this.hold();
      else this.want(this.wanted);
    }, this.held[0].ms);
    this.want(this.wanted);
  }

  // Nothing more is read while some is held, which bounds what is held.
  private want(wanted: boolean): void {
    if (this.closed) return;
    this.wanted = wanted;
    if (wanted) this.timer?.ref();
    else this.timer?.unref();
    this.inner.want(wanted && this.timer === undefined);
  }

  private close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    this.held.length = 0;
    return this.inner.close();
  }
}

/** A transport that makes another go wrong, as `injectFaults` gives it. */
export class FaultInjector extends Transport {
  /** @internal */
  override readonly local: boolean;
  /** @internal */
  override readonly namespace: Transport['namespace'];
  /** @internal */
  override readonly readsBack: boolean;
  /** @internal */
  override readonly readsRoutesBack: boolean;
  readonly #inner: Transport;
  #triggers: Triggers;

  /** @internal */
  constructor(inner: Transport, plan: FaultPlan) {
    super();
    this.#inner = checkTransport(inner);
    this.#triggers = triggersOf(plan);
    this.local = inner.local;
    this.namespace = inner.namespace;
    this.readsBack = inner.readsBack;
    this.readsRoutesBack = inner.readsRoutesBack;
  }

  /** Replaces the plan, for open clients too, and counts from 0 again. With no plan, all goes well. */
  set(plan: FaultPlan = {}): void {
    this.#triggers = checked('faults.set', () => triggersOf(plan));
  }

  /** How many chances each kind of fault has had. So `occasions.writeError` is the number of writes. */
  get occasions(): Record<FaultKind, number> {
    return this.#count('occasions');
  }

  /** How many faults of each kind have happened. */
  get injected(): Record<FaultKind, number> {
    return this.#count('injected');
  }

  #count(what: 'occasions' | 'injected'): Record<FaultKind, number> {
    const entries = Object.entries(this.#triggers).map(([kind, trigger]) => [kind, trigger[what]]);
    return Object.fromEntries(entries) as Record<FaultKind, number>;
  }

  /** @internal */
  open(options: ChannelOptions, receiver: Receiver): Channel {
    return new Saboteur(this.#inner, options, receiver, () => this.#triggers).channel;
  }
}

/** Wraps any transport, and injects errors, delays, overflows and interrupted dumps. */
export function injectFaults(transport: Transport, plan: FaultPlan = {}): FaultInjector {
  return checked('injectFaults', () => new FaultInjector(transport, plan));
}
