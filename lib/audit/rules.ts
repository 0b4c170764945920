import { checkObject } from '../codec/errors';
import type { Engine } from '../core/engine';
import type { Predicate } from '../core/filter';
import { canonical, fieldCovers, filterBy } from '../core/matching';
import { Resource, type ResourceTable } from '../core/resource';
import { AUDIT } from './constants';
import { type FieldName, valueType } from './fields';
import { CONFIGURE, INSPECT } from './operations';
import { action, type AuditRule, type AuditRuleInput, list, rule } from './rule';

/** The fields that rules can be filtered by. */
export type AuditRuleFilter = Pick<AuditRuleInput, 'list' | 'action' | 'arch' | 'path' | 'dir' | 'key'>;

/** Tests for a comparison, whether or not it was lifted out of `fields`. */
function compares(name: FieldName & keyof AuditRule): (wanted: unknown) => Predicate<AuditRule> {
  return (wanted) => {
    const value = canonical(valueType(name), wanted);
    return (one) =>
      one[name] === value ||
      one.fields.some((field) => field.name === name && field.op === '=' && field.value === value);
  };
}

const subject = (input: AuditRuleInput): string | undefined => input.path ?? input.dir ?? input.key;

const rules: ResourceTable<AuditRule, AuditRuleFilter, AuditRuleInput> = {
  name: 'audit.rule',
  filter: filterBy({
    list: fieldCovers('list', list),
    action: fieldCovers('action', action),
    arch: compares('arch'),
    path: compares('path'),
    dir: compares('dir'),
    key: compares('key'),
  }),
  dump: { ...INSPECT, type: AUDIT.LIST_RULES, request: { write() {} }, reply: rule, ends: 'done' },
  add: { ...CONFIGURE, type: AUDIT.ADD_RULE, request: rule, subject },
  del: {
    ...CONFIGURE,
    type: AUDIT.DEL_RULE,
    request: {
      write(out, input) {
        checkObject(input as unknown);
        // The kernel forgets that a rule was prepended, and would not find one that says so.
        rule.write(out, { ...input, prepend: undefined });
      },
    },
    subject,
  },
  gone: ['ENOENT'],
};

/** Rules, as in `auditctl`. `del` takes the whole rule, since nothing less identifies one. */
export class AuditRules extends Resource<AuditRule, AuditRuleFilter, AuditRuleInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, rules);
  }
}
