import { badInput, type Builder, LITTLE, NLM_F, within } from '../../codec/internal';
import {
  type CallOptions,
  covers,
  CREATE,
  type Engine,
  type Many,
  type Operation,
  prepare,
  type ReadOptions,
  REPLACE,
  Replaceable,
  type ReplaceableTable,
  request,
  requestOf,
  type Resolver,
  sendPrepared,
  type Verb,
} from '../../core';
import { RTM, RTNLGRP } from '../constants';
import { NTF } from '../neigh/constants';
import { allFlags } from '../neigh/schema';
import { restore } from '../restore';
import { withFlags } from '../route/shared';
import { type EventTable, filterOf } from '../verbs';
import { destinationsOf, findDestination, portOfBridge, refusal, unlessKnown } from './fdb-lookups';
import { isListed, planRestore } from './fdb-restore';
import {
  DESTINATION,
  dump,
  entry,
  type FdbEntry,
  type FdbFilter,
  fdbHeader,
  type FdbInput,
  type FdbKey,
  flagsOf,
  floods,
  get,
  listed,
  subject,
  writeEntry,
} from './fdb-schema';

export type { FdbEntry, FdbFilter, FdbInput, FdbKey } from './fdb-schema';

/** Writes the entry again, with its device as what the resolver gives. */
function rewrite<Key>(out: Builder, input: FdbInput, resolver: Resolver<Key>, key: Key): void {
  writeEntry(out.reset(out.base), { ...input, flags: flagsOf(input), dev: 0 });
  out.patch(out.base + fdbHeader.offsetOf('dev'), () => out.refer(resolver, key));
}

/** The kernel ignores `master`, and takes the bridge that the device is in. Indexes, as listed, are trusted. */
function writeInBridge(out: Builder, input: FdbInput): void {
  writeEntry(out, input);
  const { dev, master } = input;
  const isNamed = typeof dev === 'string' || typeof master === 'string';
  if (master && master !== dev && isNamed) rewrite(out, input, portOfBridge, JSON.stringify([dev, master]));
}

function writeNew(out: Builder, input: FdbInput): void {
  writeInBridge(out, input);
  const ignored = DESTINATION.find((key) => input[key] !== undefined);
  if (ignored && !(flagsOf(input) & NTF.SELF)) {
    throw within(ignored, badInput("is for a VXLAN device's own table, which needs the flag 'self' beside 'master'"));
  }
}

/** With 'extern_learn' or 'use', a bridge overwrites an entry even when it is told not to. */
function writeExclusive(out: Builder, input: FdbInput): void {
  writeNew(out, input);
  if (input.flags === undefined) return;
  const flags = flagsOf(input);
  if (flags & NTF.MASTER && flags & (NTF.EXT_LEARNED | NTF.USE)) rewrite(out, input, unlessKnown, { ...input });
}

/** VXLAN cannot replace an entry that floods. Each of its destinations is an object here, so that one is appended. */
function writeReplacement(out: Builder, input: FdbInput): void {
  writeNew(out, input);
  if (floods(input.lladdr) && input.dst !== undefined) {
    const at = out.base - 10;
    out.view.setUint16(at, (out.view.getUint16(at, LITTLE) & ~NLM_F.REPLACE) | NLM_F.APPEND, LITTLE);
  }
}

const create = (flags: number, writer = writeNew): Verb<FdbInput> => ({
  type: RTM.NEWNEIGH,
  flags,
  request: requestOf(entry, writer),
  subject,
});

export const fdb: ReplaceableTable<FdbEntry, FdbFilter, FdbInput> = {
  name: 'fdb',
  filter: withFlags(
    filterOf<FdbEntry>(entry, {
      omit: ['cacheinfo'],
      matchers: {
        flags(given, canonical) {
          const wanted = canonical(given);
          const inBridge = (wanted as FdbEntry['flags']).includes('master');
          return ({ flags, master }) => covers(inBridge && master ? [...flags, 'master'] : flags, wanted);
        },
      },
    }),
    allFlags,
  ),
  dump,
  add: create(CREATE, writeExclusive),
  replace: create(REPLACE, writeReplacement),
  del: { type: RTM.DELNEIGH, request: requestOf(entry, writeInBridge), subject },
  gone: ['ENOENT', 'ENODEV'],
};

export const fdbEvents: EventTable<FdbEntry> = {
  groups: [RTNLGRP.NEIGH],
  newType: RTM.NEWNEIGH,
  delType: RTM.DELNEIGH,
  read: listed,
};

const append: Operation<FdbInput> = { ...create(NLM_F.CREATE | NLM_F.APPEND), name: 'fdb.append' };

/**
 * The forwarding databases of bridges, VXLAN devices and network cards, as in `bridge fdb`.
 * @missing ENOENT
 */
export class Fdb extends Replaceable<FdbEntry, FdbFilter, FdbInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, fdb);
  }

  /**
   * Looks an address up in a bridge or a VXLAN device.
   * @throws `ENOENT` if it is missing.
   */
  get(key: FdbKey, options?: ReadOptions): Promise<FdbEntry> {
    return this.engine.get(get, key, options);
  }

  /**
   * Creates many without waiting for each, and gives their count. An array may be a listing, which is restored as it is:
   * a listed entry without `vlan` goes into no VLAN, each listed VXLAN destination is appended, and an entry that the
   * kernel has made again by itself counts as created.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(objects: Many<FdbInput>, options?: CallOptions): Promise<number> {
    return Array.isArray(objects) && this.engine.client.transport.readsBack && objects.some(isListed)
      ? restore(this.engine, 'fdb', objects, options, planRestore({ add: fdb.add, append, del: fdb.del }))
      : super.addMany(objects, options);
  }

  /** Adds one more VXLAN destination to a multicast or all-zero address. */
  async append(object: FdbInput, options?: CallOptions): Promise<void> {
    const prepared = prepare(append, object);
    const given = { ...object };
    await this.engine.run(append.name, options, async (call) => {
      // The kernel would keep the one destination that any other address has, and report success.
      if (this.#namesDestination(given) && !floods(given.lladdr)) {
        const present = await destinationsOf(call, given);
        if (present.length > 0 && !(await findDestination(call, given, present))) {
          throw refusal(call, given, 'EEXIST', 'a unicast address has one destination');
        }
      }
      await sendPrepared(call, prepared, { last: true });
    });
  }

  /**
   * Deletes an entry, or one VXLAN destination of it.
   * @throws `ENOENT` if it is missing.
   */
  override async del(object: FdbInput, options?: CallOptions): Promise<void> {
    const del = this.named('del', fdb.del);
    const prepared = prepare(del, object);
    const given = { ...object };
    await this.engine.run<unknown>(del.name, options, async (call) => {
      if (!this.#namesDestination(given)) return await sendPrepared(call, prepared, { last: true });
      // The kernel fills in the fields that are left out, and reports success if it then finds no such destination.
      const found = await findDestination(call, given, await destinationsOf(call, given));
      if (found === undefined) throw refusal(call, given, 'ENOENT');
      const { dst, port, vni, via, nhid } = found;
      return await request(call, del, { ...given, dst, port, vni, via, nhid }, { last: true });
    });
  }

  #namesDestination(given: FdbInput): boolean {
    const isOwn = (flagsOf(given) & NTF.MASTER) === 0 && given.master === undefined;
    const meansAll = given.dst === '0.0.0.0' || given.dst === '::';
    return (
      isOwn &&
      !meansAll &&
      this.engine.client.transport.readsBack &&
      DESTINATION.some((key) => given[key] !== undefined)
    );
  }
}
