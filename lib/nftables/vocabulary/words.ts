// The words of objects and statements, and the kernel's numbers for them.
import { numbered, unknownWord } from '../../codec/internal';
import * as C from '../constants';
import type { NftFamily } from '../model/expressions';

export type WordTable<Word extends string = string> = Readonly<Record<Word, number>>;

export const FAMILIES: WordTable<NftFamily> = {
  ip: C.NFPROTO.IPV4,
  ip6: C.NFPROTO.IPV6,
  inet: C.NFPROTO.INET,
  arp: C.NFPROTO.ARP,
  bridge: C.NFPROTO.BRIDGE,
  netdev: C.NFPROTO.NETDEV,
};
export const IP_FAMILIES = { ip: C.NFPROTO.IPV4, ip6: C.NFPROTO.IPV6 };

const ROUTED = numbered('prerouting input forward output postrouting');

export const HOOKS: Readonly<Record<NftFamily, WordTable>> = {
  ip: ROUTED,
  ip6: ROUTED,
  bridge: ROUTED,
  inet: { ...ROUTED, ingress: 5 },
  arp: numbered('input output forward'),
  netdev: numbered('ingress egress'),
};

const IP_PRIORITIES = { raw: -300, mangle: -150, dstnat: -100, filter: 0, security: 50, srcnat: 100 };

export const PRIORITIES: Readonly<Record<NftFamily, WordTable>> = {
  ip: IP_PRIORITIES,
  ip6: IP_PRIORITIES,
  inet: IP_PRIORITIES,
  bridge: { dstnat: -300, filter: -200, out: 100, srcnat: 300 },
  arp: { filter: 0 },
  netdev: { filter: 0 },
};

/** The hooks at which nft knows a named priority, where that is not all. In the bridge family it is only the first. */
const PRIORITY_HOOKS: Readonly<Record<string, readonly unknown[] | undefined>> = {
  dstnat: ['prerouting', 'output'],
  srcnat: ['postrouting', 'input'],
  out: ['output'],
};

export function isPriorityAt(name: string, family: unknown, hook: unknown): boolean {
  return PRIORITY_HOOKS[name]?.slice(0, family === 'bridge' ? 1 : undefined).includes(hook) ?? true;
}

export const POLICIES = { accept: C.NF.ACCEPT, drop: C.NF.DROP };
export const VERDICTS = {
  ...POLICIES,
  continue: C.NFT.CONTINUE,
  return: C.NFT.RETURN,
  jump: C.NFT.JUMP,
  goto: C.NFT.GOTO,
};
export const COMPARISONS = {
  '==': C.NFT_CMP.EQ,
  '!=': C.NFT_CMP.NEQ,
  '<': C.NFT_CMP.LT,
  '<=': C.NFT_CMP.LTE,
  '>': C.NFT_CMP.GT,
  '>=': C.NFT_CMP.GTE,
};
export const TABLE_FLAGS = {
  dormant: C.NFT_TABLE_F.DORMANT,
  owner: C.NFT_TABLE_F.OWNER,
  persist: C.NFT_TABLE_F.PERSIST,
};
export const CHAIN_FLAGS = { offload: C.NFT_CHAIN.HW_OFFLOAD };
export const FLOWTABLE_FLAGS = { offload: C.NFT_FLOWTABLE.HW_OFFLOAD, counter: C.NFT_FLOWTABLE.COUNTER };
export const SET_FLAGS = {
  constant: C.NFT_SET.CONSTANT,
  interval: C.NFT_SET.INTERVAL,
  timeout: C.NFT_SET.TIMEOUT,
  dynamic: C.NFT_SET.EVAL,
};
export const SET_POLICIES = numbered('performance memory');
export const UPDATES = { add: C.NFT_DYNSET.OP_ADD, update: C.NFT_DYNSET.OP_UPDATE, delete: C.NFT_DYNSET.OP_DELETE };
export const PERIODS = { second: 1, minute: 60, hour: 3600, day: 86400, week: 604800 };
export const BYTE_UNITS = { bytes: 1, kbytes: 1024, mbytes: 1024 * 1024 };
export const LOG_LEVELS = numbered('emerg alert crit err warn notice info debug audit');
export const LOG_FLAGS = {
  'tcp sequence': C.NF_LOG.TCPSEQ,
  'tcp options': C.NF_LOG.TCPOPT,
  'ip options': C.NF_LOG.IPOPT,
  skuid: C.NF_LOG.UID,
  ether: C.NF_LOG.MACDECODE,
  all: C.NF_LOG.MASK,
};
export const NAT_FLAGS = {
  random: C.NF_NAT_RANGE.PROTO_RANDOM,
  'fully-random': C.NF_NAT_RANGE.PROTO_RANDOM_FULLY,
  persistent: C.NF_NAT_RANGE.PERSISTENT,
  netmap: C.NF_NAT_RANGE.NETMAP,
};
export const QUEUE_FLAGS = { bypass: C.NFT_QUEUE_FLAG.BYPASS, fanout: C.NFT_QUEUE_FLAG.CPU_FANOUT };
export const SYNPROXY_FLAGS = { timestamp: C.NF_SYNPROXY_OPT.TIMESTAMP, 'sack-perm': C.NF_SYNPROXY_OPT.SACK_PERM };
export const FIB_FLAGS = {
  saddr: C.NFTA_FIB_F.SADDR,
  daddr: C.NFTA_FIB_F.DADDR,
  mark: C.NFTA_FIB_F.MARK,
  iif: C.NFTA_FIB_F.IIF,
  oif: C.NFTA_FIB_F.OIF,
};
export const CT_DIRECTIONS = numbered('original reply');
export const IPSEC_DIRECTIONS = numbered('in out');
export const NUMGEN_MODES = numbered('inc random');
/** The keys of a tunnel object, beside those that every object has. */
export const TUNNEL_OBJECT_KEYS = [
  'id',
  'src-ipv4',
  'dst-ipv4',
  'src-ipv6',
  'dst-ipv6',
  'sport',
  'dport',
  'tos',
  'ttl',
  'type',
  'tunnel',
];
export const ERSPAN_DIRECTIONS = numbered('ingress egress') as WordTable<'ingress' | 'egress'>;
/** `NFT_BITWISE_AND` and its like, of Linux 6.13: the operations between two registers. */
export const REGISTER_OPERATORS = { '&': 3, '|': 4, '^': 5 };
export const OSF_TTLS = numbered('loose=1 skip');

/** The states that have a time-out, by IP protocol, with their attribute numbers and the default seconds. */
export const TIMEOUT_STATES: Readonly<Record<number, { states: WordTable; defaults: readonly number[] } | undefined>> =
  {
    6: {
      states: numbered(
        'syn_sent=1 syn_recv established fin_wait close_wait last_ack time_wait close syn_sent2 retrans unack',
      ),
      defaults: [120, 60, 432000, 120, 60, 30, 120, 10, 120, 300, 300],
    },
    17: { states: numbered('unreplied=1 replied'), defaults: [30, 120] },
  };

/** The number for a word. `what` names it in the error. */
export function numberFor(table: WordTable, word: unknown, what: string): number {
  if (typeof word === 'string' && Object.hasOwn(table, word)) return table[word];
  throw unknownWord(what, word, Object.keys(table));
}

/** The first word for a number. */
export function wordFor<Word extends string>(table: WordTable<Word>, number: number | undefined): Word | undefined {
  for (const word in table) if (table[word] === number) return word;
  return undefined;
}

/** Nothing, one value or an array, as an array. */
export function listOf<T>(value: T | readonly T[] | undefined): readonly T[] {
  return value === undefined ? [] : Array.isArray(value) ? value : [value as T];
}

/** The bits of one flag or several. */
export function bitsFor(table: WordTable, flags: unknown, what = 'flag'): number {
  return listOf(flags).reduce<number>((bits, flag) => bits | numberFor(table, flag, what), 0);
}

/** The flags whose bits are all set. */
export function flagsFor<Word extends string>(table: WordTable<Word>, bits = 0): Word[] {
  return (Object.keys(table) as Word[]).filter((word) => (bits & table[word]) === table[word]);
}

/** The time-out of an element that never expires, in seconds, as nft's JSON has it. */
export const NEVER = 2 ** 64 / 1000;
