// From a configuration of any size to checked requests, each small enough for its nests' 16-bit lengths.
import { badInput, checkKeys, eachElement, encode, inField, ipAddress } from '../../codec/internal';
import { type Device, identify } from '../../core';
import { allowedIp, type DeviceMessage, peer, type PeerMessage, settings } from './family';
import { isKey } from './keys';
import type { WireGuardConfig, WireGuardPeerSettings } from './types';

/** What a write does with the fields that its input lacks: `set` leaves them, and `replace` resets them. */
export type PeerWriteMode = 'set' | 'replace';

const MESSAGE_BYTES = 32768;
// The most that a peer's own attributes and one allowed IP can take.
const PEER_BYTES = 160;
const ALLOWED_IP_BYTES = 40;
const ALLOWED_IPS_PER_PART = 512;

const LISTED = ['dev', 'devName', 'publicKey', 'unknown'];
const DEVICE_KEYS = ['privateKey', 'listenPort', 'fwmark', 'peers', 'name', ...LISTED];
export const PEER_KEYS = [
  ...['presharedKey', 'endpoint', 'allowedIps', 'addAllowedIps', 'persistentKeepalive'],
  ...['lastHandshake', 'rxBytes', 'txBytes', 'protocolVersion', ...LISTED],
];

/** Checks a device. A key would pass for an alternative name, and then be quoted as missing. */
export function checkDevice(dev: Device): Device {
  return inField('dev', () => {
    if (isKey(dev)) throw badInput('expected a device name or index, not a key');
    identify(dev);
    return dev;
  });
}

function prefixes(field: string, given: readonly string[] = []): string[] {
  inField(field, () => eachElement(given, (prefix) => encode(allowedIp, prefix)));
  return [...given];
}

/** Checks a peer, and gives it in parts. Only the first replaces anything, or creates the peer. */
export function peerParts(
  input: { publicKey: string } & WireGuardPeerSettings,
  mode: PeerWriteMode,
  mustExist = false,
): PeerMessage[] {
  checkKeys(input, PEER_KEYS);
  const reset = mode === 'replace';
  const { publicKey, endpoint, allowedIps = reset ? [] : undefined } = input;
  const { presharedKey = reset ? null : undefined, persistentKeepalive = reset ? 0 : undefined } = input;
  const own = { publicKey, presharedKey, endpoint, persistentKeepalive };
  peer.encode(own);
  const all = [...prefixes('allowedIps', allowedIps), ...prefixes('addAllowedIps', input.addAllowedIps)];
  const flags = [allowedIps && ('replace_allowedips' as const), mustExist && ('update_only' as const)];
  const parts: PeerMessage[] = [
    {
      ...own,
      publicKey: publicKey.trim(),
      flags: flags.filter((flag) => typeof flag === 'string'),
      allowedIps: all.slice(0, ALLOWED_IPS_PER_PART),
    },
  ];
  for (let at = ALLOWED_IPS_PER_PART; at < all.length; at += ALLOWED_IPS_PER_PART) {
    parts.push({ publicKey, flags: ['update_only'], allowedIps: all.slice(at, at + ALLOWED_IPS_PER_PART) });
  }
  return parts;
}

/** Checks the key of a peer, and gives the part that deletes it. */
export function removal(publicKey: string): PeerMessage {
  peer.encode({ publicKey });
  return { publicKey: publicKey.trim(), flags: ['remove_me'] };
}

/** A checked prefix as the kernel keeps it, without its host bits. */
function networkOf(prefix: string): string {
  const [address, given] = prefix.split('/');
  const bytes = encode(ipAddress, address);
  const length = given === undefined ? 8 * bytes.length : Number(given);
  const network = bytes.map((byte, at) => byte & (0xff00 >> Math.min(8, Math.max(0, length - 8 * at))));
  return `${network.join()}/${length}`;
}

/** Notes whose each prefix is. The kernel would leave one that two peers claim to the later alone. */
function claimPrefixes(owners: Map<string, unknown>, ofPeer: readonly PeerMessage[]): void {
  for (const prefix of ofPeer.flatMap(({ allowedIps = [] }) => allowedIps)) {
    const network = networkOf(prefix);
    if ((owners.get(network) ?? ofPeer) !== ofPeer) throw badInput(`has ${prefix}, as an earlier peer does`);
    owners.set(network, ofPeer);
  }
}

/** Checks a configuration, and gives the device's own fields and the parts of its peers. */
export function configParts(
  config: WireGuardConfig,
  mode: PeerWriteMode,
): { own: DeviceMessage; parts: PeerMessage[] } {
  checkKeys(config, DEVICE_KEYS);
  const reset = mode === 'replace';
  const { privateKey = reset ? null : undefined, peers = [] } = config;
  const { listenPort = reset ? 0 : undefined, fwmark = reset ? 0 : undefined } = config;
  const own = { privateKey, listenPort, fwmark };
  settings.encode(own);
  const parts: PeerMessage[] = [];
  const seen = new Set<string>();
  const owners = new Map<string, unknown>();
  inField('peers', () =>
    eachElement(peers, (one) => {
      const ofPeer = peerParts(one, mode);
      if (seen.has(ofPeer[0].publicKey)) throw badInput('has the public key of an earlier peer');
      seen.add(ofPeer[0].publicKey);
      claimPrefixes(owners, ofPeer);
      parts.push(...ofPeer);
    }),
  );
  return { own, parts };
}

/** The requests that write these fields and peers. Only the first of those with peers has the device's flags. */
export function pack(dev: Device, own: DeviceMessage, parts: readonly PeerMessage[]): DeviceMessage[] {
  const messages: DeviceMessage[] = [];
  // The port is what the kernel may refuse, and by then it has set the mark of the same request.
  const portFirst = own.listenPort !== undefined && own.fwmark !== undefined;
  if (portFirst) messages.push({ dev, listenPort: own.listenPort });
  let peers: PeerMessage[] = [];
  let size = 0;
  messages.push({ ...own, dev, listenPort: portFirst ? undefined : own.listenPort, peers });
  for (const part of parts) {
    const cost = PEER_BYTES + ALLOWED_IP_BYTES * (part.allowedIps?.length ?? 0);
    if (size + cost > MESSAGE_BYTES) {
      peers = [];
      messages.push({ dev, peers });
      size = 0;
    }
    peers.push(part);
    size += cost;
  }
  return messages;
}
