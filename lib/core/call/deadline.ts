import { abortError, timeoutError } from './errors';

// One listener serves all the calls that share a signal: Node warns from the eleventh on.
const followers = new WeakMap<AbortSignal, Set<() => void>>();

function onAbort(this: AbortSignal): void {
  for (const follower of followers.get(this) ?? []) follower();
}

function follow(signal: AbortSignal, follower: () => void): () => void {
  const set = followers.get(signal) ?? new Set();
  followers.set(signal, set);
  if (set.size === 0) signal.addEventListener('abort', onAbort);
  set.add(follower);
  return () => {
    if (set.delete(follower) && set.size === 0) signal.removeEventListener('abort', onAbort);
  };
}

/**
 * Calls `expire` on abort or when the time is up, and gives the function that disarms it.
 * Throws if the signal is already aborted.
 */
export function armDeadline(
  operation: string,
  signal: AbortSignal | undefined,
  timeout: number | undefined,
  expire: (error: Error) => void,
): () => void {
  if (signal?.aborted) throw abortError(operation, signal);
  const unfollow = signal && follow(signal, () => expire(abortError(operation, signal)));
  const limited = timeout !== undefined && timeout !== Infinity;
  const timer = limited ? setTimeout(() => expire(timeoutError(operation, timeout)), timeout) : undefined;
  return () => {
    unfollow?.();
    clearTimeout(timer);
  };
}
