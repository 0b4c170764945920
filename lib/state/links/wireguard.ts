// The steps that make a WireGuard device's keys and peers what the config says. No description holds a secret key.
import { WireGuard, type WireGuardConfig, type WireGuardDevice, type WireGuardPeer } from '../../genl';
import type { Link } from '../../route';
import { notesOf, noteStep } from '../apply/notes';
import type { ApplyStep, NetworkChange, Planning } from '../apply/planning';
import type { WireGuardInterfaceConfig, WireGuardPeerConfig } from '../config/types';
import { canonicalEndpoint } from '../config/wireguard';
import { digestOf } from '../firewall/seal';
import { subnetOfPrefix } from '../subnets';

/** Followed by a digest of the declared endpoints: the note that tells an edit of them from a peer that has roamed. */
const ENDPOINTS = 'endpoints.';
/** A session ends this long after its handshake. */
const SESSION_MS = 180_000;

type PeerSettings = NonNullable<WireGuardConfig['peers']>[number];

class DevicePlanner {
  readonly changes: NetworkChange[] = [];
  /** The peers to delete and add again, since the kernel cannot remove an endpoint. */
  readonly renewed: string[] = [];

  constructor(
    private readonly planning: Planning,
    private readonly name: string,
    private readonly declared: WireGuardInterfaceConfig,
    private readonly present: WireGuardDevice | undefined,
    private readonly endpointsWereEdited: boolean,
  ) {}

  private note(action: NetworkChange['action'], words: string): void {
    this.changes.push({ action, type: 'link', description: `${this.name} wireguard ${words}` });
  }

  private keyIn(file: string | undefined): string | undefined {
    return file && this.planning.loaded.keys.get(file);
  }

  private peer(declared: WireGuardPeerConfig, present: WireGuardPeer | undefined): PeerSettings {
    const { public_key: publicKey, persistent_keepalive: persistentKeepalive = 0 } = declared;
    const allowedIps = [...new Set(declared.allowed_ips?.map(subnetOfPrefix))].sort();
    const managesKeys = this.declared.private_key_file !== undefined;
    const presharedKey = this.keyIn(declared.preshared_key_file) ?? (managesKeys ? undefined : present?.presharedKey);
    const hasSession = Date.now() - (present?.lastHandshake ?? 0) < SESSION_MS;
    const mayRoam = hasSession && !this.endpointsWereEdited;
    const endpoint = declared.endpoint === undefined || mayRoam ? undefined : canonicalEndpoint(declared.endpoint);
    // An endpoint that no handshake brought was written by hand or by an earlier config.
    const isStale = declared.endpoint === undefined && present?.endpoint !== undefined && !present.lastHandshake;
    if (isStale) this.renewed.push(publicKey);
    const differences = Object.entries({
      preshared_key: presharedKey !== present?.presharedKey,
      endpoint: isStale || (endpoint !== undefined && endpoint !== present?.endpoint),
      allowed_ips: allowedIps.join() !== present?.allowedIps.toSorted().join(),
      persistent_keepalive: persistentKeepalive !== present?.persistentKeepalive,
    }).flatMap(([key, differs]) => (differs ? key : []));
    if (present === undefined) this.note('add', `peer ${publicKey}`);
    else if (differences.length > 0) this.note('set', `peer ${publicKey} ${differences.join(' ')}`);
    return { publicKey, presharedKey, endpoint, allowedIps, persistentKeepalive };
  }

  /** The whole configuration to write. `keepsKey` says whether a private key that is not declared stays. */
  config(keepsKey: boolean): WireGuardConfig {
    const { declared, present } = this;
    const { listen_port: listenPort, fwmark = 0, peers = [] } = declared;
    const privateKey = this.keyIn(declared.private_key_file) ?? (keepsKey ? present?.privateKey : undefined);
    // The kernel changes a few bits of a private key.
    if ((privateKey && WireGuard.publicKey(privateKey)) !== present?.publicKey) this.note('set', 'private_key');
    if (listenPort && listenPort !== present?.listenPort) this.note('set', `listen_port ${listenPort}`);
    if (fwmark !== (present?.fwmark ?? 0)) this.note('set', `fwmark ${fwmark}`);
    const others = new Map(present?.peers.map((peer) => [peer.publicKey, peer]));
    const wanted = peers.map((peer) => this.peer(peer, others.get(peer.public_key)));
    for (const { public_key: publicKey } of peers) others.delete(publicKey);
    for (const publicKey of others.keys()) this.note('del', `peer ${publicKey}`);
    return { privateKey, listenPort: listenPort || undefined, fwmark, peers: wanted };
  }
}

/** The steps for a WireGuard device. If nothing is `declared` any more, the device becomes as a new one is. */
export async function planWireGuard(
  planning: Planning,
  name: string,
  key: string,
  link: Link | undefined,
  declared: WireGuardInterfaceConfig | undefined,
): Promise<ApplyStep[]> {
  const wg = planning.host.wireGuard;
  const present = link && (await wg.device.get(link.index));
  const endpoints =
    declared?.peers?.flatMap((peer) => (peer.endpoint ? `${peer.public_key} ${peer.endpoint}` : [])) ?? [];
  const wanted = endpoints.length === 0 ? [] : [ENDPOINTS + digestOf(endpoints.sort().join())];
  const noted = notesOf(link).filter((note) => note.startsWith(ENDPOINTS));
  const wereEdited = noted.join() !== wanted.join();
  const planner = new DevicePlanner(planning, name, declared ?? {}, present, wereEdited);
  const config = planner.config(declared !== undefined);
  const { changes, renewed } = planner;
  const run: ApplyStep['run'] = async (journal) => {
    const before = await wg.device.get(name);
    // It takes several requests.
    await journal.write(
      async () => {},
      () => wg.device.replace(name, before, { keepSessions: true }),
      'opens',
    );
    await wg.peer.delMany(renewed.map((publicKey) => ({ dev: name, publicKey })));
    await wg.device.replace(name, config, { keepSessions: true });
  };
  return [
    ...(changes.length > 0 ? [{ changes, key: `${key}.wireguard`, run }] : []),
    ...(wereEdited ? noteStep(planning, name, wanted, noted) : []),
  ];
}
