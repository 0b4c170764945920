import { restack } from '../call/errors';

const HIGH_WATER = 4096;
const LOW_WATER = 1024;
const DONE: IteratorReturnResult<undefined> = Object.freeze({ done: true, value: undefined });

/** Values as they are read, for `for await`. Leaving the loop ends it. */
export interface Stream<T> extends AsyncIterableIterator<T> {
  /** Ends it, as leaving the loop does. Values not yet taken are dropped. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

/** What fills a queue. */
export interface Producer<T> {
  /** Called when the first value is asked for. */
  start?(): void;
  pause(paused: boolean): void;
  /** Called when the consumer leaves early. */
  stop(): Promise<void> | void;
  /** Completes a value as it is taken. */
  decorate?: (value: T) => Promise<void>;
  /** Whether an error of `decorate` only means that the queue is over. */
  isEnd?(error: unknown): boolean;
}

interface WaitingConsumer<T> {
  resolve(result: IteratorResult<T, undefined>): void;
  reject(error: unknown): void;
}

/** A bounded queue between the callbacks that decode and an async iterator. */
export class AsyncQueue<T> implements Stream<T> {
  private values: (T | undefined)[] = [];
  private head = 0;
  private readonly waiters: WaitingConsumer<T>[] = [];
  private started = false;
  private paused = false;
  private ended = false;
  private failure: { error: unknown } | undefined = undefined;

  constructor(private readonly producer: Producer<T>) {}

  push(value: T): void {
    if (this.ended) return;
    if (this.waiters.length > 0) return this.waiters.shift()?.resolve({ done: false, value });
    if (this.values.push(value) - this.head >= HIGH_WATER && !this.paused) {
      this.paused = true;
      this.producer.pause(true);
    }
  }

  /** Ends after the values that are queued. */
  end(): void {
    this.ended = true;
    for (const waiter of this.waiters.splice(0)) waiter.resolve(DONE);
  }

  /** Ends with an error, after the values that are queued or (`now`) in their place. */
  fail(error: unknown, now = false): void {
    if (this.ended) return;
    if (now) this.drop();
    const waiter = this.waiters.shift();
    if (waiter) waiter.reject(error);
    else this.failure = { error };
    this.end();
  }

  private drop(): void {
    this.values = [];
    this.head = 0;
  }

  next(): Promise<IteratorResult<T, undefined>> {
    const { decorate } = this.producer;
    const result = this.head < this.values.length ? Promise.resolve(this.shift()) : this.wait();
    if (decorate === undefined) return result;
    return result.then(async (step) => {
      try {
        if (!step.done) await decorate(step.value);
        return step;
      } catch (error) {
        await this.close();
        if (this.producer.isEnd?.(error)) return DONE;
        throw error;
      }
    });
  }

  private shift(): IteratorResult<T, undefined> {
    const value = this.values[this.head] as T;
    this.values[this.head++] = undefined;
    if (this.head >= HIGH_WATER || this.head === this.values.length) {
      this.values = this.values.slice(this.head);
      this.head = 0;
    }
    if (this.paused && this.values.length - this.head <= LOW_WATER) {
      this.paused = false;
      this.producer.pause(false);
    }
    return { done: false, value };
  }

  private async wait(): Promise<IteratorResult<T, undefined>> {
    try {
      return await new Promise((resolve, reject) => {
        const { failure } = this;
        this.failure = undefined;
        if (failure) return reject(failure.error);
        if (this.ended) return resolve(DONE);
        this.waiters.push({ resolve, reject });
        if (this.started) return;
        this.started = true;
        this.producer.start?.();
      });
    } catch (error) {
      throw restack(error);
    }
  }

  async close(): Promise<void> {
    this.drop();
    this.failure = undefined;
    this.end();
    await this.producer.stop();
  }

  async return(): Promise<IteratorResult<T, undefined>> {
    await this.close();
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
