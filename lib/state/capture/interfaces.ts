// Links and their addresses, as the `interfaces` of a config.
import { isDeepStrictEqual } from 'node:util';
import type { Fields } from '../../codec/internal';
import type { Address, Link, Qdisc } from '../../route';
import { link as linkTable } from '../../route/internal';
import { ACCEPT_ALWAYS, LOOPBACK } from '../apply/ipv6';
import { isOurLink, isOurs, QDISC_HANDLE } from '../apply/marks';
import { notesOf } from '../apply/notes';
import type { Planning } from '../apply/planning';
import { isDeclarable } from '../config/link-kinds';
import type { InterfaceConfig, WireGuardInterfaceConfig } from '../config/types';
import { BRIDGE_DEFAULTS, dataKeysIn } from '../links/declared-keys';
import { isLinkLocal } from '../subnets';

/** The devices that the kernel makes in every namespace once a tunnel's module is loaded. */
const FALLBACK_TUNNELS = /^(tunl|sit|gre|gretap|erspan|ip_vti|ip6_vti|ip6tnl|ip6gre)0$/;
/** The kinds that only a driver or another program can make. */
const NOT_MADE: readonly unknown[] = ['can', 'tun', 'vxcan', 'netkit'];
const DEVICE_KEYS = ['dev', 'primary', 'activeSlave'];
const ETHERNET_MTU = 1500;

/** The kernel rounds a bridge's times to its clock's ticks. */
const TICK_SECONDS = 0.02;

function isBridgeDefault(key: string, value: unknown): boolean {
  const usual = BRIDGE_DEFAULTS[key];
  return typeof usual === 'number' ? Math.abs(Number(value) - usual) <= TICK_SECONDS : value === usual;
}

/** The settings of a link's kind: those that it was declared with, or else all that can be written. */
function dataOf(planning: Planning, link: Link): Fields | undefined {
  const { kind } = link;
  const listed = (link.data ?? {}) as Fields;
  const noted = dataKeysIn(notesOf(link));
  const isWorthSaying = (key: string): boolean => {
    if (key === 'unknown' || key === 'activeSlave' || (DEVICE_KEYS.includes(key) && !listed[key])) return false;
    if (kind === 'bridge') return key in BRIDGE_DEFAULTS && !isBridgeDefault(key, listed[key]);
    const written = (planning.canonical(linkTable, { kind, data: listed }) as Link).data as Fields | undefined;
    return isDeepStrictEqual(written?.[key], listed[key]);
  };
  const keys = noted.length > 0 ? noted : Object.keys(listed).filter(isWorthSaying);
  // The kernel leaves out a flag that is off.
  const valueOf = (key: string): unknown =>
    DEVICE_KEYS.includes(key) ? planning.link(listed[key] as number)?.name : (listed[key] ?? false);
  return keys.length === 0 ? undefined : Object.fromEntries(keys.map((key) => [key, valueOf(key)]));
}

/** The keys by which a link is made. A device that cannot be made here, and the second end of a veth, have none. */
function originOf(planning: Planning, link: Link): Partial<InterfaceConfig> {
  const { kind, index, linkNetnsid } = link;
  const other = link.link === index || linkNetnsid !== undefined ? undefined : planning.link(link.link);
  const canBeMade = isDeclarable(kind) && linkNetnsid === undefined && !NOT_MADE.includes(kind);
  if (!isOurLink(link) && !canBeMade) return {};
  if (kind !== 'veth') return { kind, link: other?.name, data: dataOf(planning, link) };
  // The kernel makes the peer first.
  const isPeer = notesOf(link).includes('state') || (!notesOf(other).includes('state') && index < Number(other?.index));
  return isPeer || other === undefined ? {} : { kind, peer: other.name };
}

async function wireGuardOf({ host }: Planning, link: Link): Promise<WireGuardInterfaceConfig | undefined> {
  const { listenPort, fwmark, peers } = await host.wireGuard.device.get(link.index);
  if (peers.length === 0 && !notesOf(link).includes('wireguard')) return undefined;
  return {
    listen_port: listenPort || undefined,
    fwmark: fwmark || undefined,
    peers: peers.map(({ publicKey, endpoint, allowedIps, persistentKeepalive }) => ({
      public_key: publicKey,
      endpoint,
      allowed_ips: allowedIps,
      persistent_keepalive: persistentKeepalive || undefined,
    })),
  };
}

function addressesOf({ index }: Link, all: readonly Address[]): Partial<InterfaceConfig> {
  const isAutomatic = ({ address, protocol }: Address): boolean =>
    String(protocol).startsWith('kernel') ||
    isLinkLocal(address) ||
    (index === LOOPBACK && ['127.0.0.1', '::1'].includes(address));
  const own = all.filter((one) => one.dev === index && one.peer === undefined && (isOurs(one) || !isAutomatic(one)));
  const fixed = own.filter(({ validLft }) => validLft === 'forever').map((one) => `${one.address}/${one.prefixLength}`);
  return {
    dhcp: own.some(({ validLft, family }) => validLft !== 'forever' && family === 'inet') || undefined,
    ...(fixed.length === 1 ? { address: fixed[0] } : { addresses: fixed }),
  };
}

/** Another program's qdisc is shown only if it has no classes, for which a config has no key. */
function qdiscOf(root: Qdisc | undefined): InterfaceConfig['qdisc'] {
  if (root === undefined || root.handle === '0:' || 'unknown' in (root.options ?? {})) return undefined;
  if (root.handle !== QDISC_HANDLE && ['htb', 'hfsc', 'drr', 'mq', 'mqprio'].includes(root.kind)) return undefined;
  return { kind: root.kind, options: root.options as Fields | undefined };
}

export async function captureInterfaces(planning: Planning): Promise<InterfaceConfig[]> {
  const { links, addresses } = planning.snapshot;
  const roots = await planning.ip.tc.qdisc.list({ parent: 'root' });
  const entries: InterfaceConfig[] = [];
  for (const link of links.filter(({ name, up }) => up || !FALLBACK_TUNNELS.test(name))) {
    const { index, name, kind, mtu, up } = link;
    const notes = notesOf(link);
    const [forwarding, acceptRa] = [Boolean(link.inet?.forwarding), link.inet6?.conf?.acceptRa];
    const showsMtu = notes.includes('mtu') || (mtu !== ETHERNET_MTU && index !== LOOPBACK && !isOurLink(link));
    const entry: InterfaceConfig = {
      name,
      ...originOf(planning, link),
      master: planning.link(link.master)?.name,
      mtu: showsMtu ? mtu : undefined,
      mac: notes.includes('mac') ? link.address : undefined,
      state: up ? undefined : 'down',
      forwarding: (forwarding && index !== LOOPBACK) || notes.includes('forwarding') ? forwarding : undefined,
      ipv6_forwarding: notes.includes('ipv6_forwarding') ? Boolean(link.inet6?.conf?.forwarding) : undefined,
      accept_ra:
        acceptRa === ACCEPT_ALWAYS || (acceptRa === 0 && notes.includes('accept_ra')) ? acceptRa !== 0 : undefined,
      ...addressesOf(link, addresses),
      wireguard: kind === 'wireguard' ? await wireGuardOf(planning, link) : undefined,
      qdisc: qdiscOf(roots.find(({ dev }) => dev === index)),
    };
    entries.push(entry);
  }
  return entries;
}
