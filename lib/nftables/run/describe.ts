// The command `describe`: the type of an expression, and the names of its values.
import { type Fields, unknownWord } from '../../codec/internal';
import { kindOf } from '../compile/operands';
import { OPTION_KINDS } from '../vocabulary/headers';
import { namesOf } from '../vocabulary/databases';
import { type DataType, type TypeName, TYPES } from '../vocabulary/types';
import { shapesOf } from './expression-forms';
import { RAW_BYTES } from './literals';

/** What nft calls each type. */
const TITLES: Readonly<Record<TypeName, string>> = {
  nf_proto: 'netfilter protocol',
  bitmask: 'bitmask',
  integer: 'integer',
  string: 'string',
  ll_addr: 'link layer address',
  ipv4_addr: 'IPv4 address',
  ipv6_addr: 'IPv6 address',
  ether_addr: 'Ethernet address',
  ether_type: 'Ethernet protocol',
  arp_op: 'ARP operation',
  inet_proto: 'Internet protocol',
  inet_service: 'internet network service',
  icmp_type: 'ICMP type',
  tcp_flag: 'TCP flag',
  dccp_pkttype: 'DCCP packet type',
  mh_type: 'Mobility Header Type',
  time: 'relative time',
  mark: 'packet mark',
  iface_index: 'network interface index',
  iface_type: 'network interface type',
  realm: 'routing realm',
  classid: 'TC classid',
  uid: 'user ID',
  gid: 'group ID',
  ct_state: 'conntrack state',
  ct_dir: 'conntrack direction',
  ct_status: 'conntrack status',
  icmpv6_type: 'ICMPv6 type',
  ct_label: 'conntrack label',
  pkt_type: 'packet type',
  icmp_code: 'icmp code',
  icmpv6_code: 'icmpv6 code',
  icmpx_code: 'icmpx code',
  devgroup: 'devgroup name',
  dscp: 'Differentiated Services Code Point',
  ecn: 'Explicit Congestion Notification',
  fib_addrtype: 'fib address type',
  boolean: 'boolean type',
  ct_event: 'conntrack event bits',
  ifname: 'network interface name',
  igmp_type: 'IGMP type',
  date: 'Relative time of packet reception',
  hour: 'Hour of day of packet reception',
  day: 'Day of week of packet reception',
  cgroupsv2: 'cgroupsv2 path',
};
const HEXADECIMAL = ['ether_type', 'arp_op', 'dccp_pkttype', 'iface_type', 'dscp', 'ecn'];
const FILES: Readonly<Record<string, string | undefined>> = {
  realms: '/etc/iproute2/rt_realms',
  devgroups: '/etc/iproute2/group',
  labels: '/etc/connlabel.conf',
};

function baseTypesOf(type: DataType): string {
  if (type === TYPES.integer || type === TYPES.string) return '';
  if (type.notation === 'string') return ' (basetype string)';
  if (type === TYPES.ether_addr) return ' (basetype link layer address, integer)';
  return ` (basetype ${type.notation === 'flags' || type.notation === 'label' ? 'bitmask, ' : ''}integer)`;
}

function constantsOf(type: DataType): string {
  const line = (name: string, value: string): string => `\t${name.padEnd(30)}\t${value}\n`;
  const { names, numbers } = namesOf(type);
  if (type === TYPES.inet_proto) {
    return [...names]
      .sort(([a], [b]) => a - b)
      .map(([number, name]) => (number > 255 ? '' : line(name, String(number))))
      .join('');
  }
  if (type.numeric || numbers.size === 0 || type.name.endsWith('_code')) return '';
  const isHex = type.notation === 'flags' || HEXADECIMAL.includes(type.name);
  const digits = 2 * Math.ceil(type.bits / 8);
  const shown = (value: number): string =>
    isHex ? `0x${value.toString(16).padStart(digits, '0')}` : String(value).padStart(20);
  const file = FILES[type.database ?? ''];
  const title = `pre-defined symbolic constants${file ? ` from ${file}` : ''} (in ${isHex ? 'hexadecimal' : 'decimal'}):`;
  return `\n${title}\n${[...numbers].map(([name, value]) => line(name, shown(value))).join('')}`;
}

function typeText(type: DataType, size: string): string {
  const name = type === TYPES.date ? 'time' : type.name;
  return `datatype ${name} (${TITLES[type.name as TypeName]})${baseTypesOf(type)}, ${size}\n${constantsOf(type)}`;
}

export function describe({ expression, type: name }: Fields): string {
  if (expression === undefined) {
    if (name === 'verdict') return 'datatype verdict (netfilter verdict), 0 bits\n';
    if (!Object.hasOwn(TYPES, name as string)) throw unknownWord('type or expression', name, Object.keys(TYPES));
    const type = TYPES[name as TypeName];
    return typeText(type, `${type.bits} bits`);
  }
  const kind = kindOf(expression) as string;
  const [{ type, bits }] = shapesOf(expression);
  const source = (OPTION_KINDS as string[]).includes(kind) ? 'exthdr' : kind.replace(/^(j|sym)hash$/, 'hash');
  const size = type.notation === 'string' ? `${bits / 8} characters` : `${bits} bits`;
  return `${source} expression, ${typeText(type === RAW_BYTES ? TYPES.integer : type, size)}`;
}
