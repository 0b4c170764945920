// The text of a record: `audit(SECONDS.MILLISECONDS:SERIAL): name=value …`.
import { decodeText, lowered } from '../codec/internal';
import { AUDIT, AUDIT_ARCH, recordTypes } from './constants';
import { isUserType } from './operations';
import { syscallsOf } from './syscalls';

/** One line of the audit log. */
export interface AuditRecord {
  /**
   * The type of the record, such as `'syscall'` or `'path'`. A type that the kernel's header does not name is a
   * number.
   */
  type: Lowercase<keyof typeof recordTypes> | number;
  /**
   * The kernel's fields. Ids and counts are numbers, `success` is a boolean, `arch` and `syscall` are names, and text
   * is decoded. One that is `(null)` is left out. All others are strings, as they came.
   */
  fields: Record<string, string | number | boolean>;
  /** The `name=value` pairs in the `msg` of a user message. They are only what its sender claims. */
  userFields?: Record<string, string>;
  /** The record as the kernel wrote it, after the time and serial number. */
  text: string;
}

const STAMP = /^audit\((\d+)\.(\d{3}):(\d+)\): ?/;
const PAIR = /(?<![^ ])([^ =]+)=(?:"([^"]*)"|([^ ]*))/g;
const HEX = /^(?:[0-9A-F]{2})+$/;
const ARGUMENT = /^a\d+(?:\[\d+\])?$/;
const MESSAGE = " msg='";

const words = (text: string): Set<string> => new Set(text.split(/\s+/));
const NUMBERS =
  words(`pid ppid opid uid euid suid fsuid gid egid sgid fsgid auid old-auid oauid ouid ogid ses old-ses oses
  exit items item argc inode sig syscall`);
// The kernel quotes these, or writes them in hex if they hold a space, a quote or a byte beyond ASCII.
const TEXTS = words('comm ocomm exe name cwd path dir watch key proctitle data');

const namesOf = <Name extends string>(table: Record<Name, number>): Map<number, Name> =>
  new Map(Object.entries<number>(table).map(([name, number]) => [number, name as Name]));
const TYPES = namesOf(lowered(recordTypes));
const ARCHES = namesOf(lowered(AUDIT_ARCH));

/** A command line has NULs between its words, which become spaces. */
function fromHex(digits: string): string {
  const bytes = Buffer.from(digits, 'hex');
  for (let i = 0; i < bytes.length; i++) bytes[i] ||= 0x20;
  return decodeText(bytes, 0, bytes.length);
}

function valueOf(type: number, name: string, bare: string): string | number | boolean {
  if (NUMBERS.has(name) && /^-?\d+$/.test(bare) && Number.isSafeInteger(Number(bare))) return Number(bare);
  if (name === 'success') return bare === 'yes';
  if (name === 'arch') return ARCHES.get(parseInt(bare, 16)) ?? bare;
  const isText = TEXTS.has(name) || (type === AUDIT.EXECVE && ARGUMENT.test(name));
  return isText && HEX.test(bare) ? fromHex(bare) : bare;
}

function fieldsOf(type: number, text: string): AuditRecord['fields'] {
  const found = new Map<string, AuditRecord['fields'][string]>();
  for (const [, name, quoted, bare] of text.matchAll(PAIR)) {
    if (bare !== '(null)' && !found.has(name)) found.set(name, quoted ?? valueOf(type, name, bare));
  }
  const fields = Object.fromEntries(found);
  const { arch, syscall } = fields;
  if (typeof arch === 'string' && typeof syscall === 'number')
    fields.syscall = syscallsOf(arch).names.get(syscall) ?? syscall;
  return fields;
}

/** A record with the time (milliseconds since 1970) and serial number of its event. */
export interface Stamped {
  time: number;
  serial: number;
  record: AuditRecord;
}

/** Parses a record. Gives nothing for text that has no stamp. */
export function parseRecord(type: number, line: string): Stamped | undefined {
  const stamp = STAMP.exec(line);
  if (stamp === null) return undefined;
  const text = line.slice(stamp[0].length);
  // The sender's text is not escaped, so it must not be searched for the kernel's fields.
  const messageAt = isUserType(type) ? text.indexOf(MESSAGE) : -1;
  const fields = fieldsOf(type, messageAt < 0 ? text : text.slice(0, messageAt));
  const record: AuditRecord = { type: TYPES.get(type) ?? type, fields, text };
  if (messageAt >= 0) {
    fields.msg = text.slice(messageAt + MESSAGE.length).replace(/'$/, '');
    const message = fields.msg;
    record.userFields = Object.fromEntries(
      [...message.matchAll(PAIR)].map(([, name, quoted, bare]) => [name, quoted ?? bare]),
    );
  }
  return { time: Number(stamp[1]) * 1000 + Number(stamp[2]), serial: Number(stamp[3]), record };
}
