// Segment routing over IPv6. linux/seg6.h, linux/seg6_iptunnel.h, linux/seg6_local.h.
import {
  array,
  attr,
  be16,
  be32,
  type Builder,
  checkKeys,
  counter64,
  derive,
  eachElement,
  enumeration,
  flagSet,
  hex,
  inField,
  inline,
  type Input,
  ipv4,
  ipv6,
  outOfRange,
  type Output,
  s32,
  schema,
  type Source,
  struct,
  truncated,
  type Type,
  u32,
  u8,
} from '../../codec/internal';
import { device } from '../../core';
import { routingTable } from '../fields';
import { endpointProgram } from './bpf';
import {
  SEG6_IPTUN_MODE as MODE,
  SEG6_IPTUNNEL,
  SEG6_LOCAL,
  SEG6_LOCAL_ACTION as ACTION,
  SEG6_LOCAL_CNT,
  SEG6_LOCAL_FLV,
  SEG6_LOCAL_FLV_OP as FLAVOR,
  SR6_FLAG1,
  SR6_TLV,
} from './constants';

export const ipv6SrHdr = struct({ nexthdr: u8, hdrlen: u8, type: u8, left: u8, first: u8, flags: u8, tag: be16 });

const ROUTING_TYPE = 4;
const HMAC_SIZE = 40;
const MAX_SEGMENTS = 127;
const segments = array(ipv6);

/** A segment routing header. */
export interface SegmentList {
  /** The segments, in the order in which they are visited. */
  segs: string[];
  /** The id of the key that signs the header. */
  hmac?: number;
  /** The whole header as hex, if the other fields do not say all of it. It is then written in their place. */
  unknown?: string;
}

type SegmentInput = Omit<SegmentList, 'segs'> & {
  /** The segments, in the order in which they are visited. */
  segs: readonly string[];
};

/** A header that is inserted into the packet keeps a place for the packet's own destination. */
function writeHeader(out: Builder, { segs, hmac, unknown }: SegmentInput, inserted: boolean): void {
  if (unknown !== undefined) return hex.write(out, unknown);
  const start = out.length;
  inField('segs', () => {
    eachElement(segs, (segment) => ipv6.write(out, segment));
    if (segs.length === 0 || segs.length >= MAX_SEGMENTS - 3) throw outOfRange('1 to 123 segments', segs);
  });
  const all = (inserted ? [...segs, '::'] : [...segs]).reverse();
  const [last, signed] = [all.length - 1, hmac !== undefined];
  const hdrlen = 2 * all.length + (signed ? HMAC_SIZE / 8 : 0);
  const flags = signed ? SR6_FLAG1.HMAC : 0;
  ipv6SrHdr.write(out.reset(start), { hdrlen, type: ROUTING_TYPE, left: last, first: last, flags });
  segments.write(out, all);
  if (hmac === undefined) return;
  inField('hmac', () =>
    be32.write(
      out
        .u8(SR6_TLV.HMAC)
        .u8(HMAC_SIZE - 2)
        .u16(0),
      hmac,
    ),
  );
  out.pad(HMAC_SIZE - 8);
}

function readHeader(source: Source, offset: number, length: number, inserted: boolean): SegmentList {
  const { left, first, flags, tag } = ipv6SrHdr.read(source, offset, length);
  const size = ipv6SrHdr.size + 16 * (first + 1);
  if (!(length >= size)) throw truncated(size || ipv6SrHdr.size, length, offset);
  const segs = segments.read(source, offset + ipv6SrHdr.size, size - ipv6SrHdr.size).reverse();
  const reserved = inserted && segs.at(-1) === '::';
  const header: SegmentList = { segs: reserved ? segs.slice(0, -1) : segs };
  const signed = flags === SR6_FLAG1.HMAC && length === size + HMAC_SIZE;
  if (signed) header.hmac = be32.read(source, offset + size + 4, 4);
  const plain = left === first && tag === 0 && reserved === inserted && (signed || (flags === 0 && length === size));
  if (!plain) header.unknown = hex.read(source, offset, length);
  return header;
}

const mode = enumeration(s32, {
  inline: MODE.INLINE,
  encap: MODE.ENCAP,
  l2encap: MODE.L2ENCAP,
  'encap.red': MODE.ENCAP_RED,
  'l2encap.red': MODE.L2ENCAP_RED,
});

type Seg6 = SegmentList & {
  /** Whether the header is inserted into the packet, or the packet is wrapped. */
  mode: Output<typeof mode>;
};
type Seg6Input = SegmentInput & {
  /** Whether the header is inserted into the packet, or the packet is wrapped. */
  mode: Output<typeof mode>;
};

const tunnel: Type<Seg6, Seg6Input> = {
  read(source, offset, length) {
    const how = mode.read(source, offset, length);
    return { mode: how, ...readHeader(source, offset + 4, length - 4, how === 'inline') };
  },
  write(out, value) {
    checkKeys(value, ['mode', 'segs', 'hmac', 'unknown']);
    inField('mode', () => mode.write(out, value.mode));
    writeHeader(out, value, value.mode === 'inline' || value.mode === MODE.INLINE);
  },
};

const seg6Nest = schema({ tunnel: attr(SEG6_IPTUNNEL.SRH, tunnel, { required: true }) });

export const seg6: Type<Seg6, Seg6Input> = {
  read: (source, offset, length) => seg6Nest.read(source, offset, length).tunnel,
  write: (out, value) => void out.attribute(SEG6_IPTUNNEL.SRH, tunnel, value),
};

const inserts = ({ scopes }: Source | Builder): boolean =>
  scopes.at(-1)?.action === 'end.b6' || scopes.at(-1)?.action === ACTION.END_B6;

const srh: Type<SegmentList, SegmentInput> = {
  read: (source, offset, length) => readHeader(source, offset, length, inserts(source)),
  write(out, value) {
    checkKeys(value, ['segs', 'hmac', 'unknown']);
    writeHeader(out, value, inserts(out));
  },
};

const count = counter64();

const counterNest = schema(
  {
    /** The packets that were processed. */
    packets: attr(SEG6_LOCAL_CNT.PACKETS, count, { always: true }),
    /** Their size in bytes. */
    bytes: attr(SEG6_LOCAL_CNT.BYTES, count, { always: true }),
    /** The packets that could not be processed. */
    errors: attr(SEG6_LOCAL_CNT.ERRORS, count, { always: true }),
  },
  { pad: SEG6_LOCAL_CNT.PAD },
);

const counters = derive(counterNest, {
  write: (out: Builder, value: Input<typeof counterNest>) =>
    counterNest.writeWith(out, value, { packets: 0, bytes: 0, errors: 0 }),
});

const flavorNames = {
  psp: 1 << FLAVOR.PSP,
  usp: 1 << FLAVOR.USP,
  usd: 1 << FLAVOR.USD,
  'next-csid': 1 << FLAVOR.NEXT_CSID,
};

const flavors = schema({
  /** The variants of the behaviour. */
  flavors: attr(SEG6_LOCAL_FLV.OPERATION, flagSet(u32, flavorNames)),
  /** The bits of the locator block, for `'next-csid'`. */
  lblen: attr(SEG6_LOCAL_FLV.LCBLOCK_BITS, u8),
  /** The bits of the node and function, for `'next-csid'`. */
  nflen: attr(SEG6_LOCAL_FLV.LCNODE_FN_BITS, u8),
});

const action = enumeration(u32, {
  end: ACTION.END,
  'end.x': ACTION.END_X,
  'end.t': ACTION.END_T,
  'end.dx2': ACTION.END_DX2,
  'end.dx6': ACTION.END_DX6,
  'end.dx4': ACTION.END_DX4,
  'end.dt6': ACTION.END_DT6,
  'end.dt4': ACTION.END_DT4,
  'end.dt46': ACTION.END_DT46,
  'end.b6': ACTION.END_B6,
  'end.b6.encaps': ACTION.END_B6_ENCAP,
  'end.bpf': ACTION.END_BPF,
});

export const seg6local = schema(
  {
    /** The behaviour, such as `'End.X'`. It is required. */
    action: attr(SEG6_LOCAL.ACTION, action, { required: true }),
    /** The segment routing header to add. */
    srh: attr(SEG6_LOCAL.SRH, srh),
    /** The table in which the packet is looked up next. */
    table: attr(SEG6_LOCAL.TABLE, routingTable),
    /** The table of the VRF in which the packet is looked up next. */
    vrftable: attr(SEG6_LOCAL.VRFTABLE, routingTable),
    /** The IPv4 next hop. */
    nh4: attr(SEG6_LOCAL.NH4, ipv4),
    /** The IPv6 next hop. */
    nh6: attr(SEG6_LOCAL.NH6, ipv6),
    /** The device that the packet counts as coming in by. */
    iif: attr(SEG6_LOCAL.IIF, device),
    /** The device that the packet leaves by. */
    oif: attr(SEG6_LOCAL.OIF, device),
    /** The program of `'end.bpf'`. */
    endpoint: attr(SEG6_LOCAL.BPF, endpointProgram),
    /** What the action has counted. On input, `{}` turns counting on. The counts start at zero. */
    counters: attr(SEG6_LOCAL.COUNTERS, counters),
    flavors: inline(SEG6_LOCAL.FLAVORS, flavors),
  },
  { scope: true },
);
