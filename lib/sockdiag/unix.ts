// linux/unix_diag.h
import {
  array,
  attr,
  type Builder,
  checkKeys,
  copyOf,
  decodeText,
  enumeration,
  hidden,
  inline,
  type Output,
  schema,
  string,
  struct,
  type Type,
  u16,
  u32,
  u8,
} from '../codec/internal';
import { type Decoder, requireFields } from '../core';
import { SOCK, UDIAG_SHOW, UNIX_DIAG } from './constants';
import { cookie, family, memory, NO_COOKIE, shutdown, state } from './fields';
import type { SocketProcess } from './processes';

export const socketType = enumeration(u8, { stream: SOCK.STREAM, dgram: SOCK.DGRAM, seqpacket: SOCK.SEQPACKET });

const AT_SIGN = 0x40;

/** An abstract name starts with a NUL and may hold more. Each is shown as `@`, as by `ss`. */
const path: Type<string> = {
  write: string.write,
  read(source, offset, length) {
    if (source.bytes[offset] !== 0) return string.read(source, offset, length);
    const name = copyOf(source.bytes, offset, offset + length);
    for (let i = 0; i < length; i++) name[i] ||= AT_SIGN;
    return decodeText(name, 0, length);
  },
};

export const unixDiagMsg = struct({
  /** Always `'unix'`. */
  family,
  /** Whether it is a stream, datagram or sequenced-packet socket. */
  type: socketType,
  /** Its state, such as `'listen'`. */
  state,
  pad: hidden(u8),
  /** Its inode, as in `/proc/PID/fd`. */
  inode: u32,
  /** The kernel's unique number for the socket. */
  cookie,
});

const queues = struct({
  /** Bytes not yet read. For a listener, connections not yet accepted. */
  receiveQueue: u32,
  /** Bytes of memory that the peer has yet to read. For a listener, its backlog. */
  sendQueue: u32,
});

const reply = schema(
  {
    /** The path that it is bound to, or `@` and an abstract name. */
    path: attr(UNIX_DIAG.NAME, path),
    /** The inode of the other end. */
    peer: attr(UNIX_DIAG.PEER, u32),
    queues: inline(UNIX_DIAG.RQLEN, queues, { always: true }),
    /** The directions that have been shut down. */
    shutdown: attr(UNIX_DIAG.SHUTDOWN, shutdown),
    /** The user who owns it. */
    uid: attr(UNIX_DIAG.UID, u32),
    /** The memory that it uses, and its limits. It is read only with `{ details: true }`. */
    memory: attr(UNIX_DIAG.MEMINFO, memory),
    /** The inodes of the clients that a listener has yet to accept, with `details`. */
    pending: attr(UNIX_DIAG.ICONS, array(u32)),
  },
  { header: unixDiagMsg, unknown: 'report' },
);

/** A Unix socket. */
export type UnixSocket = Output<typeof reply> & {
  /** Always `'unix'`. */
  protocol: 'unix';
  /** The descriptors that hold it, by process and number. A list gives them with `{ processes: true }`. */
  processes?: SocketProcess[];
};

/** What identifies a Unix socket. */
export interface UnixSocketKey {
  /** Always `'unix'`. */
  protocol: 'unix';
  /** The socket's inode, as in `/proc/<pid>/fd`. */
  inode: number;
  /** The kernel's unique number for the socket. */
  cookie?: string;
}

export const unixSockets: Decoder<UnixSocket> = {
  read(source, offset, length) {
    const socket = reply.read(source, offset, length) as UnixSocket;
    socket.protocol = 'unix';
    return socket;
  },
};

export const unixDiagReq = struct({
  family,
  protocol: hidden(u8),
  pad: hidden(u16),
  states: u32,
  inode: u32,
  show: u32,
  cookie,
});

/** The bits that ask for the attributes of a socket. */
export function showOf(details: boolean): number {
  const { NAME, PEER, RQLEN, UID, MEMINFO, ICONS } = UDIAG_SHOW;
  return NAME | PEER | RQLEN | UID | (details ? MEMINFO | ICONS : 0);
}

/** Writes the request for one socket. */
export function writeUnixKey(out: Builder, key: UnixSocketKey, details: boolean): void {
  checkKeys(key, [...reply.plan.keys, 'protocol', 'processes']);
  requireFields(key, 'inode');
  unixDiagReq.write(out, { family: 'unix', inode: key.inode, cookie: key.cookie ?? NO_COOKIE, show: showOf(details) });
}
