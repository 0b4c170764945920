import { badInput, type Builder, during, flagSet, lowered, outOfRange, show, u32, within } from '../../codec/internal';
import {
  type CallOptions,
  canonical,
  CREATE,
  type Engine,
  hasCode,
  holdFor,
  type Many,
  type Operation,
  type ReadOptions,
  REPLACE,
  Replaceable,
  type ReplaceableTable,
  request,
  requestOf,
  requireFields,
  type Resolver,
} from '../../core';
import { AF } from '../../socket';
import { RTM, RTNLGRP } from '../constants';
import { protocol } from '../fields';
import { type Plan, restore } from '../restore';
import { RTNH_F } from '../route/constants';
import { nestedMatcher, withFlags } from '../route/shared';
import { type EventTable, filterOf } from '../verbs';
import type { NexthopBuckets } from './buckets';
import { NEXTHOP_GRP_TYPE } from './constants';
import { listedNexthop, type Nexthop, nexthop, type NexthopInput } from './schema';

/** The fields that next-hop objects can be filtered by. */
export type NexthopFilter = Omit<NexthopInput, 'unknown' | 'encap'> & {
  /** Only the next hops whose encapsulation has these fields. */
  encap?: Partial<Nexthop['encap']>;
};

/** A next-hop object: its id, or an object that has it. */
export type NexthopKey =
  | number
  | (NexthopInput & {
      /** The next hop's id. */
      id: number;
    });

function writeNew(out: Builder, input: NexthopInput): void {
  nexthop.write(out, input);
  const resilient = input.type === 'resilient' || input.type === NEXTHOP_GRP_TYPE.RES;
  const stray = (['buckets', 'idleTimer', 'unbalancedTimer'] as const).find((key) => input[key] !== undefined);
  if (stray && !resilient) throw within(stray, badInput("needs type: 'resilient'"));
  if (input.group?.length === 0) throw within('group', outOfRange('at least one member', input.group));
  if (input.group === undefined && input.type !== undefined) throw within('type', badInput("needs a 'group'"));
  if (input.group === undefined) out.buffer[out.base] ||= AF.INET;
}

/** Rejects if the group exists with another protocol. The kernel would keep that one, in silence. */
const sameProtocol: Resolver<{ id: number; protocol: Nexthop['protocol'] }> = {
  async resolve(call, { id, protocol: wanted }) {
    if (!call.client.transport.readsBack) return 0;
    const [present] = await request(call, get, id).catch((error) =>
      hasCode(error, 'ENOENT') ? [] : Promise.reject(error),
    );
    if (present?.group === undefined || present.protocol === wanted) return 0;
    const problem = badInput(`of a group cannot be changed in place from ${show(present.protocol)} to ${show(wanted)}`);
    throw during('nexthop.replace', within('protocol', problem));
  },
};

function writeReplacement(out: Builder, input: NexthopInput): void {
  writeNew(out, input);
  if (input.id === undefined || input.group === undefined || input.protocol === undefined) return;
  holdFor(out, sameProtocol, { id: input.id, protocol: canonical(protocol, input.protocol) });
}

/** The kernel takes nothing but the id. */
function writeKey(out: Builder, key: NexthopKey): void {
  const fields = typeof key === 'number' ? { id: key } : key;
  requireFields(fields, 'id');
  nexthop.write(out, fields);
  nexthop.write(out.reset(out.base), { id: fields.id });
}

function subject(key: NexthopInput | number): string | undefined {
  const id = typeof key === 'number' ? key : key.id;
  return id === undefined ? undefined : `id ${id}`;
}

export const nexthops: ReplaceableTable<Nexthop, NexthopFilter, NexthopInput, NexthopKey> = {
  name: 'nexthop',
  filter: withFlags(
    filterOf<Nexthop>(nexthop, { omit: ['encapType'], matchers: { group: nestedMatcher('group') } }),
    flagSet(u32, lowered(RTNH_F)),
  ),
  dump: {
    type: RTM.GETNEXTHOP,
    request: requestOf(nexthop, (out, { family, dev, fdb }) => nexthop.write(out, { family, dev, fdb })),
    reply: listedNexthop,
  },
  add: { type: RTM.NEWNEXTHOP, flags: CREATE, request: requestOf(nexthop, writeNew), subject },
  replace: { type: RTM.NEWNEXTHOP, flags: REPLACE, request: requestOf(nexthop, writeReplacement), subject },
  del: { type: RTM.DELNEXTHOP, request: requestOf(nexthop, writeKey), subject },
  gone: ['ENOENT'],
  // Each member that goes would make the kernel rebuild its groups.
  toFlush: (objects) => objects.sort((a, b) => Number(!a.group) - Number(!b.group)),
};

export const nexthopEvents: EventTable<Nexthop> = {
  groups: [RTNLGRP.NEXTHOP],
  newType: RTM.NEWNEXTHOP,
  delType: RTM.DELNEXTHOP,
  read: listedNexthop,
};

const get: Operation<NexthopKey, Nexthop> = {
  name: 'nexthop.get',
  type: RTM.GETNEXTHOP,
  reply: listedNexthop,
  request: nexthops.del.request,
  subject,
  ends: 'reply',
  readOnly: true,
};

/** The positions of the groups that come before one of their members. The input has not been checked yet. */
function earlyGroups(inputs: readonly NexthopInput[]): Set<number> {
  const early = new Set<number>();
  const later = new Set<unknown>();
  for (let position = inputs.length - 1; position >= 0; position--) {
    const { id, group } = inputs[position] ?? {};
    if (!Array.isArray(group)) later.add(id);
    else if (group.some((member) => later.has(member?.id ?? member))) early.add(position);
  }
  return early;
}

/**
 * Next-hop objects and their groups, as in `ip nexthop`. Deleting one deletes the routes that use it.
 * @missing ENOENT
 */
export class Nexthops extends Replaceable<Nexthop, NexthopFilter, NexthopInput, NexthopKey> {
  #bucket: NexthopBuckets | undefined;

  /** @internal */
  constructor(engine: Engine) {
    super(engine, nexthops);
  }

  /** The buckets of resilient groups, as `ip nexthop bucket`. */
  get bucket(): NexthopBuckets {
    if (this.#bucket) return this.#bucket;
    const { NexthopBuckets } = require('./buckets') as typeof import('./buckets');
    this.#bucket = new NexthopBuckets(this.engine);
    return this.#bucket;
  }

  /**
   * Creates many without waiting for each, and gives their count. In an array, a group may come before its members.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(objects: Many<NexthopInput>, options?: CallOptions): Promise<number> {
    return this.#membersFirst('add', objects, options) ?? super.addMany(objects, options);
  }

  /**
   * Creates or overwrites many as `replace` does, and gives their count. In an array, a group may come before its
   * members.
   * @throws `BulkError` if some failed. The others were written.
   */
  override replaceMany(objects: Many<NexthopInput>, options?: CallOptions): Promise<number> {
    return this.#membersFirst('replace', objects, options) ?? super.replaceMany(objects, options);
  }

  /** Writes the objects if their order has to change. */
  #membersFirst(
    name: 'add' | 'replace',
    objects: Many<NexthopInput>,
    options: CallOptions | undefined,
  ): Promise<number> | undefined {
    const early = earlyGroups(Array.isArray(objects) ? objects : []);
    if (early.size === 0) return undefined;
    const write: Plan<NexthopInput> = async (run, items) => {
      const steps = items.map((item) => ({ ...item, verb: nexthops[name] }));
      await run.write(steps.sort((a, b) => Number(early.has(a.index)) - Number(early.has(b.index))));
    };
    return restore(this.engine, 'nexthop', objects as NexthopInput[], options, write, name);
  }

  /**
   * Gives one.
   * @throws `ENOENT` if it is missing.
   */
  get(key: NexthopKey, options?: ReadOptions): Promise<Nexthop> {
    return this.engine.get(get, key, options);
  }
}
