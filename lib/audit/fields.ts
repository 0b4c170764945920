// The fields that a rule can compare, by auditctl's names.
import { constants } from 'node:fs';
import {
  convert,
  enumeration,
  type Input,
  invalid,
  lowered,
  type Output,
  s32,
  sizedString,
  type Type,
  u32,
} from '../codec/internal';
import { AUDIT, AUDIT_ARCH, AUDIT_COMPARE, AUDIT_PERM, recordTypes } from './constants';

const ARCHES = lowered(AUDIT_ARCH);
type Arch = keyof typeof ARCHES;

/** For each of Node's architectures: audit's name for it, and for its 32-bit sibling. */
const FAMILIES: Partial<Record<string, { b64?: Arch; b32?: Arch }>> = {
  x64: { b64: 'x86_64', b32: 'i386' },
  ia32: { b32: 'i386' },
  arm64: { b64: 'aarch64', b32: 'arm' },
  arm: { b32: 'arm' },
  ppc64: { b64: 'ppc64le' },
  s390x: { b64: 's390x', b32: 's390' },
  riscv64: { b64: 'riscv64' },
  loong64: { b64: 'loongarch64' },
};
const native = FAMILIES[process.arch] ?? {};

/** The architecture of this process. */
export const NATIVE_ARCH = native.b64 ?? native.b32 ?? process.arch;

/** An architecture. Input also takes `'b64'` and `'b32'`, for those of this machine. */
export const arch = convert(enumeration(u32, ARCHES), {
  read: (name) => name,
  write: (name: Arch | 'b64' | 'b32' | number) =>
    (name === 'b64' || name === 'b32' ? (native[name] ?? name) : name) as Arch,
});

export const recordType = enumeration(u32, lowered(recordTypes));

const PERMS = Object.entries({ r: AUDIT_PERM.READ, w: AUDIT_PERM.WRITE, x: AUDIT_PERM.EXEC, a: AUDIT_PERM.ATTR });

const perm = convert(u32, {
  read: (bits) => PERMS.map(([letter, bit]) => (bits & bit ? letter : '')).join(''),
  write(letters: string) {
    if (typeof letters !== 'string' || /[^rwxa]/.test(letters)) throw invalid("some of the letters 'rwxa'", letters);
    return PERMS.reduce((bits, [letter, bit]) => (letters.includes(letter) ? bits | bit : bits), 0);
  },
});

const filetype = enumeration(u32, {
  file: constants.S_IFREG,
  dir: constants.S_IFDIR,
  socket: constants.S_IFSOCK,
  link: constants.S_IFLNK,
  character: constants.S_IFCHR,
  block: constants.S_IFBLK,
  fifo: constants.S_IFIFO,
});

const login = enumeration(u32, { unset: 0xffffffff });

const PATH_MAX = 4096;
const text = sizedString(1, PATH_MAX);

/** An absolute path, left as it is: to the kernel, rules for `/etc` and `/etc/` differ. */
const path = convert(text, {
  read: (value) => value,
  write(value: string) {
    if (typeof value !== 'string' || !value.startsWith('/')) throw invalid('an absolute path', value);
    return value;
  },
});

/** Each field's number and type. A type of no fixed size is text, which is kept after the rule's struct. */
export const FIELDS = {
  pid: [AUDIT.PID, u32],
  ppid: [AUDIT.PPID, u32],
  uid: [AUDIT.UID, u32],
  euid: [AUDIT.EUID, u32],
  suid: [AUDIT.SUID, u32],
  fsuid: [AUDIT.FSUID, u32],
  gid: [AUDIT.GID, u32],
  egid: [AUDIT.EGID, u32],
  sgid: [AUDIT.SGID, u32],
  fsgid: [AUDIT.FSGID, u32],
  auid: [AUDIT.LOGINUID, login],
  loginuid_set: [AUDIT.LOGINUID_SET, u32],
  sessionid: [AUDIT.SESSIONID, login],
  pers: [AUDIT.PERS, u32],
  arch: [AUDIT.ARCH, arch],
  msgtype: [AUDIT.MSGTYPE, recordType],
  subj_user: [AUDIT.SUBJ_USER, text],
  subj_role: [AUDIT.SUBJ_ROLE, text],
  subj_type: [AUDIT.SUBJ_TYPE, text],
  subj_sen: [AUDIT.SUBJ_SEN, text],
  subj_clr: [AUDIT.SUBJ_CLR, text],
  obj_user: [AUDIT.OBJ_USER, text],
  obj_role: [AUDIT.OBJ_ROLE, text],
  obj_type: [AUDIT.OBJ_TYPE, text],
  obj_lev_low: [AUDIT.OBJ_LEV_LOW, text],
  obj_lev_high: [AUDIT.OBJ_LEV_HIGH, text],
  obj_uid: [AUDIT.OBJ_UID, u32],
  obj_gid: [AUDIT.OBJ_GID, u32],
  fstype: [AUDIT.FSTYPE, u32],
  devmajor: [AUDIT.DEVMAJOR, u32],
  devminor: [AUDIT.DEVMINOR, u32],
  inode: [AUDIT.INODE, u32],
  exit: [AUDIT.EXIT, s32],
  success: [AUDIT.SUCCESS, u32],
  path: [AUDIT.WATCH, path],
  dir: [AUDIT.DIR, path],
  exe: [AUDIT.EXE, path],
  perm: [AUDIT.PERM, perm],
  filetype: [AUDIT.FILETYPE, filetype],
  compare: [AUDIT.FIELD_COMPARE, enumeration(u32, lowered(AUDIT_COMPARE))],
  saddr_fam: [AUDIT.SADDR_FAM, u32],
  a0: [AUDIT.ARG0, u32],
  a1: [AUDIT.ARG1, u32],
  a2: [AUDIT.ARG2, u32],
  a3: [AUDIT.ARG3, u32],
  key: [AUDIT.FILTERKEY, sizedString(1, AUDIT.MAX_KEY_LEN)],
} as const;

export type FieldName = keyof typeof FIELDS;

export const fieldName = enumeration(
  u32,
  Object.fromEntries(Object.entries(FIELDS).map(([name, [id]]) => [name, id])) as Record<FieldName, number>,
);

/** The type of a field's value. One that has no name is a number. */
export function valueType(name: FieldName | number): Type {
  return typeof name === 'number' ? u32 : FIELDS[name][1];
}

export const operator = enumeration(u32, {
  '=': AUDIT.EQUAL,
  '!=': AUDIT.NOT_EQUAL,
  '<': AUDIT.LESS_THAN,
  '>': AUDIT.GREATER_THAN,
  '<=': AUDIT.LESS_THAN_OR_EQUAL,
  '>=': AUDIT.GREATER_THAN_OR_EQUAL,
  '&': AUDIT.BIT_MASK,
  '&=': AUDIT.BIT_TEST,
});

/** One comparison of a rule, as with `auditctl -F`. On input `op` is `'='` by default. */
export type AuditField = {
  /** How the field is compared with the value. By default `'='`. */
  op?: Output<typeof operator>;
} & (
  | {
      [Name in FieldName]: {
        /** The field, as `auditctl -F` names it. */
        name: Name;
        /** The value to compare it with. */
        value: Input<(typeof FIELDS)[Name][1]>;
      };
    }[FieldName]
  | {
      /** The field, as `auditctl -F` names it. */
      name: number;
      /** The value to compare it with. */
      value: number;
    }
);
