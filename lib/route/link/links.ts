import { checked, checkObject, type Fields } from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  type Device,
  type Engine,
  type Filter,
  findDevice,
  hasCode,
  identify,
  list,
  listCriteria,
  type Many,
  type Read,
  READING,
  type ReadOptions,
  request,
  Resource,
  type ResourceTable,
  uninterrupted,
  type Verb,
} from '../../core';
import type { Address } from '../addr/schema';
import { RTM, RTNLGRP } from '../constants';
import type { KindName } from '../kinds';
import { canEnter } from '../netns/descriptors';
import type { EventTable } from '../verbs';
import { planAddition, sendAddition } from './add';
import { LinkStatistics } from './counters';
import { linkFilter } from './filter';
import { check, snapshot } from './input';
import type { KnownLinkKinds } from './kinds';
import { addAltnames, change, create, del, delAltnames, dump, get, type LinkChange, listed } from './operations';
import { finishOrRemove, stateSteps } from './restore';
import { applyChanges, isAtomic, takesSteps } from './set';
import type { Link, LinkFields, LinkFilter, LinkInput, LinkInputOf, LinkKey } from './types';

/** A link with its IP addresses. */
export type LinkWithAddresses = Link & {
  /** Its IPv4 and IPv6 addresses. */
  addresses: Address[];
};

const links: ResourceTable<Link, LinkFilter, LinkInput, LinkKey> = {
  name: 'link',
  filter: linkFilter,
  dump,
  add: create as Verb<unknown>,
  del,
  gone: ['ENODEV'],
  // Only virtual devices can be deleted.
  toFlush: (objects) => objects.filter(({ kind }) => kind !== undefined),
};

export const linkEvents: EventTable<Link> = {
  groups: [RTNLGRP.LINK],
  newType: RTM.NEWLINK,
  delType: RTM.DELLINK,
  read: listed,
};

/** The checked copy of a change that takes several requests, or else nothing. */
function stepsOf(device: Device, changes: unknown, readsBack: boolean): Fields | undefined {
  return checked('link.set', () => {
    checkObject(changes);
    // A link that is moved and named by a pattern could not be found again.
    const isLost = changes.netns !== undefined && String(changes.name).includes('%');
    if (!takesSteps(changes) && (!readsBack || isAtomic(changes) || isLost)) return undefined;
    identify(device);
    const fields = snapshot(changes);
    check({ ...fields, data: undefined, port: undefined });
    return fields;
  });
}

/**
 * Network devices, as in `ip link`.
 * @missing ENODEV
 */
export class Links extends Resource<Link, LinkFilter, LinkInput, LinkKey> {
  /** The counters alone, which cost much less to read. */
  readonly stats = new LinkStatistics(this.engine);

  /** @internal */
  constructor(engine: Engine) {
    super(engine, links);
  }

  /**
   * Gives one link.
   * @throws `ENODEV` if it is missing.
   */
  get<const O extends ReadOptions = ReadOptions>(device: Device, options?: O): Promise<Read<Link, O>> {
    return this.engine.get(get, device, options) as Promise<Read<Link, O>>;
  }

  /**
   * Creates a link, with all its fields or not at all.
   * @throws `EEXIST` if the name or index is taken. `EOPNOTSUPP` if the kernel lacks the kind, or ignores a field.
   */
  override async add<K extends KindName<KnownLinkKinds>>(link: LinkInputOf<K>, options?: CallOptions): Promise<void> {
    const addition = planAddition(link);
    const steps = this.engine.client.transport.readsBack ? stateSteps(link as Fields) : [];
    const addWithStates = async (call: Call): Promise<void> => {
      await sendAddition(call, addition, false);
      await finishOrRemove(call, addition.own.first.index as number, steps);
    };
    await this.engine.run(create.name, options, (call) =>
      steps.length === 0 ? sendAddition(call, addition, true) : uninterrupted(call, addWithStates),
    );
  }

  /**
   * Creates many, and gives their count. Listed links may come in any order, and the two ends of a pair are made
   * together, unless the iterable is async. A listed device that cannot be created, such as `lo`, gets its settings.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(links: Many<LinkInput>, options?: CallOptions): Promise<number> {
    const { addMany } = require('./add-many') as typeof import('./add-many');
    return this.engine.run('link.addMany', options, (call) => addMany(call, links));
  }

  /**
   * Changes the given fields, or rejects and takes back what it had changed. A `name` renames it. `data` and `port`
   * need no kind, and keep the settings left out.
   * @throws `ENODEV` if it is missing. `EEXIST` if a new name is taken. `EOPNOTSUPP` if the kernel ignores a field.
   */
  async set(device: Device, changes: LinkFields, options?: CallOptions): Promise<void> {
    const fields = stepsOf(device, changes, this.engine.client.transport.readsBack);
    if (fields === undefined) return await this.#setAtOnce(device, changes as Fields, options);
    const apply = async (call: Call): Promise<void> => {
      if (takesSteps(fields) || (await canEnter(call, fields.netns))) await applyChanges(call, device, fields);
      else await request(call, this.named('set', change), { device, fields });
    };
    await this.engine.run('link.set', options, (call) => uninterrupted(call, apply));
  }

  async #setAtOnce(device: Device, fields: Fields, options: CallOptions | undefined): Promise<void> {
    const { name } = fields;
    try {
      await this.#send('set', change, { device, fields }, options);
    } catch (error) {
      // Before Linux 6.2, a link that is up refuses any name, even the one that it has.
      const mayBeOwnName = name !== undefined && this.engine.client.transport.readsBack && hasCode(error, 'EBUSY');
      if (!mayBeOwnName || (await this.nameOf(device, options)) !== name) throw error;
    }
  }

  /**
   * Gives a link another name, of up to 127 bytes.
   * @throws `EEXIST` if any link has that name.
   */
  addAltname(device: Device, altname: string, options?: CallOptions): Promise<void> {
    return this.#send('addAltname', addAltnames, { device, fields: { altnames: [altname] } }, options);
  }

  /**
   * Takes an alternative name away.
   * @throws `ENOENT` if the link does not have it.
   */
  delAltname(device: Device, altname: string, options?: CallOptions): Promise<void> {
    return this.#send('delAltname', delAltnames, { device, fields: { altnames: [altname] } }, options);
  }

  async #send(
    name: string,
    verb: Verb<LinkChange>,
    input: LinkChange,
    options: CallOptions | undefined,
  ): Promise<void> {
    await this.engine.request(this.named(name, verb), input, options);
  }

  /**
   * Gives the index of a link.
   * @throws `ENODEV` if it is missing.
   */
  async indexOf(device: Device, options?: CallOptions): Promise<number> {
    return (await this.engine.run('link.indexOf', options, (call) => find(call, device))).index;
  }

  /**
   * Gives the name of a link.
   * @throws `ENODEV` if it is missing.
   */
  async nameOf(device: Device, options?: CallOptions): Promise<string> {
    return (await this.engine.run('link.nameOf', options, (call) => find(call, device))).name;
  }

  /** The links that match, down ones too, each with its addresses. */
  async withAddresses<const O extends ReadOptions = ReadOptions>(
    filter?: Filter<Link, LinkFilter>,
    options?: O,
  ): Promise<Read<LinkWithAddresses, O>[]> {
    const criteria = this.criteria('withAddresses', listCriteria, filter);
    const read = async (call: Call): Promise<LinkWithAddresses[]> => {
      const found = await this.matching(call, criteria, false);
      const byIndex = new Map(found.map((link) => [link.index, Object.assign(link, { addresses: [] as Address[] })]));
      const { addressDump } = require('../addr/addresses') as typeof import('../addr/addresses');
      for (const address of await list(call, { ...addressDump, name: call.name }, {}, { last: true })) {
        byIndex.get(address.dev)?.addresses.push(address);
      }
      return [...byIndex.values()];
    };
    return (await this.engine.run('link.withAddresses', options, read, READING)) as Read<LinkWithAddresses, O>[];
  }
}

function find(call: Call, device: Device): ReturnType<typeof findDevice> {
  identify(device);
  return findDevice(call, device);
}
