// The protocols that a packet can still have at each point of a rule. A rule that leaves none matches nothing.
import { badInput } from '../../codec/internal';
import { NFT_CT, NFT_META } from '../constants';
import { namesOf } from '../vocabulary/databases';
import { byEtherType, byNfproto, HEADERS, LINK, type PacketHeader } from '../vocabulary/headers';
import { type DataType, namesProtocol, TYPES } from '../vocabulary/types';
import type { CompiledSelector } from './selectors';

/** What is known of one number in a packet. */
interface Choice {
  allowed?: readonly number[];
  excluded: number[];
}

const numbersOf = (...headers: PacketHeader[]): number[] => headers.map(({ number = 0 }) => number);

const IP_VERSIONS = numbersOf(HEADERS.ip, HEADERS.ip6);
/** An ICMP error belongs to the connection that it is about. */
const ICMP_VERSIONS = numbersOf(HEADERS.icmp, HEADERS.icmpv6);
/** Hop-by-hop, routing, fragment, authentication and destination: the transport header comes later. */
const EXTENSION_HEADERS = [0, 43, 44, 51, 60];

function named(type: DataType, values: readonly number[]): string {
  return values.map((value) => namesOf(type).names.get(value) ?? value).join(' or ');
}

export class Protocols {
  /** What the rule allows for each protocol number: that of `network`, of `transport`, or of a field. */
  private choices: Record<string, Choice | undefined> = {};

  /** Forgets what is known of the packet, after it was changed or after instructions that are not understood. */
  forget(): void {
    this.choices = {};
  }

  private narrow(place: string, type: DataType, values: readonly number[], negated = false): void {
    this.choices[place] ??= { excluded: [] };
    const choice = this.choices[place];
    const { allowed, excluded } = choice;
    const left = negated
      ? allowed?.filter((value) => !values.includes(value))
      : values.filter((value) => !excluded.includes(value) && (allowed?.includes(value) ?? true));
    if (left?.length === 0) {
      const before = allowed ? named(type, allowed) : `not ${named(type, excluded)}`;
      throw badInput(`conflicting protocols: ${before} and ${negated ? 'not ' : ''}${named(type, values)}`);
    }
    choice.allowed = left;
    if (negated) excluded.push(...values);
  }

  /** Notes that the packet must be of IPv4 or IPv6. */
  needIp(): void {
    this.narrow('network', TYPES.ether_type, IP_VERSIONS);
  }

  /** Notes that the packet must have this network or transport header. */
  need(header: PacketHeader): void {
    if (header.base === LINK || header.number === undefined) return;
    if (header.number > 0xff) return this.narrow('network', TYPES.ether_type, [header.number]);
    this.needIp();
    this.narrow('transport', TYPES.inet_proto, [header.number]);
  }

  /** Notes that the packet must be an ICMP message of one of these types. */
  needIcmpType(header: PacketHeader, types: readonly number[]): void {
    this.narrow(`${header.name} 0`, header === HEADERS.icmp ? TYPES.icmp_type : TYPES.icmpv6_type, types);
  }

  /** Notes that what the selector reads is one of the values, or with `negated` none of them. */
  match({ load, header, shape }: CompiledSelector, values: readonly number[], negated: boolean): void {
    if (!namesProtocol(shape) || load.name === 'exthdr') return;
    const { type } = shape;
    const { key, offset } = load.data as { key?: number; offset?: number };
    const isTransport = header === HEADERS.ip || (load.name === 'meta' && key === NFT_META.L4PROTO);
    this.narrow(isTransport ? 'transport' : `${header?.name ?? load.name} ${offset ?? key}`, type, values, negated);
    if (negated) return;
    if (isTransport) this.needIp();
    else if (type === TYPES.nf_proto) {
      // Other families have no EtherType here, and are no IP.
      const etherTypes = values.map((value) => byNfproto(value)?.number ?? value);
      this.narrow('network', TYPES.ether_type, etherTypes);
    } else if (type === TYPES.ether_type) {
      const announces = header ? header.base === LINK : key === NFT_META.PROTOCOL;
      if (announces && !values.some((value) => byEtherType(value) === HEADERS.vlan))
        this.narrow('network', type, values);
    } else if (header === HEADERS.ip6) {
      if (!values.some((value) => EXTENSION_HEADERS.includes(value))) this.narrow('transport', type, values);
    } else if (load.name === 'ct' && key === NFT_CT.PROTOCOL) {
      this.narrow('transport', type, [...values, ...ICMP_VERSIONS]);
    }
  }
}
