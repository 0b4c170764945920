import { checked } from '../../codec/internal';
import type { ClientOptions } from '../../core';
import { GenetlinkClient } from '../typed-client';
import { WireGuardDevices } from './devices';
import { wireguard } from './family';
import { generatePresharedKey, generatePrivateKey, publicKeyOf } from './keys';
import { WireGuardPeers } from './peers';

/** Configures WireGuard devices, as `wg` does. No private or preshared key appears in its errors or in the trace. */
export class WireGuard extends GenetlinkClient {
  /** The keys and ports of WireGuard devices. */
  readonly device = new WireGuardDevices(this.binding);
  /** Their peers. */
  readonly peer = new WireGuardPeers(this.binding);

  constructor(options?: ClientOptions) {
    super('WireGuard', wireguard, options);
  }

  /** A new private key and its public key, as base64. */
  static generateKeyPair(): {
    /** The private key, in base64. */
    privateKey: string;
    /** The public key, in base64. */
    publicKey: string;
  } {
    const privateKey = generatePrivateKey();
    return { privateKey, publicKey: publicKeyOf(privateKey) };
  }

  /** A new preshared key, as `wg genpsk` gives. */
  static generatePresharedKey(): string {
    return generatePresharedKey();
  }

  /** The public key of a private key, as `wg pubkey` gives. */
  static publicKey(privateKey: string): string {
    return checked('WireGuard.publicKey', () => publicKeyOf(privateKey));
  }
}
