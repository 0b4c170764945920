// The shapers for time-sensitive networks, cbs and etf. linux/pkt_sched.h: struct tc_cbs_qopt, struct tc_etf_qopt.
import {
  boolean,
  convert,
  inline,
  type Input,
  outOfRange,
  s32,
  schema,
  struct,
  u32,
  u8,
} from '../../../codec/internal';
import { adapt, asIs, toBoolean } from '../adapt';
import { clock } from '../clocks';
import { nanoseconds, type TcRate, type TcSize, toFineTime, toRate, toSize } from '../units';
import { TC_ETF, TCA_CBS, TCA_ETF } from './constants';

/** Lets a quantity be negative, as in `-1500` or `'-980mbit'`. */
export function signed(parse: (value: number | string) => number): (value: number | string) => number {
  return (value) => {
    if (typeof value === 'number' && value < 0) return -parse(-value);
    return typeof value === 'string' && value.startsWith('-') ? -parse(value.slice(1)) : parse(value);
  };
}

const toSlope: (value: TcRate) => number = signed(toRate);
const toCredit: (value: TcSize) => number = signed(toSize);

const BYTES_PER_KBIT = 125;

const slope = convert(s32, {
  read: (kbit) => kbit * BYTES_PER_KBIT,
  write(rate: number) {
    if (rate % BYTES_PER_KBIT === 0) return rate / BYTES_PER_KBIT;
    throw outOfRange(`whole kilobits, which are steps of ${BYTES_PER_KBIT} bytes per second`, rate);
  },
});

export const cbsQopt = struct({
  offload: boolean(u8),
  hiCredit: s32,
  loCredit: s32,
  idleSlope: slope,
  sendSlope: slope,
});

export const cbs = adapt(
  schema({ parameters: inline(TCA_CBS.PARMS, cbsQopt, { always: true }) }),
  {
    /** The bytes per second at which credit grows while packets wait: the rate to shape to. By default 0. */
    idleSlope: toSlope,
    /** The bytes per second at which it changes while sending: `idleSlope` less the link's rate. By default 0. */
    sendSlope: toSlope,
    /** The most credit, in bytes. By default 0. */
    hiCredit: toCredit,
    /** The least credit, in bytes, which is negative. By default 0. */
    loCredit: toCredit,
    /** Whether the device does the shaping. Off by default. */
    offload: toBoolean,
  },
  { read: (options) => options, write: (options) => ({ offload: false, ...options }) },
);

export const etfQopt = struct({ delta: nanoseconds(s32), clockid: clock, flags: u32 });

export const etf = adapt(
  schema({ parameters: inline(TCA_ETF.PARMS, etfQopt, { always: true }) }),
  {
    /** The clock of the packets' send times. The kernel takes only `'tai'`, the default. */
    clockid: asIs<Input<typeof clock>>(),
    /** How many microseconds before its send time a packet goes to the device. By default 0. */
    delta: toFineTime,
    /** Take a packet's send time as the latest, and send it as soon as possible. Off by default. */
    deadlineMode: toBoolean,
    /** Whether the device holds each packet until its send time. Off by default. */
    offload: toBoolean,
    /** Also take packets that come from no socket with `SO_TXTIME`. Off by default. */
    skipSockCheck: toBoolean,
  },
  {
    read: ({ clockid, delta, flags }) => ({
      clockid,
      delta,
      deadlineMode: (flags & TC_ETF.DEADLINE_MODE_ON) !== 0,
      offload: (flags & TC_ETF.OFFLOAD_ON) !== 0,
      skipSockCheck: (flags & TC_ETF.SKIP_SOCK_CHECK) !== 0,
    }),
    write: ({ clockid = 'tai', delta, deadlineMode, offload, skipSockCheck }) => ({
      clockid,
      delta,
      flags:
        (deadlineMode ? TC_ETF.DEADLINE_MODE_ON : 0) |
        (offload ? TC_ETF.OFFLOAD_ON : 0) |
        (skipSockCheck ? TC_ETF.SKIP_SOCK_CHECK : 0),
    }),
  },
);
