// linux/if_bridge.h: struct br_vlan_msg and the BRIDGE_VLANDB_* attributes.
import {
  attr,
  boolean,
  type Builder,
  constrain,
  convert,
  enumeration,
  hidden,
  inline,
  type Input,
  lowered,
  outOfRange,
  type Output,
  overlay,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../codec/internal';
import { type Decoder, type Device, device, requestOf, requireFields, type Verb } from '../../core';
import { AF } from '../../socket';
import { RTM } from '../constants';
import { bit } from '../route/shared';
import {
  BR_STATE,
  BRIDGE_VLAN_INFO,
  BRIDGE_VLANDB,
  BRIDGE_VLANDB_ENTRY as ENTRY,
  BRIDGE_VLANDB_TINFO as TINFO,
  later,
  MDB_RTR_TYPE,
} from './constants';

export const brVlanMsg = struct({ family: hidden(u8), reserved: hidden(u16), dev: device });

export const vlanId = constrain(u16, { min: 1, max: 4094 }) as Type<number>;

export const bridgeVlanInfo = struct({
  /** Untagged frames that come in belong to this VLAN. A device has at most one such. */
  pvid: bit(u16, BRIDGE_VLAN_INFO.PVID),
  /** Its frames leave without a tag. */
  untagged: overlay('pvid', bit(u16, BRIDGE_VLAN_INFO.UNTAGGED)),
  /** The VLAN's id, from 1 to 4094. */
  vid: vlanId,
});

const tunnelId = convert(schema({ id: attr(TINFO.ID, u32, { max: 0xffffff }), command: attr(TINFO.CMD, u32) }), {
  read: ({ id }) => id,
  write: (id: number | null) => (id === null ? { command: RTM.DELLINK } : { id, command: RTM.SETLINK }),
});

/** The kernel lists some options that it refuses to be given on some devices, so their usual values are not read. */
function unless<T>(type: Type<T>, usual: T): Type<T | undefined, T> {
  return convert(type, { read: (value) => (value === usual ? undefined : value), write: (value: T) => value });
}

export const vlanEntry = schema(
  {
    info: inline(ENTRY.INFO, bridgeVlanInfo, { always: true }),
    /** The last id of a range, in input and in events. A list has each VLAN by itself. */
    vidEnd: attr(ENTRY.RANGE, vlanId),
    /** Its spanning tree state. Listed unless it is `'forwarding'`. */
    state: attr(ENTRY.STATE, unless(enumeration(u8, lowered(BR_STATE)), 'forwarding'), { sparse: true }),
    /** The tunnel id, such as a VNI, that a port with `vlan_tunnel` maps it to. `null` removes it. */
    tunnelId: attr(ENTRY.TUNNEL_INFO, tunnelId),
    /**
     * Whether the port counts as having a multicast router: 0 never, 1 if one is heard (the default, which is not
     * listed), 2 always.
     */
    mcastRouter: attr(ENTRY.MCAST_ROUTER, unless<number>(u8, MDB_RTR_TYPE.TEMP_QUERY), { sparse: true }),
    /** The multicast groups that the port has joined in this VLAN. */
    mcastNGroups: attr(ENTRY.MCAST_N_GROUPS, u32, { readOnly: true }),
    /** The most groups that it may join in this VLAN. 0 is no limit. */
    mcastMaxGroups: attr(ENTRY.MCAST_MAX_GROUPS, u32),
    /**
     * Whether the bridge answers ARP and neighbour discovery itself, rather than flood them to this port. Off by
     * default, and listed only if it is on.
     */
    neighSuppress: attr(ENTRY.NEIGH_SUPPRESS, unless(boolean(u8), false), { sparse: true }),
    /** Whether gratuitous ARP and unsolicited advertisements pass in spite of `neighSuppress`. Listed only if it is on. */
    neighForwardGrat: attr(later.BRIDGE_VLANDB_ENTRY.NEIGH_FORWARD_GRAT, unless(boolean(u8), false), { sparse: true }),
  },
  { tolerate: ['dev', 'devName'] },
);

export const vlanMessage = schema(
  { entries: attr(BRIDGE_VLANDB.ENTRY, vlanEntry, { repeated: true }) },
  { header: brVlanMsg, unknown: 'drop' },
);

/** A VLAN on a bridge or on one of its ports. */
export type BridgeVlan = {
  /** The port, or the bridge itself. */
  dev: number;
  devName?: string;
} & Output<typeof vlanEntry>;

/** A VLAN, or with `vidEnd` a range of them, to add, replace, change or delete. */
export type BridgeVlanInput = Input<typeof vlanEntry> & {
  /** The port, or the bridge itself. */
  dev: Device;
  /** The VLAN's id, from 1 to 4094. */
  vid: number;
};

/** The ranges of a message. */
export const vlanRanges: Decoder<BridgeVlan[]> = {
  read(source, offset, length) {
    const { dev, entries = [] } = vlanMessage.read(source, offset, length);
    return entries.map((entry) => ({ dev, ...entry }));
  },
};

/** Each VLAN of a range. Their tunnel ids count up. */
export function eachVlan({ vidEnd, ...first }: BridgeVlan): BridgeVlan[] {
  return Array.from({ length: (vidEnd ?? first.vid) - first.vid + 1 }, (_, i) => ({
    ...first,
    vid: first.vid + i,
    ...(first.tunnelId !== undefined && { tunnelId: first.tunnelId + i }),
  }));
}

export function writeHeader(out: Builder, dev: Device | undefined): void {
  brVlanMsg.write(out, { dev });
  out.buffer[out.base] = AF.BRIDGE;
}

/** Appends the entry of a VLAN or a range. */
export function writeEntry(out: Builder, input: BridgeVlanInput): void {
  requireFields(input, 'dev', 'vid');
  const { vid, vidEnd } = input;
  const entry = { ...input, vidEnd: vidEnd === vid ? undefined : vidEnd };
  // The kernel maps a VLAN to a tunnel only if it has none.
  if (typeof input.tunnelId === 'number') out.attribute(BRIDGE_VLANDB.ENTRY, vlanEntry, { ...entry, tunnelId: null });
  out.attribute(BRIDGE_VLANDB.ENTRY, vlanEntry, entry);
  if (vidEnd !== undefined && vidEnd < vid) throw within('vidEnd', outOfRange(`at least ${vid}`, vidEnd));
}

/** The dump of the VLANs of one device, or of all. */
export const vlanDump: Verb<{ dev?: Device }, BridgeVlan> = {
  type: RTM.GETVLAN,
  request: requestOf(vlanMessage, (out, { dev }) => writeHeader(out, dev)),
  replies: { read: (...at) => vlanRanges.read(...at)?.flatMap(eachVlan) },
  // The device is no bridge or port, or the kernel has no bridge that knows of VLANs.
  emptyOn: ['EINVAL', 'EOPNOTSUPP'],
};
