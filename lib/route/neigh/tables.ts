// linux/neighbour.h: struct ndtmsg and the NDTA_* attributes.
import {
  attr,
  badInput,
  type Builder,
  counter64,
  hidden,
  inline,
  type Input,
  msecs,
  type Output,
  schema,
  string,
  struct,
  u16,
  u32,
  within,
} from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  device,
  deviceIndex,
  type Engine,
  Listable,
  listCriteria,
  type ListTable,
  NetlinkError,
  type Operation,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  request,
  requestOf,
  requireFields,
} from '../../core';
import { ERRNO } from '../../socket';
import { RTM } from '../constants';
import { family } from '../fields';
import { filterOf } from '../verbs';
import { NDTA, NDTPA } from './constants';

export const ndtmsg = struct({
  /** The address family. */
  family,
  padding: hidden(u16),
});

export const ndtConfig = struct({
  /** The size of an address, in bytes. */
  keyLen: u16,
  /** The size of an entry, in bytes. */
  entrySize: u16,
  /** The number of entries in all namespaces. */
  entries: u32,
  /** The time since the table was last swept, in milliseconds. */
  lastFlush: u32,
  /** The time since `reachable` was last drawn, in milliseconds. */
  lastRand: u32,
  /** The seed of the table's hash. */
  hashRnd: u32,
  /** One less than the number of its buckets. */
  hashMask: u32,
  /** Unused by current kernels. */
  hashChainGc: u32,
  /** The requests that wait for a proxy's answer. */
  proxyQlen: u32,
});

const count = counter64();

export const ndtStats = struct({
  /** The entries that were made. */
  allocs: count,
  /** The entries that were freed. */
  destroys: count,
  /** How often the hash table grew. */
  hashGrows: count,
  /** The addresses that could not be resolved. */
  resFailed: count,
  /** The number of look-ups. */
  lookups: count,
  /** The look-ups that found an entry. */
  hits: count,
  /** The IPv6 solicitations that came by multicast. */
  rcvProbesMcast: count,
  /** The IPv6 solicitations that came by unicast. */
  rcvProbesUcast: count,
  /** The regular runs of the collector. */
  periodicGcRuns: count,
  /** The runs of the collector that a full table forced. */
  forcedGcRuns: count,
  /** How often an entry could not be made because the table was full. */
  tableFulls: count,
});

const parameters = schema(
  {
    /** The device that these parameters are for. Without one, they are the machine's defaults. */
    dev: attr(NDTPA.IFINDEX, device),
    /** How many references the kernel holds to these parameters. */
    refcnt: attr(NDTPA.REFCNT, u32, { readOnly: true }),
    /**
     * How long a neighbour counts as reachable after a confirmation, in milliseconds. It is drawn at random around
     * `baseReachable`.
     */
    reachable: attr(NDTPA.REACHABLE_TIME, msecs, { readOnly: true }),
    /**
     * The mean time for which a neighbour counts as reachable after a confirmation, in milliseconds. By default
     * 30,000.
     */
    baseReachable: attr(NDTPA.BASE_REACHABLE_TIME, msecs),
    /** The time between probes, in milliseconds. By default 1000. */
    retrans: attr(NDTPA.RETRANS_TIME, msecs),
    /** How long an unused entry is kept before it may be removed, in milliseconds. By default 60,000. */
    gcStale: attr(NDTPA.GC_STALETIME, msecs),
    /** How long a stale entry is used before it is probed, in milliseconds. By default 5000. */
    delayProbe: attr(NDTPA.DELAY_PROBE_TIME, msecs),
    /** Milliseconds between the probes of a managed entry. */
    intervalProbe: attr(NDTPA.INTERVAL_PROBE_TIME_MS, msecs),
    /** The queue of an unresolved entry, in packets. It is an estimate of `queueBytes`, which overrides it. */
    queue: attr(NDTPA.QUEUE_LEN, u32),
    /** The bytes that may wait for each unresolved address. */
    queueBytes: attr(NDTPA.QUEUE_LENBYTES, u32),
    /** The requests sent to a program before multicast is tried. */
    appProbes: attr(NDTPA.APP_PROBES, u32),
    /** The unicast probes sent to confirm an entry. */
    ucastProbes: attr(NDTPA.UCAST_PROBES, u32),
    /** The multicast probes sent to resolve an address. */
    mcastProbes: attr(NDTPA.MCAST_PROBES, u32),
    /** The multicast probes sent after the unicast ones have failed. */
    mcastReprobes: attr(NDTPA.MCAST_REPROBES, u32),
    /** The longest random delay of an answer for an anycast address, in milliseconds. By default 1000. */
    anycastDelay: attr(NDTPA.ANYCAST_DELAY, msecs),
    /** The longest random delay of an answer for a proxy entry, in milliseconds. By default 800. */
    proxyDelay: attr(NDTPA.PROXY_DELAY, msecs),
    /** The most requests that may wait for a proxy's answer. */
    proxyQueue: attr(NDTPA.PROXY_QLEN, u32),
    /**
     * The least age at which an entry's address may be replaced, in milliseconds. By default 1000 in IPv4, and 0 in
     * IPv6.
     */
    locktime: attr(NDTPA.LOCKTIME, msecs),
  },
  { pad: NDTPA.PAD },
);

const neighTable = schema(
  {
    /** `'arp_cache'` or `'ndisc_cache'`. Input may give `family` in its place. */
    name: attr(NDTA.NAME, string, { always: true }),
    /** The number of entries below which none is collected. */
    thresh1: attr(NDTA.THRESH1, u32),
    /** The number of entries above which old ones are collected at once. */
    thresh2: attr(NDTA.THRESH2, u32),
    /** The most entries that there may be, not counting permanent ones. */
    thresh3: attr(NDTA.THRESH3, u32),
    /** The time between collections of old entries, in milliseconds. By default 30,000. */
    gcInterval: attr(NDTA.GC_INTERVAL, msecs),
    parameters: inline(NDTA.PARMS, parameters),
    /** The table's size and hash. */
    config: attr(NDTA.CONFIG, ndtConfig, { readOnly: true }),
    /** The table's counters. */
    stats: attr(NDTA.STATS, ndtStats, { readOnly: true }),
  },
  { header: ndtmsg, pad: NDTA.PAD, tolerate: ['devName'] },
);

/** The parameters of a neighbour table, for one device or for the whole machine. */
export type NeighbourTable = Output<typeof neighTable> & { devName?: string };

/** Which table, for which device, and the parameters to change. */
export type NeighbourTableInput = Input<typeof neighTable>;

/** The fields that neighbour tables can be filtered by. */
export type NeighbourTableFilter = Omit<NeighbourTableInput, 'unknown' | 'config' | 'stats'>;

const NAMES: Record<string, string> = { inet: 'arp_cache', inet6: 'ndisc_cache' };
const MACHINE_WIDE = ['thresh1', 'thresh2', 'thresh3', 'gcInterval'] as const;

function writeChange(out: Builder, input: NeighbourTableInput): void {
  requireFields(input);
  // Written in one message, the device's part would be applied even where this one is refused.
  const wide = MACHINE_WIDE.find((key) => input[key] !== undefined);
  if (wide && input.dev) throw within(wide, badInput("is for the whole machine: leave 'dev' out"));
  const name = Object.hasOwn(NAMES, input.family ?? '') ? NAMES[input.family!] : undefined;
  if (name === undefined) requireFields(input, 'name');
  neighTable.writeWith(out, input, { name });
}

const subject = ({ name, family, dev }: NeighbourTableInput): string => `${name ?? family}${dev ? ` on ${dev}` : ''}`;

const set: Operation<NeighbourTableInput> = {
  name: 'neighTable.set',
  type: RTM.SETNEIGHTBL,
  request: requestOf(neighTable, writeChange),
  subject,
  hint: ({ errno }, { dev }) =>
    errno === -ERRNO.ENOENT && !dev ? "without 'dev', only the initial namespace can change a table" : undefined,
};

export const neighbourTables: ListTable<NeighbourTable, NeighbourTableFilter> = {
  name: 'neighTable',
  filter: filterOf<NeighbourTable>(neighTable, { omit: ['config', 'stats'] }),
  dump: {
    type: RTM.GETNEIGHTBL,
    request: requestOf(neighTable, (out, { family }) => neighTable.write(out, { family })),
    reply: neighTable,
  },
};

/** The parameters of ARP and of IPv6 neighbour discovery, as in `ip ntable`. */
export class NeighbourTables extends Listable<NeighbourTable, NeighbourTableFilter> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, neighbourTables);
  }

  /** A table by `name` or `family`: the parameters of `dev`, or without one the machine's. */
  async get<const O extends ReadOptions = ReadOptions>(
    key: Pick<NeighbourTableInput, 'name' | 'family' | 'dev'>,
    options?: O,
  ): Promise<Read<NeighbourTable, O>> {
    const operation = 'neighTable.get';
    prepare({ ...set, name: operation }, key);
    const { name, family, dev } = key;
    const where = (table: NeighbourTable): boolean => dev !== undefined || table.dev === undefined;
    const criteria = this.criteria('get', listCriteria, { name, family, dev, where });
    const find = async (call: Call): Promise<NeighbourTable> =>
      (await this.matching(call, criteria, true))[0] ??
      Promise.reject(new NetlinkError({ operation, subject: subject(key), errno: -ERRNO.ENOENT }));
    return (await this.engine.run(operation, options, find, READING)) as Read<NeighbourTable, O>;
  }

  /** Changes the given parameters. */
  async set(changes: NeighbourTableInput, options?: CallOptions): Promise<void> {
    const givesBoth = changes?.queue !== undefined && changes.queueBytes !== undefined;
    if (!givesBoth || !this.engine.client.transport.readsBack) {
      await this.engine.request(set, changes, options);
      return;
    }
    prepare(set, changes);
    const given = { ...changes };
    const criteria = this.criteria('set', listCriteria, { name: given.name, family: given.family });
    await this.engine.run(set.name, options, async (call) => {
      const dev = given.dev ? await deviceIndex(call, given.dev) : undefined;
      const present = (await this.matching(call, criteria, false)).find((table) => table.dev === dev);
      // `queueBytes` would override a new `queue`, as in a listed table of which only that was changed.
      const onlyQueue =
        present !== undefined && present.queueBytes === given.queueBytes && present.queue !== given.queue;
      await request(call, set, onlyQueue ? { ...given, queueBytes: undefined } : given, { last: true });
    });
  }
}
