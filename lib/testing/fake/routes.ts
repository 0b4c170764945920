// Routes: how they are checked, matched and looked up.
import { Attributes, type Message, NLM_F } from '../../codec/internal';
import type { Route } from '../../route';
import { haveSameMetrics, namesOfMetrics, route, RT_TABLE, RTA, RTM, RTM_F, rtmsg } from '../../route/internal';
import { isUp, LOOPBACK, type Network, pathsOf, type Service } from './network';
import { bitsOf, isLinkLocal, networkOf, partsOf, prefixesOf } from './prefixes';
import { FakeRefusal, unsupported, withBits, wordAt } from './tables';

type FakePath = Pick<Route, 'dev' | 'gateway'> & { flags: readonly (string | number)[] };

/** The types that lead nowhere, and what a look-up says of each. */
const REJECTIONS = {
  blackhole: 'EINVAL',
  unreachable: 'EHOSTUNREACH',
  prohibit: 'EACCES',
  throw: 'ENETUNREACH',
} as const;
const FLAGS_AT = rtmsg.offsetOf('flags');
const IPV6_METRIC = 1024;

const rejects = (type: Route['type']): type is keyof typeof REJECTIONS => type in REJECTIONS;

function read({ payload }: Message): Route {
  const attributes = new Attributes(payload, rtmsg.size);
  const { family } = rtmsg.decode(payload);
  if (family !== 'inet' && family !== 'inet6') throw unsupported(`routes of family ${family}`);
  if (attributes.get(RTA.NH_ID) || attributes.get(RTA.ENCAP)) throw unsupported('next-hop objects and encapsulation');
  const given = route.decode(payload);
  const dst = networkOf(...partsOf(given.dst));
  if (family === 'inet' && dst !== given.dst) throw new FakeRefusal('EINVAL', 'Invalid prefix for given prefix length');
  return { ...given, dst, table: given.table || RT_TABLE.MAIN };
}

/** The most specific route to the address in the first of these tables that has one. */
function bestRoute(
  network: Network,
  address: string,
  tables: number[],
  usable: (one: Route) => boolean,
): Route | undefined {
  for (const table of tables) {
    for (const dst of prefixesOf(address)) {
      const found = network.routesTo({ table, dst }).find(usable);
      if (found) return found;
    }
  }
  return undefined;
}

function deviceBehind(network: Network, { gateway = '', dev }: FakePath, table: number): number | undefined {
  const isIpv6 = bitsOf(gateway) === 128;
  if (isIpv6 && isLinkLocal(gateway)) {
    if (dev) return dev;
    throw new FakeRefusal('EINVAL', 'Egress device not specified');
  }
  if (isIpv6 && network.isLocal(gateway)) throw new FakeRefusal('EINVAL', 'Gateway can not be a local address');
  const isDirect = (one: Route): boolean =>
    (isIpv6 ? one.type === 'unicast' && !one.gateway && !one.nexthops : one.scope !== 'global') &&
    (!dev || one.dev === dev);
  const direct = bestRoute(network, gateway, [table, RT_TABLE.MAIN, RT_TABLE.LOCAL], isDirect);
  if (direct) return direct.dev;
  throw isIpv6 ? new FakeRefusal('EHOSTUNREACH') : new FakeRefusal('ENETUNREACH', 'Nexthop has invalid gateway');
}

/** The path with its device, which it checks. */
function resolved<P extends FakePath>(network: Network, path: P, { table, family }: Route): P {
  if (family === 'inet6' && path.dev) network.device(path.dev);
  const onlink = path.flags.includes('onlink');
  const dev = path.gateway === undefined || onlink ? path.dev : deviceBehind(network, path, table);
  if (!isUp(network.device(dev)))
    throw new FakeRefusal('ENETDOWN', family === 'inet' ? 'Device for nexthop is not up' : 'Nexthop device is not up');
  return { ...path, dev };
}

function completed(network: Network, given: Route): Route {
  const isIpv6 = given.family === 'inet6';
  let one: Route = { ...given, metric: given.metric || (isIpv6 ? IPV6_METRIC : undefined) };
  if (isIpv6) one = { ...one, scope: 'global', pref: one.pref ?? 'medium' };
  if (one.nexthops?.length === 1) {
    const [{ gateway, dev, flags }] = one.nexthops;
    one = { ...one, gateway, dev, flags, nexthops: undefined };
  }
  if (!rejects(one.type)) {
    if (!isIpv6 && one.gateway !== undefined && one.scope !== 'global') {
      throw new FakeRefusal(one.scope === 'host' ? 'EINVAL' : 'ENETUNREACH', 'Nexthop has invalid gateway');
    }
    const nexthops = one.nexthops?.map((path) => resolved(network, path, given));
    one = nexthops ? { ...one, nexthops } : resolved(network, one, given);
  } else if (isIpv6) {
    one = { ...one, dev: LOOPBACK, gateway: undefined };
  } else if (one.dev || one.gateway || one.nexthops) {
    throw new FakeRefusal('EINVAL', 'Gateway, device and multipath can not be specified for this route type');
  }
  if (one.prefsrc !== undefined && !network.isLocal(one.prefsrc)) {
    throw new FakeRefusal('EINVAL', isIpv6 ? 'Invalid source address' : 'Invalid prefsrc address');
  }
  return one;
}

function add(network: Network, request: Message): void {
  const one = completed(network, read(request));
  const rivals = network
    .routesTo(one)
    .filter(({ metric, tos, src }) => metric === one.metric && tos === one.tos && src === one.src);
  if (rivals.length > 0 && request.flags & NLM_F.EXCL) throw new FakeRefusal('EEXIST');
  const old = request.flags & NLM_F.REPLACE ? rivals[0] : undefined;
  const twin = rivals.find((rival) => network.encodeRoute(rival).equals(network.encodeRoute(one)));
  if (twin && twin !== old) throw new FakeRefusal('EEXIST');
  if (!old && one.family === 'inet' && !(request.flags & NLM_F.CREATE)) throw new FakeRefusal('ENOENT');
  if (!old && one.family === 'inet6' && pathsOf(one)[0].gateway && rivals.some((rival) => pathsOf(rival)[0].gateway)) {
    throw unsupported('appending a path to an IPv6 route');
  }
  // IPv4 keeps quiet about a replacement that changes nothing.
  const goesFirst = one.family === 'inet' && !(request.flags & NLM_F.APPEND);
  if (!twin || one.family === 'inet6') network.putRoute(one, old, goesFirst);
}

/** What is left out matches anything, and the gateway `::` matches a path with none. */
function leadsAs(path: Pick<Route, 'dev' | 'gateway'>, wanted: Pick<Route, 'dev' | 'gateway'>): boolean {
  return (!wanted.dev || wanted.dev === path.dev) && (!wanted.gateway || wanted.gateway === (path.gateway ?? '::'));
}

function matches(one: Route, wanted: Route): boolean {
  if (wanted.metric && wanted.metric !== one.metric) return false;
  if (wanted.protocol !== 'unspec' && wanted.protocol !== one.protocol) return false;
  if (one.family === 'inet6') {
    return one.src === wanted.src && pathsOf(wanted).some((path) => pathsOf(one).some((own) => leadsAs(own, path)));
  }
  if (one.tos !== wanted.tos || (wanted.prefsrc ?? one.prefsrc) !== one.prefsrc) return false;
  if (wanted.type !== 'unspec' && wanted.type !== one.type) return false;
  if (wanted.scope !== 'nowhere' && wanted.scope !== one.scope) return false;
  if (!haveSameMetrics(wanted, one, namesOfMetrics(wanted))) return false;
  const [paths, { nexthops }] = [pathsOf(one), wanted];
  if (nexthops === undefined) return leadsAs(paths[0], wanted) && (!wanted.realms || wanted.realms === one.realms);
  const fits = (path: Pick<Route, 'dev' | 'gateway' | 'realms'>, index: number): boolean =>
    leadsAs(path, nexthops[index]) && (nexthops[index].realms ?? path.realms ?? 0) === (path.realms ?? 0);
  return paths.length <= nexthops.length && paths.every(fits);
}

function del(network: Network, request: Message): Buffer[] {
  const wanted = read(request);
  const found = network.routesTo(wanted).find((one) => matches(one, wanted));
  if (found === undefined) throw new FakeRefusal('ESRCH');
  // In IPv6 each path is a route of its own, which a delete with a gateway takes alone.
  const isNamed = (path: FakePath): boolean => pathsOf(wanted).some((other) => !other.gateway || leadsAs(path, other));
  const kept = found.family === 'inet6' ? (found.nexthops ?? []).filter((path) => !isNamed(path)) : [];
  const [path] = found.nexthops?.filter(isNamed) ?? [];
  const gone = kept.length === 0 ? found : { ...found, nexthops: undefined, gateway: path.gateway, dev: path.dev };
  if (kept.length > 0) {
    const [{ gateway, dev }] = kept;
    Object.assign(found, kept.length === 1 ? { nexthops: undefined, gateway, dev } : { nexthops: kept });
  }
  network.dropRoute(gone);
  return request.flags & NLM_F.ECHO ? [network.encodeRoute(gone)] : [];
}

/** The address that a packet on this path would come from. */
function sourceFor(
  network: Network,
  { dev, gateway }: Pick<Route, 'dev' | 'gateway'>,
  address: string,
): string | undefined {
  const usable = [network.device(dev), ...network.links.values()]
    .flatMap(({ addresses }) => addresses)
    .filter((one) => bitsOf(one.address) === bitsOf(address) && (one.scope === 'global' || one.dev === dev));
  const target = gateway ?? address;
  const near = usable.find((one) => networkOf(one.address, one.prefixLength) === networkOf(target, one.prefixLength));
  return (near ?? usable.at(0))?.address;
}

function get(network: Network, request: Message): Buffer[] {
  const { dst, dev, family } = read(request);
  const [address] = partsOf(dst);
  const tables = [RT_TABLE.LOCAL, RT_TABLE.MAIN, RT_TABLE.DEFAULT];
  const found = bestRoute(network, address, tables, (one) => pathsOf(one).some((path) => leadsAs(path, { dev })));
  if (found === undefined) throw new FakeRefusal('ENETUNREACH');
  if (rejects(found.type)) throw new FakeRefusal(REJECTIONS[found.type]);
  if (wordAt(request.payload, FLAGS_AT) & RTM_F.FIB_MATCH) return [network.encodeRoute(found)];
  const isLocal = found.type === 'local';
  const path = pathsOf(found).find((each) => leadsAs(each, { dev })) as FakePath;
  const prefsrc = isLocal ? address : (found.prefsrc ?? sourceFor(network, path, address));
  const result = {
    ...found,
    dst,
    prefsrc,
    gateway: path.gateway,
    dev: isLocal ? LOOPBACK : path.dev,
    nexthops: undefined,
  };
  if (family === 'inet6') return [network.encodeRoute(result)];
  const cloned = network.encodeRoute({ ...result, protocol: 'unspec', scope: 'global', metric: undefined, flags: [] });
  return [withBits(cloned, FLAGS_AT, RTM_F.CLONED)];
}

function dump(network: Network, { payload }: Message): Buffer[] {
  const { family, table, protocol, type, dev } = route.decode(payload);
  if (dev) network.device(dev);
  const isWanted = (one: Route): boolean =>
    (!family || one.family === family) &&
    (!table || one.table === table) &&
    (protocol === 'unspec' || one.protocol === protocol) &&
    (type === 'unspec' || one.type === type) &&
    pathsOf(one).some((path) => leadsAs(path, { dev }));
  const all = network.routes().filter(isWanted);
  return ['inet', 'inet6'].flatMap((each) =>
    all.filter((one) => one.family === each).map((one) => network.encodeRoute(one)),
  );
}

export const routeServices: Record<number, Service> = {
  [RTM.NEWROUTE]: { handle: add },
  [RTM.DELROUTE]: { handle: del },
  [RTM.GETROUTE]: { handle: get, dump, replyType: RTM.NEWROUTE },
};
