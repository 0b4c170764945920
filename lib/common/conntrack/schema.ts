// linux/netfilter/nfnetlink_conntrack.h: the CTA_* attributes, whose integers are big-endian.
import {
  attr,
  type Attribute,
  badInput,
  be16,
  be32,
  be64,
  type Builder,
  constrain,
  convert,
  counter64,
  enumeration,
  flagSet,
  hex,
  inline,
  type Input,
  integer,
  ipAddress,
  ipv4,
  ipv6,
  lowered,
  type Output,
  schema,
  type Source,
  string,
  struct,
  type Type,
  u32,
  u8,
  whole,
} from '../../codec/internal';
import { AF } from '../../socket';
import { nfgenmsg } from '../netfilter';
import { withEitherSeparator } from '../spellings';
import {
  CTA,
  CTA_COUNTERS,
  CTA_FILTER,
  CTA_HELP,
  CTA_IP,
  CTA_NAT,
  CTA_PROTO,
  CTA_PROTOINFO,
  CTA_PROTOINFO_SCTP,
  CTA_PROTOINFO_TCP,
  CTA_PROTONAT,
  CTA_SECCTX,
  CTA_SEQADJ,
  CTA_SYNPROXY,
  CTA_TIMESTAMP,
  CTA_TUPLE,
  IP_CT_TCP_FLAG,
  IPPROTO,
  IPS,
  SCTP_CONNTRACK,
  TCP_CONNTRACK,
} from './constants';

export const family = enumeration(u8, { inet: AF.INET, inet6: AF.INET6 });
/** The family in a filter. The kernel tracks only IPv4 and IPv6, so any other number is a mistake. */
export const coveredFamily: typeof family = {
  ...family,
  write(out, value) {
    family.write(out, value);
    if (typeof value === 'number' && value !== AF.INET && value !== AF.INET6) {
      throw badInput(`this call does not cover family ${value}`, RangeError);
    }
  },
};
export const protocol = enumeration(u8, lowered(IPPROTO));
export const status = flagSet(be32, lowered(IPS));

const isV6 = (_value: unknown, out: Builder): boolean => out.buffer[out.base] === AF.INET6;
const isV4 = (value: unknown, out: Builder): boolean => !isV6(value, out);

/** A field that has an attribute for each family. The message's family chooses. */
function perFamily<T extends Type>(v4: number, v6: number, type: T, type6 = type): Attribute<T, object>[] {
  return [attr(v4, type, { when: isV4 }), attr(v6, type6, { when: isV6 })];
}

const addresses = schema({
  src: perFamily(CTA_IP.V4_SRC, CTA_IP.V6_SRC, ipv4, ipv6),
  dst: perFamily(CTA_IP.V4_DST, CTA_IP.V6_DST, ipv4, ipv6),
});

const ports = schema({
  protocol: attr(CTA_PROTO.NUM, protocol, { writeOnly: true }),
  sport: attr(CTA_PROTO.SRC_PORT, be16),
  dport: attr(CTA_PROTO.DST_PORT, be16),
  type: perFamily(CTA_PROTO.ICMP_TYPE, CTA_PROTO.ICMPV6_TYPE, u8),
  code: perFamily(CTA_PROTO.ICMP_CODE, CTA_PROTO.ICMPV6_CODE, u8),
  id: perFamily(CTA_PROTO.ICMP_ID, CTA_PROTO.ICMPV6_ID, be16),
});

/** One direction of a connection, as its packets arrive. */
export interface ConntrackTuple {
  /** The source address. */
  src: string;
  /** The destination address. */
  dst: string;
  /** The source port, or a GRE key. */
  sport?: number;
  /** The destination port, or a GRE key. */
  dport?: number;
  /** The ICMP type. */
  type?: number;
  /** The ICMP code. */
  code?: number;
  /** The ICMP identifier. */
  id?: number;
  /** A zone that holds for this direction alone. */
  zone?: number;
}

/** The wire has the protocol in each tuple. An entry has it once. */
export type WireTuple = Partial<ConntrackTuple> & { protocol?: Input<typeof protocol> };

export const tuple = schema(
  {
    addresses: inline(CTA_TUPLE.IP, addresses),
    ports: inline(CTA_TUPLE.PROTO, ports),
    zone: attr(CTA_TUPLE.ZONE, be16),
  },
  { unknown: 'drop' },
) as Type as Type<ConntrackTuple, WireTuple>;

/** A nest that stands for its one attribute. */
function only<Out, In>(id: number, type: Type<Out, In>): Type<Out, In> {
  const nest: Type<{ value?: unknown }> = schema({ value: attr(id, type as Type) }, { unknown: 'drop' });
  return convert(nest, { read: ({ value }) => value as Out, write: (value: In) => ({ value }) });
}

// struct nf_ct_tcp_flags. Its mask says which flags to change.
export const tcpFlags = flagSet(
  convert(struct({ flags: u8, mask: u8 }), {
    read: ({ flags }) => flags,
    write: (flags: number) => ({ flags, mask: 0xff }),
  }),
  lowered(IP_CT_TCP_FLAG),
);

// Some kernels store any value, and others refuse one that is too high after they have applied other fields.
const WINDOW_SCALE = { max: 14 };
const tcpState = withEitherSeparator(
  enumeration(constrain(u8, { max: TCP_CONNTRACK.SYN_SENT2 }), lowered(TCP_CONNTRACK)),
  '_',
);
const sctpState = withEitherSeparator(
  enumeration(constrain(u8, { max: SCTP_CONNTRACK.HEARTBEAT_ACKED }), lowered(SCTP_CONNTRACK)),
  '_',
);

export const tcp = schema({
  /** The connection's state, such as `'established'`. Input takes `-` or `_` between words. */
  state: attr(CTA_PROTOINFO_TCP.STATE, tcpState),
  /** The window scale of the side that began the connection. */
  origWindowScale: attr(CTA_PROTOINFO_TCP.WSCALE_ORIGINAL, u8, WINDOW_SCALE),
  /** The window scale of the side that answers. */
  replyWindowScale: attr(CTA_PROTOINFO_TCP.WSCALE_REPLY, u8, WINDOW_SCALE),
  /** What the tracker knows of the side that began the connection. */
  origFlags: attr(CTA_PROTOINFO_TCP.FLAGS_ORIGINAL, tcpFlags),
  /** What the tracker knows of the side that answers. */
  replyFlags: attr(CTA_PROTOINFO_TCP.FLAGS_REPLY, tcpFlags),
});

export const sctp = schema({
  /** The connection's state, such as `'established'`. Input takes `-` or `_` between words. */
  state: attr(CTA_PROTOINFO_SCTP.STATE, sctpState),
  /** The verification tag in the original direction. */
  origVtag: attr(CTA_PROTOINFO_SCTP.VTAG_ORIGINAL, be32),
  /** The verification tag in the reply direction. */
  replyVtag: attr(CTA_PROTOINFO_SCTP.VTAG_REPLY, be32),
});

const counters = schema(
  {
    /** The number of packets. */
    packets: attr(CTA_COUNTERS.PACKETS, counter64('big'), { always: true }),
    /** Their size in bytes. */
    bytes: attr(CTA_COUNTERS.BYTES, counter64('big'), { always: true }),
  },
  { pad: CTA_COUNTERS.PAD },
);

const epochMs = convert(be64, { read: (ns) => Number(ns / 1000n) / 1000, write: (ms: number) => ms * 1e6 });

const timestamps = schema(
  {
    /**
     * When the connection began, in milliseconds since 1970. It needs the sysctl
     * `net.netfilter.nf_conntrack_timestamp`.
     */
    startTime: attr(CTA_TIMESTAMP.START, epochMs, { readOnly: true }),
    /** When the connection ended, in milliseconds since 1970. Only the event of its end has it. */
    stopTime: attr(CTA_TIMESTAMP.STOP, epochMs, { readOnly: true }),
  },
  { pad: CTA_TIMESTAMP.PAD },
);

const seqAdjust = schema({
  /** The sequence number at which the offset last changed. */
  position: attr(CTA_SEQADJ.CORRECTION_POS, be32),
  /** What is added to sequence numbers before `position`. */
  offsetBefore: attr(CTA_SEQADJ.OFFSET_BEFORE, integer('s32', 'big')),
  /** What is added to sequence numbers from `position` on. */
  offsetAfter: attr(CTA_SEQADJ.OFFSET_AFTER, integer('s32', 'big')),
});

const synproxy = schema({
  /** The initial sequence number that the proxy chose. */
  isn: attr(CTA_SYNPROXY.ISN, be32),
  /** The initial time stamp that the proxy chose. */
  its: attr(CTA_SYNPROXY.ITS, be32),
  /** What is added to time stamps. */
  tsoff: attr(CTA_SYNPROXY.TSOFF, be32),
});

// A range whose end is left out ends where it starts.
const nat = schema({
  address: perFamily(CTA_NAT.V4_MINIP, CTA_NAT.V6_MINIP, ipAddress),
  port: attr(CTA_NAT.PROTO, only(CTA_PROTONAT.PORT_MIN, be16)),
});

/** The protocol of a tuple. */
export const tupleProtocol = only(CTA_TUPLE.PROTO, only(CTA_PROTO.NUM, protocol));

const attributes = {
  /** The transport protocol, such as `'tcp'`. */
  protocol: attr(CTA.TUPLE_ORIG, tupleProtocol, { readOnly: true, always: true }),
  /** The direction of the first packet. */
  orig: attr(CTA.TUPLE_ORIG, tuple, { always: true }),
  /** The answers. Without NAT it mirrors `orig`. */
  reply: attr(CTA.TUPLE_REPLY, tuple, { always: true }),
  /** What is known of the connection, such as `'assured'`. */
  status: attr(CTA.STATUS, status, { always: true }),
  /** Seconds until it expires. */
  timeout: attr(CTA.TIMEOUT, be32),
  /** The connection's mark, which rules set with `ct mark`. */
  mark: attr(CTA.MARK, be32),
  /** The zone, which keeps connections with the same tuple apart. By default 0, which is not listed. */
  zone: attr(CTA.ZONE, be16),
  /** Tells it from an earlier or later connection with the same tuple. */
  id: attr(CTA.ID, be32, { always: true }),
  protoinfo: inline(
    CTA.PROTOINFO,
    schema({
      /** The state of a TCP connection. */
      tcp: attr(CTA_PROTOINFO.TCP, tcp),
      /** The state of an SCTP association. */
      sctp: attr(CTA_PROTOINFO.SCTP, sctp),
    }),
  ),
  /** What was sent in the original direction. It needs the sysctl `net.netfilter.nf_conntrack_acct`. */
  origCounters: attr(CTA.COUNTERS_ORIG, counters, { readOnly: true }),
  /** What was sent in the reply direction. It needs the sysctl `net.netfilter.nf_conntrack_acct`. */
  replyCounters: attr(CTA.COUNTERS_REPLY, counters, { readOnly: true }),
  timestamps: inline(CTA.TIMESTAMP, timestamps, { readOnly: true }),
  /** The helper that follows the connection's protocol, such as `'ftp'`. By default none. */
  helper: attr(CTA.HELP, only(CTA_HELP.NAME, string)),
  /** The bitmap of labels, as hex. */
  labels: attr(CTA.LABELS, hex),
  /** The connection that expected this one. */
  related: attr(CTA.TUPLE_MASTER, tuple, { readOnly: true }),
  /** How sequence numbers are rewritten in the original direction. */
  origSeqAdjust: attr(CTA.SEQ_ADJ_ORIG, seqAdjust),
  /** How sequence numbers are rewritten in the reply direction. */
  replySeqAdjust: attr(CTA.SEQ_ADJ_REPLY, seqAdjust),
  /** The state of a connection that a SYN proxy accepted. */
  synproxy: attr(CTA.SYNPROXY, synproxy),
  /** Its label in a security module, such as SELinux. */
  securityContext: attr(CTA.SECCTX, only(CTA_SECCTX.NAME, string), { readOnly: true }),
  /** The reference count. */
  use: attr(CTA.USE, be32, { readOnly: true, details: true }),
};

export const header = nfgenmsg(family);

export const entry = schema(attributes, { header, unknown: 'report' });

/** An entry from the kernel. Filters read its tuples. */
export const listed = whole(entry, ['orig', 'reply']);

/** An entry, and what only requests have. */
export const message = schema(
  {
    ...attributes,
    markMask: attr(CTA.MARK_MASK, be32),
    srcNat: attr(CTA.NAT_SRC, nat),
    dstNat: attr(CTA.NAT_DST, nat),
    filter: attr(
      CTA.FILTER,
      schema({ orig: attr(CTA_FILTER.ORIG_FLAGS, u32), reply: attr(CTA_FILTER.REPLY_FLAGS, u32) }),
    ),
  },
  { header, unknown: 'report' },
);

const nestedEntry = whole(schema(attributes, { unknown: 'report' }), ['orig', 'reply']);

/** Reads an entry that comes with a packet. It has no header there, so its addresses tell its family. */
export function readNestedEntry(source: Source, offset: number, length: number): ConntrackEntry {
  const fields = nestedEntry.read(source, offset, length);
  return { family: fields.orig?.src?.includes(':') ? 'inet6' : 'inet', ...fields };
}

/** A tracked connection. */
export type ConntrackEntry = Output<typeof entry>;
