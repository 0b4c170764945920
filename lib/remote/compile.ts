// Writes that are collected in a Buffer instead of being sent.
import { checked, checkKeys, invalid, type Message, NLMSG, parseMessages } from '../codec/internal';
import {
  type Channel,
  type ChannelOptions,
  checkTransport,
  type Receiver,
  Transport,
  transportClosed,
} from '../socket';
import { acknowledgement, doneMessage, encodeMessage, wantsAck } from './answers';
import { codedError } from './failure';

/** How writes are compiled. */
export interface CompileOptions {
  /** Answers reads, such as the look-up of a device's name. It is sent no write. Without it, reads reject. */
  reads?: Transport;
}

const noReads = (): Error =>
  codedError('EOPNOTSUPP', "this needs a read from a kernel: give devices by index, or give compile() 'reads'");

class CollectingTransport extends Transport {
  override readonly readsBack = false;
  override readonly readsRoutesBack = false;
  readonly messages: Buffer[] = [];
  over = false;
  private protocol: number | undefined = undefined;

  constructor(private readonly reads: Transport | undefined) {
    super();
  }

  open(options: ChannelOptions, receiver: Receiver): Channel {
    if (this.over) throw transportClosed();
    const inner = this.reads?.open(options, receiver);
    if (inner === undefined && options.role === 'listen') throw noReads();
    const answer = (bytes: Buffer): void => receiver.data(bytes, 0, bytes.length, 0, 0);
    return {
      port: inner?.port,
      capacity: Infinity,
      ready: inner?.ready,
      send: (datagram, traits) => {
        if (inner && !traits.writes) return inner.send(datagram, traits);
        const messages = parseMessages(datagram);
        const [first] = messages;
        if (!traits.writes && first.type === NLMSG.NOOP) return answer(acknowledgement(first, 0));
        const refusal = traits.writes ? this.collect(options.protocol, messages) : noReads();
        if (refusal) return receiver.sendFailed(first.seq, refusal);
        for (const message of messages) if (wantsAck(message)) answer(acknowledgement(message, 0));
        // It may be waiting for a reply instead.
        if (messages.length === 1 && !wantsAck(first)) answer(doneMessage(first, 0));
      },
      want: (wanted) => inner?.want(wanted),
      close: async () => inner?.close(),
    };
  }

  private collect(protocol: number, messages: Message[]): Error | undefined {
    if (this.over) return transportClosed();
    this.protocol ??= protocol;
    if (protocol !== this.protocol) {
      return codedError('EPROTOTYPE', `one Buffer holds one protocol, and this one has writes of ${this.protocol}`);
    }
    // Numbered afresh, so that the bytes do not depend on the reads and clients that it took.
    for (const message of messages) {
      if (message.type !== NLMSG.NOOP) this.messages.push(encodeMessage({ ...message, seq: this.messages.length + 1 }));
    }
    return undefined;
  }
}

/**
 * Runs `build` with a transport on which every write succeeds and none is sent, and gives those writes as netlink
 * messages, one after another. `build` must await its calls. It needs no privileges, no addon and no Linux.
 */
export async function compile(build: (transport: Transport) => unknown, options: CompileOptions = {}): Promise<Buffer> {
  checked('compile', () => {
    if (typeof build !== 'function') throw invalid('a function', build);
    checkKeys(options, ['reads'], 'option');
    if (options.reads !== undefined) checkTransport(options.reads);
  });
  const compiler = new CollectingTransport(options.reads);
  try {
    await build(compiler);
    return Buffer.concat(compiler.messages);
  } finally {
    compiler.over = true;
  }
}
