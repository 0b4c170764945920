// What `serve` takes.
import { checkKeys, inField, invalid, outOfRange, within } from '../codec/internal';
import { type NumberRange, respell } from '../common';
import type { CallOptions } from '../core';
import { integerSetting, MAX_NUMBER, switchSetting, WHOLE_PACKET } from './bind';
import type { QueuedPacket } from './packet';

/** Which queues to serve, and what becomes of packets that get no verdict. */
export interface NfqueueConfig {
  /** The queue that the rule names, from 0 to 65535, or a range of at most 256 queues. */
  queue: number | NumberRange;
  /**
   * Whether a packet is accepted, rather than dropped, if the queue is full, if its handler fails, or if the server
   * closes before its verdict. By default not.
   */
  failOpen?: boolean;
  /** How many packets of each queue may await their verdicts. With so many, the queue is full. By default 1024. */
  maxInFlight?: number;
  /** How many bytes of each packet to copy, from 1 to 65535. By default all, up to the kernel's limit of 65,531. */
  snaplen?: number;
  /** Whether a packet that stands for many comes whole, which is faster. By default the kernel segments it first. */
  gso?: boolean;
  /** Whether each packet comes with its tracked connection. By default not. */
  conntrack?: boolean;
  /**
   * Is told of a handler that failed, with its packet; of `ENOBUFS`, when packets were lost; and of a failure that ends
   * the server. By default, the first error of each of these kinds is a process warning.
   */
  onError?: (error: Error, value?: QueuedPacket) => void;
}

/** What `serve` takes last. `timeout` limits the start. `signal` aborts the start, and later ends the server. */
export interface NfqueueOptions extends CallOptions {
  /** Also decode the fields of a connection that are seldom needed. */
  details?: boolean;
  /** Give a connection's counters as `bigint`. */
  bigint?: boolean;
  /** How many bytes of packets the kernel may hold for each queue's socket. By default 64 MiB, where allowed. */
  receiveBuffer?: number;
}

/** A verdict, with changes to the packet. */
export interface NfqueueDecision {
  /** What becomes of the packet. `'repeat'` runs the base chain that queued it again, which must not queue it for ever. */
  verdict: 'accept' | 'drop' | 'repeat';
  /** The packet's new mark. By default it keeps its own. */
  mark?: number;
  /** The bytes that replace the packet, from its network header on. A packet that was cut cannot be replaced. */
  payload?: Uint8Array;
  /** Whether to set the lengths and checksums of IP, TCP, UDP and ICMP in `payload`. By default it is sent as it is. */
  repair?: boolean;
}

/** What a handler answers. */
export type NfqueueVerdict = 'accept' | 'drop' | 'repeat' | NfqueueDecision;

/** Decides what becomes of one packet. */
export type NfqueueHandler = (value: QueuedPacket) => NfqueueVerdict | PromiseLike<NfqueueVerdict>;

/** The checked settings of one queue. They can be sent to a Worker. */
export interface QueueSettings extends Required<Omit<NfqueueConfig, 'queue' | 'onError'>> {
  readonly queue: number;
  readonly options: Omit<NfqueueOptions, keyof CallOptions>;
}

export const SERVE = 'nfqueue.serve';
export const OPTION_KEYS = ['signal', 'timeout', 'details', 'bigint', 'receiveBuffer'];

const KEYS = ['queue', 'failOpen', 'maxInFlight', 'snaplen', 'gso', 'conntrack', 'onError'];
/** Each queue takes a socket and perhaps a thread, so a longer range is taken for a mistake. */
const MAX_QUEUES = 256;
/** Packet ids are compared across their wrap, so those in flight must span well under 2^31. */
export const MAX_IN_FLIGHT = 2 ** 30;

function queuesOf(queue: NfqueueConfig['queue']): number[] {
  if (typeof queue !== 'object' || queue === null) return [integerSetting('queue', queue, 0, MAX_NUMBER)];
  const ends = inField('queue', () => respell(queue, 'start', 'end'));
  const [first, last] = [ends.start, ends.end].map((one) => integerSetting('queue', one as number, 0, MAX_NUMBER));
  const length = last - first + 1;
  if (length < 1 || length > MAX_QUEUES)
    throw within('queue', outOfRange(`a range of 1 to ${MAX_QUEUES} queues`, queue));
  return Array.from({ length }, (_, index) => first + index);
}

/** Checks a config, and gives the settings of each of its queues. */
export function settingsOf(config: NfqueueConfig, { details, bigint, receiveBuffer }: NfqueueOptions): QueueSettings[] {
  checkKeys(config, KEYS);
  const { maxInFlight = 1024, snaplen = WHOLE_PACKET, onError } = config;
  if (onError !== undefined && typeof onError !== 'function') throw within('onError', invalid('a function', onError));
  if (receiveBuffer !== undefined) integerSetting('receiveBuffer', receiveBuffer, 1, 0x7fffffff);
  const shared = {
    failOpen: switchSetting('failOpen', config.failOpen),
    maxInFlight: integerSetting('maxInFlight', maxInFlight, 1, MAX_IN_FLIGHT),
    snaplen: integerSetting('snaplen', snaplen, 1, WHOLE_PACKET),
    gso: switchSetting('gso', config.gso),
    conntrack: switchSetting('conntrack', config.conntrack),
    options: { details, bigint, receiveBuffer },
  };
  return queuesOf(config.queue).map((queue) => ({ queue, ...shared }));
}
