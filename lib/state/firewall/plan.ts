// The steps that make table inet nlkit what the config says.
import { hasCode } from '../../core';
import type { Nftables } from '../../nftables';
import type { Placed } from '../apply/address-removal';
import { type ApplyStep, NO_INDEX, type Planning } from '../apply/planning';
import { awaitedIn, DeviceLookup, isGuard } from './absent-devices';
import { changesByItself, Declaration } from './declaration';
import { impliedRuleset } from './implied';
import { hasDeclaredElements, NOTHING_KEPT, waysToKeep } from './keeping';
import { Loader } from './loader';
import { areEquivalent, commentOf, isMark, mark, SEAL, sealOf, setMarkIn, setMarksOf } from './seal';
import {
  addition,
  asSet,
  clearing,
  filling,
  isSet,
  keyOf,
  readTable,
  removal,
  type TableMember,
  writeTable,
} from './table';
import { type ZoneSets, zoneSets } from './zones';

const TABLE_NAME = 'table inet nlkit';

/** A zone's elements as `zoneSets` writes them. */
function elementsOf(set: TableMember | undefined): string[] {
  const text = (element: { prefix?: { addr: string; len: number } }): string =>
    element.prefix ? `${element.prefix.addr}/${element.prefix.len}` : String(element);
  return [set?.fields.elem ?? []].flat().map(text).sort();
}

/** The indexes that the devices had when the plan was made. */
const earlierIndexes =
  ({ snapshot }: Planning) =>
  (name: string): number =>
    snapshot.links.find((link) => link.name === name)?.index ?? NO_INDEX;

class FirewallPlanner {
  private listing: TableMember[] = [];

  constructor(
    private readonly planning: Planning,
    private readonly fw: Nftables,
    private readonly declaration: Declaration,
    private readonly zones: ZoneSets,
  ) {}

  /** Whether a set's elements are left out when the table is compared with the config. */
  private readonly varies = (set: TableMember): boolean => {
    const { name } = asSet(set);
    return this.zones.has(name) || this.declaration.runTimeSets.has(name) || changesByItself(set);
  };

  /** The table, without the elements that are state, however many they are. */
  private read(): Promise<TableMember[]> {
    return readTable(this.fw, (name, isState) => !isState && !this.declaration.runTimeSets.has(name));
  }

  private sealFor(listing: readonly TableMember[]): string {
    return sealOf([this.declaration.implied, this.planning.loaded.config.ruleset], listing, this.varies);
  }

  /** Whether the table is the declared one, though it was loaded from another text. */
  private isEquivalent(): boolean {
    const { declaration, listing } = this;
    if (!areEquivalent([declaration.members, listing], this.varies)) return false;
    const sets = declaration.members.filter((one) => isSet(one) && declaration.runTimeSets.has(asSet(one).name));
    return sets.every((declared) => {
      const listed = listing.find((one) => keyOf(one) === keyOf(declared)) as TableMember;
      const isOwedElements =
        declared.fields.elem !== undefined && setMarkIn(listing, asSet(declared).name) === undefined;
      return !isOwedElements && hasDeclaredElements(declaration, listing, declared, listed);
    });
  }

  /** Whether the table holds a device by an index that is about to change, or waits for one that has come. */
  private hasStaleDevices(): boolean {
    const { planning } = this;
    const text = planning.loaded.config.ruleset ?? '';
    const changesIndex = (name: string): boolean => planning.indexOf(name) !== earlierIndexes(planning)(name);
    const awaited = awaitedIn(this.listing);
    if (awaited.some((name) => !planning.partial || planning.indexOf(name) !== NO_INDEX)) return true;
    return planning.snapshot.links.some(({ name }) => changesIndex(name) && text.includes(name));
  }

  /** Gives the table its seal and its marks, in the place of those that it has. */
  private async putMarks(): Promise<void> {
    const listing = await this.read();
    const marks = [...setMarksOf(this.declaration), mark(SEAL, this.sealFor(listing))];
    await writeTable(this.fw, [...listing.filter(isMark).map(removal), ...marks.map(addition)]);
  }

  private markStep(): ApplyStep[] {
    const { fw, listing } = this;
    const wanted = [...setMarksOf(this.declaration), mark(SEAL, this.sealFor(listing))];
    const present = listing.filter(isMark);
    const has = ({ fields }: TableMember): boolean => commentOf(present, String(fields.name)) === fields.comment;
    if (wanted.length === present.length && wanted.every(has)) return [];
    const undo = (): Promise<void> => writeTable(fw, [...wanted.map(removal), ...present.map(addition)]);
    return [{ label: `seal ${TABLE_NAME}`, changes: [], run: (journal) => journal.write(() => this.putMarks(), undo) }];
  }

  private zoneStep(): ApplyStep[] {
    const { fw, listing } = this;
    const held = (name: string): string[] => elementsOf(listing.find((one) => isSet(one) && one.fields.name === name));
    const changed = [...this.zones].filter(([name, elements]) => elements.join() !== held(name).join());
    if (changed.length === 0) return [];
    const description = changed.map(([name, elements]) => `set ${name} { ${elements.join(', ')} }`).join('; ');
    const fill = (old: boolean) => (): Promise<void> =>
      writeTable(
        fw,
        changed.flatMap(([name, elements]) => filling(name, old ? held(name) : elements)),
      );
    return [
      {
        changes: [{ action: 'set', type: 'firewall', description }],
        run: (journal) => journal.write(fill(false), fill(true), 'guards'),
      },
    ];
  }

  /** The loader that keeps the most, of those that the kernel accepts, with the devices that do not exist yet. */
  private async checkedLoader(): Promise<{ loader: Loader; absent: string[]; lost: string[] }> {
    const { planning, fw, declaration, zones, listing } = this;
    const ways = waysToKeep(declaration, listing);
    const find = (name: string): number | undefined => {
      const link = planning.surviving(name);
      return link && planning.nameOf(link) === link.name ? link.index : undefined;
    };
    for (let position = 0; ; position++) {
      const way = ways[position];
      const loader = new Loader(fw, declaration, zones, listing, way);
      const devices = new DeviceLookup(find, (name) => planning.partial || planning.indexOf(name) !== NO_INDEX);
      try {
        await loader.check(devices);
        const lost = [...ways[0].kept, ...ways[0].copied].filter((key) => !way.kept.has(key) && !way.copied.has(key));
        return { loader, absent: devices.absent, lost: lost.filter((key) => !key.startsWith('chain ')) };
      } catch (error) {
        // A passing failure is no reason to give up state.
        if (position === ways.length - 1 || !hasCode(error, 'EBUSY', 'EEXIST', 'EINVAL', 'EOPNOTSUPP')) throw error;
      }
    }
  }

  private async loadStep(): Promise<ApplyStep[]> {
    const { planning } = this;
    const { loader, absent, lost } = await this.checkedLoader();
    this.wait(absent.filter((name) => planning.indexOf(name) === NO_INDEX));
    const description = TABLE_NAME + (lost.length > 0 ? `, which resets ${lost.join(', ')}` : '');
    const run: ApplyStep['run'] = async (journal) => {
      const [links, present] = await Promise.all([planning.ip.link.list(), loader.readPresent()]);
      const find = (name: string): number | undefined =>
        links.find((link) => link.name === name || link.altnames?.includes(name))?.index;
      const devices = new DeviceLookup(find, (name) => planning.partial && absent.includes(name));
      absent.forEach(devices.indexOf);
      await journal.write(
        () => loader.load(devices, present),
        () => loader.restore(present, earlierIndexes(planning)),
        'guards',
      );
      await loader.setDormancy();
      await this.putMarks();
    };
    return [{ changes: [{ action: this.listing.length === 0 ? 'add' : 'set', type: 'firewall', description }], run }];
  }

  private wait(devices: readonly string[]): void {
    for (const name of devices) this.planning.waiting.push(`ruleset: no device '${name}'`);
  }

  async plan(): Promise<ApplyStep[]> {
    this.listing = await this.read();
    const { listing } = this;
    const isSealed = commentOf(listing, SEAL) === this.sealFor(listing);
    const isCurrent = isSealed || (listing.length > 0 && !listing.some(isGuard) && this.isEquivalent());
    if (!isCurrent || this.hasStaleDevices()) return this.loadStep();
    this.wait(awaitedIn(listing));
    return [...(this.planning.host.canLook ? this.markStep() : []), ...this.zoneStep()];
  }
}

/** The step that deletes a table which the config no longer has. */
async function removalStep(planning: Planning, fw: Nftables): Promise<ApplyStep[]> {
  if ((await readTable(fw, () => false)).length === 0) return [];
  const run: ApplyStep['run'] = async (journal) => {
    const present = await readTable(fw, () => true);
    const remove = clearing(present, NOTHING_KEPT.kept);
    const restore = [...remove, ...present.map(({ kind, fields }) => ({ [kind]: fields }))];
    await journal.write(
      () => writeTable(fw, remove),
      () => writeTable(fw, restore, earlierIndexes(planning)),
      'guards',
    );
  };
  return [{ changes: [{ action: 'del', type: 'firewall', description: TABLE_NAME }], run }];
}

export interface FirewallPlan {
  /** What must be done before any link comes up. */
  readonly load: ApplyStep[];
  /** What may be done only when all else is. */
  readonly remove: ApplyStep[];
  /** The names of the sets whose elements are state. */
  readonly runTimeSets: ReadonlySet<string>;
}

/** The firewall's steps. Has the kernel check a new ruleset. */
export async function planFirewall(
  planning: Planning,
  addresses: readonly Placed[],
  ownsIpv6Switch: boolean,
): Promise<FirewallPlan> {
  const { loaded, host } = planning;
  const implied = impliedRuleset(loaded.config, ownsIpv6Switch);
  if (implied === '' && loaded.ruleset === undefined) {
    // With no nf_tables there is no table of ours to remove.
    const orNone = (error: unknown): ApplyStep[] | Promise<never> =>
      hasCode(error, 'EINVAL', 'EOPNOTSUPP') ? [] : Promise.reject(error);
    return {
      load: [],
      remove: host.fw ? await removalStep(planning, host.fw).catch(orNone) : [],
      runTimeSets: new Set(),
    };
  }
  if (host.fw === undefined)
    throw new Error('zones, a ruleset and IPv6 forwarding need nf_tables, which this kernel lacks');
  const declaration = new Declaration(loaded, implied);
  const load = await new FirewallPlanner(planning, host.fw, declaration, zoneSets(planning, addresses)).plan();
  return { load, remove: [], runTimeSets: declaration.runTimeSets };
}
