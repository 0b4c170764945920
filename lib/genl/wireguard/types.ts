import type { Counter } from '../../codec/internal';
import type { Device } from '../../core';

/** A peer of a WireGuard device. Keys are base64. */
export interface WireGuardPeer {
  /** The index of its device. */
  dev: number;
  devName?: string;
  publicKey: string;
  presharedKey?: string;
  /** Where it was last heard from, or else as it was set: `'192.0.2.1:51820'` or `'[2001:db8::1]:51820'`. */
  endpoint?: string;
  /** Prefixes. */
  allowedIps: string[];
  /** In seconds; 0 is off. */
  persistentKeepalive: number;
  /** In milliseconds since 1970. Absent if there has been none. */
  lastHandshake?: number;
  rxBytes: Counter;
  txBytes: Counter;
  /** With `{ details: true }`. */
  protocolVersion?: number;
  /** The attributes of a newer kernel, as hex. */
  unknown?: string;
}

/** A WireGuard device. Keys are base64. */
export interface WireGuardDevice {
  /** Its index. */
  dev: number;
  name: string;
  devName?: string;
  privateKey?: string;
  publicKey?: string;
  /** 0 until the device is up, unless one was set. */
  listenPort: number;
  /** The mark on its outgoing packets; 0 is none. */
  fwmark: number;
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
  /** In seconds; 0 is off. */
  persistentKeepalive?: number;
}

/** What identifies a peer. */
export interface WireGuardPeerKey {
  dev: Device;
  publicKey: string;
}

/** A peer to write. */
export type WireGuardPeerInput = WireGuardPeerKey & WireGuardPeerSettings;

/** What can be set on a device. */
export interface WireGuardConfig {
  /** `null` removes it. */
  privateKey?: string | null;
  /** 0 lets the kernel choose. */
  listenPort?: number;
  fwmark?: number;
  peers?: readonly ({ publicKey: string } & WireGuardPeerSettings)[];
}
