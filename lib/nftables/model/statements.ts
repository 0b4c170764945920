// Statements, as in libnftables-json(5).
import type { Counter } from '../../codec/internal';
import type { NftExpression, NftFlags, NftMapping, NftTcpOption } from './expressions';

/** Where a jump goes: to a named chain, or to an anonymous one with these rules (`jump { … }`). */
export type NftJump = { target: string } | { rules: readonly { expr: readonly NftStatement[]; comment?: string }[] };

/** What becomes of a packet, or which chain sees it next. */
export type NftVerdict =
  { accept: null } | { drop: null } | { continue: null } | { return: null } | { jump: NftJump } | { goto: NftJump };

/** `'in'` is what nft's text leaves unsaid: any of these flags, or else equality. `'!'` is none of these flags. */
export type NftOperator = '==' | '!=' | '<' | '>' | '<=' | '>=' | 'in' | '!';

/** A unit of size. Each is 1,024 of the one before. */
export type NftByteUnit = 'bytes' | 'kbytes' | 'mbytes';

/** A token bucket. It counts packets, unless `rate_unit` is one of bytes. */
export interface NftRate {
  rate: number;
  rate_unit?: 'packets' | NftByteUnit;
  /** A period that has no name is a number of seconds. */
  per?: 'second' | 'minute' | 'hour' | 'day' | 'week' | number;
  burst?: number;
  burst_unit?: 'packets' | NftByteUnit;
  /** Match when the rate is exceeded. */
  inv?: boolean;
}

/** The TCP options that a SYN proxy announces. */
export interface NftSynproxyOptions {
  mss?: number;
  wscale?: number;
  flags?: NftFlags<'timestamp' | 'sack-perm'>;
}

/** A stateful object by its name, or chosen through a map. */
export type NftObjectReference = string | { map: NftMapping };

/** What a rule or a set's element can hold of its own. In a set, a `raw` statement is one expression. */
export type NftStatefulStatement =
  | { counter: null | { packets?: Counter | bigint; bytes?: Counter | bigint } }
  | { limit: NftRate }
  | { quota: { val: number; val_unit?: NftByteUnit; used?: number; used_unit?: NftByteUnit; inv?: boolean } }
  | { 'ct count': { val: number; inv?: boolean } }
  | { raw: readonly NftKernelExpression[] };

/** What an address or port is translated to. An `inet` table needs `family` with an address. */
export interface NftNat {
  addr?: NftExpression;
  family?: 'ip' | 'ip6';
  port?: NftExpression;
  flags?: NftFlags<'random' | 'fully-random' | 'persistent' | 'netmap'>;
  type_flags?: NftFlags<'interval' | 'prefix' | 'concat'>;
}

/** Options of a log entry. With `group` it goes to nflog, and otherwise to the kernel's log. */
export interface NftLog {
  prefix?: string;
  group?: number;
  snaplen?: number;
  'queue-threshold'?: number;
  level?: 'emerg' | 'alert' | 'crit' | 'err' | 'warn' | 'notice' | 'info' | 'debug' | 'audit';
  flags?: NftFlags<'tcp sequence' | 'tcp options' | 'ip options' | 'skuid' | 'ether' | 'all'>;
}

/** A match or target of iptables. `info` is its struct: fields where that is known, and otherwise hex. */
export interface NftXt {
  type: 'match' | 'target';
  name: string;
  rev?: number;
  info?: string | Record<string, unknown>;
}

/** One of the kernel's own expressions. The attributes of one that has no table are hex under `data.unknown`. */
export interface NftKernelExpression {
  name: string;
  data?: Record<string, unknown>;
  /** The anonymous set that it uses, which comes and goes with its rule. */
  anonymous?: NftRawSet;
}

/** What the model cannot say of a set, in the kernel's own terms. It is meant to be written back as it was listed. */
export interface NftRawSet {
  flags: number;
  keyType: number;
  keySize: number;
  dataType?: number;
  dataSize?: number;
  objectType?: number;
  size?: number;
  /** The sizes of a concatenation's fields. */
  fields?: readonly number[];
  /** Hex. */
  userdata?: string;
  /** The attributes of each of the kernel's elements, as hex. */
  elem?: readonly string[];
}

interface Update {
  op: 'add' | 'update' | 'delete';
  elem: NftExpression;
  stmt?: readonly NftStatefulStatement[];
}

/** Any statement. */
export type NftStatement =
  | NftVerdict
  | NftStatefulStatement
  | { match: { op: NftOperator; left: NftExpression; right: NftExpression } }
  | { mangle: { key: NftExpression; value: NftExpression } }
  | { vmap: NftMapping }
  | { counter: NftObjectReference }
  | { quota: NftObjectReference }
  | { limit: NftObjectReference }
  | { 'ct helper': NftObjectReference }
  | { 'ct timeout': NftObjectReference }
  | { 'ct expectation': NftObjectReference }
  | { secmark: NftObjectReference }
  | { synproxy: null | NftSynproxyOptions | NftObjectReference }
  | { notrack: null }
  | { log: null | NftLog }
  | { reject: null | { type?: 'tcp reset' | 'icmp' | 'icmpv6' | 'icmpx'; expr?: NftExpression } }
  | { snat: null | NftNat }
  | { dnat: null | NftNat }
  | { masquerade: null | Pick<NftNat, 'port' | 'flags'> }
  | { redirect: null | Pick<NftNat, 'port' | 'flags'> }
  | { tproxy: Pick<NftNat, 'family' | 'addr' | 'port'> }
  | { dup: { addr: NftExpression; dev?: NftExpression } }
  | { fwd: { dev: NftExpression; family?: 'ip' | 'ip6'; addr?: NftExpression } }
  | { queue: null | { num?: NftExpression; flags?: NftFlags<'bypass' | 'fanout'> } }
  | { set: Update & { set: string } }
  | { map: Update & { map: string; data: NftExpression } }
  | { meter: { name: string; key: NftExpression; stmt: NftStatefulStatement; size?: number } }
  | { flow: { op: 'add'; flowtable: string } }
  | { reset: { 'tcp option': NftTcpOption } }
  | { xt: NftXt };
