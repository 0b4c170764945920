// Which sets and stateful objects outlive a new load of the table: those whose declaration has not changed.
import { fingerprintOf, OBJECT_TYPES } from '../../nftables/internal';
import { changesByItself, type Declaration } from './declaration';
import { elementsDigestOf, indexByName, setMarkIn, withoutState } from './seal';
import { asSet, flagsOf, isSet, keyOf, type TableMember } from './table';

/** The size that the kernel gives to a set that has none, when a rule updates it. */
const IMPLIED_SIZE = 65535;

/** How one load treats what the table has, by `keyOf`. */
export interface Keeping {
  /** What stays in the kernel untouched. */
  readonly kept: ReadonlySet<string>;
  /** The sets that must be made again, as a rule has begun or ceased to update them, and whose elements are copied. */
  readonly copied: ReadonlySet<string>;
}

export const NOTHING_KEPT: Keeping = { kept: new Set(), copied: new Set() };

const isDynamic = (set: TableMember): boolean => set.fields.dynamic === true || flagsOf(set).includes('dynamic');

/** Whether two members are declared alike. What a rule's update gives to a set does not count, nor do elements. */
function areDeclaredAlike(declared: TableMember, listed: TableMember): boolean {
  const fingerprint = (member: TableMember): string => {
    const { kind, fields } = withoutState(member, false);
    if (isSet(member)) {
      fields.flags = flagsOf(member).filter((flag) => flag !== 'dynamic');
      delete fields.dynamic;
      if (fields.size === IMPLIED_SIZE) delete fields.size;
    }
    return fingerprintOf([{ [kind]: fields }], indexByName);
  };
  return fingerprint(declared) === fingerprint(listed);
}

/** Whether a set was declared with the elements that it is declared with now. */
export function hasDeclaredElements(
  { runTimeSets, updated }: Declaration,
  listing: readonly TableMember[],
  declared: TableMember,
  listed: TableMember,
): boolean {
  const { name, size } = asSet(listed);
  if (!runTimeSets.has(name)) return elementsDigestOf(declared) === elementsDigestOf(listed);
  const digest = setMarkIn(listing, name);
  if (digest !== undefined) return digest === elementsDigestOf(declared);
  // With no mark, a plain set's elements came from an earlier config.
  return changesByItself(listed) || (updated.has(name) && size !== undefined);
}

/** Whether the kernel's set has the flag and the size that the declaration and the rules would give it. */
function suitsRules({ updated }: Declaration, declared: TableMember, listed: TableMember): boolean {
  const isUpdated = updated.has(asSet(declared).name);
  if (!isUpdated) return isDynamic(listed) === isDynamic(declared) && listed.fields.size === declared.fields.size;
  return isDynamic(listed) || (listed.kind === 'map' && !isDynamic(declared) && listed.fields.size !== undefined);
}

const hasStatefulElements = ({ fields: { stmt, elem } }: TableMember): boolean =>
  stmt !== undefined || [elem].flat(2).some((element) => typeof element === 'object' && element && 'elem' in element);

/** Whether a map's values name chains or stateful objects. */
const refersToOthers = ({ fields: { map } }: TableMember): boolean =>
  map === 'verdict' || Object.hasOwn(OBJECT_TYPES, map as string);

function keepingOf(
  declaration: Declaration,
  listing: readonly TableMember[],
  eligible: (member: TableMember) => boolean,
): Keeping {
  const listed = new Map(listing.map((member) => [keyOf(member), member]));
  const [kept, copied] = [new Set<string>(), new Set<string>()];
  const candidates = declaration.members.filter((one) => isSet(one) || Object.hasOwn(OBJECT_TYPES, one.kind));
  for (const declared of candidates.filter(eligible)) {
    const present = listed.get(keyOf(declared));
    const isDeclaredOnce = candidates.every((other) => other === declared || keyOf(other) !== keyOf(declared));
    if (present === undefined || !isDeclaredOnce || !areDeclaredAlike(declared, present)) continue;
    if (isSet(declared)) {
      const hasState = declaration.runTimeSets.has(asSet(declared).name) || hasStatefulElements(declared);
      if (!hasState || !hasDeclaredElements(declaration, listing, declared, present)) continue;
    }
    (!isSet(declared) || suitsRules(declaration, declared, present) ? kept : copied).add(keyOf(declared));
  }
  // The chains that a kept map jumps to cannot be deleted. They lose their rules all the same.
  if (candidates.some((one) => one.fields.map === 'verdict' && kept.has(keyOf(one)))) {
    for (const chain of declaration.members.filter(({ kind, fields }) => kind === 'chain' && !fields.hook)) {
      const present = listed.get(keyOf(chain));
      if (present && areDeclaredAlike(chain, present)) kept.add(keyOf(chain));
    }
  }
  return { kept, copied };
}

/** The ways to load the table, from the one that keeps the most. The kernel may refuse all but the last. */
export function waysToKeep(declaration: Declaration, listing: readonly TableMember[]): Keeping[] {
  const [[declared], [listed]] = [declaration.members, listing];
  const settings = (table: TableMember): string =>
    String([table.fields.comment, flagsOf(table).filter((flag) => flag !== 'dormant')]);
  if (listed === undefined || settings(declared) !== settings(listed)) return [NOTHING_KEPT];
  try {
    const all = keepingOf(declaration, listing, () => true);
    // A map cannot stay if something that its elements name has to go.
    const some = keepingOf(declaration, listing, (member) => !refersToOthers(member));
    const countOf = ({ kept, copied }: Keeping): number => kept.size + copied.size;
    return [all, some, NOTHING_KEPT].filter((way, i, ways) => i === 0 || countOf(way) < countOf(ways[i - 1]));
  } catch {
    // A declaration is bad. Loading it says why.
    return [NOTHING_KEPT];
  }
}
