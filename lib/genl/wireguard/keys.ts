// Curve25519 keys as base64, and keeping them out of errors.
import { badInput, type Type } from '../../codec/internal';
import { withheldFrom } from '../../common';
import { WG_KEY_LEN } from './constants';

// The last digit has two spare bits, which `wg` requires to be zero.
const KEY = /^[A-Za-z\d+/]{42}[AEIMQUYcgkosw048]=$/;
const NO_KEY = Buffer.alloc(WG_KEY_LEN).toString('base64');
/** What comes before an X25519 private key in PKCS #8 (RFC 8410). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');

/** Loading it takes milliseconds, which only those who make keys should pay. */
const crypto = (): typeof import('node:crypto') => require('node:crypto') as typeof import('node:crypto');

/** Whether the value is a key, with or without the line end that `wg genkey` writes after it. */
export function isKey(value: unknown): value is string {
  return typeof value === 'string' && KEY.test(value.trim());
}

function bytesOf(value: unknown): Buffer {
  if (isKey(value)) return Buffer.from(value, 'base64');
  const given = typeof value === 'string' ? `another string of ${value.length}` : `a value of type ${typeof value}`;
  throw badInput(`expected a key as 44 characters of base64, not ${given}`);
}

/** A key. Its errors never quote the value. */
export const key: Type<string> = {
  read: (source, offset, length) => source.bytes.toString('base64', offset, offset + length),
  write: (out, value) => out.bytes(bytesOf(value)),
};

/** A key that may be absent, for which the kernel has all zeros. `null` removes it. */
export const optionalKey: Type<string, string | null> = {
  read(source, offset, length) {
    const value = key.read(source, offset, length);
    return (value === NO_KEY ? undefined : value) as string;
  },
  write: (out, value) => key.write(out, value ?? NO_KEY),
};

/** Enough of a public key to recognise it, and harmless if a private key was given in its place. */
export function abbreviate(publicKey: string): string {
  return `${publicKey.slice(0, 8)}…`;
}

export function generatePresharedKey(): string {
  return crypto().randomBytes(WG_KEY_LEN).toString('base64');
}

export function generatePrivateKey(): string {
  const bytes = crypto().randomBytes(WG_KEY_LEN);
  // Clamped as in RFC 7748, so that the kernel gives back the same text.
  bytes[0] &= 248;
  bytes[31] = (bytes[31] & 127) | 64;
  return bytes.toString('base64');
}

export function publicKeyOf(privateKey: string): string {
  const { createPrivateKey, createPublicKey } = crypto();
  const der = Buffer.concat([PKCS8_PREFIX, bytesOf(privateKey)]);
  const spki = createPublicKey(createPrivateKey({ key: der, format: 'der', type: 'pkcs8' }));
  return spki.export({ format: 'der', type: 'spki' }).subarray(-WG_KEY_LEN).toString('base64');
}

/** A quoted value other than a scalar or a short string; or a run of characters long enough to be much of a key. */
const REVEALING = /(?<=, got )(?!'[^']{0,64}'$|-?\d|(?:undefined|null|true|false|NaN|Infinity)$).*|[\w+/-]{24,}=?/gs;

/** Takes all that could be a key out of an error about bad input. */
export function withoutKeys<E>(error: E): E {
  return withheldFrom(error, [REVEALING]);
}
