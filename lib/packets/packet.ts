// What a logged or a queued packet looks like to the user.
import type { ConntrackEntry } from '../common';
import type { PacketHeaders } from './headers';

/** What logged and queued packets have in common. */
export interface NetfilterPacket {
  /** The family of the hook. A table of nftables' family `inet` gives the packet's own. */
  family: 'inet' | 'inet6' | 'arp' | 'bridge' | 'netdev' | number;
  /** Where in the network stack the rule met the packet. */
  hook: 'prerouting' | 'input' | 'forward' | 'output' | 'postrouting' | 'ingress' | 'egress' | number;
  /** The EtherType, such as 0x0800 for IPv4. */
  etherType: number;
  /** The index of the device that it came in on. For a port of a bridge, this is the bridge. */
  inDev?: number;
  /** The index of the device that it will leave by, once that is known. For a port of a bridge, this is the bridge. */
  outDev?: number;
  /** The index of the bridge's port that it came in on. */
  physInDev?: number;
  /** The index of the bridge's port that it will leave by. */
  physOutDev?: number;
  /** The link-layer address that it came from. */
  lladdr?: string;
  /** The link-layer header, as hex, in the families `bridge` and `netdev`. */
  linkHeader?: string;
  /** The VLAN tag that the kernel took off, in the families `bridge` and `netdev`. */
  vlan?: {
    /** The tag's EtherType, such as 0x8100. */
    etherType: number;
    /** The VLAN's id. */
    id: number;
    /** The priority, from 0 to 7. */
    priority: number;
  };
  /** The packet's mark. It is absent for 0. */
  mark?: number;
  /** The user who opened the packet's local socket. */
  uid?: number;
  /** The group of the user who opened the packet's local socket. */
  gid?: number;
  /** When it arrived, in milliseconds since 1970. The kernel gives no time at `output` and `postrouting`. */
  time?: number;
  /** The size of the whole packet in bytes. It is greater than `payload.length` if the packet was cut. */
  length: number;
  /** The packet from its network header on, or as much of it as was copied. */
  payload: Buffer;
  /** Its addresses, protocol and ports. */
  packet: PacketHeaders;
  /** The connection that it belongs to, with the option `conntrack`. */
  conntrack?: ConntrackEntry;
  /** How it stands to that connection, as in nftables' `ct state`. */
  ctState?: 'new' | 'established' | 'related' | number;
  /** Which way it travels in that connection. */
  ctDirection?: 'orig' | 'reply';
  /** Attributes that nlkit does not know, as hex. */
  unknown?: string;
}

/**
 * A packet that a rule logged. The kernel does not tell its size, so `length` is what the IP header says. For other
 * packets, and for those above 64 KiB, it is the size of `payload`.
 */
export interface LoggedPacket extends NetfilterPacket {
  /** The log group. */
  group: number;
  /** The rule's prefix. It is empty or absent if the rule has none. */
  prefix?: string;
  /** Its number in the group, counted from 0 since the watch began. It wraps at 2^32. */
  seq?: number;
  /** The `ARPHRD` number of the device that it came in on, such as 1 for Ethernet. It needs `details`. */
  linkType?: number;
  /** The name of `inDev`, with the option `names`. */
  inDevName?: string;
  /** The name of `outDev`, with the option `names`. */
  outDevName?: string;
  /** The name of `physInDev`, with the option `names`. */
  physInDevName?: string;
  /** The name of `physOutDev`, with the option `names`. */
  physOutDevName?: string;
}

/** A packet that waits in a queue for its verdict. It has a `time` only while some socket on the machine asks for time stamps. */
export interface QueuedPacket extends NetfilterPacket {
  /** The queue's number. */
  queue: number;
  /** Its number in the queue, counted from 1 since the server began. It wraps at 2^32. */
  id: number;
  /**
   * `'gso'`: it stands for several packets, and may exceed the MTU. `'csumnotready'`: its checksum is not filled in
   * yet. `'csum_notverified'`: nothing has checked its checksum yet. It is absent if none holds.
   */
  flags?: ('csumnotready' | 'gso' | 'csum_notverified' | number)[];
  /** Its priority for traffic control. It is absent for 0. */
  priority?: number;
  /** The `net_cls` class id of its local socket's cgroup. It is absent for 0. */
  classid?: number;
}
