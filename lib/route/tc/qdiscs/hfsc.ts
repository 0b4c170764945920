// linux/pkt_sched.h: struct tc_hfsc_qopt, struct tc_service_curve.
import { attr, badInput, type Input, schema, struct, u16, u32 } from '../../../codec/internal';
import { adapt, asIs, needed } from '../adapt';
import { toMinor } from '../handles';
import { count64 } from '../stats';
import { parsed, toRate32, toSize, toTime } from '../units';
import { TCA_HFSC } from './constants';

export const hfsc = struct({
  /** The minor number of the class for unclassified packets: `0x10`, `'10'` and `'1:10'` are the same. */
  default: parsed(u16, toMinor),
});

export const serviceCurve = struct({ m1: u32, d: u32, m2: u32 });

const curve = adapt(
  serviceCurve,
  {
    /** The rate during the first `d` microseconds, in bytes per second. */
    m1: toRate32,
    /** The microseconds for which `m1` holds. */
    d: toTime,
    /** The rate after that, in bytes per second. */
    m2: toRate32,
    /**
     * The rate in the long run, in bytes per second. With `umax` and `dmax`, it stands in place of `m1`, `d` and `m2`.
     */
    rate: toRate32,
    /** With `rate`: the largest unit of work, in bytes, that must be sent within `dmax`. */
    umax: toSize,
    /** With `rate`: the time within which `umax` must be sent, in microseconds. */
    dmax: toTime,
  },
  {
    read: (slopes) => slopes,
    write({ rate, umax, dmax, ...slopes }) {
      if ((rate ?? umax ?? dmax) === undefined) {
        // The kernel ignores a curve that has no slope at all.
        return { ...slopes, m2: slopes.m1 && slopes.m2 === 0 ? 0 : needed('m2', slopes.m2) };
      }
      if (Object.keys(slopes).length > 0) throw badInput('takes m1, d and m2, or else rate, umax and dmax');
      const m2 = needed('rate', rate);
      const d = umax ? needed('dmax', dmax, 'with umax') : (dmax ?? 0);
      const m1 = umax ? Math.ceil((umax * 1e6) / d) : 0;
      return m1 > m2 ? { m1, d, m2 } : { m1: 0, d: Math.ceil(d - ((umax ?? 0) * 1e6) / m2), m2 };
    },
  },
);

const given = asIs<Input<typeof curve>>();

export const hfscClass = adapt(
  schema({ rt: attr(TCA_HFSC.RSC, curve), ls: attr(TCA_HFSC.FSC, curve), ul: attr(TCA_HFSC.USC, curve) }),
  {
    /** The real-time curve. */
    rt: given,
    /** The link-sharing curve. */
    ls: given,
    /** The upper limit, which needs `ls`. */
    ul: given,
    /** Sets both `rt` and `ls`. */
    sc: given,
  },
  {
    read: (curves) => curves,
    write({ sc, ...others }) {
      const curves = sc === undefined ? others : { ...others, rt: sc, ls: sc };
      if (curves.ul !== undefined) needed('ls', curves.ls, 'with ul');
      if ((curves.rt ?? curves.ls) === undefined) throw badInput("needs a curve: 'rt', 'ls' or 'sc'");
      return curves;
    },
  },
);

export const hfscStats = struct({
  /** Bytes sent. */
  work: count64,
  /** Bytes sent under the real-time curve. */
  rtwork: count64,
  /** How often the class has become active. */
  period: u32,
  /** Its height in the tree. A leaf has 0. */
  level: u32,
});
