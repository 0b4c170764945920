// What a scan finds, and how one is asked for. linux/nl80211.h.
import {
  attr,
  binary,
  convert,
  enumeration,
  flagSet,
  inline,
  mac,
  nestedArray,
  type Output,
  schema,
  type Type,
  u16,
  u32,
  u8,
} from '../../codec/internal';
import { device } from '../../core';
import { ALWAYS } from '../fields';
import { NL80211_ATTR as ATTR, NL80211_BSS as BSS, NL80211_BSS_STATUS as STATUS, NL80211_SCAN_FLAG } from './constants';
import { type Announced, readElements } from './elements';
import { decibels, DROP, ssid, tuned, type Tuned } from './fields';

const bss = schema({
  /** The access point's address. */
  bssid: attr(BSS.BSSID, mac, { absent: () => '00:00:00:00:00:00' }),
  /** The centre frequency of its primary channel, in MHz. */
  frequency: attr(BSS.FREQUENCY, u32, ALWAYS),
  offsetKhz: attr(BSS.FREQUENCY_OFFSET, u32),
  /** The strength of its signal, in dBm. */
  signalDbm: attr(BSS.SIGNAL_MBM, decibels),
  /** The strength of its signal from 0 to 100, from a driver that cannot give dBm. */
  signalPercent: attr(BSS.SIGNAL_UNSPEC, u8),
  /** How many milliseconds ago it was last heard. */
  lastSeenMs: attr(BSS.SEEN_MS_AGO, u32),
  /** The time between its beacons, in units of 1,024 microseconds. */
  beaconIntervalTu: attr(BSS.BEACON_INTERVAL, u16),
  /** The bits of the Capability Information field of IEEE 802.11. */
  capability: attr(BSS.CAPABILITY, u16, ALWAYS),
  /** Set on the network that the interface is part of. */
  status: attr(
    BSS.STATUS,
    enumeration(u32, {
      authenticated: STATUS.AUTHENTICATED,
      associated: STATUS.ASSOCIATED,
      joined: STATUS.IBSS_JOINED,
    }),
  ),
  /** On a connection over several links at once, the address that stands for the access point as a whole. */
  mldAddress: attr(BSS.MLD_ADDR, mac),
  elementBytes: attr(BSS.INFORMATION_ELEMENTS, binary),
});

const message = schema(
  {
    /** The index of the interface whose scan results these are. */
    dev: attr(ATTR.IFINDEX, u32, ALWAYS),
    bss: inline(ATTR.BSS, bss, ALWAYS),
  },
  DROP,
);

/** An access point, or an ad hoc network, as a radio heard it. */
export type WifiNetwork = Announced &
  Tuned<Omit<Output<typeof message>, 'elementBytes' | 'unknown'>> & {
    /** All the information elements that it sent, as hex. They are given only with `{ details: true }`. */
    elements?: string;
    /** The name of `dev`, with `{ names: true }`. */
    devName?: string;
  };

export const network: Type<WifiNetwork, never> = convert(message, {
  read: ({ elementBytes = Buffer.alloc(0), ...rest }, { details }): WifiNetwork => ({
    ...readElements(elementBytes, rest.capability),
    ...tuned(rest),
    ...(details && { elements: elementBytes.toString('hex') }),
  }),
  write: (value: never) => value,
});

export const scanRequest = schema(
  {
    dev: attr(ATTR.IFINDEX, device, { required: true }),
    frequencies: attr(ATTR.SCAN_FREQUENCIES, nestedArray(u32)),
    ssids: attr(ATTR.SCAN_SSIDS, nestedArray(ssid)),
    flags: attr(ATTR.SCAN_FLAGS, flagSet(u32, { flush: NL80211_SCAN_FLAG.FLUSH })),
  },
  DROP,
);
