// The kinds whose options the kernel takes only in several requests. net/sched/sch_gred.c, sch_taprio.c, sch_plug.c
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { badInput, decode, encode, type Input, type Output } from '../../../codec/internal';
import type { TcOptions } from '../rules';
import { toSize } from '../units';
import { DEFAULT_PRIO, gred as gredTable, optionsOfQueue } from './gred';
import { SCHEDULE_KEYS, taprio as taprioTable } from './taprio';

/** The qdisc that is being written. */
export interface PartWriter {
  /** Sends one change. */
  send(options: TcOptions): Promise<void>;
  /** Gives its options as they are now, or nothing on a transport that cannot look. */
  read(): Promise<TcOptions | undefined>;
}

/** How the options of a kind are split over requests. */
export interface Parts {
  /** The options to create it with, if one request cannot carry all of these. They need not be valid. */
  first(options: TcOptions): TcOptions | undefined;
  /** Sends the changes that lead to valid options from the `present` ones, or from the `first` if there are none. */
  rest(writer: PartWriter, wanted: TcOptions, present?: TcOptions): Promise<void>;
}

export const plug: Parts = {
  first: ({ action, ...options }) => (action === undefined ? undefined : options),
  async rest(writer, { action, ...options }, present) {
    if (present) await writer.send(options);
    if (action !== undefined) await writer.send({ action });
  },
};

type GredInput = Input<typeof gredTable>;
type GredOutput = Output<typeof gredTable>;

export const gred: Parts = {
  first: ({ queues, ...setup }) => (Array.isArray(queues) && queues.length > 0 ? setup : undefined),
  async rest(writer, wanted, present) {
    const { queues = [], ...setup } = wanted as GredInput;
    const before = (present ?? (await writer.read()) ?? {}) as Partial<GredOutput>;
    const isAsListed = (queue: object): boolean =>
      (before.queues ?? []).some((listed) => isDeepStrictEqual({ ...listed, stats: 0 }, { ...queue, stats: 0 }));
    // Writing a queue resets its average, so those that stay are left alone.
    const changed = queues.filter((queue) => !isAsListed(queue));

    // The kernel lowers a queue's limit to that of the qdisc, and ignores its priority without grio, but only as it
    // writes the queue. So the qdisc makes room for that time.
    const limit = setup.limit === undefined ? before.limit : toSize(setup.limit);
    const roomy = {
      limit: limit === undefined ? limit : Math.max(limit, ...changed.map((queue) => toSize(queue.limit ?? 0))),
      grio: setup.grio || changed.some(({ prio = DEFAULT_PRIO }) => prio !== DEFAULT_PRIO),
    };
    const makesRoom = roomy.limit !== limit || roomy.grio !== Boolean(setup.grio);
    if (present || makesRoom) await writer.send({ ...setup, ...roomy });
    for (const queue of changed) await writer.send(optionsOfQueue(queue, Boolean(setup.ecn || setup.harddrop)));
    if (makesRoom) await writer.send({ ...setup, limit });
  },
};

const withoutSchedule = (options: TcOptions): TcOptions =>
  Object.fromEntries(Object.entries(options).filter(([key]) => !SCHEDULE_KEYS.includes(key)));

const normalTaprio = (options: TcOptions): Output<typeof taprioTable> =>
  decode(taprioTable, encode(taprioTable, options));

const [START_POLLS, POLL_MS] = [20, 5];

/** Waits for a schedule whose base time is past, which starts with its next cycle. Gives whether it did. */
async function hasStarted(writer: PartWriter, cycleMicroseconds = 0): Promise<boolean> {
  const cycle = cycleMicroseconds / 1000;
  for (let polls = 0; polls < START_POLLS; polls++) {
    const listed = await writer.read();
    if (listed === undefined) return await sleep(POLL_MS + cycle, true);
    if (listed.pending === undefined) return true;
    await sleep(POLL_MS + (2 * cycle) / START_POLLS);
  }
  return false;
}

/** Whether the base time may be past. TAI is the clock that is furthest ahead, by less than a minute. */
const mayBeDue = ({ baseTime = 0 }: TcOptions): boolean => Number(baseTime) / 1e6 < Date.now() + 60_000;

export const taprio: Parts = {
  // The kernel stops the timer of a taprio as it attaches a qdisc below, so a new schedule is given time to start.
  first({ pending, ...running }) {
    return running.entries !== undefined && (pending !== undefined || mayBeDue(running)) ? running : undefined;
  },
  async rest(writer, wanted, present) {
    const { pending, ...running }: TcOptions = {
      ...wanted,
      // The listed sizes include those that follow from the gates. Left out, the ones that were asked for stay.
      maxSdu: isDeepStrictEqual(wanted.maxSdu, present?.maxSdu) ? undefined : wanted.maxSdu,
      preemptible: wanted.preemptible ?? (present?.preemptible && []),
    };
    const normal = normalTaprio(wanted);
    if (!present && pending === undefined) return void (await hasStarted(writer, normal.cycleTime));
    if (present?.entries && isDeepStrictEqual(normal, normalTaprio(present))) return;
    if (pending === undefined || running.entries === undefined) return await writer.send({ ...running, pending });

    const runs = SCHEDULE_KEYS.every((key) => isDeepStrictEqual(Reflect.get(normal, key), present?.[key]));
    if (present && !runs) await writer.send(running);
    // Until the first schedule has started, the second would take its place.
    if (!runs && !(await hasStarted(writer, normal.cycleTime))) {
      throw badInput(
        'options.pending: the kernel takes it only once the other schedule runs, and that has not started',
      );
    }
    await writer.send({ ...withoutSchedule(running), pending });
  },
};
