// How the kernel's objects say that nlkit made them. These are a stored format: later releases must know them.
import type { Link } from '../../route';

/** The `protocol` of our addresses, routes and rules. It is 'n' in ASCII, and no routing daemon's. */
export const PROTOCOL = 110;
/** The `alias` of our links. */
export const ALIAS = 'nlkit';
/** The kernel sets no alias when it creates a link, so until then a link is marked by this group. */
export const NEWBORN_GROUP = 0x6e6c6b74;
/** The handle of our root qdiscs. */
export const QDISC_HANDLE = '6e6c:';
export const TABLE = { family: 'inet', name: 'nlkit' } as const;

export function isOurLink({ alias, group, kind }: Link): boolean {
  return kind !== undefined && (alias === ALIAS || group === NEWBORN_GROUP);
}

export function isOurs({ protocol }: { protocol?: unknown }): boolean {
  return protocol === PROTOCOL;
}
