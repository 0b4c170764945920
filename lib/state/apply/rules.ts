// The steps that make the policy rules what the config says, in the config's order.
import { NLM_F } from '../../codec/internal';
import { hasCode, prepare } from '../../core';
import type { Rtnetlink, Rule, RuleInput } from '../../route';
import { byPriority, listedRule, rules, writeNewRule } from '../../route/internal';
import { isOurs, PROTOCOL } from './marks';
import { type ApplyStep, describe, type Planning } from './planning';

/** The priority of the kernel's own rule for the main table. */
const MAIN_PRIORITY = 32766;

interface DeclaredRule {
  readonly key: string;
  readonly input: RuleInput;
  /** As it will be listed. */
  readonly rule: Rule;
}

/** Equal for rules that select the same packets and do the same with them. */
function signatureOf({ protocol: _, flags: __, priority: ___, ...settings }: Rule): string {
  // The kernel gives a mark with no mask the full one.
  const fwmask = settings.fwmask ?? (settings.fwmark === undefined ? undefined : 0xffffffff);
  const fields = Object.entries({ ...settings, fwmask }).filter(([, value]) => value !== undefined);
  return JSON.stringify(fields.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/**
 * What to add, and then to delete, so that `present` becomes `wanted`. The kernel puts a new rule behind those of its
 * priority, so once one is added, all that should follow it are added again.
 */
function difference(present: readonly Rule[], wanted: readonly Rule[]): { add: Set<Rule>; del: Rule[] } {
  const [add, kept] = [new Set<Rule>(), new Set<Rule>()];
  const groups = byPriority(present);
  for (const [group, members] of byPriority(wanted)) {
    const rest = (groups.get(group) ?? new Set<Rule>()).values();
    for (const rule of members) {
      const signature = signatureOf(rule);
      let next = rest.next();
      while (!next.done && signatureOf(next.value) !== signature) next = rest.next();
      if (next.done) add.add(rule);
      else kept.add(next.value);
    }
  }
  return { add, del: present.filter((rule) => !kept.has(rule)) };
}

/** Adds a rule, even beside one that the kernel takes for the same. The old one goes afterwards, so none is ever missing. */
async function addRule(ip: Rtnetlink, rule: RuleInput): Promise<void> {
  try {
    await ip.rule.add(rule);
  } catch (error) {
    if (!hasCode(error, 'EEXIST')) throw error;
    await ip.engine.request({ ...rules.add, name: 'rule.add', flags: NLM_F.CREATE }, rule);
  }
}

async function restoreRules(ip: Rtnetlink, earlier: readonly Rule[]): Promise<void> {
  const { add, del } = difference((await ip.rule.list()).filter(isOurs), earlier);
  for (const rule of add) await addRule(ip, rule);
  await ip.rule.delMany(del);
}

/**
 * Gives priorities to one family's rules that have none. They stand together, in the config's order, just ahead of other
 * programs' rules and of those declared before them. They stay where they are if another program adds a rule ahead.
 */
function number(entries: readonly DeclaredRule[], own: readonly Rule[], others: readonly Rule[]): void {
  const unnumbered = entries.filter(({ input }) => input.priority === undefined);
  if (unnumbered.length === 0) return;
  const earlier = entries.slice(0, entries.indexOf(unnumbered[unnumbered.length - 1]));
  const limit = earlier.reduce((least, { input }) => Math.min(least, input.priority || least), MAIN_PRIORITY);
  const anchors = [limit, ...others.map(({ priority = 0 }) => priority).filter((one) => one > 0 && one < limit)];
  const priorityAt = (anchor: number, i: number): number => Math.max(1, anchor - unnumbered.length + i);
  const held = new Set(own.map((rule) => `${rule.priority} ${signatureOf(rule)}`));
  const isInPlace = (anchor: number): boolean =>
    unnumbered.every(({ rule }, i) => held.has(`${priorityAt(anchor, i)} ${signatureOf(rule)}`));
  const anchor = anchors.find(isInPlace) ?? anchors.reduce((a, b) => Math.min(a, b));
  unnumbered.forEach(({ rule }, i) => {
    rule.priority = priorityAt(anchor, i);
  });
}

/** The declared rules that no other program's rule already stands for, each with its priority. */
function declaredRules(planning: Planning): DeclaredRule[] {
  const { snapshot, loaded } = planning;
  const others = snapshot.rules.filter((rule) => !isOurs(rule));
  const provided = new Set(
    others.flatMap((rule) => [rule.priority, undefined].map((at) => `${at} ${signatureOf(rule)}`)),
  );
  const seen = new Set<string>();
  const entries = (loaded.config.rules ?? []).flatMap((input, i) => {
    const key = `rules[${i}]`;
    const rule = planning.canonical({ read: listedRule.read, write: writeNewRule }, input) as Rule;
    const identity = `${input.priority} ${signatureOf(rule)}`;
    if (seen.has(identity)) throw loaded.blame(key, new TypeError('an earlier rule is the same'));
    seen.add(identity);
    return provided.has(identity) ? [] : [{ key, input, rule }];
  });
  for (const family of ['inet', 'inet6']) {
    const isOfFamily = (rule: Rule): boolean => rule.family === family;
    number(
      entries.filter(({ rule }) => isOfFamily(rule)),
      snapshot.rules.filter(isOurs).filter(isOfFamily),
      others.filter(isOfFamily),
    );
  }
  return entries;
}

/** Whether the kernel can take a rule, as far as can be told without adding it. */
async function isAcceptable(planning: Planning, { key, input, rule }: DeclaredRule): Promise<boolean> {
  const { engine } = planning.ip;
  if (rule.goto !== undefined && rule.goto <= Number(rule.priority)) {
    planning.refuse(key, 'rule.add', 'EINVAL', "'goto' must lead to a higher priority");
    return false;
  }
  const prepared = prepare({ ...rules.add, name: 'rule.add' }, input);
  try {
    // A rule's references are the selectors that older kernels lack.
    if (prepared.references.length > 0) await engine.run('rule.add', undefined, (call) => call.resolve(prepared));
    return true;
  } catch (error) {
    if (!hasCode(error, 'EOPNOTSUPP')) throw error;
    planning.foresee(key, error);
    return false;
  }
}

export async function planRules(planning: Planning): Promise<{ add: ApplyStep[]; del: ApplyStep[] }> {
  const { ip, snapshot } = planning;
  const own = snapshot.rules.filter(isOurs);
  const entries = declaredRules(planning);
  const { add, del } = difference(
    own,
    entries.map(({ rule }) => rule),
  );
  // Only all rules together can be put back in their order, so the first undo does that for every step.
  let restored: Promise<void> | undefined;
  const undo = (): Promise<void> => {
    restored ??= restoreRules(ip, own);
    return restored;
  };
  const steps: ApplyStep[] = [];
  for (const entry of entries.filter(({ rule }) => add.has(rule))) {
    if (!(await isAcceptable(planning, entry))) continue;
    const { key, input, rule } = entry;
    steps.push({
      changes: [{ action: 'add', type: 'rule', description: describe(input) }],
      key,
      run: (journal) =>
        journal.write(() => addRule(ip, { ...input, priority: rule.priority, protocol: PROTOCOL }), undo),
    });
  }
  if (del.length === 0) return { add: steps, del: [] };
  const changes = del.map(({ priority, src, dst, fwmark, iif, oif, table }) => ({
    action: 'del' as const,
    type: 'rule' as const,
    description: describe({ priority, src, dst, fwmark, iif, oif, table }),
  }));
  const run: ApplyStep['run'] = async (journal) => {
    // Some may be gone even if the call fails.
    await journal.write(async () => {}, undo);
    await ip.rule.delMany(del);
  };
  return { add: steps, del: [{ changes, run }] };
}
