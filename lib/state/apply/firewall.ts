// The step that makes table inet nlkit what the config says.
//
// The kernel does not list a ruleset as it was written, so the two cannot be compared. Instead, a seal in the table holds
// a digest of the config's text together with the listing that it gave. If either has changed, the table is replaced.
import { createHash } from 'node:crypto';
import { hasCode } from '../../core/errors';
import type { NftCommand, Nftables } from '../../nftables';
import type { NftSet } from '../../nftables/model';
import { parser } from '../../nftables/text';
import type { Placed } from './addresses';
import { TABLE } from './marks';
import type { Planning, Step } from './planning';
import { impliedRuleset, type ZoneSets, zoneSets } from './zones';

type Listing = Record<string, Record<string, unknown>>[];

const SEAL = 'nlkit_seal';
const STATES = ['handle', 'used', 'used_unit', 'expires'];
const IN_TABLE = { family: TABLE.family, table: TABLE.name };
// A delete of what does not exist would fail the batch.
const REMOVE: NftCommand[] = [{ add: { table: TABLE } }, { delete: { table: TABLE } }];

async function listTable(fw: Nftables): Promise<Listing> {
  try {
    const { nftables } = await fw.list(IN_TABLE, { bigint: true });
    return nftables.filter((object) => !('metainfo' in object)) as unknown as Listing;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return [];
    throw error;
  }
}

/** What traffic changes is no part of it, nor are the elements of the sets that follow something. */
function digestOf(texts: readonly unknown[], listing: Listing, zones: ZoneSets): string {
  const lines = listing.flatMap((object) => {
    if (object.counter?.name === SEAL) return [];
    const set = (object.set ?? object.map) as unknown as NftSet | undefined;
    const follows =
      set && (zones.has(set.name) || set.dynamic || set.timeout || /dynamic|timeout/.test(String(set.flags)));
    return JSON.stringify(object, function (this: object, key, value: unknown) {
      // Of the values read, only counters are bigints. A quota's size is a setting.
      if (typeof value === 'bigint') return key === 'used' || 'packets' in this ? undefined : String(value);
      return STATES.includes(key) || (key === 'elem' && follows) ? undefined : value;
    });
  });
  return createHash('sha256')
    .update(JSON.stringify([texts, lines]))
    .digest('hex')
    .slice(0, 32);
}

function elementsOf(listing: Listing, name: string): string[] {
  const elements = listing.find(({ set }) => set?.name === name)?.set.elem ?? [];
  const text = (element: { prefix?: { addr: string; len: number } }): string =>
    element.prefix ? `${element.prefix.addr}/${element.prefix.len}` : String(element);
  return [elements].flat().map(text).sort();
}

function fill(name: string, elem: readonly string[]): NftCommand[] {
  return [
    { flush: { set: { ...IN_TABLE, name } } },
    ...(elem.length > 0 ? [{ add: { element: { ...IN_TABLE, name, elem } } }] : []),
  ];
}

/** The firewall's step, if it needs one. Has the kernel check a new ruleset. */
export async function planFirewall(planning: Planning, fw: Nftables, addresses: readonly Placed[]): Promise<Step[]> {
  const { config, ruleset } = planning.loaded;
  const implied = impliedRuleset(config);
  const listing = await listTable(fw);
  const step = (
    action: Step['action'],
    description: string,
    perform: () => Promise<unknown>,
    then?: () => Promise<unknown>,
  ): Step[] => {
    const undo = (): Promise<unknown> => fw.apply({ nftables: [...REMOVE, ...(listing as unknown as NftCommand[])] });
    return [
      {
        action,
        type: 'firewall',
        description,
        run: async (journal) => void (await journal.write(perform, undo), await then?.()),
      },
    ];
  };
  if (implied === '' && ruleset === undefined) {
    return listing.length === 0 ? [] : step('del', 'table inet nlkit', () => fw.apply({ nftables: REMOVE }));
  }

  const zones = zoneSets(planning, addresses);
  const texts = [implied, config.ruleset];
  // A rule holds a device by its index, which is another once the device is made again.
  const stalePorts = planning.doomed.size > 0 && ruleset !== undefined;
  const seal = listing.find(({ counter }) => counter?.name === SEAL)?.counter.comment;
  if (seal === digestOf(texts, listing, zones) && !stalePorts) {
    const changed = [...zones].filter(([name, elements]) => elements.join() !== elementsOf(listing, name).join());
    if (changed.length === 0) return [];
    const description = changed.map(([name, elements]) => `set ${name} { ${elements.join(', ')} }`).join('; ');
    return step('set', description, () =>
      fw.apply({ nftables: changed.flatMap(([name, elements]) => fill(name, elements)) }),
    );
  }

  const { parseTableBody } = parser();
  const ours = [
    ...REMOVE,
    ...parseTableBody({ text: implied }, TABLE.family, TABLE.name).items,
    ...[...zones].flatMap(([name, elements]) => fill(name, elements).slice(1)),
  ];
  const theirs = ruleset && parseTableBody(ruleset, TABLE.family, TABLE.name);
  const load = (check: boolean): Promise<unknown> =>
    fw.apply({ nftables: [...ours, ...(theirs?.items ?? [])] }, { check }).catch((error: unknown) => {
      throw theirs?.explain(error, ours.length) ?? error;
    });
  await load(true).catch((error: unknown) => {
    // It may name a device that is still to be made.
    if (!hasCode(error, 'ENODEV', 'ENOENT') || !planning.creates((name) => config.ruleset?.includes(name) ?? false))
      throw error;
  });
  const putSeal = async (): Promise<unknown> => {
    const comment = digestOf(texts, await listTable(fw), zones);
    return fw.apply({ nftables: [{ add: { counter: { ...IN_TABLE, name: SEAL, comment } } }] });
  };
  return step(listing.length === 0 ? 'add' : 'set', 'table inet nlkit', () => load(false), putSeal);
}
