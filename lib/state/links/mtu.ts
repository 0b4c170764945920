// The MTU that each link will have. One of ours that declares none has what a new link would get in its place.
import type { Link } from '../../route';
import { isOurLink } from '../apply/marks';
import { notesOf } from '../apply/notes';
import type { Planning } from '../apply/planning';
import type { InterfaceConfig } from '../config/types';

const ETHERNET = 1500;
const ETHERNET_MIN = 68;
const FIXED: Readonly<Record<string, number>> = {
  veth: ETHERNET,
  dummy: ETHERNET,
  ifb: ETHERNET,
  tun: ETHERNET,
  bond: ETHERNET,
  wireguard: 1420,
  vrf: 65575,
};
/** The kinds that take the MTU of the device that they stand on. */
const STACKED = ['vlan', 'macvlan', 'macvtap', 'ipvlan', 'ipvtap'];
const VXLAN_HEADERS = { inet: 50, inet6: 70 };
/** The kinds that take any MTU from `ETHERNET_MIN` to 65535, as far as they themselves go. */
const ETHERNET_KINDS = ['veth', 'bridge', 'bond', 'vxlan', 'macvlan', 'macvtap'];

type LinkData = Record<string, unknown> | undefined;

/** What decides the MTU of a new link. */
interface MtuInputs {
  readonly kind: string | undefined;
  readonly data: LinkData;
  readonly lower: number | undefined;
  readonly ports: readonly (number | undefined)[];
}

function usualMtu({ kind = '', data, lower, ports }: MtuInputs): number | undefined {
  if (STACKED.includes(kind)) return lower;
  if (kind === 'bridge') return ports.length === 0 ? ETHERNET : Math.min(...ports.map(Number)) || undefined;
  if (kind !== 'vxlan') return FIXED[kind];
  if (data?.gpe) return undefined;
  const isIpv6 = [data?.remote, data?.group, data?.local].some((one) => String(one).includes(':')) || data?.external;
  return data?.dev ? lower && lower - VXLAN_HEADERS[isIpv6 ? 'inet6' : 'inet'] : ETHERNET;
}

/** Whether the MTU that a new link of this kind gets can be worked out. */
export function hasUsualMtu({ kind, data }: Link): boolean {
  return usualMtu({ kind, data: data as LinkData, lower: ETHERNET, ports: [] }) !== undefined;
}

export class Mtus {
  private readonly entries: Map<string, InterfaceConfig>;
  private readonly known = new Map<string, number | undefined>();

  constructor(
    private readonly planning: Planning,
    entries: Iterable<InterfaceConfig>,
    /** The name of the master that a link will have. */
    private readonly masterOf: (name: string) => string | undefined,
  ) {
    this.entries = new Map([...entries].map((entry) => [entry.name, entry]));
  }

  private kindOf(name: string | undefined): string | undefined {
    return name && (this.entries.get(name)?.kind ?? this.planning.surviving(name)?.kind ?? this.pairKindOf(name));
  }

  private pairKindOf(name: string): string | undefined {
    return [...this.entries.values()].find(({ peer }) => peer === name)?.kind;
  }

  private lowerOf(name: string): string | undefined {
    const { kind, link, data } = this.entries.get(name) ?? {};
    const lower = (kind === 'vxlan' ? data?.dev : link) as string | number | undefined;
    return typeof lower === 'number' ? this.planning.nameAt(lower) : lower;
  }

  private portsOf(name: string): string[] {
    const { planning } = this;
    if (this.kindOf(name) !== 'bridge') return [];
    const staying = planning.snapshot.links.filter(({ index, master }) => master && !planning.isDoomed(index));
    const names = new Set([...this.entries.keys(), ...staying.map((link) => planning.nameOf(link) as string)]);
    return [...names].filter((port) => this.masterOf(port) === name);
  }

  /** The links whose MTUs this one's follows. */
  sourcesOf(name: string): string[] {
    return [...this.portsOf(name), ...[this.lowerOf(name) ?? []].flat()];
  }

  /** Whether a link's MTU must be set after those of others, and after ports have joined their masters. */
  isDependent(name: string): boolean {
    return this.kindOf(name) === 'bridge' || this.lowerOf(name) !== undefined;
  }

  /** Whether it is a port of a bond, which gives it its own MTU. */
  isBonded(name: string): boolean {
    return this.kindOf(this.masterOf(name)) === 'bond';
  }

  private workOut(name: string): number | undefined {
    const { planning } = this;
    const [entry, link, kind] = [this.entries.get(name), planning.surviving(name), this.kindOf(name)];
    if (entry?.mtu !== undefined) return entry.mtu;
    if (this.isBonded(name)) return this.planned(this.masterOf(name) as string);
    if (link !== undefined && (entry === undefined || !isOurLink(link))) return link.mtu;
    const lower = this.lowerOf(name);
    // A VLAN on MACsec gives up room for its tag.
    if (this.kindOf(lower) === 'macsec') return link?.mtu;
    const { data } = entry ?? {};
    const ports = this.portsOf(name).map((port) => this.planned(port));
    const usual = usualMtu({ kind, data, lower: lower === undefined ? undefined : this.planned(lower), ports });
    if (link === undefined || notesOf(link).includes('mtu')) return usual ?? link?.mtu;
    // An MTU that was set by hand stays for as long as nothing around the link changes.
    const present = kind === 'bridge' ? planning.snapshot.links.filter(({ master }) => master === link.index) : [];
    const before = usualMtu({ kind, data, lower: planning.link(lower)?.mtu, ports: present.map(({ mtu }) => mtu) });
    return usual === undefined || usual === before ? link.mtu : usual;
  }

  readonly planned = (name: string): number | undefined => {
    if (!this.known.has(name)) {
      // Links that stand on one another in a circle are refused by the kernel.
      this.known.set(name, undefined);
      this.known.set(name, this.workOut(name));
    }
    return this.known.get(name);
  };

  /** Why the kernel would refuse a link's declared MTU, if it would. */
  faultOf({ name, mtu }: InterfaceConfig): string | undefined {
    const [link, kind, lower] = [this.planning.surviving(name), this.kindOf(name) ?? '', this.lowerOf(name)];
    const isEthernet = ETHERNET_KINDS.includes(kind);
    const least = link?.minMtu ?? (isEthernet ? ETHERNET_MIN : 0);
    const follows = lower !== undefined && kind !== 'ipvlan' && kind !== 'ipvtap';
    const data = this.entries.get(name)?.data;
    const room = follows ? usualMtu({ kind, data, lower: this.planned(lower), ports: [] }) : undefined;
    const most = room ?? (link?.maxMtu || (isEthernet ? 0xffff : Infinity));
    if (mtu === undefined || mtu === link?.mtu || (mtu >= least && mtu <= most)) return undefined;
    return mtu < least ? `${name} needs an MTU of at least ${least}` : `${name} can have an MTU of at most ${most}`;
  }
}
