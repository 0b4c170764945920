import { checked, checkKeys, type Input, messageType } from '../codec/internal';
import {
  AsyncQueue,
  Client,
  type ClientOptions,
  deviceNamer,
  hasCode,
  type Operation,
  type Overflow,
  prepare,
  type Sink,
  sinkOf,
  Subscription,
  type Topic,
  type Watch,
  type WatchOptions,
} from '../core';
import { NETLINK } from '../socket';
import { bind, bindHint, integerSetting, MAX_NUMBER, switchSetting, WHOLE_PACKET } from './bind';
import { NFULNL_MSG } from './constants';
import type { LoggedPacket } from './packet';
import { logConfig, loggedPacket, logType } from './schema';

/** Which log group to read, and how the kernel sends its packets. */
export interface NflogConfig {
  /** The group that the rule names, from 0 to 65535. */
  group: number;
  /** How many bytes of each packet to copy, from 1 to 65535. By default all, up to the kernel's limit of 65,531. */
  snaplen?: number;
  /** How many packets the kernel gathers at most before it sends them. By default 100; 1 sends each at once. */
  batchSize?: number;
  /** How many milliseconds a packet waits at most for its batch to fill, rounded up to tens. By default 10. */
  batchDelayMs?: number;
  /** Whether each packet comes with its tracked connection. By default not. */
  conntrack?: boolean;
}

/** A rule logged a packet. */
export interface NflogEvent {
  /** Tells a packet from an overflow. */
  type: 'packet';
  /** The packet. */
  value: LoggedPacket;
}

const NAME = 'nflog.watch';
const KEYS = ['group', 'snaplen', 'batchSize', 'batchDelayMs', 'conntrack'];
const PACKET = logType(NFULNL_MSG.PACKET);
/** With the kernel's own overhead, this fills an allocation of 16 KiB. */
const BATCH_BYTES = 16_000;
const MAX_DELAY_MS = 3_600_000;
/** The kernel rounds the buffer of a 64 KiB packet up to this, and fills the rest with further packets. */
const LARGEST_DATAGRAM = 1 << 17;

const configure: Operation<Input<typeof logConfig>> = {
  name: NAME,
  type: logType(NFULNL_MSG.CONFIG),
  request: logConfig,
  subject: ({ group }) => `group ${group}`,
  hint: bindHint('CONFIG_NETFILTER_NETLINK_LOG'),
};

function topicOf(config: NflogConfig): Topic<NflogEvent> {
  checkKeys(config, KEYS);
  const { group, snaplen = WHOLE_PACKET, batchSize = 100, batchDelayMs = 10, conntrack } = config;
  const prepared = prepare(configure, {
    group: integerSetting('group', group, 0, MAX_NUMBER),
    command: 'bind',
    copy: 'packet',
    snaplen: integerSetting('snaplen', snaplen, 1, WHOLE_PACKET),
    batchSize: integerSetting('batchSize', batchSize, 1, 0xffffffff),
    batchDelayMs: integerSetting('batchDelayMs', batchDelayMs, 0, MAX_DELAY_MS),
    batchBytes: batchSize > 1 ? BATCH_BYTES : undefined,
    flags: switchSetting('conntrack', conntrack) ? ['seq', 'conntrack'] : ['seq'],
  });
  return {
    name: NAME,
    groups: [],
    largestDatagram: LARGEST_DATAGRAM,
    setUp: (call, socket) => bind(call, socket, prepared),
    event: {
      read(source, offset, length) {
        const value = messageType(source) === PACKET ? loggedPacket.read(source, offset, length) : undefined;
        return value && { type: 'packet', value };
      },
    },
  };
}

/** Puts an overflow before a packet whose number shows a gap, unless one stands there already. */
function markingGaps(sink: Sink<NflogEvent>): Sink<NflogEvent> {
  let expected: number | undefined;
  let isMarked = false;
  return {
    failed: (error) => sink.failed(error),
    event(event) {
      const seq = event.type === 'packet' ? event.value.seq : undefined;
      const hasGap = event.type === 'overflow' || (seq !== undefined && expected !== undefined && seq !== expected);
      if (hasGap && !isMarked) sink.event({ type: 'overflow' });
      isMarked = event.type === 'overflow';
      if (seq !== undefined) expected = (seq + 1) >>> 0;
      if (!isMarked) sink.event(event);
    },
  };
}

/** Reads the packets that firewall rules log to a group, with `log group 5` or `-j NFLOG`. It needs `CAP_NET_ADMIN`. */
export class Nflog extends Client {
  constructor(options?: ClientOptions) {
    super('Nflog', NETLINK.NETFILTER, options);
  }

  /**
   * The packets of one group, from the moment that `ready` resolves. An overflow stands where some were lost.
   * @throws `EPERM` from `ready` and from the loop if another reader has the group.
   */
  watch(config: NflogConfig, options?: WatchOptions): Watch<NflogEvent> {
    const { client } = this.engine;
    const topic = checked(NAME, () => topicOf(config));
    const queue = new AsyncQueue<NflogEvent | Overflow>({
      pause: (paused) => subscription.pause(paused),
      stop: () => subscription.close(),
      isEnd: (error) => hasCode(error, 'ERR_NETLINK_CLOSED'),
      decorate: options?.names ? deviceNamer(client, NAME) : undefined,
    });
    const subscription: Subscription<NflogEvent> = new Subscription(client, topic, markingGaps(sinkOf(queue)), options);
    return Object.assign(queue, { ready: subscription.ready });
  }
}
