// linux/can/netlink.h
import {
  array,
  attr,
  boolean,
  chars,
  convert,
  enumeration,
  hidden,
  inline,
  type Input,
  lowered,
  overlay,
  readOnly,
  scaled,
  schema,
  struct,
  type Type,
  u16,
  u32,
} from '../../../codec/internal';
import { maskedBit, READ_ONLY, STATE, WRITE_ONLY } from '../fields';
import { CAN_CTRLMODE, CAN_STATE, IFLA_CAN, IFLA_CAN_TDC } from './constants';
import { kind } from './kind';

const bittiming = struct({
  /** In bits a second. Give this, and the kernel works out the rest; or else give `tq` and the segments. */
  bitrate: u32,
  /** As a fraction of the bit, such as 0.875. */
  samplePoint: scaled(u32, 1000),
  /** The time quantum, in nanoseconds. */
  tq: u32,
  /** The propagation segment, in time quanta. */
  propSeg: u32,
  /** The first phase segment, in time quanta. */
  phaseSeg1: u32,
  /** The second phase segment, in time quanta. */
  phaseSeg2: u32,
  /** The synchronisation jump width, in time quanta. */
  sjw: u32,
  /** The bit-rate prescaler. */
  brp: readOnly(u32),
});

// The kernel lists both the rate and the segments, and refuses to be given both.
const timing = convert(bittiming, {
  read: (value) => value,
  write: (value: Input<typeof bittiming>) =>
    value?.bitrate && value.tq ? { bitrate: value.bitrate, samplePoint: value.samplePoint, sjw: value.sjw } : value,
});

const timingLimits = struct({
  /** The controller's name. */
  name: chars(16),
  /** The least that `propSeg` and `phaseSeg1` may be together. */
  tseg1Min: u32,
  /** The most that `propSeg` and `phaseSeg1` may be together. */
  tseg1Max: u32,
  /** The least that `phaseSeg2` may be. */
  tseg2Min: u32,
  /** The most that `phaseSeg2` may be. */
  tseg2Max: u32,
  /** The most that `sjw` may be. */
  sjwMax: u32,
  /** The least that `brp` may be. */
  brpMin: u32,
  /** The most that `brp` may be. */
  brpMax: u32,
  /** The step between values of `brp`. */
  brpInc: u32,
});

const mode = (bit: number): Type<boolean> => overlay('flags', maskedBit(bit, { maskAt: -4 }));

const ctrlmode = struct({
  mask: hidden(u32),
  flags: hidden(u32),
  /** Whether the controller receives its own frames, in place of the bus. */
  loopback: mode(CAN_CTRLMODE.LOOPBACK),
  /** Whether it only listens, and acknowledges nothing. */
  listenOnly: mode(CAN_CTRLMODE.LISTENONLY),
  /** Whether each bit is sampled three times. */
  tripleSampling: mode(CAN_CTRLMODE['3_SAMPLES']),
  /** Whether a frame that fails is not sent again. */
  oneShot: mode(CAN_CTRLMODE.ONE_SHOT),
  /** Whether bus errors are reported as frames. */
  berrReporting: mode(CAN_CTRLMODE.BERR_REPORTING),
  /** Whether CAN FD is on. */
  fd: mode(CAN_CTRLMODE.FD),
  /** Whether CAN FD is in its older form, from before ISO 11898-1. */
  fdNonIso: mode(CAN_CTRLMODE.FD_NON_ISO),
  /** Whether frames count as sent without an acknowledgement. */
  presumeAck: mode(CAN_CTRLMODE.PRESUME_ACK),
  /** Whether classic frames may have length codes from 9 to 15. */
  ccLen8Dlc: mode(CAN_CTRLMODE.CC_LEN8_DLC),
  /** Whether the controller measures its transmitter's delay. */
  tdcAuto: mode(CAN_CTRLMODE.TDC_AUTO),
  /** Whether that delay is given as `tdcv`. */
  tdcManual: mode(CAN_CTRLMODE.TDC_MANUAL),
});

const tdc = schema({
  /** The transmitter's delay, in clock periods. */
  tdcv: attr(IFLA_CAN_TDC.TDCV, u32),
  /** The offset of the secondary sample point, in clock periods. */
  tdco: attr(IFLA_CAN_TDC.TDCO, u32),
  /** The window within which early edges are ignored, in clock periods. */
  tdcf: attr(IFLA_CAN_TDC.TDCF, u32),
  /** The least that `tdcv` may be. */
  tdcvMin: attr(IFLA_CAN_TDC.TDCV_MIN, u32, READ_ONLY),
  /** The most that `tdcv` may be. */
  tdcvMax: attr(IFLA_CAN_TDC.TDCV_MAX, u32, READ_ONLY),
  /** The least that `tdco` may be. */
  tdcoMin: attr(IFLA_CAN_TDC.TDCO_MIN, u32, READ_ONLY),
  /** The most that `tdco` may be. */
  tdcoMax: attr(IFLA_CAN_TDC.TDCO_MAX, u32, READ_ONLY),
  /** The least that `tdcf` may be. */
  tdcfMin: attr(IFLA_CAN_TDC.TDCF_MIN, u32, READ_ONLY),
  /** The most that `tdcf` may be. */
  tdcfMax: attr(IFLA_CAN_TDC.TDCF_MAX, u32, READ_ONLY),
});

const trigger: Type<boolean> = { ...boolean(u32), omits: (value) => value === false };

export const can = kind(
  schema(
    {
      /** The bit rate and the timing of a bit. */
      bittiming: attr(IFLA_CAN.BITTIMING, timing),
      /** The bit timing of the data phase of CAN FD. */
      dataBittiming: attr(IFLA_CAN.DATA_BITTIMING, timing),
      ctrlmode: inline(IFLA_CAN.CTRLMODE, ctrlmode),
      /** Transmitter delay compensation, in clock periods. */
      tdc: attr(IFLA_CAN.TDC, tdc),
      /** The wait before it restarts after bus-off. 0 is never. */
      restartMs: attr(IFLA_CAN.RESTART_MS, u32),
      /** Restarts it now. */
      restart: attr(IFLA_CAN.RESTART, trigger, WRITE_ONLY),
      /** The resistance that terminates the bus, in ohms. 0 is off. */
      termination: attr(IFLA_CAN.TERMINATION, u16),
      /** The controller's error state. */
      state: attr(IFLA_CAN.STATE, enumeration(u32, lowered(CAN_STATE)), READ_ONLY),
      /** The frequency of the controller's clock, in hertz. */
      clock: attr(IFLA_CAN.CLOCK, u32, READ_ONLY),
      /** The controller's error counters. */
      berrCounter: attr(
        IFLA_CAN.BERR_COUNTER,
        struct({
          /** The transmit error counter. */
          tx: u16,
          /** The receive error counter. */
          rx: u16,
        }),
        READ_ONLY,
      ),
      /** The highest bit rate of the transceiver, in bits per second. */
      bitrateMax: attr(IFLA_CAN.BITRATE_MAX, u32, STATE),
      /** The controller's limits on `bittiming`. */
      bittimingConst: attr(IFLA_CAN.BITTIMING_CONST, timingLimits, STATE),
      /** The controller's limits on the timing of CAN FD's data phase. */
      dataBittimingConst: attr(IFLA_CAN.DATA_BITTIMING_CONST, timingLimits, STATE),
      /** The only bit rates that it can use, in bits per second. */
      bitrateConst: attr(IFLA_CAN.BITRATE_CONST, array(u32), STATE),
      /** The only bit rates that it can use in the data phase, in bits per second. */
      dataBitrateConst: attr(IFLA_CAN.DATA_BITRATE_CONST, array(u32), STATE),
      /** The terminations that it can switch to, in ohms. */
      terminationConst: attr(IFLA_CAN.TERMINATION_CONST, array(u16), STATE),
    },
    { unknown: 'report', ignore: [IFLA_CAN.CTRLMODE_EXT] },
  ),
  {
    module: 'can_dev',
    // The driver checks these against one another within one message.
    resent: ['bittiming', 'dataBittiming', 'fd'],
    follows: ['fdNonIso', 'tdcAuto', 'tdcManual'],
    // It works these out from what it is given, to the nearest that the controller can do.
    holds: (key) => (['bittiming', 'dataBittiming', 'tdc'].includes(key) ? true : undefined),
  },
);
