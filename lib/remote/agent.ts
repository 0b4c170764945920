// The far side of a remote connection.
import { badInput, checkKeys, during, eachElement, inField, NLMSG } from '../codec/internal';
import {
  type Channel,
  type ChannelOptions,
  checkTransport,
  checkUint,
  type Receiver,
  type SystemOptions,
  SystemTransport,
  type Transport,
} from '../socket';
import { failureOf } from './failure';
import { type Frame, FrameStream, jsonBody, jsonIn, Kind, type Pipe, Trait, WINDOW } from './wire';

/** What an agent serves. */
export interface AgentOptions extends SystemOptions {
  /** Stands in for this machine's kernel. It excludes `netns`. */
  transport?: Transport;
}

function groupsIn(groups: readonly number[]): readonly number[] {
  eachElement(groups, (group) => checkUint(group, 1));
  return groups;
}

function optionsIn(body: Buffer): ChannelOptions {
  const {
    protocol,
    role,
    groups = [],
    optionalGroups = [],
    receiveBuffer,
    largestDatagram,
    secret,
  } = jsonIn(body) as ChannelOptions;
  return {
    protocol: checkUint(protocol, 0, 31),
    role: role === 'listen' ? role : 'request',
    groups: groupsIn(groups),
    optionalGroups: groupsIn(optionalGroups),
    receiveBuffer: receiveBuffer === undefined ? undefined : checkUint(receiveBuffer, 1, 0x7fffffff),
    ...(secret === true && { secret }),
    largestDatagram: largestDatagram === undefined ? undefined : checkUint(largestDatagram, 1, 1 << 18),
  };
}

/** One socket, read for as long as the client keeps up. */
class Relay implements Receiver {
  readonly channel: Channel;
  private untaken = 0;

  constructor(
    private readonly wire: FrameStream,
    private readonly id: number,
    transport: Transport,
    options: ChannelOptions,
  ) {
    this.channel = transport.open(options, this);
    const channel = this.channel;
    const opened = (): void =>
      wire.send({ kind: Kind.OPENED, channel: id, first: channel.port, second: channel.capacity });
    if (channel.ready) channel.ready.then(opened, (error: Error) => this.failed(error));
    else opened();
  }

  account(size: number): void {
    this.untaken = Math.max(0, this.untaken + size);
    this.channel.want(this.untaken < WINDOW);
  }

  data(bytes: Buffer, start: number, end: number, sender: number, group: number): void {
    const body = bytes.subarray(start, end);
    this.wire.send({ kind: Kind.DATA, channel: this.id, first: sender, second: group, body });
    this.untaken += body.length;
    if (this.untaken >= WINDOW) this.channel.want(false);
  }

  overflow(): void {
    this.wire.send({ kind: Kind.OVERFLOW, channel: this.id });
  }

  sendFailed(seq: number, error: Error): void {
    this.wire.send({ kind: Kind.SEND_FAILED, channel: this.id, first: seq, body: jsonBody(failureOf(error)) });
  }

  failed(error: Error): void {
    this.wire.send(failedFrame(this.id, error));
  }
}

function failedFrame(channel: number, error: unknown): Frame {
  return { kind: Kind.FAILED, channel, body: jsonBody(failureOf(error)) };
}

class Agent {
  /** Resolves when the stream has ended: with the error, if it broke. */
  readonly ended: Promise<Error | undefined>;
  private readonly wire: FrameStream;
  private readonly relays = new Map<number, Relay>();
  private readonly closing = new Set<Promise<void>>();

  constructor(
    pipe: Pipe,
    private readonly transport: Transport,
  ) {
    let ended!: (error?: Error) => void;
    this.ended = new Promise((resolve) => {
      ended = resolve;
    });
    this.wire = new FrameStream(pipe, 'agent', { frame: (frame) => this.frame(frame), ended });
  }

  private frame({ kind, channel, first, body }: Required<Frame>): void {
    // A channel that could not be opened has no relay, and what was already on its way to it is dropped.
    const relay = this.relays.get(channel);
    if (kind === Kind.OPEN && relay === undefined) return this.open(channel, body);
    if (kind === Kind.TAKEN) return relay?.account(-first);
    if (kind === Kind.CLOSE) return this.release(channel);
    if (kind !== Kind.SEND || body.length < NLMSG.HDRLEN) throw new Error(`sent a bad frame of kind ${kind}`);
    relay?.channel.send(body, { writes: (first & Trait.WRITES) !== 0, secret: (first & Trait.SECRET) !== 0 });
  }

  private open(id: number, body: Buffer): void {
    try {
      const relay = new Relay(this.wire, id, this.transport, optionsIn(body));
      this.relays.set(id, relay);
      relay.account(0);
    } catch (error) {
      this.release(id);
      this.wire.send(failedFrame(id, error));
    }
  }

  private release(id: number): void {
    const closing = this.relays.get(id)?.channel.close();
    if (closing === undefined) return;
    this.relays.delete(id);
    this.closing.add(closing);
    void closing.then(() => this.closing.delete(closing));
  }

  async close(): Promise<void> {
    for (const id of this.relays.keys()) this.release(id);
    await Promise.all([...this.closing, this.wire.close()]);
  }
}

function transportIn({ transport, netns }: AgentOptions): Transport | undefined {
  return inField('transport', () => {
    if (transport !== undefined && netns !== undefined) throw badInput("has its own namespace: leave 'netns' out");
    return transport === undefined ? undefined : checkTransport(transport);
  });
}

/**
 * Serves one `remoteTransport` over a stream, as `nlkit agent` does. Resolves when the client has left and its sockets
 * are closed, and rejects if the stream broke. The client gets all of this process's power over netlink.
 */
export async function serveAgent(pipe: Pipe, options: AgentOptions = {}): Promise<void> {
  let own;
  try {
    checkKeys(options, ['netns', 'io', 'transport'], 'option');
    let transport = transportIn(options);
    if (transport === undefined) {
      own = new SystemTransport(options);
      transport = own;
    }
    const agent = new Agent(pipe, transport);
    const error = await agent.ended;
    await agent.close();
    if (error) throw error;
  } catch (error) {
    throw during('serveAgent', error);
  } finally {
    await own?.close();
  }
}
