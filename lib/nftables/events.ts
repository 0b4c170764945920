// Commits and packet traces, as they happen.
import { messageType } from '../codec/internal';
import type { Engine, Topic } from '../core';
import { append, readChange, type RulesetChange } from './changes';
import { compact } from './compact';
import { NF, NFNLGRP, NFT_MSG } from './constants';
import type { NftFamily } from './model/expressions';
import type { NftCommand } from './model/objects';
import { Narrator } from './narrator';
import { VERDICTS, wordFor } from './vocabulary/words';
import * as M from './wire/messages';

/** One transaction, by any program. */
export interface NftCommit {
  /** Tells an event from an overflow. */
  type: 'commit';
  /** The generation that it made. */
  generation: number;
  /** The thread that committed it, and that thread's name. */
  pid?: number;
  /** The name of the program that made the commit. */
  process?: string;
  /**
   * What it did, as `add`, `insert`, `replace` and `delete` commands. A rule's `handle` is its own. It was put after the
   * rule that `position` names, and with no `position` last by `add` and first by `insert`.
   */
  changes: NftCommand[];
}

/** One step of a packet that a rule marked with `meta nftrace set 1`. */
export interface NftTrace {
  /** Tells an event from an overflow. */
  type: 'trace';
  /** The packet's number, which all steps of one packet share. */
  id: number;
  /** A rule matched, a chain returned, or a chain's policy decided. */
  step: 'rule' | 'return' | 'policy' | number;
  /** The family of the table. */
  family: NftFamily;
  /** The table that the packet is in. */
  table: string;
  /** The chain that the packet is in. */
  chain: string;
  /** The rule's handle. */
  handle?: number;
  /** What this step decided. */
  verdict?: string | number;
  /** The chain of a jump or goto. */
  target?: string;
  /** The number of the queue, with the verdict `'queue'`. */
  queue?: number;
  /** The indexes of the devices that it came in and goes out by. */
  iif?: number;
  /** The index of the device that the packet leaves by. */
  oif?: number;
  /** The packet's mark. */
  mark?: number;
  /** The start of its link, network and transport headers, as hex. They come with its first step in each base chain. */
  ll?: string;
  /** The start of its network header, as hex. */
  nh?: string;
  /** The start of its transport header, as hex. */
  th?: string;
}

/** @internal */
export function commits(engine: Engine): Topic<NftCommit> {
  const narrator = new Narrator();
  const untold = new WeakMap<object, RulesetChange[]>();
  let changes: RulesetChange[] = [];
  return {
    name: 'watch',
    groups: [NFNLGRP.NFTABLES],
    overflow: () => {
      changes = [];
    },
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

/** Above its lowest byte, a verdict may hold the number of a queue or the reason for a drop. */
function tracedVerdict(code: number | undefined): Pick<NftTrace, 'verdict' | 'queue'> {
  if (code === undefined) return {};
  const verdict = wordFor(TRACED_VERDICTS, code) ?? wordFor(TRACED_VERDICTS, code & 0xff) ?? code;
  return { verdict, queue: verdict === 'queue' ? code >>> 16 : undefined };
}

/** @internal */
export const traces: Topic<NftTrace> = {
  name: 'trace',
  groups: [NFNLGRP.NFTRACE],
  event: {
    read(source, offset, length) {
      const { verdict, policy, nfproto: _, ...rest } = M.traceMessage.read(source, offset, length);
      return compact({
        type: 'trace' as const,
        ...rest,
        ...tracedVerdict(policy ?? verdict?.code),
        target: verdict?.chain,
      });
    },
  },
};
