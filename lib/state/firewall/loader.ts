// Loads the declared table in one batch, around what is kept of the present one.
import type { Nftables } from '../../nftables';
import { TABLE } from '../apply/marks';
import { type DeviceLookup, guardsFor } from './absent-devices';
import type { Declaration } from './declaration';
import type { Keeping } from './keeping';
import { setMarkIn, setMarksOf } from './seal';
import {
  addition,
  asSet,
  clearing,
  flagsOf,
  IN_TABLE,
  isSet,
  keyOf,
  readTable,
  type TableMember,
  writeTable,
} from './table';
import type { ZoneSets } from './zones';

export class Loader {
  constructor(
    private readonly fw: Nftables,
    private readonly declaration: Declaration,
    private readonly zones: ZoneSets,
    private readonly listing: readonly TableMember[],
    private readonly keeping: Keeping,
  ) {}

  /** The command for a declared member, if it needs one. `present` is the table with the elements to copy. */
  private commandFor(member: TableMember, devices: DeviceLookup, present: readonly TableMember[]): object | undefined {
    const { kept, copied } = this.keeping;
    const { kind, fields } = member;
    if (kind === 'table' && kept.size > 0) return undefined;
    if (!isSet(member)) return kept.has(keyOf(member)) ? undefined : addition(devices.hooked(member));
    const { name } = asSet(member);
    // A set that has its mark was given its declared elements, and what became of them since is state.
    const declared = setMarkIn(this.listing, name) === undefined ? fields.elem : undefined;
    if (kept.has(keyOf(member))) {
      const isOwed = declared !== undefined && this.declaration.runTimeSets.has(name);
      return isOwed ? { add: { element: { ...IN_TABLE, name, elem: declared } } } : undefined;
    }
    let elem: unknown = this.zones.get(name) ?? fields.elem;
    if (copied.has(keyOf(member))) {
      const held = present.find((one) => keyOf(one) === keyOf(member))?.fields.elem;
      elem = [...((held ?? []) as unknown[]), ...(declared === undefined ? [] : [{ set: declared }])];
    }
    return addition({ kind, fields: elem === fields.elem ? fields : { ...fields, elem } });
  }

  private async send(devices: DeviceLookup, present: readonly TableMember[], check: boolean): Promise<void> {
    const { declaration } = this;
    const commands = clearing(present, this.keeping.kept);
    const sources: (TableMember | undefined)[] = commands.map(() => undefined);
    const guards = check ? [] : guardsFor(devices.absent);
    for (const member of [...declaration.members, ...guards, ...setMarksOf(declaration)]) {
      const command = this.commandFor(member, devices, present);
      if (command === undefined) continue;
      commands.push(command);
      sources.push(member);
    }
    try {
      await writeTable(this.fw, commands, devices.indexOf, { check });
    } catch (error) {
      throw declaration.explain(error, sources);
    }
  }

  /** Has the kernel check the batch. Afterwards `devices` knows which are absent. */
  check(devices: DeviceLookup): Promise<void> {
    return this.send(devices, this.listing, true);
  }

  /** The table as it is now, with the elements of all sets that are about to go. */
  readPresent(): Promise<TableMember[]> {
    const { kept } = this.keeping;
    return readTable(this.fw, (name) => !kept.has(`set ${name}`) && !kept.has(`map ${name}`));
  }

  /** Loads the table in the place of `present`. `devices` must already know which are absent. */
  load(devices: DeviceLookup, present: readonly TableMember[]): Promise<void> {
    return this.send(devices, present, false);
  }

  /** Puts back what `readPresent` gave. `indexOf` gives the indexes that devices had then. */
  async restore(earlier: readonly TableMember[], indexOf: (name: string) => number): Promise<void> {
    const { kept } = this.keeping;
    const lost = earlier.filter((one) => !kept.has(keyOf(one)) && (one.kind !== 'table' || kept.size === 0));
    const now = kept.size === 0 ? [] : await readTable(this.fw, () => false);
    await writeTable(
      this.fw,
      [...clearing(now, kept), ...lost.map(({ kind, fields }) => ({ [kind]: fields }))],
      indexOf,
    );
  }

  /** Wakes a kept table, or makes it dormant, as declared. The kernel does that in no batch that changes base chains. */
  async setDormancy(): Promise<void> {
    const [[declared], [listed]] = [this.declaration.members, this.listing];
    if (this.keeping.kept.size === 0 || String(flagsOf(declared)) === String(flagsOf(listed))) return;
    await writeTable(this.fw, [{ add: { table: { ...TABLE, flags: flagsOf(declared) } } }]);
  }
}
