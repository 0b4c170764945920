// Lightweight tunnels. linux/lwtunnel.h, linux/mpls_iptunnel.h.
import {
  attr,
  type Attribute,
  badInput,
  be16,
  checkObject,
  convert,
  enumeration,
  type Fields,
  flagSet,
  type Flat,
  inField,
  type Input,
  ipv4,
  ipv6,
  number64,
  opaque,
  type Output,
  schema,
  select,
  type Type,
  u16,
  u32,
  u8,
  type UnknownKind,
  within,
} from '../../codec/internal';
import { device, requireFields } from '../../core';
import { orHex } from '../kinds';
import { optionAttributes, withOptions } from '../tunnel-options';
import { bpf, programKeysOf } from './bpf';
import {
  IOAM6_IPTUNNEL_MODE,
  LWT_XFRM,
  LWTUNNEL_ENCAP as ENCAP,
  LWTUNNEL_IP as IP,
  LWTUNNEL_IP6 as IP6,
  MPLS_IPTUNNEL,
} from './constants';
import { ila, ioam6, rpl } from './ipv6-encaps';
import { labels } from './labels';
import { seg6, seg6local } from './seg6';

const id = number64('big');
// linux/if_tunnel.h gives these in network byte order. The kernel sets a further bit for each sort of option.
const OPTIONS_PRESENT = 0x800 | 0x1000 | 0x4000;
const ownFlags = convert(be16, { read: (bits) => bits & ~OPTIONS_PRESENT, write: (bits: number) => bits });
const tunnelFlags = flagSet(ownFlags, { csum: 0x1, key: 0x4, seq: 0x8 });

const kinds = {
  mpls: schema({
    /** The labels to push, outermost first. */
    labels: attr(MPLS_IPTUNNEL.DST, labels, { required: true }),
    /** The TTL in the labels. By default that of the packet. */
    ttl: attr(MPLS_IPTUNNEL.TTL, u8),
  }),
  ip: withOptions(
    schema(
      {
        /** The tunnel's key or network identifier. */
        id: attr(IP.ID, id),
        /** The destination of the outer packets. */
        dst: attr(IP.DST, ipv4),
        /** The source of the outer packets. */
        src: attr(IP.SRC, ipv4),
        /** The TTL of the outer packets. */
        ttl: attr(IP.TTL, u8),
        /** The type of service of the outer packets. */
        tos: attr(IP.TOS, u8),
        /** What the tunnel's header carries. */
        flags: attr(IP.FLAGS, tunnelFlags),
        ...optionAttributes(IP.OPTS),
      },
      { pad: IP.PAD },
    ),
  ),
  ip6: withOptions(
    schema(
      {
        /** The tunnel's key or network identifier. */
        id: attr(IP6.ID, id),
        /** The destination of the outer packets. */
        dst: attr(IP6.DST, ipv6),
        /** The source of the outer packets. */
        src: attr(IP6.SRC, ipv6),
        /** The hop limit of the outer packets. */
        hoplimit: attr(IP6.HOPLIMIT, u8),
        /** The traffic class of the outer packets. */
        tc: attr(IP6.TC, u8),
        /** What the tunnel's header carries. */
        flags: attr(IP6.FLAGS, tunnelFlags),
        ...optionAttributes(IP6.OPTS),
      },
      { pad: IP6.PAD },
    ),
  ),
  seg6,
  seg6local,
  ila: orHex(ila),
  bpf: orHex(bpf),
  rpl: orHex(rpl),
  ioam6: orHex(ioam6),
  xfrm: schema({
    /** The id of the XFRM interface's policies. It is required. */
    ifId: attr(LWT_XFRM.IF_ID, u32, { required: true }),
    /** The device that the encrypted packets leave by. */
    linkDev: attr(LWT_XFRM.LINK, device),
  }),
};

const encapType = enumeration(u16, {
  mpls: ENCAP.MPLS,
  ip: ENCAP.IP,
  ila: ENCAP.ILA,
  ip6: ENCAP.IP6,
  seg6: ENCAP.SEG6,
  bpf: ENCAP.BPF,
  seg6local: ENCAP.SEG6_LOCAL,
  rpl: ENCAP.RPL,
  ioam6: ENCAP.IOAM6,
  xfrm: ENCAP.XFRM,
});

type EncapKinds = typeof kinds;
type OtherEncap = {
  /** The kind of encapsulation, which decides its other fields. */
  type: Exclude<Output<typeof encapType>, keyof EncapKinds>;
  unknown?: UnknownKind['unknown'];
};

/** What is wrapped around the packets of a route or next hop. */
export type RouteEncap =
  | {
      [K in keyof EncapKinds]: Flat<
        {
          /** The kind of encapsulation, which decides its other fields. */
          type: K;
        } & Output<EncapKinds[K]>
      >;
    }[keyof EncapKinds]
  | OtherEncap;

/** An encapsulation to write. */
export type RouteEncapInput =
  | {
      [K in keyof EncapKinds]: Flat<
        {
          /** The kind of encapsulation, which decides its other fields. */
          type: K;
        } & Input<EncapKinds[K]>
      >;
    }[keyof EncapKinds]
  | OtherEncap;

/** The fields that a new encapsulation needs, and that one to be deleted or looked for may leave out. */
const NEEDED: Readonly<Record<string, string | undefined>> = { ila: 'locator', rpl: 'segs', ioam6: 'trace' };

/** Throws for an encapsulation, already checked by its table, that the kernel would refuse without a reason. */
export function checkNewEncap(encap: RouteEncapInput): void {
  const fields = encap as Fields;
  const programs = programKeysOf(encap);
  for (const key of programs) {
    inField(key, () => requireFields(fields[key] as Fields, 'name'));
    if ((fields[key] as Fields).fd !== undefined) continue;
    throw within(key, badInput("needs 'fd', the descriptor of the loaded program, which the kernel does not list"));
  }
  if (encap.unknown !== undefined) return;
  const needed = NEEDED[encap.type];
  if (needed !== undefined) requireFields(fields, needed);
  if (encap.type === 'bpf' && programs.length === 0) throw badInput("needs 'in', 'out' or 'xmit'");
  if (encap.type !== 'ioam6') return;
  inField('trace', () => requireFields(fields.trace as Fields, 'type', 'size'));
  const isInline = [undefined, 'inline', IOAM6_IPTUNNEL_MODE.INLINE].includes(encap.mode);
  if (isInline && encap.tundst !== undefined) throw within('tundst', badInput("is not for the mode 'inline'"));
}

const unread = (): undefined => undefined;

const typeOfEncap: Type<undefined, RouteEncapInput> = {
  read: unread,
  write(out, value) {
    checkObject(value);
    inField('type', () => encapType.write(out, value.type));
  },
};

const bodyOfEncap: Type<undefined, RouteEncapInput> = {
  nested: true,
  read: unread,
  write(out, { type, ...fields }) {
    const kind: Type = Object.hasOwn(kinds, type) ? kinds[type as keyof EncapKinds] : opaque;
    kind.write(out, fields);
  },
};

/** The entries for `encap`, whose type is a separate attribute on the wire. What they read needs `withEncap`. */
export function encapAttributes(
  typeId: number,
  id: number,
): {
  /** How packets are wrapped as they take this path, as with MPLS labels. */
  encap: Attribute<Type<RouteEncap, RouteEncapInput>, object>;
} {
  return {
    encapType: attr(typeId, encapType, { readOnly: true }),
    encap: [
      select(id, 'encapType', kinds, { readOnly: true }),
      attr(typeId, typeOfEncap, { writeOnly: true }),
      attr(id, bodyOfEncap, { writeOnly: true }),
    ],
  } as never;
}

/** Moves the type of a decoded object's encapsulation into `encap`. */
export function withEncap<T extends { encap?: RouteEncap }>(value: T): T {
  if (value.encap === undefined) return value;
  const { encapType: type, ...rest } = value as T & { encapType?: unknown };
  return { ...rest, encap: { type, ...(value.encap as object) } } as T;
}
