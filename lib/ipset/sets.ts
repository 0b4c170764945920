import { checked, encode, inField, string } from '../codec/internal';
import {
  type CallOptions,
  canonical,
  type Engine,
  filterBy,
  Listable,
  type ListTable,
  onlyReply,
  READING,
  type ReadOptions,
} from '../core';
import { IPSET_CMD } from './constants';
import { checkFamily, fromMessage, nameOf, toDefinition } from './definition';
import { create, headerDump, pairCommand, readHeader, setCommand, swap } from './requests';
import type { IpsetFilter, IpsetName, IpsetSet, IpsetSetInput } from './types';
import { setMessage, setName } from './wire';

const table: ListTable<IpsetSet, IpsetFilter> = {
  name: 'ipset.set',
  filter: filterBy<IpsetSet>({
    name(wanted: string) {
      const name = canonical(setName, wanted);
      return (set) => set.name === name;
    },
    type(type: string) {
      encode(string, type);
      return (set) => set.type === type;
    },
    family(family: string) {
      checkFamily(family);
      return (set) => set.family === family;
    },
  }),
  dump: {
    ...headerDump('ipset.set.list'),
    reply: { read: (...where) => fromMessage(setMessage.read(...where)) },
    replies: undefined,
    emptyOn: ['ENOENT'],
  },
};

function namesOf(call: string, set: IpsetName, other: IpsetName, key: string): { name: string; other: string } {
  return checked(call, () => ({ name: nameOf(set), other: inField(key, () => nameOf(other)) }));
}

/** The sets of a namespace. Listings give each set's options and statistics, without its elements. */
export class IpsetSets extends Listable<IpsetSet, IpsetFilter> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, table);
  }

  /**
   * Gives one set, without its elements.
   * @throws `ENOENT` if it is missing.
   */
  async get(set: IpsetName, options?: ReadOptions): Promise<IpsetSet> {
    const name = checked('ipset.set.get', () => nameOf(set));
    return await this.engine.run(
      'ipset.set.get',
      options,
      async (call) => {
        const found = fromMessage(await readHeader(call, name, true));
        return onlyReply(call, found ? [found] : []);
      },
      READING,
    );
  }

  /**
   * Creates an empty set, of the newest revision of its type that both the kernel and nlkit know.
   * @throws `EEXIST` if the name is taken, and `EOPNOTSUPP` if the kernel lacks the type or one of the options.
   */
  async add(set: IpsetSetInput, options?: CallOptions): Promise<void> {
    const definition = checked('ipset.set.add', () => toDefinition(set));
    await this.engine.run('ipset.set.add', options, (call) => create(call, definition, true));
  }

  /**
   * Destroys a set with its elements.
   * @throws `ENOENT` if it is missing, and `EBUSY` if a rule or a list uses it.
   */
  async del(set: IpsetName, options?: CallOptions): Promise<void> {
    const name = checked('ipset.set.del', () => nameOf(set));
    await this.engine.request(setCommand('ipset.set.del', IPSET_CMD.DESTROY), { name }, options);
  }

  /**
   * Deletes all the elements of one set, as `ipset flush` does. The set stays.
   * @throws `ENOENT` if it is missing.
   */
  async flush(set: IpsetName, options?: CallOptions): Promise<void> {
    const name = checked('ipset.set.flush', () => nameOf(set));
    await this.engine.request(setCommand('ipset.set.flush', IPSET_CMD.FLUSH), { name }, options);
  }

  /**
   * Gives a set another name.
   * @throws `ENOENT` if it is missing, `EEXIST` if the new name is taken, and `EBUSY` if a rule or a list uses it.
   */
  async rename(set: IpsetName, to: string, options?: CallOptions): Promise<void> {
    const names = namesOf('ipset.set.rename', set, to, 'to');
    await this.engine.request(pairCommand('ipset.set.rename', IPSET_CMD.RENAME), names, options);
  }

  /**
   * Exchanges the elements and options of two sets in one step. Rules and lists stay with the names.
   * @throws `ENOENT` if either is missing, `EINVAL` if their elements are not alike, and `EBUSY` if a listing of either
   * stays open for a second.
   */
  async swap(set: IpsetName, other: IpsetName, options?: CallOptions): Promise<void> {
    const names = namesOf('ipset.set.swap', set, other, 'other');
    await this.engine.run('ipset.set.swap', options, (call) => swap(call, names.name, names.other));
  }
}
