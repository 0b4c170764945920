import { nextTurn, turnIsSpent } from '../../socket';

/** Takes a step for each item, and lets the event loop run in between. */
export async function inSlices<T>(items: Iterable<T>, step: (item: T) => unknown): Promise<void> {
  let count = 0;
  for (const item of items) {
    step(item);
    if (++count % 512 === 0 && turnIsSpent()) await nextTurn();
  }
}
