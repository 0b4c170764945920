// Takes the steps of a plan, and the way back.
import type { Route } from '../../route';
import type { Loaded } from '../config/load';
import { Journal } from './journal';
import { isOurs } from './marks';
import { type Host, makePlan, type Plan } from './plan';
import type { NetworkChange, Snapshot, Step } from './planning';
import { restoreAddresses, restoreRoutes, withoutSource } from './restore';
import { devicesOf } from './routes';

/** What was done, or would be. */
export interface NetworkPlan {
  /** In the order in which they are made. Empty if the network is as declared. */
  changes: NetworkChange[];
  /** With `partial`: what cannot be done yet, and why. */
  waiting: string[];
}

/** An apply failed after it had begun to change things, or was not confirmed, and was rolled back. */
export class ApplyError extends Error {
  override readonly name = 'ApplyError';
  /** That of its `cause`, such as `'ENETUNREACH'`, or `'ERR_NOT_CONFIRMED'`. */
  readonly code: string | undefined;

  /** @internal */
  constructor(
    cause: Error,
    /** A line for each thing that could not be put back. */
    readonly notUndone: string[],
  ) {
    const outcome =
      notUndone.length === 0 ? 'All changes were undone.' : `Could not undo:\n  ${notUndone.join('\n  ')}`;
    super(`${cause.message}\n${outcome}`, { cause });
    this.code = (cause as NodeJS.ErrnoException).code;
  }
}

export const changeOf = ({ action, type, description }: Step): NetworkChange => ({ action, type, description });

// The kernel answers some changes with others, as when a bridge takes the MTU of a new port.
const ROUNDS = 4;

/** One apply. */
export class Convergence {
  readonly result: NetworkPlan = { changes: [], waiting: [] };
  /** Those of the declared routes. */
  destinations: ReadonlySet<string> = new Set();
  private readonly journal = new Journal();
  private start: Snapshot | undefined;
  private readonly devices = new Set<number>();

  constructor(
    private readonly host: Host,
    private readonly loaded: Loaded,
    private readonly partial: boolean,
  ) {}

  /** Whether anything was attempted. */
  get begun(): boolean {
    return this.journal.subject !== '';
  }

  /** Plans and takes steps until none is left. With `onFailure`, it goes on past a step that fails. */
  async run(signal?: AbortSignal, onFailure?: (error: Error) => void): Promise<void> {
    const failed = new Set<string>();
    const nameOf = ({ action, type, description }: Step): string => `${action} ${type} ${description}`;
    for (let round = 1; ; round++) {
      const plan = await makePlan(this.host, this.loaded, this.partial);
      const steps = plan.steps.filter((step) => !failed.has(nameOf(step)));
      this.result.waiting = plan.waiting;
      this.destinations = plan.destinations;
      if (steps.length === 0) return;
      if (round === ROUNDS) throw new Error(`the kernel does not keep these changes: ${steps.map(nameOf).join('; ')}`);
      if (plan.snapshot.whole) this.start ??= plan.snapshot;
      for (const step of steps) {
        signal?.throwIfAborted();
        this.journal.subject = nameOf(step);
        for (const index of step.devices ?? []) this.devices.add(index);
        try {
          await step.run(this.journal);
          this.result.changes.push(changeOf(step));
        } catch (error) {
          if (step.key) this.loaded.blame(step.key, error as Error);
          if (onFailure === undefined) throw error;
          failed.add(nameOf(step));
          onFailure(error as Error);
        }
      }
      await this.keepOthersRoutes(plan);
    }
  }

  /** The kernel deletes the routes that had a removed address as their source, and all on a link left with none. */
  private async keepOthersRoutes({ snapshot, removed }: Plan): Promise<void> {
    const isSource = ({ prefsrc }: Route): boolean => removed.some(({ address }) => address === prefsrc);
    const atRisk = (route: Route): boolean =>
      isSource(route) || removed.some(({ dev }) => devicesOf(route).includes(dev));
    const routes = snapshot.routes.filter((route) => !isOurs(route) && atRisk(route));
    // One that cannot come back has lost its subnet, as the config asked.
    await restoreRoutes(this.host.ip, routes, (route) => (isSource(route) ? withoutSource(route) : route));
  }

  /** Puts all back as it was, and gives a line for each thing that it could not. */
  async rollBack(): Promise<string[]> {
    const { host, start, devices } = this;
    const failures = await this.journal.rollBack();
    if (start === undefined) return failures;
    const sources = new Set(start.addresses.filter(({ dev }) => devices.has(dev)).map(({ address }) => address));
    const touched = (route: Route): boolean =>
      isOurs(route) ||
      sources.has(route.prefsrc as string) ||
      devicesOf(route).some((dev) => devices.has(dev as number));
    try {
      failures.push(...(await restoreAddresses(host.ip, start, devices)));
      failures.push(...(await restoreRoutes(host.ip, start.routes.filter(touched))));
    } catch (error) {
      failures.push(`addresses and routes: ${(error as Error).message}`);
    }
    return failures;
  }
}
