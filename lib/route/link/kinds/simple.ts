// linux/if_link.h, linux/veth.h: the kinds with few settings or none.
import { attr, enumeration, lowered, schema, u16, u32, u8 } from '../../../codec/internal';
import { bool, READ_ONLY, WRITE_ONLY } from '../fields';
import {
  IFF,
  IFLA_NETKIT,
  IFLA_TUN,
  IFLA_VRF,
  IFLA_VRF_PORT,
  later,
  NETKIT,
  NETKIT_SCRUB,
  VETH_INFO,
  VXCAN_INFO,
} from './constants';
import { kind } from './kind';
import { peerMessage } from './peer';

const ETHERNET = ['mtu', 'address'];
const plain = kind(schema({}), { exact: ['mtu'] });

export const dummy = kind(plain.table, { late: ['carrier'], exact: ETHERNET });
export const ifb = plain;
export const nlmon = plain;
export const vcan = plain;
/** A WireGuard link has no settings here: its keys and peers are set through the `WireGuard` client. */
export const wireguard = plain;

// Callers give it beside `data`, so the tables' types leave it out.
const peerAt = (id: number): Record<never, never> => ({ peer: attr(id, peerMessage, WRITE_ONLY) });

export const veth = kind(schema(peerAt(VETH_INFO.PEER)), { paired: true, exact: ETHERNET });
export const vxcan = kind(schema(peerAt(VXCAN_INFO.PEER)), { paired: true });

const policy = enumeration(u32, { forward: NETKIT.PASS, blackhole: NETKIT.DROP });
const scrub = enumeration(u32, lowered(NETKIT_SCRUB));

export const netkit = kind(
  schema({
    ...peerAt(IFLA_NETKIT.PEER_INFO),
    /** Whether it carries Ethernet frames or IP packets. By default `'l3'`. */
    mode: attr(IFLA_NETKIT.MODE, enumeration(u32, { l2: NETKIT.L2, l3: NETKIT.L3 })),
    /** Whether this is the end through which both are managed. */
    primary: attr(IFLA_NETKIT.PRIMARY, bool, READ_ONLY),
    /** What becomes of packets while no program is attached. */
    policy: attr(IFLA_NETKIT.POLICY, policy),
    /** What the other end does with packets while it has no program. */
    peerPolicy: attr(IFLA_NETKIT.PEER_POLICY, policy),
    /** Whether packets lose their mark and priority as they cross. */
    scrub: attr(IFLA_NETKIT.SCRUB, scrub),
    /** Whether packets from the other end lose their mark and priority as they cross. */
    peerScrub: attr(IFLA_NETKIT.PEER_SCRUB, scrub),
    /** The bytes kept free before each packet. */
    headroom: attr(later.IFLA_NETKIT.HEADROOM, u16),
    /** The bytes kept free after each packet. */
    tailroom: attr(later.IFLA_NETKIT.TAILROOM, u16),
  }),
  { paired: true },
);

export const vrf = kind(
  schema({
    /** The routing table of the VRF. It is required. */
    table: attr(IFLA_VRF.TABLE, u32),
  }),
  { exact: [...ETHERNET, 'table'] },
);
export const vrfPort = kind(
  schema(
    {
      /** The routing table of the VRF that it is in. */
      table: attr(IFLA_VRF_PORT.TABLE, u32, READ_ONLY),
    },
    { unknown: 'report' },
  ),
);

// All ones is the kernel's word for nobody.
const OWNER = { max: 0xfffffffe };

export const tun = kind(
  schema({
    /** Whether it passes IP packets (`'tun'`, the default) or Ethernet frames (`'tap'`). */
    type: attr(IFLA_TUN.TYPE, enumeration(u8, { tun: IFF.TUN, tap: IFF.TAP }), { min: IFF.TUN, max: IFF.TAP }),
    /** The id of the user who may open it. */
    owner: attr(IFLA_TUN.OWNER, u32, OWNER),
    /** The id of the group that may open it. */
    group: attr(IFLA_TUN.GROUP, u32, OWNER),
    /** Whether packets are preceded by their protocol. By default they are not. */
    pi: attr(IFLA_TUN.PI, bool),
    /** Whether each packet has virtio's header before it. */
    vnetHdr: attr(IFLA_TUN.VNET_HDR, bool),
    /** Whether several descriptors can be attached to it. */
    multiQueue: attr(IFLA_TUN.MULTI_QUEUE, bool),
    /** Whether it outlives its last descriptor, as all that `add` makes do. */
    persist: attr(IFLA_TUN.PERSIST, bool, READ_ONLY),
    /** The number of its queues that are attached. */
    numQueues: attr(IFLA_TUN.NUM_QUEUES, u32, READ_ONLY),
    /** The number of its queues that are detached. */
    numDisabled: attr(IFLA_TUN.NUM_DISABLED_QUEUES, u32, READ_ONLY),
  }),
  { fixed: ['type', 'owner', 'group', 'pi', 'vnetHdr', 'multiQueue'] },
);
