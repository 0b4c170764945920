import type { Reference } from '../codec/builder';
import { armDeadline } from './deadline';
import type { Engine } from './engine';
import { maybeApplied, transportError } from './errors';
import type { ReadOptions } from './options';

/** Finds the number that stands for a value on the wire, such as a device's index for its name. */
export interface Resolver<Value = never, Result = number> {
  resolve(call: Call, value: Value): Result | Promise<Result>;
}

/** Something that a call waits for. */
export interface Step {
  /** Stops waiting, and rejects with the error. */
  cancel(error: Error): void;
}

/** One call by the user, which may take several requests: its deadline, its turn, and what it has looked up. */
export class Call {
  /** Why the call was cut short. */
  cancelled: Error | undefined = undefined;
  /** Whether a write has been put on a line. */
  wrote = false;
  /** For the engine's list of calls under way. */
  previous: Call | undefined = undefined;
  next: Call | undefined = undefined;
  private inLane = false;
  private over = false;
  private disarm: (() => void) | undefined = undefined;
  private readonly steps: Step[] = [];
  private known: Map<object, Map<unknown, Promise<unknown>>> | undefined = undefined;
  private cleanups: (() => void)[] | undefined = undefined;

  constructor(
    readonly engine: Engine,
    readonly name: string,
    readonly options: ReadOptions,
    timeout: number | undefined,
    private readonly onCancel: (error: Error) => void,
  ) {
    if (options.signal !== undefined || timeout !== undefined) {
      this.disarm = armDeadline(name, options.signal, timeout, (error) => this.cancel(error));
    }
  }

  /** Runs `start` once earlier calls have sent their writes. Later calls then wait until `release`. */
  inTurn(start: () => void): void {
    this.engine.lane.enter(() => {
      if (this.over) return this.engine.lane.leave();
      this.inLane = true;
      start();
    });
  }

  /** Lets later calls go ahead. */
  release(): void {
    if (!this.inLane) return;
    this.inLane = false;
    this.engine.lane.leave();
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

  addStep(step: Step): void {
    this.steps.push(step);
  }

  removeStep(step: Step): void {
    const index = this.steps.lastIndexOf(step);
    if (index < 0) return;
    const last = this.steps.pop() as Step;
    if (last !== step) this.steps[index] = last;
  }

  /** This call's error for a failure of its line. `applied`: a write of this call may have reached the kernel. */
  lineError(cause: Error, applied: boolean): Error {
    const error = cause.name === 'DecodeError' ? cause : transportError(this.name, cause);
    return applied && error !== cause ? maybeApplied(error) : error;
  }

  /** Runs `cleanup` once the kernel can no longer act on this call's requests, as for a descriptor that they name. */
  defer(cleanup: () => void): void {
    if (this.over) cleanup();
    else (this.cleanups ??= []).push(cleanup);
  }

  end(): void {
    if (this.over) return;
    this.over = true;
    this.disarm?.();
    this.engine.ended(this);
    this.release();
    const { cleanups } = this;
    if (cleanups === undefined) return;
    const clean = (): void => cleanups.forEach((cleanup) => cleanup());
    if (this.cancelled && this.wrote) void this.engine.allSent().then(clean);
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
