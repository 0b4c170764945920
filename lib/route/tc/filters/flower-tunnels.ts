// Flower's keys for the options of a tunnel's header. They all use one attribute, and one more for its mask.
import { isDeepStrictEqual } from 'node:util';
import {
  attr,
  be64,
  checkKeys,
  decode,
  encode,
  inField,
  outOfRange,
  schema,
  type Type,
  u8,
} from '../../../codec/internal';
import { erspanOpts, GBP_BITS, geneveOpts, ofSort, vxlanOpts } from '../../tunnel-options';
import { inDigits } from '../clocks';
import type { Masked } from '../masked';
import { TCA_FLOWER_KEY_ENC_OPT as OPT, TCA_FLOWER_KEY_ENC_OPTS as OPTS } from './constants';

type WithMask<T> = {
  /** The options to compare with. */
  value: T;
  /** The bits that are compared, in the same form. */
  mask: T;
};

/** Options that are read without their mask where that is `fullMaskOf` them. The kernel's own default leaves out ERSPAN. */
function maskedOptions<Out, In>(
  type: Type<Out, In>,
  fullMaskOf: (value: Out) => NoInfer<In>,
): Masked<Out | WithMask<Out>, In | WithMask<In>> {
  return {
    read(valueBytes, maskBytes) {
      const value = decode(type, valueBytes);
      const mask = value && maskBytes && decode(type, maskBytes);
      return !mask || isDeepStrictEqual(mask, fullMaskOf(value)) ? value : { value, mask };
    },
    write(given) {
      const { value, mask } = (given ?? {}) as WithMask<In>;
      if (value !== undefined) {
        checkKeys(given, ['value', 'mask']);
        return [inField('value', () => encode(type, value)), inField('mask', () => encode(type, mask))];
      }
      const bytes = encode(type, given as In);
      if (bytes.length === 0) throw outOfRange('at least one option', given);
      return [bytes, encode(type, fullMaskOf(decode(type, bytes)))];
    },
  };
}

const gtp = schema({
  /** The PDU type. */
  pduType: attr(OPT.GTP_PDU_TYPE, u8, { required: true }),
  /** The QoS flow identifier. */
  qfi: attr(OPT.GTP_QFI, u8, { required: true }),
});

const pfcp = schema({
  /** 0 for a node's message, and 1 for a session's. */
  type: attr(OPT.PFCP_TYPE, u8, { required: true }),
  /** The 64-bit session endpoint identifier. It is read as its decimal digits. */
  seid: attr(OPT.PFCP_SEID, inDigits(be64), { required: true }),
});

export const tunnelKeys = {
  geneve: maskedOptions(geneveOpts, (options) =>
    options.map(({ data = '' }) => ({ class: 0xffff, type: 0xff, data: 'f'.repeat(data.length) })),
  ),
  vxlan: maskedOptions(vxlanOpts, () => ({ gbp: GBP_BITS })),
  erspan: maskedOptions(erspanOpts, ({ ver }) =>
    ver === 1 ? { ver, index: 0xffffffff } : { ver, dir: 'egress' as const, hwid: 63 },
  ),
  gtp: maskedOptions(ofSort(OPTS.GTP, gtp), () => ({ pduType: 0xff, qfi: 0xff })),
  pfcp: maskedOptions(ofSort(OPTS.PFCP, pfcp), () => ({ type: 0xff, seid: String(2n ** 64n - 1n) })),
};
