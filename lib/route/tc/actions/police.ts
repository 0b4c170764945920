// linux/pkt_cls.h: struct tc_police.
import { array, attr, badInput, hidden, inline, number64, schema, struct, u32 } from '../../../codec/internal';
import { adapt, asIs, needed, toBoolean, toCount } from '../adapt';
import {
  framing,
  framingOf,
  ratespec,
  restorableBurst,
  sizeClasses,
  specOf,
  TICKS_PER_SECOND,
  ticksFor,
  wide,
} from '../buckets';
import { rate64, toRate, toRate32, toSize, U32_MAX } from '../units';
import { control, indexOf, shared, type TcControl, times } from './common';
import { TCA_POLICE } from './constants';

export const tcPolice = struct({
  index: u32,
  exceed: control,
  limit: hidden(u32),
  ticks: u32,
  mtu: u32,
  spec: ratespec,
  peakSpec: ratespec,
  shared,
  capabilities: hidden(u32),
});

const wire = schema(
  {
    parameters: inline(TCA_POLICE.TBF, tcPolice, { always: true }),
    table: attr(TCA_POLICE.RATE, array(u32)),
    peakTable: attr(TCA_POLICE.PEAKRATE, array(u32)),
    avgRate: attr(TCA_POLICE.AVRATE, u32),
    conform: attr(TCA_POLICE.RESULT, control),
    rate: attr(TCA_POLICE.RATE64, rate64),
    peakRate: attr(TCA_POLICE.PEAKRATE64, rate64),
    packetRate: attr(TCA_POLICE.PKTRATE64, number64()),
    packetTicks: attr(TCA_POLICE.PKTBURST64, number64()),
    age: times(TCA_POLICE.TM),
  },
  { pad: TCA_POLICE.PAD },
);

export const police = adapt(
  wire,
  {
    /** The rate that conforms, in bytes per second. */
    rate: toRate,
    /** How much may pass at once above `rate`, in bytes. Required with `rate`. */
    burst: toSize,
    /** The largest packet that conforms, in bytes. With `rate` it is by default 2040, which GRO packets exceed. */
    mtu: toSize,
    /** Bytes per second at which the bucket may empty. It needs `mtu`. */
    peakRate: toRate,
    /** The average rate that conforms, in bytes per second, as measured by the filter's `estimator`. */
    avgRate: toRate32,
    /** The rate that conforms, in packets per second, in place of `rate`. */
    packetRate: toCount,
    /** How many packets may pass at once above `packetRate`. Required with it. */
    packetBurst: toCount,
    ...framing,
    /** What becomes of a packet beyond the limit. By default `'reclassify'`. */
    exceed: asIs<TcControl>(),
    /** What becomes of a packet within it. By default `'pass'`. */
    conform: asIs<TcControl>(),
    /** Its number among policers. If one has this number already, the filter uses that one as it is. */
    index: toCount,
    /** Whether anything but this filter holds it. With `false`, `index` is not written, and a new policer is made. */
    shared: toBoolean,
    /** It is not written. */
    age: asIs<unknown>(),
  },
  {
    read: ({ spec, peakSpec, rate = spec.rate, peakRate = peakSpec.rate, packetRate, packetTicks = 0, ...rest }) => ({
      rate: rate || undefined,
      burst: rate ? restorableBurst(rest.ticks, rate) : undefined,
      mtu: rest.mtu,
      peakRate: peakRate || undefined,
      avgRate: rest.avgRate,
      packetRate,
      packetBurst: packetRate && restorableBurst(packetTicks, packetRate),
      ...framingOf(spec),
      exceed: rest.exceed,
      conform: rest.conform ?? 'pass',
      index: rest.index,
      shared: rest.shared,
      age: rest.age,
    }),
    write(given) {
      const { rate, peakRate, avgRate, packetRate, mtu, exceed = 'reclassify', conform } = given;
      const index = indexOf(given);
      if (!(rate || packetRate || avgRate || mtu || index))
        throw badInput("needs 'rate', 'packetRate', 'avgRate' or 'mtu'");
      if (rate && packetRate) throw badInput("takes 'rate' or 'packetRate', but not both");
      if (peakRate || given.burst) needed('rate', rate, 'with burst or peakRate');
      if (peakRate) needed('mtu', mtu, 'with peakRate');
      if (given.packetBurst) needed('packetRate', packetRate, 'with packetBurst');
      // The kernel insists on a table of the ticks that each size of packet takes, and on a scale above zero.
      const { cellLog, sizes } = sizeClasses(Math.max(256, mtu || 2047), 256, given);
      const spec = (speed?: number): ReturnType<typeof specOf> | undefined =>
        speed ? { ...specOf(speed, given), cellLog, cellAlign: -1 } : undefined;
      const table = (speed?: number): number[] | undefined =>
        speed ? sizes.map((bytes) => Math.min(U32_MAX, Math.floor((bytes * TICKS_PER_SECOND) / speed))) : undefined;
      // tc makes a burst of less than a microsecond into none, and a listing of that must go back.
      const isListed = (given.shared ?? given.index) !== undefined;
      const burstTicks = (key: 'burst' | 'packetBurst', speed: number, why: string): number =>
        isListed && given[key] === 0 ? 0 : ticksFor(key, needed(key, given[key], why), speed);
      return {
        ...{ index, mtu, avgRate, exceed, conform, packetRate: packetRate || undefined },
        ...{ spec: spec(rate), table: table(rate), rate: wide(rate) },
        ...{ peakSpec: spec(peakRate), peakTable: table(peakRate), peakRate: wide(peakRate) },
        ticks: rate && burstTicks('burst', rate, 'with rate'),
        packetTicks: packetRate ? burstTicks('packetBurst', packetRate, 'with packetRate') : undefined,
      };
    },
  },
);
