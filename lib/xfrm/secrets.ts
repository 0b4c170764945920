// An error about bad input quotes whatever stood in the wrong place, which may be a key.
import type { Type } from '../codec/internal';
import { withheldFrom } from '../common';
import { type Operation, requestOf } from '../core';

const REVEALING = [
  // A quoted value other than a scalar or a short string.
  /(?<=, got )(?!'[^']{0,64}'$|-?\d|(?:undefined|null|true|false|NaN|Infinity)$).*/s,
  // Bytes or an object in the place of a word.
  /(?<=unknown \w+ )[^'\d].*(?=; (?:expected one of|did you mean))/s,
  // Enough hexadecimal digits for the shortest key, in a quoted string.
  /(?<='[^' ]*)[\da-f]{16,}/gi,
];

/** Takes all that could be a key out of an error about bad input. */
export function withoutKeys<E>(error: E): E {
  return withheldFrom(error, REVEALING);
}

/** Runs a call whose errors must not quote a key. */
export async function discreetly<T>(call: () => Promise<T>): Promise<T> {
  try {
    return await call();
  } catch (error) {
    throw withoutKeys(error);
  }
}

/** A request whose input errors quote no key, as the items of a bulk call need. */
export function discreetRequest<In>(
  table: Type<unknown, never>,
  write: Operation<In>['request']['write'],
): Operation<In>['request'] {
  return requestOf(table as Type, (out, input: In) => {
    try {
      write(out, input);
    } catch (error) {
      throw withoutKeys(error);
    }
  });
}
