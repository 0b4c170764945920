// The counts of a queue: our own, and those that the kernel shows only in /proc.
import { close, constants, readFile } from 'node:fs';
import { promisify } from 'node:util';
import { encode, string } from '../codec/internal';
import { addon, task, type Transport } from '../socket';

/** The counts of a server since it began, over all of its queues. */
export interface NfqueueStats {
  /** The packets that were given to the handler. */
  received: number;
  /** Of those, the ones that were accepted. */
  accepted: number;
  /** Of those, the ones that were dropped. */
  dropped: number;
  /** Of those, the ones that were sent through their hook again. */
  repeated: number;
  /** Of those, the ones whose handlers are still running. */
  inFlight: number;
  /** How often the handler threw or gave no valid verdict. Those packets count as dropped or accepted too. */
  errors: number;
  /** The verdicts for packets that the kernel had already dropped, as it does when their device goes down. */
  stale: number;
  /** How often a socket's receive buffer overflowed. */
  overflows: number;
  /** The kernel's counts. They are absent after the server has closed, on a remote transport, and without root's access to `/proc`. */
  kernel?: {
    /** The packets that await a verdict, whether or not they have been read. */
    waiting: number;
    /** The packets dropped because a queue was full. With `failOpen` they pass, and are not counted. */
    queueDropped: number;
    /** The packets dropped because a receive buffer was full. With `failOpen` they pass, and are not counted. */
    bufferDropped: number;
  };
}

/** The place of each count among a queue's counters. */
export const Count = {
  received: 0,
  accept: 1,
  drop: 2,
  repeat: 3,
  inFlight: 4,
  errors: 5,
  stale: 6,
  overflows: 7,
} as const;

/** The counters of one queue. One thread writes them, and the memory is shared so that another can read. */
export function newCounters(): Float64Array {
  return new Float64Array(new SharedArrayBuffer(Float64Array.BYTES_PER_ELEMENT * Object.keys(Count).length));
}

/** Counts all packets in flight as having this verdict, when their queue is no longer served. */
export function settleInFlight(counters: Float64Array, verdict: 'accept' | 'drop' | 'repeat'): void {
  counters[Count[verdict]] += counters[Count.inFlight];
  counters[Count.inFlight] = 0;
}

export function totalsOf(counters: readonly Float64Array[]): NfqueueStats {
  const total = (index: number): number => counters.reduce((sum, one) => sum + one[index], 0);
  return {
    received: total(Count.received),
    accepted: total(Count.accept),
    dropped: total(Count.drop),
    repeated: total(Count.repeat),
    inFlight: total(Count.inFlight),
    errors: total(Count.errors),
    stale: total(Count.stale),
    overflows: total(Count.overflows),
  };
}

const TABLE = '/proc/thread-self/net/netfilter/nfnetlink_queue';
const Column = { queue: 0, waiting: 2, queueDropped: 5, bufferDropped: 6 } as const;

async function readTable({ namespace }: Transport): Promise<string> {
  if (namespace === undefined) return await promisify(readFile)(TABLE, 'latin1');
  const fd = await task((done) => addon().openFile(namespace, encode(string, TABLE), constants.O_RDONLY, done));
  return await promisify(readFile)(fd, 'latin1').finally(() => promisify(close)(fd));
}

/** The kernel's counts for these queues, where they can be had. */
export async function kernelCounts(transport: Transport, queues: readonly number[]): Promise<NfqueueStats['kernel']> {
  if (!transport.local) return undefined;
  const table = await readTable(transport).catch((error: NodeJS.ErrnoException) => {
    if (['EACCES', 'EPERM', 'ENOENT'].includes(error.code ?? '')) return '';
    throw error;
  });
  const rows = (table.match(/\S.*/g) ?? [])
    .map((line) => line.split(/\s+/).map(Number))
    .filter((row) => queues.includes(row[Column.queue]));
  if (rows.length < queues.length) return undefined;
  const total = (column: number): number => rows.reduce((sum, row) => sum + row[column], 0);
  return {
    waiting: total(Column.waiting),
    queueDropped: total(Column.queueDropped),
    bufferDropped: total(Column.bufferDropped),
  };
}
