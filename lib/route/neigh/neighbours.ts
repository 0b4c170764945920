import type { Builder } from '../../codec/builder';
import { NLM_F } from '../../codec/constants';
import type { Resolver } from '../../core/call';
import { device, type Device, deviceIndex } from '../../core/devices';
import type { Engine } from '../../core/engine';
import { hasCode, NetlinkError } from '../../core/errors';
import { type Decoder, type Operation, prepare } from '../../core/operation';
import type { CallOptions, ReadOptions } from '../../core/options';
import { onlyReply, request } from '../../core/request';
import { Replaceable, type ReplaceableTable } from '../../core/resource';
import { ERRNO } from '../../socket/errno';
import { RTM, RTNLGRP } from '../constants';
import { isIp } from '../fields';
import { withFlags } from '../route/shared';
import { CREATE, type EventTable, filterOf, REPLACE, requestOf, requireFields } from '../verbs';
import { NDA, NTF, NTF_EXT } from './constants';
import { allFlags, flagBits, ndmsg, neigh, type Neighbour, type NeighbourInput } from './schema';

/** The fields that neighbours can be filtered by. Proxy entries are listed only with `proxy: true`, and then alone. */
export type NeighbourFilter = Partial<Omit<NeighbourInput, 'unknown' | 'probes' | 'cacheinfo' | 'type'>> & {
  type?: Neighbour['type'];
};

const listed: Decoder<Neighbour> = {
  read: (source, offset, length) => (length > 0 && !isIp(source) ? undefined : neigh.read(source, offset, length)),
};

const isProxy = ({ proxy, flags }: NeighbourFilter | NeighbourInput): boolean =>
  proxy === true || (flagBits(flags) & NTF.PROXY) !== 0;

const subject = ({ address, dev }: NeighbourInput): string => (dev ? `${address} on ${dev}` : address);

function writeEntry(out: Builder, input: NeighbourInput): void {
  requireFields(input, 'address');
  if (!isProxy(input)) requireFields(input, 'dev');
  const managed = (flagBits(input.flags) >>> 8) & NTF_EXT.MANAGED;
  neigh.writeWith(out, input, { state: managed ? 'none' : 'permanent' });
}

/** Checks the whole input, but writes only what identifies the entry: the kernel refuses more in a get. */
function writeKey(out: Builder, input: NeighbourInput): void {
  writeEntry(out, input);
  const { dev, address } = input;
  neigh.write(out.reset(out.base), { dev, address, proxy: isProxy(input) });
}

const get: Operation<NeighbourInput, Neighbour> = {
  name: 'neigh.get',
  type: RTM.GETNEIGH,
  request: requestOf(neigh, writeKey),
  reply: neigh,
  ends: 'reply',
  readOnly: true,
  subject,
};

/** Gives the device's index, unless the proxy entry exists: the kernel would overwrite it, whatever the flags. */
const unlessProxied: Resolver<{ dev: Device; address: string }> = {
  async resolve(call, key) {
    const dev = key.dev === 0 ? 0 : await deviceIndex(call, key.dev);
    try {
      const found = onlyReply(get, await request(call, get, { ...key, dev, proxy: true }));
      if (found.dev !== dev) return dev;
    } catch (error) {
      if (hasCode(error, 'ENOENT', 'EINVAL', 'ENODEV', 'EOPNOTSUPP')) return dev;
      throw error;
    }
    throw new NetlinkError({ operation: call.name, subject: subject(key), errno: -ERRNO.EEXIST });
  },
};

function writeNew(out: Builder, input: NeighbourInput): void {
  requireFields(input, 'address');
  if (!isProxy(input)) return writeEntry(out, input);
  const { dev = 0, address } = input;
  writeEntry(out, input);
  writeEntry(out.reset(out.base), { ...input, dev: 0 });
  out.patch(out.base + ndmsg.offsetOf('dev'), () => out.refer(unlessProxied, { dev, address }));
}

export const neighbours: ReplaceableTable<Neighbour, NeighbourFilter, NeighbourInput> = {
  name: 'neigh',
  filter: withFlags(filterOf<Neighbour>(neigh, { omit: ['probes', 'cacheinfo'] }), allFlags),
  dump: {
    type: RTM.GETNEIGH,
    request: requestOf(neigh, (out, filter) => {
      neigh.write(out, { family: filter.family, proxy: isProxy(filter) });
      if (filter.dev) out.attribute(NDA.IFINDEX, device, filter.dev);
    }),
    reply: listed,
  },
  add: { type: RTM.NEWNEIGH, flags: CREATE, request: requestOf(neigh, writeNew), subject },
  replace: { type: RTM.NEWNEIGH, flags: REPLACE, request: requestOf(neigh, writeEntry), subject },
  del: { type: RTM.DELNEIGH, request: requestOf(neigh, writeKey), subject },
  gone: ['ENOENT', 'ENODEV'],
};

/** The kernel announces no proxy entries. */
export const neighbourEvents: EventTable<Neighbour> = {
  groups: [RTNLGRP.NEIGH],
  newType: RTM.NEWNEIGH,
  delType: RTM.DELNEIGH,
  read: listed,
};

const set: Operation<NeighbourInput> = { ...neighbours.replace, name: 'neigh.set', flags: NLM_F.REPLACE };

/** ARP and IPv6 neighbour entries, as in `ip neigh`. An entry is identified by `dev`, `address` and `proxy` alone. */
export class Neighbours extends Replaceable<Neighbour, NeighbourFilter, NeighbourInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, neighbours);
  }

  /** One entry. If it is missing, rejects with `ENOENT`. */
  get(key: NeighbourInput, options?: ReadOptions): Promise<Neighbour> {
    return this.engine.get(get, key, options);
  }

  /** Changes the given fields of an entry. If it is missing, rejects with `ENOENT`. */
  async set(changes: NeighbourInput, options?: CallOptions): Promise<void> {
    prepare(set, changes);
    const entries = Object.entries(changes).filter(([, value]) => value !== undefined);
    const given = structuredClone(Object.fromEntries(entries)) as NeighbourInput;
    await this.engine.run(set.name, options, async (call) => {
      // The kernel always overwrites the state and the flags.
      const { state, flags, proxy } = onlyReply(get, await request(call, { ...get, name: set.name }, given));
      const resolved = given.lladdr !== undefined && ['none', 'incomplete', 'failed'].includes(state as string);
      await request(call, set, { state: resolved ? 'stale' : state, flags, proxy, ...given }, { last: true });
    });
  }
}
