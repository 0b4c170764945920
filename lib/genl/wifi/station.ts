// A peer of an interface, and the survey of a channel. linux/nl80211.h.
import {
  attr,
  counter32,
  counter64,
  decode,
  defined,
  encode,
  flag,
  flagSet,
  inline,
  mac,
  msecs,
  nestedArray,
  type Output,
  s8,
  scaled,
  schema,
  struct,
  type Type,
  u32,
  u8,
} from '../../codec/internal';
import { ALWAYS } from '../fields';
import {
  NL80211_ATTR as ATTR,
  NL80211_RATE_INFO as RATE,
  NL80211_STA_FLAG as FLAG,
  NL80211_STA_INFO as INFO,
  NL80211_SURVEY_INFO as SURVEY,
} from './constants';
import { DROP, readAs, tuned, type Tuned } from './fields';

/** The rate at which the last frame was sent or received. */
export interface WifiRate {
  /** The rate in Mbit/s. It is absent if the kernel cannot work it out. */
  bitrateMbps?: number;
  /** The modulation: `'ht'` is 802.11n, `'vht'` ac, `'he'` ax, `'eht'` be, `'s1g'` ah, and `'legacy'` any other. */
  mode: 'legacy' | 'ht' | 'vht' | 'he' | 'eht' | 's1g';
  /** The width of the channel, in MHz. */
  widthMhz: number;
  /** The index of the modulation and coding scheme. */
  mcs?: number;
  /** The number of spatial streams. In `'ht'` it is part of `mcs`. */
  nss?: number;
  /** Set if the short guard interval of `'ht'`, `'vht'` or `'s1g'` was used. */
  shortGi?: boolean;
  /** The guard interval of `'he'` and `'eht'`, in nanoseconds. */
  guardIntervalNs?: number;
}

const width = (megahertz: number): Type<number, never> => readAs(flag, () => megahertz);
const scheme = (mode: WifiRate['mode']): Type<Pick<WifiRate, 'mode' | 'mcs'>, never> =>
  readAs(u8, (mcs) => ({ mode, mcs }));
const guardInterval = readAs(u8, (step) => 800 * 2 ** step);

const rateTable = schema(
  {
    bitrateMbps: attr(RATE.BITRATE32, scaled(u32, 10)),
    scheme: [
      attr(RATE.MCS, scheme('ht')),
      attr(RATE.VHT_MCS, scheme('vht')),
      attr(RATE.HE_MCS, scheme('he')),
      attr(RATE.EHT_MCS, scheme('eht')),
      attr(RATE.S1G_MCS, scheme('s1g')),
    ],
    nss: [RATE.VHT_NSS, RATE.HE_NSS, RATE.EHT_NSS, RATE.S1G_NSS].map((id) => attr(id, u8)),
    widthMhz: [
      ...([1, 2, 4, 5, 8, 10, 16, 40, 80, 160, 320] as const).map((mhz) => attr(RATE[`${mhz}_MHZ_WIDTH`], width(mhz))),
      attr(RATE['80P80_MHZ_WIDTH'], width(160)),
    ],
    shortGi: attr(RATE.SHORT_GI, flag),
    guardIntervalNs: [attr(RATE.HE_GI, guardInterval), attr(RATE.EHT_GI, guardInterval)],
  },
  DROP,
);

const rate = readAs(rateTable, ({ scheme, widthMhz = 20, ...rest }): WifiRate => {
  return defined({ ...rest, mode: 'legacy', ...scheme, widthMhz });
});

const flagNames = flagSet(u32, {
  authorized: 1 << FLAG.AUTHORIZED,
  'short-preamble': 1 << FLAG.SHORT_PREAMBLE,
  wme: 1 << FLAG.WME,
  mfp: 1 << FLAG.MFP,
  authenticated: 1 << FLAG.AUTHENTICATED,
  'tdls-peer': 1 << FLAG.TDLS_PEER,
  associated: 1 << FLAG.ASSOCIATED,
});

/** `struct nl80211_sta_flag_update`, whose mask has the flags that the driver knows of. */
const flags = readAs(struct({ mask: u32, set: u32 }), ({ mask, set }) =>
  decode(flagNames, encode(u32, (mask & set) >>> 0)),
);

const info = schema({
  /** How far it has got in connecting, and what was agreed on. With `'authorized'` it may send data. */
  flags: attr(INFO.STA_FLAGS, flags),
  /** For how many seconds it has been connected. */
  connectedSeconds: attr(INFO.CONNECTED_TIME, u32),
  /** How many milliseconds ago it was last active. */
  inactiveMs: attr(INFO.INACTIVE_TIME, u32),
  /** The strength of the last frame from it, in dBm. */
  signalDbm: attr(INFO.SIGNAL, s8),
  /** The average strength of its frames, in dBm. */
  averageSignalDbm: attr(INFO.SIGNAL_AVG, s8),
  /** The strength of the last frame from it at each antenna, in dBm. */
  chainSignalsDbm: attr(INFO.CHAIN_SIGNAL, nestedArray(s8)),
  /** The rate of frames to it. */
  txRate: attr(INFO.TX_BITRATE, rate),
  /** The rate of frames from it. */
  rxRate: attr(INFO.RX_BITRATE, rate),
  /** The throughput to it that the driver expects, in Mbit/s. */
  expectedThroughputMbps: attr(INFO.EXPECTED_THROUGHPUT, scaled(u32, 1000)),
  /** The bytes received from it. */
  rxBytes: [attr(INFO.RX_BYTES, counter32()), attr(INFO.RX_BYTES64, counter64())],
  /** The bytes sent to it. */
  txBytes: [attr(INFO.TX_BYTES, counter32()), attr(INFO.TX_BYTES64, counter64())],
  /** The packets received from it. */
  rxPackets: attr(INFO.RX_PACKETS, counter32()),
  /** The packets sent to it. */
  txPackets: attr(INFO.TX_PACKETS, counter32()),
  /** How often a frame to it was sent again. */
  txRetries: attr(INFO.TX_RETRIES, counter32()),
  /** The frames to it that were given up. */
  txFailed: attr(INFO.TX_FAILED, counter32()),
  /** The packets from it that were dropped. */
  rxDropped: attr(INFO.RX_DROP_MISC, counter64()),
  /** The beacons received from it. */
  beacons: attr(INFO.BEACON_RX, counter64()),
  /** How often its beacons stopped coming. */
  beaconLosses: attr(INFO.BEACON_LOSS, counter32()),
});

export const station = schema(
  {
    /** The index of the interface that it is a peer of. */
    dev: attr(ATTR.IFINDEX, u32, ALWAYS),
    /** Its MAC address. */
    address: attr(ATTR.MAC, mac, ALWAYS),
    info: inline(ATTR.STA_INFO, info),
  },
  DROP,
);

/** A peer of an interface: a client of an access point, or the access point of a client. Drivers differ in what they tell. */
export type WifiStation = Omit<Output<typeof station>, 'unknown'> & {
  /** The name of `dev`, with `{ names: true }`. */
  devName?: string;
};

const surveyInfo = schema({
  /** The channel's centre frequency, in MHz. */
  frequency: attr(SURVEY.FREQUENCY, u32, ALWAYS),
  offsetKhz: attr(SURVEY.FREQUENCY_OFFSET, u32),
  /** Whether the radio is on this channel now. */
  inUse: attr(SURVEY.IN_USE, flag, { absent: () => false }),
  /** The level of noise, in dBm. */
  noiseDbm: attr(SURVEY.NOISE, s8),
  /** For how many milliseconds the radio was on the channel. */
  activeMs: attr(SURVEY.TIME, msecs),
  /** For how many of those milliseconds the channel was busy. */
  busyMs: attr(SURVEY.TIME_BUSY, msecs),
  /** For how many of those milliseconds its extension channel was busy. */
  extensionBusyMs: attr(SURVEY.TIME_EXT_BUSY, msecs),
  /** For how many of those milliseconds the radio received. */
  rxMs: attr(SURVEY.TIME_RX, msecs),
  /** For how many of those milliseconds the radio sent. */
  txMs: attr(SURVEY.TIME_TX, msecs),
  /** For how many of those milliseconds the radio scanned. */
  scanMs: attr(SURVEY.TIME_SCAN, msecs),
});

const surveyTable = schema(
  {
    /** The index of the interface that was asked. */
    dev: attr(ATTR.IFINDEX, u32, ALWAYS),
    info: inline(ATTR.SURVEY_INFO, surveyInfo, ALWAYS),
  },
  DROP,
);

/** How noisy and how busy a radio found one channel. Drivers differ in what they tell. */
export type WifiSurvey = Tuned<Omit<Output<typeof surveyTable>, 'unknown'>> & {
  /** The name of `dev`, with `{ names: true }`. */
  devName?: string;
};

export const survey: Type<WifiSurvey, never> = readAs(surveyTable, tuned);
