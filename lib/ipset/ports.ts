// The `protocol:port` part of an element, in ipset's words.
import { badInput, invalid, numbered, outOfRange, unknownWord } from '../codec/internal';
import type { ElementData } from './wire';

/** Words and their numbers. Of several words for a number, the first is the one that is listed. */
class Vocabulary {
  private readonly numbers = new Map<string, number>();
  private readonly words = new Map<number, string>();

  constructor(table: Readonly<Record<string, number>>) {
    for (const [word, number] of Object.entries(table)) {
      this.numbers.set(word.toLowerCase(), number);
      if (!this.words.has(number)) this.words.set(number, word);
    }
  }

  wordFor(number: number): string | undefined {
    return this.words.get(number);
  }

  /** Throws for an unknown word, which `what` describes. */
  numberOf(word: string, what: string): number {
    const number = this.numbers.get(word.toLowerCase());
    if (number === undefined) throw unknownWord(what, word, this.numbers.keys());
    return number;
  }
}

/** The names that ipset takes from /etc/protocols. */
const PROTOCOLS = new Vocabulary(
  numbered(`
    icmp=1 igmp ggp ipencap st tcp egp=8 igp pup=12 udp=17 hmp=20 xns-idp=22 rdp=27 iso-tp4=29 dccp=33 xtp=36 ddp
    idpr-cmtp ipv6=41 ipv6-route=43 ipv6-frag idrp rsvp gre esp=50 ah skip=57 ipv6-icmp icmpv6=58 ipv6-nonxt ipv6-opts
    rspf=73 vmtp=81 eigrp=88 ospf ax.25=93 ipip etherip=97 encap pim=103 ipcomp=108 vrrp=112 l2tp=115 isis=124 sctp=132
    fc mobility-header=135 udplite mpls-in-ip manet hip shim6 wesp rohc ethernet
  `),
);

const protocolNumber = (word: string): number => PROTOCOLS.numberOf(word, 'protocol');
const TCP = protocolNumber('tcp');
const WITH_PORTS = ['tcp', 'udp', 'sctp', 'udplite'].map(protocolNumber);

// In place of a port, ICMP has its type in the high byte and its code in the low one.
const ICMP = {
  protocol: protocolNumber('icmp'),
  messages: new Vocabulary(
    numbered(`
      echo-reply=0 pong=0 network-unreachable=0x300 host-unreachable protocol-unreachable port-unreachable
      fragmentation-needed source-route-failed network-unknown host-unknown network-prohibited=0x309 host-prohibited
      TOS-network-unreachable TOS-host-unreachable communication-prohibited host-precedence-violation precedence-cutoff
      source-quench=0x400 network-redirect=0x500 host-redirect TOS-network-redirect TOS-host-redirect
      echo-request=0x800 ping=0x800 router-advertisement=0x900 router-solicitation=0xa00 ttl-zero-during-transit=0xb00
      ttl-zero-during-reassembly ip-header-bad=0xc00 required-option-missing timestamp-request=0xd00
      timestamp-reply=0xe00 address-mask-request=0x1100 address-mask-reply=0x1200
    `),
  ),
};

const ICMPV6 = {
  protocol: protocolNumber('icmpv6'),
  messages: new Vocabulary(
    numbered(`
      no-route=0x100 communication-prohibited address-unreachable=0x103 port-unreachable packet-too-big=0x200
      ttl-zero-during-transit=0x300 ttl-zero-during-reassembly bad-header=0x400 unknown-header-type unknown-option
      echo-request=0x8000 ping=0x8000 echo-reply=0x8100 pong=0x8100 router-solicitation=0x8500
      router-advertisement=0x8600 neighbour-solicitation=0x8700 neighbour-advertisement=0x8800 redirect=0x8900
    `),
  ),
};

type ElementPorts = Pick<ElementData, 'protocol' | 'port' | 'portTo'>;

/** A number in decimal or after `0x`. A leading zero is refused, since ipset reads it as octal. */
export function parseNumber(text: string, what: string, min: number, max: number): number {
  if (!/^(?:0|[1-9]\d*|0x[\da-f]+)$/i.test(text)) throw invalid(`${what} as a number`, text);
  const number = Number(text);
  if (number < min || number > max) throw outOfRange(`${what} from ${min} to ${max}`, text);
  return number;
}

/** Reads `80` or `80-89`. */
export function parsePorts(text: string, into: ElementPorts): void {
  const dash = text.indexOf('-');
  into.port = parseNumber(dash < 0 ? text : text.slice(0, dash), 'a port', 0, 0xffff);
  if (dash >= 0) into.portTo = parseNumber(text.slice(dash + 1), 'a last port', into.port, 0xffff);
}

function parseIcmp(text: string, messages: Vocabulary): number {
  const slash = text.indexOf('/');
  if (slash < 0) return messages.numberOf(text, 'ICMP message');
  const type = parseNumber(text.slice(0, slash), 'an ICMP type', 0, 255);
  return (type << 8) | parseNumber(text.slice(slash + 1), 'an ICMP code', 0, 255);
}

/** Reads `80`, `udp:53-54`, `icmp:8/0`, `icmp:ping` or `gre:0`. */
export function parseProtocolPort(text: string, isV6: boolean, into: ElementPorts): void {
  const colon = text.indexOf(':');
  const word = text.slice(0, Math.max(colon, 0));
  const rest = text.slice(colon + 1);
  const icmp = isV6 ? ICMPV6 : ICMP;
  if (colon < 0) into.protocol = TCP;
  else into.protocol = /^\d/.test(word) ? parseNumber(word, 'a protocol', 1, 255) : protocolNumber(word);

  if (WITH_PORTS.includes(into.protocol)) parsePorts(rest, into);
  else if (into.protocol === icmp.protocol) into.port = parseIcmp(rest, icmp.messages);
  else if (rest === '0') into.port = 0;
  // The kernel would store 0 in its place, and so match the whole protocol.
  else throw badInput(`in a set of family ${isV6 ? 'inet6' : 'inet'}, '${word}' takes only the port 0, not '${rest}'`);
}

export function formatProtocolPort(protocol: number, port: number, isV6: boolean): string {
  const icmp = isV6 ? ICMPV6 : ICMP;
  const rest = protocol === icmp.protocol ? (icmp.messages.wordFor(port) ?? `${port >> 8}/${port & 255}`) : port;
  return `${PROTOCOLS.wordFor(protocol) ?? protocol}:${rest}`;
}
