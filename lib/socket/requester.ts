import { setImmediate } from 'node:timers';
import { firstSeq } from '../codec/internal';
import { explain, native } from './addon';
import { ERRNO, systemError } from './errno';
import { Mailbox, Reading, Stop } from './mailbox';
import type { OpenSocket } from './open';
import type { Channel, Receiver } from './transport';
import { turnIsSpent } from './turn';

const RECEIVE_BUFFER = 1 << 21;
// A transaction cannot be split, and the kernel queues all its echoes or errors before we can read one.
const ANSWER_RATIO = 32;
const AMPLE_SEND_BUFFER = 1 << 17;
// Splitting a crowd of requests lets the kernel answer one part while JavaScript decodes another.
const DATAGRAMS_PER_HOP = 48;
// The kernel makes a dump's datagrams as large as the socket's reads, up to this, and an object must fit into one.
const DUMP_DATAGRAM = 1 << 15;

/** A request channel on a real socket: one exchange at a time, on the pool or inline. */
export class Requester implements Channel {
  readonly port: number;
  readonly capacity: number;
  private readonly outboxes: Mailbox[] = [];
  /** The boxes of the exchange under way. */
  private outbox: Mailbox | undefined = undefined;
  private inbox: Mailbox | undefined = undefined;
  /** The largest datagram whose answers the receive buffer has been grown for. */
  private provided: number;
  private wanted = false;
  private polling = false;
  private deferred = false;
  private pumping = false;
  /** The size of a datagram that is known to be waiting, 0 if one may be, -1 if none is. */
  private waiting = -1;
  private closed: Promise<void> | undefined = undefined;
  private onIdle: (() => void) | undefined = undefined;

  constructor(
    private readonly socket: OpenSocket,
    private readonly inline: boolean,
    private readonly receiver: Receiver,
    receiveBuffer: number | undefined,
    private readonly immediate = false,
  ) {
    this.port = socket.port;
    const room = receiveBuffer === undefined ? socket.grow('RCV', RECEIVE_BUFFER) : socket.resize('RCV', receiveBuffer);
    this.provided = receiveBuffer === undefined ? RECEIVE_BUFFER / ANSWER_RATIO : Infinity;
    // Bulk writes keep a datagram to half the capacity, so this also makes them fit a small send buffer.
    const sendLimit = socket.grow('SND', AMPLE_SEND_BUFFER);
    this.capacity = sendLimit < AMPLE_SEND_BUFFER ? Math.min(room, sendLimit) : room;
  }

  send(datagram: Buffer): void {
    if (this.closed) return;
    const error = this.socket.makeRoom(datagram.length);
    if (error) return this.receiver.sendFailed(firstSeq(datagram), error);
    if (datagram.length > this.provided) {
      this.provided = datagram.length;
      this.socket.grow('RCV', ANSWER_RATIO * this.provided);
    }
    let box = this.outboxes.at(-1);
    if (box === undefined || box.count >= DATAGRAMS_PER_HOP || !box.fits(datagram.length)) {
      box = Mailbox.take(datagram.length);
      this.outboxes.push(box);
    }
    box.put(datagram, 0);
    this.pump();
  }

  want(wanted: boolean): void {
    this.wanted = wanted;
    if (wanted) this.pump();
    else this.poll(false);
  }

  private hasWork(): boolean {
    return !this.closed && (this.outboxes.length > 0 || (this.wanted && this.waiting >= 0));
  }

  private pump(): void {
    if (this.pumping || this.deferred) return;
    this.pumping = true;
    try {
      while (this.inbox === undefined && this.hasWork()) {
        if (this.inline && !this.immediate && turnIsSpent()) return this.defer();
        this.begin();
        if (this.inline) this.finish();
      }
      // Most replies are there when the send returns. Only late ones, such as audit's, are waited for.
      if (this.inbox === undefined) this.poll(this.wanted);
    } catch (error) {
      this.receiver.failed(explain(error));
    } finally {
      this.pumping = false;
    }
  }

  private defer(): void {
    this.deferred = true;
    setImmediate(() => {
      this.deferred = false;
      this.pump();
    });
  }

  private poll(on: boolean): void {
    if (on === this.polling || this.closed) return;
    this.polling = on;
    native(() => this.socket.native.poll(on ? this.onReadable : undefined, true));
  }

  private readonly onReadable = (): void => {
    this.waiting = 0;
    this.poll(false);
    this.pump();
  };

  private begin(): void {
    this.poll(false);
    const inbox = Mailbox.take(Math.max(DUMP_DATAGRAM, this.waiting));
    const outbox = this.outboxes.shift();
    const { bytes, start, end } = outbox ?? inbox;
    const reading = this.waiting >= 0 ? Reading.FIRST_TOO : Reading.AFTER_EACH_SEND;
    this.socket.native.exchange(bytes, start, end, inbox.bytes, reading, this.inline ? undefined : this.onDone);
    this.inbox = inbox;
    this.outbox = outbox;
  }

  private readonly onDone = (): void => {
    if (turnIsSpent()) return void setImmediate(this.onDone);
    this.finish();
    this.pump();
  };

  private finish(): void {
    const { outbox, receiver } = this;
    const inbox = this.inbox as Mailbox;
    const { stop, detail } = inbox;
    this.inbox = undefined;
    this.outbox = undefined;
    this.waiting = stop === Stop.INBOX_FULL ? detail : stop === Stop.RECEIVE_FAILED ? 0 : -1;
    let unsent = 0;
    if (outbox !== undefined) {
      outbox.start = inbox.sent;
      if (stop === Stop.SEND_FAILED) unsent = outbox.skip();
      if (outbox.start < outbox.end) this.outboxes.unshift(outbox);
      else outbox.release();
    }
    // The next exchange runs while this one's data is decoded.
    if (!this.inline && this.hasWork()) this.pump();
    inbox.forEach(this.deliver);
    inbox.release();

    if (this.closed) this.onIdle?.();
    else if (stop === Stop.SEND_FAILED) receiver.sendFailed(unsent, systemError('sendmsg', -detail));
    else if (stop === Stop.RECEIVE_FAILED && detail === ERRNO.ENOBUFS) receiver.overflow();
    else if (stop === Stop.RECEIVE_FAILED) receiver.failed(systemError('recvmsg', -detail));
  }

  private readonly deliver = (bytes: Buffer, start: number, end: number, sender: number): void => {
    if (!this.closed) this.receiver.data(bytes, start, end, sender, 0);
  };

  close(): Promise<void> {
    this.closed ??= new Promise((resolve) => {
      for (const box of this.outboxes.splice(0)) box.release();
      // Closing can wait in the kernel, as after an nf_tables commit.
      this.onIdle = (): void => {
        if (this.inbox !== undefined) return;
        this.onIdle = undefined;
        try {
          if (!this.inline) return this.socket.native.close(resolve);
        } catch {
          // No thread could be started.
        }
        this.socket.native.close();
        resolve();
      };
      this.socket.native.poll();
      this.onIdle();
    });
    return this.closed;
  }
}
