// A channel's error in a form that can be sent or stored.
import { codeOf, ERRNO } from '../socket';

/** The fields of an error that the core reads. */
export interface SerializedError {
  message: string;
  code?: string;
  errno?: number;
  syscall?: string;
  hint?: string;
}

const FIELDS = { code: 'string', errno: 'number', syscall: 'string', hint: 'string' };

/** The fields of an error that can be sent or stored. It also takes what a peer or a file says of one. */
export function failureOf(error: unknown): SerializedError {
  const fields = Object(error) as Record<string, unknown>;
  const present = Object.entries(FIELDS).filter(([key, type]) => typeof fields[key] === type);
  const message = typeof fields.message === 'string' ? fields.message : 'an error with no message';
  return { message, ...Object.fromEntries(present.map(([key]) => [key, fields[key]])) };
}

export function errorOf(failure: unknown): Error {
  const { message, ...fields } = failureOf(failure);
  return Object.assign(new Error(message), fields);
}

/** An error that gives its code and text to the calls that it hits. */
export function codedError(code: keyof typeof ERRNO, message: string, cause?: unknown): Error {
  const errno = -ERRNO[code];
  return Object.assign(new Error(message, cause === undefined ? {} : { cause }), { code: codeOf(errno), errno });
}
