// The program of a queue's Worker.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { badInput, during } from '../codec/internal';
import { ClientContext } from '../core';
import { NETLINK } from '../socket';
import { type NfqueueHandler, SERVE } from './queue-config';
import { asError, QueueReader } from './queue-reader';
import { postedOf, reportOf, type WorkerJob, type WorkerMessage } from './worker-protocol';

/** Errors beyond this many are only counted, so that a handler which fails in a flood cannot fill the memory. */
const MAX_BACKLOG = 1024;

async function loadHandler(url: string): Promise<NfqueueHandler> {
  const loaded = (await import(url)) as { default?: { default?: unknown } };
  // A module that was compiled to CommonJS has its default export one level down.
  const handler = loaded.default?.default ?? loaded.default;
  if (typeof handler === 'function') return handler as NfqueueHandler;
  throw during(SERVE, badInput(`the default export of ${url} must be the handler, a function`));
}

/** Serves the queue of `workerData` until it is asked to close, and then ends the thread. */
export function main(): void {
  const { settings, module, namespace, counters, backlog } = workerData as WorkerJob;
  const port = parentPort as MessagePort;
  const post = (message: WorkerMessage): void => port.postMessage(message);
  const ended = (error: unknown): void => post({ type: 'ended', posted: postedOf(asError(error)) });
  let reader: QueueReader | undefined;

  // The handler's module may hold timers or sockets, which would keep the thread alive.
  port.on('message', () => void Promise.resolve(reader?.close()).then(() => process.exit()));

  async function start(): Promise<void> {
    const handler = await loadHandler(module);
    const netns = namespace === undefined ? undefined : { fd: namespace };
    const client = new ClientContext('Nfqueue', NETLINK.NETFILTER, { netns });
    reader = new QueueReader(client, settings, handler, counters, {
      ended,
      report(error, value) {
        if (Atomics.load(backlog, 0) >= MAX_BACKLOG) return;
        Atomics.add(backlog, 0, 1);
        post(reportOf(error, value));
      },
    });
    await reader.ready;
    post({ type: 'ready' });
  }
  start().catch(ended);
}
