import {
  badInput,
  checked,
  checkKeys,
  inField,
  invalid,
  outOfRange,
  type WithBigints,
  within,
} from '../../codec/internal';
import { checkTransport, type SystemOptions, type Transport } from '../../socket';

/** A remark that the kernel attached to a request that succeeded. */
export interface KernelWarning {
  /** The call, such as `'tc.class.add'`. */
  operation: string;
  /** The kernel's words. */
  message: string;
}

/** What every client takes. */
export interface ClientOptions extends SystemOptions {
  /** The time limit in milliseconds of each call that gives none of its own. Watches have no limit by default. */
  timeout?: number;
  /** Stands in for this machine's kernel. It excludes `netns`, and `io` has no effect on it. */
  transport?: Transport;
  /** Receives the kernel's warnings, which are otherwise only traced. */
  onWarning?: (warning: KernelWarning) => void;
}

/** What every call takes last. */
export interface CallOptions {
  /** Rejects the call with an `AbortError`. */
  signal?: AbortSignal;
  /** The time limit in milliseconds, after which the call rejects with `ETIMEDOUT`. `Infinity` is no limit. */
  timeout?: number;
}

/** What every read takes last. */
export interface ReadOptions extends CallOptions {
  /** Add `devName` beside each `dev`, `masterName` beside each `master`, and `linkName` beside a link's `link`. */
  names?: boolean;
  /** Also decode the fields that are seldom needed. */
  details?: boolean;
  /** Give counters as `bigint`, so that they stay exact beyond 2^53. */
  bigint?: boolean;
}

/** What a watch takes last. */
export interface WatchOptions extends ReadOptions {
  /** How many bytes of events the kernel may hold for us before it drops some. By default 64 MiB, where allowed. */
  receiveBuffer?: number;
}

/** `T` as it is read with the options `O`. */
export type Read<T, O> = O extends { bigint: true } ? WithBigints<T> : T;

export const CLIENT_KEYS = ['netns', 'io', 'timeout', 'transport', 'onWarning'];
export const CALL_KEYS = ['signal', 'timeout'];
export const READ_KEYS = [...CALL_KEYS, 'names', 'details', 'bigint'];
export const WATCH_KEYS = [...READ_KEYS, 'receiveBuffer'];

const MAX_TIMEOUT = 0x7fffffff;
const SWITCHES = ['names', 'details', 'bigint'] as const;

/** Checks the options of the client that `name` names. */
export function checkClientOptions(name: string, options: ClientOptions): void {
  checkOptions(name, options, CLIENT_KEYS);
  const { transport, onWarning, netns } = options;
  checked(name, () => {
    if (onWarning !== undefined && typeof onWarning !== 'function') {
      throw within('onWarning', invalid('a function', onWarning));
    }
    if (transport !== undefined) inField('transport', () => checkTransport(transport));
    if (transport && netns !== undefined) throw badInput("a transport has its own namespace: leave 'netns' out");
  });
}

/** Checks the options of a call or a client, which may have these keys. */
export function checkOptions(operation: string, options: object | undefined, keys: readonly string[]): void {
  if (options === undefined) return;
  checked(operation, () => {
    checkKeys(options, keys, 'option');
    const { signal, timeout } = options as ReadOptions;
    if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
      throw within('signal', invalid('an AbortSignal', signal));
    }
    if (timeout !== undefined && timeout !== Infinity) {
      if (typeof timeout !== 'number') throw within('timeout', invalid('a number of milliseconds', timeout));
      if (!(timeout > 0 && timeout <= MAX_TIMEOUT)) {
        throw within('timeout', outOfRange(`more than 0 and at most ${MAX_TIMEOUT} milliseconds`, timeout));
      }
    }
    for (const key of SWITCHES) {
      const value = (options as ReadOptions)[key];
      if (value !== undefined && typeof value !== 'boolean') throw within(key, invalid('true or false', value));
    }
  });
}
