// The information elements of a beacon or probe response. Anyone in radio range writes them, so no bytes are an error.
import { DecodeError, defined, escapedText, Reader } from '../../codec/internal';
import { cipher, keyManagement, suiteName, type WifiCipher, type WifiKeyManagement, WPA } from './suites';

// These numbers are IEEE 802.11's, and no uapi header has them.
const ELEMENT = { SSID: 0, RSN: 48, VENDOR: 221 };
const WPA_ELEMENT = WPA + 1;
const CAPABILITY_PRIVACY = 0x10;
const MFP = { REQUIRED: 0x40, CAPABLE: 0x80 };

/** A way to join a network. `'unknown'` is protection that has no name here, or whose description is damaged. */
export type WifiSecurity =
  'open' | 'wep' | 'wpa-psk' | 'wpa-eap' | 'wpa2-psk' | 'wpa2-eap' | 'wpa3-sae' | 'wpa3-eap' | 'owe' | 'unknown';

/** The ciphers and the key management that a network offers. */
export interface WifiSuites {
  /** The cipher of broadcast traffic. */
  groupCipher: WifiCipher;
  /** The ciphers that a client may choose from for its own traffic. */
  pairwiseCiphers: WifiCipher[];
  /** The ways in which a client may authenticate. */
  keyManagement: WifiKeyManagement[];
  /** Whether management frames are protected. It is absent if they cannot be. */
  mfp?: 'optional' | 'required';
}

/** What the elements say of a network. */
export interface Announced {
  /** The network's name, which a hidden network leaves empty or fills with NULs. It may be any bytes: see `ssidHex`. */
  ssid: string;
  /** The 0 to 32 bytes of the name, as hex. */
  ssidHex: string;
  /** Each way to join it. There is at least one, and a network in a transition mode has several. */
  security: WifiSecurity[];
  /** What it offers for WPA2 and WPA3. */
  rsn?: WifiSuites;
  /** What it offers for the first version of WPA. */
  wpa?: WifiSuites;
  /** Set if what it announced was cut short or damaged, so that the name or the security may be incomplete. */
  malformed?: true;
}

/** Reads an RSN or WPA element. It may end after any field, and the rest then have their defaults. */
function readSuites(body: Buffer, usual: WifiCipher): WifiSuites | undefined {
  const reader = new Reader(body, 'little');
  const next = <T>(read: () => T, otherwise: T): T => (reader.remaining === 0 ? otherwise : read());
  const suite = (): number => reader.u32('big');
  const suites = (): number[] => {
    const found = [];
    for (let count = reader.u16(); count > 0; count--) found.push(suite());
    return found;
  };
  try {
    reader.u16(); // The version.
    const offered: WifiSuites = {
      groupCipher: next(() => suiteName(cipher, suite()), usual),
      pairwiseCiphers: next(() => suites().map((one) => suiteName(cipher, one)), [usual]),
      keyManagement: next(() => suites().map((one) => suiteName(keyManagement, one)), ['eap']),
    };
    const capabilities = next(() => reader.u16(), 0);
    if (capabilities & MFP.REQUIRED) offered.mfp = 'required';
    else if (capabilities & MFP.CAPABLE) offered.mfp = 'optional';
    return offered;
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}

function rsnSecurity(method: WifiKeyManagement, { mfp }: WifiSuites): WifiSecurity {
  if (typeof method === 'number') return 'unknown';
  if (method === 'owe') return 'owe';
  if (method.includes('sae')) return 'wpa3-sae';
  if (method.includes('psk')) return 'wpa2-psk';
  return mfp && /^eap-(sha256|suite-b)|^ft-eap-sha384/.test(method) ? 'wpa3-eap' : 'wpa2-eap';
}

function wpaSecurity(method: WifiKeyManagement): WifiSecurity {
  return method === 'psk' || method === 'eap' ? `wpa-${method}` : 'unknown';
}

export function readElements(elements: Buffer, capability: number): Announced {
  let name: Buffer | undefined;
  let rsn: WifiSuites | undefined;
  let wpa: WifiSuites | undefined;
  let malformed: true | undefined;
  let isProtected = false;
  for (let at = 0; at < elements.length;) {
    const [id, length = 0] = elements.subarray(at, at + 2);
    const body = elements.subarray(at + 2, at + 2 + length);
    at += 2 + length;
    const isWhole = at <= elements.length;
    if (!isWhole) malformed = true;
    if (id === ELEMENT.SSID) name ??= body;
    const isWpa = id === ELEMENT.VENDOR && body.length >= 4 && body.readUInt32BE() === WPA_ELEMENT;
    if (id !== ELEMENT.RSN && !isWpa) continue;
    isProtected = true;
    // The defaults must not stand in for fields that were cut off.
    const suites = isWhole ? readSuites(body.subarray(isWpa ? 4 : 0), isWpa ? 'tkip' : 'ccmp') : undefined;
    if (suites === undefined) malformed = true;
    else if (isWpa) wpa ??= suites;
    else rsn ??= suites;
  }
  const security = new Set([
    ...(wpa?.keyManagement.map(wpaSecurity) ?? []),
    ...(rsn?.keyManagement.map((method) => rsnSecurity(method, rsn)) ?? []),
  ]);
  if (security.size === 0) {
    const isPrivate = (capability & CAPABILITY_PRIVACY) !== 0;
    // WEP has no element, so it can be told only from a whole list that has no other protection.
    if (isProtected || (isPrivate && (malformed || elements.length === 0))) security.add('unknown');
    else security.add(isPrivate ? 'wep' : 'open');
  }
  name ??= Buffer.alloc(0);
  return defined({
    ssid: escapedText(name),
    ssidHex: name.toString('hex'),
    security: [...security],
    rsn,
    wpa,
    malformed,
  });
}
