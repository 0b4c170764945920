import type { Type } from '../../../codec/internal';
import { type Kind, orHex } from '../../kinds';

type LinkSettings = Readonly<Record<string, unknown>>;

/** A kind of link, or of port: its table, and the habits of its driver. */
export interface LinkKind<T extends Type = Type> extends Kind<T> {
  /** The kernel module, if it has another name than the kind. */
  readonly module?: string;
  /** Whether it is created with a `peer`. */
  readonly paired?: boolean;
  /** Whether a table that a program registers takes its place. @internal */
  readonly replaceable?: boolean;
  /** Whether it takes ports although it has no table for them. @internal */
  readonly takesPorts?: boolean;
  /** The name of the device of this kind that its module makes in each namespace. @internal */
  readonly fallback?: string;
  /** The settings that name the devices that it stands on. By default `dev`. @internal */
  readonly lower?: readonly string[];
  /** The settings that name a port of the same master, which may be added later. @internal */
  readonly namesPorts?: readonly string[];
  /**
   * For a listed link whose settings cannot be sent as they are: the `data` of each request that it takes. The first
   * creates it, and the others follow while it is down. @internal
   */
  recreation?(data: LinkSettings): LinkSettings[];
  /** What `ip` asks for on creation, where that is not what the kernel would choose. */
  readonly defaults?: LinkSettings;
  /** Defaults that the driver may refuse to be told, as when a feature is not built in. They are left out on creation. */
  readonly implied?: LinkSettings;
  /** Settings that are listed, but that a link which has just been made cannot take. */
  readonly transient?: readonly string[];
  /** Fields of the link that the driver ignores on creation and takes afterwards. */
  readonly late?: readonly string[];
  /** The keys of `data` that the driver refuses on creation and takes afterwards. */
  lateSettings?(data: LinkSettings): readonly string[];
  /**
   * What a change must hold. By default the differences alone, since drivers refuse even the present value of what
   * they cannot change. `'whole'`: all settings, since the driver resets the rest. `'given'`: what the caller gave.
   */
  readonly change?: 'whole' | 'given';
  /** Settings that are sent with a change even if they are the same. */
  readonly resent?: readonly string[];
  /** Settings whose change the driver would ignore without a word. */
  readonly fixed?: readonly string[];
  /**
   * A change as the requests that it takes, where the driver's own order would refuse it or alter other settings.
   * Throws for one that cannot be made. @internal
   */
  stages?(changes: LinkSettings, present: LinkSettings): LinkSettings[];
  /** Whether the driver works out a new MTU in a change of settings, unless the request holds one. @internal */
  readonly resetsMtu?: boolean;
  /** For a driver that cuts the MTU to fit a new `dev`: the bytes that it adds to a packet. @internal */
  overhead?(data: LinkSettings): number;
  /** The least and greatest values of a port's settings, which are checked before it joins. @internal */
  readonly ranges?: Readonly<Record<string, readonly [number, number]>>;
  /** Whether the link takes another's address until it is given one. @internal */
  readonly borrowsAddress?: boolean;
  /** Settings that all such links on one lower device share, and that a new link would reset. @internal */
  readonly shared?: readonly string[];
  /** Fields and settings that every kernel takes as given on creation, so that they need not be read back. @internal */
  readonly exact?: readonly string[];
  /** For a setting that is listed under other names, those names. @internal */
  readonly listedAs?: Readonly<Record<string, readonly string[]>>;
  /** Settings that rightly change with others unless they are given. @internal */
  readonly follows?: readonly string[];
  /** The values of settings that are not listed, where those are neither `implied` nor zero. @internal */
  readonly assumed?: LinkSettings;
  /** The settings that, in this listing, show another value than the one that was set. @internal */
  obscured?(listed: LinkSettings): readonly string[];
  /** Whether a setting has the wanted value, where the listing does not simply repeat it. @internal */
  holds?(key: string, wanted: unknown, listed: LinkSettings): boolean | undefined;
  /** What to send to get a setting's old value back, where that is not the old value itself. @internal */
  reverting?(old: unknown, present: unknown): unknown;
}

/** Declares a kind. */
export function kind<T extends Type>(table: T, habits: Omit<LinkKind, 'table'> = {}): LinkKind<T> {
  return { table, ...habits };
}

/**
 * Declares a kind that a program may have a table of its own for, or may have saved as hex. Every kind that is new to
 * nlkit is such a one. Hex and `link` are sent as they are for a kind with no table, with no reading back.
 */
export function replaceableKind<T extends Type>(table: T, habits: Omit<LinkKind, 'table'> = {}): LinkKind<T> {
  return kind(orHex(table), { exact: ['unknown', 'link'], ...habits, replaceable: true });
}
