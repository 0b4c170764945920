// Types that several generic families share.
import {
  DecodeError,
  eachAttribute,
  invalid,
  ipAddress,
  ipv4,
  ipv6,
  LITTLE,
  outOfRange,
  sizedString,
  truncated,
  type Type,
} from '../codec/internal';
import { AF } from '../socket';
import { GENL_NAMSIZ } from './constants';

export const ALWAYS = { always: true } as const;
export const READ_ONLY = { readOnly: true } as const;
/** The options of an array that the kernel leaves out when it is empty. */
export const LIST = { absent: (): unknown[] => [] };

export const familyName = sizedString(1, GENL_NAMSIZ - 1);

/** A nest whose attributes all have one type, and whose numbers are data: pairs of number and value. */
export function numberedNest<Out, In>(element: Type<Out, In>): Type<[number, Out][], readonly [number, In][]> {
  return {
    nested: true,
    read(source, offset, length) {
      const pairs: [number, Out][] = [];
      eachAttribute(source.view, offset, offset + length, (id, at, size) =>
        pairs.push([id, element.read(source, at, size)]),
      );
      return pairs;
    },
    write: (out, pairs) => pairs.forEach(([id, value]) => out.attribute(id, element, value)),
  };
}

const SOCKADDR_IN = 16;
const SOCKADDR_IN6 = 28;
const ENDPOINT = /^(?:([\d.]+)|\[([\da-f.]*:[\da-f:.]*)(?:%(\d+))?\]):(\d+)$/i;

/** A `sockaddr_in` or `sockaddr_in6`, as `'192.0.2.1:80'`, `'[2001:db8::1]:80'` or, with a device's index, `'[fe80::1%2]:80'`. */
export const socketAddress: Type<string> = {
  read(source, offset, length) {
    if (length < SOCKADDR_IN) throw truncated(SOCKADDR_IN, length, offset);
    const family = source.view.getUint16(offset, LITTLE);
    const port = source.view.getUint16(offset + 2);
    if (family === AF.INET) return `${ipAddress.read(source, offset + 4, 4)}:${port}`;
    if (family !== AF.INET6 || length < SOCKADDR_IN6) throw new DecodeError('no IP socket address', offset);
    const scope = source.view.getUint32(offset + 24, LITTLE);
    return `[${ipAddress.read(source, offset + 8, 16)}${scope === 0 ? '' : `%${scope}`}]:${port}`;
  },
  write(out, value) {
    const match = typeof value === 'string' ? ENDPOINT.exec(value) : null;
    if (!match) throw invalid("an IP address and port, such as '192.0.2.1:80' or '[2001:db8::1]:80'", value);
    const [, inet, inet6, scope = '0', port] = match;
    if (Number(port) > 0xffff) throw outOfRange('a port from 0 to 65535', value);
    out.u16(inet === undefined ? AF.INET6 : AF.INET).u16(Number(port), 'big');
    if (inet === undefined) ipv6.write(out.u32(0), inet6);
    else ipv4.write(out, inet);
    if (inet === undefined) out.u32(Number(scope));
    else out.pad(8);
  },
};
