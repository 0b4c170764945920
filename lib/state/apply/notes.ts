// Notes on a link: altnames of the form `nlkit:<link>:<note>`. They are a stored format.
//
// The kernel cannot say whether a setting was declared or is a default. So a link notes the keys that it was declared
// with, and a later apply knows which of them have left the config.
import type { Link, Rtnetlink } from '../../route';
import type { ApplyStep, Planning } from './planning';

const NOTE = /^nlkit:[^:]*:(.+)$/;

export function notesOf(link: Link | undefined): string[] {
  return (link?.altnames ?? []).flatMap((name) => NOTE.exec(name)?.[1] ?? []);
}

/** Changes a link's notes, and leaves its other altnames. */
export async function editNotes(
  ip: Rtnetlink,
  device: string | number,
  added: readonly string[],
  removed: readonly string[],
): Promise<void> {
  if (added.length + removed.length === 0 || !ip.engine.client.transport.readsBack) return;
  const { index, name, altnames = [] } = await ip.link.get(device);
  const staying = altnames.filter((altname) => ![...added, ...removed].includes(NOTE.exec(altname)?.[1] ?? ''));
  await ip.link.set(index, { altnames: [...staying, ...added.map((note) => `nlkit:${name}:${note}`)] });
}

/** The step that adds and removes notes, if there are any. */
export function noteStep(
  { ip, host }: Planning,
  name: string,
  added: readonly string[],
  removed: readonly string[] = [],
): ApplyStep[] {
  if (added.length + removed.length === 0 || !host.canLook) return [];
  const run: ApplyStep['run'] = (journal) =>
    journal.write(
      () => editNotes(ip, name, added, removed),
      () => editNotes(ip, name, removed, added),
    );
  return [
    {
      label: `${added.length > 0 ? 'add' : 'del'} notes of ${name}: ${[...added, ...removed].join(' ')}`,
      changes: [],
      run,
    },
  ];
}
