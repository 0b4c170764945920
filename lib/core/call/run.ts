// Running a call: its options are checked, it waits for its turn, and its errors get its name and its stack.
import { during } from '../../codec/internal';
import { Call } from './call';
import type { ClientContext } from './context';
import { captureOrigin, restack } from './errors';
import { CALL_KEYS, type CallOptions, checkOptions, type ReadOptions } from './options';

/** How a call is run. */
export interface RunOptions {
  /** The keys that its options may have. By default those of a write. With `names` among them, that is honoured. */
  readonly keys?: readonly string[];
  /** It does not wait for earlier calls, nor hold up later ones. */
  readonly unordered?: boolean;
  /** Its errors take their stack from the awaits that wait for it, which costs nothing until one happens. */
  readonly lazyStack?: boolean;
}

const USUAL: RunOptions = {};

/** Runs a call whose body needs no promise of its own, which saves a lookup a tick. */
export async function runWithCallbacks<T>(
  client: ClientContext,
  name: string,
  options: ReadOptions | undefined,
  { keys = CALL_KEYS, unordered, lazyStack }: RunOptions = USUAL,
  body: (call: Call, resolve: (value: T) => void, reject: (error: unknown) => void) => void,
): Promise<T> {
  checkOptions(name, options, keys);
  const origin = lazyStack || unordered ? undefined : captureOrigin();
  let call: Call | undefined;
  try {
    return await new Promise<T>((resolve, reject) => {
      const current = new Call(client, name, options, reject);
      call = current;
      const start = (): void => {
        try {
          body(current, resolve, reject);
        } catch (error) {
          reject(error);
        }
      };
      if (unordered) start();
      else current.inTurn(start);
    });
  } catch (error) {
    throw restack(during(name, error), origin);
  } finally {
    call?.end();
  }
}

/** Runs a call that neither waits for earlier calls nor holds up later ones, as a part of another call must. */
export function runUnordered<T>(
  client: ClientContext,
  name: string,
  options: CallOptions | undefined,
  body: (call: Call) => Promise<T>,
): Promise<T> {
  return runWithCallbacks<T>(client, name, options, { unordered: true }, (call, resolve, reject) => {
    body(call).then(resolve, reject);
  });
}

/** Runs steps that a time-out or abort of `call` does not stop halfway. */
export function uninterrupted<T>(call: Call, steps: (call: Call) => Promise<T>): Promise<T> {
  call.check();
  call.wrote = true;
  return runUnordered(call.client, call.name, { timeout: Infinity }, steps);
}
