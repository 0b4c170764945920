import { checkKeys, checkObject, during, invalid } from '../../codec/internal';
import { bulk, BulkError, type BulkFailure, type Call, type CallOptions, compileFilter, type Criteria, type Device, device, deviceIndex, type Filter, type FilterTable, flushCriteria, type FlushFilter, listCriteria, type Many, type Read, READING, type ReadOptions } from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import { peer, type PeerMessage } from './family';
import { withoutKeys } from './keys';
import { checkDevice, pack, PEER_KEYS, peerParts, removal } from './requests';
import { ownKeyError, readDevice, readDevices, readOwnKey, refusal, run, setDevice, write } from './steps';
import type { WireGuardPeer, WireGuardPeerInput, WireGuardPeerKey, WireGuardPeerSettings } from './types';

/** The fields that peers can be selected by. Without `dev`, those of every device are. */
export interface WireGuardPeerFields {
  dev?: Device;
  publicKey?: string;
  endpoint?: string;
  /** The peer has all of these. */
  allowedIps?: readonly string[];
}

const FILTER: FilterTable<WireGuardPeer> = {
  keys: ['dev', 'publicKey', 'endpoint', 'allowedIps'],
  typeOf: (key) => (key === 'dev' ? device : peer.typeOf(key)),
};

/** A checked write of one peer. */
interface Change {
  dev: Device;
  parts: PeerMessage[];
  /** Whether the peer must be there before, and is after. The kernel never says: it creates or ignores. */
  exists?: { before: boolean; after: boolean };
}

function deviceOf(input: WireGuardPeerKey): Device {
  checkKeys(input, PEER_KEYS);
  return checkDevice(input.dev);
}

const CHANGES = {
  add: (input: WireGuardPeerInput): Change => ({
    dev: deviceOf(input),
    parts: peerParts(input, 'replace'),
    exists: { before: false, after: true },
  }),
  replace: (input: WireGuardPeerInput): Change => ({ dev: deviceOf(input), parts: peerParts(input, 'replace') }),
  del: (input: WireGuardPeerKey): Change => ({
    dev: deviceOf(input),
    parts: [removal(input.publicKey)],
    exists: { before: true, after: false },
  }),
};

/** Gives a check of whether a change finds what it must. It reads each device once, and follows the changes. */
function existenceCheck(call: Call, binding: Binding): (change: Change) => Promise<void> {
  const read = async (dev: Device): Promise<{ own?: string; keys: Set<string> }> => {
    const { publicKey, peers } = await readDevice(call, binding, dev);
    return { own: publicKey, keys: new Set(peers.map((one) => one.publicKey)) };
  };
  const devices = new Map<number, ReturnType<typeof read>>();
  const ownKeys = new Map<Device, Promise<string | undefined>>();
  return async ({ dev, parts: [{ publicKey }], exists }) => {
    if (exists === undefined) {
      if (!call.client.transport.readsBack) return;
      if (!ownKeys.has(dev)) ownKeys.set(dev, readOwnKey(call, binding, dev));
      if (publicKey === (await ownKeys.get(dev))) throw ownKeyError(call, { dev, publicKey });
      return;
    }
    const index = await deviceIndex(call, dev);
    if (!devices.has(index)) devices.set(index, read(dev));
    const { own, keys } = await devices.get(index)!;
    const key = { dev, publicKey };
    if (exists.before && !keys.has(publicKey)) throw refusal(call, key, ERRNO.ENOENT, 'no such peer');
    if (!exists.before && keys.has(publicKey)) throw refusal(call, key, ERRNO.EEXIST, 'the peer exists');
    if (publicKey === own) throw ownKeyError(call, key);
    if (exists.after) keys.add(publicKey);
    else keys.delete(publicKey);
  };
}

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

  async #one(verb: string, plan: () => Change, options: CallOptions | undefined): Promise<void> {
    await run(this.#binding, `peer.${verb}`, options, () => {
      const change = plan();
      return async (call) => {
        await existenceCheck(call, this.#binding)(change);
        await write(call, this.#binding, pack(change.dev, {}, change.parts));
      };
    });
  }

  async #many(verb: keyof typeof CHANGES, items: Many<WireGuardPeerInput>, options?: CallOptions): Promise<number> {
    const name = `wireguard.peer.${verb}`;
    const changes = new Map<number, Change>();
    const failures = new Map<number, Error>();
    const take = (item: WireGuardPeerInput): void => {
      const index = changes.size + failures.size;
      try {
        changes.set(index, CHANGES[verb](item));
      } catch (error) {
        failures.set(index, withoutKeys(during(name, error)) as Error);
      }
    };
    // All are taken before the call has its turn, since the iterable may itself await calls on this client.
    const given: object = typeof items === 'object' && items !== null ? items : {};
    if (Symbol.iterator in given) for (const item of items as Iterable<WireGuardPeerInput>) take(item);
    else if (Symbol.asyncIterator in given) for await (const item of items) take(item);
    else throw withoutKeys(during(`${name}Many`, invalid('an iterable', items)));
    const total = changes.size + failures.size;

    return await run(this.#binding, `peer.${verb}Many`, options, () => async (call) => {
      const check = existenceCheck(call, this.#binding);
      const requests = [];
      for (const [index, change] of changes) {
        try {
          await check(change);
          for (const message of pack(change.dev, {}, change.parts)) requests.push({ index, message });
        } catch (error) {
          call.check();
          failures.set(index, error as Error);
        }
      }
      try {
        const messages = requests.map(({ message }) => message);
        await bulk(call, this.#binding.bound({ ...setDevice, name }), messages, { last: true });
      } catch (error) {
        if (!(error instanceof BulkError)) throw error;
        for (const failure of error.failures.toReversed()) failures.set(requests[failure.index].index, failure.error);
      }
      if (failures.size === 0) return total;
      const sorted = [...failures].sort(([a], [b]) => a - b).map(([index, error]): BulkFailure => ({ index, error }));
      throw new BulkError(call.name, sorted, total - sorted.length);
    });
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

  /** One peer. Missing: `ENOENT`. */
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

  /** Creates one. If it exists, rejects with `EEXIST`. */
  add(peer: WireGuardPeerInput, options?: CallOptions): Promise<void> {
    return this.#one('add', () => CHANGES.add(peer), options);
  }

  /** Creates one, or overwrites it. It keeps its session, and its endpoint unless one is given. */
  replace(peer: WireGuardPeerInput, options?: CallOptions): Promise<void> {
    return this.#one('replace', () => CHANGES.replace(peer), options);
  }

  /** Changes the given fields. Missing: `ENOENT`. */
  set(key: WireGuardPeerKey, changes: WireGuardPeerSettings, options?: CallOptions): Promise<void> {
    const plan = (): Change => {
      const dev = deviceOf(key);
      checkObject(changes);
      const parts = peerParts({ ...changes, publicKey: key.publicKey }, 'set', true);
      return { dev, parts, exists: { before: true, after: true } };
    };
    return this.#one('set', plan, options);
  }

  /** Deletes one. Missing: `ENOENT`. */
  del(key: WireGuardPeerKey, options?: CallOptions): Promise<void> {
    return this.#one('del', () => CHANGES.del(key), options);
  }

  /** Creates many, pipelined. It goes on past failures, and then rejects with a `BulkError`. Gives their count. */
  addMany(peers: Many<WireGuardPeerInput>, options?: CallOptions): Promise<number> {
    return this.#many('add', peers, options);
  }

  /** Creates or overwrites many, with failures as for `addMany`. Gives their count. */
  replaceMany(peers: Many<WireGuardPeerInput>, options?: CallOptions): Promise<number> {
    return this.#many('replace', peers, options);
  }

  /** Deletes many, with failures as for `addMany`. Gives their count. */
  delMany(keys: Many<WireGuardPeerKey>, options?: CallOptions): Promise<number> {
    return this.#many('del', keys, options);
  }

  /** Lists all that match, then deletes them. Gives their count. */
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
