// Changes of a qdisc that exists, which keep its classes, filters and statistics.
import { isDeepStrictEqual } from 'node:util';
import { badInput, decode, encode, inField, type Type } from '../../../codec/internal';
import { type Call, request } from '../../../core';
import { type DeviceSizes, sizesOf } from '../device';
import { minorOf } from '../handles';
import { cannotChange, optionsToReplace, optionsToSet, type TcOptions } from '../rules';
import { type Qdisc, qdisc, type QdiscInput } from '../schema';
import { isRawPayload, qdiscKinds, rulesOfQdisc } from './kinds';
import { checkNewerOptions } from './newer';
import type { PartWriter } from './parts';
import { findQdisc, inPlace, type QdiscKey, type QdiscWithChildren } from './requests';

const CURE = 'delete the qdisc first';

const optionsIn = ({ options }: { options?: object }): TcOptions => (options ?? {}) as TcOptions;

function sizesFor(call: Call, { dev }: Qdisc): () => Promise<DeviceSizes> | undefined {
  return () => (call.client.transport.readsBack ? sizesOf(call, dev) : undefined);
}

/** Options in the form in which they are read. */
function normal(kind: string, options: TcOptions): TcOptions {
  const type = qdiscKinds.get(kind)?.table as Type<TcOptions, object> | undefined;
  if (type === undefined) return options;
  return decode(
    type,
    inField('options', () => encode(type, options)),
  );
}

/** The options to send: without the fixed ones, which the kernel refuses even if they are as they were. */
function withoutFixed(present: Qdisc, options: TcOptions, complete: boolean): TcOptions | undefined {
  const { fixed, needsFixed } = rulesOfQdisc(present.kind, options);
  if (fixed === undefined) return options;
  const [before, after] = [normal(present.kind, optionsIn(present)), normal(present.kind, options)];
  const named = Object.keys(complete ? { ...before, ...after } : after);
  const keys = named.filter((key) => fixed === 'all' || fixed.includes(key));
  const other = keys.find((key) => !isDeepStrictEqual(before[key], after[key]));
  if (other) throw cannotChange(`options.${other}`, present.kind, CURE);
  if (fixed === 'all') return undefined;
  return needsFixed ? options : { ...options, ...Object.fromEntries(keys.map((key) => [key, undefined])) };
}

/** Throws for what the kernel ignores in the change of any kind. */
function checkCommonFields(present: Qdisc, input: QdiscInput): void {
  const block = (['ingressBlock', 'egressBlock'] as const).find((key) => (input[key] ?? 0) !== (present[key] ?? 0));
  if (block) throw cannotChange(block, present.kind, CURE);
  if (input.estimator !== undefined && qdiscKinds.get(present.kind)?.multiqueue) {
    throw badInput(`estimator: ${present.kind} cannot have one; give it to the qdiscs below`);
  }
}

/** Whether the change must go without its options, which are as they were, to spare a qdisc below. Throws if it cannot. */
function mustSpareChild({ present, children }: QdiscWithChildren, options: TcOptions): boolean {
  const { deletesChild } = rulesOfQdisc(present.kind, options);
  if (deletesChild === undefined) return false;
  const wanted = normal(present.kind, options);
  const doomed = children.find(({ parent }) => deletesChild(minorOf(parent), wanted));
  if (doomed === undefined) return false;
  if (isDeepStrictEqual(wanted, normal(present.kind, optionsIn(present)))) return true;
  throw badInput(`the kernel would delete the ${doomed.kind} ${doomed.handle} below it; delete that first`);
}

type QdiscPlace = Pick<QdiscKey, 'dev' | 'parent' | 'handle'> & { kind: string };

async function send(call: Call, { dev, parent, handle, kind }: QdiscPlace, fields: object): Promise<void> {
  await request(call, { ...inPlace, name: call.name }, { ...fields, dev, parent, handle, kind } as QdiscInput);
}

/** Writes the parts of a qdisc. Each goes with `fields`, since a change drops the size table unless it brings one. */
export function partWriter(call: Call, place: QdiscPlace, fields: object): PartWriter {
  return {
    send: (options) => send(call, place, { ...fields, options }),
    read: async () => (call.client.transport.readsBack ? optionsIn((await findQdisc(call, place)).present) : undefined),
  };
}

/** `complete`: the options are all that it is to have, so that one left out counts as changed. */
async function apply(
  call: Call,
  family: QdiscWithChildren,
  input: QdiscInput,
  wanted: TcOptions,
  complete: boolean,
): Promise<void> {
  const { present, children } = family;
  const { dev, parent, handle, kind } = present;
  const rules = rulesOfQdisc(kind, wanted);
  qdisc.encode({ ...input, dev, parent, handle, kind, options: wanted } as QdiscInput);
  checkNewerOptions(call, present, input);
  rules.check?.(wanted, optionsIn(present));
  const changeable = withoutFixed(present, wanted, complete);
  if (rules.parts) {
    const writer = partWriter(call, { dev, parent, handle, kind }, { sizeTable: input.sizeTable });
    await rules.parts.rest(writer, wanted, optionsIn(present));
    // The parts may come to no request at all, so the other fields go by themselves.
    return await send(call, present, { ...input, options: undefined });
  }
  await send(call, present, { ...input, options: mustSpareChild(family, wanted) ? undefined : changeable });

  const resized = rules.resizesChild ? children.find((child) => qdiscKinds.get(child.kind)?.fifo) : undefined;
  if (resized) await send(call, resized, { options: resized.options, sizeTable: resized.sizeTable });
}

/** Changes the given fields, and keeps the others. */
export async function setQdisc(call: Call, family: QdiscWithChildren, changes: QdiscInput): Promise<void> {
  const { present } = family;
  const rules = rulesOfQdisc(present.kind, changes.options);
  const kept = isRawPayload(present.kind, changes.options) ? {} : optionsIn(present);
  const options = await optionsToSet(rules, kept, changes.options, sizesFor(call, present));
  const { ingressBlock = present.ingressBlock, egressBlock = present.egressBlock } = changes;
  checkCommonFields(present, { ...changes, ingressBlock, egressBlock });
  // A change drops the size table unless it brings one.
  const { sizeTable = present.sizeTable } = changes;
  const input = { ...changes, sizeTable: sizeTable ?? undefined };
  await apply(call, family, input, options, !rules.incremental);
}

/** Makes it what `add` would have made. */
export async function overwriteQdisc(call: Call, family: QdiscWithChildren, input: QdiscInput): Promise<void> {
  const { present } = family;
  checkCommonFields(present, input);
  const rules = rulesOfQdisc(present.kind, input.options);
  const options = await optionsToReplace(rules, optionsIn(input), sizesFor(call, present));
  await apply(call, family, input, options, call.client.transport.readsBack);
}
