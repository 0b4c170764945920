import { DecodeError, during, ID_MASK, invalid } from '../codec/internal';
import {
  type CallOptions,
  Client,
  type ClientOptions,
  type Engine,
  list,
  READING,
  type ReadOptions,
  type Watch,
  type WatchOptions,
} from '../core';
import { NETLINK } from '../socket';
import { Binding } from './binding';
import { GENL_ID_CTRL } from './constants';
import { type AttributePolicy, type FamilyInfo, findFamily, getFamily, nlctrl } from './controller';
import type { FamilyDefinition, FamilyTypes } from './definition';
import { Family } from './family';
import { operationOf } from './operation';
import { watchFamily } from './watch';

/** What the kernel accepts in the requests of a family. */
export interface FamilyPolicy {
  /** For each command, the index in `policies` of the policy of its `do` and of its `dump`. */
  operations: {
    /** The operation's number. */
    id: number;
    /** The id of the policy for a single request. */
    do?: number;
    /** The id of the policy for a dump. */
    dump?: number;
  }[];
  /** Each policy lists its attributes, with their numbers as `id`. */
  policies: (AttributePolicy & {
    /** The policy's id, by which operations and nests refer to it. */
    id: number;
  })[][];
}

/** A family was registered (`'new'`) or has gone (`'del'`). */
export interface GenetlinkEvent {
  /** Tells an event from an overflow. */
  type: 'family';
  /** Whether the family was registered or removed. */
  action: 'new' | 'del';
  /** The family. */
  value: FamilyInfo;
}

const getPolicy = { ...operationOf(nlctrl, 'getPolicy', 'family.policy'), type: GENL_ID_CTRL };

/** The families that the kernel has, as in `genl ctrl`. */
export class GenetlinkFamilies {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /**
   * Gives the family with this name or id. Asking by name makes the kernel load its module, if it can.
   * @throws `ENOENT` if there is none.
   */
  get(family: string | number, options?: ReadOptions): Promise<FamilyInfo> {
    return this.#engine.run(getFamily.name, options, (call) => findFamily(call, family), READING);
  }

  /** The families that are registered and visible in this namespace. */
  list(options?: ReadOptions): Promise<FamilyInfo[]> {
    return this.#engine.list({ ...getFamily, name: 'family.list' }, {}, options);
  }

  /**
   * Gives the policies of a family, or of one of its commands: what its requests may hold.
   * @throws `ENOENT` if there is no such family, and `ENODATA` if it declares no policy.
   */
  async policy(family: string | number, command?: number, options?: ReadOptions): Promise<FamilyPolicy> {
    const parts = await this.#engine.run(
      getPolicy.name,
      options,
      async (call) => list(call, getPolicy, { id: (await findFamily(call, family)).id, command }, { last: true }),
      READING,
    );
    const policies: FamilyPolicy['policies'] = [];
    const reach = (index = -1): void => {
      // Each is listed under its index as an attribute's number.
      if (index > ID_MASK) throw new DecodeError(`a policy of index ${index}`, 0);
      while (policies.length <= index) policies.push([]);
    };
    // A message holds one attribute of one policy, so that a policy with no attributes is only referred to.
    for (const [index, attributes] of parts.flatMap((part) => part.policies)) {
      for (const [id, policy] of attributes) {
        reach(Math.max(index, policy.policy ?? 0));
        policies[index].push({ id, ...policy });
      }
    }
    const operations = parts.flatMap((part) => part.operations).map(([id, indexes]) => ({ id, ...indexes }));
    for (const operation of operations) reach(Math.max(operation.do ?? -1, operation.dump ?? -1));
    return { operations, policies };
  }
}

/** Generic netlink: the families that the kernel has, and a client for any of them. */
export class Genetlink extends Client {
  /** The families that the kernel has. */
  readonly family = new GenetlinkFamilies(this.engine);

  constructor(options?: ClientOptions) {
    super('Genetlink', NETLINK.GENERIC, options);
  }

  /**
   * Gives a client for a family from `defineFamily`, which shares this client's sockets and ends with it.
   * @throws `ENOENT` if the kernel lacks the family.
   */
  async open<T extends FamilyTypes>(definition: FamilyDefinition<T>, options?: CallOptions): Promise<Family<T>> {
    if (!(definition?.commands instanceof Map)) throw during('open', invalid('what defineFamily gives', definition));
    const family = new Family<T>(this.engine, definition);
    await this.engine.run('open', options, (call) => family.binding.find(call));
    return family;
  }

  /** Families as they come and go, from the moment that it returns. */
  watch(options?: WatchOptions): Watch<GenetlinkEvent> {
    return watchFamily<GenetlinkEvent>(new Binding(this.engine, nlctrl), undefined, options, {
      convert(notification) {
        const { type, value } = notification as { type: unknown; value: FamilyInfo };
        if (type !== 'newFamily' && type !== 'delFamily') return undefined;
        return { type: 'family', action: type === 'newFamily' ? 'new' : 'del', value };
      },
    });
  }
}
