// linux/if_bridge.h: the BRIDGE_VLANDB_GOPTS_* attributes.
import {
  attr,
  boolean,
  type Builder,
  convert,
  hex,
  type Input,
  number64,
  outOfRange,
  type Output,
  scaled,
  schema,
  u16,
  u32,
  u8,
  within,
} from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  type Decoder,
  type Device,
  device,
  type Engine,
  list,
  Listable,
  type ListTable,
  NetlinkError,
  type Operation,
  prepare,
  READING,
  type ReadOptions,
  requestOf,
  requireFields,
  sendPrepared,
} from '../../core';
import { ERRNO } from '../../socket';
import { RTM, RTNLGRP } from '../constants';
import { USER_HZ } from '../fields';
import { MDBA } from '../multicast/constants';
import { routerPorts } from '../multicast/routers';
import { type EventTable, filterOf, withTypes } from '../verbs';
import { BRIDGE_VLANDB, BRIDGE_VLANDB_GOPTS as GOPTS } from './constants';
import { brVlanMsg, vlanId, writeHeader } from './vlan-schema';

const seconds = scaled(number64(), USER_HZ);

/** The kernel would move an interval between queries into these limits, in silence. */
const queryInterval = convert(seconds, {
  read: (value) => value,
  write(value: number) {
    if (value < 1 || value > 86_400) throw outOfRange('a number from 1 to 86400', value);
    return value;
  },
});

const routers = convert(schema({ ports: attr(MDBA.ROUTER, routerPorts) }, { unknown: 'drop' }), {
  read: ({ ports = [] }) => ports,
  write: () => ({}),
});

export const globalOptions = schema(
  {
    /** The VLAN's id, from 1 to 4094. */
    vid: attr(GOPTS.ID, vlanId, { always: true }),
    /** The last id of a range, in input and in events. A list has each VLAN by itself. */
    vidEnd: attr(GOPTS.RANGE, vlanId),
    /** Whether multicast is snooped in this VLAN, while the bridge has `mcastVlanSnooping`. On by default. */
    mcastSnooping: attr(GOPTS.MCAST_SNOOPING, boolean(u8)),
    /** Whether the bridge sends multicast queries in this VLAN. Off by default. */
    mcastQuerier: attr(GOPTS.MCAST_QUERIER, boolean(u8)),
    /** The version of IGMP: 2 (the default) or 3. */
    mcastIgmpVersion: attr(GOPTS.MCAST_IGMP_VERSION, u8, { min: 2, max: 3 }),
    /** The version of MLD: 1 (the default) or 2. */
    mcastMldVersion: attr(GOPTS.MCAST_MLD_VERSION, u8, { min: 1, max: 2 }),
    /** How many queries follow a leave before the group is dropped. By default 2. */
    mcastLastMemberCount: attr(GOPTS.MCAST_LAST_MEMBER_CNT, u32),
    /** How many queries are sent when the querier starts. By default 2. */
    mcastStartupQueryCount: attr(GOPTS.MCAST_STARTUP_QUERY_CNT, u32),
    /** The time between the queries that follow a leave, in seconds. By default 1. */
    mcastLastMemberInterval: attr(GOPTS.MCAST_LAST_MEMBER_INTVL, seconds),
    /** How long a membership lasts without a report, in seconds. By default 260. */
    mcastMembershipInterval: attr(GOPTS.MCAST_MEMBERSHIP_INTVL, seconds),
    /** How long after another querier's last query the bridge sends its own, in seconds. By default 255. */
    mcastQuerierInterval: attr(GOPTS.MCAST_QUERIER_INTVL, seconds),
    /** The time between the bridge's queries, in seconds from 1 to 86,400. By default 125. */
    mcastQueryInterval: attr(GOPTS.MCAST_QUERY_INTVL, queryInterval),
    /** How long hosts may take to answer a query, in seconds. By default 10. */
    mcastQueryResponseInterval: attr(GOPTS.MCAST_QUERY_RESPONSE_INTVL, seconds),
    /** The time between the querier's first queries, in seconds from 1 to 86,400. By default about 31.25. */
    mcastStartupQueryInterval: attr(GOPTS.MCAST_STARTUP_QUERY_INTVL, queryInterval),
    /** The spanning tree instance that the VLAN belongs to. By default 0. It needs Linux 5.18. */
    msti: attr(GOPTS.MSTI, u16, { max: 4095 }),
    /** The ports that have a multicast router in this VLAN, if any do. */
    routers: attr(GOPTS.MCAST_ROUTER_PORTS, routers, { readOnly: true }),
    /** What is known of the VLAN's querier, as hex. Read with `{ details: true }`. */
    mcastQuerierState: attr(GOPTS.MCAST_QUERIER_STATE, hex, { readOnly: true, details: true }),
  },
  // The kernel sends padding, but refuses to be sent any.
  { ignore: [GOPTS.PAD], tolerate: ['dev', 'devName'] },
);

export const globalMessage = schema(
  { options: attr(BRIDGE_VLANDB.GLOBAL_OPTIONS, globalOptions, { repeated: true }) },
  { header: brVlanMsg, unknown: 'drop' },
);

/** The options that a VLAN has once for a whole bridge. */
export type BridgeVlanGlobal = {
  /** The bridge. */
  dev: number;
  devName?: string;
} & Output<typeof globalOptions>;

/** The global options to change, of a VLAN or with `vidEnd` of a range. */
export type BridgeVlanGlobalInput = Input<typeof globalOptions> & {
  /** The bridge. */
  dev: Device;
  /** The VLAN's id, from 1 to 4094. */
  vid: number;
};

/** The fields that the global options of VLANs can be filtered by. */
export type BridgeVlanGlobalFilter = Partial<
  Omit<BridgeVlanGlobalInput, 'unknown' | 'vidEnd' | 'routers' | 'mcastQuerierState'>
>;

const ranges: Decoder<BridgeVlanGlobal[]> = {
  read(source, offset, length) {
    const { dev, options = [] } = globalMessage.read(source, offset, length);
    return options.map((range) => ({ dev, ...range }));
  },
};

function eachVlan({ vidEnd, ...first }: BridgeVlanGlobal): BridgeVlanGlobal[] {
  return Array.from({ length: (vidEnd ?? first.vid) - first.vid + 1 }, (_, i) => ({ ...first, vid: first.vid + i }));
}

const table: ListTable<BridgeVlanGlobal, BridgeVlanGlobalFilter> = {
  name: 'bridgeVlan.global',
  filter: withTypes(filterOf(globalOptions, { omit: ['vidEnd', 'routers', 'mcastQuerierState'] }), { dev: device }),
  dump: {
    type: RTM.GETVLAN,
    request: requestOf(globalMessage, (out, { dev }) => {
      writeHeader(out, dev);
      out.attribute(BRIDGE_VLANDB.DUMP_FLAGS, u32, BRIDGE_VLANDB.DUMPF_GLOBAL);
    }),
    replies: { read: (...at) => ranges.read(...at)?.flatMap(eachVlan) },
    // The device is no bridge, or the kernel has no bridge that knows of VLANs.
    emptyOn: ['EINVAL', 'EOPNOTSUPP'],
  },
};

/** The kernel announces one range in a message, and only changes. */
export const globalEvents: EventTable<BridgeVlanGlobal> = {
  groups: [RTNLGRP.BRVLAN],
  newType: RTM.NEWVLAN,
  delType: RTM.DELVLAN,
  read: { read: (...at) => ranges.read(...at)?.[0] },
};

function write(out: Builder, input: BridgeVlanGlobalInput): void {
  requireFields(input, 'dev', 'vid');
  const { dev, vid, vidEnd } = input;
  writeHeader(out, dev);
  out.attribute(BRIDGE_VLANDB.GLOBAL_OPTIONS, globalOptions, { ...input, vidEnd: vidEnd === vid ? undefined : vidEnd });
  if (vidEnd !== undefined && vidEnd < vid) throw within('vidEnd', outOfRange(`at least ${vid}`, vidEnd));
}

const subject = ({ dev, vid, vidEnd }: BridgeVlanGlobalInput): string =>
  `${vid}${vidEnd ? `-${vidEnd}` : ''} on ${dev}`;

const set: Operation<BridgeVlanGlobalInput> = {
  name: 'bridgeVlan.global.set',
  type: RTM.NEWVLAN,
  request: requestOf(globalMessage, write),
  subject,
};

/** The options of each VLAN of a range. Rejects unless the bridge has them all. */
async function findAll(call: Call, range: BridgeVlanGlobalInput): Promise<BridgeVlanGlobal[]> {
  const { dev, vid, vidEnd = vid } = range;
  const keep = (one: BridgeVlanGlobal): boolean => one.vid >= vid && one.vid <= vidEnd;
  const found = await list(call, { ...table.dump, name: call.name }, { dev }, { keep });
  if (found.length === vidEnd - vid + 1) return found;
  throw new NetlinkError({ operation: call.name, subject: subject(range), errno: -ERRNO.ENOENT });
}

/**
 * The options that a VLAN has once for a whole bridge, as in `bridge vlan global`. They exist while the bridge or any
 * of its ports has the VLAN.
 */
export class BridgeVlanGlobals extends Listable<BridgeVlanGlobal, BridgeVlanGlobalFilter> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, table);
  }

  /**
   * Gives the options of one VLAN.
   * @throws `ENOENT` if the bridge does not have it.
   */
  async get(key: BridgeVlanGlobalInput, options?: ReadOptions): Promise<BridgeVlanGlobal> {
    const name = 'bridgeVlan.global.get';
    prepare({ ...set, name }, key);
    const { dev, vid } = key;
    return await this.engine.run(name, options, async (call) => (await findAll(call, { dev, vid }))[0], READING);
  }

  /**
   * Changes the given options of a VLAN or a range.
   * @throws `ENOENT` if the bridge lacks any of the VLANs.
   */
  async set(changes: BridgeVlanGlobalInput, options?: CallOptions): Promise<void> {
    const prepared = prepare(set, changes);
    const { dev, vid, vidEnd = vid } = changes;
    await this.engine.run(set.name, options, async (call) => {
      // The kernel would change the VLANs before the first that is missing.
      if (vidEnd > vid && call.client.transport.readsBack) await findAll(call, { dev, vid, vidEnd });
      await sendPrepared(call, prepared, { last: true });
    });
  }
}
