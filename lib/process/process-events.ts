import { checked, invalid, s32, unknownWord } from '../codec/internal';
import {
  canonical,
  Client,
  type ClientOptions,
  compileFilterNow,
  type Filter,
  filterBy,
  oneOrMore,
  type Watch,
  type WatchOptions,
} from '../core';
import { NETLINK } from '../socket';
import { BODIES, type ProcessEvent } from './events';
import { ProcessTopic } from './topic';

/** The fields that process events can be filtered by. An array matches any of its elements. */
export interface ProcessEventFilter {
  /** Only the events of this type, or of any of these. */
  type?: ProcessEvent['type'] | readonly ProcessEvent['type'][];
  /** Only the events about this process, or about any of these. A `'fork'` is about the new process. */
  pid?: number | readonly number[];
  /** With `false`, only the events about the first thread of each process. By default those of all threads. */
  threads?: boolean;
}

const TYPES = Object.keys(BODIES);

const eventFilter = filterBy<ProcessEvent>({
  type(wanted: string) {
    const types = oneOrMore(wanted, (type) => {
      if (!TYPES.includes(type)) throw unknownWord('type', type, TYPES);
      return type;
    });
    return ({ type }) => types.includes(type);
  },
  pid(wanted: number) {
    const pids = new Set(oneOrMore(wanted, (pid) => canonical(s32, pid)));
    return ({ value }) => pids.has(value.pid);
  },
  threads(wanted: boolean) {
    if (typeof wanted !== 'boolean') throw invalid('true or false', wanted);
    return ({ value }) => wanted || value.tid === value.pid;
  },
});

/** The forks, execs and exits of the whole machine's processes, as they happen. */
export class ProcessEvents extends Client {
  constructor(options?: ClientOptions) {
    super('ProcessEvents', NETLINK.CONNECTOR, options);
  }

  /**
   * The events that match, from the moment that it returns.
   * @throws `ECONNREFUSED`, from `ready` and from the loop, outside the initial network, PID and user namespaces.
   */
  watch(filter?: Filter<ProcessEvent, ProcessEventFilter>, options?: WatchOptions): Watch<ProcessEvent> {
    const keep = checked('process.watch', () => compileFilterNow(eventFilter, filter));
    return this.engine.watch(new ProcessTopic(keep), options);
  }
}
