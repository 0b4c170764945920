// Texts that are equal for objects that mean the same to the kernel, however the model spells them.
import type { NftMap } from '../model/objects';
import { isPaired } from '../set-type';
import { Batch } from './batch';
import { compileCommand } from './commands';
import { arrange, entriesOf, isRange, itemsOf } from './elements';

type IndexOf = (name: string) => number;

function compiled(commands: readonly object[], indexOfDevice: IndexOf): Batch {
  const batch = new Batch();
  batch.indexOfDevice = indexOfDevice;
  for (const command of commands) compileCommand(batch, command);
  return batch;
}

/** Stands for what the commands would send into an empty ruleset. Throws if they cannot be compiled. */
export function fingerprintOf(commands: readonly object[], indexOfDevice: IndexOf): string {
  const { out } = compiled(commands, indexOfDevice);
  return out.buffer.toString('latin1', 0, out.length);
}

/** Stands for the keys, values and comments of a set's or a map's elements, in any order. */
export function elementsFingerprintOf({ elem = [], ...set }: NftMap, indexOfDevice: IndexOf): string {
  const kind = (set.map ?? set['map-typeof']) ? 'map' : 'set';
  const batch = compiled([{ [kind]: set }], indexOfDevice);
  const { type } = batch.set(set, set.name);
  let entries = entriesOf(itemsOf(elem), type, batch.devices);
  if (type.merge && isPaired(type)) {
    entries = [...arrange(entries.filter(isRange), true), ...entries.filter((entry) => !isRange(entry))];
  }
  const lines = entries.map(({ low, high, rest, comment }) =>
    JSON.stringify([low, high, rest?.data, rest?.object, comment?.toString()], (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    ),
  );
  return [...new Set(lines)].sort().join();
}
