// Where the kernel tells the multicast addresses of devices. Netlink has IPv6 groups, and IPv4 groups from Linux 6.14 on.
// The rest is only in /proc.
import { close, constants, readFile } from 'node:fs';
import { promisify } from 'node:util';
import { attr, encode, formatIp, hidden, ipAddress, schema, string, struct, u32, u8 } from '../../codec/internal';
import { type Call, device, hasCode, list, NetlinkError, type Operation } from '../../core';
import { addon, ERRNO, type SystemError, task } from '../../socket';
import { IFA } from '../addr/constants';
import { RTM } from '../constants';
import { family } from '../fields';

/** A multicast address that a device listens to. */
export interface MulticastAddress {
  /** The device. */
  dev: number;
  /** The device's name. Read with `{ names: true }`. */
  devName?: string;
  /** `'link'` for a link-layer address, or the family of an IP group. */
  family: 'link' | 'inet' | 'inet6';
  /** The address. */
  address: string;
  /** For a link-layer address: how many groups, sockets and devices want it. */
  users?: number;
  /** For a link-layer address: whether it was added by hand. */
  static?: boolean;
}

export const groupMessage = schema(
  { address: attr(IFA.MULTICAST, ipAddress, { always: true }) },
  {
    header: struct({ family, prefixLength: hidden(u8), flags: hidden(u8), scope: hidden(u8), dev: device }),
    unknown: 'drop',
  },
);

/** The groups of a family, or `undefined` if the kernel has no request for them. */
async function askKernel(call: Call, family: 'inet' | 'inet6'): Promise<MulticastAddress[] | undefined> {
  const dump: Operation<{ family: typeof family }, ReturnType<typeof groupMessage.read>> = {
    name: call.name,
    type: RTM.GETMULTICAST,
    request: groupMessage,
    reply: groupMessage,
  };
  try {
    return (await list(call, dump, { family })).map(({ dev, address }) => ({ dev, family, address }));
  } catch (error) {
    if (hasCode(error, 'EOPNOTSUPP')) return undefined;
    throw error;
  }
}

/** The words of each line of a file in the namespace's /proc/net. `what` names its contents for an error. */
async function readTable(call: Call, file: string, what: string): Promise<string[][]> {
  const { transport, sockets, protocol } = call.client;
  if (!transport.local) {
    const text = `${what} are only in /proc/net/${file}, which this transport cannot read; ask for another 'family'`;
    throw new NetlinkError({ operation: call.name, errno: -ERRNO.EOPNOTSUPP, text });
  }
  await sockets.fenceIfBusy(protocol);
  try {
    const path = encode(string, `/proc/thread-self/net/${file}`);
    const fd = await task((done) => addon().openFile(transport.namespace, path, constants.O_RDONLY, done));
    const text = await promisify(readFile)(fd, 'latin1').finally(() => promisify(close)(fd));
    return text.split('\n').flatMap((line) => (line === '' ? [] : [line.split(/[ \t]+/)]));
  } catch (error) {
    const { errno } = error as SystemError;
    if (errno === undefined) throw error;
    throw new NetlinkError({
      operation: call.name,
      errno,
      hint: `${what} are read from /proc/net/${file}`,
      cause: error,
    });
  }
}

async function linkAddresses(call: Call): Promise<MulticastAddress[]> {
  const lines = await readTable(call, 'dev_mcast', 'link-layer multicast addresses');
  return lines.map(([index, , users, global, hex]) => ({
    dev: Number(index),
    family: 'link',
    address: hex.replace(/..(?!$)/g, '$&:'),
    users: Number(users),
    static: global !== '0',
  }));
}

/** After a heading, each device has a line, and then an indented one for each group, whose address is a native integer. */
async function igmpGroups(call: Call): Promise<MulticastAddress[]> {
  const groups: MulticastAddress[] = [];
  let dev = 0;
  for (const [index, hex] of (await readTable(call, 'igmp', "this kernel's IPv4 groups")).slice(1)) {
    if (index === '') groups.push({ dev, family: 'inet', address: formatIp(encode(u32, parseInt(hex, 16)), 0, 4) });
    else dev = Number(index);
  }
  return groups;
}

/** Reads the addresses of each family. */
export const SOURCES: Record<MulticastAddress['family'], (call: Call) => Promise<MulticastAddress[]>> = {
  link: linkAddresses,
  inet: async (call) => (await askKernel(call, 'inet')) ?? (await igmpGroups(call)),
  // Every kernel that has IPv6 has the request.
  inet6: async (call) => (await askKernel(call, 'inet6')) ?? [],
};
