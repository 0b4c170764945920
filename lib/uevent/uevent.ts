// A uevent is no netlink message: its datagram is `action@devpath`, then `KEY=value` strings, each ended by a NUL.
import { checked, decodeText, string, unknownWord } from '../codec/internal';
import {
  Client,
  type ClientOptions,
  compileFilterNow,
  fieldAmong,
  type Filter,
  filterBy,
  oneOrMore,
  type Topic,
  type Watch,
  type WatchOptions,
} from '../core';
import { NETLINK } from '../socket';

// udev repeats the events on group 2, in a format of its own.
const KERNEL_GROUP = 1;
const ACTIONS = ['add', 'remove', 'change', 'move', 'online', 'offline', 'bind', 'unbind'] as const;

/** Something happened to a device. */
export interface DeviceEvent {
  /** Tells an event from an overflow. */
  type: 'uevent';
  /** What happened to the device. */
  action: (typeof ACTIONS)[number];
  /** The device's path below `/sys`. */
  devpath: string;
  /** The kernel's subsystem that it belongs to, such as `'net'` or `'block'`. */
  subsystem: string;
  /** The kind of device within its subsystem, such as `'bridge'` or `'partition'`. */
  devtype?: string;
  /** Counts the events of the whole machine. */
  seqnum: number;
  /** Every variable as the kernel sent it, such as `INTERFACE` or `DEVNAME`. */
  env: Record<string, string>;
}

/** The fields that device events can be filtered by. An array matches any of its elements. */
export interface DeviceEventFilter {
  /** Only the events of this subsystem, such as `'net'`, or of any of these. */
  subsystem?: string | readonly string[];
  /** Only the events of this type of device, or of any of these. */
  devtype?: string | readonly string[];
  /** Only the events of this action, or of any of these. */
  action?: DeviceEvent['action'] | readonly DeviceEvent['action'][];
}

const eventFilter = filterBy<DeviceEvent>({
  subsystem: fieldAmong('subsystem', string),
  devtype: fieldAmong('devtype', string),
  action(wanted: DeviceEvent['action']) {
    const actions = oneOrMore(wanted, (action) => {
      if (!ACTIONS.includes(action)) throw unknownWord('action', action, ACTIONS);
      return action;
    });
    return (event) => actions.includes(event.action);
  },
});

function parse(datagram: Buffer): DeviceEvent | undefined {
  const variables: [string, string][] = [];
  for (let at = datagram.indexOf(0) + 1, end; at < datagram.length; at = end + 1) {
    end = datagram.indexOf(0, at);
    if (end < 0) end = datagram.length;
    const variable = decodeText(datagram, at, end);
    const equals = variable.indexOf('=');
    if (equals > 0) variables.push([variable.slice(0, equals), variable.slice(equals + 1)]);
  }
  const env = Object.fromEntries(variables);
  const { ACTION, DEVPATH: devpath, SUBSYSTEM: subsystem, DEVTYPE, SEQNUM } = env;
  // A privileged process can have the kernel pass on any bytes.
  if (ACTION === undefined || devpath === undefined || subsystem === undefined) return undefined;
  const action = ACTION as DeviceEvent['action'];
  const event: DeviceEvent = { type: 'uevent', action, devpath, subsystem, seqnum: Number(SEQNUM), env };
  if (DEVTYPE !== undefined) event.devtype = DEVTYPE;
  return event;
}

/** What `udevadm monitor --kernel` does: the kernel's device events. It needs no privileges. */
export class Uevent extends Client {
  constructor(options?: ClientOptions) {
    super('Uevent', NETLINK.KOBJECT_UEVENT, options);
  }

  /** The events that match, from the moment that it returns. */
  watch(filter?: Filter<DeviceEvent, DeviceEventFilter>, options?: WatchOptions): Watch<DeviceEvent> {
    const name = 'uevent.watch';
    const keep = checked(name, () => compileFilterNow(eventFilter, filter));
    const topic: Topic<DeviceEvent> = {
      name,
      groups: [KERNEL_GROUP],
      event: { read: () => undefined },
      datagram({ bytes }, start, end, group, emit) {
        if (group === 0) return false;
        const event = parse(bytes.subarray(start, end));
        if (event !== undefined && keep(event)) emit(event);
        return true;
      },
    };
    return this.engine.watch(topic, options);
  }
}
