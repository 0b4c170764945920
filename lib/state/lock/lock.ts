// One writer for each network namespace: a daemon, or one apply at a time.
import { setTimeout as sleep } from 'node:timers/promises';
import { abortError, type CallOptions, NetlinkError } from '../../core';
import { ERRNO, type Transport } from '../../socket';
import { type Release, tryClaim } from './claims';

const MAX_WAIT_MS = 60_000;
const POLL_MS = 20;
/** A waiting apply takes the daemon's claim for a moment, to see whether it is free. So one failure proves nothing. */
const DAEMON_CHECKS = 10;

const busy = (operation: string, text: string): Error => new NetlinkError({ operation, errno: -ERRNO.EBUSY, text });
const pause = (): Promise<void> => sleep(POLL_MS * (0.5 + Math.random()));

/** Takes the daemon's claim, or gives `undefined` if a daemon has it. */
async function claimDaemon(transport: Transport, timeout?: number): Promise<Release | undefined> {
  for (let check = 1; check <= DAEMON_CHECKS; check++) {
    const release = await tryClaim(transport, 'daemon', timeout);
    if (release !== undefined) return release;
    await pause();
  }
  return undefined;
}

/** Waits until no other apply is under way. Rejects with `EBUSY` beside a daemon, which would undo the apply. */
export async function lockForApply(transport: Transport, { signal, timeout }: CallOptions): Promise<Release> {
  const operation = 'applyNetwork';
  for (const end = performance.now() + MAX_WAIT_MS; performance.now() < end; await pause()) {
    if (signal?.aborted) throw abortError(operation, signal);
    const release = await tryClaim(transport, 'writer', timeout);
    if (release !== undefined) return release;
    const releaseDaemon = await claimDaemon(transport, timeout);
    if (releaseDaemon === undefined) {
      throw busy(operation, 'a daemon keeps this namespace: edit its config and run `nlkit ctl reload`');
    }
    await releaseDaemon();
  }
  throw busy(operation, `another apply has held this namespace for ${MAX_WAIT_MS / 1000} s`);
}

/** Takes the namespace for a daemon's life, after any apply that is under way. Rejects with `EBUSY` beside a daemon. */
export async function lockForDaemon(transport: Transport, signal: AbortSignal): Promise<Release> {
  const operation = 'daemon';
  const releaseDaemon = await claimDaemon(transport);
  if (releaseDaemon === undefined) throw busy(operation, 'another daemon keeps this namespace');
  try {
    for (; !signal.aborted; await pause()) {
      const releaseWriter = await tryClaim(transport, 'writer');
      if (releaseWriter !== undefined) return () => releaseWriter().finally(releaseDaemon);
    }
    throw abortError(operation, signal);
  } catch (error) {
    await releaseDaemon();
    throw error;
  }
}
