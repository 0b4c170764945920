// The state of a fake kernel, and how each object of it is written.
import { attr, binary, type Message, schema } from '../../codec/internal';
import type { Address, Route } from '../../route';
import {
  addr,
  IFF,
  ifinfomsg,
  IFLA,
  IFLA_INET,
  IPV4_DEVCONF,
  link,
  route,
  RTM,
  rtmsg,
  RTNH_F,
  RTNLGRP,
} from '../../route/internal';
import { AF } from '../../socket';
import { FakeRefusal, kernelSide, withBits } from './tables';

/** The fields of a link that the fake acts on. It keeps and lists any others as they were given. */
export interface LinkState {
  index: number;
  name: string;
  kind?: string;
  data?: object;
  linkType: string;
  mtu: number;
  minMtu: number;
  maxMtu: number;
  address?: string;
  master?: number;
  link?: number;
  alias?: string;
  altnames?: string[];
}

export interface FakeLink {
  state: LinkState;
  /** The `IFF_*` flags that do not follow from the carrier. */
  flags: number;
  /** Whether the cable is in, for a kind whose carrier does not depend on other links. */
  plugged: boolean;
  /** Whether it was ever given an MTU. */
  ownMtu?: boolean;
  addresses: Address[];
  /** The IPv4 settings that it was given, by their numbers. */
  inet?: Map<number, number>;
}

/** Takes a request, and gives the payloads of its replies. It throws `Refused`. */
export type Handler = (network: Network, request: Message) => Buffer[] | void;

/** How a type of request is served: `handle` by itself, `dump` with `NLM_F_DUMP`. */
export interface Service {
  readonly handle?: Handler;
  readonly dump?: Handler;
  /** The type of the replies. By default that of the request. */
  readonly replyType?: number;
}

const tables = { link: kernelSide(link.plan), addr: kernelSide(addr.plan), route: kernelSide(route.plan) };
const inetReply = schema({
  families: attr(IFLA.AF_SPEC, schema({ inet: attr(AF.INET, schema({ conf: attr(IFLA_INET.CONF, binary) })) })),
});
export const LINK_FLAGS_AT = ifinfomsg.offsetOf('flags');

export const LOOPBACK = 1;

export function isUp({ flags }: FakeLink): boolean {
  return (flags & IFF.UP) !== 0;
}

/** The paths of a route. */
export function pathsOf(one: Route): readonly Pick<Route, 'dev' | 'gateway'>[] {
  return one.nexthops ?? [one];
}

/** A link's IPv4 settings as a reply has them: an array, in which number 1 comes first. */
function encodeInet(settings: ReadonlyMap<number, number>): Buffer {
  const values = Int32Array.from(Object.values(IPV4_DEVCONF), (id) => settings.get(id) ?? 0);
  return inetReply.encode({ families: { inet: { conf: Buffer.from(values.buffer) } } });
}

export class Network {
  readonly links = new Map<number, FakeLink>();
  lastIndex = 0;
  /** The routes by table and destination, from the lowest metric. */
  private readonly fib = new Map<string, Route[]>();

  constructor(private readonly announce: (group: number, type: number, payload: () => Buffer) => void) {}

  device(index: number | undefined): FakeLink {
    const found = this.links.get(index ?? 0);
    if (found === undefined) throw new FakeRefusal('ENODEV');
    return found;
  }

  findLinks(wanted: (state: LinkState) => unknown): FakeLink[] {
    return [...this.links.values()].filter(({ state }) => wanted(state));
  }

  named(name: string | undefined): FakeLink | undefined {
    return this.findLinks((state) => name !== undefined && (state.name === name || state.altnames?.includes(name)))[0];
  }

  hasCarrier(one: FakeLink): boolean {
    const { kind, index, link: lower } = one.state;
    if (lower !== undefined) {
      const other = this.links.get(lower);
      return other !== undefined && isUp(other) && (kind === 'veth' ? isUp(one) : this.hasCarrier(other));
    }
    const ports = kind === 'bridge' ? this.findLinks(({ master }) => master === index) : [];
    return ports.length === 0 ? one.plugged : ports.some((port) => isUp(port) && this.hasCarrier(port));
  }

  private operstateOf(one: FakeLink): string {
    const { kind, index, link: lower } = one.state;
    if (!isUp(one)) return 'down';
    if (!this.hasCarrier(one)) return lower === undefined ? 'down' : 'lowerlayerdown';
    const idleBridge = kind === 'bridge' && this.findLinks(({ master }) => master === index).length === 0;
    return index === LOOPBACK || kind === 'dummy' || idleBridge ? 'unknown' : 'up';
  }

  encodeLink(one: FakeLink): Buffer {
    const carrier = this.hasCarrier(one);
    const portKind = this.links.get(one.state.master ?? 0)?.state.kind;
    const payload = tables.link.encode({
      ...one.state,
      portKind,
      carrier,
      operstate: this.operstateOf(one),
      stats: {},
    });
    const whole = one.inet ? Buffer.concat([payload, encodeInet(one.inet)]) : payload;
    return withBits(whole, LINK_FLAGS_AT, one.flags | (isUp(one) && carrier ? IFF.RUNNING | IFF.LOWER_UP : 0));
  }

  encodeAddress(address: Address): Buffer {
    return tables.addr.encode({ ...address, peer: address.peer ?? address.address });
  }

  encodeRoute(one: Route): Buffer {
    const usesCarrier = one.type === 'unicast' || one.type === 'broadcast';
    const dead = ({ dev }: Pick<Route, 'dev'>): boolean =>
      this.links.has(dev ?? 0) && !this.hasCarrier(this.device(dev));
    const linkdown = usesCarrier && pathsOf(one).every(dead);
    const payload = tables.route.encode({ ...one, dst: one.dst.endsWith('/0') ? undefined : one.dst });
    return withBits(payload, rtmsg.offsetOf('flags'), linkdown ? RTNH_F.LINKDOWN : 0);
  }

  announceLink(one: FakeLink, type: number = RTM.NEWLINK): void {
    this.announce(RTNLGRP.LINK, type, () => this.encodeLink(one));
  }

  announceAddress(address: Address, type: number): void {
    const group = address.family === 'inet' ? RTNLGRP.IPV4_IFADDR : RTNLGRP.IPV6_IFADDR;
    this.announce(group, type, () => this.encodeAddress(address));
  }

  private announceRoute(one: Route, type: number): void {
    this.announce(one.family === 'inet' ? RTNLGRP.IPV4_ROUTE : RTNLGRP.IPV6_ROUTE, type, () => this.encodeRoute(one));
  }

  routes(): Route[] {
    return [...this.fib.values()].flat();
  }

  routesTo({ table, dst }: Pick<Route, 'table' | 'dst'>): readonly Route[] {
    return this.fib.get(`${table} ${dst}`) ?? [];
  }

  /** Puts a route in the place of `old`, or else behind those of its metric, or `first` among them. */
  putRoute(one: Route, old?: Route, first = false): void {
    const others = this.routesTo(one);
    const added = first ? [one, ...others] : [...others, one];
    const all = old ? others.map((other) => (other === old ? one : other)) : added;
    this.fib.set(
      `${one.table} ${one.dst}`,
      all.sort((a, b) => (a.metric ?? 0) - (b.metric ?? 0)),
    );
    this.announceRoute(one, RTM.NEWROUTE);
  }

  dropRoute(one: Route, announced = true): void {
    const others = this.routesTo(one).filter((other) => other !== one);
    if (others.length === 0) this.fib.delete(`${one.table} ${one.dst}`);
    else this.fib.set(`${one.table} ${one.dst}`, others);
    if (announced) this.announceRoute(one, RTM.DELROUTE);
  }

  /** Drops the routes that go with something else. As in Linux, only those of IPv6 are announced. */
  flushRoutes(doomed: (one: Route) => unknown): void {
    for (const one of this.routes().filter(doomed)) this.dropRoute(one, one.family === 'inet6');
  }

  /** Drops the routes that cannot do without this device. */
  flushDevice(index: number, also: (one: Route) => boolean): void {
    const isLost = ({ dev }: Pick<Route, 'dev'>): boolean =>
      dev === index || (dev !== undefined && !isUp(this.device(dev)));
    this.flushRoutes((one) => pathsOf(one).some(({ dev }) => dev === index) && pathsOf(one).every(isLost) && also(one));
  }

  isLocal(address: string): boolean {
    return [...this.links.values()].some(({ addresses }) => addresses.some((one) => one.address === address));
  }
}
