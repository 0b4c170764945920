import { checked, inField, messageFlags, messageType, NLM_F, type Source, unknownWord } from '../codec/internal';
import {
  bulk,
  type CallOptions,
  Client,
  type ClientOptions,
  compileFilterNow,
  type Filter,
  type FlushFilter,
  type Many,
  oneOrMore,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  requestOf,
  requireFields,
  Resource,
  type ResourceTable,
  sendPrepared,
  type Stream,
  type Topic,
  type Watch,
  type WatchOptions,
} from '../core';
import { NETLINK } from '../socket';
import { IPCTNL_MSG_CT, NFNLGRP_CONNTRACK } from './constants';
import type { Expectations } from './expectations';
import { type ConntrackFilter, entryFilter, splitByFamily, writeDump } from './filter';
import {
  add,
  type ConntrackChanges,
  type ConntrackInput,
  type ConntrackKey,
  del,
  get,
  resetCounters,
  set,
} from './requests';
import { type ConntrackEntry, listed, message, typeOf } from './schema';
import { type ConntrackStats, readStats } from './stats';
import { Additions, changeEntry, isPlainChange } from './writes';

/** An entry was created, changed or deleted. Its value has the tuples, and of the rest what the kernel thinks is news. */
export interface ConntrackEvent {
  /** Tells an event from an overflow. */
  type: 'conntrack';
  /** Whether the connection began, changed or ended. */
  action: 'new' | 'update' | 'del';
  /** The entry. */
  value: ConntrackEntry;
}

type EventAction = ConntrackEvent['action'];

/** The fields that events can be filtered by: those of entries, and one action or several. */
export type ConntrackEventFilter = ConntrackFilter & {
  /** Only the events of this action, or of any of these. */
  action?: EventAction | readonly EventAction[];
};

const table: ResourceTable<ConntrackEntry, ConntrackFilter, ConntrackInput, ConntrackKey> = {
  name: 'conntrack',
  filter: entryFilter,
  dump: { type: typeOf(IPCTNL_MSG_CT.GET), request: requestOf(message, writeDump), reply: listed },
  split: (_call, filter) => splitByFamily(filter),
  add,
  del,
  gone: ['ENOENT'],
};

const GROUPS = { new: NFNLGRP_CONNTRACK.NEW, update: NFNLGRP_CONNTRACK.UPDATE, del: NFNLGRP_CONNTRACK.DESTROY };
const ACTIONS = Object.keys(GROUPS) as EventAction[];

function groupsOf(actions: ConntrackEventFilter['action'] = ACTIONS): number[] {
  return oneOrMore(actions, (action) => {
    if (!ACTIONS.includes(action)) throw unknownWord('action', action, ACTIONS);
    return GROUPS[action];
  });
}

function actionOf(source: Source): EventAction {
  if (messageType(source) === typeOf(IPCTNL_MSG_CT.DELETE)) return 'del';
  return messageFlags(source) & NLM_F.CREATE ? 'new' : 'update';
}

function topicOf(name: string, filter: Filter<ConntrackEntry, ConntrackEventFilter>): Topic<ConntrackEvent> {
  if (typeof filter === 'function') return topicOf(name, { where: filter });
  requireFields(filter);
  const { action, ...fields } = filter;
  const keep = compileFilterNow(entryFilter, fields);
  return {
    name,
    groups: inField('action', () => groupsOf(action)),
    event: {
      read(source, offset, length) {
        const value = listed.read(source, offset, length);
        return keep(value) ? { type: 'conntrack', action: actionOf(source), value } : undefined;
      },
    },
  };
}

/** What `conntrack` does: the tracked connections of one namespace. It needs `CAP_NET_ADMIN`, to read too. */
export class Conntrack extends Client {
  readonly #entries = new Resource(this.engine, table);
  #expectation: Expectations | undefined;

  constructor(options?: ClientOptions) {
    super('Conntrack', NETLINK.NETFILTER, options);
  }

  /** The connections that helpers expect, as `conntrack -L expect`. */
  get expectation(): Expectations {
    if (this.#expectation) return this.#expectation;
    const { Expectations } = require('./expectations') as typeof import('./expectations');
    this.#expectation = new Expectations(this.engine);
    return this.#expectation;
  }

  /** All that match. Connections that start or end meanwhile may be missing. */
  list<const O extends ReadOptions = ReadOptions>(
    filter?: Filter<ConntrackEntry, ConntrackFilter>,
    options?: O,
  ): Promise<Read<ConntrackEntry, O>[]> {
    return this.#entries.list(filter, options);
  }

  /** All that match, read as they are taken. */
  stream<const O extends ReadOptions = ReadOptions>(
    filter?: Filter<ConntrackEntry, ConntrackFilter>,
    options?: O,
  ): Stream<Read<ConntrackEntry, O>> {
    return this.#entries.stream(filter, options);
  }

  /**
   * Gives the entry with this tuple.
   * @throws `ENOENT` if there is none.
   */
  get<const O extends ReadOptions = ReadOptions>(key: ConntrackKey, options?: O): Promise<Read<ConntrackEntry, O>> {
    return this.engine.get(get, key, options) as Promise<Read<ConntrackEntry, O>>;
  }

  /**
   * Gives an entry as `get` does, and in the same step sets its counters to zero.
   * @throws `ENOENT` if there is none.
   */
  resetCounters<const O extends ReadOptions = ReadOptions>(
    key: ConntrackKey,
    options?: O,
  ): Promise<Read<ConntrackEntry, O>> {
    return this.engine.get(resetCounters, key, options) as Promise<Read<ConntrackEntry, O>>;
  }

  /**
   * Creates an entry, which needs a `timeout` in seconds.
   * @throws `EEXIST` if it exists.
   */
  async add(object: ConntrackInput, options?: CallOptions): Promise<void> {
    const steps = this.engine.client.transport.readsBack ? new Additions().stepsFor(object) : undefined;
    await (steps ? this.engine.run('conntrack.add', options, steps) : this.#entries.add(object, options));
  }

  /**
   * Creates many without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were created.
   */
  addMany(objects: Many<ConntrackInput>, options?: CallOptions): Promise<number> {
    if (!this.engine.client.transport.readsBack) return this.#entries.addMany(objects, options);
    const additions = new Additions();
    return this.engine.run('conntrack.addMany', options, (call) =>
      bulk(call, { ...add, name: 'conntrack.add' }, objects, { last: true, alone: (one) => additions.stepsFor(one) }),
    );
  }

  /**
   * Changes the given fields of an entry, all or none.
   * @throws `ENOENT` if there is none.
   */
  async set(key: ConntrackKey, changes: ConntrackChanges, options?: CallOptions): Promise<void> {
    const prepared = prepare(set, { key, changes });
    if (this.engine.client.transport.readsBack ? isPlainChange(changes) : changes.status === undefined) {
      await this.engine.run(set.name, options, (call) => sendPrepared(call, prepared, { last: true }));
      return;
    }
    const given = structuredClone({ key, changes });
    await this.engine.run(set.name, options, (call) => changeEntry(call, given.key, given.changes));
  }

  /**
   * Deletes the entry with this tuple.
   * @throws `ENOENT` if there is none.
   */
  del(key: ConntrackKey, options?: CallOptions): Promise<void> {
    return this.#entries.del(key, options);
  }

  /**
   * Deletes many as `del` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  delMany(keys: Many<ConntrackKey>, options?: CallOptions): Promise<number> {
    return this.#entries.delMany(keys, options);
  }

  /**
   * Lists all that match, then deletes each by its tuple and id. Gives their count.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  flush(filter: FlushFilter<ConntrackEntry, ConntrackFilter>, options?: CallOptions): Promise<number> {
    return this.#entries.flush(filter, options);
  }

  /** What `conntrack -C` and `conntrack -S` show. */
  stats<const O extends ReadOptions = ReadOptions>(options?: O): Promise<Read<ConntrackStats, O>> {
    return this.engine.run('conntrack.stats', options, readStats, READING) as Promise<Read<ConntrackStats, O>>;
  }

  /** The events that match, from the moment that it returns. A predicate is given the entry. */
  watch(filter: Filter<ConntrackEntry, ConntrackEventFilter> = {}, options?: WatchOptions): Watch<ConntrackEvent> {
    const name = 'conntrack.watch';
    return checked(name, () => this.engine.watch(topicOf(name, filter), options));
  }
}
