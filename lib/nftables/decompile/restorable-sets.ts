// Whether a set, as the model has it, would be made again as the kernel has it.
import { entriesOf } from '../compile/elements';
import { checkListable, hasFlagRanges } from '../compile/listable';
import { NFT_SET } from '../constants';
import type { NftExpression } from '../model/expressions';
import { isInterval, type readSetType, type SetType, typeIdOf } from '../set-type';
import type { Devices } from '../vocabulary/notations';
import { type Shape, TYPES } from '../vocabulary/types';
import type { WireElement, WireSet } from '../wire/messages';
import { elementsFor } from './elements';
import { Unmodelled } from './stateful';

/** Devices for a trial compilation, in which any name is some device. */
export const ANY_DEVICES: Devices = { indexOf: () => 1, nameOf: () => undefined };

/** Whether the compiler has refused its input, rather than failed. */
export function isRefusal(error: unknown): boolean {
  return error instanceof TypeError || error instanceof RangeError;
}

function isNamed(shapes: SetType['data'], id: number | undefined): boolean {
  if (typeof shapes !== 'object') return true;
  // A date is listed as `time`, which is another type's name.
  return typeIdOf(shapes) === id && shapes.every(({ type }) => type.bits > 0 && type !== TYPES.date);
}

/** Whether `type`, `map` and their `typeof` say all about the set's types. */
export function hasNamedTypes(wire: WireSet, type: ReturnType<typeof readSetType>): boolean {
  return (
    (type.keyOf !== undefined || isNamed(type.key, wire.keyType)) &&
    (type.dataOf !== undefined || type.hasQueues === true || isNamed(type.data, wire.dataType))
  );
}

/** Whether every value of the type is listed in a way that compiles. */
function isPlain({ type, max }: Shape): boolean {
  if (max !== undefined) return false;
  return type.notation === 'ip' || type.notation === 'lladdr' || type.notation === 'integer';
}

/** The elements in the model, unless they would be refused or changed by being written back. */
export function restorableElements(
  wire: WireSet,
  elements: readonly WireElement[],
  type: SetType,
  devices: Devices,
): NftExpression[] | undefined {
  const lacksObjects = (type.flags & NFT_SET.OBJECT) !== 0 && type.data === undefined;
  const lacksFields = isInterval(type) && (wire.desc?.fields?.length ?? 0) > type.key.length;
  if (lacksObjects || lacksFields) return undefined;
  try {
    const listed = elementsFor(elements, type, devices);
    const shapes = typeof type.data === 'object' ? [...type.key, ...type.data] : type.key;
    const entries = type.dataInterval || !shapes.every(isPlain) ? entriesOf(listed, type, ANY_DEVICES) : [];
    if (hasFlagRanges(type)) for (const entry of entries) checkListable(entry, type);
    return listed;
  } catch (error) {
    if (error instanceof Unmodelled || isRefusal(error)) return undefined;
    throw error;
  }
}
