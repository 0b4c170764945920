// linux/audit.h: struct audit_rule_data.
import {
  array,
  badInput,
  badInteger,
  binary,
  boolean,
  type Builder,
  checkKeys,
  decode,
  DecodeError,
  eachElement,
  encode,
  enumeration,
  fixed,
  inField,
  type Input,
  outOfRange,
  type Output,
  type Source,
  struct,
  truncated,
  type Type,
  u32,
  unknownWord,
} from '../codec/internal';
import { canonical, requireFields } from '../core';
import { AUDIT, AUDIT_FILTER } from './constants';
import { type arch, type AuditField, fieldName, NATIVE_ARCH, operator, valueType } from './fields';
import { syscallsOf } from './syscalls';

export const list = enumeration(u32, {
  user: AUDIT_FILTER.USER,
  task: AUDIT_FILTER.TASK,
  exit: AUDIT_FILTER.EXIT,
  exclude: AUDIT_FILTER.EXCLUDE,
  filesystem: AUDIT_FILTER.FS,
  io_uring: AUDIT_FILTER.URING_EXIT,
});

export const action = enumeration(u32, { never: AUDIT.NEVER, always: AUDIT.ALWAYS });

/** A rule. Its comparisons are, in this order: `arch`, `path`, `dir`, `perm`, those in `fields`, and `key`. */
export interface AuditRule {
  /** The point at which the rule is tried, such as `'exit'` for the end of a system call. */
  list: Output<typeof list>;
  /** Whether what matches is logged. */
  action: Output<typeof action>;
  /** By name where the architecture's are known, otherwise by number. */
  syscalls: 'all' | (string | number)[];
  /** The architecture whose system calls it matches. */
  arch?: Output<typeof arch>;
  /** A watched file. */
  path?: string;
  /** A watched directory, with all below it. */
  dir?: string;
  /** The kinds of access to watch for: some of the letters `'rwxa'`. */
  perm?: string;
  /** Further comparisons, which must all hold. */
  fields: AuditField[];
  /** A label for its events. */
  key?: string;
}

/** A rule to add or delete. By default its list is `'exit'`, its action `'always'`, and it is for all system calls. */
export interface AuditRuleInput extends Partial<Omit<AuditRule, 'arch' | 'syscalls' | 'fields'>> {
  /** The architecture whose system calls it matches. */
  arch?: Input<typeof arch>;
  /** The system calls that it matches, by name or number. */
  syscalls?: 'all' | readonly (string | number)[];
  /** Further comparisons, which must all hold. */
  fields?: readonly AuditField[];
  /** Adds it at the start of its list, as `auditctl -A` does. */
  prepend?: boolean;
}

const LEADING = ['arch', 'path', 'dir', 'perm'] as const;
const KEYS = ['list', 'action', 'syscalls', ...LEADING, 'fields', 'key', 'prepend'];

// The last bits of the mask stand for classes of calls. The kernel expands and clears them.
const SYSCALL_COUNT = 32 * AUDIT.BITMASK_SIZE - AUDIT.SYSCALL_CLASSES;

export const auditRuleData = struct({
  flags: u32,
  action,
  count: u32,
  mask: array(u32, AUDIT.BITMASK_SIZE),
  names: array(fieldName, AUDIT.MAX_FIELDS),
  values: array(fixed(binary, 4, 4), AUDIT.MAX_FIELDS),
  ops: array(operator, AUDIT.MAX_FIELDS),
  textSize: u32,
});

/** A comparison with its value encoded. For text, `word` is its length. */
interface Encoded {
  name: AuditField['name'];
  op: Output<typeof operator>;
  word: Buffer;
  text?: Buffer;
}

function encodeValue(name: Encoded['name'], op: Encoded['op'], value: unknown): Encoded {
  const type = valueType(name);
  const bytes = encode(type, value);
  if (type.size !== undefined) return { name, op, word: bytes };
  const text = bytes.subarray(0, -1);
  return { name, op, word: encode(u32, text.length), text };
}

function encodeField(field: AuditField): Encoded {
  checkKeys(field, ['name', 'op', 'value']);
  requireFields(field, 'name', 'value');
  const name = inField('name', () => canonical(fieldName, field.name));
  const op = inField('op', () => canonical(operator, field.op ?? '='));
  return inField('value', () => encodeValue(name, op, field.value));
}

function encodeFields(rule: AuditRuleInput): Encoded[] {
  const shorthand = (name: (typeof LEADING)[number] | 'key'): Encoded[] =>
    rule[name] === undefined ? [] : [inField(name, () => encodeValue(name, '=', rule[name]))];
  const encoded = LEADING.flatMap(shorthand);
  const { fields = [] } = rule;
  inField('fields', () => eachElement(fields, (field) => encoded.push(encodeField(field))));
  encoded.push(...shorthand('key'));
  if (encoded.length > AUDIT.MAX_FIELDS) throw outOfRange(`at most ${AUDIT.MAX_FIELDS} comparisons`, encoded.length);
  return encoded;
}

/** The architecture whose names the calls of a rule have. The operations of io_uring have other numbers. */
function namingArch(
  ofList: AuditRule['list'],
  fields: readonly Pick<Encoded, 'name' | 'op' | 'word'>[],
): string | number {
  if (ofList === 'io_uring') return ofList;
  const field = fields.find(({ name, op }) => name === 'arch' && op === '=');
  return field ? (decode(valueType('arch'), field.word) as string | number) : NATIVE_ARCH;
}

function maskOf(syscalls: NonNullable<AuditRuleInput['syscalls']>, ofArch: string | number): number[] {
  const mask = new Uint32Array(AUDIT.BITMASK_SIZE);
  const { numbers } = syscallsOf(ofArch);
  eachElement(syscalls === 'all' ? Array.from({ length: SYSCALL_COUNT }, (_, i) => i) : syscalls, (syscall) => {
    const number = typeof syscall === 'string' ? numbers.get(syscall) : syscall;
    if (number === undefined && typeof syscall === 'string') {
      if (numbers.size === 0) throw badInput(`no names are known for ${ofArch}: give '${syscall}' by its number`);
      throw unknownWord(`${ofArch} system call`, syscall, numbers.keys());
    }
    if (number === undefined || !Number.isInteger(number) || number < 0 || number >= SYSCALL_COUNT) {
      throw badInteger(syscall, 0, SYSCALL_COUNT - 1);
    }
    mask[number >> 5] |= 1 << (number & 31);
  });
  return [...mask];
}

function syscallsIn(mask: readonly number[], ofArch: string | number): AuditRule['syscalls'] {
  const numbers = [];
  for (let number = 0; number < SYSCALL_COUNT; number++)
    if (mask[number >> 5] & (1 << (number & 31))) numbers.push(number);
  const { names } = syscallsOf(ofArch);
  return numbers.length === SYSCALL_COUNT ? 'all' : numbers.map((number) => names.get(number) ?? number);
}

function write(out: Builder, rule: AuditRuleInput): void {
  checkKeys(rule, KEYS);
  const { list: givenList = 'exit', action = 'always', prepend = false } = rule;
  const ofList = inField('list', () => canonical(list, givenList));
  const fields = encodeFields(rule);
  // Such a rule would log every call of every process, which is no thing to get from an undefined path.
  if (
    rule.syscalls === undefined &&
    ofList === 'exit' &&
    fields.every(({ name }) => name === 'key' || name === 'arch' || name === 'perm')
  ) {
    throw badInput("needs a 'path', a 'dir', 'fields' or 'syscalls', which may be 'all'");
  }
  const { syscalls = ofList === 'task' ? [] : 'all' } = rule;
  const first = inField('prepend', () => canonical(boolean(u32), prepend));
  const text = Buffer.concat(fields.flatMap((field) => field.text ?? []));
  const column = <T>(pick: (field: Encoded) => T, empty: T): T[] =>
    Array.from({ length: AUDIT.MAX_FIELDS }, (_, i) => (i < fields.length ? pick(fields[i]) : empty));
  auditRuleData.write(out, {
    flags: decode(u32, encode(list, ofList)) | (first ? AUDIT_FILTER.PREPEND : 0),
    action,
    count: fields.length,
    mask: inField('syscalls', () => maskOf(syscalls, namingArch(ofList, fields))),
    names: column((field) => field.name, 0),
    values: column((field) => field.word, Buffer.alloc(4)),
    ops: column((field) => field.op, 0),
    textSize: text.length,
  });
  out.bytes(text);
}

function read(source: Source, offset: number, length: number): AuditRule {
  if (length < auditRuleData.size) throw truncated(auditRuleData.size, length, offset);
  const { flags, action, count, mask, names, values, ops } = auditRuleData.read(source, offset, length);
  if (count > AUDIT.MAX_FIELDS) throw new DecodeError(`a rule of ${count} comparisons`, offset);
  const encoded = names.slice(0, count).map((name, i) => ({ name, op: ops[i], word: values[i] }));
  let next = offset + auditRuleData.size;
  const fields = encoded.map(({ name, op, word }) => {
    const type = valueType(name);
    if (type.size !== undefined) return { name, op, value: decode(type, word) };
    const size = decode(u32, word);
    if (next + size > offset + length) throw truncated(size, offset + length - next, next);
    next += size;
    return { name, op, value: type.read(source, next - size, size) };
  }) as AuditField[];

  const ofList = canonical(list, flags & ~AUDIT_FILTER.PREPEND);
  const rule: AuditRule = { list: ofList, action, syscalls: syscallsIn(mask, namingArch(ofList, encoded)), fields };
  // To the kernel another order is another rule. So a comparison is lifted out only from where it would be put back.
  const lift = (name: string, index: number): void => {
    const field = fields.at(index);
    if (field?.name === name && field.op === '=') Object.assign(rule, { [name]: fields.splice(index, 1)[0].value });
  };
  for (const name of LEADING) lift(name, 0);
  lift('key', -1);
  return rule;
}

export const rule: Type<AuditRule, AuditRuleInput> = { read, write };
