// What becomes of a part of a listing that text cannot hold.
import { toJson } from '../../../codec/internal';

/** Gives the text that `print` makes of the part, or deals with its failure. */
export type GuardedPrint = (part: unknown, print: () => string) => string;

export const strictly: GuardedPrint = (_part, print) => print();

/** The part in the JSON model, after a word that neither nft nor `apply` takes. */
export function marked(part: unknown): string {
  return `raw ${toJson(part)}`;
}

export const leniently: GuardedPrint = (part, print) => {
  try {
    return print();
  } catch (error) {
    if (error instanceof TypeError || error instanceof RangeError) return marked(part);
    throw error;
  }
};
