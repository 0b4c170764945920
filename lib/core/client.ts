import { Engine } from './engine';
import type { ClientOptions } from './options';

/** What every client has. An idle one does not keep the process alive; a pending call or an open watch does. */
export abstract class Client {
  /** @internal */
  declare readonly engine: Engine;

  /** @internal */
  constructor(name: string, protocol: number, options: ClientOptions | undefined) {
    // Not enumerable, so that printing a client does not print its insides.
    Object.defineProperty(this, 'engine', { value: new Engine(name, protocol, options) });
  }

  /** Rejects pending calls with `ERR_NETLINK_CLOSED`, ends watches and releases the sockets. It may be called again. */
  close(): Promise<void> {
    return this.engine.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
