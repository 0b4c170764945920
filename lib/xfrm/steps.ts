// Writes that look at the kernel first, alone and in bulk.
import { checked } from '../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  type Engine,
  hasCode,
  type Many,
  NetlinkError,
  onlyReply,
  type Operation,
  type Prepared,
  sendPrepared,
} from '../core';
import { discreetly, withoutKeys } from './secrets';

/** A write, some of whose inputs take more than its one request. */
export interface XfrmWrite<In> {
  readonly operation: Operation<In>;
  /** Checks and encodes an input, and gives its steps. It gives nothing if the one request will do. */
  stepsFor?(input: In): ((call: Call) => Promise<void>) | undefined;
}

function stepsOn<In>(engine: Engine, write: XfrmWrite<In>, input: In): ((call: Call) => Promise<void>) | undefined {
  if (!engine.client.transport.readsBack) return undefined;
  try {
    return checked(write.operation.name, () => write.stepsFor?.(input));
  } catch (error) {
    throw withoutKeys(error);
  }
}

export function writeOne<In>(engine: Engine, write: XfrmWrite<In>, input: In, options?: CallOptions): Promise<void> {
  const { operation } = write;
  return discreetly(async () => {
    const steps = stepsOn(engine, write, input);
    await (steps ? engine.run(operation.name, options, steps) : engine.request(operation, input, options));
  });
}

/** An input that has steps goes by itself, and the others are pipelined. */
export function writeMany<In>(
  engine: Engine,
  write: XfrmWrite<In>,
  inputs: Many<In>,
  options?: CallOptions,
): Promise<number> {
  const { operation } = write;
  const how = { last: true, alone: (input: In) => stepsOn(engine, write, input) };
  return discreetly(() => engine.run(`${operation.name}Many`, options, (call) => bulk(call, operation, inputs, how)));
}

/** The object that a request asks for, or nothing if the kernel answers with the code `missing`. */
export async function look<In, Out>(call: Call, asking: Prepared<In, Out>, missing: string): Promise<Out | undefined> {
  try {
    return onlyReply(call, await sendPrepared(call, asking));
  } catch (error) {
    if (hasCode(error, missing)) return undefined;
    throw error;
  }
}

/** nlkit's own refusal of a request. `errno` is positive. */
export function refusal<In>({ operation, input }: Prepared<In>, errno: number, text: string): NetlinkError {
  return new NetlinkError({ operation: operation.name, subject: operation.subject?.(input), errno: -errno, text });
}
