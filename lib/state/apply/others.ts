// Other programs' objects that the kernel takes along with a step, so that the plan can name each of them.
import type { Address, Link, Route } from '../../route';
import { RT_TABLE } from '../../route/internal';
import { isIpv6, isLinkLocal } from '../subnets';
import { tolerating } from './journal';
import { isOurLink, isOurs, QDISC_HANDLE } from './marks';
import type { ApplyStep, Fate, NetworkChange, Planning } from './planning';
import { restoreAddresses, restoreRoutes, withoutSource } from './restore';
import { describeRoute, devicesOf, slotOf } from './route-values';

const FOREIGN = 'which nlkit did not make';

export function foreign(action: NetworkChange['action'], type: NetworkChange['type'], what: string): NetworkChange {
  return { action, type, description: `${what}, ${FOREIGN}` };
}

/** The kernel makes these again by itself. */
const isAutomatic = ({ protocol }: Address | Route): boolean => String(protocol).startsWith('kernel');

/** Whether the kernel deletes an address when its link meets this fate. */
export function losesAddress(link: Link, fate: Fate | undefined, { address, validLft }: Address): boolean {
  if (fate === undefined || fate === 'deleted') return fate === 'deleted';
  const isKept =
    fate !== 'too small for IPv6' && Number(link.inet6?.conf?.keepAddrOnDown) > 0 && validLft === 'forever';
  return isIpv6(address) && !isKept;
}

/** Whether the kernel deletes a route when its links meet their fates. One path that goes down only dies. */
export function losesRoute({ fates }: Planning, route: Route): boolean {
  const ends = devicesOf(route).map((dev) => fates.get(dev as number));
  const isHit = (fate?: Fate): boolean =>
    fate !== undefined && (fate !== 'too small for IPv6' || route.family === 'inet6');
  return ends.includes('deleted') || ends.every(isHit);
}

export class Others {
  private readonly named = new Set<object>();

  constructor(private readonly planning: Planning) {}

  private async routes(test: (route: Route) => boolean): Promise<Route[]> {
    const all = await this.planning.allRoutes();
    const found = all.filter((route) => !isOurs(route) && !isAutomatic(route) && !this.named.has(route) && test(route));
    for (const route of found) this.named.add(route);
    return found;
  }

  /** The permanent neighbours of a link, which also go when its MAC address changes. */
  async neighbours({ index, name }: Link): Promise<NetworkChange[]> {
    if (!this.planning.host.canLook) return [];
    const all = await this.planning.ip.neigh.list({ dev: index });
    const permanent = all.filter(({ state }) => [state].flat().includes('permanent'));
    return permanent.map(({ address }) => foreign('del', 'link', `the neighbour ${address} on ${name}`));
  }

  /** What only the deletion of a link takes: its ports, qdiscs and static forwarding entries. */
  private async fittings(link: Link): Promise<NetworkChange[]> {
    const { ip, host, snapshot, loaded } = this.planning;
    const isDeclared = (port: Link): boolean =>
      loaded.config.interfaces?.some(({ name }) => this.planning.link(name) === port) ?? false;
    const ports = snapshot.links.filter((one) => one.master === link.index && !isOurLink(one) && !isDeclared(one));
    const changes = ports.map(({ name }) => foreign('set', 'link', `${name} master none`));
    if (!host.canLook) return changes;
    for (const { kind, handle } of await ip.tc.qdisc.list({ dev: link.index })) {
      if (handle !== '0:' && handle !== QDISC_HANDLE)
        changes.push(foreign('del', 'link', `the qdisc ${kind} ${handle} on ${link.name}`));
    }
    if (link.kind !== 'vxlan') return changes;
    const { remote, group } = (link.data ?? {}) as { remote?: string; group?: string };
    for (const { lladdr, dst, state } of await ip.fdb.list({ dev: link.index })) {
      const isStatic = dst !== undefined && dst !== (remote ?? group) && [state].flat().includes('permanent');
      if (isStatic) changes.push(foreign('del', 'link', `the forwarding entry ${lladdr} dst ${dst} on ${link.name}`));
    }
    return changes;
  }

  private addressesLostBy(link: Link): Address[] {
    const { snapshot, fates } = this.planning;
    // Before Linux 5.18, nothing says that the kernel made a link-local address.
    const isMadeByHand = (one: Address): boolean =>
      !isOurs(one) &&
      !isAutomatic(one) &&
      !(isLinkLocal(one.address) && one.prefixLength === 64 && one.address.includes('ff:fe'));
    return snapshot.addresses.filter(
      (one) => one.dev === link.index && isMadeByHand(one) && losesAddress(link, fates.get(link.index), one),
    );
  }

  /**
   * What goes when a link meets its fate. If the link is only restarted, `comeback` puts its addresses and routes back
   * once it is up.
   */
  async lostWith(link: Link): Promise<{ changes: NetworkChange[]; comeback: ApplyStep[] }> {
    const { planning } = this;
    const { ip, host, snapshot } = planning;
    const fate = planning.fates.get(link.index);
    const addresses = this.addressesLostBy(link);
    const routes = await this.routes((route) => devicesOf(route).includes(link.index) && losesRoute(planning, route));
    const listed = (action: 'add' | 'del'): NetworkChange[] => [
      ...addresses.map(({ address, prefixLength }) =>
        foreign(action, 'addr', `${address}/${prefixLength} on ${link.name}`),
      ),
      ...routes.map((route) => foreign(action, 'route', describeRoute(planning, route))),
    ];
    const changes = listed('del');
    if (fate !== 'too small for IPv6') {
      const nexthops = host.canLook ? await ip.nexthop.list({ dev: link.index }) : [];
      changes.push(...nexthops.map(({ id }) => foreign('del', 'route', `the next hop ${id} on ${link.name}`)));
      changes.push(...(await this.neighbours(link)));
    }
    if (fate === 'deleted') changes.push(...(await this.fittings(link)));
    if (fate !== 'restarted' || addresses.length + routes.length === 0) return { changes, comeback: [] };
    const run = async (): Promise<void> => {
      await restoreAddresses(ip, { ...snapshot, addresses }, new Set([link.index]));
      await restoreRoutes(ip, routes);
    };
    return { changes, comeback: [{ changes: listed('add'), run }] };
  }

  /** Others' routes that the kernel deletes, or for IPv6 changes, when this address is no longer the host's. */
  async routesFrom({ address, dev }: Address): Promise<Route[]> {
    const { planning } = this;
    const master = planning.link(planning.link(dev)?.master);
    const table = master?.kind === 'vrf' ? master.data?.table : RT_TABLE.MAIN;
    const isHit = (route: Route): boolean => route.prefsrc === address && (isIpv6(address) || route.table === table);
    return (await planning.allRoutes()).filter((route) => !isOurs(route) && !isAutomatic(route) && isHit(route));
  }

  /**
   * The steps that take an address that is about to go out of others' routes. The routes are then safe from the kernel
   * at every moment.
   */
  async releaseSource(address: Address): Promise<ApplyStep[]> {
    const { planning } = this;
    const { ip } = planning;
    const using = new Set(await this.routesFrom(address));
    const all = await planning.allRoutes();
    const routes = await this.routes((route) => using.has(route) && !losesRoute(planning, route));
    return routes.map((route): ApplyStep => {
      const changes = [foreign('set', 'route', `${describeRoute(planning, route)} prefsrc none`)];
      // IPv6 takes the source out of the route by itself.
      if (route.family === 'inet6') return { changes, devices: [address.dev], run: async () => {} };
      // A replace takes the first of its siblings. Beside the others, a copy stays when the kernel deletes the route.
      const isFirst = all.find((other) => other.dst === route.dst && slotOf(other) === slotOf(route)) === route;
      const bare = withoutSource(route);
      const run: ApplyStep['run'] = (journal) =>
        journal.write(
          () => (isFirst ? ip.route.replace(bare) : tolerating(ip.route.append(bare), 'EEXIST')),
          () => (isFirst ? ip.route.replace(route) : ip.route.del(bare)),
        );
      return { changes, devices: [address.dev], run };
    });
  }

  /** The kernel deletes all IPv4 routes of a link that loses its last IPv4 address. Those that need no subnet can come back. */
  async lostWithLastAddress(dev: number): Promise<{ changes: NetworkChange[]; comeback: ApplyStep[] }> {
    const { planning } = this;
    const isHit = (route: Route): boolean =>
      route.family === 'inet' && route.nhid === undefined && devicesOf(route).every((one) => one === dev);
    const all = await planning.allRoutes();
    const routes = all.filter((route) => !isOurs(route) && !isAutomatic(route) && isHit(route));
    const needsSubnet = (route: Route): boolean =>
      (route.nexthops ?? [route]).some(
        ({ gateway, flags }) => gateway && !isIpv6(gateway) && !flags.includes('onlink'),
      );
    const changeOf = (action: 'add' | 'del') => (route: Route) =>
      foreign(action, 'route', describeRoute(planning, route));
    const isOwnSource = ({ prefsrc }: Route): boolean =>
      planning.snapshot.addresses.some((one) => one.dev === dev && one.address === prefsrc);
    const direct = routes.filter((route) => !needsSubnet(route));
    const run = async (): Promise<void> =>
      void (await restoreRoutes(planning.ip, routes, (route) => (isOwnSource(route) ? withoutSource(route) : route)));
    return {
      changes: routes.map(changeOf('del')),
      comeback: direct.length > 0 ? [{ changes: direct.map(changeOf('add')), run }] : [],
    };
  }
}
