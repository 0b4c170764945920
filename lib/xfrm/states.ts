import { checked, type Type, u32 } from '../codec/internal';
import {
  type Call,
  type CallOptions,
  compileFilter,
  type Engine,
  fieldWithin,
  type FilterTable,
  flushCriteria,
  type FlushFilter,
  list,
  Listable,
  type Many,
  onlyReply,
  type Read,
  READING,
  type ReadOptions,
} from '../core';
import { family, mode, protocol, scopeMatchers } from './fields';
import { discreetly } from './secrets';
import { SET, stateReplacement, stepsToSet } from './state-changes';
import { deleteAllStates, deleteStates, getState, queryOf, stateDeletion } from './state-lookup';
import { add, allocSpi, dump, flushAll, get } from './state-requests';
import { direction } from './state-schema';
import type {
  XfrmSpiRequest,
  XfrmState,
  XfrmStateChanges,
  XfrmStateFilter,
  XfrmStateInput,
  XfrmStateKey,
} from './state-types';
import { writeMany, writeOne } from './steps';

const FILTER_TYPES: Readonly<Record<string, Type>> = { family, protocol, mode, dir: direction, spi: u32, reqid: u32 };

const filterTable: FilterTable<XfrmState> = {
  keys: ['src', 'dst', ...Object.keys(FILTER_TYPES), ...Object.keys(scopeMatchers)],
  typeOf: (key) => FILTER_TYPES[key],
  matchers: { src: fieldWithin('src'), dst: fieldWithin('dst'), ...scopeMatchers },
};

/** The security associations of a namespace, as `ip xfrm state` has them. What is read holds their keys. */
export class XfrmStates extends Listable<XfrmState, XfrmStateFilter> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, { name: 'xfrm.state', filter: filterTable, dump });
  }

  /**
   * Gives one state, with its keys.
   * @throws `ESRCH` if there is none.
   */
  get<const O extends ReadOptions = ReadOptions>(key: XfrmStateKey, options?: O): Promise<Read<XfrmState, O>> {
    return discreetly(async () => {
      const query = checked(get.name, () => queryOf(get.name, key));
      const read = async (call: Call): Promise<XfrmState> => (await getState(call, query)).state;
      return (await this.engine.run(get.name, options, read, READING)) as Read<XfrmState, O>;
    });
  }

  /**
   * Creates a state. It takes the place of the larval state of the `acquire` that it answers.
   * @throws `EEXIST` if it exists, or its SPI is allocated.
   * @throws `ENOSYS` if the kernel lacks one of its algorithms.
   */
  add(state: XfrmStateInput, options?: CallOptions): Promise<void> {
    return writeOne(this.engine, { operation: add }, state, options);
  }

  /**
   * Creates many without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were created.
   */
  addMany(states: Many<XfrmStateInput>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, { operation: add }, states, options);
  }

  /**
   * Creates a state, completes one whose SPI was allocated, or overwrites one, which keeps its sequence numbers.
   * @throws `EOPNOTSUPP` if the state exists and differs in more than `set` can change.
   */
  replace(state: XfrmStateInput, options?: CallOptions): Promise<void> {
    return writeOne(this.engine, stateReplacement, state, options);
  }

  /**
   * Does as `replace` for each, and gives their count.
   * @throws `BulkError` if some failed. The others were written.
   */
  replaceMany(states: Many<XfrmStateInput>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, stateReplacement, states, options);
  }

  /**
   * Changes the given fields of a state, all or none.
   * @throws `ESRCH` if there is none.
   * @throws `EOPNOTSUPP` if it would add `encap` or change its type, or remove `ifId` or `outputMark`.
   */
  set(key: XfrmStateKey, changes: XfrmStateChanges, options?: CallOptions): Promise<void> {
    return discreetly(() => this.engine.run(SET, options, stepsToSet(key, changes)));
  }

  /**
   * Deletes one state.
   * @throws `ESRCH` if there is none.
   * @throws `EBUSY` if the kernel would take another, which has the same SPI and a wider mark.
   */
  del(key: XfrmStateKey, options?: CallOptions): Promise<void> {
    return writeOne(this.engine, stateDeletion, key, options);
  }

  /**
   * Deletes many as `del` does, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  delMany(keys: Many<XfrmStateKey>, options?: CallOptions): Promise<number> {
    return writeMany(this.engine, stateDeletion, keys, options);
  }

  /**
   * Lists all that match, then deletes them, and gives their count. Only `{ all: true }` deletes a state with no SPI yet.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  flush(filter: FlushFilter<XfrmState, XfrmStateFilter>, options?: CallOptions): Promise<number> {
    return discreetly(() => {
      const criteria = this.criteria('flush', flushCriteria, filter);
      const isAll = criteria.where === undefined && Object.keys(criteria.fields).length === 0;
      return this.engine.run(flushAll.name, options, async (call) => {
        const matches = await compileFilter(call, filterTable, criteria);
        const all = await list(call, { ...dump, name: call.name }, criteria.fields);
        return isAll ? deleteAllStates(call, all) : deleteStates(call, all.filter(matches), all);
      });
    });
  }

  /**
   * Reserves an unused SPI and gives it. The larval state that holds it expires after `net.core.xfrm_acq_expires`
   * seconds, 30 by default, unless `replace` completes it.
   * @throws `ENOENT` if no SPI in the range is free.
   */
  allocSpi(request: XfrmSpiRequest, options?: CallOptions): Promise<number> {
    return discreetly(async () => onlyReply(allocSpi, await this.engine.request(allocSpi, request, options)).spi);
  }
}
