// What the client gives, where that is more than the wire has.
import type { Counter, Flat, Input, Output } from '../../codec/internal';
import type { Bit, Bits } from './bitset';
import type * as wire from './family';

/** What a table writes, without the fields that name the device. */
export type ChangesOf<Table> = Omit<Input<Table>, 'dev' | 'devName' | 'requestFlags' | 'unknown'>;

/** Whether a link is detected, and if the driver knows, why not. */
export type EthtoolLinkState = Output<typeof wire.linkState>;
/** The connector and transceiver. */
export type EthtoolLinkInfo = Output<typeof wire.linkInfo>;
/** The numbers of entries in the rings, as in `ethtool -g`. */
export type EthtoolRings = Output<typeof wire.rings>;
/** The numbers of queues, as in `ethtool -l`. */
export type EthtoolChannels = Output<typeof wire.channels>;
/** Interrupt coalescing, as in `ethtool -c`. Only what the driver supports is present. */
export type EthtoolCoalesce = Output<typeof wire.coalesce>;
/** Flow control, as in `ethtool -a`. */
export type EthtoolPause = Output<typeof wire.pause>;

/** Speed, duplex and link modes. A mode is named as by `ethtool`, such as `'1000baseT/Full'` or `'Autoneg'`. */
export type EthtoolLinkModes = Flat<
  Omit<Output<typeof wire.linkModes>, 'advertised' | 'peerAdvertised'> & {
    supported: Bit[];
    advertised: Bit[];
    peerAdvertised?: Bit[];
  }
>;

export type LinkModesChanges = Omit<ChangesOf<typeof wire.linkModes>, 'advertised'> & { advertised?: readonly Bit[] };

export function toLinkModes({ advertised, peerAdvertised, ...rest }: Output<typeof wire.linkModes>): EthtoolLinkModes {
  const peer = peerAdvertised && { peerAdvertised: peerAdvertised.on };
  return { ...rest, supported: advertised?.mask ?? [], advertised: advertised?.on ?? [], ...peer };
}

/** One offload or other feature of a device. */
export interface EthtoolFeature {
  active: boolean;
  /** What was asked for. It differs from `active` while the feature depends on one that is off. */
  requested: boolean;
  /** It cannot be changed. */
  fixed: boolean;
}

/** The features of a device by the kernel's names, such as `'rx-gro'`. */
export interface EthtoolFeatures {
  dev: number;
  devName?: string;
  features: Record<string, EthtoolFeature>;
}

export function toFeatures(reply: Output<typeof wire.features>): EthtoolFeatures {
  const { changeable, wanted, active, never, ...rest } = reply;
  const has = (bits: Bits | undefined, bit: Bit): boolean => bits?.on.includes(bit) ?? false;
  // A bit with no name is one that the kernel no longer uses.
  const names = (changeable?.mask ?? []).filter((bit) => typeof bit === 'string');
  const entries = names.map((name) => {
    const fixed = !has(changeable, name) || has(never, name);
    return [name, { active: has(active, name), requested: has(fixed ? active : wanted, name), fixed }] as const;
  });
  return { ...rest, features: Object.fromEntries(entries) };
}

type Histogram = { low: number; high: number; frames: Counter }[];

/** The standard counters, by the names of IEEE 802.3 and RMON. A group that the driver lacks is empty. */
export interface EthtoolStats {
  dev: number;
  devName?: string;
  phy: Record<string, Counter>;
  mac: Record<string, Counter>;
  control: Record<string, Counter>;
  rmon: Record<string, Counter>;
  /** Frames by their size in bytes. */
  rxHistogram: Histogram;
  txHistogram: Histogram;
}
