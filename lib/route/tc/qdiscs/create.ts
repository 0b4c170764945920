// Making a qdisc whose options take more than one request.
import { during } from '../../../codec/internal';
import { type Call, prepare, type Prepared, request, sendPrepared } from '../../../core';
import type { TcOptions } from '../rules';
import type { QdiscInput } from '../schema';
import { partWriter } from './change';
import { rulesOfQdisc } from './kinds';
import { del } from './requests';

/** The options to create it with, if they are not all of its options. The input need not be valid. */
function firstPart(input: QdiscInput): TcOptions | undefined {
  const options = input?.options ?? {};
  return rulesOfQdisc(input?.kind, options).parts?.first(options as TcOptions);
}

/** Whether the kernel takes the qdisc only in several requests. The input need not be valid. */
export function hasParts(input: QdiscInput): boolean {
  return firstPart(input) !== undefined;
}

/** Sends an add or a replace, in as many requests as it takes. If a later one fails, the qdisc is deleted again. */
export async function create(call: Call, prepared: Prepared<QdiscInput>): Promise<void> {
  const { operation, input } = prepared;
  const first = firstPart(input);
  if (first === undefined) return void (await sendPrepared(call, prepared));

  await sendPrepared(call, prepare(operation, { ...input, options: first } as QdiscInput));
  const { dev, parent, kind, sizeTable } = input;
  const key = { dev, parent, kind, handle: input.handle === '0:' ? undefined : input.handle };
  try {
    await rulesOfQdisc(kind).parts?.rest(partWriter(call, key, { sizeTable }), input.options as TcOptions);
  } catch (error) {
    // Without a look, a replace may have changed a qdisc that was there before, and that one must stay.
    if (call.client.transport.readsBack) await request(call, { ...del, name: call.name }, key).catch(() => {});
    throw during(call.name, error);
  }
}
