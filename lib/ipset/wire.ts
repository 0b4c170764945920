// linux/netfilter/ipset/ip_set.h: the messages of ipset, as the kernel has them.
import {
  attr,
  be16,
  be32,
  binary,
  constrain,
  convert,
  counter64,
  DecodeError,
  derive,
  enumeration,
  hidden,
  type Input,
  ipv4,
  ipv6,
  LITTLE,
  mac,
  NLA,
  type Output,
  schema,
  sizedString,
  string,
  struct,
  type Type,
  u32,
  u8,
} from '../codec/internal';
import { IPSET, IPSET_ATTR, NFNL_SUBSYS_IPSET, NFPROTO } from './constants';

export const typeOf = (command: number): number => (NFNL_SUBSYS_IPSET << 8) | command;

/** Where an attribute's type and flags are, counted back from its payload. */
const TYPE_BEFORE_PAYLOAD = 2;

/** A big-endian value. Unlike other families, ipset refuses one whose attribute lacks the flag that says so. */
function flagged<Out, In>(type: Type<Out, In>): Type<Out, In> {
  const write: Type<Out, In>['write'] = (out, value) => {
    const at = out.length - TYPE_BEFORE_PAYLOAD;
    out.view.setUint16(at, out.view.getUint16(at, LITTLE) | NLA.F_NET_BYTEORDER, LITTLE);
    type.write(out, value);
  };
  return derive(type, { write });
}

const net16 = flagged(be16);
const net32 = flagged(be32);
const counter = flagged(counter64('big'));

/** The kernel takes the mask of marks big-endian, but lists it in its own byte order, without the flag. */
const markmask: Type<number> = {
  write: flagged(constrain(be32, { min: 1 })).write,
  read(source, offset, length) {
    const isBig = source.view.getUint16(offset - TYPE_BEFORE_PAYLOAD, LITTLE) & NLA.F_NET_BYTEORDER;
    return (isBig ? be32 : u32).read(source, offset, length);
  },
};

const address: Type<string> = convert(
  schema(
    { v4: attr(IPSET_ATTR.IPADDR_IPV4, flagged(ipv4)), v6: attr(IPSET_ATTR.IPADDR_IPV6, flagged(ipv6)) },
    { unknown: 'drop' },
  ),
  {
    read({ v4, v6 }, source) {
      const text = v4 ?? v6;
      if (text === undefined) throw new DecodeError('an address of neither family', source.base);
      return text;
    },
    write: (text: string) => (text.includes(':') ? { v6: text } : { v4: text }),
  },
);

export const setName = sizedString(1, IPSET.MAXNAMELEN - 1);
export const interfaceName = sizedString(1, 15);

/** The kernel would shorten a longer time without a word. */
const MAX_TIMEOUT = 2_147_483;
const timeout = flagged(constrain(be32, { max: MAX_TIMEOUT }));

/** A set's options and statistics. */
export const setData = schema({
  ip: attr(IPSET_ATTR.IP, address),
  ipTo: attr(IPSET_ATTR.IP_TO, address),
  cidr: attr(IPSET_ATTR.CIDR, u8),
  port: attr(IPSET_ATTR.PORT, net16),
  portTo: attr(IPSET_ATTR.PORT_TO, net16),
  timeout: attr(IPSET_ATTR.TIMEOUT, timeout),
  flags: attr(IPSET_ATTR.CADT_FLAGS, net32),
  markmask: attr(IPSET_ATTR.MARKMASK, markmask),
  bitmask: attr(IPSET_ATTR.BITMASK, address),
  initval: attr(IPSET_ATTR.INITVAL, net32),
  hashSize: attr(IPSET_ATTR.HASHSIZE, net32),
  maxElements: attr(IPSET_ATTR.MAXELEM, net32),
  netmask: attr(IPSET_ATTR.NETMASK, u8),
  bucketSize: attr(IPSET_ATTR.BUCKETSIZE, u8),
  size: attr(IPSET_ATTR.SIZE, flagged(constrain(be32, { min: 4 }))),
  entries: attr(IPSET_ATTR.ELEMENTS, net32, { readOnly: true }),
  references: attr(IPSET_ATTR.REFERENCES, net32, { readOnly: true }),
  memorySize: attr(IPSET_ATTR.MEMSIZE, net32, { readOnly: true }),
});

export type SetData = Output<typeof setData>;

/** One element. */
export const elementData = schema(
  {
    ip: attr(IPSET_ATTR.IP, address),
    ipTo: attr(IPSET_ATTR.IP_TO, address),
    cidr: attr(IPSET_ATTR.CIDR, u8),
    port: attr(IPSET_ATTR.PORT, net16),
    portTo: attr(IPSET_ATTR.PORT_TO, net16),
    timeout: attr(IPSET_ATTR.TIMEOUT, timeout),
    protocol: attr(IPSET_ATTR.PROTO, u8),
    flags: attr(IPSET_ATTR.CADT_FLAGS, net32),
    line: attr(IPSET_ATTR.LINENO, u32),
    mark: attr(IPSET_ATTR.MARK, net32),
    mac: attr(IPSET_ATTR.ETHER, mac),
    member: attr(IPSET_ATTR.NAME, setName),
    neighbour: attr(IPSET_ATTR.NAMEREF, setName),
    ip2: attr(IPSET_ATTR.IP2, address),
    cidr2: attr(IPSET_ATTR.CIDR2, u8),
    ip2To: attr(IPSET_ATTR.IP2_TO, address),
    iface: attr(IPSET_ATTR.IFACE, interfaceName),
    bytes: attr(IPSET_ATTR.BYTES, counter),
    packets: attr(IPSET_ATTR.PACKETS, counter),
    comment: attr(IPSET_ATTR.COMMENT, sizedString(0, IPSET.MAX_COMMENT_SIZE)),
    skb: attr(IPSET_ATTR.SKBMARK, flagged(struct({ mark: be32, mask: be32 }))),
    skbprio: attr(IPSET_ATTR.SKBPRIO, net32),
    skbqueue: attr(IPSET_ATTR.SKBQUEUE, net16),
  },
  // The kernel sends padding, but refuses it.
  { ignore: [IPSET_ATTR.PAD] },
);

export type ElementData = Input<typeof elementData>;
export type ListedData = Output<typeof elementData>;

/** `struct nfgenmsg`, of which ipset uses no member. */
const header = struct({ headerFamily: hidden(u8), version: hidden(u8), resource: hidden(be16) });

const common = {
  protocol: attr(IPSET_ATTR.PROTOCOL, u8),
  name: attr(IPSET_ATTR.SETNAME, setName),
};

const elementList = schema({ items: attr(IPSET_ATTR.DATA, elementData, { repeated: true }) }, { unknown: 'drop' });

/** A message about a set or a type. A listing of a large set takes many, and only the first has the type and `data`. */
export const setMessage = schema(
  {
    ...common,
    type: attr(IPSET_ATTR.TYPENAME, string),
    revision: attr(IPSET_ATTR.REVISION, u8),
    family: attr(IPSET_ATTR.FAMILY, enumeration(u8, { inet: NFPROTO.IPV4, inet6: NFPROTO.IPV6 })),
    flags: attr(IPSET_ATTR.FLAGS, net32),
    data: attr(IPSET_ATTR.DATA, setData),
    elements: attr(IPSET_ATTR.ADT, elementList, { readOnly: true }),
    minRevision: attr(IPSET_ATTR.REVISION_MIN, u8, { readOnly: true }),
    index: attr(IPSET_ATTR.INDEX, net16, { readOnly: true }),
  },
  { header, unknown: 'report' },
);

export type SetMessage = Output<typeof setMessage>;

/** A rename or a swap. */
export const pairMessage = schema({ ...common, other: attr(IPSET_ATTR.SETNAME2, setName) }, { header });

/** A request about one element, or about many. */
export const elementMessage = schema(
  {
    ...common,
    element: attr(IPSET_ATTR.DATA, elementData),
    elements: attr(IPSET_ATTR.ADT, elementList),
    line: attr(IPSET_ATTR.LINENO, u32),
  },
  { header },
);

/** A request about many elements that are already encoded. In an error, `line` is that of the one that was refused. */
export const packedMessage = schema(
  {
    ...common,
    line: attr(IPSET_ATTR.LINENO, u32),
    elements: attr(IPSET_ATTR.ADT, derive(binary, { nested: true }), { writeOnly: true }),
  },
  { header, unknown: 'drop' },
);
