// Checks the `wireguard` of an interface, and reads the files of its keys. No error may quote a private key.
import { resolve } from 'node:path';
import { badInput, decode, encode, invalid, ipAddress, u16, u32, withBuilder, writePrefix } from '../../codec/internal';
import { readTextFile } from '../../common';
import { WireGuard } from '../../genl';
import { subnetOfPrefix } from '../subnets';
import { checkFields, checkUnique, listOf, text, writes } from './fields';
import type { AnyNetworkConfig, WireGuardInterfaceConfig } from './types';

const KEY = /^[A-Za-z\d+/]{42}[AEIMQUYcgkosw048]=$/;
const MAX_KEY_FILE = 4096;

/** A line of a config, with anything hidden that may be a secret key in the wrong place. */
export function withoutKeys(line: string): string {
  return line.replace(/[A-Za-z\d+/]{40,}=/g, (key) => '*'.repeat(key.length));
}

/** An endpoint as the kernel lists it. */
export function canonicalEndpoint(endpoint: string): string {
  const [, ipv4, ipv6, zone = '', port] = /^(?:([\d.]+)|\[([^%]+)(%\d+)?\]):(\d{1,5})$/.exec(String(endpoint)) ?? [];
  if (!(Number(port) >= 1 && Number(port) <= 65535)) throw invalid('an IP address and a port', endpoint);
  const address = decode(ipAddress, encode(ipAddress, ipv4 ?? ipv6));
  return `${ipv4 === undefined ? `[${address}${zone}]` : address}:${Number(port)}`;
}

function publicKey(value: string): void {
  if (!KEY.test(value)) throw badInput('expected a key: 32 bytes in base64');
}

function keyFile(value: string): void {
  text(value);
  if (KEY.test(value)) throw badInput('expected the path of a file, and got a key');
}

function checkPeer(peer: unknown): void {
  const checks = {
    public_key: publicKey,
    preshared_key_file: keyFile,
    endpoint: canonicalEndpoint,
    allowed_ips: listOf((prefix: string) => withBuilder((out) => writePrefix(out, prefix))),
    persistent_keepalive: writes(u16),
  };
  checkFields(peer, checks, ['public_key']);
}

export function checkWireGuard(device: WireGuardInterfaceConfig): void {
  const checks = { private_key_file: keyFile, listen_port: writes(u16), fwmark: writes(u32), peers: listOf(checkPeer) };
  checkFields(device, checks);
  // The kernel would move a prefix from one peer to the other.
  checkUnique('peers', device.peers ?? [], (peer) => [
    `the peer ${peer.public_key}`,
    ...new Set(peer.allowed_ips?.map(subnetOfPrefix)),
  ]);
}

/** The keys that the config's files hold, by the paths that it gives. `blame` puts a config's key into an error. */
export async function readKeys(
  { interfaces = [] }: AnyNetworkConfig,
  folder: string,
  blame: (key: string, error: Error) => Error,
): Promise<Map<string, string>> {
  const keys = new Map<string, string>();
  const read = async (key: string, path: string | undefined): Promise<string | undefined> => {
    if (path === undefined) return undefined;
    const content = await readTextFile(resolve(folder, path), { limit: MAX_KEY_FILE }).catch((error: Error) => {
      // An error about the content would quote it.
      if ('code' in error) throw blame(key, error);
      return '';
    });
    if (!KEY.test(content.trim())) throw blame(key, new TypeError(`${path} does not hold a key: 32 bytes in base64`));
    keys.set(path, content.trim());
    return content.trim();
  };
  for (const [i, { wireguard }] of interfaces.entries()) {
    const privateKey = await read(`interfaces[${i}].wireguard.private_key_file`, wireguard?.private_key_file);
    const ownKey = privateKey && WireGuard.publicKey(privateKey);
    for (const [j, peer] of (wireguard?.peers ?? []).entries()) {
      const key = `interfaces[${i}].wireguard.peers[${j}]`;
      if (peer.public_key === ownKey) throw blame(`${key}.public_key`, new TypeError("is the device's own"));
      await read(`${key}.preshared_key_file`, peer.preshared_key_file);
    }
  }
  return keys;
}
