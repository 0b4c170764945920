import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { badInput, checked, inField, invalid } from '../codec/internal';
import { captureOrigin, checkOptions, Client, type ClientContext, type ClientOptions, restack } from '../core';
import { NETLINK, SystemTransport } from '../socket';
import {
  type NfqueueConfig,
  type NfqueueHandler,
  type NfqueueOptions,
  OPTION_KEYS,
  SERVE,
  settingsOf,
} from './queue-config';
import { QueueReader } from './queue-reader';
import { type NfqueueServer, type QueueOpener, QueueServer } from './server';

function moduleUrlOf(module: string | URL): string {
  if (module instanceof URL) return module.href;
  if (typeof module === 'string' && isAbsolute(module)) return pathToFileURL(module).href;
  if (typeof module === 'string' && module.startsWith('file:')) return module;
  throw invalid("a function, or a module's absolute path or URL", module);
}

function openerOf(client: ClientContext, handler: NfqueueHandler | string | URL): QueueOpener {
  if (typeof handler === 'function') {
    return (settings, counters, listener) => new QueueReader(client, settings, handler, counters, listener);
  }
  const module = moduleUrlOf(handler);
  const { transport } = client;
  if (!(transport instanceof SystemTransport)) throw badInput('a Worker cannot use this transport: give a function');
  const { QueueThread } = require('./queue-thread') as typeof import('./queue-thread');
  return (settings, counters, listener) => new QueueThread(transport.namespace, settings, module, counters, listener);
}

/** Decides on the packets that firewall rules queue, with `queue to 0` or `-j NFQUEUE`. It needs `CAP_NET_ADMIN`. */
export class Nfqueue extends Client {
  readonly #servers = new Set<QueueServer>();

  constructor(options?: ClientOptions) {
    super('Nfqueue', NETLINK.NETFILTER, options);
  }

  /**
   * Gives each packet of a queue, or of a range of queues, to the handler, and resolves once they are all bound. A
   * function runs on this thread. Given the absolute path or the URL of a module whose default export is the handler,
   * it starts one Worker for each queue.
   * @throws `EPERM` if another reader has one of the queues. None is then bound.
   */
  async serve(
    config: NfqueueConfig,
    handler: NfqueueHandler | string | URL,
    options: NfqueueOptions = {},
  ): Promise<NfqueueServer> {
    const { client } = this.engine;
    const origin = captureOrigin();
    checkOptions(SERVE, options, OPTION_KEYS);
    const settings = checked(SERVE, () => settingsOf(config, options));
    const open = checked(SERVE, () => inField('handler', () => openerOf(client, handler)));
    const server = new QueueServer(client, settings, config.onError, options.signal);
    this.#servers.add(server);
    void server.released.then(() => this.#servers.delete(server));
    try {
      await server.start(open, options.timeout ?? client.timeout);
    } catch (error) {
      throw restack(error, origin);
    }
    return server;
  }

  /** Closes its servers, waits for their Workers to end, and releases the sockets. It may be called again. */
  override async close(): Promise<void> {
    await Promise.all([super.close(), ...Array.from(this.#servers, ({ released }) => released)]);
  }
}
