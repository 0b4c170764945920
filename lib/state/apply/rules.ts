// The steps that make the policy rules what the config says.
import { isDeepStrictEqual } from 'node:util';
import type { Rule } from '../../route';
import { listedRule, writeNewRule } from '../../route/rule/schema';
import { isOurs, PROTOCOL } from './marks';
import { describe, type Planning, type Step } from './planning';

function settingsOf({ protocol: _, flags: __, priority: ___, ...settings }: Rule): object {
  // The kernel gives a mark with no mask the full one.
  const fwmask = settings.fwmask ?? (settings.fwmark === undefined ? undefined : 0xffffffff);
  return { ...settings, fwmask };
}

export function planRules(planning: Planning): Step[] {
  const { ip, snapshot, loaded } = planning;
  const stale = new Set(snapshot.rules.filter(isOurs));
  const steps: Step[] = [];
  const earlier: unknown[] = [];
  (loaded.config.rules ?? []).forEach((input, i) => {
    const key = `rules[${i}]`;
    const wanted = settingsOf(planning.canonical({ read: listedRule.read, write: writeNewRule }, input) as Rule);
    if (earlier.some((other) => isDeepStrictEqual(other, [input.priority, wanted]))) {
      throw loaded.blame(key, new TypeError('an earlier rule is the same'));
    }
    earlier.push([input.priority, wanted]);
    const matches = (rule: Rule): boolean =>
      (input.priority ?? rule.priority) === rule.priority && isDeepStrictEqual(settingsOf(rule), wanted);
    const found = [...stale].find(matches) ?? snapshot.rules.find((rule) => !isOurs(rule) && matches(rule));
    if (found) return void stale.delete(found);
    const rule = { ...input, protocol: PROTOCOL };
    const run: Step['run'] = (journal) =>
      journal.write(
        () => ip.rule.add(rule),
        () => ip.rule.del(rule),
      );
    steps.push({ action: 'add', type: 'rule', description: describe(input), key, run });
  });
  // The kernel may take a new rule for a duplicate of an old one that has more selectors, so the old ones go first.
  const removals = [...stale].map((old): Step => {
    const { priority, src, dst, fwmark, iif, oif, table } = old;
    return {
      action: 'del',
      type: 'rule',
      description: describe({ priority, src, dst, fwmark, iif, oif, table }),
      run: (journal) =>
        journal.write(
          () => ip.rule.del(old),
          () => ip.rule.add(old),
        ),
    };
  });
  return [...removals, ...steps];
}
