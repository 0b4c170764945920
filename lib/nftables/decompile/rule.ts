// A rule's instructions, as statements.
import { compact } from '../compact';
import { NF_LOG, NF_NAT_RANGE, NFT_CMP, NFT_REG, NFT_SET } from '../constants';
import { isIcmpType } from '../headers-seen';
import type { NftListedRule, NftListedStatement } from '../model/listings';
import type { NftKernelExpression, NftStatement } from '../model/statements';
import { NETWORK, TRANSPORT } from '../vocabulary/headers';
import { tunnelWith } from '../vocabulary/tunnels';
import { VERDICTS, wordFor } from '../vocabulary/words';
import type { Verdict } from '../wire/data';
import { hasUnknown, type Instruction, type InstructionData, type InstructionName } from '../wire/instructions';
import type { WireRule } from '../wire/messages';
import { rawExpression, rawSet } from '../wire/raw';
import { besideComment, unpackComment } from '../wire/userdata';
import { ACTIONS } from './actions';
import { verdictFor } from './elements';
import { addMatch, comparison, range } from './match';
import { RuleReader, type RuleScope } from './reader';
import { compilesBack, isCommon } from './restorable-rules';
import { keyedSelector } from './selectors';
import { modelledStateful, must, Unmodelled } from './stateful';

function verdict(scope: RuleScope, data: Verdict): NftStatement {
  const bound = data.chain === undefined ? undefined : scope.bound.get(data.chain);
  if (bound === undefined) return verdictFor(data);
  // The kernel allows no loop, and none must be followed here.
  const inner = {
    ...scope,
    bound: { get: (name: string) => (name === data.chain ? undefined : scope.bound.get(name)) },
  };
  const rules = bound.map(({ expr = [], userdata }) =>
    compact({ expr: statementsFor(expr, inner), comment: unpackComment(userdata) }),
  );
  return { [must(wordFor(VERDICTS, data.code))]: { rules } } as unknown as NftStatement;
}

function lookup(
  reader: RuleReader,
  instruction: Instruction,
  { set, sreg, dreg, flags }: InstructionData<'lookup'>,
): void {
  const { wire } = reader.set(set);
  const inputs = reader.span(sreg, wire.keySize);
  if (dreg) return reader.store(dreg, instruction, must(wire.dataSize), inputs);
  const [mapping, type] = reader.mapping(set, inputs);
  if (dreg === NFT_REG.VERDICT) return reader.add({ vmap: mapping });
  const { header, field, shape } = reader.read(inputs[0], type.key[0]);
  reader.noteProtocol(shape);
  addMatch(reader, flags ? '!=' : '==', mapping.key, mapping.data);
  if (!flags && isIcmpType(header, field)) reader.seen.icmpType = 'several';
}

const { MAP_IPS, PROTO_SPECIFIED, PROTO_RANDOM, PROTO_RANDOM_FULLY, PERSISTENT, NETMAP } = NF_NAT_RANGE;
const NAT_FLAGS = MAP_IPS | PROTO_SPECIFIED | PROTO_RANDOM | PROTO_RANDOM_FULLY | PERSISTENT | NETMAP;

/** The flags that the model can say, of the instructions that the kernel lets have others. */
const MODELLED_FLAGS: Partial<Record<InstructionName, number>> = {
  nat: NAT_FLAGS,
  masq: NAT_FLAGS,
  redir: NAT_FLAGS,
  log: NF_LOG.MASK,
};

/** Follows one instruction, and gives how many it took. */
function follow(reader: RuleReader, instruction: Instruction, next: Instruction | undefined): number {
  const { name, data = {} } = instruction;
  const { dreg, unknown, flags } = data as { dreg?: number; unknown?: string; flags?: number };
  if (unknown !== undefined || (flags && flags & ~(MODELLED_FLAGS[name] ?? flags))) throw new Unmodelled();
  reader.enter(undefined);
  if (instruction.name === 'inner') loadInner(reader, instruction.data, next);
  else if (instruction.name === 'cmp') {
    const { op, sreg, data: low } = instruction.data;
    if (op === NFT_CMP.GTE && next?.name === 'cmp' && next.data.op === NFT_CMP.LTE && next.data.sreg === sreg) {
      range(reader, sreg, '==', low, next.data.data);
      return 2;
    }
    comparison(reader, instruction.data);
  } else if (instruction.name === 'range') {
    const { sreg, op, from, to } = instruction.data;
    range(reader, sreg, op ? '!=' : '==', from, to);
  } else if (instruction.name === 'lookup') lookup(reader, instruction, instruction.data);
  else if (instruction.name === 'immediate' && typeof instruction.data.data === 'object') {
    reader.add(verdict(reader.scope, instruction.data.data));
  } else if (dreg) load(reader, instruction, dreg);
  else
    reader.add(
      modelledStateful(instruction) ??
        must(Object.hasOwn(ACTIONS, name) ? ACTIONS[name] : undefined)(reader, data as never),
    );
  return 1;
}

function loadInner(reader: RuleReader, data: InstructionData<'inner'>, next: Instruction | undefined): void {
  const [tunnel, by] = [must(tunnelWith(data)), data.expr as Instruction];
  // The compiler would add the match of the carrier, or refuse the rule without it.
  if (reader.seen.headers[TRANSPORT] !== tunnel.carrier || hasUnknown(by.data)) throw new Unmodelled();
  if (by.name === 'payload') return reader.store(must(by.data.dreg), by, by.data.len, [], tunnel);
  if (by.name !== 'meta' || next?.name !== 'cmp' || next.data.op !== NFT_CMP.EQ) throw new Unmodelled();
  reader.store(must(by.data.dreg), by, must(keyedSelector(by, undefined)).shape.size, [], tunnel);
}

function load(reader: RuleReader, by: Instruction, register: number): void {
  if (by.name === 'immediate') return reader.store(register, by, (by.data.data as string).length / 2, []);
  if (by.name === 'payload' || by.name === 'exthdr') return reader.store(register, by, by.data.len, []);
  if (by.name === 'bitwise' || by.name === 'byteorder') {
    const input = reader.at(by.data.sreg);
    const second = by.name === 'bitwise' && by.data.sreg2 ? [reader.at(by.data.sreg2)] : [];
    return reader.store(register, by, input.size, [input, ...second], input.tunnel);
  }
  if (by.name === 'hash' && by.data.sreg)
    return reader.store(register, by, 4, reader.span(by.data.sreg, must(by.data.len)));
  reader.store(register, by, must(keyedSelector(by, reader.seen.headers[NETWORK])).shape.size, []);
}

function asRaw(instructions: readonly Instruction[], { sets }: RuleScope): NftStatement {
  const raw = instructions.map((instruction): NftKernelExpression => {
    const expression = rawExpression(instruction);
    const set = sets.get(expression.data?.set as string);
    if (set === undefined || !((set.wire.flags ?? 0) & NFT_SET.ANONYMOUS)) return expression;
    return { ...expression, anonymous: rawSet(set.wire, set.elements) };
  });
  return { raw };
}

/** All of a rule as `raw`, but for a verdict at its end, which may hold an anonymous chain. */
function allRaw(instructions: readonly Instruction[], scope: RuleScope): NftStatement[] {
  const { name, data } = instructions[instructions.length - 1];
  const last = name === 'immediate' && typeof data.data === 'object' ? data.data : undefined;
  if (last === undefined || wordFor(VERDICTS, last.code) === undefined) return [asRaw(instructions, scope)];
  return [asRaw(instructions.slice(0, -1), scope), verdict(scope, last)];
}

/**
 * Instructions that the model cannot say are kept as `raw`, together with those that fill and read their registers.
 */
export function statementsFor(instructions: readonly Instruction[], scope: RuleScope): NftStatement[] {
  const reader = new RuleReader(scope);
  const { statements } = reader;
  // Where the statement in hand starts, and where the one before it did.
  let [start, previous] = [0, 0];
  for (let at = 0; at < instructions.length;) {
    const count = statements.length;
    try {
      at += follow(reader, instructions[at], instructions[at + 1]);
    } catch (error) {
      if (!(error instanceof Unmodelled)) throw error;
      statements.length = count;
      reader.implied = [];
      reader.registers = [];
      const followsRaw = count > 0 && 'raw' in (statements[count - 1] ?? {});
      // It reads a register that belongs to an earlier statement, which would not be compiled to fill it again.
      if (!followsRaw && at === start && count > 0 && 'sreg' in (instructions[at].data ?? {}))
        return allRaw(instructions, scope);
      if (followsRaw) [start, statements.length] = [previous, count - 1];
      reader.add(asRaw(instructions.slice(start, ++at), scope));
      [previous, start] = [start, at];
      continue;
    }
    if (statements.length > count) [previous, start] = [start, at];
  }
  if (start < instructions.length) reader.add(asRaw(instructions.slice(start), scope));
  const listed = statements.filter((statement) => statement !== undefined);
  if (reader.mustBeImplied.some((index) => statements[index] !== undefined)) return allRaw(instructions, scope);
  const restores = (isCommon(listed) && !reader.mayConflict()) || compilesBack(listed, instructions, scope);
  return restores ? listed : allRaw(instructions, scope);
}

export function ruleFor(
  { family, table, chain, handle, expr = [], userdata }: WireRule,
  scope: RuleScope,
): NftListedRule {
  const comment = unpackComment(userdata);
  // A counter that comes from the kernel has both of its counts.
  const statements = statementsFor(expr, scope) as NftListedStatement[];
  if (userdata === undefined) return { family, table, chain, handle, expr: statements };
  return compact({ family, table, chain, handle, comment, unknown: besideComment(userdata), expr: statements });
}
