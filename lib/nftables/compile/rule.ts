// A rule's statements, one function for each kind.
import { badInput, type Fields, invalid, NLM_F, unknownWord, within } from '../../codec/internal';
import { blame } from '../blame';
import { NFT_CHAIN, NFT_DYNSET, NFT_EXTHDR, NFT_META, NFT_MSG, NFT_REG, NFT_SET } from '../constants';
import { isInterval, sizeOf } from '../set-type';
import { HEADERS } from '../vocabulary/headers';
import type { Tunnel } from '../vocabulary/tunnels';
import * as W from '../vocabulary/words';
import { register, toHex, words } from '../wire/data';
import { type DataInput, holding, type InstructionDraft } from '../wire/instructions';
import { chainMessage, OBJECT_TYPES, type ObjectKind, ruleMessage } from '../wire/messages';
import { packComment } from '../wire/userdata';
import { packXt } from '../wire/xt';
import type { Batch, KnownSet, TableName } from './batch';
import { type Compat, compatOf, isXt } from './compat';
import { noteUpdate } from './dynamic-sets';
import { verdictOf } from './elements';
import { joinLoads } from './join';
import { mangle } from './mangle';
import { match } from './match';
import { fieldsOf, integerOf, kindOf, millisecondsOf } from './operands';
import { RuleProgram } from './program';
import { rawDraftIn } from './raw';
import { declareMeter, typeofFor } from './sets';
import { STATEFUL, statefulList, SYNPROXY_KEYS, synproxyData } from './stateful';
import { dup, fwd, nat, portNat, queue, reject, tproxy } from './steering';
import type { Blank } from './stencils';

type StatementCompiler = (program: RuleProgram, body: unknown, statement: Fields) => void;

const MAX_NESTING = 16;
let nesting = 0;

/** Makes the chain of `jump { … }`, and gives its id. */
function boundChain({ batch, place }: RuleProgram, rules: unknown): number {
  if (!Array.isArray(rules)) throw invalid('an array of rules', rules);
  if (nesting === MAX_NESTING) throw badInput(`chains nest at most ${MAX_NESTING} deep`, RangeError);
  const { family, table } = place;
  const id = batch.nextId();
  batch.send(NFT_MSG.NEWCHAIN, NLM_F.CREATE, chainMessage, { family, table, id, flags: NFT_CHAIN.BINDING });
  nesting++;
  try {
    for (const rule of rules) {
      const { expr, comment } = fieldsOf(rule, ['expr', 'comment']);
      const message = {
        family,
        table,
        chainId: id,
        ...compileRule(batch, place, expr),
        id: batch.nextId(),
        userdata: packComment(comment),
      };
      batch.send(NFT_MSG.NEWRULE, NLM_F.CREATE | NLM_F.APPEND, ruleMessage, message);
    }
  } finally {
    nesting--;
  }
  return id;
}

function verdict(kind: keyof typeof W.VERDICTS): StatementCompiler {
  return (program, body, statement) => {
    const rules = kind === 'jump' || kind === 'goto' ? (body as Fields | null)?.rules : undefined;
    const data =
      rules === undefined ? verdictOf(statement) : { code: W.VERDICTS[kind], chainId: boundChain(program, rules) };
    program.emit('immediate', { dreg: NFT_REG.VERDICT, data });
  };
}

/** A statement that names an object or chooses one through a map, or else is `inline`. */
function objectOr(kind: ObjectKind, inline?: (body: unknown) => InstructionDraft): StatementCompiler {
  return (program, body) => {
    if (typeof body === 'string') return program.emit('objref', { type: OBJECT_TYPES[kind], name: body });
    const mapping = (body as Fields | null)?.map;
    if (mapping === undefined && inline) return void program.code.push(inline(body));
    if (mapping === undefined) throw invalid(`the name of a ${kind}, or a map`, body);
    const { key, data } = fieldsOf(mapping, ['key', 'data']);
    const { name, id, type } = program.keyInto(key, data, 0, kind);
    if (type.data !== kind) throw badInput(`'${name}' is no map of the kind ${kind}`);
    program.emit('objref', { sreg: register(0), set: name, setId: id });
  };
}

function log(program: RuleProgram, body: unknown): void {
  const { level, flags, ...rest } = fieldsOf(body, ['prefix', 'group', 'snaplen', 'queue-threshold', 'level', 'flags']);
  if (rest.group !== undefined && (level ?? flags) !== undefined)
    throw badInput("'group' excludes 'level' and 'flags'");
  if (level === 'audit' && [flags, ...Object.values(rest)].some((option) => option !== undefined))
    throw badInput("the level 'audit' takes no other option");
  program.emit('log', {
    ...(rest as DataInput<'log'>),
    level: level === undefined ? undefined : W.numberFor(W.LOG_LEVELS, level, 'level'),
    flags: W.bitsFor(W.LOG_FLAGS, flags) || undefined,
  });
}

/** The key of an element that a rule adds, and its time-out in milliseconds. */
function dynamicKey(node: unknown): [key: unknown, timeout?: number] {
  if (kindOf(node) !== 'elem') return [node];
  const { val, timeout } = fieldsOf((node as Fields).elem, ['val', 'timeout']);
  // To the kernel 0 is no time-out, but it refuses one for a set that has none.
  return [val, millisecondsOf(timeout, 'timeout') || undefined];
}

function dynset(
  program: RuleProgram,
  set: KnownSet,
  op: number,
  timeout: number | undefined,
  held: InstructionDraft[],
  data?: number,
): void {
  const flags = held.length > 1 ? NFT_DYNSET.F_EXPR : undefined;
  program.emit('dynset', {
    set: set.name,
    setId: set.id,
    op,
    key: register(0),
    data,
    timeout,
    flags,
    ...holding(held),
  });
}

function update(kind: 'set' | 'map'): StatementCompiler {
  return (program, body) => {
    const fields = fieldsOf(
      body,
      kind === 'set' ? ['op', 'elem', 'set', 'stmt'] : ['op', 'elem', 'map', 'data', 'stmt'],
    );
    const set = program.namedSet(fields[kind]);
    const [key, timeout] = dynamicKey(fields.elem);
    const { data } = set.type;
    if (kind === 'set' ? data !== undefined : typeof data !== 'object')
      throw badInput(`'${set.name}' is no ${kind} that a rule can update`);
    program.loadKeyFor(key, 0, set, isInterval(set.type));
    const slot = words(sizeOf(set.type.key));
    if (typeof data === 'object')
      program.loadKeyFor(dynamicKey(fields.data)[0], slot, { name: set.name, type: { key: data, flags: 0 } }, false);
    const op = W.numberFor(W.UPDATES, fields.op, 'operation');
    const held = statefulList(fields.stmt);
    noteUpdate(program.batch, program.place, set, held.length > 0);
    dynset(program, set, op, timeout, held, data && register(slot));
  };
}

function meter(program: RuleProgram, body: unknown): void {
  const { name, key: element, stmt, size = 0 } = fieldsOf(body, ['name', 'key', 'stmt', 'size']);
  const [key, timeout] = dynamicKey(element);
  const shapes = program.loadKey(key, 0);
  const type = { key: shapes, flags: NFT_SET.EVAL | (timeout ? NFT_SET.TIMEOUT : 0) };
  const extras = { size: integerOf(size, 'size'), keyOf: typeofFor(program.batch, key, shapes) };
  const set = declareMeter(program.batch, program.place, name as string, type, extras);
  dynset(program, set, timeout ? NFT_DYNSET.OP_UPDATE : NFT_DYNSET.OP_ADD, timeout, statefulList([stmt]));
}

const MATCH_KEYS = ['op', 'left', 'right'];

const STATEMENTS: Readonly<Record<string, StatementCompiler>> = {
  match(program, body) {
    const { op, left, right } = fieldsOf(body, MATCH_KEYS);
    match(program, op as string, left, right);
  },
  ...Object.fromEntries(Object.keys(W.VERDICTS).map((kind) => [kind, verdict(kind as 'jump')])),
  ...Object.fromEntries(Object.keys(OBJECT_TYPES).map((kind) => [kind, objectOr(kind as ObjectKind, STATEFUL[kind])])),
  synproxy: objectOr('synproxy', (body) => ({ name: 'synproxy', data: synproxyData(fieldsOf(body, SYNPROXY_KEYS)) })),
  last: (program, body) => void program.code.push(STATEFUL.last(body)),
  'ct count': (program, body) => void program.code.push(STATEFUL['ct count'](body)),
  vmap: (program, body) => void program.lookUp(body, 0, 'verdict'),
  notrack: (program, body) => program.emit('notrack', fieldsOf(body, [])),
  snat: nat(0),
  dnat: nat(1),
  masquerade: portNat('masq'),
  redirect: portNat('redir'),
  set: update('set'),
  map: update('map'),
  ...{ mangle, log, reject, tproxy, dup, fwd, queue, meter },
  flow(program, body) {
    const { op, flowtable } = fieldsOf(body, ['op', 'flowtable']);
    W.numberFor({ add: 0 }, op, 'operation');
    if (typeof flowtable !== 'string') throw invalid("a flowtable's name, as '@name'", flowtable);
    program.emit('flow_offload', { flowtable: flowtable.replace(/^@/, '') });
  },
  reset(program, body) {
    const load = kindOf(body) === 'tcp option' ? program.select(body)?.load : undefined;
    if (load?.name !== 'exthdr') throw invalid('a TCP option', body);
    program.emit('exthdr', { type: load.data.type, op: NFT_EXTHDR.OP_TCPOPT });
  },
  xt(program, body) {
    const fields = fieldsOf(body, ['type', 'name', 'rev', 'info']);
    W.numberFor({ match: 0, target: 1 }, fields.type, 'type');
    program.emit(fields.type as 'match', packXt(fields));
  },
  raw(program, body) {
    if (!Array.isArray(body)) throw invalid("an array of the kernel's expressions", body);
    for (const item of body) program.code.push(rawDraftIn(program.batch, program.place, item));
    program.protocols.forget();
  },
};

const TERMINAL = new Set([
  'accept',
  'drop',
  'return',
  'jump',
  'goto',
  'reject',
  'snat',
  'dnat',
  'masquerade',
  'redirect',
  'fwd',
  'queue',
]);

/** Whether a step only says that a packet of an ip or ip6 table is of that protocol. */
function isTruism(step: InstructionDraft[], { family }: TableName): boolean {
  const [load, test] = step;
  if (load.name !== 'meta' || load.data.key !== NFT_META.PROTOCOL || test?.name !== 'cmp' || test.data.op !== 0)
    return false;
  if (step.length > 2) return false;
  return (family === 'ip' || family === 'ip6') && test.data.data === toHex(HEADERS[family].number as number, 2);
}

function wrapInnerLoads(steps: InstructionDraft[][], loads: ReadonlyMap<InstructionDraft, Tunnel>): void {
  for (const step of steps) {
    step.forEach((draft, index) => {
      const tunnel = loads.get(draft);
      if (tunnel !== undefined) step[index] = { name: 'inner', data: { ...tunnel.wire, expr: draft } };
    });
  }
}

/** The instructions of a rule. The sets and chains that it brings along go into the batch, and its blanks into `blanks`. */
export function compileRule(
  batch: Batch,
  place: TableName,
  statements: unknown,
  blanks: Blank[] = [],
): { expr: InstructionDraft[]; compat?: Compat } {
  if (!Array.isArray(statements)) throw within('expr', invalid('an array of statements', statements));
  const program = new RuleProgram(batch, place, match);
  let ended: string | undefined;
  let hasXt = false;
  for (let index = 0; index < statements.length; index++) {
    const statement = statements[index] as Fields;
    try {
      const kind = kindOf(statement);
      if (kind === undefined || !Object.hasOwn(STATEMENTS, kind))
        throw unknownWord('statement', kind ?? statement, Object.keys(STATEMENTS));
      if (ended !== undefined) throw badInput(`a statement after '${ended}' has no effect`);
      STATEMENTS[kind](program, statement[kind], statement);
      program.endStatement();
      const { blank } = program;
      if (blank !== undefined && blank.right === (statement.match as Fields).right)
        blanks.push({ index, shape: blank.shape, test: blank.test });
      program.blank = undefined;
      if (TERMINAL.has(kind)) ended = kind;
      hasXt ||= kind === 'xt' || (kind === 'raw' && program.steps.at(-1)?.some(isXt) === true);
    } catch (error) {
      throw within('expr', within(index, blame(statement, error)));
    }
  }
  if (program.innerLoads !== undefined) wrapInnerLoads(program.steps, program.innerLoads);
  const steps = program.steps.filter((step, index, all) => index === all.length - 1 || !isTruism(step, place));
  const compat = hasXt ? compatOf(steps.flat(), place.family) : undefined;
  joinLoads(steps);
  const expr: InstructionDraft[] = [];
  for (const step of steps) for (const draft of step) expr.push(draft);
  return { expr, compat };
}
