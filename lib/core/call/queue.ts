interface QueuedCall {
  readonly start: () => void;
  next: QueuedCall | undefined;
}

/**
 * Keeps calls in order. A call has the turn from when it starts until its last write is sent, so that one
 * which must first look something up is not overtaken.
 */
export class CallQueue {
  private held = false;
  private draining = false;
  private first: QueuedCall | undefined = undefined;
  private last: QueuedCall | undefined = undefined;
  /** Writes that are being gathered, and must enter the queue ahead of any later call. */
  readonly gathering = new Set<() => void>();

  /** Runs `start` when it is the caller's turn, perhaps at once. `start` must not throw, and `leave` must follow. */
  enter(start: () => void): void {
    if (this.gathering.size > 0) for (const flush of this.gathering) if (this.gathering.delete(flush)) flush();
    if (!this.held && this.first === undefined) {
      this.held = true;
      return start();
    }
    const waiter = { start, next: undefined };
    if (this.last === undefined) this.first = waiter;
    else this.last.next = waiter;
    this.last = waiter;
  }

  leave(): void {
    this.held = false;
    if (this.draining) return;
    this.draining = true;
    while (!this.held && this.first !== undefined) {
      const { start, next } = this.first;
      this.first = next;
      if (next === undefined) this.last = undefined;
      this.held = true;
      start();
    }
    this.draining = false;
  }
}
