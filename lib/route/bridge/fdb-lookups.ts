// The reads before a write of a forwarding entry that the kernel would take to mean another entry, or none.
import { decode, encode, ipAddress } from '../../codec/internal';
import { type Call, type Device, deviceIndex, hasCode, list, NetlinkError, request, type Resolver } from '../../core';
import { ERRNO } from '../../socket';
import { DESTINATION, dump, type FdbEntry, type FdbInput, type FdbKey, floods, get, subject } from './fdb-schema';
import { findLink } from './links';

export function refusal(call: Call, key: FdbKey, code: keyof typeof ERRNO, text?: string): NetlinkError {
  return new NetlinkError({ operation: call.name, subject: subject(key), errno: -ERRNO[code], text });
}

/** The entry, if there is one. Of a VXLAN entry's destinations, the kernel gives the first. */
async function find(call: Call, key: FdbKey): Promise<FdbEntry | undefined> {
  try {
    return (await request(call, { ...get, name: call.name }, key))[0];
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

/** Gives the index of a port, unless it is not in the bridge named. The key is the two as JSON, to be looked up once. */
export const portOfBridge: Resolver<string> = {
  async resolve(call, key) {
    const [dev, master] = JSON.parse(key) as [Device, Device];
    if (!call.client.transport.readsBack) return await deviceIndex(call, dev);
    const [port, bridge] = await Promise.all([findLink(call, dev), deviceIndex(call, master)]);
    if (port.master === bridge || port.index === bridge) return port.index;
    throw new NetlinkError({ operation: call.name, errno: -ERRNO.EINVAL, text: `${dev} is not a port of ${master}` });
  },
};

/** Gives the index of an entry's device, and rejects if the bridge has the entry's address already. */
export const unlessKnown: Resolver<FdbInput> = {
  async resolve(call, key) {
    const { dev, master, lladdr, vlan } = key;
    const index = await (master ? call.lookUp(portOfBridge, JSON.stringify([dev, master])) : deviceIndex(call, dev));
    const known =
      call.client.transport.readsBack && (await find(call, { dev: index, lladdr, vlan, flags: ['master'] }));
    if (known) throw refusal(call, key, 'EEXIST');
    return index;
  },
};

/** The listed destinations of a VXLAN device's address. */
export async function destinationsOf(call: Call, { dev, lladdr, srcVni }: FdbInput): Promise<FdbEntry[]> {
  const first = await find(call, { dev, lladdr, srcVni });
  if (first === undefined || !floods(lladdr)) return first ? [first] : [];
  const keep = (one: FdbEntry): boolean =>
    one.lladdr === first.lladdr && one.master === undefined && one.srcVni === first.srcVni;
  return await list(call, { ...dump, name: call.name }, { dev: first.dev }, { keep });
}

/** The destination with all the given fields: the one that has no others, or else the first. */
export async function findDestination(call: Call, given: FdbInput, among: FdbEntry[]): Promise<FdbEntry | undefined> {
  const wanted = {
    ...given,
    dst: given.dst && decode(ipAddress, encode(ipAddress, given.dst)),
    via: given.via && (await deviceIndex(call, given.via)),
  };
  // A port or network id that is the device's own is not listed.
  const link = (given.port ?? given.vni) === undefined ? undefined : await findLink(call, given.dev);
  const { port, id } = (link?.data ?? {}) as { port?: number; id?: number };
  const matches = among.filter((one) => {
    const full = { port, vni: id, via: 0, ...one };
    return DESTINATION.every((key) => wanted[key] === undefined || wanted[key] === full[key]);
  });
  const isExact = (one: FdbEntry): boolean => DESTINATION.every((key) => key in given || one[key] === undefined);
  return matches.find(isExact) ?? matches[0];
}
