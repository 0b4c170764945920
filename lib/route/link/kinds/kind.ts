import type { Type } from '../../../codec/type';

/** A kind of link, or of port: its table, and the habits of its driver. */
export interface Kind<T extends Type = Type> {
  readonly data: T;
  /** The kernel module, if it has another name than the kind. */
  readonly module?: string;
  /** Whether it is created with a `peer`. */
  readonly paired?: boolean;
  /** What `ip` asks for on creation, where that is not what the kernel would choose. */
  readonly defaults?: Readonly<Record<string, unknown>>;
  /** Defaults that the driver may refuse to be told, as when a feature is not built in. They are left out on creation. */
  readonly implied?: Readonly<Record<string, unknown>>;
  /** Settings that are listed, but that a link which has just been made cannot take. */
  readonly transient?: readonly string[];
  /** Fields of the link that the driver ignores on creation and takes afterwards. */
  readonly late?: readonly string[];
  /** Those of these settings that the driver refuses on creation and takes afterwards. */
  lateSettings?(data: Readonly<Record<string, unknown>>): readonly string[];
  /**
   * What a change must hold. By default the differences alone, since drivers refuse even the present value of what
   * they cannot change. `'whole'`: all settings, since the driver resets the rest. `'given'`: what the caller gave.
   */
  readonly change?: 'whole' | 'given';
  /** Settings that are sent with a change even if they are the same. */
  readonly resent?: readonly string[];
  /** Settings whose change the driver would ignore without a word. */
  readonly fixed?: readonly string[];
}

/** Declares a kind. */
export function kind<T extends Type>(data: T, habits: Omit<Kind, 'data'> = {}): Kind<T> {
  return { data, ...habits };
}
