// A recording sorted into what replay needs: each request with its answers, and each watch with its events.
import { decode, type Message, NLMSG, s32 } from '../../codec/internal';
import { type Delivery, errorOf, fromKernel } from '../../remote/internal';
import type { ChannelOptions } from '../../socket';
import { entryOf, messagesIn, type RecordingEntry, startsRecording, type Traffic } from './entries';
import { readCapture } from './pcap';

/** A request, and all that came of it. */
export interface Take {
  readonly track: Track;
  readonly request: Message;
  readonly withheld: boolean;
  /** Its place among the writes of all tracks, if it is one. */
  readonly write: number | undefined;
  readonly answers: (Message | Delivery)[];
  /** Why it was not sent. */
  failure?: Error;
  /** What the kernel said to the next NOOP. */
  fenceErrno: number;
}

/** One channel. */
export interface Track {
  readonly options: ChannelOptions;
  /** Its writes, with the first last. Replay takes them off. */
  readonly writes: Take[];
  /** What answered no request, each with the number of writes that came before it. */
  readonly events: { after: number; delivery: Delivery }[];
}

/** A recording's sockets and requests, in their order. */
export interface Tape {
  readonly takes: Take[];
  readonly tracks: Track[];
  /** Whether its calls checked their writes, as they must then do again. */
  readonly readsBack: boolean;
  readonly readsRoutesBack: boolean;
}

interface Cursor {
  readonly track: Track;
  readonly bySeq: Map<number, Take>;
  readonly fences: Map<number, Take | undefined>;
  last?: Take;
}

class Sorter {
  readonly takes: Take[] = [];
  readonly tracks: Track[] = [];
  private readonly cursors = new Map<number, Cursor>();
  private writes = 0;

  add(entry: RecordingEntry): void {
    if (entry.note === 'open') {
      const track = { options: entry, writes: [], events: [] };
      this.tracks.push(track);
      return void this.cursors.set(entry.channel, { track, bySeq: new Map(), fences: new Map() });
    }
    const cursor = this.cursors.get(entry.channel);
    if (cursor === undefined) throw new Error(`it uses channel ${entry.channel} without opening it`);
    if (entry.note === undefined) return entry.sent ? this.sent(cursor, entry) : this.received(cursor, entry);
    if (entry.note === 'overflow') return this.unasked(cursor, { kind: 'overflow' });
    if (entry.note === 'failed') return this.unasked(cursor, { kind: 'failed', error: errorOf(entry.error) });
    if (entry.note !== 'sendFailed') return;
    const take = cursor.bySeq.get(entry.seq);
    if (take) take.failure = errorOf(entry.error);
  }

  private sent(cursor: Cursor, { data, withheld, writes }: Traffic): void {
    const { track } = cursor;
    for (const request of messagesIn(data) ?? []) {
      if (request.type < NLMSG.MIN_TYPE) {
        cursor.fences.set(request.seq, cursor.last);
        continue;
      }
      const take = { track, request, withheld, write: writes ? this.writes++ : undefined, answers: [], fenceErrno: 0 };
      cursor.last = take;
      cursor.bySeq.set(request.seq, cursor.last);
      this.takes.push(take);
      if (writes) track.writes.push(take);
    }
  }

  private received(cursor: Cursor, { data, group, withheld }: Traffic): void {
    const { bySeq, fences } = cursor;
    const messages = group === 0 ? messagesIn(data) : undefined;
    if (!messages?.every(({ seq }) => bySeq.has(seq) || fences.has(seq))) {
      return withheld ? undefined : this.unasked(cursor, fromKernel(data, group));
    }
    for (const message of messages) {
      const [take, fenced] = [bySeq.get(message.seq), fences.get(message.seq)];
      if (fenced) fenced.fenceErrno = decode(s32, message.payload.subarray(0, 4));
      take?.answers.push(message);
      if (take && withheld && message.type >= NLMSG.MIN_TYPE) take.failure ??= withheldError();
    }
  }

  private unasked({ track, last }: Cursor, delivery: Delivery): void {
    if (track.options.role === 'listen') track.events.push({ after: this.writes, delivery });
    else last?.answers.push(delivery);
  }
}

function withheldError(): Error {
  return new Error('the recording leaves this reply out, as it may hold a secret: record with { secrets: true }');
}

/** Throws unless the bytes are a whole recording that this machine can replay. */
export function readTape(bytes: Buffer): Tape {
  const capture = readCapture(bytes);
  const first = capture?.packets.next();
  if (!capture || !first || first.done || !startsRecording(first.value))
    throw new Error('it is not a recording by nlkit');
  if (!capture.native) throw new Error('it was recorded on a machine of another byte order');
  const sorter = new Sorter();
  for (const packet of capture.packets) sorter.add(entryOf(packet));
  for (const { writes } of sorter.tracks) writes.reverse();
  const start = entryOf(first.value);
  const readsBack = start.note === 'start' && start.readsBack === true;
  const readsRoutesBack = start.note === 'start' && start.readsRoutesBack === true;
  return { takes: sorter.takes, tracks: sorter.tracks, readsBack, readsRoutesBack };
}
