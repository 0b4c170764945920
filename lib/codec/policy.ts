import type { Type } from './builder';
import { badInput, DecodeError, outOfRange } from './errors';
import { derive } from './type';

/** Limits on a value, as in the kernel's `struct nla_policy`. They hold on writing, and on strict reading. */
export interface Policy {
  /** The least value of an integer. */
  min?: number | bigint;
  /** The greatest value of an integer. */
  max?: number | bigint;
  /** The bits that an integer may have set. */
  mask?: number | bigint;
  /** The exact length of the payload in bytes. A string's NUL counts. */
  length?: number;
  /** The least length of the payload in bytes. */
  minLength?: number;
  /** The greatest length of the payload in bytes. */
  maxLength?: number;
  /** No value is allowed, for the reason given. */
  reject?: string;
}

/** What the policy expects, if the value breaks it. */
function breach({ min, max, mask, length, minLength, maxLength }: Policy, value: unknown, size: number): string | void {
  if (typeof value === 'bigint' || Number.isInteger(value)) {
    const number = value as number | bigint;
    if (min !== undefined && number < min) return `at least ${min}`;
    if (max !== undefined && number > max) return `at most ${max}`;
    if (mask !== undefined && (BigInt(number) & ~BigInt(mask)) !== 0n) return `only the bits 0x${mask.toString(16)}`;
  }
  if (length !== undefined && size !== length) return `exactly ${length} bytes`;
  if (minLength !== undefined && size < minLength) return `at least ${minLength} bytes`;
  if (maxLength !== undefined && size > maxLength) return `at most ${maxLength} bytes`;
}

/** The type, limited by a policy. */
export function constrain<Out, In>(type: Type<Out, In>, policy: Policy): Type<Out, In> {
  const { min, max, mask, length, minLength, maxLength, reject } = policy;
  if ((min ?? max ?? mask ?? length ?? minLength ?? maxLength ?? reject) === undefined) return type;
  const checked: Pick<Type<Out, In>, 'read' | 'write'> = {
    read(source, offset, size) {
      const value = type.read(source, offset, size);
      if (!source.strict) return value;
      if (reject !== undefined) throw new DecodeError(`not allowed (${reject})`, offset);
      const expected = breach(policy, value, size);
      if (expected) throw new DecodeError(`expected ${expected}`, offset);
      return value;
    },
    write(out, value) {
      if (reject !== undefined) throw badInput(`not allowed (${reject})`);
      const start = out.length;
      type.write(out, value);
      const expected = breach(policy, value, out.length - start);
      if (expected) throw outOfRange(expected, value);
    },
  };
  return derive(type, checked);
}
