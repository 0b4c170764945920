// Commits and packet traces, as they happen.
import { compact } from './compact';
import { NLM_F } from '../codec/constants';
import type { Source, Type } from '../codec/type';
import type { Call } from '../core/call';
import type { Engine } from '../core/engine';
import { hasCode } from '../core/errors';
import { messageFlags, messageType } from '../core/operation';
import type { Topic } from '../core/watch';
import { NF, NFNLGRP, NFT_MSG } from './constants';
import { elementsFor } from './decompile/elements';
import { chainFor, flowtableFor, objectFor, setFor, tableFor } from './decompile/objects';
import type { ListedSet } from './decompile/reader';
import type { NftCommand, NftFamily, NftName, NftObject } from './model';
import { isAnonymous, isBound, rulesFor } from './read';
import { DeviceNames, readSet } from './requests';
import { readSetType } from './set-type';
import { VERDICTS, wordFor } from './vocabulary/words';
import * as M from './wire/messages';

/** One transaction, by any program. */
export interface NftCommit {
  type: 'commit';
  /** The generation that it made. */
  generation: number;
  /** The thread that committed it, and that thread's name. */
  pid?: number;
  process?: string;
  /** What it did, as `add`, `insert`, `replace` and `delete` commands. A rule's `handle` is its own. */
  changes: NftCommand[];
}

/** One step of a packet that a rule marked with `meta nftrace set 1`. */
export interface NftTrace {
  type: 'trace';
  /** The same for all steps of a packet. */
  id: number;
  /** A rule matched, a chain returned, or a chain's policy decided. */
  step: 'rule' | 'return' | 'policy' | number;
  family: NftFamily;
  table: string;
  chain: string;
  /** The rule's handle. */
  handle?: number;
  verdict?: string | number;
  /** The chain of a jump or goto. */
  target?: string;
  /** The indexes of the devices that it came in and goes out by. */
  iif?: number;
  oif?: number;
  mark?: number;
  /** The start of its link, network and transport headers, as hex. They come with its first step in each base chain. */
  ll?: string;
  nh?: string;
  th?: string;
}

interface Wires {
  TABLE: M.WireTable;
  CHAIN: M.WireChain;
  RULE: M.WireRule;
  SET: M.WireSet;
  SETELEM: { family: NftFamily; table: string; set: string; elem?: M.WireElement[] };
  OBJ: M.WireObject;
  FLOWTABLE: M.WireFlowtable;
}

type Change = { [Kind in keyof Wires]: { kind: Kind; verb: string; wire: Wires[Kind] } }[keyof Wires];

function readChange(source: Source, offset: number, length: number): Change | undefined {
  const [, action, kind] = /^(NEW|DEL|DESTROY)(.+)/.exec(wordFor(NFT_MSG, messageType(source) & 0xff) ?? '') ?? [];
  const message: Type<unknown, never> | undefined = M.MESSAGES[kind];
  const flags = messageFlags(source);
  const placed = kind !== 'RULE' || flags & NLM_F.APPEND ? 'add' : flags & NLM_F.REPLACE ? 'replace' : 'insert';
  return (
    message &&
    ({ kind, verb: action === 'NEW' ? placed : 'delete', wire: message.read(source, offset, length) } as Change)
  );
}

const keyOf = ({ family, table }: Omit<NftName, 'name'>, name: string): string => `${family}\0${table}\0${name}`;

/** Puts commits into the model. It keeps the sets that it hears of, since one may be gone before its events are taken. */
class Narrator {
  private readonly sets = new Map<string, ListedSet>();

  private async set(
    call: Call,
    { family, table }: Omit<NftName, 'name'>,
    name: string,
  ): Promise<ListedSet | undefined> {
    const key = keyOf({ family, table }, name);
    try {
      if (!this.sets.has(key)) this.sets.set(key, { wire: await readSet(call, { family, table, name }) });
    } catch (error) {
      if (!hasCode(error, 'ENOENT')) throw error;
    }
    return this.sets.get(key);
  }

  private async rule(call: Call, wire: M.WireRule, bound: M.WireChain[]): Promise<NftObject> {
    const names = (wire.expr ?? []).flatMap(({ data }) => (data && 'set' in data && data.set) || []);
    const sets = await Promise.all(names.map((name) => this.set(call, wire, name)));
    return {
      rule: (
        await rulesFor(
          call,
          [wire],
          sets.flatMap((set) => set ?? []),
          bound,
        )
      )[0],
    };
  }

  private async object(call: Call, { kind, verb, wire }: Change, bound: M.WireChain[]): Promise<NftObject | undefined> {
    const devices = new DeviceNames(call);
    if (kind === 'TABLE') return { table: tableFor(wire) };
    if (kind === 'CHAIN') return isBound(wire) ? void bound.push(wire) : { chain: chainFor(wire) };
    if (kind === 'FLOWTABLE') return { flowtable: flowtableFor(wire) };
    if (kind === 'OBJ') return objectFor(wire, devices);
    if (kind === 'RULE') {
      const { family, table, chain, handle } = wire;
      if (bound.some(({ name }) => name === chain)) return undefined;
      return verb === 'delete'
        ? ({ rule: { family, table, chain, handle } } as NftObject)
        : this.rule(call, wire, bound);
    }
    if (kind === 'SET') {
      const { family, table, name, handle } = wire;
      if (verb === 'delete') {
        this.sets.delete(keyOf(wire, name));
        // Newer kernels tell only a deleted set's name.
        const hidden = isAnonymous(wire) || /^__(set|map|objmap)\d+$/.test(name);
        return hidden ? undefined : ({ set: { family, table, name, handle } } as NftObject);
      }
      this.sets.set(keyOf(wire, name), { wire, elements: [] });
      return isAnonymous(wire) ? undefined : setFor({ wire }, devices);
    }
    const { family, table, set: name, elem = [] } = wire;
    const set = await this.set(call, wire, name);
    if (set && isAnonymous(set.wire)) return void (set.elements = [...(set.elements ?? []), ...elem]);
    // With the set went its type, and so what its keys meant.
    if (set === undefined) return { element: { family, table, name, elem: [] } };
    const [all] = await devices.map([elem], (some) => elementsFor(some, readSetType(set.wire), devices));
    return all.length === 0 ? undefined : { element: { family, table, name, elem: all } };
  }

  async tell(call: Call, changes: readonly Change[]): Promise<NftCommand[]> {
    const commands: NftCommand[] = [];
    const bound: M.WireChain[] = [];
    for (const change of changes) {
      const object = await this.object(call, change, bound);
      if (object !== undefined) commands.push({ [change.verb]: object } as NftCommand);
    }
    for (const [key, { wire }] of this.sets) if (isAnonymous(wire)) this.sets.delete(key);
    return commands;
  }

  forget(): void {
    this.sets.clear();
  }
}

/** The kernel tells of elements one by one, and of a range in two messages. */
function append(changes: Change[], change: Change): void {
  const last = changes[changes.length - 1];
  const continues = change.kind === 'SETELEM' && last?.kind === 'SETELEM' && last.verb === change.verb;
  if (continues && keyOf(last.wire, last.wire.set) === keyOf(change.wire, change.wire.set))
    last.wire.elem?.push(...(change.wire.elem ?? []));
  else changes.push(change);
}

/** @internal */
export function commits(engine: Engine): Topic<NftCommit> {
  const narrator = new Narrator();
  const untold = new WeakMap<object, Change[]>();
  let changes: Change[] = [];
  return {
    name: 'watch',
    groups: [NFNLGRP.NFTABLES],
    overflow: () => (changes = []),
    event: {
      read(source, offset, length) {
        if (messageType(source) !== M.messageOf(NFT_MSG.NEWGEN)) {
          const change = readChange(source, offset, length);
          return void (change && append(changes, change));
        }
        const { generation, pid, process } = M.generationMessage.read(source, offset, length);
        const commit: NftCommit = { type: 'commit', generation, pid, process, changes: [] };
        untold.set(commit, changes);
        changes = [];
        return commit;
      },
    },
    async complete(event) {
      if (event.type === 'overflow') return narrator.forget();
      event.changes = await engine.run('watch', undefined, (call) => narrator.tell(call, untold.get(event) ?? []), {
        unordered: true,
      });
    },
  };
}

const TRACED_VERDICTS = { ...VERDICTS, stolen: NF.STOLEN, queue: NF.QUEUE };

/** @internal */
export const traces: Topic<NftTrace> = {
  name: 'trace',
  groups: [NFNLGRP.NFTRACE],
  event: {
    read(source, offset, length) {
      const { verdict, policy, nfproto: _, ...rest } = M.traceMessage.read(source, offset, length);
      const code = policy ?? verdict?.code;
      return compact({
        type: 'trace' as const,
        ...rest,
        verdict: wordFor(TRACED_VERDICTS, code) ?? code,
        target: verdict?.chain,
      });
    },
  },
};
