// nft's data types and their symbolic names, as `nft describe` gives them.
import { numbered } from '../../codec/internal';

/** How the values of a type are written. */
export type Notation =
  | 'integer'
  | 'flags'
  | 'string'
  | 'ip'
  | 'lladdr'
  | 'boolean'
  | 'device'
  | 'class'
  | 'label'
  | 'duration'
  | 'date'
  | 'hour'
  | 'day'
  | 'cgroup';

/** A file of the system that gives further names. */
export type Database = 'protocols' | 'services' | 'users' | 'groups' | 'realms' | 'devgroups' | 'labels';

export interface DataType {
  readonly name: string;
  /** The number that nft stores with a set. */
  readonly id: number;
  /** The usual width, or 0 if its place decides. */
  readonly bits: number;
  /** Whether it is usually in host byte order. */
  readonly host: boolean;
  readonly notation: Notation;
  /** The names of values. Where a value has two, a listing uses the first. */
  readonly symbols?: Readonly<Record<string, number>>;
  /** Names that nft 1.0.6 lacks. They are taken, but listed as numbers. */
  readonly newerSymbols?: Readonly<Record<string, number>>;
  readonly database?: Database;
  /** Names are taken, but numbers are listed. */
  readonly numeric?: boolean;
}

type DataTypeTraits = Partial<Pick<DataType, 'host' | 'notation' | 'database' | 'numeric' | 'newerSymbols'>> & {
  words?: string;
};

function type(id: number, bits: number, { words, ...traits }: DataTypeTraits = {}): Omit<DataType, 'name'> {
  const symbols = words === undefined ? undefined : numbered(words);
  return { id, bits, host: false, notation: 'integer', database: undefined, numeric: false, symbols, ...traits };
}

const host = true;

const table = {
  nf_proto: type(2, 8, { words: 'ipv4=2 ipv6=10' }),
  bitmask: type(3, 0),
  integer: type(4, 0),
  string: type(5, 0, { notation: 'string' }),
  ll_addr: type(6, 0, { notation: 'lladdr' }),
  ipv4_addr: type(7, 32, { notation: 'ip' }),
  ipv6_addr: type(8, 128, { notation: 'ip' }),
  ether_addr: type(9, 48, { notation: 'lladdr' }),
  ether_type: type(10, 16, { words: 'ip=0x800 arp=0x806 ip6=0x86dd 8021q=0x8100 8021ad=0x88a8 vlan=0x8100' }),
  arp_op: type(11, 16, { words: 'request=1 reply rrequest rreply inrequest=8 inreply nak' }),
  inet_proto: type(12, 8, {
    database: 'protocols',
    words: `ip hopopt=0 icmp igmp ipencap=4 tcp=6 udp=17 dccp=33 ipv6=41 ipv6-route=43 ipv6-frag gre=47 esp=50 ah
      ipv6-icmp=58 icmpv6=58 ipv6-nonxt ipv6-opts ospf=89 pim=103 ipcomp=108 comp=108 vrrp=112 l2tp=115 sctp=132
      mobility-header=135 udplite`,
  }),
  inet_service: type(13, 16, { database: 'services', numeric: true }),
  icmp_type: type(14, 8, {
    words: `echo-reply destination-unreachable=3 source-quench redirect echo-request=8 router-advertisement
      router-solicitation time-exceeded parameter-problem timestamp-request timestamp-reply info-request info-reply
      address-mask-request address-mask-reply`,
  }),
  tcp_flag: type(15, 8, { notation: 'flags', words: 'fin=1 syn=2 rst=4 psh=8 ack=16 urg=32 ecn=64 cwr=128' }),
  dccp_pkttype: type(16, 4, { words: 'request response data ack dataack closereq close reset sync syncack' }),
  mh_type: type(17, 8, {
    words: `binding-refresh-request home-test-init careof-test-init home-test careof-test binding-update
      binding-acknowledgement binding-error fast-binding-update fast-binding-acknowledgement
      fast-binding-advertisement experimental-mobility-header home-agent-switch-message`,
  }),
  time: type(18, 32, { host, notation: 'duration' }),
  mark: type(19, 32, { host }),
  iface_index: type(20, 32, { host, notation: 'device' }),
  iface_type: type(21, 16, { host, words: 'ether=1 ppp=512 ipip=768 ipip6 loopback=772 sit=776 ipgre=778' }),
  realm: type(22, 32, { host, database: 'realms' }),
  classid: type(23, 32, { host, notation: 'class' }),
  uid: type(24, 32, { host, database: 'users', numeric: true }),
  gid: type(25, 32, { host, database: 'groups', numeric: true }),
  ct_state: type(26, 32, { host, notation: 'flags', words: 'invalid=1 established=2 related=4 new=8 untracked=64' }),
  ct_dir: type(27, 8, { words: 'original reply' }),
  ct_status: type(28, 32, {
    host,
    notation: 'flags',
    words: 'expected=1 seen-reply=2 assured=4 confirmed=8 snat=16 dnat=32 dying=512',
    newerSymbols: numbered('seq-adjust=64 snat-done=128 dnat-done=256 fixed-timeout=1024'),
  }),
  icmpv6_type: type(29, 8, {
    words: `destination-unreachable=1 packet-too-big time-exceeded parameter-problem echo-request=128 echo-reply
      mld-listener-query mld-listener-report mld-listener-done mld-listener-reduction=132 nd-router-solicit
      nd-router-advert nd-neighbor-solicit nd-neighbor-advert nd-redirect router-renumbering ind-neighbor-solicit=141
      ind-neighbor-advert mld2-listener-report`,
  }),
  ct_label: type(30, 128, { host, notation: 'label', database: 'labels' }),
  pkt_type: type(31, 8, { words: 'host unicast=0 broadcast multicast other' }),
  icmp_code: type(32, 8, {
    words: `net-unreachable host-unreachable prot-unreachable port-unreachable frag-needed net-prohibited=9
      host-prohibited admin-prohibited=13`,
  }),
  icmpv6_code: type(33, 8, {
    words: 'no-route admin-prohibited addr-unreachable=3 port-unreachable policy-fail reject-route',
  }),
  icmpx_code: type(34, 8, { words: 'no-route port-unreachable host-unreachable admin-prohibited' }),
  devgroup: type(35, 32, { host, database: 'devgroups' }),
  dscp: type(36, 6, {
    words: `cs0 cs1=8 cs2=16 cs3=24 cs4=32 cs5=40 cs6=48 cs7=56 df=0 be=0 lephb af11=10 af12=12 af13=14 af21=18 af22=20
      af23=22 af31=26 af32=28 af33=30 af41=34 af42=36 af43=38 va=44 ef=46`,
  }),
  ecn: type(37, 2, { words: 'not-ect ect1 ect0 ce' }),
  fib_addrtype: type(38, 32, {
    host,
    words: 'unspec unicast local broadcast anycast multicast blackhole unreachable prohibit',
  }),
  boolean: type(39, 8, { notation: 'boolean', words: 'missing exists' }),
  ct_event: type(40, 32, {
    host,
    notation: 'flags',
    words: `new=1 related=2 destroy=4 reply=8 assured=16 protoinfo=32 helper=64 mark=128 seqadj=256 secmark=512
      label=1024`,
  }),
  ifname: type(41, 128, { notation: 'string' }),
  igmp_type: type(42, 8, {
    words: 'membership-query=17 membership-report-v1 membership-report-v2=22 leave-group membership-report-v3=34',
  }),
  date: type(43, 64, { host, notation: 'date' }),
  hour: type(44, 32, { host, notation: 'hour' }),
  day: type(45, 8, { notation: 'day', words: 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday' }),
  cgroupsv2: type(46, 64, { host, notation: 'cgroup' }),
};

export type TypeName = keyof typeof table;

/** The data types by name. */
export const TYPES = Object.fromEntries(
  Object.entries(table).map(([name, entry]) => [name, { name, ...entry }]),
) as Readonly<Record<TypeName, DataType>>;

/** Integers whose values may also be written by name or as an address. They are listed as numbers. */
export const INTEGER_TYPES = {
  mptcp_subtype: {
    ...TYPES.integer,
    numeric: true,
    symbols: numbered('mp-capable mp-join dss add-addr remove-addr mp-prio mp-fail mp-fastclose mp-tcprst'),
  },
  option_addr: { ...TYPES.integer, numeric: true, notation: 'ip' },
} satisfies Record<string, DataType>;

/** A value's type, width and byte order in a register. */
export interface Shape {
  readonly type: DataType;
  readonly bits: number;
  readonly host: boolean;
  /** The bytes that it takes. */
  readonly size: number;
  /** How far left it lies within those bytes, for a bit field. */
  readonly shift: number;
  /** The greatest value that it can have, where its width would allow more. */
  readonly max?: number;
}

/** The end of the day is a time that ranges may reach. */
const MAXIMA: Partial<Record<Notation, number>> = { day: 6, hour: 86400 };

export function shapeOf(type: DataType, bits = type.bits, host = type.host, shift = 0): Shape {
  return { type, bits, host, size: (bits + shift + 7) >> 3, shift, max: MAXIMA[type.notation] };
}

/** Whether the values are sets of bits. */
export function isFlags({ type }: Shape): boolean {
  return type.notation === 'flags' || type.notation === 'label';
}

const PROTOCOL_TYPES = new Set([
  TYPES.iface_type,
  TYPES.ether_type,
  TYPES.nf_proto,
  TYPES.inet_proto,
  TYPES.icmp_type,
  TYPES.icmpv6_type,
]);

/** Whether a value says which header or message a packet has. */
export function namesProtocol({ type }: Shape): boolean {
  return PROTOCOL_TYPES.has(type);
}
