// A transport that answers from a recording.
import { readFileSync } from 'node:fs';
import { asBuffer, type Message } from '../codec/internal';
import { encodeMessage } from '../remote/internal';
import type { ChannelOptions, Receiver } from '../socket';
import { badRecording } from './capture/entries';
import { readTape, type Take, type Tape, type Track } from './capture/tape';
import { describeRequest, type MemorySocket, StandInTransport, unexpected } from './stand-in';

function keyOf(protocol: number, { type, flags, payload }: Message, withheld: boolean): string {
  return `${protocol} ${type} ${flags} ${withheld ? 'withheld' : `=${payload.toString('latin1')}`}`;
}

function topicOf({ protocol, groups = [], optionalGroups = [] }: ChannelOptions): string {
  return `groups ${[...groups, ...optionalGroups].sort((a, b) => a - b).join(', ')} of protocol ${protocol}`;
}

/**
 * A transport that plays a recording, as `replay` gives it. Requests are matched by content, because which socket
 * a dump borrows, and how a bulk call is cut into datagrams, depend on timing.
 */
export class Replay extends StandInTransport {
  /** @internal */
  override readonly readsBack: boolean;
  /** @internal */
  override readonly readsRoutesBack: boolean;
  readonly #unplayed: Set<Take>;
  readonly #byKey = new Map<string, Take[]>();
  readonly #writes: Take[];
  readonly #unopened: Track[];
  readonly #watches = new Map<MemorySocket, { track: Track; next: number }>();
  /** How many of the first writes have all been played. */
  #progress = 0;
  #failure: Error | undefined = undefined;

  /** @internal */
  constructor({ takes, tracks, readsBack, readsRoutesBack }: Tape) {
    super();
    this.readsBack = readsBack;
    this.readsRoutesBack = readsRoutesBack;
    this.#unplayed = new Set(takes);
    this.#writes = takes.filter(({ write }) => write !== undefined);
    this.#unopened = tracks.filter(({ options }) => options.role === 'listen');
    for (const take of takes) {
      const key = keyOf(take.track.options.protocol, take.request, take.withheld);
      if (!this.#byKey.get(key)?.push(take)) this.#byKey.set(key, [take]);
    }
  }

  #mismatch(text: string): Error {
    const error = unexpected(text);
    this.#failure ??= error;
    return error;
  }

  #take(protocol: number, request: Message): Take {
    const candidates = [false, true].map((withheld) => this.#byKey.get(keyOf(protocol, request, withheld)) ?? []);
    for (const takes of candidates) {
      const index = takes.findIndex((take) => take.write === undefined || take.track.writes.at(-1) === take);
      if (index < 0) continue;
      const [take] = takes.splice(index, 1);
      if (take.write !== undefined) take.track.writes.pop();
      this.#unplayed.delete(take);
      return take;
    }
    const problem = candidates.flat().length > 0 ? 'has other writes before this' : 'has no such request, or no more';
    throw this.#mismatch(`the recording ${problem}: ${describeRequest(protocol, request)}`);
  }

  /** @internal */
  protected serve(socket: MemorySocket, requests: Message[]): void {
    const takes = requests.map((request) => this.#take(socket.options.protocol, request));
    this.#releaseEvents();
    const failure = takes.find((take) => take.failure)?.failure;
    if (failure) throw failure;
    takes.forEach(({ answers, fenceErrno }, index) => {
      socket.fenceErrno = fenceErrno;
      for (const answer of answers) {
        if ('kind' in answer) socket.deliver(answer);
        else socket.reply(encodeMessage({ ...answer, seq: requests[index].seq, port: socket.port }));
      }
    });
  }

  /** An event is due once all the writes that were recorded before it have been made. */
  #releaseEvents(): void {
    while (this.#progress < this.#writes.length && !this.#unplayed.has(this.#writes[this.#progress])) this.#progress++;
    for (const [socket, watch] of this.#watches) {
      const { events } = watch.track;
      while (events[watch.next]?.after <= this.#progress) socket.deliver(events[watch.next++].delivery);
    }
  }

  /** @internal */
  override open(options: ChannelOptions, receiver: Receiver): MemorySocket {
    if (options.role !== 'listen') return super.open(options, receiver);
    const index = this.#unopened.findIndex((track) => topicOf(track.options) === topicOf(options));
    if (index < 0) throw this.#mismatch(`the recording has no further watch of ${topicOf(options)}`);
    const socket = super.open(options, receiver);
    this.#watches.set(socket, { track: this.#unopened.splice(index, 1)[0], next: 0 });
    this.#releaseEvents();
    return socket;
  }

  /** Throws if a request was not in the recording, even one whose error the program caught, or if some are left. */
  assertDone(): void {
    if (this.#failure) throw this.#failure;
    for (const { track, request } of this.#unplayed) {
      const first = describeRequest(track.options.protocol, request);
      throw unexpected(`${this.#unplayed.size} recorded requests were not made; the first is ${first}`);
    }
  }
}

/** A transport that answers as `record` saw, from the file's path or bytes. It needs no addon and no Linux. */
export function replay(recording: string | URL | Uint8Array): Replay {
  const inMemory = recording instanceof Uint8Array;
  const bytes = inMemory ? Buffer.from(asBuffer(recording)) : readFileSync(recording);
  try {
    return new Replay(readTape(bytes));
  } catch (cause) {
    const text = `replay: cannot read ${inMemory ? 'these bytes' : String(recording)}: ${(cause as Error).message}`;
    throw badRecording(text, { cause });
  }
}
