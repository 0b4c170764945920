// linux/if_bridge.h: struct br_port_msg, struct br_mdb_entry, and the MDBA_* and MDBE_* attributes. A request numbers
// its attributes differently from a listing.
import {
  attr,
  be16,
  constrain,
  convert,
  enumeration,
  flagSet,
  inline,
  type Input,
  invalid,
  ipAddress,
  isColonHex,
  lowered,
  mac,
  nestedArray,
  type Output,
  readOnly,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
  writeIp,
  writeOnly,
} from '../../codec/internal';
import { type Decoder, type Device, device } from '../../core';
import { protocol } from '../fields';
import {
  ETH_P,
  MCAST,
  MDB,
  MDB_FLAGS,
  MDBA,
  MDBA_MDB_EATTR as EATTR,
  MDBA_MDB_SRCATTR,
  MDBE_ATTR,
  MDBE_SRC_LIST,
  MDBE_SRCATTR,
} from './constants';
import { routerPorts, timer } from './routers';

export const brPortMsg = struct({ family: writeOnly(u8), master: device });

/** Whether a group is given as a MAC address. An IPv6 address has eight parts, or an empty one. */
export const isMac = (group: unknown): boolean => isColonHex(group) && group.split(':').length === 6;

const ADDRESS_SIZE = 16;

/** The `addr` member: a union of addresses, and the protocol that chooses among them. */
const group: Type<string> = {
  size: 20,
  align: 4,
  read(source, offset) {
    const kind = be16.read(source, offset + ADDRESS_SIZE, 2);
    return kind === 0 ? mac.read(source, offset, 6) : ipAddress.read(source, offset, kind === ETH_P.IP ? 4 : 16);
  },
  write(out, value) {
    const start = out.length;
    if (isMac(value)) mac.write(out, value);
    else writeIp(out, value);
    const size = out.length - start;
    const first = out.buffer[start];
    const isMulticast = size === 6 ? (first & 1) === 1 : size === 4 ? first >> 4 === 0xe : first === 0xff;
    // A VXLAN device takes the zero address for all the groups that have no entry.
    const isCatchAll = size !== 6 && out.buffer.subarray(start, out.length).every((byte) => byte === 0);
    if (!isMulticast && !isCatchAll) throw invalid('a multicast address', value);
    be16.write(out.pad(ADDRESS_SIZE - size), size === 6 ? 0 : size === 4 ? ETH_P.IP : ETH_P.IPV6);
    out.pad(2);
  },
};

const vlanId = constrain(u16, { min: 1, max: 4094 }) as Type<number>;

export const brMdbEntry = struct({
  /** The port or VXLAN device, or the bridge itself for a group that this host has joined. */
  dev: device,
  /**
   * Whether the entry ages. By default `'temp'`, as in `bridge`, but `'permanent'` for a MAC address and on a VXLAN
   * device, where nothing else is allowed.
   */
  state: enumeration(u8, { temp: MDB.TEMPORARY, permanent: MDB.PERMANENT }),
  /** States, which are not written. */
  flags: readOnly(
    flagSet(u8, {
      offload: MDB_FLAGS.OFFLOAD,
      fast_leave: MDB_FLAGS.FAST_LEAVE,
      added_by_star_ex: MDB_FLAGS.STAR_EXCL,
      blocked: MDB_FLAGS.BLOCKED,
    }),
  ),
  /** The VLAN that the entry holds for. A bridge that filters by VLAN requires it. */
  vlan: vlanId,
  /** The group: an IPv4, IPv6 or MAC multicast address. */
  group,
});

const mode = enumeration(u8, lowered(MCAST));

const listedSource = schema({
  /** The sender's IP address. */
  address: attr(MDBA_MDB_SRCATTR.ADDRESS, ipAddress, { always: true }),
  /** The seconds until it is forgotten, or 0 if it is not. Read with `{ details: true }`. */
  timer: attr(MDBA_MDB_SRCATTR.TIMER, timer, { details: true }),
});

export const mdbEntry = schema(
  {
    /** The one sender that the entry holds for. By default every sender. */
    source: attr(EATTR.SOURCE, ipAddress),
    /**
     * Whether `sources` are the senders that are wanted, or those that are not. By default `'exclude'`. A bridge lists
     * it only with IGMPv3 or MLDv2.
     */
    mode: attr(EATTR.GROUP_MODE, mode),
    /** The senders that `mode` is about. */
    sources: attr(EATTR.SRC_LIST, nestedArray(listedSource)),
    /** Who added it: `'kernel'` if it was learnt. By default `'static'`. */
    protocol: attr(EATTR.RTPROT, protocol),
    /** The far end of a VXLAN tunnel. With it, the entry is in the table of the VXLAN device `dev`. */
    dst: attr(EATTR.DST, ipAddress),
    /** The UDP port, if it is not the VXLAN device's own. */
    port: attr(EATTR.DST_PORT, u16),
    /** The network id, if it is not the VXLAN device's own. */
    vni: attr(EATTR.VNI, u32),
    /** For a VXLAN device with `external`: the network that the entry holds for. */
    srcVni: attr(EATTR.SRC_VNI, u32),
    /** The device by which to reach `dst`. */
    via: attr(EATTR.IFINDEX, device),
    /** The seconds until it is forgotten, or 0 if it is not. Read with `{ details: true }`. */
    timer: attr(EATTR.TIMER, timer, { details: true, readOnly: true }),
  },
  { header: brMdbEntry, tolerate: ['master', 'devName', 'masterName'] },
);

/** The membership of one port, or of one VXLAN destination, in a multicast group. */
export type MdbEntry = Omit<Output<typeof mdbEntry>, 'vlan'> & {
  /** The bridge whose table it is in. An entry in a VXLAN device's own table has none. */
  master?: number;
  /** The VLAN that the entry holds for. */
  vlan?: number;
  devName?: string;
  masterName?: string;
};

/** An entry of the multicast database to add, replace, get or delete. */
export type MdbInput = Omit<Input<typeof mdbEntry>, 'sources'> & {
  /** The port or VXLAN device, or the bridge itself for a group that this host joins. */
  dev: Device;
  /** The group: an IPv4, IPv6 or MAC multicast address. */
  group: string;
  /** The bridge, which must be that of `dev`. It may be left out. */
  master?: Device;
  /** The senders that `mode` is about, as addresses or as they are listed. */
  sources?: readonly (
    | string
    | {
        /** The sender's IP address. */
        address: string;
      }
  )[];
};

/** What the kernel says of one bridge or VXLAN device. Its entries are nested by group. */
export const mdbMessage = schema(
  { groups: attr(MDBA.MDB, nestedArray(nestedArray(mdbEntry))), routers: attr(MDBA.ROUTER, routerPorts) },
  { header: brPortMsg, unknown: 'drop' },
);

/** The entries of a message. */
export const mdbEntries: Decoder<MdbEntry[]> = {
  read(source, offset, length) {
    const { master, groups = [] } = mdbMessage.read(source, offset, length);
    return groups.flat().map(({ vlan, ...entry }) => ({
      ...(entry.dst === undefined && { master }),
      ...entry,
      ...(vlan !== 0 && { vlan }),
    }));
  },
};

const sourceAddress = convert(schema({ address: attr(MDBE_SRCATTR.ADDRESS, ipAddress, { required: true }) }), {
  read: ({ address }) => address,
  write: (source: NonNullable<MdbInput['sources']>[number]) => ({
    address: typeof source === 'string' ? source : source?.address,
  }),
});

const settings = schema({
  source: attr(MDBE_ATTR.SOURCE, ipAddress),
  sources: attr(MDBE_ATTR.SRC_LIST, nestedArray(sourceAddress, { id: MDBE_SRC_LIST.ENTRY })),
  mode: attr(MDBE_ATTR.GROUP_MODE, mode),
  protocol: attr(MDBE_ATTR.RTPROT, protocol),
  dst: attr(MDBE_ATTR.DST, ipAddress),
  port: attr(MDBE_ATTR.DST_PORT, u16, { min: 1 }),
  vni: attr(MDBE_ATTR.VNI, u32, { max: 0xffffff }),
  via: attr(MDBE_ATTR.IFINDEX, device),
  srcVni: attr(MDBE_ATTR.SRC_VNI, u32, { max: 0xffffff }),
});

/** A request about one entry. The attributes that a listing has under `unknown` mean nothing in it. */
export const mdbRequest = schema(
  { entry: inline(MDBA.SET_ENTRY, brMdbEntry), settings: inline(MDBA.SET_ENTRY_ATTRS, settings) },
  { header: brPortMsg, unknown: 'report', tolerate: ['timer', 'devName', 'masterName'] },
);
