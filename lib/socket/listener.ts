import { firstSeq } from '../codec/internal';
import { native } from './addon';
import { ERRNO, systemError } from './errno';
import type { OpenSocket } from './open';
import type { Channel, Receiver } from './transport';
import { turnIsSpent } from './turn';

// The kernel takes this memory only while events wait to be read.
const RECEIVE_BUFFER = 1 << 26;
const FIRST_SLOT_SIZE = 1 << 14;
const SLOTS = 64;

/** The fields of `Envelope` in native/receive.h, as indexes of 32-bit words. */
export const Envelope = { LENGTH: 0, PORT: 1, GROUP: 2, NSID: 3, PID: 4, UID: 5, GID: 6, WORDS: 7 } as const;

// One batch is read and delivered at a time, so all listeners share this memory.
let slots: Buffer | undefined;
const envelopes = new Uint32Array(SLOTS * Envelope.WORDS);
const envelopeBytes = new Uint8Array(envelopes.buffer);

/** A multicast channel on a real socket, read on the event loop. */
export class Listener implements Channel {
  readonly port: number;
  readonly capacity: number;
  private slotSize: number;
  private readonly batchSize: number;
  private wanted = false;
  private closed = false;
  private overrun = false;

  constructor(
    private readonly socket: OpenSocket,
    private readonly receiver: Receiver,
    receiveBuffer: number | undefined,
    largestDatagram = 0,
  ) {
    this.slotSize = Math.max(FIRST_SLOT_SIZE, largestDatagram);
    this.batchSize = SLOTS * this.slotSize;
    this.port = socket.port;
    this.capacity =
      receiveBuffer === undefined ? socket.grow('RCV', RECEIVE_BUFFER) : socket.resize('RCV', receiveBuffer);
  }

  send(datagram: Buffer): void {
    if (this.closed) return;
    const tooLarge = this.socket.makeRoom(datagram.length);
    if (tooLarge) return this.receiver.sendFailed(firstSeq(datagram), tooLarge);
    const result = this.socket.native.send([datagram], 0);
    if (result >= 0) return;
    this.receiver.sendFailed(firstSeq(datagram), systemError('sendmsg', result));
  }

  want(wanted: boolean): void {
    if (this.closed || wanted === this.wanted) return;
    this.wanted = wanted;
    native(() => this.socket.native.poll(wanted ? this.onReadable : undefined, true));
  }

  private readonly onReadable = (): void => {
    let more = this.readBatch();
    while (more && this.wanted && !this.closed && !turnIsSpent()) more = this.readBatch();
    if (!more || !this.overrun || this.closed) return;
    // If that batch emptied the queue, no further poll would come to report the overrun.
    const next = this.socket.native.peek();
    if (next < 0) this.reportOverrun();
    if (next === -ERRNO.ENOBUFS) this.overrun = true;
  };

  // The kernel reports an overrun ahead of the older events that it still holds, and drops all newer ones until those
  // are read. Reporting it after them puts it where the gap is: a consumer that then reads afresh misses nothing.
  private reportOverrun(): void {
    if (!this.overrun || this.closed) return;
    this.overrun = false;
    this.receiver.overflow();
  }

  /** Gives whether more may be waiting. */
  private readBatch(): boolean {
    const { slotSize, receiver } = this;
    const needed = Math.max(slotSize, this.batchSize);
    if (slots === undefined || slots.length < needed) slots = Buffer.alloc(needed);
    const bytes = slots;
    const count = this.socket.native.receive(bytes, slotSize, envelopeBytes);
    if (count < 0) {
      this.reportOverrun();
      if (count === -ERRNO.ENOBUFS) {
        this.overrun = true;
        return true;
      }
      if (count !== -ERRNO.EAGAIN) receiver.failed(systemError('recvmmsg', count));
      return false;
    }
    for (let i = 0; i < count && !this.closed; i++) {
      const at = i * Envelope.WORDS;
      const length = envelopes[at + Envelope.LENGTH];
      const sender = envelopes[at + Envelope.PORT];
      if (length <= slotSize) {
        receiver.data(bytes, i * slotSize, i * slotSize + length, sender, envelopes[at + Envelope.GROUP]);
      } else if (sender === 0) {
        while (this.slotSize < length) this.slotSize *= 2;
        receiver.overflow();
      }
    }
    if (count === Math.min(SLOTS, Math.floor(bytes.length / slotSize))) return true;
    this.reportOverrun();
    return false;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.socket.native.close();
  }
}
