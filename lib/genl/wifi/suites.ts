// IEEE 802.11 names each cipher and each kind of key management by a suite: an organisation's prefix, and a type.
import { decode, encode, enumeration, type Type, u32 } from '../../codec/internal';

const IEEE = 0x000fac00;
/** The prefix of the first version of WPA, whose types are the same. */
export const WPA = 0x0050f200;

/** A cipher. One with no name is the number of its suite. */
export type WifiCipher =
  | 'use-group'
  | 'wep40'
  | 'tkip'
  | 'ccmp'
  | 'wep104'
  | 'cmac'
  | 'gcmp'
  | 'gcmp-256'
  | 'ccmp-256'
  | 'gmac'
  | 'gmac-256'
  | 'cmac-256'
  | number;

/** A way to authenticate and to agree on keys. One with no name is the number of its suite. */
export type WifiKeyManagement =
  | 'eap'
  | 'psk'
  | 'ft-eap'
  | 'ft-psk'
  | 'eap-sha256'
  | 'psk-sha256'
  | 'sae'
  | 'ft-sae'
  | 'eap-suite-b'
  | 'eap-suite-b-192'
  | 'ft-eap-sha384'
  | 'fils-sha256'
  | 'fils-sha384'
  | 'ft-fils-sha256'
  | 'ft-fils-sha384'
  | 'owe'
  | 'ft-psk-sha384'
  | 'psk-sha384'
  | number;

function suites<Word extends string>(types: Record<Word, number>): Type<Word | number> {
  const entries = Object.entries<number>(types).map(([word, type]) => [word, IEEE + type]);
  return enumeration(u32, Object.fromEntries(entries) as Record<Word, number>);
}

export const cipher: Type<WifiCipher> = suites({
  ...{ 'use-group': 0, wep40: 1, tkip: 2, ccmp: 4, wep104: 5, cmac: 6, gcmp: 8, 'gcmp-256': 9, 'ccmp-256': 10 },
  ...{ gmac: 11, 'gmac-256': 12, 'cmac-256': 13 },
});

export const keyManagement: Type<WifiKeyManagement> = suites({
  ...{ eap: 1, psk: 2, 'ft-eap': 3, 'ft-psk': 4, 'eap-sha256': 5, 'psk-sha256': 6, sae: 8, 'ft-sae': 9 },
  ...{ 'eap-suite-b': 11, 'eap-suite-b-192': 12, 'ft-eap-sha384': 13, 'fils-sha256': 14, 'fils-sha384': 15 },
  ...{ 'ft-fils-sha256': 16, 'ft-fils-sha384': 17, owe: 18, 'ft-psk-sha384': 19, 'psk-sha384': 20 },
});

/** The name of a suite that an access point announced, or else its number. */
export function suiteName<Word>(type: Type<Word | number>, suite: number): Word | number {
  const standard = suite >>> 8 === WPA >>> 8 ? IEEE + (suite & 0xff) : suite;
  const name = decode(type, encode(u32, standard));
  return typeof name === 'number' ? suite : name;
}
