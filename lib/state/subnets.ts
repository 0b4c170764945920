// Arithmetic on addresses and prefixes in text.
import { decode, encode, ipAddress } from '../codec/internal';

export const isIpv6 = (address: string): boolean => address.includes(':');
export const isLinkLocal = (address: string): boolean => /^fe[89ab].:/.test(address);

/** An address as the kernel lists it. */
export const canonicalAddress = (address: string): string => decode(ipAddress, encode(ipAddress, address));

/** The subnet that an address puts on its link, or with `length` a wider one around it. */
export function subnetOf(
  { address, peer, prefixLength }: { address: string; peer?: string; prefixLength: number },
  length = prefixLength,
): string {
  const bytes = encode(ipAddress, peer ?? address);
  bytes.forEach((byte, i) => {
    bytes[i] = byte & (0xff00 >> Math.min(8, Math.max(0, length - 8 * i)));
  });
  return `${decode(ipAddress, bytes)}/${length}`;
}

/** A prefix, or a bare address, with its host bits cleared. */
export function subnetOfPrefix(prefix: string): string {
  const [address, length = isIpv6(address) ? 128 : 32] = prefix.split('/');
  return subnetOf({ address, prefixLength: Number(length) });
}

export const lengthOf = (subnet: string): number => Number(subnet.split('/')[1]);

/** Whether a subnet, as the kernel lists it, holds an address. */
export function holds(subnet: string, address: string): boolean {
  return isIpv6(subnet) === isIpv6(address) && subnetOf({ address, prefixLength: lengthOf(subnet) }) === subnet;
}
