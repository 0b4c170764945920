// Whether a rule, as the model has it, would be made again as the kernel has it. Other programs write rules that the
// compiler refuses, or would write to another effect. Compiling is the test, and common rules are spared it.
import { Batch, type KnownSet, type TableName } from '../compile/batch';
import { compileRule } from '../compile/rule';
import { NFT_BITWISE } from '../constants';
import type { NftNat, NftStatement } from '../model/statements';
import { readSetType } from '../set-type';
import type { InstructionDraft } from '../wire/instructions';
import type { RuleScope } from './reader';
import { ANY_DEVICES, isRefusal } from './restorable-sets';

const COMMON_META = new Set(['mark', 'iif', 'oif', 'iifname', 'oifname', 'l4proto', 'skuid', 'skgid', 'pkttype']);
const COMMON_CT = new Set(['state', 'status', 'mark']);
const COMMON_ACTIONS = new Set(['counter', 'limit', 'xt']);
const VERDICTS = new Set(['accept', 'drop', 'return', 'jump', 'goto']);

function isCommonMatch({ left, right }: Extract<NftStatement, { match: unknown }>['match']): boolean {
  if (typeof left !== 'object') return false;
  if (typeof right === 'string' && (right === '' || right.startsWith('@'))) return false;
  if (typeof right === 'object' && 'range' in right) {
    const [low, high] = right.range;
    return 'payload' in left && typeof low === 'number' && typeof high === 'number' && low <= high;
  }
  if (typeof right === 'object' && !Array.isArray(right) && !('prefix' in right)) {
    // Sets in braces may be large, and are mostly of these.
    const field = 'payload' in left && 'field' in left.payload ? left.payload.field : '';
    return 'set' in right && /^[sd](addr|port)$/.test(field);
  }
  if ('meta' in left) return COMMON_META.has(left.meta.key);
  return 'ct' in left ? COMMON_CT.has(left.ct.key) : 'payload' in left && !('tunnel' in left.payload);
}

function hasPorts(statement: NftStatement): boolean {
  const left = 'match' in statement ? statement.match.left : undefined;
  if (typeof left !== 'object' || !('payload' in left) || !('protocol' in left.payload)) return false;
  return left.payload.protocol === 'tcp' || left.payload.protocol === 'udp';
}

/** Whether it is a translation to one address of the table's family, with a port only in a rule for TCP or UDP. */
function isCommonNat(nat: NftNat | null, statements: readonly NftStatement[]): boolean {
  if (typeof nat?.addr !== 'string' || nat.family !== undefined) return false;
  return nat.port === undefined || (typeof nat.port === 'number' && statements.some(hasPorts));
}

/** Whether the statements are all of the kinds that always compile to what they were read from. */
export function isCommon(statements: readonly NftStatement[]): boolean {
  return statements.every((statement, index) => {
    if ('match' in statement) return isCommonMatch(statement.match);
    if ('log' in statement) return statement.log?.level !== 'audit';
    const isLast = index === statements.length - 1;
    if ('dnat' in statement) return isLast && isCommonNat(statement.dnat, statements);
    if ('snat' in statement) return isLast && isCommonNat(statement.snat, statements);
    const [kind] = Object.keys(statement);
    return COMMON_ACTIONS.has(kind) || (isLast && VERDICTS.has(kind));
  });
}

/** A batch that is never sent, and that finds sets in a listing. */
class TrialBatch extends Batch {
  override readonly devices = ANY_DEVICES;

  constructor(private readonly scope: RuleScope) {
    super();
  }

  override set(place: TableName, name: string): KnownSet {
    const listed = this.scope.sets.get(name);
    if (listed === undefined) throw new TypeError(`no set '${name}' in ${place.table}`);
    return { name, type: readSetType(listed.wire) };
  }
}

const batches = new WeakMap<RuleScope['sets'], TrialBatch>();

/** What the model leaves to the compiler, although it changes a result: the widths of shifts, and what fib gives. */
function unsaid(code: readonly InstructionDraft[]): string {
  let text = '';
  for (const { name, data } of code) {
    if (name === 'fib') text += ` fib ${data.flags}`;
    else if (name === 'bitwise' && data.op === NFT_BITWISE.LSHIFT) text += ` shift ${data.len}`;
  }
  return text;
}

/** Whether the statements compile, and to the effect of the instructions that they were read from. */
export function compilesBack(
  statements: readonly NftStatement[],
  listed: readonly InstructionDraft[],
  scope: RuleScope,
): boolean {
  const batch = batches.get(scope.sets) ?? new TrialBatch(scope);
  batches.set(scope.sets, batch);
  batch.out.reset(0);
  try {
    return unsaid(compileRule(batch, { family: scope.family, table: '' }, statements).expr) === unsaid(listed);
  } catch (error) {
    if (isRefusal(error)) return false;
    throw error;
  }
}
