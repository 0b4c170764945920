// A wireless interface. linux/nl80211.h.
import { attr, boolean, mac, type Output, schema, type Type, u8 } from '../../codec/internal';
import { type Device, device, deviceName } from '../../core';
import { ALWAYS } from '../fields';
import { NL80211_ATTR as ATTR } from './constants';
import {
  channelAttributes,
  decibels,
  DROP,
  interfaceType,
  readAs,
  ssid,
  tuned,
  type Tuned,
  wdev,
  type WifiInterfaceType,
} from './fields';
import { phy } from './phy-names';

export const interfaceTable = schema(
  {
    /** The index of its network device. The types `'p2p-device'` and `'nan'` have none. */
    dev: attr(ATTR.IFINDEX, device),
    /** The name of its network device. */
    name: attr(ATTR.IFNAME, deviceName),
    /** The kernel's id for it, in hex as `iw` prints it. */
    wdev: attr(ATTR.WDEV, wdev, ALWAYS),
    /** The index of its radio. */
    phy: attr(ATTR.WIPHY, phy, ALWAYS),
    /** What it acts as. */
    type: attr(ATTR.IFTYPE, interfaceType, ALWAYS),
    /** Its MAC address. */
    address: attr(ATTR.MAC, mac, ALWAYS),
    /** Whether it sends frames with four addresses, as a client must to be a port of a bridge. */
    fourAddress: attr(ATTR['4ADDR'], boolean(u8)),
    /** The name of the network that it serves or is connected to. */
    ssid: attr(ATTR.SSID, ssid),
    /** The power that it sends with, in dBm. */
    txPowerDbm: attr(ATTR.WIPHY_TX_POWER_LEVEL, decibels),
    ...channelAttributes,
  },
  DROP,
);

/** A wireless interface. It has a channel while it is connected, serving or monitoring. */
export type WifiInterface = Tuned<Omit<Output<typeof interfaceTable>, 'unknown'>> & {
  /** The name of `dev`, with `{ names: true }`. */
  devName?: string;
};

export const wirelessInterface: Type<WifiInterface, never> = readAs(interfaceTable, tuned);

/** What can be changed of an interface. */
export interface WifiInterfaceChanges {
  /** What it acts as. A change ends its connection, and turns `fourAddress` off unless that is given too. */
  type?: WifiInterfaceType;
  /** Whether it sends frames with four addresses. Only the types `'managed'` and `'ap-vlan'` can. */
  fourAddress?: boolean;
}

/** A new interface. */
export interface WifiInterfaceInput {
  /** Its radio, by name or index. */
  phy: string | number;
  /** The name of its network device. It is required, except for the types `'p2p-device'` and `'nan'`, which have none. */
  name?: string;
  /** What it acts as. */
  type: WifiInterfaceType;
  /** Its MAC address. By default the driver chooses one. */
  address?: string;
  /** Whether it sends frames with four addresses. By default it does not. */
  fourAddress?: boolean;
}

/** The fields that interfaces can be selected by. As a key, it needs one of `dev`, `name` and `wdev`. */
export interface WifiInterfaceFields {
  /** Its network device, by name or index. */
  dev?: Device;
  /** The name of its network device. */
  name?: string;
  /** The kernel's id for it, in hex as `iw` prints it. */
  wdev?: string;
  /** Its radio, by name or index. */
  phy?: string | number;
  /** What it acts as. */
  type?: WifiInterfaceType;
  /** Its MAC address. */
  address?: string;
}
