// The addon's interface, and its loading.
import { closeSync, openSync } from 'node:fs';
import { findBinary } from './binary';
import { codeOf, systemError } from './errno';

/** Pins a network namespace. */
export interface NativeNamespace {
  fd(): number;
  close(): void;
}

/** A non-blocking, close-on-exec socket. Methods that give a size or count give a negative errno on failure. */
export interface NativeSocket {
  /** Gives the port. With 0 the kernel chooses one. */
  bind(port: number): number;
  setOption(level: number, name: number, value: number): void;
  getOption(level: number, name: number): number;
  /** One `sendmsg`, here and now, from the Buffers in place. */
  send(pieces: readonly Uint8Array[], port: number): number;
  /** The size of the next datagram. */
  peek(): number;
  /** One `recvmmsg`; see native/receive.h. */
  receive(data: Uint8Array, slotSize: number, envelopes: Uint8Array): number;
  /** See native/exchange.h. With `done` it runs on the pool, and both Buffers must be over SharedArrayBuffers. */
  exchange(outbox: Buffer, start: number, end: number, inbox: Buffer, reading: number, done?: () => void): void;
  /** Calls `readable` for as long as there is something to read. With no arguments, stops. */
  poll(readable?: () => void, keepAlive?: boolean): void;
  /** With `done`, closes on the pool. A running exchange keeps the descriptor open until it ends. */
  close(done?: () => void): void;
}

/** Gives a task's result, or throws its failure, once the task has called `done`. See native/task.h. */
type Outcome = () => number;

interface Addon {
  /** See native/tun.h. */
  createTun(
    namespace: NativeNamespace | undefined,
    name: Buffer,
    flags: number,
    index: number,
    owner: number,
    group: number,
    done: () => void,
  ): Outcome;
  /** See native/mounts.h. */
  mountNamespace(directory: Buffer, path: Buffer, namespace: NativeNamespace | undefined, done: () => void): Outcome;
  unmountNamespace(path: Buffer, done: () => void): Outcome;
  /** See native/open_file.h. */
  openFile(namespace: NativeNamespace | undefined, path: Buffer, flags: number, done: () => void): Outcome;
  Socket: new (protocol: number, namespace: NativeNamespace | undefined) => NativeSocket;
  Namespace: new (fd: number) => NativeNamespace;
  constants: Record<'SOL_SOCKET' | `SO_${'RCV' | 'SND'}BUF${'' | 'FORCE'}` | 'SO_PASSCRED' | 'TICK_NS', number>;
}

let loaded: Addon | undefined;

/** Loads the addon on first use, so that all else works without it. */
export function addon(): Addon {
  if (loaded !== undefined) return loaded;
  if (process.platform !== 'linux') {
    throw Object.assign(new Error(`netlink needs Linux, and this is ${process.platform}`), { code: 'ENOSYS' });
  }
  // Not `require`, which bundlers rewrite.
  const binary = { exports: {} as Addon };
  const file = findBinary();
  try {
    process.dlopen(binary, file);
  } catch (error) {
    // The loader gives no code. If the file cannot be opened at all, as at the descriptor limit, this throws one.
    closeSync(openSync(file, 'r'));
    throw error;
  }
  loaded = binary.exports;
  return loaded;
}

type Hints = Readonly<Record<string, string>>;

const NO_THREAD = 'no thread could be started: see RLIMIT_NPROC and the cgroup limit pids.max';

/** Gives a failure of the addon a code and, by `syscall:CODE` or `CODE`, a hint. */
export function explain(error: unknown, hints: Hints = {}): Error {
  const { errno, syscall, code } = error as NodeJS.ErrnoException;
  if (errno === undefined || syscall === undefined || code !== undefined) return error as Error;
  const hint = hints[`${syscall}:${codeOf(errno)}`] ?? hints[codeOf(errno)];
  return systemError(syscall, errno, syscall === 'pthread_create' ? NO_THREAD : hint);
}

/** Runs a call into the addon, and explains its failure. */
export function native<T>(call: () => T, hints?: Hints): T {
  try {
    return call();
  } catch (error) {
    throw explain(error, hints);
  }
}

/** Runs one of the addon's tasks to its end. Its failure is treated as by `native`. */
export async function task(start: (done: () => void) => Outcome, hints?: Hints): Promise<number> {
  let outcome!: Outcome;
  await new Promise<void>((done) => {
    outcome = native(() => start(done), hints);
  });
  return native(outcome, hints);
}
