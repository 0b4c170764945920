// The kernel finds a class by its handle alone, and ignores the parent and the kind that come with it.
import { binary, decode, u32 } from '../../../codec/internal';
import { type Call, type Decoder, type Device, deviceIndex, list, type Resolver } from '../../../core';
import { RTM } from '../../constants';
import { exists, guard, refusal, sharedGuard } from '../checks';
import { formatHandle, majorOf, minorOf, parseHandle } from '../handles';
import { rulesOfClass } from '../qdiscs/kinds';
import { cannotChange, type TcOptions } from '../rules';
import { classHeader, type TcClassInput, trafficClass } from '../schema';
import { classDump } from './dump';

interface NamedClass {
  dev: Device;
  handle: string;
  parent?: string;
  kind?: string;
}

/** What a check needs to know of a class. */
export interface Outline {
  parent: string;
  kind: string;
  options?: object;
}

/** The classes of a qdisc by handle. Each stays as bytes until it is asked for. */
type Outlines = Map<number, Buffer | Outline>;

const HANDLE_AT = classHeader.offsetOf('handle');

const undecoded: Decoder<[number, Buffer]> = {
  read: (source, offset, length) => [
    u32.read(source, offset + HANDLE_AT, length - HANDLE_AT),
    binary.read(source, offset, length),
  ],
};

/** Reads a qdisc, given as a device's index and a handle, once in a call. */
const outlines: Resolver<string, Outlines> = {
  async resolve(call, qdisc) {
    const [dev, parent] = qdisc.split(' ');
    const dump = { ...classDump, name: call.name, reply: undecoded, replies: undefined };
    return new Map(await list(call, dump, { dev: Number(dev), parent }));
  },
};

/** The number of the qdisc that a valid key names, in its handle or else in its parent. */
export function majorOfClass({ handle, parent = 'root' }: NamedClass): number {
  return majorOf(parseHandle(handle)) || majorOf(parseHandle(parent, { root: 0 }));
}

/** The class that a valid key names. If there is none, `created` stands for it in the rest of the call. */
export async function outlineOf(call: Call, key: NamedClass, created?: Outline): Promise<Outline | undefined> {
  const { dev, handle } = key;
  const major = majorOfClass(key);
  const number = major + minorOf(handle);
  const classes = await call.lookUp(outlines, `${await deviceIndex(call, dev)} ${formatHandle(major)}`);
  const known = classes.get(number);
  if (known === undefined && created) classes.set(number, created);
  return Buffer.isBuffer(known) ? decode(trafficClass, known) : known;
}

const hasParent = (present: Outline, parent?: string): boolean =>
  parent === undefined || minorOf(parent) === minorOf(present.parent);

/** Throws if the kernel would take this change of a class only in part. */
export function checkChange(present: Outline, { parent, kind = present.kind }: NamedClass, options: object = {}): void {
  const cure = 'delete the class and add another';
  if (kind !== present.kind) throw cannotChange('kind', `a class of ${present.kind}`, 'it is that of the qdisc');
  if (!hasParent(present, parent)) throw cannotChange('parent', kind, cure);
  rulesOfClass(kind).check?.(options as TcOptions, (present.options ?? {}) as TcOptions);
}

export const isChangeable = guard(async (call, input: TcClassInput) => {
  const present = await outlineOf(call, input, { parent: input.parent ?? 'root', kind: input.kind });
  if (present) checkChange(present, input, input.options);
});

export const isNamedClass = guard(async (call, key: NamedClass) => {
  const present = await outlineOf(call, key);
  if (present === undefined || (hasParent(present, key.parent) && present.kind === (key.kind ?? present.kind))) return;
  throw refusal(call, key, 'ENOENT', `the class with this handle is of ${present.kind}, below ${present.parent}`);
});

/** htb puts a class whose parent is missing at the top, where no ancestor limits it. */
export const parentExists = sharedGuard(
  async (call, { dev, qdisc, parent }: { dev: Device; qdisc: string; parent: string }) => {
    if (await exists(call, RTM.NEWTCLASS, trafficClass, { dev, parent: qdisc, handle: parent })) return;
    throw refusal(call, { dev, parent }, 'ENOENT', 'its qdisc and its parent must exist first');
  },
);
