// Arithmetic on addresses and prefixes in canonical text.
import { decode, encode, ipAddress } from '../../codec/internal';

export function bitsOf(address: string): number {
  return address.includes(':') ? 128 : 32;
}

/** The first address of the network, or with `last` its last. */
export function edgeOf(address: string, length: number, last = false): string {
  const bytes = encode(ipAddress, address).map((byte, index) => {
    const host = 0xff >> Math.min(8, Math.max(0, length - 8 * index));
    return last ? byte | host : byte & ~host;
  });
  return decode(ipAddress, bytes);
}

/** The network of an address, as a prefix. */
export function networkOf(address: string, length: number): string {
  return `${edgeOf(address, length)}/${length}`;
}

export function partsOf(prefix: string): [address: string, length: number] {
  const [address, length] = prefix.split('/');
  return [address, Number(length)];
}

/** Every prefix that holds the address, from the longest. */
export function* prefixesOf(address: string): Generator<string> {
  for (let length = bitsOf(address); length >= 0; length--) yield networkOf(address, length);
}

export function isLinkLocal(address: string): boolean {
  return /^fe[89ab].:/.test(address);
}
