// The writes of classes that one pipelined request cannot handle.
import { checkKeys } from '../../../codec/internal';
import { type Call, deviceIndex, type Operation, prepare, request, sendPrepared } from '../../../core';
import type { StepsFor } from '../checks';
import { sizesOf } from '../device';
import { snapshot } from '../message';
import { classOptions, rulesOfClass } from '../qdiscs/kinds';
import { optionsToReplace, type TcOptions } from '../rules';
import { type TcClassInput, trafficClass } from '../schema';
import { checkChange, outlineOf } from './checks';

type ClassSteps = ReturnType<StepsFor<TcClassInput>>;

/** Makes an htb class wait for a parent that the same bulk call adds, so that the parent can be looked up. */
export function afterParents(operation: Operation<TcClassInput>): StepsFor<TcClassInput> {
  const childless = new Set<string>();
  // The input is not checked yet, and a handle has several spellings.
  const keyOf = ({ dev }: TcClassInput, handle: unknown): string =>
    `${String(dev)} ${parseInt(String(handle).split(':')[1], 16)}`;
  return (input) => {
    if (input?.kind !== 'htb') return undefined;
    const waits = childless.delete(keyOf(input, input.parent));
    childless.add(keyOf(input, input.handle));
    if (!waits) return undefined;
    const prepared = prepare(operation, snapshot(input));
    return async (call) => void (await sendPrepared(call, prepared));
  };
}

/** Whether it is a part of its qdisc with no settings of its own, such as a band of prio or the root of hfsc. */
function isBuiltIn({ kind, handle, options, estimator }: TcClassInput): boolean {
  if (Object.keys(options ?? {}).length > 0 || estimator !== undefined) return false;
  return !Object.hasOwn(classOptions, kind) || (kind === 'hfsc' && String(handle).endsWith(':'));
}

/** The kernel refuses every write to such a class, though there is nothing to change. */
async function keepBuiltIn(call: Call, operation: Operation<TcClassInput>, input: TcClassInput): Promise<void> {
  checkKeys(input, trafficClass.plan.keys);
  trafficClass.encode({ handle: input.handle, parent: input.parent });
  const present = await outlineOf(call, input);
  if (present && Object.keys(present.options ?? {}).length === 0) checkChange(present, input);
  else await request(call, operation, input);
}

/** The kernel keeps the quantum of a drr class unless it is sent another. */
async function resetQuantum(call: Call, operation: Operation<TcClassInput>, input: TcClassInput): Promise<void> {
  const prepared = prepare(operation, input);
  if ((await outlineOf(call, input)) === undefined) return void (await sendPrepared(call, prepared));
  const dev = await deviceIndex(call, input.dev);
  const options = await optionsToReplace(rulesOfClass('drr'), (input.options ?? {}) as TcOptions, () =>
    sizesOf(call, dev),
  );
  await request(call, operation, { ...input, options } as TcClassInput);
}

export function stepsToReplace(operation: Operation<TcClassInput>, object: TcClassInput): ClassSteps {
  if (typeof object?.kind !== 'string' || object.dev === undefined || object.handle === undefined) return undefined;
  const lacksQuantum = object.kind === 'drr' && (object.options as TcOptions | undefined)?.quantum === undefined;
  if (!lacksQuantum && !isBuiltIn(object)) return undefined;
  const input = snapshot(object);
  return (call) => (lacksQuantum ? resetQuantum : keepBuiltIn)(call, operation, input);
}
