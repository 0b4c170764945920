import type { Builder } from '../../codec/builder';
import { checkKeys } from '../../codec/errors';
import type { Call } from '../../core/call';
import { type Device, deviceIndex } from '../../core/devices';
import { list } from '../../core/dump';
import { type Engine, READING } from '../../core/engine';
import type { Filter } from '../../core/filter';
import type { Operation } from '../../core/operation';
import type { CallOptions, Read, ReadOptions } from '../../core/options';
import { request } from '../../core/request';
import { Replaceable, type ReplaceableTable, type Verb } from '../../core/resource';
import { ERRNO } from '../../socket/errno';
import { RTM } from '../constants';
import { CREATE, filterOf, REPLACE, requestOf, requireFields } from '../verbs';
import { qdiscOf } from './handles';
import { changed, type Changes, found, optionsOf, snapshot, subjectOf } from './message';
import { qdiscDump } from './qdiscs/qdiscs';
import { CLASSLESS, classOptions } from './qdiscs/kinds';
import { type TcClass, type TcClassFields, type TcClassInput, trafficClass } from './schema';

/** The fields that classes can be filtered by. A qdisc's handle as `parent` selects all of its classes. */
export interface TcClassFilter {
  dev?: Device;
  parent?: string;
  handle?: string;
  kind?: string;
  leaf?: string;
}

/** One class. */
export type TcClassKey = TcClassFields & { dev: Device; handle: string };

/** The class to change, and the fields to change in it. */
export type TcClassChanges = Changes<TcClassKey>;

export const classDump: Operation<TcClassFilter, TcClass> = {
  name: 'tc.class.list',
  type: RTM.GETTCLASS,
  // The kernel selects by the qdisc of the parent, and would take 'root' for the ingress qdisc.
  request: requestOf(trafficClass, (out, { dev, parent }) =>
    trafficClass.write(out, { dev, parent: parent === 'root' ? undefined : parent }),
  ),
  reply: trafficClass,
  emptyOn: ['ENODEV'],
};

function writeKey(out: Builder, key: TcClassKey): void {
  requireFields(key, 'dev', 'handle');
  checkKeys(key, trafficClass.plan.keys);
  trafficClass.write(out, { dev: key.dev, handle: key.handle, parent: key.parent });
}

function change(flags: number): Verb<TcClassInput> {
  return {
    type: RTM.NEWTCLASS,
    flags,
    request: requestOf(trafficClass, (out, input) => {
      requireFields(input, 'dev', 'handle', 'kind');
      trafficClass.writeWith(out, input, { options: optionsOf(classOptions, input) });
    }),
    subject: subjectOf,
    hint: ({ errno, kernelMessage }) =>
      kernelMessage === undefined && errno === -ERRNO.ENOENT && flags !== 0 ? 'its qdisc must exist first' : undefined,
  };
}

/** The same classes, each after its parent. */
function parentsFirst<T extends Pick<TcClass, 'dev' | 'handle' | 'parent'>>(classes: readonly T[]): T[] {
  const byHandle = new Map(classes.map((one) => [`${one.dev} ${one.handle}`, one]));
  const [seen, ordered] = [new Set<T>(), [] as T[]];
  const visit = (one: T | undefined): void => {
    if (one === undefined || seen.has(one)) return;
    seen.add(one);
    visit(byHandle.get(`${one.dev} ${one.parent}`));
    ordered.push(one);
  };
  classes.forEach(visit);
  return ordered;
}

const classes: ReplaceableTable<TcClass, TcClassFilter, TcClassInput, TcClassKey> = {
  name: 'tc.class',
  filter: filterOf<TcClass>(trafficClass, {
    omit: ['estimator', 'options', 'stats', 'xstats'],
    matchers: {
      parent(wanted, canonical) {
        const parent = canonical(wanted);
        return (object) => object.parent === parent || qdiscOf(object.handle) === parent;
      },
    },
  }),
  dump: classDump,
  async split(call, fields) {
    if (fields.dev !== undefined) return [fields];
    const classful = (await list(call, qdiscDump, {})).filter(({ kind }) => !CLASSLESS.includes(kind));
    return [...new Set(classful.map(({ dev }) => dev))].map((dev) => ({ ...fields, dev }));
  },
  add: change(CREATE),
  replace: change(REPLACE),
  del: { type: RTM.DELTCLASS, request: requestOf(trafficClass, writeKey), subject: subjectOf },
  gone: ['ENOENT', 'ENODEV'],
  // Those with no options, such as prio's bands, and hfsc's root are part of their qdisc.
  toFlush: (objects) =>
    parentsFirst(objects.filter(({ options, handle }) => options !== undefined && !handle.endsWith(':'))).reverse(),
};

/** It reads a dump, because the kernel announces the answer to a plain get to every watcher, as a new class. */
async function findClass(call: Call, key: TcClassKey, last = false): Promise<TcClass> {
  requireFields(key, 'dev', 'handle');
  checkKeys(key, trafficClass.plan.keys);
  const dev = await deviceIndex(call, key.dev);
  const { handle } = trafficClass.decode(trafficClass.encode({ handle: key.handle }));
  const keep = (object: TcClass): boolean => object.handle === handle && object.kind === (key.kind ?? object.kind);
  return found(
    call.name,
    key,
    await list(call, { ...classDump, name: call.name }, { dev, parent: handle }, { keep, last }),
  );
}

/** The classes of qdiscs, as in `tc class`. */
export class TcClasses extends Replaceable<TcClass, TcClassFilter, TcClassInput, TcClassKey> {
  readonly #set = this.named('set', change(0));

  /** @internal */
  constructor(engine: Engine) {
    super(engine, classes);
  }

  /** All that match, on every device unless `dev` is given. Each comes after its parent, so they can be added in turn. */
  override async list<const O extends ReadOptions = ReadOptions>(
    filter?: Filter<TcClass, TcClassFilter>,
    options?: O,
  ): Promise<Read<TcClass, O>[]> {
    return parentsFirst((await super.list(filter, options)) as TcClass[]) as Read<TcClass, O>[];
  }

  /** One class, with its statistics. If it is not there, rejects with `ENOENT`. */
  async get<const O extends ReadOptions = ReadOptions>(key: TcClassKey, options?: O): Promise<Read<TcClass, O>> {
    const copy = snapshot(key);
    const read = (call: Call): Promise<TcClass> => findClass(call, copy, true);
    return (await this.engine.run('tc.class.get', options, read, READING)) as Read<TcClass, O>;
  }

  /** Changes the given options of a class, and keeps the others: a new `rate` leaves `ceil` as it was. */
  async set(changes: TcClassChanges, options?: CallOptions): Promise<void> {
    const input = snapshot(changes) as TcClassInput;
    await this.engine.run(this.#set.name, options, async (call) => {
      const { dev, kind, options: present } = await findClass(call, input);
      await request(call, this.#set, { ...input, dev, kind, options: changed(present, input.options) }, { last: true });
    });
  }
}
