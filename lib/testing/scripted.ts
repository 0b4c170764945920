// A transport that answers as the test says.
import {
  asBuffer,
  badInput,
  checked,
  checkKeys,
  eachElement,
  inField,
  invalid,
  type Message,
  NLM_F,
  show,
  within,
} from '../codec/internal';
import {
  asksForDump,
  closesTransaction,
  doneMessage,
  encodeMessage,
  errnoOf,
  opensTransaction,
  wantsAck,
} from '../remote/internal';
import { checkUint, type DatagramTraits, type Protocol, protocolNumber } from '../socket';
import { describeRequest, type MemorySocket, StandInTransport, unexpected } from './stand-in';

/** A message that a client sent. */
export interface ScriptedRequest extends Message {
  /** The netlink protocol. */
  protocol: number;
}

/** A message from the kernel. */
export interface ScriptedMessage {
  /** The message's type. */
  type: number;
  /** Its `NLM_F` flags. */
  flags?: number;
  /** All that follows the 16-byte header. */
  payload?: Uint8Array;
}

/** The answer to one request. An empty one is success. */
export interface ScriptedAnswer {
  /** The replies, or the items of a dump. The closing ACK or DONE is added. */
  replies?: readonly ScriptedMessage[];
  /** Ends with this error, such as `'EEXIST'`, after any replies. */
  error?: string;
  /** The kernel's text: the reason for the error, or else a warning. */
  message?: string;
  /** Does not end the answer, so that the call waits. */
  hang?: boolean;
}

/** One request of a script, and its answer. */
export interface ScriptStep extends ScriptedAnswer {
  /** What the request must have. By default any request will do. */
  expect?: {
    /** The netlink protocol. */
    protocol?: Protocol;
    /** The message's type. */
    type?: number;
    /** The bytes after its header. */
    payload?: Uint8Array;
  };
}

/** Steps in order, or a function that answers each request. */
export type Script = readonly ScriptStep[] | ((request: ScriptedRequest) => ScriptedAnswer | undefined);

const ANSWER_KEYS = ['replies', 'error', 'message', 'hang'];

function messageOf(message: ScriptedMessage, seq = 0, port = 0, moreFlags = 0): Buffer {
  checkKeys(message, ['type', 'flags', 'payload']);
  const { type, flags = 0, payload = Buffer.alloc(0) } = message;
  return encodeMessage({ type, flags: checkUint(flags, 0, 0xffff) | moreFlags, seq, port, payload: asBuffer(payload) });
}

function checkStep(step: ScriptStep, keys: readonly string[]): ScriptStep {
  checkKeys(step, keys);
  const { replies, error, message, expect } = step;
  inField('replies', () => eachElement(replies ?? [], (reply) => messageOf(reply)));
  if (error !== undefined) inField('error', () => errnoOf(error));
  if (typeof (message ?? '') !== 'string') throw within('message', invalid('a string', message));
  inField('expect', () => {
    checkKeys(expect ?? {}, ['protocol', 'type', 'payload']);
    if (expect?.protocol !== undefined) protocolNumber(expect.protocol);
  });
  return step;
}

function meets(request: ScriptedRequest, { protocol, type, payload }: ScriptStep['expect'] = {}): boolean {
  if (protocol !== undefined && protocolNumber(protocol) !== request.protocol) return false;
  return (type ?? request.type) === request.type && (payload === undefined || request.payload.equals(payload));
}

/** A transport for any family that follows a script, as `scriptedTransport` gives it. */
export class ScriptedTransport extends StandInTransport {
  /** Every request so far, in order. */
  readonly requests: ScriptedRequest[] = [];
  readonly #steps: ScriptStep[] = [];
  readonly #answer: (request: ScriptedRequest) => ScriptedAnswer;
  #failure: unknown = undefined;

  /** @internal */
  constructor(script: Script) {
    super();
    if (typeof script === 'function') {
      this.#answer = (request) => checkStep(script(request) ?? {}, ANSWER_KEYS);
    } else {
      eachElement(script, (step) => this.#steps.push(checkStep(step, [...ANSWER_KEYS, 'expect'])));
      this.#answer = (request) => this.#nextStep(request);
    }
  }

  #nextStep(request: ScriptedRequest): ScriptStep {
    const [step] = this.#steps;
    if (step && meets(request, step.expect)) return this.#steps.shift() as ScriptStep;
    const wanted = step ? `expects ${show(step.expect)}` : 'has ended';
    throw unexpected(
      `request ${this.requests.length} is ${describeRequest(request.protocol, request)}, but the script ${wanted}`,
    );
  }

  /** @internal */
  protected serve(socket: MemorySocket, messages: Message[], { writes }: DatagramTraits): void {
    const { protocol } = socket.options;
    for (const message of messages) {
      const request = { protocol, ...message };
      const isMarker = opensTransaction(protocol, message) || closesTransaction(protocol, message);
      let answer: ScriptedAnswer = {};
      try {
        if (!isMarker) this.requests.push(request);
        if (!isMarker) answer = this.#answer(request);
      } catch (error) {
        this.#failure ??= error;
        throw error;
      }
      const isDump = !writes && asksForDump(message);
      const { replies = [], error, message: text, hang } = answer;
      for (const reply of replies) socket.reply(messageOf(reply, message.seq, socket.port, isDump ? NLM_F.MULTI : 0));
      if (hang) continue;
      if (error !== undefined) socket.acknowledge(message, errnoOf(error), text);
      else if (wantsAck(message) || text !== undefined) socket.acknowledge(message, 0, text);
      // DONE also ends a lone request that waits for a reply and has none.
      if (error === undefined && !wantsAck(message) && messages.length === 1)
        socket.reply(doneMessage(message, socket.port));
    }
  }

  /**
   * Sends an event to the watches that have joined the group: a message, or a whole datagram in bytes. Group 0
   * stands for those that join none and are sent their events directly, as the readers of logged and queued packets are.
   */
  emit(protocol: Protocol, group: number, event: ScriptedMessage | Uint8Array): void {
    checked('script.emit', () => {
      const datagram = event instanceof Uint8Array ? Buffer.from(event) : messageOf(event);
      this.multicast(protocolNumber(protocol), checkUint(group), () => datagram);
    });
  }

  /** Tells every open watch that events were dropped. */
  overflow(): void {
    for (const socket of this.listeners()) socket.deliver({ kind: 'overflow' });
  }

  /** Throws if a request did not fit the script, even one whose error the program caught, or if steps are left. */
  assertDone(): void {
    if (this.#failure !== undefined) throw this.#failure;
    if (this.#steps.length > 0) throw unexpected(`${this.#steps.length} steps of the script were not reached`);
  }
}

/** A transport that answers the requests of any client as the script says. It needs no addon and no Linux. */
export function scriptedTransport(script: Script): ScriptedTransport {
  return checked('scriptedTransport', () => {
    if (typeof script !== 'function' && !Array.isArray(script)) throw badInput('needs steps or a function');
    return new ScriptedTransport(script);
  });
}
