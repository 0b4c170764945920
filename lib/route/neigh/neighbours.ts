import { badInput, type Builder, NLM_F } from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  CREATE,
  type Decoder,
  type Device,
  device,
  deviceIndex,
  type Engine,
  hasCode,
  type Many,
  NetlinkError,
  onlyReply,
  type Operation,
  prepare,
  type ReadOptions,
  REPLACE,
  Replaceable,
  type ReplaceableTable,
  request,
  requestOf,
  requireFields,
  type Resolver,
  sendPrepared,
} from '../../core';
import { ERRNO } from '../../socket';
import { RTM, RTNLGRP } from '../constants';
import { isIp } from '../fields';
import { restore, type Step } from '../restore';
import { withFlags } from '../route/shared';
import { type EventTable, filterOf } from '../verbs';
import { NDA, NTF_EXT } from './constants';
import { refuseIgnored, refuseIgnoredLladdr, UNRESOLVED } from './ignored';
import { allFlags, flagBits, isProxy, ndmsg, neigh, type Neighbour, type NeighbourInput } from './schema';

/** The fields that neighbours can be filtered by. Proxy entries are listed only with `proxy: true`, and then alone. */
export type NeighbourFilter = Partial<Omit<NeighbourInput, 'unknown' | 'probes' | 'cacheinfo' | 'type'>> & {
  /** Only the entries for this type of address. */
  type?: Neighbour['type'];
};

const listed: Decoder<Neighbour> = {
  read: (source, offset, length) => (length > 0 && !isIp(source) ? undefined : neigh.read(source, offset, length)),
};

const subject = ({ address, dev }: NeighbourInput): string => (dev ? `${address} on ${dev}` : address);

function writeEntry(out: Builder, input: NeighbourInput): void {
  requireFields(input, 'address');
  if (!isProxy(input)) requireFields(input, 'dev');
  const managed = (flagBits(input.flags) >>> 8) & NTF_EXT.MANAGED;
  // A proxy entry is listed without its state, which decides whether it outlasts a loss of carrier.
  const isListedProxy = input.proxy === true && input.state === 'none' && input.type !== undefined;
  neigh.writeWith(out, isListedProxy ? { ...input, state: undefined } : input, {
    state: managed ? 'none' : 'permanent',
  });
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

interface ProxyKey {
  dev: Device;
  address: string;
  /** Whether an entry of that device may be overwritten. */
  replaces: boolean;
}

/**
 * Gives the device's index, unless the kernel would overwrite a proxy entry that it should not. It does so whatever the
 * flags, and takes the entry for every device in place of that of one.
 */
const unlessProxied: Resolver<ProxyKey> = {
  async resolve(call, { replaces, ...key }) {
    if (replaces && !call.client.transport.readsBack) return key.dev === 0 ? 0 : await deviceIndex(call, key.dev);
    let hint;
    const dev = key.dev === 0 ? 0 : await deviceIndex(call, key.dev);
    try {
      const found = onlyReply(get, await request(call, get, { ...key, dev, proxy: true }));
      if (found.dev === dev && replaces) return dev;
      if (found.dev !== dev) hint = 'there is a proxy entry for every device';
    } catch (error) {
      if (hasCode(error, 'ENOENT', 'EINVAL', 'ENODEV', 'EOPNOTSUPP')) return dev;
      throw error;
    }
    throw new NetlinkError({ operation: call.name, subject: subject(key), errno: -ERRNO.EEXIST, hint });
  },
};

function writeNew(out: Builder, input: NeighbourInput, replaces = false): void {
  requireFields(input, 'address');
  writeEntry(out, input);
  refuseIgnoredLladdr(input);
  if (!isProxy(input)) return;
  const { dev = 0, address } = input;
  writeEntry(out.reset(out.base), { ...input, dev: 0 });
  out.patch(out.base + ndmsg.offsetOf('dev'), () => out.refer(unlessProxied, { dev, address, replaces }));
}

export const neighbours: ReplaceableTable<Neighbour, NeighbourFilter, NeighbourInput> = {
  name: 'neigh',
  filter: withFlags(
    filterOf<Neighbour>(neigh, {
      omit: ['probes', 'cacheinfo'],
      matchers: {
        family(given, canonical) {
          const wanted = canonical(given);
          if (wanted === 'bridge') throw badInput("the entries of family 'bridge' are those of fdb.list", RangeError);
          return ({ family }) => family === wanted;
        },
      },
    }),
    allFlags,
  ),
  dump: {
    type: RTM.GETNEIGH,
    request: requestOf(neigh, (out, filter) => {
      neigh.write(out, { family: filter.family, proxy: isProxy(filter) });
      if (filter.dev) out.attribute(NDA.IFINDEX, device, filter.dev);
    }),
    reply: listed,
  },
  add: { type: RTM.NEWNEIGH, flags: CREATE, request: requestOf(neigh, writeNew), subject },
  replace: {
    type: RTM.NEWNEIGH,
    flags: REPLACE,
    request: requestOf(neigh, (out, input) => writeNew(out, input, true)),
    subject,
  },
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

const set: Operation<NeighbourInput> = {
  name: 'neigh.set',
  type: RTM.NEWNEIGH,
  flags: NLM_F.REPLACE,
  request: requestOf(neigh, writeEntry),
  subject,
};

/** The kernel makes an entry before it finds that the link-layer address is missing, and leaves it there. */
async function removeLeftover(call: Call, key: NeighbourInput): Promise<void> {
  const { state } = onlyReply(get, await request(call, get, key));
  if (state === 'none') await request(call, { ...neighbours.del, name: call.name }, key);
}

/** Whether a listed entry is one that the kernel makes whenever it is needed, for an address that needs no resolving. */
function isAutomatic(entry: NeighbourInput): boolean {
  if (entry?.state !== 'noarp' || entry.type === undefined) return false;
  return entry.type !== 'unicast' || /^[0:.]*$/.test(entry.lladdr ?? '');
}

const isProxyEverywhere = (entry: NeighbourInput): boolean => entry?.proxy === true && entry.dev === 0;

/**
 * ARP and IPv6 neighbour entries, as in `ip neigh`. An entry is identified by `dev`, `address` and `proxy` alone.
 * @missing ENOENT
 */
export class Neighbours extends Replaceable<Neighbour, NeighbourFilter, NeighbourInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, neighbours);
  }

  /**
   * Creates one.
   * @throws `EEXIST` if it exists.
   */
  override add(entry: NeighbourInput, options?: CallOptions): Promise<void> {
    return entry?.lladdr === undefined ? this.#writeWithoutLladdr('add', entry, options) : super.add(entry, options);
  }

  /**
   * Creates many without waiting for each, and gives their count. An array may be a listing: an entry that the kernel
   * has made again by itself, as for a multicast address, counts as created.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(entries: Many<NeighbourInput>, options?: CallOptions): Promise<number> {
    if (!Array.isArray(entries) || !entries.some((one) => isAutomatic(one) || isProxyEverywhere(one))) {
      return super.addMany(entries, options);
    }
    const verb = neighbours.add;
    return restore<NeighbourInput>(this.engine, 'neigh', entries, options, async (run, items) => {
      const steps = items.map((item): Step<NeighbourInput> => ({ ...item, verb, mayExist: isAutomatic(item.input) }));
      // The kernel would take the proxy entry for every device in place of a later one for one device.
      await run.write(steps.filter(({ input }) => !isProxyEverywhere(input)));
      await run.write(steps.filter(({ input }) => isProxyEverywhere(input)));
    });
  }

  /** Creates an entry, or overwrites it if it exists. */
  override replace(entry: NeighbourInput, options?: CallOptions): Promise<void> {
    if (entry?.lladdr === undefined) return this.#writeWithoutLladdr('replace', entry, options);
    return super.replace(entry, options);
  }

  async #writeWithoutLladdr(verb: 'add' | 'replace', entry: NeighbourInput, options?: CallOptions): Promise<void> {
    const prepared = prepare(this.named(verb, neighbours[verb]), entry);
    const key = { dev: entry.dev, address: entry.address };
    await this.engine.run(prepared.operation.name, options, async (call) => {
      try {
        await sendPrepared(call, prepared);
      } catch (error) {
        const lacksLladdr = hasCode(error, 'EINVAL') && error.kernelMessage === 'No link layer address given';
        if (lacksLladdr && this.engine.client.transport.readsBack) await removeLeftover(call, key).catch(() => {});
        throw error;
      }
    });
  }

  /**
   * Gives one.
   * @throws `ENOENT` if it is missing.
   */
  get(key: NeighbourInput, options?: ReadOptions): Promise<Neighbour> {
    return this.engine.get(get, key, options);
  }

  /**
   * Changes the given fields of an entry.
   * @throws `ENOENT` if it is missing.
   */
  async set(changes: NeighbourInput, options?: CallOptions): Promise<void> {
    prepare(set, changes);
    const entries = Object.entries(changes).filter(([, value]) => value !== undefined);
    const given = structuredClone(Object.fromEntries(entries)) as NeighbourInput;
    await this.engine.run(set.name, options, async (call) => {
      // The kernel always overwrites the state and the flags.
      const present = onlyReply(get, await request(call, { ...get, name: set.name }, given));
      const { state, flags, proxy } = present;
      // For one device's proxy entry, it gives the entry for every device.
      if (given.dev && !present.dev) {
        throw new NetlinkError({ operation: set.name, subject: subject(given), errno: -ERRNO.ENOENT });
      }
      const resolved = given.lladdr !== undefined && UNRESOLVED.includes(state);
      const sent: NeighbourInput = { state: resolved ? 'stale' : state, flags, proxy, ...given };
      refuseIgnored(given, present, sent);
      await request(call, set, sent, { last: true });
    });
  }
}
