import type { Builder } from '../../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  type Device,
  device,
  deviceIndex,
  type Engine,
  holdFor,
  list,
  maybeApplied,
  NetlinkError,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  requestOf,
  type Resolver,
  Resource,
  type ResourceTable,
  sendPrepared,
  uninterrupted,
  type Verb,
} from '../../core';
import { AF, ERRNO } from '../../socket';
import { RTM, RTNLGRP } from '../constants';
import { type EventTable, filterOf, withTypes } from '../verbs';
import { TUNNEL_MSG_FLAG } from './constants';
import { eachVni, tunnelMsg, type Vni, vniEntry, type VniInput, vniMessage, vniRanges, writeVni } from './vni-schema';

/** The fields that VNIs can be filtered by. */
export type VniFilter = Partial<Omit<VniInput, 'unknown' | 'vniEnd' | 'stats'>>;

const subject = ({ dev, vni, vniEnd }: VniInput): string => `${vni}${vniEnd ? `-${vniEnd}` : ''} on ${dev}`;

function refusal(call: Call, range: VniInput, code: 'EEXIST' | 'ENOENT'): NetlinkError {
  return new NetlinkError({ operation: call.name, subject: subject(range), errno: -ERRNO[code] });
}

const dump: Verb<{ dev?: Device; withStats?: boolean }, Vni> = {
  type: RTM.GETTUNNEL,
  request: requestOf(vniMessage, (out, { dev, withStats }) =>
    tunnelMsg.write(out, { family: AF.BRIDGE, dev, flags: withStats ? TUNNEL_MSG_FLAG.STATS : 0 }),
  ),
  replies: { read: (...at) => vniRanges.read(...at)?.flatMap(eachVni) },
  // The device filters no VNIs, or the kernel has no VXLAN device that could.
  emptyOn: ['EINVAL', 'EOPNOTSUPP'],
};

/** The VNIs of a range that exist. */
function present(call: Call, { dev, vni, vniEnd = vni }: VniInput): Promise<Vni[]> {
  const keep = (one: Vni): boolean => one.vni >= vni && one.vni <= vniEnd;
  return list(call, { ...dump, name: call.name }, { dev, withStats: call.options.details }, { keep });
}

/** The VNIs of a device. They are read once in a call, whose writes then keep the set up to date. */
const vnisOfDevice: Resolver<number, Set<number>> = {
  resolve: async (call, dev) =>
    new Set((await list(call, { ...dump, name: call.name }, { dev })).map(({ vni }) => vni)),
};

/** Rejects unless every VNI of a range exists (`wanted`), or none does. */
function expecting(wanted: boolean): Resolver<VniInput> {
  return {
    async resolve(call, range) {
      if (!call.client.transport.readsBack) return 0;
      const { vni: first, vniEnd: last = first } = range;
      const known = await call.lookUp(vnisOfDevice, await deviceIndex(call, range.dev));
      for (let vni = first; vni <= last; vni++) {
        if (known.has(vni) !== wanted) throw refusal(call, range, wanted ? 'ENOENT' : 'EEXIST');
      }
      for (let vni = first; vni <= last; vni++) known[wanted ? 'delete' : 'add'](vni);
      return 0;
    },
  };
}

const [ALL_EXIST, NONE_EXISTS] = [expecting(true), expecting(false)];

function writing(type: number, check?: (input: VniInput) => Resolver<VniInput> | undefined): Verb<VniInput> {
  const write = (out: Builder, input: VniInput): void => {
    writeVni(out, input);
    const resolver = check?.(input);
    if (resolver) holdFor(out, resolver, { dev: input.dev, vni: input.vni, vniEnd: input.vniEnd });
  };
  return {
    type,
    request: requestOf(vniMessage, write),
    subject,
    hint: ({ errno }) => (errno === -ERRNO.EOPNOTSUPP ? "it needs a VXLAN device with 'vniFilter'" : undefined),
  };
}

const table: ResourceTable<Vni, VniFilter, VniInput> = {
  name: 'vni',
  filter: withTypes(filterOf(vniEntry, { omit: ['vniEnd', 'stats'] }), { dev: device }),
  dump,
  split: (call, fields) => [{ ...fields, withStats: call.options.details }],
  // The kernel overwrites a VNI that exists, and deletes a range up to the first one that does not.
  add: writing(RTM.NEWTUNNEL, () => NONE_EXISTS),
  del: writing(RTM.DELTUNNEL, ({ vniEnd }) => (vniEnd === undefined ? undefined : ALL_EXIST)),
  gone: ['ENOENT', 'ENODEV'],
};

/** The kernel announces each VNI by itself. */
export const vniEvents: EventTable<Vni> = {
  groups: [RTNLGRP.TUNNEL],
  newType: RTM.NEWTUNNEL,
  delType: RTM.DELTUNNEL,
  read: { read: (...at) => vniRanges.read(...at)?.[0] },
};

/**
 * The networks that VXLAN devices with `vniFilter` accept, as in `bridge vni`. They need Linux 5.18.
 * @missing ENOENT
 */
export class Vnis extends Resource<Vni, VniFilter, VniInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, table);
  }

  /**
   * Creates a VNI or a range, all of it or none.
   * @throws `EEXIST` if any of the VNIs exists, on this device or on another that has its UDP port.
   */
  override async add(vni: VniInput, options?: CallOptions): Promise<void> {
    const prepared = prepare(this.named('add', table.add), vni);
    const range = { dev: vni.dev, vni: vni.vni, vniEnd: vni.vniEnd };
    await this.engine.run('vni.add', options, async (call) => {
      await call.resolve(prepared);
      await uninterrupted(call, async (steps) => {
        try {
          await sendPrepared(steps, { ...prepared, references: [] });
        } catch (error) {
          // The kernel keeps the VNIs that came before the one that it refused.
          const undo = async (): Promise<number> =>
            bulk(steps, this.named('add', table.del), await present(steps, range));
          if (call.client.transport.readsBack) await undo().catch(() => maybeApplied(error as Error));
          throw error;
        }
      });
    });
  }

  /**
   * Gives one VNI of a device.
   * @throws `ENOENT` if it is missing.
   */
  async get<const O extends ReadOptions = ReadOptions>(key: VniInput, options?: O): Promise<Read<Vni, O>> {
    prepare(this.named('get', table.add), key);
    const one = { dev: key.dev, vni: key.vni };
    const find = async (call: Call): Promise<Vni> =>
      (await present(call, one))[0] ?? Promise.reject(refusal(call, one, 'ENOENT'));
    return (await this.engine.run('vni.get', options, find, READING)) as Read<Vni, O>;
  }
}
