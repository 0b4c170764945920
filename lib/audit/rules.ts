import { badInput, within } from '../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  canonical,
  type Engine,
  fieldCovers,
  filterBy,
  type Many,
  NetlinkError,
  type Operation,
  type Predicate,
  prepare,
  requireFields,
  Resource,
  type ResourceTable,
  sendPrepared,
} from '../core';
import { ERRNO } from '../socket';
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

const identify = (listed: AuditRule): string => JSON.stringify(listed);

/** Only these lists look at a rule's system calls. On any other, a rule for some calls would hold for all. */
const LISTS_OF_CALLS: readonly AuditRule['list'][] = ['exit', 'io_uring'];

const newRule: Operation<AuditRuleInput>['request'] = {
  write(out, input) {
    rule.write(out, input);
    const { syscalls = 'all', list: ofList = 'exit' } = input;
    if (syscalls === 'all' || syscalls.length === 0 || LISTS_OF_CALLS.includes(canonical(list, ofList))) return;
    throw within('syscalls', badInput(`the list '${ofList}' ignores them`));
  },
};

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
  add: { ...CONFIGURE, type: AUDIT.ADD_RULE, request: newRule, subject },
  del: {
    ...CONFIGURE,
    type: AUDIT.DEL_RULE,
    request: {
      write(out, input) {
        requireFields(input);
        // The kernel forgets that a rule was prepended, and would not find one that says so.
        rule.write(out, { ...input, prepend: undefined });
      },
    },
    subject,
  },
  gone: ['ENOENT'],
  // ENOENT is also the answer for a rule whose `exe` lies in a folder that this process cannot see.
  identify,
};

/**
 * Rules, as in `auditctl`. `del` takes the whole rule, since nothing less identifies one.
 * @missing ENOENT
 */
export class AuditRules extends Resource<AuditRule, AuditRuleFilter, AuditRuleInput> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, rules);
  }

  /** The kernel takes a rule that is to be prepended for another than the same rule in its list, and adds it twice. */
  #prepending(input: AuditRuleInput): ((call: Call) => Promise<void>) | undefined {
    if (!input?.prepend || !this.engine.client.transport.readsBack) return undefined;
    const prepared = prepare(this.named('add', rules.add), input);
    const [identity, named] = [identify(canonical(rule, input)), subject(input)];
    return async (call) => {
      const twins = await this.matching(call, { fields: {}, where: (one) => identify(one) === identity }, false);
      if (twins.length > 0)
        throw new NetlinkError({ operation: prepared.operation.name, subject: named, errno: -ERRNO.EEXIST });
      await sendPrepared(call, prepared);
    };
  }

  /**
   * Creates one.
   * @throws `EEXIST` if it exists.
   */
  override async add(object: AuditRuleInput, options?: CallOptions): Promise<void> {
    const steps = this.#prepending(object);
    await (steps ? this.engine.run('audit.rule.add', options, steps) : super.add(object, options));
  }

  /**
   * Creates many without waiting for each, and gives their count.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(objects: Many<AuditRuleInput>, options?: CallOptions): Promise<number> {
    return this.engine.run('audit.rule.addMany', options, (call) =>
      bulk(call, this.named('add', rules.add), objects, { last: true, alone: (one) => this.#prepending(one) }),
    );
  }
}
