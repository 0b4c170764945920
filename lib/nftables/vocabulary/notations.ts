// How each kind of value is written: from a literal to its number, and back.
import { readdirSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import {
  badInput,
  decodeText,
  encodeText,
  formatIp,
  invalid,
  outOfRange,
  parseIp,
  show,
  suggest,
} from '../../codec/internal';
import type { NftLiteral } from '../model/expressions';
import { type Numeral, readNumeral, toHex, writeNumeral } from '../wire/data';
import { namesOf } from './databases';
import type { Notation, Shape } from './types';

/** The network devices of the client's namespace. */
export interface Devices {
  indexOf(name: string): number;
  nameOf(index: number): string | undefined;
}

/** For values in which no device matters. */
export const NO_DEVICES: Devices = { indexOf: () => 0, nameOf: () => undefined };

interface Spelling {
  /** The value of text that is no plain number, or `undefined` if it is malformed. */
  parse?(text: string, shape: Shape, devices: Devices): Numeral | undefined;
  /** The value of a number, where the kernel has other units. */
  scale?(number: Numeral): Numeral;
  format?(value: Numeral, shape: Shape, devices: Devices): NftLiteral | undefined;
  /** Completes "expected …". */
  expected?: string;
}

const bytes = Buffer.alloc(1024);
const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const DAY = 86400;
const CGROUPS = '/sys/fs/cgroup';
const MILLISECONDS: Record<string, number> = { d: 1000 * DAY, h: 3600000, m: 60000, s: 1000, ms: 1 };

const two = (number: number): string => String(number).padStart(2, '0');
const secondsEast = (): number => -60 * new Date().getTimezoneOffset();
const clock = (seconds: number): string =>
  [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor).map(two).join(':');

function* cgroups(folder: string): Generator<string> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (!entry.isDirectory()) continue;
    yield join(folder, entry.name);
    yield* cgroups(join(folder, entry.name));
  }
}

function cgroupId(path: string): bigint | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
}

const SPELLINGS: Record<Notation, Spelling> = {
  integer: {},
  flags: {},
  boolean: { format: (value) => (value > 1 ? undefined : Number(value) === 1) },
  string: {
    format(value, { size }) {
      writeNumeral(view, 0, size, value);
      return decodeText(bytes, 0, size).replace(/\*$/, '\\*');
    },
  },
  ip: {
    expected: 'an address; host names are never resolved',
    parse(text, { size }) {
      const bare = text.charCodeAt(0) === 0x5b && text.endsWith(']') ? text.slice(1, -1) : text;
      return parseIp(bare, bytes, 0) === size ? readNumeral(view, 0, size) : undefined;
    },
    format(value, { size }) {
      writeNumeral(view, 0, size, value);
      return formatIp(bytes, 0, size);
    },
  },
  lladdr: {
    expected: "an address such as '02:00:00:00:00:01'",
    parse(text, { size }) {
      const parts = text.split(':');
      if (parts.length !== size || !parts.every((part) => /^[\da-f]{1,2}$/i.test(part))) return undefined;
      return BigInt(`0x${parts.map((part) => part.padStart(2, '0')).join('')}`);
    },
    format: (value, { size }) => toHex(value, size).replace(/..(?!$)/g, '$&:'),
  },
  device: {
    parse: (text, _shape, devices) => devices.indexOf(text),
    format: (value, _shape, devices) => (value ? devices.nameOf(Number(value)) : undefined) ?? String(value),
  },
  class: {
    expected: "a class such as '1:10', 'root' or 'none'",
    parse(text) {
      if (text === 'root' || text === 'none') return text === 'root' ? 0xffffffff : 0;
      const [, major, minor] = /^([\da-f]{0,4}):([\da-f]{0,4})$/i.exec(text) ?? [];
      return major === undefined ? undefined : parseInt(major || '0', 16) * 0x10000 + parseInt(minor || '0', 16);
    },
    format(value) {
      const id = Number(value);
      return id === 0
        ? 'none'
        : id === 0xffffffff
          ? 'root'
          : `${(id >>> 16).toString(16)}:${(id & 0xffff).toString(16)}`;
    },
  },
  label: {
    scale(bit) {
      if (bit > 127) throw outOfRange('a label from 0 to 127', bit);
      return 1n << BigInt(bit);
    },
    format: (value, { type }) => namesOf(type).names.get(value.toString(2).length - 1) ?? value.toString(2).length - 1,
  },
  duration: {
    expected: "a time such as '1h30m'",
    scale: (seconds) => Number(seconds) * 1000,
    parse(text) {
      if (!/^(\d+(ms|[dhms]))+$/.test(text)) return undefined;
      return [...text.matchAll(/(\d+)(\D+)/g)].reduce((sum, [, n, unit]) => sum + Number(n) * MILLISECONDS[unit], 0);
    },
    format: (value) => (Number(value) % 1000 === 0 ? Number(value) / 1000 : `${value}ms`),
  },
  date: {
    expected: "a date such as '2030-01-31 17:00'",
    scale: (seconds) => BigInt(seconds) * 1000000000n,
    parse(text) {
      if (/^\d+ns$/.test(text)) return BigInt(text.slice(0, -2));
      const parts = /^(\d{4})-(\d\d?)-(\d\d?)(?: ([01]?\d|2[0-3]):([0-5]?\d)(?::([0-5]?\d))?)?$/.exec(text);
      if (parts === null) return undefined;
      const [year, month, day, hour, minute, second] = parts.slice(1).map((part) => Number(part ?? 0));
      const date = new Date(year, month - 1, day, hour, minute, second);
      return date.getFullYear() === year && date.getMonth() === month - 1
        ? BigInt(date.getTime()) * 1000000n
        : undefined;
    },
    format(value, shape, devices) {
      const date = new Date(Number(BigInt(value) / 1000000n));
      const time = clock(date.getHours() * 3600 + date.getMinutes() * 60 + date.getSeconds());
      const text = `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())} ${time}`;
      // The text has no fractions of a second, and names only the first of an hour that the clock repeats.
      return SPELLINGS.date.parse?.(text, shape, devices) === BigInt(value) ? text : `${value}ns`;
    },
  },
  hour: {
    expected: "a time of day such as '17:00'",
    parse(text) {
      const [, hour, minute, second = '0'] = /^([01]?\d|2[0-3]):([0-5]?\d)(?::([0-5]?\d|60))?$/.exec(text) ?? [];
      if (hour === undefined) return undefined;
      return (Number(hour) * 3600 + Number(minute) * 60 + Number(second) - secondsEast() + DAY) % DAY;
    },
    format: (value) =>
      value >= DAY ? undefined : clock((Number(value) + secondsEast() + DAY) % DAY).replace(/:00$/, ''),
  },
  day: {
    parse(text, { type }) {
      const days = [...namesOf(type).numbers].filter(([name]) => name.toLowerCase().startsWith(text.toLowerCase()));
      return days.length === 1 ? days[0][1] : undefined;
    },
  },
  cgroup: {
    expected: `the path of a group under ${CGROUPS}`,
    parse: (text) => cgroupId(join(CGROUPS, text)),
    format(value) {
      try {
        for (const path of cgroups(CGROUPS)) if (cgroupId(path) === BigInt(value)) return relative(CGROUPS, path);
      } catch {
        // Without the file system, the number stands.
      }
      return undefined;
    },
  },
};

/** Text padded with NULs to `size` bytes, as a number, and how many bytes the text itself takes. */
export function parseText(text: unknown, size: number): [value: Numeral, length: number] {
  if (typeof text !== 'string') throw invalid('a string', text);
  const length = text.length > size ? text.length : encodeText(text, bytes.fill(0, 0, size), 0);
  if (length < 0 || length > size) throw outOfRange(`a string of at most ${size} bytes, with no NUL`, text);
  return [readNumeral(view, 0, size), length];
}

function parseNumber(text: string): Numeral | undefined {
  const first = text.charCodeAt(0);
  if (first < 0x30 || first > 0x39 || !/^(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.test(text)) return undefined;
  return BigInt(/^0\d/.test(text) ? `0o${text}` : text);
}

/** The value of a literal, or `undefined` if it is text that names none. It may be out of range. */
export function parseLiteral(literal: unknown, shape: Shape, devices: Devices): Numeral | undefined {
  const { type } = shape;
  const spelling = SPELLINGS[type.notation];
  let number: Numeral | undefined;
  if (typeof literal === 'string') {
    // Addresses come by the million, so they are tried first.
    number = type.notation === 'ip' ? spelling.parse?.(literal, shape, devices) : undefined;
    number ??= parseNumber(literal) ?? namesOf(type).numbers.get(literal);
    if (number === undefined) return spelling.parse?.(literal, shape, devices);
  } else if (typeof literal === 'boolean' && (type.notation === 'boolean' || shape.bits === 1)) {
    number = Number(literal);
  } else if (typeof literal === 'bigint' || Number.isSafeInteger(literal)) {
    number = literal as Numeral;
  } else {
    throw invalid(
      Number.isInteger(literal) ? 'a bigint or a string for a value this large' : `a value of type ${type.name}`,
      literal,
    );
  }
  return spelling.scale === undefined || number < 0 ? number : spelling.scale(number);
}

/** The error for text that is no value of the shape. */
export function malformed(text: string, { type }: Shape): Error {
  const { numbers } = namesOf(type);
  const { expected = 'a number' } = SPELLINGS[type.notation];
  const cure = numbers.size > 0 ? suggest(text, numbers.keys()) : `expected ${expected}`;
  return badInput(`${show(text)} is no value of type ${type.name}; ${cure}`);
}

/** A value as nft lists it. An integer beyond 2^53 is hexadecimal text. */
export function formatLiteral(value: Numeral, shape: Shape, devices: Devices): NftLiteral {
  const { type } = shape;
  const literal = type.numeric ? undefined : SPELLINGS[type.notation].format?.(value, shape, devices);
  if (literal !== undefined) return literal;
  if (value > Number.MAX_SAFE_INTEGER) return `0x${value.toString(16)}`;
  const named = !type.numeric && (type.symbols !== undefined || type.database !== undefined);
  const name = named ? namesOf(type).names.get(Number(value)) : undefined;
  return name ?? (type.database === 'realms' ? String(value) : Number(value));
}
