// Reads the values of a file as people write them.
import { complaintOf, type Fields } from '../../codec/internal';
import type { Check } from './fields';

const LISTS = ['interfaces', 'routes', 'rules', 'port_forwards', 'masquerade', 'addresses', 'peers', 'allowed_ips'];

/** The steps of a path such as `routes[0].dst`. */
export function stepsOf(path: string): (string | number)[] {
  return [...path.matchAll(/\[(\d+)\]|[^.[]+/g)].map(([key, index]) => (index === undefined ? key : Number(index)));
}

/** `192.0.2.1/255.255.255.0` with its prefix length. */
function withPrefixLength(text: string): string | undefined {
  const [, address, mask] = /^([\d.]+)(?:\s*\/\s*|\s+)((?:\d{1,3}\.){3}\d{1,3})$/.exec(text) ?? [];
  const bits = mask?.replace(/\d+\.?/g, (byte) => parseInt(byte, 10).toString(2).padStart(8, '0'));
  return bits?.length === 32 && /^1*0*$/.test(bits) ? `${address}/${bits.lastIndexOf('1') + 1}` : undefined;
}

/** What else a scalar may mean, or `undefined`. */
export function otherReading(key: string | number, value: unknown): unknown {
  // A list whose entries are all commented out.
  if (value === null) return LISTS.includes(String(key)) ? [] : undefined;
  if (typeof value !== 'string') return undefined;
  if (/^\s*([+-]?\d+(\.\d+)?|0x[\da-f]+)\s*$/i.test(value)) return Number(value);
  if (/^(true|yes|on)$/i.test(value)) return true;
  if (/^(false|no|off)$/i.test(value)) return false;
  return withPrefixLength(value) ?? (value === value.toLowerCase() ? undefined : value.toLowerCase());
}

/**
 * A file's scalars are all read as text, so that `name: no` and `mtu: "1500"` both mean what they should. A scalar gets
 * another reading, in place, only where the check refuses it as it is.
 */
export function lenient(check: Check): Check {
  return (entry) => {
    const firstErrors = new Map<string, unknown>();
    for (;;) {
      try {
        return check(entry);
      } catch (error) {
        const path = complaintOf(error)?.path ?? '';
        const steps = stepsOf(path);
        const key = steps.pop() ?? '';
        const holder = steps.reduce<Fields | undefined>((value, step) => value?.[step] as Fields, entry);
        const meant = otherReading(key, holder?.[key]);
        // A text that is no better in lower case is quoted as it was written.
        if (meant === undefined) throw (typeof holder?.[key] === 'string' && firstErrors.get(path)) || error;
        firstErrors.set(path, error);
        holder![key] = meant;
      }
    }
  };
}

/** The value with its numerals as numbers, for settings that would read the text `'1000'` in another unit than 1000. */
export function withNumbers(value: unknown): unknown {
  if (typeof value === 'string') return /^\d+(\.\d+)?(e-?\d+)?$/.test(value) ? Number(value) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(withNumbers);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withNumbers(item)]));
}
