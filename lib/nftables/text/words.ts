// The keywords of the language.
import * as W from '../vocabulary/words';

const list = (words: string): string[] => words.trim().split(/\s+/);

/** The words of one of the vocabulary's tables. */
export function wordsOf<Word extends string>(table: Readonly<Record<Word, unknown>>): Word[] {
  return Object.keys(table) as Word[];
}

export const FAMILIES = wordsOf(W.FAMILIES);
export const ADDRESS_FAMILIES = wordsOf(W.IP_FAMILIES);

/** The meta keys that need no `meta` before them. */
export const UNQUALIFIED =
  list(`mark iif iifname iiftype oif oifname oiftype skuid skgid nftrace rtclassid ibrname obrname
  ibriport obriport pkttype cpu iifgroup oifgroup cgroup time day hour`);

/** Keywords that are also values, as in `ip protocol tcp`. */
const VALUES = list(
  'ah arp comp dccp dnat ecn esp ether icmp icmpv6 igmp ip ip6 redirect reset sctp snat tcp udp udplite vlan',
);

/** Keywords that are never a bare value. */
export const RESERVED: ReadonlySet<string> = new Set([
  ...UNQUALIFIED,
  ...list(`accept add all and auto-merge bridge chain comment constant continue counter create ct define delete describe
    device devices drop dst dup dynamic element elements eq exists expires export exthdr fib flags flow flowtable flush
    frag fwd gc-interval ge get goto gt handle hbh hook import include index inet insert interval ipsec jhash jump le
    limit list log lshift lt map masquerade meta meter mh missing monitor ne netdev not notrack numgen offload or osf
    policy position priority queue quota random redefine reject rename replace return rshift rt rt0 rt2 rule ruleset
    secmark set size socket srh symhash synproxy table th timeout tproxy type typeof undefine update vmap xor xt`),
]);

/** Keywords that are never a bare name. */
export const KEYWORDS: ReadonlySet<string> = new Set([...RESERVED, ...VALUES]);

const CT_KEYWORDS =
  list(`avgpkt bytes count daddr direction dport event expectation expiration helper helpers id l3proto
  label original over packets proto-dst proto-src protocol reply saddr state status zone`);

/** Further words that nft refuses as a name, by what comes before the name. */
export const SCOPED_KEYWORDS: ReadonlyMap<string, readonly string[]> = new Map([
  ['@', list('ll nh')],
  ['counter', list('bytes name packets')],
  ['quota', list('bytes name over until used')],
  ['limit', list('burst bytes minute name over packets rate second week')],
  ['synproxy', list('maxseg mss name sack-perm timestamp wscale')],
  ['ct helper', CT_KEYWORDS],
  ['ct timeout', CT_KEYWORDS],
  ['ct expectation', CT_KEYWORDS],
]);
