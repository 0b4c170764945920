import { checked, type Type, u32, u8 } from '../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  type Engine,
  type FilterTable,
  flushCriteria,
  type FlushFilter,
  hasCode,
  Listable,
  type Many,
  type Matcher,
  type Read,
  READING,
  type ReadOptions,
} from '../core';
import { scopeMatchers } from './fields';
import {
  del,
  dump,
  get,
  getDefaults,
  getPolicy,
  policyAddition,
  policyDeletion,
  policyReplacement,
  queryOf,
  setDefaults,
} from './policy-requests';
import { wirePolicy } from './policy-schema';
import type { XfrmDefaults, XfrmPolicy, XfrmPolicyFilter, XfrmPolicyInput } from './policy-types';
import { SELECTOR_KEYS, splitPrefix } from './selector';
import { writeMany, writeOne } from './steps';

function prefixMatcher(key: 'src' | 'dst'): Matcher<XfrmPolicy> {
  return (prefix: string) => {
    const wanted = splitPrefix(prefix).join('/');
    return (policy) => policy[key] === wanted;
  };
}

const OWN_TYPES: Readonly<Record<string, Type | undefined>> = { type: u8, code: u8, greKey: u32, reqid: u32 };

const filterTable: FilterTable<XfrmPolicy> = {
  keys: [
    ...SELECTOR_KEYS.filter((key) => key !== 'devName'),
    ...['dir', 'action', 'priority', 'index', 'ptype', 'flags', 'reqid', ...Object.keys(scopeMatchers)],
  ],
  typeOf: (key) => OWN_TYPES[key] ?? wirePolicy.typeOf(key),
  matchers: {
    ...scopeMatchers,
    src: prefixMatcher('src'),
    dst: prefixMatcher('dst'),
    reqid(given: number, canonical) {
      const wanted = canonical(given);
      return ({ templates }) => templates.some(({ reqid }) => reqid === wanted);
    },
  },
};

const belongsToSocket = ({ dir }: XfrmPolicy): boolean => dir === 'socket-in' || dir === 'socket-out';

/** The policies of a namespace, as `ip xfrm policy` has them. */
export class XfrmPolicies extends Listable<XfrmPolicy, XfrmPolicyFilter> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, { name: 'xfrm.policy', filter: filterTable, dump });
  }

  /**
   * Gives one policy. The key has `dir`, either the whole selector or `index`, and any mark, `ifId` and `ptype`.
   * @throws `ENOENT` if there is none.
   */
  async get<const O extends ReadOptions = ReadOptions>(
    key: XfrmPolicyInput,
    options?: O,
  ): Promise<Read<XfrmPolicy, O>> {
    const query = checked(get.name, () => queryOf(get.name, key));
    const read = (call: Call): Promise<XfrmPolicy> => getPolicy(call, query);
    return (await this.engine.run(get.name, options, read, READING)) as Read<XfrmPolicy, O>;
  }

  /**
   * Creates a policy.
   * @throws `EEXIST` if it exists, or another has its `index`.
   */
  add(policy: XfrmPolicyInput, options?: CallOptions): Promise<void> {
    return writeOne(this.engine, policyAddition, policy, options);
  }

  /**
   * Creates many without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were created.
   */
  addMany(policies: Many<XfrmPolicyInput>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, policyAddition, policies, options);
  }

  /**
   * Creates a policy, or overwrites it in one step, so that no packet passes in between.
   * @throws `EOPNOTSUPP` if it exists with another `index` than the given one.
   */
  replace(policy: XfrmPolicyInput, options?: CallOptions): Promise<void> {
    return writeOne(this.engine, policyReplacement, policy, options);
  }

  /**
   * Creates or overwrites many as `replace` does, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were written.
   */
  replaceMany(policies: Many<XfrmPolicyInput>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, policyReplacement, policies, options);
  }

  /**
   * Deletes the policy that `get` would give. If the key has `priority`, `action` or `templates`, they must match too.
   * @throws `ENOENT` if there is none.
   */
  del(key: XfrmPolicyInput, options?: CallOptions): Promise<void> {
    return writeOne(this.engine, policyDeletion, key, options);
  }

  /**
   * Deletes many as `del` does, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  delMany(keys: Many<XfrmPolicyInput>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, policyDeletion, keys, options);
  }

  /**
   * Lists all that match, then deletes them, and gives their count. The policies of sockets stay.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  async flush(filter: FlushFilter<XfrmPolicy, XfrmPolicyFilter>, options?: CallOptions): Promise<number> {
    const criteria = this.criteria('flush', flushCriteria, filter);
    return await this.engine.run('xfrm.policy.flush', options, async (call) => {
      const doomed = (await this.matching(call, criteria, false)).filter((policy) => !belongsToSocket(policy));
      const keys = doomed.map(({ dir, index, ptype, mark, markMask, ifId, stats }) => ({
        dir,
        index,
        ptype,
        mark,
        markMask,
        ifId,
        stats,
      }));
      return bulk(call, del, keys, { last: true, tolerate: (error) => hasCode(error, 'ENOENT') });
    });
  }

  /** Gives what happens to packets that no policy matches. */
  getDefaults(options?: ReadOptions): Promise<XfrmDefaults> {
    return this.engine.get(getDefaults, {}, options);
  }

  /** Changes what happens to packets that no policy matches, in the given directions. */
  async setDefaults(changes: Partial<XfrmDefaults>, options?: CallOptions): Promise<void> {
    await this.engine.request(setDefaults, changes, options);
  }
}
