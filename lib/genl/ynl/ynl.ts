import { during } from '../../codec/internal';
import { type ClientOptions, Engine } from '../../core';
import { NETLINK } from '../../socket';
import type { FamilyDefinition, FamilyTypes } from '../definition';
import { Family } from '../family';

/** A value of an attribute in a spec's terms. */
export type YnlValue = string | number | bigint | boolean | YnlValue[] | YnlObject;

/** Attributes by their names in the spec. */
export interface YnlObject {
  [name: string]: YnlValue | undefined;
}

/** The types of a client whose spec is known only at run time. */
export interface YnlTypes {
  /** The types of each operation as a single request. */
  do: Record<
    string,
    {
      /** What the operation takes. */
      request: Record<string, unknown>;
      /** What the operation gives. */
      reply: YnlObject | undefined;
    }
  >;
  /** The types of each operation as a dump. */
  dump: Record<
    string,
    {
      /** What the operation takes. */
      request: Record<string, unknown>;
      /** What the operation gives. */
      reply: YnlObject;
    }
  >;
  /** The type of the family's notifications. */
  event: {
    /** The notification's name, or its number if the spec has none. */
    type: string | number;
    /** Its fields. */
    value: YnlObject;
  };
}

/** A client for the family that a kernel netlink spec describes, with the spec's own names. */
export class Ynl<T extends FamilyTypes = YnlTypes> extends Family<T> {
  /** The spec's operations, each with the ways in which it can be run. */
  readonly operations: Readonly<Record<string, readonly ('do' | 'dump')[]>>;

  /** @internal */
  constructor(definition: FamilyDefinition, options?: ClientOptions) {
    super(new Engine('Ynl', definition.raw?.protocol ?? NETLINK.GENERIC, options), definition);
    this.operations = Object.fromEntries([...definition.commands].map(([name, { modes }]) => [name, [...modes]]));
  }

  /**
   * Loads a spec: a path to a `.yaml` or `.yaml.gz` file, the name of an installed one, or a parsed object. The kernel
   * is asked for the family at the first call, so its module may be loaded later.
   * @throws `ENOENT` if there is no such spec. `SyntaxError`, with `file` and `line`, if it is malformed.
   */
  static async open<T extends FamilyTypes = YnlTypes>(
    spec: string | URL | object,
    options?: ClientOptions,
  ): Promise<Ynl<T>> {
    const { loadSource } = require('./source') as typeof import('./source');
    const { checkSpec } = require('./spec') as typeof import('./spec');
    const { compile } = require('./compile') as typeof import('./compile');
    try {
      return new Ynl<T>(compile(checkSpec((await loadSource(spec)).root)), options);
    } catch (error) {
      throw during('Ynl.open', error);
    }
  }

  /** Rejects pending calls with `ERR_NETLINK_CLOSED`, ends watches and releases the sockets. It may be called again. */
  close(): Promise<void> {
    return this.binding.engine.client.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
