import { EventEmitter } from 'node:events';
import { asBuffer, checked, invalid, unknownWord, within } from '../../codec/internal';
import {
  addon,
  checkUint,
  Envelope,
  ERRNO,
  isInline,
  native,
  NETLINK,
  openNamespace,
  OpenSocket,
  type Protocol,
  protocolNumber,
  Sender,
  SOL,
  systemError,
  type SystemOptions,
  turnIsSpent,
} from '../../socket';
import { armDeadline } from '../call/deadline';
import { captureOrigin, closedError, maybeApplied, restack, transportError } from '../call/errors';
import { CALL_KEYS, type CallOptions, checkOptions } from '../call/options';

/** The options of a `NetlinkSocket`. */
export interface NetlinkSocketOptions extends SystemOptions {
  /** The netlink protocol, by name or number. */
  protocol: Protocol;
  /** The port to bind to. By default the kernel chooses one. */
  port?: number;
  /** Multicast groups to join, by number. */
  groups?: readonly number[];
  /** The time limit in milliseconds of each send that gives none of its own. */
  timeout?: number;
}

/** Where a datagram came from. */
export interface DatagramSource {
  /** The sender's port. Only the kernel sends from 0. */
  port: number;
  /** The multicast group, or 0 for a datagram to this socket alone. */
  group: number;
  /** The id of the sender's namespace, with the option `listenAllNsid`. */
  nsid?: number;
  /** The sender, with the option `passCredentials`. */
  credentials?: {
    /** The sender's process id. */
    pid: number;
    /** The sender's user id. */
    uid: number;
    /** The sender's group id. */
    gid: number;
  };
}

/** The events of a `NetlinkSocket`. */
export interface NetlinkSocketEvents {
  /** One whole datagram, in a Buffer that is the listener's to keep. */
  message: [data: Buffer, from: DatagramSource];
  /** The kernel dropped datagrams because the receive buffer was full. The socket goes on. */
  overflow: [];
  /** Reading failed. */
  error: [error: Error];
  /** The socket has been closed. */
  close: [];
}

const switches = {
  extendedAck: NETLINK.EXT_ACK,
  strictCheck: NETLINK.GET_STRICT_CHK,
  capAck: NETLINK.CAP_ACK,
  noEnobufs: NETLINK.NO_ENOBUFS,
  broadcastError: NETLINK.BROADCAST_ERROR,
  listenAllNsid: NETLINK.LISTEN_ALL_NSID,
};
const sizes = { receiveBuffer: 'RCV', sendBuffer: 'SND' } as const;

/** A socket option that is on or off. `extendedAck` and `strictCheck` start on. */
export type SocketSwitch = keyof typeof switches | 'passCredentials';
/** A socket option that is a size in bytes. */
export type SocketSize = keyof typeof sizes;

function optionOf(name: SocketSwitch | SocketSize): [level: number, option: number] {
  const { constants } = addon();
  if (name === 'passCredentials') return [constants.SOL_SOCKET, constants.SO_PASSCRED];
  if (Object.hasOwn(sizes, name)) return [constants.SOL_SOCKET, constants[`SO_${sizes[name as SocketSize]}BUF`]];
  if (Object.hasOwn(switches, name)) return [SOL.NETLINK, switches[name as keyof typeof switches]];
  throw unknownWord('option', name, [...Object.keys(sizes), ...Object.keys(switches), 'passCredentials']);
}

const envelope = new Uint32Array(Envelope.WORDS);
const envelopeBytes = new Uint8Array(envelope.buffer);
const ABSENT = 0xffffffff;

function sourceOfDatagram(): DatagramSource {
  const from: DatagramSource = { port: envelope[Envelope.PORT], group: envelope[Envelope.GROUP] };
  if (envelope[Envelope.NSID] !== ABSENT) from.nsid = envelope[Envelope.NSID];
  if (envelope[Envelope.PID] !== ABSENT) {
    from.credentials = { pid: envelope[Envelope.PID], uid: envelope[Envelope.UID], gid: envelope[Envelope.GID] };
  }
  return from;
}

function openSocket({ protocol, netns, port = 0, groups = [] }: NetlinkSocketOptions): OpenSocket {
  if (!Array.isArray(groups)) throw within('groups', invalid('an array of group numbers', groups));
  const [number, ours] = [protocolNumber(protocol), checkUint(port)];
  const namespace = netns === undefined ? undefined : openNamespace(netns);
  try {
    const socket = new OpenSocket(number, namespace, ours);
    socket.orClose(() => groups.forEach((group) => socket.setMembership(group, true)));
    return socket;
  } finally {
    namespace?.close();
  }
}

/**
 * A bare AF_NETLINK socket: whole datagrams in and out, from and to any port.
 * It reads, and keeps the process alive, while it has a `'message'` listener.
 */
export class NetlinkSocket extends EventEmitter<NetlinkSocketEvents> {
  /** The port that it is bound to. */
  readonly port: number;
  readonly #socket: OpenSocket;
  readonly #sender: Sender;
  readonly #timeout: number | undefined;
  readonly #sends = new Set<(error: Error) => void>();
  #keepAlive = true;
  #closing: Promise<void> | undefined;

  constructor(options: NetlinkSocketOptions) {
    super();
    checkOptions('NetlinkSocket', options ?? null, ['protocol', 'port', 'groups', 'netns', 'io', 'timeout']);
    const inline = checked('NetlinkSocket', () => isInline(options));
    this.#socket = checked('NetlinkSocket', () => openSocket(options));
    this.#sender = checked('NetlinkSocket', () => new Sender(this.#socket, inline));
    this.port = this.#socket.port;
    this.#timeout = options.timeout;
    const events = this as EventEmitter;
    events.on('newListener', (event) => event === 'message' && this.#poll(true));
    events.on('removeListener', () => this.#poll());
  }

  #use<T>(operation: string, use: (socket: OpenSocket) => T): T {
    if (this.#closing) throw closedError(operation);
    return checked(operation, () => use(this.#socket));
  }

  #poll(reading = this.listenerCount('message') > 0): void {
    if (!this.#closing)
      native(() => this.#socket.native.poll(reading ? () => this.#read() : undefined, this.#keepAlive));
  }

  #read(): void {
    const socket = this.#socket.native;
    if (this.listenerCount('message') === 0) return this.#poll();
    do {
      let result = socket.peek();
      const data = Buffer.allocUnsafeSlow(Math.max(0, result));
      if (result >= 0) result = socket.receive(data, data.length, envelopeBytes);
      if (result === -ERRNO.EAGAIN) return;
      if (result === -ERRNO.ENOBUFS) this.emit('overflow');
      else if (result < 0) return void this.emit('error', systemError('recvmsg', result));
      else this.emit('message', data, sourceOfDatagram());
    } while (!this.#closing && this.listenerCount('message') > 0 && !turnIsSpent());
  }

  /**
   * Sends one datagram, given whole or in pieces, to the kernel or to `port`. Datagrams go in the order of the calls.
   * If another process's socket is full, it waits for room.
   */
  async send(
    data: Uint8Array | readonly Uint8Array[],
    options?: CallOptions & {
      /** The port to send to. By default 0, the kernel. */
      port?: number;
    },
  ): Promise<void> {
    checkOptions('send', options, [...CALL_KEYS, 'port']);
    const [pieces, port] = this.#use(
      'send',
      () => [[data].flat().map(asBuffer), checkUint(options?.port ?? 0)] as const,
    );
    const origin = captureOrigin();
    let disarm: (() => void) | undefined;
    let cancel!: (error: Error) => void;
    try {
      await new Promise<void>((resolve, reject) => {
        cancel = (error) => reject(withdraw() ? error : maybeApplied(error));
        disarm = armDeadline('send', options?.signal, options?.timeout ?? this.#timeout, cancel);
        const withdraw = this.#sender.send(pieces, port, (error) =>
          error ? reject(transportError('send', error)) : resolve(),
        );
        this.#sends.add(cancel);
      });
    } catch (error) {
      throw restack(error, origin);
    } finally {
      disarm?.();
      this.#sends.delete(cancel);
    }
  }

  /** Joins a multicast group, by its number. */
  join(group: number): void {
    this.#use('join', (socket) => socket.setMembership(group, true));
  }

  /** Leaves a multicast group. */
  leave(group: number): void {
    this.#use('leave', (socket) => socket.setMembership(group, false));
  }

  /** Sets a socket option. A size may come out smaller than asked, where a sysctl limits it. */
  setOption(name: SocketSwitch, value: boolean): void;
  setOption(name: SocketSize, bytes: number): void;
  setOption(name: SocketSwitch | SocketSize, value: boolean | number): void {
    this.#use('setOption', (socket) => {
      const [level, option] = optionOf(name);
      if (name in sizes)
        return void socket.resize(sizes[name as SocketSize], checkUint(value as number, 1, 0x7fffffff));
      if (typeof value !== 'boolean') throw within(name, invalid('true or false', value));
      native(() => socket.native.setOption(level, option, Number(value)), { EPERM: 'needs CAP_NET_BROADCAST' });
    });
  }

  /** Gives a socket option as the kernel has it. */
  getOption(name: SocketSwitch): boolean;
  getOption(name: SocketSize): number;
  getOption(name: SocketSwitch | SocketSize): boolean | number {
    const value = this.#use('getOption', (socket) => native(() => socket.native.getOption(...optionOf(name))));
    return name in sizes ? value : value !== 0;
  }

  /** Lets a `'message'` listener keep the process alive, as it does at first. */
  ref(): this {
    this.#keepAlive = true;
    this.#poll();
    return this;
  }

  /** Lets the process exit while the socket is still listening. */
  unref(): this {
    this.#keepAlive = false;
    this.#poll();
    return this;
  }

  /** Rejects pending sends and releases the socket. It may be called again. */
  close(): Promise<void> {
    if (this.#closing) return this.#closing;
    for (const cancel of this.#sends) cancel(closedError('send'));
    this.#socket.native.close();
    this.#closing = this.#sender.idle().then(() => void this.emit('close'));
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
