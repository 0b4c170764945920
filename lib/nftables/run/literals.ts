// A constant as nft 1.1.6 shows it, which depends on its type and on the options.
import { duration } from '../text/print/atoms';
import { namesOf } from '../vocabulary/databases';
import { formatLiteral, NO_DEVICES, parseLiteral } from '../vocabulary/notations';
import { INTEGER_TYPES, type Shape, shapeOf, TYPES } from '../vocabulary/types';
import { wordFor } from '../vocabulary/words';
import type { OutputStyle } from './options';

/** A value in both of its forms. */
export class ShownLiteral {
  constructor(
    readonly json: unknown,
    readonly text = String(json),
  ) {}
}

/** Bytes that are read by their offset, which nft shows in hexadecimal. */
export const RAW_BYTES = { ...TYPES.integer, name: 'raw' };

/** For each type whose numbers are hexadecimal, how many digits they are padded to. */
const HEX_DIGITS: Readonly<Record<string, number | undefined>> = {
  raw: 1,
  bitmask: 1,
  ecn: 1,
  mark: 8,
  ether_type: 4,
  dscp: 2,
  tcp_flag: 1,
  ct_state: 1,
  ct_status: 1,
  ct_event: 1,
};
/** The types whose names stand in quotes. */
const QUOTED = [
  'inet_service',
  'uid',
  'gid',
  'realm',
  'devgroup',
  'ct_label',
  'day',
  'hour',
  'date',
  'cgroupsv2',
  'iface_index',
];
/** The types whose names `-n` leaves. */
const ALWAYS_NAMED = ['iface_index', 'classid', 'ct_label', 'cgroupsv2', 'time'];

function numberShown(value: number | bigint, { type }: Shape): ShownLiteral {
  const digits = HEX_DIGITS[type.name];
  const text = digits === undefined ? String(value) : `0x${value.toString(16).padStart(digits, '0')}`;
  return new ShownLiteral(value, text);
}

function wantsNumber({ type }: Shape, style: OutputStyle): boolean {
  if (type === TYPES.inet_proto) return Boolean(style.numeric || style.numericProtocol);
  // Only a reject names its code.
  if (type === TYPES.icmp_code || type === TYPES.icmpv6_code) return true;
  const hasNames = type.symbols !== undefined || type.database !== undefined;
  return Boolean(style.numeric) && hasNames && !ALWAYS_NAMED.includes(type.name);
}

/** The name of a value that the model lists as a number. */
function nameFor(value: number, { type }: Shape, style: OutputStyle): string | undefined {
  if (type.newerSymbols) return wordFor(type.newerSymbols, value);
  if (type === TYPES.dscp) return namesOf(type).names.get(value);
  if (type === INTEGER_TYPES.option_addr) return formatLiteral(value, shapeOf(TYPES.ipv4_addr), NO_DEVICES) as string;
  const isWanted =
    type === INTEGER_TYPES.mptcp_subtype
      ? !style.numeric
      : type === TYPES.inet_service
        ? style.services
        : type.numeric && style.guid;
  return isWanted ? namesOf(type).names.get(value) : undefined;
}

function secondsOf(value: unknown): number {
  return typeof value === 'string' ? parseInt(value, 10) / 1000 : Number(value);
}

/** A length of time, in units or as a number of seconds. */
export function durationText(seconds: unknown, { numeric, numericTime }: OutputStyle): string {
  return numeric || numericTime ? `${Math.floor(seconds as number)}s` : duration(seconds);
}

export function showLiteral(value: unknown, shape: Shape, style: OutputStyle): ShownLiteral {
  const { type } = shape;
  if (typeof value === 'boolean')
    return new ShownLiteral(value, style.numeric ? String(Number(value)) : value ? 'exists' : 'missing');
  if (type.notation === 'string') return new ShownLiteral(value, `"${String(value)}"`);
  if (type === TYPES.time) return new ShownLiteral(Math.floor(secondsOf(value)), durationText(secondsOf(value), style));
  if (wantsNumber(shape, style)) {
    const number = typeof value === 'string' ? (parseLiteral(value, shape, NO_DEVICES) ?? 0) : (value as number);
    return numberShown(Number(number), shape);
  }
  const name = typeof value === 'number' ? nameFor(value, shape, style) : (value as string);
  if (name === undefined) return numberShown(value as number, shape);
  // Text in JSON stands for a number that is too large, or for a device or realm that has no name.
  if (/^0x/.test(name) && type.notation === 'integer')
    return new ShownLiteral(name, numberShown(BigInt(name), shape).text);
  return new ShownLiteral(name, QUOTED.includes(type.name) && !/^\d+$/.test(name) ? `"${name}"` : name);
}
