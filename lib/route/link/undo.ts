// Taking back a change that was refused halfway. The kernel keeps each field that came before the one that it refused.
import { isDeepStrictEqual } from 'node:util';
import type { Fields } from '../../codec/internal';
import type { Editor, Inspected } from './editor';
import { isEmpty, without } from './input';
import type { Membership } from './membership';
import {
  differences,
  GROUPS,
  kindOf,
  listedKeys,
  nestOf,
  type SettingsGroup,
  unlistedValue,
  writable,
} from './settings';

type UndoStep = () => Promise<void>;

/** A limit comes before its counterpart for IPv4, which it overwrites. */
const PLAIN = [
  ...['name', 'alias', 'group', 'mtu', 'address', 'broadcast', 'txqlen', 'linkmode'],
  ...['arp', 'multicast', 'promisc', 'allmulti', 'dynamic', 'protodownReason', 'protodown'],
  ...['gsoMaxSegs', 'gsoMaxSize', 'gsoIpv4MaxSize', 'groMaxSize', 'groIpv4MaxSize'],
];

/** One setting may be taken only once another is back, so they are tried in rounds. */
const ROUNDS = 4;

/** The link's own fields, in the form that writes them whatever it holds then. */
function plainFields(link: Inspected): Fields {
  const { alias = '', flags, protodownReason } = link;
  const reason = { mask: 0xffffffff, value: protodownReason?.value ?? 0 };
  return { ...link, alias, dynamic: flags.includes('dynamic'), protodownReason: reason };
}

function plainSteps(editor: Editor, before: Inspected, given: Fields): UndoStep[] {
  const { present } = editor;
  const changed = differences(plainFields(before), plainFields(present));
  const keys = given.carrier === undefined ? PLAIN : [...PLAIN, 'carrier'];
  const requests = keys.filter((key) => key in changed).map((key) => ({ [key]: changed[key] }));
  for (const family of ['inet', 'inet6']) {
    const settings = without(differences(nestOf(before, family), nestOf(present, family)), [
      'conf',
      'raMtu',
      'unknown',
    ]);
    if (!isEmpty(settings)) requests.push({ [family]: settings });
  }
  return requests.map((fields) => () => editor.send(fields));
}

function settingSteps(editor: Editor, before: Inspected, given: Fields, group: SettingsGroup): UndoStep[] {
  const kind = kindOf(before, group);
  if (kind === undefined || isDeepStrictEqual(before[group], editor.present[group])) return [];
  const had = writable(kind, nestOf(before, group));
  const has = writable(kind, nestOf(editor.present, group));
  const obscured = [before, editor.present].flatMap((link) => kind.obscured?.(nestOf(link, group)) ?? []);
  const states = [...(kind.transient ?? []), ...obscured];
  const named = listedKeys(kind, nestOf(given, group));
  // A setting that came to be listed with a new mode goes with that mode.
  const isState = (key: string): boolean => !named.includes(key) && (states.includes(key) || had[key] === undefined);
  const keys = Object.keys({ ...had, ...has }).filter((key) => !isState(key) && !isDeepStrictEqual(had[key], has[key]));
  if (keys.length === 0) return [];

  const oldValue = (key: string): unknown =>
    kind.reverting?.(had[key], has[key]) ?? had[key] ?? unlistedValue(kind, key, has[key]);
  const old = Object.fromEntries(keys.map((key) => [key, oldValue(key)]));
  const whole = kind.change === 'whole';
  // A mode comes early in its table, and must stay until its own options are back.
  const singly = keys.reverse().map((key) => ({ ...(whole && has), [key]: old[key] }));
  const requests = whole ? [...singly, had] : [...singly, ...(keys.length > 1 ? [old] : [])];
  return requests.map((settings) => () => editor.sendSettings(group, settings));
}

function masterSteps(editor: Editor, before: Inspected): UndoStep[] {
  const rejoin = (): Promise<void> => editor.send({ master: before.master ?? null });
  // A bond takes only ports that are down.
  return before.portKind === 'bond' ? [() => editor.send({ up: false }), rejoin] : [rejoin];
}

/** The steps that bring the link, as it was last read, nearer to what it was. None if it is as it was. */
function stepsBack(editor: Editor, before: Inspected, given: Fields): UndoStep[] {
  const { master, up, altnames = [] } = editor.present;
  if (master !== before.master) return masterSteps(editor, before);
  const setDown = up && !before.up ? [() => editor.send({ up: false })] : [];
  const settings = GROUPS.flatMap((group) => settingSteps(editor, before, given, group));
  const steps = [...setDown, ...settings, ...plainSteps(editor, before, given)];
  const had = before.altnames ?? [];
  if (isDeepStrictEqual(altnames, had)) return steps;
  // They are listed in the order in which they were added.
  const firstChanged = had.findIndex((name, position) => name !== altnames[position]);
  const same = firstChanged < 0 ? had.length : firstChanged;
  return [() => editor.delAltnames(altnames.slice(same)), ...steps, () => editor.addAltnames(had.slice(same))];
}

/**
 * Makes the link what it was before it was given these fields, and says whether that worked.
 * `membership` is what it had in a bridge that it may have left.
 */
export async function undo(
  editor: Editor,
  before: Inspected,
  given: Fields,
  membership?: Membership,
): Promise<boolean> {
  editor.goesDown = false;
  const hasLeft = (await editor.refresh()).master !== before.master;
  let steps = stepsBack(editor, before, given);
  for (let round = 0; round < ROUNDS && steps.length > 0; round++) {
    // A step that fails shows in the next reading.
    for (const step of steps) await step().catch(() => {});
    await editor.refresh();
    steps = stepsBack(editor, before, given);
  }
  const { master, up, xdpPrograms } = editor.present;
  if (hasLeft && master === before.master) await membership?.restore();
  if (before.up && !up) await editor.send({ up: true });
  const keptRoutes = !editor.wentDown && up === before.up;
  return steps.length === 0 && keptRoutes && isDeepStrictEqual(xdpPrograms, before.xdpPrograms);
}
