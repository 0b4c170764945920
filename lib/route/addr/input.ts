// From what a caller gives to what the kernel takes.
import { ipAddress, writePrefix } from '../../codec/addresses';
import { type Builder, withBuilder } from '../../codec/builder';
import { badInput, checkKeys, outOfRange, show, within } from '../../codec/errors';
import { decode } from '../../codec/type';
import { requireFields } from '../verbs';
import { addr, type Address, type AddressInput } from './schema';

/** An address in canonical form, with the prefix length if one was written. */
export interface Prefix {
  address: string;
  bytes: Buffer;
  length?: number;
}

export function split(key: string, text: string): Prefix {
  try {
    return withBuilder((out) => {
      const length = writePrefix(out, text);
      const bytes = out.toBuffer();
      return { address: decode(ipAddress, bytes), bytes, length: text.includes('/') ? length : undefined };
    });
  } catch (error) {
    throw within(key, error);
  }
}

/** The address with all bits after the first `length` set or cleared. */
export function withHostBits(bytes: Buffer, length: number, set: boolean): string {
  const host = (at: number): number => 0xff >> Math.min(8, Math.max(0, length - 8 * at));
  return decode(
    ipAddress,
    bytes.map((byte, at) => (set ? byte | host(at) : byte & ~host(at))),
  );
}

function broadcastOf(given: string | undefined, { bytes }: Prefix, length = 32): string | undefined {
  if (given !== '+' && given !== '-') return given;
  // A network of one or two addresses has none to spare.
  return length > 30 ? undefined : withHostBits(bytes, length, given === '+');
}

/** The input with bare addresses, and the prefix length from wherever it was given. */
export function normalised(input: AddressInput): AddressInput & { bits: number } {
  checkKeys(input, addr.plan.keys);
  requireFields(input, 'dev', 'address');
  const local = split('address', input.address);
  const bits = 8 * local.bytes.length;
  const peer = input.peer === undefined ? undefined : split('peer', input.peer);
  // As in `ip`, the length that counts is the peer's.
  const written = peer?.length ?? local.length;
  const prefixLength = input.prefixLength === undefined ? written : input.prefixLength;
  if (written !== undefined && prefixLength !== written) {
    throw within('prefixLength', badInput(`is ${prefixLength}, but the address says /${written}`));
  }
  if (prefixLength !== undefined && prefixLength > bits) {
    throw within('prefixLength', outOfRange(`at most ${bits}`, prefixLength));
  }
  for (const key of bits === 128 ? (['broadcast', 'label'] as const) : []) {
    if (input[key] !== undefined) throw within(key, badInput(`is for IPv4 only, got ${show(input[key])}`));
  }
  const broadcast = broadcastOf(input.broadcast, peer ?? local, prefixLength);
  return { ...input, address: local.address, peer: peer?.address, prefixLength, broadcast, bits };
}

const seconds = (lifetime: AddressInput['validLft']): number => (typeof lifetime === 'number' ? lifetime : 0xffffffff);

export function writeNew(out: Builder, input: AddressInput): void {
  const { bits, ...fields } = normalised(input);
  const { address, validLft, preferredLft } = fields;
  const lifetimes = validLft ?? (preferredLft === undefined ? undefined : 'forever');
  addr.writeWith(out, fields, {
    prefixLength: bits,
    scope: address.startsWith('127.') ? 'host' : 'global',
    validLft: lifetimes,
    preferredLft: lifetimes,
  });
  if (validLft === 0) throw within('validLft', outOfRange('at least 1', validLft));
  if (preferredLft !== undefined && seconds(preferredLft) > seconds(validLft)) {
    throw within('preferredLft', outOfRange(`at most validLft, ${validLft}`, preferredLft));
  }
}

const STATES: readonly unknown[] = [
  'secondary',
  'temporary',
  'dadfailed',
  'deprecated',
  'tentative',
  'permanent',
  'stable-privacy',
];
const orders = (flags: Address['flags']): Address['flags'] => flags.filter((flag) => !STATES.includes(flag));

/** The whole of an address after a change. The kernel resets what is left out, and ignores what it cannot change. */
export function changed(present: Address, changes: AddressInput): AddressInput {
  const given = Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
  const whole = { ...present, flags: orders(present.flags), ...given, dev: present.dev };
  if (changes.preferredLft === undefined && seconds(whole.preferredLft) > seconds(whole.validLft)) {
    whole.preferredLft = whole.validLft;
  }

  const { bits: _bits, ...fields } = normalised(whole);
  const wanted = addr.decode(addr.encode(fields));
  const refuse = (key: keyof Address): never => {
    throw within(
      key,
      badInput(`cannot be changed in place from ${show(present[key])} to ${show(changes[key as 'dev'])}`),
    );
  };
  for (const key of ['label', 'broadcast', 'scope'] as const) if (wanted[key] !== present[key]) refuse(key);
  if (present.family === 'inet' && String(orders(wanted.flags)) !== String(orders(present.flags))) refuse('flags');
  if (present.family === 'inet6' && wanted.metric === 0 && present.metric !== undefined) refuse('metric');
  return whole;
}
