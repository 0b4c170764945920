// The actions that put a header on a packet, or take one off. linux/tc_act/
import {
  attr,
  enumeration,
  invalid,
  lowered,
  mac,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
} from '../../../codec/internal';
import { needed } from '../adapt';
import { omit } from '../message';
import { etherType, nativeEtherType } from '../protocols';
import { actionOf, commonOf, generic, PIPE, refuseIgnored, requireOptions } from './common';
import * as C from './constants';

export const tcVlan = struct({
  ...generic,
  /** What is done with the tag. It is required. */
  action: enumeration(u32, lowered(C.TCA_VLAN_ACT)),
});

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

export const vlan = actionOf(
  schema(
    {
      ...commonOf(C.TCA_VLAN, tcVlan),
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

/** The type, with the options that `ignored` names left out of what it reads. */
function withoutListed<Out extends object, In>(
  type: Type<Out, In>,
  ignored: (options: Out) => readonly string[],
): Type<Out, In> {
  const read: Type<Out, In>['read'] = (...where) => {
    const options = type.read(...where);
    return omit(options, ignored(options)) as Out;
  };
  return { ...type, read };
}

export const tcMpls = struct({
  ...generic,
  /** What is done with the label. `'mac_push'` puts it before the Ethernet header. It is required. */
  action: enumeration(u32, lowered(C.TCA_MPLS_ACT)),
});

const LABEL = ['label', 'tc', 'ttl', 'bos'];
const IGNORED_BY_MPLS: Readonly<Record<string, readonly string[] | undefined>> = {
  pop: LABEL,
  modify: ['protocol'],
  dec_ttl: [...LABEL, 'protocol'],
};

const mplsTable = schema(
  {
    ...commonOf(C.TCA_MPLS, tcMpls),
    /** For `'pop'`, which needs it, the protocol under the label. For a push, `'mpls_uc'` (the default) or `'mpls_mc'`. */
    protocol: attr(C.TCA_MPLS.PROTO, etherType),
    /** The label, which a push needs. */
    label: attr(C.TCA_MPLS.LABEL, u32, { max: 0xfffff }),
    /** The traffic class, from 0 to 7. */
    tc: attr(C.TCA_MPLS.TC, u8, { max: 7 }),
    /** The time to live. For a push it is by default the sysctl `net.mpls.default_ttl`. */
    ttl: attr(C.TCA_MPLS.TTL, u8, { min: 1 }),
    /** The bottom-of-stack bit, 0 or 1. By default a push sets it on a packet that has no label yet. */
    bos: attr(C.TCA_MPLS.BOS, u8, { max: 1 }),
  },
  { pad: C.TCA_MPLS.PAD },
);

const mplsOptions = actionOf(mplsTable, (options) => {
  const { action } = options;
  requireOptions(options, 'action');
  if (typeof action === 'string') refuseIgnored(options, IGNORED_BY_MPLS[action] ?? [], `with '${action}'`);
  if (action === 'pop') requireOptions(options, 'protocol');
  if (action === 'push' || action === 'mac_push') requireOptions(options, 'label');
  return PIPE;
});

/** The kernel lists a protocol for every action, and refuses to be given one for some. */
export const mpls = withoutListed(mplsOptions, ({ action }) => IGNORED_BY_MPLS[action] ?? []);

/** A piece of metadata: `true` for the packet's own value, which is an empty attribute, or a fixed number. */
function metadatum(type: Type<number>): Type<number | true, number | boolean> {
  return {
    omits: (value) => value === false,
    read: (source, offset, length) => length === 0 || type.read(source, offset, length),
    write(out, value) {
      if (typeof value === 'number') type.write(out, value);
      else if (value !== true) throw invalid('a number, true or false', value);
    },
  };
}

const ifeMetadata = schema({
  /** The packet's mark with `true`, or this number in its place. */
  mark: attr(C.IFE_META.SKBMARK, metadatum(u32)),
  /** The packet's priority with `true`, or this number in its place. */
  priority: attr(C.IFE_META.PRIO, metadatum(u32)),
  /** The packet's tc index with `true`, or this number in its place. */
  tcindex: attr(C.IFE_META.TCINDEX, metadatum(u16)),
});

export const tcIfe = struct({
  ...generic,
  /** Whether the header is put on or taken off. It is required. */
  action: enumeration(u16, lowered(C.IFE)),
});

const ifeOptions = actionOf(
  schema(
    {
      ...commonOf(C.TCA_IFE, tcIfe),
      /** The destination address of the outer Ethernet header. By default that of the packet. */
      dstMac: attr(C.TCA_IFE.DMAC, mac),
      /** The source address of the outer Ethernet header. By default that of the packet. */
      srcMac: attr(C.TCA_IFE.SMAC, mac),
      /** The type in the outer Ethernet header. By default 0xed3e. */
      etherType: attr(C.TCA_IFE.TYPE, nativeEtherType),
      /** The metadata that is carried. By default an encoder has none, and a decoder each kind whose module is loaded. */
      metadata: attr(C.TCA_IFE.METALST, ifeMetadata, { absent: () => ({}) }),
    },
    { pad: C.TCA_IFE.PAD },
  ),
  (options) => {
    requireOptions(options, 'action');
    // Without a list, the kernel takes each kind of metadata whose module is loaded. As in tc, only a decoder does.
    if (options.action !== 'decode') return { ...PIPE, metadata: {} };
    refuseIgnored(options, [...MACS, 'etherType'], "with 'decode'");
    return PIPE;
  },
);

/** A decoder is listed with a type of zero, which means nothing. */
export const ife = withoutListed(ifeOptions, ({ action }) => (action === 'decode' ? ['etherType'] : []));
