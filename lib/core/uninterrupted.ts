import type { Call } from './call';

/** Runs steps that a time-out or abort of `call` does not stop halfway. */
export function uninterrupted<T>(call: Call, steps: (call: Call) => Promise<T>): Promise<T> {
  call.check();
  call.wrote = true;
  return call.engine.run(call.name, { timeout: Infinity }, steps, { unordered: true });
}
