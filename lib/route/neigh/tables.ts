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

export const ndtmsg = struct({ family, padding: hidden(u16) });

export const ndtConfig = struct({
  keyLen: u16,
  entrySize: u16,
  entries: u32,
  /** Milliseconds ago. */
  lastFlush: u32,
  /** Milliseconds ago. */
  lastRand: u32,
  hashRnd: u32,
  hashMask: u32,
  hashChainGc: u32,
  proxyQlen: u32,
});

const count = counter64();

export const ndtStats = struct({
  allocs: count,
  destroys: count,
  hashGrows: count,
  resFailed: count,
  lookups: count,
  hits: count,
  rcvProbesMcast: count,
  rcvProbesUcast: count,
  periodicGcRuns: count,
  forcedGcRuns: count,
  tableFulls: count,
});

const parameters = schema(
  {
    /** The device that these parameters are for. Without one, they are the machine's defaults. */
    dev: attr(NDTPA.IFINDEX, device),
    refcnt: attr(NDTPA.REFCNT, u32, { readOnly: true }),
    /** Milliseconds, drawn at random around `baseReachable`. */
    reachable: attr(NDTPA.REACHABLE_TIME, msecs, { readOnly: true }),
    /** Milliseconds. */
    baseReachable: attr(NDTPA.BASE_REACHABLE_TIME, msecs),
    /** Milliseconds. */
    retrans: attr(NDTPA.RETRANS_TIME, msecs),
    /** Milliseconds. */
    gcStale: attr(NDTPA.GC_STALETIME, msecs),
    /** Milliseconds. */
    delayProbe: attr(NDTPA.DELAY_PROBE_TIME, msecs),
    /** Milliseconds between the probes of a managed entry. */
    intervalProbe: attr(NDTPA.INTERVAL_PROBE_TIME_MS, msecs),
    /** The queue of an unresolved entry, in packets. It is an estimate of `queueBytes`, which overrides it. */
    queue: attr(NDTPA.QUEUE_LEN, u32),
    queueBytes: attr(NDTPA.QUEUE_LENBYTES, u32),
    appProbes: attr(NDTPA.APP_PROBES, u32),
    ucastProbes: attr(NDTPA.UCAST_PROBES, u32),
    mcastProbes: attr(NDTPA.MCAST_PROBES, u32),
    mcastReprobes: attr(NDTPA.MCAST_REPROBES, u32),
    /** Milliseconds. */
    anycastDelay: attr(NDTPA.ANYCAST_DELAY, msecs),
    /** Milliseconds. */
    proxyDelay: attr(NDTPA.PROXY_DELAY, msecs),
    proxyQueue: attr(NDTPA.PROXY_QLEN, u32),
    /** Milliseconds. */
    locktime: attr(NDTPA.LOCKTIME, msecs),
  },
  { pad: NDTPA.PAD },
);

const neighTable = schema(
  {
    /** `'arp_cache'` or `'ndisc_cache'`. Input may give `family` in its place. */
    name: attr(NDTA.NAME, string, { always: true }),
    thresh1: attr(NDTA.THRESH1, u32),
    thresh2: attr(NDTA.THRESH2, u32),
    thresh3: attr(NDTA.THRESH3, u32),
    /** Milliseconds. */
    gcInterval: attr(NDTA.GC_INTERVAL, msecs),
    parameters: inline(NDTA.PARMS, parameters),
    config: attr(NDTA.CONFIG, ndtConfig, { readOnly: true }),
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
