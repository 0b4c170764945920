// The requests for qdiscs.
import { badInput, type Builder, checkKeys, defined, u32 } from '../../../codec/internal';
import {
  type Call,
  CREATE,
  type Decoder,
  type Device,
  deviceIndex,
  list,
  type ListOptions,
  type Operation,
  REPLACE,
  requestOf,
  requireFields,
  type Resolver,
  type Verb,
} from '../../../core';
import { ERRNO } from '../../../socket';
import { RTM } from '../../constants';
import { isHexOnly } from '../../kinds';
import { exists, guard, refusal } from '../checks';
import { TC_H } from '../constants';
import { parseHandle, qdiscOf } from '../handles';
import { found, lacksKind, moduleHint, optionsOf, referAt, subjectOf } from '../message';
import { type Qdisc, qdisc, type QdiscFields, qdiscHeader, type QdiscInput } from '../schema';
import { qdiscOptions } from './kinds';
import { guardNewerOptions } from './newer';

/** One qdisc: a device, and its parent, its handle or both. Ingress and clsact are also found by `kind`. */
export type QdiscKey = QdiscFields & {
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: Device;
};

/** A qdisc, and those directly below it. */
export interface QdiscWithChildren {
  present: Qdisc;
  children: readonly Qdisc[];
}

const isIngress = (kind: unknown): boolean => kind === 'ingress' || kind === 'clsact';

/** The parent of a valid qdisc to write. */
export const parentOf = ({ parent }: { parent?: string }): string => parent ?? 'ingress';

/** Whether a valid qdisc to write leaves its handle to the kernel. */
export function lacksHandle({ kind, handle = '0:' }: QdiscInput): boolean {
  return !isIngress(kind) && parseHandle(handle) === 0;
}

/** The fields of a key that identify a qdisc. */
function identityOf(key: QdiscKey): { dev: Device; parent?: string; handle?: string; kind?: string } {
  requireFields(key, 'dev');
  checkKeys(key, qdisc.plan.keys);
  const { dev, handle, kind, parent = isIngress(kind) ? 'ingress' : undefined } = key;
  if (parent === undefined && handle === undefined) throw badInput("needs 'parent' or 'handle'");
  return { dev, parent, handle, kind };
}

/** Every qdisc. The kernel cannot select them. */
export const qdiscDump: Operation<unknown, Qdisc> = {
  name: 'tc.qdisc.list',
  type: RTM.GETQDISC,
  request: requestOf(qdisc, (out) => qdisc.write(out, {})),
  reply: qdisc,
};

const DEV_AT = qdiscHeader.offsetOf('dev');

/** The qdiscs of one device. Those of the others are passed over without being decoded. */
export function qdiscsOf(call: Call, dev: number, options?: ListOptions<Qdisc>): Promise<Qdisc[]> {
  const read: Decoder<Qdisc>['read'] = (source, offset, length) =>
    u32.read(source, offset + DEV_AT, length - DEV_AT) === dev ? qdisc.read(source, offset, length) : undefined;
  return list(call, { ...qdiscDump, name: call.name, reply: { read } }, {}, options);
}

/**
 * One qdisc, and those directly below it. It reads a dump, because the kernel announces the answer to a plain get to
 * every watcher, as a new qdisc.
 */
export async function findQdisc(call: Call, key: QdiscKey, last = false): Promise<QdiscWithChildren> {
  const identity = identityOf(key);
  const wanted = qdisc.decode(qdisc.encode({ ...identity, dev: await deviceIndex(call, key.dev) }));
  const keys = Object.keys(defined(identity)) as (keyof typeof identity)[];
  const matches = (object: Qdisc): boolean => keys.every((field) => object[field] === wanted[field]);
  const all = await qdiscsOf(call, wanted.dev, { last });
  const present = found(call.name, identity, all.filter(matches));
  const isChild = ({ parent, handle }: Qdisc): boolean =>
    handle !== '0:' && parent !== 'root' && qdiscOf(parent) === present.handle;
  return { present, children: all.filter(isChild) };
}

const parents: Resolver<QdiscKey> = {
  resolve: async (call, key) => parseHandle((await findQdisc(call, key)).present.parent, { root: TC_H.ROOT }),
};

/** To the kernel the handle zero means any, so it would delete whatever has taken the place of its own qdisc. */
const neverTheDefault = guard((call, key: QdiscKey) =>
  Promise.reject(
    refusal(call, key, 'ENOENT', "a qdisc with the handle '0:' is the kernel's own, and cannot be deleted"),
  ),
);

function writeKey(out: Builder, key: QdiscKey): void {
  const identity = identityOf(key);
  qdisc.write(out, identity);
  if (identity.handle !== undefined && parseHandle(identity.handle) === 0) {
    requireFields(identity, 'parent');
    neverTheDefault(out, identity);
  }
  // The kernel deletes by parent alone.
  if (identity.parent === undefined) referAt(out, qdiscHeader.offsetOf('parent'), parents, identity);
}

function writeQdisc(out: Builder, input: QdiscInput): void {
  requireFields(input, 'dev', 'kind');
  // With 'root' as the default, a parent that went missing would replace the whole tree.
  if (!isIngress(input.kind)) requireFields(input, 'parent');
  const place = isIngress(input.kind) ? { parent: 'ingress', handle: 'ffff:' } : undefined;
  qdisc.writeWith(out, input, { ...place, options: optionsOf(qdiscOptions, input) });
  guardNewerOptions(out, input);
}

/** Asked to add a qdisc with no handle, Linux 6.12 deletes one of another kind that is in its place, with all below. */
const vacant = guard(async (call, { dev, parent, kind }: QdiscKey) => {
  if (!(await exists(call, RTM.NEWQDISC, qdisc, { dev, parent }))) return;
  throw refusal(call, { dev, parent, kind }, 'EEXIST', 'there is a qdisc at this parent');
});

function writeNew(out: Builder, input: QdiscInput): void {
  writeQdisc(out, input);
  if (lacksHandle(input)) vacant(out, { ...input });
}

const HEX_HINT = 'the options are hex, and some kinds do not list them in the form that they take';

function change(flags: number, write: (out: Builder, input: QdiscInput) => void): Verb<QdiscInput> {
  return {
    type: RTM.NEWQDISC,
    flags,
    request: requestOf(qdisc, write),
    subject: subjectOf,
    hint(refusal, { kind, options }) {
      if (lacksKind(refusal, /kind is unknown/)) return moduleHint([`sch_${isIngress(kind) ? 'ingress' : kind}`]);
      if (refusal.kernelMessage === 'Invalid qdisc name') {
        return 'one of another kind has this handle: give another handle, or delete that qdisc first';
      }
      return refusal.errno === -ERRNO.EINVAL && isHexOnly(options) ? HEX_HINT : undefined;
    },
  };
}

export const add = change(CREATE, writeNew);
export const replace = change(REPLACE, writeQdisc);
export const del: Verb<QdiscKey> = { type: RTM.DELQDISC, request: requestOf(qdisc, writeKey), subject: subjectOf };

/** Changes a qdisc that exists. It sends no options unless it is given some. */
export const inPlace = change(0, (out, input) => qdisc.write(out, input));
