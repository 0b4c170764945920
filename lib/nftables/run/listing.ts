// A listing, or a part of one, as nft 1.1.6 prints it in text or in JSON.
import type { Fields } from '../../codec/internal';
import { option } from '../text/print/atoms';
import { listOf } from '../vocabulary/words';
import { inQuotes } from './expression-text';
import { listingJson } from './json';
import { ObjectForms, type ShownObject } from './object-forms';
import { ObjectText } from './object-text';
import type { OutputStyle } from './options';

/** One table's part of the output. */
export interface TableSection {
  readonly table: Fields;
  /** Each as `{ kind: fields }`, in the order of a listing. */
  readonly members: readonly object[];
  /** Its sets, which give constants their types, whether or not they are among the members. */
  readonly sets: readonly Fields[];
}

/** `whole` shows each table with its own settings, `names` only the tables' names, and `parts` only the members. */
export type Extent = 'whole' | 'names' | 'parts';

function shownMembers({ members, sets }: TableSection, style: OutputStyle): ShownObject[] {
  const forms = new ObjectForms(style);
  for (const set of sets) forms.learn(set);
  return members.map((member) => forms.object(member));
}

function sectionJson(section: TableSection, extent: Extent, style: OutputStyle): object[] {
  const members = shownMembers(section, style);
  // Chains come first, since the elements of maps may name them.
  const ordered = [...members.filter(([kind]) => kind === 'chain'), ...members.filter(([kind]) => kind !== 'chain')];
  const { program: _, ...table } = section.table;
  return [...(extent === 'parts' ? [] : [{ table }]), ...ordered.map(([kind, fields]) => ({ [kind]: fields }))];
}

function sectionText(section: TableSection, extent: Extent, style: OutputStyle): string {
  const { table } = section;
  const title = `table ${String(table.family)} ${String(table.name)}`;
  if (extent === 'names') return `${title}\n`;
  const text = new ObjectText(style);
  const handle = (object: Fields): string => (style.handles ? ` # handle ${String(object.handle)}` : '');
  const members = shownMembers(section, style);
  const rules = new Map<unknown, string[]>(
    members.flatMap(([kind, { name }]) => (kind === 'chain' ? [[name, []]] : [])),
  );
  for (const [kind, rule] of members)
    if (kind === 'rule') rules.get(rule.chain)?.push(text.rule(rule, 2) + handle(rule));

  const blocks = members.flatMap(([kind, object]) => {
    if (kind === 'rule') return [];
    const lines = [...text.lines(kind, object), ...((kind === 'chain' && rules.get(object.name)) || [])];
    return `\t${kind} ${String(object.name)} {${handle(object)}\n${lines.map((line) => `\t\t${line}\n`).join('')}\t}\n`;
  });
  if (extent === 'parts') return `${title} {\n${blocks.join('')}}\n`;

  const flags = option('flags', table.flags, (words) => listOf(words).join(','));
  const settings = [flags, option('comment', table.comment, inQuotes)]
    .flatMap((line) => (line ? `\t${line}\n` : []))
    .join('');
  const owner = table.program === undefined ? '' : `${style.handles ? '' : ' #'} progname ${String(table.program)}`;
  // Flags are set off by an empty line, and a comment alone is not.
  const body = flags ? [settings, ...blocks].join('\n') : settings + blocks.join('\n');
  return `${title} {${handle(table)}${owner}\n${body}}\n`;
}

export function printSections(sections: readonly TableSection[], extent: Extent, style: OutputStyle): string {
  if (style.json) return listingJson(sections.flatMap((section) => sectionJson(section, extent, style)));
  return sections.map((section) => sectionText(section, extent, style)).join('');
}
