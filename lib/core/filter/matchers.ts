// Matchers for the keys of a filter table.
import {
  decode,
  eachElement,
  encode,
  outOfRange,
  parseIp,
  type Type,
  withBuilder,
  writePrefix,
} from '../../codec/internal';
import { covers, type Predicate } from './filter';

/** A value as it would be read. Throws if it could not be written. */
export function canonical<Out, In>(type: Type<Out, In>, value: In): Out {
  return decode(type, encode(type, value));
}

/** One value or several, as an array of what `check` makes of each. */
export function oneOrMore<In, Out>(wanted: In | readonly In[], check: (value: In) => Out): Out[] {
  if (!Array.isArray(wanted)) return [check(wanted as In)];
  if (wanted.length === 0) throw outOfRange('at least one value', wanted);
  const checked: Out[] = [];
  eachElement(wanted as In[], (value) => checked.push(check(value)));
  return checked;
}

/** Tests that a field has all that is wanted, as `covers` has it. */
export function fieldCovers<T>(key: string, type: Type): (wanted: unknown) => Predicate<T> {
  return (wanted) => {
    const value = canonical(type, wanted);
    return (object) => covers((object as Record<string, unknown>)[key], value);
  };
}

/** Tests that a field is the wanted value, or one of several. */
export function fieldAmong<T>(key: string, type: Type): (wanted: unknown) => Predicate<T> {
  return (wanted) => {
    const values = oneOrMore(wanted, (value) => canonical(type, value));
    return (object) => values.includes((object as Record<string, unknown>)[key]);
  };
}

const parsed = new Uint8Array(16);

/** Tests that a field is an address within a prefix. A bare address stands for itself. */
export function fieldWithin<T>(key: string): (prefix: string) => Predicate<T> {
  return (prefix) => {
    const [bits, bytes] = withBuilder((out) => [writePrefix(out, prefix), out.toBuffer()] as const);
    const whole = bits >> 3;
    return (object) => {
      const address = (object as Record<string, string | undefined>)[key];
      if (address === undefined || parseIp(address, parsed, 0) !== bytes.length) return false;
      for (let i = 0; i < whole; i++) if (parsed[i] !== bytes[i]) return false;
      return bits % 8 === 0 || (parsed[whole] ^ bytes[whole]) >> (8 - (bits % 8)) === 0;
    };
  };
}
