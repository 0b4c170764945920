// A rule's instructions, as statements.
import { compact } from '../compact';
import { NFT_CMP, NFT_REG } from '../constants';
import { isIcmpType } from '../headers-seen';
import type { NftKernelExpression, NftRule, NftStatement } from '../model';
import { NETWORK } from '../vocabulary/headers';
import { VERDICTS, wordFor } from '../vocabulary/words';
import type { Verdict } from '../wire/data';
import type { Data, Instruction } from '../wire/instructions';
import type { WireRule } from '../wire/messages';
import { unpackComment } from '../wire/userdata';
import { ACTIONS } from './actions';
import { verdictFor } from './elements';
import { addMatch, comparison, range } from './match';
import { RuleReader, type Scope } from './reader';
import { keyedSelector } from './selectors';
import { must, statefulOf, Unmodelled } from './stateful';

function verdict(scope: Scope, data: Verdict): NftStatement {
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

function lookup(reader: RuleReader, instruction: Instruction, { set, sreg, dreg, flags }: Data<'lookup'>): void {
  const { wire } = reader.set(set);
  const inputs = reader.span(sreg, wire.keySize);
  if (dreg) return reader.store(dreg, instruction, must(wire.dataSize), inputs);
  const [mapping] = reader.mapping(set, inputs);
  if (dreg === NFT_REG.VERDICT) return reader.add({ vmap: mapping });
  const { header, field } = reader.read(inputs[0]);
  addMatch(reader, flags ? '!=' : '==', mapping.key, mapping.data);
  if (!flags && isIcmpType(header, field)) reader.seen.icmpType = 'several';
}

/** Follows one instruction, and gives how many it took. */
function follow(reader: RuleReader, instruction: Instruction, next: Instruction | undefined): number {
  const { name, data = {} as never } = instruction;
  const { dreg, unknown } = data as { dreg?: number; unknown?: string };
  if (unknown !== undefined) throw new Unmodelled();
  if (instruction.name === 'cmp') {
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
      statefulOf(instruction) ?? must(Object.hasOwn(ACTIONS, name) ? ACTIONS[name] : undefined)(reader, data as never),
    );
  return 1;
}

function load(reader: RuleReader, by: Instruction, register: number): void {
  if (by.name === 'immediate') return reader.store(register, by, (by.data.data as string).length / 2, []);
  if (by.name === 'payload' || by.name === 'exthdr') return reader.store(register, by, by.data.len, []);
  if (by.name === 'bitwise' || by.name === 'byteorder') {
    const input = reader.at(by.data.sreg);
    return reader.store(register, by, input.size, [input]);
  }
  if (by.name === 'hash' && by.data.sreg)
    return reader.store(register, by, 4, reader.span(by.data.sreg, must(by.data.len)));
  reader.store(register, by, must(keyedSelector(by, reader.seen.headers[NETWORK])).shape.size, []);
}

const asRaw = (instructions: readonly Instruction[]): NftStatement => ({
  raw: instructions as readonly NftKernelExpression[],
});

/**
 * Instructions that the model cannot say are kept as `raw`, together with those that fill and read their registers.
 */
export function statementsFor(instructions: readonly Instruction[], scope: Scope): NftStatement[] {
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
        return [asRaw(instructions)];
      if (followsRaw) [start, statements.length] = [previous, count - 1];
      reader.add(asRaw(instructions.slice(start, ++at)));
      [previous, start] = [start, at];
      continue;
    }
    if (statements.length > count) [previous, start] = [start, at];
  }
  if (start < instructions.length) reader.add(asRaw(instructions.slice(start)));
  return statements.filter((statement) => statement !== undefined);
}

export function ruleFor({ family, table, chain, handle, expr = [], userdata }: WireRule, scope: Scope): NftRule {
  const comment = unpackComment(userdata);
  const statements = statementsFor(expr, scope);
  return comment === undefined
    ? { family, table, chain, handle, expr: statements }
    : { family, table, chain, handle, comment, expr: statements };
}
