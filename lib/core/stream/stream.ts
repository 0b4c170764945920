// A dump as an async iterable.
import { during } from '../../codec/internal';
import { Call } from '../call/call';
import type { ClientContext } from '../call/context';
import { closedError } from '../call/errors';
import { checkOptions, READ_KEYS, type ReadOptions } from '../call/options';
import { deviceNamer } from '../devices/devices';
import { Dump, interruptedError, readyToDump } from '../send/dump';
import type { Prepared } from '../send/operation';
import { AsyncQueue, type Stream } from './async-queue';

/** One dump of a stream. */
export interface StreamPart<Out> {
  readonly prepared: Prepared<unknown, Out>;
  /** Keeps only some of the objects. */
  readonly keep?: (value: Out) => boolean;
}

/**
 * Streams the dumps that `plan` gives, one after another. Nothing happens until the first value is asked for,
 * and every error, bad input too, comes from the iteration.
 */
export function stream<Out>(
  client: ClientContext,
  name: string,
  options: ReadOptions | undefined,
  plan: (call: Call) => readonly StreamPart<Out>[] | Promise<readonly StreamPart<Out>[]>,
): Stream<Out> {
  let call: Call | undefined;
  let dump: Dump<unknown, Out> | undefined;
  let paused = false;

  async function read(call: Call): Promise<void> {
    let interrupted = false;
    for (const { prepared, keep } of await plan(call)) {
      await readyToDump(call, prepared, true);
      dump = new Dump(call, prepared, (value) => (!keep || keep(value)) && queue.push(value));
      dump.pause(paused);
      if (await dump.start()) interrupted = true;
    }
    if (interrupted) throw interruptedError(name, 'during the stream, so some may be missing or repeated');
  }

  const queue: AsyncQueue<Out> = new AsyncQueue<Out>({
    start() {
      try {
        checkOptions(name, options, READ_KEYS);
        const current = new Call(client, name, options, (error) => queue.fail(error, true));
        call = current;
        current.inTurn(() => {
          void read(current)
            .then(
              () => queue.end(),
              (error) => queue.fail(during(name, error)),
            )
            .finally(() => current.end());
        });
      } catch (error) {
        queue.fail(error);
      }
    },
    pause(on) {
      paused = on;
      dump?.pause(on);
    },
    async stop() {
      call?.cancel(closedError(name));
      if (dump?.socket.broken) await dump.socket.close();
    },
    decorate: options?.names ? deviceNamer(client, name, new Map()) : undefined,
  });
  return queue;
}
