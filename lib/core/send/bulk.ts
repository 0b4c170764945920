// Pipelined writes: items are encoded in chunks while the kernel works on the chunks before.
import { setImmediate } from 'node:timers';
import { Builder, during, invalid, NLMSG, setHeaderType, viewOf } from '../../codec/internal';
import { nextTurn } from '../../socket';
import type { Call } from '../call/call';
import { BulkError, type BulkFailure, maybeApplied } from '../call/errors';
import { messageOffsets, sendBatch } from './batch';
import { appendRequest, type Operation, type Prepared, takeEncoded } from './operation';
import { lostError } from './request';
import { refusalOf } from './status';

const CHUNK_ITEMS = 512;
const CHUNK_BYTES = 1 << 16;
const CHUNKS_IN_FLIGHT = 8;
// An error echoes its request. The kernel charges at most this, plus twice the request, to the receive buffer.
const ERROR_COST = 1536;

/** Whether `count` messages of `size` bytes in all fill a datagram. Even if all fail, their errors must fit. */
export function isChunkFull(count: number, size: number, capacity: number): boolean {
  return count >= CHUNK_ITEMS || size >= CHUNK_BYTES || (count + 1) * ERROR_COST + 2 * size > capacity;
}

/** The items of a bulk call. */
export type Many<T> = Iterable<T> | AsyncIterable<T>;

interface Chunk<In> extends Pick<Prepared, 'bytes' | 'references'> {
  readonly items: In[];
  readonly indexes: number[];
}

class Bulk<In> {
  private readonly out = new Builder();
  private items: In[] = [];
  private indexes: number[] = [];
  private total = 0;
  private gathered = 0;
  private readonly failures: BulkFailure[] = [];
  private readonly inFlight: Promise<void>[] = [];
  private readonly capacity: number;
  /** The steps of an item that goes by itself, after the chunk that is being gathered. */
  private loner: (() => Promise<void>) | undefined = undefined;

  constructor(
    private readonly call: Call,
    private readonly operation: Operation<In>,
    private readonly alone: BulkOptions<In>['alone'],
  ) {
    this.capacity = call.client.sockets.forRequests(call.client.protocol).channel.capacity;
  }

  /** Encodes an item, and gives whether the chunk is full. */
  private add(given: In): boolean {
    const { out, operation } = this;
    const index = this.total++;
    try {
      const plan = this.alone?.(given);
      if (typeof plan === 'function') {
        this.loner = () => plan(this.call).catch((error: Error) => void this.failures.push({ index, error }));
        return true;
      }
      const item = plan === undefined ? given : plan.instead;
      appendRequest(out, operation, item);
      this.items.push(item);
      this.indexes.push(index);
    } catch (error) {
      this.failures.push({ index, error: error as Error });
    }
    return isChunkFull(++this.gathered, out.length, this.capacity) || operation.oneByOne === true;
  }

  private takeLoner(): (() => Promise<void>) | undefined {
    const { loner } = this;
    this.loner = undefined;
    return loner;
  }

  private take(): Chunk<In> {
    const chunk = { ...takeEncoded(this.out), items: this.items, indexes: this.indexes };
    this.out.reset();
    this.items = [];
    this.indexes = [];
    this.gathered = 0;
    return chunk;
  }

  /** Fills in a chunk's references. An item with one that fails becomes a NOOP. Gives the positions of those. */
  private async resolve({ bytes, references, indexes }: Chunk<In>): Promise<Set<number>> {
    const skipped = new Set<number>();
    const failures = await this.call.fill(bytes, references);
    const offsets = failures.length > 0 ? messageOffsets(bytes) : [];
    for (const [reference, error] of failures) {
      const position = offsets.findLastIndex((offset) => offset <= reference.offset);
      if (skipped.has(position)) continue;
      skipped.add(position);
      this.failures.push({ index: indexes[position], error });
      setHeaderType(viewOf(bytes), offsets[position], NLMSG.NOOP);
    }
    return skipped;
  }

  /** Calls `sent` when the chunk is sent, and resolves when it is answered. */
  private async send(chunk: Chunk<In>, sent: () => void): Promise<void> {
    const { call, operation } = this;
    const { bytes, items, indexes } = chunk;
    let skipped, answer;
    try {
      if (chunk.references.length > 0) skipped = await this.resolve(chunk);
      if (items.length === (skipped?.size ?? 0)) return;
      answer = sendBatch(call, { bytes, count: items.length, secret: operation.secret });
    } finally {
      sent();
    }
    const { refusals, denied, overflowed } = await answer;
    if (overflowed) throw maybeApplied(lostError(call.name));
    const refused = denied ? items.map((_, index) => ({ index, status: denied })) : refusals;
    const offsets = refused.length > 0 ? messageOffsets(bytes) : [];
    for (const { index, status } of refused) {
      if (skipped?.has(index)) continue;
      const error = refusalOf(operation, items[index], bytes.subarray(offsets[index]), status);
      this.failures.push({ index: indexes[index], error });
    }
  }

  private track(answered: Promise<void>): void {
    answered.catch(() => {}); // It is awaited in its turn.
    this.inFlight.push(answered);
  }

  private async drainTo(count: number): Promise<void> {
    while (this.inFlight.length > count) await this.inFlight.shift();
    this.call.check();
  }

  private async sendGathered(): Promise<void> {
    if (this.operation.oneByOne) this.call.forgetLookups();
    await new Promise<void>((sent) => this.track(this.send(this.take(), sent)));
  }

  /** The call keeps its turn until the last item is sent. */
  async fromIterable(items: Iterable<In>, last: boolean): Promise<void> {
    try {
      for (const item of items) {
        if (!this.add(item)) continue;
        if (this.gathered > 0) await this.sendGathered();
        if (this.loner) await this.takeLoner()?.();
        await nextTurn();
        await this.drainTo(CHUNKS_IN_FLIGHT);
      }
    } finally {
      await this.sendGathered();
      if (last) this.call.release();
      await this.drainTo(0);
    }
  }

  /** Items take their turns as they are pulled, so the iterable may itself await calls on the same client. */
  async fromAsyncIterable(items: AsyncIterable<In>): Promise<void> {
    const { call } = this;
    const { queue } = call.client;
    const inTurn = (start: () => Promise<void>): void =>
      this.track(new Promise((resolve) => queue.enter(() => (call.forgetLookups(), resolve(start())))));
    const flush = (): void => {
      queue.gathering.delete(flush);
      if (this.gathered === 0) return;
      const chunk = this.take();
      inTurn(() => this.send(chunk, () => queue.leave()));
    };
    call.release();
    try {
      for await (const item of items) {
        call.check();
        if (this.add(item)) {
          flush();
          const loner = this.takeLoner();
          if (loner) inTurn(() => loner().finally(() => queue.leave()));
          await nextTurn();
        } else if (this.gathered === 1) {
          queue.gathering.add(flush);
          setImmediate(flush);
        }
        if (this.inFlight.length > CHUNKS_IN_FLIGHT) await this.drainTo(CHUNKS_IN_FLIGHT);
      }
    } finally {
      flush();
      await this.drainTo(0);
    }
  }

  result(tolerate?: (error: Error) => boolean): number {
    const failures = tolerate ? this.failures.filter(({ error }) => !tolerate(error)) : this.failures;
    if (failures.length === 0) return this.total;
    failures.sort((a, b) => a.index - b.index);
    throw new BulkError(this.call.name, failures, this.total - failures.length);
  }
}

/** What takes the place of an item's own request: steps that go by themselves, or another item to pipeline. */
export type Substitute<In> = ((call: Call) => Promise<void>) | { instead: In };

/** How a bulk write is run. */
export interface BulkOptions<In> {
  /** It is the call's last write. */
  last?: boolean;
  /** Failures that count as success, such as deleting what has already gone. */
  tolerate?: (error: Error) => boolean;
  /** For an item that its own pipelined request cannot handle: checks it, and gives what to do in its place. */
  alone?: (item: In) => Substitute<In> | undefined;
}

/**
 * Sends one request for each item, and gives their count. It goes on past failures and then rejects with a `BulkError`.
 * If the iterable itself throws, the items pulled so far are applied and its error is passed on.
 */
export async function bulk<In>(
  call: Call,
  operation: Operation<In>,
  items: Many<In>,
  { last = false, tolerate, alone }: BulkOptions<In> = {},
): Promise<number> {
  const run = new Bulk(call, operation, alone);
  const given: object = typeof items === 'object' && items !== null ? items : {};
  if (Symbol.iterator in given) await run.fromIterable(items as Iterable<In>, last);
  else if (Symbol.asyncIterator in given) await run.fromAsyncIterable(items as AsyncIterable<In>);
  else throw during(call.name, invalid('an iterable', items));
  return run.result(tolerate);
}

/** The items that failed in a bulk write. Any error other than a `BulkError` is passed on. */
export function failuresOf(written: Promise<unknown>): Promise<BulkFailure[]> {
  return written.then(
    () => [],
    (error) => (error instanceof BulkError ? error.failures : Promise.reject(error)),
  );
}
