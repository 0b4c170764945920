// linux/if_link.h: IFLA_VLAN_*, IFLA_MACVLAN_* and IFLA_IPVLAN_*. Each stands on the device that `link` names.
import { mac } from '../../../codec/addresses';
import { nestedArray } from '../../../codec/arrays';
import { attr, inline } from '../../../codec/attribute';
import { lowered } from '../../../codec/numbered';
import { s32, u16, u32 } from '../../../codec/numbers';
import { schema } from '../../../codec/schema';
import { hidden, overlay, struct } from '../../../codec/struct';
import { convert } from '../../../codec/type';
import { enumeration, flagSet } from '../../../codec/words';
import { maskedBit, READ_ONLY, WRITE_ONLY } from '../fields';
import {
  IFLA_IPVLAN,
  IFLA_MACVLAN,
  IFLA_VLAN,
  IFLA_VLAN_QOS,
  IPVLAN_F,
  IPVLAN_MODE,
  MACVLAN_FLAG,
  MACVLAN_MACADDR,
  MACVLAN_MODE,
  VLAN_FLAG,
} from './constants';
import { kind } from './kind';
import { vlanProtocol } from './shared';

const vlanFlags = struct({
  flags: hidden(u32),
  mask: hidden(u32),
  reorderHdr: overlay('flags', maskedBit(VLAN_FLAG.REORDER_HDR)),
  gvrp: overlay('flags', maskedBit(VLAN_FLAG.GVRP)),
  mvrp: overlay('flags', maskedBit(VLAN_FLAG.MVRP)),
  looseBinding: overlay('flags', maskedBit(VLAN_FLAG.LOOSE_BINDING)),
  bridgeBinding: overlay('flags', maskedBit(VLAN_FLAG.BRIDGE_BINDING)),
});

const qosMap = nestedArray(struct({ from: u32, to: u32 }), { id: IFLA_VLAN_QOS.MAPPING });

export const vlan = kind(
  schema({
    id: attr(IFLA_VLAN.ID, u16, { max: 4094 }),
    protocol: attr(IFLA_VLAN.PROTOCOL, vlanProtocol),
    flags: inline(IFLA_VLAN.FLAGS, vlanFlags),
    /** From the tag's priority to the packet's. A change adds to the map, and `to: 0` removes an entry. */
    ingressQosMap: attr(IFLA_VLAN.INGRESS_QOS, qosMap),
    /** From the packet's priority to the tag's. It is changed as `ingressQosMap` is. */
    egressQosMap: attr(IFLA_VLAN.EGRESS_QOS, qosMap),
  }),
  { module: '8021q', fixed: ['id', 'protocol'] },
);

const replacing = convert(u32, { read: (): string[] => [], write: (_: readonly string[]) => MACVLAN_MACADDR.SET });

export const macvlan = kind(
  schema(
    {
      mode: attr(IFLA_MACVLAN.MODE, enumeration(u32, lowered(MACVLAN_MODE))),
      flags: attr(IFLA_MACVLAN.FLAGS, flagSet(u16, lowered(MACVLAN_FLAG))),
      /** The senders that mode `'source'` lets in. A change replaces them. */
      macaddrs: [
        attr(IFLA_MACVLAN.MACADDR_MODE, replacing, WRITE_ONLY),
        attr(IFLA_MACVLAN.MACADDR_DATA, nestedArray(mac, { id: IFLA_MACVLAN.MACADDR })),
      ],
      bcQueueLen: attr(IFLA_MACVLAN.BC_QUEUE_LEN, u32),
      usedBcQueueLen: attr(IFLA_MACVLAN.BC_QUEUE_LEN_USED, u32, READ_ONLY),
      bclim: attr(IFLA_MACVLAN.BC_CUTOFF, s32),
    },
    { ignore: [IFLA_MACVLAN.MACADDR_COUNT] },
  ),
);
export const macvtap = macvlan;

export const ipvlan = kind(
  schema({
    mode: attr(IFLA_IPVLAN.MODE, enumeration(u16, lowered(IPVLAN_MODE))),
    /** How it reaches its siblings. */
    flags: attr(IFLA_IPVLAN.FLAGS, enumeration(u16, { bridge: 0, ...lowered(IPVLAN_F) })),
  }),
  // The driver takes it from the lower device.
  { late: ['mtu'] },
);
export const ipvtap = ipvlan;
