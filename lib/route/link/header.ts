// linux/rtnetlink.h: struct ifinfomsg.
import {
  enumeration,
  flagSet,
  hidden,
  ipAddress,
  isColonHex,
  linkAddress,
  LITTLE,
  lowered,
  overlay,
  readOnly,
  struct,
  type Type,
  u16,
  u32,
  u8,
  writeOnly,
} from '../../codec/internal';
import { device } from '../../core';
import { ARPHRD, IFF } from './constants';
import { maskedBit } from './fields';

const SETTABLE =
  IFF.UP |
  IFF.DEBUG |
  IFF.NOTRAILERS |
  IFF.NOARP |
  IFF.PROMISC |
  IFF.ALLMULTI |
  IFF.MULTICAST |
  IFF.DYNAMIC |
  IFF.PORTSEL |
  IFF.AUTOMEDIA;

/** `ifi_flags`, of which those given are turned on and marked in `ifi_change`, which follows it. */
const turnedOn: Type<number> = { ...u32, write: (out, bits) => maskedBit(bits & SETTABLE).write(out, true) };

const { TUNNEL, IPGRE, IP6GRE, ...namedAsInHeader } = ARPHRD;

export const ifinfomsg = struct({
  family: hidden(u8),
  padding: hidden(u8),
  /** The kind of link layer, such as `'ether'`. */
  linkType: readOnly(enumeration(u16, { ...lowered(namedAsInHeader), ipip: TUNNEL, gre: IPGRE, gre6: IP6GRE })),
  /** The kernel's number for the link. By default the kernel picks one. */
  index: device,
  /** On input, the flags to turn on. The switches below turn them off too, and have the last word. */
  flags: flagSet(turnedOn, lowered(IFF)),
  change: hidden(u32),
  /** Whether it is set up. `operstate` says whether it works. */
  up: overlay('flags', maskedBit(IFF.UP)),
  /** Whether it uses ARP and neighbour discovery. */
  arp: overlay('flags', maskedBit(IFF.NOARP, { whenSet: false })),
  /** Whether it can send multicast. */
  multicast: overlay('flags', maskedBit(IFF.MULTICAST)),
  /** Whether it is asked to take all packets, whatever their address. */
  promisc: overlay('flags', maskedBit(IFF.PROMISC)),
  /** Whether it is asked to take all multicast packets. */
  allmulti: overlay('flags', maskedBit(IFF.ALLMULTI)),
  /** Whether its addresses are meant to go when it goes down. */
  dynamic: writeOnly(overlay('flags', maskedBit(IFF.DYNAMIC))),
});

const TYPE_AT = ifinfomsg.offsetOf('linkType');

/** A link-layer address as `ip` prints it: that of an IP tunnel is an IP address. */
export const hardwareAddress: Type<string> = {
  read(source, offset, length) {
    const type = length === 6 ? ARPHRD.ETHER : source.view.getUint16(source.base + TYPE_AT, LITTLE);
    const overIPv4 = length === 4 && (type === ARPHRD.TUNNEL || type === ARPHRD.SIT || type === ARPHRD.IPGRE);
    const overIPv6 = length === 16 && (type === ARPHRD.TUNNEL6 || type === ARPHRD.IP6GRE);
    return (overIPv4 || overIPv6 ? ipAddress : linkAddress).read(source, offset, length);
  },
  write(out, value) {
    const isIp = typeof value === 'string' && !isColonHex(value) && /\.|::|[0-9a-f]{3}/i.test(value);
    (isIp ? ipAddress : linkAddress).write(out, value);
  },
};
