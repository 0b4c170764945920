// The encapsulations of IPv6 routes besides segment routing. linux/ila.h, linux/rpl.h, linux/rpl_iptunnel.h,
// linux/ioam6.h, linux/ioam6_iptunnel.h.
import {
  array,
  attr,
  badInteger,
  be16,
  be32,
  convert,
  enumeration,
  hidden,
  invalid,
  ipv6,
  lowered,
  outOfRange,
  schema,
  struct,
  truncated,
  type Type,
  u32,
  u8,
} from '../../codec/internal';
import {
  ILA_ATTR,
  ILA_ATYPE,
  ILA_CSUM,
  ILA_HOOK_ROUTE,
  IOAM6_IPTUNNEL,
  IOAM6_IPTUNNEL_FREQ,
  IOAM6_IPTUNNEL_MODE,
  IOAM6_TRACE_DATA_SIZE,
  RPL_IPTUNNEL,
} from './constants';

/** The upper half of an IPv6 address. */
const locator = convert(array(be16, 4), {
  read: (groups) => groups.map((group) => group.toString(16)).join(':'),
  write(text: string) {
    if (typeof text !== 'string' || !/^[0-9a-f]{1,4}(:[0-9a-f]{1,4}){3}$/i.test(text)) {
      throw invalid("four groups of hexadecimal digits, such as '2001:db8:0:1'", text);
    }
    return text.split(':').map((group) => parseInt(group, 16));
  },
});

const csumMode = enumeration(u8, {
  'adj-transport': ILA_CSUM.ADJUST_TRANSPORT,
  'neutral-map': ILA_CSUM.NEUTRAL_MAP,
  'no-action': ILA_CSUM.NO_ACTION,
  'neutral-map-auto': ILA_CSUM.NEUTRAL_MAP_AUTO,
});

export const ila = schema(
  {
    /** What replaces the upper 64 bits of the destination, such as `'2001:db8:0:1'`. It is required. */
    locator: attr(ILA_ATTR.LOCATOR, locator),
    /** How the transport's checksum is kept right. By default `'no-action'`. */
    csumMode: attr(ILA_ATTR.CSUM_MODE, csumMode),
    /** The type of the lower 64 bits. With `'use-format'`, the default, their first three bits give it. */
    identType: attr(ILA_ATTR.IDENT_TYPE, enumeration(u8, { luid: ILA_ATYPE.LUID, 'use-format': ILA_ATYPE.USE_FORMAT })),
    /** Whether packets are translated as they leave (the default) or as they come in. */
    hookType: attr(ILA_ATTR.HOOK_TYPE, enumeration(u8, lowered(ILA_HOOK_ROUTE))),
  },
  { pad: ILA_ATTR.PAD },
);

/** `struct ipv6_rpl_sr_hdr`. The kernel takes only whole addresses, and compresses them for each packet. */
const rplHeader = struct({ nexthdr: hidden(u8), hdrlen: u8, type: u8, left: u8, compression: hidden(u32) });
const RPL_ROUTING_TYPE = 3;
const MAX_RPL_SEGMENTS = 127;
const addresses = array(ipv6);

// The wire has the last segment first, as `ip` sends them.
const rplSegments: Type<string[], readonly string[]> = {
  read(source, offset, length) {
    if (length < rplHeader.size) throw truncated(rplHeader.size, length, offset);
    return addresses.read(source, offset + rplHeader.size, length - rplHeader.size).reverse();
  },
  write(out, segs) {
    // They are first written in the caller's order, so that an error names the right one.
    const start = out.length;
    addresses.write(out, segs);
    if (segs.length === 0 || segs.length > MAX_RPL_SEGMENTS)
      throw outOfRange(`1 to ${MAX_RPL_SEGMENTS} segments`, segs);
    rplHeader.write(out.reset(start), { hdrlen: 2 * segs.length, type: RPL_ROUTING_TYPE, left: segs.length });
    addresses.write(out, segs.toReversed());
  },
};

export const rpl = schema({
  /** The segments of the source route, in the order of `ip`'s `segs`. It is required. */
  segs: attr(RPL_IPTUNNEL.SRH, rplSegments),
});

const traceSize = convert(u8, {
  read: (words) => 4 * (words & 0x7f),
  write(bytes: number) {
    if (Number.isInteger(bytes) && bytes > 0 && bytes % 4 === 0 && bytes <= IOAM6_TRACE_DATA_SIZE.MAX) return bytes / 4;
    throw outOfRange(`a multiple of 4 from 4 to ${IOAM6_TRACE_DATA_SIZE.MAX}`, bytes);
  },
});

// The lowest byte of the word is reserved.
const traceType = convert(be32, {
  read: (word) => word >>> 8,
  write(bits: number) {
    if (Number.isInteger(bits) && bits > 0 && bits <= 0xffffff) return bits * 0x100;
    throw badInteger(bits, 1, 0xffffff);
  },
});

/** `struct ioam6_trace_hdr`. The kernel works out the length of each node's data from `type`. */
const trace = struct({
  /** The id of the IOAM namespace. By default 0. */
  ns: be16,
  nodeLength: hidden(u8),
  /** The room for the data of all nodes, in bytes: a multiple of 4, up to 244. It is required. */
  size: traceSize,
  /** The 24 bits that say what each node records, as in RFC 9197: 0x800000 is its hop limit and id. It is required. */
  type: traceType,
});

const FREQUENCY = { min: IOAM6_IPTUNNEL_FREQ.MIN, max: IOAM6_IPTUNNEL_FREQ.MAX };

export const ioam6 = schema({
  /** Of every `freqN` packets, this many are traced. By default all are. */
  freqK: attr(IOAM6_IPTUNNEL.FREQ_K, u32, FREQUENCY),
  /** The number of packets of which `freqK` are traced, up to a million. The two are given together. */
  freqN: attr(IOAM6_IPTUNNEL.FREQ_N, u32, FREQUENCY),
  /**
   * Whether the trace is inserted into the packet (`'inline'`, the default), or the packet is wrapped (`'encap'`).
   * `'auto'` wraps only the packets that are forwarded.
   */
  mode: attr(IOAM6_IPTUNNEL.MODE, enumeration(u8, lowered(IOAM6_IPTUNNEL_MODE))),
  /** The source of the outer packets. By default the kernel picks one. */
  tunsrc: attr(IOAM6_IPTUNNEL.SRC, ipv6),
  /** The destination of the outer packets. It is required unless the mode is `'inline'`. */
  tundst: attr(IOAM6_IPTUNNEL.DST, ipv6),
  /** The trace that room is made for. It is required. */
  trace: attr(IOAM6_IPTUNNEL.TRACE, trace),
});
