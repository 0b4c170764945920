// The requests about policies, and the looks that keep the kernel from ignoring a field of one.
import { isDeepStrictEqual } from 'node:util';
import { badInput, inField, outOfRange, type Type, within } from '../codec/internal';
import {
  type Call,
  canonical,
  CREATE,
  list,
  type Operation,
  prepare,
  type Prepared,
  REPLACE,
  requireFields,
  sendPrepared,
} from '../core';
import { ERRNO } from '../socket';
import { XFRM_MSG } from './constants';
import { isListed } from './fields';
import { hasSelector, policyDefaults, policyKey, policyMessage, wirePolicy } from './policy-schema';
import type { XfrmDefaults, XfrmPolicy, XfrmPolicyInput } from './policy-types';
import { discreetRequest } from './secrets';
import { look, refusal, type XfrmWrite } from './steps';

function subject(policy: XfrmPolicyInput): string {
  const { dir, index, src = 'any', dst = 'any' } = policy;
  return index !== undefined && !hasSelector(policy) ? `${dir} ${index}` : `${dir} ${src} to ${dst}`;
}

/** To the kernel, an address that is left out stands for the policy that matches every address. */
const keyRequest = discreetRequest<XfrmPolicyInput>(policyKey, (out, key) => {
  policyKey.write(out, key);
  if (hasSelector(key)) requireFields(key, 'src', 'dst');
  else if (key.index === undefined) throw badInput('needs src and dst, or index');
  else if (key.index === 0) throw within('index', outOfRange('at least 1', 0));
});

const add: Operation<XfrmPolicyInput> = {
  name: 'xfrm.policy.add',
  type: XFRM_MSG.NEWPOLICY,
  flags: CREATE,
  request: discreetRequest<XfrmPolicyInput>(policyMessage, (out, policy) => policyMessage.write(out, policy)),
  subject,
};

const replace: Operation<XfrmPolicyInput> = {
  ...add,
  name: 'xfrm.policy.replace',
  type: XFRM_MSG.UPDPOLICY,
  flags: REPLACE,
};

export const del: Operation<XfrmPolicyInput> = {
  name: 'xfrm.policy.del',
  type: XFRM_MSG.DELPOLICY,
  request: keyRequest,
  subject,
};

export const get: Operation<XfrmPolicyInput, XfrmPolicy> = {
  name: 'xfrm.policy.get',
  type: XFRM_MSG.GETPOLICY,
  request: keyRequest,
  subject,
  reply: policyMessage,
  ends: 'reply',
  readOnly: true,
};

export const dump: Operation<unknown, XfrmPolicy> = {
  name: 'xfrm.policy.list',
  type: XFRM_MSG.GETPOLICY,
  request: { write() {} },
  reply: policyMessage,
};

export const getDefaults: Operation<Partial<XfrmDefaults>, XfrmDefaults> = {
  name: 'xfrm.policy.getDefaults',
  type: XFRM_MSG.GETDEFAULT,
  request: policyDefaults,
  reply: policyDefaults,
  ends: 'reply',
  readOnly: true,
};

export const setDefaults: Operation<Partial<XfrmDefaults>> = {
  name: 'xfrm.policy.setDefaults',
  type: XFRM_MSG.SETDEFAULT,
  request: policyDefaults,
};

/** A checked and encoded key, with those of its fields that the kernel does not compare. */
export interface PolicyQuery {
  readonly asking: Prepared<XfrmPolicyInput, XfrmPolicy>;
  readonly wanted: readonly (readonly [keyof XfrmPolicy, unknown])[];
}

export function queryOf(name: string, key: XfrmPolicyInput): PolicyQuery {
  const asking = prepare({ ...get, name }, key);
  const { dir, family, src, dst, templates } = key;
  // A listed policy may have been added again since, under another index.
  const scalars = ['priority', 'action', ...(hasSelector(key) && !isListed(key) ? (['index'] as const) : [])] as const;
  const wanted: [keyof XfrmPolicy, unknown][] = scalars
    .filter((field) => key[field] !== undefined)
    .map((field) => [field, inField(field, () => canonical(wirePolicy.typeOf(field) as Type, key[field]))]);
  if (templates !== undefined) {
    wanted.push(['templates', canonical(policyMessage, { dir, family, src, dst, templates }).templates]);
  }
  return { asking, wanted };
}

/** The policy that a key means. It rejects if there is none. */
export async function getPolicy(call: Call, { asking, wanted }: PolicyQuery): Promise<XfrmPolicy> {
  const policy = await look(call, asking, 'ENOENT');
  if (policy === undefined)
    throw refusal(asking, ERRNO.ENOENT, 'there is no policy with this selector or index, mark and ifId');
  const [other] = wanted.find(([field, value]) => !isDeepStrictEqual(policy[field], value)) ?? [];
  if (other !== undefined) throw refusal(asking, ERRNO.ENOENT, `the policy that is there differs in its ${other}`);
  return policy;
}

export const policyDeletion: XfrmWrite<XfrmPolicyInput> = {
  operation: del,
  stepsFor(key) {
    const query = queryOf(del.name, key);
    if (query.wanted.length === 0) return undefined;
    const deleting = prepare(del, key);
    return async (call) => {
      await getPolicy(call, query);
      await sendPrepared(call, deleting);
    };
  },
};

/** The kernel chooses another index if the given one is taken, and keeps that of a policy which it overwrites. */
function withIndexCheck(operation: Operation<XfrmPolicyInput>): XfrmWrite<XfrmPolicyInput> {
  return {
    operation,
    stepsFor(policy) {
      if (!policy?.index || isListed(policy)) return undefined;
      const { name } = operation;
      const { index, family = policy.src === undefined && policy.dst === undefined ? 'inet' : undefined } = policy;
      const writing = prepare(operation, policy);
      const asking = prepare({ ...get, name, request: policyKey }, { ...policy, family });
      return async (call) => {
        const present = await look(call, asking, 'ENOENT');
        if (present === undefined) {
          const holders = await list(call, { ...dump, name }, {}, { keep: (other) => other.index === index });
          if (holders.length > 0) throw refusal(writing, ERRNO.EEXIST, `another policy has the index ${index}`);
        } else if (operation === replace && present.index !== index) {
          throw refusal(writing, ERRNO.EOPNOTSUPP, `the kernel cannot change the policy's index from ${present.index}`);
        }
        await sendPrepared(call, writing);
      };
    },
  };
}

export const policyAddition = withIndexCheck(add);
export const policyReplacement = withIndexCheck(replace);
