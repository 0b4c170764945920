// Writes of peers. The kernel creates or ignores where it should refuse, so each write is checked against the device.
import { checkKeys, during } from '../../codec/internal';
import {
  bulk,
  type Call,
  type Device,
  deviceIndex,
  holdFor,
  type Many,
  type Operation,
  type Resolver,
} from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import type { PeerMessage } from './family';
import { withoutKeys } from './keys';
import { checkDevice, pack, PEER_KEYS, peerParts, removal } from './requests';
import { ownKeyError, readDevice, readOwnKey, refusal, setDevice, write } from './steps';
import type { WireGuardPeerInput, WireGuardPeerKey } from './types';

/** A checked write of one peer. */
export interface PeerChange {
  dev: Device;
  parts: PeerMessage[];
  /** Whether the peer must be there before, and is after. The kernel never says: it creates or ignores. */
  exists?: { before: boolean; after: boolean };
}

export function deviceOf(input: WireGuardPeerKey): Device {
  checkKeys(input, PEER_KEYS);
  return checkDevice(input.dev);
}

export const CHANGES = {
  add: (input: WireGuardPeerInput): PeerChange => ({
    dev: deviceOf(input),
    parts: peerParts(input, 'replace'),
    exists: { before: false, after: true },
  }),
  replace: (input: WireGuardPeerInput): PeerChange => ({ dev: deviceOf(input), parts: peerParts(input, 'replace') }),
  del: (input: WireGuardPeerKey): PeerChange => ({
    dev: deviceOf(input),
    parts: [removal(input.publicKey)],
    exists: { before: true, after: false },
  }),
};

/** Checks the changes of one call in their order. It reads each device once, and then follows the changes. */
export class PeerChecker {
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly binding: Binding) {}

  private readonly peers: Resolver<number, { own?: string; keys: Set<string> }> = {
    resolve: async (call, dev) => {
      const { publicKey, peers } = await readDevice(call, this.binding, dev);
      return { own: publicKey, keys: new Set(peers.map((one) => one.publicKey)) };
    },
  };

  private readonly ownKey: Resolver<Device, string | undefined> = {
    resolve: (call, dev) => readOwnKey(call, this.binding, dev),
  };

  private async check(call: Call, { dev, parts: [{ publicKey }], exists }: PeerChange): Promise<void> {
    const key = { dev, publicKey };
    if (exists === undefined) {
      if (!call.client.transport.readsBack) return;
      if (publicKey === (await call.lookUp(this.ownKey, dev))) throw ownKeyError(call, key);
      return;
    }
    const { own, keys } = await call.lookUp(this.peers, await deviceIndex(call, dev));
    if (exists.before && !keys.has(publicKey)) throw refusal(call, key, ERRNO.ENOENT, 'no such peer');
    if (!exists.before && keys.has(publicKey)) throw refusal(call, key, ERRNO.EEXIST, 'the peer exists');
    if (publicKey === own) throw ownKeyError(call, key);
    if (exists.after) keys.add(publicKey);
    else keys.delete(publicKey);
  }

  /** As a resolver for `holdFor`: rejects unless the change finds what it must. */
  async resolve(call: Call, change: PeerChange): Promise<number> {
    const checking = this.last.then(() => this.check(call, change));
    this.last = checking.catch(() => {});
    await checking;
    return 0;
  }

  /** Checks one change, and sends its requests in turn. */
  async send(call: Call, change: PeerChange, last: boolean): Promise<void> {
    await this.resolve(call, change);
    await write(call, this.binding, pack(change.dev, {}, change.parts), last);
  }
}

/** Writes many peers, pipelined. A peer with more allowed IPs than one request holds goes by itself. */
export function writePeers(
  call: Call,
  binding: Binding,
  verb: keyof typeof CHANGES,
  inputs: Many<WireGuardPeerInput>,
): Promise<number> {
  const name = `wireguard.peer.${verb}`;
  const checker = new PeerChecker(binding);
  const changeOf = (input: WireGuardPeerInput): PeerChange => {
    try {
      return CHANGES[verb](input);
    } catch (error) {
      throw withoutKeys(during(name, error));
    }
  };
  const operation: Operation<WireGuardPeerInput> = {
    ...setDevice,
    name,
    request: {
      ...setDevice.request,
      write(out, input) {
        const change = changeOf(input);
        holdFor(out, checker, change);
        setDevice.request.write(out, pack(change.dev, {}, change.parts)[0]);
      },
    },
  };
  return bulk(call, binding.bound(operation), inputs, {
    last: true,
    alone(input) {
      const change = changeOf(input);
      return pack(change.dev, {}, change.parts).length > 1 ? () => checker.send(call, change, false) : undefined;
    },
  });
}
