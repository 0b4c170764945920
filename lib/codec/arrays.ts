import type { Type } from './builder';
import { NLA } from './constants';
import { DecodeError, invalid, outOfRange, truncated, within } from './errors';
import { eachAttribute } from './views';

/** Checks that the value is an array and calls `write` for each element, adding its index to any error. */
export function eachElement<T>(values: readonly T[], write: (value: T, index: number) => void): void {
  if (!Array.isArray(values)) throw invalid('an array', values);
  let index = 0;
  try {
    for (; index < values.length; index++) write(values[index], index);
  } catch (error) {
    throw within(index, error);
  }
}

/** A C array: `count` elements of a fixed size, or with no count as many as the payload holds. */
export function array<Out, In>(element: Type<Out, In>, count?: number): Type<Out[], readonly In[]> {
  const step = element.size;
  if (!step) throw new TypeError('The elements of an array need a fixed size');
  return {
    size: count === undefined ? undefined : count * step,
    align: element.align,
    read(source, offset, length) {
      if (count !== undefined && length < count * step) throw truncated(count * step, length, offset);
      if (count === undefined && length % step !== 0) {
        throw new DecodeError(`${length} bytes are no whole number of ${step}-byte elements`, offset);
      }
      const values: Out[] = [];
      for (let i = 0; i < (count ?? length / step); i++) values.push(element.read(source, offset + i * step, step));
      return values;
    },
    write(out, values) {
      eachElement(values, (value) => element.write(out, value));
      if (count !== undefined && values.length !== count) throw outOfRange(`${count} elements`, values);
    },
  };
}

/**
 * A nest with one attribute for each element. The attributes are numbered from `first` (by default 1), or all have
 * the type `id`. Their numbers are not checked on reading.
 */
export function nestedArray<Out, In>(
  element: Type<Out, In>,
  {
    first = 1,
    id,
  }: {
    /** The type number of the first element. The others count up from it. */
    first?: number;
    /** One type number for every element. */
    id?: number;
  } = {},
): Type<Out[], readonly In[]> {
  return {
    nested: true,
    read(source, offset, length) {
      const values: Out[] = [];
      eachAttribute(source.view, offset, offset + length, (_id, at, size) =>
        values.push(element.read(source, at, size)),
      );
      return values;
    },
    write: (out, values) => eachElement(values, (value, index) => out.attribute(id ?? first + index, element, value)),
    path(source, offset, length, fault) {
      let path: string[] = [];
      let index = 0;
      eachAttribute(source.view, offset, offset + length, (_id, at, size) => {
        if (fault.offset >= at - NLA.HDRLEN && fault.offset < at + size) {
          path = [`[${index}]`, ...(element.path?.(source, at, size, fault) ?? [])];
        }
        index++;
      });
      return path;
    },
  };
}
