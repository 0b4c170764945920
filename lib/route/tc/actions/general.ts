// The actions that leave a packet's bytes alone. linux/tc_act/
import {
  attr,
  badInput,
  enumeration,
  flagSet,
  lowered,
  number64,
  schema,
  sizedString,
  struct,
  type Type,
  u16,
  u32,
} from '../../../codec/internal';
import { device } from '../../../core';
import { needed } from '../adapt';
import { checkProgram, programAttributes } from '../bpf';
import { classid } from '../handles';
import { size } from '../units';
import { actionOf, commonOf, control, generic, PASS, PIPE, refuseIgnored, requireOptions, tcGen } from './common';
import * as C from './constants';

const random = struct({
  /** `'netrand'` picks packets at random, and `'determ'` in turn. */
  type: enumeration(u16, lowered(C.PGACT)),
  /** One packet in this many is picked. */
  value: u16,
  /** What becomes of those. */
  control,
});

export const gact = actionOf(
  schema(
    {
      ...commonOf(C.TCA_GACT, tcGen),
      /** Gives some of the packets another verdict. */
      random: attr(C.TCA_GACT.PROB, random),
    },
    { pad: C.TCA_GACT.PAD },
  ),
  () => PASS,
);

export const tcMirred = struct({
  ...generic,
  /** Whether the packet is moved or copied, and whether it leaves or arrives by `dev`. It is required. */
  action: enumeration(u32, {
    'egress-redirect': C.TCA_EGRESS.REDIR,
    'egress-mirror': C.TCA_EGRESS.MIRROR,
    'ingress-redirect': C.TCA_INGRESS.REDIR,
    'ingress-mirror': C.TCA_INGRESS.MIRROR,
  }),
  /** The device that gets the packet. */
  dev: device,
});

const MIRRORS: readonly unknown[] = ['egress-mirror', 'ingress-mirror', C.TCA_EGRESS.MIRROR, C.TCA_INGRESS.MIRROR];

export const mirred = actionOf(
  schema(
    {
      ...commonOf(C.TCA_MIRRED, tcMirred),
      /** In place of `dev`: every device of this shared block. Since Linux 6.8. */
      block: attr(C.TCA_MIRRED.BLOCKID, u32),
    },
    { pad: C.TCA_MIRRED.PAD, tolerate: ['devName'] },
  ),
  ({ action, dev, block, index }) => {
    if (index === undefined) needed('action', action);
    if (index === undefined && block === undefined) needed('dev', dev);
    if (dev && block !== undefined) throw badInput("takes 'dev' or 'block', but not both");
    return MIRRORS.includes(action) ? PIPE : { control: 'stolen' as const };
  },
);

const skbeditFlags = flagSet(number64() as Type<number>, {
  inheritdsfield: C.SKBEDIT_F.INHERITDSFIELD,
  txq_skbhash: C.SKBEDIT_F.TXQ_SKBHASH,
});

export const skbedit = actionOf(
  schema(
    {
      ...commonOf(C.TCA_SKBEDIT, tcGen),
      /** The packet's priority, as a handle: `'1:10'` sends it to that class, and `':6'` is priority 6. */
      priority: attr(C.TCA_SKBEDIT.PRIORITY, classid),
      /** The transmit queue. */
      queueMapping: attr(C.TCA_SKBEDIT.QUEUE_MAPPING, u16),
      /** With the flag `'txq_skbhash'`: the last of the queues among which the packet's hash chooses. */
      queueMappingMax: attr(C.TCA_SKBEDIT.QUEUE_MAPPING_MAX, u16),
      /** The mark to give the packet. */
      mark: attr(C.TCA_SKBEDIT.MARK, u32),
      /** The bits of the mark to set. */
      mask: attr(C.TCA_SKBEDIT.MASK, u32),
      /** Whom the packet counts as addressed to. */
      ptype: attr(C.TCA_SKBEDIT.PTYPE, enumeration(u16, lowered(C.PACKET))),
      /** Whether the priority follows the DS field, and whether the queue follows the packet's hash. */
      flags: attr(C.TCA_SKBEDIT.FLAGS, skbeditFlags),
    },
    { pad: C.TCA_SKBEDIT.PAD },
  ),
  (options) => {
    const { priority, queueMapping, mark, ptype, flags, index } = options;
    if (flags === undefined) refuseIgnored(options, ['queueMappingMax'], "without the flag 'txq_skbhash'");
    if ((priority ?? queueMapping ?? mark ?? ptype ?? flags ?? index) !== undefined) return PIPE;
    throw badInput("needs 'priority', 'queueMapping', 'mark', 'ptype' or 'flags'");
  },
);

export const bpf = actionOf(
  schema(
    {
      ...commonOf(C.TCA_ACT_BPF, tcGen),
      ...programAttributes(C.TCA_ACT_BPF),
    },
    { pad: C.TCA_ACT_BPF.PAD },
  ),
  (options) => {
    if (options.index === undefined || options.shared === false) checkProgram(options);
    return PIPE;
  },
);

export const sample = actionOf(
  schema(
    {
      ...commonOf(C.TCA_SAMPLE, tcGen),
      /** On average one packet in this many is copied. It is required. */
      rate: attr(C.TCA_SAMPLE.RATE, u32, { min: 1 }),
      /** The psample group that gets the copies. It is required. */
      group: attr(C.TCA_SAMPLE.PSAMPLE_GROUP, u32),
      /** The bytes of each packet that are copied. By default all. */
      trunc: attr(C.TCA_SAMPLE.TRUNC_SIZE, size),
    },
    { pad: C.TCA_SAMPLE.PAD },
  ),
  (options) => (requireOptions(options, 'rate', 'group'), PIPE),
);

export const simple = actionOf(
  schema(
    {
      ...commonOf(C.TCA_DEF, tcGen),
      /** The text, of up to 31 bytes, that the kernel logs for each packet. It is required. */
      data: attr(C.TCA_DEF.DATA, sizedString(0, 31)),
    },
    { pad: C.TCA_DEF.PAD },
  ),
  (options) => (requireOptions(options, 'data'), PIPE),
);
