// Packet headers, extension headers, options and chunks, with their fields. Layouts are those of their RFCs.
import { INTEGER_TYPES, type Shape, shapeOf, type TypeName, TYPES } from './types';

/** A field of a header. */
export interface Field {
  readonly name: string;
  /** In bits from the start of the header. */
  readonly offset: number;
  readonly shape: Shape;
  /** Its place among the header's fields, from 0. */
  readonly index: number;
  /** The ICMP types whose messages have it. */
  readonly only?: readonly number[];
}

export interface FieldLayout {
  readonly name: string;
  readonly fields: ReadonlyMap<string, Field>;
}

/** The shape of `bits` bits at `offset` bits into a packet. */
export function bitsAt(offset: number, bits: number, type = TYPES.integer): Shape {
  return shapeOf(type, bits, false, -(offset + bits) & 7);
}

/** Reads `name:width-or-type[/integer-type][@offset][?icmp-types]`. A field with no offset follows the one before. */
function fieldsOf(text: string): Map<string, Field> {
  const fields = new Map<string, Field>();
  let offset = 0;
  for (const word of text.trim().split(/\s+/)) {
    const [, key, kind, spelling, at, only] = /^(.+):(\w+)(?:\/(\w+))?(?:@(\d+))?(?:\?(.+))?$/.exec(word) as string[];
    const type = TYPES[kind as TypeName] ?? INTEGER_TYPES[spelling as 'option_addr'] ?? TYPES.integer;
    const bits = kind === 'bitmask' ? 8 : type.bits || Number(kind);
    if (at !== undefined) offset = Number(at);
    const [name, shape] = [key.replace('_', ' '), bitsAt(offset, bits, type)];
    fields.set(name, { name, offset, shape, index: fields.size, only: only?.split(',').map(Number) });
    offset += bits;
  }
  return fields;
}

/** The kernel's payload bases, in its order. */
export const BASES = ['ll', 'nh', 'th', 'ih'] as const;
export const [LINK, NETWORK, TRANSPORT] = [0, 1, 2];
/** The base of a tunnel's own header, which only the instruction `inner` can read. */
export const TUNNEL = 4;

export interface PacketHeader extends FieldLayout {
  /** An index into `BASES`. */
  readonly base: number;
  /** The number that nft stores for it in a set's `typeof`. */
  readonly id: number;
  /** The EtherType or IP protocol that announces it. */
  readonly number?: number;
  /** The field that announces the next header. */
  readonly next?: string;
}

function header(base: number, id: number, number: number | undefined, fields: string, next?: string) {
  return (name: string): PacketHeader => ({ name, base, id, number, next, fields: fieldsOf(fields) });
}

function named<Name extends string, T>(table: Record<Name, (name: string) => T>): Readonly<Record<Name, T>> {
  const entries = Object.entries<(name: string) => T>(table).map(([name, make]) => [name, make(name)]);
  return Object.assign(Object.create(null), Object.fromEntries(entries));
}

const PORTS = 'sport:inet_service dport:inet_service';

/** The headers that `payload` names. */
export const HEADERS = named({
  ether: header(LINK, 17, undefined, 'daddr:ether_addr saddr:ether_addr type:ether_type', 'type'),
  vlan: header(LINK, 16, 0x8100, 'pcp:3 dei:1 cfi:1@3 id:12 type:ether_type', 'type'),
  arp: header(
    NETWORK,
    15,
    0x806,
    `htype:16 ptype:ether_type hlen:8 plen:8 operation:arp_op saddr_ether:ether_addr saddr_ip:ipv4_addr
     daddr_ether:ether_addr daddr_ip:ipv4_addr`,
  ),
  ip: header(
    NETWORK,
    12,
    0x800,
    `version:4 hdrlength:4 dscp:dscp ecn:ecn length:16 id:16 frag-off:16 ttl:8 protocol:inet_proto checksum:16
     saddr:ipv4_addr daddr:ipv4_addr`,
    'protocol',
  ),
  ip6: header(
    NETWORK,
    13,
    0x86dd,
    'version:4 dscp:dscp ecn:ecn flowlabel:20 length:16 nexthdr:inet_proto hoplimit:8 saddr:ipv6_addr daddr:ipv6_addr',
    'nexthdr',
  ),
  icmp: header(
    TRANSPORT,
    4,
    1,
    'type:icmp_type code:icmp_code checksum:16 id:16?0,8 sequence:16?0,8 gateway:32@32?5 mtu:16@48?3',
  ),
  igmp: header(TRANSPORT, 5, 2, 'type:igmp_type checksum:16@16 mrt:8@8 group:32@32'),
  icmpv6: header(
    TRANSPORT,
    14,
    58,
    `type:icmpv6_type code:icmpv6_code checksum:16 parameter-problem:32?4 mtu:32@32?2 id:16@32?128,129
     sequence:16?128,129 max-delay:16@32?130 taddr:ipv6_addr@64?130,131,132,135,136,137 daddr:ipv6_addr?137`,
  ),
  tcp: header(
    TRANSPORT,
    8,
    6,
    `${PORTS} sequence:32 ackseq:32 doff:4 reserved:4 flags:tcp_flag window:16 checksum:16 urgptr:16`,
  ),
  udp: header(TRANSPORT, 6, 17, `${PORTS} length:16 checksum:16`),
  udplite: header(TRANSPORT, 7, 136, `${PORTS} csumcov:16 checksum:16`),
  dccp: header(TRANSPORT, 9, 33, `${PORTS} type:dccp_pkttype@67`),
  sctp: header(TRANSPORT, 10, 132, `${PORTS} vtag:32 checksum:32`),
  ah: header(TRANSPORT, 1, 51, 'nexthdr:inet_proto hdrlength:8 reserved:16 spi:32 sequence:32'),
  esp: header(TRANSPORT, 2, 50, 'spi:32 sequence:32'),
  comp: header(TRANSPORT, 3, 108, 'nexthdr:inet_proto flags:bitmask cpi:16'),
  gre: header(TRANSPORT, 20, 47, 'version:3@13 flags:5@0 protocol:ether_type@16'),
  th: header(TRANSPORT, 11, undefined, PORTS),
  vxlan: header(TUNNEL, 18, undefined, 'vni:24@32 flags:8@0'),
  geneve: header(TUNNEL, 19, undefined, 'vni:24@32 type:16@16'),
});

const announced = new Map(Object.values(HEADERS).map((entry) => [entry.number, entry])).set(0x88a8, HEADERS.vlan);

/** The header that an EtherType announces. */
export function byEtherType(number: number): PacketHeader | undefined {
  return number > 0xff ? announced.get(number) : undefined;
}

/** The header that an IP protocol number announces. */
export function byProtocol(number: number): PacketHeader | undefined {
  return number <= 0xff ? announced.get(number) : undefined;
}

/** The header of a netfilter protocol family. */
export function byNfproto(number: number): PacketHeader | undefined {
  return number === 2 ? HEADERS.ip : number === 10 ? HEADERS.ip6 : undefined;
}

/** An extension header, option or chunk. */
export interface Option extends FieldLayout {
  readonly number: number;
}

function option(number: number, fields: string) {
  return (name: string): Option => ({ name, number, fields: fieldsOf(fields) });
}

const EXTENSION = 'nexthdr:inet_proto hdrlength:8';
const SEGMENTS = Array.from({ length: 16 }, (_, i) => `sid[${i + 1}]:ipv6_addr`).join(' ');
const KIND = 'kind:8 length:8';
const ROUTE = 'type:8 length:8 ptr:8 addr:32/option_addr';
const CHUNK = 'type:8 flags:8 length:16';
const INIT = `${CHUNK} init-tag:32 a-rwnd:32 num-outbound-streams:16 num-inbound-streams:16 initial-tsn:32`;

/** What the kernel finds by searching a packet, by the model's name for its kind, in the order of `NFT_EXTHDR_OP`. */
export const OPTIONS = {
  exthdr: named({
    hbh: option(0, EXTENSION),
    rt: option(43, `${EXTENSION} type:8 seg-left:8`),
    srh: option(43, `last-entry:8@32 flags:8 tag:16 ${SEGMENTS}`),
    frag: option(44, 'nexthdr:inet_proto reserved:8 frag-off:13 reserved2:2 more-fragments:1 id:32'),
    dst: option(60, EXTENSION),
    mh: option(135, `${EXTENSION} type:mh_type reserved:8 checksum:16`),
  }),
  'tcp option': named({
    eol: option(0, 'kind:8'),
    nop: option(1, 'kind:8'),
    maxseg: option(2, `${KIND} size:16`),
    window: option(3, `${KIND} count:8`),
    'sack-perm': option(4, KIND),
    sack: option(5, `${KIND} left:32 right:32`),
    sack0: option(5, `${KIND} left:32 right:32`),
    sack1: option(5, `${KIND} left:32@80 right:32`),
    sack2: option(5, `${KIND} left:32@144 right:32`),
    sack3: option(5, `${KIND} left:32@208 right:32`),
    timestamp: option(8, `${KIND} tsval:32 tsecr:32`),
    md5sig: option(19, KIND),
    mptcp: option(30, `${KIND} subtype:4/mptcp_subtype`),
    fastopen: option(34, KIND),
  }),
  'ip option': named({
    lsrr: option(131, ROUTE),
    rr: option(7, ROUTE),
    ssrr: option(137, ROUTE),
    ra: option(148, 'type:8 length:8 value:16'),
  }),
  'sctp chunk': named({
    data: option(0, `${CHUNK} tsn:32 stream:16 ssn:16 ppid:32`),
    init: option(1, INIT),
    'init-ack': option(2, INIT),
    sack: option(3, `${CHUNK} cum-tsn-ack:32 a-rwnd:32 num-gap-ack-blocks:16 num-dup-tsns:16`),
    heartbeat: option(4, CHUNK),
    'heartbeat-ack': option(5, CHUNK),
    abort: option(6, CHUNK),
    shutdown: option(7, `${CHUNK} cum-tsn-ack:32`),
    'shutdown-ack': option(8, CHUNK),
    error: option(9, CHUNK),
    'cookie-echo': option(10, CHUNK),
    'cookie-ack': option(11, CHUNK),
    ecne: option(12, `${CHUNK} lowest-tsn:32`),
    cwr: option(13, `${CHUNK} lowest-tsn:32`),
    'shutdown-complete': option(14, CHUNK),
    'asconf-ack': option(128, `${CHUNK} seqno:32`),
    'forward-tsn': option(192, `${CHUNK} new-cum-tsn:32`),
    asconf: option(193, `${CHUNK} seqno:32`),
  }),
};

export type OptionKind = keyof typeof OPTIONS;
export const OPTION_KINDS = Object.keys(OPTIONS) as OptionKind[];
