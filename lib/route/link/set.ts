// Changes that depend on what the link is now, or that the kernel would apply in the wrong order.
import { isDeepStrictEqual } from 'node:util';
import { badInput, show, within } from '../../codec/errors';
import type { Fields } from '../../codec/plan';
import type { Call } from '../../core/call';
import type { Device } from '../../core/devices';
import { type Decoder, prepare } from '../../core/operation';
import { onlyReply, request } from '../../core/request';
import type { Verb } from '../../core/resource';
import type { Netns } from '../../socket/namespace';
import { callIn } from '../netns/descriptors';
import { check, isEmpty, select, without } from './input';
import { linkKinds, portKinds } from './kinds';
import type { Kind } from './kinds/kind';
import { addAltnames, anyLink, type Change, change, delAltnames, get } from './operations';
import type { Link } from './types';

/** What the kernel takes only on creation, and ignores in a change. */
const FIXED = ['index', 'kind', 'link', 'linkNetnsid', 'numTxQueues', 'numRxQueues'];
const OWN_REQUEST = ['data', 'port', 'portKind', 'altnames', 'up', 'netns', 'newIndex'];
/** What a move to another namespace resets. */
const LEFT_BEHIND = ['master', 'inet', 'inet6'];

/** Whether the change takes more than one request. */
export function takesSteps(fields: Fields): boolean {
  const has = (key: string): boolean => fields[key] !== undefined;
  if (['data', 'port', 'altnames', 'operstate', ...FIXED].some(has)) return true;
  // The kernel brings a link up before these, which is too early; and `master` would be looked up on the wrong side.
  if (fields.up === true && (has('master') || has('inet6'))) return true;
  return has('netns') && has('master');
}

const detailed: Decoder<Link> = {
  read(source, offset, length) {
    source.details = true;
    return anyLink.read(source, offset, length);
  },
};

/** A link in full, within a call. */
export async function inspect(call: Call, device: Device): Promise<Link & Fields> {
  return onlyReply(call, await request(call, { ...get, name: call.name, reply: detailed }, device)) as Link & Fields;
}

function differences(wanted: Fields, present: unknown = {}, resent: readonly string[] = []): Fields {
  const differs = (key: string): boolean => !isDeepStrictEqual(wanted[key], (present as Fields)[key]);
  const changed = select(wanted, differs);
  return isEmpty(changed) ? changed : { ...select(wanted, (key) => resent.includes(key)), ...changed };
}

function refuseFixed(changed: Fields, present: Fields, keys: readonly string[] = [], path = ''): void {
  // A flag that is off is not listed.
  const key = keys.find((one) => changed[one] !== undefined && (changed[one] !== false || present[one]));
  if (key === undefined) return;
  throw within(path, within(key, badInput(`cannot be changed from ${show(present[key])} to ${show(changed[key])}`)));
}

/** The `data` or `port` to send, if any. */
function settingsToSend(
  path: string,
  kind: Kind | undefined,
  wanted: unknown,
  present: unknown = {},
): Fields | undefined {
  if (wanted === undefined) return undefined;
  if (kind?.change === 'given') return wanted as Fields;
  const changed = differences(wanted as Fields, present, kind?.resent);
  refuseFixed(changed, present as Fields, kind?.fixed, path);
  const settings = without(changed, kind?.fixed);
  if (isEmpty(settings)) return undefined;
  return kind?.change === 'whole' ? { ...(present as Fields), ...settings } : settings;
}

/** The kind of port that the link will be, whose table must take `port`. */
export async function checkPort(call: Call, { master, port }: Fields, present?: string): Promise<string | undefined> {
  if (port === undefined) return undefined;
  const portKind = master === undefined ? present : master ? (await inspect(call, master as Device)).kind : undefined;
  if (portKind === undefined) throw within('port', badInput('needs a master, such as a bridge or bond'));
  check({ portKind, port });
  return portKind;
}

/** Looks up all that the fields name, so that a missing device or namespace fails before anything is changed. */
export function resolve(call: Call, fields: Fields): Promise<void> {
  return call.resolve(prepare({ ...change, name: call.name }, { device: 1, fields }));
}

/** Sends the requests of one link's change. */
class Editor {
  constructor(
    readonly call: Call,
    readonly present: Link,
    private readonly subject: Device,
  ) {}

  async send(fields: Fields, verb: Verb<Change> = change): Promise<void> {
    const { call, present, subject } = this;
    if (!isEmpty(fields)) await request(call, { ...verb, name: call.name }, { device: present.index, fields, subject });
  }

  /** The same link as it is now, perhaps elsewhere. */
  async again(call = this.call, device: Device = this.present.index): Promise<Editor> {
    return new Editor(call, await inspect(call, device), this.subject);
  }

  async setAltnames(wanted: readonly string[]): Promise<void> {
    const had = this.present.altnames ?? [];
    const send = (verb: Verb<Change>, names: readonly string[], except: readonly string[]): Promise<void> => {
      const altnames = [...new Set(names)].filter((name) => !except.includes(name));
      return this.send(altnames.length > 0 ? { altnames } : {}, verb);
    };
    try {
      await send(addAltnames, wanted, had);
    } catch (error) {
      // The kernel keeps the names before the one that it refused.
      await send(delAltnames, (await this.again()).present.altnames ?? [], had);
      throw error;
    }
    await send(delAltnames, had, wanted);
  }
}

/** Makes the changes in an order that works. All input is checked, and all names are looked up, before the first. */
export async function applyChanges(call: Call, device: Device, fields: Fields, subject = device): Promise<Link> {
  const present = await inspect(call, device);
  const { kind } = present;
  const { netns, newIndex, altnames, up } = fields;
  const moves = netns !== undefined;
  const changed = differences(fields, moves ? without(present, LEFT_BEHIND) : present);
  if (typeof changed.link === 'string' && (await inspect(call, changed.link)).index === present.link)
    delete changed.link;
  refuseFixed(changed, present, FIXED);
  if (fields.data !== undefined && kind === undefined) throw within('data', badInput('this link has no kind'));
  check({ kind, data: fields.data });
  const data = settingsToSend('data', linkKinds.get(kind), fields.data, present.data);
  const rest = without(changed, [...OWN_REQUEST, ...FIXED]);
  for (const key of ['inet', 'inet6']) {
    const settings = moves ? rest[key] : settingsToSend(key, undefined, rest[key], present[key]);
    rest[key] = key === 'inet6' && settings ? writableInet6(settings as Fields) : settings;
  }

  const there = await callIn(call, netns as Netns | undefined);
  const portKind = await checkPort(there, fields, moves ? undefined : present.portKind);
  await Promise.all([resolve(call, { kind, data, netns }), resolve(there, { ...rest, portKind, port: fields.port })]);

  let editor = new Editor(call, present, subject);
  if (altnames !== undefined) await editor.setAltnames(altnames as string[]);
  if (up === false && present.up) await editor.send({ up });
  if (data !== undefined) await editor.send({ kind, data });
  if (moves) {
    await editor.send({ netns, newIndex, name: rest.name });
    editor = await editor.again(there, (rest.name as string | undefined) ?? present.name);
    delete rest.name;
  }
  await editor.send(without(rest));
  // A port gets its settings before it passes packets, but takes a state only once it is up.
  const raise = (): Promise<void> => editor.send(up === true ? { up } : {});
  const setsState = (fields.port as Fields | undefined)?.state !== undefined;
  if (setsState) await raise();
  if (portKind !== undefined) {
    const port = settingsToSend('port', portKinds.get(portKind), fields.port, (await editor.again()).present.port);
    if (port !== undefined) await editor.send({ portKind, port });
  }
  if (!setsState) await raise();
  return present;
}

/** The kernel refuses the family's nest if it holds nothing to set. */
function writableInet6(settings: Fields): Fields | undefined {
  return settings.token === undefined && settings.addrGenMode === undefined ? undefined : settings;
}
