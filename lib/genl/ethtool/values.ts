// What the client gives, where that is more than the wire has.
import type { Counter, Flat, Input, Output } from '../../codec/internal';
import type { Bits, EthtoolBit } from './bitset';
import type * as wire from './family';

/** What a table writes, without the fields that name the device. */
export type ChangesOf<Table> = Omit<Input<Table>, 'dev' | 'devName' | 'requestFlags' | 'unknown'>;

/** Whether a link is detected, and if the driver knows, why not. */
export type EthtoolLinkState = Output<typeof wire.linkState>;
/** The connector and transceiver. */
export type EthtoolLinkInfo = Output<typeof wire.linkInfo>;
/** What `linkInfo.set` can change. */
export type EthtoolLinkInfoChanges = ChangesOf<typeof wire.linkInfo>;
/** The numbers of entries in the rings, as in `ethtool -g`. */
export type EthtoolRings = Output<typeof wire.rings>;
/** What `rings.set` can change. */
export type EthtoolRingsChanges = ChangesOf<typeof wire.rings>;
/** The numbers of queues, as in `ethtool -l`. */
export type EthtoolChannels = Output<typeof wire.channels>;
/** What `channels.set` can change. */
export type EthtoolChannelsChanges = ChangesOf<typeof wire.channels>;
/** Interrupt coalescing, as in `ethtool -c`. Only what the driver supports is present. */
export type EthtoolCoalesce = Output<typeof wire.coalesce>;
/** What `coalesce.set` can change. */
export type EthtoolCoalesceChanges = ChangesOf<typeof wire.coalesce>;
/** Flow control, as in `ethtool -a`. */
export type EthtoolPause = Output<typeof wire.pause>;
/** What `pause.set` can change. */
export type EthtoolPauseChanges = ChangesOf<typeof wire.pause>;

/** Speed, duplex and link modes. A mode is named as by `ethtool`, such as `'1000baseT/Full'` or `'Autoneg'`. */
export type EthtoolLinkModes = Flat<
  Omit<Output<typeof wire.linkModes>, 'advertised' | 'peerAdvertised'> & {
    /** The link modes that the device can use. */
    supported: EthtoolBit[];
    /** The link modes that it offers to the other end. */
    advertised: EthtoolBit[];
    /** The link modes that the other end offers. */
    peerAdvertised?: EthtoolBit[];
  }
>;

/** What `linkModes.set` can change. */
export type EthtoolLinkModesChanges = Omit<ChangesOf<typeof wire.linkModes>, 'advertised'> & {
  /** The link modes that it offers to the other end. */
  advertised?: readonly EthtoolBit[];
};

export function toLinkModes({ advertised, peerAdvertised, ...rest }: Output<typeof wire.linkModes>): EthtoolLinkModes {
  const peer = peerAdvertised && { peerAdvertised: peerAdvertised.on };
  return { ...rest, supported: advertised?.mask ?? [], advertised: advertised?.on ?? [], ...peer };
}

/** One offload or other feature of a device. */
export interface EthtoolFeature {
  /** Whether it is on now. */
  active: boolean;
  /** What was asked for. It differs from `active` while the feature depends on one that is off. */
  requested: boolean;
  /** It cannot be changed. */
  fixed: boolean;
}

/** The features of a device by the kernel's names, such as `'rx-gro'`. */
export interface EthtoolFeatures {
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: number;
  /** The name of `dev`. It is read only with `{ names: true }`. */
  devName?: string;
  /** Each feature, by its name. */
  features: Record<string, EthtoolFeature>;
}

export function toFeatures(reply: Output<typeof wire.features>): EthtoolFeatures {
  const { changeable, wanted, active, never, ...rest } = reply;
  const has = (bits: Bits | undefined, bit: EthtoolBit): boolean => bits?.on.includes(bit) ?? false;
  // A bit with no name is one that the kernel no longer uses.
  const names = (changeable?.mask ?? []).filter((bit) => typeof bit === 'string');
  const entries = names.map((name) => {
    const fixed = !has(changeable, name) || has(never, name);
    return [name, { active: has(active, name), requested: has(fixed ? active : wanted, name), fixed }] as const;
  });
  return { ...rest, features: Object.fromEntries(entries) };
}

type Histogram = {
  /** The smallest size of this bucket, in bytes. */
  low: number;
  /** The largest size of this bucket, in bytes. */
  high: number;
  /** The number of frames of such a size. */
  frames: Counter;
}[];

/** The standard counters, by the names of IEEE 802.3 and RMON. A group that the driver lacks is empty. */
export interface EthtoolStats {
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: number;
  /** The name of `dev`. It is read only with `{ names: true }`. */
  devName?: string;
  /** The counters of the PHY. */
  phy: Record<string, Counter>;
  /** The counters of the MAC. */
  mac: Record<string, Counter>;
  /** The counters of MAC control frames. */
  control: Record<string, Counter>;
  /** The counters of RFC 2819. */
  rmon: Record<string, Counter>;
  /** Frames by their size in bytes. */
  rxHistogram: Histogram;
  /** Sent frames by their size in bytes. */
  txHistogram: Histogram;
}
