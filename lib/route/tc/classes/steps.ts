// The writes of classes that one pipelined request cannot handle.
import { isDeepStrictEqual } from 'node:util';
import { checkKeys } from '../../../codec/internal';
import {
  type Call,
  deviceIndex,
  list,
  type Operation,
  prepare,
  request,
  type Resolver,
  sendPrepared,
} from '../../../core';
import type { StepsFor } from '../checks';
import { sizesOf } from '../device';
import { formatHandle } from '../handles';
import { snapshot } from '../message';
import { classOptions, qdiscKinds, rulesOfClass } from '../qdiscs/kinds';
import { qdiscDump } from '../qdiscs/requests';
import { optionsToReplace, type TcOptions } from '../rules';
import { type TcClassFields, type TcClassInput, trafficClass } from '../schema';
import { checkChange, majorOfClass, outlineOf } from './checks';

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

/** The options that say something. A class with no table and an empty payload is listed with empty hex. */
function settingsOf({ options }: { options?: object }): TcOptions {
  const entries = Object.entries(options ?? {});
  return Object.fromEntries(entries.filter(([key, value]) => value !== undefined && (key !== 'unknown' || value)));
}

const hasSettings = (one: { options?: object }): boolean => Object.keys(settingsOf(one)).length > 0;
const isHfscRoot = ({ kind, handle }: TcClassInput): boolean => kind === 'hfsc' && String(handle).endsWith(':');

/** Whether it is a part of its qdisc with no settings of its own, such as a band of prio or the root of hfsc. */
function isBuiltIn(input: TcClassInput): boolean {
  if (hasSettings(input) || input.estimator !== undefined) return false;
  return !Object.hasOwn(classOptions, input.kind) || isHfscRoot(input);
}

/** The kind of every qdisc, by its device's index and its handle. It is read once in a call. */
const kindsOfQdiscs: Resolver<string, Map<string, string>> = {
  async resolve(call) {
    const qdiscs = await list(call, { ...qdiscDump, name: call.name }, {});
    return new Map(qdiscs.map(({ dev, handle, kind }) => [`${dev} ${handle}`, kind]));
  },
};

/** Whether a class that is not listed now is one that the kernel will make when it needs it. */
async function comesByItself(call: Call, input: TcClassInput): Promise<boolean> {
  const [dev, major] = [await deviceIndex(call, input.dev), majorOfClass(input)];
  // The classes of the kernel's default qdiscs are listed with the major number zero.
  if (major === 0) return input.stats !== undefined;
  if (!qdiscKinds.get(input.kind)?.transientClasses) return false;
  return (await call.lookUp(kindsOfQdiscs, 'all')).get(`${dev} ${formatHandle(major)}`) === input.kind;
}

/** The kernel refuses every write to such a class, though there is nothing to change. */
async function keepBuiltIn(call: Call, operation: Operation<TcClassInput>, input: TcClassInput): Promise<void> {
  checkKeys(input, trafficClass.plan.keys);
  trafficClass.encode({ handle: input.handle, parent: input.parent });
  const present = await outlineOf(call, input);
  if (present && !hasSettings(present)) checkChange(present, input);
  else if (present || !(await comesByItself(call, input))) await request(call, operation, input);
}

/** For a class that comes with its qdisc and has settings. Adding it does nothing if it has those already. */
async function addFixed(call: Call, operation: Operation<TcClassInput>, input: TcClassInput): Promise<void> {
  const prepared = prepare(operation, input);
  const present = await outlineOf(call, input);
  if (present?.kind !== input.kind) return void (await sendPrepared(call, prepared));
  const wanted = trafficClass.decode(
    trafficClass.encode({ kind: input.kind, options: input.options } as TcClassFields),
  );
  if (isDeepStrictEqual(settingsOf(wanted), settingsOf(present))) return checkChange(present, input, input.options);
  // The root of a new hfsc has no curves, and gets them by a change.
  const isBare = isHfscRoot(input) && !hasSettings(present);
  await (isBare ? request(call, { ...operation, flags: 0 }, input) : sendPrepared(call, prepared));
}

/** The kernel keeps the quantum of a class unless it is sent another. */
async function resetQuantum(call: Call, operation: Operation<TcClassInput>, input: TcClassInput): Promise<void> {
  const prepared = prepare(operation, input);
  const present = await outlineOf(call, input);
  // A strict band of ets has no quantum.
  if (present === undefined || (present.options && !hasSettings(present))) {
    return void (await sendPrepared(call, prepared));
  }
  const dev = await deviceIndex(call, input.dev);
  const options = await optionsToReplace(rulesOfClass(input.kind), (input.options ?? {}) as TcOptions, () =>
    sizesOf(call, dev),
  );
  await request(call, operation, { ...input, options } as TcClassInput);
}

type ClassWrite = (call: Call, operation: Operation<TcClassInput>, input: TcClassInput) => Promise<void>;

function stepsOf(write: ClassWrite, operation: Operation<TcClassInput>, object: TcClassInput): ClassSteps {
  const input = snapshot(object);
  return (call) => write(call, operation, input);
}

function isNamed(object: TcClassInput): boolean {
  return typeof object?.kind === 'string' && object.dev !== undefined && object.handle !== undefined;
}

export function stepsToAdd(operation: Operation<TcClassInput>, object: TcClassInput): ClassSteps {
  if (!isNamed(object) || object.estimator !== undefined) return undefined;
  if (isBuiltIn(object)) return stepsOf(keepBuiltIn, operation, object);
  const isFixed = isHfscRoot(object) || qdiscKinds.get(object.kind)?.fixedClasses;
  return isFixed ? stepsOf(addFixed, operation, object) : undefined;
}

export function stepsToReplace(operation: Operation<TcClassInput>, object: TcClassInput): ClassSteps {
  if (!isNamed(object)) return undefined;
  const keepsQuantum = rulesOfClass(object.kind, object.options).defaults !== undefined;
  if (keepsQuantum && settingsOf(object).quantum === undefined) return stepsOf(resetQuantum, operation, object);
  return isBuiltIn(object) ? stepsOf(keepBuiltIn, operation, object) : undefined;
}
