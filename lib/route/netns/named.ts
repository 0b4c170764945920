// Named namespaces, as ip-netns(8) describes them: bind mounts under /run/netns.
import { readdir } from 'node:fs/promises';
import { during, encode, invalid, string } from '../../codec/internal';
import { captureOrigin, NetlinkError, restack } from '../../core';
import { addon, type Netns, NETNS_DIRECTORY, openNamespace, pathOf, type SystemError, task } from '../../socket';

const MAX_NAME = 255;

function pathFor(name: string): Buffer {
  if (typeof name !== 'string' || /^\.{0,2}$|[/\0]/.test(name) || Buffer.byteLength(name) > MAX_NAME) {
    throw invalid(`a namespace name of 1 to ${MAX_NAME} bytes with no '/'`, name);
  }
  return encode(string, pathOf(name));
}

async function change(operation: string, name: string, work: (path: Buffer) => Promise<unknown>): Promise<void> {
  const origin = captureOrigin();
  try {
    await work(pathFor(name));
  } catch (error) {
    const { errno, code, path, hint: given } = error as SystemError & { path?: string };
    if (errno === undefined || path !== undefined) throw during(operation, error);
    const hint =
      code === 'EPERM' || code === 'EACCES' ? `needs CAP_SYS_ADMIN, and to write to ${NETNS_DIRECTORY}` : given;
    throw restack(new NetlinkError({ operation, subject: name, errno, hint, cause: error }), origin);
  }
}

async function mount(path: Buffer, existing?: Netns): Promise<void> {
  const namespace = existing === undefined ? undefined : openNamespace(existing);
  try {
    await task((done) => addon().mountNamespace(Buffer.from(NETNS_DIRECTORY), path, namespace, done));
  } finally {
    namespace?.close();
  }
}

/** Named network namespaces, the same that `ip netns` has. */
export const netns = {
  /**
   * Creates a namespace, in which `lo` is down.
   * @throws `EEXIST` if the name is taken.
   */
  add(name: string): Promise<void> {
    return change('netns.add', name, mount);
  },

  /**
   * Gives a name to a namespace that exists, such as `{ pid }`, and so keeps it alive.
   * @throws `EEXIST` if the name is taken.
   */
  attach(name: string, namespace: Netns): Promise<void> {
    return change('netns.attach', name, (path) => {
      pathOf(namespace);
      return mount(path, namespace);
    });
  },

  /**
   * Removes the name. The namespace ends when nothing else holds it.
   * @throws `ENOENT` if there is no such name.
   */
  del(name: string): Promise<void> {
    return change('netns.del', name, (path) => task((done) => addon().unmountNamespace(path, done)));
  },

  /** The names, sorted. */
  async list(): Promise<string[]> {
    try {
      return (await readdir(NETNS_DIRECTORY)).sort();
    } catch (error) {
      if ((error as SystemError).code === 'ENOENT') return [];
      throw error;
    }
  },
};
