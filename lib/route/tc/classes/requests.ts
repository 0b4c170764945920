// The requests for classes.
import { badInput, type Builder, checkKeys } from '../../../codec/internal';
import {
  type Call,
  CREATE,
  type Device,
  deviceIndex,
  list,
  REPLACE,
  requestOf,
  requireFields,
  type Verb,
} from '../../../core';
import { ERRNO } from '../../../socket';
import { RTM } from '../../constants';
import { minorOf, qdiscOf } from '../handles';
import { found, optionsOf, snapshot, subjectOf } from '../message';
import { classOptions, isRawPayload, qdiscKinds } from '../qdiscs/kinds';
import { type TcClass, type TcClassFields, type TcClassInput, trafficClass } from '../schema';
import { isChangeable, isNamedClass, parentExists } from './checks';
import { classDump } from './dump';

/** One class. */
export type TcClassKey = TcClassFields & {
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: Device;
  /** Its classid, such as `'1:10'`. */
  handle: string;
};

function writeKey(out: Builder, key: TcClassKey): void {
  requireFields(key, 'dev', 'handle');
  checkKeys(key, trafficClass.plan.keys);
  const { dev, handle, parent, kind } = key;
  trafficClass.write(out, { dev, handle, parent });
  if (parent !== undefined || kind !== undefined) isNamedClass(out, { dev, handle, parent, kind });
}

function writeClass(out: Builder, input: TcClassInput): void {
  requireFields(input, 'dev', 'handle', 'kind');
  trafficClass.writeWith(out, input, { options: optionsOf(classOptions, input) });
}

function writeNew(out: Builder, input: TcClassInput): void {
  writeClass(out, input);
  const { dev, handle, parent, kind } = input;
  if (parent === undefined || minorOf(parent) === 0) return;
  // Options that are hex go to the kernel unchecked.
  if (qdiscKinds.get(kind)?.flatClasses && !isRawPayload(kind, input.options)) {
    throw badInput(`parent: the classes of ${kind} cannot be nested`);
  }
  if (kind === 'htb') parentExists(out, { dev, qdisc: qdiscOf(handle), parent });
}

function writeReplacement(out: Builder, input: TcClassInput): void {
  writeNew(out, input);
  isChangeable(out, snapshot(input));
}

function change(flags: number, write: (out: Builder, input: TcClassInput) => void): Verb<TcClassInput> {
  return {
    type: RTM.NEWTCLASS,
    flags,
    request: requestOf(trafficClass, write),
    subject: subjectOf,
    hint: ({ errno, kernelMessage }) =>
      kernelMessage === undefined && errno === -ERRNO.ENOENT && flags !== 0 ? 'its qdisc must exist first' : undefined,
  };
}

export const add = change(CREATE, writeNew);
export const replace = change(REPLACE, writeReplacement);
export const set = change(0, writeClass);
export const del: Verb<TcClassKey> = {
  type: RTM.DELTCLASS,
  request: requestOf(trafficClass, writeKey),
  subject: subjectOf,
};

/** Finds a class in a dump, because the kernel announces the answer to a plain get to every watcher as a new class. */
export async function findClass(call: Call, key: TcClassKey, last = false): Promise<TcClass> {
  requireFields(key, 'dev', 'handle');
  checkKeys(key, trafficClass.plan.keys);
  const dev = await deviceIndex(call, key.dev);
  const { handle } = trafficClass.decode(trafficClass.encode({ handle: key.handle }));
  const keep = (object: TcClass): boolean => object.handle === handle && object.kind === (key.kind ?? object.kind);
  return found(
    call.name,
    key,
    await list(call, { ...classDump, name: call.name }, { dev, parent: handle }, { keep, last }),
  );
}
