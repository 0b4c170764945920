import { setImmediate } from 'node:timers';
import { type Receiver, turnIsSpent } from '../socket';

/** One call of a `Receiver`, as a value. */
export type Delivery =
  | { kind: 'data'; bytes: Buffer; sender: number; group: number }
  | { kind: 'overflow' }
  | { kind: 'sendFailed'; seq: number; error: Error }
  | { kind: 'failed'; error: Error };

/** A datagram from the kernel. */
export function fromKernel(bytes: Buffer, group = 0): Delivery {
  return { kind: 'data', bytes, sender: 0, group };
}

/** The receive queue of a channel that has no socket: it delivers in order, and only while that is wanted. */
export class Inbox {
  /** How many bytes are waiting. */
  size = 0;
  private waiting: Delivery[] = [];
  /** The oldest, with the very oldest last. */
  private next: Delivery[] = [];
  private wanted = false;
  private scheduled = false;
  private closed = false;

  constructor(
    private readonly receiver: Receiver,
    private readonly onTaken?: (size: number) => void,
  ) {}

  push(delivery: Delivery): void {
    if (this.closed) return;
    if (delivery.kind === 'data') this.size += delivery.bytes.length;
    this.waiting.push(delivery);
    this.schedule();
  }

  want(wanted: boolean): void {
    this.wanted = wanted;
    this.schedule();
  }

  close(): void {
    this.closed = true;
    this.waiting = [];
    this.next = [];
  }

  private get due(): boolean {
    return this.wanted && this.waiting.length + this.next.length > 0;
  }

  private schedule(): void {
    if (this.scheduled || !this.due) return;
    this.scheduled = true;
    void Promise.resolve().then(this.drain);
  }

  private readonly drain = (): void => {
    while (this.due) {
      if (turnIsSpent()) return void setImmediate(this.drain);
      if (this.next.length === 0) this.next = this.waiting.splice(0).reverse();
      this.deliver(this.next.pop() as Delivery);
    }
    this.scheduled = false;
  };

  private deliver(delivery: Delivery): void {
    const { receiver } = this;
    if (delivery.kind === 'overflow') return receiver.overflow();
    if (delivery.kind === 'failed') return receiver.failed(delivery.error);
    if (delivery.kind === 'sendFailed') return receiver.sendFailed(delivery.seq, delivery.error);
    const { bytes, sender, group } = delivery;
    this.size -= bytes.length;
    this.onTaken?.(bytes.length);
    receiver.data(bytes, 0, bytes.length, sender, group);
  }
}
