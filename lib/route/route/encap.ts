// Lightweight tunnels. linux/lwtunnel.h, linux/mpls_iptunnel.h.
import {
  attr,
  type Attribute,
  be16,
  checkObject,
  enumeration,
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
} from '../../codec/internal';
import { device } from '../../core';
import { LWT_XFRM, LWTUNNEL_ENCAP as ENCAP, LWTUNNEL_IP as IP, LWTUNNEL_IP6 as IP6, MPLS_IPTUNNEL } from './constants';
import { labels } from './labels';
import { seg6, seg6local } from './seg6';

const id = number64('big');
// linux/if_tunnel.h gives these in network byte order.
const tunnelFlags = flagSet(be16, { csum: 0x1, key: 0x4, seq: 0x8 });

const kinds = {
  mpls: schema({
    /** The labels to push, outermost first. */
    labels: attr(MPLS_IPTUNNEL.DST, labels, { required: true }),
    ttl: attr(MPLS_IPTUNNEL.TTL, u8),
  }),
  ip: schema(
    {
      id: attr(IP.ID, id),
      dst: attr(IP.DST, ipv4),
      src: attr(IP.SRC, ipv4),
      ttl: attr(IP.TTL, u8),
      tos: attr(IP.TOS, u8),
      flags: attr(IP.FLAGS, tunnelFlags),
    },
    { pad: IP.PAD },
  ),
  ip6: schema(
    {
      id: attr(IP6.ID, id),
      dst: attr(IP6.DST, ipv6),
      src: attr(IP6.SRC, ipv6),
      hoplimit: attr(IP6.HOPLIMIT, u8),
      tc: attr(IP6.TC, u8),
      flags: attr(IP6.FLAGS, tunnelFlags),
    },
    { pad: IP6.PAD },
  ),
  seg6,
  seg6local,
  xfrm: schema({ ifId: attr(LWT_XFRM.IF_ID, u32, { required: true }), linkDev: attr(LWT_XFRM.LINK, device) }),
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
type OtherEncap = { type: Exclude<Output<typeof encapType>, keyof EncapKinds>; unknown?: UnknownKind['unknown'] };

/** What is wrapped around the packets of a route or next hop. */
export type RouteEncap =
  { [K in keyof EncapKinds]: Flat<{ type: K } & Output<EncapKinds[K]>> }[keyof EncapKinds] | OtherEncap;

/** An encapsulation to write. */
export type RouteEncapInput =
  { [K in keyof EncapKinds]: Flat<{ type: K } & Input<EncapKinds[K]>> }[keyof EncapKinds] | OtherEncap;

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
): { encap: Attribute<Type<RouteEncap, RouteEncapInput>, object> } {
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
