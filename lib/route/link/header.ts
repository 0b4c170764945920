// linux/rtnetlink.h: struct ifinfomsg.
import { ipAddress, isColonHex, linkAddress } from '../../codec/addresses';
import type { Builder } from '../../codec/builder';
import { LITTLE } from '../../codec/bytes';
import { invalid } from '../../codec/errors';
import { lowered } from '../../codec/numbered';
import { u8, u16, u32 } from '../../codec/numbers';
import { hidden, overlay, readOnly, struct, writeOnly } from '../../codec/struct';
import type { Type } from '../../codec/type';
import { enumeration, flagSet } from '../../codec/words';
import { device } from '../../core/devices';
import { ARPHRD, IFF } from './constants';

const SETTABLE =
  IFF.UP | IFF.DEBUG | IFF.NOTRAILERS | IFF.NOARP | IFF.PROMISC | IFF.ALLMULTI | IFF.MULTICAST | IFF.DYNAMIC;

/** Turns bits of `ifi_flags` on or off, and marks them in `ifi_change`, which follows it. */
function changeFlags(out: Builder, mask: number, on: boolean): void {
  const at = out.claim(4);
  const { view } = out;
  const flags = view.getUint32(at, LITTLE);
  view.setUint32(at, on ? flags | mask : flags & ~mask, LITTLE);
  view.setUint32(at + 4, view.getUint32(at + 4, LITTLE) | mask, LITTLE);
}

function flagSwitch(mask: number, whenSet = true): Type<boolean> {
  return {
    size: 4,
    align: 4,
    read: (source, offset, length) => ((u32.read(source, offset, length) & mask) !== 0) === whenSet,
    write(out, value) {
      if (typeof value !== 'boolean') throw invalid('true or false', value);
      changeFlags(out, mask, value === whenSet);
    },
  };
}

const turnedOn: Type<number> = { ...u32, write: (out, bits) => changeFlags(out, bits & SETTABLE, true) };

const { TUNNEL, IPGRE, IP6GRE, ...namedAsInHeader } = ARPHRD;

export const ifinfomsg = struct({
  family: hidden(u8),
  padding: hidden(u8),
  /** The kind of link layer, such as `'ether'`. */
  linkType: readOnly(enumeration(u16, { ...lowered(namedAsInHeader), ipip: TUNNEL, gre: IPGRE, gre6: IP6GRE })),
  index: device,
  /** On input, the flags to turn on. To turn one off, use `up`, `arp`, `multicast`, `promisc` or `allmulti`. */
  flags: flagSet(turnedOn, lowered(IFF)),
  change: hidden(u32),
  /** Whether it is set up. `operstate` says whether it works. */
  up: overlay('flags', flagSwitch(IFF.UP)),
  arp: writeOnly(overlay('flags', flagSwitch(IFF.NOARP, false))),
  multicast: writeOnly(overlay('flags', flagSwitch(IFF.MULTICAST))),
  promisc: writeOnly(overlay('flags', flagSwitch(IFF.PROMISC))),
  allmulti: writeOnly(overlay('flags', flagSwitch(IFF.ALLMULTI))),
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
