// From what a caller gives to what the kernel takes.
import {
  badInput,
  type Builder,
  checkKeys,
  decode,
  encode,
  inField,
  ipAddress,
  outOfRange,
  show,
  withBuilder,
  within,
  writePrefix,
} from '../../codec/internal';
import { requireFields } from '../../core';
import { scope } from '../fields';
import { addr, type Address, type AddressInput } from './schema';

/** An address in canonical form, with the prefix length if one was written. */
export interface Prefix {
  address: string;
  bytes: Buffer;
  length?: number;
}

export function split(key: string, text: string): Prefix {
  return inField(key, () =>
    withBuilder((out) => {
      const length = writePrefix(out, text);
      const bytes = out.toBuffer();
      return { address: decode(ipAddress, bytes), bytes, length: text.includes('/') ? length : undefined };
    }),
  );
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

const FOREVER = 0xffffffff;

export const seconds = (lifetime: AddressInput['validLft']): number =>
  typeof lifetime === 'number' ? lifetime : FOREVER;

/** The scope that IPv6 gives a unicast address, whatever it is told. */
function ipv6ScopeOf(address: string): Address['scope'] {
  if (address === '::1') return 'host';
  if (/^fe[89ab].:/.test(address)) return 'link';
  return /^fe[c-f].:/.test(address) ? 'site' : 'global';
}

/** Throws for what the kernel would accept and then ignore. */
function checkHeeded({ address, scope: given, validLft, preferredLft }: AddressInput, bits: number): void {
  if (address === '0.0.0.0') throw within('address', outOfRange('an address of a host', address));
  if (bits === 32 && seconds(validLft) === FOREVER && ![0, FOREVER].includes(seconds(preferredLft))) {
    throw within('preferredLft', outOfRange("0 or 'forever' for an IPv4 address that does not expire", preferredLft));
  }
  if (bits === 128 && given !== undefined && !/^ff..:/.test(address)) {
    const own = ipv6ScopeOf(address);
    if (decode(scope, encode(scope, given)) !== own) {
      throw within('scope', outOfRange(`'${own}', which follows from this IPv6 address`, given));
    }
  }
}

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
  checkHeeded(fields, bits);
}

/** The fields of an input as they would be listed. Those that it leaves out are absent, and so is its device. */
export type GivenAddress = Partial<Address> & Pick<Address, 'family' | 'address'>;

export function asListed(input: AddressInput): GivenAddress {
  const { bits: _bits, dev: _dev, ...fields } = normalised(input);
  const listed = addr.decode(addr.encode(fields));
  const keys = (Object.keys(fields) as (keyof typeof fields)[]).filter((key) => fields[key] !== undefined);
  const given = Object.fromEntries(keys.map((key) => [key, listed[key]]));
  return { ...given, family: listed.family, address: listed.address };
}
