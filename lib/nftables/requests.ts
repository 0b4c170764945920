// The requests that read from nf_tables.
import type { Input, Output, Type } from '../codec/internal';
import { type Call, findDevice, hasCode, list, NetlinkError, onlyReply, type Operation, request } from '../core';
import { ERRNO, nextTurn, turnIsSpent } from '../socket';
import { NFT_MSG } from './constants';
import type { NftName } from './model/objects';
import type { Devices } from './vocabulary/notations';
import * as M from './wire/messages';

/** Names what a request is about, for its errors. */
export function subjectOf(fields: object): string {
  const { family, table, chain, set, name, handle } = fields as Record<string, unknown>;
  return [family, table, chain ?? set, name, handle === undefined || name ? undefined : `handle ${handle}`]
    .filter(Boolean)
    .join(' ');
}

export function operation<T extends Type<unknown, never>>(
  name: string,
  type: number,
  message: T,
): Operation<Input<T>, Output<T>> {
  const readOnly = ![NFT_MSG.GETOBJ_RESET, NFT_MSG.GETRULE_RESET, NFT_MSG.GETSETELEM_RESET].includes(type);
  const table = message as Type<Output<T>, Input<T>>;
  return {
    name,
    type: M.messageOf(type),
    request: table,
    reply: M.withNames(table),
    readOnly,
    subject: (input) => subjectOf(input as object),
  };
}

export function dump<T extends Type<unknown, never>>(
  call: Call,
  type: number,
  message: T,
  input: Input<T>,
): Promise<Output<T>[]> {
  return list(call, operation(call.name, type, message), input);
}

export async function get<T extends Type<unknown, never>>(
  call: Call,
  type: number,
  message: T,
  input: Input<T>,
): Promise<Output<T>> {
  const asked = operation(call.name, type, message);
  return onlyReply(asked, await request(call, asked, input));
}

export async function readGeneration(call: Call): Promise<number> {
  return (await get(call, NFT_MSG.GETGEN, M.generationMessage, {})).generation;
}

export function readSet(call: Call, { family, table, name }: NftName): Promise<M.WireSet> {
  return get(call, NFT_MSG.GETSET, M.setMessage, { family, table, name });
}

/** The elements, less those that repeat a key. Ranges may share one, and are all kept. */
function distinct(elements: M.WireElement[]): M.WireElement[] {
  const keys = new Set<unknown>();
  return elements.filter(({ key, keyEnd, flags }) => keyEnd !== undefined || flags || keys.size < keys.add(key).size);
}

const PAUSES_MS = [20, 200];

/**
 * The kernel resumes the dump of a hash set by position, and resizes the table in the background, as after a large
 * commit. It then skips some elements and repeats others, and says nothing. The repeats give it away.
 */
export async function readElements(call: Call, { family, table, name }: NftName): Promise<M.WireElement[]> {
  for (let attempt = 0; ; attempt++) {
    const messages = await dump(call, NFT_MSG.GETSETELEM, M.elementsMessage, { family, table, set: name });
    const all: M.WireElement[] = [];
    for (const { elem = [] } of messages) for (const element of elem) all.push(element);
    const elements = distinct(all);
    // A set that packets keep changing has no state to wait for.
    if (elements.length === all.length || attempt === PAUSES_MS.length) return elements;
    await new Promise((resolve) => setTimeout(resolve, PAUSES_MS[attempt]));
  }
}

const ATTEMPTS = 20;

/** Reads until all that was read belongs to one generation of the ruleset. */
export async function consistently<T>(call: Call, read: (generation: number) => Promise<T>): Promise<T> {
  let generation = await readGeneration(call);
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    const [outcome] = await Promise.allSettled([read(generation)]);
    const before = generation;
    generation = await readGeneration(call);
    if (generation === before) {
      if (outcome.status === 'rejected') throw outcome.reason;
      return outcome.value;
    }
    await new Promise((resolve) => setTimeout(resolve, attempt));
  }
  throw new NetlinkError({
    operation: call.name,
    errno: -ERRNO.EINTR,
    text: `the ruleset changed during each of ${ATTEMPTS} attempts to read it`,
  });
}

/** The names of devices, which decompiling needs at once but the kernel gives later. */
export class DeviceNames implements Devices {
  private readonly names = new Map<number, string | undefined>();
  private readonly wanted = new Set<number>();
  private misses = 0;

  constructor(private readonly call: Call) {}

  indexOf(name: string): number {
    throw new TypeError(`'${name}' cannot be looked up while reading`);
  }

  nameOf(index: number): string | undefined {
    if (!this.names.has(index) && index <= 0x7fffffff) {
      this.wanted.add(index);
      this.misses++;
    }
    return this.names.get(index);
  }

  /** Converts each item, and again those that name devices once the names are known. It yields to the loop. */
  async map<In, Out>(items: readonly In[], convert: (item: In) => Out): Promise<Out[]> {
    const again: number[] = [];
    const results: Out[] = [];
    for (let i = 0; i < items.length; i++) {
      const { misses } = this;
      results.push(convert(items[i]));
      if (this.misses > misses) again.push(i);
      if (i % 256 === 255 && turnIsSpent()) await nextTurn();
    }
    const lookUp = async (index: number): Promise<void> => {
      const device = await findDevice(this.call, index).catch((error) =>
        hasCode(error, 'ENODEV') ? undefined : Promise.reject(error),
      );
      this.names.set(index, device?.name);
    };
    await Promise.all([...this.wanted].filter((index) => !this.names.has(index)).map(lookUp));
    for (const i of again) results[i] = convert(items[i]);
    return results;
  }
}
