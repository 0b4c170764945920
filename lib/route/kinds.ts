// How the kinds of link, qdisc, filter and action are registered: as rows by name, in the `kinds` module of each.
import { type Input, type Opaque, opaque, type Output, type Type, type UnknownKind } from '../codec/internal';

/** What every row has. The rest of a row says how the kernel's code for that kind behaves. */
export interface Kind<T extends Type = Type> {
  /** The table of the kind's settings. */
  readonly table: T;
}

/** Rows by name. A function stands for a row that is loaded when its kind is first met. */
export type KindRows<K extends Kind> = Readonly<Record<string, K | (() => K)>>;

/** The rows of one sort of object, for code that asks about a kind by its name. */
export class KindRegistry<K extends Kind> {
  /** The tables by name, for `select`. Kinds that are added later appear here too. */
  readonly tables: Record<string, Type> = {};
  private readonly rows = new Map<unknown, K | (() => K)>();

  constructor(rows: KindRows<K>) {
    for (const [name, row] of Object.entries(rows)) this.add(name, row);
  }

  add(name: string, row: K | (() => K)): void {
    this.rows.set(name, row);
    if (typeof row === 'function') {
      Object.defineProperty(this.tables, name, {
        enumerable: true,
        configurable: true,
        get: () => this.get(name)?.table,
      });
    } else Object.defineProperty(this.tables, name, { enumerable: true, configurable: true, value: row.table });
  }

  get(name: unknown): K | undefined {
    const row = this.rows.get(name);
    if (typeof row !== 'function') return row;
    const loaded = row();
    this.rows.set(name, loaded);
    return loaded;
  }
}

/** Whether settings are nothing but hex, as those of a kind with no table are listed. */
export function isHexOnly(settings: unknown): settings is Required<Opaque> {
  if (typeof settings !== 'object' || settings === null) return false;
  const given = Object.entries(settings).filter(([, value]) => value !== undefined);
  return given.length === 1 && given[0][0] === 'unknown';
}

/**
 * The table of a kind that an earlier release listed as hex. Settings that are only `unknown` are the whole payload, so
 * they are written as they are, with none of the table's defaults or checks.
 */
export function orHex<T extends Type>(table: T): T {
  const write: Type['write'] = (out, value) =>
    isHexOnly(value) ? opaque.write(out, { unknown: value.unknown }) : table.write(out, value);
  return Object.create(table, { write: { value: write } });
}

/** One field of each row that has it, by kind. From these, `select` derives a type for each kind. */
export function columnOf<Rows extends Record<string, Kind>, Key extends string>(
  rows: Rows,
  key: Key,
): { [Name in keyof Rows as Key extends keyof Rows[Name] ? Name : never]: Rows[Name][Key & keyof Rows[Name]] } {
  const cells = Object.entries(rows).flatMap(([name, row]) => (key in row ? [[name, Reflect.get(row, key)]] : []));
  return Object.fromEntries(cells);
}

/** The name of a kind. It is any string, but editors offer the names in `Known`. */
export type KindName<Known> = (keyof Known & string) | (string & Record<never, never>);

/** The settings to write for the kind `K`, given the table of each kind. A kind that has no table takes only hex. */
export type SettingsOfKind<Tables, K> = K extends keyof Tables
  ? Input<Tables[K]>
  : string extends K
    ? Input<Tables[keyof Tables]> | Opaque
    : Opaque;

type ReadOf<Tables, K> = K extends keyof Tables ? Output<Tables[K]> : UnknownKind;

/** `kind` and `options` of a listed qdisc, class, filter or action, for each kind. */
export type ListedOptions<Tables> =
  | {
      [K in keyof Tables]: {
        kind: K;
        /** The settings of its kind. */
        options?: Output<Tables[K]>;
      };
    }[keyof Tables]
  | { kind: string; options?: UnknownKind };

/** `kind`, `options` and `xstats` of a listed qdisc or class, for each kind. */
export type ListedOptionsAndStats<Tables, Stats> =
  | {
      [K in keyof Tables | keyof Stats]: {
        kind: K;
        /** The settings of its kind. */
        options?: ReadOf<Tables, K>;
        /** The statistics of its kind. */
        xstats?: ReadOf<Stats, K>;
      };
    }[keyof Tables | keyof Stats]
  | { kind: string; options?: UnknownKind; xstats?: UnknownKind };

/** `kind` and `options` of a qdisc, class, filter or action to write, for each kind. */
export type WrittenOptions<Tables> =
  | {
      [K in keyof Tables]: {
        kind?: K;
        /** The settings of its kind. */
        options?: Input<Tables[K]>;
      };
    }[keyof Tables]
  | { kind?: string & Record<never, never>; options?: Opaque };

/** The fields that all kinds of a table's values have. */
export type WithoutKind<T> = Omit<T, 'kind' | 'options' | 'xstats'>;
