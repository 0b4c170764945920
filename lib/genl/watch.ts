// A family's notifications, across reloads of its module.
import { badInput, checked, invalid, messageType, outOfRange, unknownWord } from '../codec/internal';
import {
  AsyncQueue,
  checkOptions,
  type Decoder,
  deviceNamer,
  type Overflow,
  type Sink,
  sinkOf,
  Subscription,
  type Topic,
  type Watch,
  WATCH_KEYS,
  type WatchOptions,
} from '../core';
import { checkUint } from '../socket';
import type { Binding } from './binding';
import { CTRL_CMD, GENL_ID_CTRL } from './constants';
import { type FamilyInfo, findFamilyNow, getFamily } from './controller';
import { notificationDecoder } from './operation';

/** Multicast groups by name or number: one, or several. */
export type Groups = string | number | readonly (string | number)[];

/** nlctrl's one group always has the family's own id. */
const NOTIFY = GENL_ID_CTRL;

function numbersOf(name: string, wanted: Groups | undefined, known: ReadonlyMap<string, number | undefined>): number[] {
  return checked(name, () => {
    const groups: readonly unknown[] = wanted === undefined ? [...known.keys()] : [wanted].flat();
    if (wanted === undefined && groups.length === 0) throw badInput('the family has no multicast groups');
    if (groups.length === 0) throw outOfRange('at least one group', wanted);
    return groups.map((group) => {
      if (typeof group === 'number') return checkUint(group, 1, 0xffffffff);
      if (typeof group !== 'string') throw invalid("a group's name or number", group);
      if (!known.has(group)) throw unknownWord('group', group, known.keys());
      const number = known.get(group);
      if (number === undefined) throw badInput(`the spec gives no number for the group '${group}': pass the number`);
      return number;
    });
  });
}

/** How a typed client shapes notifications. */
export interface Shaping<Event> {
  /** Gives `undefined` to skip one. */
  convert?(notification: unknown): Event | undefined;
  /** Completes an event as it is taken. */
  decorate?(event: Event | Overflow): Promise<void>;
}

/** The notifications to these groups, by default all. Throws if it cannot start. */
export function watchFamily<Event>(
  binding: Binding,
  wanted: Groups | undefined,
  options: WatchOptions | undefined,
  { convert = (notification) => notification as Event, decorate }: Shaping<Event> = {},
): Watch<Event> {
  const { engine, definition } = binding;
  const name = `${definition.name}.watch`;
  const decoders: Decoder<unknown>[] = [];
  const decode: Decoder<Event>['read'] = (source, offset, length) => {
    const command = definition.raw ? messageType(source) : source.bytes[offset];
    decoders[command] ??= notificationDecoder(definition, command);
    const notification = decoders[command].read(source, offset, length);
    return notification === undefined ? undefined : convert(notification);
  };
  if (definition.raw) {
    const groups = numbersOf(name, wanted, definition.raw.groups);
    return engine.watch({ name, groups, event: { read: decode } }, options);
  }

  checkOptions(name, options, WATCH_KEYS);
  const groupsOf = ({ groups }: FamilyInfo): number[] =>
    numbersOf(name, wanted, new Map(groups.map((group) => [group.name, group.id])));
  const queue = new AsyncQueue<Event | Overflow>({
    pause: (paused) => [first, successor].forEach((subscription) => subscription?.pause(paused)),
    stop: async () => void (await Promise.all([first.close(), successor?.close()])),
    decorate: decorate ?? (options?.names ? deviceNamer(engine.client, name) : undefined),
  });
  const sink = sinkOf(queue);
  let ended = false;
  const ending: Sink<Event> = {
    event: sink.event,
    failed(error) {
      if (ended) return;
      ended = true;
      sink.failed(error);
      void first.close();
      void successor?.close();
    },
  };

  // The kernel takes a family's groups from their members when it goes. The first subscription, which holds the
  // deadline, also listens to nlctrl, and starts another when the family is back.
  let successor: Subscription<Event> | undefined;
  let generation = 0;
  const rejoin = (info: FamilyInfo): void => {
    const own = ++generation;
    void successor?.close();
    const event: Decoder<Event> = {
      read: (source, offset, length) => (messageType(source) === info.id ? decode(source, offset, length) : undefined),
    };
    const current: Sink<Event> = { event: sink.event, failed: (error) => own === generation && ending.failed(error) };
    const rest = { ...options, signal: undefined, timeout: undefined };
    successor = new Subscription(engine.client, { name, groups: groupsOf(info), event }, current, rest);
    successor.ready.then(
      () => sink.event({ type: 'overflow' }),
      () => {}, // The sink has heard of it.
    );
  };

  const known = engine.client.closed ? undefined : findFamilyNow(engine, definition.name);
  let id: number | undefined;
  const start = (info: FamilyInfo): number[] => {
    id = info.id;
    return [...groupsOf(info), NOTIFY];
  };
  const topic: Topic<Event> = {
    name,
    groups: known ? start(known) : async (call) => start(await binding.find(call)),
    event: {
      read(source, offset, length) {
        if (messageType(source) === id) return decode(source, offset, length);
        if (messageType(source) !== GENL_ID_CTRL || source.bytes[offset] !== CTRL_CMD.NEWFAMILY) return undefined;
        const info = getFamily.reply?.read(source, offset, length);
        if (info?.name === definition.name) rejoin(info);
        return undefined;
      },
    },
  };
  const first: Subscription<Event> = new Subscription(engine.client, topic, ending, options);
  return Object.assign(queue, { ready: first.ready });
}
