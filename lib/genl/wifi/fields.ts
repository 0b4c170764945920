// Types that several of nl80211's objects share.
import {
  attr,
  binary,
  convert,
  encodeText,
  enumeration,
  escapedText,
  invalid,
  outOfRange,
  s32,
  scaled,
  type Type,
  u32,
  u64,
} from '../../codec/internal';
import { NL80211_ATTR as ATTR, NL80211_CHAN_WIDTH as WIDTH, NL80211_IFTYPE as IFTYPE } from './constants';

/** nl80211 sends far more than these tables name, and none of it is ever written back. */
export const DROP = { unknown: 'drop' } as const;

/** A type that is only ever read, as `read` converts it. */
export function readAs<Wire, Out>(type: Type<Wire, never>, read: (value: Wire) => Out): Type<Out, never> {
  return convert(type, { read, write: (value: never) => value });
}

/** What a wireless interface acts as. `'managed'` is a client of an access point. */
export type WifiInterfaceType =
  | 'ibss'
  | 'managed'
  | 'ap'
  | 'ap-vlan'
  | 'wds'
  | 'monitor'
  | 'mesh'
  | 'p2p-client'
  | 'p2p-go'
  | 'p2p-device'
  | 'ocb'
  | 'nan'
  | number;

export const interfaceType: Type<WifiInterfaceType> = enumeration(u32, {
  ibss: IFTYPE.ADHOC,
  managed: IFTYPE.STATION,
  ap: IFTYPE.AP,
  'ap-vlan': IFTYPE.AP_VLAN,
  wds: IFTYPE.WDS,
  monitor: IFTYPE.MONITOR,
  mesh: IFTYPE.MESH_POINT,
  'p2p-client': IFTYPE.P2P_CLIENT,
  'p2p-go': IFTYPE.P2P_GO,
  'p2p-device': IFTYPE.P2P_DEVICE,
  ocb: IFTYPE.OCB,
  nan: IFTYPE.NAN,
});

/** An interface's 64-bit id, in hex as `iw` prints it. */
export const wdev: Type<string> = convert(u64, {
  read: (id) => `0x${id.toString(16)}`,
  write(id: string) {
    if (typeof id !== 'string' || !/^0x[\da-f]{1,16}$/i.test(id)) throw invalid("an id such as '0x100000002'", id);
    return BigInt(id);
  },
});

/** A power or gain that the kernel counts in hundredths of a decibel. */
export const decibels = scaled(s32, 100);

const MAX_SSID = 32;

function ssidBytes(value: string | Uint8Array): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (typeof value !== 'string') throw invalid('a string or bytes', value);
  const bytes = Buffer.alloc(3 * value.length);
  let length = 0;
  // Unlike any other string of the kernel's, an SSID may hold NULs.
  for (const character of value) {
    length = character === '\0' ? length + 1 : encodeText(character, bytes, length);
    if (length < 0) throw invalid('well-formed text', value);
  }
  return bytes.subarray(0, length);
}

/** Any 0 to 32 bytes, as text that gives the same bytes when it is written. */
export const ssid: Type<string, string | Uint8Array> = convert(binary, {
  read: escapedText,
  write(value: string | Uint8Array) {
    const bytes = ssidBytes(value);
    if (bytes.length > MAX_SSID) throw outOfRange(`an SSID of at most ${MAX_SSID} bytes`, value);
    return bytes;
  },
});

/** For each band: its lowest and highest centre frequency, the frequency of its channel 0, and the step, in MHz. */
const NUMBERING = [
  [2412, 2472, 2407, 5],
  [2484, 2484, 2414, 5],
  [4910, 4980, 4000, 5],
  [5005, 5925, 5000, 5],
  [5935, 5935, 5925, 5],
  [5955, 7115, 5950, 5],
  [58320, 70200, 56160, 2160],
];

/** The number of the channel at a frequency. Below 1 GHz that depends on the country, so there is none. */
function channelAt(frequency: number): number | undefined {
  const band = NUMBERING.find(([lowest, highest]) => frequency >= lowest && frequency <= highest);
  return band && Math.floor((frequency - band[2]) / band[3]);
}

/** A frequency as the kernel gives it: whole megahertz, and the kilohertz above them. */
interface WireFrequency {
  frequency?: number;
  offsetKhz?: number;
}

/** The object with its frequency in one field, and with the number of its channel. */
export type Tuned<T> = Omit<T, 'offsetKhz'> & {
  /** The channel's number within its band. Channels below 1 GHz have none. */
  channel?: number;
};

export function tuned<T extends WireFrequency>({ offsetKhz = 0, ...rest }: T): Tuned<T> {
  if (rest.frequency === undefined) return rest;
  const channel = channelAt(rest.frequency);
  return { ...rest, frequency: rest.frequency + offsetKhz / 1000, ...(channel !== undefined && { channel }) };
}

const MEGAHERTZ = new Map(
  Object.entries(WIDTH).map(([name, number]) => [number, name === '80P80' ? 160 : parseInt(name, 10)]),
);

/** The attributes that say which channel an interface is on. */
export const channelAttributes = {
  /** The centre frequency of the primary channel, in MHz. */
  frequency: attr(ATTR.WIPHY_FREQ, u32),
  offsetKhz: attr(ATTR.WIPHY_FREQ_OFFSET, u32),
  /** The width of the whole channel, in MHz. */
  widthMhz: attr(
    ATTR.CHANNEL_WIDTH,
    readAs(u32, (width) => MEGAHERTZ.get(width)),
    { sparse: true },
  ),
  /** The centre frequency of the whole channel, in MHz. */
  centerFrequency: attr(ATTR.CENTER_FREQ1, u32),
  /** For a channel of two 80 MHz parts, the centre frequency of the second, in MHz. */
  centerFrequency2: attr(ATTR.CENTER_FREQ2, u32),
};
