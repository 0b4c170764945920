// linux/if_tunnel.h: IFLA_GRE_*.
import {
  attr,
  be16,
  be32,
  checkKeys,
  convert,
  enumeration,
  flag,
  type Flat,
  invalid,
  schema,
  type Table,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { bool } from '../fields';
import { greFlag, IFLA_GRE } from './constants';
import { kind, type LinkKind } from './kind';
import { encapOf, IPV6_DEFAULTS, overIPv4, overIPv6, TUNNEL } from './shared';

const common = {
  iflags: attr(IFLA_GRE.IFLAGS, be16),
  oflags: attr(IFLA_GRE.OFLAGS, be16),
  ikey: attr(IFLA_GRE.IKEY, be32),
  okey: attr(IFLA_GRE.OKEY, be32),
  /** The mark of the outer packets. By default 0. */
  fwmark: attr(IFLA_GRE.FWMARK, u32),
  /** The endpoints come with each packet, as from a route's encapsulation. */
  external: attr(IFLA_GRE.COLLECT_METADATA, flag),
  ...encapOf(IFLA_GRE),
};
const gre4 = {
  ...overIPv4(IFLA_GRE),
  /** Whether a packet is fragmented even if its inner header forbids that. Off by default. */
  ignoreDf: attr(IFLA_GRE.IGNORE_DF, bool),
  ...common,
};
const gre6 = { ...overIPv6(IFLA_GRE), ...common };

const mirroring = {
  /** The version of ERSPAN. By default 1. */
  erspanVer: attr(IFLA_GRE.ERSPAN_VER, u8),
  /** In version 1, the index of the mirrored port. By default 0. */
  erspanIndex: attr(IFLA_GRE.ERSPAN_INDEX, u32),
  /** In version 2, the direction of the mirrored traffic. */
  erspanDir: attr(IFLA_GRE.ERSPAN_DIR, enumeration(u8, { ingress: 0, egress: 1 })),
  /** In version 2, the id of the mirroring engine. By default 0. */
  erspanHwid: attr(IFLA_GRE.ERSPAN_HWID, u16),
};

interface WireGreFields {
  iflags?: number;
  oflags?: number;
  ikey?: number;
  okey?: number;
}

/** What the GRE header carries, inwards (`i`) and outwards (`o`). */
interface GreHeaderFields<Key = number> {
  /** The key that incoming packets must have. */
  ikey?: Key;
  /** The key of outgoing packets. */
  okey?: Key;
  /** Whether incoming packets must have a checksum. */
  icsum?: boolean;
  /** Whether outgoing packets get a checksum. */
  ocsum?: boolean;
  /** Whether incoming packets must be in sequence. */
  iseq?: boolean;
  /** Whether outgoing packets get sequence numbers. */
  oseq?: boolean;
}

/** `key`, `csum` and `seq` set both directions. A key of `null` is none. */
type HeaderInput = GreHeaderFields<number | null> & {
  /** Sets both `ikey` and `okey`. `null` removes them. */
  key?: number | null;
  /** Sets both `icsum` and `ocsum`. */
  csum?: boolean;
  /** Sets both `iseq` and `oseq`. */
  seq?: boolean;
};

const WIRE_KEYS = ['iflags', 'oflags'];
const BOTH_WAYS = { key: ['ikey', 'okey'], csum: ['icsum', 'ocsum'], seq: ['iseq', 'oseq'] };
const HEADER_KEYS = ['key', 'csum', 'seq', 'icsum', 'ocsum', 'iseq', 'oseq'];

function readHeader({ iflags = 0, oflags = 0, ikey, okey, ...rest }: WireGreFields): GreHeaderFields {
  const has = (flags: number, bit: number): boolean => (flags & bit) !== 0;
  return {
    ...rest,
    ...(has(iflags, greFlag.KEY) && { ikey }),
    ...(has(oflags, greFlag.KEY) && { okey }),
    icsum: has(iflags, greFlag.CSUM),
    ocsum: has(oflags, greFlag.CSUM),
    iseq: has(iflags, greFlag.SEQ),
    oseq: has(oflags, greFlag.SEQ),
  };
}

function writeHeader(input: HeaderInput): WireGreFields {
  const { key, csum, seq, ikey, okey, icsum, ocsum, iseq, oseq, ...rest } = input;
  for (const name of HEADER_KEYS.slice(1)) {
    const value = input[name as 'csum'];
    if (value !== undefined && typeof value !== 'boolean') throw within(name, invalid('true or false', value));
  }
  const flags = (hasKey: boolean, hasCsum?: boolean, hasSeq?: boolean): number =>
    (hasKey ? greFlag.KEY : 0) | (hasCsum ? greFlag.CSUM : 0) | (hasSeq ? greFlag.SEQ : 0);
  // The word for both directions wins, so that it can change a tunnel whose present settings are filled in.
  const [inward, outward] = key === undefined ? [ikey, okey] : [key, key];
  return {
    ...rest,
    ikey: inward ?? undefined,
    okey: outward ?? undefined,
    iflags: flags(inward != null, csum ?? icsum, seq ?? iseq),
    oflags: flags(outward != null, csum ?? ocsum, seq ?? oseq),
  };
}

type Gre<Out, In> = LinkKind<
  Type<Flat<Omit<Out, keyof WireGreFields> & GreHeaderFields>, Flat<Omit<In, keyof WireGreFields> & HeaderInput>>
>;

/** A key counts only with a flag of its own, so the flags are made from the fields. */
function greKind<Out extends WireGreFields, In extends WireGreFields>(
  table: Table<Out, In>,
  habits: Omit<LinkKind, 'table'>,
  isTap = false,
): Gre<Out, In> {
  const keys = [...table.plan.keys.filter((key) => !WIRE_KEYS.includes(key)), ...HEADER_KEYS];
  const write = (input: HeaderInput): In => {
    checkKeys(input, keys);
    const fields = writeHeader(input) as In & { remote?: string };
    // A tunnel for Ethernet frames lists a zero `remote` if it has none, and refuses to be given that.
    if (isTap && (fields.remote === '0.0.0.0' || fields.remote === '::')) fields.remote = undefined;
    return fields;
  };
  const data = convert(table, { read: readHeader, write });
  return kind(data, { ...TUNNEL, listedAs: BOTH_WAYS, ...habits }) as Gre<Out, In>;
}

const OVER_IPV4: Omit<LinkKind, 'table'> = {
  module: 'ip_gre',
  // The driver refuses `pmtudisc` while `ignoreDf` is on, and looks at that first.
  stages: (changes) => (changes.pmtudisc && changes.ignoreDf === false ? [{ ignoreDf: false }, changes] : [changes]),
};
const OVER_IPV6 = { module: 'ip6_gre', defaults: IPV6_DEFAULTS };

const [table4, table6] = [schema(gre4), schema(gre6)];

export const gre = greKind(table4, { ...OVER_IPV4, fallback: 'gre0' });
export const gretap = greKind(table4, { ...OVER_IPV4, fallback: 'gretap0' }, true);
export const erspan = greKind(schema({ ...gre4, ...mirroring }), { ...OVER_IPV4, fallback: 'erspan0' }, true);
export const ip6gre = greKind(table6, { ...OVER_IPV6, fallback: 'ip6gre0' });
export const ip6gretap = greKind(table6, OVER_IPV6, true);
export const ip6erspan = greKind(schema({ ...gre6, ...mirroring }), OVER_IPV6, true);
