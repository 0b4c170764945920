// Elements that the kernel takes, but on which nft 1.0.6 crashes, so that nobody could list the ruleset with it.
import { badInput, show } from '../../codec/internal';
import { blame } from '../blame';
import { isInterval, type SetType } from '../set-type';
import type { SetEntry } from './elements';

const isSeveral = (flags: number): boolean => (flags & (flags - 1)) !== 0;

export function hasFlagRanges(type: SetType): boolean {
  return isInterval(type) && type.key.some((shape) => shape.type.notation === 'flags');
}

/** Refuses flags in a set of ranges, unless they are one flag in a concatenation. */
export function checkListable({ low, high, node }: SetEntry, type: SetType): void {
  if (low === undefined) return;
  const [lows, highs] = [[low].flat(), [high].flat()];
  const isFatal = type.key.some(
    (shape, i) =>
      shape.type.notation === 'flags' && (lows.length === 1 || lows[i] !== highs[i] || isSeveral(Number(lows[i]))),
  );
  if (isFatal)
    throw blame(node, badInput(`nft cannot list flags such as ${show(node)} in a set of ranges: use single values`));
}
