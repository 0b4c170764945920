import {
  bulk,
  type Call,
  type CallOptions,
  compileFilter,
  CREATE,
  type Engine,
  flushCriteria,
  type FlushFilter,
  list,
  listCriteria,
  type Many,
  READING,
  type ReadOptions,
  Replaceable,
  type ReplaceableTable,
} from '../../core';
import { RTM, RTNLGRP } from '../constants';
import type { EventTable } from '../verbs';
import { change, checkedReplacements, planReplacement, replace, set } from './change';
import { addressFilter } from './filter';
import { normalised } from './input';
import { plainest } from './listing';
import { checkedRemovals, GONE, planRemoval, removeMatching } from './removal';
import { create, dump, listed, notFound, remove, subject } from './requests';
import type { Address, AddressInput } from './schema';

export { dump as addressDump };

/** The fields that addresses can be filtered by. */
export type AddressFilter = Partial<Omit<AddressInput, 'unknown'>> & {
  /** Selects the addresses within this prefix. */
  to?: string;
};

const addresses: ReplaceableTable<Address, AddressFilter, AddressInput> = {
  name: 'addr',
  filter: addressFilter,
  dump,
  add: create(CREATE),
  replace,
  del: remove,
  gone: GONE,
};

export const addressEvents: EventTable<Address> = {
  groups: [RTNLGRP.IPV4_IFADDR, RTNLGRP.IPV6_IFADDR],
  newType: RTM.NEWADDR,
  delType: RTM.DELADDR,
  read: listed,
};

/**
 * IP addresses, as in `ip address`.
 * @missing EADDRNOTAVAIL
 */
export class Addresses extends Replaceable<Address, AddressFilter, AddressInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, addresses);
  }

  /** The search for one address, by the fields that identify it. */
  #finder(verb: string, key: AddressInput): (call: Call, last: boolean) => Promise<Address> {
    const identified: typeof listCriteria = (table) => {
      const { dev, address, prefixLength, peer } = normalised(key);
      return listCriteria(table, { dev, address, prefixLength, peer });
    };
    const criteria = this.criteria(verb, identified, key);
    const named = subject(key);
    return async (call, last) =>
      plainest(await this.matching(call, criteria, last)) ?? Promise.reject(notFound(call.name, named));
  }

  /**
   * Gives one address of a device.
   * @throws `EADDRNOTAVAIL` if it is missing.
   */
  async get(key: AddressInput, options?: ReadOptions): Promise<Address> {
    const find = this.#finder('get', key);
    return await this.engine.run('addr.get', options, (call) => find(call, true), READING);
  }

  /**
   * Changes the given fields of an address in place, so that its routes and connections stay: the lifetimes, `metric`
   * and `protocol`, and for IPv6 `flags`.
   * @throws `EADDRNOTAVAIL` if it is missing.
   */
  async set(address: AddressInput, options?: CallOptions): Promise<void> {
    const find = this.#finder('set', address);
    // `'+'` may need the prefix length that is about to be found.
    const { bits: _bits, ...changes } = structuredClone({ ...normalised(address), broadcast: address.broadcast });
    await this.engine.run(set.name, options, async (call) => change(call, await find(call, false), changes));
  }

  /** Creates one, or overwrites it if it exists. It refuses a field that the kernel cannot change in place. */
  override async replace(address: AddressInput, options?: CallOptions): Promise<void> {
    const steps = this.#looks ? planReplacement(address) : undefined;
    await (steps ? this.engine.run(replace.name, options, steps) : super.replace(address, options));
  }

  /**
   * Creates or overwrites many as `replace` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were written.
   */
  override replaceMany(objects: Many<AddressInput>, options?: CallOptions): Promise<number> {
    const alone = this.#looks ? checkedReplacements(objects) : undefined;
    return this.engine.run('addr.replaceMany', options, (call) => bulk(call, replace, objects, { last: true, alone }));
  }

  /**
   * Deletes one. If it is the primary address of an IPv4 subnet, the first secondary one takes its place.
   * @throws `EADDRNOTAVAIL` if it is missing.
   */
  override async del(address: AddressInput, options?: CallOptions): Promise<void> {
    const steps = this.#looks ? planRemoval(address) : undefined;
    await (steps ? this.engine.run(remove.name, options, steps) : super.del(address, options));
  }

  /**
   * Deletes many as `del` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  override delMany(objects: Many<AddressInput>, options?: CallOptions): Promise<number> {
    const alone = this.#looks ? checkedRemovals(objects) : undefined;
    return this.engine.run('addr.delMany', options, (call) => bulk(call, remove, objects, { last: true, alone }));
  }

  /**
   * Lists all that match, then deletes them. Gives their count, which includes any that went along with another.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  override async flush(filter: FlushFilter<Address, AddressFilter>, options?: CallOptions): Promise<number> {
    const criteria = this.criteria('flush', flushCriteria, filter);
    return await this.engine.run('addr.flush', options, async (call) => {
      const matches = await compileFilter(call, addressFilter, criteria);
      return removeMatching(call, await list(call, { ...dump, name: call.name }, criteria.fields), matches);
    });
  }

  get #looks(): boolean {
    return this.engine.client.transport.readsRoutesBack;
  }
}
