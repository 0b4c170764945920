import { NLM_F } from '../../codec/constants';
import { during } from '../../codec/errors';
import { u32 } from '../../codec/numbers';
import { flagSet } from '../../codec/words';
import { bulk, type Many } from '../../core/bulk';
import { list } from '../../core/dump';
import type { Engine } from '../../core/engine';
import { hasCode } from '../../core/errors';
import { compileFilter, flushCriteria, type FlushFilter } from '../../core/filter';
import { type Operation, prepare } from '../../core/operation';
import type { CallOptions, ReadOptions } from '../../core/options';
import { Replaceable, type ReplaceableTable, type Verb } from '../../core/resource';
import { RT_TABLE, RTM, RTNLGRP } from '../constants';
import { CREATE, type EventTable, filterOf, REPLACE, requestOf } from '../verbs';
import { isLabel } from './labels';
import { lookup, type RouteLookup, type RouteQuery, splitArguments } from './lookup';
import {
  areSiblings,
  echoedDelete,
  namesIpv6Path,
  needsCare,
  pathsOf,
  planRemoval,
  removeExactly,
  subject,
} from './removal';
import { checkedRemovals } from './remove-many';
import { writeNew } from './requests';
import { listedRoute, type Route, route, routeFlags, type RouteInput } from './schema';
import { nestedMatcher, withFlags } from './shared';

/** The fields that routes can be filtered by. By default only the main table is read, and only IPv4 and IPv6. */
export type RouteFilter = Partial<Omit<RouteInput, 'table' | 'unknown' | 'ttlPropagate' | 'encap' | 'expires'>> & {
  table?: RouteInput['table'] | 'all';
  encap?: Partial<Route['encap']>;
};

const IP_FAMILIES = Symbol('inet and inet6');

const filter = filterOf<Route>(route, {
  omit: ['encapType', 'expires'],
  defaults: { table: RT_TABLE.MAIN, family: IP_FAMILIES },
  matchers: {
    family(wanted, canonical) {
      if (wanted === IP_FAMILIES) return (object) => object.family !== 'mpls';
      const family = canonical(wanted);
      return (object) => object.family === family;
    },
    table(wanted, canonical) {
      const table = wanted === 'all' ? undefined : canonical(wanted);
      return (object) => table === undefined || object.table === table;
    },
    dst(wanted, canonical) {
      const dst = isLabel(wanted) ? String(wanted) : canonical(wanted);
      return (object) => (dst === undefined ? object.dst.endsWith('/0') : object.dst === dst);
    },
    dev(wanted, canonical) {
      const dev = canonical(wanted);
      return (object) => object.dev === dev || object.nexthops?.some((hop) => hop.dev === dev);
    },
    metric(wanted, canonical) {
      const metric = canonical(wanted);
      return (object) => (object.metric ?? 0) === metric;
    },
    nexthops: nestedMatcher('nexthops'),
    metrics: nestedMatcher('metrics'),
  },
});

const create = (flags: number): Verb<RouteInput> => ({
  type: RTM.NEWROUTE,
  flags,
  request: requestOf(route, writeNew),
  subject,
});

export const routes: ReplaceableTable<Route, RouteFilter, RouteInput> = {
  name: 'route',
  filter: withFlags(filter, flagSet(u32, routeFlags)),
  dump: {
    type: RTM.GETROUTE,
    request: requestOf(route, (out, { family, table, protocol, type, dev }) =>
      route.write(out, {
        family: typeof family === 'symbol' ? undefined : family,
        protocol,
        type,
        dev,
        table: table === 'all' ? undefined : table,
      }),
    ),
    reply: listedRoute,
    emptyOn: ['ENOENT'],
  },
  add: create(CREATE),
  replace: create(REPLACE),
  del: { type: RTM.DELROUTE, request: echoedDelete.request, subject },
  gone: ['ESRCH', 'ENOENT'],
};

export const routeEvents: EventTable<Route> = {
  groups: [RTNLGRP.IPV4_ROUTE, RTNLGRP.IPV6_ROUTE, RTNLGRP.MPLS_ROUTE],
  newType: RTM.NEWROUTE,
  delType: RTM.DELROUTE,
  read: listedRoute,
};

const append: Operation<RouteInput> = { ...create(NLM_F.CREATE | NLM_F.APPEND), name: 'route.append' };
const isGone = (error: unknown): boolean => hasCode(error, ...routes.gone);

/** Routes, as in `ip route`. */
export class Routes extends Replaceable<Route, RouteFilter, RouteInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, routes);
  }

  /** The route that a packet to this address would take. What else is known of the packet may go in either argument. */
  async get(
    dst: string | (RouteQuery & { dst: string | number }),
    options?: RouteQuery & ReadOptions,
  ): Promise<RouteLookup> {
    let parts;
    try {
      parts = splitArguments(dst, options);
    } catch (error) {
      throw during(lookup.name, error);
    }
    return await this.engine.get(lookup, ...parts);
  }

  /** Adds a route behind those with the same destination and metric. In IPv6, one with a gateway joins them as a path. */
  async append(object: RouteInput, options?: CallOptions): Promise<void> {
    await this.engine.request(append, object, options);
  }

  /** Deletes one. Only `dst` is required, and a field that is left out matches anything. A listed route deletes only itself. */
  override async del(object: RouteInput, options?: CallOptions): Promise<void> {
    if (!needsCare(object) && !namesIpv6Path(object)) return await super.del(object, options);
    await this.engine.run(echoedDelete.name, options, planRemoval(object));
  }

  /** Deletes many as `del` does, pipelined, with failures as for `addMany`. Gives their count. */
  override delMany(objects: Many<RouteInput>, options?: CallOptions): Promise<number> {
    const isAtHand = Symbol.iterator in Object(objects);
    const alone = checkedRemovals(isAtHand ? this.named('delMany', routes.dump) : undefined);
    return this.engine.run('route.delMany', options, (call) =>
      bulk(call, this.named('del', routes.del), objects, { last: true, alone }),
    );
  }

  /** Lists all that match, then deletes them. Gives their count, which includes any that went along with another. */
  override async flush(wanted: FlushFilter<Route, RouteFilter>, options?: CallOptions): Promise<number> {
    const criteria = this.criteria('flush', flushCriteria, wanted);
    return await this.engine.run('route.flush', options, async (call) => {
      const matches = await compileFilter(call, routes.filter, criteria);
      // Siblings are listed together. Those behind one that stays could be mistaken for it.
      const shadowed = new Set<Route>();
      let staying: Route | undefined;
      const keep = (one: Route): boolean => {
        if (!matches(one)) return !(staying = one);
        if (staying && areSiblings(staying, one)) shadowed.add(one);
        return true;
      };
      // An IPv6 route that uses a next-hop object is taken for a sibling on any device.
      const fields = { ...criteria.fields, dev: undefined };
      const doomed = await list(call, { ...routes.dump, name: call.name }, fields, { keep });
      for (const path of doomed.filter((one) => shadowed.has(one)).flatMap(pathsOf)) {
        await removeExactly(call, prepare(echoedDelete, path), true).catch((e) => isGone(e) || Promise.reject(e));
      }
      const plain = doomed.filter((one) => !shadowed.has(one));
      await bulk(call, this.named('del', routes.del), plain, { last: true, tolerate: isGone });
      return doomed.length;
    });
  }
}
