// nl80211's notifications. linux/nl80211.h.
import {
  attr,
  defined,
  enumeration,
  flag,
  mac,
  nestedArray,
  type Output,
  schema,
  string,
  u16,
  u32,
  u8,
} from '../../codec/internal';
import { ALWAYS, LIST } from '../fields';
import {
  NL80211_ATTR as ATTR,
  NL80211_CMD as CMD,
  NL80211_REGDOM_SET_BY as SET_BY,
  NL80211_REGDOM_TYPE as REGDOM,
} from './constants';
import { channelAttributes, DROP, readAs, ssid, tuned, type Tuned, wdev } from './fields';
import { type WifiInterface, wirelessInterface } from './interface';
import { phyIdentity } from './phy';
import { station, type WifiStation } from './station';

const phyChange = schema(phyIdentity, DROP);

const scan = schema(
  {
    /** The index of the radio. */
    phy: attr(ATTR.WIPHY, u32, ALWAYS),
    /** The index of the interface, unless it has no network device. */
    dev: attr(ATTR.IFINDEX, u32),
    /** The kernel's id for the interface. */
    wdev: attr(ATTR.WDEV, wdev, ALWAYS),
    /** The frequencies that the scan covers, in MHz. */
    frequencies: attr(ATTR.SCAN_FREQUENCIES, nestedArray(u32), LIST),
    /** The names that it asks for. An empty name asks for any network, and a passive scan asks for none. */
    ssids: attr(ATTR.SCAN_SSIDS, nestedArray(ssid), LIST),
  },
  DROP,
);

const connection = schema(
  {
    /** The index of the radio. */
    phy: attr(ATTR.WIPHY, u32, ALWAYS),
    /** The index of the interface. */
    dev: attr(ATTR.IFINDEX, u32, ALWAYS),
    /** For `'connect'` and `'roam'`: the access point's address. */
    bssid: attr(ATTR.MAC, mac),
    /** For `'connect'`: the status code of IEEE 802.11, which is 0 if the attempt succeeded. */
    status: attr(ATTR.STATUS_CODE, u16),
    /** For `'connect'`: set if the attempt failed because no answer came. */
    timedOut: attr(ATTR.TIMED_OUT, flag),
    /** For `'disconnect'`: the reason code of IEEE 802.11. */
    reason: attr(ATTR.REASON_CODE, u16),
    /** For `'disconnect'`: set if the access point ended the connection. */
    byAccessPoint: attr(ATTR.DISCONNECTED_BY_AP, flag),
  },
  DROP,
);

const channelSwitch = schema(
  {
    /** The index of the interface. */
    dev: attr(ATTR.IFINDEX, u32, ALWAYS),
    ...channelAttributes,
  },
  DROP,
);

const domainChange = schema(
  {
    /** Who asked for the change. `'country-ie'` is an access point. */
    initiator: attr(
      ATTR.REG_INITIATOR,
      enumeration(u8, { core: SET_BY.CORE, user: SET_BY.USER, driver: SET_BY.DRIVER, 'country-ie': SET_BY.COUNTRY_IE }),
      ALWAYS,
    ),
    /** What the new domain is the rules of. */
    scope: attr(
      ATTR.REG_TYPE,
      enumeration(u8, {
        country: REGDOM.COUNTRY,
        world: REGDOM.WORLD,
        'custom-world': REGDOM.CUSTOM_WORLD,
        intersection: REGDOM.INTERSECTION,
      }),
      ALWAYS,
    ),
    /** The ISO 3166 code, if the domain is a country's. */
    country: attr(ATTR.REG_ALPHA2, string),
    /** The index of the radio that the change came from. */
    phy: attr(ATTR.WIPHY, u32),
  },
  DROP,
);

/** Each name is the event's type, and then its action if it has one. */
export const notifications = {
  'phy new': { command: CMD.NEW_WIPHY, message: phyChange },
  'phy del': { command: CMD.DEL_WIPHY, message: phyChange },
  'interface new': { command: CMD.NEW_INTERFACE, message: wirelessInterface },
  'interface set': { command: CMD.SET_INTERFACE, message: wirelessInterface },
  'interface del': { command: CMD.DEL_INTERFACE, message: wirelessInterface },
  'station new': { command: CMD.NEW_STATION, message: station },
  'station del': { command: CMD.DEL_STATION, message: station },
  'scan start': { command: CMD.TRIGGER_SCAN, message: scan },
  'scan done': { command: CMD.NEW_SCAN_RESULTS, message: scan },
  'scan abort': { command: CMD.SCAN_ABORTED, message: scan },
  connect: { command: CMD.CONNECT, message: connection },
  roam: { command: CMD.ROAM, message: connection },
  disconnect: { command: CMD.DISCONNECT, message: connection },
  channel: { command: CMD.CH_SWITCH_NOTIFY, message: readAs(channelSwitch, tuned) },
  'regulatory global': { command: CMD.REG_CHANGE, message: domainChange },
  'regulatory phy': { command: CMD.WIPHY_REG_CHANGE, message: domainChange },
};

type Named = {
  /** The name of `dev`, with `{ names: true }`. */
  devName?: string;
};

/** Something happened to a radio, an interface or a connection. */
export type WifiEvent =
  | {
      /** A radio came, was renamed or went. */
      type: 'phy';
      /** `'new'` also tells of a new name. */
      action: 'new' | 'del';
      /** Which radio it is. */
      value: Omit<Output<typeof phyChange>, 'unknown'>;
    }
  | {
      /** An interface came, changed or went. */
      type: 'interface';
      /** `'new'` also tells of a change to its type or to `fourAddress`. */
      action: 'new' | 'del';
      /** The interface. */
      value: WifiInterface;
    }
  | {
      /** A peer came or went. */
      type: 'station';
      /** Whether it came or went. */
      action: 'new' | 'del';
      /** The peer. */
      value: WifiStation;
    }
  | {
      /** A scan of any program began or ended. */
      type: 'scan';
      /** After `'done'`, `scanResults` has what it found. */
      action: 'start' | 'done' | 'abort';
      /** The scan. */
      value: Omit<Output<typeof scan>, 'unknown'> & Named;
    }
  | {
      /** An attempt to connect ended, well or not; a client moved to another access point; or a connection ended. */
      type: 'connect' | 'roam' | 'disconnect';
      /** The connection. */
      value: Omit<Output<typeof connection>, 'unknown'> & Named;
    }
  | {
      /** An interface followed its network to another channel. */
      type: 'channel';
      /** The interface, and its new channel. */
      value: Tuned<Omit<Output<typeof channelSwitch>, 'unknown'>> & Named;
    }
  | {
      /** A regulatory domain changed. */
      type: 'regulatory';
      /** Whether it is the machine's domain or a radio's own. */
      action: 'global' | 'phy';
      /** The change. `regulatory.get` has the new rules. */
      value: Omit<Output<typeof domainChange>, 'unknown'>;
    };

/** The event for a decoded notification. One that the table lacks has a number as its type, and gives none. */
export function eventOf(notification: unknown): WifiEvent | undefined {
  const { type: name, value } = notification as { type: string | number; value: unknown };
  if (typeof name !== 'string') return undefined;
  const [type, action] = name.split(' ');
  return defined({ type, action: action === 'set' ? 'new' : action, value }) as WifiEvent;
}
