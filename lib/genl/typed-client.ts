import { Client, type ClientOptions } from '../core';
import { NETLINK } from '../socket';
import { Binding } from './binding';
import type { FamilyDefinition } from './definition';

/** A client with verbs of its own for one family. The kernel is asked for the family at the first call. */
export abstract class GenetlinkClient extends Client {
  /** @internal */
  declare protected readonly binding: Binding;

  /** @internal */
  constructor(name: string, definition: FamilyDefinition, options: ClientOptions | undefined) {
    super(name, NETLINK.GENERIC, options);
    Object.defineProperty(this, 'binding', { value: new Binding(this.engine, definition) });
  }
}
