// A set's definition, between the user's object and the kernel's attributes.
import {
  badInput,
  badInteger,
  checkKeys,
  defined,
  encode,
  inField,
  invalid,
  outOfRange,
  unknownWord,
  within,
} from '../codec/internal';
import { requireFields } from '../core';
import { IPSET_FLAG, NFPROTO } from './constants';
import { bitIf } from './element';
import { findKind, type SetType, kindOf } from './kinds';
import { parsePorts } from './ports';
import type { IpsetName, IpsetSet, IpsetSetInput } from './types';
import { checkAddress, parseAddresses } from './value';
import { type SetData, setData, type SetMessage, setName } from './wire';

/** What the kernel needs to create a set. The type's revision is not known until the kernel has been asked. */
export interface Definition {
  readonly name: string;
  readonly type: string;
  readonly family: 'inet' | 'inet6' | number;
  readonly revision?: number;
  readonly data: SetData;
}

const SWITCHES = [
  ['counters', IPSET_FLAG.WITH_COUNTERS],
  ['comment', IPSET_FLAG.WITH_COMMENT],
  ['skbinfo', IPSET_FLAG.WITH_SKBINFO],
  ['forceadd', IPSET_FLAG.WITH_FORCEADD],
] as const;

/** The fields that are the same on the wire. */
const PLAIN = [
  'timeout',
  'maxElements',
  'hashSize',
  'bucketSize',
  'initval',
  'netmask',
  'bitmask',
  'markmask',
  'size',
  'unknown',
] as const;

const OF_EVERY_TYPE = ['name', 'type', 'timeout', 'counters', 'comment', 'skbinfo', 'unknown'];
/** A listed set has these, and is valid input. */
const REPORTED = ['revision', 'index', 'entries', 'references', 'memorySize'];
const KEYS = [...new Set([...OF_EVERY_TYPE, ...REPORTED, ...PLAIN, 'family', 'forceadd', 'range'])];
const FAMILIES = ['inet', 'inet6'];

export function checkFamily(family: unknown): void {
  if (!FAMILIES.includes(family as string)) throw unknownWord('family', family, FAMILIES);
}

/** The checked name of a set. Without one, the kernel would flush or destroy every set. */
export function nameOf(set: IpsetName): string {
  const name = typeof set === 'object' && set !== null ? set.name : set;
  inField('name', () => encode(setName, name));
  return name;
}

function parseRange(range: unknown, { parts }: SetType): SetData {
  if (range === undefined) throw badInput('is required');
  const isPorts = parts[0] === 'barePort';
  const expected = isPorts ? "a range such as '1-1024'" : "a prefix, or a range such as '192.0.2.1-192.0.2.9'";
  if (typeof range !== 'string' || !/[-/]/.test(range)) throw invalid(expected, range);
  if (!isPorts) {
    const { ip, cidr, ipTo = cidr === undefined ? ip : undefined } = parseAddresses(range, false);
    return { ip, ipTo, cidr };
  }
  const ports = {};
  parsePorts(range, ports);
  return ports;
}

function checkOptions(set: IpsetSetInput, kind: SetType): void {
  const { type, family = 'inet', netmask, bitmask, bucketSize } = set;
  for (const [key, value] of Object.entries(set)) {
    const applies = [...OF_EVERY_TYPE, ...REPORTED, ...kind.options].includes(key);
    const isOff = value === undefined || (key === 'forceadd' && value === false);
    if (!applies && !isOff) throw within(key, badInput(`is not an option of ${type}`));
  }
  inField('family', () => checkFamily(family));
  const isV6 = family === 'inet6';
  if (isV6 && kind.options.includes('range')) throw within('family', badInput(`${type} holds only IPv4 addresses`));
  const bits = isV6 ? 128 : 32;
  if (netmask !== undefined && !(netmask >= 1 && netmask <= bits))
    throw within('netmask', badInteger(netmask, 1, bits));
  if (bitmask !== undefined) inField('bitmask', () => checkAddress(bitmask, isV6));
  if (netmask !== undefined && bitmask !== undefined) throw badInput("takes either 'netmask' or 'bitmask'");
  // The kernel would take the nearest size that it has.
  if (bucketSize !== undefined && ![2, 4, 6, 8, 10, 12].includes(bucketSize)) {
    throw within('bucketSize', outOfRange('an even number from 2 to 12', bucketSize));
  }
}

/** Checks a set to create. The result does not depend on the caller's object. */
export function toDefinition(set: IpsetSetInput): Definition {
  checkKeys(set, KEYS);
  requireFields(set, 'name', 'type');
  const name = nameOf(set);
  const kind = inField('type', () => kindOf(set.type));
  checkOptions(set, kind);
  const flags = SWITCHES.reduce((bits, [key, bit]) => bits | bitIf(key, set[key], bit), 0);
  const data: SetData = {
    ...(kind.options.includes('range') && inField('range', () => parseRange(set.range, kind))),
    ...Object.fromEntries(PLAIN.map((key) => [key, set[key]])),
    flags: flags || undefined,
  };
  encode(setData, data);
  const family = kind.options.includes('family') ? (set.family ?? 'inet') : NFPROTO.UNSPEC;
  return { name, type: set.type, family, data };
}

function formatRange({ ip, ipTo, port, portTo }: SetData): string | undefined {
  if (ip !== undefined) return `${ip}-${ipTo ?? ip}`;
  return port === undefined ? undefined : `${port}-${portTo ?? port}`;
}

/** The set that a message of a listing describes, if it has a set's header. */
export function fromMessage({ name, type, family, revision, index, data }: SetMessage): IpsetSet | undefined {
  if (type === undefined || data === undefined) return undefined;
  const { flags = 0, entries, references, memorySize } = data;
  const hasFamily = typeof family === 'string' && findKind(type)?.options.includes('family') !== false;
  const fields = {
    name,
    type,
    family: hasFamily ? family : undefined,
    range: formatRange(data),
    ...Object.fromEntries(PLAIN.map((key) => [key, data[key]])),
    ...Object.fromEntries(SWITCHES.map(([key, bit]) => [key, flags & bit ? true : undefined])),
    revision,
    index,
    entries,
    references,
    memorySize,
  };
  return defined(fields) as IpsetSet;
}
