import { checkObject } from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  compileFilter,
  type Criteria,
  type Device,
  device,
  type Filter,
  type FilterTable,
  flushCriteria,
  type FlushFilter,
  listCriteria,
  type Many,
  type Read,
  READING,
  type ReadOptions,
} from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import { peer } from './family';
import { CHANGES, deviceOf, type PeerChange, PeerChecker, writePeers } from './peer-changes';
import { checkDevice, pack, peerParts, removal } from './requests';
import { readDevice, readDevices, refusal, run, write } from './steps';
import type { WireGuardPeer, WireGuardPeerInput, WireGuardPeerKey, WireGuardPeerSettings } from './types';

/** The fields that peers can be selected by. Without `dev`, those of every device are. */
export interface WireGuardPeerFields {
  /** Only the peers of this device. */
  dev?: Device;
  /** Only the peer with this key. */
  publicKey?: string;
  /** Only the peers at this address and port. */
  endpoint?: string;
  /** The peer has all of these. */
  allowedIps?: readonly string[];
}

const FILTER: FilterTable<WireGuardPeer> = {
  keys: ['dev', 'publicKey', 'endpoint', 'allowedIps'],
  typeOf: (key) => (key === 'dev' ? device : peer.typeOf(key)),
};

/** The peers of WireGuard devices. Each verb but `replace` and `replaceMany` reads the whole device first. */
export class WireGuardPeers {
  readonly #binding: Binding;

  /** @internal */
  constructor(binding: Binding) {
    this.#binding = binding;
  }

  async #matching(call: Call, criteria: Criteria<WireGuardPeer>): Promise<WireGuardPeer[]> {
    const { dev } = criteria.fields as WireGuardPeerFields;
    if (dev !== undefined) checkDevice(dev);
    const keep = await compileFilter(call, FILTER, criteria);
    const binding = this.#binding;
    const devices = dev === undefined ? await readDevices(call, binding) : [await readDevice(call, binding, dev)];
    return devices.flatMap(({ peers }) => peers.filter(keep));
  }

  async #one(verb: string, plan: () => PeerChange, options: CallOptions | undefined): Promise<void> {
    await run(this.#binding, `peer.${verb}`, options, () => {
      const change = plan();
      return (call) => new PeerChecker(this.#binding).send(call, change, true);
    });
  }

  #many(verb: keyof typeof CHANGES, items: Many<WireGuardPeerInput>, options?: CallOptions): Promise<number> {
    return run(
      this.#binding,
      `peer.${verb}Many`,
      options,
      () => (call) => writePeers(call, this.#binding, verb, items),
    );
  }

  /** All that match. */
  async list<const O extends ReadOptions = ReadOptions>(
    filter?: Filter<WireGuardPeer, WireGuardPeerFields>,
    options?: O,
  ): Promise<Read<WireGuardPeer, O>[]> {
    const plan = () => {
      const criteria = listCriteria(FILTER, filter);
      return (call: Call) => this.#matching(call, criteria);
    };
    return (await run(this.#binding, 'peer.list', options, plan, READING)) as Read<WireGuardPeer, O>[];
  }

  /**
   * Gives one peer.
   * @throws `ENOENT` if it is missing.
   */
  async get<const O extends ReadOptions = ReadOptions>(
    key: WireGuardPeerKey,
    options?: O,
  ): Promise<Read<WireGuardPeer, O>> {
    const plan = () => {
      const dev = deviceOf(key);
      const { publicKey } = removal(key.publicKey);
      return async (call: Call) => {
        const found = (await readDevice(call, this.#binding, dev)).peers.find((one) => one.publicKey === publicKey);
        if (found === undefined) throw refusal(call, { dev, publicKey }, ERRNO.ENOENT, 'no such peer');
        return found;
      };
    };
    return (await run(this.#binding, 'peer.get', options, plan, READING)) as Read<WireGuardPeer, O>;
  }

  /**
   * Creates one.
   * @throws `EEXIST` if it exists.
   */
  add(peer: WireGuardPeerInput, options?: CallOptions): Promise<void> {
    return this.#one('add', () => CHANGES.add(peer), options);
  }

  /** Creates one, or overwrites it. It keeps its session, and its endpoint unless one is given. */
  replace(peer: WireGuardPeerInput, options?: CallOptions): Promise<void> {
    return this.#one('replace', () => CHANGES.replace(peer), options);
  }

  /**
   * Changes the given fields.
   * @throws `ENOENT` if it is missing.
   */
  set(key: WireGuardPeerKey, changes: WireGuardPeerSettings, options?: CallOptions): Promise<void> {
    const plan = (): PeerChange => {
      const dev = deviceOf(key);
      checkObject(changes);
      const parts = peerParts({ ...changes, publicKey: key.publicKey }, 'set', true);
      return { dev, parts, exists: { before: true, after: true } };
    };
    return this.#one('set', plan, options);
  }

  /**
   * Deletes one.
   * @throws `ENOENT` if it is missing.
   */
  del(key: WireGuardPeerKey, options?: CallOptions): Promise<void> {
    return this.#one('del', () => CHANGES.del(key), options);
  }

  /**
   * Creates many without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were created.
   */
  addMany(peers: Many<WireGuardPeerInput>, options?: CallOptions): Promise<number> {
    return this.#many('add', peers, options);
  }

  /**
   * Creates or overwrites many as `replace` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were written.
   */
  replaceMany(peers: Many<WireGuardPeerInput>, options?: CallOptions): Promise<number> {
    return this.#many('replace', peers, options);
  }

  /**
   * Deletes many as `del` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  delMany(keys: Many<WireGuardPeerKey>, options?: CallOptions): Promise<number> {
    return this.#many('del', keys, options);
  }

  /**
   * Lists all that match, then deletes them. Gives their count.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  async flush(filter: FlushFilter<WireGuardPeer, WireGuardPeerFields>, options?: CallOptions): Promise<number> {
    return await run(this.#binding, 'peer.flush', options, () => {
      const criteria = flushCriteria(FILTER, filter);
      return async (call) => {
        const doomed = await this.#matching(call, criteria);
        const messages = [...new Set(doomed.map(({ dev }) => dev))].flatMap((dev) => {
          const parts = doomed.filter((one) => one.dev === dev).map((one) => removal(one.publicKey));
          return pack(dev, {}, parts);
        });
        await write(call, this.#binding, messages);
        return doomed.length;
      };
    });
  }
}
