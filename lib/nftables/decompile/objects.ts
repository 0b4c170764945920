// Tables, chains, sets, stateful objects and flowtables, as nft lists them.
import { encode, type Opaque, type Output, type Type } from '../../codec/internal';
import { compact } from '../compact';
import type {
  NftChain,
  NftCounter,
  NftFlowtable,
  NftMap,
  NftName,
  NftQuota,
  NftStatefulObjects,
  NftTable,
  OneOf,
} from '../model/objects';
import { readSetType, type SetType } from '../set-type';
import { type Devices, formatLiteral } from '../vocabulary/notations';
import { shapeOf, TYPES } from '../vocabulary/types';
import * as W from '../vocabulary/words';
import { hasUnknown, held } from '../wire/instructions';
import {
  OBJECT_DATA,
  OBJECT_TYPES,
  type ObjectKind,
  type WireChain,
  type WireFlowtable,
  type WireObject,
  type WireTable,
} from '../wire/messages';
import { rawObjectData, rawSet } from '../wire/raw';
import { SET_DATA, textIn, unpackComment, unpackEntries } from '../wire/userdata';
import type { ListedSet } from './reader';
import { hasNamedTypes, restorableElements } from './restorable-sets';
import { rateOf, statefulOf, synproxyOf } from './stateful';
import { isPlainTunnel, tunnelBody } from './tunnel';

const some = <T>(items: T[]): T[] | undefined => (items.length > 0 ? items : undefined);
const oneOrMore = (names: string[] = []): string | string[] | undefined => (names.length > 1 ? names : names[0]);

export function tableFor({ family, name, handle, flags, userdata }: WireTable): NftTable {
  return compact({
    family,
    name,
    handle,
    flags: some(W.flagsFor(W.TABLE_FLAGS, flags)),
    comment: unpackComment(userdata),
  });
}

export function chainFor({ family, table, name, handle, hook, type, policy, flags, userdata }: WireChain): NftChain {
  return compact({
    ...{ family, table, name, handle, comment: unpackComment(userdata) },
    type: hook && type,
    hook: hook && W.wordFor(W.HOOKS[family], hook.number),
    prio: hook?.prio,
    dev: oneOrMore(hook?.devs) ?? hook?.dev,
    policy: W.wordFor(W.POLICIES, policy),
    flags: some(W.flagsFor(W.CHAIN_FLAGS, flags)),
  }) as NftChain;
}

export function flowtableFor({ family, table, name, handle, hook, flags }: WireFlowtable): NftFlowtable {
  const rest = { prio: hook?.prio, dev: oneOrMore(hook?.devs), flags: some(W.flagsFor(W.FLOWTABLE_FLAGS, flags)) };
  return compact({ family, name, table, handle, hook: hook && 'ingress', ...rest });
}

function typeNames(shapes: SetType['data']): string[] | undefined {
  if (typeof shapes !== 'object') return shapes && [shapes];
  return shapes.map(({ type }) => (type === TYPES.date ? 'time' : type.name));
}

/** With `exact`, it has what only nft's text shows too: the milliseconds of `expires`, and `count`. */
export function setFor(
  { wire, elements = [] }: ListedSet,
  devices: Devices,
  exact = false,
): { set: NftMap } | { map: NftMap } {
  const { family, table, name, handle, timeout, 'gc-interval': interval } = wire;
  const type = { ...readSetType(wire), exactTimes: exact };
  const flags = W.flagsFor(W.SET_FLAGS, type.flags);
  const elem = restorableElements(wire, elements, type, devices);
  const set = compact({
    ...{ family, name, table, type: oneOrMore(typeNames(type.key)), handle },
    comment: textIn(unpackEntries(wire.userdata)[SET_DATA.comment]),
    map: type.hasQueues ? 'queue' : typeNames(type.data)?.join(' . '),
    typeof: type.keyOf,
    'map-typeof': type.dataOf,
    'map-interval': type.dataInterval || undefined,
    policy: wire.policy ? W.wordFor(W.SET_POLICIES, wire.policy) : undefined,
    size: wire.desc?.size,
    count: exact ? wire.count : undefined,
    // nft leaves this flag out of its list.
    flags: some(flags.filter((flag) => flag !== 'dynamic')),
    dynamic: flags.includes('dynamic') || undefined,
    'auto-merge': type.merge || undefined,
    timeout: timeout && timeout / 1000,
    'gc-interval': interval && interval / 1000,
    elem: elem && some(elem),
    stmt: some(held(wire).map((instruction) => statefulOf(instruction, true))),
    raw: elem && hasNamedTypes(wire, type) ? undefined : rawSet(wire, elem ? undefined : elements),
  });
  return type.data === undefined ? { set } : { map: set };
}

function conntrack({ protocol, l3proto }: { protocol: number; l3proto: number }, devices: Devices): object {
  return {
    protocol: formatLiteral(protocol, shapeOf(TYPES.inet_proto), devices),
    l3proto: W.wordFor(W.FAMILIES, l3proto),
  };
}

function quotaBody({ bytes, used, flags }: Output<typeof OBJECT_DATA.quota>): Pick<NftQuota, 'bytes' | 'used' | 'inv'> {
  return { bytes, used, inv: (flags & 1) !== 0 };
}

const BODIES: { [Kind in ObjectKind]: (data: Output<(typeof OBJECT_DATA)[Kind]>, devices: Devices) => object } = {
  counter: ({ packets, bytes }) => ({ packets, bytes }),
  quota: quotaBody,
  limit(data) {
    const rate = rateOf(data);
    return rate.burst ? rate : { ...rate, burst: undefined, burst_unit: undefined };
  },
  synproxy: (data) => ({ ...synproxyOf(data), mss: data.mss, wscale: data.wscale }),
  secmark: ({ context }) => ({ context }),
  tunnel: tunnelBody,
  'ct helper': (data, devices) => ({ type: data.type, ...conntrack(data, devices) }),
  'ct timeout'(data, devices) {
    const numbers = Object.fromEntries(Object.keys(data.policy).map((id) => [id, Number(id)]));
    const { states = numbers, defaults = [] } = W.TIMEOUT_STATES[data.protocol] ?? {};
    const changed = Object.entries(states).filter(
      ([, id]) => data.policy[id] !== undefined && data.policy[id] !== defaults[id - 1],
    );
    const policy = some(changed.map(([state, id]) => [state, data.policy[id]]));
    return { ...conntrack(data, devices), policy: policy && Object.fromEntries(policy) };
  },
  'ct expectation': (data, devices) => ({
    ...conntrack(data, devices),
    dport: data.dport,
    timeout: data.timeout,
    size: data.size,
  }),
};

function headOf({ family, name, table, handle, userdata }: WireObject): NftName & { handle: number; comment?: string } {
  return { family, name, table, handle, comment: unpackComment(userdata) };
}

/** A stateful object, which is `raw` if the model lacks its kind or one of its attributes. */
export function objectFor(wire: WireObject, devices: Devices): OneOf<NftStatefulObjects> {
  const { kind, data } = wire;
  const head = headOf(wire);
  if (typeof kind !== 'string') {
    const bytes = (data as Opaque | undefined)?.unknown ?? '';
    return { raw: compact({ ...head, type: kind, data: rawObjectData(kind, bytes) }) };
  }
  if (hasUnknown(data) || (kind === 'tunnel' && !isPlainTunnel(data as Output<typeof OBJECT_DATA.tunnel>))) {
    const bytes = encode(OBJECT_DATA[kind] as Type<object>, data);
    return { raw: compact({ ...head, type: OBJECT_TYPES[kind], data: bytes.toString('hex') }) };
  }
  const body = data && BODIES[kind](data as never, devices);
  return { [kind]: compact({ ...head, ...body }) } as OneOf<NftStatefulObjects>;
}

/** An object that was asked for as a counter. */
export function counterFor(wire: WireObject): NftCounter & Required<Omit<NftCounter, 'comment'>> {
  const { packets, bytes } = wire.data as Output<typeof OBJECT_DATA.counter>;
  return compact({ ...headOf(wire), packets, bytes });
}

/** An object that was asked for as a quota. */
export function quotaFor(wire: WireObject): NftQuota {
  return compact({ ...headOf(wire), ...quotaBody(wire.data as Output<typeof OBJECT_DATA.quota>) });
}
