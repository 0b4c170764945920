// Serves one queue in a Worker, as seen from the thread that starts it.
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { NetlinkError } from '../core';
import { ERRNO, type NativeNamespace } from '../socket';
import { type QueueSettings, SERVE } from './queue-config';
import { asError, type QueueListener, type ServedQueue } from './queue-reader';
import { settleInFlight } from './queue-stats';
import { errorOf, packetOf, type WorkerJob, type WorkerMessage } from './worker-protocol';

/** The build writes this entry point for worker.ts. */
const PROGRAM = join(__dirname, '..', 'packets', 'worker.js');
/** How long a Worker may take to close, before its handler counts as stuck and it is terminated. */
const PATIENCE_MS = 5000;

export class QueueThread implements ServedQueue {
  readonly ready: Promise<void>;
  private readonly worker: Worker;
  private readonly exited: Promise<void>;
  private closing: Promise<void> | undefined = undefined;

  constructor(
    pinned: NativeNamespace | undefined,
    settings: QueueSettings,
    module: string,
    counters: Float64Array,
    listener: QueueListener,
  ) {
    // The client may close its own descriptor while the Worker starts, and the number could then mean another file.
    const namespace = pinned && openSync(`/proc/self/fd/${pinned.fd()}`, 'r');
    const release = (): void => void (namespace !== undefined && closeSync(namespace));
    const backlog = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
    const job: WorkerJob = { settings, module, namespace, counters, backlog };
    try {
      this.worker = new Worker(PROGRAM, { workerData: job, name: `queue ${settings.queue}` });
    } catch (error) {
      release();
      throw error;
    }
    const { worker } = this;
    // A failure to start goes to the listener, and leaves this unsettled.
    this.ready = new Promise((resolve) => {
      worker.on('message', (message: WorkerMessage | undefined) => {
        if (message?.type === 'ready') resolve();
        if (message?.type === 'ended') listener.ended(errorOf(message.posted));
        if (message?.type !== 'report') return;
        Atomics.sub(backlog, 0, 1);
        listener.report(errorOf(message.posted), message.value && packetOf(message.value));
      });
    });
    worker.on('error', (error) => listener.ended(asError(error)));
    this.exited = new Promise((resolve) => {
      worker.on('exit', (code) => {
        release();
        // If the Worker did not close its queue, the kernel has dropped the packets that were in flight.
        settleInFlight(counters, 'drop');
        const text = `its Worker exited with code ${code}`;
        const subject = `queue ${settings.queue}`;
        listener.ended(new NetlinkError({ operation: SERVE, subject, errno: -ERRNO.ECANCELED, text }));
        resolve();
      });
    });
  }

  close(): Promise<void> {
    if (this.closing) return this.closing;
    this.worker.postMessage('close');
    const timer = setTimeout(() => void this.worker.terminate(), PATIENCE_MS);
    this.closing = this.exited.then(() => clearTimeout(timer));
    return this.closing;
  }
}
