// How a kind of qdisc or class takes a change, and the options to send for a `set` or a `replace`.
import { badInput, checkObject, defined, inField } from '../../codec/internal';
import type { DeviceSizes } from './device';
import { changed } from './message';

export type TcOptions = Readonly<Record<string, unknown>>;

/** Where the kernel's change of a kind departs from making it anew. */
export interface ChangeRules {
  /** It keeps every option that a change leaves out, so `set` sends only those given. */
  readonly incremental?: boolean;
  /** The options that cannot be changed. */
  readonly fixed?: readonly string[] | 'all';
  /** The options that it keeps when they are left out, with the values that `add` would give them beside `given`. */
  defaults?(device: DeviceSizes, given: TcOptions): TcOptions;
  /** For `set`: the changes, with those that follow from them. `null` drops an option. */
  revise?(changes: TcOptions, present: TcOptions): TcOptions;
  /** Throws if the kernel would ignore a part of the change. */
  check?(wanted: TcOptions, present: TcOptions): void;
}

export function cannotChange(field: string, kind: string, cure: string): Error {
  return badInput(`${field}: the kernel cannot change it in ${kind}; ${cure}`);
}

/** The options to send for a `set`. `sizes` gives nothing where the device cannot be read. */
export async function optionsToSet(
  rules: ChangeRules,
  present: TcOptions,
  given: unknown,
  sizes: () => Promise<DeviceSizes> | undefined,
): Promise<TcOptions> {
  inField('options', () => checkObject(given === undefined ? {} : given));
  const own = defined((given ?? {}) as TcOptions);
  const changes = rules.revise?.(own, present) ?? own;
  const options = changed(rules.incremental ? {} : present, changes);
  const reset = Object.keys(changes).filter((key) => changes[key] === null);
  const device = reset.length > 0 && rules.defaults ? await sizes() : undefined;
  const defaults = device && rules.defaults?.(device, changed(present, changes));
  return { ...options, ...Object.fromEntries(reset.map((key) => [key, defaults?.[key]])) };
}

/** The options to send for a `replace` of an object that exists. */
export async function optionsToReplace(
  rules: ChangeRules,
  given: TcOptions,
  sizes: () => Promise<DeviceSizes> | undefined,
): Promise<TcOptions> {
  const device = rules.defaults && (await sizes());
  return { ...(device && rules.defaults?.(device, given)), ...defined(given) };
}
