// Multicast subscriptions.
import { checked, inField, type Source } from '../../codec/internal';
import { checkUint } from '../../socket';
import { Call } from '../call/call';
import type { ClientContext } from '../call/context';
import { AbortError, closedError, hasCode } from '../call/errors';
import { checkOptions, WATCH_KEYS, type WatchOptions } from '../call/options';
import { deviceNamer } from '../devices/devices';
import { type Decoder, readPayload } from '../send/operation';
import type { Multiplexer } from '../sockets/multiplexer';
import { AsyncQueue, type Stream } from '../stream/async-queue';

/** Events were dropped here. What the watcher knows may be stale, and it should read afresh. The watch goes on. */
export interface Overflow {
  /** Tells an overflow from an event. */
  type: 'overflow';
}

/** Events as they happen. It ends on `break` and on `close()`, its own or its client's; abort makes it throw. */
export interface Watch<Event> extends Stream<Event | Overflow> {
  /** Resolves once it is subscribed. On this machine's kernel it is so from the start. */
  readonly ready: Promise<void>;
}

/** What to listen to, and how to read it. */
export interface Topic<Event> {
  /** For errors, such as `'watch'`. */
  readonly name: string;
  /** The groups, or how to find them, which delays `ready`. */
  readonly groups: readonly number[] | ((call: Call) => Promise<readonly number[]>);
  /** Groups to join too, if the kernel has them. */
  readonly optionalGroups?: readonly number[];
  /** Its events must stay out of the trace and of recordings. */
  readonly secret?: boolean;
  /** The size in bytes of the largest datagram, if that can be above 16 KiB and none may be lost for it. */
  readonly largestDatagram?: number;
  readonly event: Decoder<Event>;
  /** Takes whole datagrams of a protocol that frames them in its own way. Gives false for one of ordinary messages. */
  datagram?(source: Source, start: number, end: number, group: number, emit: (event: Event) => void): boolean;
  /** Runs as soon as the socket is open, for a request that must be sent before `watch` returns. It must not throw. */
  opened?(call: Call, socket: Multiplexer): void;
  /** Runs on the new socket before `ready`, as to register it with the kernel. */
  setUp?(call: Call, socket: Multiplexer): Promise<void>;
  /** Runs just before the socket is closed, for whatever reason. It must not throw. */
  tearDown?(socket: Multiplexer): void;
  /** Events were dropped, so any that were being put together are incomplete. */
  overflow?(): void;
  /** Finishes an event as it is taken from a watch, where that needs further requests. It replaces `names`. */
  complete?(event: Event | Overflow): Promise<void>;
}

/** Where a subscription delivers. These methods do not throw. */
export interface Sink<Event> {
  event(event: Event | Overflow): void;
  /** The subscription is over, by abort, time-out, the closing of the client, or a failure. */
  failed(error: Error): void;
}

/** Events by callback. */
export class Subscription<Event> {
  readonly ready: Promise<void>;
  private readonly call: Call;
  private socket: Multiplexer | undefined;

  /** Throws if it cannot start. */
  constructor(
    private readonly client: ClientContext,
    private readonly topic: Topic<Event>,
    private readonly sink: Sink<Event>,
    private readonly options: WatchOptions = {},
  ) {
    checkOptions(topic.name, options, WATCH_KEYS);
    checked(topic.name, () =>
      inField('receiveBuffer', () => {
        if (options.receiveBuffer !== undefined) checkUint(options.receiveBuffer, 1, 0x7fffffff);
      }),
    );
    this.call = new Call(client, topic.name, { ...options, timeout: options.timeout ?? Infinity }, (error) => {
      if (this.socket) {
        topic.tearDown?.(this.socket);
        void client.sockets.close(this.socket);
      }
      sink.failed(error);
    });
    try {
      const { groups } = topic;
      this.ready =
        typeof groups === 'function' ? groups(this.call).then((found) => this.open(found)) : this.open(groups);
    } catch (error) {
      this.call.end();
      throw error;
    }
    this.ready.catch((error: Error) => this.call.cancel(error));
  }

  private open(groups: readonly number[]): Promise<void> {
    const { client, topic, sink, options, call } = this;
    const emit = (event: Event | undefined): void => void (event !== undefined && sink.event(event));
    // What a decoder or the user's filter throws is no failure of the socket, and is passed on as it is.
    const fail = (error: unknown): true => (call.cancel(error as Error), true);
    call.check();
    this.socket = client.sockets.open(
      {
        protocol: client.protocol,
        role: 'listen',
        groups,
        optionalGroups: topic.optionalGroups,
        receiveBuffer: options.receiveBuffer,
        ...(topic.secret && { secret: true }),
        largestDatagram: topic.largestDatagram,
      },
      {
        datagram(source, start, end, group) {
          try {
            return topic.datagram?.(source, start, end, group, emit) ?? false;
          } catch (error) {
            return fail(error);
          }
        },
        message(source, offset, length) {
          try {
            emit(readPayload(topic.event, options, source, offset, length));
          } catch (error) {
            fail(error);
          }
        },
        overflow() {
          topic.overflow?.();
          sink.event({ type: 'overflow' });
        },
        failed: (error) => call.cancel(call.socketError(error, false)),
      },
    );
    const socket = this.socket;
    topic.opened?.(call, socket);
    return Promise.resolve(socket.channel.ready).then(() => topic.setUp?.(call, socket));
  }

  pause(paused: boolean): void {
    this.socket?.pause(paused);
  }

  /** Resolves once every earlier event, or an overflow in its place, has been delivered. It must not be paused. */
  async sync(): Promise<void> {
    await this.ready;
    await this.socket?.fence();
    this.call.check();
  }

  async close(): Promise<void> {
    this.call.cancel(closedError(this.topic.name));
    await this.socket?.close();
  }
}

const isClosed = (error: unknown): boolean => hasCode(error, 'ERR_NETLINK_CLOSED');

/** Delivers to a queue, which ends quietly when its client is closed. */
export function sinkOf<Event>(queue: AsyncQueue<Event | Overflow>): Sink<Event> {
  return {
    event: (event) => queue.push(event),
    failed: (error) => (isClosed(error) ? queue.end() : queue.fail(error, error instanceof AbortError)),
  };
}

/** Events as an async iterable. Throws if it cannot start. */
export function watch<Event>(client: ClientContext, topic: Topic<Event>, options?: WatchOptions): Watch<Event> {
  const queue = new AsyncQueue<Event | Overflow>({
    pause: (paused) => subscription.pause(paused),
    stop: () => subscription.close(),
    isEnd: isClosed,
    decorate: topic.complete ?? (options?.names ? deviceNamer(client, topic.name) : undefined),
  });
  const subscription: Subscription<Event> = new Subscription(client, topic, sinkOf(queue), options);
  return Object.assign(queue, { ready: subscription.ready });
}
