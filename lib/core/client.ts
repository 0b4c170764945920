import type { ClientOptions } from './call/options';
import { Engine } from './engine';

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
    return this.engine.client.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
