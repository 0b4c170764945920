// Opens and tunes a socket.
import { badInteger, unknownWord } from '../codec/internal';
import { addon, native, type NativeNamespace, type NativeSocket } from './addon';
import { NETLINK, SOL } from './constants';
import { ERRNO, type SystemError, systemError } from './errno';
import { withPolling } from './timer-poll';

const protocols = {
  route: NETLINK.ROUTE,
  usersock: NETLINK.USERSOCK,
  sock_diag: NETLINK.SOCK_DIAG,
  nflog: NETLINK.NFLOG,
  xfrm: NETLINK.XFRM,
  selinux: NETLINK.SELINUX,
  iscsi: NETLINK.ISCSI,
  audit: NETLINK.AUDIT,
  fib_lookup: NETLINK.FIB_LOOKUP,
  connector: NETLINK.CONNECTOR,
  netfilter: NETLINK.NETFILTER,
  uevent: NETLINK.KOBJECT_UEVENT,
  generic: NETLINK.GENERIC,
  scsitransport: NETLINK.SCSITRANSPORT,
  ecryptfs: NETLINK.ECRYPTFS,
  rdma: NETLINK.RDMA,
  crypto: NETLINK.CRYPTO,
  smc: NETLINK.SMC,
};

/** A netlink protocol, by name or number. */
export type Protocol = keyof typeof protocols | number;

export function checkUint(value: number, min = 0, max = 0xffffffff): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw badInteger(value, min, max);
}

export function protocolNumber(protocol: Protocol): number {
  if (typeof protocol === 'number') return checkUint(protocol, 0, 31);
  if (!Object.hasOwn(protocols, protocol)) throw unknownWord('protocol', protocol, Object.keys(protocols));
  return protocols[protocol];
}

export function protocolName(protocol: number): Protocol {
  return (
    (Object.keys(protocols) as (keyof typeof protocols)[]).find((name) => protocols[name] === protocol) ?? protocol
  );
}

/** Whether the kernel took the option. */
function trySet(socket: NativeSocket, level: number, name: number, value: number): boolean {
  try {
    socket.setOption(level, name, value);
    return true;
  } catch {
    return false;
  }
}

type BufferDirection = 'RCV' | 'SND';

/** Whether the kernel took the request. */
function askFor(socket: NativeSocket, option: `SO_${BufferDirection}BUF${'' | 'FORCE'}`, size: number): boolean {
  const { constants } = addon();
  // The kernel doubles what it is given.
  return trySet(socket, constants.SOL_SOCKET, constants[option], Math.min(Math.ceil(size / 2), 0x3fffffff));
}

function bufferSize(socket: NativeSocket, buffer: BufferDirection): number {
  const { constants } = addon();
  return native(() => socket.getOption(constants.SOL_SOCKET, constants[`SO_${buffer}BUF`]));
}

/** The largest buffer without privilege. Most kernels hide the sysctl inside a namespace, so a spare socket tries. */
function ceilingOf(buffer: BufferDirection): number {
  let spare;
  try {
    spare = new (addon().Socket)(NETLINK.ROUTE, undefined);
    askFor(spare, `SO_${buffer}BUF`, Infinity);
    return bufferSize(spare, buffer);
  } catch {
    return Infinity; // Out of descriptors. The limit is seldom below the default.
  } finally {
    spare?.close();
  }
}

/** A bound socket, with the options that every use of one starts from. */
export class OpenSocket {
  readonly native: NativeSocket;
  readonly port: number;
  private sendLimit = 0;

  constructor(
    private readonly protocol: number,
    namespace: NativeNamespace | undefined,
    port = 0,
  ) {
    const { Socket } = addon();
    const create = (): NativeSocket => withPolling(new Socket(protocol, namespace));
    this.native = native(create, {
      'setns:EPERM': 'entering another network namespace needs CAP_SYS_ADMIN',
      'setns:EINVAL': 'netns is not a network namespace',
      EAFNOSUPPORT: 'a sandbox bars netlink; in a systemd unit, add AF_NETLINK to RestrictAddressFamilies',
      EPROTONOSUPPORT: `this kernel has no netlink protocol ${protocol}`,
    });
    this.port = this.orClose(() => native(() => this.native.bind(port), { EADDRINUSE: `port ${port}` }));
    // Kernels before 4.12 and 4.20 lack the first two, and work without.
    for (const option of [NETLINK.EXT_ACK, NETLINK.GET_STRICT_CHK, NETLINK.PKTINFO]) {
      trySet(this.native, SOL.NETLINK, option, 1);
    }
  }

  /** Runs a step of the set-up, and closes the socket if it fails. */
  orClose<T>(step: () => T): T {
    try {
      return step();
    } catch (error) {
      this.native.close();
      throw error;
    }
  }

  /** Joins or leaves a group by its number. The mask that `bind` takes could only name the first 32. */
  setMembership(group: number, member: boolean): void {
    const option = member ? NETLINK.ADD_MEMBERSHIP : NETLINK.DROP_MEMBERSHIP;
    native(() => this.native.setOption(SOL.NETLINK, option, checkUint(group, 1)), {
      EPERM: `group ${group} needs ${this.protocol === NETLINK.AUDIT ? 'CAP_AUDIT_READ in the initial user namespace' : 'CAP_NET_ADMIN'}`,
      EINVAL: `this kernel has no group ${group} in the protocol`,
    });
  }

  /** Asks for a buffer of this size, past the sysctl's limit if we may, and gives the size that it has. */
  resize(buffer: BufferDirection, size: number): number {
    if (!askFor(this.native, `SO_${buffer}BUFFORCE`, size)) askFor(this.native, `SO_${buffer}BUF`, size);
    return this.sizeOf(buffer);
  }

  /** As `resize`, but never makes it smaller, which asking does where the sysctl's limit is below the default size. */
  grow(buffer: BufferDirection, size: number): number {
    const present = this.sizeOf(buffer);
    if (present >= size) return present;
    if (!askFor(this.native, `SO_${buffer}BUFFORCE`, size) && ceilingOf(buffer) > present) {
      askFor(this.native, `SO_${buffer}BUF`, size);
    }
    return this.sizeOf(buffer);
  }

  private sizeOf(buffer: BufferDirection): number {
    const size = bufferSize(this.native, buffer);
    if (buffer === 'SND') this.sendLimit = size;
    return size;
  }

  /** Grows the send buffer to take a datagram of this size. Gives the error if it cannot. */
  makeRoom(size: number): SystemError | undefined {
    // netlink_sendmsg refuses what comes within 32 bytes of the buffer's size.
    const needed = size + 32;
    if (needed <= 4096 || needed <= this.sendLimit) return undefined;
    if (needed <= this.grow('SND', Math.max(needed, 1 << 18))) return undefined;
    const cure = `raise net.core.wmem_max to ${Math.ceil(needed / 2)}, or have CAP_NET_ADMIN in the initial user namespace`;
    return systemError(
      'sendmsg',
      -ERRNO.EMSGSIZE,
      `${size} bytes exceed the send buffer of ${this.sendLimit}: ${cure}`,
    );
  }
}
