// The step that changes fields of a link.
import type { Fields } from '../../codec/internal';
import type { Link, LinkFields } from '../../route';
import type { Role } from '../apply/journal';
import { type ApplyStep, describe, type Planning } from '../apply/planning';

/** A link to configure. */
export interface LinkTarget {
  /** The name that it will have. */
  readonly name: string;
  /** The key of its entry in the config. */
  readonly key: string;
  /** As it is now, unless it is still to be made. */
  readonly link: Link | undefined;
}

/** The fields that take a change back. A new link is only closed again, since it is about to be deleted. */
function reversal(changes: Fields, before: Link | undefined): Fields {
  const earlier = (field: string, value: unknown): unknown => {
    const was = (before as Fields | undefined)?.[field];
    if (field === 'up') return !value;
    if (field === 'master') return was ?? null;
    if (field === 'kind') return value;
    if (field !== 'data' && field !== 'inet') return was;
    return was && Object.fromEntries(Object.keys(value as object).map((inner) => [inner, (was as Fields)[inner]]));
  };
  return Object.fromEntries(Object.entries(changes).map(([field, value]) => [field, earlier(field, value)]));
}

/** `words` describe the change, where its fields would not. */
export function changeStep(
  { ip }: Planning,
  { name, key, link }: LinkTarget,
  changes: Fields,
  { words = changes, role }: { words?: object; role?: Role } = {},
): ApplyStep {
  // By its index, since it may not have its declared name yet.
  const device = link?.index ?? name;
  return {
    changes: [{ action: 'set', type: 'link', description: `${name} ${describe(words)}` }],
    key,
    run: (journal) =>
      journal.write(
        () => ip.link.set(device, changes as LinkFields),
        () => ip.link.set(device, reversal(changes, link) as LinkFields),
        role,
      ),
  };
}
