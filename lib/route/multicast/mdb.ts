import { eachElement, ipAddress } from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  canonical,
  CREATE,
  type Decoder,
  device,
  type Engine,
  Listable,
  listCriteria,
  type ListTable,
  type Many,
  NetlinkError,
  prepare,
  READING,
  type ReadOptions,
  REPLACE,
  Replaceable,
  type ReplaceableTable,
  requestOf,
  type Verb,
} from '../../core';
import { AF, ERRNO } from '../../socket';
import { RTM, RTNLGRP } from '../constants';
import { restore } from '../restore';
import { type EventTable, filterOf, withTypes } from '../verbs';
import { subject, writeEntry, writeKey } from './mdb-requests';
import { isListed, planRestore } from './mdb-restore';
import { brPortMsg, mdbEntries, type MdbEntry, mdbEntry, type MdbInput, mdbMessage, mdbRequest } from './mdb-schema';
import { type MdbRouter, type MdbRouterFilter, routerPort } from './routers';

/** The fields that the multicast database can be filtered by. An entry must have all the `sources` that are given. */
export type MdbFilter = Partial<Omit<MdbInput, 'unknown' | 'timer' | 'flags'>> & {
  /** Only the entries that have all these states. */
  flags?: Readonly<MdbEntry['flags']>;
};

/** The kernel selects nothing itself. */
function dumpOf<T>(replies: Decoder<T[]>): Verb<unknown, T> {
  return {
    type: RTM.GETMDB,
    request: requestOf(mdbMessage, (out) => brPortMsg.write(out, { family: AF.BRIDGE })),
    replies,
    // The kernel has no bridges that snoop.
    emptyOn: ['EOPNOTSUPP'],
  };
}

const filter = filterOf<MdbEntry>(mdbEntry, {
  omit: ['timer'],
  matchers: {
    sources(given: NonNullable<MdbInput['sources']>) {
      const wanted: string[] = [];
      eachElement(given, (one) => wanted.push(canonical(ipAddress, typeof one === 'string' ? one : one?.address)));
      if (wanted.length === 0) return ({ sources }) => sources === undefined;
      return ({ sources = [] }) => wanted.every((one) => sources.some(({ address }) => address === one));
    },
  },
});

const table: ReplaceableTable<MdbEntry, MdbFilter, MdbInput> = {
  name: 'mdb',
  filter: withTypes(filter, { master: device }),
  dump: dumpOf(mdbEntries),
  add: { type: RTM.NEWMDB, flags: CREATE, request: requestOf(mdbRequest, writeEntry), subject },
  replace: { type: RTM.NEWMDB, flags: REPLACE, request: requestOf(mdbRequest, writeEntry), subject },
  del: {
    type: RTM.DELMDB,
    request: requestOf(mdbRequest, writeKey),
    subject,
    // This is how a bridge says that it has no such entry. Its other reasons are ruled out beforehand.
    errnoAliases: { [ERRNO.EINVAL]: ERRNO.ENOENT },
  },
  gone: ['ENOENT', 'ENODEV'],
};

const routers: Decoder<MdbRouter[]> = {
  read(source, offset, length) {
    const { master, routers: ports = [] } = mdbMessage.read(source, offset, length);
    return ports.map((port) => ({ master, ...port }));
  },
};

const routerTable: ListTable<MdbRouter, MdbRouterFilter> = {
  name: 'mdb.router',
  filter: withTypes(filterOf(routerPort, { omit: ['vlan', 'timer', 'inetTimer', 'inet6Timer'] }), { master: device }),
  dump: dumpOf(routers),
};

/** The kernel announces one entry or one router in a message. */
function eventsOf<T>(all: Decoder<T[]>): EventTable<T> {
  const read: Decoder<T> = { read: (...at) => all.read(...at)?.[0] };
  return { groups: [RTNLGRP.MDB], newType: RTM.NEWMDB, delType: RTM.DELMDB, read };
}

export const mdbEvents = eventsOf(mdbEntries);
export const mdbRouterEvents = eventsOf(routers);

/**
 * The multicast groups of bridges and VXLAN devices, as in `bridge mdb`. An entry is identified by `dev`, `group`,
 * `source` and `vlan`, and on a VXLAN device also by `dst` and `srcVni`.
 * @missing ENOENT
 */
export class Mdb extends Replaceable<MdbEntry, MdbFilter, MdbInput> {
  /** The ports that have a multicast router. Those of single VLANs are in `ip.bridgeVlan.global`. */
  readonly router: Listable<MdbRouter, MdbRouterFilter>;

  /** @internal */
  constructor(engine: Engine) {
    super(engine, table);
    this.router = new Listable(engine, routerTable);
  }

  /**
   * Gives the entry that `del` would delete.
   * @throws `ENOENT` if it is missing.
   */
  async get(key: MdbInput, options?: ReadOptions): Promise<MdbEntry> {
    prepare(this.named('get', table.del), key);
    const { master, dev, group, source, vlan, dst, srcVni } = key;
    const optional = { source, vlan, dst, srcVni };
    const absent = (Object.keys(optional) as (keyof typeof optional)[]).filter((one) => optional[one] === undefined);
    const where = (entry: MdbEntry): boolean => absent.every((one) => entry[one] === undefined);
    const wanted = { master: dst === undefined ? master : undefined, dev, group, ...optional };
    const criteria = this.criteria('get', listCriteria, { ...wanted, where });
    const find = async (call: Call): Promise<MdbEntry> => {
      const [found] = await this.matching(call, criteria, true);
      if (found) return found;
      throw new NetlinkError({ operation: call.name, subject: subject(wanted), errno: -ERRNO.ENOENT });
    };
    return await this.engine.run('mdb.get', options, find, READING);
  }

  /**
   * Creates many without waiting for each, and gives their count. An array may be a listing: the entries that the
   * kernel derives from others in it count as created with those.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(entries: Many<MdbInput>, options?: CallOptions): Promise<number> {
    return Array.isArray(entries) && entries.every(isListed)
      ? restore(this.engine, 'mdb', entries, options, planRestore(table.add))
      : super.addMany(entries, options);
  }
}
