import { inField, invalid } from '../../codec/internal';
import { type Call, CALL_KEYS, type CallOptions, type Device, type Read, READING, type ReadOptions } from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import type { DeviceMessage, PeerMessage } from './family';
import { publicKeyOf } from './keys';
import { checkDevice, configParts, pack, removal } from './requests';
import { ownKeyError, readDevice, readDevices, readOwnKey, refusal, run, write } from './steps';
import type { WireGuardConfig, WireGuardDevice } from './types';

/** What `device.replace` takes last. */
export interface WireGuardReplaceOptions extends CallOptions {
  /** Peers that stay keep their sessions and counters, and their endpoint unless one is given, as with `wg syncconf`. */
  keepSessions?: boolean;
}

const REPLACING = { keys: [...CALL_KEYS, 'keepSessions'] };

/** Refuses a configuration with a peer that has the key which the device is to have. */
async function checkPeers(
  call: Call,
  binding: Binding,
  dev: Device,
  { privateKey }: DeviceMessage,
  parts: PeerMessage[],
): Promise<void> {
  if (parts.length === 0 || privateKey === null) return;
  if (privateKey === undefined && !call.client.transport.readsBack) return;
  const publicKey = privateKey === undefined ? await readOwnKey(call, binding, dev) : publicKeyOf(privateKey);
  const twin = parts.find((part) => part.publicKey === publicKey);
  if (twin) throw ownKeyError(call, { dev, publicKey: twin.publicKey });
}

/** Refuses the private key of one of the device's peers, which the kernel would delete. */
async function checkNewKey(call: Call, binding: Binding, dev: Device, { privateKey }: DeviceMessage): Promise<void> {
  if (!privateKey || !call.client.transport.readsBack) return;
  const publicKey = publicKeyOf(privateKey);
  const { peers } = await readDevice(call, binding, dev);
  if (!peers.some((peer) => peer.publicKey === publicKey)) return;
  throw refusal(call, { dev, publicKey }, ERRNO.EEXIST, "the private key is this peer's; delete the peer first");
}

/** The configurations of WireGuard devices. The devices themselves are links, which `Rtnetlink` adds and deletes. */
export class WireGuardDevices {
  readonly #binding: Binding;

  /** @internal */
  constructor(binding: Binding) {
    this.#binding = binding;
  }

  /** Every WireGuard device of the namespace. */
  async list<const O extends ReadOptions = ReadOptions>(options?: O): Promise<Read<WireGuardDevice, O>[]> {
    const binding = this.#binding;
    const devices = await run(binding, 'device.list', options, () => (call) => readDevices(call, binding), READING);
    return devices as Read<WireGuardDevice, O>[];
  }

  /** One device, with its keys and all its peers. */
  async get<const O extends ReadOptions = ReadOptions>(dev: Device, options?: O): Promise<Read<WireGuardDevice, O>> {
    const binding = this.#binding;
    const device = await run(
      binding,
      'device.get',
      options,
      () => {
        checkDevice(dev);
        return (call) => readDevice(call, binding, dev);
      },
      READING,
    );
    return device as Read<WireGuardDevice, O>;
  }

  /**
   * Changes the given fields, as `wg set` does. Each of `peers` is created, or has its given fields changed.
   * @throws `EINVAL` if a peer has the device's own public key. A large change takes several requests; after the
   * first, an error has `maybeApplied`.
   */
  async set(dev: Device, changes: WireGuardConfig, options?: CallOptions): Promise<void> {
    await run(this.#binding, 'device.set', options, () => {
      checkDevice(dev);
      const { own, parts } = configParts(changes, 'set');
      return async (call) => {
        await checkPeers(call, this.#binding, dev, own, parts);
        await checkNewKey(call, this.#binding, dev, own);
        await write(call, this.#binding, pack(dev, own, parts));
      };
    });
  }

  /**
   * Makes this the whole configuration, as `wg setconf` does: other peers go, and fields left out are reset.
   * @throws `EINVAL` if a peer has the device's own public key. A large change takes several requests; after the
   * first, an error has `maybeApplied`.
   */
  async replace(dev: Device, config: WireGuardConfig, options?: WireGuardReplaceOptions): Promise<void> {
    const binding = this.#binding;
    await run(
      binding,
      'device.replace',
      options,
      () => {
        checkDevice(dev);
        const { own, parts } = configParts(config, 'replace');
        const keep = options?.keepSessions ?? false;
        inField('keepSessions', () => {
          if (typeof keep !== 'boolean') throw invalid('true or false', keep);
        });
        return async (call) => {
          await checkPeers(call, binding, dev, own, parts);
          if (!keep) return await write(call, binding, pack(dev, { ...own, flags: ['replace_peers'] }, parts));
          const staying = new Set(parts.map((part) => part.publicKey));
          const { peers } = await readDevice(call, binding, dev);
          const going = peers.filter(({ publicKey }) => !staying.has(publicKey)).map((one) => removal(one.publicKey));
          // A port of 0 would move the socket, and the peers would lose us.
          await write(
            call,
            binding,
            pack(dev, { ...own, listenPort: own.listenPort || undefined }, [...parts, ...going]),
          );
        };
      },
      REPLACING,
    );
  }
}
