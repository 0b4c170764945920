// Reading and writing table inet nlkit.
import type { Fields } from '../../codec/internal';
import { hasCode, READING } from '../../core';
import type { Nftables, NftApplyOptions, NftMap } from '../../nftables';
import { commit, NFT_SET, readRuleset } from '../../nftables/internal';
import { TABLE } from '../apply/marks';

/** An object of the table, or the table itself, as a listing or a ruleset has it. */
export interface TableMember {
  readonly kind: string;
  readonly fields: Fields;
}

export const IN_TABLE = { family: TABLE.family, table: TABLE.name };

export const isSet = ({ kind }: TableMember): boolean => kind === 'set' || kind === 'map';
export const asSet = ({ fields }: TableMember): NftMap => fields as Fields & NftMap;
export const flagsOf = ({ fields }: TableMember): unknown[] => [fields.flags ?? []].flat();

/** What tells a named object from all others of the table. */
export const keyOf = ({ kind, fields }: TableMember): string => `${kind} ${String(fields.name)}`;

/** The object of a bare or an `add` command. */
export function memberOf(command: object): TableMember {
  const [[kind, fields]] = Object.entries('add' in command ? (command.add as object) : command);
  return { kind, fields };
}

export const addition = ({ kind, fields }: TableMember): object => ({ add: { [kind]: fields } });
export const removal = ({ kind, fields: { name } }: TableMember): object => ({
  delete: { [kind]: { ...IN_TABLE, name } },
});

/** The table's members, or none. `wantsElements` is told whether a set is dynamic or has time-outs. */
export async function readTable(
  fw: Nftables,
  wantsElements: (name: string, changesByItself: boolean) => boolean,
): Promise<TableMember[]> {
  try {
    const { nftables } = await fw.engine.run(
      'list',
      { bigint: true },
      (call) =>
        readRuleset(call, IN_TABLE, {
          wantsElements: ({ name, flags = 0 }) => wantsElements(name, (flags & (NFT_SET.EVAL | NFT_SET.TIMEOUT)) !== 0),
        }),
      READING,
    );
    return nftables.filter((object) => !('metainfo' in object)).map(memberOf);
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return [];
    throw error;
  }
}

/** Applies commands as one batch. `indexOfDevice` gives the index of each device that they name. */
export async function writeTable(
  fw: Nftables,
  commands: readonly object[],
  indexOfDevice?: (name: string) => number,
  options?: NftApplyOptions,
): Promise<void> {
  await commit(fw.engine, { name: 'apply', origin: 'list' }, commands, options, indexOfDevice);
}

/** The commands that remove all of the listed table but the objects that are to be kept, by `keyOf`. */
export function clearing(listing: readonly TableMember[], kept: ReadonlySet<string>): object[] {
  // A delete of what does not exist would fail the batch.
  if (kept.size === 0) return [{ add: { table: TABLE } }, { delete: { table: TABLE } }];
  const going = listing.filter((one) => one.kind !== 'table' && one.kind !== 'rule' && !kept.has(keyOf(one)));
  // The elements of maps refer to chains and to stateful objects.
  const ordered = [...going.filter(isSet), ...going.filter((one) => !isSet(one))];
  return [{ flush: { table: TABLE } }, ...ordered.map(removal)];
}

/** The commands that make these the elements of a set. */
export function filling(name: string, elem: unknown): object[] {
  return [{ flush: { set: { ...IN_TABLE, name } } }, { add: { element: { ...IN_TABLE, name, elem: elem ?? [] } } }];
}
