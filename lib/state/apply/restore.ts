// Puts back what the kernel removes along with a link or an address, and says nothing of.
import type { Address, Link, LinkInput, Route, Rtnetlink } from '../../route';
import { sameRoute } from '../cache/route-events';
import { subnetOf } from '../subnets';
import { identityOf, removeAddress } from './address-removal';
import { tolerating } from './journal';
import type { Snapshot } from './planning';

/** Makes deleted links again, each after what it stands on, with their indexes, hardware addresses and ports. */
export async function restoreLinks(ip: Rtnetlink, links: readonly Link[], { links: all }: Snapshot): Promise<void> {
  const bare = ({ name, index, address, mtu, alias, altnames, group }: Link): object => ({
    name,
    index,
    address,
    mtu,
    alias,
    altnames,
    group,
  });
  const made = new Set<Link>();
  for (const link of links) {
    if (made.has(link)) continue;
    const peer = link.kind === 'veth' ? links.find(({ index }) => index === link.link) : undefined;
    made.add(link).add(peer ?? link);
    const specific = link.kind === 'veth' ? { peer: peer && bare(peer) } : { link: link.link, data: link.data };
    await tolerating(ip.link.add({ ...bare(link), kind: link.kind, ...specific } as LinkInput), 'EEXIST');
  }
  for (const link of all) {
    if (!made.has(link) && !links.some(({ index }) => index === link.master)) continue;
    if (link.portKind === 'bond') await ip.link.set(link.index, { up: false });
    const inet = made.has(link) && link.inet ? { forwarding: link.inet.forwarding } : undefined;
    await ip.link.set(link.index, { master: link.master, inet });
  }
  for (const link of links) if (link.up) await ip.link.set(link.index, { up: true });
  const keyed = links.find(({ kind }) => kind === 'macsec');
  if (keyed) throw new Error(`${keyed.name} is back, but without its keys`);
}

/** The kernel makes these again by itself. */
const isAutomatic = ({ protocol }: Address | Route): boolean => /^(kernel|ra$|redirect$)/.test(String(protocol));

async function attempt(what: string, failures: string[], write: () => Promise<unknown>): Promise<void> {
  try {
    await tolerating(write(), 'EEXIST');
  } catch (error) {
    failures.push(`${what}: ${(error as Error).message}`);
  }
}

/** Brings back the addresses of these devices, with the same one primary in each subnet. Gives what it could not. */
export async function restoreAddresses(
  ip: Rtnetlink,
  { addresses }: Snapshot,
  devices: ReadonlySet<number>,
): Promise<string[]> {
  const failures: string[] = [];
  const before = addresses.filter((one) => devices.has(one.dev) && !isAutomatic(one));
  const have = new Set((await ip.addr.list()).map(identityOf));
  for (const one of before)
    if (!have.has(identityOf(one))) await attempt(`address ${one.address}`, failures, () => ip.addr.add(one));

  const demoted = new Set((await ip.addr.list({ family: 'inet', flags: ['secondary'] })).map(identityOf));
  for (const primary of before.filter((one) => !one.flags.includes('secondary') && demoted.has(identityOf(one)))) {
    // Each other address of the subnet goes to the back of the line.
    for (const other of before.filter(
      (one) => one !== primary && one.dev === primary.dev && subnetOf(one) === subnetOf(primary),
    )) {
      await attempt(`address ${other.address}`, failures, () =>
        removeAddress(ip, other).then(() => ip.addr.add(other)),
      );
    }
  }
  return failures;
}

/** Adds those of the routes that are gone, each as `mend` gives it. Gives what it could not. */
export async function restoreRoutes(
  ip: Rtnetlink,
  routes: readonly Route[],
  mend = (route: Route): Route => route,
): Promise<string[]> {
  const failures: string[] = [];
  const now = new Map(routes.filter((route) => !isAutomatic(route)).map(({ dst }) => [dst, [] as Route[]]));
  if (now.size === 0) return failures;
  for (const route of await ip.route.list({ table: 'all', where: ({ dst }) => now.has(dst) }))
    now.get(route.dst)?.push(route);
  const presentAs = (route: Route): Route | undefined =>
    now.get(route.dst)?.find((other) => sameRoute({ ...other, expires: 0 }, { ...route, expires: 0 }));
  const gone = routes
    .filter((route) => !isAutomatic(route))
    .map(mend)
    .filter((route) => !presentAs(route));
  // A gateway may be reachable only through another of them.
  gone.sort((a, b) => Number(a.gateway !== undefined) - Number(b.gateway !== undefined));
  for (const route of gone) {
    // It may have outlived its source address.
    const sourceless = presentAs(withoutSource(route));
    await attempt(`route ${route.dst}`, failures, async () => {
      if (sourceless) await ip.route.del(sourceless);
      await ip.route.append(route);
    });
  }
  return failures;
}

export function withoutSource({ prefsrc: _, ...route }: Route): Route {
  return route as Route;
}
