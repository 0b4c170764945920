// The steps that make a link's root qdisc what the config says.
//
// The kernel rounds options and fills in others. So a note on the link holds a digest of the declared qdisc together with
// what the kernel made of it.
import { toJson } from '../../codec/internal';
import { covers } from '../../core';
import type { Link, Qdisc, QdiscInput } from '../../route';
import { qdisc } from '../../route/internal';
import { QDISC_HANDLE } from '../apply/marks';
import { editNotes, notesOf } from '../apply/notes';
import { foreign } from '../apply/others';
import { type ApplyStep, describe, type NetworkChange, type Planning } from '../apply/planning';
import type { InterfaceConfig } from '../config/types';
import { digestOf } from '../firewall/seal';

const QDISC = 'qdisc.';

type DeclaredQdisc = NonNullable<InterfaceConfig['qdisc']>;

export const qdiscNotesOf = (link: Link | undefined): string[] =>
  notesOf(link).filter((note) => note.startsWith(QDISC));

/** The options that can be written, in one spelling. */
function settingsOf(planning: Planning, { kind, options = {} }: { kind: string; options?: unknown }): object {
  return (planning.canonical(qdisc, { kind, options }) as Qdisc).options ?? {};
}

function noteFor(planning: Planning, declared: DeclaredQdisc, root: Qdisc): string {
  return (
    QDISC + digestOf(toJson([declared.kind, settingsOf(planning, declared), root.kind, settingsOf(planning, root)]))
  );
}

/** What other programs have hung below our qdisc. */
async function fittingsOf({ ip }: Planning, { index, name }: Link): Promise<NetworkChange[]> {
  const [qdiscs, filters] = await Promise.all([
    ip.tc.qdisc.list({ dev: index }),
    ip.tc.filter.list({ dev: index, parent: QDISC_HANDLE }),
  ]);
  const classful = qdiscs.some(({ kind, handle }) => handle === QDISC_HANDLE && ['htb', 'hfsc', 'drr'].includes(kind));
  const classes = classful ? await ip.tc.class.list({ dev: index }) : [];
  const children = qdiscs.filter(({ handle }) => !['0:', 'ffff:', QDISC_HANDLE].includes(handle));
  return [
    ...children.map(({ kind, handle }) => `the qdisc ${kind} ${handle}`),
    ...classes.map(({ handle }) => `the class ${handle}`),
    ...filters.map(({ kind, priority }) => `the ${kind} filter of priority ${priority}`),
  ].map((what) => foreign('del', 'link', `${what} on ${name}`));
}

export async function planQdisc(
  planning: Planning,
  { name, qdisc: declared }: InterfaceConfig,
  key: string,
  link: Link | undefined,
): Promise<ApplyStep[]> {
  const { ip } = planning;
  const noted = qdiscNotesOf(link);
  if (declared === undefined && noted.length === 0) return [];
  const rootOf = async (dev: string | number): Promise<Qdisc | undefined> =>
    (await ip.tc.qdisc.list({ dev, parent: 'root' })).find(({ handle }) => handle !== '0:');
  const root = link && (await rootOf(link.index));
  const own = root?.handle === QDISC_HANDLE ? root : undefined;
  if (declared && root && !own) {
    if (root.kind === declared.kind && covers(settingsOf(planning, root), settingsOf(planning, declared))) return [];
    planning.obstacle(`${key}.qdisc`, 'EEXIST', `${name} has a root qdisc ${root.kind}, and nlkit did not make it`);
    return [];
  }
  if (declared && own && noted.join() === noteFor(planning, declared, own)) return [];

  const setNotes = async (wanted: readonly string[]): Promise<void> =>
    editNotes(ip, name, wanted, qdiscNotesOf(await ip.link.get(name)));
  const renote: ApplyStep['run'] = (journal) =>
    journal.write(
      async () => {
        const made = declared && (await rootOf(name));
        await setNotes(declared && made ? [noteFor(planning, declared, made)] : []);
      },
      () => setNotes(noted),
    );
  const isAsDeclared = declared
    ? own?.kind === declared.kind && toJson(settingsOf(planning, own)) === toJson(settingsOf(planning, declared))
    : own === undefined;
  if (isAsDeclared)
    return planning.host.canLook ? [{ label: `note the qdisc of ${name}`, changes: [], run: renote }] : [];

  const place = { dev: name, parent: 'root', handle: QDISC_HANDLE };
  const run: ApplyStep['run'] = async (journal) => {
    // The note tells a later apply to look for the qdisc, so it must be there first.
    await journal.write(
      () => setNotes([`${QDISC}new`]),
      () => setNotes(noted),
    );
    // Some options cannot be changed in place.
    if (own) {
      await journal.write(
        () => ip.tc.qdisc.del(place),
        () => ip.tc.qdisc.add(own as QdiscInput),
      );
    }
    if (declared) {
      await journal.write(
        () => ip.tc.qdisc.add({ ...place, ...declared } as QdiscInput),
        () => ip.tc.qdisc.del(place),
      );
    }
    await renote(journal);
  };
  const words = declared ? describe({ qdisc: declared.kind, ...declared.options }) : `qdisc ${own?.kind}`;
  const change: NetworkChange = {
    action: declared ? (own ? 'set' : 'add') : 'del',
    type: 'link',
    description: `${name} ${words}`,
  };
  return [{ changes: [change, ...(own && link ? await fittingsOf(planning, link) : [])], key: `${key}.qdisc`, run }];
}
