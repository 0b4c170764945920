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
  propSeg: u32,
  phaseSeg1: u32,
  phaseSeg2: u32,
  sjw: u32,
  brp: readOnly(u32),
});

// The kernel lists both the rate and the segments, and refuses to be given both.
const timing = convert(bittiming, {
  read: (value) => value,
  write: (value: Input<typeof bittiming>) =>
    value?.bitrate && value.tq ? { bitrate: value.bitrate, samplePoint: value.samplePoint, sjw: value.sjw } : value,
});

const timingLimits = struct({
  name: chars(16),
  tseg1Min: u32,
  tseg1Max: u32,
  tseg2Min: u32,
  tseg2Max: u32,
  sjwMax: u32,
  brpMin: u32,
  brpMax: u32,
  brpInc: u32,
});

const mode = (bit: number): Type<boolean> => overlay('flags', maskedBit(bit, { maskAt: -4 }));

const ctrlmode = struct({
  mask: hidden(u32),
  flags: hidden(u32),
  loopback: mode(CAN_CTRLMODE.LOOPBACK),
  listenOnly: mode(CAN_CTRLMODE.LISTENONLY),
  tripleSampling: mode(CAN_CTRLMODE['3_SAMPLES']),
  oneShot: mode(CAN_CTRLMODE.ONE_SHOT),
  berrReporting: mode(CAN_CTRLMODE.BERR_REPORTING),
  fd: mode(CAN_CTRLMODE.FD),
  fdNonIso: mode(CAN_CTRLMODE.FD_NON_ISO),
  presumeAck: mode(CAN_CTRLMODE.PRESUME_ACK),
  ccLen8Dlc: mode(CAN_CTRLMODE.CC_LEN8_DLC),
  tdcAuto: mode(CAN_CTRLMODE.TDC_AUTO),
  tdcManual: mode(CAN_CTRLMODE.TDC_MANUAL),
});

const tdc = schema({
  tdcv: attr(IFLA_CAN_TDC.TDCV, u32),
  tdco: attr(IFLA_CAN_TDC.TDCO, u32),
  tdcf: attr(IFLA_CAN_TDC.TDCF, u32),
  tdcvMin: attr(IFLA_CAN_TDC.TDCV_MIN, u32, READ_ONLY),
  tdcvMax: attr(IFLA_CAN_TDC.TDCV_MAX, u32, READ_ONLY),
  tdcoMin: attr(IFLA_CAN_TDC.TDCO_MIN, u32, READ_ONLY),
  tdcoMax: attr(IFLA_CAN_TDC.TDCO_MAX, u32, READ_ONLY),
  tdcfMin: attr(IFLA_CAN_TDC.TDCF_MIN, u32, READ_ONLY),
  tdcfMax: attr(IFLA_CAN_TDC.TDCF_MAX, u32, READ_ONLY),
});

const trigger: Type<boolean> = { ...boolean(u32), omits: (value) => value === false };

export const can = kind(
  schema(
    {
      bittiming: attr(IFLA_CAN.BITTIMING, timing),
      /** For the data phase of CAN FD. */
      dataBittiming: attr(IFLA_CAN.DATA_BITTIMING, timing),
      ctrlmode: inline(IFLA_CAN.CTRLMODE, ctrlmode),
      /** Transmitter delay compensation, in clock periods. */
      tdc: attr(IFLA_CAN.TDC, tdc),
      /** The wait before it restarts after bus-off. 0 is never. */
      restartMs: attr(IFLA_CAN.RESTART_MS, u32),
      /** Restarts it now. */
      restart: attr(IFLA_CAN.RESTART, trigger, WRITE_ONLY),
      /** In ohms. */
      termination: attr(IFLA_CAN.TERMINATION, u16),
      state: attr(IFLA_CAN.STATE, enumeration(u32, lowered(CAN_STATE)), READ_ONLY),
      /** In hertz. */
      clock: attr(IFLA_CAN.CLOCK, u32, READ_ONLY),
      berrCounter: attr(IFLA_CAN.BERR_COUNTER, struct({ tx: u16, rx: u16 }), READ_ONLY),
      bitrateMax: attr(IFLA_CAN.BITRATE_MAX, u32, STATE),
      bittimingConst: attr(IFLA_CAN.BITTIMING_CONST, timingLimits, STATE),
      dataBittimingConst: attr(IFLA_CAN.DATA_BITTIMING_CONST, timingLimits, STATE),
      bitrateConst: attr(IFLA_CAN.BITRATE_CONST, array(u32), STATE),
      dataBitrateConst: attr(IFLA_CAN.DATA_BITRATE_CONST, array(u32), STATE),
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
