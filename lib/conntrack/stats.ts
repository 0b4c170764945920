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
  found: count(CTA_STATS.FOUND),
  invalid: count(CTA_STATS.INVALID),
  insert: count(CTA_STATS.INSERT),
  insertFailed: count(CTA_STATS.INSERT_FAILED),
  drop: count(CTA_STATS.DROP),
  earlyDrop: count(CTA_STATS.EARLY_DROP),
  error: count(CTA_STATS.ERROR),
  searchRestart: count(CTA_STATS.SEARCH_RESTART),
  clashResolve: count(CTA_STATS.CLASH_RESOLVE),
  chainTooLong: count(CTA_STATS.CHAIN_TOOLONG),
});

/** The size of the table, and what has happened on each CPU. */
export type ConntrackStats = Output<typeof totals> & { cpus: ({ cpu: number } & Output<typeof perCpu>)[] };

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
