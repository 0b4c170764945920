// linux/nexthop.h: struct nhmsg and the NHA_* attributes.
import {
  array,
  attr,
  badInteger,
  checkKeys,
  convert,
  enumeration,
  flag,
  flagSet,
  hidden,
  inline,
  type Input,
  lowered,
  number64,
  type Output,
  readOnly,
  scaled,
  schema,
  struct,
  u16,
  u32,
  u8,
  within,
} from '../../codec/internal';
import { type Decoder, device, requireFields } from '../../core';
import { family, familyAddress, protocol, scope, USER_HZ, writable } from '../fields';
import { RTNH_F } from '../route/constants';
import { encapAttributes, withEncap } from '../route/encap';
import { NEXTHOP_GRP_TYPE, NHA, NHA_RES_GROUP } from './constants';

export const nhmsg = struct({
  /** The address family. A group has none. */
  family,
  /** How far its gateway is. */
  scope: readOnly(scope),
  /** Who added it. */
  protocol,
  reserved: hidden(u8),
  /** Its flags. Only `'onlink'` is written. The others are states. */
  flags: flagSet(writable(u32, RTNH_F.ONLINK), lowered(RTNH_F)),
});

export const nexthopGrp = struct({ id: u32, low: u8, high: u8, reserved: hidden(u16) });

/** One next hop of a group. */
export interface NexthopMember {
  /** The id of the next hop. */
  id: number;
  /** Its share of the traffic, from 1 (the default) to 256, or on Linux 6.12 and later to 65,535. */
  weight: number;
}

// The wire holds one less than the weight.
const member = convert(nexthopGrp, {
  read: ({ id, low, high }): NexthopMember => ({ id, weight: (high << 8) + low + 1 }),
  write(
    value:
      | number
      | {
          /** The id of the next hop. */
          id: number;
          /** Its share of the traffic. By default 1. */
          weight?: number;
        },
  ) {
    if (typeof value === 'number') return { id: value };
    checkKeys(value, ['id', 'weight']);
    requireFields(value, 'id');
    const { id, weight = 1 } = value;
    if (!Number.isInteger(weight) || weight < 1 || weight > 0xffff)
      throw within('weight', badInteger(weight, 1, 0xffff));
    return { id, low: (weight - 1) & 0xff, high: (weight - 1) >> 8 };
  },
});

const resilience = schema(
  {
    /** The size of a resilient group's hash table. */
    buckets: attr(NHA_RES_GROUP.BUCKETS, u16),
    /** The seconds without traffic after which a bucket may move. */
    idleTimer: attr(NHA_RES_GROUP.IDLE_TIMER, scaled(u32, USER_HZ)),
    /** The seconds out of balance after which busy buckets move too. */
    unbalancedTimer: attr(NHA_RES_GROUP.UNBALANCED_TIMER, scaled(u32, USER_HZ)),
    /** The seconds for which it has been out of balance. */
    unbalancedTime: attr(NHA_RES_GROUP.UNBALANCED_TIME, scaled(number64(), USER_HZ), { readOnly: true }),
  },
  { pad: NHA_RES_GROUP.PAD },
);

export const nexthop = schema(
  {
    /** What routes name it by, as their `nhid`. If it is left out, the kernel picks one. */
    id: attr(NHA.ID, u32, { always: true, min: 1 }),
    /** The router to send to. */
    gateway: attr(NHA.GATEWAY, familyAddress),
    /** The device that packets leave by. */
    dev: attr(NHA.OIF, device),
    ...encapAttributes(NHA.ENCAP_TYPE, NHA.ENCAP),
    /** Whether packets are dropped in silence. */
    blackhole: attr(NHA.BLACKHOLE, flag),
    /** It is for VXLAN forwarding entries rather than routes. */
    fdb: attr(NHA.FDB, flag),
    /** The members of a group. Input also takes a bare id for each. */
    group: attr(NHA.GROUP, array(member)),
    /** How a group shares out flows. */
    type: attr(NHA.GROUP_TYPE, enumeration(u16, { mpath: NEXTHOP_GRP_TYPE.MPATH, resilient: NEXTHOP_GRP_TYPE.RES })),
    resilience: inline(NHA.RES_GROUP, resilience),
  },
  { header: nhmsg, ignore: [NHA.OP_FLAGS], tolerate: ['devName'] },
);

type WireNexthop = Output<typeof nexthop>;

/** A next-hop object, or a group of them, which has no family. */
export type Nexthop = Omit<WireNexthop, 'family'> & {
  /** The address family. A group has none. */
  family?: WireNexthop['family'];
  devName?: string;
};

/** A next-hop object to add or replace. */
export type NexthopInput = Input<typeof nexthop>;

export const listedNexthop: Decoder<Nexthop> = {
  read(source, offset, length) {
    const { family, ...rest } = withEncap(nexthop.read(source, offset, length));
    return rest.group ? rest : { family, ...rest };
  },
};
