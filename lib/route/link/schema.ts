// linux/if_link.h: the IFLA_* attributes.
import {
  attr,
  convert,
  enumeration,
  hex,
  inline,
  lazy,
  lowered,
  s32,
  schema,
  select,
  string,
  type Table,
  type Type,
  u16,
  u32,
  u8,
  uint,
} from '../../codec/internal';
import { type Device, device, deviceAltname, deviceName } from '../../core';
import { localDescriptor, namespaceDescriptor } from '../netns/descriptors';
import {
  IF_LINK_MODE,
  IF_OPER,
  IFLA,
  IFLA_EVENT,
  IFLA_INFO,
  IFLA_PROTO_DOWN_REASON,
  IFLA_XDP,
  laterIfla,
  XDP_FLAGS,
} from './constants';
import { families } from './families';
import { bool, DETAIL, READ_ONLY, STATE, WRITE_ONLY } from './fields';
import { hardwareAddress, ifinfomsg } from './header';
import { linkKinds, portKinds } from './kinds';
import { definePeer } from './kinds/peer';
import { linkStats } from './stats';
import type { virtualFunctions } from './vf';

// The types of these four fields are in types.ts, where users can add kinds.
const linkInfo = schema({
  kind: attr(IFLA_INFO.KIND, string),
  data: select(IFLA_INFO.DATA, 'kind', linkKinds.tables),
  portKind: attr(IFLA_INFO.SLAVE_KIND, string, READ_ONLY),
  port: select(IFLA_INFO.SLAVE_DATA, 'portKind', portKinds.tables),
  xstats: attr(IFLA_INFO.XSTATS, hex, STATE),
}) as Table<unknown, unknown> as Table<{ xstats?: string }, { xstats?: unknown }>;

const properties = schema({
  /** Its alternative names. `set` replaces them all. */
  altnames: attr(IFLA.ALT_IFNAME, deviceAltname, { repeated: true }),
});

const xdpMode = enumeration(u32, {
  generic: XDP_FLAGS.SKB_MODE,
  native: XDP_FLAGS.DRV_MODE,
  offload: XDP_FLAGS.HW_MODE,
});

const attached = (mode: 'generic' | 'native' | 'offload'): Type<{ mode: typeof mode; id: number }> =>
  convert(u32, { read: (id) => ({ mode, id }), write: ({ id }: { id: number }) => id });
const PROGRAMS = { repeated: true, readOnly: true } as const;

const xdpState = schema(
  {
    /** The XDP programs that are attached, at most one in each mode. */
    xdpPrograms: [
      attr(IFLA_XDP.SKB_PROG_ID, attached('generic'), PROGRAMS),
      attr(IFLA_XDP.DRV_PROG_ID, attached('native'), PROGRAMS),
      attr(IFLA_XDP.HW_PROG_ID, attached('offload'), PROGRAMS),
    ],
  },
  { unknown: 'drop' },
);

const xdp = schema({
  /** The descriptor of a loaded program, or `null` to detach. */
  fd: attr(IFLA_XDP.FD, localDescriptor, { required: true }),
  /** By default native, where the driver can. */
  mode: attr(IFLA_XDP.FLAGS, xdpMode),
});

const protodownReason = schema({
  mask: attr(IFLA_PROTO_DOWN_REASON.MASK, u32),
  value: attr(IFLA_PROTO_DOWN_REASON.VALUE, u32),
});

// With a NUL, the longest alias would not fit.
const alias: Type<string> = { read: string.read, write: (out, text) => out.text(text) };
const master = convert(device, { read: (index) => index, write: (value: Device | null) => value ?? 0 });
const vfs = lazy((): typeof virtualFunctions => require('./vf').virtualFunctions);

export const link = schema(
  {
    name: attr(IFLA.IFNAME, deviceName, { always: true }),
    info: inline(IFLA.LINKINFO, linkInfo),
    mtu: attr(IFLA.MTU, u32, { always: true }),
    address: attr(IFLA.ADDRESS, hardwareAddress),
    broadcast: attr(IFLA.BROADCAST, hardwareAddress),
    permAddress: attr(IFLA.PERM_ADDRESS, hardwareAddress, READ_ONLY),
    /** The bridge, bond or VRF that it is a port of. `null` releases it. */
    master: attr(IFLA.MASTER, master),
    /** The device that it stands on, or a veth's peer. With `linkNetnsid`, that is in another namespace. */
    link: attr(IFLA.LINK, device),
    /** The id of the namespace that holds `link`, or a tunnel's outer end. */
    linkNetnsid: attr(IFLA.LINK_NETNSID, s32),
    /** The namespace to create it in or move it to. `master` is then a device of that namespace. */
    netns: attr(IFLA.NET_NS_FD, namespaceDescriptor, WRITE_ONLY),
    operstate: attr(IFLA.OPERSTATE, enumeration(u8, lowered(IF_OPER)), { always: true, readOnly: true }),
    /** Few drivers let it be set; dummy does. */
    carrier: attr(IFLA.CARRIER, bool),
    linkmode: attr(IFLA.LINKMODE, enumeration(u8, lowered(IF_LINK_MODE))),
    qdisc: attr(IFLA.QDISC, string, READ_ONLY),
    txqlen: attr(IFLA.TXQLEN, u32),
    group: attr(IFLA.GROUP, u32),
    /** A description. `''` removes it. */
    alias: attr(IFLA.IFALIAS, alias, { maxLength: 255 }),
    properties: inline(IFLA.PROP_LIST, properties),
    numTxQueues: attr(IFLA.NUM_TX_QUEUES, u32),
    numRxQueues: attr(IFLA.NUM_RX_QUEUES, u32),
    stats: attr(IFLA.STATS64, linkStats, READ_ONLY),
    /** Attaches or detaches an XDP program. */
    xdp: attr(IFLA.XDP, xdp, WRITE_ONLY),
    xdpState: inline(IFLA.XDP, xdpState, READ_ONLY),

    /** In an event: what caused it. */
    event: attr(IFLA.EVENT, enumeration(u32, lowered(IFLA_EVENT)), READ_ONLY),
    /** In the event of a link that left: the id of the namespace that it went to. */
    newNetnsid: attr(IFLA.NEW_NETNSID, s32, READ_ONLY),
    /** Its index in the namespace that it moves to. */
    newIndex: attr(IFLA.NEW_IFINDEX, s32, { min: 1 }),

    families: inline(IFLA.AF_SPEC, families, DETAIL),
    protodown: attr(IFLA.PROTO_DOWN, bool, DETAIL),
    /** Bits that say who holds it down. */
    protodownReason: attr(IFLA.PROTO_DOWN_REASON, protodownReason, DETAIL),
    gsoMaxSize: attr(IFLA.GSO_MAX_SIZE, u32, DETAIL),
    gsoMaxSegs: attr(IFLA.GSO_MAX_SEGS, u32, DETAIL),
    groMaxSize: attr(IFLA.GRO_MAX_SIZE, u32, DETAIL),
    gsoIpv4MaxSize: attr(IFLA.GSO_IPV4_MAX_SIZE, u32, DETAIL),
    groIpv4MaxSize: attr(IFLA.GRO_IPV4_MAX_SIZE, u32, DETAIL),
    tsoMaxSize: attr(IFLA.TSO_MAX_SIZE, u32, STATE),
    tsoMaxSegs: attr(IFLA.TSO_MAX_SEGS, u32, STATE),
    minMtu: attr(IFLA.MIN_MTU, u32, STATE),
    maxMtu: attr(IFLA.MAX_MTU, u32, STATE),
    /** How many want it promiscuous. */
    promiscuity: attr(IFLA.PROMISCUITY, u32, STATE),
    /** How many want it to take all multicast. */
    allmultiCount: attr(IFLA.ALLMULTI, u32, STATE),
    carrierChanges: attr(IFLA.CARRIER_CHANGES, u32, STATE),
    carrierUpCount: attr(IFLA.CARRIER_UP_COUNT, u32, STATE),
    carrierDownCount: attr(IFLA.CARRIER_DOWN_COUNT, u32, STATE),
    parentDev: attr(IFLA.PARENT_DEV_NAME, string, STATE),
    parentBus: attr(IFLA.PARENT_DEV_BUS_NAME, string, STATE),
    physPortName: attr(IFLA.PHYS_PORT_NAME, string, STATE),
    physPortId: attr(IFLA.PHYS_PORT_ID, hex, STATE),
    physSwitchId: attr(IFLA.PHYS_SWITCH_ID, hex, STATE),
    numVf: attr(IFLA.NUM_VF, u32, STATE),
    vfs: attr(IFLA.VFINFO_LIST, vfs, STATE),
    /** Whether it cannot move to another namespace. */
    netnsImmutable: attr(laterIfla.NETNS_IMMUTABLE, bool, STATE),
    /** In nanoseconds. */
    maxPacingOffloadHorizon: attr(
      laterIfla.MAX_PACING_OFFLOAD_HORIZON,
      convert(uint, { read: Number, write: BigInt }),
      STATE,
    ),
    /** In bytes. */
    headroom: attr(laterIfla.HEADROOM, u16, STATE),
    /** In bytes. */
    tailroom: attr(laterIfla.TAILROOM, u16, STATE),
    // These belong to other subsystems, and are given as hex.
    devlinkPort: attr(IFLA.DEVLINK_PORT, hex, STATE),
    dpllPin: attr(IFLA.DPLL_PIN, hex, STATE),
    vfPorts: attr(IFLA.VF_PORTS, hex, STATE),
    portSelf: attr(IFLA.PORT_SELF, hex, STATE),
    wireless: attr(IFLA.WIRELESS, hex, STATE),
    map: attr(IFLA.MAP, hex, STATE),
  },
  {
    header: ifinfomsg,
    pad: IFLA.PAD,
    // The same counters, cut to 32 bits.
    ignore: [IFLA.STATS],
    // Each kernel release adds read-only attributes, which it refuses in a request.
    unknown: 'report',
    tolerate: ['masterName', 'linkName', 'addresses'],
  },
);

definePeer(link as Type);
