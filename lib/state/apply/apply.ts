import { during, invalid, within } from '../../codec/internal';
import { abortError, checkOptions, CLIENT_KEYS, type ClientOptions } from '../../core';
import { type ConfigSource, loadConfig, type LoadedConfig } from '../config/load';
import { lockForApply } from '../lock/lock';
import { ApplyError, Convergence, type NetworkPlan } from './converge';
import { Host } from './host';
import { makePlan, stepsOf } from './plan';
import { isForeseen } from './planning';

/** The options of `planNetwork`. `timeout` is for each request to the kernel. */
export interface PlanOptions extends ClientOptions {
  /**
   * Leave out what cannot be done yet, such as a device that has not appeared or a route through a subnet that DHCP has
   * not given, and list it in `waiting`. Otherwise that is an error.
   */
  partial?: boolean;
  /** Stops an apply before its next step, and rolls it back. */
  signal?: AbortSignal;
}

/** The options of `applyNetwork`. */
export interface ApplyOptions extends PlanOptions {
  /** Called once the changes are made, if there are any. Unless it gives `true`, they are rolled back. */
  confirm?: (applied: NetworkPlan) => boolean | Promise<boolean>;
}

async function withHost<T>(
  operation: string,
  source: ConfigSource,
  options: ApplyOptions,
  keys: readonly string[],
  use: (host: Host, loaded: LoadedConfig) => Promise<T>,
): Promise<T> {
  checkOptions(operation, options, [...CLIENT_KEYS, 'partial', 'signal', ...keys]);
  for (const [key, type] of [
    ['partial', 'boolean'],
    ['confirm', 'function'],
  ] as const) {
    if (options[key] !== undefined && typeof options[key] !== type)
      throw during(operation, within(key, invalid(`a ${type}`, options[key])));
  }
  if (options.signal?.aborted) throw abortError(operation, options.signal);
  const loaded = await loadConfig(source);
  const host = new Host(options);
  try {
    return await use(host, loaded);
  } finally {
    await host.close();
  }
}

/**
 * Gives the changes that `applyNetwork` would make, and changes nothing.
 * @throws Those that `applyNetwork` would give before its first step.
 */
export function planNetwork(config: ConfigSource, options: PlanOptions = {}): Promise<NetworkPlan> {
  return withHost('planNetwork', config, options, [], async (host, loaded) => {
    const plan = await makePlan(host, loaded, options.partial ? 'partial' : 'strict');
    return { changes: stepsOf(plan).flatMap(({ changes }) => changes), waiting: plan.planning.waiting };
  });
}

/** Applies all of a config or none of it. The caller has the namespace's lock. */
export async function applyLoaded(
  host: Host,
  loaded: LoadedConfig,
  { partial = false, signal, confirm }: ApplyOptions,
): Promise<Convergence> {
  const convergence = new Convergence(host, loaded, partial ? 'partial' : 'strict');
  try {
    await convergence.run(signal);
    if (confirm && convergence.result.changes.length > 0 && (await confirm(convergence.result)) !== true) {
      throw Object.assign(new Error('the changes were not confirmed'), { code: 'ERR_NOT_CONFIRMED' });
    }
    return convergence;
  } catch (error) {
    const notUndone = await convergence.rollBack();
    if (signal?.aborted) throw Object.assign(abortError('applyNetwork', signal), { notUndone });
    const { begun } = convergence;
    throw begun || isForeseen(error) ? new ApplyError(error as Error, notUndone, begun) : error;
  }
}

/**
 * Makes the network what the config says, with the least changes. It removes only what it made earlier. The whole
 * config is checked first. It waits for another apply in the same namespace.
 * @throws `ApplyError` if a step fails; the earlier ones are undone. `EBUSY` beside a daemon. A fault in a config file
 * has `file`, `line` and `key`.
 */
export function applyNetwork(config: ConfigSource, options: ApplyOptions = {}): Promise<NetworkPlan> {
  return withHost('applyNetwork', config, options, ['confirm'], async (host, loaded) => {
    const unlock = await lockForApply(host.transport, options);
    try {
      return (await applyLoaded(host, loaded, options)).result;
    } finally {
      await unlock();
    }
  });
}
