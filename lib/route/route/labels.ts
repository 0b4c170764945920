// linux/mpls.h: struct mpls_label.
import { array, badInteger, be32, convert, eachElement, outOfRange, type Type } from '../../codec/internal';

const MAX_LABEL = 0xfffff;
const LABEL_SHIFT = 12;
const BOTTOM_OF_STACK = 0x100;

/** A stack of MPLS labels, outermost first. */
export const labels: Type<number[], readonly number[]> = convert(array(be32), {
  read: (entries) => entries.map((entry) => entry >>> LABEL_SHIFT),
  write(stack: readonly number[]) {
    eachElement(stack, (label) => {
      if (!Number.isInteger(label) || label < 0 || label > MAX_LABEL) throw badInteger(label, 0, MAX_LABEL);
    });
    if (stack.length === 0) throw outOfRange('at least one label', stack);
    return stack.map((label, i) => ((label << LABEL_SHIFT) | (i === stack.length - 1 ? BOTTOM_OF_STACK : 0)) >>> 0);
  },
});

/** Whether the value is a label, as a number or in decimal. */
export const isLabel = (value: unknown): boolean =>
  typeof value === 'number' || (typeof value === 'string' && /^\d+$/.test(value));

/** The destination of an MPLS route: one label, read as text like every other destination. */
export const labelDestination: Type<string, string | number> = convert(labels, {
  read: (stack) => stack.join('/'),
  write: (label: string | number) => [isLabel(label) ? Number(label) : (label as number)],
});
