// The sets of the config's zones.
import type { Placed } from '../apply/address-removal';
import type { Planning } from '../apply/planning';
import type { AnyNetworkConfig } from '../config/types';
import { isIpv6, isLinkLocal, subnetOf } from '../subnets';

/** The elements of each zone's sets, by the set's name, sorted. */
export type ZoneSets = Map<string, string[]>;

export const SETS = {
  ipv4: 'type ipv4_addr',
  ipv6: 'type ipv6_addr',
  net4: 'type ipv4_addr; flags interval',
  net6: 'type ipv6_addr; flags interval',
  ifaces: 'type ifname',
};

export function zonesOf({ interfaces = [] }: AnyNetworkConfig): string[] {
  return [...new Set(interfaces.flatMap((entry) => entry.nftables_zone ?? []))].sort();
}

/** An interval set takes no subnet that lies within another. It lists one of a single address without its length. */
function outermost(addresses: readonly Placed[]): string[] {
  const subnets = new Set(addresses.map((one) => subnetOf(one)));
  const lengths = [...new Set(addresses.map(({ prefixLength }) => prefixLength))];
  const inner = (one: Placed): boolean =>
    lengths.some((length) => length < one.prefixLength && subnets.has(subnetOf(one, length)));
  return addresses
    .filter((one) => !inner(one))
    .map((one) => subnetOf(one).replace(isIpv6(one.address) ? /\/128$/ : /\/32$/, ''));
}

export function zoneSets(planning: Planning, addresses: readonly Placed[]): ZoneSets {
  const { config } = planning.loaded;
  const sets: ZoneSets = new Map();
  for (const zone of zonesOf(config)) {
    const names = (config.interfaces ?? []).filter((entry) => entry.nftables_zone === zone).map(({ name }) => name);
    const devices = new Set(names.map((name) => planning.indexOf(name)));
    // Every link has the same link-local subnet, so that says nothing of a zone.
    const own = addresses.filter(({ dev, address }) => devices.has(dev) && !isLinkLocal(address));
    const [v4, v6] = [false, true].map((isV6) => own.filter(({ address }) => isIpv6(address) === isV6));
    const elements: Record<keyof typeof SETS, string[]> = {
      ipv4: v4.map(({ address }) => address),
      ipv6: v6.map(({ address }) => address),
      net4: outermost(v4),
      net6: outermost(v6),
      ifaces: names.map((name) => planning.nameOf(planning.surviving(name)) ?? name),
    };
    for (const [suffix, values] of Object.entries(elements)) sets.set(`${zone}_${suffix}`, [...new Set(values)].sort());
  }
  return sets;
}
