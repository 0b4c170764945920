// The other end of a pair is a whole link message, header and all, within a link message.
import { derive, lazy, type Type } from '../../../codec/internal';

let link: Type;

export const peerMessage: Type = derive(
  lazy(() => link),
  { nested: false },
);

/** The table of links contains those of the kinds, so it hands itself in once it is made. */
export function definePeer(table: Type): void {
  link = table;
}
