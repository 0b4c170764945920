// A family's id is given out when its module loads, so it has to be looked up, and can change under a client.
import { setImmediate } from 'node:timers/promises';
import { DecodeError, HEADER_TYPE_AT, headerFlags, LITTLE, NLMSG, setFirstType } from '../codec/internal';
import {
  type Call,
  type CallOptions,
  type Engine,
  hasCode,
  onlyReply,
  type Operation,
  prepare,
  type Prepared,
  READING,
  type ReadOptions,
  type Resolver,
  type RunOptions,
  sendPrepared,
} from '../core';
import { type FamilyInfo, findFamily } from './controller';
import type { FamilyDefinition } from './definition';

/** A family on one client. */
export class Binding {
  private id: number | undefined = undefined;
  /** The family's id as it is being asked for again, after a refusal that may mean that the id was stale. */
  private doubt: Promise<number | undefined> | undefined = undefined;
  /** Holds later requests back until the refused ones have been sent again, so that they are not overtaken. */
  private barrier: Promise<void> | undefined = undefined;

  /** The message type and the flags are one 32-bit field to the core's references. */
  private readonly typeAndFlags: Resolver<number> = {
    resolve: async (call, flags) => {
      const { id } = await this.find(call);
      return LITTLE ? flags * 0x10000 + id : id * 0x10000 + flags;
    },
  };

  constructor(
    readonly engine: Engine,
    readonly definition: FamilyDefinition,
  ) {}

  /** Asks the kernel for the family as it is now. */
  async find(call: Call): Promise<FamilyInfo> {
    const info = await findFamily(call, this.definition.name, this.definition.module);
    // A request of a lower type is a control message, which nothing would answer.
    if (!(info.id >= NLMSG.MIN_TYPE)) throw new DecodeError('the family has no valid id', 0);
    // Microtasks of the refusals that arrived with this reply may still be on their way to raising the barrier.
    if (this.id !== undefined && this.id !== info.id) await setImmediate();
    await this.barrier;
    this.id = info.id;
    return info;
  }

  /** The operation in a form that any part of the core can run. It costs one look-up in each call. */
  bound<In, Out>(operation: Operation<In, Out>): Operation<In, Out> {
    if (this.definition.raw) return operation;
    const { request } = operation;
    const write: typeof request.write = (out, input) => {
      const start = out.length - NLMSG.HDRLEN;
      const flags = headerFlags(out.view, start);
      out.patch(start + HEADER_TYPE_AT, () => out.refer(this.typeAndFlags, flags));
      request.write(out, input);
    };
    return { ...operation, request: { ...request, write } };
  }

  /** A call of one request. */
  async request<In, Out>(
    operation: Operation<In, Out>,
    input: In,
    options: CallOptions | undefined,
    how?: RunOptions,
  ): Promise<Out[]> {
    const prepared = prepare(operation, input);
    return await this.engine.run(operation.name, options, (call) => this.send(call, prepared, true), how);
  }

  /** A read that has one reply. */
  async get<In, Out>(operation: Operation<In, Out>, input: In, options?: ReadOptions): Promise<Out> {
    return onlyReply(operation, await this.request(operation, input, options, READING));
  }

  /** A read that has one reply, as a step of `call`, whose name its errors take. */
  async getWithin<In, Out>(call: Call, operation: Operation<In, Out>, input: In): Promise<Out> {
    return onlyReply(call, await this.send(call, prepare({ ...operation, name: call.name }, input)));
  }

  /** Sends one request with the id that was last seen, and again if that has gone stale. */
  async send<In, Out>(call: Call, prepared: Prepared<In, Out>, last = false): Promise<Out[]> {
    if (this.definition.raw) return await sendPrepared(call, prepared, { last });
    const send = (id: number): Promise<Out[]> => {
      setFirstType(prepared.bytes, id);
      return sendPrepared(call, prepared, { last });
    };
    if (this.barrier) await this.barrier;
    const id = this.id ?? (await this.find(call)).id;
    try {
      return await send(id);
    } catch (error) {
      // The kernel says this of an unknown id, and many a family of an unknown object.
      if (!hasCode(error, 'ENOENT')) throw error;
      const current = await this.recheck();
      if (current === id) throw error;
      return await send(current ?? (await this.find(call)).id);
    }
  }

  /** The present id. The look-up is shared, so it belongs to no call that could be aborted. */
  private recheck(): Promise<number | undefined> {
    if (this.doubt) return this.doubt;
    const { name } = this.definition;
    const doubt = this.engine
      .run(name, undefined, (call) => findFamily(call, name), { unordered: true })
      .then(
        ({ id }) => {
          this.id = id;
          return id;
        },
        () => {
          this.id = undefined;
          return undefined;
        },
      );
    this.barrier = doubt.then(async () => {
      await setImmediate();
      this.doubt = undefined;
      this.barrier = undefined;
    });
    this.doubt = doubt;
    return doubt;
  }
}
