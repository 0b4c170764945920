// linux/if_link.h: IFLA_VLAN_*, IFLA_MACVLAN_* and IFLA_IPVLAN_*. Each stands on the device that `link` names.
import {
  attr,
  convert,
  enumeration,
  flagSet,
  hidden,
  inline,
  type Input,
  lowered,
  mac,
  nestedArray,
  type Output,
  overlay,
  s32,
  schema,
  struct,
  u16,
  u32,
} from '../../../codec/internal';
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
  /** Whether the tag is taken out of the frames that programs see. On by default. */
  reorderHdr: overlay('flags', maskedBit(VLAN_FLAG.REORDER_HDR)),
  /** Whether the VLAN is announced with GVRP. Off by default. */
  gvrp: overlay('flags', maskedBit(VLAN_FLAG.GVRP)),
  /** Whether the VLAN is announced with MVRP. Off by default. */
  mvrp: overlay('flags', maskedBit(VLAN_FLAG.MVRP)),
  /** Whether it stays up when its lower device goes down. Off by default. */
  looseBinding: overlay('flags', maskedBit(VLAN_FLAG.LOOSE_BINDING)),
  /** Whether its carrier follows the bridge's ports in this VLAN. Off by default. */
  bridgeBinding: overlay('flags', maskedBit(VLAN_FLAG.BRIDGE_BINDING)),
});

const qosMap = nestedArray(
  struct({
    /** The priority that is mapped. */
    from: u32,
    /** The priority that it becomes. */
    to: u32,
  }),
  { id: IFLA_VLAN_QOS.MAPPING },
);

type QosMap = readonly { from: number; to: number }[];

const isQosMap = (key: string): boolean => key.endsWith('QosMap');

/** Whether the listed map has each wanted entry. The last of several for one priority counts. */
function hasEntries(wanted: QosMap = [], listed: QosMap = []): boolean {
  const entries = new Map(wanted.map(({ from, to }) => [from, to]));
  return [...entries].every(([from, to]) => (listed.find((entry) => entry.from === from)?.to ?? 0) === to);
}

const vlanTable = schema({
  /** The VLAN's id, from 0 to 4094. It is required. */
  id: attr(IFLA_VLAN.ID, u16, { max: 4094 }),
  /** The kind of tag. By default `'802.1q'`. */
  protocol: attr(IFLA_VLAN.PROTOCOL, vlanProtocol),
  flags: inline(IFLA_VLAN.FLAGS, vlanFlags),
  /** From the tag's priority to the packet's. A change adds to the map, and `to: 0` removes an entry. */
  ingressQosMap: attr(IFLA_VLAN.INGRESS_QOS, qosMap),
  /** From the packet's priority to the tag's. It is changed as `ingressQosMap` is. */
  egressQosMap: attr(IFLA_VLAN.EGRESS_QOS, qosMap),
});

const NO_FLAGS = { reorderHdr: false, gvrp: false, mvrp: false, looseBinding: false, bridgeBinding: false };

// The kernel leaves the flags out if all are off, which is not how it makes a VLAN. It always lists `id` and `protocol`.
const vlanData = convert(vlanTable, {
  read: (data): Output<typeof vlanTable> =>
    data.reorderHdr === undefined && data.id !== undefined && data.protocol !== undefined
      ? { ...data, ...NO_FLAGS }
      : data,
  write: (data: Input<typeof vlanTable>) => data,
});

export const vlan = kind(vlanData, {
  module: '8021q',
  fixed: ['id', 'protocol'],
  exact: ['link', 'mtu', 'address', 'id', 'protocol'],
  borrowsAddress: true,
  // The driver puts each entry ahead of those that it has.
  recreation: (data) => [
    Array.isArray(data.egressQosMap) ? { ...data, egressQosMap: data.egressQosMap.toReversed() } : data,
  ],
  holds: (key, wanted, listed) => (isQosMap(key) ? hasEntries(wanted as QosMap, listed[key] as QosMap) : undefined),
  reverting: (old, present) =>
    Array.isArray(present) ? [...present.map(({ from }) => ({ from, to: 0 })), ...((old ?? []) as QosMap)] : undefined,
});

const replacing = convert(u32, { read: (): string[] => [], write: (_: readonly string[]) => MACVLAN_MACADDR.SET });

const sorted = (addresses: unknown = []): string => [...new Set(addresses as string[])].sort().join();

export const macvlan = kind(
  schema(
    {
      /** How it reaches the other macvlans of its lower device. By default `'vepa'`. */
      mode: attr(IFLA_MACVLAN.MODE, enumeration(u32, lowered(MACVLAN_MODE))),
      /** Switches of the modes `'passthru'` and `'source'`. */
      flags: attr(IFLA_MACVLAN.FLAGS, flagSet(u16, lowered(MACVLAN_FLAG))),
      /** The senders that mode `'source'` lets in. A change replaces them. */
      macaddrs: [
        attr(IFLA_MACVLAN.MACADDR_MODE, replacing, WRITE_ONLY),
        attr(IFLA_MACVLAN.MACADDR_DATA, nestedArray(mac, { id: IFLA_MACVLAN.MACADDR })),
      ],
      /** The broadcast frames that it asks to have room for. By default 1000. */
      bcQueueLen: attr(IFLA_MACVLAN.BC_QUEUE_LEN, u32),
      /** The room that there is: the most that any macvlan of its lower device asks for. */
      usedBcQueueLen: attr(IFLA_MACVLAN.BC_QUEUE_LEN_USED, u32, READ_ONLY),
      /** The number of macvlans in a multicast group above which its frames are queued. With -1 none are. */
      bclim: attr(IFLA_MACVLAN.BC_CUTOFF, s32),
    },
    { ignore: [IFLA_MACVLAN.MACADDR_COUNT] },
  ),
  {
    exact: ['link', 'mtu', 'mode'],
    assumed: { bclim: 1 },
    // The driver refuses even an empty list in another mode, once it has changed to that mode.
    stages(changes, present) {
      const { macaddrs, ...others } = changes;
      const isSource = ['source', MACVLAN_MODE.SOURCE].includes((changes.mode ?? present.mode) as string);
      return [isSource || (macaddrs as string[] | undefined)?.length ? changes : others];
    },
    // They are listed in the order of a hash table.
    holds: (key, wanted, { macaddrs }) => (key === 'macaddrs' ? sorted(wanted) === sorted(macaddrs) : undefined),
  },
);
export const macvtap = macvlan;

export const ipvlan = kind(
  schema({
    /** The layer at which packets are switched. By default `'l3'`. */
    mode: attr(IFLA_IPVLAN.MODE, enumeration(u16, lowered(IPVLAN_MODE))),
    /** How it reaches its siblings. */
    flags: attr(IFLA_IPVLAN.FLAGS, enumeration(u16, { bridge: 0, ...lowered(IPVLAN_F) })),
  }),
  // The driver takes the MTU from the lower device.
  { late: ['mtu'], exact: ['link', 'mode', 'flags'], shared: ['mode'] },
);
export const ipvtap = ipvlan;
