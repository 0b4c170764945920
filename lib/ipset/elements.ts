import { checked, invalid, within } from '../codec/internal';
import {
  type Call,
  type CallOptions,
  type Engine,
  type Many,
  NetlinkError,
  type Operation,
  prepareDump,
  type Read,
  READING,
  type ReadOptions,
  type RunOptions,
  type Stream,
  stream,
} from '../core';
import { ERRNO } from '../socket';
import { IPSET_CMD } from './constants';
import { type Definition, nameOf, toDefinition } from './definition';
import { type IpsetVerb, fromData, type Target } from './element';
import { findKind } from './kinds';
import { replaceAll } from './replace-all';
import { readDefinition, readType, setCommand } from './requests';
import type { IpsetElement, IpsetElementInput, IpsetName, IpsetSetInput } from './types';
import { setMessage } from './wire';
import { IpsetWriter } from './writer';

/** This type reports an option that the set lacks with a positive number, which netlink takes for success. */
const UNCHECKED_TYPE = 'hash:ip,mac';

function elementDump(name: string): Operation<{ name: string }, IpsetElement> {
  return {
    ...setCommand(name, IPSET_CMD.LIST),
    reply: undefined,
    replies: { read: (...where) => setMessage.read(...where).elements?.items?.map(fromData) },
  };
}

const copyOf = (element: IpsetElementInput): IpsetElementInput =>
  typeof element === 'object' && element !== null ? { ...element } : element;

/** Elements are encoded once the set's type is known, and the caller's objects may have changed by then. */
function snapshot(elements: IpsetElementInput | Iterable<IpsetElementInput>): IpsetElementInput[] {
  if (typeof elements === 'string' || typeof elements === 'number') return [elements];
  if (typeof elements === 'object' && elements !== null) {
    if (Symbol.iterator in elements) return Array.from(elements, copyOf);
    if ('value' in elements) return [copyOf(elements)];
  }
  throw within('elements', invalid('an element, or an array of them', elements));
}

function targetOf(call: Call, { name, type, family, data }: Definition, hasOptions: boolean): Target {
  const kind = findKind(type);
  if (kind) return { name, type, kind, isV6: family === 'inet6', options: hasOptions ? data : undefined };
  const text = `nlkit can list the elements of ${type}, but cannot write them`;
  throw new NetlinkError({ operation: call.name, subject: name, errno: -ERRNO.EOPNOTSUPP, text });
}

/** The elements of sets. A value is written as `ipset add` takes it, and read as `ipset list` prints it. */
export class IpsetElements {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** The caller's own account of a set, for a transport that has no kernel to ask. */
  #declared(set: IpsetName): Definition | undefined {
    if (this.#engine.client.transport.readsBack || typeof set === 'string' || set.type === undefined) return undefined;
    return toDefinition(set as IpsetSetInput);
  }

  /** Runs a call that must know the set's type. */
  async #run<T>(
    name: string,
    set: IpsetName,
    verb: IpsetVerb,
    options: ReadOptions | undefined,
    body: (writer: IpsetWriter) => Promise<T>,
    how?: RunOptions,
  ): Promise<T> {
    const [setName, declared] = checked(name, () => [nameOf(set), this.#declared(set)] as const);
    const steps = async (call: Call): Promise<T> => {
      let definition = declared ?? (await readType(call, setName));
      const needsOptions = definition.type === UNCHECKED_TYPE && (verb === 'add' || verb === 'replace');
      if (needsOptions && !declared) definition = await readDefinition(call, setName);
      return body(new IpsetWriter(call, targetOf(call, definition, needsOptions), verb));
    };
    return await this.#engine.run(name, options, steps, how);
  }

  async #write(
    verb: IpsetVerb,
    set: IpsetName,
    given: IpsetElementInput | Iterable<IpsetElementInput>,
    options: CallOptions | undefined,
  ): Promise<void> {
    const name = `ipset.element.${verb}`;
    const elements = checked(name, () => (nameOf(set), snapshot(given)));
    if (elements.length === 0) return await this.#engine.run(name, options, async () => {});
    await this.#run(name, set, verb, options, async (writer) => {
      const failures = await writer.writeAll(elements);
      if (failures.length === 0) return;
      // A caller who passes over `EEXIST` must still hear of a full set.
      const { error } = failures.find((failure) => !writer.isRedundant(failure.error)) ?? failures[0];
      const applied = elements.length - failures.length;
      if (elements.length > 1) error.message += `; ${failures.length} refused, ${applied} applied`;
      throw error;
    });
  }

  #writeMany(
    verb: IpsetVerb,
    set: IpsetName,
    elements: Many<IpsetElementInput>,
    options: CallOptions | undefined,
  ): Promise<number> {
    return this.#run(`ipset.element.${verb}Many`, set, verb, options, (writer) => writer.writeEach(elements, true));
  }

  /**
   * Gives the elements of a set, in no particular order but for a list or a bitmap.
   * @throws `ENOENT` if the set is missing.
   */
  async list<const O extends ReadOptions = ReadOptions>(set: IpsetName, options?: O): Promise<Read<IpsetElement, O>[]> {
    const name = checked('ipset.element.list', () => nameOf(set));
    return (await this.#engine.list(elementDump('ipset.element.list'), { name }, options)) as Read<IpsetElement, O>[];
  }

  /**
   * Gives the elements of a set, reading them as the loop takes them. It is no snapshot. Until all have been read, the
   * kernel will not swap, rename or destroy the set.
   * @throws `ENOENT` if the set is missing.
   */
  stream<const O extends ReadOptions = ReadOptions>(set: IpsetName, options?: O): Stream<Read<IpsetElement, O>> {
    const name = 'ipset.element.stream';
    return stream(this.#engine.client, name, options, () => [
      { prepared: prepareDump(elementDump(name), { name: nameOf(set) }) },
    ]) as Stream<Read<IpsetElement, O>>;
  }

  /**
   * Whether the set matches a value, as `ipset test` tells. An address matches a network that holds it, unless a
   * `nomatch` element excepts it. A prefix matches only itself.
   * @throws `ENOENT` if the set is missing.
   */
  has(set: IpsetName, element: IpsetElementInput, options?: ReadOptions): Promise<boolean> {
    const copy = copyOf(element);
    return this.#run('ipset.element.has', set, 'has', options, (writer) => writer.test(copy), READING);
  }

  /**
   * Adds elements. Bad input adds none. The kernel has no transactions for sets, so if it refuses some, the others are
   * still added.
   * @throws `ENOENT` if the set is missing, `ENOSPC` if it is full, and `EEXIST` if the only fault is that some were
   * there already. Those are left as they were.
   */
  add(set: IpsetName, elements: IpsetElementInput | Iterable<IpsetElementInput>, options?: CallOptions): Promise<void> {
    return this.#write('add', set, elements, options);
  }

  /**
   * Adds elements as `add` does, and overwrites those that are there, as `ipset add -exist` does. Their time-outs start
   * again, and their counters go on unless they are given.
   * @throws `ENOENT` if the set is missing, and `ENOSPC` if it is full.
   */
  replace(
    set: IpsetName,
    elements: IpsetElementInput | Iterable<IpsetElementInput>,
    options?: CallOptions,
  ): Promise<void> {
    return this.#write('replace', set, elements, options);
  }

  /**
   * Deletes elements by their values. Bad input deletes none. If the kernel refuses some, the others are still deleted.
   * @throws `ENOENT` if the set is missing, or some of the elements are.
   */
  del(set: IpsetName, elements: IpsetElementInput | Iterable<IpsetElementInput>, options?: CallOptions): Promise<void> {
    return this.#write('del', set, elements, options);
  }

  /**
   * Adds the elements of any iterable as they come, and gives their count.
   * @throws `ENOENT` if the set is missing. `BulkError` if some were bad or refused; the others were added.
   */
  addMany(set: IpsetName, elements: Many<IpsetElementInput>, options?: CallOptions): Promise<number> {
    return this.#writeMany('add', set, elements, options);
  }

  /**
   * Adds or overwrites the elements of any iterable as they come, and gives their count.
   * @throws `ENOENT` if the set is missing. `BulkError` if some were bad or refused; the others were written.
   */
  replaceMany(set: IpsetName, elements: Many<IpsetElementInput>, options?: CallOptions): Promise<number> {
    return this.#writeMany('replace', set, elements, options);
  }

  /**
   * Deletes the elements of any iterable as they come, and gives their count.
   * @throws `ENOENT` if the set is missing. `BulkError` if some were bad or refused; the others were deleted.
   */
  delMany(set: IpsetName, elements: Many<IpsetElementInput>, options?: CallOptions): Promise<number> {
    return this.#writeMany('del', set, elements, options);
  }

  /**
   * Makes these the set's only elements, all or none. Each packet sees either the old ones or the new. The set keeps its
   * options, and the counters and time-outs of elements start again unless they are given.
   * @throws `ENOENT` if the set is missing, `ENOSPC` if they do not fit, and `EBUSY` if a listing of the set stays open
   * for a second.
   */
  async replaceAll(set: IpsetName, elements: Iterable<IpsetElementInput>, options?: CallOptions): Promise<void> {
    const name = 'ipset.element.replaceAll';
    const [setName, declared, copies] = checked(
      name,
      () => [nameOf(set), this.#declared(set), snapshot(elements)] as const,
    );
    await this.#engine.run(name, options, async (call) => {
      const definition = declared ?? (await readDefinition(call, setName));
      await replaceAll(call, definition, targetOf(call, definition, definition.type === UNCHECKED_TYPE), copies);
    });
  }
}
