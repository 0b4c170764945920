// The objects of a ruleset and the commands on them, as in libnftables-json(5).
import type { Counter } from '../../codec/internal';
import type { NftExpression, NftFamily, NftFlags } from './expressions';
import type { NftRate, NftRawSet, NftStatefulStatement, NftStatement, NftSynproxyOptions } from './statements';

/** Names an object in a table. */
export interface NftName {
  family: NftFamily;
  table: string;
  name: string;
}

interface NftMember extends NftName {
  handle?: number;
  comment?: string;
}

/** A table, which holds the other objects of one family. */
export interface NftTable extends Omit<NftMember, 'table'> {
  /** A table with `owner` belongs to the client that made it, and goes when that closes. */
  flags?: NftFlags<'dormant' | 'owner' | 'persist'>;
}

/** A point on a packet's way at which a base chain sees it. */
export type NftHook = 'prerouting' | 'input' | 'forward' | 'output' | 'postrouting' | 'ingress' | 'egress';

/** A list of rules. With `type`, `hook` and `prio` it is a base chain, which packets enter by themselves. */
export interface NftChain extends NftMember {
  type?: 'filter' | 'nat' | 'route';
  hook?: NftHook;
  /** A number, or a name with an optional offset, such as `'filter + 10'`. */
  prio?: number | string;
  /** A name that ends in `*` stands for all that start as it does, from Linux 6.17 on. */
  dev?: NftFlags<string>;
  policy?: 'accept' | 'drop';
  flags?: NftFlags<'offload'>;
}

/** Statements that run in order, until a match fails or a verdict is given. */
export interface NftRule {
  family: NftFamily;
  table: string;
  chain: string;
  expr: readonly NftStatement[];
  /** With `add` the rule to follow, with `insert` the rule to precede, and with `replace` the rule itself. */
  handle?: number;
  /** As `handle`, by place in the chain, from 0. */
  index?: number;
  comment?: string;
  /** What another program stored with the rule beside a comment, as hex. */
  unknown?: string;
  /** Only in a watch's changes: the handle of the rule that it was put after. */
  position?: number;
}

/** A named set. */
export interface NftSet extends NftMember {
  /** A data type, or those of a concatenation. It may be left out where `typeof` is given. */
  type?: NftFlags<string> | { typeof: NftExpression };
  /** The expression whose type the keys have. */
  typeof?: NftExpression;
  policy?: 'performance' | 'memory';
  flags?: NftFlags<'constant' | 'interval' | 'timeout' | 'dynamic'>;
  /** The flag `dynamic`, as a listing gives it. */
  dynamic?: boolean;
  'auto-merge'?: boolean;
  elem?: NftExpression;
  /** In seconds. */
  timeout?: number;
  /** In seconds. */
  'gc-interval'?: number;
  size?: number;
  /** What each element holds, such as a counter. */
  stmt?: readonly NftStatefulStatement[];
  /** Listed where the other keys could not make the set again. It then gives the types of keys and values. */
  raw?: NftRawSet;
}

/** A set whose keys each have a value. */
export interface NftMap extends NftSet {
  /** The values' data type, `'verdict'`, or a kind of stateful object. It may be left out for `map-typeof`. */
  map?: NftFlags<string> | { typeof: NftExpression };
  /** The expression whose type the values have. */
  'map-typeof'?: NftExpression;
  /** The values are ranges. */
  'map-interval'?: boolean;
}

/** Elements of the set or map of this name. */
export interface NftElements extends NftName {
  elem: NftExpression;
}

/** A fast path for established flows between some devices. */
export interface NftFlowtable extends Omit<NftMember, 'comment'> {
  hook?: 'ingress';
  prio?: number | string;
  dev?: NftFlags<string>;
  flags?: NftFlags<'offload' | 'counter'>;
}

/** A named counter. */
export interface NftCounter extends NftMember {
  packets?: Counter;
  bytes?: Counter;
}

/** A named allowance of bytes. */
export interface NftQuota extends NftMember {
  bytes: Counter;
  used?: Counter;
  /** Match once the quota is exceeded. */
  inv?: boolean;
}

interface ConntrackObject extends NftMember {
  protocol: string | number;
  l3proto?: string;
}

/** The stateful objects, by kind. */
export interface NftStatefulObjects {
  counter: NftCounter;
  quota: NftQuota;
  limit: NftMember & NftRate & { unit?: 'packets' | 'bytes' };
  'ct helper': ConntrackObject & { type: string };
  /** `policy` gives seconds for each state. */
  'ct timeout': ConntrackObject & { policy?: Record<string, number> };
  /** `timeout` is in milliseconds. */
  'ct expectation': ConntrackObject & { dport: number; timeout: number; size: number };
  synproxy: NftMember & NftSynproxyOptions;
  secmark: NftMember & { context: string };
  /** One that the model lacks: the kernel's number for its `type`, and its attributes as hex. */
  raw: NftMember & { type: number; data: string };
}

/** Every object, by kind. */
export interface NftObjects extends NftStatefulObjects {
  table: NftTable;
  chain: NftChain;
  rule: NftRule;
  set: NftSet;
  map: NftMap;
  element: NftElements;
  flowtable: NftFlowtable;
}

/** One of the kinds, as `{ kind: value }`. */
export type OneOf<Kinds> = { [K in keyof Kinds]: { [P in K]: Kinds[K] } }[keyof Kinds];

/** Any object, as `{ kind: fields }`. */
export type NftObject = OneOf<NftObjects>;

/** The head of a listing. `generation` is that of the ruleset that was read. */
export interface NftMetainfo {
  version?: string;
  release_name?: string;
  json_schema_version?: number;
  generation?: number;
}

type Identified = OneOf<{ [K in keyof NftObjects]: Partial<NftObjects[K]> & { family: NftFamily } }>;

/** A command. A bare object is added, and the handles in it are ignored. `destroy` is `delete` of what may be missing. */
export type NftCommand =
  | NftObject
  | { metainfo: NftMetainfo }
  | { add: NftObject }
  | { create: NftObject }
  | { insert: { rule: NftRule } }
  | { replace: { rule: NftRule } }
  | { delete: Identified }
  | { destroy: Identified }
  | { rename: { chain: NftName & { newname: string } } }
  | {
      flush:
        | { ruleset: null | { family?: NftFamily } }
        | OneOf<{ table: NftTable; chain: NftChain; set: NftSet; map: NftMap; meter: NftName }>;
    };

/** Commands that are applied as one. */
export interface NftCommands {
  nftables: readonly NftCommand[];
}

/** A listing. */
export interface NftRuleset {
  nftables: (NftObject | { metainfo: NftMetainfo })[];
}
