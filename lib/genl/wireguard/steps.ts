// The reads and writes that WireGuard's verbs are made of.
import { attr, during, hidden, type Input, type Output, s32, schema, string, struct, u32 } from '../../codec/internal';
import {
  type Call,
  type Device,
  Dump,
  hasCode,
  IFLA,
  list,
  maybeApplied,
  NetlinkError,
  type Operation,
  prepare,
  prepareDump,
  type ReadOptions,
  readyToDump,
  type Refusal,
  RTEXT_FILTER,
  RTM,
  type RunOptions,
} from '../../core';
import { ERRNO, NETLINK } from '../../socket';
import type { Binding } from '../binding';
import { operationOf } from '../operation';
import { IFLA_INFO_KIND, IFLA_LINKINFO } from './constants';
import { type DeviceMessage, wireguard } from './family';
import { abbreviate, withoutKeys } from './keys';
import type { WireGuardDevice, WireGuardPeer, WireGuardPeerKey } from './types';

const explained = {
  subject: ({ dev }: DeviceMessage) => String(dev),
  hint: ({ errno }: Refusal) => (errno === -ERRNO.EOPNOTSUPP ? 'not a WireGuard device' : undefined),
};
const getDevice = { ...operationOf(wireguard, 'getDevice'), ...explained };
export const setDevice = { ...operationOf(wireguard, 'setDevice'), ...explained };

const link = schema(
  {
    info: attr(IFLA_LINKINFO, schema({ kind: attr(IFLA_INFO_KIND, string) }, { unknown: 'drop' })),
    mask: attr(IFLA.EXT_MASK, u32),
  },
  { header: struct({ type: hidden(u32), index: s32, flags: hidden(u32), change: hidden(u32) }), unknown: 'drop' },
);
const listLinks: Omit<Operation<Input<typeof link>, Output<typeof link>>, 'name'> = {
  protocol: NETLINK.ROUTE,
  type: RTM.GETLINK,
  request: link,
  reply: link,
};

/** Runs a call whose input `plan` checks at once. No error of it quotes a key. */
export async function run<T>(
  binding: Binding,
  verb: string,
  options: ReadOptions | undefined,
  plan: () => (call: Call) => Promise<T>,
  how?: RunOptions,
): Promise<T> {
  const name = `wireguard.${verb}`;
  try {
    return await binding.engine.run(name, options, plan(), how);
  } catch (error) {
    throw withoutKeys(during(name, error));
  }
}

/** Reads a device. It comes in several messages, and a peer's allowed IPs may go on from one to the next. */
export async function readDevice(call: Call, binding: Binding, dev: Device): Promise<WireGuardDevice> {
  const messages = await list(call, binding.bound({ ...getDevice, name: call.name }), { dev });
  const peers: WireGuardPeer[] = [];
  for (const part of messages.flatMap((message) => message.peers ?? [])) {
    const { allowedIps = [] } = part;
    const last = peers.at(-1);
    if (last !== undefined && last.publicKey === part.publicKey) last.allowedIps.push(...allowedIps);
    else peers.push({ dev: messages[0].dev, ...part, allowedIps } as WireGuardPeer);
  }
  return { ...messages[0], peers } as WireGuardDevice;
}

/** A device's own public key, if it has one. The first message has it, so the rest of a long dump is not read. */
export async function readOwnKey(call: Call, binding: Binding, dev: Device): Promise<string | undefined> {
  const prepared = prepareDump(binding.bound({ ...getDevice, name: call.name }), { dev });
  await readyToDump(call, prepared, false);
  const enough = new Error('enough');
  const keys: (string | undefined)[] = [];
  const dump = new Dump(call, prepared, ({ publicKey }) => {
    if (keys.push(publicKey) > 1) throw enough;
  });
  await dump.start().catch((error) => error === enough || Promise.reject(error));
  return keys[0];
}

/** An error about one peer. */
export function refusal(call: Call, { dev, publicKey }: WireGuardPeerKey, errno: number, text: string): NetlinkError {
  return new NetlinkError({ operation: call.name, subject: `${dev} ${abbreviate(publicKey)}`, errno: -errno, text });
}

/** The kernel passes over a peer that has the device's own key. */
export function ownKeyError(call: Call, key: WireGuardPeerKey): NetlinkError {
  return refusal(call, key, ERRNO.EINVAL, "that is the device's own public key");
}

/** Reads every device of the namespace. The family cannot list them: rtnetlink does. */
export async function readDevices(call: Call, binding: Binding): Promise<WireGuardDevice[]> {
  const wanted = { info: { kind: wireguard.name }, mask: RTEXT_FILTER.SKIP_STATS };
  const devices: WireGuardDevice[] = [];
  for (const { index, info } of await list(call, { ...listLinks, name: call.name }, wanted)) {
    try {
      // The kernel ignores the filter while the module is not loaded.
      if (info?.kind === wireguard.name) devices.push(await readDevice(call, binding, index));
    } catch (error) {
      if (!hasCode(error, 'ENODEV')) throw error;
    }
  }
  return devices;
}

/** Sends the requests in turn, up to the first that fails. `last` says that the call writes nothing after them. */
export async function write(
  call: Call,
  binding: Binding,
  messages: readonly DeviceMessage[],
  last = true,
): Promise<void> {
  const operation = { ...setDevice, name: call.name };
  for (const [index, message] of messages.entries()) {
    try {
      await binding.send(call, prepare(operation, message), last && index === messages.length - 1);
    } catch (error) {
      throw index > 0 && error instanceof NetlinkError && !error.maybeApplied && !call.cancelled
        ? maybeApplied(error)
        : error;
    }
  }
}
