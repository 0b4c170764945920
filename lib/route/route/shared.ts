// Field types that routes have in common with rules, next hops and neighbours.
import { type Builder, enumeration, invalid, LITTLE, lowered, type Type, u8 } from '../../codec/internal';
import { covers, type FilterTable, type Matcher } from '../../core';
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

/** What `canonical` has for the keys that `given` has. Flags stay as given, since states are not written. */
function asGiven(canonical: unknown, given: unknown): unknown {
  if (typeof canonical !== 'object' || canonical === null) return canonical;
  // A bare id stands for a member of a group, whatever its weight.
  if (typeof given !== 'object' || given === null) return 'id' in canonical ? { id: canonical.id } : canonical;
  if (Array.isArray(given)) return (canonical as unknown[]).map((item, i) => asGiven(item, given[i]));
  const entries = Object.entries(given).map(([key, item]) => {
    const raw = item === undefined || key === 'flags' || key === 'encap';
    return [key, raw ? item : asGiven((canonical as Record<string, unknown>)[key], item)];
  });
  return Object.fromEntries(entries);
}

/** Matches a nested field by the keys that the filter gives, and not by the defaults of those that it leaves out. */
export function nestedMatcher<T>(key: keyof T): Matcher<T> {
  return (given, canonical) => {
    const wanted = asGiven(canonical(given), given);
    return (object) => covers(object[key], wanted);
  };
}

/** The filter with another type for `flags`, where the table's own does not write them all. */
export function withFlags<T>(filter: FilterTable<T>, flags: Type): FilterTable<T> {
  return { ...filter, typeOf: (key) => (key === 'flags' ? flags : filter.typeOf(key)) };
}
