// A radio's description, which the kernel splits over many messages. linux/nl80211.h.
import {
  array,
  attr,
  decode,
  defined,
  encode,
  enumeration,
  flag,
  hex,
  lowered,
  nestedArray,
  type Output,
  scaled,
  schema,
  string,
  u16,
  u32,
  u8,
  whole,
} from '../../codec/internal';
import { ALWAYS, numberedNest } from '../fields';
import {
  NL80211_ATTR as ATTR,
  NL80211_BAND as BAND,
  NL80211_BAND_ATTR as BAND_ATTR,
  NL80211_BITRATE_ATTR as BITRATE,
  NL80211_DFS as DFS,
  NL80211_FREQUENCY_ATTR as FREQUENCY,
} from './constants';
import { decibels, DROP, interfaceType, readAs, tuned, type Tuned } from './fields';
import { cipher } from './suites';

const OR_FALSE = { absent: () => false };

const channel = schema(
  {
    /** Its centre frequency, in MHz. */
    frequency: attr(FREQUENCY.FREQ, u32, ALWAYS),
    offsetKhz: attr(FREQUENCY.OFFSET, u32),
    /** Whether the regulatory domain forbids it. */
    disabled: attr(FREQUENCY.DISABLED, flag, OR_FALSE),
    /** Whether the radio must not be the first to send on it, as an access point or an active scan would be. */
    noIr: attr(FREQUENCY.NO_IR, flag, OR_FALSE),
    /** Whether the radio must listen for radar on it. */
    radar: attr(FREQUENCY.RADAR, flag, OR_FALSE),
    /** Whether it may be used only indoors. */
    indoorOnly: attr(FREQUENCY.INDOOR_ONLY, flag, OR_FALSE),
    /** The greatest power that may be sent, in dBm. */
    maxTxPowerDbm: attr(FREQUENCY.MAX_TX_POWER, decibels),
    /** For a radar channel: `'usable'` after a check for radar, `'available'` now, or `'unavailable'` as radar was heard. */
    dfsState: attr(
      FREQUENCY.DFS_STATE,
      enumeration(u32, { usable: DFS.USABLE, unavailable: DFS.UNAVAILABLE, available: DFS.AVAILABLE }),
    ),
  },
  DROP,
);

/** A channel that a radio can tune to. */
export type WifiChannel = Tuned<Omit<Output<typeof channel>, 'unknown'>>;

const bitrate = readAs(whole(schema({ rate: attr(BITRATE.RATE, scaled(u32, 10), ALWAYS) }, DROP)), ({ rate }) => rate);

const bandPart = schema(
  {
    channels: attr(BAND_ATTR.FREQS, nestedArray(readAs(channel, tuned))),
    bitratesMbps: attr(BAND_ATTR.RATES, nestedArray(bitrate)),
    htCapabilities: attr(BAND_ATTR.HT_CAPA, u16),
    vhtCapabilities: attr(BAND_ATTR.VHT_CAPA, u32),
  },
  DROP,
);

const bandName = enumeration(u32, lowered(BAND));

/** What a radio can do in one band. */
export interface WifiBand {
  /** Which band it is. `'s1ghz'` is below 1 GHz, and `'lc'` is light. */
  band: '2ghz' | '5ghz' | '6ghz' | '60ghz' | 's1ghz' | 'lc' | number;
  /** Its channels, with those that are forbidden at present. */
  channels: WifiChannel[];
  /** The rates of 802.11a, b and g that it has, in Mbit/s. */
  bitratesMbps: number[];
  /** The bits of its HT Capability Information field, if it has 802.11n. */
  htCapabilities?: number;
  /** The bits of its VHT Capabilities Information field, if it has 802.11ac. */
  vhtCapabilities?: number;
}

/** The kernel says that a threshold is off by its greatest value. */
const threshold = readAs(u32, (bytes) => (bytes === 0xffffffff ? undefined : bytes));

const types = readAs(numberedNest(hex), (flags) => flags.map(([type]) => decode(interfaceType, encode(u32, type))));

export const phyIdentity = {
  /** The radio's index, which an interface has as `phy`. */
  index: attr(ATTR.WIPHY, u32, ALWAYS),
  /** Its name, such as `'phy0'`. */
  name: attr(ATTR.WIPHY_NAME, string, ALWAYS),
};

export const phyPart = schema(
  {
    ...phyIdentity,
    /** The types that its interfaces can have. */
    interfaceTypes: attr(ATTR.SUPPORTED_IFTYPES, types),
    /** The ciphers that it has. */
    ciphers: attr(ATTR.CIPHER_SUITES, array(cipher)),
    /** How many names one scan can ask for. */
    maxScanSsids: attr(ATTR.MAX_NUM_SCAN_SSIDS, u8),
    /** How often a frame up to `rtsThreshold` is tried. */
    retryShort: attr(ATTR.WIPHY_RETRY_SHORT, u8),
    /** How often a longer frame is tried. */
    retryLong: attr(ATTR.WIPHY_RETRY_LONG, u8),
    /** The size in bytes above which a frame is fragmented. It is absent if none is. */
    fragmentationThreshold: attr(ATTR.WIPHY_FRAG_THRESHOLD, threshold, { sparse: true }),
    /** The size in bytes above which a frame is announced by a request to send. It is absent if none is. */
    rtsThreshold: attr(ATTR.WIPHY_RTS_THRESHOLD, threshold, { sparse: true }),
    /** The allowance for the distance to a peer, in steps of 3 microseconds. */
    coverageClass: attr(ATTR.WIPHY_COVERAGE_CLASS, u8),
    /** The antennas that can be chosen for sending, as a bit each. */
    txAntennas: attr(ATTR.WIPHY_ANTENNA_AVAIL_TX, u32),
    /** The antennas that can be chosen for receiving, as a bit each. */
    rxAntennas: attr(ATTR.WIPHY_ANTENNA_AVAIL_RX, u32),
    bandParts: attr(ATTR.WIPHY_BANDS, numberedNest(bandPart)),
  },
  DROP,
);

/** A radio. */
export type WifiPhy = Omit<Output<typeof phyPart>, 'bandParts' | 'unknown'> & {
  /** The bands that it works in. */
  bands: WifiBand[];
};

/** Puts the messages of a dump together. Each has a part of one radio, and a band comes one channel at a time. */
export function joinPhys(parts: readonly Output<typeof phyPart>[]): WifiPhy[] {
  const phys = new Map<number, WifiPhy>();
  for (const { bandParts = [], ...fields } of parts) {
    const bands = phys.get(fields.index)?.bands ?? [];
    phys.set(fields.index, { ...phys.get(fields.index), ...defined(fields), bands });
    for (const [number, { channels = [], ...rest }] of bandParts) {
      const name = decode(bandName, encode(u32, number));
      let band = bands.find((one) => one.band === name);
      if (band === undefined) {
        band = { band: name, channels: [], bitratesMbps: [] };
        bands.push(band);
      }
      Object.assign(band, defined(rest)).channels.push(...channels);
    }
  }
  return [...phys.values()];
}
