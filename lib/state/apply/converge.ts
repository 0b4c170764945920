// Takes the steps of a plan, and the way back.
import type { Route } from '../../route';
import type { LoadedConfig } from '../config/load';
import type { Host } from './host';
import { Journal } from './journal';
import { isOurs } from './marks';
import { type ApplyPlan, makePlan, stepsOf } from './plan';
import type { ApplyMode, ApplyStep, NetworkChange, Snapshot } from './planning';
import { restoreAddresses, restoreRoutes } from './restore';
import { devicesOf } from './route-values';

/** What was done, or would be. */
export interface NetworkPlan {
  /** In the order in which they are made. Empty if the network is as declared. */
  changes: NetworkChange[];
  /** What cannot be done yet, and why. Without `partial`, only routes that wait for a link that is down. */
  waiting: string[];
}

/** The kernel refused a step of an apply or was sure to, or the apply was not confirmed. It was rolled back. */
export class ApplyError extends Error {
  /** Always `'ApplyError'`. */
  override readonly name = 'ApplyError';
  /** The code of its `cause`, such as `'ENETUNREACH'`, or `'ERR_NOT_CONFIRMED'`. */
  readonly code: string | undefined;

  /** @internal */
  constructor(
    cause: Error,
    /** A line for each thing that could not be put back. */
    readonly notUndone: string[],
    begun = true,
  ) {
    const undone = begun ? 'All changes were undone.' : 'Nothing was changed.';
    const outcome = notUndone.length === 0 ? undone : `Could not undo:\n  ${notUndone.join('\n  ')}`;
    super(`${cause.message}\n${outcome}`, { cause });
    this.code = (cause as NodeJS.ErrnoException).code;
  }
}

function nameOf({ changes: [first], label }: ApplyStep): string {
  return label ?? `${first.action} ${first.type} ${first.description}`;
}

// The kernel answers some changes with others, as when a bridge takes the MTU of a new port.
const ROUNDS = 5;

/** One apply. */
export class Convergence {
  readonly result: NetworkPlan = { changes: [], waiting: [] };
  /** The latest plan. */
  plan: ApplyPlan | undefined = undefined;
  /** Whether the firewall was found or made as declared. */
  isGuarded = false;
  /** In the persistent mode, why steps failed or were left out. */
  readonly errors = new Set<string>();
  private readonly journal = new Journal();
  /** The steps that failed or have to wait, by name. Each of the latter has its reason. */
  private readonly skipped = new Map<string, string | undefined>();
  private start: Snapshot | undefined;
  private othersRoutes: Route[] | undefined;
  private readonly devices = new Set<number>();

  constructor(
    private readonly host: Host,
    private readonly loaded: LoadedConfig,
    private readonly mode: ApplyMode,
  ) {}

  /** Whether anything was attempted. */
  get begun(): boolean {
    return this.journal.subject !== '';
  }

  /** Takes the steps that are left, and tells whether none has failed. Only the persistent mode goes on past one. */
  private async take(steps: readonly ApplyStep[], signal?: AbortSignal): Promise<boolean> {
    for (const step of steps.filter((one) => !this.skipped.has(nameOf(one)))) {
      signal?.throwIfAborted();
      this.journal.subject = nameOf(step);
      for (const index of step.devices ?? []) this.devices.add(index);
      try {
        const reason = await step.run(this.journal);
        if (reason) this.skipped.set(nameOf(step), reason);
        else for (const change of step.changes) this.result.changes.push(change);
      } catch (error) {
        if (step.key) this.loaded.blame(step.key, error as Error);
        if (this.mode !== 'persistent') throw error;
        this.skipped.set(nameOf(step), undefined);
        this.errors.add((error as Error).message);
      }
    }
    return steps.every((step) => !this.skipped.has(nameOf(step)) || this.skipped.get(nameOf(step)) !== undefined);
  }

  /** Keeps what a rollback needs. Only a step that may take routes along makes other programs' routes matter. */
  private async remember({ planning }: ApplyPlan, steps: readonly ApplyStep[]): Promise<void> {
    this.start ??= planning.snapshot;
    if (this.mode === 'persistent' || !steps.some(({ devices }) => devices !== undefined)) return;
    this.othersRoutes ??= (await planning.allRoutes()).filter((route) => !isOurs(route));
  }

  /** Plans and takes steps until none is left. */
  async run(signal?: AbortSignal): Promise<void> {
    for (let round = 1; ; round++) {
      const plan = await makePlan(this.host, this.loaded, this.mode);
      this.plan = plan;
      this.isGuarded = plan.firewall.every(({ changes }) => changes.length === 0);
      const reasons = stepsOf(plan).flatMap((step) => this.skipped.get(nameOf(step)) ?? []);
      this.result.waiting = [...plan.planning.waiting, ...reasons];
      for (const { message } of plan.planning.errors) this.errors.add(message);
      const steps = stepsOf(plan).filter((step) => !this.skipped.has(nameOf(step)));
      if (steps.length === 0) return;
      if (round === ROUNDS) throw new Error(`the kernel does not keep these changes: ${steps.map(nameOf).join('; ')}`);
      await this.remember(plan, steps);
      const isClosed = await this.take(plan.closing, signal);
      this.isGuarded = await this.take(plan.firewall, signal);
      if (!this.isGuarded) return;
      if ((await this.take(plan.opening, signal)) && isClosed) await this.take(plan.last, signal);
      else for (const step of plan.last) this.skipped.set(nameOf(step), undefined);
    }
  }

  /** Puts all back as it was, and gives a line for each thing that it could not. */
  async rollBack(): Promise<string[]> {
    const { host, start, devices } = this;
    const failures = await this.journal.rollBack();
    if (start === undefined) return failures;
    const sources = new Set(start.addresses.filter(({ dev }) => devices.has(dev)).map(({ address }) => address));
    const isTouched = (route: Route): boolean =>
      sources.has(route.prefsrc as string) || devicesOf(route).some((dev) => devices.has(dev as number));
    try {
      failures.push(...(await restoreAddresses(host.ip, start, devices)));
      failures.push(
        ...(await restoreRoutes(host.ip, [...start.routes, ...(this.othersRoutes ?? []).filter(isTouched)])),
      );
    } catch (error) {
      failures.push(`addresses and routes: ${(error as Error).message}`);
    }
    return failures;
  }
}
