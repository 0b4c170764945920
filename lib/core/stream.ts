// A dump as an async iterable.
import { during } from '../codec/errors';
import type { Call } from './call';
import { deviceNamer } from './devices';
import { Dump, interruptedError, readyToDump } from './dump';
import type { Engine } from './engine';
import { closedError } from './errors';
import { Feed, type Stream } from './feed';
import type { Prepared } from './operation';
import { checkOptions, READ_KEYS, type ReadOptions } from './options';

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
  engine: Engine,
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
      dump = new Dump(call, prepared, (value) => (!keep || keep(value)) && feed.push(value));
      dump.pause(paused);
      if (await dump.start()) interrupted = true;
    }
    if (interrupted) throw interruptedError(name, 'during the stream, so some may be missing or repeated');
  }

  const feed: Feed<Out> = new Feed<Out>({
    start() {
      try {
        checkOptions(name, options, READ_KEYS);
        const current = (call = engine.begin(name, options, (error) => feed.fail(error, true)));
        current.inTurn(() => {
          void read(current)
            .then(
              () => feed.end(),
              (error) => feed.fail(during(name, error)),
            )
            .finally(() => current.end());
        });
      } catch (error) {
        feed.fail(error);
      }
    },
    pause: (on) => dump?.pause((paused = on)),
    async stop() {
      call?.cancel(closedError(name));
      if (dump?.line.broken) await dump.line.close();
    },
    decorate: options?.names ? deviceNamer(engine, name, new Map()) : undefined,
  });
  return feed;
}
