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
}) as Table<unknown, unknown> as Table<
  {
    /** The statistics of its kind, as hex. */
    xstats?: string;
  },
  {
    /** The statistics of its kind, as hex. */
    xstats?: unknown;
  }
>;

const properties = schema({
  /** Its alternative names. `set` replaces them all. */
  altnames: attr(IFLA.ALT_IFNAME, deviceAltname, { repeated: true }),
});

const xdpMode = enumeration(u32, {
  generic: XDP_FLAGS.SKB_MODE,
  native: XDP_FLAGS.DRV_MODE,
  offload: XDP_FLAGS.HW_MODE,
});

const attached = (
  mode: 'generic' | 'native' | 'offload',
): Type<{
  /** Where the program runs. */
  mode: typeof mode;
  /** The program's id. */
  id: number;
}> => convert(u32, { read: (id) => ({ mode, id }), write: ({ id }: { id: number }) => id });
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
  /** Where the program runs. By default in the driver, if it can, and otherwise in the kernel's generic code. */
  mode: attr(IFLA_XDP.FLAGS, xdpMode),
});

const protodownReason = schema({
  /** Which bits of `value` a write changes. */
  mask: attr(IFLA_PROTO_DOWN_REASON.MASK, u32),
  /** A bit for each reason. */
  value: attr(IFLA_PROTO_DOWN_REASON.VALUE, u32),
});

// With a NUL, the longest alias would not fit.
const alias: Type<string> = { read: string.read, write: (out, text) => out.text(text) };
const master = convert(device, { read: (index) => index, write: (value: Device | null) => value ?? 0 });
const vfs = lazy((): typeof virtualFunctions => require('./vf').virtualFunctions);

export const link = schema(
  {
    /** Its name, of up to 15 bytes. */
    name: attr(IFLA.IFNAME, deviceName, { always: true }),
    info: inline(IFLA.LINKINFO, linkInfo),
    /** The largest packet that it sends, in bytes. */
    mtu: attr(IFLA.MTU, u32, { always: true }),
    /** Its link-layer address, such as a MAC address. */
    address: attr(IFLA.ADDRESS, hardwareAddress),
    /** Its link-layer broadcast address. */
    broadcast: attr(IFLA.BROADCAST, hardwareAddress),
    /** The address that its hardware was made with. */
    permAddress: attr(IFLA.PERM_ADDRESS, hardwareAddress, READ_ONLY),
    /** The bridge, bond or VRF that it is a port of. `null` releases it. */
    master: attr(IFLA.MASTER, master),
    /** The device that it stands on, or a veth's peer. With `linkNetnsid`, that is in another namespace. */
    link: attr(IFLA.LINK, device),
    /** The id of the namespace that holds `link`, or a tunnel's outer end. */
    linkNetnsid: attr(IFLA.LINK_NETNSID, s32),
    /** The namespace to create it in or move it to. `master` is then a device of that namespace. */
    netns: attr(IFLA.NET_NS_FD, namespaceDescriptor, WRITE_ONLY),
    /** Whether it can pass packets, as in RFC 2863. */
    operstate: attr(IFLA.OPERSTATE, enumeration(u8, lowered(IF_OPER)), { always: true, readOnly: true }),
    /** Few drivers let it be set; dummy does. */
    carrier: attr(IFLA.CARRIER, bool),
    /** With `'dormant'`, a program decides when it can pass packets. */
    linkmode: attr(IFLA.LINKMODE, enumeration(u8, lowered(IF_LINK_MODE))),
    /** The kind of its root qdisc. */
    qdisc: attr(IFLA.QDISC, string, READ_ONLY),
    /** The length of its transmit queue, in packets. */
    txqlen: attr(IFLA.TXQLEN, u32),
    /** The number of its group. By default 0. */
    group: attr(IFLA.GROUP, u32),
    /** A description. `''` removes it. */
    alias: attr(IFLA.IFALIAS, alias, { maxLength: 255 }),
    properties: inline(IFLA.PROP_LIST, properties),
    /** The number of its transmit queues. It can be given only on creation. */
    numTxQueues: attr(IFLA.NUM_TX_QUEUES, u32),
    /** The number of its receive queues. It can be given only on creation. */
    numRxQueues: attr(IFLA.NUM_RX_QUEUES, u32),
    /** Its counters. */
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
    /** Whether a program holds its carrier down. */
    protodown: attr(IFLA.PROTO_DOWN, bool, DETAIL),
    /** Bits that say who holds it down. */
    protodownReason: attr(IFLA.PROTO_DOWN_REASON, protodownReason, DETAIL),
    /** The largest packet that the stack builds for it to segment, in bytes. */
    gsoMaxSize: attr(IFLA.GSO_MAX_SIZE, u32, DETAIL),
    /** The most segments that such a packet may have. */
    gsoMaxSegs: attr(IFLA.GSO_MAX_SEGS, u32, DETAIL),
    /** The largest packet that is built from received segments, in bytes. */
    groMaxSize: attr(IFLA.GRO_MAX_SIZE, u32, DETAIL),
    /** `gsoMaxSize` for IPv4. */
    gsoIpv4MaxSize: attr(IFLA.GSO_IPV4_MAX_SIZE, u32, DETAIL),
    /** `groMaxSize` for IPv4. */
    groIpv4MaxSize: attr(IFLA.GRO_IPV4_MAX_SIZE, u32, DETAIL),
    /** The largest packet that its hardware can segment, in bytes. */
    tsoMaxSize: attr(IFLA.TSO_MAX_SIZE, u32, STATE),
    /** The most segments that its hardware can make of a packet. */
    tsoMaxSegs: attr(IFLA.TSO_MAX_SEGS, u32, STATE),
    /** The least that `mtu` can be. */
    minMtu: attr(IFLA.MIN_MTU, u32, STATE),
    /** The most that `mtu` can be. 0 is no limit. */
    maxMtu: attr(IFLA.MAX_MTU, u32, STATE),
    /** How many want it promiscuous. */
    promiscuity: attr(IFLA.PROMISCUITY, u32, STATE),
    /** How many want it to take all multicast. */
    allmultiCount: attr(IFLA.ALLMULTI, u32, STATE),
    /** How often its carrier has come or gone. */
    carrierChanges: attr(IFLA.CARRIER_CHANGES, u32, STATE),
    /** How often its carrier has come. */
    carrierUpCount: attr(IFLA.CARRIER_UP_COUNT, u32, STATE),
    /** How often its carrier has gone. */
    carrierDownCount: attr(IFLA.CARRIER_DOWN_COUNT, u32, STATE),
    /** The name of its hardware, such as a PCI address. */
    parentDev: attr(IFLA.PARENT_DEV_NAME, string, STATE),
    /** The bus of its hardware, such as `'pci'`. */
    parentBus: attr(IFLA.PARENT_DEV_BUS_NAME, string, STATE),
    /** The name of its port on the hardware. */
    physPortName: attr(IFLA.PHYS_PORT_NAME, string, STATE),
    /** The id of its port on the hardware, as hex. */
    physPortId: attr(IFLA.PHYS_PORT_ID, hex, STATE),
    /** The id of the hardware switch that it belongs to, as hex. */
    physSwitchId: attr(IFLA.PHYS_SWITCH_ID, hex, STATE),
    /** The number of its virtual functions. */
    numVf: attr(IFLA.NUM_VF, u32, STATE),
    /** Its virtual functions. */
    vfs: attr(IFLA.VFINFO_LIST, vfs, STATE),
    /** Whether it cannot move to another namespace. */
    netnsImmutable: attr(laterIfla.NETNS_IMMUTABLE, bool, STATE),
    /** How far ahead the device can schedule paced packets, in nanoseconds. */
    maxPacingOffloadHorizon: attr(
      laterIfla.MAX_PACING_OFFLOAD_HORIZON,
      convert(uint, { read: Number, write: BigInt }),
      STATE,
    ),
    /** The room that the driver needs before each packet, in bytes. */
    headroom: attr(laterIfla.HEADROOM, u16, STATE),
    /** The room that the driver needs after each packet, in bytes. */
    tailroom: attr(laterIfla.TAILROOM, u16, STATE),
    // These belong to other subsystems, and are given as hex.
    /** Its devlink port, as hex. */
    devlinkPort: attr(IFLA.DEVLINK_PORT, hex, STATE),
    /** Its DPLL pin, as hex. */
    dpllPin: attr(IFLA.DPLL_PIN, hex, STATE),
    /** The port profiles of its virtual functions, as hex. */
    vfPorts: attr(IFLA.VF_PORTS, hex, STATE),
    /** Its own port profile, as hex. */
    portSelf: attr(IFLA.PORT_SELF, hex, STATE),
    /** An event of the wireless extensions, as hex. */
    wireless: attr(IFLA.WIRELESS, hex, STATE),
    /** The memory and interrupt of old hardware, as hex. */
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
