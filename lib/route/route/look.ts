// Looks at the routes of one prefix. The kernel cannot list by prefix, so a small table is read, and a large one is
// first asked such questions as it can answer at once.
import { NLM_F } from '../../codec/internal';
import {
  type Call,
  type ClientContext,
  Dump,
  hasCode,
  type Many,
  NetlinkError,
  prepareDump,
  readyToDump,
  request,
  type Verb,
} from '../../core';
import { RTM } from '../constants';
import { nhmsg } from '../nexthop/schema';
import { lookup, type RouteQuery } from './lookup';
import { create, dump } from './requests';
import type { Route, RouteInput } from './schema';
import { haveSamePrefix, prefixKey } from './wanted';

/** A table with more routes than this is large. */
const SMALL_TABLE = 512;
/** About as many routes can be listed in the time that one is looked at and written by itself. */
const ROUTES_PER_LOOK = 256;

const ENOUGH = new Error('the rest of the dump is not needed');

/** Reads a dump for as long as `wantsMore`. Gives whether it came to its end. */
async function readWhile<In, Out>(
  call: Call,
  verb: Verb<In, Out>,
  input: In,
  wantsMore: (value: Out) => boolean,
): Promise<boolean> {
  const prepared = prepareDump({ ...verb, name: call.name }, input);
  await readyToDump(call, prepared, false);
  const take = (value: Out): void => {
    if (!wantsMore(value)) throw ENOUGH;
  };
  try {
    await new Dump(call, prepared, take).start();
    return true;
  } catch (error) {
    if (error === ENOUGH) return false;
    throw error;
  }
}

const tableKey = ({ family, table }: Route): string => `${family} ${table}`;

/** The tables that each client last found to be large. */
const largeTables = new WeakMap<ClientContext, Set<string>>();

function largeTablesOf({ client }: Call): Set<string> {
  const tables = largeTables.get(client) ?? new Set();
  largeTables.set(client, tables);
  return tables;
}

async function readPrefix(
  call: Call,
  key: Route,
  limit: number,
  protocol?: Route['protocol'],
): Promise<Route[] | undefined> {
  const routes: Route[] = [];
  let count = 0;
  const ended = await readWhile(call, dump, { family: key.family, table: key.table, protocol }, (route) => {
    count++;
    // The routes of a prefix are listed together.
    if (!haveSamePrefix(route, key)) return count <= (routes.length > 0 ? SMALL_TABLE : limit);
    routes.push(route);
    return true;
  });
  if (count > SMALL_TABLE) largeTablesOf(call).add(tableKey(key));
  else if (protocol === undefined) largeTablesOf(call).delete(tableKey(key));
  return ended || routes.length > 0 ? routes : undefined;
}

/** The routes with the prefix of `key`, in the kernel's order, unless that takes reading a large table. */
export async function glanceAtPrefix(call: Call, key: Route): Promise<Route[] | undefined> {
  return largeTablesOf(call).has(tableKey(key)) ? undefined : readPrefix(call, key, SMALL_TABLE);
}

/** The routes with the prefix of `key`, in the kernel's order, however long it takes. */
export async function listPrefix(call: Call, key: Route, protocol?: Route['protocol']): Promise<Route[]> {
  return (await readPrefix(call, key, Infinity, protocol)) ?? [];
}

/** The listed route that a packet would take, if there is one that leads somewhere. */
export async function routeFor(call: Call, question: RouteQuery & { dst: string }): Promise<Route | undefined> {
  try {
    const [found] = await request(call, { ...lookup, name: call.name }, { ...question, fibmatch: true });
    return found;
  } catch (error) {
    if (error instanceof NetlinkError && call.cancelled === undefined) return undefined;
    throw error;
  }
}

/** The route with the prefix of `key` that packets take, if the rules lead there and no longer prefix is in the way. */
export async function routeInUse(call: Call, key: Route): Promise<Route | undefined> {
  const [[dst], src] = [key.dst.split('/'), key.src?.split('/')[0]];
  const found = await routeFor(call, { family: key.family, dst, src, tos: key.tos });
  return found && haveSamePrefix(found, key) ? found : undefined;
}

/** The error for an IPv4 route that the kernel has no leave to create. */
async function refusalWith(call: Call, flags: number, route: RouteInput): Promise<Error | undefined> {
  try {
    await request(call, { ...create(flags), name: call.name, readOnly: flags === 0 }, route);
    return undefined;
  } catch (error) {
    call.check();
    return error as Error;
  }
}

/**
 * Why adding this IPv4 route would not give a route that the kernel has, or `undefined` if it would. Without leave to
 * create, the kernel checks and builds the route, compares it in every field, and says `EEXIST` or `ENOENT`.
 */
export async function whyNotIdentical(call: Call, route: RouteInput): Promise<string | undefined> {
  const error = await refusalWith(call, 0, route);
  if (!(error instanceof NetlinkError)) return String(error?.message);
  if (error.code === 'EEXIST') return undefined;
  return error.kernelMessage ?? (error.code === 'ENOENT' ? 'it has more than its listing says' : error.code);
}

/** Whether the kernel would take this IPv4 route, and has none just like it. */
export async function isNew(call: Call, route: RouteInput): Promise<boolean> {
  return hasCode(await refusalWith(call, 0, route), 'ENOENT');
}

/**
 * Whether the kernel has just this IPv4 route, ahead of all its siblings. To replace a route by itself changes nothing
 * and is not announced, and the kernel refuses it unless the route is the first.
 */
export async function isFirstSibling(call: Call, route: RouteInput): Promise<boolean> {
  if ((await whyNotIdentical(call, route)) !== undefined) return false;
  return (await refusalWith(call, NLM_F.REPLACE, route)) === undefined;
}

const ipv6Nexthops: Verb<undefined, true> = {
  type: RTM.GETNEXTHOP,
  request: { write: (out) => nhmsg.write(out, { family: 'inet6' }) },
  reply: { read: () => true },
};

/** Whether there is a next-hop object that an IPv6 route could use. */
export async function hasIpv6Nexthops(call: Call): Promise<boolean> {
  try {
    return !(await readWhile(call, ipv6Nexthops, undefined, () => false));
  } catch (error) {
    if (hasCode(error, 'EOPNOTSUPP')) return false;
    throw error;
  }
}

/** The tables that a bulk call has listed, so that it need not look at each item's prefix. */
export class RouteListings {
  private readonly prefixes = new Map<string, Route[]>();
  private readonly listed = new Set<string>();
  /** For a table that was too large to list: how many items had needed it by then, and have since. */
  private readonly demand = new Map<string, { then: number; now: number }>();
  /** A listing would go stale while an async iterable takes its time. */
  private readonly usable: boolean;
  private readonly expected: number;

  constructor(items: Many<unknown>) {
    this.usable = Symbol.iterator in Object(items);
    this.expected = Array.isArray(items) ? items.length : 0;
  }

  get isEmpty(): boolean {
    return this.listed.size === 0;
  }

  /** The routes with the prefix of `key`, if its table is listed. The caller may keep the array up to date. */
  routesAt(key: Route): Route[] | undefined {
    return this.prefixes.get(prefixKey(key)) ?? (this.listed.has(tableKey(key)) ? [] : undefined);
  }

  /** Lists the table of `key`, unless it is too large for that to pay with the items that are known so far. */
  async consider(call: Call, key: Route): Promise<void> {
    const table = tableKey(key);
    if (!this.usable || this.listed.has(table)) return;
    const demand = this.demand.get(table) ?? { then: 0, now: 0 };
    this.demand.set(table, demand);
    demand.now++;
    if (demand.now < 4 * demand.then) return;
    demand.then = Math.max(demand.now, this.expected);
    await this.list(call, key, SMALL_TABLE + demand.then * ROUTES_PER_LOOK);
  }

  /** Lists the table of `key`, if it has at most `limit` routes. */
  async list(call: Call, key: Route, limit = Infinity): Promise<void> {
    if (!this.usable || this.listed.has(tableKey(key))) return;
    const routes: Route[] = [];
    const { family, table } = key;
    if (!(await readWhile(call, dump, { family, table }, (route) => routes.push(route) <= limit))) return;
    this.listed.add(tableKey(key));
    for (const route of routes) {
      const prefix = prefixKey(route);
      if (!this.prefixes.get(prefix)?.push(route)) this.prefixes.set(prefix, [route]);
    }
  }
}
