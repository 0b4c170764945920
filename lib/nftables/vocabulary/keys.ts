// What meta, ct, rt, socket, fib and ipsec can read.
import { NFT_CT, NFT_FIB_RESULT, NFT_META, NFT_RT, NFT_SOCKET, NFT_TUNNEL, NFT_XFRM_KEY } from '../constants';
import { type Shape, shapeOf, TYPES as T } from './types';

export interface KeyDefinition {
  readonly name: string;
  /** The kernel's number. */
  readonly id: number;
  readonly shape: Shape;
}

/** Keys by name and by number. Of two names for a number, the first is listed. */
export interface KeyTable {
  readonly byName: ReadonlyMap<string, KeyDefinition>;
  readonly byId: ReadonlyMap<number, KeyDefinition>;
}

function keys(table: Record<string, [id: number, shape: Shape]>): KeyTable {
  const all = Object.entries(table).map(([name, [id, shape]]) => ({ name, id, shape }));
  return {
    byName: new Map(all.map((key) => [key.name, key])),
    byId: new Map(all.reverse().map((key) => [key.id, key])),
  };
}

const host = (bits: number): Shape => shapeOf(T.integer, bits, true);

/** Shapes that statements need too. */
export const SHAPES = {
  u32: host(32),
  u16: host(16),
  ip: shapeOf(T.ipv4_addr),
  ip6: shapeOf(T.ipv6_addr),
  port: shapeOf(T.inet_service),
  device: shapeOf(T.iface_index),
  ifname: shapeOf(T.ifname),
  name: shapeOf(T.string, 128),
  boolean: shapeOf(T.boolean),
  /** Whether fib found a route. */
  found: shapeOf(T.boolean, 32, true),
  mark: shapeOf(T.mark),
};
const { u32, u16, ip, ip6, port, device, ifname, mark } = SHAPES;

export const META = keys({
  length: [NFT_META.LEN, u32],
  protocol: [NFT_META.PROTOCOL, shapeOf(T.ether_type)],
  priority: [NFT_META.PRIORITY, shapeOf(T.classid)],
  mark: [NFT_META.MARK, mark],
  iif: [NFT_META.IIF, device],
  oif: [NFT_META.OIF, device],
  iifname: [NFT_META.IIFNAME, ifname],
  oifname: [NFT_META.OIFNAME, ifname],
  iiftype: [NFT_META.IIFTYPE, shapeOf(T.iface_type)],
  oiftype: [NFT_META.OIFTYPE, shapeOf(T.iface_type)],
  skuid: [NFT_META.SKUID, shapeOf(T.uid)],
  skgid: [NFT_META.SKGID, shapeOf(T.gid)],
  nftrace: [NFT_META.NFTRACE, shapeOf(T.integer, 1)],
  rtclassid: [NFT_META.RTCLASSID, shapeOf(T.realm)],
  secmark: [NFT_META.SECMARK, u32],
  nfproto: [NFT_META.NFPROTO, shapeOf(T.nf_proto)],
  l4proto: [NFT_META.L4PROTO, shapeOf(T.inet_proto)],
  ibrname: [NFT_META.BRI_IIFNAME, ifname],
  obrname: [NFT_META.BRI_OIFNAME, ifname],
  ibriport: [NFT_META.BRI_IIFNAME, ifname],
  obriport: [NFT_META.BRI_OIFNAME, ifname],
  ibridgename: [NFT_META.BRI_IIFNAME, ifname],
  obridgename: [NFT_META.BRI_OIFNAME, ifname],
  pkttype: [NFT_META.PKTTYPE, shapeOf(T.pkt_type)],
  cpu: [NFT_META.CPU, u32],
  iifgroup: [NFT_META.IIFGROUP, shapeOf(T.devgroup)],
  oifgroup: [NFT_META.OIFGROUP, shapeOf(T.devgroup)],
  cgroup: [NFT_META.CGROUP, u32],
  random: [NFT_META.PRANDOM, shapeOf(T.integer, 32)],
  ipsec: [NFT_META.SECPATH, SHAPES.boolean],
  secpath: [NFT_META.SECPATH, SHAPES.boolean],
  iifkind: [NFT_META.IIFKIND, ifname],
  oifkind: [NFT_META.OIFKIND, ifname],
  ibrpvid: [NFT_META.BRI_IIFPVID, u16],
  ibrvproto: [NFT_META.BRI_IIFVPROTO, shapeOf(T.ether_type)],
  time: [NFT_META.TIME_NS, shapeOf(T.date)],
  day: [NFT_META.TIME_DAY, shapeOf(T.day)],
  hour: [NFT_META.TIME_HOUR, shapeOf(T.hour)],
  sdif: [NFT_META.SDIF, device],
  sdifname: [NFT_META.SDIFNAME, ifname],
  broute: [NFT_META.BRI_BROUTE, shapeOf(T.integer, 1)],
  // NFT_META_BRI_IIFHWADDR, of Linux 6.18. The kernel keeps the number before it for itself.
  ibrhwaddr: [NFT_META.BRI_BROUTE + 2, shapeOf(T.ether_addr)],
});

/** `saddr` and `daddr` have the shape of the rule's network protocol. */
export const CT = keys({
  state: [NFT_CT.STATE, shapeOf(T.ct_state)],
  direction: [NFT_CT.DIRECTION, shapeOf(T.ct_dir)],
  status: [NFT_CT.STATUS, shapeOf(T.ct_status)],
  mark: [NFT_CT.MARK, mark],
  secmark: [NFT_CT.SECMARK, u32],
  expiration: [NFT_CT.EXPIRATION, shapeOf(T.time)],
  helper: [NFT_CT.HELPER, SHAPES.name],
  l3proto: [NFT_CT.L3PROTOCOL, shapeOf(T.nf_proto)],
  saddr: [NFT_CT.SRC, ip6],
  daddr: [NFT_CT.DST, ip6],
  protocol: [NFT_CT.PROTOCOL, shapeOf(T.inet_proto)],
  'proto-src': [NFT_CT.PROTO_SRC, port],
  'proto-dst': [NFT_CT.PROTO_DST, port],
  label: [NFT_CT.LABELS, shapeOf(T.ct_label)],
  packets: [NFT_CT.PKTS, host(64)],
  bytes: [NFT_CT.BYTES, host(64)],
  avgpkt: [NFT_CT.AVGPKT, host(64)],
  zone: [NFT_CT.ZONE, u16],
  event: [NFT_CT.EVENTMASK, shapeOf(T.ct_event)],
  'ip saddr': [NFT_CT.SRC_IP, ip],
  'ip daddr': [NFT_CT.DST_IP, ip],
  'ip6 saddr': [NFT_CT.SRC_IP6, ip6],
  'ip6 daddr': [NFT_CT.DST_IP6, ip6],
  id: [NFT_CT.ID, shapeOf(T.integer, 32)],
});

/** A name of two words is a family and a key. */
export const RT = keys({
  classid: [NFT_RT.CLASSID, shapeOf(T.realm)],
  'ip nexthop': [NFT_RT.NEXTHOP4, ip],
  'ip6 nexthop': [NFT_RT.NEXTHOP6, ip6],
  mtu: [NFT_RT.TCPMSS, u16],
  ipsec: [NFT_RT.XFRM, SHAPES.boolean],
});

export const SOCKET = keys({
  transparent: [NFT_SOCKET.TRANSPARENT, { ...host(8), max: 1 }],
  mark: [NFT_SOCKET.MARK, mark],
  wildcard: [NFT_SOCKET.WILDCARD, { ...host(8), max: 1 }],
  cgroupv2: [NFT_SOCKET.CGROUPV2, shapeOf(T.cgroupsv2)],
});

export const FIB = keys({
  oif: [NFT_FIB_RESULT.OIF, device],
  oifname: [NFT_FIB_RESULT.OIFNAME, SHAPES.name],
  type: [NFT_FIB_RESULT.ADDRTYPE, shapeOf(T.fib_addrtype)],
  // The same look-up as `oif`, with a flag that asks only whether there is one.
  check: [NFT_FIB_RESULT.OIF, SHAPES.boolean],
});

export const TUNNEL_KEYS = keys({ path: [NFT_TUNNEL.PATH, SHAPES.boolean], id: [NFT_TUNNEL.ID, u32] });

/** A name of two words is a family and a key. */
export const IPSEC = keys({
  'ip daddr': [NFT_XFRM_KEY.DADDR_IP4, ip],
  'ip6 daddr': [NFT_XFRM_KEY.DADDR_IP6, ip6],
  'ip saddr': [NFT_XFRM_KEY.SADDR_IP4, ip],
  'ip6 saddr': [NFT_XFRM_KEY.SADDR_IP6, ip6],
  reqid: [NFT_XFRM_KEY.REQID, u32],
  spi: [NFT_XFRM_KEY.SPI, shapeOf(T.integer, 32)],
});
