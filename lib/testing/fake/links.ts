// Links: their kinds, and what follows when one goes up, down or away.
import { Attributes, defined, type Message, NLM_F, s32, string } from '../../codec/internal';
import type { Address } from '../../route';
import { IFF, ifinfomsg, IFLA, IFLA_INET, IFLA_INFO, link, RTM, VETH_INFO } from '../../route/internal';
import { AF } from '../../socket';
import { attach, detach, withImpliedRoutes } from './addresses';
import {
  type FakeLink,
  isUp,
  LINK_FLAGS_AT,
  type LinkState,
  LOOPBACK,
  type Network,
  pathsOf,
  type Service,
} from './network';
import { FakeRefusal, unsupported, wordAt } from './tables';

const MULTICAST = IFF.BROADCAST | IFF.MULTICAST;
const SETTABLE =
  IFF.UP | IFF.DEBUG | IFF.NOTRAILERS | IFF.NOARP | IFF.PROMISC | IFF.ALLMULTI | IFF.MULTICAST | IFF.DYNAMIC;
const MIN_IPV6_MTU = 1280;
const ETHERNET = {
  linkType: 'ether',
  mtu: 1500,
  minMtu: 68,
  maxMtu: 65535,
  broadcast: 'ff:ff:ff:ff:ff:ff',
  txqlen: 1000,
  group: 0,
  linkmode: 'default',
  qdisc: 'noqueue',
};

/** `stacked`: it stands on the device in `link`, and goes with it. */
const KINDS: Record<string, { flags: number; stacked?: true; state?: Partial<LinkState> } | undefined> = {
  bridge: { flags: MULTICAST },
  dummy: { flags: IFF.BROADCAST | IFF.NOARP, state: { minMtu: 0, maxMtu: 0 } },
  macvlan: { flags: MULTICAST, stacked: true },
  veth: { flags: MULTICAST },
  vlan: { flags: MULTICAST, stacked: true, state: { minMtu: 0 } },
};

/** A link message of a request. */
interface FakeLinkChanges {
  readonly fields: Partial<LinkState>;
  readonly flags: number;
  readonly mask: number;
  readonly attributes: Attributes;
}

function read(payload: Buffer): FakeLinkChanges {
  const attributes = new Attributes(payload, ifinfomsg.size);
  if (payload[0] !== 0) throw unsupported('links of the bridge family');
  if (attributes.get(IFLA.NET_NS_FD) || attributes.get(IFLA.NET_NS_PID)) throw unsupported('other namespaces');
  const { flags: _flags, up: _up, linkType: _type, inet: _inet, ...fields } = link.decode(payload, { details: true });
  const [flags, change] = [wordAt(payload, LINK_FLAGS_AT), wordAt(payload, LINK_FLAGS_AT + 4)];
  const mask = (change === 0 && flags !== 0 ? ~0 : change) & SETTABLE;
  return { fields: defined(fields) as Partial<LinkState>, flags, mask, attributes };
}

function lookUp(network: Network, { fields, attributes }: FakeLinkChanges): FakeLink | undefined {
  if (fields.index) return network.links.get(fields.index);
  return network.named(fields.name ?? attributes.get(IFLA.ALT_IFNAME)?.as(string));
}

function find(network: Network, payload: Buffer): FakeLink {
  return lookUp(network, read(payload)) ?? network.device(undefined);
}

/** A bridge has the least MTU of its ports, until it is given one. */
function followPorts(network: Network, { state, ownMtu }: FakeLink): void {
  const mtus = network.findLinks(({ master }) => master === state.index).map((port) => port.state.mtu);
  if (!ownMtu) state.mtu = mtus.length === 0 ? ETHERNET.mtu : Math.min(...mtus);
}

/** Makes a change, and announces each link that then looks different, such as a peer that lost its carrier. */
export function changing(network: Network, change: () => void): void {
  const look = (one: FakeLink): string => JSON.stringify([one.flags, network.hasCarrier(one), one.state]);
  const before = new Map([...network.links.values()].map((one) => [one, look(one)]));
  change();
  for (const one of network.findLinks(({ kind }) => kind === 'bridge')) followPorts(network, one);
  for (const one of network.links.values()) if (before.get(one) !== look(one)) network.announceLink(one);
}

function dropIpv6(network: Network, one: FakeLink): void {
  network.flushDevice(one.state.index, ({ family }) => family === 'inet6');
  detach(
    network,
    one,
    one.addresses.filter(({ family }) => family === 'inet6'),
  );
}

function setFlags(network: Network, one: FakeLink, flags: number): void {
  const { index: dev } = one.state;
  const goesUp = (flags & ~one.flags & IFF.UP) !== 0;
  if (one.flags & ~flags & IFF.UP) {
    dropIpv6(network, one);
    network.flushDevice(dev, ({ scope }) => scope !== 'host');
    const upper = network.findLinks(({ kind, link: lower }) => kind === 'vlan' && lower === dev);
    for (const vlan of upper) setFlags(network, vlan, vlan.flags & ~IFF.UP);
  }
  withImpliedRoutes(network, one, () => {
    one.flags = flags;
    if (!goesUp || dev !== LOOPBACK) return;
    const own = [
      { family: 'inet', address: '127.0.0.1', prefixLength: 8, scope: 'host', dev },
      { family: 'inet6', address: '::1', prefixLength: 128, protocol: 'kernel_lo', dev },
    ] as Address[];
    for (const given of own)
      if (!one.addresses.some(({ address }) => address === given.address)) attach(network, one, given);
  });
}

function checkName(network: Network, name: string, one?: FakeLink): void {
  if (/^\.{1,2}$|[/:\s]/.test(name)) throw new FakeRefusal('EINVAL');
  if (name !== one?.state.name && network.named(name)) throw new FakeRefusal('EEXIST');
}

function check(
  network: Network,
  { minMtu, maxMtu, index }: LinkState,
  { mtu, address, master }: Partial<LinkState>,
): void {
  if (mtu !== undefined && mtu < minMtu) throw new FakeRefusal('EINVAL', 'mtu less than device minimum');
  if (mtu !== undefined && maxMtu > 0 && mtu > maxMtu)
    throw new FakeRefusal('EINVAL', 'mtu greater than device maximum');
  if (address !== undefined && address.length < 17) throw new FakeRefusal('EINVAL');
  if (address !== undefined && (parseInt(address, 16) & 1 || !/[^0:]/.test(address)))
    throw new FakeRefusal('EADDRNOTAVAIL');
  if (!master) return;
  const kind = network.links.get(master)?.state.kind;
  if (!network.links.has(master) || index === LOOPBACK) throw new FakeRefusal('EINVAL');
  if (kind !== 'bridge') throw new FakeRefusal('EOPNOTSUPP');
}

function apply(network: Network, one: FakeLink, { fields, flags, mask, attributes }: FakeLinkChanges): void {
  const { state } = one;
  const { index: _index, kind: _kind, link: _link, name = state.name, data, ...rest } = fields;
  checkName(network, name, one);
  check(network, state, fields);
  if (fields.master && state.kind === 'bridge') throw new FakeRefusal('ELOOP', 'Can not enslave a bridge to a bridge');
  if (flags & mask & IFF.UP && state.kind === 'vlan' && !isUp(network.device(state.link)))
    throw new FakeRefusal('ENETDOWN');
  for (const address of one.addresses) address.label &&= address.label.replace(state.name, () => name);
  Object.assign(state, rest, { name }, data && state.kind !== 'veth' && { data: { ...state.data, ...data } });
  const inet = attributes.get(IFLA.AF_SPEC)?.nest().get(AF.INET)?.nest().get(IFLA_INET.CONF)?.nest();
  for (const setting of inet ?? []) one.inet = new Map(one.inet).set(setting.id, setting.as(s32));
  one.ownMtu ||= fields.mtu !== undefined;
  state.master ||= undefined;
  state.alias ||= undefined;
  if (state.mtu < MIN_IPV6_MTU) dropIpv6(network, one);
  setFlags(network, one, (one.flags & ~mask) | (flags & mask));
}

/** Adds an Ethernet device that is down. */
export function register(network: Network, fields: Partial<LinkState> & { name: string }, flags = MULTICAST): FakeLink {
  checkName(network, fields.name);
  if (network.links.has(fields.index ?? 0)) throw new FakeRefusal('EBUSY');
  let index = fields.index;
  while (!index || network.links.has(index)) index = ++network.lastIndex;
  const address = `02:00:${index
    .toString(16)
    .padStart(8, '0')
    .replace(/..(?!$)/g, '$&:')}`;
  const one = { state: { ...ETHERNET, address, ...fields, index }, flags, plugged: true, addresses: [] };
  network.links.set(index, one);
  return one;
}

function instantiate(
  network: Network,
  kind: string,
  { index, name = `${kind}%d`, link: lower }: Partial<LinkState>,
): FakeLink {
  const table = Object.hasOwn(KINDS, kind) ? KINDS[kind] : undefined;
  if (table === undefined) throw unsupported(`links of kind '${kind}', only ${Object.keys(KINDS).join(', ')}`);
  if (table.stacked && !lower) throw new FakeRefusal('EINVAL');
  const inherited = table.stacked && { link: lower, mtu: network.device(lower).state.mtu };
  let number = 0;
  while (name.includes('%d') && network.named(name.replace('%d', String(number)))) number++;
  return register(
    network,
    { ...table.state, ...inherited, kind, index, name: name.replace('%d', String(number)) },
    table.flags,
  );
}

function peerOf(changes: FakeLinkChanges): FakeLinkChanges {
  const peer = changes.attributes.get(IFLA.LINKINFO)?.nest().get(IFLA_INFO.DATA)?.nest().get(VETH_INFO.PEER);
  if (peer) return read(peer.payload);
  const { index: _index, name: _name, address: _address, master: _master, ...shared } = changes.fields;
  return { ...changes, fields: shared, mask: 0 };
}

function create(network: Network, changes: FakeLinkChanges): void {
  const { kind } = changes.fields;
  if (kind === undefined) throw new FakeRefusal('EOPNOTSUPP', 'Unknown device type');
  // As in Linux, the peer comes first.
  const ends = kind === 'veth' ? [peerOf(changes), changes] : [changes];
  const made: FakeLink[] = [];
  try {
    for (const { fields } of ends) made.push(instantiate(network, kind, fields));
    if (kind === 'veth')
      made.forEach(({ state }, end) => {
        state.link = made[1 - end].state.index;
      });
    made.forEach((one, end) =>
      apply(network, one, { ...ends[end], fields: { ...ends[end].fields, name: one.state.name } }),
    );
  } catch (error) {
    for (const { state } of made) network.links.delete(state.index);
    throw error;
  }
}

function write(network: Network, { type, flags, payload }: Message): void {
  const changes = read(payload);
  const one = lookUp(network, changes);
  if (one === undefined && (type === RTM.SETLINK || !(flags & NLM_F.CREATE))) throw new FakeRefusal('ENODEV');
  if (one && flags & NLM_F.EXCL) throw new FakeRefusal('EEXIST');
  if (one && flags & NLM_F.REPLACE) throw new FakeRefusal('EOPNOTSUPP');
  if (one && changes.fields.data && changes.fields.kind !== one.state.kind) throw new FakeRefusal('EOPNOTSUPP');
  changing(network, () => (one ? apply(network, one, changes) : create(network, changes)));
}

function remove(network: Network, one: FakeLink, removed = new Set<FakeLink>()): void {
  const { index } = one.state;
  if (removed.has(one)) return;
  removed.add(one);
  setFlags(network, one, one.flags & ~IFF.UP);
  detach(network, one, one.addresses);
  network.flushRoutes((route) => pathsOf(route).some(({ dev }) => dev === index));
  for (const { state } of network.findLinks(({ master }) => master === index)) state.master = undefined;
  for (const upper of network.findLinks(({ link: lower }) => lower === index)) remove(network, upper, removed);
  network.announceLink(one, RTM.DELLINK);
  network.links.delete(index);
}

function del(network: Network, { payload }: Message): void {
  const one = find(network, payload);
  if (one.state.kind === undefined) throw new FakeRefusal('EOPNOTSUPP');
  changing(network, () => remove(network, one));
}

function rename(network: Network, { type, payload }: Message): void {
  const one = find(network, payload);
  let names = one.state.altnames ?? [];
  for (const name of read(payload).fields.altnames ?? []) {
    if (type === RTM.NEWLINKPROP && (network.named(name) || names.includes(name))) throw new FakeRefusal('EEXIST');
    if (type === RTM.DELLINKPROP && !names.includes(name)) throw new FakeRefusal('ENOENT');
    names = type === RTM.NEWLINKPROP ? [...names, name] : names.filter((other) => other !== name);
  }
  changing(network, () => {
    one.state.altnames = names;
  });
}

function dump(network: Network, { payload }: Message): Buffer[] {
  const { master, kind } = read(payload).fields;
  const wanted = network.findLinks((state) => (!master || state.master === master) && (!kind || state.kind === kind));
  return wanted.sort((a, b) => a.state.index - b.state.index).map((one) => network.encodeLink(one));
}

/** Adds `lo`, and sets it up. */
export function addLoopback(network: Network): void {
  const none = '00:00:00:00:00:00';
  const fields = { name: 'lo', linkType: 'loopback', mtu: 65536, minMtu: 0, maxMtu: 0, address: none, broadcast: none };
  setFlags(network, register(network, fields, IFF.LOOPBACK), IFF.LOOPBACK | IFF.UP);
}

export const linkServices: Record<number, Service> = {
  [RTM.NEWLINK]: { handle: write },
  [RTM.SETLINK]: { handle: write },
  [RTM.DELLINK]: { handle: del },
  [RTM.GETLINK]: {
    handle: (network, { payload }) => [network.encodeLink(find(network, payload))],
    dump,
    replyType: RTM.NEWLINK,
  },
  [RTM.NEWLINKPROP]: { handle: rename },
  [RTM.DELLINKPROP]: { handle: rename },
};
