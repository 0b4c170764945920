// Keeps a config applied: follows the kernel, and repairs what drifts.
import type { Stream } from '../../core';
import type { NftCommit, NftName } from '../../nftables';
import type { RtnetlinkEvent } from '../../route';
import { applyLoaded } from '../apply/apply';
import { Convergence, type NetworkPlan } from '../apply/converge';
import type { Host } from '../apply/host';
import { isOurs, TABLE } from '../apply/marks';
import { makePlan } from '../apply/plan';
import type { NetworkChange } from '../apply/planning';
import { loadConfig, type LoadedConfig } from '../config/load';

/** What a keeper tells. */
export interface Reporter {
  changed(change: NetworkChange): void;
  problem(text: string): void;
  /** Called when the keeper can no longer follow the kernel. */
  failed(error: Error): void;
}

/** The answer to `status`. */
export interface DaemonStatus {
  file: string;
  /** When the config in use was read. */
  loaded: string;
  /** How many times the kernel was compared with it, and how many changes that took. */
  passes: number;
  changes: number;
  /** Whether the last pass found or left the firewall as declared. */
  guarded: boolean;
  waiting: string[];
  errors: string[];
}

// Events come in bursts.
const SETTLE_MS = 25;
// While passes keep making changes, another program is fighting ours, and each pass waits longer.
const MAX_WAIT_MS = 2000;
const MAX_RETRY_MS = 60_000;
// The kernel announces little about a link that is down.
const AUDIT_MS = 30_000;

export class Keeper {
  readonly status: DaemonStatus;
  private queue: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private due = Infinity;
  private busyPasses = 0;
  private failedPasses = 0;
  private lastPassMs = 0;
  private stopped = false;
  private destinations: ReadonlySet<string> = new Set();
  private runTimeSets: ReadonlySet<string> = new Set();

  private constructor(
    private readonly file: string,
    private loaded: LoadedConfig,
    private readonly host: Host,
    private readonly reporter: Reporter,
  ) {
    this.status = {
      file,
      loaded: new Date().toISOString(),
      passes: 0,
      changes: 0,
      guarded: false,
      waiting: [],
      errors: [],
    };
  }

  /**
   * Rejects for a bad config, having changed nothing, and if the firewall cannot be loaded, having opened nothing.
   * Otherwise applies what it can. The caller has the namespace's lock, and closes the host after `stop`.
   */
  static async start(file: string, host: Host, reporter: Reporter): Promise<Keeper> {
    const keeper = new Keeper(file, await loadConfig(file), host, reporter);
    const { ip, fw } = keeper.host;
    try {
      await makePlan(keeper.host, keeper.loaded, 'persistent');
      keeper.follow(ip.watch(['link', 'addr', 'route', 'rule']), (event) => keeper.matters(event));
      if (fw) keeper.follow(fw.watch(), (event) => event.type === 'overflow' || keeper.isEdit(event));
      await keeper.inTurn(() => keeper.pass());
      if (!keeper.status.guarded) throw new Error('the firewall could not be loaded, so no link was brought up');
      return keeper;
    } catch (error) {
      await keeper.stop();
      throw error;
    }
  }

  private follow<Event>(watch: Stream<Event>, matters: (event: Event) => boolean): void {
    const run = async (): Promise<void> => {
      for await (const event of watch) if (matters(event)) this.schedule(this.waitMs());
    };
    run().catch((error: Error) => this.stopped || this.reporter.failed(error));
  }

  /** A routing daemon's churn is none of our business, unless it overwrites a route of ours or one is held up. */
  private matters(event: RtnetlinkEvent<'link' | 'addr' | 'route' | 'rule'> | { type: 'overflow' }): boolean {
    if (event.type !== 'route') return true;
    const { gateway, nexthops, dst } = event.value;
    // Only a route with no gateway of its own can bring one within reach.
    const mayHelp =
      (gateway ?? nexthops) === undefined && this.status.waiting.some((line) => line.startsWith('routes'));
    return isOurs(event.value) || this.destinations.has(dst) || mayHelp;
  }

  /** Whether a commit changes our table in more than the elements that are state, such as bans. */
  private isEdit({ changes }: NftCommit): boolean {
    return changes.some((command) => {
      const [[kind, object]] = Object.entries(Object.values(command)[0] as Record<string, Partial<NftName>>);
      if (object.family !== TABLE.family || (kind === 'table' ? object.name : object.table) !== TABLE.name)
        return false;
      return kind !== 'element' || !this.runTimeSets.has(object.name as string);
    });
  }

  private waitMs(): number {
    return Math.min(MAX_WAIT_MS, Math.max(SETTLE_MS * 2 ** Math.max(0, this.busyPasses - 2), this.lastPassMs));
  }

  private schedule(ms: number): void {
    if (this.stopped || performance.now() + ms >= this.due) return;
    this.due = performance.now() + ms;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.inTurn(() => this.pass()), ms);
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.queue.then(work);
    this.queue = done.catch(() => {});
    return done;
  }

  /** Does all that can be done. One step that fails must not hold up the rest, such as a zone's new address. */
  private async pass(): Promise<void> {
    if (this.stopped) return;
    clearTimeout(this.timer);
    this.due = Infinity;
    const started = performance.now();
    const convergence = new Convergence(this.host, this.loaded, 'persistent');
    await convergence.run().catch((error: Error) => convergence.errors.add(error.message));
    this.lastPassMs = performance.now() - started;
    this.record(convergence);
  }

  private record({ result, plan, isGuarded: guarded, errors: messages }: Convergence): void {
    const errors = [...messages];
    const { status, reporter } = this;
    const { changes, waiting } = result;
    changes.forEach((change) => reporter.changed(change));
    for (const line of waiting) if (!status.waiting.includes(line)) reporter.problem(`waiting: ${line}`);
    for (const line of errors) if (!status.errors.includes(line)) reporter.problem(line);
    Object.assign(status, {
      passes: status.passes + 1,
      changes: status.changes + changes.length,
      guarded,
      waiting,
      errors,
    });
    this.destinations = plan?.planning.destinations ?? this.destinations;
    this.runTimeSets = plan?.runTimeSets ?? this.runTimeSets;
    this.busyPasses = changes.length + errors.length > 0 ? this.busyPasses + 1 : Math.max(0, this.busyPasses - 2);
    this.failedPasses = errors.length > 0 ? this.failedPasses + 1 : 0;
    this.schedule(errors.length > 0 ? Math.min(MAX_RETRY_MS, 500 * 2 ** this.failedPasses) : AUDIT_MS);
  }

  /** Reads the file again and applies it. If that fails, the network and the config in use stay as they were. */
  reload(): Promise<NetworkPlan> {
    return this.inTurn(async () => {
      const loaded = await loadConfig(this.file);
      const convergence = await applyLoaded(this.host, loaded, { partial: true });
      this.loaded = loaded;
      this.status.loaded = new Date().toISOString();
      this.record(convergence);
      return convergence.result;
    });
  }

  /** Finishes what is under way, and leaves the network as it is. */
  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.timer);
    await this.queue;
  }
}
