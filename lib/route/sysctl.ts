// The settings under /proc/sys/net, in any namespace.
import { close, constants, read, write } from 'node:fs';
import { promisify } from 'node:util';
import { during, encode, inField, invalid, outOfRange, string, within } from '../codec/internal';
import {
  armDeadline,
  CALL_KEYS,
  type CallOptions,
  captureOrigin,
  checkOptions,
  maybeApplied,
  NetlinkError,
  restack,
} from '../core';
import { addon, type NativeNamespace, type Netns, openNamespace, type SystemError, task } from '../socket';

/** A setting: `'net.ipv4.ip_forward'`, or its parts, as for a device with a dot in its name. */
export type SysctlName = string | readonly string[];

/** What a setting can be given. A list, as for `tcp_rmem`, is written with spaces between its numbers. */
export type SysctlValue = number | bigint | boolean | string | readonly number[];

/** What the calls of `sysctl` take last. */
export interface SysctlOptions extends CallOptions {
  /** The network namespace. By default the process's own. */
  netns?: Netns;
}

/** A value must be taken in one read. The longest is a list of every other port. */
const MAX_VALUE_SIZE = 1 << 18;

const HINTS: Readonly<Record<string, string>> = {
  'setns:EPERM': 'entering another network namespace needs CAP_SYS_ADMIN',
  ENOENT: 'this namespace has no such setting or device; some settings exist only in the initial namespace',
  EACCES: 'needs CAP_NET_ADMIN, or cannot be changed from this namespace',
  EPERM: 'needs CAP_NET_ADMIN',
  EINVAL: 'the kernel does not take this value',
  EISDIR: 'this is a group of settings',
  EROFS: '/proc/sys is mounted read-only, as it is in most containers',
};

/** Splits a name at dots or slashes, whichever comes first, as sysctl(8) does. Among dots, a slash means a dot. */
function partsOf(name: SysctlName): readonly string[] {
  let parts: readonly unknown[] = Array.isArray(name) ? name : [];
  if (typeof name === 'string') {
    parts = name.startsWith('net/') ? name.split('/') : name.split('.').map((part) => part.replaceAll('/', '.'));
  }
  const isPart = (part: unknown): part is string => typeof part === 'string' && !/^\.{0,2}$|[/\0]/.test(part);
  if (parts.length > 1 && parts[0] === 'net' && parts.every(isPart)) return [...parts];
  throw invalid("the name of a setting under 'net'", name);
}

function textOf(value: SysctlValue): string {
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return String(value);
  if (typeof value === 'string' && !/[\0\n]/.test(value)) return value;
  if (Array.isArray(value) && value.length > 0 && value.every(Number.isSafeInteger)) return value.join(' ');
  throw invalid('an integer, a list of integers, true, false or a line of text', value);
}

/** Opens a setting's file inside the namespace, and explains any failure. */
async function withFile<T>(
  operation: string,
  namespace: NativeNamespace | undefined,
  parts: readonly string[],
  flags: number,
  use: (fd: number) => Promise<T>,
): Promise<T> {
  const origin = captureOrigin();
  try {
    const path = encode(string, `/proc/sys/${parts.join('/')}`);
    const fd = await task((done) => addon().openFile(namespace, path, flags, done));
    return await use(fd).finally(() => promisify(close)(fd));
  } catch (error) {
    const { errno, code, syscall } = error as SystemError;
    if (errno === undefined) throw error;
    const hint = HINTS[`${syscall}:${code}`] ?? HINTS[code];
    throw restack(new NetlinkError({ operation, subject: parts.join('.'), errno, hint, cause: error }), origin);
  }
}

/** @internal */
export async function readSetting(namespace: NativeNamespace | undefined, parts: readonly string[]): Promise<string> {
  const buffer = Buffer.allocUnsafe(MAX_VALUE_SIZE);
  const { bytesRead } = await withFile('sysctl.get', namespace, parts, constants.O_RDONLY, (fd) =>
    promisify(read)(fd, buffer, 0, buffer.length, 0),
  );
  return buffer.toString('utf8', 0, bytesRead).replace(/\n$/, '');
}

const countNumbers = (text: string): number => (/^[-\d\s]+$/.test(text) ? text.trim().split(/\s+/).length : 0);

/** @internal */
export async function writeSetting(
  namespace: NativeNamespace | undefined,
  parts: readonly string[],
  text: string,
): Promise<void> {
  // The kernel takes as many numbers as the setting has, and passes over the rest in silence.
  const room = countNumbers(text) > 1 ? countNumbers(await readSetting(namespace, parts)) : 0;
  if (room > 0 && countNumbers(text) > room) throw within('value', outOfRange(`no more numbers than ${room}`, text));
  await withFile('sysctl.set', namespace, parts, constants.O_WRONLY, (fd) => promisify(write)(fd, `${text}\n`));
}

/** Checks the input of a call, and runs what `prepare` gives within the call's namespace and deadline. */
async function run<T>(
  { operation, writes }: { operation: string; writes: boolean },
  options: SysctlOptions | undefined,
  prepare: () => (namespace: NativeNamespace | undefined) => Promise<T>,
): Promise<T> {
  checkOptions(operation, options, [...CALL_KEYS, 'netns']);
  const { netns, signal, timeout } = options ?? {};
  let namespace: NativeNamespace | undefined;
  let disarm: (() => void) | undefined;
  try {
    const work = prepare();
    namespace = netns === undefined ? undefined : openNamespace(netns);
    return await new Promise<T>((resolve, reject) => {
      const cancel = (error: Error): void => reject(writes ? maybeApplied(error) : error);
      disarm = armDeadline(operation, signal, timeout, cancel);
      work(namespace).then(resolve, reject);
    });
  } catch (error) {
    throw during(operation, error);
  } finally {
    disarm?.();
    namespace?.close();
  }
}

/** The kernel's network settings, as `sysctl` reads and writes them. */
export const sysctl = {
  /**
   * Gives the value as text, as `sysctl -n` prints it.
   * @throws `ENOENT` if there is no such setting.
   */
  get(name: SysctlName, options?: SysctlOptions): Promise<string> {
    return run({ operation: 'sysctl.get', writes: false }, options, () => {
      const parts = inField('name', () => partsOf(name));
      return (namespace) => readSetting(namespace, parts);
    });
  },

  /**
   * Changes a setting.
   * @throws `ENOENT` if there is no such setting.
   */
  set(name: SysctlName, value: SysctlValue, options?: SysctlOptions): Promise<void> {
    return run({ operation: 'sysctl.set', writes: true }, options, () => {
      const [parts, text] = [inField('name', () => partsOf(name)), inField('value', () => textOf(value))];
      return (namespace) => writeSetting(namespace, parts, text);
    });
  },
};
