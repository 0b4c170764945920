// What the transports with no kernel behind them have in common.
import { clearInterval, setInterval } from 'node:timers';
import { type Message, NLMSG, parseMessages } from '../codec/internal';
import { acknowledgement, type Delivery, fromKernel, Inbox, wantsAck } from '../remote/internal';
import { type Channel, type ChannelOptions, type DatagramTraits, type Receiver, Transport } from '../socket';

const RECEIVE_BUFFER = 1 << 26;

/** A channel in memory. */
export class MemorySocket implements Channel {
  readonly capacity: number;
  /** What the ACK of a NOOP says: a kernel that refuses all of a socket's requests refuses that too. */
  fenceErrno = 0;
  private readonly inbox: Inbox;
  private keepAlive: NodeJS.Timeout | undefined = undefined;
  private congested = false;

  constructor(
    readonly port: number,
    readonly options: ChannelOptions,
    receiver: Receiver,
    private readonly serve: (requests: Message[], traits: DatagramTraits) => void,
    private readonly onClose: () => void,
  ) {
    this.capacity = options.receiveBuffer ?? RECEIVE_BUFFER;
    this.inbox = new Inbox(receiver);
  }

  send(datagram: Buffer, traits: DatagramTraits): void {
    const messages = parseMessages(Buffer.from(datagram));
    const requests = messages.filter(({ type }) => type >= NLMSG.MIN_TYPE);
    try {
      if (requests.length > 0) this.serve(requests, traits);
    } catch (error) {
      return this.deliver({ kind: 'sendFailed', seq: messages[0].seq, error: error as Error });
    }
    for (const message of messages) {
      if (message.type < NLMSG.MIN_TYPE && wantsAck(message)) this.acknowledge(message, this.fenceErrno);
    }
  }

  deliver(delivery: Delivery): void {
    this.inbox.push(delivery);
  }

  reply(datagram: Buffer): void {
    this.deliver(fromKernel(datagram));
  }

  acknowledge(request: Message, errno = 0, text?: string): void {
    this.reply(acknowledgement(request, this.port, errno, text));
  }

  /** As the kernel, it reports one overflow and drops all events from then until the queue has been read. */
  multicast(datagram: Buffer, group: number): void {
    if (this.inbox.size === 0) this.congested = false;
    if (this.congested) return;
    this.congested = this.inbox.size >= this.capacity;
    this.deliver(this.congested ? { kind: 'overflow' } : fromKernel(datagram, group));
  }

  want(wanted: boolean): void {
    this.inbox.want(wanted);
    clearInterval(this.keepAlive);
    this.keepAlive = wanted ? setInterval(() => {}, 0x7fffffff) : undefined;
  }

  async close(): Promise<void> {
    this.want(false);
    this.inbox.close();
    this.onClose();
  }
}

/** A transport that answers from memory. */
export abstract class StandInTransport extends Transport {
  /** @internal */
  override readonly readsBack: boolean = false;
  /** @internal */
  override readonly readsRoutesBack: boolean = false;
  readonly #sockets = new Set<MemorySocket>();
  #lastPort = 0;

  /** Answers the requests of one datagram. If it throws, the datagram counts as not sent. @internal */
  protected abstract serve(socket: MemorySocket, requests: Message[], traits: DatagramTraits): void;

  /** @internal */
  open(options: ChannelOptions, receiver: Receiver): MemorySocket {
    const socket: MemorySocket = new MemorySocket(
      ++this.#lastPort,
      options,
      receiver,
      (requests, traits) => this.serve(socket, requests, traits),
      () => this.#sockets.delete(socket),
    );
    this.#sockets.add(socket);
    return socket;
  }

  /** The sockets of open watches. @internal */
  protected listeners(): MemorySocket[] {
    return [...this.#sockets].filter(({ options }) => options.role === 'listen');
  }

  /** Sends the members of a group what `make` gives, which is not called if it has none. @internal */
  protected multicast(protocol: number, group: number, make: () => Buffer): void {
    let datagram;
    for (const socket of this.#sockets) {
      const { options } = socket;
      const isDirect = group === 0 && options.role === 'listen' && !options.groups?.length;
      const isMember = isDirect || options.groups?.includes(group) || options.optionalGroups?.includes(group);
      if (options.protocol === protocol && isMember) {
        datagram ??= make();
        socket.multicast(datagram, group);
      }
    }
  }
}

/** The error for a request that a script or a recording does not have. */
export function unexpected(message: string): Error {
  return Object.assign(new Error(message), { code: 'ERR_NETLINK_UNEXPECTED' });
}

/** A request, for such an error. */
export function describeRequest(protocol: number, { type, flags }: Pick<Message, 'type' | 'flags'>): string {
  return `type ${type} with flags 0x${flags.toString(16)} in protocol ${protocol}`;
}
