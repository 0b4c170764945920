// All that the core knows of the kernel. A fake, a recorder or a remote agent stands in by implementing these.
import { invalid } from '../codec/internal';
import type { NativeNamespace } from './addon';

/** What a channel is for. */
export interface ChannelOptions {
  readonly protocol: number;
  /** A `'request'` channel never truncates or drops a reply. A `'listen'` channel reads in batches, and may overflow. */
  readonly role: 'request' | 'listen';
  /** Multicast groups to join. */
  readonly groups?: readonly number[];
  /** Groups to join too, if the kernel has them. */
  readonly optionalGroups?: readonly number[];
  /** The wanted size of the kernel's receive buffer, in bytes. */
  readonly receiveBuffer?: number;
  /** The size in bytes of the largest datagram, for a `'listen'` channel that must not lose one to its size. */
  readonly largestDatagram?: number;
  /** A `'request'` channel should answer before `send` returns, if it can. Only for requests that take no time. */
  readonly immediate?: boolean;
  /** The events of its groups may hold a secret. */
  readonly secret?: boolean;
}

/** Where a channel delivers, in order. It may do so before `send` returns. These methods do not throw. */
export interface Receiver {
  /** One datagram, from the port `sender`, to `group` or (0) to us alone. The bytes are lent for this call only. */
  data(bytes: Buffer, start: number, end: number, sender: number, group: number): void;
  /** Datagrams were dropped. */
  overflow(): void;
  /** The datagram whose first message has this sequence number was not sent. The channel lives on. */
  sendFailed(seq: number, error: Error): void;
  /** The channel is broken for good. */
  failed(error: Error): void;
}

/** What the sender knows of a datagram, and its bytes do not say in any way common to all protocols. */
export interface DatagramTraits {
  /** It may change something. */
  readonly writes: boolean;
  /** It or its answers may hold a secret. */
  readonly secret: boolean;
}

/** One socket. */
export interface Channel {
  /** Its port, where that is known. */
  readonly port: number | undefined;
  /** How many bytes of replies one datagram may cause without loss, as the kernel counts them. */
  readonly capacity: number;
  /** Settles when a channel that opens asynchronously has joined its groups. */
  readonly ready?: Promise<void>;
  /** Sends datagrams in the order of the calls. The bytes are lent for this call only. */
  send(datagram: Buffer, traits: DatagramTraits): void;
  /**
   * Says whether data is wanted, which at first it is not. While it is, the channel keeps the process alive.
   * Otherwise the channel stops reading soon, which is how backpressure reaches the kernel.
   */
  want(wanted: boolean): void;
  /** Delivers nothing more. Resolves when the socket is released. */
  close(): Promise<void>;
}

/** A way to reach one network namespace of one kernel. Only nlkit's own factories make one. */
export abstract class Transport {
  /** Makes the type nominal. */
  declare private readonly brand: never;

  /** Whether the kernel is this process's own, so that descriptors and ioctls mean something to it. @internal */
  readonly local: boolean = false;

  /** The namespace that a `local` transport leads to, unless that is the process's own. @internal */
  readonly namespace: NativeNamespace | undefined = undefined;

  /**
   * Whether a call may look before and after its writes, to check and to undo them. It may not where writes are only
   * collected, or where the answers were fixed beforehand with no such looks among them.
   * @internal
   */
  readonly readsBack: boolean = true;

  /** Whether reads of routes and addresses show earlier writes, as they do on a fake kernel too. @internal */
  readonly readsRoutesBack: boolean = true;

  /** @internal */
  abstract open(options: ChannelOptions, receiver: Receiver): Channel;
}

/** A transport that holds something until it is closed. Clients never close a transport that they were given. */
export abstract class ClosableTransport extends Transport {
  /** Releases what it holds. It may be called again. */
  abstract close(): Promise<void>;

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

export function checkTransport(transport: Transport): Transport {
  if (transport instanceof Transport) return transport;
  throw invalid("a transport made by one of nlkit's factories", transport);
}

/** The error for using a transport after its `close`. */
export function transportClosed(): Error {
  return Object.assign(new Error('the transport is closed'), { code: 'ERR_NETLINK_CLOSED' });
}
