// Forwarding entries: linux/neighbour.h's messages, in the bridge family.
import {
  attr,
  be16,
  type Builder,
  enumeration,
  hidden,
  type Input,
  ipAddress,
  mac,
  type Output,
  s32,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
} from '../../codec/internal';
import { type Decoder, type Device, device, type Operation, requestOf, requireFields, type Verb } from '../../core';
import { AF } from '../../socket';
import { RTM } from '../constants';
import { NDA, NTF, NUD } from '../neigh/constants';
import { cacheinfo, extendedFlags, flagBits, headerFlags } from '../neigh/schema';

// A bridge and a VXLAN device each look for other bits, so each word is written as bits that satisfy both.
const stateWords = enumeration(u16, {
  permanent: NUD.PERMANENT | NUD.NOARP,
  static: NUD.NOARP | NUD.REACHABLE,
  stale: NUD.STALE | NUD.REACHABLE,
  dynamic: NUD.REACHABLE,
});

const state: Type<Output<typeof stateWords>> = {
  ...stateWords,
  read(source, offset, length) {
    const bits = u16.read(source, offset, length);
    if (bits & NUD.PERMANENT) return 'permanent';
    return bits & NUD.NOARP ? 'static' : bits & NUD.STALE ? 'stale' : bits & NUD.REACHABLE ? 'dynamic' : bits;
  },
};

export const fdbHeader = struct({
  family: hidden(u8),
  padding: hidden(u16),
  /** The port or VXLAN device that the address is behind. */
  dev: device,
  /**
   * How the entry ages. By default `'permanent'`, which in a bridge means an address of this host. To forward to a
   * port, use `'static'`.
   */
  state,
  /** `'master'` is for the table of the device's bridge, and `'self'` (the default) for the device's own. */
  flags: headerFlags,
  type: hidden(u8),
});

export const entry = schema(
  {
    /** The MAC address. */
    lladdr: attr(NDA.LLADDR, mac, { always: true }),
    /** The bridge whose table it is in. On input it stands for the `'master'` flag. */
    master: attr(NDA.MASTER, device),
    /** The VLAN that the entry holds for. */
    vlan: attr(NDA.VLAN, u16, { min: 1, max: 4094 }),
    /** The far end of a VXLAN tunnel. */
    dst: attr(NDA.DST, ipAddress),
    /** The UDP port, if it is not the VXLAN device's own. */
    port: attr(NDA.PORT, be16),
    /** The network id, if it is not the VXLAN device's own. */
    vni: attr(NDA.VNI, u32, { max: 0xffffff }),
    /** For a VXLAN device with `external`: the network that the entry holds for. */
    srcVni: attr(NDA.SRC_VNI, u32, { max: 0xffffff }),
    /** The device by which to reach `dst`. */
    via: attr(NDA.IFINDEX, device),
    /** A next-hop group, in place of `dst`. */
    nhid: attr(NDA.NH_ID, u32),
    /** The id of the namespace in which a VXLAN device sends. */
    linkNetnsid: attr(NDA.LINK_NETNSID, s32, { readOnly: true }),
    flags: extendedFlags,
    /** How long ago it was used and changed. */
    cacheinfo,
  },
  { header: fdbHeader, tolerate: ['devName', 'masterName'] },
);

/** An entry of a forwarding database. One with several VXLAN destinations is listed once for each. */
export type FdbEntry = Output<typeof entry> & { devName?: string; masterName?: string };

/** A forwarding entry to add, replace or delete. */
export type FdbInput = Input<typeof entry> & {
  /** The port or VXLAN device that the address is behind. */
  dev: Device;
  /** The MAC address. */
  lladdr: string;
};

/** The fields that forwarding entries can be filtered by. */
export type FdbFilter = Partial<Omit<FdbInput, 'unknown' | 'cacheinfo'>>;

/** An address to look up in the table of `dev`, or in that of the bridge `master`. */
export type FdbKey = Partial<FdbInput> & {
  /** The MAC address. */
  lladdr: string;
};

function write(out: Builder, fields: Input<typeof entry>): void {
  entry.write(out, fields);
  out.buffer[out.base] = AF.BRIDGE;
}

/** The flags, with the one that chooses the table. A bridge's own addresses are in its own table. */
export function flagsOf({ flags, dev, master }: Partial<FdbInput>): number {
  const bits = flagBits(flags);
  if (bits & (NTF.SELF | NTF.MASTER)) return bits;
  return bits | (master === undefined || master === dev ? NTF.SELF : NTF.MASTER);
}

export function writeEntry(out: Builder, input: FdbInput): void {
  requireFields(input, 'dev', 'lladdr');
  write(out, { ...input, state: input.state === undefined ? 'permanent' : input.state, flags: flagsOf(input) });
}

/** The fields that say where a VXLAN device sends an address. */
export const DESTINATION = ['dst', 'port', 'vni', 'via', 'nhid'] as const;

/** Whether a VXLAN device may have several destinations for the address. */
export const floods = (lladdr: string): boolean => /^[0:]+$/.test(lladdr) || (parseInt(lladdr, 16) & 1) !== 0;

function writeKey(out: Builder, key: FdbKey): void {
  requireFields(key, 'lladdr');
  if (key.master === undefined) requireFields(key, 'dev');
  write(out, key);
  const { dev, master, lladdr, vlan, srcVni: vni } = key;
  const where = master === undefined ? { dev, flags: flagsOf(key) & (NTF.SELF | NTF.MASTER) } : { master };
  write(out.reset(out.base), { ...where, lladdr, vlan, vni });
}

export const listed: Decoder<FdbEntry> = {
  read(source, offset, length) {
    if (length > 0 && source.bytes[offset] !== AF.BRIDGE) return undefined;
    return entry.read(source, offset, length);
  },
};

export const subject = ({ lladdr, dev, master }: FdbKey): string => `${lladdr} on ${dev ?? master}`;
export const get: Operation<FdbKey, FdbEntry> = {
  name: 'fdb.get',
  type: RTM.GETNEIGH,
  request: requestOf(entry, writeKey),
  reply: entry,
  ends: 'reply',
  readOnly: true,
  subject,
};

export const dump: Verb<FdbFilter, FdbEntry> = {
  type: RTM.GETNEIGH,
  request: requestOf(entry, (out, { dev, master }) => write(out, dev === undefined ? { master } : { dev })),
  reply: listed,
};
