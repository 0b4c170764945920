// The values that states and policies have in common.
import type { Counter } from '../codec/internal';
import type { Device } from '../core';

/** What a state does to packets. `'route2'` and `'hao'` belong to Mobile IPv6. */
export type XfrmProtocol = 'esp' | 'ah' | 'comp' | 'route2' | 'hao' | number;

/** `'transport'` protects a packet's payload, and `'tunnel'` wraps the whole packet in a new one. */
export type XfrmMode = 'transport' | 'tunnel' | 'beet' | 'ro' | 'in_trigger' | number;

/** Which packets are meant. A field that is absent matches every packet. */
export interface XfrmSelector {
  /** The packets' address family. By default that of `src` and `dst`. */
  family?: 'inet' | 'inet6' | number;
  /** The source prefix, such as `'10.1.0.0/16'`. Input also takes a bare address. */
  src?: string;
  /** The destination prefix. Input also takes a bare address. */
  dst?: string;
  /** The packets' IP protocol. */
  protocol?:
    | 'icmp'
    | 'igmp'
    | 'ipip'
    | 'tcp'
    | 'udp'
    | 'dccp'
    | 'ipv6'
    | 'gre'
    | 'esp'
    | 'ah'
    | 'icmpv6'
    | 'comp'
    | 'sctp'
    | 'mh'
    | 'udplite'
    | number;
  /** The source port. */
  sport?: number;
  /** The bits of `sport` that are compared. By default all 16. */
  sportMask?: number;
  /** The destination port. */
  dport?: number;
  /** The bits of `dport` that are compared. By default all 16. */
  dportMask?: number;
  /** The message type, for the protocols `'icmp'`, `'icmpv6'` and `'mh'`. */
  type?: number;
  /** The message code, for the protocols `'icmp'`, `'icmpv6'` and `'mh'`. */
  code?: number;
  /** The tunnel's key, for the protocol `'gre'`. */
  greKey?: number;
  /** The index of the device that the packets are routed through. */
  dev?: number;
  /** The device's name, when read with `{ names: true }`. Input ignores it. */
  devName?: string;
  /** A user id that tells equal selectors apart. The kernel does not compare it with packets. */
  uid?: number;
}

/** A selector as it is written. */
export interface XfrmSelectorInput extends Omit<XfrmSelector, 'dev'> {
  /** The device that the packets are routed through. */
  dev?: Device;
}

/**
 * When a state or policy expires. A soft limit sends an `expire` event, and a hard limit also deletes the object.
 * A limit that is absent, or written as `Infinity`, is no limit. The kernel counts bytes and packets only for states.
 */
export interface XfrmLifetime {
  /** The soft limit in bytes. */
  softBytes?: number;
  /** The hard limit in bytes. */
  hardBytes?: number;
  /** The soft limit in packets. */
  softPackets?: number;
  /** The hard limit in packets. */
  hardPackets?: number;
  /** The soft limit in seconds since `stats.added`. 0 is no limit. */
  softSeconds?: number;
  /** The hard limit in seconds since `stats.added`. 0 is no limit. */
  hardSeconds?: number;
  /** The soft limit in seconds since `stats.used`. 0 is no limit. */
  softUseSeconds?: number;
  /** The hard limit in seconds since `stats.used`. 0 is no limit. */
  hardUseSeconds?: number;
}

/** How much of its lifetime a state or policy has used. */
export interface XfrmUsage {
  /** The bytes that it has handled. */
  bytes: Counter;
  /** The packets that it has handled. */
  packets: Counter;
  /** When it was added, in milliseconds since 1970, exact to a second. */
  added: number;
  /** When a state was first used, or a policy last used, in milliseconds since 1970. Absent if it never was. */
  used?: number;
}

/** What ties a state or policy to some packets besides their headers. */
export interface XfrmScope {
  /** It applies only to packets whose firewall mark, under `markMask`, is this. By default it applies to all. */
  mark?: number;
  /** The bits of the firewall mark that are compared. By default all 32. */
  markMask?: number;
  /** It applies only to packets on the `xfrm` link with this id. By default it applies to those on no such link. */
  ifId?: number;
}
