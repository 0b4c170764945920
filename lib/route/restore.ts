// Bulk writes of a listing, which the kernel takes only in another order, or with other requests, than it was given.
import { bulk, BulkError, type Call, type CallOptions, type Engine, failuresOf, hasCode, type Verb } from '../core';

/** One input of the call, which has not been checked yet, and its position. */
export interface Item<In> {
  readonly index: number;
  readonly input: In;
}

/** One request that is made for an item. */
export interface Step<In> extends Item<In> {
  readonly verb: Verb<In>;
  /** Whether `EEXIST` counts as success. */
  readonly mayExist?: boolean;
}

/** The writes of one call, and what became of its items. An item that never fails counts as written. */
export class Restoration<In> {
  readonly #failures = new Map<number, Error>();

  /** `operation` names the write of one item in its error. */
  constructor(
    readonly call: Call,
    readonly operation: string,
  ) {}

  /** Records why an item failed, unless it has failed already. */
  fail(index: number, error: Error): void {
    if (!this.#failures.has(index)) this.#failures.set(index, error);
  }

  /** Why an item failed, if it has. */
  failureOf(index: number): Error | undefined {
    return this.#failures.get(index);
  }

  /** Sends the steps in their order, pipelined as long as the verb stays the same. Errors with a `harmless` code pass. */
  async write(steps: readonly Step<In>[], ...harmless: string[]): Promise<void> {
    for (let start = 0, end = 0; start < steps.length; start = end) {
      const { verb } = steps[start];
      while (end < steps.length && steps[end].verb === verb) end++;
      const inputs = steps.slice(start, end).map(({ input }) => input);
      for (const { index, error } of await failuresOf(bulk(this.call, { ...verb, name: this.operation }, inputs))) {
        const step = steps[start + index];
        if (!(step.mayExist && hasCode(error, 'EEXIST')) && !hasCode(error, ...harmless)) this.fail(step.index, error);
      }
    }
  }

  /** Gives the count of the items, or throws a `BulkError` with the positions of those that failed. */
  result(total: number): number {
    if (this.#failures.size === 0) return total;
    const failures = [...this.#failures].map(([index, error]) => ({ index, error })).sort((a, b) => a.index - b.index);
    throw new BulkError(this.call.name, failures, total - failures.length);
  }
}

/** Makes the writes for the items of a call. */
export type Plan<In> = (run: Restoration<In>, items: Item<In>[]) => Promise<void>;

/** Runs the bulk form of a verb of `object`, such as `'rule'`, by a plan. Gives the count of the inputs. */
export function restore<In>(
  engine: Engine,
  object: string,
  inputs: readonly In[],
  options: CallOptions | undefined,
  plan: Plan<In>,
  verb = 'add',
): Promise<number> {
  const items = Array.from(inputs, (input, index) => ({ index, input }));
  return engine.run(`${object}.${verb}Many`, options, async (call) => {
    const run = new Restoration<In>(call, `${object}.${verb}`);
    await plan(run, items);
    return run.result(items.length);
  });
}
