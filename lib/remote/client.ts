// The near side of a remote connection.
import { checked, firstSeq } from '../codec/internal';
import {
  type Channel,
  type ChannelOptions,
  ClosableTransport,
  type DatagramTraits,
  type Receiver,
  transportClosed,
} from '../socket';
import { codedError, errorOf } from './failure';
import { Inbox } from './inbox';
import { type Frame, FrameStream, jsonBody, jsonIn, Kind, MAX_BODY, type Pipe, Trait, WINDOW } from './wire';

// The kernel's default receive buffer, which stands in until the agent has told the real one.
const LEAST_CAPACITY = 212992;

/** A promise that nobody needs to await, and the function that settles it. */
function readiness(): [Promise<void>, (error?: Error) => void] {
  let settle!: (error?: Error) => void;
  const ready = new Promise<void>((resolve, reject) => {
    settle = (error) => (error ? reject(error) : resolve());
  });
  ready.catch(() => {});
  return [ready, settle];
}

class RemoteChannel implements Channel {
  port: number | undefined = undefined;
  capacity = LEAST_CAPACITY;
  readonly ready: Promise<void>;
  private readonly settle: (error?: Error) => void;
  private readonly inbox: Inbox;
  /** The datagrams that were sent before the agent had said whether it could open the socket. */
  private early: number[] | undefined = [];
  private taken = 0;
  private broken: Error | undefined = undefined;

  constructor(
    private readonly wire: FrameStream,
    private readonly id: number,
    private readonly receiver: Receiver,
    private readonly onClose: () => void,
  ) {
    [this.ready, this.settle] = readiness();
    this.inbox = new Inbox(receiver, (size) => {
      this.taken += size;
      if (this.taken < WINDOW / 4) return;
      wire.send({ kind: Kind.TAKEN, channel: id, first: this.taken });
      this.taken = 0;
    });
  }

  send(datagram: Buffer, { writes, secret }: DatagramTraits): void {
    const seq = firstSeq(datagram);
    if (this.broken) return this.receiver.sendFailed(seq, this.broken);
    if (datagram.length > MAX_BODY) {
      const text = `${datagram.length} bytes exceed the ${MAX_BODY} that one frame to an agent holds`;
      return this.receiver.sendFailed(seq, codedError('EMSGSIZE', text));
    }
    this.early?.push(seq);
    const first = (writes ? Trait.WRITES : 0) | (secret ? Trait.SECRET : 0);
    this.wire.send({ kind: Kind.SEND, channel: this.id, first, body: datagram });
  }

  frame({ kind, first, second, body }: Required<Frame>): void {
    const { inbox } = this;
    const error = (): Error => errorOf(jsonIn(body));
    if (kind === Kind.DATA) return inbox.push({ kind: 'data', bytes: body, sender: first, group: second });
    if (kind === Kind.OVERFLOW) return inbox.push({ kind: 'overflow' });
    if (kind === Kind.SEND_FAILED) return inbox.push({ kind: 'sendFailed', seq: first, error: error() });
    if (kind === Kind.FAILED) return this.fail(error(), true);
    [this.port, this.capacity, this.early] = [first || undefined, second, undefined];
    this.settle();
  }

  /** `refused`: it is known that the agent did not act on what was sent before the socket was open. */
  fail(error: Error, refused: boolean): void {
    this.broken ??= error;
    if (refused) for (const seq of this.early ?? []) this.inbox.push({ kind: 'sendFailed', seq, error });
    this.inbox.push({ kind: 'failed', error });
    this.settle(error);
  }

  want(wanted: boolean): void {
    this.inbox.want(wanted);
  }

  // It does not wait for the agent: a client must be able to close when the far side hangs.
  async close(): Promise<void> {
    this.inbox.close();
    this.settle(transportClosed());
    this.wire.send({ kind: Kind.CLOSE, channel: this.id });
    this.onClose();
  }
}

/** The kernel at the far end of a stream, as `remoteTransport` gives it. */
export class RemoteTransport extends ClosableTransport {
  /** Resolves when the agent has greeted us, and rejects if it cannot be used. Calls need not wait for it. */
  readonly ready: Promise<void>;
  readonly #settle: (error?: Error) => void;
  readonly #wire: FrameStream;
  readonly #channels = new Map<number, RemoteChannel>();
  #lastId = 0;
  #greeted = false;
  #broken: Error | undefined = undefined;

  /** @internal */
  constructor(pipe: Pipe) {
    super();
    [this.ready, this.#settle] = readiness();
    this.#wire = new FrameStream(pipe, 'client', {
      greeted: () => {
        this.#greeted = true;
        this.#settle();
      },
      frame: (frame) => {
        if (frame.kind < Kind.OPENED || frame.kind > Kind.FAILED) throw new Error(`sent a frame of kind ${frame.kind}`);
        this.#channels.get(frame.channel)?.frame(frame);
      },
      ended: (error) => this.#fail(error ?? codedError('ECONNRESET', 'the agent ended the stream')),
    });
  }

  #fail(error: Error): void {
    if (this.#broken) return;
    this.#broken = error;
    this.#settle(error);
    // An agent whose greeting we refuse has refused ours, or is none.
    const refused = !this.#greeted && (error as NodeJS.ErrnoException).code === 'EPROTO';
    for (const channel of this.#channels.values()) channel.fail(error, refused);
  }

  /** @internal */
  open(options: ChannelOptions, receiver: Receiver): Channel {
    const id = ++this.#lastId;
    const channel = new RemoteChannel(this.#wire, id, receiver, () => this.#channels.delete(id));
    this.#channels.set(id, channel);
    if (this.#broken) channel.fail(this.#broken, true);
    else this.#wire.send({ kind: Kind.OPEN, channel: id, body: jsonBody(options) });
    return channel;
  }

  /** Rejects pending calls with `ERR_NETLINK_CLOSED`, ends watches, and ends the stream, on which the agent exits. */
  close(): Promise<void> {
    this.#fail(transportClosed());
    return this.#wire.close();
  }
}

/**
 * A transport to an agent, such as `spawn('ssh', ['host', 'nlkit', 'agent'])`. Any number of clients may share it.
 * It takes the stream over, and keeps the process alive as that does, until it is closed.
 */
export function remoteTransport(pipe: Pipe): RemoteTransport {
  return checked('remoteTransport', () => new RemoteTransport(pipe));
}
