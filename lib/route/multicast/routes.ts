import {
  badInput,
  badInteger,
  type Builder,
  checked,
  checkKeys,
  eachElement,
  inField,
  within,
} from '../../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  canonical,
  type Device,
  deviceIndex,
  type Engine,
  hasCode,
  type Many,
  NetlinkError,
  type Operation,
  prepare,
  type Read,
  type ReadOptions,
  request,
  requestOf,
  requireFields,
  Replaceable,
  type ReplaceableTable,
  type Verb,
} from '../../core';
import { ERRNO } from '../../socket';
import { RT_TABLE, RTM, RTNLGRP } from '../constants';
import { protocol, routingTable } from '../fields';
import { RTN } from '../route/constants';
import { nestedMatcher } from '../route/shared';
import { type EventTable, filterOf } from '../verbs';
import { MAXVIFS } from './constants';
import { virtualInterfaces } from './interfaces';
import {
  listedMulticastRoute,
  type MulticastRoute,
  multicastRoute,
  type MulticastRouteInput,
  type MulticastRouteKey,
  multicastRouteRequest,
  nexthop,
} from './route-schema';

/** The fields that multicast routes can be filtered by. By default every table of both families is read. */
export type MulticastRouteFilter = Partial<Omit<MulticastRouteKey, 'unknown' | 'stats' | 'idleTime' | 'flags'>> & {
  /** Only the routes that have all these states. */
  flags?: Readonly<MulticastRoute['flags']>;
};

const MAX_TTL = 254;

const subject = ({ src, group }: MulticastRouteKey): string => `${group} from ${src}`;
const isV6 = (address: string): boolean => String(address).includes(':');

/** Checks the whole input, and gives the fields that identify the route in a request. */
function identify(
  out: Builder,
  key: MulticastRouteKey,
): MulticastRouteKey & { groupLength: number; srcLength: number } {
  requireFields(key, 'src', 'group');
  multicastRoute.write(out, { ...key, nexthops: undefined });
  out.reset(out.base);
  const { src, group } = key;
  const [family, bits, usual] = isV6(group)
    ? (['inet6', 128, RT_TABLE.MAIN] as const)
    : (['inet', 32, RT_TABLE.DEFAULT] as const);
  if (isV6(src) !== isV6(group)) throw within('src', badInput('is not of the same family as the group'));
  if ((key.family ?? family) !== family) throw within('family', badInput('is not that of the group'));
  return { family, src, group, table: key.table ?? usual, groupLength: bits, srcLength: bits };
}

/** The fields that every write has. */
function written(out: Builder, key: MulticastRouteKey): Parameters<typeof multicastRouteRequest.write>[1] {
  const identity = identify(out, key);
  if (identity.family === 'inet6') {
    throw within('group', badInput("the kernel takes IPv6 multicast routes only from a routing daemon's socket"));
  }
  return { ...identity, dev: key.dev, type: RTN.MULTICAST, protocol: 'static' };
}

/** Writes a route whose `nexthops` have been put at the positions of their virtual interfaces. */
const overwrite: Verb<MulticastRouteInput> = {
  type: RTM.NEWROUTE,
  request: requestOf(multicastRoute, (out, input) => {
    const fields = written(out, input);
    requireFields(input, 'dev');
    const origin = inField('protocol', () => canonical(protocol, input.protocol ?? 'static'));
    if (origin !== 'static' && origin !== 'mrouted') throw within('protocol', badInput("is 'static' or 'mrouted'"));
    multicastRouteRequest.write(out, { ...fields, protocol: origin, nexthops: input.nexthops?.map(withLength) });
  }),
  subject,
};

const withLength = ({ dev, ttl }: { dev: Device; ttl?: number }): object => ({ dev, ttl, length: nexthop.size });

const table: ReplaceableTable<MulticastRoute, MulticastRouteFilter, MulticastRouteInput, MulticastRouteKey> = {
  name: 'mroute',
  filter: filterOf(multicastRoute, {
    omit: ['groupLength', 'srcLength', 'type', 'stats', 'idleTime'],
    matchers: {
      nexthops: nestedMatcher('nexthops'),
      family(given, canonical) {
        const wanted = canonical(given);
        if (typeof wanted === 'number') throw badInput(`this call does not cover family ${wanted}`, RangeError);
        return ({ family }) => family === wanted;
      },
    },
  }),
  dump: {
    type: RTM.GETROUTE,
    request: requestOf(multicastRoute, (out, { family }) => multicastRoute.write(out, { family })),
    reply: listedMulticastRoute,
  },
  split: (_call, fields) => (fields.family ? [fields] : [{ family: 'inet' }, { family: 'inet6' }]),
  // A kernel that lacks one family answers with every family that it has.
  replyTo: ({ family }) => ({
    read(source, offset, length) {
      const route = listedMulticastRoute.read(source, offset, length);
      return typeof family === 'number' || route?.family === family ? route : undefined;
    },
  }),
  add: overwrite,
  replace: overwrite,
  del: {
    type: RTM.DELROUTE,
    request: requestOf(multicastRoute, (out, key) =>
      multicastRouteRequest.write(out, { ...written(out, key), byDev: key.dev === undefined ? undefined : 0 }),
    ),
    subject,
  },
  gone: ['ENOENT'],
  // The kernel drops an unresolved route by itself, and offers no way to delete one.
  toFlush: (routes) => routes.filter(({ flags }) => !flags.includes('unresolved')),
};

export const multicastRouteEvents: EventTable<MulticastRoute> = {
  groups: [RTNLGRP.IPV4_MROUTE, RTNLGRP.IPV6_MROUTE],
  newType: RTM.NEWROUTE,
  delType: RTM.DELROUTE,
  read: listedMulticastRoute,
};

const get: Operation<MulticastRouteKey, MulticastRoute> = {
  name: 'mroute.get',
  type: RTM.GETROUTE,
  request: requestOf(multicastRoute, (out, key) => multicastRoute.write(out, identify(out, key))),
  reply: multicastRoute,
  ends: 'reply',
  readOnly: true,
  subject,
};

function checkNexthops({ nexthops = [] }: MulticastRouteInput): void {
  eachElement(nexthops, (hop) => {
    requireFields(hop, 'dev');
    checkKeys(hop, ['dev', 'devName', 'ttl']);
    const { ttl = 1 } = hop;
    if (!Number.isInteger(ttl) || ttl < 1 || ttl > MAX_TTL) throw within('ttl', badInteger(ttl, 1, MAX_TTL));
  });
}

/** Checks a route, and gives the steps that write it. The kernel overwrites a route whatever the request's flags. */
function planWrite(verb: 'add' | 'replace', input: MulticastRouteInput): (call: Call) => Promise<void> {
  const operation = { ...overwrite, name: `mroute.${verb}` };
  checked(operation.name, () => (requireFields(input), inField('nexthops', () => checkNexthops(input))));
  prepare(operation, input);
  const route = structuredClone(input);
  return async (call) => {
    const refusal = (errno: number, text?: string): Error =>
      new NetlinkError({ operation: operation.name, subject: subject(route), errno: -errno, text });
    const [old] = await request(call, { ...get, name: operation.name }, route).catch((error) =>
      hasCode(error, 'ENOENT') ? [] : Promise.reject(error),
    );
    if (old && verb === 'add') throw refusal(ERRNO.EEXIST);
    if (old?.protocol === 'static' && canonical(protocol, route.protocol ?? 'static') !== 'static') {
      throw refusal(ERRNO.EINVAL, "a route that is 'static' stays so");
    }
    const vifs = await virtualInterfaces(call, canonical(routingTable, route.table ?? RT_TABLE.DEFAULT));
    const vifOf = async (dev: Device): Promise<number> =>
      vifs.get(await deviceIndex(call, dev)) ??
      Promise.reject(refusal(ERRNO.EADDRNOTAVAIL, `no routing daemon has made ${dev} an interface of the table`));
    await vifOf(route.dev as Device);
    const ttls: number[] = [];
    for (const { dev, ttl = 1 } of route.nexthops ?? []) ttls[await vifOf(dev)] = ttl;
    if (ttls.length === MAXVIFS) throw refusal(ERRNO.EINVAL, 'netlink cannot route to the last virtual interface');
    const nexthops = Array.from(ttls, (ttl = 0) => ({ dev: 0, ttl }));
    await request(call, operation, { ...route, nexthops: nexthops.length > 0 ? nexthops : undefined });
  };
}

/**
 * Multicast routes, as in `ip mroute`. Only IPv4 routes can be written, between devices that a routing daemon has made
 * virtual interfaces.
 * @missing ENOENT
 */
export class MulticastRoutes extends Replaceable<
  MulticastRoute,
  MulticastRouteFilter,
  MulticastRouteInput,
  MulticastRouteKey
> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, table);
  }

  /**
   * Gives the route of `src` and `group`.
   * @throws `ENOENT` if it is missing or unresolved.
   */
  get<const O extends ReadOptions = ReadOptions>(
    key: MulticastRouteKey,
    options?: O,
  ): Promise<Read<MulticastRoute, O>> {
    return this.engine.get(get, key, options) as Promise<Read<MulticastRoute, O>>;
  }

  /**
   * Creates one.
   * @throws `EEXIST` if it exists, and `EADDRNOTAVAIL` if one of its devices is no virtual interface.
   */
  override async add(route: MulticastRouteInput, options?: CallOptions): Promise<void> {
    await this.engine.run('mroute.add', options, planWrite('add', route));
  }

  /**
   * Creates one, or overwrites it if it exists.
   * @throws `EADDRNOTAVAIL` if one of its devices is no virtual interface.
   */
  override async replace(route: MulticastRouteInput, options?: CallOptions): Promise<void> {
    await this.engine.run('mroute.replace', options, planWrite('replace', route));
  }

  /**
   * Creates many, one after another, and gives their count.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(routes: Many<MulticastRouteInput>, options?: CallOptions): Promise<number> {
    return this.#writeMany('add', routes, options);
  }

  /**
   * Creates or overwrites many, one after another, and gives their count.
   * @throws `BulkError` if some failed. The others were written.
   */
  override replaceMany(routes: Many<MulticastRouteInput>, options?: CallOptions): Promise<number> {
    return this.#writeMany('replace', routes, options);
  }

  #writeMany(verb: 'add' | 'replace', routes: Many<MulticastRouteInput>, options?: CallOptions): Promise<number> {
    return this.engine.run(`mroute.${verb}Many`, options, (call) =>
      bulk(call, this.named(verb, overwrite), routes, { alone: (route) => planWrite(verb, route) }),
    );
  }
}
