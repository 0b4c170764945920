// A regulatory domain. linux/nl80211.h.
import {
  attr,
  enumeration,
  flagSet,
  nestedArray,
  type Output,
  scaled,
  schema,
  string,
  u32,
  u8,
} from '../../codec/internal';
import { ALWAYS, LIST } from '../fields';
import { NL80211_ATTR as ATTR, NL80211_DFS as DFS, NL80211_RRF as RRF } from './constants';
import { decibels, DROP } from './fields';

const megahertz = scaled(u32, 1000);

const flags = flagSet(u32, {
  'no-ofdm': RRF.NO_OFDM,
  'no-cck': RRF.NO_CCK,
  'no-indoor': RRF.NO_INDOOR,
  'no-outdoor': RRF.NO_OUTDOOR,
  dfs: RRF.DFS,
  'ptp-only': RRF.PTP_ONLY,
  'ptmp-only': RRF.PTMP_ONLY,
  'no-ir': RRF.NO_IR,
  'auto-bw': RRF.AUTO_BW,
  'ir-concurrent': RRF.IR_CONCURRENT,
  'no-ht40minus': RRF.NO_HT40MINUS,
  'no-ht40plus': RRF.NO_HT40PLUS,
  'no-80mhz': RRF.NO_80MHZ,
  'no-160mhz': RRF.NO_160MHZ,
  'no-he': RRF.NO_HE,
  'no-320mhz': RRF.NO_320MHZ,
  'no-eht': RRF.NO_EHT,
  psd: RRF.PSD,
});

const rule = schema(
  {
    /** The lower edge of the range, in MHz. */
    startMhz: attr(ATTR.FREQ_RANGE_START, megahertz, ALWAYS),
    /** The upper edge of the range, in MHz. */
    endMhz: attr(ATTR.FREQ_RANGE_END, megahertz, ALWAYS),
    /** The widest channel that is allowed, in MHz. */
    maxWidthMhz: attr(ATTR.FREQ_RANGE_MAX_BW, megahertz, ALWAYS),
    /** The greatest radiated power that is allowed, in dBm. */
    maxEirpDbm: attr(ATTR.POWER_RULE_MAX_EIRP, decibels, ALWAYS),
    /** The greatest antenna gain that is allowed, in dBi, or 0 for no limit. */
    maxAntennaGainDbi: attr(ATTR.POWER_RULE_MAX_ANT_GAIN, decibels, ALWAYS),
    /** For how many milliseconds a radio must listen for radar before it sends, or 0 for the usual time. */
    cacTimeMs: attr(ATTR.DFS_CAC_TIME, u32),
    /** Its restrictions, such as `'dfs'` for radar detection, or `'no-ir'` where a radio must not be the first to send. */
    flags: attr(ATTR.REG_RULE_FLAGS, flags, ALWAYS),
  },
  DROP,
);

export const domain = schema(
  {
    /** The ISO 3166 code of the country. `'00'` is the world, `'98'` what two domains both allow, and `'99'` a driver's own. */
    country: attr(ATTR.REG_ALPHA2, string, ALWAYS),
    /** Whose rules for radar detection apply. */
    dfsRegion: attr(ATTR.DFS_REGION, enumeration(u8, { fcc: DFS.FCC, etsi: DFS.ETSI, jp: DFS.JP })),
    /** The index of the radio, if the domain is that radio's own. */
    phy: attr(ATTR.WIPHY, u32),
    /** The ranges of frequencies that may be used. */
    rules: attr(ATTR.REG_RULES, nestedArray(rule), LIST),
  },
  DROP,
);

/** The rules that say on which frequencies, and how strongly, radios may send. */
export type WifiRegulatoryDomain = Output<typeof domain>;
