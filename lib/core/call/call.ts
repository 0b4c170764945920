import { DecodeError, type Reference } from '../../codec/internal';
import type { ClientContext, RegisteredCall } from './context';
import { armDeadline } from './deadline';
import { closedError, maybeApplied, transportError } from './errors';
import type { ReadOptions } from './options';

/** Finds the number that stands for a value on the wire, such as a device's index for its name. */
export interface Resolver<Value = never, Result = number> {
  resolve(call: Call, value: Value): Result | Promise<Result>;
}

/** Something that a call waits for. */
export interface Cancellable {
  /** Stops waiting, and rejects with the error. */
  cancel(error: Error): void;
}

const NO_OPTIONS = {};
const ignore = (): void => {};

/** One call by the user, which may take several requests: its deadline, its turn, and what it has looked up. */
export class Call implements RegisteredCall {
  /** Why the call was cut short. */
  cancelled: Error | undefined = undefined;
  /** Whether a write has been sent. */
  wrote = false;
  /** The neighbours of this call in the client's register of calls under way. */
  previous: RegisteredCall | undefined = undefined;
  next: RegisteredCall | undefined = undefined;
  private hasTurn = false;
  private over = false;
  private disarm: (() => void) | undefined = undefined;
  private readonly steps: Cancellable[] = [];
  private known: Map<object, Map<unknown, Promise<unknown>>> | undefined = undefined;
  private cleanups: (() => void)[] | undefined = undefined;

  /** Begins a call, which the caller must `end`. Throws if the client is closed or the signal is aborted. */
  constructor(
    readonly client: ClientContext,
    readonly name: string,
    readonly options: ReadOptions = NO_OPTIONS,
    private readonly onCancel: (error: Error) => void = ignore,
  ) {
    if (client.closed) throw closedError(name);
    const timeout = options.timeout ?? client.timeout;
    if (options.signal !== undefined || timeout !== undefined) {
      this.disarm = armDeadline(name, options.signal, timeout, (error) => this.cancel(error));
    }
    client.register(this);
  }

  /** Runs `start` once earlier calls have sent their writes. Later calls then wait until `release`. */
  inTurn(start: () => void): void {
    this.client.queue.enter(() => {
      if (this.over) return this.client.queue.leave();
      this.hasTurn = true;
      start();
    });
  }

  /** Lets later calls go ahead. */
  release(): void {
    if (!this.hasTurn) return;
    this.hasTurn = false;
    this.client.queue.leave();
  }

  /** Throws if the call was cut short, so that it sends nothing more. */
  check(): void {
    if (this.cancelled) throw this.cancelled;
  }

  cancel(error: Error): void {
    if (this.over) return;
    this.cancelled = this.wrote ? maybeApplied(error) : error;
    this.onCancel(error);
    for (const step of this.steps.splice(0)) step.cancel(error);
    this.end();
  }

  addStep(step: Cancellable): void {
    this.steps.push(step);
  }

  removeStep(step: Cancellable): void {
    const index = this.steps.lastIndexOf(step);
    if (index < 0) return;
    const last = this.steps.pop() as Cancellable;
    if (last !== step) this.steps[index] = last;
  }

  /** This call's error for a failure of its socket. `applied`: a write of this call may have reached the kernel. */
  socketError(cause: Error, applied: boolean): Error {
    const error = cause instanceof DecodeError ? cause : transportError(this.name, cause);
    return applied && error !== cause ? maybeApplied(error) : error;
  }

  /** Runs `cleanup` once the kernel can no longer act on this call's requests, as for a descriptor that they name. */
  defer(cleanup: () => void): void {
    if (this.over) cleanup();
    else this.cleanups = [...(this.cleanups ?? []), cleanup];
  }

  end(): void {
    if (this.over) return;
    this.over = true;
    this.disarm?.();
    this.client.unregister(this);
    this.release();
    const { cleanups } = this;
    if (cleanups === undefined) return;
    const clean = (): void => cleanups.forEach((cleanup) => cleanup());
    if (this.cancelled && this.wrote) void this.client.allSent().then(clean);
    else clean();
  }

  /** Looks a value up, once for this call. */
  lookUp<Value, Result>(resolver: Resolver<Value, Result>, value: Value): Promise<Result> {
    this.known ??= new Map();
    const known = this.known.get(resolver) ?? new Map<unknown, Promise<unknown>>();
    this.known.set(resolver, known);
    let result = known.get(value) as Promise<Result> | undefined;
    if (result === undefined) {
      result = (async () => resolver.resolve(this, value))();
      known.set(value, result);
    }
    return result;
  }

  /** Forgets what was looked up, which may have changed. */
  forgetLookups(): void {
    this.known = undefined;
  }

  /** Fills in the references of encoded bytes. Gives those that failed, each with its error. */
  async fill(bytes: Buffer, references: readonly Reference[]): Promise<[Reference, Error][]> {
    const lookups = references.map(({ resolver, value }) => this.lookUp(resolver as Resolver<unknown>, value));
    const distinct = [...new Set(lookups)];
    const outcomes = new Map((await Promise.allSettled(distinct)).map((outcome, i) => [distinct[i], outcome]));
    this.check();
    const failures: [Reference, Error][] = [];
    references.forEach((reference, i) => {
      const outcome = outcomes.get(lookups[i]) as PromiseSettledResult<number>;
      if (outcome.status === 'rejected') failures.push([reference, outcome.reason as Error]);
      else if (reference.little) bytes.writeUInt32LE(outcome.value, reference.offset);
      else bytes.writeUInt32BE(outcome.value, reference.offset);
    });
    return failures;
  }

  /** Fills in the references of encoded bytes, or rejects. */
  async resolve({ bytes, references }: { bytes: Buffer; references: readonly Reference[] }): Promise<void> {
    const [failure] = await this.fill(bytes, references);
    if (failure) throw failure[1];
  }
}
