import { randomBytes } from 'node:crypto';
import { during, invalid } from '../codec/internal';
import { hasCode } from '../core';
import { netns, Rtnetlink } from '../route';

/** What `withNamespace` lends. */
export interface TestNamespace {
  /** Its name, for the `netns` option of clients and for `ip -n`. */
  readonly netns: string;
}

const CURE = "run the tests as root, or under: unshare -Urnm sh -c 'mount -t tmpfs none /run && npm test'";

async function create(name: string): Promise<void> {
  try {
    await netns.add(name);
  } catch (error) {
    if (hasCode(error, 'EPERM', 'EACCES', 'EROFS')) error.message = `withNamespace: ${error.message}; ${CURE}`;
    throw error;
  }
}

async function setLoopbackUp(name: string): Promise<void> {
  const ip = new Rtnetlink({ netns: name });
  try {
    await ip.link.set('lo', { up: true });
  } finally {
    await ip.close();
  }
}

/**
 * Runs `use` with a new network namespace in which `lo` is up, and removes it afterwards, also if `use` throws.
 * The process does not enter it: **a client that is opened without its `netns` still reaches the host.**
 */
export async function withNamespace<T>(use: (namespace: TestNamespace) => T | Promise<T>): Promise<T> {
  if (typeof use !== 'function') throw during('withNamespace', invalid('a function', use));
  const name = `nlkit-test-${process.pid}-${randomBytes(4).toString('hex')}`;
  await create(name);
  let result;
  try {
    await setLoopbackUp(name);
    result = await use({ netns: name });
  } catch (error) {
    await netns.del(name).catch(() => {}); // The test's own failure matters more.
    throw error;
  }
  await netns.del(name).catch((error) => hasCode(error, 'ENOENT') || Promise.reject(error));
  return result;
}
