// What the kernel would accept in a filter and then ignore. Most of it would leave a filter that matches too much.
import { badInput, type Builder, eachAttribute, NLM_F, viewOf } from '../../../codec/internal';
import { type Call, type ClientContext, CREATE, type Device, hasCode, onlyReply, request } from '../../../core';
import { RTM } from '../../constants';
import { TC_ACT } from '../actions/constants';
import { type AnyAction, conflictError, conflictOf, hasDoubtfulSettings } from '../actions/existing';
import { guardAction } from '../actions/newer';
import { guard, normalized, refusal, sharedGuard } from '../checks';
import { lacksKind, moduleHint, snapshot, subjectOf } from '../message';
import type { TcOptions } from '../rules';
import { TCA_FLOWER } from './constants';
import { actionsIn } from './outcomes';
import { filter, parseParent, type TcFilter, type TcFilterFields, type TcFilterInput } from './schema';
import { findSingle, isSingle } from './single';

const EGRESS = parseParent('egress');

/** The last chain. No packet reaches a chain unless an action sends it there. */
const SPARE_CHAIN = TC_ACT.EXT_VAL_MASK;

/** Adds a filter where it sees no packets, and deletes it again. Gives the options that the kernel made of it. */
async function tryOut(
  call: Call,
  { dev, parent, block, kind, protocol = 'all', options }: TcFilterInput,
): Promise<TcOptions> {
  const place = { dev, parent, block, chain: SPARE_CHAIN };
  const common = { name: call.name, request: filter, subject: () => subjectOf({ dev, parent, block, kind }) };
  const hint = (refused: Parameters<typeof lacksKind>[0]): string | undefined =>
    lacksKind(refused, /classifier not found/) ? moduleHint([`cls_${kind}`]) : undefined;
  const add = { ...common, type: RTM.NEWTFILTER, flags: CREATE | NLM_F.ECHO, reply: filter, hint };
  const made: TcFilter = onlyReply(
    call,
    await request(call, add, {
      ...place,
      kind,
      protocol,
      options,
      handle: kind === 'flow' || kind === 'cgroup' ? 1 : undefined,
    } as TcFilterFields),
  );
  const key = { ...place, kind, priority: made.priority };
  try {
    // The echo of such a filter has no options.
    return ((isSingle(key) ? await findSingle(call, { ...key, handle: 1 }) : made).options ?? {}) as TcOptions;
  } finally {
    await request(call, { ...common, type: RTM.DELTFILTER }, { ...place, priority: made.priority });
  }
}

/** The option of a kind that a kernel can be built without. */
const OPTIONAL: Readonly<Record<string, { option: string; config: string; beside: TcOptions } | undefined>> = {
  u32: { option: 'mark', config: 'CONFIG_CLS_U32_MARK', beside: { flags: ['skip_hw'] } },
  basic: { option: 'ematches', config: 'CONFIG_NET_EMATCH', beside: {} },
  flow: { option: 'ematches', config: 'CONFIG_NET_EMATCH', beside: { keys: ['mark'], baseClass: '1:1' } },
  cgroup: { option: 'ematches', config: 'CONFIG_NET_EMATCH', beside: {} },
};

/** For each client, whether its kernel has the optional option of a kind. */
const supported = new WeakMap<ClientContext, Map<string, Promise<boolean>>>();

/** Asks the kernel once. A trial that fails says nothing of the kernel, so the next filter makes its own. */
async function isSupported(call: Call, trial: TcFilterInput, option: string): Promise<boolean> {
  const answers = supported.get(call.client) ?? new Map<string, Promise<boolean>>();
  supported.set(call.client, answers);
  for (let earlier = answers.get(trial.kind); earlier; earlier = answers.get(trial.kind)) {
    const known = await earlier.catch(() => undefined);
    if (known !== undefined) return known;
  }
  const answer = tryOut(call, trial).then((made) => made[option] !== undefined);
  answers.set(trial.kind, answer);
  answer.catch(() => answers.delete(trial.kind));
  return answer;
}

const isBuiltIn = guard(async (call, input: TcFilterInput) => {
  const { option, config, beside } = OPTIONAL[input.kind]!;
  const trial = { ...input, options: { ...beside, [option]: (input.options as TcOptions)[option] } };
  if (await isSupported(call, trial as TcFilterInput, option)) return;
  const text = `this kernel was built without ${config}, and would ignore options.${option} and match more packets`;
  throw refusal(call, input, 'EOPNOTSUPP', text);
});

/** Whether the filter has the optional option of its kind, with a value that leaves some packets out. */
function needsOptional({ kind, options = {} }: TcFilterInput): boolean {
  const { mark, ematches } = options as { mark?: { mask?: number }; ematches?: readonly unknown[] };
  return kind === 'u32'
    ? mark !== undefined && mark.mask !== 0
    : OPTIONAL[kind] !== undefined && Boolean(ematches?.length);
}

function attributeIds(hex: unknown = ''): number[] {
  const bytes = Buffer.from(hex as string, 'hex');
  const ids: number[] = [];
  eachAttribute(viewOf(bytes), 0, bytes.length, (id) => ids.push(id));
  return ids;
}

/** The keys that Linux 6.1 does not have. It knows every attribute before theirs. */
const NEWER_KEYS = ['l2Miss', 'cfm', 'spi', 'encFlags'];

/** Those keys of a flower filter that some kernels lack, by their names or else their numbers. */
function newerKeysIn(options: TcOptions = {}): string[] {
  const unnamed = attributeIds(options.unknown).filter((id) => id >= TCA_FLOWER.L2_MISS);
  const named = NEWER_KEYS.filter((key) => options[key] !== undefined);
  return [...named.map((key) => `options.${key}`), ...unnamed.map((id) => `attribute ${id} of options.unknown`)];
}

/** A flower filter may have keys that this kernel does not know, above all one that was listed on a newer kernel. */
const knowsKeys = guard(async (call, input: TcFilterInput) => {
  const options = { ...input.options, actions: undefined, classid: undefined, flags: ['skip_hw'] };
  const trial = { ...input, protocol: input.protocol ?? 'all', options } as TcFilterInput;
  const wanted = newerKeysIn((await normalized(call, filter, trial)).options as TcOptions);
  const kept = newerKeysIn(await tryOut(call, trial));
  const lost = wanted.find((key) => !kept.includes(key));
  if (lost !== undefined)
    throw refusal(call, input, 'EOPNOTSUPP', `this kernel would ignore ${lost}, and match more packets`);
});

const hasItsSettings = guard(async (call, wanted: AnyAction) => {
  const conflict = await conflictOf(call, wanted);
  if (conflict) throw conflictError(call, conflict);
});

/** An ingress qdisc answers to every parent, where clsact has just two. The bad chain ends the request either way. */
const hasEgress = sharedGuard(async (call, dev: Device) => {
  const get = { name: call.name, type: RTM.GETTFILTER, request: filter, readOnly: true };
  try {
    await request(call, get, { dev, parent: 'ffff:1', priority: 1, chain: SPARE_CHAIN + 1 });
  } catch (error) {
    call.check();
    if (!hasCode(error, 'EINVAL') || !error.kernelMessage?.includes('chain index')) return;
    throw refusal(call, { dev, parent: 'egress' }, 'ENOENT', 'its ingress qdisc has no egress, which needs clsact');
  }
});

/** Keeps a request for an egress filter from reaching the ingress filters. */
export function guardPlace(out: Builder, { dev, parent }: TcFilterFields): void {
  if (dev !== undefined && parent !== undefined && parseParent(parent) === EGRESS) hasEgress(out, dev);
}

/** Keeps the filter that was just written from a kernel that would make something else of it. */
export function guardFilter(out: Builder, input: TcFilterInput): void {
  const { police, actions } = (input.options ?? {}) as { police?: unknown; actions?: readonly unknown[] };
  if (police !== undefined && actions?.length) {
    throw badInput("options: takes 'police' or 'actions', but not both; a policer can be one of the actions");
  }
  guardPlace(out, input);
  if (needsOptional(input)) isBuiltIn(out, snapshot(input));
  if (input.kind === 'flower' && newerKeysIn(input.options as TcOptions).length > 0) knowsKeys(out, snapshot(input));
  for (const wanted of actionsIn(input.options)) {
    if (hasDoubtfulSettings(wanted)) hasItsSettings(out, snapshot(wanted));
    guardAction(out, wanted);
  }
}
