// The messages of the process connector. linux/connector.h, linux/cn_proc.h.
import {
  chars,
  enumeration,
  hidden,
  s32,
  type Source,
  struct,
  truncated,
  type Type,
  u16,
  u32,
  u64,
} from '../codec/internal';
import type { Decoder } from '../core';
import { CN, PROC_CN_MCAST, PROC_EVENT } from './constants';

/** Whom an event is about, and when it happened. */
export interface ProcessEventSubject {
  /** The id of the process. */
  pid: number;
  /** The id of the thread, which for a process's first thread is `pid`. */
  tid: number;
  /** The processor that it happened on. */
  cpu: number;
  /** When it happened, in milliseconds on the monotonic clock, which `process.hrtime` reads too. */
  monotonicMs: number;
}

/** Something happened to a process, or to one of its threads. */
export type ProcessEvent =
  | {
      /** A process or thread was created. */
      type: 'fork';
      /** The new process or thread. */
      value: ProcessEventSubject & {
        /** The parent process. For a new thread, it is the parent of the thread's process. */
        parentPid: number;
        /** The thread of the parent that created the process. */
        parentTid: number;
      };
    }
  | {
      /** A process began to run another program, or (`'sid'`) started a session. */
      type: 'exec' | 'sid';
      /** The process. */
      value: ProcessEventSubject;
    }
  | {
      /** A thread ended. A process has ended when all of its threads have. */
      type: 'exit';
      /** The thread. */
      value: ProcessEventSubject & {
        /** Its exit status from 0 to 255, unless a signal ended it. */
        exitCode?: number;
        /** The number of the signal that ended it. */
        signal?: number;
        /** Set if a core dump was written. */
        coreDumped?: true;
        /** The parent process, or 0 if the kernel has already forgotten it. */
        parentPid: number;
        /** The thread of the parent that created the process, or 0 likewise. */
        parentTid: number;
      };
    }
  | {
      /** A thread's user ids changed. */
      type: 'uid';
      /** The thread. */
      value: ProcessEventSubject & {
        /** Its real user id. */
        uid: number;
        /** Its effective user id. */
        euid: number;
      };
    }
  | {
      /** A thread's group ids changed. */
      type: 'gid';
      /** The thread. */
      value: ProcessEventSubject & {
        /** Its real group id. */
        gid: number;
        /** Its effective group id. */
        egid: number;
      };
    }
  | {
      /** A thread was given a name. The name that comes with an `'exec'` has no event. */
      type: 'comm';
      /** The thread. */
      value: ProcessEventSubject & {
        /** Its new name, of at most 15 bytes. */
        name: string;
      };
    }
  | {
      /** A debugger attached to a thread, or left it. */
      type: 'ptrace';
      /** The thread. */
      value: ProcessEventSubject & {
        /** The debugger's process, or 0 if it left. */
        tracerPid: number;
        /** The debugger's thread, or 0 if it left. */
        tracerTid: number;
      };
    }
  | {
      /** A thread got a signal that dumps core, whether or not a dump is then written. */
      type: 'coredump';
      /** The thread. */
      value: ProcessEventSubject & {
        /** The parent process. */
        parentPid: number;
        /** The thread of the parent that created the process. */
        parentTid: number;
      };
    };

/** The kernel's answer to a subscription, which every subscriber gets. `ack` is one more than the request's. */
export interface Acknowledgement {
  type: 'ack';
  value: { ack: number; errno: number };
}

const envelope = { idx: u32, val: u32, seq: hidden(u32), ack: u32, len: u16, flags: hidden(u16) };

/** `struct cn_msg`. */
export const connectorHeader = struct(envelope);

/** A request to start or stop the events. */
export const control = struct({
  ...envelope,
  operation: enumeration(u32, { listen: PROC_CN_MCAST.LISTEN, ignore: PROC_CN_MCAST.IGNORE }),
});

/** `struct proc_event`, up to its union. */
export const eventHeader = struct({ what: u32, cpu: u32, timestampNs: u64 });

// What the kernel calls a pid is a thread's id, and its tgid is the process's.
const subject = { tid: s32, pid: s32 };
const parent = { parentTid: s32, parentPid: s32 };

/** The members of the union, by the type of their event. */
export const BODIES = {
  fork: { what: PROC_EVENT.FORK, body: struct({ ...parent, ...subject }) },
  exec: { what: PROC_EVENT.EXEC, body: struct(subject) },
  exit: { what: PROC_EVENT.EXIT, body: struct({ ...subject, status: u32, parentSignal: hidden(u32), ...parent }) },
  uid: { what: PROC_EVENT.UID, body: struct({ ...subject, uid: u32, euid: u32 }) },
  gid: { what: PROC_EVENT.GID, body: struct({ ...subject, gid: u32, egid: u32 }) },
  comm: { what: PROC_EVENT.COMM, body: struct({ ...subject, name: chars(16) }) },
  sid: { what: PROC_EVENT.SID, body: struct(subject) },
  ptrace: { what: PROC_EVENT.PTRACE, body: struct({ ...subject, tracerTid: s32, tracerPid: s32 }) },
  coredump: { what: PROC_EVENT.COREDUMP, body: struct({ ...subject, ...parent }) },
};

const byNumber = new Map<number, { type: string; body: Type<{ status?: number }, never> }>(
  Object.entries(BODIES).map(([type, { what, body }]) => [what, { type, body: body as Type<object, never> }]),
);

/** Takes a status apart as `wait(2)` does. */
function endOf(status: number): object {
  const signal = status & 0x7f;
  if (signal === 0) return { exitCode: (status >> 8) & 0xff };
  return status & 0x80 ? { signal, coreDumped: true } : { signal };
}

/** Whether a payload is the process connector's. Other drivers share the protocol. */
export function isProcessMessage(source: Source, offset: number, length: number): boolean {
  if (length < connectorHeader.size) return false;
  const { idx, val } = connectorHeader.read(source, offset, length);
  return idx === CN.IDX_PROC && val === CN.VAL_PROC;
}

/** Reads what the kernel sends. It skips another driver's message, and an event of a type that a later kernel adds. */
export const processMessage: Decoder<ProcessEvent | Acknowledgement> = {
  read(source, offset, length) {
    if (!isProcessMessage(source, offset, length)) return undefined;
    const skipped = connectorHeader.size + eventHeader.size;
    if (length < skipped) throw truncated(skipped, length, offset);
    const { what, cpu, timestampNs } = eventHeader.read(source, offset + connectorHeader.size, eventHeader.size);
    const [at, size] = [offset + skipped, length - skipped];
    if (what === PROC_EVENT.NONE) {
      const { ack } = connectorHeader.read(source, offset, length);
      return { type: 'ack', value: { ack, errno: u32.read(source, at, Math.min(size, 4)) } };
    }
    const known = byNumber.get(what);
    if (known === undefined) return undefined;
    const { type, body } = known;
    if (size < body.size!) throw truncated(body.size!, size, at);
    const { status, ...fields } = body.read(source, at, size);
    const value = {
      ...fields,
      ...(status !== undefined && endOf(status)),
      cpu,
      monotonicMs: Number(timestampNs) / 1e6,
    };
    return { type, value } as ProcessEvent;
  },
};
