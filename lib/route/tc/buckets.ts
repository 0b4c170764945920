// Token buckets and packet sizes. linux/pkt_sched.h: struct tc_ratespec, struct tc_sizespec.
import {
  array,
  attr,
  inline,
  type Input,
  outOfRange,
  type Output,
  s16,
  s32,
  schema,
  struct,
  u16,
  u32,
  u8,
  unknownWord,
  within,
} from '../../codec/internal';
import { adapt, between } from './adapt';
import { TC_LINKLAYER, TCA_STAB } from './constants';
import { type TcSize, toSize, U32_MAX } from './units';

/** The scheduler's clock has ticked every 64 ns since Linux 2.6.31. */
export const TICK_NS = 64;
export const TICKS_PER_SECOND = 1e9 / TICK_NS;

/** An ATM cell, and the part of it that carries data. */
export const [ATM_CELL, ATM_PAYLOAD] = [53, 48];

type LinkLayer = 'ethernet' | 'atm';

function toLinkLayer(value: LinkLayer): LinkLayer {
  if (value === 'ethernet' || value === 'atm') return value;
  throw unknownWord('value', value, ['ethernet', 'atm']);
}

const linkLayerNumber = (name?: LinkLayer): number => (name === 'atm' ? TC_LINKLAYER.ATM : TC_LINKLAYER.ETHERNET);
const linkLayerName = (number: number): LinkLayer => (number === TC_LINKLAYER.ATM ? 'atm' : 'ethernet');
const toShortSize = (value: TcSize): number => between(0, 0xffff)(toSize(value));

/** How the size of a packet is counted against a rate. */
export const framing = {
  /** The bytes that are added to each packet's size. By default 0. */
  overhead: toShortSize,
  /** The least bytes that a packet counts for. */
  mpu: toShortSize,
  /** With `'atm'`, sizes are rounded up to whole cells. By default `'ethernet'`. */
  linklayer: toLinkLayer,
};

export interface Framing {
  overhead: number;
  mpu: number;
  linklayer: LinkLayer;
}

export const ratespec = struct({ cellLog: u8, linklayer: u8, overhead: u16, cellAlign: s16, mpu: u16, rate: u32 });

export function framingOf({ overhead, mpu, linklayer }: Output<typeof ratespec>): Framing {
  return { overhead, mpu, linklayer: linkLayerName(linklayer) };
}

/** A rate as the kernel's struct. It names its link layer, and so needs no table except in a policer. */
export function specOf(rate: number, { overhead, mpu, linklayer }: Partial<Framing>): Input<typeof ratespec> {
  return { rate: Math.min(rate, U32_MAX), overhead, mpu, linklayer: linkLayerNumber(linklayer) };
}

/** The value for a rate's 64-bit attribute, which is sent only where 32 bits are too few. */
export function wide(rate = 0): number | undefined {
  return rate > U32_MAX ? rate : undefined;
}

/** The kernel holds a burst as the time that it takes at its rate. `key` names the burst in an error. */
export function ticksFor(key: string, burst: number, rate: number): number {
  const ticks = Math.floor((burst * TICKS_PER_SECOND) / rate);
  if (ticks <= U32_MAX) return ticks;
  throw within(key, outOfRange(`at most ${Math.floor((U32_MAX * rate) / TICKS_PER_SECOND)} at this rate`, burst));
}

/** The inverse of `ticksFor`. At a high rate many bursts take the same ticks, and this is a round one of them. */
export function burstFor(ticks: number, rate: number): number {
  const perTick = rate / TICKS_PER_SECOND;
  const middle = (ticks + 0.5) * perTick;
  const round = [1024, 1000, 100].map((step) => Math.round(middle / step) * step);
  return round.find((burst) => Math.abs(burst - middle) <= 0.501 * perTick) ?? Math.round(middle);
}

/**
 * As `burstFor`, for a burst that is written as ticks. tc works in whole microseconds, so its ticks may lie between two
 * whole bytes. Of those two, this is one for which tc shows the same size once it is written back.
 */
export function restorableBurst(ticks: number, rate: number): number {
  const shown = (time: number): number => Math.floor((rate * Math.floor((time * TICK_NS) / 1000)) / 1e6);
  const nearest = burstFor(ticks, rate);
  const isShownAlike = (burst: number): boolean =>
    shown(Math.floor((burst * TICKS_PER_SECOND) / rate)) === shown(ticks);
  return [nearest, nearest - 1, nearest + 1].find(isShownAlike) ?? nearest;
}

/** The size on the line of packets in each of `count` classes of size, which reach up to `mtu`. */
export function sizeClasses(
  mtu: number,
  count: number,
  { mpu = 0, linklayer }: Partial<Framing>,
): { cellLog: number; sizes: number[] } {
  let cellLog = 0;
  while (mtu >>> cellLog >= count) cellLog++;
  const sizes = Array.from({ length: count }, (_, index) => {
    const bytes = Math.max(mpu, (index + 1) * 2 ** cellLog);
    return linklayer === 'atm' ? Math.ceil(bytes / ATM_PAYLOAD) * ATM_CELL : bytes;
  });
  return { cellLog, sizes };
}

export const sizespec = struct({
  cellLog: u8,
  sizeLog: u8,
  cellAlign: s16,
  overhead: s32,
  linklayer: u32,
  mpu: u32,
  mtu: u32,
  tsize: u32,
});

/** tc-stab(8). The kernel reports the parameters and not the table, which is made again from them. */
export const sizeTable = adapt(
  schema({ base: inline(TCA_STAB.BASE, sizespec, { always: true }), data: attr(TCA_STAB.DATA, array(u16)) }),
  {
    ...framing,
    /** Bytes added to each packet. It may be negative. */
    overhead: between(-0x80000000, 0x7fffffff),
    /** The largest packet in the table, in bytes. By default 2047. */
    mtu: toSize,
    /** The entries in the table. By default 512. */
    tsize: between(0, 16384),
  },
  {
    read: ({ overhead, mpu, linklayer, mtu, tsize }) => ({
      /** The bytes added to each packet. */
      overhead,
      /** The least bytes that a packet counts for. */
      mpu,
      /** With `'atm'`, sizes are rounded up to whole cells. */
      linklayer: linklayer === TC_LINKLAYER.UNAWARE ? undefined : linkLayerName(linklayer),
      /** The largest packet that the table covers, in bytes. */
      mtu,
      /** The number of entries in the table. */
      tsize,
    }),
    write(given) {
      const base = {
        overhead: given.overhead,
        mpu: given.mpu,
        linklayer: given.linklayer && linkLayerNumber(given.linklayer),
      };
      if (!given.mpu && given.linklayer !== 'atm') return { ...base, tsize: 0 };
      const [mtu, tsize] = [given.mtu || 2047, given.tsize || 512];
      const { cellLog, sizes } = sizeClasses(mtu, tsize, given);
      const sizeLog = Math.max(0, Math.floor(Math.log2(sizes[tsize - 1])) - 15);
      const data = sizes.map((bytes) => Math.floor(bytes / 2 ** sizeLog));
      return { ...base, mtu, tsize, cellLog, sizeLog, cellAlign: -1, data };
    },
  },
);
