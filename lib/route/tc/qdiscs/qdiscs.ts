import { defined } from '../../../codec/defined';
import type { Builder } from '../../../codec/builder';
import { badInput, checkKeys } from '../../../codec/errors';
import { u32 } from '../../../codec/numbers';
import { decode, encode, type Type } from '../../../codec/type';
import { bulk, type Many } from '../../../core/bulk';
import type { Call, Resolver } from '../../../core/call';
import { type Device, deviceIndex } from '../../../core/devices';
import { list, type ListOptions } from '../../../core/dump';
import { type Engine, READING } from '../../../core/engine';
import { BulkError, type BulkFailure, hasCode } from '../../../core/errors';
import type { Decoder, Operation } from '../../../core/operation';
import type { CallOptions, Read, ReadOptions } from '../../../core/options';
import { request } from '../../../core/request';
import { Replaceable, type ReplaceableTable, type Verb } from '../../../core/resource';
import { RTM } from '../../constants';
import { CREATE, filterOf, REPLACE, requestOf, requireFields } from '../../verbs';
import { TC_H } from '../constants';
import { parseHandle } from '../handles';
import {
  changed,
  type Changes,
  found,
  lacksKind,
  moduleHint,
  optionsOf,
  referAt,
  snapshot,
  subjectOf,
} from '../message';
import { FIXED, INCREMENTAL, qdiscOptions } from './kinds';
import { type Qdisc, qdisc, type QdiscFields, qdiscHeader, type QdiscInput } from '../schema';

/** The fields that qdiscs can be filtered by. */
export type QdiscFilter = Partial<Pick<QdiscFields, 'dev' | 'parent' | 'handle' | 'ingressBlock' | 'egressBlock'>> & {
  kind?: string;
  offloaded?: boolean;
};

/** One qdisc: a device, and its parent, its handle or both. Ingress and clsact are also found by `kind`. */
export type QdiscKey = QdiscFields & { dev: Device };

/** The qdisc to change, and the fields to change in it. */
export type QdiscChanges = Changes<QdiscKey>;

const isIngress = (kind: unknown): boolean => kind === 'ingress' || kind === 'clsact';

/** The fields of a key that identify a qdisc. */
function identityOf(key: QdiscKey): { dev: Device; parent?: string; handle?: string; kind?: string } {
  requireFields(key, 'dev');
  checkKeys(key, qdisc.plan.keys);
  const { dev, handle, kind, parent = isIngress(kind) ? 'ingress' : undefined } = key;
  if (parent === undefined && handle === undefined) throw badInput("needs 'parent' or 'handle'");
  return { dev, parent, handle, kind };
}

/** Every qdisc. The kernel cannot select them. */
export const qdiscDump: Operation<unknown, Qdisc> = {
  name: 'tc.qdisc.list',
  type: RTM.GETQDISC,
  request: requestOf(qdisc, (out) => qdisc.write(out, {})),
  reply: qdisc,
};

const DEV_AT = qdiscHeader.offsetOf('dev');

/** The qdiscs of one device. Those of the others are passed over without being decoded. */
export function qdiscsOf(call: Call, dev: number, options?: ListOptions<Qdisc>): Promise<Qdisc[]> {
  const read: Decoder<Qdisc>['read'] = (source, offset, length) =>
    u32.read(source, offset + DEV_AT, length - DEV_AT) === dev ? qdisc.read(source, offset, length) : undefined;
  return list(call, { ...qdiscDump, name: call.name, reply: { read } }, {}, options);
}

/** It reads a dump, because the kernel announces the answer to a plain get to every watcher, as a new qdisc. */
async function findQdisc(call: Call, key: QdiscKey, last = false): Promise<Qdisc> {
  const identity = identityOf(key);
  const wanted = qdisc.decode(qdisc.encode({ ...identity, dev: await deviceIndex(call, key.dev) }));
  const keys = Object.keys(defined(identity)) as (keyof typeof identity)[];
  const keep = (object: Qdisc): boolean => keys.every((field) => object[field] === wanted[field]);
  return found(call.name, identity, await qdiscsOf(call, wanted.dev, { keep, last }));
}

const parents: Resolver<QdiscKey> = {
  resolve: async (call, key) => parseHandle((await findQdisc(call, key)).parent, { root: TC_H.ROOT }),
};

function writeKey(out: Builder, key: QdiscKey): void {
  const identity = identityOf(key);
  qdisc.write(out, identity);
  if (identity.parent !== undefined) return;
  // Many qdiscs have the handle zero. And the kernel deletes by parent alone.
  if (parseHandle(identity.handle!) === 0) requireFields(key, 'parent');
  referAt(out, qdiscHeader.offsetOf('parent'), parents, identity);
}

function writeQdisc(out: Builder, input: QdiscInput): void {
  requireFields(input, 'dev', 'kind');
  // With 'root' as the default, a parent that went missing would replace the whole tree.
  if (!isIngress(input.kind)) requireFields(input, 'parent');
  const place = isIngress(input.kind) ? { parent: 'ingress', handle: 'ffff:' } : undefined;
  qdisc.writeWith(out, input, { ...place, options: optionsOf(qdiscOptions, input) });
}

function change(flags: number, write = writeQdisc): Verb<QdiscInput> {
  return {
    type: RTM.NEWQDISC,
    flags,
    request: requestOf(qdisc, write),
    subject: subjectOf,
    hint(refusal, { kind }) {
      if (lacksKind(refusal, /kind is unknown/)) return moduleHint([`sch_${isIngress(kind) ? 'ingress' : kind}`]);
      return undefined;
    },
  };
}

/** Sends no options unless it is given some. */
const inPlace = change(0, (out, input) => qdisc.write(out, input));

const qdiscs: ReplaceableTable<Qdisc, QdiscFilter, QdiscInput, QdiscKey> = {
  name: 'tc.qdisc',
  filter: filterOf<Qdisc>(qdisc, { omit: ['estimator', 'options', 'sizeTable', 'stats', 'xstats'] }),
  dump: qdiscDump,
  add: change(CREATE),
  replace: change(REPLACE),
  del: { type: RTM.DELQDISC, request: requestOf(qdisc, writeKey), subject: subjectOf },
  gone: ['ENOENT', 'ENODEV'],
  // The kernel's own cannot be deleted. A child goes with its parent, and is then found gone.
  toFlush: (objects) => objects.filter(({ handle }) => handle !== '0:'),
};

/** The options of a change, less those that the kernel refuses although they are as they were. */
function changeable(present: Qdisc, options: object): object | undefined {
  const fixed = Object.hasOwn(FIXED, present.kind) ? FIXED[present.kind] : undefined;
  if (fixed === undefined) return options;
  const type = qdiscOptions[present.kind as 'htb'] as Type<Record<string, unknown>, object>;
  const normal = (value: object): Record<string, unknown> => decode(type, encode(type, value));
  const [before, after] = [normal(present.options ?? {}), normal(options)];
  const same = (key: string): boolean => JSON.stringify(before[key]) === JSON.stringify(after[key]);
  const keys = Object.keys(after).filter((key) => fixed === 'all' || fixed.includes(key));
  const other = keys.find((key) => !same(key));
  if (other) throw badInput(`options.${other}: the kernel cannot change it in ${present.kind}; delete the qdisc first`);
  return fixed === 'all' ? undefined : { ...options, ...Object.fromEntries(keys.map((key) => [key, undefined])) };
}

/** The same items, each shown to `note` as it is taken. */
function noting<T>(items: Many<T>, note: (item: T, index: number) => void): Many<T> {
  let index = 0;
  const seen = (item: T): T => (note(item, index++), item);
  if (typeof items !== 'object' || items === null) return items;
  if (Symbol.iterator in items) {
    return (function* () {
      for (const item of items) yield seen(item);
    })();
  }
  if (!(Symbol.asyncIterator in items)) return items;
  return (async function* () {
    for await (const item of items) yield seen(item);
  })();
}

/** Queueing disciplines, as in `tc qdisc`. */
export class Qdiscs extends Replaceable<Qdisc, QdiscFilter, QdiscInput, QdiscKey> {
  readonly #replace = this.named('replace', qdiscs.replace);

  /** @internal */
  constructor(engine: Engine) {
    super(engine, qdiscs);
  }

  /** One qdisc, with its statistics. If it is not there, rejects with `ENOENT`. */
  async get<const O extends ReadOptions = ReadOptions>(key: QdiscKey, options?: O): Promise<Read<Qdisc, O>> {
    const copy = snapshot(key);
    const read = (call: Call): Promise<Qdisc> => findQdisc(call, copy, true);
    return (await this.engine.run('tc.qdisc.get', options, read, READING)) as Read<Qdisc, O>;
  }

  /** Changes the given options of a qdisc, and keeps the others. */
  async set(changes: QdiscChanges, options?: CallOptions): Promise<void> {
    const input = snapshot(changes) as QdiscInput;
    await this.engine.run('tc.qdisc.set', options, async (call) => {
      const present = await findQdisc(call, input);
      const merged = changed(INCREMENTAL.includes(present.kind) ? {} : present.options, input.options);
      // A change drops the size table unless it brings one.
      const sizeTable = input.sizeTable ?? present.sizeTable;
      await this.#change(call, present, { ...input, sizeTable, options: merged });
    });
  }

  async #change(call: Call, present: Qdisc, input: QdiscInput): Promise<void> {
    const { dev, parent, handle, kind } = present;
    const place = { dev, handle, kind, parent };
    qdisc.encode({ ...input, ...place } as QdiscFields);
    const options = changeable(present, input.options ?? {});
    await request(call, { ...inPlace, name: call.name }, { ...input, ...place, options } as QdiscInput);
  }

  /** A replace that finds a qdisc of its kind is a change, which the kernel refuses if it names a fixed option. */
  async #retry(call: Call, input: QdiscInput, error: Error): Promise<void> {
    if (!hasCode(error, 'EINVAL')) throw error;
    const present = await findQdisc(call, input).catch(() => Promise.reject(error));
    if (present.handle === '0:') throw error;
    await this.#change(call, present, input);
  }

  /**
   * Creates one in place of whatever is at its parent. One of the same kind, and of the same handle if that is given,
   * is changed instead: it keeps its classes, filters and statistics.
   */
  override async replace(object: QdiscInput, options?: CallOptions): Promise<void> {
    if (!Object.hasOwn(FIXED, object?.kind)) return await super.replace(object, options);
    const input = snapshot(object);
    await this.engine.run(this.#replace.name, options, (call) =>
      request(call, this.#replace, input).then(
        () => {},
        (error: Error) => this.#retry(call, input, error),
      ),
    );
  }

  override replaceMany(objects: Many<QdiscInput>, options?: CallOptions): Promise<number> {
    const name = `${this.#replace.name}Many`;
    const retriable = new Map<number, QdiscInput>();
    const noted = noting(objects, (object, index) => {
      if (Object.hasOwn(FIXED, object?.kind)) retriable.set(index, snapshot(object));
    });
    return this.engine.run(name, options, (call) =>
      bulk(call, this.#replace, noted).catch(async (outcome: unknown) => {
        if (!(outcome instanceof BulkError)) throw outcome;
        const total = outcome.succeeded + outcome.failures.length;
        const failures: BulkFailure[] = [];
        for (const { index, error } of outcome.failures) {
          const input = retriable.get(index);
          if (input === undefined) failures.push({ index, error });
          else await this.#retry(call, input, error).catch((error: Error) => failures.push({ index, error }));
        }
        if (failures.length > 0) throw new BulkError(name, failures, total - failures.length);
        return total;
      }),
    );
  }
}
