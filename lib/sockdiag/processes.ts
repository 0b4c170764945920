// Who holds a socket. Netlink does not tell, so this looks for its inode among the descriptors in /proc.
import { readFileSync, readlinkSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { badInput, escapedText, within } from '../codec/internal';
import { type Call, NetlinkError } from '../core';
import { ERRNO, nextTurn, turnIsSpent } from '../socket';

/** A descriptor by which a process holds a socket. */
export interface SocketProcess {
  /** The id of the process. */
  pid: number;
  /** Its name, of at most 15 bytes, as in `/proc/<pid>/comm`. */
  name: string;
  /** The number of the descriptor. */
  fd: number;
}

/** How many folders are read at once. One at a time would cost a turn of the loop for each process. */
const FOLDERS_AT_ONCE = 32;
const SOCKET_LINK = /^socket:\[(\d+)\]$/;

/** Gives `undefined` for a process or descriptor that has gone or is not ours to see, and throws any other error. */
function unseen(error: unknown): undefined {
  if (['ENOENT', 'ESRCH', 'EACCES', 'EPERM'].includes((error as NodeJS.ErrnoException).code!)) return undefined;
  throw error;
}

function inodeAt(pid: string, fd: string): number | undefined {
  try {
    const match = SOCKET_LINK.exec(readlinkSync(`/proc/${pid}/fd/${fd}`));
    return match ? Number(match[1]) : undefined;
  } catch (error) {
    // A file's path can be too long to be read, and a socket's never is.
    return (error as NodeJS.ErrnoException).code === 'ENAMETOOLONG' ? undefined : unseen(error);
  }
}

function nameOf(pid: string): string | undefined {
  try {
    return escapedText(readFileSync(`/proc/${pid}/comm`).subarray(0, -1));
  } catch (error) {
    return unseen(error);
  }
}

// Links are read on the loop, in slices: each takes microseconds, far less than a trip to a thread. A folder can hold
// a million descriptors, so folders are read on threads.
async function findHolders(call: Call, holders: ReadonlyMap<number, SocketProcess[]>): Promise<void> {
  const pids = (await readdir('/proc')).filter((name) => /^\d+$/.test(name));
  if (pids.length === 0) {
    throw new NetlinkError({ operation: call.name, errno: -ERRNO.ENOENT, text: 'processes: /proc is not mounted' });
  }
  for (let first = 0; first < pids.length; first += FOLDERS_AT_ONCE) {
    call.check();
    const some = pids.slice(first, first + FOLDERS_AT_ONCE);
    const folders = await Promise.all(some.map((pid) => readdir(`/proc/${pid}/fd`).catch(unseen)));
    for (const [index, pid] of some.entries()) {
      let name: string | undefined;
      for (const fd of folders[index] ?? []) {
        if (turnIsSpent()) await nextTurn();
        call.check();
        const found = holders.get(inodeAt(pid, fd) ?? 0);
        if (found === undefined) continue;
        name ??= nameOf(pid);
        if (name !== undefined) found.push({ pid: Number(pid), name, fd: Number(fd) });
      }
    }
  }
}

/** Throws unless the sockets are this machine's. Another's inodes would match unrelated sockets here. */
export function checkLocal(call: Call): void {
  if (call.client.transport.local) return;
  throw within('processes', badInput("are read from /proc, so they need this machine's own kernel, not a transport"));
}

/** Gives each socket its `processes`. Sockets of all network namespaces share one series of inodes. */
export async function addProcesses(
  call: Call,
  sockets: readonly { inode: number; processes?: SocketProcess[] }[],
): Promise<void> {
  const holders = new Map<number, SocketProcess[]>();
  for (const socket of sockets) {
    if (turnIsSpent()) await nextTurn();
    socket.processes = holders.get(socket.inode) ?? [];
    // A socket that no file stands for, as in time-wait or before `accept`, has the inode 0.
    if (socket.inode !== 0) holders.set(socket.inode, socket.processes);
  }
  if (holders.size === 0) return;
  await findHolders(call, holders);
  for (const found of holders.values()) {
    if (turnIsSpent()) await nextTurn();
    found.sort((a, b) => a.pid - b.pid || a.fd - b.fd);
  }
}
