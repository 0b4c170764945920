// The single elements that the kernel makes of a range.
import { type Layout, addressNumber } from './value';
import type { ElementData } from './wire';

type AddressAndLength = readonly [address: string | undefined, length: number | undefined];

const addressText = (number: number): string => [24, 16, 8, 0].map((shift) => (number >>> shift) & 255).join('.');
const sizeOf = (length: number): number => 2 ** (32 - length);

/** The fewest prefixes that cover a range. Without `last`, it is the given prefix. */
function* prefixes(
  first: string | undefined,
  last: string | undefined,
  given: number | undefined,
): Iterable<AddressAndLength> {
  if (first === undefined || last === undefined) return yield [first, given];
  const end = addressNumber(last) + 1;
  for (let at = addressNumber(first); at < end;) {
    let length = 1;
    while (at % sizeOf(length) !== 0 || at + sizeOf(length) > end) length++;
    yield [addressText(at), length];
    at += sizeOf(length);
  }
}

/** Each address of a range or prefix, of which only the first `netmask` bits count. */
function* addresses({ ip, ipTo, cidr }: ElementData, netmask: number): Iterable<AddressAndLength> {
  if (ip === undefined || (ipTo ?? cidr) === undefined) return yield [ip, undefined];
  const given = addressNumber(ip);
  const first = given - (given % sizeOf(Math.min(cidr ?? 32, netmask)));
  const end = ipTo === undefined ? first + sizeOf(cidr ?? 32) : addressNumber(ipTo) + 1;
  for (let at = first; at < end; at += sizeOf(netmask)) yield [addressText(at), undefined];
}

export function* expand(range: ElementData, { kind }: Layout, netmask = 32): Iterable<ElementData> {
  const { port: firstPort, portTo = firstPort ?? 0 } = range;
  const single = { ...range, ipTo: undefined, ip2To: undefined, portTo: undefined };
  const firsts = kind.parts[0] === 'ips' ? addresses(range, netmask) : prefixes(range.ip, range.ipTo, range.cidr);
  for (const [ip, cidr] of firsts) {
    for (let port = firstPort ?? 0; port <= portTo; port++) {
      for (const [ip2, cidr2] of prefixes(range.ip2, range.ip2To, range.cidr2)) {
        yield { ...single, ip, cidr, port: firstPort === undefined ? undefined : port, ip2, cidr2 };
      }
    }
  }
}
