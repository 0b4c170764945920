import type { Counter } from '../../codec/internal';
import type { Device } from '../../core';

/** A peer of a WireGuard device. Keys are base64. */
export interface WireGuardPeer {
  /** The index of its device. */
  dev: number;
  /** The name of `dev`. It is read only with `{ names: true }`. */
  devName?: string;
  /** The peer's public key, in base64. */
  publicKey: string;
  /** The key that is shared with this peer, in base64, if there is one. */
  presharedKey?: string;
  /** Where it was last heard from, or else as it was set: `'192.0.2.1:51820'` or `'[2001:db8::1]:51820'`. */
  endpoint?: string;
  /** The prefixes that the peer may send from, and that are routed to it. */
  allowedIps: string[];
  /** How often a packet is sent to keep a NAT's mapping open, in seconds. 0 is never. */
  persistentKeepalive: number;
  /** When the last handshake was, in milliseconds since 1970. Absent if there has been none. */
  lastHandshake?: number;
  /** The bytes received from it. */
  rxBytes: Counter;
  /** The bytes sent to it. */
  txBytes: Counter;
  /** The version of WireGuard's protocol. It is read only with `{ details: true }`. */
  protocolVersion?: number;
  /** The attributes of a newer kernel, as hex. */
  unknown?: string;
}

/** A WireGuard device. Keys are base64. */
export interface WireGuardDevice {
  /** The device's index. */
  dev: number;
  /** The device's name. */
  name: string;
  /** The name of `dev`. It is read only with `{ names: true }`. */
  devName?: string;
  /** The device's private key in base64, if it has one. */
  privateKey?: string;
  /** The public key that goes with `privateKey`. */
  publicKey?: string;
  /** The UDP port that it listens on. It is 0 until the device is up, unless one was set. */
  listenPort: number;
  /** The mark on its outgoing packets; 0 is none. */
  fwmark: number;
  /** All of its peers. */
  peers: WireGuardPeer[];
  /** The attributes of a newer kernel, as hex. */
  unknown?: string;
}

/** What can be set on a peer. */
export interface WireGuardPeerSettings {
  /** `null` removes it. */
  presharedKey?: string | null;
  /** An IP address and port; not a host name. */
  endpoint?: string;
  /** Replaces the peer's prefixes. One that another peer has moves to this one. */
  allowedIps?: readonly string[];
  /** Prefixes to add to those that it has. */
  addAllowedIps?: readonly string[];
  /** How often a packet is sent to keep a NAT's mapping open, in seconds. 0, the default, is never. */
  persistentKeepalive?: number;
}

/** What identifies a peer. */
export interface WireGuardPeerKey {
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: Device;
  /** The peer's public key, in base64. */
  publicKey: string;
}

/** A peer to write. */
export type WireGuardPeerInput = WireGuardPeerKey & WireGuardPeerSettings;

/** What can be set on a device. */
export interface WireGuardConfig {
  /** `null` removes it. */
  privateKey?: string | null;
  /** The UDP port to listen on. 0, the default, lets the kernel choose. */
  listenPort?: number;
  /** The mark of the packets that it sends. 0 is none. */
  fwmark?: number;
  /** The peers to add or change. */
  peers?: readonly ({
    /** The peer's public key, in base64. */
    publicKey: string;
  } & WireGuardPeerSettings)[];
}
