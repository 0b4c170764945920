// Many links, one after another: each may be what the next one stands on.
import { during, invalid } from '../../codec/internal';
import { BulkError, type BulkFailure, type Call, type Many, runWithCallbacks } from '../../core';
import { planAddition, sendAddition } from './add';
import { linkKinds } from './kinds';
import type { LinkInput } from './types';

/** One link to add, and the positions in the input that it stands for. */
interface PendingLink {
  readonly input: LinkInput;
  readonly positions: readonly number[];
}

/** The parts of an input, perhaps a bad one, by which listed links name one another. */
type Related = Partial<Record<'index' | 'link' | 'master' | 'kind' | 'peer' | 'linkNetnsid', unknown>> & {
  data?: { dev?: unknown; primary?: unknown };
};

/** Joins the listed ends of a pair, and puts each link after those whose index it gives. Others keep their order. */
function arrange(inputs: readonly LinkInput[]): PendingLink[] {
  const links = inputs.map((input) => (input ?? {}) as Related);
  const positions = new Map<unknown, number>();
  links.forEach(({ index }, position) => typeof index === 'number' && positions.set(index, position));
  const seen = new Set<number>();
  const items: PendingLink[] = [];

  const otherEnd = ({ index, link, kind, peer, linkNetnsid }: Related): number | undefined => {
    const other = positions.get(link);
    if (other === undefined || (peer ?? linkNetnsid) !== undefined || !linkKinds.get(kind)?.paired) return undefined;
    return links[other].link === index && !seen.has(other) ? other : undefined;
  };

  const visit = (position: number | undefined): void => {
    if (position === undefined || seen.has(position)) return;
    seen.add(position);
    const other = otherEnd(links[position]);
    const ends = other === undefined ? [position] : [position, other];
    for (const end of ends) seen.add(end);
    for (const { master, link, data } of ends.map((end) => links[end])) {
      for (const index of [master, link, data?.dev]) visit(positions.get(index));
    }
    // A netkit pair is made from its primary end.
    if (links[position].data?.primary === false) ends.reverse();
    const [own, peer] = ends.map((end) => inputs[end]);
    items.push({ input: other === undefined ? own : { ...own, peer }, positions: ends });
  };
  inputs.forEach((_, position) => visit(position));
  return items;
}

/** Goes on past failures, and then rejects with a `BulkError`. Gives the count. */
export async function addMany(call: Call, inputs: Many<LinkInput>): Promise<number> {
  const failures: BulkFailure[] = [];
  let total = 0;
  const attempt = async ({ input, positions }: PendingLink, unordered: boolean): Promise<void> => {
    call.check();
    total += positions.length;
    try {
      const addition = planAddition(input);
      call.wrote = true;
      // A call of its own, which looks its names up afresh and lets go of its namespaces.
      await runWithCallbacks<void>(
        call.client,
        'link.add',
        { timeout: Infinity },
        { unordered },
        (one, resolve, reject) => {
          sendAddition(one, addition, true).then(resolve, reject);
        },
      );
    } catch (error) {
      for (const index of positions) failures.push({ index, error: error as Error });
    }
  };

  const given: object = typeof inputs === 'object' && inputs !== null ? inputs : {};
  if (Symbol.iterator in given) {
    for (const item of arrange([...(inputs as Iterable<LinkInput>)])) await attempt(item, true);
  } else if (Symbol.asyncIterator in given) {
    // Each takes its turn as it is pulled, so the iterable may itself use the client.
    call.release();
    for await (const input of inputs) await attempt({ input, positions: [total] }, false);
  } else throw during(call.name, invalid('an iterable', inputs));

  if (failures.length === 0) return total;
  throw new BulkError(
    call.name,
    failures.sort((a, b) => a.index - b.index),
    total - failures.length,
  );
}
