// linux/if_link.h: struct tunnel_msg and the VXLAN_VNIFILTER_* attributes.
import {
  attr,
  type Builder,
  counter64,
  hidden,
  type Input,
  ipAddress,
  outOfRange,
  type Output,
  schema,
  struct,
  u16,
  u32,
  u8,
  within,
  writeOnly,
} from '../../codec/internal';
import { type Decoder, type Device, device, requireFields } from '../../core';
import { AF } from '../../socket';
import { VNIFILTER_ENTRY_STATS as STATS, VXLAN_VNIFILTER, VXLAN_VNIFILTER_ENTRY as ENTRY } from './constants';

export const tunnelMsg = struct({ family: writeOnly(u8), flags: writeOnly(u8), reserved: hidden(u16), dev: device });

const stats = schema(
  {
    /** The bytes received. */
    rxBytes: attr(STATS.RX_BYTES, counter64(), { always: true }),
    /** The packets received. */
    rxPackets: attr(STATS.RX_PKTS, counter64(), { always: true }),
    /** The received packets that were dropped. */
    rxDropped: attr(STATS.RX_DROPS, counter64(), { always: true }),
    /** The received packets that were faulty. */
    rxErrors: attr(STATS.RX_ERRORS, counter64(), { always: true }),
    /** The bytes sent. */
    txBytes: attr(STATS.TX_BYTES, counter64(), { always: true }),
    /** The packets sent. */
    txPackets: attr(STATS.TX_PKTS, counter64(), { always: true }),
    /** The packets that were dropped in place of being sent. */
    txDropped: attr(STATS.TX_DROPS, counter64(), { always: true }),
    /** The packets that could not be sent. */
    txErrors: attr(STATS.TX_ERRORS, counter64(), { always: true }),
  },
  { pad: STATS.PAD },
);

const MAX_VNI = 0xffffff;
const isV6 = (address: unknown): boolean => String(address).includes(':');

export const vniEntry = schema(
  {
    /** The network's id, up to 16,777,215. */
    vni: attr(ENTRY.START, u32, { always: true, max: MAX_VNI }),
    /** The last id of a range, in input. A list has each VNI by itself. */
    vniEnd: attr(ENTRY.END, u32, { max: MAX_VNI }),
    /** The host or multicast group to which the network's frames are flooded. By default the device's own. */
    remote: [
      attr(ENTRY.GROUP, ipAddress, { when: (address: unknown) => !isV6(address) }),
      attr(ENTRY.GROUP6, ipAddress, { when: isV6 }),
    ],
    /** What the network has carried. Read with `{ details: true }`. */
    stats: attr(ENTRY.STATS, stats, { readOnly: true }),
  },
  { tolerate: ['dev', 'devName'] },
);

export const vniMessage = schema(
  { entries: attr(VXLAN_VNIFILTER.ENTRY, vniEntry, { repeated: true }) },
  { header: tunnelMsg, unknown: 'drop' },
);

/** A network that a VXLAN device with `vniFilter` accepts. */
export type Vni = {
  /** The VXLAN device. */
  dev: number;
  devName?: string;
} & Output<typeof vniEntry>;

/** A VNI, or with `vniEnd` a range of them, to add or delete. */
export type VniInput = Input<typeof vniEntry> & {
  /** The VXLAN device. */
  dev: Device;
  /** The network's id, up to 16,777,215. */
  vni: number;
};

/** The ranges of a message. */
export const vniRanges: Decoder<Vni[]> = {
  read(source, offset, length) {
    const { dev, entries = [] } = vniMessage.read(source, offset, length);
    return entries.map((entry) => ({ dev, ...entry }));
  },
};

/** Each VNI of a range. */
export function eachVni({ vniEnd = 0, ...first }: Vni): Vni[] {
  const count = Math.max(Math.min(vniEnd, MAX_VNI) - first.vni, 0) + 1;
  return Array.from({ length: count }, (_, i) => ({ ...first, vni: first.vni + i }));
}

/** Writes the message for a VNI or a range. */
export function writeVni(out: Builder, input: VniInput): void {
  requireFields(input, 'dev', 'vni');
  const { dev, vni, vniEnd } = input;
  tunnelMsg.write(out, { family: AF.BRIDGE, dev });
  out.attribute(VXLAN_VNIFILTER.ENTRY, vniEntry, input);
  if (vniEnd !== undefined && vniEnd < vni) throw within('vniEnd', outOfRange(`at least ${vni}`, vniEnd));
}
