import { closeSync, constants, openSync, readlinkSync, statfsSync } from 'node:fs';
import { inField, invalid } from '../codec/internal';
import { addon, native, type NativeNamespace } from './addon';

/** A network namespace: a name as in `ip netns`, a path (any text with a `/`), a process, or an open descriptor. */
export type Netns =
  | string
  | {
      /** A process that is in the namespace. */
      pid: number;
    }
  | {
      /** An open descriptor of the namespace. */
      fd: number;
    };

export const NETNS_DIRECTORY = '/run/netns';
const NSFS_MAGIC = 0x6e736673;
const EXPECTED = 'a namespace name, a path, { pid } or { fd }';

/** Checks the form of a namespace, and gives a path to it. */
export function pathOf(netns: Netns): string {
  if (typeof netns === 'string') {
    if (['', '.', '..'].includes(netns) || netns.includes('\0')) throw invalid(EXPECTED, netns);
    return netns.includes('/') ? netns : `${NETNS_DIRECTORY}/${netns}`;
  }
  const [entry, ...more] = typeof netns === 'object' && netns !== null ? Object.entries(netns) : [];
  if (entry !== undefined && more.length === 0 && Number.isInteger(entry[1]) && entry[1] <= 0x7fffffff) {
    if (entry[0] === 'pid' && entry[1] > 0) return `/proc/${entry[1]}/ns/net`;
    if (entry[0] === 'fd' && entry[1] >= 0) return `/proc/self/fd/${entry[1]}`;
  }
  throw invalid(EXPECTED, netns);
}

function isNetworkNamespace(fd: number): boolean {
  const link = `/proc/self/fd/${fd}`;
  try {
    // A bind-mounted namespace shows its path instead of its type; then setns has the last word.
    return statfsSync(link).type === NSFS_MAGIC && !/^(?!net:)\w+:\[/.test(readlinkSync(link));
  } catch {
    return true; // So it has without /proc.
  }
}

function pin(netns: Netns, path: string): NativeNamespace {
  const { Namespace } = addon();
  if (typeof netns === 'object' && 'fd' in netns) {
    return native(() => new Namespace(netns.fd), { EBADF: `netns: descriptor ${netns.fd} is not open` });
  }
  let fd;
  try {
    fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch (error) {
    (error as Error).message = `cannot open the network namespace: ${(error as Error).message}`;
    throw error;
  }
  try {
    return native(() => new Namespace(fd));
  } finally {
    closeSync(fd);
  }
}

/** Pins the namespace, whatever then becomes of its name or process. */
export function openNamespace(netns: Netns): NativeNamespace {
  return inField('netns', () => {
    const namespace = pin(netns, pathOf(netns));
    if (isNetworkNamespace(namespace.fd())) return namespace;
    namespace.close();
    throw invalid('a network namespace', netns);
  });
}
