// Whether a set holds a key.
import { type Call, deviceIndex } from '../core';
import { Batch } from './compile/batch';
import { elementsOf } from './compile/element-writer';
import { entriesOf, type KeyRange, type SetEntry, step } from './compile/elements';
import { KernelLookup } from './compile/questions';
import type { NftName } from './model/objects';
import { readSet } from './requests';
import { isInterval, isPaired, readSetType, type SetType } from './set-type';
import { type Concatenation, concatenationOf, findElement, findRanges } from './stored-elements';

/** The key that a value stands for, with the devices that it names looked up. */
export async function entryFor(call: Call, type: SetType, value: unknown): Promise<SetEntry> {
  const { devices, answers } = new Batch();
  for (;;) {
    try {
      return entriesOf([value], type, devices, true)[0];
    } catch (error) {
      if (!(error instanceof KernelLookup)) throw error;
      answers.set(error.key, await deviceIndex(call, error.subject.name));
    }
  }
}

/** Whether the set's ranges, one after another, cover all of this one. */
async function coversRange(call: Call, name: NftName, type: SetType, { low, high }: KeyRange): Promise<boolean> {
  const last = await findElement(call, name, type, high);
  if (last === undefined) return false;
  for (let next = low; (await findElement(call, name, type, next))?.key !== last.key;) {
    const [range] = await findRanges(call, name, type, [next]);
    if (range === undefined) return false;
    if (range.high >= high) break;
    next = step(range.high, 1);
  }
  return true;
}

/** Whether the set's concatenated ranges together cover all of this one. */
async function coversConcatenation(call: Call, name: NftName, type: SetType, whole: Concatenation): Promise<boolean> {
  const uncovered = [whole];
  for (const part of uncovered) {
    const element = await findElement(call, name, type, part.low);
    if (element === undefined) return false;
    // The element covers the part's lowest corner. Field by field, what reaches beyond it is cut off as a new part.
    let { high } = part;
    concatenationOf(element, type).high.forEach((end, field) => {
      if (end >= high[field]) return;
      uncovered.push({ ...part, low: part.low.with(field, step(end, 1)), high });
      high = high.with(field, end);
    });
  }
  return true;
}

/** Whether a packet with this key would match the set. For a range, whether one with any key in it would. */
export async function hasElement(call: Call, name: NftName, value: unknown): Promise<boolean> {
  const type = readSetType(await readSet(call, name));
  const entry = await entryFor(call, type, value);
  // It refuses a range for a set that can hold none.
  if (!isInterval(type)) elementsOf(entry, type);
  let found: boolean;
  if (!entry.ranged) found = (await findElement(call, name, type, entry.low)) !== undefined;
  else if (isPaired(type)) found = await coversRange(call, name, type, entry as KeyRange);
  else found = await coversConcatenation(call, name, type, entry as Concatenation);
  if (found || entry.low === undefined || !call.client.transport.readsBack) return found;
  return (await findElement(call, name, type, undefined)) !== undefined;
}
