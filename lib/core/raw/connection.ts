import {
  binary,
  checked,
  checkKeys,
  checkObject,
  inField,
  type Message,
  messageFlags,
  messagePort,
  messageSeq,
  messageType,
  NLM_F,
} from '../../codec/internal';
import { checkUint, type Protocol, protocolNumber } from '../../socket';
import type { CallOptions, ClientOptions, WatchOptions } from '../call/options';
import { Client } from '../client';
import { type Decoder, type Operation, prepareDump } from '../send/operation';
import type { Stream } from '../stream/async-queue';
import { stream } from '../stream/stream';
import type { Watch } from '../watch/watch';

/** The options of a `Connection`. */
export interface ConnectionOptions extends ClientOptions {
  /** The netlink protocol, by name or number. */
  protocol: Protocol;
}

/** A request in bytes. */
export interface RawRequest {
  /** The message type. */
  type: number;
  /** The flags that go with the verb. `NLM_F_REQUEST` is added, and `NLM_F_ACK` or `NLM_F_DUMP`. */
  flags?: number;
  /** All that follows the 16-byte header. */
  payload?: Uint8Array;
}

const message: Decoder<Message> = {
  read: (source, offset, length) => ({
    type: messageType(source),
    flags: messageFlags(source),
    seq: messageSeq(source),
    port: messagePort(source),
    payload: binary.read(source, offset, length),
  }),
};

function operationOf(name: string, request: RawRequest): Operation<RawRequest, Message> {
  return checked(name, () => {
    checkKeys(request, ['type', 'flags', 'payload']);
    const type = inField('type', () => checkUint(request.type, 0, 0xffff));
    const flags = inField('flags', () => checkUint(request.flags ?? 0, 0, 0xffff));
    return { name, type, flags, request: payloadOf, reply: message, subject: () => `type ${type}` };
  });
}

const payloadOf: Operation<RawRequest>['request'] = {
  write(out, { payload }) {
    inField('payload', () => {
      if (payload !== undefined) out.bytes(payload);
    });
  },
};

function protocolOf(options: ConnectionOptions): number {
  return checked('Connection', () => {
    checkObject(options);
    return protocolNumber(options.protocol);
  });
}

/** Requests and dumps in any protocol, with payloads as bytes. It numbers them, matches the answers and raises errors. */
export class Connection extends Client {
  constructor(options: ConnectionOptions) {
    super('Connection', protocolOf(options), withoutProtocol(options));
  }

  /** Sends a request and gives its replies, without the closing ACK or DONE. With `NLM_F.DUMP`, it lists a dump. */
  async request(request: RawRequest, options?: CallOptions): Promise<Message[]> {
    const operation = operationOf('request', request);
    if (((operation.flags ?? 0) & NLM_F.DUMP) === NLM_F.DUMP)
      return await this.engine.list(operation, request, options);
    return await this.engine.request(operation, request, options);
  }

  /** Reads a dump as fast as its messages are taken. */
  dump(request: RawRequest, options?: CallOptions): Stream<Message> {
    return stream(this.engine.client, 'dump', options, () => [
      { prepared: prepareDump(operationOf('dump', request), request) },
    ]);
  }

  /** Gives the kernel's messages to these multicast groups. */
  watch(groups: readonly number[], options?: WatchOptions): Watch<Message> {
    return this.engine.watch({ name: 'watch', groups: [...groups], event: message }, options);
  }
}

function withoutProtocol({ protocol: _, ...options }: ConnectionOptions): ClientOptions {
  return options;
}
