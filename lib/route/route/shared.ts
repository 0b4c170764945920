// Field types that routes have in common with rules, next hops and neighbours.
import type { Builder } from '../../codec/builder';
import { LITTLE } from '../../codec/bytes';
import { invalid } from '../../codec/errors';
import { lowered } from '../../codec/numbered';
import { u8 } from '../../codec/numbers';
import type { Type } from '../../codec/type';
import { enumeration } from '../../codec/words';
import { IPPROTO, RTN } from './constants';

export const routeType = enumeration(u8, lowered(RTN));

export const ipProtocol = enumeration(u8, { ...lowered(IPPROTO), 'ipv6-icmp': IPPROTO.ICMPV6 });

function setBits({ view }: Builder, at: number, size: number, mask: number): void {
  if (size === 1) view.setUint8(at, view.getUint8(at) | mask);
  else if (size === 2) view.setUint16(at, view.getUint16(at, LITTLE) | mask, LITTLE);
  else view.setUint32(at, view.getUint32(at, LITTLE) | mask, LITTLE);
}

/** One bit of an integer in a struct, as a boolean. It leaves the other bits as they are, so it can be an overlay. */
export function bit(type: Type<number>, mask: number): Type<boolean> {
  const size = type.size!;
  return {
    size,
    align: type.align,
    read: (source, offset, length) => (type.read(source, offset, length) & mask) !== 0,
    write(out, value) {
      if (typeof value !== 'boolean') throw invalid('true or false', value);
      setBits(out, out.claim(size), size, value ? mask : 0);
    },
  };
}
