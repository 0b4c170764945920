// Writes that must not be parted. The kernel runs a whole datagram inside one system call, so that no abort, time-out or
// crash of this process comes between them.
import { withBuilder } from '../codec/internal';
import {
  appendRequest,
  type Call,
  lostError,
  maybeApplied,
  messageOffsets,
  type NetlinkError,
  type Operation,
  refusalOf,
  sendBatch,
  takeEncoded,
  type Verb,
} from '../core';

/** One request, and its input. */
export interface Write {
  readonly verb: Verb<unknown>;
  readonly input: unknown;
}

export function writeOf<In>(verb: Verb<In>, input: In): Write {
  return { verb: verb as Verb<unknown>, input };
}

/** Sends the writes in one datagram. The kernel goes on past a refusal: this gives each by the index of its write. */
export async function sendTogether(call: Call, writes: readonly Write[]): Promise<Map<number, NetlinkError>> {
  const operations = writes.map(({ verb }): Operation => ({ ...verb, name: call.name }));
  const encoded = withBuilder((out) => {
    writes.forEach(({ input }, index) => appendRequest(out, operations[index], input));
    return takeEncoded(out);
  });
  await call.resolve(encoded);
  const { bytes } = encoded;
  const { refusals, denied, overflowed } = await sendBatch(call, { bytes, count: writes.length });
  if (denied) throw refusalOf(operations[0], writes[0].input, bytes, denied);
  if (overflowed) throw maybeApplied(lostError(call.name));
  const offsets = messageOffsets(bytes);
  return new Map(
    refusals.map(({ index, status }) => [
      index,
      refusalOf(operations[index], writes[index].input, bytes.subarray(offsets[index]), status),
    ]),
  );
}
