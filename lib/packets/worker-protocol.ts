// What a queue's Worker and the thread that started it say to each other.
import { asBuffer } from '../codec/internal';
import { NetlinkError } from '../core';
import type { QueuedPacket } from './packet';
import type { QueueSettings } from './queue-config';

/** What a Worker starts with. The only message that it is sent asks it to close. */
export interface WorkerJob {
  readonly settings: QueueSettings;
  /** The URL of the module that exports the handler. */
  readonly module: string;
  /** A descriptor of the network namespace, unless that is the process's own. */
  readonly namespace: number | undefined;
  readonly counters: Float64Array;
  /** Its one element counts the reports that have been posted and not yet taken. */
  readonly backlog: Int32Array;
}

/** An error between threads. Cloning keeps its message, its stack and a standard class, but no field such as `code`. */
export interface PostedError {
  readonly error: Error;
  readonly fields: Record<string, unknown>;
}

/** What a Worker posts. */
export type WorkerMessage =
  | { type: 'ready' }
  | { type: 'report'; posted: PostedError; value?: QueuedPacket }
  | { type: 'ended'; posted: PostedError };

function clones(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

/** A report for the other thread. What cannot be cloned, such as a function that a handler added, is left out. */
export function reportOf(error: Error, value: QueuedPacket | undefined): WorkerMessage {
  return { type: 'report', posted: postedOf(error), value: clones(value) ? value : undefined };
}

export function postedOf(error: Error): PostedError {
  const fields = Object.entries(error).filter(([, value]) => clones(value));
  return {
    error: clones(error) ? error : Object.assign(new Error(error.message), { stack: error.stack }),
    fields: Object.fromEntries(fields),
  };
}

export function errorOf({ error, fields }: PostedError): Error {
  if (fields.name === 'NetlinkError') Object.setPrototypeOf(error, NetlinkError.prototype);
  return Object.assign(error, fields);
}

/** A cloned packet, whose payload has become a plain array of bytes. */
export function packetOf(value: QueuedPacket): QueuedPacket {
  return ArrayBuffer.isView(value.payload) ? { ...value, payload: asBuffer(value.payload) } : value;
}
