// linux/pkt_cls.h: TCA_FLOW_*.
import { attr, badInput, enumeration, flagSet, lowered, schema, u32 } from '../../../codec/internal';
import { needed, withDefaults } from '../adapt';
import { classid } from '../handles';
import { U32_MAX } from '../units';
import { actionsAt, oldPolicer } from './common';
import { FLOW_KEY, FLOW_MODE, TCA_FLOW } from './constants';
import { ematches } from './ematches';

const KEY_BITS = Object.fromEntries(Object.entries(lowered(FLOW_KEY)).map(([key, bit]) => [key, 1 << bit]));
const keys = flagSet(u32, KEY_BITS as Record<Lowercase<keyof typeof FLOW_KEY>, number>);

export const flow = withDefaults(
  schema({
    /** What the class is computed from, such as `['src', 'dst']`. It is required. */
    keys: attr(TCA_FLOW.KEYS, keys),
    /** `'map'` computes with the value of its one key, and `'hash'` with a hash of them all. By default `'map'` for one key. */
    mode: attr(TCA_FLOW.MODE, enumeration(u32, lowered(FLOW_MODE))),
    /** For `'map'`, which computes `(((value & mask) ^ xor) >> rshift) + addend`. By default all bits. */
    mask: attr(TCA_FLOW.MASK, u32),
    /** For `'map'`: the bits that are flipped. By default none. */
    xor: attr(TCA_FLOW.XOR, u32),
    /** For `'map'`: by how many bits it is shifted right. By default 0. */
    rshift: attr(TCA_FLOW.RSHIFT, u32, { max: 31 }),
    /** For `'map'`: what is added, modulo 2^32. By default 0. */
    addend: attr(TCA_FLOW.ADDEND, u32),
    /** The number of classes among which the result chooses. By default there is no limit. */
    divisor: attr(TCA_FLOW.DIVISOR, u32),
    /** The class that a result of 0 stands for. By default the first of its qdisc. A shared block needs it. */
    baseClass: attr(TCA_FLOW.BASECLASS, classid),
    /** For `'hash'`: the seconds between changes of the hash function. By default it never changes. */
    perturb: attr(TCA_FLOW.PERTURB, u32),
    /** The conditions that a packet must meet, as in tc-ematch(8). With none, every packet matches. */
    ematches: attr(TCA_FLOW.EMATCHES, ematches),
    ...actionsAt(TCA_FLOW.ACT),
    /** A policer in the old form, outside `actions`. */
    police: oldPolicer(TCA_FLOW.POLICE),
  }),
  (options) => {
    const several = Array.isArray(needed('keys', options.keys)) && (options.keys as unknown[]).length > 1;
    const { mode = several ? 'hash' : 'map', perturb } = options;
    if (mode === 'map' && (several || perturb !== undefined))
      throw badInput("the mode 'map' takes one key, and no 'perturb'");
    // A replace would keep each of these that it leaves out.
    return { mode, mask: U32_MAX, xor: 0, rshift: 0, addend: 0, divisor: 0, ...(mode === 'hash' && { perturb: 0 }) };
  },
);
