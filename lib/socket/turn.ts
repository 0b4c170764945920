// Keeps a run of exchanges and decoding from starving the event loop.
import { setImmediate } from 'node:timers';

const BUDGET_MS = 3;
// Not performance.now(), which loads a module and is replaced by fake timers.
const { uptime } = process;
const now = (): number => uptime() * 1000;

let started: number | undefined;

function endTurn(): void {
  started = undefined;
}

/** Whether nlkit has used its share of this turn of the loop, so that further work should wait for `setImmediate`. */
export function turnIsSpent(): boolean {
  if (started !== undefined) return now() - started > BUDGET_MS;
  started = now();
  setImmediate(endTurn);
  return false;
}

/** Resolves in the next turn of the loop. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
