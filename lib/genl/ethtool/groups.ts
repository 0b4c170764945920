// ethtool's groups of parameters, which all have the same verbs.
import { checked, checkObject, inField, show } from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  type Device,
  identify,
  list,
  maybeApplied,
  NetlinkError,
  type Operation,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  type Refusal,
} from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';

/** A request to one device, or as a dump to all. */
export interface Addressed {
  dev?: Device;
}

/** Checks the device of a call. Without one, a request would be refused for its missing header. */
export function checkDevice(dev: Device): Device {
  inField('dev', () => identify(dev));
  return dev;
}

/** The operation under the name of a verb, with what explains its refusals. */
export function explained<In extends Addressed, Out>(name: string, operation: Operation<In, Out>): Operation<In, Out> {
  return {
    ...operation,
    name,
    subject: ({ dev }) => dev?.toString(),
    hint: ({ errno, kernelMessage }: Refusal) =>
      errno === -ERRNO.EOPNOTSUPP && kernelMessage === undefined ? "the device's driver lacks this" : undefined,
  };
}

/** How a group is read. */
export interface GroupTable<T, Reply = T> {
  readonly name: string;
  readonly get: Operation<Addressed, Reply>;
  /** For replies that need a further look-up. */
  complete?(call: Call, reply: Reply): Promise<T>;
}

/** Parameters that can be read. */
export class EthtoolGroup<T> {
  /** @internal */
  declare protected readonly binding: Binding;
  readonly #table: GroupTable<T, unknown>;

  /** @internal */
  constructor(binding: Binding, table: GroupTable<T, never> | GroupTable<T, unknown>) {
    Object.defineProperty(this, 'binding', { value: binding });
    this.#table = table as GroupTable<T, unknown>;
  }

  async #complete(call: Call, reply: unknown): Promise<T> {
    return (await this.#table.complete?.(call, reply)) ?? (reply as T);
  }

  /** Reads within a call. @internal */
  protected async read(call: Call, dev: Device): Promise<T> {
    return await this.#complete(
      call,
      await this.binding.getWithin(call, explained(call.name, this.#table.get), { dev }),
    );
  }

  /**
   * Gives the values of one device.
   * @throws `EOPNOTSUPP` if its driver has none.
   */
  async get<const O extends ReadOptions = ReadOptions>(dev: Device, options?: O): Promise<Read<T, O>> {
    const name = `${this.#table.name}.get`;
    checked(name, () => checkDevice(dev));
    return (await this.binding.engine.run(name, options, (call) => this.read(call, dev), READING)) as Read<T, O>;
  }

  /** Gives the values of every device whose driver has them. */
  async list<const O extends ReadOptions = ReadOptions>(options?: O): Promise<Read<T, O>[]> {
    const name = `${this.#table.name}.list`;
    const dump = this.binding.bound({ ...this.#table.get, name });
    // Older kernels, such as 6.1, refuse a dump that has no header, and the flags make one.
    const everyDevice = { dev: undefined, requestFlags: 0 };
    const all = async (call: Call): Promise<T[]> =>
      await Promise.all(
        (await list(call, dump, everyDevice, { last: true })).map((reply) => this.#complete(call, reply)),
      );
    return (await this.binding.engine.run(name, options, all, READING)) as Read<T, O>[];
  }
}

/** How a group is read and changed. */
export interface SettingsTable<T, Changes> extends GroupTable<T> {
  readonly set: Operation<Changes & Addressed>;
  /** The fields that the kernel reports for every driver, but refuses from most, even unchanged. */
  readonly onlyIfChanged?: readonly (keyof T & keyof Changes)[];
  /** The fields that a change writes, as they would be read. */
  asRead(changes: Changes & Addressed): object;
  /** The fields that are read as a state of the link, or in another form, and so need not be what was set. */
  unverifiable?(after: T): readonly string[];
  /** Throws if the driver would ignore some of the changes. */
  check?(call: Call, changes: Changes & Addressed, present: T): void;
}

/** Parameters that can be read and changed. */
export class EthtoolSettings<T, Changes> extends EthtoolGroup<T> {
  readonly #set: Operation<Changes & Addressed>;
  readonly #table: SettingsTable<T, Changes>;

  /** @internal */
  constructor(binding: Binding, table: SettingsTable<T, Changes>) {
    super(binding, table);
    this.#set = explained(`${table.name}.set`, table.set);
    this.#table = table;
  }

  /**
   * Changes the given fields. What `get` gave may be passed back.
   * @throws `EOPNOTSUPP` if the driver lacks the setting. `ERANGE` if it makes another value of one, as by rounding;
   * the old values are then put back.
   */
  async set(dev: Device, changes: Changes, options?: CallOptions): Promise<void> {
    const { binding } = this;
    const given = checked(this.#set.name, () => {
      checkDevice(dev);
      checkObject(changes);
      return { ...(changes as Changes), dev };
    });
    const prepared = prepare(this.#set, given);
    const input = structuredClone(given);
    const doubtful = (this.#table.onlyIfChanged ?? []).filter((key) => input[key] !== undefined);
    await binding.engine.run(this.#set.name, options, async (call) => {
      const { readsBack } = call.client.transport;
      if (!readsBack && doubtful.length === 0) return void (await binding.send(call, prepared, true));
      const before = await this.read(call, dev);
      for (const key of doubtful) if (Object.is(before[key], input[key])) delete input[key];
      this.#table.check?.(call, input, before);
      await binding.send(call, prepare(this.#set, input), !readsBack);
      if (readsBack) await this.#verify(call, input, before);
    });
  }

  /** Drivers round and cap values, and still answer that all is well. */
  async #verify(
    call: Call,
    input: Changes & {
      /** The device. Input takes its name or its index, and a listing gives its index. */
      dev: Device;
    },
    before: T,
  ): Promise<void> {
    const { dev } = input;
    const after = await this.read(call, dev);
    const [wanted, old, got] = [this.#table.asRead(input), before, after] as Record<string, unknown>[];
    const written = Object.keys(wanted).filter((key) => key !== 'dev' && wanted[key] !== undefined);
    const skipped = this.#table.unverifiable?.(after) ?? [];
    const wrong = written.find((key) => !skipped.includes(key) && (got[key] ?? wanted[key]) !== wanted[key]);
    if (wrong === undefined) return;
    const text = `${wrong}: the driver makes ${show(got[wrong])} of ${show(wanted[wrong])}`;
    const error = new NetlinkError({ operation: call.name, subject: String(dev), errno: -ERRNO.ERANGE, text });
    const undoing = { ...input, ...Object.fromEntries(written.map((key) => [key, old[key]])) };
    const isUndone = await this.binding.send(call, prepare(this.#set, undoing)).then(
      () => true,
      () => false,
    );
    throw isUndone ? error : maybeApplied(error);
  }
}
