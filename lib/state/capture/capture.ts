// The running network as a config that applies with no changes.
import type { Fields } from '../../codec/internal';
import type { ClientOptions } from '../../core';
import type { Route, Rule } from '../../route';
import { RT_TABLE } from '../../route/internal';
import { Host } from '../apply/host';
import { LOOPBACK } from '../apply/ipv6';
import { isOurs, PROTOCOL } from '../apply/marks';
import { Planning, takeSnapshot } from '../apply/planning';
import { slotOf } from '../apply/route-values';
import { loadConfig } from '../config/load';
import type { AnyNetworkConfig, InterfaceConfig } from '../config/types';
import { type CapturedFirewall, captureFirewall } from './firewall';
import { captureInterfaces } from './interfaces';

/** Routes of other protocols come and go with the programs that bring them. */
const LASTING_PROTOCOLS = [PROTOCOL, 'boot', 'static'] as const;
const USUAL_ROUTE: Fields = { tos: 0, table: RT_TABLE.MAIN, type: 'unicast', pref: 'medium', weight: 1 };
const USUAL_IPV6_METRIC = 1024;
/** A route that uses a next-hop object is listed with these fields of that object. */
const FROM_NEXTHOP_OBJECT = ['gateway', 'dev', 'flags', 'encap', 'type', 'nexthops'];
const USUAL_RULE: Fields = { tos: 0, not: false, action: 'lookup', fwmask: 0xffffffff };

const without = (fields: Fields, usual: Fields): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([key, value]) => value !== usual[key]));

/** A route or one of its next hops, with its device by name and without its state. */
function pathOf(planning: Planning, { dev, flags, ...rest }: { dev?: number; flags: readonly unknown[] }): Fields {
  const onlink = flags.includes('onlink') ? ['onlink'] : undefined;
  return { ...without(rest, USUAL_ROUTE), dev: planning.link(dev)?.name, flags: onlink };
}

function routeOf(planning: Planning, route: Route): Fields {
  const { family, protocol: _, scope, metric, nexthops, ...rest } = route;
  const isUnicast = route.type === 'unicast';
  const isUsualScope = family === 'inet6' || !isUnicast || scope === ((route.gateway ?? nexthops) ? 'global' : 'link');
  // The kernel lists an IPv6 route that leads nowhere with the device lo.
  const leadsNowhere = !isUnicast && route.type !== 'local' && route.dev === LOOPBACK;
  const path = pathOf(planning, { ...rest, dev: leadsNowhere ? undefined : route.dev });
  const fields = Object.entries({
    dst: route.dst,
    ...path,
    table: isUnicast ? path.table : route.table,
    scope: isUsualScope ? undefined : scope,
    metric: family === 'inet6' && metric === USUAL_IPV6_METRIC ? undefined : metric,
    nexthops: nexthops?.map((hop) => pathOf(planning, hop)),
  });
  return Object.fromEntries(fields.filter(([key]) => route.nhid === undefined || !FROM_NEXTHOP_OBJECT.includes(key)));
}

async function captureRoutes(planning: Planning): Promise<Fields[]> {
  const slots = new Map<string, Route>();
  for (const protocol of LASTING_PROTOCOLS) {
    for (const route of await planning.ip.route.list({ table: 'all', protocol })) {
      // A config has one route for each destination, table and metric.
      const canBeDeclared = route.expires === undefined && route.unknown === undefined && !slots.has(slotOf(route));
      if (canBeDeclared && (isOurs(route) || !route.flags.includes('dead'))) slots.set(slotOf(route), route);
    }
  }
  return [...slots.values()].map((route) => routeOf(planning, route));
}

function captureRules(rules: readonly Rule[]): Fields[] {
  const declarable = rules.filter(({ protocol, unknown }) => protocol !== 'kernel' && unknown === undefined);
  const all = declarable.map(({ protocol: _, flags: __, priority, family, ...rest }) => ({
    priority,
    family: family === 'inet' || (rest.src ?? rest.dst) !== undefined ? undefined : family,
    ...without(rest, USUAL_RULE),
  }));
  return [...new Map(all.map((rule) => [JSON.stringify(rule), rule])).values()];
}

/** Gives entries their zones. A device that only the firewall knows of is one that has not appeared. */
function withFirewall(
  entries: readonly InterfaceConfig[],
  { zones, ipv6Forwarding }: CapturedFirewall,
): InterfaceConfig[] {
  const absent = [...new Set([...zones.keys(), ...ipv6Forwarding.keys()])].filter((name) =>
    entries.every((one) => one.name !== name),
  );
  return [...entries, ...absent.map((name): InterfaceConfig => ({ name }))].map((entry) => ({
    ...entry,
    ipv6_forwarding: ipv6Forwarding.get(entry.name) ?? entry.ipv6_forwarding,
    nftables_zone: zones.get(entry.name),
  }));
}

/** A copy of a config without the keys that have no value, or an empty list or object. */
function tidy(config: object): AnyNetworkConfig {
  const isEmpty = (value: unknown): boolean =>
    typeof value === 'object' && value !== null && Object.keys(value).length === 0;
  const isOptional = (key: string): boolean => key !== 'interfaces' && key !== 'wireguard';
  return JSON.parse(
    JSON.stringify(config, (key, value: unknown) => (isEmpty(value) && isOptional(key) ? undefined : value)),
  );
}

/** The running network as a config, which holds no secret key. */
export async function captureNetwork(options: ClientOptions): Promise<AnyNetworkConfig> {
  const host = new Host(options);
  try {
    const planning = new Planning(host, await loadConfig({ interfaces: [] }), await takeSnapshot(host.ip), 'partial');
    const firewall = await captureFirewall(host.fw);
    const entries = withFirewall(await captureInterfaces(planning), firewall).map(tidy) as InterfaceConfig[];
    const loopback = planning.link(LOOPBACK)?.name;
    const saysNothing = ({ name, state: _, ...rest }: InterfaceConfig): boolean =>
      name === loopback && Object.keys(rest).length === 0;
    return tidy({
      version: 1,
      interfaces: entries.filter((entry) => !saysNothing(entry)),
      routes: await captureRoutes(planning),
      rules: captureRules(planning.snapshot.rules),
      ...firewall.keys,
    });
  } finally {
    await host.close();
  }
}
