// linux/xfrm.h: struct xfrm_algo and its kin. Each is a name, the key's length in bits, perhaps one number, and the key.
import {
  attr,
  badInput,
  chars,
  checkKeys,
  hex,
  hidden,
  inField,
  type Members,
  struct,
  truncated,
  type Type,
  u32,
  whole,
} from '../codec/internal';
import { requireFields } from '../core';
import { XFRMA } from './constants';
import type { XfrmAlgorithms } from './state-types';

type ReadAlgorithm<K extends keyof XfrmAlgorithms> = NonNullable<XfrmAlgorithms[K]>;
type Written<K extends keyof XfrmAlgorithms> = NonNullable<XfrmAlgorithms<string | Uint8Array>[K]>;

const name = chars(64);

/** The bytes of a key. Its error never quotes the value. */
function bytesOf(key: unknown): Uint8Array {
  if (key instanceof Uint8Array) return key;
  const digits = typeof key === 'string' ? /^(?:0x)?((?:[\da-f]{2})*)$/i.exec(key)?.[1] : undefined;
  if (digits !== undefined) return Buffer.from(digits, 'hex');
  const given = typeof key === 'string' ? `another string of ${key.length}` : `a value of type ${typeof key}`;
  throw badInput(`expected bytes or pairs of hexadecimal digits, not ${given}`);
}

/** An algorithm with a key, and with the members `more` before it, of which input must have `required`. */
function keyed<K extends 'aead' | 'enc' | 'auth'>(
  more: Members = {},
  ...required: string[]
): Type<ReadAlgorithm<K>, Written<K>> {
  const head = struct({ name, keyBits: u32, ...more });
  const wholeHead = whole(head);
  const keys = ['name', 'key', ...Object.keys(more)];
  return {
    read(source, offset, length) {
      const { name, keyBits, ...rest } = wholeHead.read(source, offset, length);
      const size = Math.ceil(keyBits / 8);
      if (head.size + size > length) throw truncated(head.size + size, length, offset);
      return { name, key: hex.read(source, offset + head.size, size), ...rest } as ReadAlgorithm<K>;
    },
    write(out, value) {
      checkKeys(value, keys);
      requireFields<Record<string, unknown>>({ ...value }, 'name', 'key', ...required);
      const { key, ...rest } = value;
      const bytes = inField('key', () => bytesOf(key));
      head.write(out, { ...rest, keyBits: 8 * bytes.length });
      out.bytes(bytes);
    },
  };
}

export const algorithms = {
  aead: attr(XFRMA.ALG_AEAD, keyed<'aead'>({ icvBits: u32 }, 'icvBits')),
  enc: attr(XFRMA.ALG_CRYPT, keyed<'enc'>()),
  // The kernel lists both forms, the one with the digest's length last.
  auth: [
    attr(XFRMA.ALG_AUTH, keyed<'auth'>(), { readOnly: true }),
    attr(XFRMA.ALG_AUTH_TRUNC, keyed<'auth'>({ truncBits: u32 })),
  ],
  comp: attr(XFRMA.ALG_COMP, whole(struct({ name, keyBits: hidden(u32) }))),
};
