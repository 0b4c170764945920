import type { SetEntry } from './elements';

/** What a transaction knows of the elements of one set of concatenated ranges. */
export class HeldConcatenations {
  /** What commands have added, until a delete needs it in `known`. */
  readonly added: SetEntry[][] = [];
  /** Whether the set holds an element, by the text of its two ends. */
  readonly known = new Map<string, boolean>();
  /** Whether `known` has every element of the set. */
  complete = false;
}
