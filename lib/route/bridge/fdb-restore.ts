// Adds listed forwarding entries so that the tables come out as they were listed.
import { type Call, list, type Verb } from '../../core';
import type { Link } from '../link/types';
import type { Item, Plan, Restoration, Step } from '../restore';
import { refusal } from './fdb-lookups';
import { DESTINATION, dump, type FdbEntry, type FdbInput, floods } from './fdb-schema';
import { vlanDump } from './vlan-schema';

type Verbs = Record<'add' | 'append' | 'del', Verb<FdbInput>>;
type Listed = Item<FdbEntry>;

const ANY_ADDRESS = '00:00:00:00:00:00';

/** Whether the input has the form of a listed entry: indexes, a state, and flags as the kernel gives them. */
export function isListed(input: FdbInput): input is FdbEntry {
  const { dev, master, lladdr, state, flags } = input ?? {};
  if (typeof dev !== 'number' || typeof lladdr !== 'string' || state === undefined || !Array.isArray(flags))
    return false;
  return !flags.includes('master') && (master === undefined ? flags.includes('self') : typeof master === 'number');
}

/** Where an entry is in its table. The destinations of one VXLAN address share their place. */
function placeOf({ master, dev, lladdr, vlan, srcVni }: FdbEntry): string {
  return master === undefined ? `self ${dev} ${lladdr} ${srcVni}` : `${master} ${lladdr} ${vlan}`;
}

const settingsOf = ({ dev, state, flags }: FdbEntry): string =>
  `${dev} ${state} ${flags.filter((one) => one !== 'offload')}`;
const destinationOf = (entry: FdbEntry): string => DESTINATION.map((key) => entry[key]).join();
const isAlike = (a: FdbEntry, b: FdbEntry): boolean => settingsOf(a) === settingsOf(b);

/** Entries by their places. */
class Places {
  readonly #entries = new Map<string, FdbEntry[]>();

  constructor(entries: readonly FdbEntry[]) {
    for (const entry of entries) this.add(entry);
  }

  add(entry: FdbEntry): void {
    const others = this.#entries.get(placeOf(entry));
    if (others) others.push(entry);
    else this.#entries.set(placeOf(entry), [entry]);
  }

  /** The entries that are where this one belongs. */
  at(entry: FdbEntry): readonly FdbEntry[] {
    return this.#entries.get(placeOf(entry)) ?? [];
  }
}

async function vlansByDevice(call: Call): Promise<Map<number, number[]>> {
  const vlans = new Map<number, number[]>();
  for (const { dev, vid } of await list(call, { ...vlanDump, name: call.name }, {})) {
    if (!vlans.has(dev)) vlans.set(dev, []);
    vlans.get(dev)?.push(vid);
  }
  return vlans;
}

async function linksByIndex(call: Call): Promise<Map<number, Link>> {
  const { dump: links } = require('../link/operations') as typeof import('../link/operations');
  return new Map((await list(call, { ...links, name: call.name }, {})).map((link) => [link.index, link]));
}

/**
 * Adds bridge entries that have no VLAN. The bridge copies each into every VLAN of its port, so the copies are deleted
 * again, except those that `wanted` has too. Gives those.
 */
async function addWithoutVlan(
  run: Restoration<FdbInput>,
  verbs: Verbs,
  items: readonly Listed[],
  present: Places,
  wanted: Places,
): Promise<Set<FdbEntry>> {
  const vlans = items.length > 0 ? await vlansByDevice(run.call) : undefined;
  const additions = items.flatMap(({ index, input }) => {
    const copies = (vlans?.get(input.dev) ?? []).map((vlan) => ({ ...input, vlan }));
    const taken = copies.find((copy) => present.at(copy).length > 0);
    if (taken && input.flags.includes('extern_learn')) {
      run.fail(index, refusal(run.call, input, 'EEXIST', `the bridge would overwrite its entry in VLAN ${taken.vlan}`));
      return [];
    }
    // At a VLAN that has the address, the bridge stops copying and reports that, but keeps what it has added.
    return [{ index, input, verb: verbs.add, mayExist: taken !== undefined, copies }];
  });
  await run.write(additions);

  const kept = new Set<FdbEntry>();
  const removals: Step<FdbInput>[] = [];
  for (const { index, mayExist, copies } of additions.filter((one) => !run.failureOf(one.index))) {
    for (const copy of copies.filter((one) => present.at(one).length === 0)) {
      const twin = mayExist ? undefined : wanted.at(copy).find((one) => isAlike(one, copy));
      if (twin) kept.add(twin);
      else removals.push({ index, input: copy, verb: verbs.del });
    }
  }
  await run.write(removals, 'ENOENT');
  return kept;
}

/** The plan of `fdb.addMany` for an array that has listed entries. */
export function planRestore(verbs: Verbs): Plan<FdbInput> {
  return async (run, items) => {
    const listed = items.filter((item): item is Listed => isListed(item.input));
    const before = await list(run.call, { ...dump, name: run.call.name }, {});
    const present = new Places(before);
    const links = await linksByIndex(run.call);
    const inBridges = [...before, ...listed.map(({ input }) => input)].filter(({ master }) => master !== undefined);
    const borrowed = new Set([
      ...[...links.values()].map(({ address }) => address),
      ...inBridges.map(({ lladdr }) => lladdr),
    ]);

    const claimed = new Set<string>();
    const withoutVlan = listed.filter(({ input }) => {
      const isNew = input.master !== undefined && input.vlan === undefined && present.at(input).length === 0;
      return isNew && !claimed.has(placeOf(input)) && claimed.add(placeOf(input));
    });
    const wanted = new Places(listed.map(({ input }) => input));
    const copied = await addWithoutVlan(run, verbs, withoutVlan, present, wanted);
    const done = new Set<Item<FdbInput>>(withoutVlan);

    const stepsFor = ({ index, input }: Item<FdbInput>): Step<FdbInput>[] => {
      const add = { index, input, verb: verbs.add };
      if (!isListed(input)) return [add];
      if (copied.delete(input)) return [];
      const others = present.at(input);
      if (input.master !== undefined) {
        // A bridge enters the addresses of its ports, and its own.
        const isOwn = input.lladdr === links.get(input.dev)?.address && others.some((one) => isAlike(one, input));
        return isOwn ? [] : [add];
      }
      // Only the kernel writes the addresses that a bridge listens to. The request would reach the bridge's table.
      if (links.get(input.dev)?.kind === 'bridge') return [];
      // A device listens to its multicast groups, and to the addresses of the devices and bridges above it.
      if ((input.dst ?? input.nhid) === undefined)
        return [{ ...add, mayExist: floods(input.lladdr) || borrowed.has(input.lladdr) }];
      if (!floods(input.lladdr) || !others.every((one) => isAlike(one, input))) return [add];
      const exists = others.some((one) => destinationOf(one) === destinationOf(input));
      // A VXLAN device enters its own remote end, and those of its VNIs.
      if (exists) return input.lladdr === ANY_ADDRESS ? [] : [add];
      const verb = others.length > 0 ? verbs.append : verbs.add;
      present.add(input);
      return [{ index, input, verb }];
    };
    await run.write(items.filter((item) => !done.has(item)).flatMap(stepsFor));
  };
}
