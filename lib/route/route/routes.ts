import { checked, checkKeys, flagSet, u32 } from '../../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  compileFilter,
  CREATE,
  type Engine,
  flushCriteria,
  type FlushFilter,
  list,
  listCriteria,
  type Many,
  READING,
  type ReadOptions,
  Replaceable,
  type ReplaceableTable,
} from '../../core';
import { RT_TABLE, RTM, RTNLGRP } from '../constants';
import { nexthops } from '../nexthop/nexthops';
import { type EventTable, filterOf } from '../verbs';
import { addListed, isListing } from './add-listed';
import { type DefaultPath, defaultPaths, isDefault, lacksPaths } from './defaults';
import { flushRoutes } from './flush';
import { isLabel } from './labels';
import { lookup, type RouteLookup, type RouteQuery, splitArguments } from './lookup';
import { checkedReplacements, planAppend, planReplacement, replace } from './overwrite';
import { planRemoval } from './removal';
import { checkedRemovals } from './remove-many';
import { append, asGiven, create, dump, remove } from './requests';
import { listedRoute, type Route, route, routeFlags, type RouteInput } from './schema';
import { nestedMatcher, withFlags } from './shared';
import { flushUnchecked, planUncheckedRemoval, uncheckedRemovals } from './unchecked';

/** The fields that routes can be filtered by. By default only the main table is read, and only IPv4 and IPv6. */
export type RouteFilter = Partial<Omit<RouteInput, 'table' | 'unknown' | 'ttlPropagate' | 'encap' | 'expires'>> & {
  /** Only the routes of this table, or with `'all'` of every table. By default the main table. */
  table?: RouteInput['table'] | 'all';
  /** Only the routes whose encapsulation has these fields. */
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

export const routes: ReplaceableTable<Route, RouteFilter, RouteInput> = {
  name: 'route',
  filter: withFlags(filter, flagSet(u32, routeFlags)),
  dump,
  add: create(CREATE),
  replace,
  del: remove,
  gone: ['ESRCH'],
};

export const routeEvents: EventTable<Route> = {
  groups: [RTNLGRP.IPV4_ROUTE, RTNLGRP.IPV6_ROUTE, RTNLGRP.MPLS_ROUTE],
  newType: RTM.NEWROUTE,
  delType: RTM.DELROUTE,
  read: listedRoute,
};

/**
 * Routes, as in `ip route`.
 * @missing ESRCH
 */
export class Routes extends Replaceable<Route, RouteFilter, RouteInput> {
  /** @internal */
  constructor(engine: Engine) {
    const looks = engine.client.transport.readsRoutesBack;
    super(engine, looks ? routes : { ...routes, add: asGiven(routes.add), replace: asGiven(replace) });
  }

  /**
   * Gives the route that a packet to this address would take. What else is known of the packet may go in either
   * argument.
   * @throws `ENETUNREACH` if there is none, or the code of a route that rejects it.
   */
  async get(
    dst:
      | string
      | (RouteQuery & {
          /** The packet's destination. */
          dst: string | number;
        }),
    options?: RouteQuery & ReadOptions,
  ): Promise<RouteLookup> {
    const parts = checked(lookup.name, () => splitArguments(dst, options));
    return await this.engine.get(lookup, ...parts);
  }

  /**
   * The usable default paths of the main table, or of `table`: IPv4 before IPv6, and in each family the best first.
   * It follows multipath routes and next-hop objects, and leaves out paths whose link is down or has no carrier.
   */
  async defaults(filter: Pick<RouteFilter, 'family' | 'table'> = {}, options?: ReadOptions): Promise<DefaultPath[]> {
    checked('route.defaults', () => checkKeys(filter, ['family', 'table'], 'filter key'));
    const criteria = this.criteria('defaults', listCriteria, { ...filter, where: isDefault });
    const read = async (call: Call): Promise<DefaultPath[]> => {
      const found = await this.matching(call, criteria, true);
      const objects = found.some(lacksPaths) ? await list(call, { ...nexthops.dump, name: call.name }, {}) : [];
      return defaultPaths(found, objects);
    };
    return await this.engine.run('route.defaults', options, read, READING);
  }

  /**
   * Creates many without waiting for each, and gives their count. An array of listed routes may be in any order and
   * hold siblings, and those of the kernel's own routes in it that are there already count as created.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(objects: Many<RouteInput>, options?: CallOptions): Promise<number> {
    if (!this.#looks || !isListing(objects)) return super.addMany(objects, options);
    return this.engine.run('route.addMany', options, (call) => addListed(call, objects));
  }

  /**
   * Adds a route behind those with the same destination and metric. In IPv6, one with a gateway joins them as a path.
   * @throws `EEXIST` if a route with this destination and metric has the same path.
   */
  async append(object: RouteInput, options?: CallOptions): Promise<void> {
    const steps = this.#looks ? planAppend(object) : undefined;
    if (steps) await this.engine.run('route.append', options, steps);
    else await this.engine.request(this.named('append', this.#looks ? append : asGiven(append)), object, options);
  }

  /**
   * Creates one, or overwrites the first with its destination and metric. A listed route overwrites only itself.
   * @throws `ENETUNREACH` if a gateway cannot be reached. `EBUSY` if the kernel would overwrite another route than the
   * listed one.
   */
  override async replace(object: RouteInput, options?: CallOptions): Promise<void> {
    const steps = this.#looks ? planReplacement(object) : undefined;
    await (steps ? this.engine.run(replace.name, options, steps) : super.replace(object, options));
  }

  /**
   * Creates or overwrites many as `replace` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were written.
   */
  override replaceMany(objects: Many<RouteInput>, options?: CallOptions): Promise<number> {
    if (!this.#looks) return super.replaceMany(objects, options);
    const alone = checkedReplacements(objects);
    return this.engine.run('route.replaceMany', options, (call) => bulk(call, replace, objects, { last: true, alone }));
  }

  /**
   * Deletes one. Only `dst` is required, and a field that is left out matches anything. A listed route deletes only
   * itself.
   * @throws `ESRCH` if none matches. `EBUSY` if the kernel cannot tell it from a route ahead of it that could not be
   * put back.
   */
  override async del(object: RouteInput, options?: CallOptions): Promise<void> {
    const steps = this.#looks ? planRemoval(object) : planUncheckedRemoval(object);
    await (steps ? this.engine.run(remove.name, options, steps) : super.del(object, options));
  }

  /**
   * Deletes many as `del` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  override delMany(objects: Many<RouteInput>, options?: CallOptions): Promise<number> {
    const alone = this.#looks ? checkedRemovals(objects) : uncheckedRemovals(objects);
    return this.engine.run('route.delMany', options, (call) => bulk(call, remove, objects, { last: true, alone }));
  }

  /**
   * Lists all that match, then deletes them. Gives their count, which includes any that went along with another.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  override async flush(filter: FlushFilter<Route, RouteFilter>, options?: CallOptions): Promise<number> {
    const criteria = this.criteria('flush', flushCriteria, filter);
    const flush = this.#looks ? flushRoutes : flushUnchecked;
    return await this.engine.run('route.flush', options, async (call) => {
      const matches = await compileFilter(call, routes.filter, criteria);
      // An IPv6 route that uses a next-hop object is taken for a sibling on any device.
      return flush(call, { ...criteria.fields, dev: undefined }, matches);
    });
  }

  get #looks(): boolean {
    return this.engine.client.transport.readsRoutesBack;
  }
}
