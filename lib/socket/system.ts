import { checked, checkKeys, invalid, within } from '../codec/internal';
import type { NativeNamespace } from './addon';
import { Listener } from './listener';
import { type Netns, openNamespace } from './namespace';
import { OpenSocket } from './open';
import { Requester } from './requester';
import { type Channel, type ChannelOptions, ClosableTransport, type Receiver, transportClosed } from './transport';

/** Which kernel namespace to reach, and on which thread. */
export interface SystemOptions {
  /** The network namespace. By default the process's own. An empty value is an error, never the host. */
  netns?: Netns;
  /**
   * Where request syscalls run: on nlkit's own threads (`'thread'`, the default), or on the calling thread
   * (`'inline'`), which is quicker but blocks the event loop for as long as the kernel takes.
   */
  io?: 'thread' | 'inline';
}

export function isInline({ io = 'thread' }: SystemOptions): boolean {
  if (io !== 'thread' && io !== 'inline') throw within('io', invalid("'thread' or 'inline'", io));
  return io === 'inline';
}

/** This machine's kernel. */
export class SystemTransport extends ClosableTransport {
  override readonly local = true;
  override readonly namespace: NativeNamespace | undefined;
  private readonly inline: boolean;
  private closed = false;

  constructor(options: SystemOptions) {
    super();
    this.inline = isInline(options);
    this.namespace = options.netns === undefined ? undefined : openNamespace(options.netns);
  }

  open(
    {
      protocol,
      role,
      groups = [],
      optionalGroups = [],
      receiveBuffer,
      largestDatagram,
      immediate = false,
    }: ChannelOptions,
    receiver: Receiver,
  ): Channel {
    if (this.closed) throw transportClosed();
    const socket = new OpenSocket(protocol, this.namespace);
    return socket.orClose(() => {
      const channel =
        role === 'listen'
          ? new Listener(socket, receiver, receiveBuffer, largestDatagram)
          : new Requester(socket, this.inline || immediate, receiver, receiveBuffer, immediate);
      for (const group of groups) socket.setMembership(group, true);
      for (const group of optionalGroups) {
        try {
          socket.setMembership(group, true);
        } catch (error) {
          if ((error as NodeJS.ErrnoException).code !== 'EINVAL') throw error;
        }
      }
      return channel;
    });
  }

  /** Lets go of the namespace. Open channels are not affected. */
  async close(): Promise<void> {
    this.closed = true;
    this.namespace?.close();
  }
}

/**
 * This machine's kernel as a transport, to wrap in another or to share among clients. With `netns` it pins that
 * namespace until it is closed, which should be after its clients.
 */
export function systemTransport(options: SystemOptions = {}): ClosableTransport {
  return checked('systemTransport', () => {
    checkKeys(options, ['netns', 'io'], 'option');
    return new SystemTransport(options);
  });
}
