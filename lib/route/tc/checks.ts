// The kernel acknowledges many tc requests that it carries out only in part. These are the means to check one first.
import { type Builder, decode, during, NLM_F, type Type, withBuilder } from '../../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  type Engine,
  hasCode,
  type Many,
  NetlinkError,
  type Operation,
  request,
  type Resolver,
  takeEncoded,
} from '../../core';
import { ERRNO } from '../../socket';
import { referAt, subjectOf } from './message';

/** Makes the message that was just written wait for a check, and go unsent if that rejects. */
export type Guard<Value> = (out: Builder, value: Value) => void;

/** A check is a look-up that fills in the header's unused family with zero, so a bulk call stays pipelined. */
export function guard<Value>(check: (call: Call, value: Value) => Promise<void>): Guard<Value> {
  const resolver: Resolver<Value> = {
    async resolve(call, value) {
      try {
        if (call.client.transport.readsBack) await check(call, value);
        return 0;
      } catch (error) {
        throw during(call.name, error);
      }
    },
  };
  return (out, value) => referAt(out, 0, resolver, value);
}

/** A guard that checks equal values once in a call. They must survive JSON. */
export function sharedGuard<Value>(check: (call: Call, value: Value) => Promise<void>): Guard<Value> {
  const byText = guard((call, text: string) => check(call, JSON.parse(text) as Value));
  return (out, value) => byText(out, JSON.stringify(value));
}

/** The error for a request that is not sent, in the form of the kernel's own refusals. */
export function refusal(call: Call, subject: object, code: keyof typeof ERRNO, text: string): NetlinkError {
  return new NetlinkError({ operation: call.name, subject: subjectOf(subject), errno: -ERRNO[code], text });
}

/**
 * Whether a qdisc or class exists. A get would be announced to every watcher, and a dump reads them all. So this is a
 * write that may neither create nor change, and that the kernel refuses in one of two ways.
 */
export async function exists<Key>(call: Call, type: number, table: Type<unknown, Key>, key: Key): Promise<boolean> {
  try {
    await request(call, { name: call.name, type, flags: NLM_F.EXCL, request: table, readOnly: true }, key);
    return false;
  } catch (error) {
    if (hasCode(error, 'EEXIST', 'ENOENT', 'EINVAL')) return error.code === 'EEXIST';
    throw error;
  }
}

/** A value as it is read from its own bytes: in base units, with nlkit's defaults, and with devices by index. */
export async function normalized<Out, In>(call: Call, type: Type<Out, In>, value: In): Promise<Out> {
  const encoded = withBuilder((out) => {
    type.write(out, value);
    return takeEncoded(out);
  });
  await call.resolve(encoded);
  return decode(type, encoded.bytes);
}

/** For an input that one request cannot handle: checks it, and gives the steps to take instead. */
export type StepsFor<In> = (input: In) => ((call: Call) => Promise<void>) | undefined;

/** One write: by its steps if it has any and the transport allows for looks, and otherwise as one request. */
export async function writeOne<In>(
  engine: Engine,
  operation: Operation<In>,
  input: In,
  options: CallOptions | undefined,
  stepsFor: StepsFor<In>,
): Promise<void> {
  const steps = engine.client.transport.readsBack ? stepsFor(input) : undefined;
  await (steps ? engine.run(operation.name, options, steps) : engine.request(operation, input, options));
}

/** Writes many objects. One that needs steps of its own goes by itself, and the others are pipelined. */
export function writeMany<In>(
  engine: Engine,
  operation: Operation<In>,
  inputs: Many<In>,
  options: CallOptions | undefined,
  stepsFor: StepsFor<In>,
): Promise<number> {
  const alone = engine.client.transport.readsBack ? stepsFor : undefined;
  return engine.run(`${operation.name}Many`, options, (call) => bulk(call, operation, inputs, { last: true, alone }));
}
