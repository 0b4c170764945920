// Addresses, and the routes that the kernel makes for them.
import { type Message, NLM_F } from '../../codec/internal';
import type { Address, Route } from '../../route';
import { addr, IPV4_DEVCONF, RT_TABLE, RTM } from '../../route/internal';
import { type FakeLink, isUp, LOOPBACK, type Network, type Service } from './network';
import { edgeOf, isLinkLocal, networkOf } from './prefixes';
import { FakeRefusal, unsupported } from './tables';

type Flag = Address['flags'][number];
const SETTINGS: readonly Flag[] = ['nodad', 'home', 'mngtmpaddr', 'noprefixroute', 'autojoin'];

const subnetOf = ({ address, peer, prefixLength }: Address): string => networkOf(peer ?? address, prefixLength);
const isSecondary = ({ flags }: Address): boolean => flags.includes('secondary');
const siblingsOf = ({ addresses }: FakeLink, one: Address): Address[] =>
  addresses.filter((other) => other.family === 'inet' && subnetOf(other) === subnetOf(one));

function* ipv4Routes(link: FakeLink, one: Address): Generator<Partial<Route>> {
  const { address, peer = address, prefixLength, broadcast, metric } = one;
  const prefsrc = siblingsOf(link, one)[0].address;
  const local = { table: RT_TABLE.LOCAL, type: 'local', scope: 'host', prefsrc } as const;
  const toAll = { table: RT_TABLE.LOCAL, type: 'broadcast', scope: 'link', prefsrc } as const;
  yield { ...local, dst: `${address}/32` };
  if (isUp(link) && broadcast !== undefined) yield { ...toAll, dst: `${broadcast}/32` };
  if (isSecondary(one) || subnetOf(one) === `${address}/32` || subnetOf(one).startsWith('0.')) return;
  if (!one.flags.includes('noprefixroute')) {
    if (link.state.index === LOOPBACK) yield { ...local, dst: subnetOf(one), metric };
    else if (isUp(link)) yield { scope: 'link', prefsrc, dst: subnetOf(one), metric };
  }
  if (isUp(link) && prefixLength < 31) yield { ...toAll, dst: `${edgeOf(peer, prefixLength, true)}/32` };
}

function* ipv6Routes(
  link: FakeLink,
  { address, peer, prefixLength, flags, metric = 256 }: Address,
): Generator<Partial<Route>> {
  if (!isUp(link)) return;
  yield { table: RT_TABLE.LOCAL, type: 'local', dst: `${address}/128`, metric: 0, pref: 'medium' };
  if (flags.includes('noprefixroute') || address === '::1') return;
  yield { dst: networkOf(address, prefixLength), metric, pref: 'medium' };
  if (peer !== undefined) yield { dst: `${peer}/128`, metric, pref: 'medium' };
}

const identityOf = ({ table, dst, type, dev, metric, prefsrc, protocol }: Route): string =>
  [table, dst, type, dev, metric, prefsrc, protocol].join();

function impliedRoutes(link: FakeLink): Map<string, Route> {
  const common = { table: RT_TABLE.MAIN, type: 'unicast', scope: 'global', protocol: 'kernel', tos: 0, flags: [] };
  const routes = link.addresses.flatMap((one) =>
    [...(one.family === 'inet' ? ipv4Routes : ipv6Routes)(link, one)].map(
      (fields) => ({ ...common, family: one.family, dev: one.dev, ...fields }) as Route,
    ),
  );
  return new Map(routes.map((one) => [identityOf(one), one]));
}

/** Makes a change to a link or its addresses, and then that to the routes which follow from them. */
export function withImpliedRoutes(network: Network, link: FakeLink, change: () => void): void {
  const before = impliedRoutes(link);
  change();
  const after = impliedRoutes(link);
  for (const [identity, one] of before) {
    const present = network.routesTo(one).find((other) => identityOf(other) === identity);
    if (present && !after.has(identity)) network.dropRoute(present);
  }
  for (const [identity, one] of after) if (!before.has(identity)) network.putRoute(one);
}

function scopeOf({ family, address, scope }: Address): Address['scope'] {
  if (family === 'inet') return scope;
  return address === '::1' ? 'host' : isLinkLocal(address) ? 'link' : 'global';
}

function withLifetimes(one: Address, { validLft = 'forever', preferredLft = 'forever' }: Partial<Address>): Address {
  const flags: Flag[] = one.flags.filter((flag) => flag !== 'permanent' && flag !== 'deprecated');
  if (preferredLft === 0) flags.push('deprecated');
  if (validLft === 'forever') flags.push('permanent');
  return { ...one, flags, validLft, preferredLft };
}

/** Adds an address that the link does not have. It does not see to the routes. */
export function attach(network: Network, link: FakeLink, given: Address): void {
  const flags = (given.flags ?? []).filter((flag) => SETTINGS.includes(flag));
  const [primary] = siblingsOf(link, given);
  if (primary && primary.scope !== given.scope) throw new FakeRefusal('EINVAL', 'ipv4: Invalid scope value');
  if (primary) flags.push('secondary');
  const label = given.family === 'inet' ? (given.label ?? link.state.name) : undefined;
  const one = withLifetimes(
    { ...given, flags, label, scope: scopeOf(given), metric: given.metric || undefined },
    given,
  );
  link.addresses.push(one);
  network.announceAddress(one, RTM.NEWADDR);
}

/** Removes addresses, and the routes that named them as their source. `heir` becomes a primary address. */
export function detach(network: Network, link: FakeLink, doomed: readonly Address[], heir?: Address): void {
  withImpliedRoutes(network, link, () => {
    link.addresses = link.addresses.filter((one) => !doomed.includes(one));
    for (const one of doomed) network.announceAddress(one, RTM.DELADDR);
    if (heir === undefined) return;
    heir.flags = heir.flags.filter((flag) => flag !== 'secondary');
    network.announceAddress(heir, RTM.NEWADDR);
  });
  const gone = new Set(doomed.map(({ address }) => address).filter((address) => !network.isLocal(address)));
  for (const one of network.routes().filter(({ prefsrc }) => prefsrc !== undefined && gone.has(prefsrc))) {
    if (one.family === 'inet6') delete one.prefsrc;
    else network.dropRoute(one, false);
  }
  const hasIpv4 = (addresses: readonly Address[]): boolean => addresses.some(({ family }) => family === 'inet');
  if (hasIpv4(doomed) && !hasIpv4(link.addresses))
    network.flushDevice(link.state.index, ({ family }) => family === 'inet');
}

function read({ payload }: Message): Address {
  const given = addr.decode(payload);
  if (given.family !== 'inet' && given.family !== 'inet6') throw unsupported(`addresses of family ${given.family}`);
  return { ...given, address: given.address ?? given.peer };
}

function add(network: Network, request: Message): void {
  const given = read(request);
  if (given.peer === given.address) delete given.peer;
  const { family, address, validLft = 'forever', preferredLft = 'forever' } = given;
  const seconds = (lifetime: number | 'forever'): number => (lifetime === 'forever' ? Infinity : lifetime);
  const link = network.device(given.dev);
  if (validLft === 0 || seconds(preferredLft) > seconds(validLft))
    throw new FakeRefusal('EINVAL', 'address lifetime invalid');
  const same = (family === 'inet' ? siblingsOf(link, given) : link.addresses).find((one) => one.address === address);
  if (same && (request.flags & NLM_F.EXCL || !(request.flags & NLM_F.REPLACE))) {
    throw new FakeRefusal(
      'EEXIST',
      family === 'inet' ? 'ipv4: Address already assigned' : 'ipv6: address already assigned',
    );
  }
  withImpliedRoutes(network, link, () => {
    if (same === undefined) return attach(network, link, given);
    const flags = family === 'inet' ? same.flags : (given.flags ?? []).filter((flag) => SETTINGS.includes(flag));
    Object.assign(same, withLifetimes({ ...same, flags, metric: given.metric || undefined }, given));
    same.protocol = given.protocol === 'unspec' ? undefined : given.protocol;
    network.announceAddress(same, RTM.NEWADDR);
  });
}

function del(network: Network, request: Message): void {
  const given = read(request);
  const link = network.links.get(given.dev);
  if (link === undefined) throw new FakeRefusal(given.family === 'inet' ? 'ENODEV' : 'ENXIO');
  const found = link.addresses.find((one) => {
    if (one.address !== given.address) return false;
    if (one.family === 'inet6') return one.prefixLength === given.prefixLength;
    return (given.label ?? one.label) === one.label && (given.peer === undefined || subnetOf(one) === subnetOf(given));
  });
  if (found === undefined) throw new FakeRefusal('EADDRNOTAVAIL');
  const subnet = found.family === 'inet' && !isSecondary(found) ? siblingsOf(link, found) : [found];
  // With promote_secondaries off, as it is by default, a primary address takes its secondaries along.
  if (link.inet?.get(IPV4_DEVCONF.PROMOTE_SECONDARIES)) detach(network, link, [found], subnet.at(1));
  else detach(network, link, subnet.reverse());
}

function dump(network: Network, { payload }: Message): Buffer[] {
  const { family, dev } = addr.decode(payload);
  const all = (dev ? [network.device(dev)] : [...network.links.values()]).flatMap(({ addresses }) => addresses);
  return ['inet', 'inet6']
    .filter((each) => !family || each === family)
    .flatMap((each) => all.filter((one) => one.family === each).map((one) => network.encodeAddress(one)));
}

export const addressServices: Record<number, Service> = {
  [RTM.NEWADDR]: { handle: add },
  [RTM.DELADDR]: { handle: del },
  [RTM.GETADDR]: { dump, replyType: RTM.NEWADDR },
};
