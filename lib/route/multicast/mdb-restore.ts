// Adds listed entries of the multicast database. From a member's entry for every source, the kernel derives entries for
// single sources. Those are listed too, and come back with the entry that they were derived from.
import type { Verb } from '../../core';
import type { Plan } from '../restore';
import type { MdbEntry, MdbInput } from './mdb-schema';

/** Whether the input has the form of a listed entry: an index, and its states. */
export const isListed = (input: MdbInput): boolean => typeof input?.dev === 'number' && Array.isArray(input.flags);

const memberOf = ({ dev, group, vlan, dst, srcVni }: MdbEntry): string => [dev, group, vlan, dst, srcVni].join();
const channelOf = ({ master, group, vlan }: MdbEntry, source?: string): string => [master, group, vlan, source].join();
const isHost = ({ dev, master }: MdbEntry): boolean => dev === master;

/** Whether an entry for one source is there because its member takes every source. */
const isImplied = (entry: MdbEntry): boolean => isHost(entry) || entry.flags.includes('added_by_star_ex');

function sourcesOf({ sources }: MdbEntry): string[] {
  return Array.isArray(sources) ? sources.map((one) => one?.address ?? one) : [];
}

/** The plan of `mdb.addMany` for an array of listed entries. */
export function planRestore(verb: Verb<MdbInput>): Plan<MdbInput> {
  return async (run, items) => {
    // The kernel lists the newest first.
    const steps = items.map(({ index, input }) => ({ index, input: input as MdbEntry, verb })).reverse();
    const general = steps.filter(({ input }) => input.source === undefined);
    const specific = steps.filter(({ input }) => input.source !== undefined);
    const parents = new Map(general.map((step) => [memberOf(step.input), step]));
    const parentOf = (entry: MdbEntry): (typeof steps)[number] | undefined => {
      const parent = parents.get(memberOf(entry));
      return parent && (isImplied(entry) || sourcesOf(parent.input).includes(entry.source!)) ? parent : undefined;
    };

    // Entries for one source go first, or a derived one might take their place. But a bridge extends a source that is
    // in no source list to the members for every source only as an entry for it is added, so one such goes last.
    const extended = new Set(
      specific.filter(({ input }) => isImplied(input)).map(({ input }) => channelOf(input, input.source)),
    );
    for (const { input } of general) for (const source of sourcesOf(input)) extended.delete(channelOf(input, source));
    const own = specific.filter(({ input }) => !parentOf(input));
    const last = new Set(own.filter(({ input }) => extended.delete(channelOf(input, input.source))));
    // A join of this host that has not been extended to any source comes after that.
    const extendedHosts = new Set(specific.filter(({ input }) => isHost(input)).map(({ input }) => memberOf(input)));
    for (const step of general) if (isHost(step.input) && !extendedHosts.has(memberOf(step.input))) last.add(step);
    await run.write([...[...own, ...general].filter((step) => !last.has(step)), ...last]);

    for (const { index, input } of specific) {
      const error = run.failureOf(parentOf(input)?.index ?? index);
      if (error) run.fail(index, error);
    }
  };
}
