// Deleting exactly the rule that is meant. The kernel deletes the first one that has the fields it is given, and cannot
// be told that a field must be absent, so the choice is made here, from a listing.
import { isDeepStrictEqual } from 'node:util';
import { badInput, invalid, Source, withBuilder, within } from '../../codec/internal';
import { decoderFor, defaultMask, type Rule, type RuleInput, writeRule } from './schema';

type RuleField = keyof Rule;

/** The fields that a delete was given, in canonical form. `undefined` asks for a field to be absent. */
export interface WantedRule {
  readonly fields: Partial<Rule>;
  /** It is a listed rule, so that what it lacks must be absent too. */
  readonly whole: boolean;
}

/** Every rule has these, so they narrow a delete but do not identify a rule by their usual values. */
const USUAL: Partial<Rule> = { tos: 0, action: 'lookup' };
const GENERAL: readonly RuleField[] = ['family', 'flags', 'not', 'protocol'];
const keysOf = (fields: object): RuleField[] => Object.keys(fields) as RuleField[];
const isGeneral = (key: RuleField): boolean => GENERAL.includes(key) || key in USUAL;

/** Whether the input has the fields that every listed rule has. */
export function isListed(input: RuleInput): boolean {
  return ['family', 'priority', 'action', 'flags', 'not'].every((key) => key in Object(input));
}

/** Checks the input of a delete. */
export function wantedBy(input: RuleInput): WantedRule {
  const bytes = withBuilder((out) => (writeRule(out, input, { fwmask: defaultMask(input) }), out.toBuffer()));
  const canonical = decoderFor(input.family).read(new Source(bytes), 0, bytes.length);
  if (canonical === undefined) throw within('family', invalid("'inet', 'inet6', 128 or 129", input.family));
  if ('priority' in input && input.priority === undefined) throw within('priority', invalid('a number', undefined));
  const given = keysOf(input).filter((key) => key !== 'flags' && !(isGeneral(key) && input[key] === undefined));
  if (!given.some((key) => !GENERAL.includes(key) && canonical[key] !== undefined && canonical[key] !== USUAL[key])) {
    throw badInput("needs a field that identifies the rule, such as 'priority'");
  }
  const fields = Object.fromEntries(['family' as const, ...given].map((key) => [key, canonical[key]]));
  if (input.fwmark !== undefined && input.fwmask === undefined) delete fields.fwmask;
  return { fields, whole: isListed(input) };
}

/** The rule that has the wanted fields and no further selector, or else the first that has them. */
export function choose(rules: Iterable<Rule>, { fields, whole }: WantedRule): Rule | undefined {
  const keys = keysOf(fields);
  const implied = (key: RuleField): boolean =>
    key === 'priority' || key === 'table' || (key === 'fwmask' && 'fwmark' in fields);
  let first: Rule | undefined;
  for (const rule of rules) {
    if (!keys.every((key) => isDeepStrictEqual(rule[key], fields[key]))) continue;
    const others = keysOf(rule).filter((key) => !(key in fields));
    const plain = (key: RuleField): boolean =>
      key === 'not' || key === 'tos' ? !rule[key] : isGeneral(key) || (!whole && implied(key));
    if (others.every(plain)) return rule;
    if (!whole) first ??= rule;
  }
  return first;
}

/** The fields that every kernel compares in a delete, where they are not zero. */
const COMPARED: readonly RuleField[] = [
  'action',
  'table',
  'src',
  'dst',
  'tos',
  'iif',
  'oif',
  'fwmark',
  'fwmask',
  'tunId',
  'l3mdev',
  'uidrange',
  'ipproto',
  'sport',
  'dport',
];

/** Whether the listing has rounded the rule's tunnel id, so that writing it back would give another rule. */
export function isRounded({ tunId = 0 }: Rule): boolean {
  return !Number.isSafeInteger(tunId);
}

/** The fields with which a listed rule is deleted. */
export function keyOf(rule: Rule): Rule {
  return isRounded(rule) ? { ...rule, tunId: undefined } : rule;
}

function mayBeTakenFor(other: Rule, rule: Rule): boolean {
  return COMPARED.every((key) => !rule[key] || isDeepStrictEqual(other[key], rule[key]));
}

/** The rules of each family and priority, in their order. */
export function byPriority(rules: readonly Rule[]): Map<string, Set<Rule>> {
  const groups = new Map<string, Set<Rule>>();
  for (const rule of rules) groups.set(groupOf(rule), (groups.get(groupOf(rule)) ?? new Set<Rule>()).add(rule));
  return groups;
}

export function groupOf({ family, priority }: Partial<Rule>): string {
  return `${family} ${priority}`;
}

/**
 * The writes that take `doomed` out of `rules`. Where the kernel would take an earlier rule of the same priority for a
 * doomed one, the rules of that priority that stay are first added again behind it, and then all the old ones deleted.
 */
export function planRemoval(rules: readonly Rule[], doomed: ReadonlySet<Rule>): { add: Rule[]; del: Rule[] } {
  const plans = [...byPriority(rules).values()].map((group) => {
    const staying: Rule[] = [];
    let shadowed = false;
    for (const rule of group) {
      if (!doomed.has(rule)) staying.push(rule);
      else shadowed ||= staying.some((earlier) => mayBeTakenFor(earlier, keyOf(rule)));
    }
    return { add: shadowed ? staying : [], del: [...group].filter((rule) => shadowed || doomed.has(rule)) };
  });
  return { add: plans.flatMap(({ add }) => add), del: plans.flatMap(({ del }) => del) };
}
