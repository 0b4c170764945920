// Serves one queue on this thread.
import { types } from 'node:util';
import {
  badInput,
  checkKeys,
  during,
  inField,
  type Input,
  invalid,
  messageType,
  show,
  unknownWord,
  within,
} from '../codec/internal';
import {
  type Call,
  type ClientContext,
  type Multiplexer,
  NetlinkError,
  type Operation,
  type Overflow,
  prepare,
  Subscription,
} from '../core';
import { ERRNO, nextTurn, turnIsSpent } from '../socket';
import { bind, bindHint, switchSetting } from './bind';
import { NFQNL_MSG } from './constants';
import type { PacketHeaders } from './headers';
import type { QueuedPacket } from './packet';
import { type NfqueueDecision, type NfqueueHandler, type QueueSettings, SERVE } from './queue-config';
import { Count, settleInFlight } from './queue-stats';
import { rewritten } from './rewrite';
import { queueConfig, queuedPacket, queueType } from './schema';
import { VerdictSender } from './verdicts';

/** One queue being served, on this thread or on another. */
export interface ServedQueue {
  /** Resolves once it is bound. */
  readonly ready: Promise<void>;
  /** Resolves once it is released. It may be called again. */
  close(): Promise<void>;
}

/** Hears of a queue's trouble. These methods do not throw. */
export interface QueueListener {
  /** Something went wrong, and the queue goes on. */
  report(error: Error, value?: QueuedPacket): void;
  /** The queue is no longer served, for this reason. */
  ended(error: Error): void;
}

type Word = NfqueueDecision['verdict'];

const WORDS: readonly Word[] = ['accept', 'drop', 'repeat'];
const DECISION_KEYS = ['verdict', 'mark', 'payload', 'repair'];
const PACKET = queueType(NFQNL_MSG.PACKET);
/** A packet of 64 KiB, and room for all that is said about it. */
const LARGEST_DATAGRAM = 0x10000 + 0x1100;

const configure: Operation<Input<typeof queueConfig>> = {
  name: SERVE,
  type: queueType(NFQNL_MSG.CONFIG),
  request: queueConfig,
  subject: ({ queue }) => `queue ${queue}`,
  hint: bindHint('CONFIG_NETFILTER_NETLINK_QUEUE'),
};

function bindRequest({
  queue,
  snaplen,
  maxInFlight,
  failOpen,
  gso,
  conntrack,
}: QueueSettings): Input<typeof queueConfig> {
  const wanted = { uid_gid: true, fail_open: failOpen, gso, conntrack };
  const mask = Object.keys(wanted) as (keyof typeof wanted)[];
  const flags = mask.filter((flag) => wanted[flag]);
  return { queue, command: 'bind', copy: 'packet', snaplen, maxInFlight, mask, flags };
}

/** What a verdict needs to know of its packet, noted before the handler can change the value. */
interface Ticket {
  readonly value: QueuedPacket;
  readonly id: number;
  readonly family: PacketHeaders['family'];
  readonly length: number;
  readonly copied: number;
}

function payloadOf({ family, length, copied }: Ticket, payload: Uint8Array, repairs: boolean): Buffer {
  if (copied >= length) return rewritten(payload, family, repairs);
  throw badInput(`only ${copied} of the packet's ${length} bytes were copied, so it cannot be replaced`, RangeError);
}

/** Anything can be thrown, but listeners are promised an Error. */
export function asError(thrown: unknown): Error {
  if (thrown instanceof Error || types.isNativeError(thrown)) return thrown;
  return new Error(`${SERVE}: the handler threw ${show(thrown)}`, { cause: thrown });
}

export class QueueReader implements ServedQueue {
  readonly ready: Promise<void>;
  private readonly subscription: Subscription<QueuedPacket>;
  /** The verdict of a packet whose handler gave none. */
  private readonly fallback: Word;
  private sender: VerdictSender | undefined = undefined;
  private lastId = 0;
  private closing: Promise<void> | undefined = undefined;

  /** Throws if the socket cannot be opened. */
  constructor(
    client: ClientContext,
    private readonly settings: QueueSettings,
    private readonly handler: NfqueueHandler,
    private readonly counters: Float64Array,
    private readonly listener: QueueListener,
  ) {
    this.fallback = settings.failOpen ? 'accept' : 'drop';
    this.subscription = new Subscription<QueuedPacket>(
      client,
      {
        name: SERVE,
        groups: [],
        largestDatagram: LARGEST_DATAGRAM,
        event: {
          read: (source, offset, length) =>
            messageType(source) === PACKET ? queuedPacket.read(source, offset, length) : undefined,
        },
        setUp: (call, socket) => this.setUp(call, socket),
        tearDown: () => this.tearDown(),
      },
      { event: (event) => this.receive(event), failed: (error) => listener.ended(error) },
      settings.options,
    );
    this.ready = this.subscription.ready;
  }

  private setUp(call: Call, socket: Multiplexer): Promise<void> {
    call.check();
    this.sender = new VerdictSender(socket, this.settings.queue, {
      stale: () => this.counters[Count.stale]++,
      refused: (error) => this.sender && call.cancel(error),
      unsent: (error) => this.sender && call.cancel(call.socketError(error, false)),
    });
    return bind(call, socket, prepare(configure, bindRequest(this.settings)));
  }

  // When the socket closes, the kernel drops all that still wait.
  private tearDown(): void {
    const { sender, counters } = this;
    this.sender = undefined;
    if (this.settings.failOpen) sender?.acceptRest(this.lastId);
    sender?.flush();
    settleInFlight(counters, this.fallback);
  }

  private receive(value: QueuedPacket | Overflow): void {
    if ('type' in value) return this.overflow();
    const { id, length, payload, packet } = value;
    this.lastId = id;
    if (this.closing !== undefined || this.sender === undefined) return;
    const ticket = { value, id, family: packet.family, length, copied: payload.length };
    const { handler, counters } = this;
    counters[Count.received]++;
    counters[Count.inFlight]++;
    let answer;
    try {
      answer = handler(value);
      if (typeof answer === 'object' && typeof (answer as PromiseLike<unknown> | null)?.then === 'function') {
        Promise.resolve(answer).then(
          (late) => this.decide(ticket, late),
          (error) => this.fail(ticket, error),
        );
        return;
      }
    } catch (error) {
      return this.fail(ticket, error);
    }
    this.decide(ticket, answer);
    // A handler that computes for long must not keep the verdicts of earlier packets waiting.
    if (turnIsSpent()) this.sender?.flush();
  }

  private decide(ticket: Ticket, answer: unknown): void {
    try {
      if (answer === 'accept' || answer === 'drop' || answer === 'repeat') return this.send(ticket, answer);
      if (typeof answer !== 'object' || answer === null) {
        throw within('verdict', invalid("'accept', 'drop', 'repeat' or { verdict }", answer));
      }
      const { verdict, mark, payload, repair } = answer as NfqueueDecision;
      // Nothing else about a dropped packet matters, and a mistake in the rest must not let it pass by `failOpen`.
      if (verdict === 'drop') return this.send(ticket, verdict);
      checkKeys(answer, DECISION_KEYS);
      if (!WORDS.includes(verdict)) throw unknownWord('verdict', verdict, WORDS);
      const repairs = switchSetting('repair', repair);
      if (payload === undefined && repairs) throw badInput("'repair' needs a 'payload'");
      const bytes = payload === undefined ? undefined : inField('payload', () => payloadOf(ticket, payload, repairs));
      this.send(ticket, verdict, mark, bytes);
    } catch (error) {
      this.fail(ticket, during(SERVE, error));
    }
  }

  private send({ id }: Ticket, verdict: Word, mark?: number, payload?: Buffer): void {
    const { counters } = this;
    this.sender?.add({ queue: this.settings.queue, decision: { verdict, id }, mark, payload });
    // Closing has decided and counted all packets that were in flight.
    if (this.sender === undefined) return;
    counters[Count.inFlight]--;
    counters[Count[verdict]]++;
  }

  private fail(ticket: Ticket, error: unknown): void {
    this.send(ticket, this.fallback);
    this.counters[Count.errors]++;
    this.listener.report(asError(error), ticket.value);
  }

  private overflow(): void {
    const { queue, failOpen } = this.settings;
    this.counters[Count.overflows]++;
    const text = `the receive buffer overflowed, and packets were ${failOpen ? 'accepted' : 'dropped'} unseen`;
    this.listener.report(
      new NetlinkError({ operation: SERVE, subject: `queue ${queue}`, errno: -ERRNO.ENOBUFS, text }),
    );
  }

  close(): Promise<void> {
    // The wait lets a handler close its own server and still give its verdict.
    this.closing ??= nextTurn().then(() => this.subscription.close());
    return this.closing;
  }
}
