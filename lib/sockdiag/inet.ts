// linux/inet_diag.h
import {
  array,
  attr,
  be16,
  boolean,
  type Builder,
  checkKeys,
  convert,
  enumeration,
  hidden,
  type Input,
  ipv4,
  ipv6,
  LITTLE,
  lowered,
  type Output,
  schema,
  string,
  struct,
  type Type,
  u16,
  u32,
  u64,
  u8,
} from '../codec/internal';
import { type Decoder, type Device, device, requireFields } from '../core';
import { AF } from '../socket';
import { INET_DIAG, INET_DIAG_BC, INET_DIAG_REQ, IPPROTO } from './constants';
import { cookie, family, memory, NO_COOKIE, shutdown, state } from './fields';
import type { SocketProcess } from './processes';
import { type TcpInfo, tcpInfo } from './tcp-info';

export const protocol = enumeration(u8, lowered(IPPROTO));

/** An IP protocol, by name or number. */
export type InetProtocol = Output<typeof protocol>;

/** An address of the message's family, in room for either. */
const address: Type<string> = {
  size: 16,
  align: 4,
  read: (source, offset, length) => (source.bytes[source.base] === AF.INET ? ipv4 : ipv6).read(source, offset, length),
  write(out, value) {
    const isV4 = out.buffer[out.base] === AF.INET;
    (isV4 ? ipv4 : ipv6).write(out, value);
    if (isV4) out.pad(12);
  },
};

// struct inet_diag_sockid
const sockid = {
  /** The port on this host. */
  localPort: be16,
  /** The port on the other host, or 0 if it is not connected. */
  remotePort: be16,
  /** The address on this host. */
  localAddress: address,
  /** The address of the other host. */
  remoteAddress: address,
  dev: device,
  /** The kernel's unique number for the socket. */
  cookie,
};

export const inetDiagMsg = struct({
  /** The address family. */
  family,
  /** Its state, such as `'listen'`. */
  state,
  /** The timer that is running. */
  timer: enumeration(u8, { off: 0, retransmit: 1, keepalive: 2, 'time-wait': 3, persist: 4, delack: 5 }),
  /** Retransmissions or probes that have had no answer. */
  retransmits: u8,
  ...sockid,
  dev: hidden(u32),
  /** Milliseconds until the timer fires. */
  expiresMs: u32,
  /** Bytes not yet read. For a listener, connections not yet accepted. */
  receiveQueue: u32,
  /** Bytes not yet acknowledged or sent. For a listener, its backlog. */
  sendQueue: u32,
  /** The user who owns it. */
  uid: u32,
  /** Its inode, as in `/proc/PID/fd`. It is 0 when no process has the socket. */
  inode: u32,
});

const reply = schema(
  {
    /** The directions that have been shut down. */
    shutdown: attr(INET_DIAG.SHUTDOWN, shutdown),
    /** Shown only with `CAP_NET_ADMIN`. */
    mark: attr(INET_DIAG.MARK, u32),
    /** Whether an IPv6 socket refuses IPv4. */
    v6only: attr(INET_DIAG.SKV6ONLY, boolean(u8)),
    /** The id of its control group. It is read only with `details`. */
    cgroupId: attr(INET_DIAG.CGROUP_ID, convert(u64, { read: String, write: (id: string) => BigInt(id) }), {
      details: true,
    }),
    /** The IPv4 type of service of its packets. It is read only with `{ details: true }`. */
    tos: attr(INET_DIAG.TOS, u8),
    /** The IPv6 traffic class of its packets. It is read only with `{ details: true }`. */
    tclass: attr(INET_DIAG.TCLASS, u8),
    /** The memory that it uses, and its limits. It is read only with `{ details: true }`. */
    memory: attr(INET_DIAG.SKMEMINFO, memory),
    /** The congestion control algorithm, with `details`. */
    congestion: attr(INET_DIAG.CONG, string),
    /** TCP's state and counters. It is read only with `{ details: true }`. */
    info: attr(INET_DIAG.INFO, tcpInfo as Type<TcpInfo>),
  },
  { header: inetDiagMsg, pad: INET_DIAG.PAD, ignore: [INET_DIAG.SOCKOPT, INET_DIAG.CLASS_ID], unknown: 'report' },
);

/** A socket of IPv4 or IPv6. */
export type InetSocket = Output<typeof reply> & {
  /** The transport protocol. */
  protocol: InetProtocol;
  /** The device that it is bound to. */
  dev?: number;
  devName?: string;
  /** The descriptors that hold it, by process and number. A list gives them with `{ processes: true }`. */
  processes?: SocketProcess[];
};

/** What identifies an IP socket. An end that is not connected has the address `0.0.0.0` or `::`, and port 0. */
export interface InetSocketKey {
  /** The transport protocol. */
  protocol: InetProtocol;
  /** The address on this host. */
  localAddress: string;
  /** The port on this host. */
  localPort: number;
  /** The address of the other host. */
  remoteAddress: string;
  /** The port on the other host, or 0 if it is not connected. */
  remotePort: number;
  /** Needed for a socket that is bound to a device. */
  dev?: Device;
  /** Tells it from an earlier or later socket with the same addresses. */
  cookie?: string;
}

const DEV_AT = inetDiagMsg.offsetOf('dev');

/** Reads the sockets of one protocol, which a reply does not name. */
export function inetSockets(ofProtocol: InetProtocol): Decoder<InetSocket> {
  return {
    read(source, offset, length) {
      const socket = reply.read(source, offset, length) as InetSocket;
      const dev = source.view.getUint32(offset + DEV_AT, LITTLE);
      socket.protocol = ofProtocol;
      if (dev !== 0) socket.dev = dev;
      return socket;
    },
  };
}

export const inetDiagReq = struct({ family, protocol, extensions: u8, pad: hidden(u8), states: u32, ...sockid });
export const bytecodeOp = struct({ code: u8, yes: u8, no: u16 });

export const inetRequest = schema(
  { bytecode: attr(INET_DIAG_REQ.BYTECODE, array(bytecodeOp)) },
  { header: inetDiagReq },
);

/** The bits that ask for the details of a socket. */
export function extensionsOf(ofProtocol: InetProtocol): number {
  const ids = [INET_DIAG.SKMEMINFO, INET_DIAG.TOS, INET_DIAG.TCLASS];
  if (ofProtocol === 'tcp') ids.push(INET_DIAG.INFO, INET_DIAG.CONG);
  return ids.reduce((bits, id) => bits | (1 << (id - 1)), 0);
}

/** Ports from `min` to `max`, both included. */
export interface PortRange {
  min: number;
  max: number;
}

/** The program by which the kernel selects ports. It accepts by running to its end, and rejects by jumping 4 past it. */
export function portProgram(local?: PortRange, remote?: PortRange): Input<typeof bytecodeOp>[] | undefined {
  const comparisons = [
    [INET_DIAG_BC.S_GE, local?.min],
    [INET_DIAG_BC.S_LE, local?.max],
    [INET_DIAG_BC.D_GE, remote?.min],
    [INET_DIAG_BC.D_LE, remote?.max],
  ].filter(([, port]) => port !== undefined);
  if (comparisons.length === 0) return undefined;
  // Each takes two operations: the second only holds the port.
  const step = 2 * bytecodeOp.size;
  return comparisons.flatMap(([code, port], i) => [
    { code, yes: step, no: (comparisons.length - i) * step + 4 },
    { no: port },
  ]);
}

const LISTED_KEYS = [...reply.plan.keys, 'protocol', 'dev', 'devName', 'processes'];

/** Writes the request for one socket. */
export function writeKey(out: Builder, key: InetSocketKey, extensions = 0): void {
  checkKeys(key, LISTED_KEYS);
  requireFields(key, 'protocol', 'localAddress', 'localPort', 'remoteAddress', 'remotePort');
  const { protocol, localAddress, localPort, remoteAddress, remotePort, dev, cookie = NO_COOKIE } = key;
  const family = String(localAddress).includes(':') ? 'inet6' : 'inet';
  inetDiagReq.write(out, {
    family,
    protocol,
    extensions,
    localAddress,
    localPort,
    remoteAddress,
    remotePort,
    dev,
    cookie,
  });
}
