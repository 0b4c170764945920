import { asBuffer, badInput, checkObject, during, type Message, NLM_F, parseMessages, within } from '../codec/internal';
import {
  BulkError,
  type BulkFailure,
  type Call,
  type CallOptions,
  type ConnectionOptions,
  Engine,
  isChunkFull,
  lostError,
  maybeApplied,
  refusalOf,
  sendBatch,
} from '../core';
import { NETLINK, protocolNumber } from '../socket';
import { encodeMessage } from './answers';
import { closesTransaction, opensTransaction } from './batches';

const NAME = 'sendCompiled';
const RAW = { name: NAME, type: 0, request: { write() {} }, subject: ({ type }: Message) => `type ${type}` };

/** Messages that go in one datagram. */
interface DatagramPart {
  readonly messages: Message[];
  /** The index of the first. */
  readonly start: number;
  readonly atomic: boolean;
  size: number;
}

function partsOf(protocol: number, messages: Message[], capacity: number): DatagramPart[] {
  const parts: DatagramPart[] = [];
  let part: DatagramPart | undefined;
  for (const [index, message] of messages.entries()) {
    if (!(message.flags & NLM_F.REQUEST)) throw badInput(`message ${index} is not a request`);
    const atomic = opensTransaction(protocol, message);
    if (atomic && part?.atomic) break;
    if (atomic || part === undefined) {
      part = { messages: [], start: index, atomic, size: 0 };
      parts.push(part);
    }
    part.messages.push({ ...message, flags: message.flags & ~NLM_F.ACK });
    part.size += message.payload.length;
    const full = isChunkFull(part.messages.length, part.size, capacity);
    if (part.atomic ? closesTransaction(protocol, message) : full) part = undefined;
  }
  if (part?.atomic) throw badInput(`the transaction that message ${part.start} opens has no end`);
  return parts;
}

async function sendParts(call: Call, parts: DatagramPart[]): Promise<number> {
  const failures: BulkFailure[] = [];
  let succeeded = 0;
  // What the clients knew of their secrets is lost, and these are the protocols that carry keys.
  const secret = call.client.protocol === NETLINK.GENERIC || call.client.protocol === NETLINK.XFRM;
  for (const { messages, start, atomic } of parts) {
    const encoded = messages.map(encodeMessage);
    const outcome = await sendBatch(call, { bytes: Buffer.concat(encoded), count: messages.length, secret });
    const { refusals, denied: status, overflowed } = outcome;
    if (overflowed && !(atomic && refusals.length > 0)) throw maybeApplied(lostError(NAME));
    const refused =
      status && !(atomic && refusals.length > 0) ? messages.map((_, index) => ({ index, status })) : refusals;
    for (const { index, status } of refused) {
      failures.push({ index: start + index, error: refusalOf(RAW, messages[index], encoded[index], status) });
    }
    if (!atomic || refused.length === 0) succeeded += messages.length - refused.length;
  }
  if (failures.length === 0) return succeeded;
  failures.sort((a, b) => a.index - b.index);
  throw new BulkError(NAME, failures, succeeded);
}

/**
 * Sends what `compile` gave, in order, and gives the number of messages. It goes on past failures, and then rejects
 * with a `BulkError` whose indexes count messages. Each nf_tables transaction stays atomic.
 */
export async function sendCompiled(bytes: Uint8Array, options: ConnectionOptions & CallOptions): Promise<number> {
  let engine;
  try {
    checkObject(options as object);
    const { protocol, signal, ...client } = options;
    // Copied, so that later changes to the caller's Buffer do not reach the kernel.
    const messages = parseMessages(Buffer.from(asBuffer(bytes)));
    if (protocol === undefined) throw within('protocol', badInput('is required'));
    engine = new Engine(NAME, protocolNumber(protocol), client);
    const parts = partsOf(
      engine.client.protocol,
      messages,
      engine.client.sockets.forRequests(engine.client.protocol).channel.capacity,
    );
    return await engine.run(NAME, { signal }, (call) => sendParts(call, parts));
  } catch (error) {
    throw during(NAME, error);
  } finally {
    await engine?.client.close();
  }
}
