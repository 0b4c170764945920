// linux/pkt_sched.h: struct tc_htb_glob, struct tc_htb_opt.
import {
  attr,
  convert,
  derive,
  flag,
  hidden,
  inline,
  readOnly,
  s32,
  schema,
  struct,
  u32,
} from '../../../codec/internal';
import { adapt, asIs, between, needed, withDefaults } from '../adapt';
import { framing, framingOf, ratespec, restorableBurst, specOf, TICK_NS, ticksFor, wide } from '../buckets';
import { toMinor } from '../handles';
import { count32 } from '../stats';
import { parsed, rate64, toRate, toSize } from '../units';
import { TC_HTB, TCA_HTB } from './constants';

export const htbGlob = struct({
  // It is read as the major and minor version, and must be written as the major alone.
  /** The version of HTB's protocol. */
  version: convert(u32, { read: (version) => version >>> 16, write: (version: number) => version }),
  /** A class's default quantum is its rate divided by this. By default 10. */
  r2q: u32,
  /** The minor number of the class for unclassified packets: `0x10`, `'10'` and `'1:10'` are the same. */
  default: parsed(u32, toMinor),
  debug: hidden(u32),
  /** Packets that were sent with no class. */
  directPackets: readOnly(count32),
});

export const htb = withDefaults(
  schema({
    global: inline(TCA_HTB.INIT, htbGlob, { always: true }),
    /** The most packets that may wait with no class. By default the device's queue length. */
    directQlen: attr(TCA_HTB.DIRECT_QLEN, u32),
    /** Whether the device does the shaping. Off by default. */
    offload: attr(TCA_HTB.OFFLOAD, flag),
  }),
  () => ({ version: TC_HTB.PROTOVER, r2q: 10 }),
);

export const htbOpt = struct({
  spec: ratespec,
  ceilSpec: ratespec,
  ticks: u32,
  ceilTicks: u32,
  quantum: u32,
  level: u32,
  prio: u32,
});

export const htbClass = adapt(
  schema(
    {
      parameters: inline(TCA_HTB.PARMS, htbOpt, { always: true }),
      rate: attr(TCA_HTB.RATE64, rate64),
      ceil: attr(TCA_HTB.CEIL64, rate64),
    },
    { pad: TCA_HTB.PAD, ignore: [TCA_HTB.OFFLOAD] },
  ),
  {
    /** The guaranteed bytes per second. Required. */
    rate: toRate,
    /** The most bytes per second, with borrowing. By default `rate`. */
    ceil: toRate,
    /** Bytes that may be sent beyond `rate`. By default about `mtu`. */
    burst: toSize,
    /** Bytes that may be sent beyond `ceil`. By default about `mtu`. */
    cburst: toSize,
    /** Bytes in each round of borrowing. By default the rate divided by the qdisc's `r2q`. */
    quantum: toSize,
    /** Its priority when classes borrow, from 0 (the default, served first) to 7. */
    prio: between(0, TC_HTB.NUMPRIO - 1),
    /** The packet size that the default bursts allow for, in bytes. By default 1600. It is not listed. */
    mtu: toSize,
    ...framing,
    /** Its height in the tree, where a leaf has 0. It is not written. */
    level: asIs<number>(),
  },
  {
    read: ({ spec, ceilSpec, ticks, ceilTicks, quantum, level, prio, rate = spec.rate, ceil = ceilSpec.rate }) => ({
      rate,
      ceil,
      burst: restorableBurst(ticks, rate),
      cburst: restorableBurst(ceilTicks, ceil),
      quantum,
      prio,
      level,
      ...framingOf(spec),
    }),
    write(given) {
      const { quantum, prio, mtu = 1600 } = given;
      const rate = needed('rate', given.rate);
      const ceil = needed('ceil', given.ceil ?? rate);
      // A packet, and what is sent in one step of a high-resolution timer.
      const least = (speed: number): number => mtu + Math.floor(speed / 1e9);
      return {
        spec: specOf(rate, given),
        ceilSpec: specOf(ceil, given),
        ticks: ticksFor('burst', given.burst ?? least(rate), rate),
        ceilTicks: ticksFor('cburst', given.cburst ?? least(ceil), ceil),
        quantum,
        prio,
        rate: wide(rate),
        ceil: wide(ceil),
      };
    },
  },
);

const tokens = derive(s32, { read: (...where: Parameters<typeof s32.read>) => (s32.read(...where) * TICK_NS) / 1000 });

export const htbStats = struct({
  /** Packets sent within its own rate, or lent to its children. */
  lended: count32,
  /** Packets sent at an ancestor's expense. */
  borrowed: count32,
  /** Unused by current kernels. */
  giants: count32,
  /** Microseconds of sending at `rate` that it has saved up, or if negative owes. */
  tokens,
  /** Microseconds of sending at `ceil` that it has saved up, or if negative owes. */
  ctokens: tokens,
});
