// Many links, one after another: each may be what the next one stands on.
import { during, type Fields, invalid } from '../../codec/internal';
import { BulkError, type Call, type Many, maybeApplied, runWithCallbacks, uninterrupted } from '../../core';
import { isHexOnly } from '../kinds';
import { planAddition, sendAddition } from './add';
import { LinkSet } from './arrange';
import { readsBack } from './editor';
import { isListed } from './input';
import { linkKinds } from './kinds';
import { isPermanent, planRestoration, restorePermanent, type LinkStep } from './restore';
import type { LinkInput } from './types';

/** Steps that are left for the link at a position of the input. */
type Remainder = readonly [position: number, steps: readonly LinkStep[]];

class LinkAdditions {
  readonly failures = new Map<number, Error>();

  constructor(private readonly call: Call) {}

  /** Runs a call of its own, which looks its names up afresh and lets go of its namespaces. */
  private run(step: LinkStep, unordered: boolean): Promise<void> {
    this.call.wrote = true;
    return runWithCallbacks<void>(
      this.call.client,
      'link.add',
      { timeout: Infinity },
      { unordered },
      (one, resolve, reject) => void step(one).then(resolve, reject),
    );
  }

  /** Adds one link or pair, which stands for these positions of the input. */
  async add(input: unknown, positions: readonly number[], unordered: boolean): Promise<void> {
    this.call.check();
    try {
      if (isPermanent((input ?? {}) as Fields) && readsBack(this.call)) {
        const create: LinkStep = (one) => sendAddition(one, planAddition(input), false);
        const restore: LinkStep = (one) => restorePermanent(one, input as Fields, create);
        await this.run((one) => uninterrupted(one, restore), unordered);
      } else {
        const addition = planAddition(input);
        await this.run((one) => sendAddition(one, addition, true), unordered);
      }
    } catch (error) {
      for (const position of positions) this.failures.set(position, error as Error);
    }
  }

  /** Finishes a link that was added. It stays if this fails, since others may stand on it by now. */
  private async finish([position, steps]: Remainder): Promise<void> {
    for (const step of steps) {
      if (this.failures.has(position)) return;
      this.call.check();
      await this.run((one) => uninterrupted(one, step), true).catch((error: Error) =>
        this.failures.set(position, 'maybeApplied' in error ? error : maybeApplied(error)),
      );
    }
  }

  /** Adds the link or pair at these positions of the set. Gives the steps that wait for the other links. */
  private async addFrom(set: LinkSet, inputs: readonly unknown[], positions: number[]): Promise<Remainder[]> {
    const ends = positions.map((at) =>
      inputs[at] && readsBack(this.call)
        ? planRestoration(set.links[at], set)
        : { fields: inputs[at] as Fields, next: [], last: [] },
    );
    const [own, peer] = ends.map(({ fields }) => fields);
    await this.add(peer === undefined ? own : { ...own, peer }, positions, true);
    if (this.failures.has(positions[0])) return [];
    for (const [at, { next }] of ends.entries()) await this.finish([positions[at], next]);
    return ends.map(({ last }, at) => [positions[at], last]);
  }

  async addAll(inputs: readonly unknown[]): Promise<void> {
    const set = new LinkSet(inputs);
    const waiting: Remainder[] = [];
    const failed: number[][] = [];
    for (const positions of set.arrange()) {
      const remainders = await this.addFrom(set, inputs, positions);
      if (remainders.length === 0) failed.push(positions);
      waiting.push(...remainders);
    }
    // Settings that nlkit cannot read may have named a link that came later, and other links may stand on theirs.
    const listed = failed.filter(([position]) => isListed(set.links[position]));
    if (readsBack(this.call) && listed.some(([position]) => hasForeignSettings(set.links[position]))) {
      for (const positions of listed) {
        for (const position of positions) this.failures.delete(position);
        waiting.push(...(await this.addFrom(set, inputs, positions)));
      }
    }
    for (const remainder of waiting) await this.finish(remainder);
  }
}

/** Whether a link's `data` is hex, or follows a table of the program's own. */
function hasForeignSettings({ kind, data }: Fields): boolean {
  return isHexOnly(data) || linkKinds.get(kind)?.change === 'given';
}

/** Goes on past failures, and then rejects with a `BulkError`. Gives the count. */
export async function addMany(call: Call, inputs: Many<LinkInput>): Promise<number> {
  const additions = new LinkAdditions(call);
  const given: object = typeof inputs === 'object' && inputs !== null ? inputs : {};
  let total = 0;
  if (Symbol.iterator in given) {
    const all = [...(inputs as Iterable<LinkInput>)];
    total = all.length;
    await additions.addAll(all);
  } else if (Symbol.asyncIterator in given) {
    // Each takes its turn as it is pulled, so the iterable may itself use the client.
    call.release();
    for await (const input of inputs) await additions.add(input, [total++], false);
  } else throw during(call.name, invalid('an iterable', inputs));

  const failures = [...additions.failures].map(([index, error]) => ({ index, error }));
  if (failures.length === 0) return total;
  throw new BulkError(
    call.name,
    failures.sort((a, b) => a.index - b.index),
    total - failures.length,
  );
}
