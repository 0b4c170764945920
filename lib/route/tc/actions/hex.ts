// The options of an action as hex: those of a kind with no table, and those that were saved before their kind had one.
import {
  decode,
  DecodeError,
  derive,
  eachAttribute,
  encode,
  hex,
  LITTLE,
  NLA,
  opaque,
  type Source,
  type Type,
} from '../../../codec/internal';
import { isHexOnly } from '../../kinds';
import { unknownOptions } from '../message';
import { tcfTimes } from './common';

/** Whether the bytes can be a struct tcf_t: it was last and first used since it was installed, and never expires. */
function mayBeTimes(view: DataView, at: number, length: number): boolean {
  if (length !== tcfTimes.size) return false;
  const [installed, lastUsed, expires, firstUsed] = [0, 8, 16, 24].map((member) =>
    view.getBigUint64(at + member, LITTLE),
  );
  return expires === 0n && lastUsed <= installed && firstUsed <= installed && installed < 2n ** 40n;
}

/** Every kind reports its times, each under a number of its own, and some refuse to be sent them. */
function readWithoutTimes(source: Source, offset: number, length: number): { unknown: string } {
  const end = offset + length;
  const found: number[] = [];
  eachAttribute(source.view, offset, end, (_id, at, size) => mayBeTimes(source.view, at, size) && found.push(at));
  if (found.length !== 1) return { unknown: hex.read(source, offset, length) };
  const [start, after] = [found[0] - NLA.HDRLEN, found[0] + tcfTimes.size];
  return { unknown: hex.read(source, offset, start - offset) + hex.read(source, after, end - after) };
}

export const unknownActionOptions: typeof opaque = derive(unknownOptions, { read: readWithoutTimes });

/**
 * The table of a kind that an earlier release listed as hex. Such a listing, which is known by its times, is read and
 * then written by the table, since the kernel does not take back all that it lists. Other hex is written as it is.
 */
export function orSavedHex<T extends Type>(table: T): T {
  const listingIn = (bytes: Buffer): unknown => {
    try {
      const options = decode(table, bytes, { details: true }) as { age?: unknown };
      return options.age === undefined ? undefined : options;
    } catch (error) {
      if (error instanceof DecodeError) return undefined;
      throw error;
    }
  };
  const write: Type['write'] = (out, options) => {
    if (!isHexOnly(options)) return table.write(out, options);
    const bytes = encode(opaque, { unknown: options.unknown });
    const listing = listingIn(bytes);
    if (listing === undefined) out.bytes(bytes);
    else table.write(out, listing);
  };
  return Object.create(table, { write: { value: write } });
}
