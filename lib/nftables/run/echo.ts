// What `-e` prints: what a transaction added, as the kernel tells it.
import { type Fields, messageType, type Source } from '../../codec/internal';
import type { Call, Watch } from '../../core';
import { readChange } from '../changes';
import { partsOf } from '../compile/commands';
import { NFT_MSG } from '../constants';
import type { NftCommit } from '../events';
import * as M from '../wire/messages';
import { changeJson, ChangeText, generationText, LOST_EVENTS } from './change-text';
import { jsonText } from './json';
import type { OutputStyle } from './options';

/**
 * Collects the kernel's answers to one transaction. They give its generation and the handles. The changes come from a
 * watch, since the kernel echoes elements without the sequence number of their request.
 */
export class Echo {
  /** The handle of what each command added, by the command's index. */
  readonly handles = new Map<number, number>();
  private generation: number | undefined = undefined;

  /** Takes the payload of one message, which answers the command with this index. */
  readonly take = (source: Source, offset: number, length: number, command: number): void => {
    if (messageType(source) === M.messageOf(NFT_MSG.NEWGEN)) {
      this.generation = M.generationMessage.read(source, offset, length).generation;
    }
    const change = readChange(source, offset, length);
    // A rule's anonymous sets and chains come before the rule itself, which so has the last word.
    if (change && 'handle' in change.wire && change.verb !== 'delete') this.handles.set(command, change.wire.handle);
  };

  /** The transaction's commit, if it changed anything, from a watch that began before it. */
  async commitIn(watch: Watch<NftCommit>): Promise<NftCommit | 'lost' | undefined> {
    if (this.generation === undefined) return this.handles.size > 0 ? 'lost' : undefined;
    for await (const event of watch) {
      if (event.type === 'overflow') break;
      if (event.generation === this.generation) return event;
    }
    return 'lost';
  }
}

export async function echoText(call: Call, commit: NftCommit | 'lost', style: OutputStyle): Promise<string> {
  if (commit === 'lost') return LOST_EVENTS;
  const text = new ChangeText(style);
  const changes = await text.shown(
    call,
    commit.changes.filter((change) => !('delete' in change)),
  );
  if (changes.length === 0) return '';
  if (style.json) return `${jsonText({ nftables: changes.map(changeJson) })}\n`;
  return changes.map((change) => text.line(change)).join('') + generationText(commit);
}

/** JSON input is echoed as it was given, with the handle of each object that it added. */
export function echoedInput(commands: readonly unknown[], handles: ReadonlyMap<number, number>): string {
  const nftables = commands.map((command, index) => {
    const handle = handles.get(index);
    if (handle === undefined) return command;
    const [verb, kind, body] = partsOf(command);
    const object = { [kind]: { ...(body as Fields), handle } };
    return verb === 'restore' ? object : { [verb]: object };
  });
  return jsonText({ nftables });
}
