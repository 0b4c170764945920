// linux/netfilter/nfnetlink_conntrack.h: the CTA_STATS_* attributes.
import {
  attr,
  type Attribute,
  be16,
  be32,
  type Counter,
  counter32,
  type Output,
  schema,
  type Type,
} from '../codec/internal';
import { type Call, list, onlyReply, type Operation, request } from '../core';
import { CTA_STATS, CTA_STATS_GLOBAL, IPCTNL_MSG_CT } from './constants';
import { header, typeOf } from './schema';

const counter = counter32('big');
const count = (id: number): Attribute<Type<Counter, number | bigint>, object> => attr(id, counter);

export const totals = schema({
  /** How many entries there are. */
  entries: attr(CTA_STATS_GLOBAL.ENTRIES, be32, { always: true }),
  /** How many there may be. */
  maxEntries: attr(CTA_STATS_GLOBAL.MAX_ENTRIES, be32),
});

export const perCpu = schema({
  /** Tuples that NAT wanted and found taken. */
  found: count(CTA_STATS.FOUND),
  /** Packets that could not be tracked. */
  invalid: count(CTA_STATS.INVALID),
  /** Entries that were inserted by other ways than a packet's. */
  insert: count(CTA_STATS.INSERT),
  /** Entries that could not be inserted. */
  insertFailed: count(CTA_STATS.INSERT_FAILED),
  /** Packets that were dropped because tracking failed. */
  drop: count(CTA_STATS.DROP),
  /** Entries that were dropped to make room in a full table. */
  earlyDrop: count(CTA_STATS.EARLY_DROP),
  /** Packets that their protocol's tracker found faulty. */
  error: count(CTA_STATS.ERROR),
  /** Look-ups that began again because the table changed. */
  searchRestart: count(CTA_STATS.SEARCH_RESTART),
  /** Clashes between two new entries that were resolved. */
  clashResolve: count(CTA_STATS.CLASH_RESOLVE),
  /** Entries that were refused because their hash chain was too long. */
  chainTooLong: count(CTA_STATS.CHAIN_TOOLONG),
});

/** The size of the table, and what has happened on each CPU. */
export type ConntrackStats = Output<typeof totals> & {
  /** The counters of each processor. */
  cpus: ({
    /** The processor's number. */
    cpu: number;
  } & Output<typeof perCpu>)[];
};

const name = 'conntrack.stats';

const getTotals: Operation<object, Output<typeof totals>> = {
  name,
  type: typeOf(IPCTNL_MSG_CT.GET_STATS),
  request: header,
  reply: { read: (source, offset, length) => totals.read(source, offset + header.size, length - header.size) },
  ends: 'reply',
  readOnly: true,
};

const dumpCpus: Operation<object, ConntrackStats['cpus'][number]> = {
  name,
  type: typeOf(IPCTNL_MSG_CT.GET_STATS_CPU),
  request: header,
  reply: {
    read: (source, offset, length) => ({
      cpu: be16.read(source, offset + header.offsetOf('resource'), length - header.offsetOf('resource')),
      ...perCpu.read(source, offset + header.size, length - header.size),
    }),
  },
};

export async function readStats(call: Call): Promise<ConntrackStats> {
  const sizes = onlyReply(getTotals, await request(call, getTotals, {}));
  return { ...sizes, cpus: await list(call, dumpCpus, {}, { last: true }) };
}
