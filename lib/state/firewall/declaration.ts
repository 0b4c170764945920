// What a config declares for table inet nlkit.
import { blameCommand, blameOf, parser } from '../../nftables/internal';
import { TABLE } from '../apply/marks';
import type { LoadedConfig } from '../config/load';
import { asSet, flagsOf, isSet, memberOf, type TableMember } from './table';

/** The names of the sets and maps that statements add to, update or delete from. */
function updatedIn(node: unknown): string[] {
  if (typeof node !== 'object' || node === null) return [];
  const { op, elem, set, map } = node as Record<string, unknown>;
  if (op !== undefined && elem !== undefined) return [String(set ?? map).replace(/^@/, '')];
  return Object.values(node).flatMap(updatedIn);
}

/** Whether a set is declared or listed as one whose elements come and go. */
export function changesByItself(set: TableMember): boolean {
  const { dynamic, timeout } = asSet(set);
  return Boolean(dynamic || timeout) || flagsOf(set).some((flag) => flag === 'dynamic' || flag === 'timeout');
}

export class Declaration {
  /** The table, and then its objects and rules in the order in which they are made. */
  readonly members: TableMember[];
  /** The names of the sets that a rule updates. */
  readonly updated: ReadonlySet<string>;
  /** The names of the sets whose elements are state, and no part of what the config declares. */
  readonly runTimeSets: ReadonlySet<string>;
  private readonly script;
  /** For each member that the ruleset's text gives, the index of its command. */
  private readonly origins: Map<TableMember, number>;

  constructor(
    { ruleset }: LoadedConfig,
    /** The part of the table's body that the config's other keys imply. */
    readonly implied: string,
  ) {
    const { parseTableBody } = parser();
    const [bareTable, ...ours] = parseTableBody({ text: implied }, TABLE.family, TABLE.name).items.map(memberOf);
    this.script = ruleset && parseTableBody(ruleset, TABLE.family, TABLE.name);
    const written = this.script?.items.map(memberOf) ?? [];
    this.origins = new Map(written.map((member, index) => [member, index]));
    const [table = bareTable, ...theirs] = written;
    this.updated = new Set(theirs.flatMap(({ fields }) => updatedIn(fields.expr)));
    const isRunTime = (set: TableMember): boolean =>
      set.fields.elem === undefined || changesByItself(set) || this.updated.has(asSet(set).name);
    this.runTimeSets = new Set(theirs.filter((one) => isSet(one) && isRunTime(one)).map((set) => asSet(set).name));

    // Sets that an edit keeps go first, so that the table lists in the same order with or without edits.
    const rankOf = (member: TableMember): number => {
      if (isSet(member)) return this.runTimeSets.has(asSet(member).name) ? 2 : 3;
      return { chain: 0, flowtable: 4, rule: 5 }[member.kind] ?? 1;
    };
    this.members = [table, ...[...ours, ...theirs].sort((a, b) => rankOf(a) - rankOf(b))];
  }

  /** Puts the place in the ruleset's text into the error of a batch. `sources` has the member behind each command. */
  explain(error: unknown, sources: readonly (TableMember | undefined)[]): unknown {
    const source = sources[blameOf(error)?.command ?? -1];
    const origin = source && this.origins.get(source);
    return origin === undefined ? error : this.script?.explain(blameCommand(origin, error));
  }
}
