// linux/xfrm.h: struct xfrm_userpolicy_info with its attributes, and the messages that hold one.
import {
  array,
  attr,
  badInput,
  be32,
  boolean,
  checkKeys,
  constrain,
  convert,
  defined,
  derive,
  eachElement,
  enumeration,
  flagSet,
  hidden,
  inField,
  inline,
  type Input,
  lowered,
  type Output,
  readOnly,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
  whole,
  within,
} from '../codec/internal';
import { type Decoder, requireFields } from '../core';
import { XFRM_POLICY, XFRM_POLICY_TYPE, XFRM_SHARE, XFRM_USERPOLICY, XFRMA } from './constants';
import {
  address,
  addressIfSet,
  afterPadding,
  ALL_BITS,
  commonFamily,
  type XfrmFamily,
  family,
  lifetime,
  marks,
  marksOf,
  mode,
  protocol,
  usage,
} from './fields';
import type { XfrmPolicy, XfrmPolicyInput, XfrmTemplate, XfrmTemplateInput } from './policy-types';
import { SELECTOR_KEYS, selectorFromWire, selectorMembers, selectorToWire } from './selector';

const dir = enumeration(u8, {
  in: XFRM_POLICY.IN,
  out: XFRM_POLICY.OUT,
  fwd: XFRM_POLICY.FWD,
  'socket-in': XFRM_POLICY.MAX + XFRM_POLICY.IN,
  'socket-out': XFRM_POLICY.MAX + XFRM_POLICY.OUT,
});

/** `xfrm_user_tmpl` */
export const template = struct({
  dst: address,
  spi: be32,
  protocol,
  // The first three members are a struct of their own, with padding.
  family: derive(family, { align: 4 }),
  src: address,
  reqid: u32,
  mode,
  share: enumeration(u8, lowered(XFRM_SHARE)),
  optional: boolean(u8),
  authMask: u32,
  encMask: u32,
  compMask: u32,
});

const infoMembers = {
  ...selectorMembers,
  lifetime,
  stats: readOnly(usage),
  priority: u32,
  index: u32,
  dir,
  action: enumeration(u8, { allow: XFRM_POLICY.ALLOW, block: XFRM_POLICY.BLOCK }),
  flags: flagSet(u8, { localok: XFRM_POLICY.LOCALOK, icmp: XFRM_POLICY.ICMP, 'cpu-acquire': XFRM_POLICY.CPU_ACQUIRE }),
  // The kernel does not keep it.
  share: hidden(u8),
};

/** `xfrm_userpolicy_info` */
export const policyInfo = struct(infoMembers);

/** `xfrm_userpolicy_id` */
export const policyId = struct({ ...selectorMembers, index: u32, dir });

/** `xfrm_user_polexpire` */
export const policyExpireInfo = struct({ ...infoMembers, hard: afterPadding(boolean(u8)) });

/** `xfrm_userpolicy_type` */
const policyType = inline(
  XFRMA.POLICY_TYPE,
  struct({ ptype: enumeration(u8, lowered(XFRM_POLICY_TYPE)), reserved1: hidden(u16), reserved2: hidden(u8) }),
);

const keyAttributes = { policyType, marks, ifId: attr(XFRMA.IF_ID, u32) };
export const policyAttributes = { templates: attr(XFRMA.TMPL, array(template)), ...keyAttributes };

export const wirePolicy = schema(policyAttributes, { header: policyInfo });
type WirePolicy = Output<typeof wirePolicy>;

const POLICY_KEYS = [
  ...SELECTOR_KEYS,
  ...['dir', 'action', 'priority', 'templates', 'index', 'ptype', 'flags', 'lifetime', 'mark', 'markMask', 'ifId'],
  ...['stats', 'unknown'],
];

const unlessAll = (mask: number): number | undefined => (mask === ALL_BITS ? undefined : mask);

function templateFromWire(wire: Output<typeof template>): XfrmTemplate {
  const { family, protocol, mode, reqid } = wire;
  return defined({
    family,
    src: addressIfSet(wire.src, family),
    dst: addressIfSet(wire.dst, family),
    protocol,
    spi: wire.spi || undefined,
    mode,
    reqid,
    optional: wire.optional || undefined,
    share: wire.share === 'any' ? undefined : wire.share,
    authMask: unlessAll(wire.authMask),
    encMask: unlessAll(wire.encMask),
    compMask: unlessAll(wire.compMask),
  });
}

/** A template with no addresses has the family that the templates before it leave the packet in. */
function templatesToWire(templates: readonly XfrmTemplateInput[], inner: XfrmFamily): Input<typeof template>[] {
  const wire: Input<typeof template>[] = [];
  eachElement(templates, (one) => {
    requireFields(one, 'protocol');
    const { src, dst, authMask = ALL_BITS, encMask = ALL_BITS, compMask = ALL_BITS } = one;
    const family = commonFamily(one.family, { src, dst }) ?? wire.at(-1)?.family ?? inner;
    wire.push({ ...one, family, authMask, encMask, compMask });
  });
  return wire;
}

export function policyFromWire(wire: WirePolicy): XfrmPolicy {
  const { dir, action, priority, index, ptype = 'main', flags, templates = [] } = wire;
  const { mark, markMask, ifId, lifetime, stats, unknown } = wire;
  return defined({
    ...selectorFromWire(wire),
    ...{ dir, action, priority, index, ptype, flags, templates: templates.map(templateFromWire) },
    ...{ mark, markMask, ifId, lifetime, stats, unknown },
  }) as XfrmPolicy;
}

/** The fields that identify a policy by its selector. */
function identityToWire(input: XfrmPolicyInput): Input<typeof wireKey> & { family: XfrmFamily } {
  checkKeys(input, POLICY_KEYS);
  requireFields(input, 'dir');
  const { dir, ptype, ifId, unknown } = input;
  if (dir === 'socket-in' || dir === 'socket-out')
    throw within('dir', badInput('only its socket can reach this policy'));
  const selector = selectorToWire(input);
  return { ...selector, family: selector.family ?? 'inet', dir, ptype, ...marksOf(input), ifId, unknown };
}

function policyToWire(input: XfrmPolicyInput): Input<typeof wirePolicy> {
  const identity = identityToWire(input);
  const { action, priority, index, flags, lifetime = {}, templates: given = [] } = input;
  const templates = inField('templates', () => templatesToWire(given, identity.family));
  return {
    ...identity,
    action,
    priority,
    index,
    flags,
    lifetime,
    templates: templates.length > 0 ? templates : undefined,
  };
}

/** A policy, as it is added, listed and announced. */
export const policyMessage: Type<XfrmPolicy, XfrmPolicyInput> = convert(wirePolicy, {
  read: policyFromWire,
  write: policyToWire,
});

const wireKey = schema(keyAttributes, { header: policyId });

export const hasSelector = (key: XfrmPolicyInput): boolean => SELECTOR_KEYS.some((field) => key[field] !== undefined);

/** What a policy is asked for or deleted by. Given an index, the kernel ignores the selector, so only one is sent. */
export const policyKey: Type<object, XfrmPolicyInput> = convert(wireKey, {
  read(wire) {
    const { index, dir, ptype, mark, markMask, ifId, unknown } = wire;
    return defined({
      ...(index === 0 ? selectorFromWire(wire) : { index }),
      dir,
      ptype,
      mark,
      markMask,
      ifId,
      unknown,
    });
  },
  write: (key: XfrmPolicyInput) => ({ ...identityToWire(key), index: hasSelector(key) ? 0 : key.index }),
});

const deleted = whole(
  schema({ info: inline(XFRMA.POLICY, policyInfo), ...policyAttributes }, { header: struct({ id: hidden(policyId) }) }),
  ['flags'],
);

/** The announcement of a delete, which has the policy's header in an attribute. */
export const deletedPolicy: Decoder<XfrmPolicy> = {
  read: (...where) => policyFromWire(deleted.read(...where) as WirePolicy),
};

const expired = schema(policyAttributes, { header: policyExpireInfo });

export const expiredPolicy: Decoder<{ hard: boolean; value: XfrmPolicy }> = {
  read(...where) {
    const wire = expired.read(...where);
    return { hard: wire.hard, value: policyFromWire(wire) };
  },
};

/** A flush of one table, which has no header. */
export const policyFlush = schema({ policyType }, { unknown: 'drop' });

const verdict = enumeration(
  constrain(u8, { min: XFRM_USERPOLICY.BLOCK, max: XFRM_USERPOLICY.ACCEPT }),
  lowered(XFRM_USERPOLICY),
);

/** `xfrm_userpolicy_default`. A direction that is left at zero stays as it is. */
export const policyDefaults = whole(struct({ in: verdict, fwd: verdict, out: verdict }));
