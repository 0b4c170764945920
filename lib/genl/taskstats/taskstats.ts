import { badInput, checkKeys } from '../../codec/internal';
import type { ClientOptions, Operation, Read, ReadOptions } from '../../core';
import { adapt, adminOperationOf } from '../operation';
import { GenetlinkClient } from '../typed-client';
import { type TaskStatistics, taskstats } from './family';

const SUMMED = /^(?:version|\w+(?:Count|Ns|Switches)|(?:elapsed|user|system)Us)$/;
type Summed = 'version' | `${string}${'Count' | 'Ns' | 'Switches'}` | `${'elapsed' | 'user' | 'system'}Us`;

/** What the kernel sums over the threads of a process. */
export type TaskGroupStatistics = Pick<TaskStatistics, 'tgid' | (keyof TaskStatistics & Summed)>;

type TaskKey = {
  /** The id of one thread. */
  pid?: number;
  /** The id of a process, whose threads are summed. */
  tgid?: number;
};

const get: Operation<TaskKey, TaskStatistics | TaskGroupStatistics> = {
  ...adapt(
    adminOperationOf(taskstats, 'get', 'taskstats.get'),
    (key: TaskKey) => {
      checkKeys(key, ['pid', 'tgid']);
      if ((key.pid === undefined) === (key.tgid === undefined)) throw badInput("needs either 'pid' or 'tgid'");
      return key;
    },
    ({ thread, group }) => {
      if (group === undefined) return thread?.stats;
      // The kernel leaves the other fields zero, which would read as root's, and as having used no memory.
      const summed = Object.entries(group.stats).filter(([field]) => SUMMED.test(field));
      return { tgid: group.tgid, ...Object.fromEntries(summed) } as TaskGroupStatistics;
    },
  ),
  subject: ({ pid, tgid }) => String(pid ?? tgid),
};

/** The kernel's accounting of threads and processes: CPU time, delays, memory and I/O. */
export class Taskstats extends GenetlinkClient {
  constructor(options?: ClientOptions) {
    super('Taskstats', taskstats, options);
  }

  /**
   * Gives the statistics of one thread.
   * @throws `ESRCH` if there is none.
   */
  get<const O extends ReadOptions = ReadOptions>(
    key: {
      /** The id of one thread. */
      pid: number;
    },
    options?: O,
  ): Promise<Read<TaskStatistics, O>>;
  /**
   * Gives the sums over all threads of a process.
   * @throws `ESRCH` if there is none.
   */
  get<const O extends ReadOptions = ReadOptions>(
    key: {
      /** The id of a process, whose threads are summed. */
      tgid: number;
    },
    options?: O,
  ): Promise<Read<TaskGroupStatistics, O>>;
  get(key: TaskKey, options?: ReadOptions): Promise<unknown> {
    return this.binding.get(get, key, options);
  }
}
