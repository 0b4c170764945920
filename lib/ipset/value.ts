// An element's value, between ipset's text and the kernel's attributes.
import { badInput, encode, invalid, mac, outOfRange, parseIp } from '../codec/internal';
import { IPSET_FLAG } from './constants';
import type { SetType, Part } from './kinds';
import { formatProtocolPort, parseNumber, parsePorts, parseProtocolPort } from './ports';
import { type ElementData, interfaceName, type ListedData, setName } from './wire';

/** What must be known of a set to write its elements. */
export interface Layout {
  readonly name: string;
  readonly type: string;
  readonly kind: SetType;
  readonly isV6: boolean;
}

const PHYSDEV = 'physdev:';
const parsed = Buffer.alloc(16);

export function checkAddress(text: unknown, isV6: boolean): string {
  if (typeof text === 'string' && parseIp(text, parsed, 0) === (isV6 ? 16 : 4)) return text;
  throw invalid(isV6 ? 'an IPv6 address' : 'an IPv4 address', text);
}

/** An IPv4 address that has been checked, as a number. */
export function addressNumber(text: string): number {
  parseIp(text, parsed, 0);
  return parsed.readUInt32BE(0);
}

type ElementAddresses = Pick<ElementData, 'ip' | 'ipTo' | 'cidr'>;

/** Reads an address, `address/length` or `first-last`. A prefix of full length is just its address. */
export function parseAddresses(text: string, isV6: boolean): ElementAddresses {
  const slash = text.indexOf('/');
  if (slash >= 0) {
    const ip = checkAddress(text.slice(0, slash), isV6);
    const bits = isV6 ? 128 : 32;
    const cidr = parseNumber(text.slice(slash + 1), 'a prefix length', 0, bits);
    return cidr === bits ? { ip } : { ip, cidr };
  }
  const dash = text.indexOf('-');
  if (dash < 0) return { ip: checkAddress(text, isV6) };
  const [ip, ipTo] = [checkAddress(text.slice(0, dash), isV6), checkAddress(text.slice(dash + 1), isV6)];
  if (isV6) throw badInput(`the kernel takes no range of IPv6 addresses, such as '${text}'`);
  if (addressNumber(ip) > addressNumber(ipTo)) throw outOfRange('a range that starts with its lower end', text);
  return { ip, ipTo };
}

function parseAddressPart(text: string, part: Part, isV6: boolean, into: ElementData): void {
  const { ip, ipTo, cidr } = parseAddresses(text, isV6);
  const takesMany = part === 'net' || (part === 'ips' && !isV6);
  if (!takesMany && (ipTo ?? cidr) !== undefined) throw invalid('a single address', text);
  if (into.ip === undefined) {
    into.ip = ip;
    into.ipTo = ipTo;
    into.cidr = cidr;
  } else {
    into.ip2 = ip;
    into.ip2To = ipTo;
    into.cidr2 = cidr;
  }
}

function parsePart(text: string, part: Part, isV6: boolean, into: ElementData): void {
  switch (part) {
    case 'ip':
    case 'ips':
    case 'net':
      return parseAddressPart(text, part, isV6, into);
    case 'port':
      return parseProtocolPort(text, isV6, into);
    case 'barePort':
      // A bitmap holds a port for TCP and UDP alike, and the kernel refuses to be told of either.
      return parsePorts(text.replace(/^(?:tcp|udp):/i, ''), into);
    case 'mac':
    case 'optionalMac':
      encode(mac, text);
      into.mac = text;
      return;
    case 'mark':
      into.mark = parseNumber(text, 'a mark', 0, 0xffffffff);
      return;
    case 'iface':
      if (text.startsWith(PHYSDEV)) into.flags = IPSET_FLAG.PHYSDEV;
      into.iface = text.startsWith(PHYSDEV) ? text.slice(PHYSDEV.length) : text;
      encode(interfaceName, into.iface);
      return;
    case 'set':
      encode(setName, text);
      into.member = text;
  }
}

export function parseValue(value: unknown, { type, kind: { parts }, isV6 }: Layout): ElementData {
  const text = typeof value === 'number' && parts[0] === 'barePort' ? String(value) : value;
  if (typeof text !== 'string') throw invalid(`an element of ${type} as text`, value);
  const data: ElementData = {};
  let start = 0;
  for (let i = 0; i < parts.length; i++) {
    // The last part takes the rest, as the name of a set or an interface may have a comma in it.
    const comma = i === parts.length - 1 ? -1 : text.indexOf(',', start);
    const isShort = comma < 0 && i < parts.length - 1;
    if (isShort && parts[i + 1] !== 'optionalMac') throw invalid(`the ${parts.length} parts of ${type}`, text);
    parsePart(text.slice(start, comma < 0 ? text.length : comma), parts[i], isV6, data);
    if (comma < 0) break;
    start = comma + 1;
  }
  return data;
}

/** Whether the kernel makes several elements of this one. */
export function isRange(data: ElementData, { parts }: SetType): boolean {
  return (data.ipTo ?? data.ip2To ?? data.portTo) !== undefined || (parts[0] === 'ips' && data.cidr !== undefined);
}

function formatPrefix(address: string, length: number | undefined): string {
  return length === undefined || length === (address.includes(':') ? 128 : 32) ? address : `${address}/${length}`;
}

/** The parts have the same order in every type, so this needs no more than the element. */
export function formatValue(data: ListedData): string {
  const { ip, port, protocol, flags = 0 } = data;
  const parts: string[] = [];
  if (ip !== undefined) parts.push(formatPrefix(ip, data.cidr));
  if (data.mac !== undefined) parts.push(data.mac.toUpperCase());
  if (data.mark !== undefined) parts.push(`0x${data.mark.toString(16).padStart(8, '0')}`);
  if (port !== undefined) {
    parts.push(protocol === undefined ? String(port) : formatProtocolPort(protocol, port, ip?.includes(':') === true));
  }
  if (data.ip2 !== undefined) parts.push(formatPrefix(data.ip2, data.cidr2));
  if (data.iface !== undefined) parts.push((flags & IPSET_FLAG.PHYSDEV ? PHYSDEV : '') + data.iface);
  if (data.member !== undefined) parts.push(data.member);
  return parts.join(',');
}
