// linux/tc_act/: the options of each kind of action.
import {
  attr,
  badInput,
  enumeration,
  type Fields,
  flagSet,
  inline,
  lowered,
  mac,
  number64,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../../codec/internal';
import { device } from '../../../core';
import { columnOf, type Kind, KindRegistry, type KindRows } from '../../kinds';
import { needed } from '../adapt';
import { checkProgram, programAttributes } from '../bpf';
import { classid } from '../handles';
import { etherType } from '../protocols';
import { U32_MAX } from '../units';
import { actionOf, control, generic, times } from './common';
import * as C from './constants';
import { police } from './police';

const always = { always: true } as const;
const PIPE = { control: 'pipe' } as const;

export const tcGen = struct(generic);

const random = struct({
  /** `'netrand'` picks packets at random, and `'determ'` in turn. */
  type: enumeration(u16, lowered(C.PGACT)),
  /** One packet in this many is picked. */
  value: u16,
  /** What becomes of those. */
  control,
});

const gact = actionOf(
  schema(
    {
      parameters: inline(C.TCA_GACT.PARMS, tcGen, always),
      /** Gives some of the packets another verdict. */
      random: attr(C.TCA_GACT.PROB, random),
      /** How long ago it was made and used. It is read only with `{ details: true }`. */
      age: times(C.TCA_GACT.TM),
    },
    { pad: C.TCA_GACT.PAD },
  ),
  () => ({ control: 'pass' as const }),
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

const mirred = actionOf(
  schema(
    {
      parameters: inline(C.TCA_MIRRED.PARMS, tcMirred, always),
      /** In place of `dev`: every device of this shared block. Since Linux 6.8. */
      block: attr(C.TCA_MIRRED.BLOCKID, u32),
      /** How long ago it was made and used. It is read only with `{ details: true }`. */
      age: times(C.TCA_MIRRED.TM),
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

export const tcVlan = struct({
  ...generic,
  /** What is done with the tag. It is required. */
  action: enumeration(u32, lowered(C.TCA_VLAN_ACT)),
});

/** Throws if one of these options is given, which the kernel would ignore. */
function refuseIgnored(options: Readonly<Record<string, unknown>>, keys: readonly string[], when: string): void {
  const ignored = keys.find((key) => options[key] !== undefined);
  if (ignored) throw within(ignored, badInput(`has no effect ${when}`));
}

const [TAG, MACS] = [
  ['id', 'protocol', 'priority'],
  ['dstMac', 'srcMac'],
];
const IGNORED_BY_VLAN: Readonly<Record<string, readonly string[] | undefined>> = {
  push: MACS,
  modify: MACS,
  push_eth: TAG,
  pop: [...TAG, ...MACS],
  pop_eth: [...TAG, ...MACS],
};

const vlan = actionOf(
  schema(
    {
      parameters: inline(C.TCA_VLAN.PARMS, tcVlan, always),
      /** The VLAN's id, which `'push'` and `'modify'` need. */
      id: attr(C.TCA_VLAN.PUSH_VLAN_ID, u16, { max: 4095 }),
      /** `'802.1q'` (the default) or `'802.1ad'`. */
      protocol: attr(C.TCA_VLAN.PUSH_VLAN_PROTOCOL, etherType),
      /** The priority in the tag, from 0 to 7. */
      priority: attr(C.TCA_VLAN.PUSH_VLAN_PRIORITY, u8, { max: 7 }),
      /** For `'push_eth'`, the destination address of the new Ethernet header. */
      dstMac: attr(C.TCA_VLAN.PUSH_ETH_DST, mac),
      /** For `'push_eth'`, the source address of the new Ethernet header. */
      srcMac: attr(C.TCA_VLAN.PUSH_ETH_SRC, mac),
      /** How long ago it was made and used. It is read only with `{ details: true }`. */
      age: times(C.TCA_VLAN.TM),
    },
    { pad: C.TCA_VLAN.PAD },
  ),
  (options) => {
    const { action, id, index } = options;
    if (typeof action === 'string') refuseIgnored(options, IGNORED_BY_VLAN[action] ?? [], `with '${action}'`);
    if (index === undefined) needed('action', action);
    if (id === undefined && (action === 'push' || action === 'modify')) needed('id', id, `to ${action}`);
    return PIPE;
  },
);

const skbeditFlags = flagSet(number64() as Type<number>, {
  inheritdsfield: C.SKBEDIT_F.INHERITDSFIELD,
  txq_skbhash: C.SKBEDIT_F.TXQ_SKBHASH,
});

const skbedit = actionOf(
  schema(
    {
      parameters: inline(C.TCA_SKBEDIT.PARMS, tcGen, always),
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
      /** How long ago it was made and used. It is read only with `{ details: true }`. */
      age: times(C.TCA_SKBEDIT.TM),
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

export const tcConnmark = struct({
  ...generic,
  /** The conntrack zone. */
  zone: u16,
});

const connmark = actionOf(
  schema(
    {
      parameters: inline(C.TCA_CONNMARK.PARMS, tcConnmark, always),
      /** How long ago it was made and used. It is read only with `{ details: true }`. */
      age: times(C.TCA_CONNMARK.TM),
    },
    { pad: C.TCA_CONNMARK.PAD },
  ),
  () => PIPE,
);

const bpf = actionOf(
  schema(
    {
      parameters: inline(C.TCA_ACT_BPF.PARMS, tcGen, always),
      ...programAttributes(C.TCA_ACT_BPF),
      /** How long ago it was made and used. It is read only with `{ details: true }`. */
      age: times(C.TCA_ACT_BPF.TM),
    },
    { pad: C.TCA_ACT_BPF.PAD },
  ),
  (options) => {
    if (options.index === undefined || options.shared === false) checkProgram(options);
    return PIPE;
  },
);

interface ActionKind extends Kind {
  /** The options that the kernel fills in and lists, for a new action with these. */
  listedDefaults?(options: Fields): Fields;
}

/** The largest packet that conforms to a policer with a rate and no `mtu`. */
const POLICED_MTU = 2040;

const rows = {
  gact: { table: gact },
  mirred: { table: mirred },
  police: { table: police, listedDefaults: ({ rate }) => ({ mtu: rate ? POLICED_MTU : U32_MAX }) },
  vlan: {
    table: vlan,
    listedDefaults: ({ id, action }) => ({
      ...(id !== undefined && { protocol: '802.1q' }),
      ...(action === 'push' && { priority: 0 }),
    }),
  },
  skbedit: { table: skbedit },
  connmark: { table: connmark },
  bpf: { table: bpf },
} satisfies KindRows<ActionKind>;

export const actionKinds = new KindRegistry<ActionKind>(rows);
/** @names ActionOptions The options of a `'KIND'` action */
export const actionOptions = columnOf(rows, 'table');
