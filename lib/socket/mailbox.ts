// The memory that an exchange sends from and receives into. native/exchange.h gives the layout.
// It is shared memory, which cannot be detached while a pool thread uses it, and no user ever sees it.
import { align } from '../codec/internal';

const RECORD_HEADER = 8;
const OUTCOME_SIZE = 16;
const STANDARD_SIZE = 1 << 18;
const MAX_SPARE = 8;
// While this many standard boxes are out, as with a crowd of clients, further ones are only as large as they must be.
const MAX_LENT = 32;
const PAGE = 1 << 12;

export const Reading = { NEVER: 0, AFTER_EACH_SEND: 1, FIRST_TOO: 2 } as const;
export const Stop = { DRAINED: 0, INBOX_FULL: 1, SEND_FAILED: 2, RECEIVE_FAILED: 3 } as const;

const spare: Mailbox[] = [];
let lent = 0;
// The collector does not count shared memory, so a large box is reused for as long as it has not been collected.
const spareLarge = new Map<number, WeakRef<Mailbox>>();

/** A run of datagrams: an outbox or an inbox. */
export class Mailbox {
  readonly bytes: Buffer;
  private readonly words: Uint32Array;
  /** In an outbox, the unsent records lie from `start` to `end`. */
  start = 0;
  end = 0;
  count = 0;

  private constructor(size: number) {
    const memory = new SharedArrayBuffer(size);
    this.bytes = Buffer.from(memory);
    this.words = new Uint32Array(memory);
  }

  /** An empty box with room for a datagram of this size. */
  static take(datagramSize = 0): Mailbox {
    const needed = OUTCOME_SIZE + RECORD_HEADER + datagramSize;
    if (lent >= MAX_LENT && needed <= STANDARD_SIZE / 2) return new Mailbox(align(needed, PAGE));
    if (needed <= STANDARD_SIZE) {
      lent++;
      return spare.pop() ?? new Mailbox(STANDARD_SIZE);
    }
    const size = 2 ** Math.ceil(Math.log2(needed));
    const box = spareLarge.get(size)?.deref() ?? new Mailbox(size);
    spareLarge.delete(size);
    return box;
  }

  release(): void {
    this.start = 0;
    this.end = 0;
    this.count = 0;
    if (this.bytes.length > STANDARD_SIZE) spareLarge.set(this.bytes.length, new WeakRef(this));
    if (this.bytes.length !== STANDARD_SIZE) return;
    lent--;
    if (spare.length < MAX_SPARE) spare.push(this);
  }

  fits(datagramSize: number): boolean {
    return this.end + RECORD_HEADER + datagramSize <= this.bytes.length;
  }

  /** Appends a datagram for `port` to an outbox. */
  put(datagram: Uint8Array, port: number): void {
    const size = datagram.length;
    this.bytes.set(datagram, this.end + RECORD_HEADER);
    this.words[this.end / 4] = size;
    this.words[this.end / 4 + 1] = port;
    this.end += RECORD_HEADER + align(size, 8);
    this.count++;
  }

  /** Removes the next datagram from an outbox, and gives the sequence number of its first message. */
  skip(): number {
    const seq = this.words[(this.start + RECORD_HEADER) / 4 + 2];
    this.start += RECORD_HEADER + align(this.words[this.start / 4], 8);
    return seq;
  }

  /** As an inbox after an exchange: how far the outbox was sent. */
  get sent(): number {
    return this.words[0];
  }

  get stop(): number {
    return this.words[2];
  }

  get detail(): number {
    return this.words[3];
  }

  /** Visits the datagrams of an inbox. */
  forEach(visit: (bytes: Buffer, start: number, end: number, sender: number) => void): void {
    const { words } = this;
    for (let at = OUTCOME_SIZE; at < words[1]; at += RECORD_HEADER + align(words[at / 4], 8)) {
      visit(this.bytes, at + RECORD_HEADER, at + RECORD_HEADER + words[at / 4], words[at / 4 + 1]);
    }
  }
}
