// linux/if_link.h: IFLA_MACSEC_*. linux/if_macsec.h: the cipher suites.
import {
  attr,
  be16,
  convert,
  enumeration,
  fixed,
  hex,
  lowered,
  schema,
  u32,
  u64,
  u8,
  unknownWord,
} from '../../../codec/internal';
import { bool, WRITE_ONLY } from '../fields';
import { IFLA_MACSEC, MACSEC_OFFLOAD, MACSEC_VALIDATE } from './constants';
import { kind } from './kind';

// The kernel lists the first under an older number, which it also takes.
const CIPHERS = {
  'gcm-aes-128': 0x0080020001000001n,
  'gcm-aes-256': 0x0080c20001000002n,
  'gcm-aes-xpn-128': 0x0080c20001000003n,
  'gcm-aes-xpn-256': 0x0080c20001000004n,
};
const STANDARD_GCM_AES_128 = '0x80c20001000001';
type Cipher = keyof typeof CIPHERS | `0x${string}`;

const cipher = convert(u64, {
  read: (id): Cipher =>
    (Object.keys(CIPHERS) as (keyof typeof CIPHERS)[]).find((name) => CIPHERS[name] === id) ?? `0x${id.toString(16)}`,
  write(name: Cipher) {
    if (Object.hasOwn(CIPHERS, name)) return CIPHERS[name as keyof typeof CIPHERS];
    if (/^0x[0-9a-f]+$/i.test(name)) return BigInt(name);
    throw unknownWord('cipher', name, Object.keys(CIPHERS));
  },
});

export const macsec = kind(
  schema(
    {
      /** The secure channel identifier, as 16 hexadecimal digits. */
      sci: attr(IFLA_MACSEC.SCI, fixed(hex, 8)),
      /** Makes `sci` from the link's address and this number. */
      port: attr(IFLA_MACSEC.PORT, be16, WRITE_ONLY),
      /** The cipher suite. By default GCM-AES-128. */
      cipher: attr(IFLA_MACSEC.CIPHER_SUITE, cipher),
      /** The length of each frame's integrity check value, in bytes. By default 16. */
      icvLen: attr(IFLA_MACSEC.ICV_LEN, u8),
      /** The number of the security association that sends, from 0 to 3. */
      encodingSa: attr(IFLA_MACSEC.ENCODING_SA, u8),
      /** Whether frames are encrypted, and not only authenticated. */
      encrypt: attr(IFLA_MACSEC.ENCRYPT, bool),
      /** Whether outgoing frames are protected at all. */
      protect: attr(IFLA_MACSEC.PROTECT, bool),
      /** Whether each frame carries the channel's identifier. */
      sendSci: attr(IFLA_MACSEC.INC_SCI, bool),
      /** Whether frames have the end-station bit. */
      endStation: attr(IFLA_MACSEC.ES, bool),
      /** Whether frames have the single-copy-broadcast bit. */
      scb: attr(IFLA_MACSEC.SCB, bool),
      /** Replay protection, which needs `window`. */
      replay: attr(IFLA_MACSEC.REPLAY_PROTECT, bool),
      /** With `replay`, how far out of order a frame may come, in packets. */
      window: attr(IFLA_MACSEC.WINDOW, u32),
      /** What is done with incoming frames that fail their check. By default `'strict'`. */
      validate: attr(IFLA_MACSEC.VALIDATION, enumeration(u8, lowered(MACSEC_VALIDATE))),
      /** Which hardware does the work. By default `'off'`. */
      offload: attr(IFLA_MACSEC.OFFLOAD, enumeration(u8, lowered(MACSEC_OFFLOAD))),
    },
    { pad: IFLA_MACSEC.PAD },
  ),
  {
    late: ['mtu'],
    lateSettings: ({ sci, sendSci }) => (sci !== undefined && sendSci === false ? ['sendSci'] : []),
    exact: ['link'],
    assumed: { offload: 'off' },
    holds(key, wanted, listed) {
      if (key === 'window' && !listed.replay) return true;
      if (key === 'cipher' && wanted === STANDARD_GCM_AES_128) return listed.cipher === 'gcm-aes-128';
      return undefined;
    },
  },
);
