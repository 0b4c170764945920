// The part of the table's body that the config's keys imply. All that goes into it has been checked to be a plain word.
// The seal covers this text, so any change to it makes the next apply load the table again.
import { boundsOf, countOf } from '../config/forwards';
import type { AnyNetworkConfig, AnyPortForward } from '../config/types';
import { isIpv6 } from '../subnets';
import { SETS, zonesOf } from './zones';

function chain(name: string, head: string, rules: readonly string[]): string[] {
  return rules.length === 0 ? [] : [`chain nlkit_${name} {`, head, ...rules, '}'];
}

const portsText = (ports: AnyPortForward['port']): string => [...new Set(boundsOf(ports))].join('-');

/** The statement that changes a forward's destination. */
function dnatOf({ protocol = 'tcp', port, to, to_port: toPort = port }: AnyPortForward): string {
  const [family, address] = isIpv6(to) ? ['ip6', `[${to}]`] : ['ip', to];
  const [[first], [firstTarget]] = [boundsOf(port), boundsOf(toPort)];
  if (countOf(toPort) === 1) return `dnat ${family} to ${address}:${firstTarget}`;
  if (first === firstTarget) return `dnat ${family} to ${to}`;
  // Given a range, the kernel would pick any port of it.
  const pairs = Array.from({ length: countOf(port) }, (_, i) => `${first + i} : ${firstTarget + i}`);
  return `dnat ${family} to ${address} : ${protocol} dport map { ${pairs.join(', ')} }`;
}

/** The rules of the prerouting and the postrouting chain for one forward. */
function forwardRules(forward: AnyPortForward, zones: readonly string[]): [string[], string[]] {
  const { zone, protocol = 'tcp', port, to, hairpin } = forward;
  const action = `${protocol} dport ${portsText(port)} ${dnatOf(forward)}`;
  const [family, version] = isIpv6(to) ? ['ip6', 6] : ['ip', 4];
  const ownAddress = `${family} daddr @${zone}_ipv${version}`;
  const inner = hairpin ? zones.filter((other) => other !== zone) : [];
  return [
    [
      `iifname @${zone}_ifaces fib daddr type local ${action}`,
      ...inner.map((other) => `iifname @${other}_ifaces ${ownAddress} ${action}`),
    ],
    // A server would answer a client of its own zone directly, from an address that the client did not ask.
    inner.map(
      (other) =>
        `oifname @${other}_ifaces ${family} saddr @${other}_net${version} ${family} daddr ${to} ` +
        `ct original ${ownAddress} masquerade`,
    ),
  ];
}

/**
 * The kernel has one switch for IPv6 forwarding, so rules tell the devices apart. Where nlkit turned it on, they let
 * through only what the config asks for. Otherwise they stop only what it forbids.
 */
function ipv6Rules({ interfaces = [], port_forwards: forwards = [] }: AnyNetworkConfig, ownsSwitch: boolean): string[] {
  const rules = (forwarding: boolean, verdict: string): string[] =>
    interfaces
      .filter((entry) => entry.ipv6_forwarding === forwarding)
      .map(({ name }) => `meta nfproto ipv6 iifname "${name}" ${verdict}`);
  if (!ownsSwitch) return rules(false, 'drop');
  const forwarded = forwards.some(({ to }) => isIpv6(to)) ? ['ct status dnat accept'] : [];
  return [...rules(false, 'drop'), ...rules(true, 'accept'), ...forwarded, 'meta nfproto ipv6 drop'];
}

/** `ownsIpv6Switch` says whether IPv6 forwarding is on because nlkit turned it on. */
export function impliedRuleset(config: AnyNetworkConfig, ownsIpv6Switch: boolean): string {
  const zones = zonesOf(config);
  const forwards = (config.port_forwards ?? []).map((forward) => forwardRules(forward, zones));
  const masquerades = (config.masquerade ?? []).map((zone) => `meta nfproto ipv4 oifname @${zone}_ifaces masquerade`);
  return [
    ...zones.flatMap((zone) => Object.entries(SETS).map(([suffix, body]) => `set ${zone}_${suffix} { ${body}; }`)),
    ...chain(
      'prerouting',
      'type nat hook prerouting priority dstnat',
      forwards.flatMap(([before]) => before),
    ),
    ...chain('postrouting', 'type nat hook postrouting priority srcnat', [
      ...masquerades,
      ...new Set(forwards.flatMap(([, after]) => after)),
    ]),
    ...chain('ipv6', 'type filter hook forward priority -10', ipv6Rules(config, ownsIpv6Switch)),
  ].join('\n');
}
