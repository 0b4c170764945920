// The operations of any family, by name.
import {
  checked,
  checkKeys,
  decode,
  eachElement,
  encode,
  flagSet,
  inField,
  NLM_F,
  u16,
  withBuilder,
} from '../codec/internal';
import {
  appendRequest,
  bulk,
  BulkError,
  type Call,
  type CallOptions,
  type Engine,
  lostError,
  type Many,
  maybeApplied,
  messageOffsets,
  onlyReply,
  type Operation,
  prepareDump,
  READ_KEYS,
  type ReadOptions,
  refusalOf,
  type RunOptions,
  sendBatch,
  type Stream,
  stream,
  takeEncoded,
  type Watch,
  type WatchOptions,
} from '../core';
import { Binding } from './binding';
import type { FamilyDefinition, FamilyTypes } from './definition';
import { commandOf, operationOf } from './operation';
import { type Groups, watchFamily } from './watch';

const { CREATE: create, EXCL: excl, REPLACE: replace, APPEND: append, ECHO: echo, NONREC: nonrec, BULK } = NLM_F;
const FLAGS = { create, excl, replace, append, echo, nonrec, bulk: BULK };
const requestFlags = flagSet(u16, FLAGS);

/** The `NLM_F_*` flags of a request. */
export type RequestFlags = readonly (keyof typeof FLAGS | number)[] | number;

/** What `do` takes last. */
export interface DoOptions extends ReadOptions {
  /** Further flags of the request, such as `'create'`. */
  flags?: RequestFlags;
}

/** One request of a `batch`. */
export type BatchRequest<T extends FamilyTypes> = {
  [Name in keyof T['do']]: {
    /** The operation's name. */
    operation: Name;
    /** Its request. */
    args?: T['do'][Name]['request'];
    /** Further flags of the request, such as `'create'`. */
    flags?: RequestFlags;
  };
}[keyof T['do']];

/** The arguments of a call after its operation's name. A request whose fields are all optional may be left out. */
export type FamilyArguments<Request, Options> =
  Record<never, never> extends Request ? [args?: Request, options?: Options] : [args: Request, options?: Options];

const DOING: RunOptions = { keys: [...READ_KEYS, 'flags'] };

/** A client for one family, whose operations are called by name. */
export class Family<T extends FamilyTypes = FamilyTypes> {
  /** The name that the kernel knows it by. */
  readonly name: string;
  readonly #binding: Binding;
  readonly #operations = new Map<string, Operation>();

  /** @internal */
  constructor(engine: Engine, definition: FamilyDefinition) {
    this.name = definition.name;
    this.#binding = new Binding(engine, definition);
  }

  /** @internal */
  get binding(): Binding {
    return this.#binding;
  }

  #operation(name: string, mode: 'do' | 'dump', flags?: RequestFlags): Operation {
    const { definition } = this.#binding;
    commandOf(definition, name, mode);
    let operation = this.#operations.get(name);
    if (operation === undefined) {
      operation = operationOf(definition, name);
      this.#operations.set(name, operation);
    }
    return checked(operation.name, () =>
      inField('flags', () =>
        flags === undefined ? operation : { ...operation, flags: decode(u16, encode(requestFlags, flags)) },
      ),
    );
  }

  /**
   * Runs an operation, and gives its reply if it has one.
   * @throws `ENOENT` if the kernel lacks the family, and `EOPNOTSUPP` if it lacks the operation.
   */
  async do<Name extends keyof T['do'] & string>(
    name: Name,
    ...rest: FamilyArguments<T['do'][Name]['request'], DoOptions>
  ): Promise<T['do'][Name]['reply']> {
    const replies = await this.request(name, ...rest);
    const { mustReply } = commandOf(this.#binding.definition, name);
    return mustReply ? onlyReply(this.#operation(name, 'do'), replies) : replies[0];
  }

  /**
   * As `do`, but gives every reply, for the few operations that answer with several messages.
   * @throws `ENOENT` if the kernel lacks the family, and `EOPNOTSUPP` if it lacks the operation.
   */
  async request<Name extends keyof T['do'] & string>(
    name: Name,
    ...[args, options]: FamilyArguments<T['do'][Name]['request'], DoOptions>
  ): Promise<NonNullable<T['do'][Name]['reply']>[]> {
    const operation = this.#operation(name, 'do', options?.flags);
    const replies = await this.#binding.request(operation, args === undefined ? {} : args, options, DOING);
    return replies as NonNullable<T['do'][Name]['reply']>[];
  }

  /**
   * Runs an operation once for each item, without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were run.
   */
  async doMany<Name extends keyof T['do'] & string>(
    name: Name,
    items: Many<T['do'][Name]['request']>,
    options?: CallOptions & Pick<DoOptions, 'flags'>,
  ): Promise<number> {
    const operation = this.#binding.bound({ ...this.#operation(name, 'do', options?.flags), reply: undefined });
    const send = (call: Call): Promise<number> => bulk(call, operation, items, { last: true });
    return await this.#binding.engine.run(operation.name, options, send, DOING);
  }

  /**
   * Sends several requests in one datagram, as a transaction of nf_tables needs. Replies are not kept.
   * @throws `BulkError` if the kernel refuses any.
   */
  async batch(requests: readonly BatchRequest<T>[], options?: CallOptions): Promise<void> {
    const name = `${this.name}.batch`;
    const { engine, definition } = this.#binding;
    const operations: Operation[] = [];
    const encoded = withBuilder((out) => {
      checked(name, () =>
        eachElement(requests, (request) => {
          checkKeys(request, ['operation', 'args', 'flags']);
          const operation = this.#operation(request.operation as string, 'do', request.flags);
          operations.push(operation);
          appendRequest(out, this.#binding.bound(operation), request.args === undefined ? {} : request.args);
        }),
      );
      return takeEncoded(out);
    });
    await engine.run(name, options, async (call) => {
      const { bytes } = encoded;
      const count = operations.length;
      if (count === 0) return;
      await call.resolve(encoded);
      const { refusals, denied, overflowed } = await sendBatch(call, { bytes, count, secret: definition.secret });
      if (overflowed) throw maybeApplied(lostError(name));
      if (denied) throw refusalOf(operations[0], undefined, bytes, denied);
      const offsets = messageOffsets(bytes);
      const failures = refusals.map(({ index, status }) => ({
        index,
        error: refusalOf(operations[index], undefined, bytes.subarray(offsets[index]), status),
      }));
      if (failures.length > 0) throw new BulkError(name, failures, count - failures.length);
    });
  }

  /**
   * Runs an operation as a dump, and gives all its replies.
   * @throws `ENOENT` if the kernel lacks the family, and `EOPNOTSUPP` if it lacks the operation.
   */
  async dump<Name extends keyof T['dump'] & string>(
    name: Name,
    ...[args, options]: FamilyArguments<T['dump'][Name]['request'], ReadOptions>
  ): Promise<T['dump'][Name]['reply'][]> {
    const operation = this.#binding.bound(this.#operation(name, 'dump'));
    return await this.#binding.engine.list(operation, args === undefined ? {} : args, options);
  }

  /**
   * The replies of a dump, read as they are taken.
   * @throws `ENOENT` if the kernel lacks the family, and `EOPNOTSUPP` if it lacks the operation.
   */
  stream<Name extends keyof T['dump'] & string>(
    name: Name,
    ...[args, options]: FamilyArguments<T['dump'][Name]['request'], ReadOptions>
  ): Stream<T['dump'][Name]['reply']> {
    return stream(this.#binding.engine.client, `${this.name}.${name}`, options, () => [
      { prepared: prepareDump(this.#binding.bound(this.#operation(name, 'dump')), args === undefined ? {} : args) },
    ]);
  }

  /**
   * The notifications to these multicast groups, by default all, from the moment that it returns.
   * If the family's module is reloaded, it joins again and gives an `overflow` event.
   */
  watch(groups?: Groups, options?: WatchOptions): Watch<T['event']> {
    return watchFamily(this.#binding, groups, options);
  }
}
